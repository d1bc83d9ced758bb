//! Lots, waits, batches, people and scrap on the simulated floor, in cases worked by hand.

use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{simulate, stdout};

const MINUTE: f64 = 60.0;

fn measures(plant: &str, orders: &Value, scenario: &str) -> Value {
    let folder = TempDir::new().unwrap();
    let plant = format!("name = 'shop'\n{plant}");
    for (name, text) in [("plant.toml", &*plant), ("orders.json", &orders.to_string()), ("scenario.toml", scenario)] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let arguments = "run plant.toml --orders orders.json --scenario scenario.toml --json";
    serde_json::from_str(&stdout(simulate(folder.path(), arguments))).unwrap()
}

fn order(id: &str, quantity: usize, operations: &Value) -> Value {
    json!({"type": "release", "order": id, "quantity": quantity, "lot": "order", "operations": operations})
}

#[test]
fn a_begun_lot_has_one_setup_a_time_for_each_piece_left_and_its_waits() {
    let operations = json!([
        {"id": "turn", "on": {"turning": "1m"}, "setup": "30m"},
        {"id": "cool", "wait": "10m"},
        {"id": "plate", "wait": "1h", "outside": true},
    ]);
    let mut order = order("A", 100, &operations);
    order["done"] = json!({"turn": 80});
    let measures = measures("machines = [{id = 'lathe', work_centre = 'turning'}]", &order, "");
    assert_eq!((&measures["makespan"], &measures["setup_time"]), (&json!(120.0 * MINUTE), &json!(30.0 * MINUTE)));
}

#[test]
fn a_run_takes_its_longest_lots_time_and_a_simulation_stops_when_it_is_told() {
    let fired = |id, time| order(id, 5, &json!([{"id": "fire", "on": {"oven": time}, "per": "lot", "family": "hot"}]));
    let (plant, orders) = ("machines = [{id = 'oven', batch = 10}]", json!([fired("A", "1h"), fired("B", "2h")]));
    let [whole, cut] = ["", "until = '90m'"].map(|scenario| measures(plant, &orders, scenario));
    assert_eq!((&whole["makespan"], &whole["finished_orders"]), (&json!(120.0 * MINUTE), &json!(2.0)));
    assert_eq!((&cut["makespan"], &cut["finished_orders"]), (&json!(90.0 * MINUTE), &json!(0.0)));
}

#[test]
fn a_machine_pauses_from_the_end_of_its_welders_shift_to_the_next() {
    let plant = "calendars = [{id = 'early', zone = 'UTC', shifts = [{from = '00:00', until = '08:00'}]}]
        resources = [{id = 'ann', skills = ['welder'], calendar = 'early'}]
        machines = [{id = 'bay'}]";
    let order = order("A", 1, &json!([{"id": "weld", "on": {"bay": "10h"}, "needs": {"welder": 1}}]));
    assert_eq!(measures(plant, &order, "")["makespan"], 26.0 * 60.0 * MINUTE);
}

#[test]
fn each_piece_of_scrap_that_is_made_up_takes_its_time_again() {
    let order = order("A", 1000, &json!([{"id": "cut", "on": {"saw": "1m"}}]));
    let measures = measures("make_up_scrap = true\nmachines = [{id = 'saw'}]", &order, "floor = {scrap = '20%'}");
    let scrap = measures["scrap"].as_f64().unwrap();
    assert!(scrap > 0.0);
    assert_eq!(measures["makespan"], (1000.0 + scrap) * MINUTE);
}

#[test]
fn the_machine_shop_finishes_its_orders_in_spite_of_scrap() {
    let config = concat!(env!("CARGO_MANIFEST_DIR"), "/config").as_ref();
    for (orders, count) in [("--orders machine-shop-orders.json", 11.0), ("--count 30", 30.0)] {
        let arguments = format!("run machine-shop.toml --scenario machine-shop-scenario.toml {orders} --json");
        let measures: Value = serde_json::from_str(&stdout(simulate(config, &arguments))).unwrap();
        assert_eq!(measures["finished_orders"], count);
        assert_ne!(measures["scrap"], 0.0);
    }
}
