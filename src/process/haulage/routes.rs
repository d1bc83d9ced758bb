//! Decisions about vehicles: which stops they have, and which of those they may go to.

use std::collections::BTreeMap;

use super::{Action, Errand, LoadRef, RouteReason, Stop, Whereabouts};
use crate::model::{Amount, Name, VehicleIx};
use crate::process::{Availability, State};

/// What keeps a vehicle from being given a stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Hindrance {
    /// It is down, unheard, silent, or pausing after a refusal.
    Unavailable,
    Paused,
    /// A helper has been told to fetch something from it.
    Awaited,
    NoWay,
    NotReady,
    /// The load is not where the errand expects it.
    Elsewhere,
    Overload,
    /// The decks have no place for it that can be reached.
    NoSlot,
    /// Another load would have to be moved to get at it.
    Buried,
}

impl State {
    /// Replaces the stops that are not released. Those that stay keep their ids.
    pub fn reroute(&mut self, vehicle: VehicleIx, mut errands: Vec<Errand>, purpose: RouteReason) {
        self.stow(vehicle, &mut errands);
        let facts = &self.haulage.vehicles[vehicle];
        if facts.unreleased().eq(&errands) {
            return;
        }
        let (released, others) = facts.route.split_at(facts.released_stops);
        let mut known: BTreeMap<Option<LoadRef>, Vec<&Stop>> = BTreeMap::new();
        others.iter().for_each(|stop| known.entry(stop.errand.load()).or_default().push(stop));
        let stop_for = |errand: Errand| {
            let same = known.get_mut(&errand.load()).and_then(|stops| {
                stops.iter().position(|stop| stop.errand == errand).map(|position| stops.remove(position))
            });
            Stop { id: same.and_then(|stop| stop.id.clone()), errand, via: Vec::new(), window: None }
        };
        let route = released.iter().cloned().chain(errands.into_iter().map(stop_for)).collect();
        self.set_route(vehicle, route, facts.released_stops, purpose);
    }

    /// For a route that is a fact already, and the only way that one changes but for a visit.
    pub fn set_route(&mut self, vehicle: VehicleIx, route: Vec<Stop>, released_stops: usize, purpose: RouteReason) {
        let facts = &mut self.haulage.vehicles[vehicle];
        let before = std::mem::replace(&mut facts.route, route);
        let drops = |stop: &Stop| if let Action::Drop(load) = stop.errand.action { Some(load) } else { None };
        let mut is_kept: BTreeMap<LoadRef, bool> = before.iter().filter_map(drops).map(|at| (at, false)).collect();
        for at in facts.route.iter().filter_map(drops) {
            is_kept.insert(at, true);
        }
        facts.purpose = purpose;
        for (at, is_kept) in is_kept {
            if self.loads().get(&at).is_some_and(|load| (load.carrier == Some(vehicle)) != is_kept) {
                self.edit_load(at, |load| load.carrier = is_kept.then_some(vehicle));
            }
        }
        self.haulage.earlier_routes.entry(vehicle).or_insert(before);
        self.set_released(vehicle, released_stops);
    }

    fn set_released(&mut self, vehicle: VehicleIx, count: usize) {
        let facts = &mut self.haulage.vehicles[vehicle];
        let before = std::mem::replace(&mut facts.released_stops, count.min(facts.route.len()));
        if (before == 0) != (facts.released_stops == 0) {
            self.begin_leg(vehicle);
        }
    }

    /// For a vehicle that has just got, or lost, a first released stop.
    pub(super) fn begin_leg(&mut self, vehicle: VehicleIx) {
        let mut outlook = self.present_outlook(vehicle);
        self.vehicles()[vehicle].released().take(1).for_each(|errand| outlook.run(self, errand));
        let facts = &mut self.haulage.vehicles[vehicle];
        (facts.since, facts.expected_at, facts.waits_until) = (self.now, outlook.time, None);
        self.watch_vehicle(vehicle);
    }

    pub(super) fn note_route(&mut self, vehicle: VehicleIx) {
        let haulage = &mut self.haulage;
        haulage.earlier_routes.entry(vehicle).or_insert_with(|| haulage.vehicles[vehicle].route.clone());
    }

    /// Takes a load off its route, unless a stop for it is released.
    pub(super) fn unroute(&mut self, at: LoadRef) {
        let carrier = self.loads().get(&at).and_then(|load| load.carrier);
        let Some(vehicle) = carrier.filter(|_| !self.is_promised(at)) else { return };
        let facts = &self.vehicles()[vehicle];
        let others = facts.unreleased().filter(|errand| errand.load() != Some(at));
        self.reroute(vehicle, others.cloned().collect(), facts.purpose);
    }

