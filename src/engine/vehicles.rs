//! The inputs about vehicles, and the recorded decisions for them.

use super::{Engine, Record, Verdict};
use crate::model::{Code, Name, PathEvent, Place, Rejection, Sighting, Time, VehicleEvent, VehicleIx, shorten};
use crate::process::{Availability, Errand, OrderState, RouteReason, Stop, Subject, TaskRef};

impl Engine {
    pub(super) fn vehicle(&self, id: &str) -> Result<VehicleIx, Rejection> {
        self.state.plant().vehicle_named(id).map_err(|cause| Code::UnknownVehicle.because(cause))
    }

    pub(super) fn apply_to_vehicle(
        &mut self,
        id: &str,
        at: Option<Time>,
        event: &VehicleEvent,
        sighting: &Sighting,
    ) -> Result<Verdict, Rejection> {
        let vehicle = self.vehicle(id)?;
        let place = match (event, sighting.place(&self.state.plant().layout)) {
            // A breakdown counts wherever it is said to be.
            (VehicleEvent::Down { .. }, Err(_)) => None,
            (_, place) => place?,
        };
        let released = |id: &Name| {
            let facts = &self.state.vehicles()[vehicle];
            facts.route[..facts.released_stops].iter().position(|stop| stop.id.as_ref() == Some(id))
        };
        match event {
            VehicleEvent::Position => {}
            VehicleEvent::Lost if self.state.vehicles()[vehicle].is_lost => return Ok(Verdict::Duplicate),
            VehicleEvent::Lost => {
                self.state.lose(vehicle);
                return Ok(Verdict::Applied);
            }
            VehicleEvent::Ready => {
                self.stop_logs[vehicle].status_at = at;
                let was_away = self.state.vehicles()[vehicle].availability != Availability::Up;
                self.state.sight(vehicle, place.filter(|_| was_away), None);
                self.state.make_vehicle_ready(vehicle);
            }
            VehicleEvent::Down { until, reason } => {
                self.stop_logs[vehicle].status_at = at;
                self.state.sight(vehicle, place, None);
                self.withdraw_stops(vehicle);
                self.state.break_vehicle(vehicle, until.map(|when| when.resolve(self.state.now())), reason.clone());
            }
            VehicleEvent::Visited { stop } => match released(stop) {
                // Stops are done in order, so those before it are done too.
                Some(position) => (0..=position).for_each(|_| self.visit(vehicle)),
                None if self.visit_closed(vehicle, stop)? => {}
                None => return Ok(Verdict::Duplicate),
            },
            VehicleEvent::Refused { stop } if released(stop).is_some() => {
                self.withdraw_stops(vehicle);
                self.state.refuse_stops(vehicle);
            }
            VehicleEvent::Refused { stop } => {
                return match self.closed_stop(vehicle, stop)? {
                    Some(_) => Ok(Verdict::Duplicate),
                    None => Err(Code::StaleStop.because(format!("stop `{stop}` of `{id}` has been visited"))),
                };
            }
        }
        // A vehicle never stands exactly on a location's coordinates, and must not be sent there again for that.
        let facts = &self.state.vehicles()[vehicle];
        let has_arrived = facts.released_stops == 0 || matches!(event, VehicleEvent::Visited { .. });
        let is_still_there = |place: &Place| has_arrived && !facts.is_down() && facts.place == place.location.into();
        self.state.sight(vehicle, place.filter(|place| !is_still_there(place)), sighting.battery);
        Ok(Verdict::Applied)
    }

    fn visit(&mut self, vehicle: VehicleIx) {
        let Some(stop) = self.state.vehicles()[vehicle].route.first() else { return };
        self.stop_logs[vehicle].visit(stop);
        self.state.visit(vehicle);
    }

