//! What a vehicle without a released stop does next: its route, or first a charge; or else it tidies up and parks.

use super::hauls::{Expectation, can_carry};
use crate::model::{Amount, LocationIx, Place, Time, VehicleIx};
use crate::process::{Action, Errand, FleetWait, Hindrance, NEXT_TURN, RouteReason, State, runs_low};

/// An idle vehicle charges below so many per cent.
const TOP_UP_BELOW: f64 = 50.0;
/// Above so many per cent a charge is not worth it: in general, and straight after one.
const AS_GOOD_AS_FULL: (f64, f64) = (99.0, 80.0);

/// A delivery is done during a wait that is so many times as long as the way there and back.
const LONG_WAIT: f64 = 2.0;

/// Returns the waits that have changed.
pub(super) fn send_off(state: &mut State, expectations: &[Expectation]) -> Vec<(VehicleIx, Option<Time>)> {
    let mut holds = Vec::new();
    for (vehicle, expectation) in expectations.iter().enumerate() {
        if state.vehicles()[vehicle].released_stops > 0
            || state.is_sure_to_wait(vehicle)
            || state.vehicle_hindrance(vehicle).is_some()
        {
            continue;
        }
        let until = match state.vehicles()[vehicle].route.is_empty() {
            true => occupy(state, vehicle, expectation.planned_at),
            false => go_on(state, vehicle),
        };
        let (facts, until) = (&state.vehicles()[vehicle], until.into_iter().chain(expectation.review_at).min());
        if facts.released_stops == 0 && facts.waits_until != until {
            state.hold(vehicle, until);
            holds.push((vehicle, until));
        }
    }
    holds
}

/// Puts an errand before the route, and releases it.
fn first_do(state: &mut State, vehicle: VehicleIx, errand: Errand, purpose: RouteReason) {
    let facts = &state.vehicles()[vehicle];
    if state.roads().connects(facts.place, errand.place) {
        state.reroute(vehicle, [errand].into_iter().chain(facts.errands().cloned()).collect(), purpose);
        let _ = state.release_stops(vehicle);
    }
}

/// Returns when to look again, if the vehicle has to wait.
fn go_on(state: &mut State, vehicle: VehicleIx) -> Option<Time> {
    if has_to_charge(state, vehicle) {
        let charger = free_charger(state, vehicle)?;
        first_do(state, vehicle, Action::Charge.at(charger), RouteReason::Charge);
        return None;
    }
    fill_up(state, vehicle);
    if state.release_stops(vehicle) != Err(Hindrance::NotReady) {
        return None;
    }
    let (facts, now) = (&state.vehicles()[vehicle], state.now());
    let next = facts.errands().next()?;
    let travel = state.plant().vehicles[vehicle].time_for(state.roads().distance(facts.place, next.place));
    let (opens_at, place, purpose) = (state.opens_at(next, now + travel), next.place, facts.purpose);
    if place != facts.place && opens_at - travel <= now {
        first_do(state, vehicle, Action::Move.at(place), purpose);
        return None;
    }
    if fill_the_wait(state, vehicle, opens_at) {
        return go_on(state, vehicle);
    }
    Some(opens_at - travel).filter(|&instant| instant > now)
}

/// Has an empty vehicle that would wait long begin with a delivery of its route that is ready. False if it has none.
fn fill_the_wait(state: &mut State, vehicle: VehicleIx, until: Time) -> bool {
    let (facts, described, now) = (&state.vehicles()[vehicle], &state.plant().vehicles[vehicle], state.now());
    let Some(next) = facts.errands().next().filter(|_| state.burden(vehicle) == Amount::ZERO) else { return false };
    let trip = |drop: &Errand| {
        let at = drop.load().filter(|at| !at.is_piece() && matches!(drop.action, Action::Drop(_)))?;
        let load = state.loads().get(&at).filter(|load| load.is_ready(now) && load.vehicle().is_none())?;
        let (from, leg) = (state.place_of(load), |from, to| described.time_for(state.roads().distance(from, to)));
        let arrival = now + leg(facts.place, from) + described.handling + leg(from, drop.place);
        let back = arrival + described.handling + load.service + leg(drop.place, next.place);
        let fits = state.opens_at(drop, arrival) <= arrival && (back - now).scaled(LONG_WAIT) <= until - now;
        let fetch = match &load.goods {
            Some(goods) => Action::Fill { goods: goods.clone(), amount: load.size, from: None, not_before: now },
            None => Action::Pick { load: at, from: None },
        };
        (fits && can_carry(state, vehicle, load)).then(|| (at, [fetch.at(from), Action::Drop(at).at(drop.place)]))
    };
    let Some((at, trip)) = facts.errands().find_map(trip) else { return false };
    let rest = facts.errands().filter(|errand| errand.load() != Some(at)).cloned();
    state.reroute(vehicle, trip.into_iter().chain(rest).collect(), RouteReason::Insertion);
    // What it takes of any goods later on has to be worked out again.
    state.set_fleet_wait(FleetWait { routes: Some(now + NEXT_TURN), ..state.fleet_wait() });
    true
}

/// An empty vehicle looks as far as it would take to be empty again, and a loaded one to its next stop.
pub(super) fn has_to_charge(state: &State, vehicle: VehicleIx) -> bool {
    let (facts, described) = (&state.vehicles()[vehicle], &state.plant().vehicles[vehicle]);
    let enough = if facts.has_charged { AS_GOOD_AS_FULL.1 } else { AS_GOOD_AS_FULL.0 };
    let Some(battery) = described.battery.filter(|_| facts.battery < enough) else { return false };
    let (mut job, mut is_over) = (Vec::new(), false);
    let is_loaded = state.burden(vehicle) > Amount::ZERO;
    state.outlook(vehicle, if is_loaded { 1 } else { usize::MAX }, |errand, after| {
        job.extend((!is_over).then_some(errand.place));
        is_over |= after.burden == Amount::ZERO;
    });
    runs_low(state.roads(), &battery, (facts.battery, facts.place), job.into_iter())
}

