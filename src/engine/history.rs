//! What machines and vehicles have lately spent their time on. It decides nothing.

use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::{Engine, FinishedOrder, Input, Record};
use crate::model::{MachineIx, Name, Time, VehicleIx};
use crate::process::{Availability, Errand, State};

/// For the whole plant, so that a large one needs no more memory than a small one.
pub(crate) const MOST_STRETCHES: usize = 5_000;
/// Reasons would be most of a snapshot, so only the latest stretches have theirs in it.
const STORED_REASONS: usize = 500;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Kind {
    Finished,
    Withdrawn,
    #[default]
    Running,
    Planned,
    Down,
    Closed,
}

/// A time that one machine or vehicle spends on one thing.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Stretch {
    pub kind: Kind,
    #[serde(skip)]
    pub holder: Name,
    #[serde(skip)]
    pub is_of_vehicle: bool,
    pub from: Time,
    pub until: Option<Time>,
    /// In milliseconds.
    pub setup: i64,
    /// Of the assignment or the stop.
    pub id: Option<Name>,
    pub order: Option<Name>,
    /// The operation, a stop's action, or the cause of a breakdown.
    pub what: Option<Name>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub piece: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quantity: Option<u32>,
    /// Of a batch: each lot's order and pieces.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub lots: Vec<(Name, u32)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub location: Option<Name>,
    #[serde(skip)]
    pub reason: Option<Arc<RawValue>>,
    #[serde(skip)]
    pub purpose: Option<&'static str>,
}

impl Stretch {
    pub fn of_errand(state: &State, vehicle: VehicleIx, errand: &Errand, from: Time) -> Stretch {
        let order = errand.load().and_then(|load| state.orders().get(&load.order));
        Stretch {
            holder: state.plant().vehicles[vehicle].id.clone(),
            is_of_vehicle: true,
            from,
            order: order.map(|order| order.terms.id.clone()),
            what: Some(errand.action.name().into()),
            location: Some(state.plant().layout.locations[errand.place.location].id.clone()),
            ..Stretch::default()
        }
    }

    fn of_breakdown(holder: &Name, availability: &Availability) -> Option<Stretch> {
        let Availability::Down { since, reason, .. } = availability else { return None };
        Some(Stretch {
            kind: Kind::Down,
            holder: holder.clone(),
            from: *since,
            what: reason.clone(),
            ..Stretch::default()
        })
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    /// Nothing that ended later is missing.
    pub complete_from: Time,
    /// In the order in which they ended. They are shared, so that a copy is cheap.
    pub ended: VecDeque<Arc<Stretch>>,
    /// Under way at each machine, and then at each vehicle.
    pub open: Vec<Option<Stretch>>,
    /// The latest, in the order in which they finished.
    pub finished_orders: VecDeque<Arc<FinishedOrder>>,
}

/// With its holder, whether that is a vehicle, and its reason.
type StoredStretch = (Name, bool, Arc<Stretch>, Option<Arc<RawValue>>);

/// As a snapshot has it.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct StoredHistory {
    complete_from: Time,
    ended: Vec<StoredStretch>,
    finished_orders: VecDeque<Arc<FinishedOrder>>,
}

impl History {
    pub(super) fn stored(&self) -> StoredHistory {
        let first_reasoned = self.ended.len().saturating_sub(STORED_REASONS);
        let ended = self.ended.iter().enumerate().map(|(position, it)| {
            (it.holder.clone(), it.is_of_vehicle, it.clone(), it.reason.clone().filter(|_| position >= first_reasoned))
        });
        let finished_orders = self.finished_orders.clone();
        StoredHistory { complete_from: self.complete_from, ended: ended.collect(), finished_orders }
    }

    pub(super) fn restore(&mut self, StoredHistory { complete_from, ended, finished_orders }: StoredHistory) {
        let whole = |(holder, is_of_vehicle, stretch, reason)| {
            Arc::new(Stretch { holder, is_of_vehicle, reason, ..Arc::unwrap_or_clone(stretch) })
        };
        self.ended = ended.into_iter().rev().take(MOST_STRETCHES).rev().map(whole).collect();
        (self.complete_from, self.finished_orders) = (complete_from, finished_orders);
    }

