//! Plays a case: machines and vehicles do as they are told, in their stated times, and every epoch is timed.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use dispatchd::{Dispatcher, Message, Plant};
use serde_json::{Value, json};

use crate::disk::CountingDisk;
use crate::features::Case;

const ROOT: &str = "dispatch/v1/scaling/";
const EVENTS_IN_PAYLOAD: usize = 5000;
/// After the payloads. The floor then goes on until an order has been finished.
const EVENTS: usize = 600;
/// Of the events, one in so many is a new order.
const RELEASE_EVERY: usize = 20;
/// A deadline this near is an epoch that is continued.
const CONTINUATION: i64 = 1;
const MOST_EPOCHS: usize = 200_000;
/// A snapshot is no part of an event's cost.
const SEGMENT_BYTES: u64 = u64::MAX / 4;
/// Every stop takes as long: less than would raise an alarm.
const STOP_MILLIS: i64 = 9000;

struct Floor<'a> {
    case: &'a Case,
    dispatcher: Dispatcher,
    written: Arc<AtomicUsize>,
    now: i64,
    /// What each device will say next, by when and by its topic.
    agenda: BTreeMap<(i64, String), Value>,
    /// By topic, the assignment or stop that a device has taken up last.
    taken_up: HashMap<String, String>,
    finished_orders: usize,
    epoch_millis: Vec<f64>,
}

/// The worst epoch of an event and of a payload and the mean of the former, in milliseconds; and an event's bytes.
pub fn play(case: &Case) -> [f64; 4] {
    let mut floor = Floor::new(case);
    for kind in ["machines", "vehicles"] {
        for device in case.plant[kind].as_array().into_iter().flatten() {
            floor.send(&format!("{kind}/{}/events", device["id"].as_str().unwrap()), &json!({"type": "ready"}));
        }
    }
    floor.send_all("orders", (0..case.orders).map(|number| case.release(number)));
    floor.send_all("control", (0..case.orders).filter_map(case.command));
    let (payloads, written_before) = (std::mem::take(&mut floor.epoch_millis), floor.written.load(Ordering::Relaxed));
    let events = floor.work();
    let (worst, epochs) = (|millis: &[f64]| millis.iter().copied().fold(0.0, f64::max), &floor.epoch_millis);
    let bytes = (floor.written.load(Ordering::Relaxed) - written_before) as f64 / events as f64;
    [worst(epochs), worst(&payloads), epochs.iter().sum::<f64>() / epochs.len() as f64, bytes]
}

impl<'a> Floor<'a> {
    fn new(case: &'a Case) -> Floor<'a> {
        let (mut plant, disk) = (case.plant.clone(), CountingDisk::default());
        plant["name"] = "scaling".into();
        let (plant, written) = (Plant::parse(&toml::to_string(&plant).unwrap()).unwrap(), disk.written.clone());
        let dispatcher = Dispatcher::open(plant, case.policy, Box::new(disk), SEGMENT_BYTES, 0).unwrap();
        let (agenda, taken_up, epoch_millis) = Default::default();
        Floor { case, dispatcher, written, now: 0, agenda, taken_up, finished_orders: 0, epoch_millis }
    }

    fn send_all(&mut self, topic: &str, events: impl Iterator<Item = Value>) {
        let mut texts = events.map(|event| event.to_string()).peekable();
        while texts.peek().is_some() {
            let payload = format!("[{}]", Vec::from_iter(texts.by_ref().take(EVENTS_IN_PAYLOAD)).join(","));
            self.run_epoch(&[Message::new(format!("{ROOT}{topic}"), payload)]);
        }
        let next_event = self.agenda.first_key_value().map_or(i64::MAX, |((at, _), _)| *at);
        while self.now < next_event && self.dispatcher.next_deadline().is_some_and(|it| it <= self.now + CONTINUATION) {
            self.now += CONTINUATION;
            self.run_epoch(&[]);
        }
    }

    /// Gives the number of events.
    fn work(&mut self) -> usize {
        let (mut events, mut awaits_breakdown) = (0, self.case.has_breakdown);
        while events < EVENTS || self.finished_orders == 0 {
            let deadline = self.dispatcher.next_deadline().map(|deadline| deadline.max(self.now + 1));
            let next_event = self.agenda.first_key_value().map(|((at, _), _)| *at);
            let Some(next) = deadline.into_iter().chain(next_event).min() else { break };
            self.now = self.now.max(next);
            let Some(((_, topic), event)) = (next_event == Some(next)).then(|| self.agenda.pop_first().unwrap()) else {
                self.run_epoch(&[]);
                continue;
            };
            self.send(&topic, &event["says"]);
            events += 1;
            if event["action"] == "pick" && std::mem::take(&mut awaits_breakdown) {
                self.agenda.retain(|(_, other), _| *other != topic);
                self.send(&topic, &json!({"type": "down"}));
                events += 1;
            }
            if events % RELEASE_EVERY == 0 {
                self.send("orders", &self.case.release(self.case.orders + events));
                events += 1;
            }
        }
        assert!(self.finished_orders > 0 && events >= RELEASE_EVERY, "the floor stands still after {events} events");
        assert!(!awaits_breakdown, "no vehicle was loaded");
        events
    }

    fn send(&mut self, topic: &str, event: &Value) {
        self.run_epoch(&[Message::new(format!("{ROOT}{topic}"), event.to_string())]);
    }

    fn run_epoch(&mut self, inbound: &[Message]) {
        let began = Instant::now();
        let published = self.dispatcher.handle(self.now, inbound).unwrap();
        self.epoch_millis.push(began.elapsed().as_secs_f64() * 1000.0);
        assert!(self.epoch_millis.len() < MOST_EPOCHS, "no order has been finished in {MOST_EPOCHS} epochs");
        for message in published {
            self.hear(message.topic.strip_prefix(ROOT).unwrap(), &serde_json::from_slice(&message.payload).unwrap());
            self.dispatcher.delivered(&message);
        }
    }

    fn hear(&mut self, topic: &str, payload: &Value) {
        // Events have no ids, so only a rejection gets a receipt.
        assert_ne!(topic, "receipts", "{payload}");
        self.finished_orders += usize::from(topic == "progress" && payload["state"] == "finished");
        let Some(device) = topic.strip_suffix("/assignment") else { return };
        let stop = &payload["stops"][0];
        let (id, takes, says) = if let Some(id) = payload["assignment"].as_str() {
            let takes = self.duration(device.trim_start_matches("machines/"), payload);
            (id, takes, json!({"type": "finished", "assignment": id}))
        } else if let Some(id) = stop["stop"].as_str().filter(|_| stop["released"] == true) {
            (id, STOP_MILLIS, json!({"type": "visited", "stop": id}))
        } else {
            return;
        };
        let topic = format!("{device}/events");
        if self.taken_up.insert(topic.clone(), id.to_owned()).is_none_or(|earlier| earlier != id) {
            self.agenda.insert((self.now + takes, topic), json!({"says": says, "action": stop["action"]}));
        }
    }

    fn duration(&self, machine: &str, assignment: &Value) -> i64 {
        let number = |field: &str| assignment[field].as_str().unwrap().parse::<usize>().unwrap();
        let on = &self.case.release(number("order"))["operations"][number("operation")]["on"];
        1000 * on[machine].as_i64().or(on["centre"].as_i64()).unwrap()
    }
}
