//! The vehicles as people read them, and their alarms.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{AlarmPayload, Engine};
use crate::dispatch::fleet;
use crate::model::{Name, VehicleIx};
use crate::process::{Alarm, Availability};

/// An alarm names at most so many orders.
const NAMED_ORDERS: usize = 20;

impl Engine {
    pub(super) fn vehicle_view(&self, vehicle: VehicleIx) -> Value {
        let (state, plant) = (&self.state, self.state.plant());
        let (facts, described) = (&state.vehicles()[vehicle], &plant.vehicles[vehicle]);
        let (down_until, down_reason) = match &facts.availability {
            Availability::Down { until, reason, .. } => (until.map(|it| it.to_string()), reason.as_deref()),
            _ => (None, None),
        };
        let (point, is_under_way) = (plant.layout.point_of(facts.place), facts.released_stops > 0);
        let stock: BTreeMap<&Name, f64> = facts.stock.iter().map(|(goods, it)| (goods, it.amount.units())).collect();
        json!({
            "id": described.id,
            "state": facts.activity().name(),
            "location": plant.layout.locations[facts.place.location].id,
            "x": point.map(|[x, _]| x),
            "y": point.map(|[_, y]| y),
            "battery": described.battery.map(|_| (facts.battery * 10.0).round() / 10.0),
            "load": state.burden(vehicle).units(),
            "stock": stock,
            "assignment": self.route_payload(vehicle),
            "since": is_under_way.then(|| facts.since.to_string()),
            "expected_end": is_under_way.then(|| facts.expected_at.to_string()),
            "distance": facts.distance,
            "marked_down": facts.mark.is_some(),
            "down_until": down_until,
            "down_reason": down_reason,
        })
    }

    pub(super) fn closed_paths(&self) -> Vec<&str> {
        let paths = self.state.plant().layout.paths.iter().enumerate();
        paths.filter(|&(path, _)| self.state.is_closed(path)).map(|(_, path)| &*path.id).collect()
    }

    pub(super) fn vehicle_alarms(&self) -> Vec<AlarmPayload<'_>> {
        let (state, plant) = (&self.state, self.state.plant());
        let mut alarms = Vec::new();
        for (facts, vehicle) in state.vehicles().iter().zip(&plant.vehicles) {
            let Some((alarm, since)) = facts.alarm else { continue };
            let stop = facts.route.first().filter(|_| facts.released_stops > 0);
            let message = match (alarm, stop) {
                (Alarm::Overrun, Some(stop)) => {
                    format!("{} should be done at {} by now", vehicle.id, plant.layout.label(stop.errand.place))
                }
                _ => format!("{} has sent nothing since {}", vehicle.id, facts.last_heard),
            };
            let (stop, since) = (stop.and_then(|stop| stop.id.as_deref()), since.to_string());
            alarms.push(AlarmPayload::Vehicle { alarm, message, since, stop, vehicle: &vehicle.id });
        }
        let mut stranded = BTreeMap::<_, Vec<_>>::new();
        fleet::stranded_loads(state)
            .into_iter()
            .for_each(|(at, load)| stranded.entry(load.vehicle()).or_default().push((at, load)));
        for (vehicle, loads) in stranded {
            let orders = loads.iter().filter_map(|(at, _)| Some(&*state.orders().get(&at.order)?.terms.id));
            let mut orders: Vec<&str> = orders.take(NAMED_ORDERS).collect();
            orders.dedup();
            let since = match vehicle.map(|vehicle| &state.vehicles()[vehicle].availability) {
                Some(&Availability::Down { since, .. }) => Some(since),
                _ => loads.iter().map(|(_, load)| load.ready_at).min(),
            };
            let vehicle = vehicle.map(|vehicle| &*plant.vehicles[vehicle].id);
            let message = match vehicle {
                Some(id) => format!("no working vehicle can take over the loads on {id}"),
                None => "loads are waiting that no working vehicle can take".into(),
            };
            let since = since.map(|it| it.to_string());
            alarms.push(AlarmPayload::Stranded { alarm: "stranded", message, orders, since, vehicle });
        }
        alarms
    }
}
