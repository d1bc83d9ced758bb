//! How the events of vehicles and paths change the state.

use super::loading::Stowed;
use super::vehicle::Stock;
use super::{Action, Errand, LoadRef, RouteReason, Whereabouts};
use crate::model::{Amount, Battery, Name, PathIx, Place, Roads, Time, VehicleIx};
use crate::process::marks::Mark;
use crate::process::run::pause_after;
use crate::process::{Availability, State, Subject};

/// With more loads than this, a foreseen trajectory does not search their routes again for each vehicle that is done.
const MOST_REVIEWED_LOADS: usize = 500;

impl State {
    /// Any word from a vehicle, with what it says of its place and battery.
    pub fn sight(&mut self, vehicle: VehicleIx, place: Option<Place>, battery: Option<f64>) {
        if let Some(place) = place.filter(|&place| place != self.vehicles()[vehicle].place) {
            self.drive(vehicle, place);
            if self.vehicles()[vehicle].is_down() {
                self.call_off_helpers(vehicle);
            }
            if self.vehicles()[vehicle].released_stops == 0 && !self.unrouted_deliveries().is_empty() {
                self.changed(Subject::Deliveries);
            }
        }
        let facts = &mut self.haulage.vehicles[vehicle];

        (facts.battery, facts.last_heard, facts.is_lost) = (battery.unwrap_or(facts.battery), self.now, false);
        self.watch_vehicle(vehicle);
    }

    fn drive(&mut self, vehicle: VehicleIx, to: Place) {
        let (facts, described) = (&mut self.haulage.vehicles[vehicle], &self.plant.vehicles[vehicle]);
        let from = std::mem::replace(&mut facts.place, to);
        if facts.availability != Availability::Up {
            return;
        }
        let roads = &self.haulage.roads;
        let is_between_locations = from.point.is_none() && to.point.is_none() && roads.connects(from, to);
        let distance = if is_between_locations { roads.distance(from, to) } else { roads.beeline(from, to) };
        facts.distance += distance;
        facts.battery = (facts.battery - described.battery.map_or(0.0, |it| it.spent_on(distance))).max(0.0);
        self.totals.cost += described.cost * distance;
    }

    /// Its connection is gone. It keeps its released stops, as it may be driving on.
    pub fn lose(&mut self, vehicle: VehicleIx) {
        self.haulage.vehicles[vehicle].is_lost = true;
        self.watch_vehicle(vehicle);
    }

    pub fn make_vehicle_ready(&mut self, vehicle: VehicleIx) {
        let facts = &mut self.haulage.vehicles[vehicle];
        if let Some(mark) = &mut facts.mark {
            mark.reported = Availability::Up;
        } else if std::mem::replace(&mut facts.availability, Availability::Up) != Availability::Up {
            (facts.since, facts.last_heard) = (self.now, self.now);
            self.call_off_helpers(vehicle);
            self.watch_vehicle(vehicle);
        }
    }

    /// For a vehicle that is no longer broken, or no longer where it was.
    fn call_off_helpers(&mut self, vehicle: VehicleIx) {
        self.aboard(vehicle).clone().into_iter().for_each(|at| self.unroute(at));
        self.changed(Subject::Fleet);
    }

    pub fn break_vehicle(&mut self, vehicle: VehicleIx, until: Option<Time>, reason: Option<Name>) {
        let facts = &mut self.haulage.vehicles[vehicle];
        let reported = facts.mark.as_mut().map_or(&mut facts.availability, |mark| &mut mark.reported);
        *reported = reported.broken(self.now, until, reason);
        self.withdraw_stops(vehicle);
    }

    pub fn mark_vehicle(&mut self, vehicle: VehicleIx, until: Option<Time>, reason: Option<Name>) {
        let facts = &mut self.haulage.vehicles[vehicle];
        facts.mark.get_or_insert_with(|| Mark { reported: facts.availability.clone() });
        facts.availability = facts.availability.broken(self.now, until, reason);
        self.withdraw_stops(vehicle);
    }

    pub fn unmark_vehicle(&mut self, vehicle: VehicleIx) {
        let facts = &mut self.haulage.vehicles[vehicle];
        let Some(mark) = facts.mark.take() else { return };
        facts.availability.uncover(mark, self.now);
        facts.since = self.now;
        self.call_off_helpers(vehicle);
        self.watch_vehicle(vehicle);
    }

    /// Other vehicles may take its loads at once; it is asked again after a pause that doubles.
    pub fn refuse_stops(&mut self, vehicle: VehicleIx) {
        let facts = &mut self.haulage.vehicles[vehicle];
        facts.paused_until = self.now + pause_after(facts.refusals);
        facts.refusals = facts.refusals.saturating_add(1);
        self.withdraw_stops(vehicle);
    }

    fn withdraw_stops(&mut self, vehicle: VehicleIx) {
        let routed = self.vehicles()[vehicle].errands().filter_map(Errand::load);
        let loads: Vec<LoadRef> = routed.chain(self.aboard(vehicle).iter().copied()).collect();
        self.set_route(vehicle, Vec::new(), 0, RouteReason::Idle);
        for at in loads {
            // A part may have been sent to where it lies, and have waited only for the vehicle.
            at.task().into_iter().for_each(|task| self.reconsider_inputs(task));
            self.abandon_if_needless(at);
        }
        self.changed(Subject::Fleet);
        self.hold(vehicle, None);
    }

