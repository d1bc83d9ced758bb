//! The routes of deliveries: any loads between any places, on unequal vehicles that are already under way.
//!
//! A breakdown is no special case. The wreck is where its loads are now picked, or a store of its goods.

mod admission;
mod insertion;
mod loading;
mod orientation;
mod packing;
mod problem;
mod route;
mod search;
mod seeding;
mod solution;
mod spreading;

pub(crate) use problem::Problem;
pub(crate) use search::Search;
pub(crate) use solution::{Score, Solution};

use crate::dispatch::Budget;
use crate::dispatch::budget::work;
use crate::process::{Errand, FleetWait, NEXT_TURN, RouteReason, State};

/// The work of an epoch's search, in stops looked at: at least, more for each load to place, and at most.
const EFFORT: (u64, u64, u64) = (10_000, 15_000, 70_000);
const STEPS_FOR_LOAD: u64 = 25;
/// Of the depot's search, where most loads are new.
const SEEDING_STEPS: f64 = 1000.0;
/// Placing gets so many stops even if the machines have spent the budget.
const LEAST_PLACING: u64 = 200_000;
/// In distances looked up.
const ORIENTATION_EFFORT: u64 = 4_000_000;
/// Turning trips may cost this share, which is all that the score's tie-breaks can come to.
const TOLERANCE: f64 = 0.002;

/// The epoch's answer: it places the loads that have no route, and searches briefly around them. Returns the
/// work of that search.
pub(super) fn review(state: &mut State, budget: &mut Budget) -> u64 {
    let problem = Problem::new(state);
    let standing = Solution::standing(&problem, state);
    let new: Vec<usize> = standing.unplaced().collect();
    let mut search = Search::new(&problem, standing.clone(), state.now().0.unsigned_abs());
    let stop = if state.roads().is_straight() { work::STOP } else { work::STOP_BY_ROAD };
    let most_placing = (budget.left() / stop).max(LEAST_PLACING);
    let has_placed_all = search.place_until(&problem, &|work| work >= most_placing);
    // The depot's search needs the distance between any two drops.
    let can_seed = has_placed_all
        && (problem.plant.has_decks || (problem.jobs.len() as u64).pow(2) <= most_placing.saturating_mul(2));
    if can_seed && 2 * new.len() > problem.jobs.len() {
        search.seed_from_depot(&problem, &mut |steps| steps as f64 / SEEDING_STEPS);
    }
    let (placing, wanted) = (search.work(), (EFFORT.0 + EFFORT.1 * new.len() as u64).min(EFFORT.2));
    let effort = placing + if has_placed_all { wanted.min(budget.route_search.unwrap_or(wanted)) } else { 0 };
    for _ in 0..STEPS_FOR_LOAD * problem.jobs.len() as u64 {
        if search.work() >= effort {
            break;
        }
        search.step(&problem, 1.0, &new);
    }
    let has_gained = search.best().score(&problem).beats(standing.score(&problem), TOLERANCE);
    let mut solution = if has_gained { search.best().clone() } else { standing };
    solution.orient(&problem, ORIENTATION_EFFORT);
    for (vehicle, errands) in solution.errands(&problem).into_iter().enumerate() {
        let is_rescue = errands.iter().any(|errand| errand.source_vehicle().is_some());
        let errands = after_parts(state, vehicle, errands);
        state.reroute(vehicle, errands, if is_rescue { RouteReason::Rescue } else { RouteReason::Insertion });
    }
    solution.mark_risks(&problem, state);
    budget.spend(stop * search.work());
    let routes = if has_placed_all { problem.next_at } else { Some(state.now() + NEXT_TURN) };
    state.set_fleet_wait(FleetWait { routes, routes_are_due: !has_placed_all, ..state.fleet_wait() });
    search.work() - placing
}

/// The planner's routes as far as they still hold, as each vehicle's unreleased errands. None if they have come to be
/// worse than those in force.
pub(crate) fn brought_up_to_date(state: &State, routes: &[Vec<Errand>]) -> Option<Vec<Vec<Errand>>> {
    let problem = Problem::new(state);
    let standing = Solution::standing(&problem, state).score(&problem);
    let mut search = Search::new(&problem, Solution::of(&problem, |it| routes.get(it).into_iter().flatten()), 0);
    search.place_until(&problem, &|work| work >= LEAST_PLACING);
    let errands = search.best().errands(&problem).into_iter().enumerate();
    let is_worse = standing.beats(search.best().score(&problem), TOLERANCE);
    (!is_worse).then(|| errands.map(|(vehicle, errands)| after_parts(state, vehicle, errands)).collect())
}

fn after_parts(state: &State, vehicle: usize, deliveries: Vec<Errand>) -> Vec<Errand> {
    let parts = state.vehicles()[vehicle].unreleased().filter(|errand| errand.moves_piece());
    parts.cloned().chain(deliveries).collect()
}

#[cfg(test)]
mod tests;
