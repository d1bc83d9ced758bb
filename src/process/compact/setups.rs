//! One machine's setups as a table over the families that occur in a problem.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::{Machine, Name};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Family {
    number: u32,
    /// Its row and column. Families that the machine does not name share the first, which keeps the table small.
    class: u32,
}

pub(crate) struct Setups {
    pub first: Option<Family>,
    /// None if the machine has no setups.
    named: Option<BTreeSet<Name>>,
    families: BTreeMap<Name, Family>,
    classes: Vec<Option<Name>>,
    table: Vec<i64>,
}

impl Setups {
    pub fn new(machine: &Machine, first: Option<&Name>) -> Setups {
        let named = machine.has_setups().then(|| machine.named_families().cloned().collect());
        let mut setups =
            Setups { first: None, named, families: BTreeMap::new(), classes: vec![None], table: Vec::new() };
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
