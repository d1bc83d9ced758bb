//! The messages between plant and dispatcher, and the plant's time as the dispatcher is told it.

use std::borrow::Cow;

use dispatchd::Message;
use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize};

use crate::scenario::{Order, Scenario};
use crate::shop::Operation;
use crate::time::{Millis, shrink};

const ROOT: &str = "dispatch/v1/";

/// What the plant says. Orders and machines go by position.
#[derive(Clone, Debug, PartialEq)]
pub enum Report {
    Release { order: usize },
    Cancel { order: usize },
    Machine { machine: usize, news: News },
}

#[derive(Clone, Debug, PartialEq)]
pub enum News {
    Ready,
    Started(String),
    Finished(String),
    Refused(String),
    Down { until: Option<i64> },
}

/// What the dispatcher says.
#[derive(Debug)]
pub enum Notice {
    Assignment { machine: String, assignment: Option<Assignment> },
    Receipts(Vec<Receipt>),
    Progress(Progress),
    Status { online: bool },
}

#[derive(Clone, Debug, Default)]
pub struct Assignment {
    pub id: String,
    pub order: String,
    pub operation: String,
    /// From 1.
    pub piece: usize,
    pub done: f64,
    pub reason: String,
    pub directions: Directions,
}

/// Empty unless the work is an edge of a network.
#[derive(Clone, Debug, Default)]
pub struct Directions {
    pub edge: String,
    pub from: String,
    pub to: String,
    pub route: Vec<String>,
}

#[derive(Debug, Deserialize)]
pub struct Receipt {
    pub id: Option<String>,
    pub result: Verdict,
    pub code: Option<String>,
    pub message: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Applied,
    Duplicate,
    Rejected,
}

#[derive(Debug, Deserialize)]
pub struct Progress {
    pub order: String,
    pub state: OrderState,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum OrderState {
    Finished,
    Cancelled,
    AtRisk,
    #[serde(other)]
    Other,
}

pub enum Topic<'a> {
    Orders,
    Events(Cow<'a, str>),
    Assignment(Cow<'a, str>),
    Receipts,
    Progress,
    Status,
}

impl Topic<'_> {
    pub fn parse(topic: &str) -> Option<Topic<'_>> {
        let (_plant, rest) = topic.strip_prefix(ROOT)?.split_once('/')?;
        let machine = |id| percent_decode_str(id).decode_utf8_lossy();
        match (rest, rest.strip_prefix("machines/").and_then(|rest| rest.split_once('/'))) {
            (_, Some((id, "events"))) => Some(Topic::Events(machine(id))),
            (_, Some((id, "assignment"))) => Some(Topic::Assignment(machine(id))),
            ("orders", _) => Some(Topic::Orders),
            ("receipts", _) => Some(Topic::Receipts),
            ("progress", _) => Some(Topic::Progress),
            ("status", _) => Some(Topic::Status),
            _ => None,
        }
    }
}

/// A name as one level of a topic.
fn level(name: &str) -> String {
    name.replace('%', "%25").replace('/', "%2F").replace('+', "%2B").replace('#', "%23")
}

fn decode<'a, T: Deserialize<'a>>(payload: &'a [u8]) -> Result<T, String> {
    serde_json::from_slice(payload).map_err(|error| error.to_string())
}

impl Assignment {
    pub fn decode(payload: &[u8]) -> Result<Option<Assignment>, String> {
        #[derive(Default, Deserialize)]
        #[serde(default)]
        struct Reason {
            summary: String,
        }
        #[derive(Default, Deserialize)]
        #[serde(default)]
        struct Payload {
            assignment: Option<String>,
            order: String,
            operation: String,
            piece: Option<usize>,
            done: f64,
            reason: Option<Reason>,
            edge: String,
            from: String,
            to: String,
            route: Vec<String>,
        }
        let Payload { assignment, order, operation, piece, done, reason, edge, from, to, route } = decode(payload)?;
        let directions = Directions { edge, from, to, route };
        let (piece, reason) = (piece.unwrap_or(1), reason.unwrap_or_default().summary);
        Ok(assignment.map(|id| Assignment { id, order, operation, piece, done, reason, directions }))
    }
}

