//! Plant files, logs and benchmark files.

#[cfg(test)]
mod seeded;
pub(crate) mod shop_file;
pub(crate) mod text;
pub(crate) mod workload;
