//! Ends without playing the dispatcher: for orders that a future is broken off before, or that nothing can finish.

use std::collections::BTreeMap;

use crate::model::{Alternative, Objective, Span, Time};
use crate::process::{Action, LoadRef, Order, OrderNo, Stage, State, TaskView};

/// Each delivery times its route anew, so a long one would take the square of its length.
const MOST_STOPS_TIMED: usize = 200;

pub(super) fn after_work(state: &State, from: Time, work: Span) -> Time {
    state.plant().usual_hours.as_ref().map_or(from + work, |hours| hours.finish(from, work.min(Span::LONGEST)))
}

pub(super) fn working_time(state: &State, from: Time, until: Time) -> Span {
    match &state.plant().usual_hours {
        Some(hours) if from <= until => hours.open_time(from, until.min(from + Span::LONGEST)),
        Some(hours) => Span::ZERO - hours.open_time(until, from.min(until + Span::LONGEST)),
        None => until - from,
    }
}

/// As far as its own work goes.
pub(super) fn soonest_end(state: &State, number: OrderNo, order: &Order) -> Time {
    let (now, open) = (state.now(), order.views(number).filter(|task| task.task.stage.is_open()));
    let own_end = |task: TaskView<'_>| match task.task.stage {
        Stage::Running(machine) if let Some(run) = state.stations()[machine].facts.run => {
            working_time(state, now, run.expected_end(now))
        }
        Stage::Away(until) => working_time(state, now, until.max(now)),
        _ => working_time(state, now, task.release_at().max(now)) + task.fastest(),
    };
    let worked = after_work(state, now, open.map(|task| own_end(task) + task.tail()).max().unwrap_or_default());
    delivered(state, LoadRef::delivery(number)).unwrap_or(worked)
}

/// By its vehicle's route, or else by the direct trip. None if it is no delivery, or no way leads to its goal.
fn delivered(state: &State, at: LoadRef) -> Option<Time> {
    let load = state.loads().get(&at)?;
    let by_route = load.carrier.and_then(|vehicle| {
        let drop =
            state.vehicles()[vehicle].errands().take(MOST_STOPS_TIMED).position(|it| it.action == Action::Drop(at))?;
        Some(state.outlook(vehicle, drop + 1, |_, _| ()).time)
    });
    let direct = || {
        let distance =
            Some(state.roads().distance(state.place_of(load), load.to?.into())).filter(|it| it.is_finite())?;
        let trip = state.plant().vehicles.iter().map(|it| it.time_for(distance) + it.handling).min()?;
        Some((state.now().max(load.ready_at) + trip).max(load.deliver_after) + load.service)
    };
    by_route.or_else(direct)
}

/// Each order waits for the work of those that are more pressing, on the machines that have least of it.
pub(super) fn ends(state: &State) -> BTreeMap<OrderNo, Time> {
    let (now, by_date) = (state.now(), state.plant().spec.objective == Objective::Tardiness);
    let busy_for = |it: &crate::process::Station| working_time(state, now, it.free_at(now).unwrap_or(now));
    let mut loads = Vec::from_iter(state.stations().iter().map(busy_for));
    let mut orders = Vec::from_iter(state.orders().iter());
    orders.sort_by_key(|(_, it)| (!it.terms.expedited, it.terms.limit().filter(|_| by_date).unwrap_or(Time::NEVER)));
    let end = |(&number, order): (&OrderNo, &Order)| {
        let mut longest = Span::ZERO;
        for task in order.views(number).filter(|task| task.task.stage.is_unstarted()) {
            let part = |way: &Alternative| way.batch.map_or(1.0, |most| f64::from(task.task.pieces) / f64::from(most));
            let load =
                |way: &Alternative| loads[way.machine] + task.step.setup + task.expected_work(way).scaled(part(way));
            if let Some((load, machine)) = task.ways().map(|way| (load(way), way.machine)).min() {
                (loads[machine], longest) = (load, longest.max(load + task.tail()));
            }
        }
        (number, after_work(state, now, longest).max(soonest_end(state, number, order)))
    };
    orders.into_iter().map(end).collect()
}
