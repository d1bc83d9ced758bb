//! The sheets of an .xlsx or .ods file, with each cell as the text that CSV would have for it.

use std::collections::BTreeMap;
use std::io::Cursor;

use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Xlsx};

use super::table::{Record, clean};
use crate::formats::file_kinds::holds;

/// With the empty ones before the last of each row.
const MOST_CELLS: usize = 20_000_000;

/// Each sheet's name, and its rows that are not empty.
type Sheets = Vec<(String, Vec<Record>)>;

pub(super) enum Kind {
    Xlsx,
    Ods,
}

pub(super) fn kind(bytes: &[u8]) -> Option<Kind> {
    let kinds = [("xl/workbook.xml", Kind::Xlsx), ("application/vnd.oasis.opendocument.spreadsheet", Kind::Ods)];
    kinds.into_iter().find(|(mark, _)| bytes.starts_with(b"PK\x03\x04") && holds(bytes, mark)).map(|(_, kind)| kind)
}

fn text(cell: Data) -> String {
    match cell {
        Data::DateTime(it) if it.is_duration() || it.as_f64() < 1.0 => {
            let milliseconds = (it.as_f64() * 86_400_000.0).round() as i64;
            let seconds = (milliseconds % 60_000) as f64 / 1000.0;
            format!("{}:{:02}:{seconds:02}", milliseconds / 3_600_000, milliseconds / 60_000 % 60)
        }
        Data::DateTime(it) => match it.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, _) => format!("{year}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
            }
        },
        // A formula leaves digits that no spreadsheet shows.
        Data::Float(number) => format!("{number:.14e}").parse().unwrap_or(number).to_string(),
        Data::Error(_) => format!("error {cell}"),
        other => clean(&other.to_string()),
    }
}

#[derive(Default)]
struct Rows {
    by_line: BTreeMap<usize, Vec<String>>,
    cells: usize,
}

impl Rows {
    fn put(&mut self, row: usize, column: usize, cell: Data) -> Result<(), String> {
        let text = text(cell);
        if text.is_empty() {
            return Ok(());
        }
        let cells = self.by_line.entry(row + 1).or_default();
        self.cells += (column + 1).saturating_sub(cells.len());
        if self.cells > MOST_CELLS {
            return Err(format!("a sheet has over {MOST_CELLS} cells"));
        }
        cells.resize(cells.len().max(column + 1), String::new());
        cells[column] = text;
        Ok(())
    }

    fn records(self) -> Vec<Record> {
        self.by_line.into_iter().map(|(line, cells)| Record { line, cells }).collect()
    }
}

/// A hidden sheet is often an old copy.
fn shown<'a>(workbook: &impl Reader<Cursor<&'a [u8]>>) -> Vec<String> {
    let sheets = workbook.sheets_metadata().iter().filter(|it| it.typ == SheetType::WorkSheet);
    let (shown, hidden): (Vec<_>, Vec<_>) = sheets.partition(|it| it.visible == SheetVisible::Visible);
    hidden.iter().for_each(|it| tracing::warn!("the hidden sheet `{}` is not read", it.name));
    shown.into_iter().map(|it| it.name.clone()).collect()
}

fn read_xlsx(bytes: &[u8]) -> Result<Sheets, Box<dyn std::error::Error>> {
    let (mut workbook, mut sheets) = (Xlsx::new(Cursor::new(bytes))?, Vec::new());
    for name in shown(&workbook) {
        // Cell by cell, as one stray cell far down would make a range take gigabytes.
        let (mut cells, mut rows) = (workbook.worksheet_cells_reader(&name)?, Rows::default());
        while let Some(cell) = cells.next_cell()? {
            let (row, column) = cell.get_position();
            rows.put(row as usize, column as usize, cell.get_value().clone().into())?;
        }
        sheets.push((name, rows.records()));
    }
    Ok(sheets)
}

fn read_ods(bytes: &[u8]) -> Result<Sheets, Box<dyn std::error::Error>> {
    let (mut workbook, mut sheets) = (Ods::new(Cursor::new(bytes))?, Vec::new());
    for name in shown(&workbook) {
        let (range, mut rows) = (workbook.worksheet_range(&name)?, Rows::default());
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, cell) in range.used_cells() {
            rows.put(top as usize + row, left as usize + column, cell.clone())?;
        }
        sheets.push((name, rows.records()));
    }
    Ok(sheets)
}

pub(super) fn read(bytes: &[u8]) -> Result<Sheets, String> {
    let (ending, sheets) = match kind(bytes) {
        Some(Kind::Ods) => (".ods", read_ods(bytes)),
        _ => (".xlsx", read_xlsx(bytes)),
    };
    sheets
        .map_err(|cause| format!("this {ending} workbook cannot be read: {cause}; save it again, or its sheets as CSV"))
}
