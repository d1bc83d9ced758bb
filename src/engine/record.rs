//! An epoch as the journal keeps it. These types are a stored format: fields and variants are only ever added.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::dispatch::{Policy, Splice};
use crate::model::{MachineEvent, Name, OrderEvent, PlantSpec, Time, Weights};
use crate::process::{Directions, OrderNo, OrderState, TaskRef};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Record {
    pub epoch: u64,
    pub at: Time,
    /// Only those that were applied. With none, the epoch is a timer's.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub inputs: Vec<Input>,
    /// The plan was given up before anything was assigned.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub plan_dropped: bool,
    /// The number of a rival that took its place instead.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub selected: Option<usize>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub assignments: Vec<Assignment>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub waits: Vec<(Name, Option<Time>)>,
    /// What a shadow would have assigned.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub proposals: Vec<(Name, Option<Assignment>)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub progress: Vec<Progress>,
}

impl Record {
    pub(super) fn new(epoch: u64, at: Time, inputs: Vec<Input>) -> Record {
        let (assignments, waits, proposals, progress) = Default::default();
        Record { epoch, at, inputs, plan_dropped: false, selected: None, assignments, waits, proposals, progress }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Input {
    Order {
        #[serde(default, skip_serializing_if = "Option::is_none")]
        id: Option<Name>,
        event: OrderEvent,
    },
    Machine {
        machine: Name,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        id: Option<Name>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        at: Option<Time>,
        event: MachineEvent,
    },
    /// A shadow has seen what the dispatcher in charge assigned.
    Observed {
        machine: Name,
        assignment: Option<crate::model::SeenAssignment>,
    },
    /// The broker has every progress message up to this number.
    Delivered {
        through: u64,
    },
    Configured {
        plant: Box<PlantSpec>,
        mode: Mode,
    },
    Plan(PlanChange),
    Learnt {
        weights: Weights,
    },
    Started,
    /// A last record, so that damage to the one before is not mistaken for a torn write.
    Stopped,
}

/// The planner's result.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct PlanChange {
    /// From the plan in force to the new one.
    pub splices: Vec<Splice>,
    pub first_unknown_order: OrderNo,
    /// From the new plan to each of its rivals.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rivals: Vec<Vec<Splice>>,
    /// Of the scenarios in which they are compared.
    #[serde(default)]
    pub seed: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Mode {
    pub policy: Policy,
    pub shadow: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Assignment {
    pub id: Name,
    pub machine: Name,
    pub task: TaskRef,
    pub order: Name,
    pub operation: Name,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub piece: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub done: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub directions: Option<Box<Directions>>,
    /// Kept as published, so that any release can repeat the reasons of any other.
    pub reason: Option<Arc<RawValue>>,
}

impl Assignment {
    /// As on its machine's topic.
    pub fn payload(assignment: Option<&Assignment>) -> impl Serialize {
        #[derive(Default, Serialize)]
        struct Payload<'a> {
            assignment: Option<&'a str>,
            #[serde(skip_serializing_if = "Option::is_none")]
            order: Option<&'a str>,
            #[serde(skip_serializing_if = "Option::is_none")]
            operation: Option<&'a str>,
            #[serde(skip_serializing_if = "Option::is_none")]
            piece: Option<usize>,
            #[serde(skip_serializing_if = "Option::is_none")]
            done: Option<f64>,
            #[serde(flatten)]
            directions: Option<&'a Directions>,
            #[serde(skip_serializing_if = "Option::is_none")]
            reason: Option<&'a RawValue>,
        }
        assignment.map_or_else(Payload::default, |assignment| Payload {
            assignment: Some(&assignment.id),
            order: Some(&assignment.order),
            operation: Some(&assignment.operation),
            piece: assignment.piece,
            done: assignment.done,
            directions: assignment.directions.as_deref(),
            reason: assignment.reason.as_deref(),
        })
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub number: u64,
    pub order: Name,
    pub state: OrderState,
}

impl Progress {
    pub fn payload(&self) -> impl Serialize {
        serde_json::json!({"order": self.order, "state": self.state})
    }
}
