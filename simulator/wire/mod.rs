//! The messages between plant and dispatcher.

mod command;
mod encoder;
mod route;

use std::borrow::Cow;

use dispatchd::Message;
pub use encoder::Encoder;
use percent_encoding::percent_decode_str;
use route::Reason;
pub use route::{Action, Errand, Route, Slot, Stop, VehicleNews};
use serde::Deserialize;

use crate::calendar::Window;
use crate::layout::Spot;
use crate::scenario::operator::Intervention;

const ROOT: &str = "dispatch/v1";

/// What the plant says. Orders, machines, vehicles and paths go by position.
#[derive(Clone, Debug, PartialEq)]
pub enum Report {
    Release { order: usize },
    Cancel { order: usize },
    Machine { machine: usize, news: News },
    Vehicle { vehicle: usize, news: VehicleNews, spot: Spot, battery: Option<f64> },
    Path { path: usize, is_closed: bool },
    Command { intervention: Intervention, ends: bool },
}

#[derive(Clone, Debug, PartialEq)]
pub enum News {
    Ready,
    Started(String),
    Finished(String),
    Refused(String),
    Down { until: Option<i64> },
    Window(Window),
}

/// What the dispatcher says.
#[derive(Debug)]
pub enum Notice {
    Assignment { machine: String, assignment: Option<Assignment> },
    Route { vehicle: String, route: Route },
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
    Control,
    Events(Cow<'a, str>),
    Assignment(Cow<'a, str>),
    VehicleEvents(Cow<'a, str>),
    Route(Cow<'a, str>),
    PathEvents(Cow<'a, str>),
    Receipts,
    Progress,
    Status,
}

impl Topic<'_> {
    /// For any plant under the usual root.
    pub fn parse(topic: &str) -> Option<Topic<'_>> {
        let (_plant, rest) = topic.strip_prefix(ROOT)?.strip_prefix('/')?.split_once('/')?;
        Topic::under("", rest)
    }

    pub fn under<'t>(prefix: &str, topic: &'t str) -> Option<Topic<'t>> {
        let rest = topic.strip_prefix(prefix)?;
        let name = |id| percent_decode_str(id).decode_utf8_lossy();
        match rest.split('/').collect::<Vec<_>>()[..] {
            ["machines", id, "events"] => Some(Topic::Events(name(id))),
            ["machines", id, "assignment"] => Some(Topic::Assignment(name(id))),
            ["vehicles", id, "events"] => Some(Topic::VehicleEvents(name(id))),
            ["vehicles", id, "assignment"] => Some(Topic::Route(name(id))),
            ["paths", id, "events"] => Some(Topic::PathEvents(name(id))),
            ["orders"] => Some(Topic::Orders),
            ["control"] => Some(Topic::Control),
            ["receipts"] => Some(Topic::Receipts),
            ["progress"] => Some(Topic::Progress),
            ["status"] => Some(Topic::Status),
            _ => None,
        }
    }
}

/// A name as one level of a topic.
pub fn level(name: &str) -> String {
    name.replace('%', "%25").replace('/', "%2F").replace('+', "%2B").replace('#', "%23")
}

fn decode<'a, T: Deserialize<'a>>(payload: &'a [u8]) -> Result<T, String> {
    serde_json::from_slice(payload).map_err(|error| error.to_string())
}

impl Assignment {
    pub fn decode(payload: &[u8]) -> Result<Option<Assignment>, String> {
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
    pub fn decode_under(prefix: &str, message: &Message) -> Result<Option<Notice>, String> {
        let topic = Topic::under(prefix, &message.topic);
        #[derive(Deserialize)]
        struct Status {
            online: bool,
        }
        let payload = &message.payload;
        let notice = match topic {
            // An empty payload only clears a retained message.
            _ if payload.is_empty() => return Ok(None),
            Some(Topic::Assignment(machine)) => {
                Assignment::decode(payload).map(|assignment| Notice::Assignment { machine: machine.into(), assignment })
            }
            Some(Topic::Route(vehicle)) => {
                decode(payload).map(|route| Notice::Route { vehicle: vehicle.into(), route })
            }
            Some(Topic::Receipts) => decode(payload).map(Notice::Receipts),
            Some(Topic::Progress) => decode(payload).map(Notice::Progress),
            Some(Topic::Status) => decode(payload).map(|Status { online }| Notice::Status { online }),
            _ => return Ok(None),
        };
        notice.map(Some).map_err(|cause| format!("unreadable message on `{}`: {cause}", message.topic))
    }
}

/// The start of all topics of a plant.
pub fn prefix(root: Option<&str>, plant: &str) -> String {
    format!("{}/{}/", root.unwrap_or(ROOT).trim_end_matches('/'), level(plant))
}
