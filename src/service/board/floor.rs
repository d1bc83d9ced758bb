//! The map: places and the links between them, from the layout or the network, and where each vehicle is bound.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::engine::Engine;
use crate::model::{Network, Place, VehicleIx, limits};
use crate::process::State;

const MOST_PLACES: usize = limits::CONNECTED_LOCATIONS;
const MOST_LINKS: usize = 4_000;
const MOST_VEHICLES: usize = 500;
/// Of each route: its stops, and the places on the way to each.
const SHOWN_STOPS: usize = 8;
const MOST_ON_WAY: usize = 100;

/// Null for a plant with neither a layout nor a network. `view` is that of `/api/state`.
pub(super) fn of(engine: &Engine, view: &Value) -> Value {
    match engine.state().network() {
        Some((network, _)) => of_network(engine.state(), network, &view["network"]),
        None if engine.state().plant().layout.locations.is_empty() => Value::Null,
        None => of_layout(engine.state()),
    }
}

fn of_network(state: &State, network: &Network, view: &Value) -> Value {
    let places = network.nodes.iter().enumerate().map(|(at, id)| json!({"at": at, "id": id}));
    let links = network.edges.iter().enumerate().map(|(position, edge)| {
        let ([from, to], seen) = (edge.ends, &view["edges"][position]);
        json!({"id": edge.id, "from": from, "to": to, "state": seen["state"], "order": seen["order"]})
    });
    let crews = network.crews.iter().filter_map(|&(machine, _)| {
        Some(json!({"id": state.plant().machines[machine].id, "at": state.network()?.1.node_of(machine)?}))
    });
    json!({
        "is_network": true,
        "places": places.collect::<Value>(),
        "links": links.collect::<Value>(),
        "crews": crews.collect::<Value>(),
        "vehicles": [],
    })
}

fn of_layout(state: &State) -> Value {
    let (plant, layout) = (state.plant(), &state.plant().layout);
    let vehicles = 0..state.vehicles().len().min(MOST_VEHICLES);
    // Of too many places, such as a city's addresses, only those in use are shown.
    let mut shown: BTreeSet<usize> = plant.machines.iter().filter_map(|machine| machine.location).collect();
    for facts in &state.vehicles()[vehicles.clone()] {
        shown.insert(facts.place.location);
        shown.extend(facts.errands().take(SHOWN_STOPS).map(|errand| errand.place.location));
    }
    if layout.locations.len() <= MOST_PLACES {
        shown.extend(0..layout.locations.len());
    }
    let places = shown.into_iter().take(MOST_PLACES).map(|at| {
        let location = &layout.locations[at];
        json!({"at": at, "id": location.id, "point": location.point, "charges": location.chargers > 0})
    });
    let links = layout.paths.iter().enumerate().take(MOST_LINKS).map(|(position, path)| {
        let state = if state.is_closed(position) { "shut" } else { "path" };
        json!({"id": path.id, "from": path.from, "to": path.to, "one_way": path.is_one_way, "state": state})
    });
    json!({
        "is_network": false,
        "places": places.collect::<Value>(),
        "links": links.collect::<Value>(),
        "crews": [],
        "vehicles": vehicles.map(|vehicle| journey(state, vehicle)).collect::<Value>(),
    })
}

/// A vehicle's last known place, and the way to each of its next stops. `drive` is when it should be on the first.
fn journey(state: &State, vehicle: VehicleIx) -> Value {
    let (facts, described) = (&state.vehicles()[vehicle], &state.plant().vehicles[vehicle]);
    let mut last = facts.place;
    let legs = facts.errands().take(SHOWN_STOPS).enumerate().map(|(position, errand)| {
        let way = state.roads().way(std::mem::replace(&mut last, errand.place), errand.place);
        let between = way.iter().take(way.len().saturating_sub(1)).skip(1).take(MOST_ON_WAY);
        let places: Vec<Place> = between.map(|&location| location.into()).chain([errand.place]).collect();
        json!({"way": places, "released": position < facts.released_stops})
    });
    let legs: Value = legs.collect();
    let drive = facts.route.first().filter(|_| facts.released_stops > 0 && facts.alarm.is_none()).and_then(|stop| {
        let has_reported =
            facts.place.point.is_some() || stop.via.first().is_some_and(|&it| it != facts.place.location);
        let departs = if has_reported { facts.since.max(facts.last_heard) } else { facts.since };
        let distance = Some(state.roads().distance(facts.place, stop.errand.place)).filter(|it| it.is_finite())?;
        Some([departs, departs + described.time_for(distance)])
    });
    json!({"id": described.id, "place": facts.place, "legs": legs, "drive": drive})
}
