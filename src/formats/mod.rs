//! Plant files, orders, events, logs and benchmark files.

pub(crate) mod csv_output;
pub(crate) mod erp_export;
pub(crate) mod events;
mod excerpt;
mod file_kinds;
pub(crate) mod imported_files;
pub(crate) mod lif;
pub(crate) mod orders_file;
pub(crate) mod plant_file;
mod plant_file_errors;
pub(crate) mod production_log;
pub(crate) mod project_file;
pub(crate) mod route_file;
pub(crate) mod sheet;
pub(crate) mod shop_file;
pub(crate) mod text;
pub(crate) mod traffic;
pub(crate) mod workload;

/// Reads a text file as people save them: with a byte-order mark, in UTF-16 or a code page, with any line ends.
///
/// # Errors
///
/// The file cannot be read, or is not text.
pub fn read_text(path: &std::path::Path) -> Result<String, crate::Error> {
    text::read(path, None)
}