    /// The vehicle has done its first released stop.
    pub fn visit(&mut self, vehicle: VehicleIx) {
        if self.vehicles()[vehicle].released_stops == 0 {
            return;
        }
        self.note_route(vehicle);
        let facts = &mut self.haulage.vehicles[vehicle];
        let errand = facts.route.remove(0).errand;
        (facts.released_stops, facts.refusals) = (facts.released_stops - 1, 0);
        // With nothing left it may relieve the others, or have room for what had to wait.
        let is_free = facts.route.is_empty() && !matches!(errand.action, Action::Move | Action::Park);
        let is_settled = self.is_foreseen
            && self.loads().len() > MOST_REVIEWED_LOADS
            && !self.plant.moves_pieces()
            && self.unrouted_deliveries().is_empty();
        // Once a helper has what it was sent for, others can get at the rest of a wreck's decks.
        let frees =
            |source: VehicleIx| !self.vehicles()[source].is_down() || self.plant.vehicles[source].decks.is_some();
        if is_free && !is_settled || errand.source_vehicle().is_some_and(frees) {
            self.changed(Subject::Deliveries);
        }
        self.drive(vehicle, errand.place);
        self.carry_out(vehicle, &errand);
        self.begin_leg(vehicle);
    }

    /// For a `visited` that was overtaken by its vehicle's `down`. False if the load has been given out again.
    pub fn visit_withdrawn(&mut self, vehicle: VehicleIx, errand: &Errand) -> bool {
        let load = errand.load().and_then(|at| self.loads().get(&at).filter(|_| !self.is_promised(at)));
        let is_possible = match (&errand.action, load) {
            (Action::Pick { from, .. }, Some(load)) => {
                load.is_ready(self.now)
                    && self.place_of(load) == errand.place
                    && load.vehicle() == *from
                    && self.loading_hindrance(vehicle, 0, errand).is_none()
                    && errand
                        .load()
                        .and_then(LoadRef::task)
                        .and_then(|at| self.task(at))
                        .is_none_or(|it| it.task.stage.is_unstarted())
            }
            (Action::Drop(_), Some(load)) => match &load.goods {
                Some(goods) => self.unclaimed_stock(vehicle, goods) >= load.size,
                None => load.at == Whereabouts::Aboard(vehicle),
            },
            (Action::Pick { .. } | Action::Drop(_), None) => false,
            (Action::Fill { goods, amount, from: Some(source), .. }, _) => {
                self.unclaimed_stock(*source, goods) >= *amount
            }
            _ => true,
        };
        if is_possible {
            errand.load().into_iter().for_each(|at| self.unroute(at));
            self.carry_out(vehicle, errand);
            self.changed(Subject::Fleet);
        }
        is_possible
    }

    fn carry_out(&mut self, vehicle: VehicleIx, errand: &Errand) {
        let facts = &mut self.haulage.vehicles[vehicle];
        facts.has_charged = errand.action == Action::Charge;
        facts.visits += 1;
        facts.takeovers += u64::from(errand.source_vehicle().is_some());
        self.waiting.changed(Subject::Traffic);
        let here = errand.place.location;
        match &errand.action {
            &Action::Pick { load, .. } => {
                let stowed = errand.berth.map(|berth| Stowed { berth, turn: facts.visits });
                self.edit_load(load, |load| (load.at, load.stowed) = (Whereabouts::Aboard(vehicle), stowed));
                load.task().into_iter().for_each(|task| self.reconsider_inputs(task));
            }
            &Action::Drop(at) => self.drop_load(vehicle, at, here),
            Action::Fill { goods, amount, from, .. } => {
                let source = from.and_then(|it| self.take_stock(it, goods, *amount)).unwrap_or(here);
                let stock = &mut self.haulage.vehicles[vehicle].stock;
                stock.entry(goods.clone()).or_insert(Stock { amount: Amount::ZERO, source }).amount += *amount;
            }
            Action::Return { goods, amount } => _ = self.take_stock(vehicle, goods, *amount),
            Action::Charge => facts.battery = Battery::FULL,
            Action::Move | Action::Park => {}
        }
    }

    /// Returns where the goods came from.
    fn take_stock(&mut self, vehicle: VehicleIx, goods: &Name, amount: Amount) -> Option<usize> {
        let stocks = &mut self.haulage.vehicles[vehicle].stock;
        let stock = stocks.remove(goods)?;
        if stock.amount > amount {
            stocks.insert(goods.clone(), Stock { amount: stock.amount - amount, ..stock });
        }
        Some(stock.source)
    }

    fn drop_load(&mut self, vehicle: VehicleIx, at: LoadRef, here: usize) {
        if let Some(task) = at.task() {
            self.edit_load(at, |load| (load.at, load.carrier, load.stowed) = (Whereabouts::At(here), None, None));
            self.changed(Subject::Parts(task));
            self.reconsider_inputs(task);
            return self.abandon_if_needless(at);
        }
        if let Some((goods, size)) = self.loads().get(&at).and_then(|load| Some((load.goods.clone()?, load.size))) {
            self.take_stock(vehicle, &goods, size);
        }
        self.update_load(at, |_| None);
        self.close_order_if_done(at.order);
    }

    pub fn set_closed(&mut self, path: PathIx, is_closed: bool) {
        self.haulage.closures.insert(self.plant.layout.paths[path].id.clone(), is_closed);
        self.survey_roads();
        self.unroute_waiting_pieces();
        self.changed(Subject::Fleet);
    }

    pub(super) fn survey_roads(&mut self) {
        self.haulage.roads = Roads::new(self.plant.layout.clone(), |path| self.is_closed(path));
    }

    /// For when the ways or the vehicles are no longer those that the moves were chosen for.
    pub(in crate::process) fn unroute_waiting_pieces(&mut self) {
        let routed = self.vehicles().iter().flat_map(|facts| facts.unreleased()).filter_map(Errand::load);
        let waiting: Vec<LoadRef> = routed.filter(|&at| at.is_piece() && !self.is_under_way(at)).collect();
        waiting.into_iter().for_each(|at| self.unroute(at));
    }
}
