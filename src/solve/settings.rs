//! What `plan` asks of a search, and what it gets back.

use super::budget::Budget;
use super::sampling::Sample;
use crate::dispatch::Policy;
use crate::dispatch::fleet::Visit;
use crate::process::{Booking, Outcome, State};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Method {
    /// Whatever suits the plant and its objective
    Auto,
    /// The ALMM trajectory search, which is exact if it runs to exhaustion
    Almm,
    /// Tabu search with an elite pool
    Tabu,
    /// Simulated annealing
    Annealing,
    /// A genetic algorithm
    Genetic,
}

#[derive(Clone, Copy)]
pub(crate) struct Settings {
    /// Of the first plan.
    pub policy: Policy,
    pub method: Method,
    pub budget: Budget,
    pub good_enough: Option<f64>,
    /// So many iterations without a better plan end the search.
    pub patience: Option<u64>,
    pub seed: u64,
    pub threads: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Stop {
    /// The plan is optimal, as it meets the lower bound.
    Bound,
    /// The plan is optimal, as the branch and bound has ruled out all others.
    Exhausted,
    Time,
    Iterations,
    GoodEnough,
    NoImprovement,
    Interrupted,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Progress {
    pub outcome: Outcome,
    pub lower_bound: f64,
    pub iterations: u64,
}

pub(crate) struct Found {
    pub bookings: Vec<Booking>,
    pub visits: Vec<Visit>,
    /// Where the bookings and visits lead.
    pub last: State,
    pub lower_bound: f64,
    pub iterations: u64,
    pub stop: Stop,
    /// For the expected durations.
    pub is_optimal: bool,
    /// Where durations are uncertain, the set that the plan was selected from.
    pub sample: Option<Sample>,
    /// Why no plan can keep every deadline, if the preliminary analysis can tell.
    pub ruled_out: Option<String>,
}