    pub fn vehicle_hindrance(&self, vehicle: VehicleIx) -> Option<Hindrance> {
        let facts = &self.vehicles()[vehicle];
        let is_awaited = || {
            self.burden(vehicle) > Amount::ZERO
                && self.vehicles().iter().flat_map(|it| it.released()).any(|it| it.source_vehicle() == Some(vehicle))
        };
        if facts.availability != Availability::Up || !facts.is_dependable(self.now) {
            return Some(Hindrance::Unavailable);
        }
        self.is_paused.then_some(Hindrance::Paused).or_else(|| is_awaited().then_some(Hindrance::Awaited))
    }

    /// What a broken vehicle has of these goods that no helper has been told to fetch.
    pub fn unclaimed_stock(&self, vehicle: VehicleIx, of: &Name) -> Amount {
        let claims = self.vehicles().iter().flat_map(|it| it.released()).filter_map(|errand| match &errand.action {
            Action::Fill { goods, amount, from, .. } if goods == of && *from == Some(vehicle) => Some(*amount),
            _ => None,
        });
        self.vehicles()[vehicle].stock_of(of) - claims.sum()
    }

    /// Releases the next stop, and those after it at the same place, as far as they are possible decisions.
    pub fn release_stops(&mut self, vehicle: VehicleIx) -> Result<(), Hindrance> {
        self.vehicle_hindrance(vehicle).map_or(Ok(()), Err)?;
        let (facts, capacity) = (&self.vehicles()[vehicle], self.plant.vehicles[vehicle].capacity);
        let first = facts.released_stops;
        let Some(place) = facts.route.get(first).map(|stop| stop.errand.place) else { return Ok(()) };
        let mut outlook = self.outlook(vehicle, first, |_, _| ());
        let via = self.roads().way(outlook.place, place);
        if !self.roads().connects(outlook.place, place) {
            return Err(Hindrance::NoWay);
        }
        let (mut count, mut windows) = (first, Vec::new());
        for errand in facts.unreleased().take_while(|errand| errand.place == place) {
            let arrival =
                outlook.time + self.plant.vehicles[vehicle].time_for(self.roads().distance(outlook.place, place));
            let (burden, is_picked) =
                (outlook.burden, |at| facts.errands().take(count).any(|it| it.load() == Some(at)));
            outlook.run(self, errand);
            let hindrance = match (&errand.action, errand.load().and_then(|at| self.loads().get(&at))) {
                _ if outlook.burden > capacity.max(burden) => Some(Hindrance::Overload),
                _ if outlook.stock.values().any(|&amount| amount < Amount::ZERO) => Some(Hindrance::Elsewhere),
                (Action::Pick { .. }, Some(load)) if !load.is_ready(self.now) => Some(Hindrance::NotReady),
                (Action::Pick { from, .. }, Some(load)) => {
                    let is_there = self.place_of(load) == place && load.vehicle() == *from;
                    (!is_there || from.is_some_and(|it| !self.vehicles()[it].is_down())).then_some(Hindrance::Elsewhere)
                }
                (Action::Drop(_), Some(load))
                    if load.ready_at > self.now || self.opens_at(errand, arrival) > arrival =>
                {
                    Some(Hindrance::NotReady)
                }
                (&Action::Drop(at), Some(load)) => {
                    let is_aboard = load.goods.is_some() || load.at == Whereabouts::Aboard(vehicle) || is_picked(at);
                    (!is_aboard).then_some(Hindrance::Elsewhere)
                }
                (Action::Pick { .. } | Action::Drop(_), None) => Some(Hindrance::Elsewhere),
                (Action::Fill { not_before, .. }, _) if *not_before > self.now => Some(Hindrance::NotReady),
                (Action::Fill { goods, amount, from: Some(source), .. }, _) => {
                    let is_there =
                        self.vehicles()[*source].is_down() && self.unclaimed_stock(*source, goods) >= *amount;
                    (!is_there).then_some(Hindrance::Elsewhere)
                }
                _ => None,
            };
            match hindrance.or_else(|| self.loading_hindrance(vehicle, count, errand)) {
                Some(hindrance) if count == first => return Err(hindrance),
                Some(_) => break,
                None => count += 1,
            }
            windows.extend(self.hours_of(errand).map(|hours| (count - 1, hours.window(self.now, arrival))));
            // What follows these is decided once they are done.
            if matches!(errand.action, Action::Move | Action::Charge) {
                break;
            }
        }
        self.note_route(vehicle);
        self.haulage.vehicles[vehicle].route[first].via = via;
        for (position, window) in windows {
            self.haulage.vehicles[vehicle].route[position].window = Some(window);
        }
        self.set_released(vehicle, count);
        Ok(())
    }

    /// Gives each stop of the vehicle that has none an id.
    pub fn name_stops(&mut self, vehicle: VehicleIx, mut next_id: impl FnMut() -> Name) {
        if self.vehicles()[vehicle].route.iter().any(|stop| stop.id.is_none()) {
            self.note_route(vehicle);
            self.haulage.vehicles[vehicle]
                .route
                .iter_mut()
                .for_each(|stop| _ = stop.id.get_or_insert_with(&mut next_id));
        }
    }
}
