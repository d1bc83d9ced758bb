//! Finds the table in a text: its separator, its header and its rows.

use std::cmp::Reverse;

use unicode_normalization::UnicodeNormalization;

use super::numbers::{self, DecimalMark};
use super::stamp::Stamp;
use super::{Notation, Report};
use crate::formats::file_kinds;

const SEPARATORS: [u8; 4] = *b",;\t|";
/// How far down a header may be, below titles and notes.
const HEADER_LINES: usize = 100;
const NO_VALUE: [&str; 9] = ["-", "--", "–", "n/a", "#n/a", "#nv", "null", "nan", "nat"];

/// How many of a row's cells are titles that mean something to the reader.
pub(crate) type Recognised<'a> = &'a dyn Fn(&[String]) -> usize;

pub(crate) struct Table {
    /// None in a workbook, whose numbers have a point whatever it shows.
    separator: Option<u8>,
    /// Without one, its titles are the numbers of the columns.
    pub has_header: bool,
    pub header: Record,
    /// None is empty.
    pub records: Vec<Record>,
    /// The lines above the header that look like rows of it.
    strays: Vec<usize>,
}

pub(crate) struct Record {
    pub line: usize,
    pub cells: Vec<String>,
}

fn is_value(cell: &str) -> bool {
    cell.starts_with(|letter: char| letter.is_ascii_digit())
        && (numbers::number(cell, DecimalMark::Point).is_some()
            || Stamp::parse(cell).is_some()
            || numbers::duration(cell, DecimalMark::Point, None).is_some())
}

fn filled(cells: &[String]) -> usize {
    cells.iter().filter(|cell| !cell.is_empty()).count()
}

/// Without a known title, the first of the widest rows is the best guess to report.
fn merit(cells: &[String], line: usize, recognised: Recognised<'_>) -> (bool, usize, usize, Reverse<usize>) {
    let known = recognised(&Vec::from_iter(cells.iter().filter(|cell| !is_value(cell)).cloned()));
    (filled(cells) > 2 || known > 1, known, filled(cells), Reverse(line))
}

impl Table {
    pub fn read(text: &str, recognised: Recognised<'_>) -> Result<Table, String> {
        if let Some(kind) = file_kinds::other_than_table(text) {
            return Err(format!("this file is {kind}"));
        }
        let (separator, line, offset) = find_header(text, recognised).ok_or("the file is empty")?;
        let above =
            text[..offset].lines().zip(1..).map(|(text, line)| Record { line, cells: first_record(text, separator) });
        let above = Vec::from_iter(above.filter(|record| filled(&record.cells) > 0));
        let header = above.len();
        let rows = above.into_iter().chain(records(&text[offset..], separator, line)?).collect();
        let table = Table::around(rows, header, Some(separator), recognised).ok_or("the file is empty")?;
        match table.header.cells.len() {
            ..2 => Err("this is neither a table with a header nor an FJSP or OR-Library job shop file".into()),
            _ => Ok(table),
        }
    }

    pub(super) fn of_rows(rows: Vec<Record>, recognised: Recognised<'_>) -> Option<Table> {
        let header = (0..rows.len().min(HEADER_LINES)).max_by_key(|&at| merit(&rows[at].cells, at, recognised))?;
        Table::around(rows, header, None, recognised)
    }

    /// `header` is the position of the row that is most like one.
    fn around(
        mut rows: Vec<Record>,
        header: usize,
        separator: Option<u8>,
        recognised: Recognised<'_>,
    ) -> Option<Table> {
        let titles = &rows.get(header)?.cells;
        let (width, has_values) = (filled(titles), |cells: &[String]| cells.iter().any(|cell| is_value(cell)));
        if has_values(titles) && merit(titles, 0, recognised).1 < 2 {
            rows.retain(|row| !row.cells.first().is_some_and(|cell| cell.to_lowercase().starts_with("sep=")));
            let numbers = 1..=rows.iter().map(|row| row.cells.len()).max()?;
            let header = Record { line: rows.first()?.line, cells: numbers.map(|it| it.to_string()).collect() };
            return Some(Table { separator, has_header: false, header, records: rows, strays: Vec::new() });
        }
        let (records, header) = (rows.split_off(header + 1), rows.pop()?);
        let strays = rows.iter().filter(|row| filled(&row.cells) >= width && has_values(&row.cells));
        Some(Table { separator, has_header: true, header, records, strays: strays.map(|row| row.line).collect() })
    }

    /// With what is known before any row is read.
    pub fn report(&self) -> Report {
        let mut report = Report { rows: self.records.len() + self.strays.len(), ..Report::default() };
        self.strays.iter().for_each(|&line| report.skipped.add("lies above the header", line, ""));
        report
    }

    /// Why a row cannot be read by the header's columns, if it cannot.
    pub fn misfit(&self, record: &Record) -> Option<&'static str> {
        match () {
            () if self.has_header && record.cells == self.header.cells => Some("repeats the header"),
            () if self.separator.is_some() && filled(record.cells.get(self.header.cells.len()..)?) > 0 => {
                Some("has more cells than the header, so its columns may be shifted")
            }
            () => None,
        }
    }

    /// Of a column, given its cells with their lines. One that `counts` has few decimals.
    pub fn decimal_mark<'a>(
        &self,
        notation: Notation,
        cells: impl Iterator<Item = (usize, &'a str)>,
        counts: bool,
    ) -> Result<DecimalMark, String> {
        let Some(separator) = self.separator else { return Ok(DecimalMark::Point) };
        notation.decimal.map_or_else(|| DecimalMark::of_column(cells, separator, counts), Ok)
    }
}

