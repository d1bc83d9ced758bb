//! Random begun work, links, material dates, counts, departures and changes for a scenario's orders.

use super::plant::BUSY_PERIOD;
use super::work_orders::WorkOrders;
use crate::scenario::numbers::Share;
use crate::scenario::operator::{Episode, Intervention};
use crate::scenario::outcome::Mishaps;
use crate::scenario::revision::{Change, Revision, Wish};
use crate::scenario::{Order, Scenario};
use crate::shop::Routing;

impl WorkOrders {
    pub fn adapt(&mut self, scenario: &mut Scenario) -> Result<(), String> {
        let ids: Vec<String> = scenario.orders.iter().map(|order| order.id.clone()).collect();
        for number in 0..ids.len() {
            let order = &mut scenario.orders[number];
            // Orders wait for those listed before them, which may arrive later, so there is no cycle.
            if self.has("links") && number > 0 && self.dice.chance(0.3) {
                let earlier = self.dice.roll().sample(1 + self.dice.below(2), number);
                order.after = earlier.into_iter().map(|earlier| ids[earlier].clone()).collect();
            }
            if !order.is_delivery() && order.edge.is_none() && scenario.shop.network.edges.is_empty() {
                self.adapt_order(order)?;
            }
            if self.has("updates") && self.dice.chance(0.6) {
                self.revise(scenario, number);
            }
        }
        let mut share = |feature, shares: [f64; 2]| Share(if self.has(feature) { self.dice.pick(shares) } else { 0.0 });
        scenario.mishaps = Mishaps {
            scrap: share("scrap", [0.05, 0.2]),
            rework: share("rework", [0.05, 0.2]),
            partial: share("partial", [0.1, 0.4]),
            departures: share("departures", [0.2, 0.6]),
        };
        Ok(())
    }

    fn adapt_order(&mut self, order: &mut Order) -> Result<(), String> {
        if order.product.is_none() {
            let mut operations = self.adorn(&order.routing)?.operations.clone();
            for operation in operations.iter_mut().filter(|operation| operation.wait.is_none()) {
                if self.has("material") && self.dice.chance(0.3) {
                    operation.material_at = Some(order.arrival + self.dice.millis(0, 15_000));
                }
            }
            order.routing = Routing::new(operations)?;
        }
        if order.product.is_none() || self.dice.chance(0.3) {
            order.lot = self.lot_size();
        }
        if self.has("lots") {
            order.quantity = self.dice.pick([1, 2, 4, 5]);
        }
        if self.has("begun work") && !order.routing.has_leaders && self.dice.chance(0.4) {
            let mut pieces = order.quantity;
            for operation in &order.routing.operations[..self.dice.below(order.routing.operations.len())] {
                pieces = if self.dice.chance(0.6) { pieces } else { 1 + self.dice.below(pieces) };
                order.done.insert(operation.id.clone(), pieces);
            }
        }
        Ok(())
    }

    fn revise(&mut self, scenario: &mut Scenario, number: usize) {
        let (dice, order) = (&mut self.dice, &mut scenario.orders[number]);
        let at = order.arrival + dice.millis(0, BUSY_PERIOD / 8);
        let mut date = || dice.chance(0.6).then(|| order.release + dice.millis(0, BUSY_PERIOD));
        let dates = Wish::Plain(Change::Dates { due: date(), deadline: date(), priority: dice.pick([0.5, 1.0, 9.0]) });
        let (operations, pieces) = (&order.routing.operations, 1 + dice.below(3));
        let can_be_rerouted = order.product.is_none()
            && !self.follows_parts
            && operations.len() > 1
            && operations.iter().all(|it| it.after.is_none() && it.after_start.is_empty() && it.wait.is_none());
        let wish = match dice.below(7) {
            _ if order.is_delivery() || !scenario.shop.network.edges.is_empty() => dates,
            0..5 if can_be_rerouted && order.done.is_empty() => {
                let step = 1 + dice.below(operations.len() - 1);
                order.left_out = dice.chance(0.5).then_some(step);
                Wish::Toggle(step)
            }
            0 => dates,
            1 => Wish::Postpone(dice.millis(0, 10_000)),
            2 | 3 => Wish::More(pieces),
            4 => Wish::Fewer(pieces),
            _ => Wish::Worked(pieces),
        };
        if !matches!(wish, Wish::Plain(_) | Wish::Postpone(_)) {
            let intervention = Intervention::Hold { order: number };
            scenario.episodes.push(Episode { at, lasts: dice.millis(500, 6000), intervention });
        }
        scenario.revisions.push(Revision { at, order: number, wish });
    }
}
