//! An epoch as the journal keeps it. These types are a stored format: fields and variants are only ever added.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::route_change::RouteChange;
use crate::dispatch::{PlanVerdict, Policy, Splice};
use crate::model::{
    ControlEvent, MachineEvent, Name, OrderEvent, PathEvent, PlantSpec, Sighting, Signature, Time, VehicleEvent,
    Weights,
};
use crate::process::{Awaited, Directions, Errand, FleetWait, LoadRef, OrderNo, OrderState, TaskRef, Yield};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Record {
    pub epoch: u64,
    pub at: Time,
    /// Only those that were applied, and commands with an id that changed nothing. With none, the epoch is a timer's.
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
    /// Where that has changed: until when an idle machine waits, and on what.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub waits: Vec<(Name, Option<Time>)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub awaited: Vec<(Name, Awaited)>,
    /// What a shadow would have assigned, or else the changed suggestions of manual machines.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub proposals: Vec<(Name, Option<Assignment>)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub progress: Vec<Progress>,
    /// Where tasks were sent before the assignments were made, and after.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sites: Vec<(TaskRef, Name)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub later_sites: Vec<(TaskRef, Name)>,
    /// How many assignments came before each of the later sites, as far as some came after it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sites_after: Vec<usize>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub routes: Vec<RouteChange>,
    /// How many stops have had an id, where that may have changed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stops_named: Option<u64>,
    /// The vehicles' waits.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub holds: Vec<(Name, Option<Time>)>,
    /// The stops that a search for routes has looked at.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub searched: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fleet_wait: Option<FleetWait>,
}

impl Record {
    pub(super) fn new(epoch: u64, at: Time, inputs: Vec<Input>) -> Record {
        Record { epoch, at, inputs, ..Record::default() }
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
    Vehicle {
        vehicle: Name,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        id: Option<Name>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        at: Option<Time>,
        event: VehicleEvent,
        #[serde(default, skip_serializing_if = "Sighting::is_blank")]
        sighting: Sighting,
    },
    Path {
        path: Name,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        id: Option<Name>,
        event: PathEvent,
    },
    Control {
        #[serde(default, skip_serializing_if = "Option::is_none")]
        id: Option<Name>,
        event: ControlEvent,
        #[serde(default, skip_serializing_if = "Signature::is_blank")]
        signature: Signature,
    },
    /// A command with this id was rejected.
    Rejected {
        id: Name,
    },
    /// The planner's errands for these vehicles, in place of their unreleased stops.
    Routes(Vec<(Name, Vec<Errand>)>),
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
    Verdict(PlanVerdict),
    Started,
    /// A last record, so that damage to the one before is not mistaken for a torn write.
    Stopped,
}

impl Input {
    /// Whether it came from the plant.
    pub fn is_event(&self) -> bool {
        matches!(
            self,
            Input::Order { .. }
                | Input::Machine { .. }
                | Input::Vehicle { .. }
                | Input::Path { .. }
                | Input::Control { .. }
        )
    }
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
    /// All of the new plan's, for each vehicle.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub hauls: Vec<Vec<LoadRef>>,
    /// The same for each shared resource.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub claims: Vec<Vec<TaskRef>>,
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
    #[serde(default = "one_piece", skip_serializing_if = "is_one_piece")]
    pub quantity: u32,
    /// All of its run's, on a batch machine.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lots: Vec<BatchLot>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub with: Option<Vec<Name>>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub unattended: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub suggested: bool,
    /// Kept as published, so that any release can repeat the reasons of any other.
    pub reason: Option<Arc<RawValue>>,
}

fn one_piece() -> u32 {
    1
}

fn is_one_piece(quantity: &u32) -> bool {
    *quantity == 1
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct BatchLot {
    pub task: TaskRef,
    pub order: Name,
    pub operation: Name,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub piece: Option<usize>,
    pub quantity: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub number: u64,
    pub order: Name,
    pub state: OrderState,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub counts: Option<Yield>,
}
