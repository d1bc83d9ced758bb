//! Small random networks, with an order for every edge that is not finished.

use serde_json::{Value, json};

use super::plant::BUSY_PERIOD;
use crate::random::Dice;
use crate::scenario::Order;
use crate::shop::Shop;

/// Adds a network and machines for it. Its edges take seconds, as its operations do.
pub fn add_network(dice: &mut Dice, plant: &mut Value, crews: &[&str]) {
    let nodes = 2 + dice.below(5);
    let edge = |number: usize| {
        let to = if number < nodes { number } else { 1 + dice.below(nodes - 1) };
        let (from, length, finished) = (dice.below(to), 1 + dice.below(5), dice.chance(0.15));
        json!({ "id": format!("e{number}"), "from": format!("n{from}"), "to": format!("n{to}"), "length": length, "finished": finished })
    };
    let edges: Vec<Value> = (1..nodes + 3).map(edge).collect();
    plant["network"] = json!({ "start": "n0", "criterion": dice.pick(["q1", "q2", "q3"]), "edges": edges });
    let crews = crews.iter().map(|id| {
        let mut speeds = json!({ "work_speed": dice.pick([3600, 5000, 9000]) });
        if dice.chance(0.7) {
            speeds["travel_speed"] = dice.pick([7000, 40_000]).into();
        }
        let cost = json!({ "working": dice.below(100), "setup": dice.below(100), "idle": dice.below(20) });
        json!({ "id": id, "network": speeds, "cost": cost })
    });
    if let Some(machines) = plant["machines"].as_array_mut() {
        machines.extend(crews);
    }
}

/// None is cancelled, as that could cut the others off for good.
pub fn orders(dice: &mut Dice, shop: &Shop) -> Result<Vec<Order>, String> {
    let order = |id: &String| {
        let arrival = if dice.chance(0.6) { 0 } else { dice.millis(0, BUSY_PERIOD) };
        Ok(Order {
            edge: Some(id.clone()),
            deadline: dice.chance(0.3).then(|| arrival + dice.millis(0, 40_000)),
            ..Order::new(format!("drive-{id}"), shop.edge_routing(id)?, arrival)
        })
    };
    shop.network.edges.iter().filter(|edge| !edge.finished).map(|edge| &edge.id).map(order).collect()
}
