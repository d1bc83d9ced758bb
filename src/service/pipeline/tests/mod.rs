//! The dispatcher as a plant sees it: messages in, messages out, on a clock that the test moves.

mod bad_input;
mod board;
mod budget;
mod certificate;
mod certified_runs;
mod constraints;
mod control;
mod decisions;
mod decks;
mod disorder;
mod durability;
mod forecasts;
mod liveness;
mod manual_machines;
mod mixed_shops;
mod plain_topics;
mod planning;
mod reports;
mod rescue;
mod reservations;
mod selection;
mod shadow;
mod sparkplug;
mod transport;
mod vda5050;
mod vehicles;
mod work_orders;

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{Dispatcher, Role};
use crate::journal::Settings;
use crate::journal::memory::MemoryDisk;
use crate::model::Time;
use crate::{Error, Message, Plant};

const ROOT: &str = "dispatch/v1/t/";
const BEGINNING: i64 = 1_800_000_000_000;

/// A plant named `t` with plain machines, after whatever `head` says.
fn plant(head: &str, machines: &[&str]) -> Plant {
    let tables: String = machines.iter().map(|id| format!("[[machines]]\nid = '{id}'\n")).collect();
    Plant::parse(&format!("name = 't'\n{head}\n{tables}")).unwrap()
}

/// A release of one operation after another, each given by its `on`.
fn order(name: &str, steps: &[Value]) -> Value {
    let operations: Vec<Value> =
        (1..).zip(steps).map(|(step, on)| json!({"id": format!("o{step}"), "on": on})).collect();
    json!({"type": "release", "order": name, "operations": operations})
}

fn with(mut event: Value, field: &str, value: impl Into<Value>) -> Value {
    event[field] = value.into();
    event
}

fn instant(seconds: i64) -> String {
    Time(BEGINNING + seconds * 1000).to_string()
}

struct Shop {
    dispatcher: Dispatcher,
    disk: MemoryDisk,
    plant: Plant,
    role: Role,
    settings: Settings,
    now: i64,
    retained: BTreeMap<String, Value>,
    progress: Vec<String>,
    /// Of the last call.
    published: Vec<Message>,
}

impl Shop {
    /// With every machine ready.
    fn open(plant: Plant) -> Shop {
        let mut shop = Shop::unready(plant, Role::default(), Settings::default());
        for machine in shop.plant.machines.clone() {
            shop.machine(&machine.id, json!({"type": "ready"}));
        }
        shop
    }

    fn unready(plant: Plant, role: Role, settings: Settings) -> Shop {
        let disk = MemoryDisk::default();
        let dispatcher = Dispatcher::open_as(plant.clone(), &role, Box::new(disk.clone()), settings, BEGINNING)
            .unwrap()
            .with_liveness_check();
        let (retained, progress, published) = Default::default();
        Shop { dispatcher, disk, plant, role, settings, now: BEGINNING, retained, progress, published }
    }

    fn restart(&mut self) -> Result<(), Error> {
        self.dispatcher =
            Dispatcher::open_as(self.plant.clone(), &self.role, Box::new(self.disk.clone()), self.settings, self.now)?
                .with_liveness_check();
        self.retained.clear();
        self.note(self.dispatcher.standing_messages());
        self.handle(&[]).map(drop)
    }

    fn note(&mut self, published: Vec<Message>) -> Vec<Value> {
        let mut receipts = Vec::new();
        for message in published.iter().filter(|message| !message.topic.starts_with("spBv1.0/")) {
            let payload: Value = serde_json::from_slice(&message.payload).unwrap();
            match message.topic.split_once("/t/").unwrap().1 {
                "receipts" => receipts.extend(payload.as_array().unwrap().iter().cloned()),
                "progress" => self.progress.push(format!("{} {}", text(&payload["order"]), text(&payload["state"]))),
                topic => drop(self.retained.insert(topic.into(), payload)),
            }
        }
        self.published = published;
        receipts
    }

    fn handle(&mut self, inbound: &[Message]) -> Result<Vec<Value>, Error> {
        let published = self.dispatcher.handle(self.now, inbound)?;
        Ok(self.note(published))
    }

    /// Each receipt's code if it has one, else its result.
    fn send(&mut self, topic: &str, payload: impl ToString) -> Vec<String> {
        outcomes(&self.handle(&[Message::new(format!("{ROOT}{topic}"), payload.to_string())]).unwrap())
    }

    fn orders(&mut self, events: &[Value]) -> Vec<String> {
        self.send("orders", json!(events))
    }

    fn machine(&mut self, machine: &str, event: Value) -> Vec<String> {
        self.send(&format!("machines/{machine}/events"), event)
    }

    fn assignment(&self, machine: &str) -> Value {
        self.retained.get(&format!("machines/{machine}/assignment")).cloned().unwrap_or_default()
    }

    /// As `order/operation`, or `idle`.
    fn work(&self, machine: &str) -> String {
        match self.assignment(machine) {
            it if it["assignment"].is_null() => "idle".into(),
            it => format!("{}/{}", text(&it["order"]), text(&it["operation"])),
        }
    }

    /// An event about the machine's current assignment.
    fn report(&self, machine: &str, kind: &str) -> Value {
        json!({"type": kind, "assignment": self.assignment(machine)["assignment"]})
    }

    fn finish(&mut self, machine: &str) {
        assert_eq!(self.machine(machine, self.report(machine, "finished")), [""; 0]);
    }

    /// Lets time pass, and serves every timer on the way.
    fn pass(&mut self, seconds: i64) {
        let end = self.now + seconds * 1000;
        while let Some(deadline) = self.dispatcher.next_deadline().filter(|&deadline| deadline <= end) {
            self.now = deadline;
            self.handle(&[]).unwrap();
        }
        self.now = end;
    }

    fn view(&mut self) -> Value {
        self.dispatcher.inspect(self.now, |engine| engine.view(&Default::default()))
    }

    fn why(&mut self, order: &str) -> String {
        text(&self.view()["orders"].as_array().unwrap().iter().find(|it| it["order"] == order).unwrap()["why"])
    }

    fn assert_replays(&self) {
        assert_eq!(crate::verify_journal(&self.disk), Ok(()));
    }
}

fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

fn outcomes(receipts: &[Value]) -> Vec<String> {
    receipts.iter().map(|it| text(if it["code"].is_null() { &it["result"] } else { &it["code"] })).collect()
}
