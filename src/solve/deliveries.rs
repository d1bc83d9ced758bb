//! The off-line search for the routes of deliveries.

use super::interface::ShouldStop;
use super::stepwise::{STEPS_IN_ROUND, further_seeds, side_by_side};
use super::stopping::Stopping;
use super::{Settings, Stop};
use crate::dispatch::fleet::routing::{Problem, Search, Solution};
use crate::process::{Outcome, RouteReason, State};

/// The share of the budget that goes to trips from one depot.
const SEEDING: f64 = 0.3;
/// What that search's table of legs and first trips cost for each pair of loads.
const OPERATIONS_FOR_PAIR: f64 = 8.0;
const ORIENTATION_EFFORT: u64 = 20_000_000;

/// Gives the vehicles their routes. Returns its steps, which it also reports, and why it stopped.
pub(super) fn route(
    state: &mut State,
    settings: &Settings,
    is_interrupted: ShouldStop<'_>,
    report: &mut dyn FnMut(Outcome, u64),
) -> (u64, Stop) {
    let (problem, Settings { budget, seed, threads, .. }) = (Problem::new(state), *settings);
    let mut first = Search::new(&problem, Solution::standing(&problem, state), seed);
    first.place_until(&problem, &|_| budget.is_out_of_time() || is_interrupted());
    let (seeding, pairs) = (budget.share(SEEDING), (problem.jobs.len() as f64).powi(2));
    // Packing needs no table.
    if state.plant().has_decks || seeding.affords(OPERATIONS_FOR_PAIR * pairs) {
        let gauge = seeding.gauge();
        first.seed_from_depot(&problem, &mut |steps| if is_interrupted() { 1.0 } else { gauge(steps) });
    }
    let seeds = [seed].into_iter().chain(further_seeds(seed, threads, budget));
    let mut lanes: Vec<Search> = seeds.map(|seed| Search::new(&problem, first.best().clone(), seed)).collect();

    // It tells apart what the outcome does not.
    let rank = |lane: &Search| {
        let score = lane.best().score(&problem);
        (score.unplaced, Outcome { past_deadlines: score.late as f64, objective: score.cost })
    };
    let (gauge, mut stopping, mut record) = (budget.gauge(), Stopping::new(*settings, is_interrupted), rank(&first));
    let stop = loop {
        let outcome = lanes[0].best().outcome(&problem);
        report(outcome, stopping.steps);
        if let Some(stop) = stopping.reason(outcome) {
            break stop;
        }
        let used = gauge(stopping.steps);
        stopping.round(STEPS_IN_ROUND, |steps, stop| {
            side_by_side(&mut lanes, (steps, problem.jobs.len()), stop, |lane| lane.step(&problem, used, &[]))
        });
        lanes.sort_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal));
        if rank(&lanes[0]) < record {
            record = rank(&lanes[0]);
            stopping.note_improvement();
        }
    };
    let mut solution = lanes[0].best().clone();
    solution.orient(&problem, ORIENTATION_EFFORT);
    for (vehicle, errands) in solution.errands(&problem).into_iter().enumerate() {
        state.reroute(vehicle, errands, RouteReason::Plan);
    }
    (stopping.steps, stop)
}
