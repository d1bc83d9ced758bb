//! The state's facts, with machines by name: what a snapshot stores, and what carries over to a changed plant.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::constraints::Constraints;
use super::haulage::HaulageImage;
use super::indexes::Listing;
use super::measures::Totals;
use super::network::{NetworkImage, NetworkState};
use super::order::{Task, Terms};
use super::station::StationFacts;
use super::{Order, OrderNo, Outage, Stage, State, Subject, Wait};
use crate::model::{Name, OperationSpec, Plant, PlantSpec, Routing, Time};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct StateImage {
    now: Time,
    next_order: OrderNo,
    totals: Totals,
    machines: BTreeMap<Name, StationFacts>,
    orders: Vec<OrderImage>,
    #[serde(rename = "site", default, skip_serializing_if = "Option::is_none")]
    network: Option<NetworkImage>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    haulage: Option<HaulageImage>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    paused: bool,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    outages: BTreeMap<Name, Outage>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct OrderImage {
    number: OrderNo,
    terms: Terms,
    operations: Vec<OperationSpec>,
    tasks: Vec<Task>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    edge: Option<Name>,
}

impl State {
    pub fn image(&self) -> StateImage {
        let order_image = |(&number, order): (&OrderNo, &Order)| OrderImage {
            number,
            terms: order.terms.clone(),
            operations: order.released_routing().to_spec(&self.plant),
            tasks: order.tasks.clone(),
            edge: order.routing.edge.map(|_| order.routing.steps[0].id.clone()),
        };
        let machines = self.plant.machines.iter().zip(&self.stations);
        StateImage {
            now: self.now,
            next_order: self.next_order,
            totals: self.totals,
            machines: machines.map(|(machine, station)| (machine.id.clone(), station.facts.clone())).collect(),
            orders: self.orders.iter().map(order_image).collect(),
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
        for order in image.orders {
            state.orders.insert(order.number, order.into_order(&state.plant)?);
        }
        for (id, mut facts) in image.machines {
            let machine = state.plant.machine_named(&id);
            if let Some(run) = facts.run {
                let task = state.task(run.task).ok_or_else(|| format!("machine `{id}` runs work of no open order"))?;
                let machine =
                    machine.ok_or_else(|| format!("machine `{id}` is gone, but is running {}", task.label()))?;
                if task.order.routing.edge.is_some() != state.plant.machines[machine].network.is_some() {
                    return Err(format!("machine `{id}` joins or leaves the network, but is running {}", task.label()));
                }
                if let Some(order) = state.orders.get_mut(&run.task.order) {
                    order.tasks[run.task.index].stage = Stage::Running(machine);
                }
            }
            if let Some(machine) = machine {
                let wait = Wait { until: facts.waits_until, awaited: std::mem::take(&mut facts.awaited) };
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
        image.orders.retain(|order| !order.tasks.is_empty());
        let mut state = State::restore(Arc::new(plant), image).ok()?;
        state.reconsider_parts();
        state.changed(Subject::Policy);
        Some(state)
    }
}

impl OrderImage {
    /// An edge takes the lengths and speeds of the plant as it is now.
    fn routing(&self, plant: &Plant) -> Result<Arc<Routing>, String> {
        let Some(network) = &plant.network else {
            return match &self.edge {
                Some(edge) => Err(format!("it works edge `{edge}`, and the plant has no network")),
                None => Routing::on_remaining_machines(plant, &self.operations, None)
                    .map(Arc::new)
                    .map_err(|it| it.to_string()),
            };
        };
        if let Some(edge) = &self.edge {
            return Ok(network.edges[network.edge_named(edge)?].routing.clone());
        }
        let mut operations = self.operations.clone();
        for operation in &mut operations {
            operation.on.retain(|id, _| network.crews.iter().all(|&(crew, _)| plant.machines[crew].id != *id));
        }
        Routing::on_remaining_machines(plant, &operations, None).map(Arc::new).map_err(|fault| fault.to_string())
    }

    fn into_order(self, plant: &Plant) -> Result<Order, String> {
        let id = &self.terms.id;
        let routing = self.routing(plant).map_err(|cause| format!("order `{id}`: {cause}"))?;
        if routing.steps.is_empty() != self.tasks.is_empty() || !self.tasks.len().is_multiple_of(routing.steps.len()) {
            return Err(format!("order `{id}` does not match its routing"));
        }
        let steps = routing.steps.iter().zip(&self.operations).cycle();
        for (task, (step, operation)) in self.tasks.iter().zip(steps) {
            if task.stage.is_unstarted() && step.alternatives.is_empty() {
                let machines = operation.on.keys().map(|id| &**id).collect::<Vec<_>>().join("`, `");
                return Err(format!("order `{id}` still needs `{}`, which runs only on `{machines}`", step.id));
            }
        }
        let open_tasks = self.tasks.iter().filter(|task| task.stage.is_open()).count();
        let tasks = self.tasks.into_iter().map(|task| Task { site: None, ..task }).collect();
        let mut order = Order { terms: self.terms, routing, unpinned: None, tasks, open_tasks, shipment: None };
        order.restore_pins(plant)?;
        Ok(order)
    }
}
