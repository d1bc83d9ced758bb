//! Job shops whose durations lie up to 50% over their lower bounds, dispatched on virtual time.
//!
//! `cargo bench --bench uncertainty -- FILE...` takes benchmark files, such as Brandimarte's Mk01 to Mk10.

#![allow(clippy::unwrap_used, reason = "a benchmark stops at its first surprise")]

#[path = "common/estimate.rs"]
mod estimate;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::path::Path;
use std::process::Command;

use dispatchd::{Dispatcher, Message, Plant, Policy};
use estimate::estimate;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};
use tempfile::TempDir;

const DRAWS: u64 = 4;
/// For a plan made beforehand or in hindsight, and after each event.
const STEPS: (u64, u64) = (60_000, 600);
const RELEASE: i64 = 1000;

/// Jobs of operations, each with its machines and their lower bounds in milliseconds.
type Shop = Vec<Vec<BTreeMap<String, i64>>>;

fn dispatchd(folder: &Path, arguments: &[&str]) -> Vec<u8> {
    let output = Command::new(env!("CARGO_BIN_EXE_dispatchd")).args(arguments).current_dir(folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

fn read(file: &str) -> Shop {
    let folder = TempDir::new().unwrap();
    dispatchd(folder.path(), &["import", std::fs::canonicalize(file).unwrap().to_str().unwrap(), "--out", "."]);
    let orders: Vec<Value> =
        serde_json::from_slice(&std::fs::read(folder.path().join("orders.json")).unwrap()).unwrap();
    let on = |operation: &Value| {
        let on: BTreeMap<String, dispatchd::Interval> = serde_json::from_value(operation["on"].clone()).unwrap();
        on.into_iter().map(|(machine, time)| (machine, time.low_ms())).collect()
    };
    orders.iter().map(|order| order["operations"].as_array().unwrap().iter().map(on).collect()).collect()
}

fn machines(shop: &Shop) -> std::collections::BTreeSet<&String> {
    shop.iter().flatten().flat_map(BTreeMap::keys).collect()
}

fn plant(shop: &Shop, plans: usize) -> String {
    let tables: String = machines(shop).iter().map(|id| format!("[[machines]]\nid = '{id}'\n")).collect();
    format!("name = 'shop'\n[planner]\nplans = {plans}\n{tables}")
}

/// Orders and operations are named by position. `duration` gets those and the lower bound.
fn orders(shop: &Shop, duration: impl Fn(usize, usize, i64) -> String) -> Value {
    let order = |(job, operations): (usize, &Vec<BTreeMap<String, i64>>)| {
        let operations = operations.iter().enumerate().map(|(step, on)| {
            let on: Value = on.iter().map(|(machine, &low)| (machine, duration(job, step, low))).collect();
            json!({"id": step.to_string(), "on": on})
        });
        json!({"type": "release", "order": job.to_string(), "release_at": format!("{RELEASE}ms"), "operations": operations.collect::<Value>()})
    };
    shop.iter().enumerate().map(order).collect()
}

fn plan(shop: &Shop, orders: &Value) -> Value {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join("plant.toml"), plant(shop, 1)).unwrap();
    std::fs::write(folder.path().join("orders.json"), orders.to_string()).unwrap();
    let steps = (2 * STEPS.0).to_string();
    let arguments =
        ["plan", "plant.toml", "--orders", "orders.json", "--json", "--threads", "1", "--iterations", &steps];
    serde_json::from_slice(&dispatchd(folder.path(), &arguments)).unwrap()
}

fn position(row: &Value) -> (usize, usize) {
    let number = |field: &str| row[field].as_str().unwrap().parse().unwrap();
    (number("order"), number("operation"))
}

/// One draw of the durations. An operation is as lucky on any of its machines.
struct Reality<'a> {
    shop: &'a Shop,
    stretch: Vec<Vec<f64>>,
}

