//! Shadow mode: the state follows another dispatcher's assignments, and ours are only proposals.

use serde::{Deserialize, Serialize};

use super::{Assignment, Engine, Record, Verdict};
use crate::dispatch::{self, Budget, Reasons, Rounds, Strategy};
use crate::model::{Code, MachineIx, Rejection, SeenAssignment};
use crate::process::{Availability, Start, Wait};

/// How often the dispatcher in charge assigned what the shadow had proposed.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Agreement {
    pub agreed: u64,
    pub differed: u64,
}

impl Engine {
    pub fn agreement(&self) -> Agreement {
        self.ledger.agreement
    }

    pub(super) fn observe(&mut self, machine: MachineIx, seen: Option<&SeenAssignment>) -> Result<Verdict, Rejection> {
        let log = &mut self.assignment_logs[machine];
        let known = |seen: &SeenAssignment| log.holds(&seen.assignment) || log.closed(&seen.assignment).is_some();
        if seen.map(known).unwrap_or_else(|| self.assignment_logs[machine].assignment.is_none()) {
            return Ok(Verdict::Duplicate);
        }
        let start = seen.map(|seen| self.seen_start(machine, seen)).transpose()?;
        // The same work under a new id, here or on another machine, has been moved.
        let holds_task =
            |other: &MachineIx| start.is_some_and(|start| self.state.running_pieces(*other, start.task) > 0);
        for holder in (0..self.assignment_logs.len()).find(holds_task).into_iter().chain([machine]) {
            if self.state.stations()[holder].facts.run.is_some() {
                self.upset_plans_at(holder);
            }
            self.state.withdraw(holder);
            self.close_assignment(holder, false);
        }
        let (Some(seen), Some(start)) = (seen, start) else { return Ok(Verdict::Applied) };
        if self.state.stations()[machine].facts.availability != Availability::Up {
            self.state.make_ready(machine);
        }
        let agrees =
            self.assignment_logs[machine].proposal.as_ref().is_some_and(|proposal| proposal.task == start.task);
        self.ledger.agreement.agreed += u64::from(agrees);
        self.ledger.agreement.differed += u64::from(!agrees);
        let riders = seen.lots.iter().filter_map(|lot| self.state.task_named(&lot.order, &lot.operation, lot.piece));
        let riders =
            riders.filter(|it| it.at != start.task && it.task.stage.is_unstarted() && it.step.on(machine).is_some());
        let riders = Vec::from_iter(std::collections::BTreeSet::from_iter(riders.map(|it| it.at)));
        if self.state.start_regardless(start, &riders).is_ok()
            && let Some(assignment) = Assignment::of(&self.state, seen.assignment.clone(), start)
        {
            self.assignment_logs[machine].give(assignment);
            self.narrow_plans(start.task);
        }
        Ok(Verdict::Applied)
    }

    fn seen_start(&self, machine: MachineIx, seen: &SeenAssignment) -> Result<Start, Rejection> {
        let (order, operation) = (&seen.order, &seen.operation);
        match self.state.task_named(order, operation, seen.piece) {
            Some(task) if task.task.stage.is_open() && task.step.on(machine).is_some() => {
                Ok(Start { machine, task: task.at })
            }
            _ => {
                Err(Code::UnknownOrder
                    .because(format!("no open order `{order}` has `{operation}` left for this machine")))
            }
        }
    }

    pub(super) fn propose(&mut self, record: &mut Record) {
        let (machines, mut budget) = (Vec::from_iter(0..self.assignment_logs.len()), Budget::UNLIMITED);
        let strategy = Strategy { policy: self.ledger.mode.policy, weights: &self.weights(), plan: &self.plan };
        let by_policy = || dispatch::propose(&self.state, &machines, strategy, Reasons::Wanted, &mut budget);
        let decision = self.decision_by_course().unwrap_or_else(by_policy);
        for machine in machines {
            let wanted = decision.starts.iter().find(|(start, _)| start.machine == machine);
            let standing = self.assignment_logs[machine].proposal.as_ref().map(|proposal| proposal.task);
            if standing != wanted.map(|(start, _)| start.task) {
                let proposal = wanted.and_then(|(start, ground)| self.assignment_for(*start, ground, None));
                self.assignment_logs[machine].proposal.clone_from(&proposal);
                self.changes.assignments.insert(machine);
                record.proposals.push((self.state.plant().machines[machine].id.clone(), proposal));
            }
        }
        let mut rounds = Rounds::default();
        for (machine, wait) in
            decision.starts.iter().map(|(start, _)| (start.machine, Wait::default())).chain(decision.waits)
        {
            rounds.wait(&mut self.state, machine, wait);
        }
        self.note_waits(rounds.earlier_waits, record);
    }
}
