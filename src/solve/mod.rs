//! Searches for better plans than the criterion finds alone.

mod almm;
mod analysis;
mod blocking;
mod bound;
mod budget;
mod deliveries;
mod general;
mod guard;
mod interface;
mod learning;
pub(crate) mod levelling;

mod live;
mod local;
mod offline;
mod overlap;
mod parallel;
mod plain;
mod played;
mod projects;
mod replanning;
mod rerouting;
mod sampling;
mod search;
mod selector;
mod sequencing;
mod settings;
#[cfg(test)]
mod small_shops;
mod stepwise;
mod stopping;

pub(crate) use budget::Budget;
pub(crate) use live::{LivePlanner, Snapshot};
pub(crate) use offline::plan;
pub(crate) use sampling::Sample;
pub(crate) use selector::check_method;
pub(crate) use settings::{Found, Method, Progress, Settings, Stop};
