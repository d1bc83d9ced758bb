//! The process without a plant: every run takes its expected time, and nothing breaks.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::constraints::Constraints;
use super::{Availability, Effort, Outage, Start, State, Tally, TaskRef, TaskView};
use crate::model::{Interval, MachineIx, Span, Time};

/// A task's place in a trajectory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Booking {
    pub start: Start,
    /// When it is assigned, which is when its setup begins.
    pub from: Time,
    pub setup: Span,
    pub until: Time,
    pub pieces: u32,
}

impl State {
    pub fn make_all_ready(&mut self) {
        (0..self.stations.len()).for_each(|machine| self.make_ready(machine));
        (0..self.vehicles().len()).for_each(|vehicle| self.make_vehicle_ready(vehicle));
    }

    /// The lots of the run that a start has just begun.
    pub fn bookings(&self, Start { machine, .. }: Start) -> impl Iterator<Item = Booking> {
        let facts = &self.stations[machine].facts;
        facts.run.into_iter().flat_map(move |run| {
            facts.lots().map(move |(task, pieces)| {
                let (start, setup) = (Start { machine, task }, run.effort.setup);
                Booking { start, from: run.since, setup, until: run.nominal_end(), pieces }
            })
        })
    }

    /// Cuts a live state loose from its plant. Runs under way end when they are expected to now, a machine with
    /// an alarm gets no more work, and no other falls silent. A pause ends now, and a resource that is down stays so.
    pub fn foresee(&mut self) {
        if std::mem::replace(&mut self.is_foreseen, true) {
            return;
        }
        if self.is_paused {
            self.set_paused(false);
        }
        for resource in Vec::from_iter(self.constraints.sharing.outages.keys().copied()) {
            self.set_outage(resource, Some(Outage { until: None }));
        }
        for machine in 0..self.stations.len() {
            let (now, station) = (self.now, &mut self.stations[machine]);
            station.facts.suggestion = None;
            if station.facts.alarm.is_some() {
                station.facts.availability = Availability::Unheard;
            }
            if let Some(run) = station.facts.run.as_mut().filter(|run| run.since < now) {
                let (length, breaks) = (run.expected_end(now) - run.since, run.effort.breaks[1]);
                (run.effort.work, run.effort.breaks) =
                    (Interval::exactly(length - run.effort.setup - breaks), [breaks; 3]);
                Vec::from_iter(station.facts.lots()).into_iter().for_each(|(task, _)| self.reconsider_successors(task));
            }
            self.watch(machine);
        }
        self.foresee_outside_work();
        self.foresee_vehicles();
        self.recover();
    }

    /// Foresees, with each further run as long as a draw from its interval. The draw is known once the run has begun,
    /// and is the same whenever and wherever that is.
    pub fn sample_durations(&mut self, seed: u64) {
        self.foresee();
        self.sample = Some(seed);
    }

    /// Once durations are sampled, runs also scrap this share of their pieces on average.
    pub fn sample_scrap(&mut self, share: f64) {
        self.sampled_scrap = share;
    }

    fn sampled_tallies(&self, machine: MachineIx) -> Vec<Tally> {
        let Some(seed) = self.sample.filter(|_| self.sampled_scrap > 0.0) else { return Vec::new() };
        let tally = |(task, pieces): (TaskRef, u32)| {
            let chance = 1.0 - libm::pow(1.0 - self.sampled_scrap, f64::from(pieces));
            let has_scrap = Xoshiro256PlusPlus::seed_from_u64(task.seed(!seed)).random::<f64>() < chance;
            let scrap = if has_scrap { (self.sampled_scrap * f64::from(pieces) / chance).round() as u32 } else { 0 };
            Tally { task, good: pieces.saturating_sub(scrap), scrap, rework: None }
        };
        self.stations[machine].facts.lots().map(tally).collect()
    }

    /// A planner knows no draws.
    pub fn expect_durations(&mut self) {
        self.sample = None;
    }

    #[inline]
    pub(super) fn sampled(&self, task: TaskView<'_>, machine: MachineIx, mut effort: Effort) -> Effort {
        if let Some(seed) = self.sample.filter(|_| effort.work.low < effort.work.high) {
            let share = Xoshiro256PlusPlus::seed_from_u64(task.at.seed(seed)).random();
            effort.work = Interval::exactly(effort.work.low + (effort.work.high - effort.work.low).scaled(share));
            Constraints::pause(self, task, machine, &mut effort);
        }
        effort
    }

    fn ends_of_runs(&self) -> impl Iterator<Item = Time> {
        self.stations.iter().filter_map(|station| station.facts.advancing_run()).map(|run| run.nominal_end())
    }

    /// When something next happens that could make another decision possible.
    pub fn next_change(&self) -> Option<Time> {
        let obstacles = self.stations.iter().flat_map(|station| station.facts.ends_of_obstacles());
        let at_machines = obstacles.filter(|&instant| instant > self.now).chain(self.ends_of_runs()).min();
        self.first_news_before(at_machines.unwrap_or(Time::NEVER)).or(at_machines)
    }

    /// Goes to the next end of a run or the next timer. False if nothing will ever happen.
    pub fn run_to_next_event(&mut self) -> bool {
        self.run_to_next_event_or(None)
    }

    /// The same, but no further than `limit`, which counts as an event.
    pub fn run_to_next_event_or(&mut self, limit: Option<Time>) -> bool {
        self.foresee();
        let Some(next) = self.ends_of_runs().chain(self.next_timer()).chain(limit).min() else { return false };
        let before = self.now;
        self.finished.clear();
        self.advance(next);
        let has_come = |instant: Time| before < instant && instant <= next;
        for machine in 0..self.stations.len() {
            let facts = &self.stations[machine].facts;
            if facts.advancing_run().is_some_and(|run| run.nominal_end() <= self.now) {
                self.finish(machine, &self.sampled_tallies(machine));
            } else if matches!(facts.availability, Availability::Down { until: Some(until), .. } if has_come(until)) {
                self.make_ready(machine);
            }
        }
        self.recover();
        self.notices.clear();
        self.begin_turn(true);
        true
    }
}
