//! An ERP's open orders, routings and machines. Each sheet is told by its columns, in English or German.

mod columns;
mod fitting;
mod machines;
mod orders;
mod plant;
mod routings;
#[cfg(test)]
mod tests;
mod times;

use std::collections::BTreeMap;
use std::fmt::Write;

pub(crate) use columns::Field;
use columns::{Columns, Kind};
pub(crate) use fitting::Work;
pub(crate) use orders::ExportedOrder;
use times::{Basis, Times};

use super::sheet::spellings::identity;
use super::sheet::table::Record;
use super::sheet::{Notation, Report, Sheet, Table, titles};
use crate::Error;
use crate::model::{MachineSpec, Name, OperationSpec, Per, check_name};

/// What an export does not say about itself.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    /// A title, a number from 1, or nothing to leave the column out.
    pub columns: BTreeMap<Field, String>,
    pub notation: Notation,
    pub time_per: Option<Per>,
}

impl Options {
    /// How many of these titles mean something in an export.
    pub fn recognised(&self, titles: &[String]) -> usize {
        columns::recognised(titles) + titles::flagged(titles, self.columns.values())
    }

    pub fn has_orders(&self, table: &Table) -> bool {
        Columns::find(&table.header.cells, &self.columns).is_ok_and(|it| it.has(Field::Order))
    }

    /// Whether it has what only work to come has: a setup, a time for each piece, or no rows of orders' work at all.
    pub fn is_planned_work(&self, table: &Table) -> bool {
        let Ok(columns) = Columns::find(&table.header.cells, &self.columns) else {
            return table.header.cells.iter().any(|title| times::is_setup(title));
        };
        let is_by_piece = matches!(Basis::in_title(columns.title(Field::Time)), Some(Basis::Pieces(_) | Basis::Rate));
        match columns.kind() {
            Some(Kind::Joined) => is_by_piece || columns.has(Field::Setup) || self.time_per.is_some(),
            Some(Kind::Orders) => {
                let of_work = [Field::Operation, Field::Centre, Field::Machine, Field::Time];
                columns.has(Field::Item) && !of_work.into_iter().any(|it| columns.has(it))
            }
            Some(Kind::Routings) => is_by_piece || columns.has(Field::Setup),
            _ => false,
        }
    }
}

#[derive(Default)]
pub(crate) struct Export {
    /// In the order of their first rows.
    pub orders: Vec<ExportedOrder>,
    /// What was read, skipped and assumed in each sheet.
    pub report: String,
    positions: BTreeMap<Name, usize>,
    machines: Vec<MachineSpec>,
    routings: BTreeMap<Name, Result<Vec<OperationSpec>, String>>,
    descriptions: BTreeMap<Name, Name>,
    has_setups: bool,
    has_quantities: bool,
    has_connections: bool,
}

/// The name that is meant. One sheet may have lost the case or the leading zeros that another has kept.
fn lookup<'a>(known: impl Iterator<Item = &'a Name> + Clone, name: &str) -> Option<&'a Name> {
    let plain = |name: &str| identity(name).trim_start_matches('0').to_owned();
    known.clone().find(|it| ***it == *name).or_else(|| {
        let wanted = plain(name);
        let mut alike = known.filter(|it| plain(it) == wanted);
        alike.next().filter(|first| alike.all(|other| other == *first))
    })
}

fn is_yes(cell: &str) -> bool {
    ["yes", "y", "x", "true", "ja", "j", "wahr"].contains(&&*titles::key(cell))
}

/// The rows that have this name in each group, in the order of their first.
fn grouped<'r>(
    rows: &[&'r Record],
    columns: &Columns<'_>,
    field: Field,
    report: &mut Report,
) -> Vec<(Name, Vec<&'r Record>)> {
    let (mut groups, mut positions) = (Vec::<(Name, Vec<&Record>)>::new(), BTreeMap::new());
    for &record in rows {
        let has_work = [Field::Operation, Field::Centre].iter().all(|&it| !columns.cell(record, it).is_empty());
        let name = match (columns.cell(record, field), groups.last()) {
            ("", Some((above, _))) if has_work && columns.cell(record, Field::Item).is_empty() => {
                report.repaired.add("has an operation alone, which goes with the row above", record.line, "");
                above.clone()
            }
            (name, _)
                if ["total", "totals", "sum", "summe", "gesamt"].contains(&&*titles::key(name))
                    || check_name("", name).is_err() =>
            {
                report.skipped.add(
                    if field == Field::Order { "names no order" } else { "names no item" },
                    record.line,
                    name,
                );
                continue;
            }
            (name, _) => Name::from(name),
        };
        let position = *positions.entry(name.clone()).or_insert(groups.len());
        groups.extend((position == groups.len()).then(|| (name, Vec::new())));
        groups[position].1.push(record);
    }
    groups
}

