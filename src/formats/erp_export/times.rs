//! An operation's times, and what they are for. Where a sheet leaves that in doubt, it is refused.

use std::collections::BTreeMap;

use super::Options;
use super::columns::{Columns, Field};
use crate::formats::sheet::numbers::{self, DecimalMark, Unit};
use crate::formats::sheet::table::Record;
use crate::formats::sheet::titles::{key, spaced};
use crate::formats::sheet::{Report, Table};
use crate::model::{Per, Span, shorten};

const PIECES: [&str; 15] = [
    "piece", "pieces", "pc", "pcs", "part", "parts", "unit", "units", "item", "ea", "stuck", "stk", "stck", "st",
    "einheit",
];
const LOTS: [&str; 6] = ["lot", "batch", "order", "job", "los", "auftrag"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Basis {
    /// Of so many pieces.
    Pieces(f64),
    /// Pieces in one unit of time.
    Rate,
    Lot,
    /// An order's row has it for the lot, and an item's may have it for a piece.
    Duration,
    Unknown,
}

fn words(title: &str) -> Vec<String> {
    let text = spaced(title);
    let words = text.split(|letter: char| !letter.is_alphanumeric() && letter != '/').filter(|word| !word.is_empty());
    words.map(|word| if word == "/" { "per".into() } else { key(word) }).collect()
}

fn has_any(text: &str, parts: &[&str]) -> bool {
    parts.iter().any(|part| text.contains(part))
}

/// A planned time is none of these.
fn is_something_else(title: &str) -> bool {
    let others =
        ["actual", "istzeit", "date", "datum", "cost", "price", "kosten", "preis", "satz", "lead", "durchlauf"];
    let between =
        ["queue", "wait", "move", "transport", "liege", "warte", "start", "stamp", "group", "gruppe", "famil"];
    let last = words(title).pop().unwrap_or_default();
    has_any(&key(title), &others)
        || has_any(&key(title), &between)
        || words(title).iter().any(|word| ["ist", "end", "ende"].contains(&&**word))
        || (last.ends_with("einheit") || ["unit", "uom", "basis"].contains(&&*last))
            && !has_any(&title.to_lowercase(), &["per ", "/", "je ", "pro "])
}

pub(super) fn is_setup(title: &str) -> bool {
    (has_any(&key(title), &["setup", "changeover", "rust", "makeready"])
        || words(title).first().is_some_and(|it| it == "tr"))
        && !is_something_else(title)
}

/// `Std time` is a standard time, and `Zeit Std` is in hours.
fn unit_in(title: &str) -> Option<Unit> {
    let words = words(title);
    let named = |(position, word): (usize, &String)| {
        Unit::named(word).filter(|_| position > 0 || word != "std" || words.len() == 1)
    };
    words.iter().enumerate().rev().find_map(named)
}

impl Basis {
    /// None if it is no title of an operation's time.
    pub fn in_title(title: &str) -> Option<Basis> {
        let (words, whole) = (words(title), key(title));
        if is_something_else(title) || is_setup(title) {
            return None;
        }
        // A lone `m` may be metres.
        let has_unit = words.iter().any(|word| !["m", "d", "std"].contains(&&**word) && Unit::named(word).is_some());
        let is_of_piece =
            has_any(&whole, &["cycle", "piecetime", "unittime", "stuckzeit", "einzelzeit", "takt", "zyklus"])
                || words.first().is_some_and(|it| it == "te");
        let is_time = has_unit || is_of_piece || has_any(&whole, &["time", "zeit", "run", "dauer", "duration"]);
        if let Some(at) = words.iter().position(|word| ["per", "je", "pro"].contains(&&**word)) {
            let (before, count) = (&words[..at], words.get(at + 1).and_then(|word| word.parse::<f64>().ok()));
            let after = words.get(at + 1 + usize::from(count.is_some())).map_or("", String::as_str);
            match () {
                () if Unit::named(after).is_some() && before.iter().any(|it| PIECES.contains(&&**it)) => {
                    return Some(Basis::Rate);
                }
                () if is_time && (PIECES.contains(&after) || count.is_some()) => {
                    return Some(Basis::Pieces(count.unwrap_or(1.0).max(1.0)));
                }
                () if is_time && LOTS.contains(&after) => return Some(Basis::Lot),
                () => {}
            }
        }
        match () {
            () if is_of_piece => Some(Basis::Pieces(1.0)),
            () if !is_time => None,
            () if has_any(&whole, &["total", "gesamt", "auftragszeit"]) => Some(Basis::Lot),
            () if has_any(&whole, &["duration", "dauer"]) => Some(Basis::Duration),
            () => Some(Basis::Unknown),
        }
    }

    pub fn rank(self) -> usize {
        match self {
            Basis::Pieces(_) => 0,
            Basis::Rate => 1,
            Basis::Lot => 2,
            Basis::Duration => 3,
            Basis::Unknown => 4,
        }
    }
}

/// How one sheet's setups and times are read.
pub(super) struct Times<'a> {
    columns: &'a Columns<'a>,
    basis: Basis,
    marks: BTreeMap<Field, DecimalMark>,
    unit: Option<Unit>,
}

