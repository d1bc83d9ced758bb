//! The planner's results as inputs, and the step of an epoch that selects the plan to follow.

use super::{Engine, Epoch, Input, Record};
use crate::dispatch::{Advice, Plan, Splice};
use crate::model::{MachineIx, Weights};
use crate::process::OrderNo;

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
    /// `epoch` is the last that the planner had seen. None if the advice had no plan.
    pub fn receive(&mut self, epoch: u64, advice: Advice) -> Option<Reception> {
        if epoch < self.engine.last_upset {
            return advice.sequences.map(|_| Reception::Stale);
        }
        if let Some(weights) = advice.weights.filter(|&weights| weights != self.engine.weights()) {
            let _ = self.submit(Input::Learnt { weights }, false);
        }
        let (mut sequences, state) = (advice.sequences?, &self.engine.state);
        let mut reception = Reception::Adopted;
        for tasks in &mut sequences.tasks {
            tasks.retain(|&task| {
                let waits = state.task(task).is_some_and(|task| task.task.stage.is_unstarted());
                reception = if waits { reception } else { Reception::Repaired };
                waits
            });
        }
        let splices = self.engine.plan.splices_to(state.plant(), &sequences);
        let first_unknown_order = sequences.first_unknown_order;
        if !splices.is_empty() || first_unknown_order != self.engine.plan.sequences().first_unknown_order {
            let _ = self.submit(Input::Plan { splices, first_unknown_order }, false);
        }
        Some(reception)
    }
}

impl Engine {
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    pub fn last_upset(&self) -> u64 {
        self.last_upset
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
