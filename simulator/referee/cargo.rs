//! Where every delivery, part and stock of goods really is.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::{Rule, Verdict};
use crate::layout::Spot;
use crate::scenario::{Scenario, Task};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Item {
    Delivery {
        order: usize,
    },
    /// `made_by` is a step of the same piece, or none for the piece's material.
    Part {
        task: Task,
        made_by: Option<usize>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Whereabouts {
    Lying(Spot),
    Aboard(usize),
    /// Material that turns up wherever it is first needed.
    AtHand,
    InWork,
    Gone,
}

pub struct Cargo<'a> {
    scenario: &'a Scenario,
    /// Parts that have not been made have no entry, nor have open orders for goods.
    items: HashMap<Item, Whereabouts>,
    holds: Vec<Hold>,
    sources: HashSet<(&'a str, usize)>,
}

#[derive(Clone, Default)]
struct Hold {
    /// Each with whether the vehicle has broken down with it.
    items: Vec<(Item, bool)>,
    stock: BTreeMap<String, i64>,
}

/// Loads have three decimals, and so add up exactly as thousandths.
pub fn thousandths(units: f64) -> i64 {
    (units * 1000.0).round() as i64
}

impl Item {
    pub fn order(self) -> usize {
        match self {
            Item::Delivery { order } | Item::Part { task: Task { order, .. }, .. } => order,
        }
    }
}

impl<'a> Cargo<'a> {
    pub fn new(scenario: &'a Scenario) -> Cargo<'a> {
        let holds = vec![Hold::default(); scenario.shop.vehicles.len()];
        Cargo { scenario, items: HashMap::new(), holds, sources: HashSet::new() }
    }

    pub fn ordered(&mut self, number: usize) {
        let (order, shop) = (&self.scenario.orders[number], &self.scenario.shop);
        let origin = order.shipment.origin(&shop.layout);
        let lying = origin.map_or(Whereabouts::AtHand, |location| Whereabouts::Lying(location.into()));
        if order.is_delivery() {
            match order.shipment.goods.as_deref() {
                Some(goods) => self.sources.extend(origin.map(|location| (goods, location))),
                None => _ = self.items.insert(Item::Delivery { order: number }, lying),
            }
        }
    }

    /// A new lot's material, and the parts that it has from begun work, lie at its order's origin.
    pub fn supplied(&mut self, task: Task, is_made: impl Fn(usize) -> bool) {
        let order = &self.scenario.orders[task.order];
        let origin = order.shipment.origin(&self.scenario.shop.layout);
        for item in self.inputs(task) {
            let origin = match item {
                Item::Part { made_by: Some(maker), .. } if !is_made(maker) => continue,
                // The material goes to the leaders, and no part passes from them to their followers.
                Item::Part { made_by: None, .. } => origin.filter(|_| order.routing.leaders[task.step].is_empty()),
                _ => origin,
            };
            self.items.insert(item, origin.map_or(Whereabouts::AtHand, |location| Whereabouts::Lying(location.into())));
        }
    }

    pub fn inputs(&self, task: Task) -> Vec<Item> {
        match &self.scenario.orders[task.order].routing.predecessors[task.step][..] {
            [] => vec![Item::Part { task, made_by: None }],
            steps => steps.iter().map(|&step| Item::Part { task, made_by: Some(step) }).collect(),
        }
    }

    fn set_inputs(&mut self, task: Task, whereabouts: Whereabouts) {
        self.items.extend(self.inputs(task).into_iter().map(|item| (item, whereabouts)));
    }

    pub fn work_started(&mut self, machine: usize, task: Task) -> Verdict {
        let Some(site) = self.scenario.shop.site(machine) else { return Ok(()) };
        for item in self.inputs(task) {
            if !self.is_at(item, Whereabouts::Lying(site.into())) {
                return Err((Rule::PartsMissing, format!("one of its parts {}", self.describe(item))));
            }
        }
        self.set_inputs(task, Whereabouts::InWork);
        Ok(())
    }

    pub fn work_broke_off(&mut self, machine: usize, task: Task) {
        if let Some(site) = self.scenario.shop.site(machine) {
            self.set_inputs(task, Whereabouts::Lying(site.into()));
        }
    }

    /// The lot is not through: it lies at the machine, for the rest of this task or for the rework from an earlier step.
    pub fn work_came_back(&mut self, machine: usize, task: Task, next: usize) {
        if self.scenario.shop.site(machine).is_some() {
            self.inputs(task).iter().for_each(|item| _ = self.items.remove(item));
            self.work_broke_off(machine, Task { step: next, ..task });
        }
    }

    pub fn work_finished(&mut self, machine: usize, task: Task, has_pieces_left: bool) {
        if let Some(site) = self.scenario.shop.site(machine) {
            self.make(task, if has_pieces_left { Whereabouts::Lying(site.into()) } else { Whereabouts::Gone });
        }
    }

    /// After a wait, the part is where it was before.
    pub fn passed_on(&mut self, task: Task) {
        if let Some(whereabouts) = self.inputs(task).first().and_then(|&item| self.whereabouts(item)) {
            self.make(task, whereabouts);
        }
    }

    fn make(&mut self, task: Task, whereabouts: Whereabouts) {
        self.set_inputs(task, Whereabouts::Gone);
        for step in self.scenario.orders[task.order].routing.successors(task.step) {
            self.items.insert(Item::Part { task: Task { step, ..task }, made_by: Some(task.step) }, whereabouts);
        }
    }

    pub fn whereabouts(&self, item: Item) -> Option<Whereabouts> {
        self.items.get(&item).copied()
    }

    pub fn is_empty(&self, vehicle: usize) -> bool {
        self.burden(vehicle, |_| false) == 0
    }

    pub fn is_at(&self, item: Item, expected: Whereabouts) -> bool {
        let is_at_hand = |actual| actual == Whereabouts::AtHand && matches!(expected, Whereabouts::Lying(_));
        self.items.get(&item).is_some_and(|&actual| actual == expected || is_at_hand(actual))
    }

    pub fn is_gone(&self, item: Item) -> bool {
        self.is_at(item, Whereabouts::Gone)
    }

    pub fn must_be(&self, item: Item, expected: Whereabouts) -> Verdict {
        if self.is_at(item, expected) { Ok(()) } else { Err((Rule::NotThere, format!("it {}", self.describe(item)))) }
    }

    fn describe(&self, item: Item) -> String {
        let shop = &self.scenario.shop;
        match self.items.get(&item) {
            None => "has not been made".into(),
            Some(Whereabouts::Lying(spot)) => format!("lies at {}", shop.layout.describe(*spot)),
            Some(Whereabouts::Aboard(vehicle)) => format!("is on `{}`", shop.vehicles[*vehicle].id),
            Some(Whereabouts::AtHand) => "is on no vehicle".into(),
            Some(Whereabouts::InWork) => "is being worked on".into(),
            Some(Whereabouts::Gone) => "is used up".into(),
        }
    }

    pub fn put(&mut self, item: Item, whereabouts: Whereabouts) {
        if let Some(Whereabouts::Aboard(vehicle)) = self.items.insert(item, whereabouts) {
            self.holds[vehicle].items.retain(|&(aboard, _)| aboard != item);
        }
        if let Whereabouts::Aboard(vehicle) = whereabouts {
            self.holds[vehicle].items.push((item, false));
        }
    }

    /// In the order of loading, each with whether the vehicle has broken down with it.
    pub fn aboard(&self, vehicle: usize) -> impl Iterator<Item = (Item, bool)> {
        self.holds[vehicle].items.iter().copied()
    }

    pub fn broke_down(&mut self, vehicle: usize) {
        self.holds[vehicle].items.iter_mut().for_each(|(_, was_stranded)| *was_stranded = true);
    }

    /// A cancelled load that has been stranded may have been unloaded by hand, and so does not count.
    pub fn burden(&self, vehicle: usize, is_cancelled: impl Fn(usize) -> bool) -> i64 {
        let Hold { items, stock } = &self.holds[vehicle];
        let counted = items.iter().filter(|&&(item, was_stranded)| !(was_stranded && is_cancelled(item.order())));
        let sizes = counted.map(|(item, _)| thousandths(self.scenario.orders[item.order()].shipment.size()));
        sizes.chain(stock.values().copied()).sum()
    }

    pub fn must_be_source(&self, goods: &str, spot: Spot) -> Verdict {
        if spot.point.is_none() && self.sources.iter().any(|&source| source == (goods, spot.location)) {
            Ok(())
        } else {
            Err((Rule::Stock, format!("no order has `{goods}` come from there")))
        }
    }

    pub fn must_have(&self, vehicle: usize, goods: &str, amount: i64) -> Verdict {
        let (stock, id) = (self.holds[vehicle].stock.get(goods), &self.scenario.shop.vehicles[vehicle].id);
        match stock.copied().unwrap_or(0) {
            stock if stock < amount => Err((Rule::Stock, format!("`{id}` has only {} of it", stock as f64 / 1000.0))),
            _ => Ok(()),
        }
    }

    pub fn add_stock(&mut self, vehicle: usize, goods: &str, amount: i64) {
        *self.holds[vehicle].stock.entry(goods.to_owned()).or_default() += amount;
    }
}
