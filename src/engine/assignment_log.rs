//! What has been sent to one machine: its assignment, and the last few that it had.

use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::{Assignment, BatchLot, Engine};
use crate::dispatch::Ground;
use crate::model::{MachineIx, Name, Time, limits};
use crate::process::{Start, State, TaskRef};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct AssignmentLog {
    pub assignment: Option<Assignment>,
    /// The machine has confirmed it.
    pub started: bool,
    /// What a shadow would assign, or what is suggested to a manual machine.
    pub proposal: Option<Assignment>,
    /// The last few that were not taken up.
    #[serde(default, skip_serializing_if = "VecDeque::is_empty")]
    earlier_suggestions: VecDeque<Assignment>,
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
        self.earlier_suggestions.retain(|it| it.id != assignment.id);
        self.assignment = Some(assignment);
        self.started = false;
    }

    pub fn suggestion(&self) -> Option<&Assignment> {
        self.proposal.as_ref().filter(|it| it.suggested)
    }

    pub fn earlier_suggestion(&self, id: &str) -> Option<&Assignment> {
        self.earlier_suggestions.iter().find(|it| &*it.id == id)
    }

    pub fn replace_suggestion(&mut self, suggestion: Option<Assignment>) {
        let earlier = &mut self.earlier_suggestions;
        earlier.extend(std::mem::replace(&mut self.proposal, suggestion).filter(|it| it.suggested));
        earlier.drain(..earlier.len().saturating_sub(limits::REMEMBERED_ASSIGNMENTS));
    }

    /// One that was never started, as if it had been withdrawn.
    pub fn unstarted(&self, id: &str) -> Option<Closed> {
        let it = self.suggestion().filter(|it| &*it.id == id).or_else(|| self.earlier_suggestion(id))?;
        Some(Closed { id: it.id.clone(), task: it.task, lots: it.pieces_by_task(), finished: false })
    }

    /// For a `finished` that came after the work was withdrawn.
    pub fn note_finished(&mut self, withdrawn: Closed) {
        self.earlier_suggestions.retain(|it| it.id != withdrawn.id);
        match self.closed(&withdrawn.id) {
            Some(closed) => closed.finished = true,
            None => self.remember(Closed { finished: true, ..withdrawn }),
        }
    }

    fn remember(&mut self, closed: Closed) {
        if self.closed.len() == limits::REMEMBERED_ASSIGNMENTS {
            self.closed.pop_front();
        }
        self.closed.push_back(closed);
    }

    pub fn holds(&self, id: &str) -> bool {
        self.assignment.as_ref().is_some_and(|assignment| &*assignment.id == id)
    }

    pub fn close(&mut self, finished: bool) {
        let Some(assignment) = self.assignment.take() else { return };
        self.started = false;
        // Only a withdrawn one can still be counted, and a single piece goes without saying.
        let is_plain = assignment.lots.is_empty() && assignment.quantity == 1;
        let lots = if finished || is_plain { Vec::new() } else { assignment.pieces_by_task() };
        self.remember(Closed { id: assignment.id, task: assignment.task, lots, finished });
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
        let mut assignment = Assignment::of(&self.state, self.next_assignment_id(), start)?;
        assignment.reason =
            recorded.and_then(|it| it.reason.clone()).or_else(|| self.worded(ground, &self.state, start));
        self.ledger.assignments += 1;
        Some(assignment)
    }

    pub(super) fn next_assignment_id(&self) -> Name {
        format!("a-{}-{}", self.ledger.assignments + 1, base_36(self.ledger.series)).into()
    }

    pub(super) fn worded(&self, ground: &Ground, state: &State, start: Start) -> Option<Arc<RawValue>> {
        serde_json::value::to_raw_value(&ground.reason(state, start.task).under(self.selection())).ok().map(Into::into)
    }

    /// An assignment whose people have changed is published again.
    pub(super) fn note_handovers(&mut self) {
        for machine in self.state.take_handovers() {
            let attendance = attendance(&self.state, machine);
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
}

fn attendance(state: &State, machine: MachineIx) -> (Option<Vec<Name>>, bool) {
    let Some(attendance) = &state.stations()[machine].facts.attendance else { return (None, false) };
    let mut with = Vec::from_iter(attendance.with.iter().map(|(id, _)| id.clone()));
    with.sort_unstable();
    with.dedup();
    (Some(with), attendance.is_paused())
}

impl Assignment {
    pub(super) fn pieces_by_task(&self) -> Vec<(TaskRef, u32)> {
        let own = self.lots.is_empty().then_some((self.task, self.quantity));
        self.lots.iter().map(|lot| (lot.task, lot.quantity)).chain(own).collect()
    }

    pub(super) fn of(state: &State, id: Name, start: Start) -> Option<Assignment> {
        let (task, facts) = (state.task(start.task)?, &state.stations()[start.machine].facts);
        let is_running = facts.run.is_some_and(|run| run.task == start.task);
        let proposed = || Some((start.task, task.pieces_on(task.step.on(start.machine)?))).filter(|_| !is_running);
        let lots = || facts.lots().filter(|_| is_running).chain(proposed());
        let of_batch = |(at, quantity): (TaskRef, u32)| {
            let task = state.task(at)?;
            let (order, operation) = (task.order.terms.id.clone(), task.step.id.clone());
            Some(BatchLot { task: at, order, operation, piece: task.piece(), quantity })
        };
        let takes_batches = state.plant().machines[start.machine].batch.is_some();
        let (with, unattended) = if is_running { attendance(state, start.machine) } else { (None, false) };
        Some(Assignment {
            quantity: lots().map(|(_, pieces)| pieces).sum(),
            lots: lots().filter(|_| takes_batches).filter_map(of_batch).collect(),
            with,
            unattended,
            suggested: false,
            id,
            machine: state.plant().machines[start.machine].id.clone(),
            task: start.task,
            order: task.order.terms.id.clone(),
            operation: task.step.id.clone(),
            piece: task.piece(),
            done: (task.task.done > 0.0).then(|| (task.task.done * 1000.0).round() / 1000.0),
            directions: state.directions(start.machine, task).map(Box::new),
            reason: None,
        })
    }
}

pub(super) fn base_36(instant: Time) -> String {
    let quotients = std::iter::successors(Some(instant.0.unsigned_abs()), |&rest| (rest >= 36).then_some(rest / 36));
    let digits: Vec<char> = quotients.filter_map(|rest| char::from_digit((rest % 36) as u32, 36)).collect();
    digits.into_iter().rev().collect()
}
