//! The Sparkplug host's connection, and an edge node made with pysparkplug.

use std::process::Command;
use std::sync::mpsc;
use std::time::Duration;

use rumqttc::{Event, MqttOptions, Packet, Publish, QoS};
use serde_json::{Value, json};

use crate::daemon::{PLANT, await_work, release, shop};
use crate::support::{Client, Daemon, Folder, Process, eventually, free_port, start_mosquitto};

pub const STATE: &str = "spBv1.0/STATE/dispatchd-shop";
const SAW: &str = r#"id = "saw"
[machines.sparkplug]
group = "works"
node = "cell"
device = "saw"
job = "Job/Current"
finished = "Job/Finished"
state = "Code"
states = { -5 = "ready", "*" = "down" }
write = { "Job/Next" = "{assignment}", "Job/Order" = "{order}" }"#;

pub fn plant() -> String {
    PLANT.replace(r#"id = "saw""#, SAW)
}

pub struct Watcher {
    client: rumqttc::Client,
    inbox: mpsc::Receiver<Publish>,
}

impl Watcher {
    pub fn of(port: u16, filter: &str) -> Watcher {
        let options = MqttOptions::new(format!("watcher-{:?}", std::time::Instant::now()), "127.0.0.1", port);
        let ((client, mut connection), (sender, inbox)) = (rumqttc::Client::new(options, 10), mpsc::channel());
        client.subscribe(filter, QoS::AtLeastOnce).unwrap();
        std::thread::spawn(move || {
            for event in connection.iter().map_while(Result::ok) {
                if let Event::Incoming(Packet::Publish(it)) = event {
                    let _ = sender.send(it);
                }
            }
        });
        Watcher { client, inbox }
    }

    pub fn next(&self) -> Publish {
        self.inbox.recv_timeout(Duration::from_secs(60)).expect("a message")
    }

    pub fn await_state(&self, online: bool) -> Value {
        let mut states = std::iter::repeat_with(|| serde_json::from_slice::<Value>(&self.next().payload).unwrap());
        states.find(|state| state["online"] == online).unwrap()["timestamp"].clone()
    }
}

#[test]
fn the_first_sparkplug_machine_takes_a_restart_and_later_ones_do_not() {
    let folder = shop();
    let daemon = Daemon::start(&folder, "");
    folder.write("plant.toml", plant());
    daemon.signal("HUP");
    daemon.await_log("needs a connection of its own, which takes a restart");
    assert_eq!(daemon.terminate(), 0);

    let daemon = Daemon::start(&folder, "");
    assert!(Watcher::of(daemon.broker_port, STATE).await_state(true).is_u64());
    let commands = Watcher::of(daemon.broker_port, "spBv1.0/works/NCMD/annex");
    folder.write(
        "plant.toml",
        format!("{}[[machines]]\n{}", plant(), SAW.replace("saw", "drill").replace("cell", "annex")),
    );
    daemon.signal("HUP");
    assert_eq!(commands.next().qos, QoS::AtMostOnce);
    commands.client.publish("spBv1.0/works/NBIRTH/annex", QoS::AtMostOnce, false, "{}").unwrap();
    daemon.await_log("no Sparkplug B payload");
}

#[test]
#[ignore = "needs mosquitto"]
fn the_hosts_state_follows_its_life_and_is_defended() {
    let (folder, port) = (Folder::with(&[("plant.toml", &plant())]), free_port());
    let _broker = start_mosquitto(&folder, port, "");
    for version in ["5", "3.1.1"] {
        let flags = format!("--broker mqtt://127.0.0.1:{port} --mqtt-version {version}");
        let daemon = Daemon::start(&folder, &flags);
        let watcher = Watcher::of(port, STATE);
        let born = watcher.await_state(true);
        let stale = json!({"online": false, "timestamp": 1}).to_string();
        watcher.client.publish(STATE, QoS::AtLeastOnce, true, stale).unwrap();
        assert_eq!((watcher.await_state(false), watcher.await_state(true)), (json!(1), born.clone()));
        let kept = Watcher::of(port, STATE).next();
        assert_eq!((kept.retain, kept.qos), (true, QoS::AtLeastOnce));
        drop(daemon);
        assert_eq!(watcher.await_state(false), born);

        let daemon = Daemon::start(&folder, &flags);
        let reborn = watcher.await_state(true);
        assert!(reborn.as_u64() > born.as_u64());
        assert_eq!(daemon.terminate(), 0);
        assert!(watcher.await_state(false).as_u64() > reborn.as_u64());
    }
}

#[test]
#[ignore = "needs mosquitto"]
fn a_state_that_the_broker_denies_keeps_the_daemon_unready() {
    let (folder, port) =
        (Folder::with(&[("plant.toml", &plant()), ("acl", "topic readwrite dispatch/#\n")]), free_port());
    let _broker = start_mosquitto(&folder, port, "acl_file acl");
    let daemon = Daemon::spawn(&folder, &format!("--broker mqtt://127.0.0.1:{port}"), &[]);
    daemon.await_log("connected to");
    eventually("the cause", || {
        let (status, text) = daemon.get("/readyz");
        (status == 503 && (text.contains("no Sparkplug connection") || text.contains(STATE))).then_some(())
    });
}

fn start_saw(folder: &Folder, port: u16) -> Process {
    let mut command = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/target/sparkplug/bin/python"));
    command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/binary/edge_node.py")).arg(port.to_string());
    Process(command.current_dir(folder.path("")).spawn().expect(".ci/run has installed pysparkplug"))
}

#[test]
#[ignore = "needs mosquitto and pysparkplug"]
fn a_pysparkplug_node_does_each_job_once_through_its_death_and_the_daemons() {
    let (folder, port) = (Folder::with(&[("plant.toml", &plant())]), free_port());
    let (_broker, flags) = (start_mosquitto(&folder, port, ""), format!("--broker mqtt://127.0.0.1:{port}"));
    let await_memory = |tag: &str, assignment: &Value| {
        eventually(tag, || {
            let memory: Value = serde_json::from_slice(&std::fs::read(folder.path("memory.json")).ok()?).ok()?;
            (memory[tag] == assignment["assignment"]).then_some(())
        });
    };
    let (daemon, client) = (Daemon::start(&folder, &flags), Client::connect(port));
    let await_finish =
        |order| client.await_message("progress", |it| *it == json!({"order": order, "state": "finished"}));
    let saw = start_saw(&folder, port);
    client.send("orders", release("A"));
    await_memory("Job/Current", &await_work(&client, "A"));

    drop(saw);
    client.await_message("alarms", |it| it[0]["alarm"] == "silent");
    let _saw = start_saw(&folder, port);
    client.await_message("alarms", |it| *it == json!([]));
    folder.write("finish-A", "");
    await_finish("A");

    client.send("orders", release("B"));
    let second = await_work(&client, "B");
    await_memory("Job/Current", &second);
    drop(daemon);
    folder.write("finish-B", "");
    await_memory("Job/Finished", &second);
    let daemon = Daemon::start(&folder, &flags);
    await_finish("B");

    folder.write("finish-C", "");
    client.send("orders", release("C"));
    await_finish("C");
    assert_eq!(std::fs::read_to_string(folder.path("started")).unwrap(), "A\nB\nC\n");
    assert_eq!((daemon.terminate(), folder.run("replay state").code), (0, 0));
}

#[test]
fn the_example_is_valid() {
    let (plant, orders) =
        (include_str!("../../config/sparkplug.toml"), include_str!("../../config/sparkplug-orders.json"));
    let outcome =
        Folder::with(&[("plant.toml", plant), ("orders.json", orders)]).run("check plant.toml --orders orders.json");
    assert_eq!(outcome.code, 0, "{}", outcome.stderr);
}
