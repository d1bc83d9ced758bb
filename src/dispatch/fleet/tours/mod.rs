//! Shortest routes from one depot, and shortest single tours.
//!
//! Nothing here reads a clock or knows of a plant: the seed and the answers of the caller's progress function
//! decide the result.

mod deliveries;
mod single;
#[cfg(test)]
mod tests;

pub(crate) use single::{Cities, shortest_tour};

use crate::model::Tours;

/// Portable, and several times as fast as `StdRng`, which shows when a step takes microseconds.
type Random = rand::rngs::Xoshiro256PlusPlus;

/// The best that a search has found so far.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Standing {
    pub steps: u64,
    pub unserved: usize,
    pub distance: i64,
}

/// Asked before every step for the share of the budget that is used. 1 or more ends the search.
pub(crate) type Watch<'a> = &'a mut dyn FnMut(Standing) -> f64;

/// Routes that serve as many customers as possible, and among those the shortest that were found. They leave the depot
/// out, and the customers that fit nowhere.
///
/// `progress` is told the steps taken, every few steps, and answers with the share of the budget that is used. That
/// share drives the cooling, and 1 or more ends the search.
pub(crate) fn solve(problem: &Tours, seed: u64, progress: &mut dyn FnMut(u64) -> f64) -> Vec<Vec<usize>> {
    let mut share = 0.0;
    solve_watched(problem, seed, &mut |Standing { steps, .. }| {
        if steps.is_multiple_of(16) {
            share = progress(steps);
        }
        share
    })
}

/// As `solve`, for a caller who follows the search.
pub(crate) fn solve_watched(problem: &Tours, seed: u64, watch: Watch) -> Vec<Vec<usize>> {
    if problem.nodes.len() < 2 {
        return Vec::new();
    }
    let is_symmetric = problem.is_symmetric();
    if is_symmetric && problem.needs_only_one_route() {
        let cities = Cities { count: problem.nodes.len(), leg: |from, to| problem.leg(from, to), places: None };
        return vec![shortest_tour(&cities, seed, watch).split_off(1)];
    }
    deliveries::search(problem, is_symmetric, seed, watch)
}

/// By how much the next step may lengthen the routes, as annealing has it.
fn tolerance(temperature: f64, random: &mut Random) -> i64 {
    (-temperature * libm::log(1.0 - rand::RngExt::random::<f64>(random))) as i64
}
