//! A production log, turned into a plant and its orders.

mod columns;
mod entries;
mod history;

mod learning;

#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

use columns::Columns;
pub(crate) use columns::Role;
use history::Order;
use learning::Experience;

use super::sheet::instants::{Calendar, date_order_of};
use super::sheet::spellings::identity;
use super::sheet::stamp::Stamp;
use super::sheet::{Notation, Report, Table};
use super::workload::{Workload, plant_name};
use crate::model::{MachineSpec, Name, Objective, PlantSpec, Release, Span, Time, When, zone_name};

/// What a log does not say about itself.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    /// A title, a number from 1, or nothing to leave the column out.
    pub columns: BTreeMap<Role, String>,
    pub notation: Notation,
    pub zone: Option<jiff::tz::TimeZone>,
    pub arrivals: Arrivals,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Arrivals {
    /// As offsets from the first order, to be played on any day
    #[default]
    Relative,
    /// At the logged instants
    Logged,
    /// All at once
    None,
}

impl Options {
    /// How many of these titles mean something in a log.
    pub fn recognised(&self, titles: &[String]) -> usize {
        columns::recognised(titles, &self.columns)
    }

    /// Whether its rows say when the work was done: by the time of day, or by a title.
    pub fn has_bookings(&self, table: &Table) -> bool {
        let Ok(columns) = Columns::find(&table.header.cells, &self.columns) else { return false };
        let title = columns.title(Role::End).to_lowercase();
        let is_timed = |cell: &str| cell.contains(':') && Stamp::parse(cell).is_none_or(|it| !it.is_at_midnight());
        title.contains("actual")
            || title.starts_with("ist")
            || table.records.iter().any(|record| is_timed(columns.cell(&record.cells, Role::End)))
    }

    /// `cells` are all that hold dates, with their lines.
    pub(super) fn calendar(&self, cells: &[(usize, String)], report: &mut Report) -> Result<Calendar, String> {
        let order = date_order_of(cells, self.notation.date_order, report)?;
        Calendar::of_log(cells, order, self.zone.as_ref(), self.arrivals == Arrivals::Logged, report)
    }
}

#[cfg(any(test, fuzzing))]
pub(crate) fn parse(text: &str, name: &str, options: &Options) -> Result<(Workload, Report), String> {
    read(&Table::read(text, &|titles| options.recognised(titles))?, name, options)
}

/// `name` becomes the plant's.
pub(crate) fn read(table: &Table, name: &str, options: &Options) -> Result<(Workload, Report), String> {
    let header_line = table.header.line;
    let columns = Columns::find(&table.header.cells, &options.columns).map_err(|cause| match table.has_header {
        true => format!("line {header_line}: {cause}"),
        false => format!("line {header_line} has values and no titles, so columns go by their numbers: {cause}"),
    })?;
    let mut report = Report { readings: columns.describe(), ..table.report() };
    let entries = entries::read(table, &columns, options, &mut report)?;
    if entries.is_empty() {
        return Err(match report.skipped.commonest() {
            Some(finding) => format!("no row is usable; {finding}"),
            None => format!("line {header_line}: no rows follow the header"),
        });
    }
    let orders = history::orders(entries, &mut report);
    let kept: BTreeSet<String> = orders.iter().map(|order| identity(&order.id)).collect();
    note_lost_orders(table, &columns, kept, &mut report);
    Ok((workload(name, &orders, options, &mut report), report))
}

fn note_lost_orders(table: &Table, columns: &Columns, mut known: BTreeSet<String>, report: &mut Report) {
    for record in table.records.iter().filter(|record| record.cells != table.header.cells) {
        let [order, machine] = [Role::Order, Role::Machine].map(|role| columns.cell(&record.cells, role));
        if !order.is_empty() && !machine.is_empty() && known.insert(identity(order)) {
            report.noted.add("belongs to an order that is left out, as none of its rows is usable", record.line, order);
        }
    }
}

fn workload(name: &str, orders: &[Order], options: &Options, report: &mut Report) -> Workload {
    let (arrivals, zone) = (options.arrivals, options.zone.as_ref());
    let experience = Experience::of(orders);
    let (products, sharing): (Vec<_>, Vec<_>) = learning::shared_routings(orders).into_iter().unzip();
    let sharing: BTreeSet<&Name> = sharing.iter().flatten().map(|order| &order.id).collect();
    let first_arrival = orders.iter().filter_map(|order| order.arrival).min();
    let mut releases = Vec::new();
    for order in orders {
        // The instant of the log that playing the orders starts at. Without arrivals, each keeps its time allowed.
        let origin = match arrivals {
            Arrivals::Relative => first_arrival,
            Arrivals::Logged => None,
            Arrivals::None => order.arrival,
        };
        let mut when = |instant: Time| {
            let Some(offset) = origin.map(|origin| instant - origin) else { return When::At(instant) };
            let possible = offset.clamp(Span::ZERO, Span::LONGEST);
            if possible != offset {
                report.repaired.add("has a date before the start or over ten years after, moved there", order.line, "");
            }
            When::After(possible)
        };
        let product = order.product.clone().filter(|_| sharing.contains(&order.id));
        releases.push(Release {
            order: order.id.clone(),
            operations: product.is_none().then(|| experience.routing(order)),
            product,
            release_at: order.arrival.filter(|_| arrivals != Arrivals::None).map(&mut when),
            due: order.due.map(&mut when),
            priority: order.priority,
            ..Release::default()
        });
    }
    if orders.iter().any(|order| order.priority.is_some()) {
        report.readings.push("Priorities are weights: a higher number counts more".into());
    }
    let operations = orders.iter().flat_map(|order| &order.operations);
    let machines: BTreeSet<&Name> = operations.flat_map(|operation| operation.work_by_machine.keys()).collect();
    let plant = PlantSpec {
        name: plant_name(name),
        objective: objective(&releases),
        zone: zone.map(|zone| zone_name(zone).into()),
        machines: machines.into_iter().map(|id| MachineSpec { id: id.clone(), ..MachineSpec::default() }).collect(),
        products,
        ..PlantSpec::default()
    };
    Workload { plant, orders: releases }
}

/// With arrivals, the makespan says little more than when the last order came.
fn objective(orders: &[Release]) -> Objective {
    if orders.iter().any(|order| order.due.is_some()) {
        Objective::Tardiness
    } else if orders.iter().any(|order| order.release_at.is_some()) {
        Objective::FlowTime
    } else {
        Objective::Makespan
    }
}
