//! The shop floor measures of a log.

use serde::Serialize;

use crate::model::{Span, Time};

/// Those that need times are None for a log without any.
#[derive(Debug, Default, Serialize)]
pub(crate) struct Measures {
    pub released_orders: usize,
    pub finished_orders: usize,
    pub cancelled_orders: usize,
    pub assignments: usize,
    pub finished_operations: usize,
    pub breakdowns: usize,
    pub duration_seconds: Option<f64>,
    pub throughput_per_hour: Option<f64>,
    pub mean_work_in_process: Option<f64>,
    pub mean_cycle_time_seconds: Option<f64>,
    pub mean_tardiness_seconds: Option<f64>,
    /// Setups count as work, as no message tells them apart.
    pub utilisation: Option<f64>,
    pub idle_seconds: Option<f64>,
}

/// An order's time in the plant.
pub(super) struct Stay {
    pub from: Time,
    pub until: Time,
    pub finished: bool,
    pub due: Option<Time>,
}

pub(super) struct MachineTimes {
    pub machines: usize,
    pub busy: Span,
    pub down: Span,
}

impl Measures {
    pub(super) fn add_times(&mut self, length: Span, stays: &[Stay], times: &MachineTimes) {
        let ratio = |part: f64, whole: f64| (whole > 0.0).then(|| part / whole);
        let seconds = |from: Time, until: Time| (until - from).max(Span::ZERO).seconds();
        let finished = || stays.iter().filter(|stay| stay.finished);
        let count = finished().count() as f64;
        let machine_seconds = length.seconds() * times.machines as f64;
        self.duration_seconds = Some(length.seconds());
        self.throughput_per_hour = ratio(self.finished_orders as f64, length.hours());
        self.mean_work_in_process =
            ratio(stays.iter().map(|stay| seconds(stay.from, stay.until)).sum(), length.seconds());
        self.mean_cycle_time_seconds = ratio(finished().map(|stay| seconds(stay.from, stay.until)).sum(), count);
        self.mean_tardiness_seconds =
            ratio(finished().map(|stay| seconds(stay.due.unwrap_or(stay.until), stay.until)).sum(), count);
        self.utilisation = ratio(times.busy.seconds(), machine_seconds);
        self.idle_seconds = Some(machine_seconds - times.busy.seconds() - times.down.seconds());
    }
}
