//! Turns the rows of a table into stretches of work, and reports those that it cannot use as they are.

use std::collections::{BTreeMap, VecDeque};

use super::Options;
use super::columns::{Columns, Role};
use crate::formats::sheet::instants::{Calendar, Instant};
use crate::formats::sheet::numbers::{self, DecimalMark, Unit, priority};
use crate::formats::sheet::spellings::{Spellings, identity};
use crate::formats::sheet::stamp::{Stamp, is_time_of_day};
use crate::formats::sheet::table::Record;
use crate::formats::sheet::{Report, Table};
use crate::model::{Name, Span, Time, check_name, shorten};

const NAMES: [Role; 4] = [Role::Order, Role::Machine, Role::Operation, Role::Product];

/// One stretch of work by one machine on one order.
pub(super) struct Entry {
    pub line: usize,
    pub order: Name,
    pub activity: Name,
    pub machine: Name,
    pub start: Option<Instant>,
    pub work: Span,
    /// Its work is the time from start to end.
    pub is_timed_by_dates: bool,
    pub product: Option<Name>,
    pub quantity: Option<f64>,
    pub due: Option<Time>,
    pub priority: Option<f64>,
}

/// Why a row is skipped, and the cell that shows it.
type Skip = (String, String);

pub(super) fn read(
    table: &Table,
    columns: &Columns,
    options: &Options,
    report: &mut Report,
) -> Result<Vec<Entry>, String> {
    let mut records = Vec::new();
    for record in &table.records {
        match check_shape(record, table, columns) {
            Ok(()) => records.push(record),
            Err(cause) => report.skipped.add(&cause, record.line, ""),
        }
    }
    let mut reader = Reader::new(&records, table, columns, options, report)?;
    if columns.has(Role::Lifecycle) {
        return Ok(reader.paired_events(records));
    }
    Ok(records.into_iter().filter_map(|record| reader.entry(record, None)).collect())
}

fn check_shape(record: &Record, table: &Table, columns: &Columns) -> Result<(), String> {
    if let Some(cause) = table.misfit(record) {
        return Err(cause.into());
    }
    for role in NAMES {
        match columns.cell(&record.cells, role) {
            "" if role == Role::Order || role == Role::Machine => return Err(format!("names no {}", role.name())),
            name if name.is_empty() || check_name("", name).is_ok() => {}
            _ => return Err(format!("its {} is too long or has a control character", role.name())),
        }
    }
    Ok(())
}

/// The text of a start or end, with its date if that has a column of its own.
fn dated(record: &Record, columns: &Columns, role: Role) -> String {
    let cell = |role| columns.cell(&record.cells, role);
    if !is_time_of_day(cell(role)) {
        return cell(role).into();
    }
    let date =
        if role == Role::End && !cell(Role::EndDate).is_empty() { cell(Role::EndDate) } else { cell(Role::Date) };
    // Spreadsheets add a midnight to plain dates.
    format!("{} {}", date.trim_end_matches(" 00:00:00").trim_end_matches(" 00:00"), cell(role)).trim_start().into()
}

/// Whether most steps have the start and end of the step before, which are then those of their whole order.
fn has_dates_of_orders(records: &[&Record], columns: &Columns) -> bool {
    let (mut last, mut later, mut same) = (BTreeMap::new(), 0, 0);
    for record in records {
        let [order, operation, machine] =
            [Role::Order, Role::Operation, Role::Machine].map(|it| columns.cell(&record.cells, it));
        let dates = [Role::Start, Role::End].map(|role| dated(record, columns, role));
        if let Some((step, before)) = last.insert(order, ((operation, machine), dates.clone())) {
            later += usize::from(step != (operation, machine));
            same += usize::from(step != (operation, machine) && before == dates);
        }
    }
    2 * same > later
}

struct Reader<'a> {
    columns: &'a Columns,
    calendar: Calendar,
    marks: BTreeMap<Role, DecimalMark>,
    unit: Option<Unit>,
    /// Whether the duration column counts before the time from start to end.
    trusts_duration: bool,
    spellings: BTreeMap<Role, Spellings<'a>>,
    report: &'a mut Report,
}

