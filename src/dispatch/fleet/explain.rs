//! Why a load has not arrived, and which loads no vehicle can take.

use super::hauls::can_carry;
use super::release::has_to_charge;
use crate::model::{Span, VehicleIx};
use crate::process::{Action, Availability, Hindrance, Load, LoadRef, OrderNo, State};

/// Of the loads that are on no vehicle, only so many are looked at for the alarm.
const WATCHED: usize = 64;

fn has_taker(state: &State, load: &Load) -> bool {
    let is_working =
        |it: VehicleIx| state.vehicles()[it].availability == Availability::Up && state.vehicles()[it].alarm.is_none();
    (0..state.vehicles().len()).any(|vehicle| is_working(vehicle) && can_carry(state, vehicle, load))
}

fn marked_taker<'a>(state: &'a State, load: &Load) -> Option<&'a str> {
    let is_marked_taker = |&it: &VehicleIx| state.vehicles()[it].mark.is_some() && can_carry(state, it, load);
    (0..state.vehicles().len()).find(is_marked_taker).map(|vehicle| &*state.plant().vehicles[vehicle].id)
}

/// Loads that are ready, and that no working vehicle can take. None before any vehicle has been heard from.
pub(crate) fn stranded_loads(state: &State) -> Vec<(LoadRef, &Load)> {
    if state.vehicles().iter().all(|facts| facts.availability == Availability::Unheard) {
        return Vec::new();
    }
    let is_stuck = |&vehicle: &VehicleIx| {
        let facts = &state.vehicles()[vehicle];
        facts.is_down() || facts.errands().next().is_some_and(|next| !state.roads().connects(facts.place, next.place))
    };
    let on_stuck_vehicles = (0..state.vehicles().len()).filter(is_stuck).flat_map(|vehicle| state.aboard(vehicle));
    let mut suspects: Vec<LoadRef> = on_stuck_vehicles.copied().filter(|&at| !state.is_promised(at)).collect();
    suspects
        .extend(state.unrouted_deliveries().iter().copied().take(WATCHED).chain(state.unrouted_pieces().take(WATCHED)));
    suspects.sort_unstable();
    suspects.dedup();
    let loads = suspects.into_iter().filter_map(|at| Some((at, state.loads().get(&at)?)));
    loads.filter(|(_, load)| load.is_ready(state.now()) && !has_taker(state, load)).collect()
}

/// None if no load of the order is ready to move.
pub(crate) fn why_waiting(state: &State, order: OrderNo) -> Option<String> {
    let mut to_move = state.loads_of(order).filter(|(at, load)| !at.is_piece() || !load.has_arrived());
    let (at, load) = to_move.find(|(_, load)| load.is_ready(state.now()))?;
    let (plant, layout) = (state.plant(), &state.plant().layout);
    let what =
        at.task().and_then(|task| state.task(task)).map_or("it".into(), |task| format!("a part for {}", task.step.id));
    let (from, to) = (layout.label(state.place_of(load)), &layout.locations[load.to?].id);
    let lies = match load.vehicle() {
        Some(it) if state.vehicles()[it].is_down() => {
            let how = if state.vehicles()[it].mark.is_some() { "marked down by an operator" } else { "down" };
            format!("is on {}, which is {how} at {from}", plant.vehicles[it].id)
        }
        Some(it) => format!("is on {}, bound for {to}", plant.vehicles[it].id),
        None => format!("lies at {from}, bound for {to}"),
    };
    let opens_at = state.opens_at(&Action::Drop(at).at(load.to?), state.now());
    let outlook = match load.carrier {
        Some(vehicle) => format!("{} {}", plant.vehicles[vehicle].id, progress(state, vehicle, at)),
        None if !state.roads().connects(state.place_of(load), load.to?.into()) => "no open path leads there".into(),
        None if !state.loads_behind(at).is_empty() => "that has to come off first".into(),
        None if has_taker(state, load) && !at.is_piece() && opens_at > state.now() => {
            format!("it gets a vehicle in time for its delivery window, which opens at {opens_at}")
        }
        None if has_taker(state, load) => "the vehicles have other work first".into(),
        None if let Some(marked) = marked_taker(state, load) => format!("{marked} is marked down by an operator"),
        None if load.height.is_some() => "no working vehicle has slots for its height, and can take it".into(),
        None => "no working vehicle can take it".into(),
    };
    Some(format!("{what} {lies}{}; {outlook}", stowage(state, at, load).unwrap_or_default()))
}

/// As in `, in slot lower 1 with B loaded after it`.
fn stowage(state: &State, at: LoadRef, load: &Load) -> Option<String> {
    let slot = state.plant().vehicles[load.vehicle()?].decks.as_ref()?.label(load.stowed?.berth)?.stands;
    let last = state.loads_behind(at).last().and_then(|last| state.orders().get(&last.order));
    let behind = last.map(|order| format!(" with {} loaded after it", order.terms.id));
    Some(format!(", in slot {slot}{}", behind.unwrap_or_default()))
}

fn progress(state: &State, vehicle: VehicleIx, load: LoadRef) -> String {
    let facts = &state.vehicles()[vehicle];
    let before = facts.errands().position(|errand| errand.load() == Some(load)).unwrap_or(0);
    let Some(next) = facts.errands().next() else { return "has no route".into() };
    match state.vehicle_hindrance(vehicle) {
        Some(Hindrance::Paused) => "gets no stop while dispatching is paused".into(),
        Some(Hindrance::Awaited) => "waits for a helper that has been sent to it".into(),
        Some(_) if facts.alarm.is_some() => "is silent or overdue".into(),
        Some(_) => format!("refused a stop, and is asked again at {}", facts.paused_until),
        None if next.action == Action::Charge => "charges first".into(),
        None if facts.released_stops > before => "is on its way".into(),
        None if facts.released_stops > 0 => format!("has {before} stops before it"),
        None if !state.roads().connects(facts.place, next.place) => "has no open path to its next stop".into(),
        None if has_to_charge(state, vehicle) => "waits for a free charger".into(),
        None => {
            let travel = state.plant().vehicles[vehicle].time_for(state.roads().distance(facts.place, next.place));
            let opens_at = state.opens_at(next, state.now() + travel);
            match state.hours_of(next).filter(|hours| !hours.stretch(opens_at - Span(1)).0) {
                Some(_) => format!(
                    "waits, as the delivery window of {} opens at {opens_at}",
                    state.plant().layout.label(next.place)
                ),
                None => format!("waits, as its next stop cannot begin before {opens_at}"),
            }
        }
    }
}
