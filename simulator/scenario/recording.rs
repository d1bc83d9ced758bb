//! A journal or traffic log as a scenario: its arrivals, cancels, durations and breakdowns, without its decisions.

use std::collections::{HashMap, HashSet};

use dispatchd::Message;
use serde::Deserialize;
use serde_json::Value;

use super::fleet::{Switch, VehicleBreakdown};
use super::orders::Release;
use super::settings::{Announcement, Breakdown};
use super::{Order, Pace};
use crate::hours::Hours;
use crate::shop::Shop;
use crate::time::{Millis, When};
use crate::wire::{Assignment, Topic};

#[derive(Default)]
pub struct Recorded {
    /// In Unix time.
    pub start: i64,
    pub orders: Vec<Order>,
    pub windows: Vec<Announcement>,
    pub breakdowns: Vec<Breakdown>,
    pub vehicle_breakdowns: Vec<VehicleBreakdown>,
    pub switches: Vec<Switch>,
    /// Why each event that could not be used was left out.
    pub skipped: Vec<String>,
}

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
enum Event {
    Release(Box<Release>),
    Cancel { order: String },
    Ready,
    Started,
    Finished { assignment: String },
    Refused,
    Down { until: Option<When> },
    Position,
    Visited,
    Lost,
    Close(Span),
    Open(Span),
}

/// A path's events have neither.
#[derive(Clone, Copy, Deserialize)]
struct Span {
    from: Option<When>,
    until: Option<When>,
}

/// Whose topic an event came on.
#[derive(Clone, Copy)]
enum Sender {
    Orders,
    Machine(usize),
    Vehicle(usize),
    Path(usize),
}

/// An assignment that has not ended yet.
struct Open {
    assignment: Assignment,
    since: i64,
    setup: i64,
}

struct MachineLog {
    hours: Hours,
    family: Option<String>,
    /// The product, or else the order, and the step of its last work.
    tooling: Option<(String, usize)>,
    open: Option<Open>,
    /// Its `repair` is filled in when the machine is ready again.
    outage: Option<Breakdown>,
}

struct Reader<'a> {
    shop: &'a Shop,
    origin: i64,
    recorded: Recorded,
    positions: HashMap<String, usize>,
    machines: Vec<MachineLog>,
    /// For each vehicle, the breakdown that it has not come back from.
    wrecks: Vec<Option<VehicleBreakdown>>,
    event_ids: HashSet<(String, String)>,
    assignment_ids: HashSet<String>,
}

impl Recorded {
    /// `shop` is the plant in which the messages were recorded.
    pub fn new(messages: &[(i64, Message)], shop: &Shop) -> Recorded {
        let times = || messages.iter().map(|&(time, _)| time);
        let (origin, end) = (times().min().unwrap_or(0), times().max().unwrap_or(0));
        let machines = shop.machines.iter().enumerate().map(|(number, machine)| MachineLog {
            hours: shop.hours(number, origin),
            family: machine.family.clone(),
            tooling: None,
            open: None,
            outage: None,
        });
        let mut reader = Reader {
            shop,
            origin,
            recorded: Recorded { start: origin, ..Recorded::default() },
            positions: HashMap::new(),
            machines: machines.collect(),
            wrecks: vec![None; shop.vehicles.len()],
            event_ids: HashSet::new(),
            assignment_ids: HashSet::new(),
        };
        for (time, message) in messages {
            if let Err(cause) = reader.message(time - origin, message) {
                reader.recorded.skipped.push(format!("{}: {cause}", message.topic));
            }
        }
        // Work that needs a machine, vehicle or path which never came back must still end.
        (0..shop.machines.len()).for_each(|machine| reader.repair(machine, end - origin));
        (0..shop.vehicles.len()).for_each(|vehicle| reader.repair_vehicle(vehicle, end - origin));
        let orders = reader.recorded.orders.iter_mut();
        orders.for_each(|order| order.after.retain(|earlier| reader.positions.contains_key(earlier)));
        let open_paths = shop.layout.paths.iter().filter(|path| !path.closed);
        reader.recorded.switches.extend(open_paths.map(|path| Switch {
            path: path.id.clone(),
            at: end - origin,
            closes: false,
        }));
        reader.recorded
    }
}

