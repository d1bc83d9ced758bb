//! The process without a plant: every run takes its expected time, and nothing breaks.

use super::{Start, State};
use crate::model::{Span, Time};

/// A task's place in a trajectory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Booking {
    pub start: Start,
    /// When it is assigned, which is when its setup begins.
    pub from: Time,
    pub setup: Span,
    pub until: Time,
}

impl State {
    pub fn make_all_ready(&mut self) {
        (0..self.stations.len()).for_each(|machine| self.make_ready(machine));
    }

    /// The run that a start has just begun.
    pub fn booking(&self, start: Start) -> Option<Booking> {
        let run = self.stations[start.machine].facts.run?;
        Some(Booking { start, from: run.since, setup: run.effort.setup, until: run.nominal_end() })
    }

    /// Goes to the next end of a run or the next timer. False if nothing will ever happen.
    pub fn run_to_next_event(&mut self) -> bool {
        let ends = self.stations.iter().filter_map(|station| Some(station.facts.run?.nominal_end()));
        let Some(next) = ends.chain(self.next_timer()).min() else { return false };
        self.advance(next);
        for machine in 0..self.stations.len() {
            if self.stations[machine].facts.run.is_some_and(|run| run.nominal_end() <= self.now) {
                self.finish(machine);
            }
        }
        self.notices.clear();
        true
    }
}
