//! Plant files, logs and benchmark files.

pub(crate) mod imported_files;
pub(crate) mod production_log;
#[cfg(test)]
mod seeded;
pub(crate) mod shop_file;
pub(crate) mod text;
pub(crate) mod workload;
