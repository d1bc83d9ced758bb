//! A million events through Mosquitto into the real daemon: its memory, its restart, and replay.
//!
//! `cargo bench --bench history` needs `mosquitto`, Linux's /proc, and about 500 MB of temporary space.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "a benchmark stops at its first surprise")]

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/binary/support.rs"]
mod support;
#[allow(dead_code, reason = "other benchmarks use the rest")]
#[path = "common/usage.rs"]
mod usage;

use std::time::Instant;

use serde_json::json;
use support::{Client, Daemon, Folder, free_port, start_mosquitto};

const MACHINES: usize = 50;
const OPEN_ORDERS: usize = 300;
const STEPS: usize = 5;
const EVENTS: usize = 1_000_000;

fn plant() -> String {
    let mut text = "name = 'shop'\nobjective = 'tardiness'\n".to_owned();
    for number in 0..MACHINES {
        let step = |step: usize| {
            let first = (number + 11 * step) % MACHINES;
            format!("{{ id = 'o{step}', on = {{ m{first} = '1s..3s', m{} = '2s..3s' }} }}", (first + 1) % MACHINES)
        };
        let operations = (0..STEPS).map(step).collect::<Vec<_>>().join(", ");
        text +=
            &format!("[[machines]]\nid = 'm{number}'\n[[products]]\nid = 'p{number}'\noperations = [{operations}]\n");
    }
    text
}

fn main() {
    let (folder, port) = (Folder::with(&[("plant.toml", &plant())]), free_port());
    let _broker = start_mosquitto(&folder, port, "");
    let flags = format!("--broker mqtt://127.0.0.1:{port}");
    let daemon = Daemon::start(&folder, &flags);
    let client = Client::connect(port);
    let mut orders = 0;
    let mut release = || {
        orders += 1;
        let product = format!("p{}", orders % MACHINES);
        client
            .send("orders", json!({"type": "release", "id": orders, "order": orders, "product": product, "due": "1m"}));
    };
    (0..OPEN_ORDERS).for_each(|_| release());
    (0..MACHINES).for_each(|machine| client.send(&format!("machines/m{machine}/events"), json!({"type": "ready"})));

    let (began, mut events) = (Instant::now(), 0);
    for milestone in [EVENTS / 10, EVENTS] {
        while events < milestone {
            match client.next() {
                (topic, _) if topic == "progress" => release(),
                (topic, receipts) if topic == "receipts" => {
                    let receipts = receipts.as_array().unwrap();
                    assert!(receipts.iter().all(|receipt| receipt["result"] == "applied"), "{receipts:?}");
                    events += receipts.len();
                }
                (topic, payload) => {
                    if let Some(id) = payload["assignment"].as_str() {
                        client.send(
                            &topic.replace("assignment", "events"),
                            json!({"type": "finished", "id": id, "assignment": id}),
                        );
                    }
                }
            }
        }
        let rate = events as f64 / began.elapsed().as_secs_f64();
        println!(
            "after {milestone} events, {rate:.0} a second: {:.1} MB resident",
            usage::megabytes(&daemon.process.0)[0]
        );
    }
    drop(daemon);

    let segments = std::fs::read_dir(folder.path("state")).unwrap().map(Result::unwrap);
    let (_, last_bytes) =
        segments.map(|it| (it.file_name(), it.metadata().unwrap().len())).filter(|it| it.0 != "lock").max().unwrap();
    let began = Instant::now();
    let daemon = Daemon::start(&folder, &flags);
    println!(
        "ready {:.2} s after a kill, with {:.1} MB in the last segment",
        began.elapsed().as_secs_f64(),
        last_bytes as f64 / 1e6
    );
    drop(daemon);

    let began = Instant::now();
    let report = folder.run("replay state --json").json();
    assert!(report["identical"] == true && report["events"].as_f64().unwrap() >= EVENTS as f64, "{report}");
    println!("replay: {:.0} events a second", report["events"].as_f64().unwrap() / began.elapsed().as_secs_f64());
}
