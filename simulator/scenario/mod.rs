//! What happens to a plant, whoever dispatches it: orders, true durations and breakdowns.

mod arrivals;
mod deliveries;
pub mod failures;
pub mod fleet;
mod job_shop;
mod load;
pub mod numbers;
pub mod operator;
pub mod orders;
pub mod outcome;
mod recipe;
mod recording;
pub mod revision;
pub mod settings;
mod shipment;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use failures::Failures;
use fleet::Fleet;
use outcome::{Mishaps, Portion};
pub use recipe::{Recipe, Source};
pub use recording::Recorded;
use settings::{Announcement, Breakdown, Durations, Within};
pub use shipment::Shipment;

use crate::random::Key;
use crate::routing::LotSize;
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
    /// Of two for one machine, the first counts.
    pub failures: Vec<Failures>,
    pub breakdowns: Vec<Breakdown>,
    pub windows: Vec<Announcement>,
    /// The share of assignments that machines refuse.
    pub refusals: f64,
    pub mishaps: Mishaps,
    pub revisions: Vec<revision::Revision>,
    pub fleet: Fleet,
    pub episodes: Vec<operator::Episode>,
    pub warm_up: i64,
    /// When a run stops, whatever is left to do.
    pub until: Option<i64>,
}

#[derive(Clone, Debug)]
pub struct Order {
    pub id: String,
    pub product: Option<String>,
    pub edge: Option<String>,
    pub routing: Arc<Routing>,
    pub shipment: Shipment,
    pub quantity: usize,
    /// In place of its product's.
    pub lot: Option<LotSize>,
    /// The pieces that are through each operation when it arrives.
    pub done: BTreeMap<String, usize>,
    /// The orders that must finish first.
    pub after: Vec<String>,
    /// A step of a chain that it is released without, and that an update may put in.
    pub left_out: Option<usize>,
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

/// One operation on one lot of one order, each by its position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Task {
    pub order: usize,
    /// The lot, as messages call it.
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
            lot: None,
            done: BTreeMap::new(),
            after: Vec::new(),
            left_out: None,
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

    pub fn lot_size(&self, shop: &Shop) -> LotSize {
        self.lot.unwrap_or_else(|| shop.lot_size(self.product.as_deref()))
    }

    pub fn lots(&self, shop: &Shop) -> usize {
        self.quantity.div_ceil(self.lot_size(shop).most())
    }

    /// For each step, the pieces that `done` has through it or through one after it.
    pub fn pieces_through(&self) -> Vec<usize> {
        let mut through = vec![0; self.routing.operations.len()];
        let listed = self.done.iter().filter_map(|(id, &pieces)| Some((self.routing.position(id)?, pieces)));
        let mut unvisited: Vec<(usize, usize)> = listed.collect();
        while let Some((step, pieces)) = unvisited.pop() {
            if through[step] < pieces {
                through[step] = pieces;
                unvisited.extend(self.routing.awaited(step).map(|earlier| (earlier, pieces)));
            }
        }
        through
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
            operation.on.retain(|machine, _| shop.queue(machine).is_ok());
            if operation.on.is_empty() && operation.wait.is_none() {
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
            failures: Vec::new(),
            breakdowns: Vec::new(),
            windows: Vec::new(),
            refusals: 0.0,
            mishaps: Mishaps::default(),
            revisions: Vec::new(),
            fleet: Fleet::default(),
            episodes: Vec::new(),
            warm_up: 0,
            until: None,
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

    pub fn operation(&self, task: Task) -> &Operation {
        &self.orders[task.order].routing.operations[task.step]
    }

    /// What a machine is set up for by a task: an operation of a product, or of an order that has none.
    pub fn tooling(&self, task: Task) -> (Result<&str, usize>, usize) {
        (self.orders[task.order].product.as_deref().ok_or(task.order), task.step)
    }

    /// The longest `setup` that is due for these lots, on a machine whose last work was those.
    pub fn setup_after(&self, last_work: &[Portion], portions: &[Portion]) -> i64 {
        let due =
            portions.iter().filter(|it| last_work.iter().all(|last| self.tooling(last.task) != self.tooling(it.task)));
        due.map(|portion| self.operation(portion.task).setup_time()).max().unwrap_or(0)
    }

    pub fn describe(&self, task: Task) -> String {
        let (order, operation) = (&self.orders[task.order], &self.operation(task).id);
        match order.lots(&self.shop) {
            1 if task.piece == 0 => format!("`{operation}` of order `{}`", order.id),
            _ => format!("`{operation}` of order `{}`, piece {}", order.id, task.piece + 1),
        }
    }

    fn key_for(&self, purpose: &str, task: Task) -> Key {
        self.key.of(purpose).of(&self.orders[task.order].id).nth(task.piece).of(&self.operation(task).id)
    }

    /// The true duration of a task for so many pieces, without its setup.
    pub fn duration(&self, task: Task, machine: usize, pieces: usize) -> f64 {
        let (paces, operation) = (&self.orders[task.order].recorded_paces, self.operation(task));
        let recorded = if paces.is_empty() { None } else { paces.get(&(task.piece, operation.id.clone())) };
        let pace = recorded.copied().unwrap_or_else(|| self.drawn_pace(task));
        let machine = &self.shop.machines[machine];
        pace.duration(machine.time(operation)) / machine.speed() * operation.repeats(pieces) as f64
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