    /// Ends what was under way in this lane, unless that is still so.
    fn turn(&mut self, lane: usize, next: Option<Stretch>, now: Time, is_finished: impl FnOnce(&str) -> bool) {
        let Some(open) = self.open.get_mut(lane) else { return };
        if open.as_ref().zip(next.as_ref()).is_some_and(|(open, next)| open.id == next.id) {
            // A breakdown goes on under a new cause if an operator marks it.
            open.iter_mut().zip(next).for_each(|(open, next)| open.what = next.what);
            return;
        }
        let Some(ended) = std::mem::replace(open, next) else { return };
        let kind = match ended.id.as_deref().map(is_finished) {
            Some(true) => Kind::Finished,
            Some(false) => Kind::Withdrawn,
            None => ended.kind,
        };
        if self.ended.len() == MOST_STRETCHES {
            self.complete_from = self.ended.pop_front().and_then(|oldest| oldest.until).unwrap_or(now);
        }
        self.ended.push_back(Arc::new(Stretch { kind, until: Some(now), ..ended }));
    }
}

impl Engine {
    /// Takes what is under way from the state, for an engine or a plant that is new.
    pub(crate) fn open_history(&mut self) {
        let machines = (0..self.assignment_logs.len()).map(|machine| self.under_way_at(machine));
        let vehicles = (0..self.stop_logs.len()).map(|vehicle| self.under_way_with(vehicle));
        self.history.open = machines.chain(vehicles).collect();
    }

    /// Looks only at the machines and vehicles that the epoch is about.
    pub(crate) fn note_history(&mut self, record: &Record) {
        let mut may_concern_any = false;
        for input in &record.inputs {
            match input {
                Input::Machine { machine, .. } => self.follow_machine_named(machine),
                Input::Vehicle { vehicle, .. } => self.follow_vehicle_named(vehicle),
                Input::Order { .. } | Input::Plan(_) | Input::Routes(_) | Input::Delivered { .. } => {}
                Input::Rejected { .. } => {}
                _ => may_concern_any = true,
            }
        }
        record.assignments.iter().for_each(|assignment| self.follow_machine_named(&assignment.machine));
        record.routes.iter().for_each(|route| self.follow_vehicle_named(&route.vehicle));
        if may_concern_any {
            (0..self.assignment_logs.len()).for_each(|machine| self.follow_machine(machine));
            (0..self.stop_logs.len()).for_each(|vehicle| self.follow_vehicle(vehicle));
        }
    }

    fn follow_machine_named(&mut self, id: &str) {
        self.state.plant().machine_named(id).into_iter().for_each(|machine| self.follow_machine(machine));
    }

    fn follow_vehicle_named(&mut self, id: &str) {
        self.state.plant().vehicle_named(id).into_iter().for_each(|vehicle| self.follow_vehicle(vehicle));
    }

    pub(super) fn follow_machine(&mut self, machine: MachineIx) {
        let (next, log) = (self.under_way_at(machine), &mut self.assignment_logs[machine]);
        self.history.turn(machine, next, self.state.now(), |id| log.closed(id).is_some_and(|it| it.finished));
    }

    fn follow_vehicle(&mut self, vehicle: VehicleIx) {
        let (next, stop_log) = (self.under_way_with(vehicle), &mut self.stop_logs[vehicle]);
        let is_visited = |id: &str| stop_log.closed(id).is_some_and(|withdrawn| withdrawn.is_none());
        self.history.turn(self.assignment_logs.len() + vehicle, next, self.state.now(), is_visited);
    }

    fn under_way_at(&self, machine: MachineIx) -> Option<Stretch> {
        let (facts, holder) = (&self.state.stations()[machine].facts, &self.state.plant().machines[machine].id);
        let Some((assignment, run)) = self.assignment_logs[machine].assignment.as_ref().zip(facts.run) else {
            return Stretch::of_breakdown(holder, &facts.availability);
        };
        Some(Stretch {
            holder: holder.clone(),
            from: run.since,
            setup: run.effort.setup.0,
            id: Some(assignment.id.clone()),
            order: Some(assignment.order.clone()),
            what: Some(assignment.operation.clone()),
            piece: assignment.piece,
            quantity: Some(assignment.quantity),
            lots: assignment.lots.iter().map(|lot| (lot.order.clone(), lot.quantity)).collect(),
            reason: assignment.reason.clone(),
            ..Stretch::default()
        })
    }

    fn under_way_with(&self, vehicle: VehicleIx) -> Option<Stretch> {
        let facts = &self.state.vehicles()[vehicle];
        let Some(stop) = facts.route.first().filter(|_| facts.released_stops > 0) else {
            let down = Stretch::of_breakdown(&self.state.plant().vehicles[vehicle].id, &facts.availability)?;
            return Some(Stretch { is_of_vehicle: true, ..down });
        };
        let stretch = Stretch::of_errand(&self.state, vehicle, &stop.errand, facts.since);
        Some(Stretch { id: stop.id.clone(), purpose: Some(facts.purpose.words()), ..stretch })
    }
}
