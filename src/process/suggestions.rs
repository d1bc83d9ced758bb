//! Machines that are worked by hand. Their next job is only suggested, and stays in every queue until it is started.

use serde::{Deserialize, Serialize};

use super::{State, TaskRef};
use crate::model::{MachineIx, Span, Time};

/// The plant counts on an operator to start for as long as the work takes, within these bounds.
const PATIENCE: (Span, Span) = (Span::from_seconds(5), Span::from_seconds(900));

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Suggestion {
    pub task: TaskRef,
    /// From then on nothing waits for the machine, or is left to it. A changed suggestion does not put that off.
    pub awaited_until: Time,
}

impl State {
    /// In a look ahead, an operator starts at once.
    pub fn takes_suggestions(&self, machine: MachineIx) -> bool {
        self.plant.machines[machine].is_manual && !self.is_foreseen
    }

    pub fn suggest(&mut self, machine: MachineIx, task: Option<TaskRef>) {
        let before = self.stations[machine].facts.suggestion.map(|it| it.awaited_until);
        self.stations[machine].facts.suggestion = task.and_then(|task| self.task(task)).map(|task| Suggestion {
            task: task.at,
            awaited_until: before.unwrap_or(self.now + task.fastest().clamp(PATIENCE.0, PATIENCE.1)),
        });
        self.review_timer(machine);
    }
}
