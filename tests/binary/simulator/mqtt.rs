//! `dispatchd-sim` over MQTT, against daemons that the tests start on loopback.

use std::fs;
use std::net::TcpListener;
use std::process::Output;

use super::{assert_fails, simulate, stdout};
use dispatchd::{Daemon, Plant};
use serde_json::Value;
use tempfile::TempDir;
use tokio::runtime::Runtime;

const GEARBOX: &str = include_str!("../../../config/gearbox.toml");
const RUN: &str = "run plant.toml --orders orders.json --speed 2000 --json";

/// A daemon, in a folder that also holds the gearbox plant and its orders.
struct Site {
    daemon: Daemon,
    runtime: Runtime,
    folder: TempDir,
}

impl Site {
    /// The daemon gets a shrunk copy of `daemon_plant`.
    fn start(daemon_plant: &str) -> Site {
        let folder = TempDir::new().unwrap();
        let orders = include_str!("../../../config/gearbox-orders.json");
        for (name, text) in [("plant.toml", GEARBOX), ("daemon.toml", daemon_plant), ("orders.json", orders)] {
            fs::write(folder.path().join(name), text).unwrap();
        }
        let plant = Plant::parse(&stdout(simulate(folder.path(), "plant daemon.toml --speed 2000"))).unwrap();
        let runtime = Runtime::new().unwrap();
        let daemon = runtime.block_on(Daemon::start_local(plant, &folder.path().join("state"))).unwrap();
        Site { daemon, runtime, folder }
    }

    fn play(&self, arguments: &str) -> Output {
        simulate(self.folder.path(), &format!("{arguments} --broker mqtt://{}", self.daemon.broker_address()))
    }

    fn stop(self) -> TempDir {
        self.runtime.block_on(self.daemon.stop()).unwrap();
        self.folder
    }
}

#[test]
fn the_demo_runs_from_any_folder() {
    let story = stdout(simulate(TempDir::new().unwrap().path(), "demo --speed 1000"));
    for part in [
        "mqtt://127.0.0.1:",
        "board    http://127.0.0.1:",
        "/metrics",
        "/api/state",
        "why: ",
        "BREAKS DOWN",
        "is repaired",
        " aboard",
        " from agv-1",
        "makespan",
    ] {
        assert!(story.contains(part), "`{part}` is missing from:\n{story}");
    }
    assert_eq!(story.matches("is FINISHED").count(), 8, "{story}");
}

#[test]
fn a_day_over_mqtt_becomes_a_what_if() {
    let site = Site::start(GEARBOX);
    let live: Value = serde_json::from_str(&stdout(site.play(&format!("{RUN} --fail-every 20m")))).unwrap();
    assert_eq!(live["finished_orders"], 7.0);
    assert_fails(site.play(RUN), 2, "an empty state");

    let folder = site.stop();
    let report = stdout(simulate(folder.path(), "compare --recording state --replications 1 --json"));
    for result in serde_json::from_str::<Value>(&report).unwrap()["results"].as_array().unwrap() {
        assert_eq!(result["measures"]["finished_orders"]["mean"], 7.0);
        assert!(result["measures"]["down_time"]["mean"].as_f64() > Some(0.0));
    }
}

#[test]
fn a_day_with_vehicles_over_mqtt_becomes_a_what_if() {
    let factory = include_str!("../../../config/factory.toml");
    let site = Site::start(factory);
    let mishaps = "vehicle_breakdowns = [{ vehicle = 'agv-1', at = 0, when_loaded = true, repair = '10m' }]";
    let orders = include_str!("../../../config/factory-orders.json");
    for (name, text) in [("plant.toml", factory), ("orders.json", orders), ("s.toml", mishaps)] {
        fs::write(site.folder.path().join(name), text).unwrap();
    }
    let live = stdout(site.play(&format!("{RUN} --scenario s.toml")));
    let what_if = stdout(simulate(site.stop().path(), "run --recording state --json"));
    for measures in [live, what_if].map(|json| serde_json::from_str::<Value>(&json).unwrap()) {
        assert_eq!(measures["finished_orders"], 7.0);
        assert!(measures["distance"].as_f64() > Some(1000.0), "{measures}");
    }
}

#[test]
fn a_daemon_that_ignores_a_return_time_is_caught() {
    let site = Site::start(GEARBOX);
    fs::write(site.folder.path().join("plant.toml"), GEARBOX.replace("\"15s\"", "\"100d\"")).unwrap();
    assert_fails(site.play(RUN), 1, "broken rule `returning`");
    site.stop();
}

#[test]
fn a_daemon_that_gives_no_work_is_a_stall() {
    let site = Site::start(&GEARBOX.replace("\"15s\"", "\"1000d\""));
    assert_fails(site.play(&format!("{RUN} --patience 3s")), 1, "broken rule `stalled`");
    site.stop();
}

#[test]
fn a_missing_broker_or_daemon_is_named() {
    let site = Site::start(GEARBOX);
    assert_fails(site.play("run --generate job-shop --patience 2s"), 2, "no daemon for the plant `job-shop`");
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let arguments = format!("{RUN} --patience 200ms --broker mqtt://{}", mute.local_addr().unwrap());
    assert_fails(simulate(site.stop().path(), &arguments), 2, "cannot reach the broker");
}
