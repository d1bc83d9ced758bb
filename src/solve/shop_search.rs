//! The search for plants with vehicles or constraints: a method of its own where the work suits one, or else the list.

use std::sync::Arc;

use super::listing::ListSearch;
use crate::dispatch::Sequences;
use crate::dispatch::fleet::Trajectory;
use crate::model::Objective;
use crate::process::compact::{Problem, Score};
use crate::process::{OrderNo, Outcome, State};

/// It has no clock, and gives the same result for the same seed and number of steps.
pub(super) trait ShopMethod: Send {
    /// A step takes well under a millisecond.
    fn step(&mut self);

    fn best(&self) -> Score;

    /// Whether it has proven that nothing beats its best.
    fn is_optimal(&self) -> bool {
        false
    }

    fn sequences(&self, first_unknown_order: OrderNo) -> Sequences;
}

/// None if the method cannot plan this state. The problem is booked as the plan in force would have it.
type Constructor = fn(&State, &Arc<Problem>, u64) -> Option<Box<dyn ShopMethod>>;

/// For work that no vehicle moves, and any objective but idle time. The first that applies is used.
const SPECIAL_METHODS: &[Constructor] =
    &[super::overlap::method, super::parallel::method, super::blocking::search, super::projects::method];

pub(super) struct ShopSearch {
    pub method: Box<dyn ShopMethod>,
    problem: Arc<Problem>,
    /// Of the trajectory that it began from.
    pub booked: Score,
    /// Operations and moves.
    pub size: u64,
}

impl ShopSearch {
    /// None if the trajectory has nothing to plan.
    pub fn new(state: &State, trajectory: &Trajectory, seed: u64) -> Option<ShopSearch> {
        let list = ListSearch::new(state, trajectory, seed)?;
        let (problem, booked, size) = (list.problem().clone(), list.booked(), list.size());
        let is_special = !state.plant().moves_pieces() && problem.goal.objective != Objective::IdleTime;
        let mut constructors = SPECIAL_METHODS.iter().filter(|_| is_special);
        let method = constructors.find_map(|build| build(state, &problem, seed)).unwrap_or_else(|| Box::new(list));
        Some(ShopSearch { method, problem, booked, size })
    }

    pub fn outcome(&self) -> Outcome {
        self.problem.goal.outcome(self.method.best())
    }
}
