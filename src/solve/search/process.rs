//! What the search needs to know of a multistage decision process.

use crate::model::Weights;
use crate::process::Outcome;

/// A joint decision is taken one executor at a time, so a state has as many possible decisions as one executor has.
pub(crate) trait Process {
    type State: Clone;
    type Decision: Copy;

    fn initial_state(&self) -> &Self::State;

    /// The decision with the lowest criterion, or None if none is possible. It may leave notes for itself in the
    /// state, on which `transition` and `other_decisions` must not depend.
    fn preferred(&self, state: &mut Self::State, weights: &Weights) -> Option<Self::Decision>;

    /// False only if `other_decisions` would be empty.
    fn has_other_decisions(&self, state: &Self::State, taken: &Self::Decision) -> bool;

    /// The rest of the possible decisions with their criterion values. Those that are dominated may be left out.
    fn other_decisions(
        &self,
        state: &Self::State,
        taken: &Self::Decision,
        weights: &Weights,
    ) -> Vec<(Self::Decision, f64)>;

    fn transition(&self, state: &mut Self::State, decision: &Self::Decision);

    /// How good the trajectory is, if this state ends it.
    fn goal(&self, state: &Self::State) -> Option<Outcome>;

    /// Whether a trajectory with this outcome or bound passes a deadline by more than the initial state forces it to.
    fn is_non_admissible(&self, outcome: Outcome) -> bool;

    /// No trajectory through this state does better in either part of its outcome.
    fn bound(&self, state: &Self::State) -> Outcome;

    /// How many decisions it takes before another bound is worth its time.
    fn bound_interval(&self, state: &Self::State) -> usize;

    fn attributes(&self, state: &Self::State) -> Attributes;
}

/// What a trajectory has come to in some state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Attributes {
    pub cost: f64,
    pub work_done: f64,
    pub elapsed: f64,
    /// Of the tightest deadline, in typical durations. Infinite without one.
    pub time_reserve: f64,
}

/// Kucharska's five ways to choose the state from which a final part is generated.
#[derive(Clone, Copy, Debug)]
pub(super) enum Attribute {
    CostPerWork,
    CostPerTime,
    WorkPerTime,
    TimeReserve,
    TimeReservePerWork,
}

impl Attribute {
    /// The lowest is chosen.
    pub fn rank(self, of: &Attributes) -> f64 {
        let ratio = |part: f64, whole: f64| part / whole.max(1e-3);
        match self {
            Attribute::CostPerWork => ratio(of.cost, of.work_done),
            Attribute::CostPerTime => ratio(of.cost, of.elapsed),
            Attribute::WorkPerTime => ratio(of.work_done, of.elapsed),
            Attribute::TimeReserve => -of.time_reserve,
            Attribute::TimeReservePerWork => -ratio(of.time_reserve, of.work_done),
        }
    }
}
