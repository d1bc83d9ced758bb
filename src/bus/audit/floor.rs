//! What a log has shown of one plant so far, and the rules that each message must keep.

use std::collections::{BTreeMap, BTreeSet};

use jiff::tz::TimeZone;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::measures::{MachineTimes, Measures, Stay};
use super::order::Order;
use super::{Finding, PlantReport};
use crate::Plant;
use crate::bus::Topic;
use crate::formats::events::{self, Fields};
use crate::formats::traffic::Line;
use crate::model::{
    Comeback, ControlEvent, Counts, Equipment, MachineEvent, Name, OperationSpec, OrderEvent, Rejection, Release,
    SeenAssignment, Span, Time, Update, WorkName,
};

/// A message may cross the one that makes it wrong, and the recorder's clock is not the dispatcher's.
const TOLERANCE: Span = Span(500);

const PARTLY_GOOD: &str = "a `finished` may have left pieces to do, or scrapped some";

/// An order, an operation and a lot.
type Work = (Name, Name, usize);

#[derive(Default)]
struct Machine {
    holds: Option<(Name, Time)>,
    down_since: Option<Time>,
    /// What the floor says it has begun, until the next assignment shows whether that was taken.
    departure: Option<WorkName>,
    /// Only a manual machine has any. One counts as given out when the machine reports on it.
    suggestions: BTreeMap<Name, (SeenAssignment, Quantities)>,
    is_manual: bool,
}

/// The pieces of an assignment, or of one of its lots.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Quantities {
    quantity: Option<u32>,
    lots: Vec<Quantities>,
}