/// The nearest of these locations where fewer other vehicles are, or are bound for, than it has room for.
fn nearest_free(
    state: &State,
    vehicle: VehicleIx,
    among: &[LocationIx],
    room: impl Fn(LocationIx) -> usize,
    claim: impl Fn(VehicleIx) -> Option<Place>,
) -> Option<LocationIx> {
    let claims: Vec<Place> = (0..state.vehicles().len()).filter(|&it| it != vehicle).filter_map(claim).collect();
    let is_free = |&location: &LocationIx| claims.iter().filter(|&&it| it == location.into()).count() < room(location);
    let nearest = state.roads().nearest(state.vehicles()[vehicle].place, among.iter().copied().filter(is_free));
    nearest.map(|(_, location)| location)
}

/// It would rather wait for a charger than set out for one that is out of its reach.
fn free_charger(state: &State, vehicle: VehicleIx) -> Option<LocationIx> {
    let (layout, facts, battery) =
        (&state.plant().layout, &state.vehicles()[vehicle], state.plant().vehicles[vehicle].battery?);
    let charges =
        |other: VehicleIx| state.vehicles()[other].released().find(|it| it.action == Action::Charge).map(|it| it.place);
    let free = nearest_free(state, vehicle, &layout.chargers, |it| layout.locations[it].chargers, charges)?;
    let (distance, (least, _)) = (
        state.roads().distance(facts.place, free.into()),
        state.roads().nearest(facts.place, layout.chargers.iter().copied())?,
    );
    (distance <= least || battery.spent_on(distance) <= facts.battery).then_some(free)
}

/// Raises the goods that a vehicle is about to take to all that its route leaves room for.
fn fill_up(state: &mut State, vehicle: VehicleIx) {
    let (facts, described, now) = (&state.vehicles()[vehicle], &state.plant().vehicles[vehicle], state.now());
    let Some(place) = facts.errands().next().map(|errand| errand.place).filter(|_| described.fills_up) else { return };
    let is_due =
        |errand: &Errand| matches!(errand.action, Action::Fill { from: None, not_before, .. } if not_before <= now);
    let Some(position) = facts.errands().take_while(|errand| errand.place == place).position(is_due) else { return };
    let mut burdens = Vec::new();
    state.outlook(vehicle, usize::MAX, |_, after| burdens.push(after.burden));
    let room = burdens[position..].iter().max().map_or(Amount::ZERO, |&peak| described.capacity - peak);
    let mut errands: Vec<Errand> = facts.errands().cloned().collect();
    if let Action::Fill { amount, .. } = &mut errands[position].action {
        *amount += room.max(Amount::ZERO);
    }
    state.reroute(vehicle, errands, facts.purpose);
}

/// For a vehicle without a route. Returns when to look again.
fn occupy(state: &mut State, vehicle: VehicleIx, planned_at: Option<LocationIx>) -> Option<Time> {
    let plant = state.plant().clone();
    let (facts, described, layout) = (&state.vehicles()[vehicle], &plant.vehicles[vehicle], &plant.layout);
    let is_low_after = |distance: f64| {
        described.battery.is_some_and(|it| facts.battery - it.spent_on(distance) < TOP_UP_BELOW.max(it.reserve))
    };
    let leftover = facts.stock.iter().find(|(_, stock)| state.roads().connects(facts.place, stock.source.into()));
    let (errand, purpose) = match (free_charger(state, vehicle).filter(|_| is_low_after(0.0)), leftover, planned_at) {
        (Some(charger), ..) => (Action::Charge.at(charger), RouteReason::Idle),
        (_, Some((goods, stock)), _) => {
            (Action::Return { goods: goods.clone(), amount: stock.amount }.at(stock.source), RouteReason::Idle)
        }
        (.., Some(location)) if facts.place == location.into() => return None,
        (.., Some(location)) => (Action::Move.at(location), RouteReason::Plan),
        _ if facts.place.point.is_none() && layout.locations[facts.place.location].parking > 0 => return None,
        _ if layout.parkings.is_empty() => return None,
        _ if facts.since + described.park_after > state.now() => return Some(facts.since + described.park_after),
        _ => {
            let ends_at = |other: VehicleIx| {
                let facts = &state.vehicles()[other];
                let last = facts.errands().next_back();
                last.map_or(Some(facts.place), |last| (last.action == Action::Park).then_some(last.place))
            };
            let parking = nearest_free(state, vehicle, &layout.parkings, |it| layout.locations[it].parking, ends_at)?;
            (Action::Park.at(parking), RouteReason::Idle)
        }
    };
    // It would only turn round there to charge.
    if matches!(errand.action, Action::Park | Action::Move)
        && is_low_after(state.roads().distance(facts.place, errand.place))
    {
        return None;
    }
    let is_too_far = |it| runs_low(state.roads(), &it, (facts.battery, facts.place), [errand.place].into_iter());
    if errand.action != Action::Charge && !facts.has_charged && described.battery.is_some_and(is_too_far) {
        let charger = free_charger(state, vehicle)?;
        first_do(state, vehicle, Action::Charge.at(charger), RouteReason::Charge);
    } else {
        first_do(state, vehicle, errand, purpose);
    }
    None
}
