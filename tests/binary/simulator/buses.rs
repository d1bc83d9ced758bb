//! `dispatchd-sim` as devices that speak VDA 5050, Sparkplug B and plain topics.

use std::fs;
use std::process::Output;

use super::{assert_fails, stdout};
use dispatchd::{Daemon, Plant};
use serde_json::Value;
use tempfile::TempDir;
use tokio::runtime::Runtime;

const VDA5050: &str = include_str!("../../../config/vda5050.toml");
const SPARKPLUG: &str = include_str!("../../../config/sparkplug.toml");
const PLAIN: &str = include_str!("../../../config/plain-topics.toml");
const FAILING_MACHINES: &str =
    "arrivals = { count = 150, load = 0.6 }\nfailures = { every = '10m', repair = '5s..1m' }";
const RUN: &str = "run plant.toml --scenario s.toml --json";

/// What `mixed_plant` adds to the factory. `lathe-2`, the bench and `agv-2` stay native.
const KEYS: [(&str, &str); 6] = [
    ("lathe-1", r#"topics = { state = "hall/lathe", command = "hall/lathe/{{operation}}", template = "{{order}}" }"#),
    (
        "mill",
        r#"sparkplug = { group = "G", node = "N", device = "Mill", job = "Job", counter = "Count", counter_mark = "Mark", death = "down", write = { Job = "{assignment}", Part = "{order}/{piece}" } }"#,
    ),
    (
        "mill-turn",
        r#"sparkplug = { group = "G", node = "N", job = "Job", finished = "Done", state = "State", states = { OK = "ready", "*" = "down" }, write = { Next = "{assignment}" } }"#,
    ),
    (
        "grinder",
        r#"topics = { state = "hall/grinder", pointer = "/a/0/state", echo = "/job", command = "hall/grinder/go", template = '{"job": {{assignment}}}' }"#,
    ),
    ("agv-1", r#"vda5050 = { topic = "vda5050/v3/acme/1", version = "3.0.0" }"#),
    (
        "tugger",
        r#"topics = { state = "hall/tugger", pointer = "/state", location = "/at", x = "/x", y = "/y", battery = "/charge", command = "hall/tugger/go", template = "{{action}} {{x}} {{y}} {{order}}" }"#,
    ),
];

fn mixed_plant() -> String {
    let mut plant: toml::Table = include_str!("../../../config/factory.toml").parse().unwrap();
    for list in ["machines", "vehicles"] {
        for entry in plant[list].as_array_mut().unwrap() {
            if let Some((_, keys)) = KEYS.iter().find(|(id, _)| entry["id"].as_str() == Some(id)) {
                entry.as_table_mut().unwrap().extend(keys.parse::<toml::Table>().unwrap());
            }
        }
    }
    format!("topic_root = 'acme/works/'\n{plant}")
}

fn simulate(plant: &str, scenario: &str, arguments: &str) -> Output {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("plant.toml"), plant).unwrap();
    fs::write(folder.path().join("s.toml"), scenario).unwrap();
    super::simulate(folder.path(), arguments)
}

fn assert_finishes(output: Output, orders: f64, above_zero: &[&str]) {
    let measures: Value = serde_json::from_str(&stdout(output)).unwrap();
    assert_eq!(measures["finished_orders"], orders);
    assert!(above_zero.iter().all(|&key| measures[key].as_f64() > Some(0.0)), "{measures}");
}

/// The daemon gets a shrunk copy of `daemon_plant`.
fn over_mqtt(daemon_plant: &str, plant: &str, scenario: &str, flags: &str) -> Output {
    let shrunk = Plant::parse(&stdout(simulate(daemon_plant, "", "plant plant.toml --speed 1000"))).unwrap();
    let (runtime, state) = (Runtime::new().unwrap(), TempDir::new().unwrap());
    let daemon = runtime.block_on(Daemon::start_local(shrunk, state.path())).unwrap();
    let arguments = format!("{RUN} --speed 1000 --broker mqtt://{} {flags}", daemon.broker_address());
    let output = simulate(plant, scenario, &arguments);
    runtime.block_on(daemon.stop()).unwrap();
    output
}

#[test]
fn vda5050_vehicles_deliver_through_breakdowns_refusals_and_closures() {
    let scenario = "deliveries = { count = 100, every = '1m' }
        driving = { delay = 0.2, refusals = 0.05 }
        vehicle_failures = { every = '15m', repair = '10s..5m' }
        closures = [{ path = 'crossing-rack-a', at = '10m', lasts = '30m' }]";
    assert_finishes(simulate(VDA5050, scenario, RUN), 100.0, &["takeovers"]);
    let weak_batteries = VDA5050.replace("range = 28800, charge_time = \"1h\"", "range = 1500, charge_time = \"3m\"");
    assert_finishes(simulate(&weak_batteries, scenario, RUN), 100.0, &["takeovers"]);
}

#[test]
fn sparkplug_machines_work_through_faults_and_deaths() {
    assert_finishes(simulate(SPARKPLUG, FAILING_MACHINES, RUN), 150.0, &["down_time"]);
}

#[test]
fn machines_on_plain_topics_work_through_faults() {
    assert_finishes(simulate(PLAIN, FAILING_MACHINES, RUN), 150.0, &["down_time"]);
}

#[test]
fn one_plant_mixes_all_protocols() {
    let scenario = "arrivals = { count = 40, load = 0.6 }
        driving = { refusals = 0.03 }
        failures = { every = '2h', repair = '1m..10m' }
        vehicle_failures = { every = '1h', repair = '1m..10m' }";
    assert_finishes(simulate(&mixed_plant(), scenario, RUN), 40.0, &["down_time", "distance"]);
    let watchful = format!("{}\n[alarms]\nsilence = '5m'", mixed_plant());
    stdout(simulate(&watchful, scenario, "compare plant.toml --scenario s.toml --policies almm,fifo --replications 2"));
}

#[test]
fn the_mixed_plant_runs_over_mqtt() {
    let scenario = "arrivals = { count = 6, load = 0.9 }
        breakdowns = [{ machine = 'mill', at = '5m', repair = '5m' }, { machine = 'lathe-1', at = '8m', repair = '5m' }]
        vehicle_breakdowns = [{ vehicle = 'agv-1', at = 0, when_loaded = true, repair = '10m' }]";
    let plant = mixed_plant();
    assert_finishes(over_mqtt(&plant, &plant, scenario, "--patience 60s"), 6.0, &["down_time", "distance"]);
}

#[test]
fn breakdowns_may_come_faster_than_an_idle_device_can_show_them() {
    let scenario = "arrivals = { count = 3 }\nfailures = { every = '5m', repair = '1s' }";
    assert_finishes(over_mqtt(PLAIN, PLAIN, scenario, "--patience 60s"), 3.0, &[]);
}

#[test]
fn a_device_goes_by_its_commands_and_not_by_its_native_assignment() {
    let wrong_program = SPARKPLUG.replace("{operation}", "{order}");
    let output = over_mqtt(&wrong_program, SPARKPLUG, "", "--count 3");
    assert_fails(output, 1, "broken rule `command`");
    let wrong_topic = PLAIN.replace("saw/start", "saw/begin");
    assert_fails(over_mqtt(&wrong_topic, PLAIN, "", "--count 3 --patience 3s"), 1, "broken rule `stalled`");
}

#[test]
fn a_breakdown_that_a_device_cannot_show_is_bad_input() {
    let mute = SPARKPLUG.replace("death = \"down\"", "");
    assert_fails(simulate(&mute, FAILING_MACHINES, RUN), 2, "`washer` cannot break down");
    let mute = PLAIN.replace("ERROR = \"fault\", ", "");
    assert_fails(simulate(&mute, FAILING_MACHINES, RUN), 2, "`press` cannot break down");
}
