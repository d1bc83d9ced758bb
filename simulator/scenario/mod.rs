//! What happens to a plant, whoever dispatches it: orders, true durations and breakdowns.

mod arrivals;
mod deliveries;
pub mod fleet;
mod job_shop;
mod load;
pub mod numbers;
pub mod operator;
pub mod orders;
mod recipe;
mod recording;
pub mod settings;
mod shipment;

use std::collections::HashMap;
use std::sync::Arc;

use fleet::Fleet;
pub use recipe::{Recipe, Source};
pub use recording::Recorded;
use settings::{Announcement, Breakdown, Durations, Failures, Within};
pub use shipment::Shipment;

use crate::random::Key;
use crate::shop::{Operation, Routing, Shop};
use crate::time::{Range, USUAL_START};

#[derive(Clone, Debug)]
pub struct Scenario {
    pub shop: Arc<Shop>,
    pub key: Key,
    /// The Unix time at which a run on virtual time starts.
    pub start: i64,
    pub orders: Vec<Order>,
    pub durations: Durations,
    pub failures: Option<Failures>,
    pub breakdowns: Vec<Breakdown>,
    pub windows: Vec<Announcement>,
    /// The share of assignments that machines refuse.
    pub refusals: f64,
    pub fleet: Fleet,
    pub episodes: Vec<operator::Episode>,
    pub warm_up: i64,
}

#[derive(Clone, Debug)]
pub struct Order {
    pub id: String,
    pub product: Option<String>,
    pub edge: Option<String>,
    pub routing: Arc<Routing>,
    pub shipment: Shipment,
    pub quantity: usize,
    /// When the dispatcher is told.
    pub arrival: i64,
    pub release: i64,
    pub due: Option<i64>,
    pub deadline: Option<i64>,
    pub priority: f64,
    pub cancel: Option<i64>,
    /// By piece and operation, for work that a recording saw finish.
    pub recorded_paces: HashMap<(usize, String), Pace>,
}

/// One operation on one piece of one order, each by its position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Task {
    pub order: usize,
    pub piece: usize,
    pub step: usize,
}

/// How long a task really takes, in a form that carries over to any of its machines.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    /// From 0 at the interval's lower bound to 1 at its upper.
    position: f64,
    /// Other than 1 where the duration leaves the interval.
    factor: f64,
}

impl Pace {
    fn observed(duration: f64, range: Range) -> Pace {
        let width = (range.high - range.low) as f64;
        let position = if width > 0.0 { ((duration - range.low as f64) / width).clamp(0.0, 1.0) } else { 0.5 };
        let inside = range.at(position);
        Pace { position, factor: if inside > 0.0 { duration / inside } else { 1.0 } }
    }

    fn duration(self, range: Range) -> f64 {
        range.at(self.position) * self.factor
    }
}

impl Order {
    pub fn new(id: String, routing: Arc<Routing>, release: i64) -> Order {
        Order {
            id,
            product: None,
            edge: None,
            routing,
            shipment: Shipment::default(),
            quantity: 1,
            arrival: release,
            release,
            due: None,
            deadline: None,
            priority: 1.0,
            cancel: None,
            recorded_paces: HashMap::new(),
        }
    }

    pub fn delivery(id: String, shipment: Shipment, release: i64) -> Order {
        Order { shipment, ..Order::new(id, Arc::default(), release) }
    }

    pub fn is_delivery(&self) -> bool {
        self.routing.operations.is_empty()
    }

    /// A delivery counts as one.
    pub fn tasks(&self) -> usize {
        self.quantity * self.routing.operations.len().max(1)
    }

    /// Gives the order the routing that it has in another plant.
    fn reroute(&mut self, shop: &Shop) -> Result<(), String> {
        if self.is_delivery() {
            return self.shipment.check_delivery(shop);
        }
        if let Some(product) = &self.product {
            self.routing = shop.product(product)?;
            return Ok(());
        }
        if let Some(edge) = &self.edge {
            self.routing = shop.edge_routing(edge)?;
            return Ok(());
        }
        let mut operations = self.routing.operations.clone();
        for operation in &mut operations {
            operation.on.retain(|machine, _| shop.machine(machine).is_ok());
            if operation.on.is_empty() {
                return Err(format!("the plant has no machine for its operation `{}`", operation.id));
            }
        }
        self.routing = Routing::new(operations)?;
        Ok(())
    }
}

