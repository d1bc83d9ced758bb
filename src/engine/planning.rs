//! The planner's results as inputs, and the step of an epoch that selects the plan to follow.

use super::{Engine, Epoch, Input, Record};
use crate::dispatch::{Plan, Sequences, Splice};
use crate::model::{MachineIx, Weights};
use crate::process::OrderNo;

/// What the planner has found.
#[derive(Clone, Debug)]
pub(crate) struct Proposal {
    /// The last epoch that the planner had seen.
    pub epoch: u64,
    pub sequences: Option<Sequences>,
    pub weights: Option<Weights>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reception {
    Adopted,
    /// Adopted without the tasks that had started or been cancelled meanwhile.
    Repaired,
    /// A breakdown, a refusal or a change of plant came between.
    Stale,
}

impl Reception {
    pub const ALL: [Reception; 3] = [Reception::Adopted, Reception::Repaired, Reception::Stale];

    pub fn name(self) -> &'static str {
        match self {
            Reception::Adopted => "adopted",
            Reception::Repaired => "repaired",
            Reception::Stale => "stale",
        }
    }
}

impl Epoch<'_> {
    /// None if it had no plan.
    pub fn receive(&mut self, proposal: Proposal) -> Option<Reception> {
        if proposal.epoch < self.engine.last_upset {
            return proposal.sequences.map(|_| Reception::Stale);
        }
        if let Some(weights) = proposal.weights.filter(|&weights| weights != self.engine.weights()) {
            let _ = self.submit(Input::Learnt { weights }, false);
        }
        let (mut sequences, state) = (proposal.sequences?, &self.engine.state);
        let mut reception = Reception::Adopted;
        for tasks in &mut sequences.tasks {
            tasks.retain(|&task| {
                let waits = state.task(task).is_some_and(|task| task.task.stage.is_unstarted());
                reception = if waits { reception } else { Reception::Repaired };
                waits
            });
        }
        let splices = self.engine.plan.splices_to(state.plant(), &sequences);
        let _ = self.submit(Input::Plan { splices, first_unknown_order: sequences.first_unknown_order }, false);
        Some(reception)
    }
}

impl Engine {
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The plant file's, unless the planner has learnt better ones since that last changed them.
    pub fn weights(&self) -> Weights {
        self.ledger.learnt.unwrap_or(self.state.plant().spec.criterion)
    }

    pub(super) fn change_plan(&mut self, splices: &[Splice], first_unknown_order: OrderNo) {
        if self.plan.splice(self.state.plant(), splices, first_unknown_order).is_none() {
            self.plan = Plan::default();
        }
        self.state.touch_all();
    }

    /// Notes that this epoch has brought something that no plan made before it allows for.
    pub(super) fn upset_plans(&mut self) {
        self.last_upset = self.ledger.epochs + 1;
    }

    /// An idle machine without planned work can go down without harm.
    pub(super) fn upset_plans_at(&mut self, machine: MachineIx) {
        self.upset_plans();
        self.plan_is_void |=
            self.state.stations()[machine].facts.run.is_some() || !self.plan.sequence(machine).is_empty();
    }

    /// Gives up a plan that would have machines wait in vain. The criterion goes on alone until the next one.
    pub(super) fn select(&mut self, record: &mut Record) {
        let is_void = std::mem::take(&mut self.plan_is_void);
        if self.plan.is_empty() {
            return;
        }
        if is_void || self.state.touched().iter().any(|&machine| self.plan.hangs_on(&self.state, machine)) {
            record.plan_dropped = true;
            self.plan = Plan::default();
            self.state.touch_all();
        }
    }
}
