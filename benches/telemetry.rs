//! 200 VDA 5050 vehicles, each sending its state ten times a second through Mosquitto to the real daemon: its share of
//! a core, and the growth of its journal. Each drives an order down a long aisle, and passes a node every 10 s.
//!
//! `cargo bench --bench telemetry [-- SECONDS]` needs `mosquitto` and Linux's /proc.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "a benchmark stops at its first surprise")]

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/binary/support.rs"]
mod support;
#[allow(dead_code, reason = "other benchmarks use the rest")]
#[path = "common/usage.rs"]
mod usage;

use std::sync::mpsc;
use std::time::{Duration, Instant};

use rumqttc::{Event, MqttOptions, Packet, QoS};
use serde_json::{Value, json};
use support::{Client, Daemon, Folder, free_port, start_mosquitto};

const VEHICLES: usize = 200;
const STATES_A_SECOND: usize = 10;
/// Of each vehicle's aisle. They are 10 m apart, and the vehicles drive 1 m a second.
const NODES: usize = 9;
const LONGEST_RUN: usize = 60;

fn plant() -> String {
    let mut text = "name = 'shop'\nobjective = 'flow-time'\n".to_owned();
    for vehicle in 0..VEHICLES {
        for node in 0..NODES {
            text += &format!("[[locations]]\nid = 'n{vehicle}-{node}'\nx = {}\ny = {}\n", 10 * node, 3 * vehicle);
            text.extend(
                (node > 0).then(|| format!("[[paths]]\nfrom = 'n{vehicle}-{}'\nto = 'n{vehicle}-{node}'\n", node - 1)),
            );
        }
        text += &format!(
            "[[vehicles]]\nid = 'v{vehicle}'\nlocation = 'n{vehicle}-0'\n\
             vda5050 = {{ topic = 'uagv/v2/acme/v{vehicle}', version = '2.1.0', map = 'hall' }}\n"
        );
    }
    text
}

/// `order` is null until it has one.
fn state(vehicle: usize, round: usize, order: &Value, metres: f64) -> String {
    let passed = (metres / 10.0) as usize;
    let ahead = |list: &str, skipped: usize, id: &str| -> Vec<Value> {
        let left = order[list].as_array().into_iter().flatten().skip(skipped);
        left.map(|it| json!({id: it[id], "sequenceId": it["sequenceId"], "released": it["released"]})).collect()
    };
    let pick = json!({"actionId": order["orderId"], "actionType": "pick", "actionStatus": "WAITING"});
    json!({
        "headerId": round, "timestamp": jiff::Timestamp::now().to_string(), "version": "2.1.0",
        "manufacturer": "acme", "serialNumber": format!("v{vehicle}"),
        "orderId": order["orderId"].as_str().unwrap_or_default(), "orderUpdateId": 0,
        "lastNodeId": format!("n{vehicle}-{passed}"), "lastNodeSequenceId": 2 * passed,
        "nodeStates": ahead("nodes", passed + 1, "nodeId"), "edgeStates": ahead("edges", passed, "edgeId"),
        "actionStates": Vec::from_iter((!order.is_null()).then_some(pick)),
        "driving": !order.is_null(), "paused": false, "operatingMode": "AUTOMATIC",
        "agvPosition": {
            "x": metres, "y": 3 * vehicle, "theta": 0.0031, "mapId": "hall",
            "positionInitialized": true, "localizationScore": 0.97,
        },
        "velocity": {"vx": 1.0, "vy": 0.0, "omega": 0.0}, "loads": [], "errors": [], "information": [],
        "batteryState": {"batteryCharge": 90.0 - metres / 80.0, "batteryVoltage": 25.1, "charging": false},
        "safetyState": {"eStop": "NONE", "fieldViolation": false},
    })
    .to_string()
}

struct Fleet {
    client: rumqttc::Client,
    inbox: mpsc::Receiver<Value>,
    orders: Vec<Value>,
    metres: Vec<f64>,
    round: usize,
}

