//! A past day as MQTT traffic, whether it comes from a journal or from someone's log.

use std::path::Path;

use crate::bus::{Message, Topic, Topics};
use crate::engine::{Assignment, Engine, Input, Record};
use crate::formats::{events, text, traffic};
use crate::journal::{Folder, Reader};
use crate::model::{
    ControlEvent, Equipment, LotSize, MachineEvent, OrderEvent, Release, Sighting, Signature, Time, VehicleEvent, When,
    WorkName,
};
use crate::process::{Availability, LoadRef, Stage, State};
use crate::{Error, Plant};

/// The events and assignments of a state folder or a traffic log.
#[derive(Debug)]
pub struct Recording {
    plant: Option<Plant>,
    messages: Vec<(i64, Message)>,
}

impl Recording {
    /// Reads a state folder, also while its daemon runs, or a log in a form that `dispatchd replay` takes.
    ///
    /// # Errors
    ///
    /// The folder has no journal or a damaged one, or the log cannot be read or has no times.
    pub fn read(path: &Path) -> Result<Recording, Error> {
        if !path.is_dir() {
            let log = traffic::parse(&text::read(path, None)?).map_err(|cause| Error::at(path, cause))?;
            if !log.is_timed {
                return Err(Error::at(path, "the log has no times; record it with `mosquitto_sub -F %j`"));
            }
            let to_message = |line: traffic::Line| (line.at.0, Message::new(line.topic, line.payload));
            return Ok(Recording { plant: None, messages: log.lines.into_iter().map(to_message).collect() });
        }
        let folder = Folder::unlocked(path);
        let (mut reader, mut engine) = Reader::open(&folder, None)?;
        let mut messages: Vec<_> =
            opening_traffic(&engine).into_iter().map(|it| (engine.state().now().0, it)).collect();
        while let Some(record) = reader.next_record()? {
            engine.redo(&record).map_err(|cause| reader.nonsense(&cause))?;
            messages.extend(traffic_of(&engine, &record).into_iter().map(|it| (record.at.0, it)));
        }
        Ok(Recording { plant: Some(Plant::clone(engine.state().plant())), messages })
    }

    /// The journal's last plant. A log has none.
    pub fn plant(&self) -> Option<&Plant> {
        self.plant.as_ref()
    }

    /// In order, each with its instant in milliseconds from the Unix epoch.
    pub fn messages(&self) -> &[(i64, Message)] {
        &self.messages
    }
}

fn order_message(topics: &Topics, event: &OrderEvent, id: Option<&str>) -> Message {
    Message::json(topics.name(&Topic::Orders), &events::to_json(event, event.kind(), id, None))
}

fn machine_message(
    topics: &Topics,
    machine: &str,
    event: &MachineEvent,
    id: Option<&str>,
    at: Option<Time>,
) -> Message {
    Message::json(topics.name(&Topic::MachineEvents(machine.into())), &events::to_json(event, event.kind(), id, at))
}

fn assignment_message(topics: &Topics, machine: &str, payload: &impl serde::Serialize) -> Message {
    Message::json(topics.name(&Topic::MachineAssignment(machine.into())), payload)
}

fn with_fields(mut event: serde_json::Value, more: &impl serde::Serialize) -> serde_json::Value {
    if let Some((fields, serde_json::Value::Object(more))) = event.as_object_mut().zip(serde_json::to_value(more).ok())
    {
        fields.extend(more);
    }
    event
}

fn vehicle_message(topics: &Topics, vehicle: &str, event: serde_json::Value, sighting: &Sighting) -> Message {
    Message::json(topics.name(&Topic::VehicleEvents(vehicle.into())), &with_fields(event, sighting))
}

fn control_message(topics: &Topics, event: &ControlEvent, id: Option<&str>, signature: &Signature) -> Message {
    Message::json(topics.name(&Topic::Control), &with_fields(events::to_json(event, event.kind(), id, None), signature))
}

fn route_message(topics: &Topics, engine: &Engine, vehicle: usize) -> Message {
    let id = &*engine.state().plant().vehicles[vehicle].id;
    Message::json(topics.name(&Topic::VehicleAssignment(id.into())), &engine.route_payload(vehicle))
}

