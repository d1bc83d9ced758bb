//! The live planner's search in one state of a plant with constraints, or whose vehicles serve the machines.

use super::shop_search::ShopSearch;
use crate::dispatch::fleet;
use crate::dispatch::{Plan, Policy, Sequences};
use crate::model::Weights;
use crate::process::compact::Score;
use crate::process::{OrderNo, State};

/// Each step times the whole list, so the horizon is shorter than that of machines alone.
const HORIZON: usize = 120;
/// Steps for each entry after the last improvement: after news, and after a change that was expected.
const PATIENCE: (u64, u64) = (4000, 400);

pub(super) struct Ordering {
    search: ShopSearch,
    next_order: OrderNo,
    in_force: Score,
    credit: u64,
    patience: u64,
}

impl Ordering {
    pub fn new(state: &State, weights: &Weights, plan: &Plan, is_routine: bool, seed: u64) -> Option<Ordering> {
        let horizon = state.plant().spec.planner.horizon.min(HORIZON);
        let trajectory = fleet::run_ahead(&mut state.clone(), Policy::Almm, weights, plan, horizon);
        let search = ShopSearch::new(state, &trajectory, seed)?;
        let patience = search.size * if is_routine { PATIENCE.1 } else { PATIENCE.0 };
        Some(Ordering { next_order: state.next_order(), in_force: search.booked, credit: patience, patience, search })
    }

    pub fn is_resting(&self) -> bool {
        self.credit == 0 || self.search.method.is_optimal()
    }

    /// Returns how many steps it took.
    pub fn think(&mut self, most_steps: u64, stop: &dyn Fn() -> bool) -> u64 {
        let (before, mut steps) = (self.search.method.best(), 0);
        while steps < most_steps.min(self.credit) && (steps % 64 > 0 || !stop()) {
            self.search.method.step();
            steps += 1;
        }
        self.credit = if self.search.method.best().beats(before, 0.0) { self.patience } else { self.credit - steps };
        steps
    }

    pub fn advice(&mut self, least_gain: f64) -> Option<Sequences> {
        self.search.method.best().beats(self.in_force, least_gain).then(|| {
            self.in_force = self.search.method.best();
            self.search.method.sequences(self.next_order)
        })
    }
}
