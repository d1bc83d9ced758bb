//! A plant on MQTT whose work takes no time. Each finished order is replaced, so as much stays open.

use std::collections::{HashMap, VecDeque};
use std::time::{Duration, Instant};

use rumqttc::{Client, Connection, Event, MqttOptions, Packet, QoS};
use serde::Deserialize;

use crate::plant::{Orders, Shape};

const ROOT: &str = "dispatch/v1/shop/";
/// Between an answer and the next event, where one is sent at a time.
const PAUSE: Duration = Duration::from_millis(1);
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(Deserialize)]
struct Assignment<'a> {
    assignment: Option<&'a str>,
    #[serde(default)]
    stops: Vec<Stop<'a>>,
}

#[derive(Deserialize)]
struct Stop<'a> {
    stop: &'a str,
    released: bool,
}

#[derive(Deserialize)]
struct Receipt<'a> {
    topic: &'a str,
    result: &'a str,
}

#[derive(Deserialize)]
struct Progress<'a> {
    order: &'a str,
    state: &'a str,
}

pub struct Floor {
    client: Client,
    connection: Connection,
    orders: Orders,
    /// The assignment or released stop of each machine and vehicle.
    work: HashMap<String, String>,
    /// Topics and payloads.
    unsent: VecDeque<(String, String)>,
    /// The source of the last event, as long as that has no answer.
    awaited: Option<String>,
    sent: usize,
    /// A report's answer is its source's next assignment, and an order's is its receipt.
    answered: usize,
    pub receipts: usize,
}

impl Floor {
    pub fn connect(port: u16, shape: Shape) -> Floor {
        let mut options = MqttOptions::new("floor", "127.0.0.1", port);
        options.set_max_packet_size(1 << 24, 1 << 24).set_inflight(1000);
        let (client, mut connection) = Client::new(options, 1 << 20);
        connection.eventloop.network_options.set_tcp_nodelay(true);
        for topic in ["+/+/assignment", "receipts", "progress"] {
            client.subscribe(format!("{ROOT}{topic}"), QoS::AtLeastOnce).unwrap();
        }
        let (orders, work, unsent) = (Orders::new(shape), HashMap::new(), VecDeque::new());
        Floor { client, connection, orders, work, unsent, awaited: None, sent: 0, answered: 0, receipts: 0 }
    }

    pub fn release_orders(&mut self, shape: Shape) {
        (0..shape.open_orders()).for_each(|_| self.unsent.push_back(("orders".into(), self.orders.work())));
        (0..shape.open_deliveries()).for_each(|_| self.unsent.push_back(("orders".into(), self.orders.delivery())));
        self.send_all();
        self.settle();
    }

    pub fn switch_on(&mut self, shape: Shape) {
        let machines = (0..shape.machines()).map(|it| format!("machines/m{it}"));
        for source in machines.chain((0..shape.vehicles()).map(|it| format!("vehicles/v{it}"))) {
            self.publish(&format!("{source}/events"), r#"{"type":"ready"}"#.into());
        }
    }

    /// Reports all work at once. Returns the events a second.
    pub fn run_flat_out(&mut self, time: Duration) -> f64 {
        let (began, before) = (Instant::now(), self.answered);
        while began.elapsed() < time {
            self.send_all();
            self.hear(PAUSE);
        }
        let rate = (self.answered - before) as f64 / began.elapsed().as_secs_f64();
        self.settle();
        rate
    }

    /// Sends one event at a time. Returns the milliseconds to each answer.
    pub fn run_one_by_one(&mut self, events: usize) -> Vec<f64> {
        let time_one = |_| {
            while self.hear(PAUSE) {}
            self.wait_until("work", |floor| !floor.unsent.is_empty());
            let began = Instant::now();
            self.send_next();
            self.wait_until("an answer", |floor| floor.awaited.is_none());
            began.elapsed().as_secs_f64() * 1e3
        };
        (0..events).map(time_one).collect()
    }

    /// Sends without waiting for anything, and returns once every event has its receipt.
    pub fn burst(&mut self, events: usize) {
        for payload in (0..events / 2).flat_map(|_| self.orders.passing()).collect::<Vec<_>>() {
            self.send("orders".into(), payload);
        }
        self.settle();
        self.wait_until("all receipts", |floor| floor.receipts == floor.sent);
    }

    /// Keeps the connection up, and reports nothing.
    pub fn stand_still(&mut self, time: Duration) {
        let began = Instant::now();
        while began.elapsed() < time {
            self.hear(time.saturating_sub(began.elapsed()));
        }
    }

    fn settle(&mut self) {
        self.wait_until("all answers", |floor| floor.answered == floor.sent);
    }

    fn wait_until(&mut self, what: &str, is_over: impl Fn(&Floor) -> bool) {
        while !is_over(self) {
            assert!(self.hear(PATIENCE), "gave up on {what}: {} sent, {} answered", self.sent, self.answered);
        }
    }

    fn send_all(&mut self) {
        (0..self.unsent.len()).for_each(|_| self.send_next());
    }

    fn send_next(&mut self) {
        let (source, payload) = self.unsent.pop_front().unwrap();
        self.send(source, payload);
    }

    fn send(&mut self, source: String, payload: String) {
        self.publish(&if source == "orders" { source.clone() } else { format!("{source}/events") }, payload);
        (self.awaited, self.sent) = (Some(source), self.sent + 1);
    }

    fn publish(&self, topic: &str, payload: String) {
        self.client.try_publish(format!("{ROOT}{topic}"), QoS::AtLeastOnce, false, payload).unwrap();
    }

    fn answer(&mut self, source: &str) {
        self.answered += 1;
        self.awaited.take_if(|awaited| awaited == source);
    }

    /// False if nothing happened in that time.
    fn hear(&mut self, time: Duration) -> bool {
        let Ok(event) = self.connection.recv_timeout(time) else { return false };
        let Event::Incoming(Packet::Publish(message)) = event.unwrap() else { return true };
        match &message.topic[ROOT.len()..] {
            "receipts" => {
                for receipt in serde_json::from_slice::<Vec<Receipt>>(&message.payload).unwrap() {
                    assert_eq!(receipt.result, "applied", "{:?}", message.payload);
                    self.receipts += 1;
                    if receipt.topic.ends_with("/orders") {
                        self.answer("orders");
                    }
                }
            }
            "progress" => {
                let Progress { order, state } = serde_json::from_slice(&message.payload).unwrap();
                if state == "finished" {
                    let next = if order.starts_with('d') { self.orders.delivery() } else { self.orders.work() };
                    self.unsent.push_back(("orders".into(), next));
                }
            }
            topic => self.take_on(topic.trim_end_matches("/assignment"), &message.payload),
        }
        true
    }

    fn take_on(&mut self, source: &str, payload: &[u8]) {
        let Assignment { assignment, stops } = serde_json::from_slice(payload).unwrap();
        let id = assignment.or(stops.first().filter(|stop| stop.released).map(|stop| stop.stop));
        if id == self.work.get(source).map(String::as_str) {
            return;
        }
        if self.work.remove(source).is_some() {
            self.answer(source);
        }
        let Some(id) = id else { return };
        let (kind, field) = if assignment.is_some() { ("finished", "assignment") } else { ("visited", "stop") };
        self.unsent.push_back((source.into(), format!(r#"{{"type":"{kind}","id":"{id}","{field}":"{id}"}}"#)));
        self.work.insert(source.into(), id.into());
    }
}
