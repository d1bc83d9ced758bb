//! How long a working plant waits when its leader is killed, frozen or stopped, on three NATS servers. The machines
//! check that nothing is lost or done twice. It also measures what an epoch takes, for sizing.
//!
//! `cargo bench --bench takeover [-- ROUNDS]` needs `nats-server` 2.10 or later, `mosquitto` and Linux's /proc.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "a benchmark stops at its first surprise")]

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/binary/failover/deployment.rs"]
mod deployment;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/binary/failover/floor.rs"]
mod floor;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/binary/support.rs"]
mod support;
#[allow(dead_code, reason = "other benchmarks use the rest")]
#[path = "common/usage.rs"]
mod usage;

use std::time::{Duration, Instant};

use deployment::{Deployment, settle};
use floor::Floor;
use support::{Daemon, eventually};

const TARGET: Duration = Duration::from_secs(3);
/// Processor time is counted in hundredths of a second, and an idle daemon uses few.
const IDLE: Duration = Duration::from_secs(30);
const ORDERS_FOR_SIZING: usize = 500;

/// From the signal until an order sent after it has its receipt.
fn strike(deployment: &Deployment, pair: &mut [Daemon; 2], floor: &mut Floor, signal: &str) -> Duration {
    floor.get_busy();
    let began = Instant::now();
    pair[0].signal(signal);
    if signal == "TERM" {
        pair[0].process.0.wait().unwrap();
    }
    let release = floor.release(1);
    floor.await_receipt(&release);
    let waited = began.elapsed();
    match signal {
        "STOP" => pair[0].signal("CONT"),
        _ => pair[0] = deployment.daemon(""),
    }
    floor.finish();
    settle(pair);
    waited
}

fn size_up(deployment: &Deployment, leader: &Daemon, floor: &mut Floor) {
    while floor.orders < ORDERS_FOR_SIZING {
        floor.release(10);
        floor.finish();
    }
    let stored = eventually("the stream", || deployment.journal_stream())["state"].clone();
    let [bytes, messages] = ["bytes", "messages"].map(|field| stored[field].as_f64().unwrap());
    let [seconds, commits] = ["sum", "count"].map(|it| leader.metric(&format!("dispatchd_journal_sync_seconds_{it}")));
    println!(
        "{} events and {} assignments in {commits} commits and {messages} messages",
        floor.events,
        2 * floor.orders
    );
    println!(
        "{:.0} bytes an event on each server; {:.2} ms a commit",
        bytes / floor.events as f64,
        1e3 * seconds / commits
    );
}

fn main() {
    let rounds = std::env::args().skip(1).find_map(|argument| argument.parse().ok()).unwrap_or(10_usize).max(1);
    let deployment = Deployment::start(&floor::plant(), 3, "jetstream { sync_interval: always }");
    let mut pair = deployment.pair("");
    let mut floor = Floor::open(deployment.broker_port);
    size_up(&deployment, &pair[0], &mut floor);

    let used = |daemon: &Daemon| usage::cpu_seconds(&daemon.process.0);
    let before = pair.each_ref().map(used);
    std::thread::sleep(IDLE);
    let [leader, standby] = [0, 1].map(|it| 100.0 * (used(&pair[it]) - before[it]) / IDLE.as_secs_f64());
    println!("idle: the leader uses {leader:.1}% of a core, and the standby {standby:.1}%");

    let mut worst = Duration::ZERO;
    for signal in ["KILL", "STOP", "TERM"] {
        let mut waits = Vec::from_iter((0..rounds).map(|_| strike(&deployment, &mut pair, &mut floor, signal)));
        waits.sort();
        println!("SIG{signal}, {rounds} times: median {:.2?}, worst {:.2?}", waits[rounds / 2], waits[rounds - 1]);
        worst = worst.max(waits[rounds - 1]);
    }
    let report = deployment.folder.run(&format!("replay {} --json", deployment.url())).json();
    assert!(report["identical"] == true && report["events"] == floor.events, "{report}");
    println!("{} orders, each operation done once; the journal replays with all {} events", floor.orders, floor.events);
    assert!(worst <= TARGET, "a takeover took {worst:.2?}");
}
