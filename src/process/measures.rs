//! The objectives and the shop floor measures. Throughput, cycle time and work in process are Framinan and Leisten's.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::State;
use super::order::Terms;
use crate::model::{Objective, Span, Time};

/// Sums over all that has closed. Times are in seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Totals {
    pub since: Time,
    pub finished_orders: u64,
    pub cancelled_orders: u64,
    pub finished_operations: u64,
    pub late_orders: u64,
    pub missed_deadlines: u64,
    pub last_finish: Time,
    pub cycle_time: f64,
    /// What cancelled orders spent in the plant, which counts as work in process only.
    pub cancelled_time: f64,
    pub weighted_flow_time: f64,
    pub tardiness: f64,
    pub weighted_tardiness: f64,
    pub past_deadlines: f64,
    /// Ended runs over the idle rate, and the idle rate up to `priced_until`.
    pub cost: f64,
    pub priced_until: Time,
    #[serde(default)]
    pub scrapped_pieces: u64,
    #[serde(default)]
    pub departures: u64,
    #[serde(default)]
    pub exceeded_waits: u64,
}

impl From<Time> for Totals {
    fn from(since: Time) -> Totals {
        Totals { since, last_finish: since, priced_until: since, ..Totals::default() }
    }
}

fn seconds_past(limit: Option<Time>, now: Time) -> f64 {
    limit.map_or(Span::ZERO, |limit| (now - limit).max(Span::ZERO)).seconds()
}

impl Totals {
    pub(super) fn close(&mut self, terms: &Terms, now: Time) {
        let in_plant = seconds_past(Some(terms.release_at), now);
        if terms.cancelled {
            self.cancelled_orders += 1;
            self.cancelled_time += in_plant;
            return;
        }
        let (tardiness, past_deadline) = (seconds_past(terms.due, now), seconds_past(terms.deadline, now));
        self.finished_orders += 1;
        self.late_orders += u64::from(tardiness > 0.0);
        self.missed_deadlines += u64::from(past_deadline > 0.0);
        self.last_finish = now;
        self.cycle_time += in_plant;
        self.weighted_flow_time += terms.priority * in_plant;
        self.tardiness += tardiness;
        self.weighted_tardiness += terms.priority * tardiness;
        // Plans are compared by this first, so the order of the sum must not show in its last bit.
        self.past_deadlines = ((self.past_deadlines + past_deadline) * 1000.0).round() / 1000.0;
    }
}

/// Since the state began.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Measures {
    pub finished_orders: u64,
    pub cancelled_orders: u64,
    pub finished_operations: u64,
    pub late_orders: u64,
    pub missed_deadlines: u64,
    pub scrapped_pieces: u64,
    pub departures: u64,
    pub exceeded_waits: u64,
    pub work_in_process: usize,
    pub mean_work_in_process: f64,
    pub throughput_per_hour: f64,
    pub mean_cycle_time_seconds: f64,
    pub mean_tardiness_seconds: f64,
    pub utilisation: f64,
    pub idle_seconds: f64,
    pub cost: f64,
}

/// How good a finished trajectory is. Keeping deadlines comes before the objective.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Outcome {
    pub past_deadlines: f64,
    /// Seconds, or money for the cost objective.
    pub objective: f64,
}

impl Outcome {
    /// Whether it is better by more than sums in another order could differ.
    pub fn beats(self, other: Outcome) -> bool {
        let is_less = |a: f64, b: f64| a < b - 1e-7 - 1e-12 * b.abs();
        is_less(self.past_deadlines, other.past_deadlines)
            || !is_less(other.past_deadlines, self.past_deadlines) && is_less(self.objective, other.objective)
    }
}

impl State {
    pub fn totals(&self) -> &Totals {
        &self.totals
    }