    pub(super) fn withdraw_stops(&mut self, vehicle: VehicleIx) {
        let facts = &self.state.vehicles()[vehicle];
        self.stop_logs[vehicle].withdraw(&facts.route[..facts.released_stops]);
        self.upset_plans();
        self.plan_is_void |= !self.plan.hauls(vehicle).is_empty();
    }

    /// Its errand if it was withdrawn, and None if it was visited.
    fn closed_stop(&mut self, vehicle: VehicleIx, stop: &str) -> Result<Option<Errand>, Rejection> {
        self.stop_logs[vehicle].closed(stop).cloned().ok_or_else(|| {
            let id = &self.state.plant().vehicles[vehicle].id;
            Code::UnknownStop.because(format!("`{id}` has no released stop `{}`", shorten(stop)))
        })
    }

    /// For a stop that the vehicle no longer has. False if it is known to be visited.
    fn visit_closed(&mut self, vehicle: VehicleIx, stop: &str) -> Result<bool, Rejection> {
        if self.closed_stop(vehicle, stop)?.is_none() {
            return Ok(false);
        }
        let mut counted = Vec::new();
        for (id, errand) in self.stop_logs[vehicle].withdrawn_through(stop) {
            if self.state.vehicles()[vehicle].released_stops == 0 && self.state.visit_withdrawn(vehicle, &errand) {
                counted.push(id);
            }
        }
        counted.iter().for_each(|id| _ = self.stop_logs[vehicle].closed(id).map(Option::take));
        let cause = || format!("stop `{stop}` was withdrawn, and its work has been given out again or cancelled");
        if counted.is_empty() { Err(Code::StaleStop.because(cause())) } else { Ok(true) }
    }

    pub(super) fn apply_to_path(&mut self, id: &str, event: PathEvent) -> Result<Verdict, Rejection> {
        let path = self.state.plant().layout.path_named(id).map_err(|cause| Code::UnknownPath.because(cause))?;
        if self.state.is_closed(path) == (event == PathEvent::Close) {
            return Ok(Verdict::Duplicate);
        }
        self.state.set_closed(path, event == PathEvent::Close);
        self.upset_plans();
        self.plan_is_void |= self.state.plant().moves_pieces();
        Ok(Verdict::Applied)
    }

    pub(super) fn change_routes(&mut self, routes: &[(Name, Vec<Errand>)]) -> Result<(), String> {
        for (id, errands) in routes {
            let vehicle = self.state.plant().vehicle_named(id)?;
            if !errands.iter().all(|errand| errand.fits(self.state.plant())) {
                return Err(format!("the route of `{id}` does not fit the plant"));
            }
            self.state.reroute(vehicle, errands.clone(), RouteReason::Plan);
        }
        self.state.changed(Subject::Traffic);
        Ok(())
    }

    pub(super) fn redo_sites(&mut self, sites: &[(TaskRef, Name)]) -> Result<(), String> {
        for (task, site) in sites {
            self.state.send(*task, self.state.plant().layout.location_named(site)?);
        }
        Ok(())
    }

    pub(super) fn redo_routes(&mut self, record: &Record, routes: Vec<(VehicleIx, Vec<Stop>)>) -> Result<(), String> {
        for ((vehicle, route), change) in routes.into_iter().zip(&record.routes) {
            self.state.set_route(vehicle, route, change.released, change.purpose);
        }
        for (vehicle, until) in &record.holds {
            self.state.hold(self.state.plant().vehicle_named(vehicle)?, *until);
        }
        // What the routes put at risk follows from a decision.
        for progress in record.progress.iter().filter(|progress| progress.state == OrderState::AtRisk) {
            let number = self.state.order_named(&progress.order).map(|(number, _)| number);
            number.into_iter().for_each(|number| self.state.mark_at_risk(number));
        }
        self.ledger.stops = record.stops_named.unwrap_or(self.ledger.stops);
        record.fleet_wait.into_iter().for_each(|wait| self.state.set_fleet_wait(wait));
        Ok(())
    }
}
