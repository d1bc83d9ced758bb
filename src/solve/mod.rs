//! Searches for better plans than the criterion finds alone.

mod analysis;
mod blocking;
mod bound;
pub(crate) mod levelling;
mod listing;
mod live;
mod local;
mod offline;
mod ordering;
mod overlap;
mod parallel;
mod plain;
mod projects;
mod rerouting;
mod sampling;
mod search;
mod sequencing;
mod shop_search;
#[cfg(test)]
mod small_shops;
mod weight_learning;
mod whole_plant;

pub(crate) use live::{LivePlanner, Snapshot};
pub(crate) use offline::{Budget, Found, Method, Progress, Settings, Stop, plan};
pub(crate) use sampling::Sample;