/// The separator, line and offset at which most titles are recognised.
fn find_header(text: &str, recognised: Recognised<'_>) -> Option<(u8, usize, usize)> {
    let declared = declared_separator(text);
    let separators = declared.as_ref().map_or(&SEPARATORS[..], std::slice::from_ref);
    let mut candidates = Vec::new();
    let mut offset = 0;
    for (content, line) in text.split_inclusive('\n').zip(1..).take(HEADER_LINES) {
        for &separator in separators.iter().filter(|_| !content.trim().is_empty()) {
            let titles = first_record(&text[offset..], separator);
            candidates.push((merit(&titles, line, recognised), (separator, line, offset)));
        }
        offset += content.len();
    }
    candidates.into_iter().max().map(|(_, place)| place)
}

/// Excel's `sep=;` line.
fn declared_separator(text: &str) -> Option<u8> {
    match text.lines().next()?.trim_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator, ..] if separator.is_ascii() => Some(*separator),
        _ => None,
    }
}

fn reader(bytes: &[u8], separator: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(bytes)
}

fn first_record(text: &str, separator: u8) -> Vec<String> {
    const LONGEST_HEADER: usize = 1 << 15;
    let mut reader = reader(&text.as_bytes()[..text.len().min(LONGEST_HEADER)], separator);
    reader.records().next().and_then(Result::ok).map_or_else(Vec::new, |record| record.iter().map(clean).collect())
}

fn records(text: &str, separator: u8, first_line: usize) -> Result<Vec<Record>, String> {
    let bytes = without_spaces_before_quotes(text, separator);
    let mut records: Vec<Record> = Vec::new();
    for record in reader(&bytes, separator).records() {
        let record = record.map_err(|cause| format!("this is not CSV: {cause}"))?;
        let (offset, line) = record.position().map_or((0, 1), |at| (at.byte() as usize, at.line() as usize));
        // The reader's position is that of the blank lines before a record.
        let blank_lines = bytes.get(offset..).unwrap_or_default().iter().take_while(|&&byte| byte == b'\n').count();
        let line = first_line + line - 1 + blank_lines;
        let width = records.first().map_or(usize::MAX, |header| header.cells.len());
        let is_whole_row = |text: &str| text.split(char::from(separator)).count() >= width;
        if record.iter().any(|cell| cell.lines().skip(1).any(is_whole_row)) {
            return Err(format!("line {line}: a quote opens here and swallows the rows below; close or remove it"));
        }
        let cells: Vec<String> = record.iter().map(clean).collect();
        if cells.iter().any(|cell| !cell.is_empty()) {
            records.push(Record { line, cells });
        }
    }
    Ok(records)
}

/// People type `a, "b, c"`, but CSV sees a quote only right after the separator.
fn without_spaces_before_quotes(text: &str, separator: u8) -> Vec<u8> {
    let mut bytes: Vec<u8> = Vec::with_capacity(text.len());
    let mut quoted = false;
    for byte in text.bytes() {
        if byte == b'"' {
            let kept = bytes.iter().rposition(|&before| before != b' ').map_or(0, |last| last + 1);
            if !quoted && bytes[..kept].last().is_none_or(|&before| before == separator || before == b'\n') {
                bytes.truncate(kept);
                quoted = true;
            } else {
                quoted = !quoted && bytes.last() == Some(&b'"');
            }
        }
        bytes.push(byte);
    }
    bytes
}

/// A cell as a person sees it: single spaces, composed accents, nothing invisible, and `007` for Excel's `="007"`.
pub(super) fn clean(cell: &str) -> String {
    // Full-width digits are digits, but a name keeps its letters.
    let composed: String =
        if cell.contains(char::is_alphabetic) { cell.nfc().collect() } else { cell.nfkc().collect() };
    let visible = composed.replace(['\u{FEFF}', '\u{200B}', '\u{200E}', '\u{200F}', '\u{AD}'], "");
    let visible = visible.trim();
    let value = visible.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"')).unwrap_or(visible);
    if NO_VALUE.iter().any(|mark| value.eq_ignore_ascii_case(mark)) {
        return String::new();
    }
    value.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outline(text: &str) -> Result<Vec<String>, String> {
        let table = Table::read(text, &|titles| crate::formats::production_log::Options::default().recognised(titles))?;
        let records = [table.header].into_iter().chain(table.records);
        Ok(records.map(|record| format!("{}:{}", record.line, record.cells.join("|"))).collect())
    }

    #[test]
    fn the_header_is_found_below_titles_and_lines_stay_right() {
        let text = "\"Orders, machines, and more\n\nOrder;Machine;Duration\n\n\nA;\"saw\nleft\";1,5\n;;\nB;mill;2\n";
        assert_eq!(outline(text).unwrap(), ["3:Order|Machine|Duration", "6:A|saw left|1,5", "9:B|mill|2"]);
    }

    #[test]
    fn a_declared_separator_is_used() {
        assert_eq!(outline("sep=~\njob~machine~time\n1~2~3").unwrap(), ["2:job|machine|time", "3:1|2|3"]);
    }

    #[test]
    fn cells_are_read_as_they_look() {
        let text = "job, machine, time\n=\"007\", \"saw,\u{A0} 5\"\" wide\", NULL,１２\n";
        assert_eq!(outline(text).unwrap()[1], "2:007|saw, 5\" wide||12");
    }

    #[test]
    fn an_open_quote_does_not_hide_rows() {
        assert!(outline("job,machine,time\n1,\"saw,3\n2,mill,4\n").unwrap_err().starts_with("line 2: a quote opens"));
    }
}
