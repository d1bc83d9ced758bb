//! Loading a wafer fab, and the time of its epochs: `cargo bench --bench fab -- DIR`, on the output of `smt2020.py`.
//!
//! An epoch here is one `finished` or one timer, from its JSON to the JSON of its assignments, without the journal. Work
//! takes the midpoint of its time, without setups, and nothing breaks down.

#![allow(clippy::unwrap_used, reason = "a benchmark stops at its first surprise")]

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use dispatchd::{Dispatcher, Message, Plant, Policy};
use serde_json::{Value, json};

/// As in the daemon.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const EVENTS: usize = 50_000;
const ORDERS_IN_PAYLOAD: usize = 5_000;
/// A timer within so many milliseconds goes on with an epoch that was cut short.
const IMMEDIATE: i64 = 100;

#[derive(Clone, Copy)]
struct Work {
    seconds: f64,
    is_per_lot: bool,
}

#[derive(Default)]
struct Floor {
    /// By product and operation.
    work: HashMap<(String, String), Work>,
    /// By order.
    products: HashMap<String, String>,
    /// The last assignment on each topic, since one may be published again.
    running: HashMap<String, String>,
    /// Each an instant, a topic and an assignment.
    ends: BinaryHeap<Reverse<(i64, String, String)>>,
    finished_orders: usize,
}

fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

fn items(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

/// The script writes all times in seconds.
fn midpoint(interval: &str) -> f64 {
    let seconds = |bound: &str| bound.trim_end_matches('s').parse::<f64>().unwrap();
    let (low, high) = interval.split_once("..").unwrap_or((interval, interval));
    f64::midpoint(seconds(low), seconds(high))
}

impl Floor {
    fn new(plant: &Value, orders: &[Value]) -> Floor {
        let mut floor = Floor::default();
        for product in items(&plant["products"]) {
            for operation in items(&product["operations"]) {
                let Some(time) = operation["on"].as_object().and_then(|on| on.values().next()) else { continue };
                let work = Work { seconds: midpoint(&text(time)), is_per_lot: operation["per"] == "lot" };
                floor.work.insert((text(&product["id"]), text(&operation["id"])), work);
            }
        }
        floor.products = orders.iter().map(|order| (text(&order["order"]), text(&order["product"]))).collect();
        floor
    }

    fn milliseconds(&self, assignment: &Value) -> i64 {
        let product = self.products[&text(&assignment["order"])].clone();
        let work = self.work[&(product, text(&assignment["operation"]))];
        let times = if work.is_per_lot { 1.0 } else { assignment["quantity"].as_f64().unwrap() };
        (1000.0 * work.seconds * times) as i64
    }

    fn hear(&mut self, now: i64, published: &[Message]) {
        for message in published {
            let payload: Value = serde_json::from_slice(&message.payload).unwrap();
            if message.topic.ends_with("/receipts") {
                for receipt in items(&payload) {
                    assert!(receipt["result"] == "applied", "{receipt}");
                }
            } else if message.topic.ends_with("/progress") {
                self.finished_orders += usize::from(payload["state"] == "finished");
            } else if let Some(id) = payload["assignment"].as_str() {
                let before = self.running.insert(message.topic.clone(), id.to_owned());
                if before.as_deref() != Some(id) {
                    let end = now + self.milliseconds(&payload);
                    self.ends.push(Reverse((end, message.topic.replace("/assignment", "/events"), id.to_owned())));
                }
            }
        }
    }
}

/// Of this process's resident memory, from Linux's /proc.
fn peak_megabytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
    kibibytes.unwrap().parse::<f64>().unwrap() * 1024.0 / 1e6
}

fn print_times(what: &str, mut times: Vec<f64>) {
    if times.is_empty() {
        return;
    }
    times.sort_by(f64::total_cmp);
    let [p50, p99, max] = [50_usize, 99, 100].map(|percent| times[(times.len() - 1) * percent / 100]);
    println!("{what:8}  {:6}  {p50:6.1}  {p99:6.1}  {max:6.0}", times.len());
}

