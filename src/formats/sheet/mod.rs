//! Tables as people save them, in CSV or in a workbook: their rows, and the numbers, dates and names in their cells.

pub(super) mod instants;
pub(super) mod numbers;
mod report;
pub(super) mod spellings;
pub(super) mod stamp;
pub(super) mod table;
pub(super) mod titles;
mod workbook;

use std::path::Path;

use encoding_rs::Encoding;
pub(crate) use numbers::{DecimalMark, Unit};
pub(crate) use report::Report;
pub(crate) use stamp::DateOrder;
pub(crate) use table::{Recognised, Table};

use super::text;
use crate::Error;

/// What a table does not say about its cells.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub(crate) struct Notation {
    /// How to read dates such as 01/02/2026
    #[arg(long, value_enum, ignore_case = true, value_name = "ORDER")]
    pub date_order: Option<DateOrder>,
    /// The decimal mark, for numbers such as 1.250
    #[arg(long, value_enum, value_name = "MARK")]
    pub decimal: Option<DecimalMark>,
    /// The unit of durations that state none
    #[arg(long, value_enum, value_name = "UNIT")]
    pub duration_unit: Option<Unit>,
}

pub(crate) struct Sheet {
    /// The file, and in a workbook the sheet.
    pub place: String,
    pub table: Table,
}

pub(crate) enum Content {
    Text(String),
    Workbook(Vec<u8>),
}

impl Content {
    pub fn read(path: &Path, encoding: Option<&'static Encoding>) -> Result<Content, Error> {
        let bytes = text::read_bytes(path)?;
        match workbook::kind(&bytes) {
            Some(_) => Ok(Content::Workbook(bytes)),
            None => text::decode_file(path, &bytes, encoding).map(Content::Text),
        }
    }

    /// Empty sheets of a workbook are left out.
    pub fn sheets(&self, path: &Path, recognised: Recognised<'_>) -> Result<Vec<Sheet>, Error> {
        let (file, refused) = (path.display(), |cause: String| Error::at(path, cause));
        match self {
            Content::Text(text) => {
                Ok(vec![Sheet { place: file.to_string(), table: Table::read(text, recognised).map_err(refused)? }])
            }
            Content::Workbook(bytes) => {
                let sheets = workbook::read(bytes).map_err(refused)?.into_iter().filter_map(|(name, rows)| {
                    Some(Sheet { place: format!("{file}, sheet `{name}`"), table: Table::of_rows(rows, recognised)? })
                });
                Some(Vec::from_iter(sheets))
                    .filter(|it| !it.is_empty())
                    .ok_or_else(|| refused("the workbook is empty".into()))
            }
        }
    }
}
