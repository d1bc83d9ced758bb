//! What has been sent to one vehicle: the ids of its stops, its payload, and the last few stops that it had.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::assignment_log::base_36;
use super::route_change::RouteChange;
use super::{Engine, Record};
use crate::model::{BerthLabel, Name, Time, VehicleIx, limits};
use crate::process::{Action, Errand, Stop};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct StopLog {
    /// The vehicle's own time for its last `ready` or `down`.
    pub status_at: Option<Time>,
    closed: VecDeque<Closed>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Closed {
    id: Name,
    /// As long as it was withdrawn and not visited.
    errand: Option<Errand>,
    /// How many stops were released before it when it was withdrawn.
    position: usize,
}

impl StopLog {
    pub fn visit(&mut self, stop: &Stop) {
        self.close(stop, None, 0);
    }

    pub fn withdraw(&mut self, stops: &[Stop]) {
        stops.iter().enumerate().for_each(|(position, stop)| self.close(stop, Some(stop.errand.clone()), position));
    }

    fn close(&mut self, stop: &Stop, errand: Option<Errand>, position: usize) {
        if self.closed.len() == limits::REMEMBERED_STOPS {
            self.closed.pop_front();
        }
        self.closed.extend(stop.id.clone().map(|id| Closed { id, errand, position }));
    }

    pub fn closed(&mut self, id: &str) -> Option<&mut Option<Errand>> {
        self.closed.iter_mut().find(|closed| &*closed.id == id).map(|closed| &mut closed.errand)
    }

    /// A withdrawn stop, after those that were withdrawn with it and came before it.
    pub fn withdrawn_through(&self, id: &str) -> Vec<(Name, Errand)> {
        let Some(last) = self.closed.iter().position(|closed| &*closed.id == id) else { return Vec::new() };
        let together = self.closed.range(last.saturating_sub(self.closed[last].position)..=last);
        together.filter_map(|closed| Some((closed.id.clone(), closed.errand.clone()?))).collect()
    }

    /// Errands number locations and vehicles as the old plant did.
    pub fn in_another_plant(mut self) -> StopLog {
        self.closed.retain(|closed| closed.errand.is_none());
        self
    }
}

/// A stop as on its vehicle's topic.
#[derive(Debug, Serialize, schemars::JsonSchema)]
pub(crate) struct StopPayload<'a> {
    stop: Option<&'a str>,
    #[schemars(extend("enum" = ["pick", "drop", "move", "charge", "park"]))]
    action: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    order: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    operation: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    piece: Option<usize>,
    /// The pieces in a part's lot.
    #[serde(skip_serializing_if = "Option::is_none")]
    quantity: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    made_by: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    goods: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    load: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    height: Option<&'a str>,
    #[serde(flatten)]
    berth: Option<BerthLabel<'a>>,
    location: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    x: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    y: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    vehicle: Option<&'a str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    via: Vec<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    not_before: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    not_after: Option<String>,
    released: bool,
}

#[derive(Debug, Serialize, schemars::JsonSchema)]
pub(crate) struct RoutePayload<'a> {
    stops: Vec<StopPayload<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<ReasonPayload>,
}

#[derive(Debug, Serialize, schemars::JsonSchema)]
#[schemars(rename = "RouteReason")]
struct ReasonPayload {
    summary: &'static str,
}

