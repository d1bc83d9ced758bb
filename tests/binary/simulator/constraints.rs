//! Shifts, blocking, shared resources, overlaps and objectives in `dispatchd-sim`, through its command line.

use std::fs;
use std::process::Output;

use serde_json::Value;
use tempfile::TempDir;

const HOUR: f64 = 3600.0;
const PLANT: &str = r#"
name = "cell"
calendars = [{ id = "days", zone = "Europe/Berlin", shifts = [{ days = "mon-fri", from = "06:00", until = "14:00" }] }]
machines = [{ id = "saw", calendar = "days", speed = 2 }]
"#;
const ORDERS: &str = r#"[{"type": "release", "order": "A", "operations": [{"id": "cut", "on": {"saw": "6h"}}]}]"#;
/// Noon on the Friday before the clocks go forward.
const START: &str = "start = '2026-03-27T12:00+01:00'";

fn simulate(files: &[(&str, &str)], arguments: &str) -> Output {
    let folder = TempDir::new().unwrap();
    for (name, text) in [("plant.toml", PLANT), ("orders.json", ORDERS)].iter().chain(files) {
        fs::write(folder.path().join(name), text).unwrap();
    }
    super::simulate(folder.path(), arguments)
}

fn results(files: &[(&str, &str)], arguments: &str) -> Value {
    let output = simulate(files, &format!("{arguments} --json"));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn refusal(files: &[(&str, &str)], arguments: &str) -> String {
    let output = simulate(files, arguments);
    assert_eq!(output.status.code(), Some(2));
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn work_pauses_over_a_short_weekend_unless_overtime_is_announced() {
    let overtime = "windows = [{ machine = 'saw', at = '1h', from = '2h', lasts = '4h', open = true }]";
    for (windows, hours) in [("", 66.0), (overtime, 3.0)] {
        let scenario = format!("{START}\n{windows}");
        let measures = results(&[("s.toml", &scenario)], "run plant.toml --orders orders.json --scenario s.toml");
        assert_eq!([&measures["makespan"], &measures["utilisation"]], [hours * HOUR, 1.0]);
    }
}

#[test]
fn a_recorded_duration_leaves_out_its_breaks() {
    let lines = [
        ("27T11", "orders", ORDERS),
        ("27T11", "machines/saw/assignment", r#"{"assignment": "x", "order": "A", "operation": "cut"}"#),
        ("27T12", "machines/saw/events", r#"{"type": "close", "until": "30m"}"#),
        ("30T06", "machines/saw/events", r#"{"type": "finished", "assignment": "x"}"#),
    ];
    let log = lines.map(|(hour, topic, payload)| {
        format!(r#"{{"time": "2026-03-{hour}:00:00Z", "topic": "dispatch/v1/cell/{topic}", "payload": {payload}}}"#)
    });
    let measures = results(&[("log.jsonl", &log.join("\n"))], "run plant.toml --recording log.jsonl");
    // The simulated plant has no window, so four hours are open.
    assert_eq!([&measures["makespan"], &measures["utilisation"]], [67.0 * HOUR, 3.5 / 4.0]);
}

#[test]
fn a_calendar_cannot_be_shrunk() {
    assert!(refusal(&[], "plant plant.toml --speed 60").contains("`saw` has a calendar"));
}

#[test]
fn bad_windows_and_starts_are_refused() {
    let cases = [
        ("windows = [{ machine = 'sow', at = 1, lasts = 1 }]", "window 1: the plant has no machine `sow`"),
        ("windows = [{ machine = 'saw', at = 2, from = 1, lasts = 1 }]", "window 1: `from` is before `at`"),
        ("windows = [{ machine = 'saw', at = 2, lasts = 0 }]", "window 1: `lasts`"),
        ("start = 'monday'", "an instant from 1970"),
    ];
    for (scenario, cause) in cases {
        let message = refusal(&[("s.toml", scenario)], "run plant.toml --orders orders.json --scenario s.toml");
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn the_moulding_shop_finishes_under_every_policy_with_breakdowns() {
    let files = [
        ("plant.toml", include_str!("../../../config/moulding.toml")),
        ("orders.json", include_str!("../../../config/moulding-orders.json")),
    ];
    let report =
        results(&files, "compare plant.toml --orders orders.json --fail-every 1d --planner 20 --replications 2");
    let results = report["results"].as_array().unwrap();
    assert_eq!(Vec::from_iter(results.iter().map(|it| &it["measures"]["finished_orders"]["mean"])), [4.0; 9]);
}

#[test]
fn random_blocking_shops_never_deadlock() {
    let report = results(&[], "deadlocks --seeds 150");
    assert!(report["runs_with_swaps"].as_u64() > Some(40) && report["runs_with_the_planner"].as_u64() > Some(20));
}

#[test]
fn each_objective_wins_in_its_own_measure() {
    let arguments = "compare --generate flow-shop --machines 5 --count 8 --every 0s --planner 2000 --replications 3";
    let report = results(&[], &format!("{arguments} --objectives makespan,flow-time,idle-time"));
    for (best, measure) in ["makespan", "mean_cycle_time", "idle_time_with_heads"].into_iter().enumerate() {
        let mean = |column: usize| report["results"][column]["measures"][measure]["mean"].as_f64().unwrap();
        assert!((0..3).all(|column| column == best || mean(best) < mean(column)), "{measure}: {report}");
    }
}

#[test]
fn the_planner_stops_looking_ahead_in_a_plant_that_stands_still() {
    // Here one machine leaves its work to another for ever in the look ahead, with vehicles and blocking.
    assert_eq!(results(&[], "faults --first-seed 1540 --seeds 1")["survived"]["plants_with_blocking"], 1);
}
