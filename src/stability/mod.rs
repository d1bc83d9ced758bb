//! Scheduling with durations that are known only as intervals.

pub(crate) mod drift;
pub(crate) mod forecast;
pub(crate) mod futures;
pub(crate) mod sample;
pub(crate) mod two_machine;
