//! The search, its bounds and its analysis against a brute force on tiny seeded plants.

pub(in crate::solve) mod brute_force;
mod exactness;
mod networks;
mod running;
pub(in crate::solve) mod shops;

use super::{Ending, Limits, Search};
use crate::model::Weights;
use crate::process::State;

fn searched(state: &State, limits: &Limits) -> (Search, Ending) {
    let mut search = Search::new(state, Weights::default(), 1);
    let ending = search.run(limits, &|| false);
    (search, ending)
}

fn at_most(trajectories: u64) -> Limits {
    Limits { trajectories: Some(trajectories), ..Limits::default() }
}