impl Scenario {
    /// The orders alone: nothing breaks, and durations keep to their intervals.
    pub fn new(shop: Arc<Shop>, seed: u64, orders: Vec<Order>) -> Scenario {
        Scenario {
            shop,
            key: Key::new(seed),
            start: USUAL_START,
            orders,
            durations: Durations::default(),
            failures: None,
            breakdowns: Vec::new(),
            windows: Vec::new(),
            refusals: 0.0,
            fleet: Fleet::default(),
            episodes: Vec::new(),
            warm_up: 0,
        }
    }

    /// The same orders, dates and luck in a changed plant.
    pub fn moved_to(mut self, shop: &Arc<Shop>) -> Result<Scenario, String> {
        for order in &mut self.orders {
            order.reroute(shop).map_err(|cause| format!("order `{}`: {cause}", order.id))?;
        }
        self.breakdowns.retain(|breakdown| shop.machine(&breakdown.machine).is_ok());
        self.shop = Arc::clone(shop);
        Ok(self)
    }

    pub fn tasks_of(&self, order: usize) -> impl Iterator<Item = Task> + use<> {
        let (pieces, steps) = (self.orders[order].quantity, self.orders[order].routing.operations.len());
        (0..pieces).flat_map(move |piece| (0..steps).map(move |step| Task { order, piece, step }))
    }

    pub fn operation(&self, task: Task) -> &Operation {
        &self.orders[task.order].routing.operations[task.step]
    }

    pub fn describe(&self, task: Task) -> String {
        let (order, operation) = (&self.orders[task.order], &self.operation(task).id);
        match order.quantity {
            1 => format!("`{operation}` of order `{}`", order.id),
            _ => format!("`{operation}` of order `{}`, piece {}", order.id, task.piece + 1),
        }
    }

    fn key_for(&self, purpose: &str, task: Task) -> Key {
        self.key.of(purpose).of(&self.orders[task.order].id).nth(task.piece).of(&self.operation(task).id)
    }

    /// The whole task's true duration on a machine that can do it.
    pub fn duration(&self, task: Task, machine: usize) -> f64 {
        let (paces, operation) = (&self.orders[task.order].recorded_paces, self.operation(task));
        let recorded = if paces.is_empty() { None } else { paces.get(&(task.piece, operation.id.clone())) };
        let pace = recorded.copied().unwrap_or_else(|| self.drawn_pace(task));
        let machine = &self.shop.machines[machine];
        operation.on.get(&machine.id).map_or(0.0, |&range| pace.duration(range) / machine.speed())
    }

    fn drawn_pace(&self, task: Task) -> Pace {
        let (key, noise) = (self.key_for("duration", task), self.durations.noise.0);
        let position = match self.durations.within {
            Within::Uniform => key.unit(),
            Within::Low => 0.0,
            Within::Midpoint => 0.5,
            Within::High => 1.0,
        };
        Pace { position, factor: key.of("noise").between(1.0 - noise, 1.0 + noise) }
    }

    pub fn is_refused(&self, task: Task, attempt: usize) -> bool {
        self.refusals > 0.0 && self.key_for("refusal", task).nth(attempt).chance(self.refusals)
    }

    /// A machine's nth random failure, which comes some time after the repair of the one before.
    pub fn failure(&self, machine: usize, nth: usize, repaired: i64) -> Option<Breakdown> {
        let id = &self.shop.machines[machine].id;
        let failures = self.failures.as_ref().filter(|failures| failures.strikes(id))?;
        let key = self.key.of("failure").of(id).nth(nth);
        let at = repaired.saturating_add(key.of("uptime").exponential(failures.every.0 as f64).ceil() as i64);
        let repair = failures.repair.at(key.of("repair").unit()).round() as i64;
        Some(Breakdown::new(id, at, repair, failures.stated))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_recorded_duration_keeps_its_place_in_another_interval() {
        let (recorded, other) = (Range { low: 100, high: 200 }, Range { low: 1000, high: 3000 });
        assert_eq!(Pace::observed(125.0, recorded).duration(other), 1500.0);
        assert_eq!(Pace::observed(400.0, recorded).duration(other), 6000.0);
        assert_eq!(Pace::observed(50.0, recorded).duration(recorded), 50.0);
        assert_eq!(Pace::observed(30.0, Range { low: 20, high: 20 }).duration(other), 3000.0);
    }
}
