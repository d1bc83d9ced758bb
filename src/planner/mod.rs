//! Searches for better plans than the criterion finds alone.

mod analysis;
mod bound;
mod live;
mod local;
mod offline;
mod sampling;
mod search;
mod sequencing;
mod weighing;

pub(crate) use live::{LivePlanner, Snapshot};
pub(crate) use offline::{Budget, Found, Method, Progress, Settings, Stop, plan};
pub(crate) use sampling::Sample;
