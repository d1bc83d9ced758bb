//! Topic names. Users' ids are escaped, so that they stay one level and never become wildcards.

use std::borrow::Cow;
use std::fmt::Write;

use super::adapter::Subscription;
use crate::model::Plant;

/// An MQTT message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// The full topic.
    pub topic: String,
    /// JSON, unless it is an adapter's or a bad one.
    pub payload: Vec<u8>,
    /// Outbound: the broker is to keep it. Inbound: the broker had kept it, and sent it on subscribing.
    pub retained: bool,
    /// Outbound: at QoS 0, where an adapter's protocol demands that. All else is at QoS 1.
    pub at_most_once: bool,
    /// Inbound: the broker has sent it before and got no acknowledgement, so it may have been handled already.
    pub redelivered: bool,
}

impl Message {
    /// A message that is not retained.
    pub fn new(topic: impl Into<String>, payload: impl Into<Vec<u8>>) -> Message {
        Message {
            topic: topic.into(),
            payload: payload.into(),
            retained: false,
            at_most_once: false,
            redelivered: false,
        }
    }

    pub(crate) fn json(topic: String, payload: &impl serde::Serialize) -> Message {
        Message::new(topic, serde_json::to_vec(payload).unwrap_or_default())
    }

    pub(crate) fn retain(self) -> Message {
        Message { retained: true, ..self }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Topic<'a> {
    Orders,
    Control,
    MachineEvents(Cow<'a, str>),
    MachineAssignment(Cow<'a, str>),
    VehicleEvents(Cow<'a, str>),
    VehicleAssignment(Cow<'a, str>),
    PathEvents(Cow<'a, str>),
    Receipts,
    Progress,
    Forecasts,
    Alarms,
    Status,
}

#[derive(serde::Serialize, schemars::JsonSchema)]
pub(crate) struct Status {
    online: bool,
}

/// One plant's topics under one prefix.
#[derive(Clone, Debug)]
pub(crate) struct Topics {
    root: String,
}

pub(super) fn escape(id: &str) -> String {
    let mut level = String::with_capacity(id.len());
    for letter in id.chars() {
        if matches!(letter, '/' | '+' | '#' | '%') {
            let _ = write!(level, "%{:02X}", u32::from(letter));
        } else {
            level.push(letter);
        }
    }
    level
}

fn unescape(level: &str) -> Cow<'_, str> {
    percent_encoding::percent_decode_str(level).decode_utf8_lossy()
}

impl Topics {
    pub fn new(prefix: &str, plant: &str) -> Topics {
        Topics { root: format!("{prefix}/{}/", escape(plant)) }
    }

    pub fn live(plant: &Plant) -> Topics {
        Topics::new(plant.spec.topic_root(), plant.name())
    }

    /// The plant that a topic under this prefix belongs to.
    pub fn plant_of<'a>(prefix: &str, topic: &'a str) -> Option<Cow<'a, str>> {
        Some(unescape(topic.strip_prefix(prefix)?.strip_prefix('/')?.split_once('/')?.0))
    }

    pub fn root(&self) -> &str {
        &self.root
    }

    pub fn name(&self, topic: &Topic<'_>) -> String {
        let root = &self.root;
        match topic {
            Topic::Orders => format!("{root}orders"),
            Topic::Control => format!("{root}control"),
            Topic::MachineEvents(machine) => format!("{root}machines/{}/events", escape(machine)),
            Topic::MachineAssignment(machine) => format!("{root}machines/{}/assignment", escape(machine)),
            Topic::VehicleEvents(vehicle) => format!("{root}vehicles/{}/events", escape(vehicle)),
            Topic::VehicleAssignment(vehicle) => format!("{root}vehicles/{}/assignment", escape(vehicle)),
            Topic::PathEvents(path) => format!("{root}paths/{}/events", escape(path)),
            Topic::Receipts => format!("{root}receipts"),
            Topic::Progress => format!("{root}progress"),
            Topic::Forecasts => format!("{root}forecasts"),
            Topic::Alarms => format!("{root}alarms"),
            Topic::Status => format!("{root}status"),
        }
    }

    pub fn parse<'a>(&self, name: &'a str) -> Option<Topic<'a>> {
        Some(match name.strip_prefix(&self.root)? {
            "orders" => Topic::Orders,
            "control" => Topic::Control,
            "receipts" => Topic::Receipts,
            "progress" => Topic::Progress,
            "forecasts" => Topic::Forecasts,
            "alarms" => Topic::Alarms,
            "status" => Topic::Status,
            rest => {
                let (kind, rest) = rest.split_once('/')?;
                let (id, leaf) = rest.rsplit_once('/')?;
                match (kind, leaf) {
                    ("machines", "events") => Topic::MachineEvents(unescape(id)),
                    ("machines", "assignment") => Topic::MachineAssignment(unescape(id)),
                    ("vehicles", "events") => Topic::VehicleEvents(unescape(id)),
                    ("vehicles", "assignment") => Topic::VehicleAssignment(unescape(id)),
                    ("paths", "events") => Topic::PathEvents(unescape(id)),
                    _ => return None,
                }
            }
        })
    }

    /// A shadow also listens to the assignments of the dispatcher in charge.
    pub fn subscriptions(&self, shadow: bool) -> Vec<Subscription> {
        let filters =
            ["orders", "control", "machines/+/events", "vehicles/+/events", "paths/+/events", "machines/+/assignment"];
        let subscription = |filter| Subscription::to(format!("{}{filter}", self.root));
        filters.into_iter().take(5 + usize::from(shadow)).map(subscription).collect()
    }

    pub fn status(&self, online: bool) -> Message {
        Message::json(self.name(&Topic::Status), &Status { online }).retain()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_id_stays_one_level_and_reads_back() {
        let topics = Topics::new("dispatch/v1", "hall/2");
        let name = topics.name(&Topic::MachineAssignment("ätz+/#%41".into()));
        assert_eq!(name, "dispatch/v1/hall%2F2/machines/ätz%2B%2F%23%2541/assignment");
        assert_eq!(topics.parse(&name), Some(Topic::MachineAssignment("ätz+/#%41".into())));
        assert_eq!(Topics::plant_of("dispatch/v1", &name).as_deref(), Some("hall/2"));
    }
}
