//! The times of one plan, if each task in turn starts as soon as those before it and the constraints allow.

use super::{Problem, TaskIx, Way};
use crate::process::State;
use crate::process::constraints::Timings;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Slot {
    pub start: i64,
    pub end: i64,
    pub setup: i64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct MachineLine {
    pub free_at: i64,
    pub last_task: Option<TaskIx>,
}

/// Its entries are the problem's tasks, and after them any that the search times itself.
#[derive(Clone, Default)]
pub(crate) struct Timeline {
    pub begins: Vec<i64>,
    pub ends: Vec<i64>,
    pub machines: Vec<MachineLine>,
    constraints: Timings,
}

impl Timeline {
    pub fn new(state: &State, problem: &Problem, entries: usize) -> Timeline {
        Timeline {
            begins: vec![0; entries],
            ends: vec![0; entries],
            machines: problem.machines.iter().map(|it| MachineLine { free_at: it.free_at, last_task: None }).collect(),
            constraints: Timings::new(state, problem),
        }
    }

    /// To one that has nothing booked. The times of entries mean nothing until they are booked again.
    pub fn reset_to(&mut self, blank: &Timeline) {
        [&mut self.begins, &mut self.ends].into_iter().for_each(|times| times.resize(blank.ends.len(), 0));
        self.machines.clone_from(&blank.machines);
        self.constraints.reset_to(&blank.constraints);
    }

    #[inline]
    pub fn earliest(&self, problem: &Problem, task: TaskIx, way: &Way) -> i64 {
        let described = &problem.tasks[task];
        let own = described.release.max(way.not_before).max(self.machines[way.machine].free_at);
        let start = described.predecessors.iter().fold(own, |start, &before| start.max(self.ends[before]));
        start.max(self.constraints.not_before(self, problem, task, way))
    }

    #[inline]
    pub(in crate::process) fn after_lags(&self, problem: &Problem, task: TaskIx) -> i64 {
        problem.tasks[task].lags.iter().map(|&(before, lag)| self.ends[before] + lag).max().unwrap_or(0)
    }

    /// The first run from this instant on.
    #[inline]
    pub fn slot(&self, problem: &Problem, task: TaskIx, way: &Way, from: i64) -> Slot {
        let mut slot = Slot { start: from, end: from + way.work, setup: 0 };
        self.constraints.fit(problem, task, way, &mut slot);
        slot
    }

    #[inline]
    pub fn book(&mut self, problem: &Problem, task: TaskIx, way: &Way, slot: Slot) {
        (self.begins[task], self.ends[task]) = (slot.start, slot.end);
        self.machines[way.machine] = MachineLine { free_at: slot.end + way.return_time, last_task: Some(task) };
        self.constraints.book(problem, task, way, slot);
    }
}
