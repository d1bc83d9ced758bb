//! The state's facts, with machines by name: what a snapshot stores, and what carries over to a changed plant.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::constraints::Constraints;
use super::haulage::HaulageImage;
use super::indexes::Listing;
use super::measures::Totals;
use super::network::{NetworkImage, NetworkState};
use super::order_image::{self, OrderImage, SharedRoutings};
use super::station::StationFacts;
use super::{Availability, OrderNo, Outage, Stage, State, Subject, Wait};
use crate::model::{Name, OperationSpec, Plant, PlantSpec, Time};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct StateImage {
    now: Time,
    next_order: OrderNo,
    totals: Totals,
    machines: BTreeMap<Name, StationFacts>,
    orders: Vec<OrderImage>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    routings: Vec<Vec<OperationSpec>>,
    #[serde(rename = "site", default, skip_serializing_if = "Option::is_none")]
    network: Option<NetworkImage>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    haulage: Option<HaulageImage>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    paused: bool,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    outages: BTreeMap<Name, Outage>,
}

impl State {
    pub fn image(&self) -> StateImage {
        let (orders, routings) = order_image::images(&self.plant, &self.orders);
        let machines = self.plant.machines.iter().zip(&self.stations);
        StateImage {
            now: self.now,
            next_order: self.next_order,
            totals: self.totals,
            machines: machines.map(|(machine, station)| (machine.id.clone(), station.facts.clone())).collect(),
            orders,
            routings,
            network: self.network_image(),
            haulage: self.haulage_image(),
            paused: self.is_paused,
            outages: self
                .constraints
                .sharing
                .outages
                .iter()
                .map(|(&it, &outage)| (self.plant.resources[it].id.clone(), outage))
                .collect(),
        }
    }

    /// Fails, with the cause, if the plant leaves open work without a machine.
    pub fn restore(plant: Arc<Plant>, image: StateImage) -> Result<State, String> {
        let mut state = State::new(plant, image.now);
        state.next_order = image.next_order;
        state.totals = image.totals;
        state.is_paused = image.paused;
        for resource in 0..state.plant.resources.len() {
            state.set_outage(resource, image.outages.get(&state.plant.resources[resource].id).copied());
        }
        state.network_state = NetworkState::restore(&state.plant, &image.network.unwrap_or_default()).map(Box::new);
        let mut routings = SharedRoutings::new(&image.routings);
        for order in image.orders {
            state.orders.insert(order.number, order.into_order(&state.plant, &mut routings)?);
        }
        for (id, mut facts) in image.machines {
            let machine = state.plant.machine_named(&id);
            for (at, _) in facts.lots() {
                let task = state.task(at).ok_or_else(|| format!("machine `{id}` runs work of no open order"))?;
                let machine =
                    machine.ok_or_else(|| format!("machine `{id}` is gone, but is running {}", task.label()))?;
                if task.order.routing.edge.is_some() != state.plant.machines[machine].network.is_some() {
                    return Err(format!("machine `{id}` joins or leaves the network, but is running {}", task.label()));
                }
                if let Some(order) = state.orders.get_mut(&at.order) {
                    order.tasks[at.index].stage = Stage::Running(machine);
                }
            }
            if let Some(machine) = machine {
                let wait = Wait { until: facts.waits_until, awaited: std::mem::take(&mut facts.awaited) };
                let said = facts.mark.as_mut().map_or(&mut facts.availability, |mark| &mut mark.reported);
                // A changed plant file may have made it manual.
                if *said == Availability::Unheard && state.plant.machines[machine].is_manual {
                    *said = Availability::Up;
                }
                state.stations[machine].facts = facts;
                state.wait(machine, wait);
            }
        }
        Constraints::restored(&mut state);
        image.haulage.iter().try_for_each(|haulage| state.restore_haulage(haulage))?;
        for number in state.orders.keys().copied().collect::<Vec<_>>() {
            state.list_order(number, Listing::Add);
        }
        (0..state.stations.len()).for_each(|machine| state.watch(machine));
        *state.woken_mut() = Default::default();
        Ok(state)
    }

    /// The same orders and machines in a changed plant. Open orders keep the routings that they were released with.
    pub fn in_plant(&self, plant: Arc<Plant>) -> Result<State, String> {
        let mut image = self.image();
        image.totals.cost += self.plant.idle_rate * (self.now - self.totals.priced_until).hours();
        image.totals.priced_until = self.now;
        let mut state = State::restore(plant, image)?;
        let progress = self.notices.iter().filter(|notice| matches!(notice, super::Notice::Progress { .. }));
        state.notices.extend(progress.cloned());
        state.stranded.clone_from(&self.stranded);
        state.finished.clone_from(&self.finished);
        state.reconsider_edges();
        Constraints::plant_changed(&mut state);
        if self.plant.has_vehicles() || state.plant.has_vehicles() {
            state.reconsider_parts();
        }
        state.changed(Subject::Policy);
        state.changed(Subject::Fleet);
        Ok(state)
    }

    /// The machines' work as if every part were at hand everywhere. For a state in which no vehicle has set out.
    pub fn without_vehicles(&self) -> Option<State> {
        let plant = Plant::build(PlantSpec { vehicles: Vec::new(), ..self.plant.spec.clone() }).ok()?;
        let mut image = StateImage { haulage: None, ..self.image() };
        image.orders.retain(|order| !order.is_delivery());
        let mut state = State::restore(Arc::new(plant), image).ok()?;
        state.reconsider_parts();
        state.changed(Subject::Policy);
        Some(state)
    }
}
