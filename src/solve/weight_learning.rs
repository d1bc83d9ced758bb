//! The live planner's ALMM search in one state: for the criterion's weights, and on a network for the plan too.

use super::search::{Ending, Limits, Search};
use crate::dispatch::{Advice, Sequences};
use crate::model::Weights;
use crate::process::compact::Score;
use crate::process::{Outcome, State};

/// Trajectories without improvement, on a network and where only the weights are wanted.
const PATIENCE: (u64, u64) = (400, 24);
/// What weights must save in the criterion's own trajectory before they are taken over.
const LEAST_GAIN_OF_WEIGHTS: f64 = 0.01;

pub(super) struct WeightLearning {
    search: Search,
    state: State,
    /// Of the plan in force, on a network.
    in_force: Option<Outcome>,
    weights: Weights,
    is_resting: bool,
}

impl WeightLearning {
    pub fn new(state: &State, weights: Weights, in_force: Option<Outcome>, seed: u64) -> WeightLearning {
        WeightLearning {
            search: Search::new(state, weights, seed),
            state: state.clone(),
            in_force,
            weights,
            is_resting: false,
        }
    }

    pub fn is_resting(&self) -> bool {
        self.is_resting
    }

    /// Returns how many trajectories it took.
    pub fn think(&mut self, most: u64, stop: &dyn Fn() -> bool) -> u64 {
        let patience = if self.in_force.is_some() { PATIENCE.0 } else { PATIENCE.1 };
        let before = self.search.trajectories();
        let limits = Limits {
            trajectories: Some(before.saturating_add(most)),
            without_improvement: Some(patience),
            good_enough: None,
        };
        self.is_resting = !matches!(self.search.run(&limits, stop), Ending::Stopped | Ending::Trajectories);
        self.search.trajectories() - before
    }

    pub fn add_advice(&mut self, least_gain: f64, advice: &mut Advice) {
        let so_far = self.state.outcome().objective;
        let to_come = |it: Outcome| Score {
            past_deadlines: (it.past_deadlines * 1000.0).round(),
            objective: it.objective - so_far,
        };
        if let (Some(in_force), Some((bookings, outcome))) = (&mut self.in_force, self.search.best())
            && to_come(outcome).beats(to_come(*in_force), least_gain)
        {
            *in_force = outcome;
            advice.plans = vec![Sequences::of(&self.state, bookings)];
        }
        let learnt = self.search.weights();
        if learnt != self.weights
            && let Some((first, best)) = self.search.whole_outcomes()
            && to_come(best).beats(to_come(first), LEAST_GAIN_OF_WEIGHTS)
            // Off a network, a better objective in one state says little about the orders still to come.
            && (self.in_force.is_some() || best.past_deadlines < first.past_deadlines)
        {
            (self.weights, advice.weights) = (learnt, Some(learnt));
        }
    }
}
