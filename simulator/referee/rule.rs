//! The rules that a dispatcher can break.

use crate::failure::Failure;
use crate::time::stopwatch;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    UnknownWork,
    Ineligible,
    NotReady,
    Down,
    Busy,
    Returning,
    Precedence,
    Closed,
    NoFit,
    Holding,
    Swap,
    Shortage,
    Leader,
    Quantity,
    Wait,
    Link,
    Material,
    Batch,
    Unskilled,
    OffShift,
    Unattended,
    PersonKept,
    Departure,
    NoAlarm,
    EdgeClosed,
    Route,
    Unreleased,
    Cancelled,
    Operator,
    Twice,
    IdReused,
    Revived,
    TakenAway,
    StopChanged,
    Way,
    NotThere,
    Overload,
    Slot,
    Buried,
    Window,
    Stock,
    WrongPlace,
    Early,
    PartsMissing,
    Flat,
    NoCharger,
    FalseProgress,
    Unannounced,
    Stalled,
    Idle,
    Rejected,
    Command,
}

#[derive(Debug)]
pub struct Violation {
    pub rule: Rule,
    at: i64,
    detail: String,
}

impl Rule {
    pub fn broken(self, at: i64, detail: String) -> Violation {
        Violation { rule: self, at, detail }
    }

    pub fn is_cause_of(self, failure: &Failure) -> bool {
        failure.to_string().contains(&self.heading())
    }

    fn heading(self) -> String {
        format!("broken rule `{}`", self.name())
    }

    fn name(self) -> &'static str {
        match self {
            Rule::UnknownWork => "unknown-work",
            Rule::Ineligible => "ineligible",
            Rule::NotReady => "not-ready",
            Rule::Down => "down",
            Rule::Busy => "busy",
            Rule::Returning => "returning",
            Rule::Precedence => "precedence",
            Rule::Closed => "closed",
            Rule::NoFit => "no-fit",
            Rule::Holding => "holding",
            Rule::Swap => "swap",
            Rule::Shortage => "shortage",
            Rule::Leader => "leader",
            Rule::Quantity => "quantity",
            Rule::Wait => "wait",
            Rule::Link => "link",
            Rule::Material => "material",
            Rule::Batch => "batch",
            Rule::Unskilled => "unskilled",
            Rule::OffShift => "off-shift",
            Rule::Unattended => "unattended",
            Rule::PersonKept => "person-kept",
            Rule::Departure => "departure",
            Rule::NoAlarm => "no-alarm",
            Rule::EdgeClosed => "edge-closed",
            Rule::Route => "route",
            Rule::Unreleased => "unreleased",
            Rule::Cancelled => "cancelled",
            Rule::Operator => "operator",
            Rule::Twice => "twice",
            Rule::IdReused => "id-reused",
            Rule::Revived => "revived",
            Rule::TakenAway => "taken-away",
            Rule::StopChanged => "stop-changed",
            Rule::Way => "way",
            Rule::NotThere => "not-there",
            Rule::Overload => "overload",
            Rule::Slot => "slot",
            Rule::Buried => "buried",
            Rule::Window => "window",
            Rule::Stock => "stock",
            Rule::WrongPlace => "wrong-place",
            Rule::Early => "early",
            Rule::PartsMissing => "parts-missing",
            Rule::Flat => "flat",
            Rule::NoCharger => "no-charger",
            Rule::FalseProgress => "false-progress",
            Rule::Unannounced => "unannounced",
            Rule::Stalled => "stalled",
            Rule::Idle => "idle",
            Rule::Command => "command",
            Rule::Rejected => "rejected",
        }
    }
}

impl From<Violation> for Failure {
    fn from(Violation { rule, at, detail }: Violation) -> Failure {
        Failure::Finding(format!("{} at {} plant time: {detail}", rule.heading(), stopwatch(at)))
    }
}