impl Engine {
    /// What the vehicle's assignment topic should say.
    pub fn route_payload(&self, vehicle: VehicleIx) -> RoutePayload<'_> {
        let facts = &self.state.vehicles()[vehicle];
        let stops = facts
            .route
            .iter()
            .enumerate()
            .map(|(position, it)| self.stop_payload(vehicle, it, position < facts.released_stops));
        let reason = (!facts.route.is_empty()).then(|| ReasonPayload { summary: facts.purpose.words() });
        RoutePayload { stops: stops.collect(), reason }
    }

    fn stop_payload<'a>(&'a self, vehicle: VehicleIx, stop: &'a Stop, released: bool) -> StopPayload<'a> {
        let Stop { id, errand, via, window } = stop;
        let (state, plant) = (&self.state, self.state.plant());
        let (at, location) = (errand.load(), |it: usize| &*plant.layout.locations[it].id);
        let (load, order) = (at.and_then(|at| state.loads().get(&at)), at.and_then(|at| state.orders().get(&at.order)));
        let task = at.and_then(|at| state.task(at.task()?));
        let (goods, amount) = match &errand.action {
            Action::Fill { goods, amount, .. } | Action::Return { goods, amount } => (Some(&**goods), Some(*amount)),
            _ => (load.and_then(|load| load.goods.as_deref()), load.map(|load| load.size)),
        };
        let held_back = load.filter(|it| matches!(errand.action, Action::Drop(_)) && it.deliver_after > it.ready_at);
        StopPayload {
            stop: id.as_deref(),
            action: errand.action.name(),
            order: order.map(|order| &*order.terms.id),
            operation: task.map(|task| &*task.step.id),
            piece: task.and_then(|task| task.piece()),
            quantity: task.map(|task| task.task.pieces),
            made_by: task.and_then(|task| task.predecessors().nth(at?.input?.1)).map(|maker| &*maker.step.id),
            goods,
            load: amount.map(|amount| amount.units()),
            height: load.and_then(|load| load.height.as_deref()),
            berth: plant.vehicles[vehicle].decks.as_ref().and_then(|decks| decks.label(errand.berth?)),
            location: location(errand.place.location),
            x: errand.place.point.map(|[x, _]| x),
            y: errand.place.point.map(|[_, y]| y),
            vehicle: errand.source_vehicle().map(|vehicle| &*plant.vehicles[vehicle].id),
            via: via.iter().map(|&it| location(it)).collect(),
            not_before: held_back.map(|load| load.deliver_after).max(window.map(|it| it.0)).map(|it| it.to_string()),
            not_after: window.and_then(|it| it.1).map(|closes| closes.to_string()),
            released,
        }
    }

    /// Names the new stops, and records how the routes differ from what they were after the inputs.
    pub(super) fn record_routes(&mut self, record: &mut Record) {
        let ledger = &mut self.ledger;
        let mut earlier_routes = self.state.take_earlier_routes();
        self.changes.routes.extend(earlier_routes.keys());
        for &vehicle in &self.changes.routes {
            self.state.name_stops(vehicle, || {
                ledger.stops += 1;
                format!("s-{}-{}", ledger.stops, base_36(ledger.series)).into()
            });
        }
        for (vehicle, route) in self.state.take_earlier_routes() {
            earlier_routes.entry(vehicle).or_insert(route);
        }
        for (vehicle, before) in earlier_routes {
            let id = self.state.plant().vehicles[vehicle].id.clone();
            record.routes.push(RouteChange::new(id, &before, &self.state.vehicles()[vehicle]));
        }
        record.stops_named = (!record.routes.is_empty()).then_some(ledger.stops);
    }

    /// The routes that a record leads to. To be asked before any of its decisions is applied.
    pub(super) fn recorded_routes(&self, record: &Record) -> Result<Vec<(VehicleIx, Vec<Stop>)>, String> {
        let plant = self.state.plant();
        let route = |change: &RouteChange| {
            let vehicle = plant.vehicle_named(&change.vehicle)?;
            let before = &self.state.vehicles()[vehicle].route;
            let fits =
                |stop: &Stop| stop.errand.fits(plant) && stop.via.iter().all(|&it| it < plant.layout.locations.len());
            let route = change.applied_to(before).filter(|_| change.stops.iter().all(fits));
            Ok((vehicle, route.ok_or_else(|| format!("the route of `{}` does not fit the plant", change.vehicle))?))
        };
        record.routes.iter().map(route).collect()
    }
}
