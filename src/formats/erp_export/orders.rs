//! What the rows of a sheet say of an order.

use super::columns::{Columns, Field};
use super::{Options, is_yes};
use crate::formats::sheet::instants::date_order_of;
use crate::formats::sheet::numbers::{self, DecimalMark};
use crate::formats::sheet::stamp::{DateOrder, Stamp};
use crate::formats::sheet::table::Record;
use crate::formats::sheet::titles::key;
use crate::formats::sheet::{Report, Table};
use crate::model::{Name, OperationSpec, When, limits, shorten};

const FINISHED: [&str; 14] = [
    "done",
    "complete",
    "completed",
    "finished",
    "closed",
    "confirmed",
    "cnf",
    "teco",
    "fertig",
    "erledigt",
    "abgeschlossen",
    "fertiggemeldet",
    "ruckgemeldet",
    "beendet",
];
const CANCELLED: [&str; 5] = ["cancelled", "canceled", "deleted", "storniert", "geloscht"];
const HELD: [&str; 6] = ["hold", "onhold", "held", "blocked", "gesperrt", "angehalten"];

/// How many pieces are through an operation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Through {
    Pieces(u32),
    Share(f64),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct ExportedOrder {
    pub id: Name,
    /// The sheet and line of its first row.
    pub place: String,
    pub item: Option<Name>,
    pub quantity: Option<u32>,
    /// The outer one is none if no sheet has such a column.
    pub due: Option<Option<When>>,
    pub release_at: Option<When>,
    pub priority: Option<f64>,
    /// The ERP has finished or cancelled it.
    pub is_closed: bool,
    /// From its own rows, which may begin at the operation that it has reached.
    pub(super) operations: Vec<OperationSpec>,
    /// All its pieces have reached this operation.
    pub(super) current: Option<Name>,
    /// None stands for the current operation, or else for the last.
    pub(super) done: Vec<(Option<Name>, Through)>,
    pub(super) fault: Option<String>,
}

pub(super) struct Reader<'a> {
    columns: &'a Columns<'a>,
    date_order: DateOrder,
    /// Those of the date columns whose times are all midnight, and so stand for days.
    of_days: Vec<Field>,
    marks: [DecimalMark; 3],
}

