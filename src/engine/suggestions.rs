//! The suggested job of a manual machine: how it is given, changed and taken up.

use super::{Assignment, Engine, Record, Verdict};
use crate::dispatch::{Rounds, Strategy, Suggestions};
use crate::model::{Code, MachineEvent, MachineIx, Name, Rejection};
use crate::process::{Stage, Start, TaskRef};

impl Assignment {
    fn is_same_work(&self, other: &Assignment) -> bool {
        (&self.with, self.piece) == (&other.with, other.piece) && self.pieces_by_task() == other.pieces_by_task()
    }
}

impl Engine {
    /// Comes after all other decisions of an epoch. `rounds` notes the machines' waits.
    pub(super) fn suggest(&mut self, rounds: &mut Rounds, record: &mut Record) {
        if self.state.plant().manual_machines.is_empty() {
            return;
        }
        let strategy = Strategy { policy: self.ledger.mode.policy, weights: &self.weights(), plan: &self.plan };
        let (suggestions, plant) = (Suggestions::of(&self.state, strategy), self.state.plant().clone());
        for &machine in &plant.manual_machines {
            let wanted = suggestions.start_on(machine).and_then(|(followed, start, ground)| {
                let assignment = Assignment::of(followed, self.next_assignment_id(), start)?;
                Some((assignment, followed, start, ground))
            });
            let is_unchanged = match (&self.assignment_logs[machine].proposal, &wanted) {
                (Some(standing), Some((wanted, ..))) => standing.is_same_work(wanted),
                (standing, wanted) => standing.is_none() && wanted.is_none(),
            };
            if !is_unchanged {
                let suggestion = wanted.map(|(assignment, followed, start, ground)| Assignment {
                    suggested: true,
                    reason: self.worded(ground, followed, start),
                    ..assignment
                });
                self.ledger.assignments += u64::from(suggestion.is_some());
                self.set_suggestion(machine, suggestion.clone());
                record.proposals.push((plant.machines[machine].id.clone(), suggestion));
            }
            let wait = suggestions.wait_of(&self.state, machine);
            rounds.wait(&mut self.state, machine, wait);
        }
    }

    pub(super) fn set_suggestion(&mut self, machine: MachineIx, suggestion: Option<Assignment>) {
        self.state.suggest(machine, suggestion.as_ref().map(|it| it.task));
        self.assignment_logs[machine].replace_suggestion(suggestion);
        self.changes.assignments.insert(machine);
    }

    /// A tap may cross a change of the suggestion. It counts if the machine could be given that work now.
    pub(super) fn admit_suggested_start(&self, id: &str, assignment: &str) -> Result<(), Rejection> {
        let Some(machine) = self.state.plant().machine_named(id) else { return Ok(()) };
        let Some(earlier) = self.assignment_logs[machine].earlier_suggestion(assignment) else { return Ok(()) };
        let start = Start { machine, task: earlier.task };
        self.state.obstacle(start).map_or(Ok(()), |obstacle| {
            let cause = obstacle.words(&self.state, start);
            Err(Code::StaleAssignment.because(format!("the suggestion `{assignment}` has changed, and `{id}` {cause}")))
        })
    }

    /// None if the event is not about a suggestion that it could take up.
    pub(super) fn apply_to_suggestion(
        &mut self,
        machine: MachineIx,
        id: &Name,
        event: &MachineEvent,
    ) -> Option<Result<Verdict, Rejection>> {
        let log = &self.assignment_logs[machine];
        let standing = log.suggestion().filter(|it| it.id == *id && self.can_take_up(machine, it.task));
        let suggested = match event {
            MachineEvent::Started { .. } => standing.or_else(|| log.earlier_suggestion(id)),
            _ => standing,
        };
        let suggested = suggested?.clone();
        let outcome = match event {
            MachineEvent::Finished { counts, lots, .. } => {
                // Counts that do not fit must leave the job as it was.
                super::work_orders::tallies(&self.state, &suggested.pieces_by_task(), counts, lots)
                    .and_then(|_| self.take_up(machine, suggested))
                    .and_then(|()| self.finish_run(machine, counts, lots))
            }
            MachineEvent::Refused { .. } => {
                self.upset_plans_at(machine);
                self.state.refuse_tasks(machine, suggested.pieces_by_task().into_iter().map(|(task, _)| task));
                Ok(())
            }
            _ => self.take_up(machine, suggested),
        };
        Some(outcome.map(|()| self.state.hear_from(machine)).map(|()| Verdict::Applied))
    }

    /// An earlier event of the same epoch may have overtaken the suggestion.
    pub(super) fn can_take_up(&self, machine: MachineIx, task: TaskRef) -> bool {
        self.state.machine_obstacle(machine).is_none()
            && self.state.task(task).is_some_and(|it| matches!(it.task.stage, Stage::Ready(_)))
    }

    /// Makes it the machine's assignment, under the same id.
    pub(super) fn take_up(&mut self, machine: MachineIx, suggested: Assignment) -> Result<(), Rejection> {
        let start = Start { machine, task: suggested.task };
        let is_at_hand = |task: &TaskRef| {
            self.state.task(*task).is_some_and(|it| it.task.stage.is_unstarted() && it.step.on(machine).is_some())
        };
        let riders = Vec::from_iter(suggested.lots.iter().skip(1).map(|lot| lot.task).filter(is_at_hand));
        self.state.start_regardless(start, &riders).map_err(|obstacle| {
            Code::StaleAssignment.because(format!("`{}` {}", suggested.machine, obstacle.words(&self.state, start)))
        })?;
        self.set_suggestion(machine, None);
        if let Some(assignment) = Assignment::of(&self.state, suggested.id, start) {
            self.assignment_logs[machine].give(Assignment { reason: suggested.reason, ..assignment });
            self.assignment_logs[machine].started = true;
        }
        self.narrow_plans(start.task);
        self.follow_machine(machine);
        Ok(())
    }
}
