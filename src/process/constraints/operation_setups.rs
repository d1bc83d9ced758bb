//! An operation's own setup, which is due unless it was the machine's last work.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Constraint;
use crate::model::{MachineIx, Name, Span};
use crate::process::compact::{Problem, Slot, TaskIx, Way};
use crate::process::indexes::Listing;
use crate::process::{Effort, Feature, State, TaskRef, TaskView};

/// What a machine is set up for: an operation of a product, or of an order that has none.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Tooling {
    of: Name,
    is_product: bool,
    operation: Name,
}

impl Tooling {
    /// Of any task, with or without a setup.
    pub fn of(task: TaskView<'_>) -> Tooling {
        let terms = &task.order.terms;
        let of = terms.product.as_ref().unwrap_or(&terms.id).clone();
        Tooling { of, is_product: terms.product.is_some(), operation: task.step.id.clone() }
    }

    pub fn needed_by(task: TaskView<'_>) -> Option<Tooling> {
        (task.step.setup > Span::ZERO).then(|| Tooling::of(task))
    }

    pub fn suits(&self, task: TaskView<'_>) -> bool {
        let terms = &task.order.terms;
        self.operation == task.step.id
            && self.is_product == terms.product.is_some()
            && self.of == *terms.product.as_ref().unwrap_or(&terms.id)
    }

    /// Zero for none.
    pub(in crate::process) fn digest(tooling: Option<&Tooling>) -> u32 {
        tooling
            .map_or(0, |it| crc32fast::hash(it.of.as_bytes()).rotate_left(9) ^ crc32fast::hash(it.operation.as_bytes()))
    }
}

#[derive(Clone, Debug, Default)]
pub(in crate::process) struct OperationSetups {
    /// Those that have yet to start.
    tasks_with_setup: usize,
}

/// Toolings by number, with 0 for none.
#[derive(Clone, Default)]
pub(in crate::process) struct Mounted {
    on_machines: Vec<u32>,
    /// With its setup.
    of_tasks: std::sync::Arc<[(u32, i64)]>,
}

impl Constraint for OperationSetups {
    const FEATURE: Feature = Feature::OperationSetups;
    type Memo = ();
    type Timing = Mounted;

    fn is_used(state: &State) -> bool {
        state.constraints.operation_setups.tasks_with_setup > 0
    }

    fn shape(state: &State, task: TaskView<'_>, machine: MachineIx, effort: &mut Effort) {
        if task.step.setup > Span::ZERO
            && !state.stations[machine].facts.tooling.as_ref().is_some_and(|it| it.suits(task))
        {
            effort.setup += task.step.setup;
        }
    }

    fn list_task(&mut self, task: TaskView<'_>, listing: Listing) {
        listing.count(&mut self.tasks_with_setup, usize::from(task.step.setup > Span::ZERO));
    }

    fn started(state: &mut State, machine: MachineIx, task: TaskRef) {
        state.stations[machine].facts.tooling = state.task(task).and_then(Tooling::needed_by);
    }

    fn setup_broke_off(state: &mut State, machine: MachineIx) {
        state.stations[machine].facts.tooling = None;
    }

    fn timing(state: &State, problem: &Problem) -> Mounted {
        let mut numbers = BTreeMap::from([(None, 0)]);
        let mut number = |tooling: Option<Tooling>| {
            let next = numbers.len() as u32;
            *numbers.entry(tooling).or_insert(next)
        };
        let on_machines = state.stations.iter().map(|station| number(station.facts.tooling.clone())).collect();
        let tasks = problem.tasks.iter().map(|task| state.task(task.at));
        let of_tasks = tasks.map(|task| task.map_or((0, 0), |it| (number(Tooling::needed_by(it)), it.step.setup.0)));
        Mounted { on_machines, of_tasks: of_tasks.collect() }
    }

    #[inline]
    fn fit(mounted: &Mounted, _: &Problem, task: TaskIx, way: &Way, slot: &mut Slot) {
        let (tooling, setup) = mounted.of_tasks[task];
        if tooling != mounted.on_machines[way.machine] {
            (slot.setup, slot.end) = (slot.setup + setup, slot.end + setup);
        }
    }

    #[inline]
    fn book(mounted: &mut Mounted, _: &Problem, task: TaskIx, way: &Way, _: Slot) {
        mounted.on_machines[way.machine] = mounted.of_tasks[task].0;
    }
}
