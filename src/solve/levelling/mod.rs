//! The extra capacity that a deadline takes, at the least cost: resource levelling with variable job durations.

mod allocation;
mod annealing;
mod case;
mod open_work;
mod programme;
mod solving;
#[cfg(test)]
mod tests;

pub(crate) use open_work::{OpenWork, Terms};
pub(crate) use solving::{Levelled, level};