impl Reader<'_> {
    fn message(&mut self, now: i64, message: &Message) -> Result<(), String> {
        let sender = match Topic::under(&self.shop.prefix, &message.topic).or_else(|| Topic::parse(&message.topic)) {
            Some(Topic::Orders | Topic::Control) => Sender::Orders,
            Some(Topic::Events(machine)) => Sender::Machine(self.shop.machine(&machine)?),
            Some(Topic::VehicleEvents(vehicle)) => Sender::Vehicle(self.shop.vehicle(&vehicle)?),
            Some(Topic::PathEvents(path)) => Sender::Path(self.shop.layout.path(&path)?),
            Some(Topic::Assignment(machine)) => {
                let assignment = Assignment::decode(&message.payload)?;
                return assignment.map_or(Ok(()), |assignment| self.assigned(now, &machine, assignment));
            }
            _ => return Ok(()),
        };
        let events = match serde_json::from_slice(&message.payload).map_err(|error| error.to_string())? {
            Value::Array(events) => events,
            event => vec![event],
        };
        for event in events {
            let id = event.get("id").filter(|id| !id.is_null());
            if id.is_some_and(|id| !self.event_ids.insert((message.topic.clone(), id.to_string()))) {
                continue;
            }
            let is_command = message.topic.ends_with("/control");
            if is_command && event["type"] != "release" && event["type"] != "cancel" {
                self.recorded
                    .skipped
                    .push(format!("{}: an operator's {} is not played again", message.topic, event["type"]));
                continue;
            }
            let event = serde_json::from_value(event).map_err(|error| error.to_string());
            if let Err(cause) = event.and_then(|event| self.event(now, sender, event)) {
                self.recorded.skipped.push(format!("{}: {cause}", message.topic));
            }
        }
        Ok(())
    }

    fn event(&mut self, now: i64, sender: Sender, event: Event) -> Result<(), String> {
        match (sender, event) {
            (Sender::Orders, Event::Release(release)) => {
                let order = release.into_order(self.shop, self.origin, now)?;
                if self.positions.contains_key(&order.id) {
                    return Err(format!("order `{}` is released a second time", order.id));
                }
                self.positions.insert(order.id.clone(), self.recorded.orders.len());
                self.recorded.orders.push(order);
            }
            (Sender::Orders, Event::Cancel { order }) => {
                let order = self.order(&order)?;
                order.cancel.get_or_insert(now.max(order.arrival));
            }
            (Sender::Machine(machine), Event::Ready) => self.repair(machine, now),
            (Sender::Machine(machine), Event::Down { until }) => {
                let estimate = until.map(|until| until.resolve(self.origin, now) - now);
                let outage = Breakdown { estimate, ..Breakdown::new(&self.shop.machines[machine].id, now, 0, false) };
                self.repair(machine, now);
                self.machines[machine].outage = Some(outage);
            }
            (Sender::Machine(machine), Event::Finished { assignment }) => {
                return self.finished(now, machine, &assignment);
            }
            (Sender::Machine(machine), Event::Close(span)) => return self.window(now, machine, span, false),
            (Sender::Machine(machine), Event::Open(span)) => return self.window(now, machine, span, true),
            (Sender::Vehicle(vehicle), Event::Ready) => self.repair_vehicle(vehicle, now),
            (Sender::Vehicle(vehicle), Event::Down { until }) => {
                self.repair_vehicle(vehicle, now);
                let (id, stated) = (self.shop.vehicles[vehicle].id.clone(), until.is_some());
                self.wrecks[vehicle] =
                    Some(VehicleBreakdown { vehicle: id, at: Millis(now), stated, ..Default::default() });
            }
            (Sender::Path(path), event @ (Event::Close(_) | Event::Open(_))) => {
                let (path, closes) = (self.shop.layout.paths[path].id.clone(), matches!(event, Event::Close(_)));
                self.recorded.switches.push(Switch { path, at: now, closes });
            }
            (Sender::Machine(_), Event::Started | Event::Refused)
            | (Sender::Vehicle(_), Event::Position | Event::Visited | Event::Refused | Event::Lost) => {}
            _ => return Err("the event does not belong on this topic".into()),
        }
        Ok(())
    }

    fn order(&mut self, id: &str) -> Result<&mut Order, String> {
        let position = self.positions.get(id).ok_or_else(|| format!("the release of order `{id}` was not recorded"))?;
        Ok(&mut self.recorded.orders[*position])
    }

    fn window(&mut self, now: i64, machine: usize, span: Span, open: bool) -> Result<(), String> {
        let resolve = |when: When| when.resolve(self.origin, now);
        let from = span.from.map_or(now, resolve).max(now);
        let until = span.until.map(resolve).filter(|&until| until > from).ok_or("the window has no end to come")?;
        let (id, from, lasts) = (self.shop.machines[machine].id.clone(), Some(Millis(from)), Millis(until - from));
        let announcement = Announcement { machine: id, at: Millis(now), from, lasts, open };
        self.machines[machine].hours.windows.push(announcement.window());
        self.recorded.windows.push(announcement);
        Ok(())
    }

    fn repair(&mut self, machine: usize, now: i64) {
        if let Some(outage) = self.machines[machine].outage.take() {
            self.recorded.breakdowns.push(Breakdown { repair: Millis((now - outage.at.0).max(0)), ..outage });
        }
    }

    fn repair_vehicle(&mut self, vehicle: usize, now: i64) {
        if let Some(wreck) = self.wrecks[vehicle].take() {
            let repair = Some(Millis((now - wreck.at.0).max(0)));
            self.recorded.vehicle_breakdowns.push(VehicleBreakdown { repair, ..wreck });
        }
    }

    fn assigned(&mut self, now: i64, machine: &str, assignment: Assignment) -> Result<(), String> {
        if !self.assignment_ids.insert(assignment.id.clone()) {
            return Ok(());
        }
        let machine = self.shop.machine(machine)?;
        let order = self.order(&assignment.order)?;
        let (routing, made) = (order.routing.clone(), order.product.as_ref().unwrap_or(&order.id).clone());
        let step = routing.position(&assignment.operation).ok_or("the order has no such operation")?;
        let log = &mut self.machines[machine];
        let is_set_up = log.tooling.replace((made.clone(), step)) == Some((made, step));
        let setup = self.shop.machines[machine].change_over(&mut log.family, &routing.operations[step])
            + if is_set_up { 0 } else { routing.operations[step].setup_time() }
            + self.shop.travel_time(machine, &assignment);
        log.open = Some(Open { assignment, since: now, setup });
        Ok(())
    }

    fn finished(&mut self, now: i64, machine: usize, id: &str) -> Result<(), String> {
        let open = self.machines[machine].open.take_if(|open| open.assignment.id == id);
        let Open { assignment, since, setup } = open.ok_or_else(|| format!("assignment `{id}` was not open"))?;
        let open_time = self.machines[machine].hours.open_time(since, now);
        let machine = &self.shop.machines[machine];
        let order = self.order(&assignment.order)?;
        let step = order.routing.position(&assignment.operation);
        let operation = step.map(|step| &order.routing.operations[step]);
        let range = operation.and_then(|operation| machine.listed_time(operation));
        let pieces = assignment.lots.first().map_or(assignment.quantity, |lot| lot.quantity);
        let repeats = operation.map_or(1, |operation| operation.repeats(pieces.max(1)));
        let taken = if operation.is_some_and(|operation| machine.pauses(operation)) { open_time } else { now - since };
        let whole = (taken - setup).max(0) as f64 * machine.speed() / (1.0 - assignment.done).clamp(0.01, 1.0);
        let pace = Pace::observed(
            whole / repeats as f64,
            range.ok_or("the machine cannot do the operation that it finished")?,
        );
        order.recorded_paces.insert((assignment.piece.saturating_sub(1), assignment.operation), pace);
        Ok(())
    }
}
