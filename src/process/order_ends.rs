//! When orders end along a trajectory. A wait has no booking, so its end follows from what comes before it.

use std::collections::{BTreeMap, BTreeSet};

use super::{Booking, OrderNo, Stage, State, TaskRef};
use crate::model::Time;

/// The first start and the last end of each task.
type Periods = BTreeMap<TaskRef, (Time, Time)>;

impl State {
    /// For a trajectory from this state, where `stops` are those of its vehicles. An order that the trajectory does not
    /// finish ends no sooner.
    pub fn ends_of_orders(
        &self,
        bookings: &[Booking],
        stops: impl Iterator<Item = (OrderNo, Time)>,
    ) -> BTreeMap<OrderNo, Time> {
        let running =
            self.stations.iter().filter_map(|it| Some((&it.facts, it.facts.run?))).flat_map(|(facts, run)| {
                facts.lots().map(move |(task, _)| (task, run.since, run.expected_end(self.now)))
            });
        let mut periods = Periods::new();
        for (task, from, until) in running.chain(bookings.iter().map(|it| (it.start.task, it.from, it.until))) {
            let period = periods.entry(task).or_insert((from, until));
            *period = (from.min(period.0), until.max(period.1));
        }
        let mut ends = BTreeMap::new();
        for (order, until) in periods.iter().map(|(task, period)| (task.order, period.1)).chain(stops) {
            ends.entry(order).and_modify(|end: &mut Time| *end = until.max(*end)).or_insert(until);
        }
        let (mut seen, mut open) = (BTreeSet::new(), Vec::from_iter(self.orders.keys().copied()));
        while let Some(number) = open.pop() {
            let links = self.orders.get(&number).into_iter().flat_map(|order| &order.terms.after);
            let earlier = Vec::from_iter(links.filter_map(|id| Some(self.order_named(id)?.0)));
            if seen.insert(number) && !earlier.is_empty() {
                open.push(number);
                open.extend(earlier.into_iter().filter(|it| !seen.contains(it)));
                continue;
            }
            let from = earlier.iter().filter_map(|it| ends.get(it).copied()).fold(self.now, Time::max);
            if let Some(until) = self.end_of_waits(number, from, &mut periods) {
                ends.entry(number).and_modify(|end| *end = until.max(*end)).or_insert(until);
            }
        }
        ends
    }

    /// None begins before `earliest`.
    fn end_of_waits(&self, number: OrderNo, earliest: Time, periods: &mut Periods) -> Option<Time> {
        let order = self.orders.get(&number)?;
        let waits = order.routing.precedence_order.iter().filter(|&&step| order.routing.steps[step].is_wait);
        let tasks = waits.flat_map(|&step| (0..order.lots()).filter_map(move |lot| order.view_of(number, lot, step)));
        let ends = tasks.filter(|task| task.task.stage.is_open()).map(|task| {
            let ends = task.predecessors().filter_map(|it| Some(periods.get(&it.at)?.1));
            let starts = task.leaders().filter_map(|it| Some(periods.get(&it.at)?.0));
            let from = ends.chain(starts).fold(earliest.max(task.release_at()), Time::max);
            let until =
                if let Stage::Away(until) = task.task.stage { until.max(self.now) } else { from + task.fastest() };
            periods.insert(task.at, (from, until));
            until
        });
        ends.max()
    }
}
