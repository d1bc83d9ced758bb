//! Where a dispatcher's plans come from.

use super::Dispatcher;
use crate::Policy;
use crate::dispatch::Advice;
use crate::engine::{Engine, Record};
use crate::solve::{LivePlanner, Snapshot};

#[derive(Default)]
pub(super) enum Planning {
    #[default]
    None,
    /// Between epochs, for so many steps.
    InTurn(Box<LivePlanner>, u64),
    /// On a thread that is to be sent these records.
    Apart(Vec<Record>),
}

/// None while a plan would be of no use.
pub(crate) fn snapshot_of(engine: &Engine) -> Option<Snapshot<'_>> {
    (!engine.is_steered()).then(|| Snapshot {
        state: engine.state(),
        plan: engine.plan(),
        has_rivals: engine.plans_in_set() > 1,
        weights: engine.weights(),
        last_upset: engine.last_upset(),
    })
}

impl Dispatcher {
    /// Has the planner take up to `iterations` steps at the end of each [`Dispatcher::handle`]. This stands in for the
    /// daemon's background thread, and gives the same plans on every run. The plain rules follow no plan.
    #[must_use]
    pub fn with_planner(mut self, iterations: u64) -> Dispatcher {
        let is_wanted = iterations > 0 && self.engine.mode().policy == Policy::Almm;
        self.planning = if is_wanted { Planning::InTurn(Box::default(), iterations) } else { Planning::None };
        self
    }

    /// A copy of the engine, which `take_records` keeps up to date from now on.
    pub(crate) fn plan_apart(&mut self) -> Engine {
        self.planning = Planning::Apart(Vec::new());
        self.engine.follower()
    }

    pub(crate) fn take_records(&mut self) -> Vec<Record> {
        if let Planning::Apart(records) = &mut self.planning { std::mem::take(records) } else { Vec::new() }
    }

    /// Has the next epoch take in what the planner made of the state after `epoch`.
    pub(crate) fn advise(&mut self, epoch: u64, advice: Advice) {
        self.advice.retain_mut(|(_, earlier)| {
            earlier.plans.retain(|_| advice.plans.is_empty());
            earlier.routes.retain(|_| advice.routes.is_empty());
            !earlier.is_empty()
        });
        self.advice.push((epoch, advice));
    }

    pub(super) fn plan_in_turn(&mut self) {
        let Planning::InTurn(planner, iterations) = &mut self.planning else { return };
        let Some(snapshot) = snapshot_of(&self.engine) else { return };
        if planner.look(snapshot) {
            planner.think(*iterations, &|| false);
        }
        if let Some(advice) = planner.advice() {
            self.advise(self.engine.epochs(), advice);
        }
    }
}