impl<'a> Reader<'a> {
    pub fn new(
        table: &Table,
        columns: &'a Columns<'a>,
        options: &Options,
        report: &mut Report,
    ) -> Result<Reader<'a>, String> {
        let cells = |field| table.records.iter().map(move |record| (record.line, columns.cell(record, field)));
        let dates = Vec::from_iter(cells(Field::Due).chain(cells(Field::Release)).map(|(line, it)| (line, it.into())));
        let is_day =
            |(_, cell): (usize, &str)| Stamp::parse(cell).is_none_or(|it| it.is_at_midnight() && it.offset.is_none());
        let mark = |field| table.decimal_mark(options.notation, cells(field), field != Field::Priority);
        if columns.has(Field::Priority) {
            report.readings.push("Priorities are weights: a higher number counts more".into());
        }
        Ok(Reader {
            columns,
            date_order: date_order_of(&dates, options.notation.date_order, report)?,
            of_days: [Field::Due, Field::Release].into_iter().filter(|&field| cells(field).all(is_day)).collect(),
            marks: [mark(Field::Quantity)?, mark(Field::Done)?, mark(Field::Priority)?],
        })
    }

    fn date(&self, cell: &str, field: Field) -> Option<When> {
        let stamp = Stamp::parse(cell)?;
        Stamp { time: stamp.time.filter(|_| !self.of_days.contains(&field)), ..stamp }.when(self.date_order)
    }

    /// The first row's that has one. `read` gives none for a cell that it cannot use, and the order is then left out.
    fn stated<T: PartialEq>(
        &self,
        rows: &[&Record],
        (field, what): (Field, &str),
        read: impl Fn(&str) -> Option<T>,
        report: &mut Report,
    ) -> Result<Option<T>, String> {
        let mut first = None;
        for (line, cell) in
            rows.iter().map(|row| (row.line, self.columns.cell(row, field))).filter(|it| !it.1.is_empty())
        {
            let value =
                read(cell).ok_or_else(|| format!("line {line}: its {what} is unusable: `{}`", shorten(cell)))?;
            match &first {
                None => first = Some(value),
                Some(first) if *first == value => {}
                Some(_) => {
                    report.noted.add(&format!("its {what} differs from its order's first, which is used"), line, cell)
                }
            }
        }
        Ok(first)
    }

    /// Adds to what other sheets have said.
    pub fn read(&self, rows: &[&Record], order: &mut ExportedOrder, report: &mut Report) -> Result<(), String> {
        let name = |cell: &str| Some(Name::from(cell));
        let pieces = |cell: &str| whole(numbers::quantity(cell, self.marks[0])?).filter(|&it| it > 0);
        let date = |field| move |cell: &str| self.date(cell, field).map(Some).or(is_placeholder(cell).then_some(None));
        let item = self.stated(rows, (Field::Item, "item"), name, report)?;
        let quantity = self.stated(rows, (Field::Quantity, "quantity"), pieces, report)?;
        let due = self.stated(rows, (Field::Due, "due date"), date(Field::Due), report)?.flatten();
        let release_at = self.stated(rows, (Field::Release, "release date"), date(Field::Release), report)?.flatten();
        let priority =
            self.stated(rows, (Field::Priority, "priority"), |it| Some(numbers::priority(it, self.marks[2])), report)?;
        if let (Some(None), Some(row)) = (priority, rows.first()) {
            report.repaired.add(
                "its priority is unusable and left out",
                row.line,
                self.columns.cell(row, Field::Priority),
            );
        }
        order.item = order.item.take().or(item);
        order.quantity = order.quantity.or(quantity);
        order.due = if self.columns.has(Field::Due) { Some(order.due.flatten().or(due)) } else { order.due };
        order.release_at = order.release_at.or(release_at.map(When::as_beginning));
        order.priority = order.priority.or(priority.flatten());
        order.current =
            order.current.take().or(self.stated(rows, (Field::Current, "current operation"), name, report)?);
        let last_done = self.stated(rows, (Field::LastDone, "last operation"), name, report)?;
        order.done.extend(last_done.filter(|it| &**it != "0").map(|it| (Some(it), Through::Share(1.0))));
        let status = |row: &&Record| key(self.columns.cell(row, Field::Status));
        let is_closed = |status: String| FINISHED.contains(&&*status) || CANCELLED.contains(&&*status);
        order.is_closed |= rows.iter().map(status).all(is_closed);
        if let Some(row) = rows.iter().find(|row| HELD.contains(&&*status(row))) {
            report.noted.add("is on hold in the ERP, which the daemon does only after a `hold`", row.line, &order.id);
        }
        Ok(())
    }

    /// Of the operation that the row is about.
    pub fn through(&self, row: &Record) -> Result<Option<Through>, String> {
        let (cell, title) = (self.columns.cell(row, Field::Done), self.columns.title(Field::Done));
        let number = numbers::number(cell.trim_end_matches(['%', ' ']), self.marks[1]).filter(|&it| it >= 0.0);
        let is_share = cell.ends_with('%')
            || title.contains('%')
            || ["percent", "prozent", "pct"].iter().any(|it| key(title).contains(it));
        match number {
            _ if is_yes(cell) || FINISHED.contains(&&*key(self.columns.cell(row, Field::Status))) => {
                Ok(Some(Through::Share(1.0)))
            }
            Some(percent) if is_share => Ok(Some(Through::Share(percent / 100.0))),
            _ if ["", "no", "nein", "n", "false", "falsch"].contains(&&*key(cell)) => Ok(None),
            _ => number
                .and_then(whole)
                .map(|it| Some(Through::Pieces(it)))
                .ok_or_else(|| format!("line {}: its pieces done are unusable: `{}`", row.line, shorten(cell))),
        }
    }
}

fn whole(number: f64) -> Option<u32> {
    (number.fract() == 0.0 && number <= f64::from(limits::QUANTITY)).then_some(number as u32)
}

/// What ERPs write for no date.
fn is_placeholder(cell: &str) -> bool {
    ["9999", "1900", "1899", "1753", "0001"]
        .iter()
        .any(|year| cell.split(|it: char| !it.is_numeric()).any(|it| it == *year))
        || !cell.contains(|letter: char| letter.is_alphanumeric() && letter != '0')
}
