//! Searches for better plans than the criterion finds alone.

mod analysis;
mod bound;
mod live;
mod local;
mod offline;
mod search;

pub(crate) use live::{LivePlanner, Snapshot};
pub(crate) use offline::{Budget, Found, Method, Progress, Settings, Stop, plan};