pub(super) struct Floor<'a> {
    plant: Option<&'a Plant>,
    is_timed: bool,
    began: Time,
    now: Time,
    line: usize,
    machines: BTreeMap<Name, Machine>,
    orders: BTreeMap<Name, Order>,
    meanings: BTreeMap<Name, (Name, Vec<Work>)>,
    running: BTreeMap<Work, Name>,
    finished: BTreeSet<Work>,
    announced: BTreeSet<Name>,
    /// Orders whose work left is not known, and machines whose work centre is not. Each is remarked on once.
    uncounted: BTreeSet<Name>,
    unplaced: BTreeSet<Name>,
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
            uncounted: BTreeSet::new(),
            unplaced: BTreeSet::new(),
            event_ids: BTreeSet::new(),
            times: MachineTimes { machines: 0, busy: Span::ZERO, down: Span::ZERO },
            measures: Measures::default(),
            broken_rules: Vec::new(),
            remarks: Vec::new(),
        }
    }

    pub fn see(&mut self, topic: &Topic<'_>, line: &Line) {
        (self.now, self.line) = (line.at, line.number);
        if matches!(topic, Topic::Receipts | Topic::Forecasts | Topic::Alarms | Topic::Status) {
            return;
        }
        let events = events::split(line.payload.as_bytes()).unwrap_or_else(|rejection| {
            self.remark(rejection);
            Vec::new()
        });
        for event in events {
            if let Err(rejection) = self.see_event(topic, line, event) {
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

    fn see_event(&mut self, topic: &Topic<'_>, line: &Line, event: &RawValue) -> Result<(), Rejection> {
        let zone = self.plant.map_or(Some(TimeZone::UTC), |plant| plant.zone.clone());
        let fields = Fields::of(event)?.in_zone(zone.as_ref());
        if fields.id()?.is_some_and(|id| !self.event_ids.insert((line.topic.clone(), id))) {
            return Ok(());
        }
        match topic {
            Topic::Orders => match fields.order_event()? {
                OrderEvent::Release(release) => self.see_release(*release),
                OrderEvent::Cancel { order } => self.see_cancel(&order),
                OrderEvent::Update(update) => self.see_update(&update),
                OrderEvent::Finished(comeback) => self.see_comeback(&comeback),
            },
            Topic::Control => self.see_control(fields.control_event()?),
            Topic::MachineEvents(machine) => self.see_machine_event(machine.as_ref().into(), &fields.machine_event()?),
            Topic::MachineAssignment(machine) => {
                let quantities = serde_json::from_str(event.get()).unwrap_or_default();
                match (Name::from(machine.as_ref()), fields.assignment()?) {
                    (name, Some(seen)) if seen.is_suggested => self.see_suggestion(name, seen, quantities),
                    (name, seen) => self.see_assignment(name, seen, &quantities),
                }
            }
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
            ControlEvent::Update(update) => self.see_update(&update),
            ControlEvent::Finished(comeback) => self.see_comeback(&comeback),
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
        if self.orders.contains_key(&release.order) {
            return;
        }
        if !release.done.is_empty() {
            self.lose_count(&release.order, "it was released with work done");
        }
        self.orders.insert(release.order.clone(), Order::new(release, self.plant, self.now));
    }

    /// The log does not show whether an update applied, so of two releases the earlier counts.
    fn see_update(&mut self, update: &Update) {
        if update.quantity.is_some() || update.operations.is_some() || !update.done.is_empty() {
            self.lose_count(&update.order, "an `update` has changed its work");
        }
        let (now, Some(order)) = (self.now, self.orders.get_mut(&update.order)) else { return };
        order.due = update.due.map_or(order.due, |due| due.map(|when| when.resolve(now)));
        order.release_at =
            update.release_at.map_or(order.release_at, |it| it.resolve(now).max(now).min(order.release_at));
    }

    fn see_comeback(&mut self, Comeback { work, counts }: &Comeback) {
        if counts.scrap.max(counts.rework) > Some(0) {
            self.lose_count(&work.order, PARTLY_GOOD);
        }
    }

    /// From here on, the log does not show which of the order's work is left.
    fn lose_count(&mut self, order: &Name, cause: &str) {
        if self.uncounted.insert(order.clone()) {
            self.not_judged(format!("the routing of order `{order}` is not judged from here on, as {cause}"));
        }
    }

    fn not_judged(&mut self, message: String) {
        self.remarks.push(Finding { line: self.line, rule: "not-judged", message });
    }

    fn pieces_of(&self, (order, _, lot): &Work) -> Option<u32> {
        self.orders.get(order)?.pieces_of(*lot)
    }

    fn see_counts(&mut self, works: &[Work], counts: &Counts) {
        let pieces = works.iter().try_fold(0_u32, |sum, work| sum.checked_add(self.pieces_of(work)?));
        if counts.are_given() && (pieces.is_none() || counts.good != pieces) {
            works.iter().for_each(|work| self.lose_count(&work.0, PARTLY_GOOD));
        }
    }

    fn see_suggestion(&mut self, name: Name, seen: SeenAssignment, quantities: Quantities) {
        let machine = self.machines.entry(name.clone()).or_default();
        machine.is_manual = true;
        machine.suggestions.insert(seen.assignment.clone(), (seen, quantities));
        self.see_assignment(name, None, &Quantities::default());
    }

    fn see_machine_event(&mut self, name: Name, event: &MachineEvent) {
        if let MachineEvent::Started { assignment } | MachineEvent::Finished { assignment, .. } = event
            && let Some((seen, quantities)) =
                self.machines.get_mut(&name).and_then(|it| it.suggestions.remove(assignment))
        {
            self.see_assignment(name.clone(), Some(seen), &quantities);
        }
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
            MachineEvent::Departed(work) => machine.departure = Some(work.clone()),
            MachineEvent::Finished { assignment, counts, lots } => {
                if holds(assignment) {
                    self.end_work(&name);
                }
                let meaning = self.meanings.get(assignment).filter(|(owner, _)| *owner == name);
                let works = meaning.map(|(_, works)| works.clone()).unwrap_or_default();
                self.see_counts(&works, counts);
                for lot in lots {
                    let is_meant = |work: &&Work| {
                        work.0 == lot.order
                            && lot.operation.as_ref().is_none_or(|id| *id == work.1)
                            && lot.piece.is_none_or(|piece| piece == work.2)
                    };
                    self.see_counts(&Vec::from_iter(works.iter().filter(is_meant).cloned()), &lot.counts);
                }
                works.into_iter().for_each(|work| self.see_finish(work));
            }
            _ => {}
        }
    }

    fn end_work(&mut self, machine: &Name) {
        let Some((id, since)) = self.machines.get_mut(machine).and_then(|machine| machine.holds.take()) else { return };
        self.times.busy += self.now - since;
        for work in self.meanings.get(&id).into_iter().flat_map(|(_, works)| works) {
            if self.running.get(work) == Some(machine) {
                self.running.remove(work);
            }
        }
    }

    fn see_finish(&mut self, work: Work) {
        let name = work.0.clone();
        if self.running.contains_key(&work) || !self.finished.insert(work) {
            return;
        }
        let Some(order) = self.orders.get_mut(&name) else { return };
        order.finished_operations += 1;
        if order.has_work_left() == Some(false) && !order.has_waits() && !self.uncounted.contains(&name) {
            order.finished_at = Some(self.now).filter(|_| order.cancelled_at.is_none());
        }
    }

    fn see_announcement(&mut self, name: Name) {
        if !self.announced.insert(name.clone()) {
            return;
        }
        match self.orders.get_mut(&name).filter(|order| order.finished_at.is_none()) {
            Some(order) if order.has_work_left() != Some(true) || self.uncounted.contains(&name) => {
                order.finished_at = Some(self.now);
            }
            Some(_) => {
                self.broken("finished-early", format!("order `{name}` is announced finished, but has operations left"))
            }
            None => {}
        }
    }

    fn see_assignment(&mut self, name: Name, seen: Option<SeenAssignment>, quantities: &Quantities) {
        let meaning = (name.clone(), seen.as_ref().map(works_of).unwrap_or_default());
        match seen.as_ref().and_then(|seen| Some((&seen.assignment, self.meanings.get(&seen.assignment)?))) {
            // Assignments are published again after every connect, and when their people change.
            Some((_, known)) if *known == meaning => return,
            Some((id, _)) => self.broken("id-reused", format!("assignment id `{id}` has named other work before")),
            None => {}
        }
        let (machine, works) = (self.machines.entry(name.clone()).or_default(), meaning.1);
        let (held, departure) = (machine.holds.as_ref().map(|(id, _)| id.clone()), machine.departure.take());
        let is_floors =
            departure.is_some_and(|it| works.iter().any(|work| work.0 == it.order && work.1 == it.operation));
        let is_manual = machine.is_manual;
        if let Some(held) = held {
            if is_manual {
                let unreported = self.meanings.get(&held).map(|(_, works)| works.clone()).unwrap_or_default();
                unreported.iter().for_each(|work| self.lose_count(&work.0, "a terminal's events are not on the bus"));
            } else if !is_floors {
                self.broken("taken-away", format!("`{name}` had not reported on `{held}` when its assignment changed"));
            }
            self.end_work(&name);
        }
        let Some(seen) = seen else { return };
        for (position, work) in works.iter().enumerate() {
            let (given, whole) = (quantities.lots.get(position).unwrap_or(quantities).quantity, self.pieces_of(work));
            // A lot of unknown size may be larger than a batch machine, and the floor may have begun a part of one.
            if whole.map_or(is_floors || !seen.lots.is_empty(), |whole| given.is_some_and(|given| given < whole)) {
                self.lose_count(&work.0, "a run may have only a part of its lot");
            }
            if !is_floors {
                self.judge(&name, work);
            }
        }
        self.measures.assignments += 1;
        self.meanings.insert(seen.assignment.clone(), (name.clone(), works.clone()));
        // An assignment that crosses its machine's `down` is void.
        if let Some(machine) = self.machines.get_mut(&name).filter(|machine| is_floors || machine.down_since.is_none())
        {
            machine.holds = Some((seen.assignment, self.now));
            self.running.extend(works.into_iter().map(|work| (work, name.clone())));
        }
    }

    fn judge(&mut self, machine: &Name, work: &Work) {
        for (rule, message) in self.objections(machine, work) {
            self.broken(rule, format!("`{machine}` is given `{}` of `{}`, {message}", work.1, work.0));
        }
        let operation = self.orders.get(&work.0).and_then(|order| order.operation(&work.1));
        if operation.is_some_and(|it| self.can_do(machine, it).is_none()) && self.unplaced.insert(machine.clone()) {
            self.not_judged(format!(
                "only `--plant` can tell whether `{machine}` is in the work centres that it works for"
            ));
        }
    }

    /// None if the operation may name the machine's work centre, which only the plant tells.
    fn can_do(&self, machine: &Name, operation: &OperationSpec) -> Option<bool> {
        if operation.on.contains_key(machine) {
            return Some(true);
        }
        let Some(plant) = self.plant else {
            return operation.on.keys().all(|id| self.machines.contains_key(id)).then_some(false);
        };
        let mut members = operation.on.keys().filter_map(|id| plant.work_centres.get(id)).flatten();
        Some(members.any(|&member| plant.machines[member].id == *machine))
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
        let is_counted = !self.uncounted.contains(&work.0);
        object(is_counted && self.finished.contains(work), "done-twice", "which is finished".into());
        // What a machine had before a departure may be given out before its own topic changes.
        let keeps_it = |other: &&Name| self.machines.get(*other).is_none_or(|it| it.departure.is_none());
        if let Some(other) = self.running.get(work).filter(keeps_it) {
            object(true, "done-twice", format!("which `{other}` is running"));
        }
        let Some(order) = self.orders.get(&work.0) else { return objections };
        object(long_past(order.cancelled_at), "cancelled", "which was cancelled".into());
        let is_early = self.is_timed && order.release_at - self.now > TOLERANCE;
        object(is_early, "before-release", format!("which is not released until {}", order.release_at));
        if order.operations.is_none() || !is_counted {
            return objections;
        }
        let Some(operation) = order.operation(&work.1).filter(|_| order.pieces_of(work.2).is_some()) else {
            object(true, "unknown-operation", "which that order does not have".into());
            return objections;
        };
        object(self.can_do(machine, operation) == Some(false), "wrong-machine", "which it cannot do".into());
        for before in order.work_before(&work.1) {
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

fn works_of(seen: &SeenAssignment) -> Vec<Work> {
    match seen.lots.is_empty() {
        true => vec![(seen.order.clone(), seen.operation.clone(), seen.piece.unwrap_or(1))],
        false => {
            seen.lots.iter().map(|lot| (lot.order.clone(), lot.operation.clone(), lot.piece.unwrap_or(1))).collect()
        }
    }
}
