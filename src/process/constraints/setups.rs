//! Changeovers: what a machine's last family adds to its next work.

use std::collections::{BTreeMap, BTreeSet};

use super::Constraint;
use crate::model::{Machine, MachineIx, Name};
use crate::process::compact::{Problem, Slot, TaskIx, Way};
use crate::process::indexes::Listing;
use crate::process::{Effort, Feature, State, TaskRef, TaskView};

#[derive(Clone, Debug, Default)]
pub(in crate::process) struct Setups {
    /// Those that have yet to start.
    tasks_with_family: usize,
}

impl Constraint for Setups {
    const FEATURE: Feature = Feature::Setups;
    type Memo = ();
    /// What each machine is set up for.
    type Timing = Vec<Option<Family>>;

    fn is_used(state: &State) -> bool {
        state.constraints.setups.tasks_with_family > 0
    }

    fn binds_open_work(state: &State) -> bool {
        let mut machines = state.plant.machines.iter().zip(&state.stations);
        Self::is_used(state) && machines.any(|(machine, station)| machine.has_setups() && station.has_open_work())
    }

    fn shape(state: &State, task: TaskView<'_>, machine: MachineIx, effort: &mut Effort) {
        let from = state.stations[machine].facts.family.as_ref();
        effort.setup += state.plant.machines[machine].setup(from, task.step.family.as_ref());
    }

    fn list_task(&mut self, task: TaskView<'_>, listing: Listing) {
        listing.count(&mut self.tasks_with_family, usize::from(task.step.family.is_some()));
    }

    fn started(state: &mut State, machine: MachineIx, task: TaskRef) {
        if let Some(family) = state.task(task).and_then(|task| task.step.family.clone()) {
            state.stations[machine].facts.family = Some(family);
        }
    }

    fn timing(_: &State, problem: &Problem) -> Self::Timing {
        problem.machines.iter().map(|machine| machine.setups.first).collect()
    }

    #[inline]
    fn fit(families: &Self::Timing, problem: &Problem, _: TaskIx, way: &Way, slot: &mut Slot) {
        let setup = problem.machines[way.machine].setups.between(families[way.machine], way.family);
        (slot.setup, slot.end) = (slot.setup + setup, slot.end + setup);
    }

    #[inline]
    fn book(families: &mut Self::Timing, _: &Problem, _: TaskIx, way: &Way, _: Slot) {
        families[way.machine] = way.family.or(families[way.machine]);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Family {
    number: u32,
    /// Its row and column. Families that the machine does not name share the first, which keeps the table small.
    class: u32,
}

/// One machine's setups over the families that occur in a problem.
pub(crate) struct SetupTable {
    pub first: Option<Family>,
    /// None if the machine has no setups.
    named: Option<BTreeSet<Name>>,
    families: BTreeMap<Name, Family>,
    classes: Vec<Option<Name>>,
    table: Vec<i64>,
}

impl SetupTable {
    pub fn new(machine: &Machine, first: Option<&Name>) -> SetupTable {
        let named = machine.has_setups().then(|| machine.named_families().cloned().collect());
        let mut setups =
            SetupTable { first: None, named, families: BTreeMap::new(), classes: vec![None], table: Vec::new() };
        setups.first = setups.family(first);
        setups
    }

    /// Every family is to be met here before `tabulate`.
    pub fn family(&mut self, name: Option<&Name>) -> Option<Family> {
        let (named, name) = (self.named.as_ref()?, name?);
        let number = self.families.len() as u32;
        Some(*self.families.entry(name.clone()).or_insert_with(|| {
            let is_named = named.contains(name);
            self.classes.extend(is_named.then(|| Some(name.clone())));
            Family { number, class: if is_named { self.classes.len() as u32 - 1 } else { 0 } }
        }))
    }

    pub fn tabulate(&mut self, machine: &Machine) {
        let pairs = self.classes.iter().flat_map(|from| self.classes.iter().map(move |to| (from, to)));
        self.table = pairs.map(|(from, to)| machine.change_over(from.as_ref(), to.as_ref()).0).collect();
    }

    pub fn matter(&self) -> bool {
        self.families.len() > 1
    }

    pub fn between(&self, from: Option<Family>, to: Option<Family>) -> i64 {
        match (from, to) {
            (Some(from), Some(to)) if from != to => {
                self.table[from.class as usize * self.classes.len() + to.class as usize]
            }
            _ => 0,
        }
    }
}
