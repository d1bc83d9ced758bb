//! One search for any plant: annealing over a single list of operations and moves.

mod annealing;
mod shop;
mod timing;

pub(super) use annealing::ListSearch;