impl<'a> Reader<'a> {
    fn new(
        records: &[&'a Record],
        table: &Table,
        columns: &'a Columns,
        options: &Options,
        report: &'a mut Report,
    ) -> Result<Reader<'a>, String> {
        let dates_of = |record: &&Record| {
            [Role::Start, Role::End, Role::Due].map(|role| (record.line, dated(record, columns, role)))
        };
        let calendar = options.calendar(&records.iter().flat_map(dates_of).collect::<Vec<_>>(), report)?;
        let column = |role| records.iter().map(move |&record| (record.line, columns.cell(&record.cells, role)));
        let mut marks = BTreeMap::new();
        for role in [Role::Duration, Role::Quantity, Role::Priority] {
            marks.insert(role, table.decimal_mark(options.notation, column(role), role == Role::Quantity)?);
        }
        let is_timed = |role| {
            records
                .iter()
                .any(|record| Stamp::parse(&dated(record, columns, role)).is_some_and(|it| !it.is_at_midnight()))
        };
        let has_times =
            |role| records.iter().any(|it| calendar.instant(&dated(it, columns, role)).is_some_and(|at| at.has_time));
        let trusts_duration = columns.has(Role::Duration)
            && (options.columns.contains_key(&Role::Duration)
                || !is_timed(Role::Start) && !is_timed(Role::End)
                || !has_times(Role::Start)
                || !has_times(Role::End)
                || has_dates_of_orders(records, columns));
        if trusts_duration && columns.has(Role::Quantity) {
            report.readings.push(format!(
                "`{}` is the time of the whole lot (see --time-per)",
                shorten(columns.title(Role::Duration))
            ));
        }
        let unit = options.notation.duration_unit.or_else(|| Unit::in_title(columns.title(Role::Duration)));
        if unit.is_none() {
            let is_bare = |cell| numbers::number(cell, DecimalMark::Point).is_some_and(|amount| amount != 0.0);
            if let Some((line, cell)) = column(Role::Duration).find(|(_, cell)| trusts_duration && is_bare(cell)) {
                return Err(format!(
                    "line {line}: the duration `{}` has no unit; name it, as in --duration-unit minutes",
                    shorten(cell)
                ));
            }
            if let Some((_, cell)) = column(Role::Duration).find(|(_, cell)| cell.matches(':').count() == 1) {
                report
                    .readings
                    .push(format!("Durations: `{}` is hours and minutes (see --duration-unit)", shorten(cell)));
            }
        }
        let spellings = NAMES.map(|role| (role, Spellings::of(column(role).map(|(_, cell)| cell)))).into();
        Ok(Reader { columns, calendar, marks, unit, trusts_duration, spellings, report })
    }

    /// An event log has one row for a start and another for its end.
    fn paired_events(&mut self, mut records: Vec<&Record>) -> Vec<Entry> {
        let columns = self.columns;
        records.sort_by_cached_key(|record| self.instant(record, Role::End).ok().flatten().map(|instant| instant.at));
        let mut running: BTreeMap<[String; 3], VecDeque<&Record>> = BTreeMap::new();
        let mut entries = Vec::new();
        for record in records {
            let cell = |role| identity(columns.cell(&record.cells, role));
            let starts = running.entry([Role::Order, Role::Operation, Role::Machine].map(cell)).or_default();
            match cell(Role::Lifecycle).as_str() {
                "start" | "started" | "resume" | "begin" | "beginn" => starts.push_back(record),
                "complete" | "completed" | "suspend" | "end" | "finish" | "finished" | "stop" | "ende" => {
                    let Some(start) = starts.pop_front() else {
                        self.report.skipped.add("ends work that no row starts", record.line, "");
                        continue;
                    };
                    match self.entry(record, Some(start)) {
                        Some(entry) => entries.push(entry),
                        None => self.report.skipped.add("starts work whose end was skipped", start.line, ""),
                    }
                }
                other => self.report.skipped.add("is neither a start nor an end", record.line, other),
            }
        }
        for start in running.values().flatten() {
            self.report.skipped.add("starts work that no row ends", start.line, "");
        }
        entries
    }

    fn entry(&mut self, record: &Record, start_event: Option<&Record>) -> Option<Entry> {
        let (start, work) = match self.timing(record, start_event) {
            Ok(timing) => timing,
            Err((cause, cell)) => {
                self.report.skipped.add(&cause, record.line, &cell);
                return None;
            }
        };
        let machine = self.name(record, Role::Machine)?;
        let activity = self.name(record, Role::Operation).unwrap_or_else(|| {
            if self.columns.has(Role::Operation) {
                self.report.repaired.add("names no operation, so it is named after its machine", record.line, "");
            }
            machine.clone()
        });
        Some(Entry {
            line: record.line,
            order: self.name(record, Role::Order)?,
            activity,
            machine,
            start,
            work,
            is_timed_by_dates: !self.trusts_duration,
            product: self.name(record, Role::Product),
            quantity: self
                .optional(record, Role::Quantity, |reader, cell| numbers::quantity(cell, reader.mark(Role::Quantity))),
            due: self.optional(record, Role::Due, |reader, cell| reader.calendar.due(cell)),
            priority: self.optional(record, Role::Priority, |reader, cell| priority(cell, reader.mark(Role::Priority))),
        })
    }