fn play(mut dispatcher: Dispatcher, mut floor: Floor, mut now: i64) {
    let (mut events, mut timers) = (Vec::<f64>::new(), Vec::<f64>::new());
    while events.len() < EVENTS {
        let next_end: Option<i64> = floor.ends.peek().map(|end| end.0.0);
        let deadline: Option<i64> = dispatcher.next_deadline().map(|deadline| deadline.max(now + 1));
        let Some(next) = next_end.into_iter().chain(deadline).min() else { break };
        now = now.max(next);
        let mut inbound: Vec<Message> = Vec::new();
        if next_end == Some(next) {
            let Reverse((_, topic, id)) = floor.ends.pop().unwrap();
            inbound.push(Message::new(topic, json!({"type": "finished", "id": id, "assignment": id}).to_string()));
        }
        let began = Instant::now();
        let published = dispatcher.handle(now, &inbound).unwrap();
        let times = if inbound.is_empty() { &mut timers } else { &mut events };
        times.push(began.elapsed().as_secs_f64() * 1e6);
        floor.hear(now, &published);
    }
    println!("epoch      count  p50 µs  p99 µs  max µs");
    print_times("finished", events);
    print_times("timer", timers);
    let days = now as f64 / 86_400_000.0;
    println!("{} lots finished in {days:.2} days; peak {:.0} MB", floor.finished_orders, peak_megabytes());
}

fn main() -> ExitCode {
    // Cargo adds `--bench`, and a plain `cargo bench` must not fail here.
    let Some(folder) = std::env::args().skip(1).find(|argument| !argument.starts_with("--")) else {
        eprintln!("skipped: run `benches/smt2020.py DATA --out DIR`, then `cargo bench --bench fab -- DIR`");
        return ExitCode::SUCCESS;
    };
    let read = |name: &str| std::fs::read_to_string(Path::new(&folder).join(name));
    let (Ok(plant_file), Ok(orders_file)) = (read("plant.toml"), read("orders.json")) else {
        eprintln!("cannot read plant.toml and orders.json in {folder}");
        return ExitCode::FAILURE;
    };
    let description: Value = toml::from_str(&plant_file).unwrap();
    let orders: Vec<Value> = serde_json::from_str(&orders_file).unwrap();
    let mut floor = Floor::new(&description, &orders);
    let root = format!("dispatch/v1/{}", text(&description["name"]));
    let machines = items(&description["machines"]);
    let mut opening: Vec<Message> = Vec::new();
    for some in orders.chunks(ORDERS_IN_PAYLOAD) {
        opening.push(Message::new(format!("{root}/orders"), serde_json::to_string(some).unwrap()));
    }
    for machine in machines {
        opening.push(Message::new(format!("{root}/machines/{}/events", text(&machine["id"])), r#"{"type":"ready"}"#));
    }

    let began = Instant::now();
    let mut dispatcher = Dispatcher::new(Plant::parse(&plant_file).unwrap(), Policy::Almm, 0);
    let plant_seconds = began.elapsed().as_secs_f64();
    let mut now: i64 = 0;
    let mut published = dispatcher.handle(now, &opening).unwrap();
    while let Some(deadline) = dispatcher.next_deadline().filter(|deadline| *deadline <= now + IMMEDIATE) {
        now = deadline.max(now + 1);
        published.extend(dispatcher.handle(now, &[]).unwrap());
    }
    let (seconds, megabytes) = (began.elapsed().as_secs_f64(), peak_megabytes());
    floor.hear(now, &published);
    println!("{} machines, {} orders, {} first assignments", machines.len(), orders.len(), floor.ends.len());
    println!("loaded in {seconds:.2} s, of which the plant {plant_seconds:.2} s; peak {megabytes:.0} MB");

    play(dispatcher, floor, now);
    ExitCode::SUCCESS
}
