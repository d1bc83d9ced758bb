//! Payloads as they are published, in the order of their fields.

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::value::RawValue;

use super::order_alarms::OrderAlarm;
use super::{Assignment, BatchLot, Progress};
use crate::model::Name;
use crate::process::{Alarm, Directions, OrderState, Yield};

/// What a machine is to start now.
#[derive(Default, Serialize, JsonSchema)]
pub(crate) struct AssignmentPayload<'a> {
    /// Its id, or null if there is nothing to do.
    assignment: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    order: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    operation: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    piece: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    done: Option<f64>,
    /// The pieces to work.
    #[serde(skip_serializing_if = "Option::is_none")]
    quantity: Option<u32>,
    /// On a batch machine, all that share the run.
    #[serde(skip_serializing_if = "Vec::is_empty", default)]
    lots: Vec<LotPayload<'a>>,
    /// The people who attend it now.
    #[serde(skip_serializing_if = "Option::is_none")]
    with: Option<&'a [Name]>,
    /// It pauses until it has its people again.
    #[serde(skip_serializing_if = "std::ops::Not::not", default)]
    unattended: bool,
    /// For a manual machine: it may still change, until a `started` takes it up.
    #[serde(skip_serializing_if = "std::ops::Not::not", default)]
    suggested: bool,
    #[serde(flatten)]
    directions: Option<&'a Directions>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<crate::dispatch::Reason<'static>>")]
    reason: Option<&'a RawValue>,
}

#[derive(Serialize, JsonSchema)]
struct LotPayload<'a> {
    order: &'a str,
    operation: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    piece: Option<usize>,
    quantity: u32,
}

impl BatchLot {
    fn payload(&self) -> LotPayload<'_> {
        LotPayload { order: &self.order, operation: &self.operation, piece: self.piece, quantity: self.quantity }
    }
}

impl Assignment {
    /// As on its machine's topic.
    pub fn payload(assignment: Option<&Assignment>) -> AssignmentPayload<'_> {
        assignment.map_or_else(AssignmentPayload::default, |assignment| AssignmentPayload {
            assignment: Some(&assignment.id),
            order: Some(&assignment.order),
            operation: Some(&assignment.operation),
            piece: assignment.piece,
            done: assignment.done,
            quantity: Some(assignment.quantity),
            lots: assignment.lots.iter().map(BatchLot::payload).collect(),
            with: assignment.with.as_deref(),
            unattended: assignment.unattended,
            suggested: assignment.suggested,
            directions: assignment.directions.as_deref(),
            reason: assignment.reason.as_deref(),
        })
    }
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct ProgressPayload<'a> {
    order: &'a str,
    state: OrderState,
    #[serde(flatten)]
    counts: Option<Yield>,
}

impl Progress {
    pub fn payload(&self) -> ProgressPayload<'_> {
        ProgressPayload { order: &self.order, state: self.state, counts: self.counts }
    }
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum AlarmPayload<'a> {
    Machine {
        alarm: Alarm,
        assignment: Option<&'a str>,
        machine: &'a str,
        message: String,
        since: String,
    },
    Vehicle {
        alarm: Alarm,
        message: String,
        since: String,
        stop: Option<&'a str>,
        vehicle: &'a str,
    },
    Order {
        alarm: OrderAlarm,
        message: String,
        operation: Option<&'a str>,
        order: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        piece: Option<usize>,
        since: String,
    },
    Stranded {
        #[schemars(extend("const" = "stranded"))]
        alarm: &'static str,
        message: String,
        orders: Vec<&'a str>,
        since: Option<String>,
        vehicle: Option<&'a str>,
    },
}
