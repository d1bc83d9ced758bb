//! Daemons and servers are killed and frozen while the plant works.

use serde_json::{Value, json};

use super::assert_replays;
use super::deployment::{Deployment, settle};
use super::floor::{Floor, plant};
use super::relay::Relay;
use crate::control::{JSON, request};
use crate::daemon::{PLANT, release};
use crate::sparkplug::{self, STATE, Watcher};
use crate::support::{Client, Daemon, eventually};

/// As a new leader does.
fn fence_out(deployment: &Deployment) {
    let mark = r#"{"format":1,"writer":"w","kind":"mark","part":1,"parts":1}"#;
    deployment.store("dispatchd.shop.journal.log", &format!("{mark}\n"));
}

fn epoch_of(daemon: &Daemon) -> Value {
    serde_json::from_str::<Value>(&daemon.get("/api/state").1).unwrap()["epoch"].clone()
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn a_standby_follows_and_takes_over_from_a_leader_that_is_killed_or_stopped() {
    let deployment = Deployment::start(&plant(), 3, "");
    let mut pair = deployment.pair("");
    let mut floor = Floor::open(deployment.broker_port);
    for signal in ["KILL", "TERM", "KILL"] {
        floor.get_busy();
        pair[0].signal(signal);
        floor.finish();
        pair[0] = deployment.daemon("");
        settle(&mut pair);
    }
    let [leader, standby] = pair;
    eventually("the standby to catch up", || (epoch_of(&standby) == epoch_of(&leader)).then_some(()));
    assert_eq!(standby.metric("dispatchd_orders_finished_total"), floor.orders as f64);
    assert_eq!([&leader, &standby].map(|it| it.metric("dispatchd_leader")), [1.0, 0.0]);
    assert_eq!((standby.get("/healthz").0, standby.metric("dispatchd_broker_connects_total")), (200, 0.0));
    assert_eq!(standby.terminate(), 0);
    floor.finish();
    assert_eq!(leader.terminate(), 0);
    Client::connect(deployment.broker_port).await_message("status", |it| it["online"] == false);
    assert_replays(&deployment, &deployment.url(), &floor);
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn a_frozen_leader_that_wakes_changes_nothing_and_can_lead_again() {
    let deployment = Deployment::start(&plant(), 3, "");
    let mut pair = deployment.pair("");
    let mut floor = Floor::open(deployment.broker_port);
    for _ in 0..3 {
        floor.get_busy();
        pair[0].signal("STOP");
        // These wait in the frozen leader's socket.
        floor.get_busy();
        floor.finish();
        let connects = pair[1].metric("dispatchd_broker_connects_total");
        pair[0].signal("CONT");
        eventually("a standby", || pair[0].get("/readyz").1.ends_with(" leads\n").then_some(()));
        floor.finish();
        assert_eq!(pair[1].metric("dispatchd_broker_connects_total"), connects, "it was thrown off the broker");
        settle(&mut pair);
    }
    assert_replays(&deployment, &deployment.url(), &floor);
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn it_outlives_one_server_waits_without_a_quorum_and_goes_on_with_it() {
    let mut deployment = Deployment::start(&plant(), 3, "");
    let mut pair = deployment.pair("");
    let mut floor = Floor::open(deployment.broker_port);
    let leading = eventually("the stream's leader", || {
        deployment.journal_stream()?["cluster"]["leader"].as_str()?[1..].parse().ok()
    });
    floor.get_busy();
    deployment.kill_server(leading);
    floor.finish();
    settle(&mut pair);

    deployment.kill_server((leading + 1) % 3);
    for daemon in &pair {
        eventually("the metric", || (daemon.metric("dispatchd_quorum") == 0.0).then_some(()));
        assert!(daemon.get("/readyz").1.contains(&deployment.url()) && daemon.get("/healthz").0 == 200);
    }
    pair[0].await_log("dispatches nothing");
    let before = epoch_of(&pair[0]);
    floor.release(10);
    floor.await_broker();
    assert_eq!((pair[0].get("/readyz").0, epoch_of(&pair[0])), (503, before));

    deployment.start_server(leading);
    floor.finish();
    settle(&mut pair);
    assert_replays(&deployment, &deployment.url(), &floor);
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn an_append_that_timed_out_and_landed_counts_once() {
    let deployment = Deployment::start(&plant(), 1, "");
    let daemon = deployment.daemon("");
    daemon.await_status("/readyz", 200);
    let mut floor = Floor::open(deployment.broker_port);
    floor.get_busy();
    deployment.signal_server(0, "STOP");
    let release = floor.release(1);
    daemon.await_status("/readyz", 503);
    deployment.signal_server(0, "CONT");
    floor.await_receipt(&release);
    floor.finish();
    assert_eq!(daemon.metric("dispatchd_takeovers_total"), 1.0, "it took its own write for another daemon's");
    assert_replays(&deployment, &deployment.url(), &floor);
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn a_leader_that_has_the_lease_but_not_the_journal_finds_out_before_it_uses_a_new_connection() {
    let mut deployment = Deployment::start(&plant(), 1, "");
    let daemon = deployment.daemon("--no-planner");
    daemon.await_status("/readyz", 200);
    fence_out(&deployment);
    deployment.restart_broker();
    daemon.await_log("becomes a standby");
    daemon.await_status("/readyz", 200);
    let log = daemon.log();
    assert_eq!(log.split_once("becomes a standby").unwrap().0.matches("connected to mqtt").count(), 1, "{log}");
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn it_leaves_a_server_that_is_frozen() {
    let deployment = Deployment::start(&plant(), 3, "");
    let only_first = deployment.url().split(',').next().unwrap().to_owned();
    let _pair = deployment.pair(&format!("--state {only_first}"));
    let mut floor = Floor::open(deployment.broker_port);
    floor.get_busy();
    deployment.signal_server(0, "STOP");
    floor.get_busy();
    floor.finish();
    deployment.signal_server(0, "CONT");
    floor.get_busy();
    floor.finish();
    assert_replays(&deployment, &deployment.url(), &floor);
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn the_sparkplug_host_stays_online_through_a_freeze_and_a_clock_that_was_ahead() {
    let deployment = Deployment::start(&sparkplug::plant(), 1, "");
    let (watcher, client) = (Watcher::of(deployment.broker_port, STATE), Client::connect(deployment.broker_port));
    let birth_after = |earlier: u64| {
        std::iter::repeat_with(|| watcher.await_state(true).as_u64().unwrap()).find(|&born| born > earlier).unwrap()
    };
    let ahead = 4_000_000_000_000;
    client.publish(STATE, json!({"online": false, "timestamp": ahead}), true);
    watcher.await_state(false);
    let pair = deployment.pair("");
    let first = birth_after(ahead);
    pair[0].signal("STOP");
    let second = birth_after(first);
    pair[0].signal("CONT");
    eventually("a standby", || pair[0].get("/readyz").1.ends_with(" leads\n").then_some(()));
    let retained: Value = serde_json::from_slice(&Watcher::of(deployment.broker_port, STATE).next().payload).unwrap();
    assert_eq!(retained, json!({"online": true, "timestamp": second}));
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn a_deposed_leader_gives_an_operator_no_answer_from_its_own_state() {
    let deployment = Deployment::start(PLANT, 1, "");
    let daemon = deployment.daemon("--no-planner");
    daemon.await_status("/readyz", 200);
    fence_out(&deployment);
    assert_eq!(request(&daemon, "POST", &[JSON], r#"{"type": "unpause"}"#).0, 503);
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn without_a_quorum_a_reload_is_refused_and_events_on_a_new_connection_wait_for_their_receipts() {
    let deployment = Deployment::start(PLANT, 1, "");
    let relay = Relay::to(format!("127.0.0.1:{}", deployment.broker_port));
    let flags = format!("--no-planner --broker mqtt://127.0.0.1:{} --state {}", relay.port, deployment.url());
    let (daemon, client) = (Daemon::start(&deployment.folder, &flags), Client::connect(deployment.broker_port));
    relay.hold_at(Some("MQTT"));
    relay.cut();
    relay.await_held();
    deployment.signal_server(0, "STOP");
    client.send("orders", release("A"));
    daemon.await_log("dispatches nothing");
    relay.hold_at(None);
    deployment.folder.write("plant.toml", format!("{PLANT}[[machines]]\nid = 'drill'"));
    daemon.signal("HUP");
    daemon.await_log("signal again");
    deployment.signal_server(0, "CONT");
    client.await_message("receipts", |it| it[0]["id"] == "A");
    assert!(!daemon.get("/api/state").1.contains("drill"));
}