    fn timing(&mut self, record: &Record, start_event: Option<&Record>) -> Result<(Option<Instant>, Span), Skip> {
        let start =
            start_event.map_or_else(|| self.instant(record, Role::Start), |event| self.instant(event, Role::End))?;
        let end = self.end(record, start);
        let cell = self.columns.cell(&record.cells, Role::Duration);
        let stated = numbers::duration(cell, self.mark(Role::Duration), self.unit);
        let elapsed = match (start, &end) {
            (Some(start), Ok(Some(end))) => Some(end.at - start.at),
            _ => None,
        };
        let usable = |span: &Span| (1..=Span::LONGEST.0).contains(&span.0);
        let skip = |cause: &str, cell: &str| Err((cause.into(), cell.into()));
        let mut repair = |cause| self.report.repaired.add(cause, record.line, "");
        let work = match (stated.filter(usable), elapsed.filter(usable)) {
            (Some(stated), _) if self.trusts_duration => stated,
            (stated, Some(elapsed)) => {
                if self.trusts_duration {
                    repair("has no usable duration, so the time from start to end is used");
                } else if stated
                    .is_some_and(|stated| stated.0.abs_diff(elapsed.0) > (elapsed.0 / 20).max(60_000) as u64)
                {
                    let cause = "its duration is not the time from start to end, which is used (see --duration-column)";
                    self.report.noted.add(cause, record.line, "");
                }
                elapsed
            }
            (Some(stated), None) => {
                repair("has no end after its start, so its duration is used");
                stated
            }
            (None, None) if elapsed.or(stated) == Some(Span::ZERO) => {
                self.report.noted.add("takes no time", record.line, "");
                Span::ZERO
            }
            (None, None) if elapsed.is_some() => return skip("ends before it starts, or ten years after", ""),
            (None, None) if self.trusts_duration => return skip("its duration is missing or unreadable", cell),
            (None, None) => {
                return end.and_then(|end| skip(if end.is_some() { "has no start" } else { "has no end" }, ""));
            }
        };
        let start = start.or(end.ok().flatten().map(|end| Instant { at: end.at - work, ..end }));
        if start.is_none() && (self.columns.has(Role::Start) || self.columns.has(Role::End)) {
            return skip("has no start", "");
        }
        Ok((start, work))
    }

    fn instant(&self, record: &Record, role: Role) -> Result<Option<Instant>, Skip> {
        let text = dated(record, self.columns, role);
        match self.calendar.instant(&text) {
            None if !text.is_empty() => Err((format!("its {} is not a date and time", role.name()), text)),
            instant => Ok(instant),
        }
    }

    /// A night shift's end has the date of its start, where there is only one date.
    fn end(&mut self, record: &Record, start: Option<Instant>) -> Result<Option<Instant>, Skip> {
        let cell = |role| self.columns.cell(&record.cells, role);
        let end = self.instant(record, Role::End)?;
        let is_early = start.zip(end).is_some_and(|(start, end)| end.at < start.at);
        if !(is_early && is_time_of_day(cell(Role::End)) && cell(Role::EndDate).is_empty()) {
            return Ok(end);
        }
        self.report.repaired.add("ends at an earlier time of day, taken to be on the next day", record.line, "");
        Ok(self.calendar.day_after(&dated(record, self.columns, Role::End)).map(|at| Instant { at, has_time: true }))
    }

    fn name(&mut self, record: &Record, role: Role) -> Option<Name> {
        let cell = self.columns.cell(&record.cells, role);
        let name = self.spellings.get(&role)?.name(cell)?;
        if **name != *cell {
            let cause = format!("its {} is taken for one that is spelt almost alike", role.name());
            self.report.repaired.add(&cause, record.line, cell);
        }
        Some(name.clone())
    }

    fn optional<T>(&mut self, record: &Record, role: Role, read: impl Fn(&Self, &str) -> Option<T>) -> Option<T> {
        let cell = self.columns.cell(&record.cells, role);
        let value = read(self, cell);
        if value.is_none() && !cell.is_empty() {
            self.report.repaired.add(&format!("its {} cell is unusable and left out", role.name()), record.line, cell);
        }
        value
    }

    fn mark(&self, role: Role) -> DecimalMark {
        self.marks.get(&role).copied().unwrap_or(DecimalMark::Point)
    }
}