/// An epoch's applied events, assignments and progress, as they went over the bus. The engine has just redone it.
pub(crate) fn traffic_of(engine: &Engine, record: &Record) -> Vec<Message> {
    let topics = Topics::live(engine.state().plant());
    let inbound = record.inputs.iter().filter_map(|input| match input {
        Input::Order { id, event } => Some(order_message(&topics, event, id.as_deref())),
        Input::Machine { machine, id, at, event } => Some(machine_message(&topics, machine, event, id.as_deref(), *at)),
        Input::Vehicle { vehicle, id, at, event, sighting } => {
            Some(vehicle_message(&topics, vehicle, events::to_json(event, event.kind(), id.as_deref(), *at), sighting))
        }
        Input::Path { path, id, event } => {
            let topic = topics.name(&Topic::PathEvents((**path).into()));
            Some(Message::json(topic, &events::to_json(event, event.kind(), id.as_deref(), None)))
        }
        Input::Control { id, event, signature } => Some(control_message(&topics, event, id.as_deref(), signature)),
        Input::Observed { machine, assignment: Some(seen) } => Some(assignment_message(&topics, machine, seen)),
        Input::Observed { machine, .. } => Some(assignment_message(&topics, machine, &Assignment::payload(None))),
        _ => None,
    });
    let plant = engine.state().plant();
    let begins_work = |machine: &str, event: &MachineEvent| match event {
        MachineEvent::Started { .. } => plant.machine_named(machine).is_some_and(|it| plant.machines[it].is_manual),
        _ => matches!(event, MachineEvent::Departed(_)),
    };
    // What the floor chose follows from its event, so the record does not list it among the decisions.
    let departures = record.inputs.iter().filter_map(|input| match input {
        Input::Machine { machine, event, .. } if !engine.mode().shadow && begins_work(machine, event) => {
            let is_decided = record.assignments.iter().any(|it| it.machine == *machine);
            engine.standing_assignment(engine.state().plant().machine_named(machine)?).filter(|_| !is_decided)
        }
        _ => None,
    });
    let assignments = departures
        .filter(|it| !it.suggested)
        .chain(&record.assignments)
        .chain(record.proposals.iter().filter_map(|(_, it)| it.as_ref()).filter(|it| it.suggested))
        .map(|it| assignment_message(&topics, &it.machine, &Assignment::payload(Some(it))));
    let progress = record.progress.iter().map(|it| Message::json(topics.name(&Topic::Progress), &it.payload()));
    let routes = engine.rerouted().map(|vehicle| route_message(&topics, engine, vehicle));
    inbound.chain(assignments).chain(routes).chain(progress).collect()
}

