//! What `level` prints. Amounts of work are in hours.

use serde::Serialize;

use crate::cli::output::Printable;
use crate::cli::table::aligned;
use crate::formats::csv_output::csv_text;
use crate::model::{Name, Span};
use crate::solve::levelling::{Levelled, OpenWork, Terms};

const HEADER: [&str; 8] = ["resource", "from", "until", "capacity", "load", "extra", "cost", "people"];

#[derive(Serialize)]
pub(super) struct Report<'a> {
    feasible: bool,
    cost: f64,
    lower_bound: f64,
    gap: f64,
    optimal: bool,
    start: String,
    deadline: String,
    size: usize,
    /// Of each machine and resource that has work.
    periods: Vec<Row<'a>>,
    operations: Vec<Operation<'a>>,
}

#[derive(Serialize)]
struct Row<'a> {
    resource: &'a str,
    period: usize,
    from: String,
    until: String,
    capacity: f64,
    load: f64,
    extra: f64,
    cost: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    people: Option<u64>,
}

#[derive(Serialize)]
struct Operation<'a> {
    order: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    piece: Option<usize>,
    operation: &'a str,
    /// In seconds from the start.
    start: f64,
    end: f64,
    work: Vec<Work<'a>>,
}

#[derive(Serialize)]
struct Work<'a> {
    resource: &'a str,
    period: usize,
    hours: f64,
}

/// The sum turns a negative zero into a plain one.
fn rounded(number: f64, decimals: i32) -> f64 {
    (number * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals) + 0.0
}

fn hours(work: f64) -> f64 {
    rounded(work / 3_600_000.0, 9)
}

impl<'a> Report<'a> {
    pub fn new(names: &[&'a Name], terms: &Terms, work: &OpenWork<'a>, size: usize, levelled: &Levelled) -> Report<'a> {
        let (case, balances) = (&work.case, levelled.allocation.balances(&work.case));
        let mut periods = Vec::new();
        for (supply, balances) in balances.iter().enumerate().filter(|(_, all)| all.iter().any(|it| it.load >= 0.5)) {
            for (period, balance) in balances.iter().enumerate() {
                let (from, until) = case.bounds(period);
                periods.push(Row {
                    resource: names[supply],
                    period: period + 1,
                    from: (terms.start + Span(from)).to_string(),
                    until: (terms.start + Span(until)).to_string(),
                    capacity: hours(case.supplies[supply].capacities[period]),
                    load: hours(balance.load),
                    extra: hours(balance.extra),
                    cost: rounded(balance.cost, 9),
                    people: balance.people.map(|people| people as u64),
                });
            }
        }
        let operations = work.tasks.iter().zip(&levelled.allocation.runs).map(|(task, run)| {
            let work = run.uses.iter().map(|it| Work {
                resource: names[it.supply],
                period: it.period + 1,
                hours: hours(it.work),
            });
            Operation {
                order: &task.order.terms.id,
                piece: task.piece(),
                operation: &task.step.id,
                start: rounded(run.start / 1000.0, 3),
                end: rounded(run.end / 1000.0, 3),
                work: work.filter(|work| work.hours > 0.0).collect(),
            }
        });
        Report {
            feasible: true,
            cost: rounded(levelled.cost, 9),
            lower_bound: rounded(levelled.lower_bound, 9),
            gap: if levelled.is_optimal() { 0.0 } else { 1.0 - levelled.lower_bound / levelled.cost },
            optimal: levelled.is_optimal(),
            start: terms.start.to_string(),
            deadline: terms.deadline.to_string(),
            size,
            periods,
            operations: operations.collect(),
        }
    }

    fn cells(&self, is_shown: impl Fn(&Row<'_>) -> bool, decimals: i32) -> Vec<Vec<String>> {
        let columns = HEADER.len() - usize::from(self.periods.iter().all(|row| row.people.is_none()));
        let rows = self.periods.iter().filter(|row| is_shown(row)).map(|row| {
            let numbers = [row.capacity, row.load, row.extra, row.cost].map(|it| rounded(it, decimals).to_string());
            let labels = [row.resource, &row.from, &row.until].map(str::to_owned);
            labels.into_iter().chain(numbers).chain(row.people.map(|people| people.to_string())).collect()
        });
        [HEADER.map(str::to_owned)[..columns].to_vec()].into_iter().chain(rows).collect()
    }
}

impl Printable for Report<'_> {
    fn json(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }

    fn csv(&self) -> String {
        csv_text(self.cells(|_| true, 6))
    }

    /// Only the periods that need something extra.
    fn table(&self) -> String {
        match &self.cells(|row| row.extra > 0.0, 3)[..] {
            [_] => self.verdict(),
            rows => format!("{}\n{}", aligned(rows), self.verdict()),
        }
    }

    fn verdict(&self) -> String {
        let extra: f64 = self.periods.iter().map(|row| row.extra).sum();
        if extra <= 0.0 {
            return format!("no extra capacity is needed to finish by {}", self.deadline);
        }
        let proof = match self.optimal {
            true => "optimal".into(),
            false => format!("not proven: lower bound {}, gap {:.1}%", rounded(self.lower_bound, 3), 100.0 * self.gap),
        };
        format!(
            "{} h extra to finish by {}, at a cost of {} ({proof})",
            rounded(extra, 3),
            self.deadline,
            rounded(self.cost, 3)
        )
    }
}
