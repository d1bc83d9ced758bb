//! Machines that finish their work at once, and judge what they are told by MQTT alone. They never send an event twice,
//! so whatever a takeover loses stays lost.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use crate::support::Client;

const MACHINES: usize = 4;

pub fn plant() -> String {
    let machines = String::from_iter((0..MACHINES).map(|number| format!("[[machines]]\nid = 'm{number}'\n")));
    let steps = "{ id = 'cut', on = { m0 = '1m', m1 = '1m' } }, { id = 'sand', on = { m2 = '1m', m3 = '1m' } }";
    format!("name = 'shop'\n{machines}[[products]]\nid = 'plank'\noperations = [{steps}]\n")
}

pub struct Floor {
    client: Client,
    port: u16,
    pub events: usize,
    pub orders: usize,
    unanswered: BTreeSet<String>,
    applied: BTreeSet<String>,
    /// The id under which each operation of each order was done.
    done: BTreeMap<(String, String), String>,
    /// By topic.
    latest: BTreeMap<String, String>,
    finished: BTreeSet<String>,
}

fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

impl Floor {
    /// A daemon must be ready.
    pub fn open(port: u16) -> Floor {
        let client = Client::connect(port);
        client.await_message("status", |it| it["online"] == true);
        let (unanswered, applied, done, latest, finished) = Default::default();
        let mut floor = Floor { client, port, events: 0, orders: 0, unanswered, applied, done, latest, finished };
        (0..MACHINES)
            .for_each(|number| _ = floor.send(&format!("machines/m{number}/events"), [json!({"type": "ready"})]));
        floor
    }

    /// Returns the id of the last.
    fn send(&mut self, topic: &str, events: impl IntoIterator<Item = Value>) -> String {
        let mut events = Vec::from_iter(events);
        for event in &mut events {
            self.events += 1;
            event["id"] = format!("e{}", self.events).into();
            self.unanswered.insert(text(&event["id"]));
        }
        self.client.send(topic, Value::from(events));
        format!("e{}", self.events)
    }

    /// In one payload. Returns the id of the last event.
    pub fn release(&mut self, count: usize) -> String {
        let numbers = self.orders..self.orders + count;
        self.orders += count;
        self.send("orders", numbers.map(|it| json!({"type": "release", "order": format!("o{it}"), "product": "plank"})))
    }

    /// Leaves the plant with events and assignments on their way.
    pub fn get_busy(&mut self) {
        let goal = self.orders + 5;
        self.release(20);
        while self.finished.len() < goal {
            self.hear();
        }
    }

    /// Returns once the broker has passed on all that has been sent.
    pub fn await_broker(&mut self) {
        self.client.send("receipts", json!([{"id": "echo"}]));
        self.unanswered.insert("echo".into());
        self.await_receipt("echo");
    }

    pub fn await_receipt(&mut self, id: &str) {
        while self.unanswered.contains(id) {
            self.hear();
        }
    }

    /// Works until every event has its receipt and every order is finished, and checks what the broker retains.
    pub fn finish(&mut self) {
        while !self.unanswered.is_empty() || self.finished.len() < self.orders {
            self.hear();
        }
        assert_eq!(self.done.len(), 2 * self.orders);
        let (newcomer, mut retained) = (Client::connect(self.port), BTreeMap::new());
        while retained.len() < MACHINES + ["alarms", "status"].len() || retained["status"] != json!({"online": true}) {
            retained.extend(Some(newcomer.next()).filter(|(topic, _)| topic != "receipts" && topic != "progress"));
        }
        assert!(retained.values().all(|payload| payload["assignment"].is_null()), "{retained:?}");
    }

    fn hear(&mut self) {
        let (topic, payload) = self.client.next();
        match topic.as_str() {
            "receipts" => payload.as_array().unwrap().iter().for_each(|receipt| self.settle(receipt)),
            "progress" => {
                assert!(self.done.contains_key(&(text(&payload["order"]), "sand".into())), "too early: {payload}");
                self.finished.insert(text(&payload["order"]));
            }
            _ if payload["assignment"].is_string() => self.work(topic, &payload),
            _ => {}
        }
    }

    fn settle(&mut self, receipt: &Value) {
        assert_ne!(receipt["result"], "rejected", "{receipt}");
        assert!(receipt["result"] != "applied" || self.applied.insert(text(&receipt["id"])), "twice: {receipt}");
        self.unanswered.remove(&text(&receipt["id"]));
    }

    fn work(&mut self, topic: String, payload: &Value) {
        let [id, order, operation] = ["assignment", "order", "operation"].map(|field| text(&payload[field]));
        assert!(operation == "cut" || self.done.contains_key(&(order.clone(), "cut".into())), "too early: {payload}");
        match self.done.insert((order, operation), id.clone()) {
            Some(earlier) => {
                assert_eq!(earlier, id, "given out twice: {payload}");
                assert_eq!(self.latest[&topic], id, "an older assignment came after a newer one");
            }
            None => {
                self.send(&topic.replace("assignment", "events"), [json!({"type": "finished", "assignment": id})]);
                self.latest.insert(topic, id);
            }
        }
    }
}