/// Where retention has taken the journal's beginning: messages that set up its first snapshot, with the open orders
/// cut down to what they had left.
pub(crate) fn opening_traffic(engine: &Engine) -> Vec<Message> {
    let state = engine.state();
    let (plant, topics) = (state.plant(), Topics::live(state.plant()));
    let mut messages = Vec::new();
    for (station, machine) in state.stations().iter().zip(&plant.machines) {
        let event = match station.facts.availability.beneath(station.facts.mark.as_ref()) {
            Availability::Unheard => continue,
            Availability::Up => MachineEvent::Ready,
            Availability::Down { until, reason, .. } => {
                MachineEvent::Down { until: until.map(When::At), reason: reason.clone() }
            }
        };
        messages.push(machine_message(&topics, &machine.id, &event, None, None));
    }
    let location = |location: usize| Some(plant.layout.locations[location].id.clone());
    for (facts, vehicle) in state.vehicles().iter().zip(&plant.vehicles) {
        let event = match facts.availability.beneath(facts.mark.as_ref()) {
            Availability::Unheard => continue,
            Availability::Up => VehicleEvent::Ready,
            Availability::Down { until, reason, .. } => {
                VehicleEvent::Down { until: until.map(When::At), reason: reason.clone() }
            }
        };
        let sighting = Sighting { location: location(facts.place.location), ..Sighting::default() };
        messages.push(vehicle_message(
            &topics,
            &vehicle.id,
            events::to_json(&event, event.kind(), None, None),
            &sighting,
        ));
    }
    for (&number, order) in state.orders().iter().filter(|(_, order)| !order.terms.cancelled) {
        let (terms, steps) = (&order.terms, &order.routing.steps);
        // Pieces may have got differently far; a step stays as long as any piece needs it.
        let is_left = |step: usize| order.stages_at(step).any(Stage::is_open);
        let left = order
            .released_routing()
            .to_spec(plant)
            .into_iter()
            .zip(steps)
            .enumerate()
            .filter(|&(step, _)| is_left(step));
        let operations = left.map(|(_, (mut operation, step))| {
            let before = step.predecessors.iter().filter(|&&before| is_left(before));
            operation.after = Some(before.map(|&before| steps[before].id.clone()).collect());
            operation.after_start.retain(|id| order.routing.position(id).is_some_and(is_left));
            operation.within = operation.within.filter(|_| step.predecessors.iter().any(|&before| is_left(before)));
            operation
        });
        // Scrap is gone for good, so the order is as large as what can still come of it.
        let (quantity, has_scrap) = ((order.quantity() - order.shortfall()).max(1), order.yield_so_far().scrap > 0);
        let done = (0..steps.len()).filter(|&step| is_left(step)).map(|step| {
            let open = order.tasks_at(step).filter(|task| task.stage.is_open());
            (steps[step].id.clone(), open.fold(quantity, |through, task| through.saturating_sub(task.pieces)))
        });
        let delivery = state.loads().get(&LoadRef::delivery(number));
        let first_load = state.loads_of(number).next().map(|(_, load)| load);
        let release = Release {
            order: terms.id.clone(),
            item: terms.item.clone(),
            quantity: Some(quantity),
            lot: Some(terms.lot).filter(|&lot| lot != LotSize::default()),
            // After scrap even a count of 0 tells a reader that the lots are not those of a new order.
            done: done.filter(|&(_, pieces)| pieces > 0 || has_scrap).collect(),
            after: terms.after.clone(),
            release_at: Some(When::At(terms.release_at)),
            due: terms.due.map(When::At),
            deadline: terms.deadline.map(When::At),
            priority: Some(terms.priority),
            operations: (!order.is_delivery()).then(|| operations.collect()),
            from: first_load.and_then(|load| location(state.place_of(load).location)),
            to: delivery.and_then(|load| location(load.to?)),
            load: first_load.map(|load| load.size.units()),
            goods: delivery.and_then(|load| load.goods.clone()),
            height: delivery.and_then(|load| load.height.clone()),
            deliver_after: delivery.map(|load| When::At(load.deliver_after)),
            service: delivery.map(|load| load.service),
            ..Release::default()
        };
        messages.push(order_message(&topics, &OrderEvent::Release(Box::new(release)), None));
    }
    for machine in (0..plant.machines.len()).filter(|_| !engine.mode().shadow) {
        let Some(assignment) = engine.standing_assignment(machine) else { continue };
        let Some(task) = state.task(assignment.task).filter(|task| !task.order.terms.cancelled) else { continue };
        // No dispatcher would give this out, so it is told as the floor's choice.
        if task.release_at() > state.now() || task.step.on(machine).is_none() {
            let work =
                WorkName { order: task.order.terms.id.clone(), operation: task.step.id.clone(), piece: task.piece() };
            messages.push(machine_message(&topics, &assignment.machine, &MachineEvent::Departed(work), None, None));
        }
        messages.push(assignment_message(&topics, &assignment.machine, &Assignment::payload(Some(assignment))));
    }
    let commands = standing_commands(state);
    messages.extend(commands.iter().map(|it| control_message(&topics, it, None, &Signature::default())));
    messages
}

/// What an operator would have to send to bring about the overrides in force.
fn standing_commands(state: &State) -> Vec<ControlEvent> {
    let (plant, mut commands) = (state.plant(), Vec::from_iter(state.is_paused().then_some(ControlEvent::Pause)));
    let down = |equipment, until: Option<Time>| ControlEvent::Down { equipment, until: until.map(When::At) };
    for (station, machine) in state.stations().iter().zip(&plant.machines).filter(|it| it.0.facts.mark.is_some()) {
        commands.push(down(Equipment::Machine(machine.id.clone()), station.facts.availability.down_until()));
    }
    for (facts, vehicle) in state.vehicles().iter().zip(&plant.vehicles).filter(|it| it.0.mark.is_some()) {
        commands.push(down(Equipment::Vehicle(vehicle.id.clone()), facts.availability.down_until()));
    }
    for (position, resource) in plant.resources.iter().enumerate() {
        commands.extend(state.outage(position).map(|it| down(Equipment::Resource(resource.id.clone()), it.until)));
    }
    for terms in state.orders().values().map(|order| &order.terms).filter(|terms| !terms.cancelled) {
        commands.extend(terms.held.then(|| ControlEvent::Hold { order: terms.id.clone() }));
        commands.extend(terms.expedited.then(|| ControlEvent::Expedite { order: terms.id.clone() }));
        commands.extend(terms.pins.iter().map(|(operation, machine)| ControlEvent::Pin {
            order: terms.id.clone(),
            operation: operation.clone(),
            machine: Some(machine.clone()),
        }));
    }
    commands
}
