//! A flexible job shop with arrivals, uncertain durations and breakdowns, played on virtual time.

use std::collections::BTreeSet;

use dispatchd::{Dispatcher, Message};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

pub const MACHINES: usize = 10;
const ORDERS: usize = 200;
const STEPS: usize = 5;
/// In milliseconds. The orders take about 85% of the time that the machines are up.
const BETWEEN_ORDERS: f64 = 53_000.0;
const BETWEEN_FAILURES: f64 = 7_200_000.0;
const REPAIR: std::ops::Range<i64> = 600_000..1_200_000;
/// An order is due after so many times its least work.
const LEEWAY: i64 = 3;

struct Operation {
    /// With the lower bounds. The upper ones are half as much again.
    ways: [(usize, i64); 2],
    stretch: f64,
}

struct Order {
    arrival: i64,
    due: i64,
    operations: Vec<Operation>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Happening {
    Finish(usize),
    Repair(usize),
    Fail { machine: usize, until: i64 },
    Arrive(usize),
}

#[derive(Clone, Default)]
struct Machine {
    /// The assignment's id, order and step, and when it ends.
    work: Option<(String, usize, usize, i64)>,
    down_until: i64,
}

pub struct Shop {
    orders: Vec<Order>,
    machines: Vec<Machine>,
    agenda: BTreeSet<(i64, Happening)>,
    /// For each order, its finished steps and when the last ended.
    done: Vec<(usize, i64)>,
    /// Otherwise a broken machine keeps its work, and does it after its repair.
    reports_breakdowns: bool,
}

fn event(machine: usize, payload: Value) -> Message {
    Message::new(format!("dispatch/v1/shop/machines/{machine}/events"), payload.to_string())
}

impl Shop {
    pub fn draw(seed: u64, reports_breakdowns: bool) -> Shop {
        let random = &mut StdRng::seed_from_u64(seed);
        let wait = |random: &mut StdRng, mean: f64| (-mean * (1.0 - random.random::<f64>()).ln()) as i64;
        let (mut orders, mut agenda, mut arrival) = (Vec::new(), BTreeSet::new(), 0);
        for number in 0..ORDERS {
            let operation = |_| {
                let (first, low) = (random.random_range(0..MACHINES), random.random_range(20_000..100_000));
                let second = (first + random.random_range(1..MACHINES)) % MACHINES;
                Operation { ways: [(first, low), (second, low * 6 / 5)], stretch: random.random_range(1.0..1.5) }
            };
            let operations: Vec<Operation> = (0..STEPS).map(operation).collect();
            arrival += wait(random, BETWEEN_ORDERS);
            let due = arrival + LEEWAY * operations.iter().map(|it| it.ways[0].1).sum::<i64>();
            orders.push(Order { arrival, due, operations });
            agenda.insert((arrival, Happening::Arrive(number)));
        }
        for machine in 0..MACHINES {
            agenda.insert((0, Happening::Repair(machine)));
            let mut failure = 1 + wait(random, BETWEEN_FAILURES);
            while failure < arrival {
                let until = failure + random.random_range(REPAIR);
                agenda.extend([(failure, Happening::Fail { machine, until }), (until, Happening::Repair(machine))]);
                failure = until + 1 + wait(random, BETWEEN_FAILURES);
            }
        }
        Shop {
            orders,
            machines: vec![Machine::default(); MACHINES],
            agenda,
            done: vec![(0, 0); ORDERS],
            reports_breakdowns,
        }
    }

    /// Returns the mean tardiness in seconds.
    pub fn play(mut self, mut dispatcher: Dispatcher) -> f64 {
        while self.done.iter().any(|&(steps, _)| steps < STEPS) {
            let now =
                self.agenda.first().map(|next| next.0).into_iter().chain(dispatcher.next_deadline()).min().unwrap();
            let mut events = Vec::new();
            while self.agenda.first().is_some_and(|next| next.0 == now) {
                let (_, happening) = self.agenda.pop_first().unwrap();
                events.extend(self.happen(now, happening));
            }
            for message in dispatcher.handle(now, &events).unwrap() {
                assert!(!message.topic.ends_with("/receipts"), "{}", String::from_utf8_lossy(&message.payload));
                let payload: Value = serde_json::from_slice(&message.payload).unwrap();
                let Some(id) = payload["assignment"].as_str() else { continue };
                let [order, step]: [usize; 2] =
                    ["order", "operation"].map(|field| payload[field].as_str().unwrap().parse().unwrap());
                let machine: usize = message.topic.rsplit('/').nth(1).unwrap().parse().unwrap();
                assert!(self.machines[machine].work.is_none() && self.done[order].0 == step, "{payload}");
                self.begin(now, machine, (id.to_owned(), order, step));
            }
        }
        let late = self.orders.iter().zip(&self.done).map(|(order, &(_, end))| (end - order.due).max(0));
        late.sum::<i64>() as f64 / 1000.0 / ORDERS as f64
    }

    fn begin(&mut self, now: i64, machine: usize, (id, order, step): (String, usize, usize)) {
        let operation = &self.orders[order].operations[step];
        let (_, low) = operation.ways.into_iter().find(|way| way.0 == machine).unwrap();
        let end = now.max(self.machines[machine].down_until) + (low as f64 * operation.stretch) as i64;
        self.machines[machine].work = Some((id, order, step, end));
        self.agenda.insert((end, Happening::Finish(machine)));
    }

    fn happen(&mut self, now: i64, happening: Happening) -> Option<Message> {
        match happening {
            Happening::Arrive(number) => {
                Some(Message::new("dispatch/v1/shop/orders", self.release(number).to_string()))
            }
            Happening::Repair(machine) => Some(event(machine, json!({"type": "ready"}))),
            Happening::Finish(machine) => {
                let (id, order, step, _) = self.machines[machine].work.take().unwrap();
                self.done[order] = (step + 1, now);
                Some(event(machine, json!({"type": "finished", "assignment": id})))
            }
            Happening::Fail { machine, until } => {
                self.machines[machine].down_until = until;
                if let Some((id, order, step, end)) = self.machines[machine].work.take() {
                    self.agenda.remove(&(end, Happening::Finish(machine)));
                    if !self.reports_breakdowns {
                        self.begin(now, machine, (id, order, step));
                    }
                }
                self.reports_breakdowns.then(|| event(machine, json!({"type": "down"})))
            }
        }
    }

    fn release(&self, number: usize) -> Value {
        let order = &self.orders[number];
        let operations = order.operations.iter().enumerate().map(|(step, operation)| {
            let way = |(machine, low): (usize, i64)| (machine.to_string(), format!("{low}ms..{}ms", low * 3 / 2));
            json!({"id": step.to_string(), "on": operation.ways.map(way).into_iter().collect::<Value>()})
        });
        let due = format!("{}ms", order.due - order.arrival);
        json!({"type": "release", "order": number, "due": due, "operations": operations.collect::<Value>()})
    }
}
