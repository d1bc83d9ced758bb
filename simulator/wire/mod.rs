//! The messages between plant and dispatcher.

mod assignment;
mod command;
mod encoder;
mod route;
mod work_order;

use std::borrow::Cow;

pub use assignment::{Assignment, Directions};
use dispatchd::Message;
pub use encoder::Encoder;
use percent_encoding::percent_decode_str;
pub use route::{Action, Errand, Route, Slot, Stop, VehicleNews};
use serde::Deserialize;

use crate::calendar::Window;
use crate::layout::Spot;
use crate::scenario::Task;
use crate::scenario::operator::Intervention;
use crate::scenario::outcome::Outcome;
use crate::scenario::revision::Change;

const ROOT: &str = "dispatch/v1";

/// What the plant says. Orders, machines, vehicles and paths go by position.
#[derive(Clone, Debug, PartialEq)]
pub enum Report {
    Release {
        order: usize,
    },
    Cancel {
        order: usize,
    },
    Update {
        order: usize,
        change: Change,
    },
    /// Outside work is back.
    Returned(Outcome),
    Machine {
        machine: usize,
        news: News,
    },
    Vehicle {
        vehicle: usize,
        news: VehicleNews,
        spot: Spot,
        battery: Option<f64>,
    },
    Path {
        path: usize,
        is_closed: bool,
    },
    Command {
        intervention: Intervention,
        ends: bool,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub enum News {
    Ready,
    Started(String),
    /// It has begun this, whatever it was told.
    Departed(Task),
    Finished(String),
    /// A `finished` with counts for each lot.
    Counted(String, Vec<Outcome>),
    Refused(String),
    Down {
        until: Option<i64>,
    },
    Window(Window),
}

/// What the dispatcher says.
#[derive(Debug)]
pub enum Notice {
    Assignment {
        machine: String,
        assignment: Option<Assignment>,
    },
    Route {
        vehicle: String,
        route: Route,
    },
    Receipts(Vec<Receipt>),
    Progress(Progress),
    /// The payload, unread.
    Alarms(Vec<u8>),
    Status {
        online: bool,
    },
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
    #[serde(flatten)]
    pub counts: Counts,
}

/// Of a finished order that has had scrap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
pub struct Counts {
    pub good: Option<usize>,
    pub scrap: Option<usize>,
    pub short: Option<usize>,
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
    Alarms,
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
            ["alarms"] => Some(Topic::Alarms),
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
            Some(Topic::Alarms) => Ok(Notice::Alarms(payload.to_vec())),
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
