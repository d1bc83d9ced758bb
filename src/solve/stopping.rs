//! When an off-line search ends, and how long each of its rounds is.

use std::time::{Duration, Instant};

use super::interface::ShouldStop;
use super::{Budget, Settings, Stop};
use crate::process::Outcome;

const ROUND: Duration = Duration::from_millis(10);

pub(super) struct Stopping<'a> {
    settings: Settings,
    is_interrupted: ShouldStop<'a>,
    pub steps: u64,
    last_improvement: u64,
}

/// Allows for the rounding errors of money.
pub(super) fn tolerating(objective: f64) -> f64 {
    objective + 1e-9 * objective.abs()
}

pub(super) fn reaches(outcome: Outcome, objective: f64) -> bool {
    outcome.past_deadlines == 0.0 && outcome.objective <= tolerating(objective)
}

impl<'a> Stopping<'a> {
    pub fn new(settings: Settings, is_interrupted: ShouldStop<'a>) -> Stopping<'a> {
        Stopping { settings, is_interrupted, steps: 0, last_improvement: 0 }
    }

    pub fn note_improvement(&mut self) {
        self.last_improvement = self.steps;
    }

    /// Any but a proof.
    pub fn reason(&self, best: Outcome) -> Option<Stop> {
        let Settings { budget, good_enough, .. } = self.settings;
        let reasons = [
            (good_enough.is_some_and(|enough| reaches(best, enough)), Stop::GoodEnough),
            ((self.is_interrupted)(), Stop::Interrupted),
            (budget.is_out_of_time(), Stop::Time),
            (budget.steps_left(self.steps) == 0, Stop::Iterations),
            (self.patience_left() == 0, Stop::NoImprovement),
        ];
        reasons.into_iter().find_map(|(holds, reason)| holds.then_some(reason))
    }

    /// `advance` gets the steps that it may take and when to stop, and returns how many it took.
    pub fn round(&mut self, counted_steps: u64, advance: impl FnOnce(u64, ShouldStop<'_>) -> u64) {
        let (steps, slice) = match self.settings.budget {
            Budget::Until(end) => (u64::MAX, Budget::Until(end.min(Instant::now() + ROUND))),
            counted => (counted_steps.min(counted.steps_left(self.steps)), counted),
        };
        let stop = || (self.is_interrupted)() || slice.is_out_of_time();
        self.steps += advance(steps.min(self.patience_left()), &stop);
    }

    fn patience_left(&self) -> u64 {
        self.settings.patience.map_or(u64::MAX, |most| most.saturating_sub(self.steps - self.last_improvement))
    }
}