impl Export {
    pub fn read(sheets: &[Sheet], options: &Options) -> Result<Export, Error> {
        let (mut export, mut told) = (Export::default(), Vec::new());
        for (field, name) in options.columns.iter().filter(|(_, name)| !name.is_empty()) {
            let mut attempts = sheets.iter().map(|sheet| titles::named(&sheet.table.header.cells, name));
            if let (Some(Err(cause)), false) = (attempts.clone().next(), attempts.any(|it| it.is_ok())) {
                return Err(Error::new(format!("the column for the {}: {cause}", format!("{field:?}").to_lowercase())));
            }
        }
        for sheet in sheets {
            let (Sheet { place, table }, header) = (sheet, &sheet.table.header);
            let columns = Columns::find(&header.cells, &options.columns)
                .map_err(|cause| Error::new(format!("{place}: line {}: {cause}", header.line)))?;
            match columns.kind() {
                Some(kind) => told.push((kind, sheet, columns)),
                None => _ = writeln!(export.report, "{place}: not used, as {}", why_unused(table)),
            }
        }
        if told.is_empty() {
            return Err(Error::new(export.report.trim_end()));
        }
        told.sort_by_key(|&(kind, ..)| kind);
        for (kind, Sheet { place, table }, mut columns) in told {
            columns.keep_for(kind);
            let mut report = Report { readings: columns.describe(), ..table.report() };
            export
                .read_sheet(kind, place, table, &columns, options, &mut report)
                .map_err(|cause| Error::new(format!("{place}: {cause}")))?;
            let what = ["machines", "routings", "orders", "orders with their operations"][kind as usize];
            let _ = write!(export.report, "{place}: {what}. {report}");
        }
        let closed = export.orders.iter().filter(|order| order.is_closed).count();
        export
            .report
            .extend((closed > 0).then(|| format!("Orders that the ERP has finished or cancelled: {closed}\n")));
        Ok(export)
    }

    pub fn open_orders(&self) -> impl Iterator<Item = &ExportedOrder> {
        self.orders.iter().filter(|order| !order.is_closed)
    }

    fn read_sheet(
        &mut self,
        kind: Kind,
        place: &str,
        table: &Table,
        columns: &Columns<'_>,
        options: &Options,
        report: &mut Report,
    ) -> Result<(), String> {
        let mut rows = Vec::new();
        for record in &table.records {
            match table.misfit(record) {
                // Its order or routing would be wrong without it.
                Some(cause) if record.cells != table.header.cells => {
                    return Err(format!("line {}: the row {cause}", record.line));
                }
                Some(cause) => report.skipped.add(cause, record.line, ""),
                None => rows.push(record),
            }
            let [item, description] = [Field::Item, Field::Description].map(|field| columns.cell(record, field));
            if !description.is_empty() && check_name("", description).is_ok() {
                self.descriptions.entry(item.into()).or_insert_with(|| description.into());
            }
        }
        self.has_setups |= columns.has(Field::Setup);
        self.has_quantities |= columns.has(Field::Quantity);
        self.has_connections |= columns.has(Field::Connection) || columns.has(Field::Manual);
        let times = columns.has(Field::Time).then(|| Times::of(table, columns, options, report)).transpose()?;
        match (kind, &times) {
            (Kind::Machines, _) => machines::read(&rows, columns, report, &mut self.machines),
            (Kind::Routings, Some(times)) => {
                for (item, rows) in grouped(&rows, columns, Field::Item, report) {
                    let operations =
                        routings::operations(&rows, columns, times, report).map_err(|it| format!("{place}, {it}"));
                    if self
                        .routings
                        .insert(item.clone(), operations.map(|all| all.into_iter().map(|it| it.0).collect()))
                        .is_some()
                    {
                        return Err(format!("line {}: item `{item}` has a routing in another sheet too", rows[0].line));
                    }
                }
            }
            _ => {
                let reader = orders::Reader::new(table, columns, options, report)?;
                report.readings.extend(
                    (!self.has_quantities).then(|| "No column has a quantity, so each order is one piece".into()),
                );
                for (id, rows) in grouped(&rows, columns, Field::Order, report) {
                    let order = self.order_named(id, format!("{place}, line {}", rows[0].line));
                    let outcome = read_order(order, &rows, (columns, &reader, times.as_ref()), report);
                    order.fault = order.fault.take().or(outcome.err());
                }
            }
        }
        Ok(())
    }

    fn order_named(&mut self, id: Name, place: String) -> &mut ExportedOrder {
        let position = *self.positions.entry(id.clone()).or_insert(self.orders.len());
        self.orders.extend((position == self.orders.len()).then(|| ExportedOrder {
            id,
            place,
            ..ExportedOrder::default()
        }));
        &mut self.orders[position]
    }
}

fn read_order(
    order: &mut ExportedOrder,
    rows: &[&Record],
    (columns, reader, times): (&Columns<'_>, &orders::Reader<'_>, Option<&Times<'_>>),
    report: &mut Report,
) -> Result<(), String> {
    reader.read(rows, order, report)?;
    let Some(times) = times else {
        rows[1..].iter().for_each(|row| report.skipped.add("repeats an order", row.line, &order.id));
        order.done.extend(reader.through(rows[0])?.map(|through| (None, through)));
        return Ok(());
    };
    let operations = routings::operations(rows, columns, times, report)?;
    for (operation, row) in &operations {
        // Beside a current operation, each row repeats the order's count.
        let id = Some(operation.id.clone()).filter(|_| !columns.has(Field::Current));
        let is_current =
            id.is_some() || order.current.as_ref().is_some_and(|it| lookup([&operation.id].into_iter(), it).is_some());
        order.done.extend(reader.through(row)?.filter(|_| is_current).map(|through| (id, through)));
    }
    order.operations = operations.into_iter().map(|(operation, _)| operation).collect();
    Ok(())
}

fn why_unused(table: &Table) -> String {
    match table.has_header {
        true => format!(
            "its columns are not those of orders (order, item), routings (item, work centre, time) or machines: {}",
            titles::listed(&table.header.cells)
        ),
        false => format!("line {} has values and no titles; add a header", table.header.line),
    }
}
