//! What a log has shown of one plant so far, and the rules that each message must keep.

use std::collections::{BTreeMap, BTreeSet};

use super::measures::{MachineTimes, Measures, Stay};
use super::{Finding, PlantReport};
use crate::Plant;
use crate::bus::Topic;
use crate::formats::events::{self, Fields};
use crate::formats::traffic::Line;
use crate::model::{
    ControlEvent, Equipment, MachineEvent, Name, OperationSpec, OrderEvent, Rejection, Release, SeenAssignment, Span,
    Time,
};

/// A message may cross the one that makes it wrong, and the recorder's clock is not the dispatcher's.
const TOLERANCE: Span = Span(500);

/// An order, an operation and a piece.
type Work = (Name, Name, usize);

#[derive(Default)]
struct Machine {
    holds: Option<(Name, Time)>,
    down_since: Option<Time>,
}

struct Order {
    release_at: Time,
    due: Option<Time>,
    pieces: usize,
    /// None for a product, if the plant is not known.
    operations: Option<Vec<OperationSpec>>,
    finished_operations: usize,
    cancelled_at: Option<Time>,
    finished_at: Option<Time>,
}

pub(super) struct Floor<'a> {
    plant: Option<&'a Plant>,
    is_timed: bool,
    began: Time,
    now: Time,
    line: usize,
    machines: BTreeMap<Name, Machine>,
    orders: BTreeMap<Name, Order>,
    meanings: BTreeMap<Name, (Name, Work)>,
    running: BTreeMap<Work, Name>,
    finished: BTreeSet<Work>,
    announced: BTreeSet<Name>,
    event_ids: BTreeSet<(String, Name)>,
    times: MachineTimes,
    measures: Measures,
    broken_rules: Vec<Finding>,
    remarks: Vec<Finding>,
}

