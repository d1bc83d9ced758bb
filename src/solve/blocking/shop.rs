//! A blocking job shop as chains of operations, and a schedule as the order of work on each machine.

use std::ops::Range;
use std::sync::Arc;

use crate::process::compact::{Problem, TaskIx, Way};

/// A position in `Shop::operations`. Those of a job follow each other.
pub(super) type OperationIx = usize;

pub(super) struct Operation {
    pub job: usize,
    /// None for a part that is on its machine already, and so comes first there.
    pub task: Option<TaskIx>,
    /// Their `not_before` includes the release, and when the machine is first free.
    pub ways: Vec<Way>,
    pub next: Option<OperationIx>,
    /// What takes its part off the machine is not planned, so it comes last there.
    pub stays: bool,
}

pub(super) struct Job {
    pub operations: Range<OperationIx>,
    pub delivery: usize,
    /// The work that is left out after it.
    pub beyond: i64,
}

pub(super) struct Shop {
    pub problem: Arc<Problem>,
    pub operations: Vec<Operation>,
    pub jobs: Vec<Job>,
    pub swaps: bool,
}

/// Whole jobs may be missing from it.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Schedule {
    pub sequences: Vec<Vec<OperationIx>>,
    /// For each operation, which of its ways it takes.
    pub choices: Vec<usize>,
}

impl Shop {
    pub fn way(&self, schedule: &Schedule, operation: OperationIx) -> &Way {
        &self.operations[operation].ways[schedule.choices[operation]]
    }

    /// The operation whose start frees the machine of this one's part, unless a buffer takes it.
    pub fn leaver(&self, operation: OperationIx, machine: usize) -> Option<OperationIx> {
        self.operations[operation].next.filter(|_| self.problem.machines[machine].is_blocking)
    }

    pub fn is_same_job(&self, one: OperationIx, other: OperationIx) -> bool {
        self.operations[one].job == self.operations[other].job
    }
}

impl Schedule {
    pub fn copy_from(&mut self, other: &Schedule) {
        self.sequences.clone_from(&other.sequences);
        self.choices.clone_from(&other.choices);
    }

    /// Has each machine work in the order of the list.
    pub fn follow(&mut self, shop: &Shop, list: &[OperationIx]) {
        self.sequences.iter_mut().for_each(Vec::clear);
        for &operation in list {
            let machine = shop.way(self, operation).machine;
            self.sequences[machine].push(operation);
        }
    }

    pub fn remove(&mut self, shop: &Shop, job: usize) {
        let own = &shop.jobs[job].operations;
        self.sequences.iter_mut().for_each(|sequence| sequence.retain(|operation| !own.contains(operation)));
    }
}
