//! What has been sent to one machine: its assignment, and the last few that it had.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::{Assignment, BatchLot, Engine};
use crate::dispatch::Ground;
use crate::model::{MachineIx, Name, Time, limits};
use crate::process::{Start, TaskRef};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct AssignmentLog {
    pub assignment: Option<Assignment>,
    /// The machine has confirmed it.
    pub started: bool,
    pub proposal: Option<Assignment>,
    /// The machine's own time for its last `ready` or `down`.
    pub status_at: Option<Time>,
    closed: VecDeque<Closed>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Closed {
    pub id: Name,
    pub task: TaskRef,
    /// With their pieces. Left out, it is one piece of `task`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    lots: Vec<(TaskRef, u32)>,
    /// Otherwise it was withdrawn.
    pub finished: bool,
}

impl Closed {
    pub fn lots(&self) -> Vec<(TaskRef, u32)> {
        if self.lots.is_empty() { vec![(self.task, 1)] } else { self.lots.clone() }
    }
}

impl AssignmentLog {
    pub fn give(&mut self, assignment: Assignment) {
        self.assignment = Some(assignment);
        self.started = false;
    }

    pub fn holds(&self, id: &str) -> bool {
        self.assignment.as_ref().is_some_and(|assignment| &*assignment.id == id)
    }

    pub fn close(&mut self, finished: bool) {
        let Some(Assignment { id, task, quantity, lots, .. }) = self.assignment.take() else { return };
        self.started = false;
        if self.closed.len() == limits::REMEMBERED_ASSIGNMENTS {
            self.closed.pop_front();
        }
        // Only a withdrawn one can still be counted.
        let own = Some((task, quantity)).filter(|_| lots.is_empty() && quantity != 1);
        let lots = lots.iter().map(|lot| (lot.task, lot.quantity)).chain(own).filter(|_| !finished).collect();
        self.closed.push_back(Closed { id, task, lots, finished });
    }

    pub fn closed(&mut self, id: &str) -> Option<&mut Closed> {
        self.closed.iter_mut().find(|closed| &*closed.id == id)
    }
}

impl Engine {
    /// Whether the machine has confirmed the assignment that it holds.
    pub fn has_started(&self, machine: &str) -> bool {
        self.state.plant().machine_named(machine).is_some_and(|machine| self.assignment_logs[machine].started)
    }

    /// Draws up an assignment under the next id.
    pub(super) fn assignment_for(
        &mut self,
        start: Start,
        ground: &Ground,
        recorded: Option<&Assignment>,
    ) -> Option<Assignment> {
        let id = format!("a-{}-{}", self.ledger.assignments + 1, base_36(self.ledger.series));
        let mut assignment = self.assignment_named(id.into(), start)?;
        let worded = || {
            serde_json::value::to_raw_value(&ground.reason(&self.state).under(self.selection())).ok().map(Into::into)
        };
        assignment.reason = recorded.and_then(|it| it.reason.clone()).or_else(worded);
        self.ledger.assignments += 1;
        Some(assignment)
    }

    fn attendance(&self, machine: MachineIx) -> (Option<Vec<Name>>, bool) {
        let Some(attendance) = &self.state.stations()[machine].facts.attendance else { return (None, false) };
        let mut with = Vec::from_iter(attendance.with.iter().map(|(id, _)| id.clone()));
        with.sort_unstable();
        with.dedup();
        (Some(with), attendance.is_paused())
    }

    /// An assignment whose people have changed is published again.
    pub(super) fn note_handovers(&mut self) {
        for machine in self.state.take_handovers() {
            let attendance = self.attendance(machine);
            if let Some(it) = self.assignment_logs[machine]
                .assignment
                .as_mut()
                .filter(|it| (&it.with, it.unattended) != (&attendance.0, attendance.1))
            {
                (it.with, it.unattended) = attendance;
                self.changes.assignments.insert(machine);
            }
        }
    }

    pub(super) fn assignment_named(&self, id: Name, start: Start) -> Option<Assignment> {
        let (task, facts) = (self.state.task(start.task)?, &self.state.stations()[start.machine].facts);
        let is_running = facts.run.is_some_and(|run| run.task == start.task);
        let proposed = || Some((start.task, task.pieces_on(task.step.on(start.machine)?))).filter(|_| !is_running);
        let lots = || facts.lots().filter(|_| is_running).chain(proposed());
        let of_batch = |(at, quantity): (TaskRef, u32)| {
            let task = self.state.task(at)?;
            let (order, operation) = (task.order.terms.id.clone(), task.step.id.clone());
            Some(BatchLot { task: at, order, operation, piece: task.piece(), quantity })
        };
        let takes_batches = self.state.plant().machines[start.machine].batch.is_some();
        let (with, unattended) = if is_running { self.attendance(start.machine) } else { (None, false) };
        Some(Assignment {
            quantity: lots().map(|(_, pieces)| pieces).sum(),
            lots: lots().filter(|_| takes_batches).filter_map(of_batch).collect(),
            with,
            unattended,
            id,
            machine: self.state.plant().machines[start.machine].id.clone(),
            task: start.task,
            order: task.order.terms.id.clone(),
            operation: task.step.id.clone(),
            piece: task.piece(),
            done: (task.task.done > 0.0).then(|| (task.task.done * 1000.0).round() / 1000.0),
            directions: self.state.directions(start.machine, task).map(Box::new),
            reason: None,
        })
    }
}

pub(super) fn base_36(instant: Time) -> String {
    let quotients = std::iter::successors(Some(instant.0.unsigned_abs()), |&rest| (rest >= 36).then_some(rest / 36));
    let digits: Vec<char> = quotients.filter_map(|rest| char::from_digit((rest % 36) as u32, 36)).collect();
    digits.into_iter().rev().collect()
}
