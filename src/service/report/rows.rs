//! A report as JSON and as CSV. Lengths of time are in seconds.

use std::sync::Arc;

use jiff::tz::TimeZone;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::{Tallies, Timed};
use crate::engine::FinishedOrder;
use crate::formats::csv_output::csv_text;
use crate::model::{Name, Plant, Span, Time, zone_name};

#[derive(Serialize)]
pub(crate) struct Report {
    pub plant: Name,
    #[serde(serialize_with = "by_name")]
    pub zone: TimeZone,
    #[serde(serialize_with = "instant")]
    pub since: Time,
    #[serde(serialize_with = "instant")]
    pub until: Time,
    /// If that is after the period was to begin.
    pub journal_begins: Option<String>,
    pub orders_finished: u64,
    pub orders_late: u64,
    /// Of the finished orders.
    pub good: u64,
    /// At any operation.
    pub scrap: u64,
    /// The machine that worked and set up for most of its open hours.
    pub bottleneck: Option<Name>,
    pub machines: Vec<MachineRow>,
    /// The longest first.
    pub downtime: Vec<DowntimeRow>,
    /// Those that are furthest off first.
    pub times: Vec<TimeRow>,
    #[serde(serialize_with = "as_views")]
    pub orders: Vec<Arc<FinishedOrder>>,
}

#[derive(Serialize)]
pub(crate) struct MachineRow {
    pub machine: Name,
    pub work_centre: Option<Name>,
    pub open: f64,
    pub working: f64,
    pub setup: f64,
    pub down: f64,
    pub idle: f64,
    /// Working and setup, as a share of the open hours.
    pub load: f64,
    pub good: u64,
    pub scrap: u64,
}

#[derive(Serialize)]
pub(crate) struct DowntimeRow {
    pub reason: Option<Name>,
    pub machine: Name,
    pub count: u64,
    pub down: f64,
}

#[derive(Serialize)]
pub(crate) struct TimeRow {
    pub item: Option<Name>,
    pub operation: Name,
    pub machine: Name,
    pub count: u64,
    pub quantity: u64,
    pub planned: f64,
    pub real: f64,
}

fn instant<S: Serializer>(time: &Time, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(time)
}

fn as_views<S: Serializer>(orders: &[Arc<FinishedOrder>], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(orders.iter().map(|order| order.view()))
}

fn instant_in(value: &Value) -> Option<Time> {
    Time::parse(value.as_str()?).ok()
}

fn by_name<S: Serializer>(zone: &TimeZone, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&zone_name(zone))
}

const COLUMNS: &str = "kind order item operation machine reason count quantity good scrap due end late open working setup down idle load planned real";

impl Report {
    pub(super) fn new(
        plant: &Plant,
        [since, until]: [Time; 2],
        journal_begins: Option<Time>,
        tallies: Tallies,
    ) -> Report {
        let Tallies { accounts, orders, finished, late, good, scrap, times } = tallies;
        let mut accounts = Vec::from_iter(accounts.by_machine);
        accounts.sort_by_key(|(_, account)| account.position);
        let machines = Vec::from_iter(accounts.iter().map(|(id, it)| {
            let busy = it.usage.working + it.usage.setup;
            MachineRow {
                machine: id.clone(),
                work_centre: it.work_centre.clone(),
                open: it.open.seconds(),
                working: it.usage.working.seconds(),
                setup: it.usage.setup.seconds(),
                down: it.usage.down.seconds(),
                idle: (it.open - busy - it.usage.down).max(Span::ZERO).seconds(),
                load: (1000.0 * busy.0 as f64 / it.open.max(busy).0.max(1) as f64).round() / 1000.0,
                good: it.good,
                scrap: it.scrap,
            }
        }));
        let mut downtime = Vec::from_iter(accounts.iter().flat_map(|(machine, it)| {
            it.downtime.iter().map(|(reason, &(time, count))| DowntimeRow {
                reason: reason.clone(),
                machine: machine.clone(),
                count,
                down: time.seconds(),
            })
        }));
        downtime.sort_by(|one, other| other.down.total_cmp(&one.down));
        let mut times = Vec::from_iter(times.into_iter().map(|((item, operation, machine), sum)| {
            let Timed { runs: count, pieces: quantity, planned, real } = sum;
            TimeRow { item, operation, machine, count, quantity, planned: planned.seconds(), real: real.seconds() }
        }));
        times.sort_by(|one, other| (other.real - other.planned).abs().total_cmp(&(one.real - one.planned).abs()));
        let busy = machines.iter().rev().filter(|it| it.working + it.setup > 0.0);
        Report {
            plant: plant.spec.name.clone(),
            zone: plant.clock_zone(),
            since,
            until,
            journal_begins: journal_begins.map(|it| it.to_string()),
            orders_finished: finished,
            orders_late: late,
            good,
            scrap,
            bottleneck: busy.max_by(|one, other| one.load.total_cmp(&other.load)).map(|it| it.machine.clone()),
            machines,
            downtime,
            times,
            orders,
        }
    }

    /// One table, as a second header would break whatever reads it. The first column tells its rows apart.
    pub fn csv(&self) -> String {
        let totals = json!([{"count": self.orders_finished, "good": self.good, "scrap": self.scrap}]);
        let parts = [
            ("finished", totals),
            ("late", json!([{"count": self.orders_late}])),
            ("bottleneck", json!(self.bottleneck.iter().map(|it| json!({"machine": it})).collect::<Value>())),
            ("machine", json!(self.machines)),
            ("downtime", json!(self.downtime)),
            ("time", json!(self.times)),
            ("order", self.orders.iter().map(|order| order.view()).collect()),
        ];
        let rows = parts.iter().flat_map(|(kind, rows)| {
            rows.as_array().into_iter().flatten().map(move |row| {
                let cell = |column: &str| match (column, &row[column]) {
                    ("kind", _) => kind.to_string(),
                    ("due" | "end", instant) => {
                        instant_in(instant).map(|it| it.spelt_in(&self.zone)).unwrap_or_default()
                    }
                    (_, Value::String(text)) => text.clone(),
                    (_, number) => number.as_f64().map(|it| it.to_string()).unwrap_or_default(),
                };
                COLUMNS.split(' ').map(cell).collect()
            })
        });
        csv_text([COLUMNS.split(' ').map(String::from).collect()].into_iter().chain(rows))
    }
}
