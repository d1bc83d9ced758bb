//! The moves that all methods share. They start from a critical path, as no other change can shorten it.

mod critical;
mod reassign;
mod sample;
mod shift;

use std::iter::StepBy;
use std::ops::Range;

use rand::RngExt;

use super::Random;
use super::schedule::{Move, Schedule};
use crate::process::compact::TaskIx;

/// How many tasks of a longer path are tried on other machines.
const MOST_REASSIGNED: usize = 48;

#[derive(Clone, Copy, Debug)]
pub(super) struct Estimated {
    pub change: Move,
    /// The longest path through the tasks that it moves, if all other heads and tails stayed as they are.
    pub makespan: i64,
    /// The work that it adds.
    pub extra_work: i64,
}

/// Working memory for finding moves.
#[derive(Default)]
pub(super) struct Moves {
    path: Vec<TaskIx>,
    block: Vec<shift::Member>,
    estimated: Vec<Estimated>,
}

impl Moves {
    /// The moves that could shorten one longest path. They need the tails, and so the makespan objective.
    pub fn for_makespan(&mut self, schedule: &Schedule, random: &mut Random) -> &mut Vec<Estimated> {
        self.estimated.clear();
        critical::trace(schedule, critical::last_of_all(schedule, random), random, &mut self.path);
        for block in critical::blocks(schedule, &self.path) {
            shift::in_block(schedule, block, random, &mut self.block, &mut self.estimated);
        }
        for position in some_of(0..self.path.len(), MOST_REASSIGNED, random) {
            reassign::to_other_machines(schedule, self.path[position], random, &mut self.estimated);
        }
        &mut self.estimated
    }
}

/// All of a short range, and an evenly spread part of a long one.
fn some_of(range: Range<usize>, most: usize, random: &mut Random) -> StepBy<Range<usize>> {
    if range.len() <= most {
        return range.step_by(1);
    }
    let stride = range.len().div_ceil(most);
    (range.start + random.random_range(0..stride)..range.end).step_by(stride)
}

fn any_of<T: Copy>(items: &[T], random: &mut Random) -> Option<T> {
    items.get(random.random_range(0..items.len().max(1))).copied()
}
