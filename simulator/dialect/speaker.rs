//! What the protocols have in common.

use dispatchd::Message;
use serde_json::Value;

use crate::wire::{Assignment, Notice, Report, Route, Stop};

/// One client of the broker, with one or more members. Those go by position: machines first, then vehicles.
pub trait Speaker {
    fn filters(&self) -> Vec<String>;

    fn can_refuse(&self, member: usize) -> bool;

    /// Fails if the plant file gives it no way to say this.
    fn say(&mut self, report: &Report, air: &mut Air) -> Result<(), String>;

    /// Tells its whole state again.
    fn repeat(&mut self, air: &mut Air);

    /// It is shown the commands for others too. The cause of a failure goes on from "the message".
    fn hear(&mut self, message: &Message, sheets: &[Sheet], air: &mut Air) -> Result<(), String>;

    /// Passes on to the floor the work that it has been commanded to do, once it knows what the ids stand for.
    fn review(&mut self, sheets: &[Sheet], air: &mut Air) -> Result<(), String>;
}

/// A member's native assignment, which tells what the ids in its commands stand for.
#[derive(Default)]
pub struct Sheet {
    pub fields: Value,
    pub assignment: Option<Assignment>,
    pub route: Route,
}

impl Sheet {
    pub fn has_work(&self) -> bool {
        self.assignment.is_some() || self.route.released().next().is_some()
    }

    pub fn names(&self, id: &str) -> bool {
        self.assignment.as_ref().is_some_and(|it| it.id == id) || self.route.released().any(|stop| stop.id == id)
    }
}

/// What speakers put out: messages for the bus, and notices for the floor.
#[derive(Default)]
pub struct Air {
    pub unix: i64,
    pub messages: Vec<Message>,
    pub notices: Vec<Notice>,
}

impl Air {
    pub fn publish(&mut self, topic: String, payload: impl Into<Vec<u8>>) {
        self.messages.push(Message::new(topic, payload));
    }

    pub fn publish_at_most_once(&mut self, topic: String, payload: impl Into<Vec<u8>>) {
        let mut message = Message::new(topic, payload);
        message.at_most_once = true;
        self.messages.push(message);
    }

    pub fn timestamp(&self) -> String {
        format!("{:.3}", jiff::Timestamp::from_millisecond(self.unix).unwrap_or(jiff::Timestamp::MAX))
    }
}

/// The stops that a vehicle has been commanded to do, which are all that the floor sees of its route.
#[derive(Default)]
pub struct Commanded {
    pub stops: Vec<Stop>,
    shown: Vec<Stop>,
}

impl Commanded {
    /// A stop that the dispatcher no longer lists goes too, so that the referee can judge that.
    pub fn show(&mut self, vehicle: &str, sheet: &Sheet, air: &mut Air) {
        self.stops.retain(|stop| sheet.names(&stop.id));
        if self.stops != self.shown {
            self.shown.clone_from(&self.stops);
            let route = Route { stops: self.stops.clone(), reason: sheet.route.reason.clone() };
            air.notices.push(Notice::Route { vehicle: vehicle.into(), route });
        }
    }
}

/// A field of a native assignment as it is written in a command.
pub fn as_text(field: &Value) -> String {
    match field {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}
