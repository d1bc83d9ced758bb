//! The plant, its orders and events, and time. A value of these types is valid once built.

pub(crate) mod buses;
mod calendar;
mod control;
mod dates;
mod decks;
mod event;
mod fault;
mod hours;
mod layout;
pub(crate) mod limits;
mod machine;
mod names;
mod network;
mod plant;
mod resource;
mod roads;
mod routing;
mod schema;
#[cfg(test)]
pub(crate) mod seeded;
mod shipment;
mod spec;
mod step;
mod stowage;
mod time;
mod tours;
mod vehicle;
mod vehicle_event;
mod weights;
mod work_order;
mod working_clock;

pub(crate) use calendar::{CalendarSpec, OverBreaks, ShiftSpec, WindowSpec};
pub(crate) use control::{ControlEvent, Equipment, Signature};
pub(crate) use dates::{When, zone_name, zone_named};
pub(crate) use decks::{Berth, BerthLabel, Bulk, DeckSpec, Decks, HeightIx, HeightSpec};
pub(crate) use event::{Code, MachineEvent, OrderEvent, Rejection, Release, SeenAssignment, Window};
pub(crate) use fault::{Fault, Step as PathStep};
pub(crate) use hours::{Exception, Hours, overlay};
pub(crate) use layout::{Layout, LocationIx, LocationSpec, Path, PathIx, PathSpec, Place, Point, straight};
pub(crate) use machine::{Machine, MachineIx};
pub(crate) use names::{Name, check_name, shorten, unknown};
pub(crate) use network::{EdgeIx, EdgeSpec, Network, NetworkCriterion, NetworkSpec, NetworkSpeeds, NodeIx, time_for};
pub use plant::Plant;
pub(crate) use resource::{Post, Resource, ResourceIx, ResourceSpec, Role};
pub(crate) use roads::Roads;
pub(crate) use routing::Routing;
pub(crate) use shipment::Shipment;
pub(crate) use spec::{
    AlarmSpec, CostRates, InterruptedWork, MachineSpec, Objective, OperationSpec, PlannerSpec, PlantSpec, ProductSpec,
    Selection, SetupSpec, is_default,
};
pub(crate) use step::{Alternative, Step};
pub(crate) use stowage::Handling;
pub use time::Interval;
pub(crate) use time::{Span, Time};
pub(crate) use tours::{Customer, NO_WINDOW, Tours};
pub(crate) use vehicle::{Amount, Battery, Vehicle, VehicleIx, VehicleSpec};
pub(crate) use vehicle_event::{PathEvent, Sighting, VehicleEvent};
pub(crate) use weights::Weights;
pub(crate) use work_order::{Comeback, Counts, LotCounts, LotSize, Per, Update, WorkName};
pub(crate) use working_clock::WorkingClock;
