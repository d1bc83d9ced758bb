//! Random lots, work centres, setups, waits, batches, limits and people for a small plant.

use std::sync::Arc;

use serde_json::{Value, json};

use super::constraints::Constraints;
use crate::failure::Failure;
use crate::random::{Dice, Key};
use crate::routing::{LotSize, Per};
use crate::shop::{Operation, Routing};
use crate::time::Millis;

const CENTRE: &str = "bay/1";
const LOT_SIZES: [LotSize; 4] = [LotSize::Pieces(1), LotSize::Pieces(2), LotSize::Pieces(3), LotSize::Order];
/// Any one of these can be had together with a fitter for the setup.
const PEOPLE_NEEDS: [(&str, f64); 5] =
    [("fitter", 1.0), ("fitter", 0.5), ("welder", 1.0), ("welder", 2.0), ("ann", 1.0)];

pub struct WorkOrders {
    key: Key,
    /// That of the plants that have any one feature.
    share: f64,
    pub dice: Dice,
    in_centre: Vec<String>,
    has_jig: bool,
    /// Parts are on blocking machines or go by vehicle, so it matters where each branch leaves its own.
    pub follows_parts: bool,
}

impl WorkOrders {
    pub fn new(key: Key, share: f64) -> WorkOrders {
        WorkOrders { key, share, dice: Dice::new(key), in_centre: Vec::new(), has_jig: false, follows_parts: false }
    }

    /// Each feature is left out of some plants, so that one cannot always mask another.
    pub fn has(&self, feature: &str) -> bool {
        self.key.of(feature).chance(self.share)
    }

    /// For a plant that has everything else.
    pub fn add_to(&mut self, plant: &mut Value, constraints: &mut Constraints) -> Result<(), Failure> {
        self.has_jig = plant.get("resources").is_some();
        if self.has("make-up") {
            plant["make_up_scrap"] = true.into();
        }
        if self.has("people") {
            self.add_people(plant, constraints);
        }
        plant["machines"].as_array_mut().into_iter().flatten().for_each(|machine| self.add_to_machine(machine));
        for product in plant.get_mut("products").and_then(Value::as_array_mut).into_iter().flatten() {
            let operations = serde_json::from_value(product["operations"].take()).map_err(Failure::bad_input)?;
            let routing =
                Routing::new(operations).and_then(|routing| self.adorn(&routing)).map_err(Failure::BadInput)?;
            product["operations"] = json!(routing.operations);
            self.lot_size().into_iter().for_each(|size| product["lot"] = size.into());
        }
        Ok(())
    }

    pub fn lot_size(&mut self) -> Option<LotSize> {
        self.has("lots").then(|| self.dice.pick(LOT_SIZES))
    }

    fn add_people(&mut self, plant: &mut Value, constraints: &mut Constraints) {
        let mut people = [
            json!({ "id": "ann", "skills": ["fitter", "welder"] }),
            json!({ "id": "bo", "skills": ["fitter"] }),
            json!({ "id": "gang", "skills": ["welder"], "capacity": 2 }),
        ];
        if self.dice.chance(0.7) {
            constraints.add_calendars(plant);
            for person in &mut people {
                let calendar = self.dice.pick([None, Some("early"), Some("late")]);
                calendar.into_iter().for_each(|id| person["calendar"] = id.into());
            }
        }
        let tools = plant.get("resources").and_then(Value::as_array).cloned().unwrap_or_default();
        plant["resources"] = tools.into_iter().chain(people).collect();
    }

    fn add_to_machine(&mut self, machine: &mut Value) {
        let is_blocking = machine.get("blocking").is_some();
        self.follows_parts |= is_blocking || machine.get("location").is_some();
        if self.has("centres") && self.dice.chance(0.6) {
            machine["work_centre"] = CENTRE.into();
            self.in_centre.extend(machine["id"].as_str().map(String::from));
        }
        if self.has("batches") && !is_blocking && self.dice.chance(0.5) {
            machine["batch"] = self.dice.pick([2, 4, 9]).into();
        }
    }

    pub fn adorn(&mut self, routing: &Routing) -> Result<Arc<Routing>, String> {
        let may_wait = self.has("waits") && (routing.is_chain() || !(routing.has_leaders || self.follows_parts));
        let mut operations = routing.operations.clone();
        for (operation, predecessors) in operations.iter_mut().zip(&routing.predecessors) {
            if may_wait && self.dice.chance(0.3) {
                let (wait, outside) = (Some(Millis(self.dice.millis(1, 5000))), self.dice.chance(0.4));
                let Operation { id, after, .. } = std::mem::take(operation);
                *operation = Operation { id, after, wait, outside, ..Operation::default() };
                continue;
            }
            self.adorn_work(operation);
            if self.has("limits") && !predecessors.is_empty() && self.dice.chance(0.5) {
                operation.within = Some(Millis(self.dice.pick([1, 1500, 8000])));
            }
        }
        Routing::new(operations)
    }

    fn adorn_work(&mut self, operation: &mut Operation) {
        if let Some(member) = self.in_centre.iter().find(|id| operation.on.contains_key(*id))
            && self.dice.chance(0.7)
        {
            // Any other member that it names keeps its own time.
            let range = operation.on.remove(member);
            operation.on.extend(range.map(|range| (CENTRE.to_owned(), range)));
        }
        if self.has("lots") && self.dice.chance(0.4) {
            operation.per = Some(Per::Lot);
        }
        if self.has("setups") && self.dice.chance(0.5) {
            operation.setup = Some(Millis(self.dice.millis(1, 3000)));
            if self.has_jig && !operation.needs.contains_key("jig") && self.dice.chance(0.3) {
                operation.setup_needs.insert("jig".into(), 1.0);
            }
        }
        if self.has("people") && self.dice.chance(0.4) {
            let (need, amount) = self.dice.pick(PEOPLE_NEEDS);
            operation.needs.insert(need.into(), amount);
        }
        if self.has("people") && operation.setup.is_some() && self.dice.chance(0.6) {
            operation.setup_needs.insert("fitter".into(), 1.0);
        }
    }
}