impl<'a> Times<'a> {
    pub fn of(
        table: &Table,
        columns: &'a Columns<'a>,
        options: &Options,
        report: &mut Report,
    ) -> Result<Times<'a>, String> {
        let mut marks = BTreeMap::new();
        for field in [Field::Setup, Field::Time, Field::Base, Field::Quantity] {
            let cells = table.records.iter().map(|record| (record.line, columns.cell(record, field)));
            marks.insert(
                field,
                table.decimal_mark(options.notation, cells, matches!(field, Field::Base | Field::Quantity))?,
            );
        }
        let mut times = Times { columns, basis: Basis::Unknown, marks, unit: options.notation.duration_unit };
        for (field, record) in
            [Field::Setup, Field::Time].into_iter().flat_map(|it| table.records.iter().map(move |row| (it, row)))
        {
            let is_bare = times.number(record, field).is_some_and(|amount| amount != 0.0);
            if is_bare && times.unit_of(record, field).is_none() {
                let (cell, title) = (shorten(columns.cell(record, field)), shorten(columns.title(field)));
                return Err(format!(
                    "line {}: `{cell}` under `{title}` has no unit; name it, as in --duration-unit minutes",
                    record.line
                ));
            }
        }
        let title = shorten(columns.title(Field::Time));
        times.basis = match (options.time_per, Basis::in_title(columns.title(Field::Time)).unwrap_or(Basis::Unknown)) {
            (Some(Per::Lot), _) => Basis::Lot,
            (_, stated @ (Basis::Pieces(_) | Basis::Rate)) | (None, stated @ Basis::Lot) => stated,
            (Some(Per::Piece), _) => Basis::Pieces(1.0),
            _ if columns.has(Field::Base) || !columns.has(Field::Order) => Basis::Pieces(1.0),
            (_, Basis::Duration) => Basis::Lot,
            _ => times.basis_by_quantities(&table.records).ok_or_else(|| {
                format!("`{title}` could be the time of a piece or of the whole lot; say which with --time-per piece or --time-per lot")
            })?,
        };
        report.readings.push(match times.basis {
            _ if columns.has(Field::Base) => {
                format!("`{title}` is the time of `{}` pieces", shorten(columns.title(Field::Base)))
            }
            Basis::Pieces(1.0) => format!("`{title}` is the time of one piece (see --time-per)"),
            Basis::Pieces(count) => format!("`{title}` is the time of {count} pieces"),
            Basis::Rate => format!("`{title}` is a rate"),
            _ => format!("`{title}` is the time of the whole lot, without its setup (see --time-per)"),
        });
        Ok(times)
    }

    /// Orders of one item with other quantities show it: the time stays the same, or grows with them.
    fn basis_by_quantities(&self, records: &[Record]) -> Option<Basis> {
        let (mut firsts, mut same, mut proportional, mut has_lots) =
            (BTreeMap::new(), 0, 0, !self.columns.has(Field::Quantity));
        for record in records {
            let (Some(pieces), Ok(Some(time))) = (self.number(record, Field::Quantity), self.span(record, Field::Time))
            else {
                continue;
            };
            has_lots |= pieces > 1.0;
            let step = [Field::Item, Field::Operation, Field::Centre].map(|field| self.columns.cell(record, field));
            let &mut (first_pieces, first_time) = firsts.entry(step).or_insert((pieces, time));
            if pieces != first_pieces && !step[0].is_empty() && time > Span::ZERO {
                same += usize::from(time == first_time);
                proportional +=
                    usize::from((time.seconds() * first_pieces / pieces / first_time.seconds() - 1.0).abs() < 0.02);
            }
        }
        match (same, proportional) {
            _ if !has_lots => Some(Basis::Pieces(1.0)),
            (2.., 0) => Some(Basis::Pieces(1.0)),
            (0, 2..) => Some(Basis::Lot),
            _ => None,
        }
    }

    fn number(&self, record: &Record, field: Field) -> Option<f64> {
        numbers::number(self.columns.cell(record, field), self.marks[&field])
    }

    fn unit_of(&self, record: &Record, field: Field) -> Option<Unit> {
        let in_column = |column: Field| unit_in(self.columns.cell(record, column));
        let own = (field == Field::Setup).then(|| in_column(Field::SetupUnit)).flatten();
        unit_in(self.columns.title(field)).or(own).or_else(|| in_column(Field::TimeUnit)).or(self.unit)
    }

    fn span(&self, record: &Record, field: Field) -> Result<Option<Span>, (&'static str, String)> {
        let cell = self.columns.cell(record, field);
        let read = || {
            numbers::duration(
                cell,
                self.marks[&field],
                self.unit_of(record, field).or(Some(Unit::Minutes).filter(|_| !cell.contains(':'))),
            )
        };
        let cause = if field == Field::Setup { "its setup is unreadable" } else { "its time is unreadable" };
        (!cell.is_empty()).then(|| read().ok_or_else(|| (cause, cell.into()))).transpose()
    }

    /// The setup, the time and what that is for. The error has the cause, and the cell that shows it.
    pub fn read(&self, record: &Record) -> Result<(Span, Span, Per), (&'static str, String)> {
        let setup = self.span(record, Field::Setup)?;
        let time = self.span(record, Field::Time)?.ok_or(("has no time", String::new()))?;
        let unreadable = |field| ("its time cannot be put per piece", self.columns.cell(record, field).to_owned());
        let base = (!self.columns.cell(record, Field::Base).is_empty())
            .then(|| self.number(record, Field::Base).filter(|&it| it > 0.0).ok_or_else(|| unreadable(Field::Base)));
        let of_piece = match (self.basis, base.transpose()?) {
            (Basis::Pieces(count), base) => time.scaled(1.0 / base.unwrap_or(count)),
            (Basis::Rate, _) => {
                let rate =
                    self.number(record, Field::Time).filter(|&it| it > 0.0).zip(self.unit_of(record, Field::Time));
                rate.map(|(rate, unit)| Span(1).scaled(unit.milliseconds() / rate))
                    .ok_or_else(|| unreadable(Field::Time))?
            }
            _ => return Ok((setup.unwrap_or_default(), time, Per::Lot)),
        };
        Ok((setup.unwrap_or_default(), of_piece.min(Span::LONGEST), Per::Piece))
    }
}
