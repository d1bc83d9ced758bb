//! `config/everything.toml`, which has all features at once, under simulated faults and under real kills.

use std::fs::{File, read_to_string};
use std::process::{Command, Output};

use super::{assert_fails, stdout};
use crate::support::{Daemon, Folder, Process, eventually, free_port, start_mosquitto};
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

const PLANT: &str = include_str!("../../../config/everything.toml");
const SCENARIO: &str = include_str!("../../../config/everything-scenario.toml");
/// Like `SCENARIO`, for the plant of `fast_plant`.
const FAST_SCENARIO: &str = "
    arrivals = { count = 12, load = 0.7 }
    durations = { noise = 0.2 }
    driving = { delay = 0.15, refusals = 0.02 }
    failures = { every = '30s', repair = '500ms..2s' }
    vehicle_failures = { every = '20s', repair = '1s..2s' }
    vehicle_breakdowns = [{ vehicle = 'agv-1', at = '1s', when_loaded = true, repair = '3s' }]
    closures = [{ path = 'passage', at = '4s', lasts = '6s' }]";

fn simulate(plant: &str, arguments: &str) -> Output {
    let folder = Folder::with(&[("plant.toml", plant), ("s.toml", SCENARIO)]);
    super::simulate(&folder.path(""), arguments)
}

#[test]
fn it_survives_simulated_faults() {
    let report = stdout(simulate(PLANT, "faults plant.toml --scenario s.toml --seeds 10 --json"));
    let survived = &serde_json::from_str::<Value>(&report).unwrap()["survived"];
    assert_eq!((&survived["plants_with_all_five"], &survived["orders"]), (&json!(10), &json!(120)));
    for fault in ["kills", "power_cuts", "lost_messages", "lost_vda5050_states", "breakdowns", "takeovers"] {
        assert!(survived[fault].as_u64() > Some(0), "{fault} was not met: {report}");
    }
}

#[test]
fn a_protocol_that_the_fault_simulation_does_not_play_is_named() {
    let output = simulate(include_str!("../../../config/sparkplug.toml"), "faults plant.toml");
    assert_fails(output, 2, "has `sparkplug` or `topics`");
}

/// 300 times as fast. Calendars cannot be shrunk, so its shifts are replaced by some of seconds that begin now.
fn fast_plant() -> String {
    let timeless = PLANT.replace("calendar = \"two-shifts\"", "");
    let mut fast: toml::Table = stdout(simulate(&timeless, "plant plant.toml --speed 300")).parse().unwrap();
    let original: toml::Table = PLANT.parse().unwrap();
    let machines = fast["machines"].as_array_mut().unwrap().iter_mut().zip(original["machines"].as_array().unwrap());
    for (machine, original) in machines {
        machine.as_table_mut().unwrap().extend(original.get("calendar").map(|id| ("calendar".into(), id.clone())));
    }
    let now = Timestamp::now();
    let time = |second: i64| (now + SignedDuration::from_secs(second)).strftime("%H:%M:%S").to_string();
    let short = (0..10).map(|nth| (8 * nth, 8 * nth + 6));
    let shifts = short.chain([(80, 7200)]).map(|(from, until)| json!({ "from": time(from), "until": time(until) }));
    let calendars = json!([{ "id": "two-shifts", "zone": "UTC", "shifts": shifts.collect::<Vec<_>>() }]);
    fast.insert("calendars".into(), toml::Value::try_from(calendars).unwrap());
    fast.to_string()
}

#[test]
#[ignore = "needs mosquitto"]
fn it_survives_kills_over_mosquitto_and_its_journal_replays() {
    let (folder, port) = (Folder::with(&[("plant.toml", &fast_plant()), ("s.toml", FAST_SCENARIO)]), free_port());
    let _broker = start_mosquitto(&folder, port, "");
    let broker = format!("--broker mqtt://127.0.0.1:{port}");
    let mut daemon = Daemon::start(&folder, &broker);
    let arguments = format!("run plant.toml --scenario s.toml --patience 60s --json {broker}");
    let mut run = Command::new(env!("CARGO_BIN_EXE_dispatchd-sim"));
    run.current_dir(folder.path("")).args(arguments.split(' '));
    let [out, errors] = ["out", "errors"].map(|name| File::create(folder.path(name)).unwrap());
    let mut run = Process(run.stdout(out).stderr(errors).spawn().unwrap());
    let read = |name| read_to_string(folder.path(name)).unwrap();

    for _ in 0..5 {
        let epochs = || daemon.metric("dispatchd_epoch_duration_seconds_count");
        let before = epochs();
        eventually("further epochs", || {
            assert!(run.0.try_wait().unwrap().is_none(), "the run is over before its kills: {}", read("errors"));
            (epochs() >= before + 25.0).then_some(())
        });
        drop(daemon);
        daemon = Daemon::start(&folder, &broker);
    }
    assert!(run.0.wait().unwrap().success(), "{}", read("errors"));
    let measures: Value = serde_json::from_str(&read("out")).unwrap();
    assert_eq!(measures["finished_orders"], 12.0);
    assert!(["setup_time", "down_time", "distance"].iter().all(|&key| measures[key].as_f64() > Some(0.0)));

    drop(daemon);
    let replay = folder.run("replay state");
    assert_eq!(replay.code, 0, "{}{}", replay.stdout, replay.stderr);
}
