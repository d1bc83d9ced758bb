//! A press that is the Sparkplug device `g/n/d`.

mod encodings;
mod jobs;
mod lots;
mod session;
mod values;

use prost::Message as _;
use serde_json::json;

use super::{Role, Settings, Shop, order, text};
use crate::bus::sparkplug::payload::{Metric, Payload, Wire};
use crate::{Message, Plant};

const PRESS: &str = "[[machines]]
id = 'press'
[machines.sparkplug]
group = 'g'
node = 'n'
device = 'd'
job = 'Job'
finished = 'Done'
refused = 'Refused'
state = 'State'
states = { RUN = 'ready', -5 = 'down', FAULT = 'down', HOLD = 'lost' }
write = { Next = '{assignment}', Order = '{order}' }
";

fn metric(name: &str, datatype: u32, value: Wire) -> Metric {
    Metric { name: Some(name.into()), datatype: Some(datatype), value: Some(value), ..Metric::default() }
}

fn word(name: &str, value: &str) -> Metric {
    metric(name, 12, Wire::Text(value.into()))
}

/// The metrics of an idle press, but for these.
fn declared(changes: &[Metric]) -> Vec<Metric> {
    let idle = ["Job", "Done", "Refused", "Next", "Order"].map(|name| word(name, ""));
    let usual = idle.into_iter().chain([word("State", "RUN")]);
    usual.filter(|it| changes.iter().all(|change| change.name != it.name)).chain(changes.to_vec()).collect()
}

fn message(kind: &str, seq: Option<u64>, metrics: &[Metric]) -> Message {
    let topic = format!("spBv1.0/g/{kind}/n{}", if kind.starts_with('D') { "/d" } else { "" });
    Message::new(topic, Payload { seq, metrics: metrics.to_vec(), ..Payload::default() }.encode_to_vec())
}

fn bd_seq(number: u64) -> Metric {
    metric("bdSeq", 4, Wire::Long(number))
}

struct Rig {
    shop: Shop,
    /// The next one.
    seq: u64,
    /// Not yet looked at.
    commands: Vec<Message>,
    complaints: Vec<String>,
}

impl Rig {
    fn unborn(tables: &str) -> Rig {
        let plant = Plant::parse(&format!("name = 't'\n{tables}")).unwrap();
        let shop = Shop::unready(plant, Role::default(), Settings::default());
        let mut rig = Rig { shop, seq: 0, commands: Vec::new(), complaints: Vec::new() };
        rig.hear(&[]);
        rig
    }

    /// Born, with the request that led to it forgotten, and free to be asked again.
    fn born(tables: &str, changes: &[Metric]) -> Rig {
        let mut rig = Rig::unborn(tables);
        rig.birth(changes);
        rig.pass(5);
        rig.commands.clear();
        rig
    }

    /// With order A taken, whose assignment is returned.
    fn working(tables: &str) -> (Rig, String) {
        let mut rig = Rig::born(tables, &[]);
        let id = rig.release("A");
        rig.data(&[word("Job", &id)]);
        rig.commands.clear();
        (rig, id)
    }

    fn collect(&mut self) {
        self.commands.extend(self.shop.published.drain(..).filter(|it| it.topic.starts_with("spBv1.0/")));
    }

    fn hear(&mut self, messages: &[Message]) {
        self.complaints.extend(self.shop.handle(messages).unwrap().iter().map(|it| text(&it["message"])));
        self.collect();
    }

    fn pass(&mut self, seconds: i64) {
        let end = self.shop.now + seconds * 1000;
        while let Some(deadline) = self.shop.dispatcher.next_deadline().filter(|&deadline| deadline <= end) {
            assert!(deadline >= self.shop.now);
            self.shop.now = deadline;
            self.hear(&[]);
        }
        self.shop.now = end;
    }

    fn restart(&mut self) {
        self.shop.restart().unwrap();
        self.collect();
    }

    fn next(&mut self, kind: &str, metrics: &[Metric]) -> Message {
        self.seq += 1;
        message(kind, Some((self.seq - 1) % 256), metrics)
    }

    fn birth(&mut self, changes: &[Metric]) {
        let births = [self.next("NBIRTH", &[bd_seq(7)]), self.next("DBIRTH", &declared(changes))];
        self.hear(&births);
    }

    fn data(&mut self, metrics: &[Metric]) {
        let data = self.next("DDATA", metrics);
        self.hear(&[data]);
    }

    /// Returns the assignment that the press has afterwards.
    fn release(&mut self, name: &str) -> String {
        self.shop.orders(&[order(name, &[json!({"press": "1h"})])]);
        self.collect();
        self.shop.assignment("press")["assignment"].as_str().unwrap_or_default().into()
    }

    fn take(&mut self, kind: &str) -> Vec<Vec<Metric>> {
        let of_kind = self.commands.extract_if(.., |it| it.topic.contains(kind));
        let untimed = |metric: Metric| Metric { timestamp: None, ..metric };
        of_kind.map(|it| Payload::decode(&*it.payload).unwrap().metrics.into_iter().map(untimed).collect()).collect()
    }

    fn rebirths(&mut self) -> usize {
        let requests = self.take("NCMD");
        assert!(requests.iter().all(|it| *it == [metric("Node Control/Rebirth", 11, Wire::Boolean(true))]));
        requests.len()
    }

    fn is_lost(&self) -> bool {
        self.shop.retained.get("alarms").is_some_and(|alarms| alarms[0]["alarm"] == "silent")
    }
}
