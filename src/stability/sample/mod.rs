//! Stability in any plant: a few plans that between them are best on a sample of durations, and the choice among them.
//!
//! A sample proves nothing, so nothing here is ever called certified.

mod rivals;
mod scenarios;
mod selection;

pub(crate) use rivals::Rivals;
pub(crate) use scenarios::{SCENARIOS, Scenarios, Scores};
pub(crate) use selection::{best_of_each, dominates, mean, merit, select};