    /// A machine costs its idle rate whenever it is neither setting up nor working.
    pub fn cost(&self) -> f64 {
        let running = self.stations.iter().zip(&self.plant.machines).filter_map(|(station, machine)| {
            let (setup, working) = station.spent(self.now)?;
            Some(machine.cost_over_idle(setup, working))
        });
        self.totals.cost + running.sum::<f64>() + self.plant.idle_rate * (self.now - self.totals.priced_until).hours()
    }

    /// The cost so far, and what the runs under way will add beyond standing idle.
    pub fn committed_cost(&self) -> f64 {
        let to_come = self.stations.iter().zip(&self.plant.machines).filter_map(|(station, machine)| {
            let run = station.facts.run?;
            let (setup, working) = station.spent(self.now)?;
            Some(machine.cost_over_idle(run.effort.setup - setup, run.effort.work.midpoint() - working))
        });
        self.cost() + to_come.sum::<f64>()
    }

    /// Counts closed orders only, so it is final once none is open.
    pub fn outcome(&self) -> Outcome {
        let objective = match self.plant.spec.objective {
            Objective::Makespan => (self.totals.last_finish - self.totals.since).seconds(),
            Objective::Tardiness => self.totals.weighted_tardiness,
            Objective::FlowTime => self.totals.weighted_flow_time,
            Objective::Cost => self.cost(),
            Objective::IdleTime => self.stations.iter().map(|station| station.idle_time_with_head().seconds()).sum(),
        };
        Outcome { past_deadlines: self.totals.past_deadlines, objective }
    }

    /// The share of the machines' time that they have worked, closed hours included.
    pub fn working_share(&self) -> f64 {
        let present: f64 = self.stations.iter().map(|station| (self.now - station.facts.joined).seconds()).sum();
        let working: f64 = self.stations.iter().map(|station| station.usage(self.now).working.seconds()).sum();
        if present > 0.0 { working / present } else { 0.0 }
    }

    pub fn measures(&self) -> Measures {
        let (totals, now) = (&self.totals, self.now);
        let ratio = |part: f64, whole: f64| if whole > 0.0 { part / whole } else { 0.0 };
        let released = self.orders.values().filter(|order| order.terms.release_at <= now);
        let open_time: f64 = released.clone().map(|order| (now - order.terms.release_at).seconds()).sum();
        let (mut present, mut working, mut idle, mut by_calendar) = (0.0, 0.0, 0.0, BTreeMap::new());
        for (station, machine) in self.stations.iter().zip(&self.plant.spec.machines) {
            let (facts, usage) = (&station.facts, station.usage(now));
            let open_time = || station.open_time(facts.joined, now);
            let open = match &machine.calendar {
                // Going through years of shifts once is enough.
                Some(id) if facts.windows.is_empty() => {
                    *by_calendar.entry((id, facts.joined)).or_insert_with(open_time)
                }
                _ => open_time(),
            };
            present += open.max(usage.working + usage.setup).seconds();
            working += usage.working.seconds();
            idle += (open - usage.working - usage.setup - usage.down).max(Span::ZERO).seconds();
        }
        let (elapsed, finished) = (now - totals.since, totals.finished_orders as f64);
        Measures {
            finished_orders: totals.finished_orders,
            cancelled_orders: totals.cancelled_orders,
            finished_operations: totals.finished_operations,
            late_orders: totals.late_orders,
            missed_deadlines: totals.missed_deadlines,
            scrapped_pieces: totals.scrapped_pieces,
            departures: totals.departures,
            exceeded_waits: totals.exceeded_waits,
            work_in_process: released.count(),
            mean_work_in_process: ratio(totals.cycle_time + totals.cancelled_time + open_time, elapsed.seconds()),
            throughput_per_hour: ratio(finished, elapsed.hours()),
            mean_cycle_time_seconds: ratio(totals.cycle_time, finished),
            mean_tardiness_seconds: ratio(totals.tardiness, finished),
            utilisation: ratio(working, present),
            idle_seconds: idle,
            cost: self.cost(),
        }
    }
}
