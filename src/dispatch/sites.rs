//! Where a task is to be done, in a plant where its parts have to be brought there first.

use super::Plan;
use super::criterion::Criterion;
use crate::model::{Alternative, LocationIx, Span, Weights};
use crate::process::{Load, State, TaskView};

/// What a second of a vehicle's time counts beside a second of the task's.
const VEHICLE_TIME: f64 = 0.5;
/// Another site must gain so many typical durations before parts are sent there instead.
const LOYALTY: f64 = 0.25;

/// The best comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Prospect {
    Planned,
    Open,
    /// The machine is silent, overrun or down for who knows how long, or has refused the task.
    Doubtful,
    Unreachable,
}

pub(crate) fn best_site(
    state: &State,
    weights: &Weights,
    plan: Option<&Plan>,
    task: TaskView<'_>,
) -> Option<LocationIx> {
    if task.step.is_wait {
        return task.task.site.or_else(|| Some(state.place_of(state.inputs(task.at).next()?.1).location));
    }
    let first = task.step.alternatives.first()?.location;
    if task.step.alternatives.iter().all(|way| way.location == first) {
        return first;
    }
    let (criterion, planned) = (Criterion::new(state, weights), plan.and_then(|plan| plan.machine_of(task.at)));
    let rated = task.step.alternatives.iter().filter_map(|way| {
        let (prospect, burden) = criterion.rate_site(task, way)?;
        let is_planned = planned == Some(way.machine) && prospect == Prospect::Open;
        Some((if is_planned { Prospect::Planned } else { prospect }, burden, way.location?))
    });
    rated.min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))).map(|(_, _, site)| site)
}

impl Criterion<'_> {
    fn rate_site(&self, task: TaskView<'_>, way: &Alternative) -> Option<(Prospect, f64)> {
        let (state, now, site) = (self.state, self.state.now(), way.location?);
        let station = &state.stations()[way.machine];
        let free_at =
            state.prospect(task, way.machine).and_then(|instant| state.opening_for(task, way.machine, instant));
        let mut prospect = if free_at.is_some() { Prospect::Open } else { Prospect::Doubtful };
        let (mut arrival, mut carrying) = (now, Span::ZERO);
        for (_, part) in state.inputs(task.at) {
            let is_there = part.vehicle().is_none() && state.place_of(part) == site.into();
            let trip = if is_there { Some(Span::ZERO) } else { quickest_trip(state, part, site) };
            prospect = if trip.is_some() { prospect } else { Prospect::Unreachable };
            let trip = trip.unwrap_or_default();
            (arrival, carrying) = (arrival.max(part.ready_at.max(now) + trip), carrying + trip);
        }
        let is_current = task.task.site == Some(site);
        let own_share =
            if is_current { Span(task.expected_work(way).0 / task.ways().count() as i64) } else { Span::ZERO };
        let start = arrival.max(free_at.unwrap_or(now) + station.inbound - own_share);
        let lost = start - now + carrying.scaled(VEHICLE_TIME);
        let burden = self.burden(task, way.machine, &state.effort(task, way), now, lost);
        Some((prospect, if is_current { burden - LOYALTY * self.typical } else { burden }))
    }
}

/// On a working vehicle if any can carry it, and else on one that is away. None if no way leads there.
fn quickest_trip(state: &State, part: &Load, site: LocationIx) -> Option<Span> {
    let distance = Some(state.roads().distance(state.place_of(part), site.into())).filter(|it| it.is_finite())?;
    let vehicles = state.plant().vehicles.iter().zip(state.vehicles());
    let trips = vehicles.map(|(vehicle, facts)| {
        let trip = vehicle.time_for(distance) + vehicle.handling.scaled(2.0);
        (part.size > vehicle.capacity, !facts.is_dependable(state.now()), trip)
    });
    trips.min().map(|(.., trip)| trip)
}
