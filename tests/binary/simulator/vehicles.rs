//! `dispatchd-sim` with vehicles, on virtual time.

use std::fs;
use std::process::Output;

use serde_json::{Value, json};
use tempfile::TempDir;

/// The way from the depot to the shop is 100 long, and 300 by the yard.
const PLANT: &str = r#"
name = "town"
entry = "depot"
locations = [{ id = "depot", x = 0, y = 0, chargers = 1 }, { id = "shop", x = 100, y = 0 }, { id = "yard", x = 0, y = 100 }]
paths = [{ from = "depot", to = "shop" }, { from = "depot", to = "yard" }, { from = "yard", to = "shop", length = 200 }]
[[vehicles]]
id = "van"
location = "depot"
speed = 2
handling = "5s"
cost = 0.5
"#;
const HELPER: &str = "[[vehicles]]\nid = 'helper'\nlocation = 'yard'\n";
const ONE_BOX: &str = r#"[{"type": "release", "order": "A", "to": "shop", "service": "20s", "due": "1m"}]"#;
const LISTED: &str = "run plant.toml --orders orders.json --scenario s.toml";

/// In a folder with these files, beside `plant.toml`, `orders.json` and an empty `s.toml`.
fn simulate(files: &[(&str, &str)], arguments: &str) -> Output {
    let folder = TempDir::new().unwrap();
    for (name, text) in [("plant.toml", PLANT), ("orders.json", ONE_BOX), ("s.toml", "")].iter().chain(files) {
        fs::write(folder.path().join(name), text).unwrap();
    }
    super::simulate(folder.path(), &format!("{arguments} --json"))
}

fn measures<const N: usize>(files: &[(&str, &str)], arguments: &str, keys: [&str; N]) -> [f64; N] {
    let output = simulate(files, arguments);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let measures: Value = serde_json::from_slice(&output.stdout).unwrap();
    keys.map(|key| (measures[key].as_f64().unwrap() * 1000.0).round() / 1000.0)
}

#[test]
fn a_delivery_takes_its_handling_drive_and_service() {
    let keys = ["makespan", "mean_tardiness", "distance", "cost", "takeovers"];
    assert_eq!(measures(&[], LISTED, keys), [80.0, 20.0, 100.0, 50.0, 0.0]);
    let [delayed] = measures(&[("s.toml", "driving = { delay = 0.5 }")], LISTED, ["makespan"]);
    assert!(80.0 < delayed && delayed <= 105.0, "{delayed}");
}

#[test]
fn a_closure_sends_the_vehicle_the_long_way() {
    let scenario = r#"closures = [{ path = "depot-shop", at = 1, lasts = "1h" }]"#;
    assert_eq!(measures(&[("s.toml", scenario)], LISTED, ["makespan", "distance"]), [180.0, 300.0]);
}

#[test]
fn a_wreck_between_stops_goes_on_after_its_repair_or_is_relieved() {
    let keys = ["makespan", "distance", "takeovers"];
    let repaired = r#"vehicle_breakdowns = [{ vehicle = "van", at = 45, repair = 60 }]"#;
    assert_eq!(measures(&[("s.toml", repaired)], LISTED, keys), [140.0, 100.0, 0.0]);
    // The van stops 40 from the depot at second 25. The helper drives 140 to it, and 140 on by way of the depot.
    let lost = r#"vehicle_breakdowns = [{ vehicle = "van", at = 0, when_loaded = true }]"#;
    let files = [("plant.toml", &*format!("{PLANT}{HELPER}")), ("s.toml", lost)];
    assert_eq!(measures(&files, LISTED, keys), [325.0, 320.0, 1.0]);
}

#[test]
fn a_battery_drains_and_takes_its_time_to_charge() {
    let plant = format!("{PLANT}battery = {{ range = 400, charge_time = 1000 }}");
    let orders = json!(["A", "B"].map(|order| json!({"type": "release", "order": order, "to": "shop"}))).to_string();
    // Back at the depot it has half left, and a second round would eat into the reserve.
    let files = [("plant.toml", &*plant), ("orders.json", &orders)];
    assert_eq!(measures(&files, LISTED, ["makespan", "distance"]), [60.0 + 50.0 + 500.0 + 60.0, 300.0]);
}

#[test]
fn flags_set_a_stream_of_deliveries_that_comes_alone() {
    let scenario = "[deliveries]\nevery = '1m'\nto = ['shop']\nopens_after = '1h'\nwindow = 0\nservice = 7";
    let arguments = "run plant.toml --scenario s.toml --count 3 --every 100d";
    let keys = ["finished_orders", "mean_cycle_time", "mean_tardiness"];
    assert_eq!(measures(&[("s.toml", scenario)], arguments, keys), [3.0, 3612.0, 12.0]);
}

#[test]
fn a_log_gives_its_deliveries_breakdowns_and_closures() {
    let traffic = [
        (0, "orders", json!({"type": "release", "order": "A", "to": "shop"})),
        (0, "paths/depot-shop/events", json!({"type": "close"})),
        (2, "vehicles/van/events", json!({"type": "down"})),
        (12, "vehicles/van/events", json!({"type": "ready"})),
        (59, "vehicles/van/events", json!({"type": "visited", "stop": "s"})),
    ];
    let line = |(second, topic, payload): (u32, &str, Value)| {
        let (time, topic) = (format!("2026-03-02T08:00:{second:02}Z"), format!("dispatch/v1/town/{topic}"));
        format!("{}\n", json!({ "time": time, "topic": topic, "payload": payload }))
    };
    let files = [("day.jsonl", &*traffic.map(line).concat())];
    assert_eq!(measures(&files, "run plant.toml --recording day.jsonl", ["makespan", "distance"]), [172.0, 300.0]);
}

#[test]
fn the_example_plants_run() {
    for (name, listed, drawn) in [("factory", 7.0, 150.0), ("deliveries", 12.0, 80.0)] {
        let read =
            |suffix| fs::read_to_string(format!("{}/config/{name}{suffix}", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let texts = [".toml", "-orders.json", "-scenario.toml"].map(read);
        let files = [("plant.toml", &*texts[0]), ("orders.json", &texts[1]), ("s.toml", &texts[2])];
        assert_eq!(measures(&files, LISTED, ["finished_orders"]), [listed]);
        assert_eq!(measures(&files, "run plant.toml --scenario s.toml", ["finished_orders"]), [drawn]);
    }
}

#[test]
fn a_bad_scenario_for_vehicles_is_refused_with_its_cause() {
    let cases = [
        ("", "a scenario with [deliveries]"),
        ("deliveries = { every = 1, to = ['shoop'] }", "did you mean `shop`"),
        ("deliveries = { every = 1, load = '1..2' }", "no vehicle takes a load of 2"),
        ("vehicle_breakdowns = [{ vehicle = 'vam', at = 1 }]", "did you mean `van`"),
        ("vehicle_breakdowns = [{ vehicle = 'van', at = 1 }]", "no vehicle would be left"),
        ("vehicle_failures = { every = 0, repair = 1 }", "cannot be zero"),
        ("closures = [{ path = 'depot-shed', at = 1 }]", "did you mean `depot-shop`"),
    ];
    for (scenario, cause) in cases {
        let output = simulate(&[("s.toml", scenario)], "run plant.toml --scenario s.toml");
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(2) && message.contains(cause), "{message}");
    }
}
