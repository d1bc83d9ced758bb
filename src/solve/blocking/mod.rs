//! Job shops with machines that have no buffer, with or without swaps.
//!
//! The repairs and the shifts are from Lange and Werner, *On Neighborhood Structures and Repair Techniques for Blocking
//! Job Shop Scheduling Problems*. Most of the gain comes from taking jobs out and putting them back.

mod annealing;
mod chains;
mod insertion;
mod paths;
mod prices;
mod repair;
mod shifts;
mod shop;
mod timing;

use std::sync::Arc;

use annealing::Annealing;

use super::stepwise::Stepwise;
use crate::dispatch::Sequences;
use crate::process::compact::{Problem, Score};
use crate::process::{OrderNo, State};

type Random = rand::rngs::Xoshiro256PlusPlus;

/// A move takes as many steps as its effort comes to, so that a count of steps means much the same as for the list.
const EFFORT_IN_STEP: usize = 5000;

struct BlockingSearch {
    annealing: Annealing,
    effort_owed: usize,
}

/// None unless the work is chains of operations.
pub(super) fn search(state: &State, problem: &Arc<Problem>, seed: u64) -> Option<Box<dyn Stepwise>> {
    let (shop, booked) = chains::of(state, problem)?;
    Some(Box::new(BlockingSearch { annealing: Annealing::new(shop, booked, seed)?, effort_owed: 0 }))
}

impl Stepwise for BlockingSearch {
    fn step(&mut self) {
        if self.effort_owed < EFFORT_IN_STEP {
            self.effort_owed += self.annealing.try_move();
        }
        self.effort_owed = self.effort_owed.saturating_sub(EFFORT_IN_STEP);
    }

    fn best(&self) -> Score {
        self.annealing.best.1
    }

    fn sequences(&self, first_unknown_order: OrderNo) -> Sequences {
        let Annealing { shop, best: (schedule, _), .. } = &self.annealing;
        let task_of = |&operation: &usize| Some(shop.problem.tasks[shop.operations[operation].task?].at);
        let tasks = schedule.sequences.iter().map(|sequence| sequence.iter().filter_map(task_of).collect());
        let claims = vec![Vec::new(); shop.problem.resources.len()];
        Sequences { tasks: tasks.collect(), claims, first_unknown_order, ..Sequences::default() }
    }
}

#[cfg(test)]
mod tests;