impl Fleet {
    fn connect(port: u16) -> Fleet {
        let mut options = MqttOptions::new("fleet", "127.0.0.1", port);
        options.set_max_packet_size(1 << 20, 1 << 20);
        let (client, mut connection) = rumqttc::Client::new(options, 10_000);
        connection.eventloop.network_options.set_tcp_nodelay(true);
        client.subscribe("uagv/v2/acme/+/order", QoS::AtMostOnce).unwrap();
        let (sender, inbox) = mpsc::channel();
        std::thread::spawn(move || {
            connection.iter().map_while(Result::ok).try_for_each(|event| match event {
                Event::Incoming(Packet::Publish(it)) => sender.send(serde_json::from_slice(&it.payload).unwrap()),
                _ => Ok(()),
            })
        });
        // They do not all reach a node at the same instant.
        let metres = (0..VEHICLES).map(|vehicle| 10.0 * vehicle as f64 / VEHICLES as f64).collect();
        Fleet { client, inbox, orders: vec![Value::Null; VEHICLES], metres, round: 0 }
    }

    /// The states are spread evenly over the time, which costs the daemon more than bursts. Returns their bytes.
    fn run(&mut self, seconds: usize) -> usize {
        let (began, gap) = (Instant::now(), Duration::from_secs(1) / (VEHICLES * STATES_A_SECOND) as u32);
        let mut bytes = 0;
        for sent in 0..seconds * STATES_A_SECOND * VEHICLES {
            std::thread::sleep((gap * sent as u32).saturating_sub(began.elapsed()));
            for order in self.inbox.try_iter() {
                let vehicle: usize = order["serialNumber"].as_str().unwrap()[1..].parse().unwrap();
                self.orders[vehicle] = order;
            }
            let vehicle = sent % VEHICLES;
            self.round += usize::from(vehicle == 0);
            if !self.orders[vehicle].is_null() {
                self.metres[vehicle] += 1.0 / STATES_A_SECOND as f64;
            }
            let metres = if self.orders[vehicle].is_null() { 0.0 } else { self.metres[vehicle] };
            let payload = state(vehicle, self.round, &self.orders[vehicle], metres);
            bytes += payload.len();
            self.client.publish(format!("uagv/v2/acme/v{vehicle}/state"), QoS::AtMostOnce, false, payload).unwrap();
        }
        bytes
    }
}

fn journal_bytes(folder: &Folder) -> f64 {
    std::fs::read_dir(folder.path("state")).unwrap().map(|file| file.unwrap().metadata().unwrap().len() as f64).sum()
}

fn main() {
    let seconds = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(30).clamp(1, LONGEST_RUN);
    let (folder, port) = (Folder::with(&[("plant.toml", &plant())]), free_port());
    let _broker = start_mosquitto(&folder, port, "");
    let daemon = Daemon::start(&folder, &format!("--broker mqtt://127.0.0.1:{port}"));
    let (mut fleet, client) = (Fleet::connect(port), Client::connect(port));
    fleet.run(1);
    let delivery = |vehicle: usize| {
        let [from, to] = [NODES - 1, 0].map(|node| format!("n{vehicle}-{node}"));
        json!({"type": "release", "order": vehicle, "from": from, "to": to})
    };
    client.send("orders", (0..VEHICLES).map(delivery).collect::<Value>());
    support::eventually("an order for each vehicle", || {
        fleet.run(1);
        fleet.orders.iter().all(|order| !order.is_null()).then_some(())
    });
    fleet.run(1);

    let counters =
        || [usage::cpu_seconds(&daemon.process.0), journal_bytes(&folder), daemon.metric("dispatchd_epochs_total")];
    let (before, began) = (counters(), Instant::now());
    let bytes = fleet.run(seconds);
    let (after, elapsed) = (counters(), began.elapsed().as_secs_f64());
    let [cpu, journal, epochs] = [0, 1, 2].map(|index| (after[index] - before[index]) / elapsed);

    let view: Value = serde_json::from_str(&daemon.get("/api/state").1).unwrap();
    let vehicles = view["vehicles"].as_array().unwrap();
    assert!(vehicles.iter().all(|it| it["state"] == "busy") && vehicles.iter().any(|it| it["x"] != 0.0));
    let states = seconds * STATES_A_SECOND * VEHICLES;
    println!("{VEHICLES} vehicles, {:.0} states a second of {} bytes", states as f64 / elapsed, bytes / states);
    println!("daemon: {:.1}% of one core", 100.0 * cpu);
    println!("journal: {journal:.0} bytes and {epochs:.1} epochs a second, for {} nodes passed", VEHICLES / 10);
}