impl Notice {
    /// `None` for topics that the plant does not act on.
    pub fn decode(message: &Message) -> Result<Option<Notice>, String> {
        #[derive(Deserialize)]
        struct Status {
            online: bool,
        }
        let payload = &message.payload;
        let notice = match Topic::parse(&message.topic) {
            // An empty payload only clears a retained message.
            _ if payload.is_empty() => return Ok(None),
            Some(Topic::Assignment(machine)) => {
                Assignment::decode(payload).map(|assignment| Notice::Assignment { machine: machine.into(), assignment })
            }
            Some(Topic::Receipts) => decode(payload).map(Notice::Receipts),
            Some(Topic::Progress) => decode(payload).map(Notice::Progress),
            Some(Topic::Status) => decode(payload).map(|Status { online }| Notice::Status { online }),
            _ => return Ok(None),
        };
        notice.map(Some).map_err(|cause| format!("unreadable message on `{}`: {cause}", message.topic))
    }
}

#[derive(Default, Serialize)]
struct Event<'a> {
    #[serde(rename = "type")]
    kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    assignment: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    until: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    order: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    product: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    edge: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    operations: Option<Cow<'a, [Operation]>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    quantity: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    release_at: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    due: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    deadline: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    priority: Option<f64>,
}

/// The start of all topics of a plant.
pub fn prefix(plant: &str) -> String {
    format!("{ROOT}{}/", level(plant))
}

pub struct Encoder<'a> {
    scenario: &'a Scenario,
    /// The Unix time at which plant time starts.
    origin: i64,
    speed: f64,
    /// One for each machine, then the one for orders.
    topics: Vec<String>,
}

impl<'a> Encoder<'a> {
    pub fn new(scenario: &'a Scenario, origin: i64, speed: f64) -> Encoder<'a> {
        let prefix = prefix(scenario.shop.plant.name());
        let machines =
            scenario.shop.machines.iter().map(|machine| format!("{prefix}machines/{}/events", level(&machine.id)));
        Encoder { scenario, origin, speed, topics: machines.chain([format!("{prefix}orders")]).collect() }
    }

    pub fn topics(&self) -> &[String] {
        &self.topics
    }

    /// The position of a report's topic among `topics`.
    pub fn channel(&self, report: &Report) -> usize {
        match report {
            Report::Machine { machine, .. } => *machine,
            Report::Release { .. } | Report::Cancel { .. } => self.topics.len() - 1,
        }
    }

    pub fn encode(&self, report: &Report, id: Option<&str>) -> String {
        let about = |kind, assignment| Event { kind, assignment: Some(assignment), ..Event::default() };
        let event = match report {
            Report::Release { order } => self.release(&self.scenario.orders[*order]),
            Report::Cancel { order } => {
                Event { kind: "cancel", order: Some(&self.scenario.orders[*order].id), ..Event::default() }
            }
            Report::Machine { news, .. } => match news {
                News::Ready => Event { kind: "ready", ..Event::default() },
                News::Started(assignment) => about("started", assignment.as_str()),
                News::Finished(assignment) => about("finished", assignment),
                News::Refused(assignment) => about("refused", assignment),
                News::Down { until } => {
                    Event { kind: "down", until: until.map(|until| self.instant(until)), ..Event::default() }
                }
            },
        };
        serde_json::to_string(&Event { id, ..event }).unwrap_or_default()
    }

    fn release(&self, order: &'a Order) -> Event<'a> {
        // A product's durations are those of the daemon's plant file, which may not be shrunk.
        let product = order.product.as_deref().filter(|_| self.speed == 1.0);
        Event {
            kind: "release",
            order: Some(&order.id),
            product,
            edge: order.edge.as_deref(),
            operations: (product.is_none() && order.edge.is_none()).then(|| self.operations(order)),
            quantity: Some(order.quantity).filter(|&quantity| quantity > 1),
            release_at: (order.release > order.arrival).then(|| self.instant(order.release)),
            due: order.due.map(|due| self.instant(due)),
            deadline: order.deadline.map(|deadline| self.instant(deadline)),
            priority: Some(order.priority).filter(|&priority| priority != 1.0),
            ..Event::default()
        }
    }

    fn operations(&self, order: &'a Order) -> Cow<'a, [Operation]> {
        let mut operations = Cow::from(&order.routing.operations);
        if self.speed != 1.0 {
            for operation in operations.to_mut() {
                operation.on.values_mut().for_each(|range| *range = range.shrunk(self.speed));
                operation.return_time = operation.return_time.map(|Millis(time)| Millis(shrink(time, self.speed)));
            }
        }
        operations
    }

    fn instant(&self, time: i64) -> String {
        let instant = jiff::Timestamp::from_millisecond(self.origin.saturating_add(shrink(time, self.speed)));
        format!("{:.3}", instant.unwrap_or(if time < 0 { jiff::Timestamp::UNIX_EPOCH } else { jiff::Timestamp::MAX }))
    }
}
