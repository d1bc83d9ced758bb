//! The plant as users describe it. The journal stores these types too, so fields are only ever added.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::buses::{mapped, sparkplug};
use super::{
    CalendarSpec, Interval, LocationSpec, LotSize, Name, NetworkSpec, NetworkSpeeds, OverBreaks, PathSpec, Per,
    ResourceSpec, Span, VehicleSpec, Weights, When,
};

pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct PlantSpec {
    pub name: Name,
    #[serde(default)]
    pub objective: Objective,
    /// Of dates that state none, such as `Europe/Berlin`. Left out, it is the calendars' one zone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub zone: Option<Name>,
    /// Of every machine that names none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub calendar: Option<Name>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub interrupted_work: InterruptedWork,
    /// Scrap starts a new lot, so that no order ends short.
    #[serde(default, skip_serializing_if = "is_default")]
    pub make_up_scrap: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub criterion: Weights,
    #[serde(default, skip_serializing_if = "is_default")]
    pub alarms: AlarmSpec,
    #[serde(default, skip_serializing_if = "is_default")]
    pub planner: PlannerSpec,
    #[serde(default)]
    pub machines: Vec<MachineSpec>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub products: Vec<ProductSpec>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub network: Option<NetworkSpec>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub calendars: Vec<CalendarSpec>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub resources: Vec<ResourceSpec>,
    /// Parts that hold machines in a ring can all move on at once.
    #[serde(default, skip_serializing_if = "is_default")]
    pub swaps: bool,
    /// Where orders' material lies, unless they say `from`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub entry: Option<Name>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub locations: Vec<LocationSpec>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub paths: Vec<PathSpec>,
    /// From each location to others.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub distances: BTreeMap<Name, BTreeMap<Name, f64>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub vehicles: Vec<VehicleSpec>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub heights: Vec<super::HeightSpec>,
    /// What comes before the plant's name in our topics.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub topic_root: Option<Name>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sparkplug: Option<sparkplug::HostSpec>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Objective {
    #[default]
    Makespan,
    Tardiness,
    FlowTime,
    Cost,
    /// With heads and without tails: a machine counts until it is back from its last operation.
    IdleTime,
}

impl Objective {
    pub fn name(self) -> &'static str {
        match self {
            Objective::Makespan => "makespan",
            Objective::Tardiness => "tardiness",
            Objective::FlowTime => "flow-time",
            Objective::Cost => "cost",
            Objective::IdleTime => "idle-time",
        }
    }
}

/// What becomes of the progress of an operation whose machine breaks down.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum InterruptedWork {
    #[default]
    Restart,
    Resume,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct AlarmSpec {
    /// How long past its upper bound work may run before an alarm.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub overrun_grace: Option<Span>,
    /// How long a machine may send nothing. Only for plants whose machines repeat `ready` as a heartbeat.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub silence: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default)]
pub(crate) struct PlannerSpec {
    /// The share of the objective still to come that a new plan must save before it reorders the old one.
    pub least_gain: f64,
    /// The most operations that the live planner looks at.
    pub horizon: usize,
    /// The most plans that are kept side by side where durations are uncertain.
    pub plans: usize,
    pub select: Selection,
    /// Work that the plan in force has starting within so much working time keeps its machine and its turn.
    #[serde(skip_serializing_if = "is_default")]
    pub frozen: Span,
}

/// How one of several plans is chosen from their scores on a sample of durations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Selection {
    Expected,
    /// The least worst regret.
    Regret,
}

impl Objective {
    /// Whether it is a sum over the orders' own ends.
    pub fn is_by_orders(self) -> bool {
        matches!(self, Objective::Tardiness | Objective::FlowTime)
    }
}

impl Default for PlannerSpec {
    fn default() -> PlannerSpec {
        PlannerSpec { least_gain: 0.002, horizon: 2000, plans: 6, select: Selection::Expected, frozen: Span::ZERO }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct MachineSpec {
    pub id: Name,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub location: Option<Name>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub cost: CostRates,
    /// The family it is set up for at first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub family: Option<Name>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub setups: Vec<SetupSpec>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub return_time: Span,
    /// With this, it works the edges of the network and nothing else.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub network: Option<NetworkSpeeds>,
    /// Its operations take their durations divided by this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub speed: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub calendar: Option<Name>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub over_breaks: OverBreaks,
    /// It has no buffer: a finished part holds it until that moves on.
    #[serde(default, skip_serializing_if = "is_default")]
    pub blocking: bool,
    /// An operation's `on` may name it for all its machines.
    #[serde(default, alias = "work_center", skip_serializing_if = "Option::is_none")]
    pub work_centre: Option<Name>,
    /// The pieces that it takes at once, from lots of one family.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub batch: Option<u32>,
    /// It is worked from its terminal: it needs no `ready`, and its job is a suggestion until it is started.
    #[serde(default, skip_serializing_if = "is_default")]
    pub manual: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sparkplug: Option<sparkplug::DeviceSpec>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub topics: Option<mapped::TopicsSpec>,
}

/// Money an hour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default)]
pub(crate) struct CostRates {
    pub working: f64,
    pub setup: f64,
    pub idle: f64,
}

/// A change of family. A side that is left out stands for any family.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct SetupSpec {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub from: Option<Name>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub to: Option<Name>,
    pub time: Span,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct ProductSpec {
    pub id: Name,
    /// For people to read.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<Name>,
    /// For operations that name none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub family: Option<Name>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lot: Option<LotSize>,
    pub operations: Vec<OperationSpec>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct OperationSpec {
    pub id: Name,
    /// The time on each machine or work centre.
    #[serde(default, skip_serializing_if = "is_default")]
    #[schemars(with = "BTreeMap<Name, super::schema::IntervalSchema>")]
    pub on: BTreeMap<Name, Interval>,
    /// Left out, the operation follows the one before it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub after: Option<Vec<Name>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub family: Option<Name>,
    /// Left out, the machine's own applies.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub return_time: Option<Span>,
    /// Those that must have started first. With any, `after` is empty unless it is given.
    #[serde(default, skip_serializing_if = "is_default")]
    pub after_start: Vec<Name>,
    /// How much it takes of each shared resource.
    #[serde(default, skip_serializing_if = "is_default")]
    pub needs: BTreeMap<Name, f64>,
    /// Left out, the machine's own applies.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub over_breaks: Option<OverBreaks>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub per: Per,
    /// Due unless the machine's last work was this operation of this product.
    #[serde(default, skip_serializing_if = "is_default")]
    pub setup: Span,
    #[serde(default, skip_serializing_if = "is_default")]
    pub setup_needs: BTreeMap<Name, f64>,
    /// In place of `on`: it takes this long, and no machine.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub wait: Option<Span>,
    /// The wait ends on a `finished`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub outside: bool,
    /// It starts at most so long after its predecessors end.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub within: Option<Span>,
    /// In an order's own routing: it starts no earlier.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub release_at: Option<When>,
}
