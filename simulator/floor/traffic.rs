//! What vehicles and paths do: driving, handling, charging, breaking down and closing.

use super::agenda::Ticket;
use super::rover::{Headway, Trip};
use super::{Floor, Happening};
use crate::failure::Failure;
use crate::referee::Rule;
use crate::scenario::fleet::VehicleBreakdown;
use crate::time::Millis;
use crate::vehicle::FULL;
use crate::wire::{Action, Report, Route, VehicleNews};

/// Past so many departures for each vehicle with no order getting any further, they are going round in circles.
const MOST_IDLE_DEPARTURES: usize = 1000;

/// `nth` numbers a vehicle's random failures; scripted ones have none.
pub enum Turn {
    SetOut,
    Arrive,
    Finish,
    Fail { breakdown: VehicleBreakdown, nth: Option<usize> },
    Repair,
    Heartbeat,
}

impl Floor<'_> {
    pub(super) fn plan_traffic(&mut self) {
        let scenario = self.scenario;
        for vehicle in 0..self.rovers.len() {
            self.plan_turn(0, vehicle, Turn::Repair);
            self.plan_vehicle_failure(vehicle, 0, 0);
            self.plan_vehicle_heartbeat(vehicle, 0);
        }
        for breakdown in &scenario.fleet.breakdowns {
            if let Ok(vehicle) = scenario.shop.vehicle(&breakdown.vehicle) {
                self.plan_turn(breakdown.at.0, vehicle, Turn::Fail { breakdown: breakdown.clone(), nth: None });
            }
        }
        for switch in &scenario.fleet.switches {
            if let Ok(path) = scenario.shop.layout.path(&switch.path) {
                self.agenda.add(switch.at, Happening::Switch { path, closes: switch.closes });
                self.excuse_until(switch.at);
            }
        }
    }

    pub(super) fn take_turn(&mut self, at: i64, now: i64, vehicle: usize, turn: Turn) -> Result<(), Failure> {
        match turn {
            Turn::SetOut => return self.set_out(at, vehicle),
            Turn::Arrive => return self.arrive(at, vehicle),
            Turn::Finish => return self.finish_stop(at, vehicle),
            Turn::Fail { breakdown, .. } if breakdown.when_loaded => self.rovers[vehicle].looming.push(breakdown),
            Turn::Fail { breakdown, nth } => self.fail_vehicle(vehicle, &breakdown, nth),
            Turn::Repair => self.repair_vehicle(at, vehicle),
            Turn::Heartbeat => self.vehicle_heartbeat(now, vehicle),
        }
        Ok(())
    }

    pub(super) fn switch(&mut self, now: i64, path: usize, closes: bool) {
        if std::mem::replace(&mut self.closed_paths[path], closes) != closes {
            self.report(now, Report::Path { path, is_closed: closes });
        }
    }

    pub(super) fn hear_route(&mut self, now: i64, vehicle: usize, route: &Route) -> Result<(), Failure> {
        self.referee.routed(now, vehicle, route)?;
        let rover = &mut self.rovers[vehicle];
        rover.next_stop = route.released().find(|stop| Some(&stop.id) != rover.last_visited.as_ref()).cloned();
        self.plan_departure(now, vehicle);
        Ok(())
    }

    /// Takes the native assignment of a vehicle that acts only on the commands of its own protocol.
    pub fn overhear_route(&mut self, now: i64, vehicle: usize, route: &Route) -> Result<(), Failure> {
        Ok(self.referee.foretold(now, vehicle, route)?)
    }

    pub(super) fn plan_departure(&mut self, now: i64, vehicle: usize) {
        if self.rovers[vehicle].can_set_out() {
            self.plan_turn(now, vehicle, Turn::SetOut);
        }
    }

    fn plan_turn(&mut self, at: i64, vehicle: usize, turn: Turn) -> Ticket {
        self.agenda.add(at, Happening::Vehicle { vehicle, turn })
    }

    fn headway(&self, now: i64, vehicle: usize) -> Headway {
        self.rovers[vehicle].headway(now, &self.scenario.shop.vehicles[vehicle], &self.scenario.shop.layout)
    }

    fn vehicle_tells(&mut self, now: i64, vehicle: usize, news: VehicleNews) {
        let Headway { spot, battery, .. } = self.headway(now, vehicle);
        let battery = self.scenario.shop.vehicles[vehicle].battery.map(|_| battery);
        self.rovers[vehicle].unanswered += 1;
        self.report(now, Report::Vehicle { vehicle, news, spot, battery });
    }

    fn set_out(&mut self, now: i64, vehicle: usize) -> Result<(), Failure> {
        let (scenario, rover) = (self.scenario, &mut self.rovers[vehicle]);
        let Some(stop) = rover.next_stop.clone().filter(|_| rover.can_set_out()) else { return Ok(()) };
        rover.departures += 1;
        let (departure, layout) = (rover.departures, &scenario.shop.layout);
        let first = stop.via.first().and_then(|id| layout.location(id).ok());
        let from = first.map_or(rover.spot, |first| layout.making_for(rover.spot, first));
        self.referee.set_out(now, vehicle, from, &stop)?;
        self.count_departure(now)?;
        let (to, via) = stop
            .spot(layout)
            .and_then(|to| Ok((to, stop.way(layout)?)))
            .map_err(|cause| Rule::UnknownWork.broken(now, cause))?;
        let way = layout.way(from, to, &via, &self.closed_paths);
        let Some(way) = way.filter(|_| !scenario.refuses_stop(vehicle, departure)) else {
            self.excuse_until(now);
            self.vehicle_tells(now, vehicle, VehicleNews::Refused(stop.id));
            return Ok(());
        };
        let drive = scenario.driving_time(vehicle, departure, way.length());
        if drive > 1
            && self.referee.burden(vehicle) > 0
            && let Some(looming) = self.rovers[vehicle].looming.pop()
        {
            let at = Millis(now.saturating_add(drive / 5 * 2));
            let breakdown = VehicleBreakdown { at, when_loaded: false, ..looming };
            self.plan_turn(at.0, vehicle, Turn::Fail { breakdown, nth: None });
        }
        let end = self.plan_turn(now.saturating_add(drive), vehicle, Turn::Arrive);
        self.excuse_until(end.at);
        self.rovers[vehicle].trip = Some(Trip { stop, way: Some(way), since: now, end });
        Ok(())
    }

    fn count_departure(&mut self, now: i64) -> Result<(), Failure> {
        self.idle_departures += 1;
        if self.idle_departures > MOST_IDLE_DEPARTURES * self.rovers.len() {
            let detail = format!("vehicles have set out {} times, and no load has moved", self.idle_departures);
            return Err(Rule::Stalled.broken(now, detail).into());
        }
        Ok(())
    }

    fn arrive(&mut self, now: i64, vehicle: usize) -> Result<(), Failure> {
        let (shop, rover) = (&self.scenario.shop, &mut self.rovers[vehicle]);
        let Some(Trip { stop, way: Some(way), .. }) = rover.trip.take() else { return Ok(()) };
        let described = &shop.vehicles[vehicle];
        let battery = rover.battery - described.drain(way.length());
        let is_too_late = self.referee.named_window(&stop).1.is_some_and(|closes| closes <= now);
        if !is_too_late {
            self.referee.arrived(now, vehicle, &stop, battery)?;
        }
        // One that runs flat through no fault of the dispatcher's is pushed the rest of the way.
        (rover.spot, rover.battery) = (shop.layout.spot_along(&way, way.length()), battery.max(0.0));
        self.ledger.drove(vehicle, now, way.length());
        if is_too_late {
            self.vehicle_tells(now, vehicle, VehicleNews::Refused(stop.id));
            return Ok(());
        }
        let order = stop.errand.order.as_deref().and_then(|id| self.referee.order_named(id));
        let delivery = order.map(|order| &self.scenario.orders[order]).filter(|order| order.is_delivery());
        let work = match stop.errand.action {
            Action::Pick => described.handling.0,
            Action::Drop => described.handling.0 + delivery.map_or(0, |order| order.shipment.service),
            Action::Charge => described.time_to_charge(rover.battery),
            Action::Visit => 0,
        };
        let end = self.plan_turn(now.saturating_add(work), vehicle, Turn::Finish);
        self.excuse_until(end.at);
        self.rovers[vehicle].trip = Some(Trip { stop, way: None, since: now, end });
        Ok(())
    }

    fn finish_stop(&mut self, now: i64, vehicle: usize) -> Result<(), Failure> {
        let rover = &mut self.rovers[vehicle];
        let Some(Trip { stop, .. }) = rover.trip.take() else { return Ok(()) };
        (rover.next_stop, rover.last_visited) = (None, Some(stop.id.clone()));
        if stop.errand.action == Action::Charge {
            rover.battery = FULL;
        }
        if let Some(order) = self.referee.visited(now, vehicle, &stop)? {
            self.ledger.finished(order, now);
        }
        if stop.errand.wreck.is_some() {
            self.ledger.took_over(now);
        }
        if stop.errand.order.is_some() {
            self.idle_departures = 0;
        }
        self.vehicle_tells(now, vehicle, VehicleNews::Visited(stop.id));
        Ok(())
    }

    fn plan_vehicle_heartbeat(&mut self, vehicle: usize, now: i64) {
        if let Some(period) = self.scenario.shop.heartbeat {
            self.plan_turn(now.saturating_add(period), vehicle, Turn::Heartbeat);
        }
    }

    fn vehicle_heartbeat(&mut self, now: i64, vehicle: usize) {
        if self.announced_orders() == self.scenario.orders.len() {
            return;
        }
        self.plan_vehicle_heartbeat(vehicle, now);
        if self.rovers[vehicle].down_until.is_none() && self.rovers[vehicle].unanswered == 0 {
            self.vehicle_tells(now, vehicle, VehicleNews::Position);
        }
    }

    fn plan_vehicle_failure(&mut self, vehicle: usize, nth: usize, repaired: i64) {
        if let Some(breakdown) = self.scenario.vehicle_failure(vehicle, nth, repaired) {
            self.plan_turn(breakdown.at.0, vehicle, Turn::Fail { breakdown, nth: Some(nth) });
        }
    }

    fn fail_vehicle(&mut self, vehicle: usize, breakdown: &VehicleBreakdown, nth: Option<usize>) {
        let (now, end) = (breakdown.at.0, breakdown.end());
        match nth.zip(end) {
            Some((nth, end)) => self.plan_vehicle_failure(vehicle, nth + 1, end),
            None => self.excuse_until(end.unwrap_or(now)),
        }
        let Headway { spot, battery, distance } = self.headway(now, vehicle);
        let (rover, until) = (&mut self.rovers[vehicle], end.unwrap_or(i64::MAX));
        if rover.down_until.is_some_and(|earlier| earlier > until) {
            return;
        }
        (rover.spot, rover.battery, rover.down_until) = (spot, battery, Some(until));
        rover.trip.take().into_iter().for_each(|trip| self.agenda.withdraw(trip.end));
        self.ledger.drove(vehicle, now, distance);
        if let Some(end) = end {
            self.plan_turn(end, vehicle, Turn::Repair);
        }
        self.vehicle_tells(now, vehicle, VehicleNews::Down { until: end.filter(|_| breakdown.stated) });
    }

    fn repair_vehicle(&mut self, now: i64, vehicle: usize) {
        // A breakdown that came on top of this one may have put the repair off.
        if self.rovers[vehicle].down_until.take_if(|until| *until == now).is_some() {
            self.vehicle_tells(now, vehicle, VehicleNews::Ready);
        }
    }
}