impl Reality<'_> {
    fn duration(&self, (job, step): (usize, usize), machine: &str) -> i64 {
        (self.shop[job][step][machine] as f64 * self.stretch[job][step]) as i64
    }

    fn in_hindsight(&self) -> i64 {
        let known = orders(self.shop, |job, step, low| format!("{}ms", (low as f64 * self.stretch[job][step]) as i64));
        (plan(self.shop, &known)["makespan"].as_f64().unwrap() * 1000.0) as i64 - RELEASE
    }

    /// Every machine keeps to its order of operations.
    fn by_fixed(&self, plan: &Value) -> i64 {
        let (mut job_ends, mut machine_ends) = (vec![0; self.shop.len()], BTreeMap::new());
        for row in plan["operations"].as_array().unwrap() {
            let (job, machine) = (position(row).0, row["machine"].as_str().unwrap());
            let free_at = machine_ends.entry(machine).or_insert(0);
            job_ends[job] = job_ends[job].max(*free_at) + self.duration(position(row), machine);
            *free_at = job_ends[job];
        }
        job_ends.into_iter().max().unwrap()
    }

    fn dispatched(&self, policy: Policy, plans: usize, (first_steps, later_steps): (u64, u64)) -> i64 {
        let plant = Plant::parse(&plant(self.shop, plans)).unwrap();
        let mut dispatcher = Dispatcher::new(plant, policy, 0).with_planner(first_steps);
        let topic = |machine: &str| format!("dispatch/v1/shop/machines/{machine}/events");
        let mut opening: Vec<_> =
            machines(self.shop).iter().map(|id| Message::new(topic(id), r#"{"type":"ready"}"#)).collect();
        let intervals = orders(self.shop, |_, _, low| format!("{low}ms..{}ms", low * 3 / 2));
        opening.push(Message::new("dispatch/v1/shop/orders", intervals.to_string()));
        assert!(dispatcher.handle(0, &opening).unwrap().is_empty());
        dispatcher = dispatcher.with_planner(later_steps);

        let (mut ends, mut done) = (BinaryHeap::<Reverse<(i64, String, String)>>::new(), vec![(0, 0); self.shop.len()]);
        while !ends.is_empty() || done.iter().zip(self.shop).any(|(&(steps, _), job)| steps < job.len()) {
            let now = ends.peek().map(|end| end.0.0).into_iter().chain(dispatcher.next_deadline()).min().unwrap();
            let ended = ends.peek().is_some_and(|end| end.0.0 == now).then(|| ends.pop().unwrap().0);
            let report = ended.map(|(_, machine, id)| {
                Message::new(topic(&machine), json!({"type": "finished", "assignment": id}).to_string())
            });
            for message in dispatcher.handle(now, report.as_slice()).unwrap() {
                let payload: Value = serde_json::from_slice(&message.payload).unwrap();
                let Some(id) = payload["assignment"].as_str() else { continue };
                let ((job, step), machine) = (position(&payload), message.topic.rsplit('/').nth(1).unwrap());
                assert!(
                    done[job].0 == step && done[job].1 <= now && ends.iter().all(|end| end.0.1 != machine),
                    "{payload}"
                );
                done[job] = (step + 1, now + self.duration((job, step), machine));
                ends.push(Reverse((done[job].1, machine.to_owned(), id.to_owned())));
            }
        }
        done.into_iter().map(|(_, end)| end).max().unwrap() - RELEASE
    }
}

/// For each draw, each way of working with its makespan in percent over that of hindsight.
fn measure(file: &str) -> Vec<Vec<(String, f64)>> {
    let shop = &read(file);
    let fixed = plan(shop, &orders(shop, |_, _, low| format!("{}ms", low * 5 / 4)));
    let draw = |seed: u64| {
        let mut random = StdRng::seed_from_u64(seed + 100 * u64::from(crc32fast::hash(format!("{shop:?}").as_bytes())));
        let stretch = shop.iter().map(|job| job.iter().map(|_| random.random_range(1.0..1.5)).collect()).collect();
        let reality = Reality { shop, stretch };
        let mut makespans = vec![
            ("the daemon: planner and selection".to_owned(), reality.dispatched(Policy::Almm, 6, STEPS)),
            ("planner, no selection".to_owned(), reality.dispatched(Policy::Almm, 1, STEPS)),
            ("selection from the first set alone".to_owned(), reality.dispatched(Policy::Almm, 6, (STEPS.0, 0))),
            ("the first plan alone".to_owned(), reality.dispatched(Policy::Almm, 1, (STEPS.0, 0))),
            ("one fixed plan for the midpoints".to_owned(), reality.by_fixed(&fixed)),
        ];
        makespans.extend(
            Policy::ALL.iter().map(|&policy| (format!("{policy} alone"), reality.dispatched(policy, 1, (0, 0)))),
        );
        let hindsight = reality.in_hindsight() as f64;
        makespans.into_iter().map(|(name, makespan)| (name, 100.0 * (makespan as f64 / hindsight - 1.0))).collect()
    };
    (0..DRAWS).map(draw).collect()
}

fn main() {
    let files: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let runs: Vec<Vec<(String, f64)>> = std::thread::scope(|scope| {
        let threads: Vec<_> = files.iter().map(|file| scope.spawn(|| measure(file))).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    let Some(first) = runs.first() else { return eprintln!("name some job shop files after `--`") };
    println!("{} runs; makespan in % over the plan made in hindsight, and paired differences", runs.len());
    println!("{:36}  {:12}  {:12}  to the row above", "", "over", "to the first");
    for (row, (name, _)) in first.iter().enumerate() {
        let less = |other: Option<usize>| {
            estimate(runs.iter().map(|run| run[row].1 - other.map_or(0.0, |other| run[other].1)))
        };
        println!("{name:36}  {}  {}  {}", less(None), less(Some(0)), less(Some(row.saturating_sub(1))));
    }
}
