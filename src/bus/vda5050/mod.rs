//! Master control for vehicles that speak VDA 5050.
//!
//! Nothing here is a step in a dialogue. Each vehicle's latest state is compared with its stops, and what differs is
//! reported or commanded. So a lost message or a restart needs no rule of its own.

mod chart;
mod factsheet;
mod order_sync;
mod outlet;
mod passage;
mod reporter;
mod state;
mod stops;
mod vehicle;

use std::collections::HashMap;

use chart::Chart;
use vehicle::Vehicle;

use super::Message;
use super::adapter::{Adapter, Edge, Resource, Subscription};
use crate::model::{Name, Plant, Time};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Subtopic {
    State,
    Connection,
    Factsheet,
}

struct MasterControl {
    chart: Chart,
    vehicles: Vec<Vehicle>,
    by_id: HashMap<Name, usize>,
    by_topic: HashMap<String, (usize, Subtopic)>,
}

/// None if no vehicle of the plant uses it.
pub(super) fn adapter(plant: &Plant, _: Time) -> Option<Box<dyn Adapter>> {
    let (mut vehicles, mut by_id, mut by_topic) = (Vec::new(), HashMap::new(), HashMap::new());
    for described in &plant.spec.vehicles {
        let Some(spec) = &described.vda5050 else { continue };
        by_id.insert(described.id.clone(), vehicles.len());
        by_topic.insert(format!("{}/state", spec.topic), (vehicles.len(), Subtopic::State));
        by_topic.insert(format!("{}/connection", spec.topic), (vehicles.len(), Subtopic::Connection));
        by_topic.insert(format!("{}/factsheet", spec.topic), (vehicles.len(), Subtopic::Factsheet));
        vehicles.push(Vehicle::new(described, spec, plant.spec.alarms.silence));
    }
    if vehicles.is_empty() {
        return None;
    }
    Some(Box::new(MasterControl { chart: Chart::new(plant), vehicles, by_id, by_topic }))
}

impl Adapter for MasterControl {
    fn subscriptions(&self) -> Vec<Subscription> {
        let subscription = |(topic, &(_, subtopic)): (&String, &(usize, Subtopic))| Subscription {
            filter: topic.clone(),
            at_most_once: subtopic != Subtopic::Connection,
            is_optional: subtopic == Subtopic::Factsheet,
        };
        self.by_topic.iter().map(subscription).collect()
    }

    fn hear(&mut self, message: &Message, edge: &mut Edge) {
        let Some(&(index, subtopic)) = self.by_topic.get(&message.topic) else { return };
        let (vehicle, chart, payload) = (&mut self.vehicles[index], &self.chart, &message.payload[..]);
        let outcome = match subtopic {
            // It only clears a retained message.
            _ if payload.is_empty() => Ok(()),
            // It may be of any age, and its vehicle long gone.
            Subtopic::State if message.retained => Ok(()),
            Subtopic::State => state::State::read(payload).map(|state| vehicle.hear_state(state, chart, edge)),
            Subtopic::Connection => state::is_online(payload).map(|it| vehicle.hear_connection(it, chart, edge)),
            Subtopic::Factsheet => factsheet::most_nodes(payload).map(|most| vehicle.limit_orders(most)),
        };
        if let Err(cause) = outcome {
            edge.complain(&message.topic, &cause);
        }
    }

    fn assign(&mut self, resource: &Resource, payload: &[u8], edge: &mut Edge) {
        if let Resource::Vehicle(id) = resource
            && let Some(&index) = self.by_id.get(id)
            && let Ok(stops) = serde_json::from_slice(payload)
        {
            self.vehicles[index].assign(stops, &self.chart, edge);
        }
    }

    fn connected(&mut self, edge: &mut Edge) {
        self.vehicles.iter_mut().for_each(|vehicle| vehicle.ask_for_state(edge));
    }

    fn next_deadline(&self) -> Option<Time> {
        self.vehicles.iter().filter_map(|vehicle| vehicle.wake_at).min()
    }

    fn wake(&mut self, edge: &mut Edge) {
        let now = edge.now;
        let due = self.vehicles.iter_mut().filter(|vehicle| vehicle.wake_at.is_some_and(|it| it <= now));
        due.for_each(|vehicle| vehicle.advance(&self.chart, edge));
    }
}