impl<'a> Floor<'a> {
    pub fn new(plant: Option<&'a Plant>, is_timed: bool, began: Time) -> Floor<'a> {
        let listed = plant.iter().flat_map(|plant| &plant.machines);
        Floor {
            plant,
            is_timed,
            began,
            now: began,
            line: 0,
            machines: listed.map(|machine| (machine.id.clone(), Machine::default())).collect(),
            orders: BTreeMap::new(),
            meanings: BTreeMap::new(),
            running: BTreeMap::new(),
            finished: BTreeSet::new(),
            announced: BTreeSet::new(),
            event_ids: BTreeSet::new(),
            times: MachineTimes { machines: 0, busy: Span::ZERO, down: Span::ZERO },
            measures: Measures::default(),
            broken_rules: Vec::new(),
            remarks: Vec::new(),
        }
    }

    pub fn see(&mut self, topic: &Topic<'_>, line: &Line) {
        (self.now, self.line) = (line.at, line.number);
        if matches!(topic, Topic::Receipts | Topic::Alarms | Topic::Status) {
            return;
        }
        let events = events::split(line.payload.as_bytes()).unwrap_or_else(|rejection| {
            self.remark(rejection);
            Vec::new()
        });
        for event in events {
            if let Err(rejection) = Fields::of(event).and_then(|fields| self.see_event(topic, line, &fields)) {
                self.remark(rejection);
            }
        }
    }

    fn remark(&mut self, rejection: Rejection) {
        self.remarks.push(Finding { line: self.line, rule: rejection.code.name(), message: rejection.message });
    }

    fn broken(&mut self, rule: &'static str, message: String) {
        self.broken_rules.push(Finding { line: self.line, rule, message });
    }

    fn see_event(&mut self, topic: &Topic<'_>, line: &Line, fields: &Fields<'_>) -> Result<(), Rejection> {
        if fields.id()?.is_some_and(|id| !self.event_ids.insert((line.topic.clone(), id))) {
            return Ok(());
        }
        match topic {
            Topic::Orders => match fields.order_event()? {
                OrderEvent::Release(release) => self.see_release(*release),
                OrderEvent::Cancel { order } => self.see_cancel(&order),
                OrderEvent::Update(_) | OrderEvent::Finished(_) => {}
            },
            Topic::Control => self.see_control(fields.control_event()?),
            Topic::MachineEvents(machine) => self.see_machine_event(machine.as_ref().into(), &fields.machine_event()?),
            Topic::MachineAssignment(machine) => self.see_assignment(machine.as_ref().into(), fields.assignment()?),
            Topic::Progress => fields.finished_order()?.into_iter().for_each(|order| self.see_announcement(order)),
            _ => {}
        }
        Ok(())
    }

    /// Holds, pins and pauses are not judged, as what ends one may have gone over HTTP.
    fn see_control(&mut self, event: ControlEvent) {
        match event {
            ControlEvent::Release(release) => self.see_release(*release),
            ControlEvent::Cancel { order } => self.see_cancel(&order),
            ControlEvent::Down { equipment: Equipment::Machine(machine), .. } => self.end_work(&machine),
            ControlEvent::TakeBack { machine, assignment } => {
                let held = self.machines.get(&machine).and_then(|it| it.holds.as_ref()).map(|(id, _)| id);
                if assignment.is_none_or(|meant| held == Some(&meant)) {
                    self.end_work(&machine);
                }
            }
            _ => {}
        }
    }

    fn see_cancel(&mut self, order: &Name) {
        let open = self.orders.get_mut(order).filter(|it| it.finished_at.or(it.cancelled_at).is_none());
        open.into_iter().for_each(|order| order.cancelled_at = Some(self.now));
    }

    fn see_release(&mut self, release: Release) {
        let product = self
            .plant
            .zip(release.product.as_ref())
            .and_then(|(plant, id)| Some(plant.products.get(id)?.routing.to_spec(plant)));
        let order = Order {
            release_at: release.release_at.map_or(self.now, |when| when.resolve(self.now).max(self.now)),
            due: release.due.map(|when| when.resolve(self.now)),
            pieces: release.pieces() as usize,
            operations: release.operations.or(product),
            finished_operations: 0,
            cancelled_at: None,
            finished_at: None,
        };
        self.orders.entry(release.order).or_insert(order);
    }

    fn see_machine_event(&mut self, name: Name, event: &MachineEvent) {
        let machine = self.machines.entry(name.clone()).or_default();
        let holds = |id: &Name| machine.holds.as_ref().is_some_and(|(held, _)| held == id);
        match event {
            MachineEvent::Ready => {
                self.times.down += machine.down_since.take().map_or(Span::ZERO, |since| self.now - since)
            }
            MachineEvent::Down { .. } => {
                self.measures.breakdowns += usize::from(machine.down_since.is_none());
                machine.down_since.get_or_insert(self.now);
                self.end_work(&name);
            }
            MachineEvent::Refused { assignment } if holds(assignment) => self.end_work(&name),
            MachineEvent::Finished { assignment, .. } => {
                if holds(assignment) {
                    self.end_work(&name);
                }
                let work =
                    self.meanings.get(assignment).filter(|(owner, _)| *owner == name).map(|(_, work)| work.clone());
                work.filter(|work| !self.running.contains_key(work)).into_iter().for_each(|work| self.see_finish(work));
            }
            _ => {}
        }
    }

    fn end_work(&mut self, machine: &Name) {
        let Some((id, since)) = self.machines.get_mut(machine).and_then(|machine| machine.holds.take()) else { return };
        self.times.busy += self.now - since;
        if let Some((_, work)) = self.meanings.get(&id).filter(|(_, work)| self.running.get(work) == Some(machine)) {
            self.running.remove(work);
        }
    }

    fn see_finish(&mut self, work: Work) {
        let name = work.0.clone();
        if !self.finished.insert(work) {
            return;
        }
        let Some(order) = self.orders.get_mut(&name) else { return };
        order.finished_operations += 1;
        if order.operations.as_ref().is_some_and(|all| all.len() * order.pieces == order.finished_operations) {
            order.finished_at = Some(self.now).filter(|_| order.cancelled_at.is_none());
        }
    }

    fn see_announcement(&mut self, name: Name) {
        if !self.announced.insert(name.clone()) {
            return;
        }
        match self.orders.get_mut(&name).filter(|order| order.finished_at.is_none()) {
            Some(order) if order.operations.is_none() => order.finished_at = Some(self.now),
            Some(_) => {
                self.broken("finished-early", format!("order `{name}` is announced finished, but has operations left"))
            }
            None => {}
        }
    }

    fn see_assignment(&mut self, name: Name, seen: Option<SeenAssignment>) {
        let held = self.machines.entry(name.clone()).or_default().holds.as_ref().map(|(id, _)| id.clone());
        let work = seen.as_ref().map(|seen| (seen.order.clone(), seen.operation.clone(), seen.piece.unwrap_or(1)));
        let meaning = work.map(|work| (name.clone(), work));
        match seen.as_ref().and_then(|seen| Some((&seen.assignment, self.meanings.get(&seen.assignment)?))) {
            // Assignments are published again after every connect.
            Some((_, known)) if Some(known) == meaning.as_ref() => return,
            Some((id, _)) => self.broken("id-reused", format!("assignment id `{id}` has named other work before")),
            None => {}
        }
        if let Some(held) = held {
            self.broken("taken-away", format!("`{name}` had not reported on `{held}` when its assignment changed"));
            self.end_work(&name);
        }
        let (Some(seen), Some((_, work))) = (seen, meaning) else { return };
        for (rule, message) in self.objections(&name, &work) {
            self.broken(rule, format!("`{name}` is given `{}` of `{}`, {message}", work.1, work.0));
        }
        self.measures.assignments += 1;
        self.meanings.insert(seen.assignment.clone(), (name.clone(), work.clone()));
        // An assignment that crosses its machine's `down` is void.
        if let Some(machine) = self.machines.get_mut(&name).filter(|machine| machine.down_since.is_none()) {
            machine.holds = Some((seen.assignment, self.now));
            self.running.insert(work, name);
        }
    }

    fn objections(&self, machine: &Name, work: &Work) -> Vec<(&'static str, String)> {
        let long_past =
            |instant: Option<Time>| instant.is_some_and(|instant| !self.is_timed || self.now - instant > TOLERANCE);
        let mut objections = Vec::new();
        let mut object = |holds: bool, rule, message: String| objections.extend(holds.then_some((rule, message)));
        object(
            long_past(self.machines.get(machine).and_then(|it| it.down_since)),
            "machine-down",
            "but is down".into(),
        );
        object(self.finished.contains(work), "done-twice", "which is finished".into());
        if let Some(other) = self.running.get(work) {
            object(true, "done-twice", format!("which `{other}` is running"));
        }
        let Some(order) = self.orders.get(&work.0) else { return objections };
        object(long_past(order.cancelled_at), "cancelled", "which was cancelled".into());
        let is_early = self.is_timed && order.release_at - self.now > TOLERANCE;
        object(is_early, "before-release", format!("which is not released until {}", order.release_at));
        let Some(operations) = &order.operations else { return objections };
        let Some(position) =
            operations.iter().position(|it| it.id == work.1).filter(|_| (1..=order.pieces).contains(&work.2))
        else {
            object(true, "unknown-operation", "which that order does not have".into());
            return objections;
        };
        object(!operations[position].on.contains_key(machine), "wrong-machine", "which it cannot do".into());
        let implied = position
            .checked_sub(1)
            .filter(|_| operations[position].after_start.is_empty())
            .map(|before| operations[before].id.clone());
        for before in operations[position].after.as_deref().unwrap_or(implied.as_slice()) {
            let is_open = !self.finished.contains(&(work.0.clone(), before.clone(), work.2));
            object(is_open, "precedence", format!("before `{before}` has finished"));
        }
        objections
    }

    pub fn report(mut self, plant: String) -> PlantReport {
        for machine in self.machines.values() {
            self.times.busy += machine.holds.as_ref().map_or(Span::ZERO, |&(_, since)| self.now - since);
            self.times.down += machine.down_since.map_or(Span::ZERO, |since| self.now - since);
        }
        self.times.machines = self.machines.len();
        let stay = |order: &Order| Stay {
            from: order.release_at,
            until: order.finished_at.or(order.cancelled_at).unwrap_or(self.now),
            finished: order.finished_at.is_some(),
            due: order.due,
        };
        let stays: Vec<Stay> = self.orders.values().map(stay).collect();
        let released_earlier = self.announced.iter().filter(|&order| !self.orders.contains_key(order)).count();
        let mut measures = Measures {
            released_orders: stays.len(),
            finished_orders: stays.iter().filter(|stay| stay.finished).count() + released_earlier,
            cancelled_orders: self.orders.values().filter(|order| order.cancelled_at.is_some()).count(),
            finished_operations: self.finished.len(),
            ..self.measures
        };
        if self.is_timed {
            measures.add_times(self.now - self.began, &stays, &self.times);
        }
        PlantReport { plant, broken_rules: self.broken_rules, remarks: self.remarks, measures }
    }
}
