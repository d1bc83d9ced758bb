//! The time of one epoch with 200 machines and 10,000 open operations: `cargo bench --bench epoch`.
//!
//! An epoch here is one `finished` or one `release`, from its JSON to the JSON of its assignments, without the journal.

#![allow(clippy::unwrap_used, reason = "a benchmark stops at its first surprise")]

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Instant;

use dispatchd::{Dispatcher, Message, Plant, Policy};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

const MACHINES: usize = 200;
const OPEN_OPERATIONS: usize = 10_000;
const MEASURED_EPOCHS: usize = 30_000;

struct Shape {
    objective: &'static str,
    steps: usize,
    alternatives: usize,
    /// The field that says when an order should be finished.
    date: &'static str,
}

fn release(shape: &Shape, number: usize, random: &mut StdRng) -> Value {
    let mut operation = |step: usize| {
        let (first, seconds) = (random.random_range(0..MACHINES), random.random_range(10..100));
        let on: Value = (0..shape.alternatives)
            .map(|next| (format!("m{}", (first + next) % MACHINES), seconds + 5 * next))
            .collect();
        json!({"id": format!("o{step}"), "on": on})
    };
    let operations: Vec<Value> = (0..shape.steps).map(&mut operation).collect();
    let date = format!("{}s", random.random_range(2000..9000));
    json!({"type": "release", "id": number, "order": number, shape.date: date, "operations": operations})
}

/// Work takes its stated time, as overruns would add the publishing of alarms to what is measured.
fn milliseconds(releases: &[Value], topic: &str, assignment: &Value) -> i64 {
    let number = |field: &str| assignment[field].as_str().unwrap().trim_start_matches('o').parse::<usize>().unwrap();
    let machine = topic.rsplit('/').nth(1).unwrap();
    1000 * releases[number("order")]["operations"][number("operation")]["on"][machine].as_i64().unwrap()
}

/// Microseconds, sorted.
fn measure(shape: &Shape) -> Vec<f64> {
    let machines: String = (0..MACHINES).map(|machine| format!("[[machines]]\nid = 'm{machine}'\n")).collect();
    let plant = Plant::parse(&format!("name = 'large'\nobjective = '{}'\n{machines}", shape.objective)).unwrap();
    let mut dispatcher = Dispatcher::new(plant, Policy::Almm, 0);
    let mut random = StdRng::seed_from_u64(1);
    let ready = |machine| {
        Reverse((0, format!("dispatch/v1/large/machines/m{machine}/events"), r#"{"type":"ready"}"#.to_owned()))
    };
    let mut reports: BinaryHeap<_> = (0..MACHINES).map(ready).collect();
    let (mut now, mut open, mut releases, mut times) = (0, 0, Vec::new(), Vec::new());
    while times.len() < MEASURED_EPOCHS {
        let message = if open < OPEN_OPERATIONS {
            open += shape.steps;
            releases.push(release(shape, releases.len(), &mut random));
            Message::new("dispatch/v1/large/orders", releases.last().unwrap().to_string())
        } else {
            let Reverse((at, topic, payload)) = reports.pop().unwrap();
            (now, open) = (at, open - usize::from(at > 0));
            Message::new(topic, payload)
        };
        let began = Instant::now();
        let published = dispatcher.handle(now, &[message]).unwrap();
        times.extend((now > 0).then(|| began.elapsed().as_secs_f64() * 1e6));
        for message in published {
            let payload: Value = serde_json::from_slice(&message.payload).unwrap();
            assert!(!message.topic.ends_with("receipts") || payload[0]["result"] == "applied", "{payload}");
            if let Some(id) = payload["assignment"].as_str() {
                let finished = json!({"type": "finished", "id": id, "assignment": id}).to_string();
                let end = now + milliseconds(&releases, &message.topic, &payload);
                reports.push(Reverse((end, message.topic.replace("/assignment", "/events"), finished)));
            }
        }
    }
    times.sort_by(f64::total_cmp);
    times
}

fn main() {
    println!("objective  steps  alternatives  date       p50 µs  p99 µs  max µs");
    let shapes = [
        ("makespan", 10, 3, "due"),
        ("tardiness", 10, 3, "due"),
        ("tardiness", 10, 3, "deadline"),
        ("tardiness", 1, 3, "due"),
        ("tardiness", 5, 10, "due"),
    ];
    for (objective, steps, alternatives, date) in shapes {
        let times = measure(&Shape { objective, steps, alternatives, date });
        let [p50, p99, max] = [50, 99, 100].map(|percent| times[(times.len() - 1) * percent / 100]);
        println!("{objective:9}  {steps:5}  {alternatives:12}  {date:9}  {p50:6.1}  {p99:6.1}  {max:6.0}");
    }
}
