//! The last stage of planning one state where durations are uncertain: the set of plans, and the choice from it.

use std::sync::Arc;

use serde::Serialize;

use super::Settings;
use super::local::{Robust, Solution};
use crate::dispatch::Sequences;
use crate::model::Selection;
use crate::process::compact::Problem;
use crate::process::{Booking, Outcome, State};
use crate::stability::sample::{SCENARIOS, best_of_each, mean, merit};

/// For each task, the steps in a round. A round without gain is the last.
const STEPS_IN_ROUND: u64 = 50;
const STEPS_FOR_RIVAL: u64 = 500;

#[derive(Debug, Serialize)]
pub(crate) struct Sample {
    pub scenarios: usize,
    pub best_on_the_sample_by: Selection,
    /// The selected one comes first.
    pub plans: Vec<Rated>,
}

/// Of the objective over the scenarios, in seconds or money.
#[derive(Debug, Serialize)]
pub(crate) struct Rated {
    pub mean: f64,
    pub worst_regret: f64,
    /// In how many scenarios no other plan is better.
    pub best_in: usize,
}

/// The plan that is printed has the expected durations, and with those no plan of the set is worse than `ceiling`.
pub(super) fn select(
    state: &State,
    first: &[Booking],
    ceiling: Outcome,
    settings: &Settings,
    is_interrupted: &dyn Fn() -> bool,
) -> (Sequences, Sample) {
    let (problem, spec) = (Arc::new(Problem::booked(state, first)), &state.plant().spec.planner);
    let untouched = || {
        let mut robust = Robust::new(&problem, &Solution::booked(&problem), settings.seed);
        robust.ceiling = Some(ceiling);
        robust
    };
    let mut robust = untouched();
    let first_mean = robust.mean();
    let mut steps_left = settings.budget.steps_left(0);
    let stop = || is_interrupted() || settings.budget.is_out_of_time();
    loop {
        let (before, steps) = (robust.mean(), steps_left.min(STEPS_IN_ROUND * problem.size() as u64));
        robust.polish(steps, &stop);
        steps_left -= steps;
        if !robust.mean().beats(before, 0.0) {
            break;
        }
    }
    if !robust.mean().beats(first_mean, 0.0) {
        robust = untouched();
    }
    let set = robust.set(spec, STEPS_FOR_RIVAL, &|| settings.budget.with_grace().is_out_of_time());
    let (best, unit) = (best_of_each(set.iter().map(|(_, scores)| scores)), problem.goal.unit());
    let rounded = |objective: f64| (objective / unit * 1000.0).round() / 1000.0;
    let plans = set.iter().map(|(_, scores)| Rated {
        mean: rounded(mean(scores).objective),
        worst_regret: rounded(merit(Selection::Regret, scores, &best).objective),
        best_in: scores.iter().zip(&best).filter(|(own, best)| own == best).count(),
    });
    let sample = Sample { scenarios: SCENARIOS, best_on_the_sample_by: spec.select, plans: plans.collect() };
    (set[0].0.sequences(&problem, state.next_order()), sample)
}
