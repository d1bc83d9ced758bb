//! The generalised state: every order and machine at one instant.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::control::Overrides;
use super::haulage::Haulage;
use super::measures::Totals;
use super::network::{NetworkImage, NetworkState};
use super::order_book::OrderBook;
use super::station::StationFacts;
use super::watch::Timer;
use super::{Order, OrderNo, Outage, Stage, Station, TaskRef, TaskView};
use crate::model::{Amount, Machine, MachineIx, Name, Plant, ResourceIx, Span, Time};

#[derive(Clone, Debug)]
pub(crate) struct State {
    pub(super) plant: Arc<Plant>,
    pub(super) now: Time,
    pub(super) orders: OrderBook,
    pub(super) next_order: OrderNo,
    pub(super) stations: Vec<Station>,
    pub(super) network_state: Option<Box<NetworkState>>,
    pub(super) haulage: Haulage,
    pub(super) totals: Totals,
    pub(super) is_paused: bool,
    pub(super) outages: BTreeMap<ResourceIx, Outage>,
    /// It stands for a plan, not for the plant.
    pub(super) is_foreseen: bool,

    // Derived from the above, and the same however the state was reached.
    pub(super) numbers: BTreeMap<Name, OrderNo>,
    pub(super) deadlines: BTreeSet<(Time, OrderNo)>,
    pub(super) timers: BTreeSet<(Time, Timer)>,
    pub(super) overrides: Overrides,
    pub(super) open_alternatives: usize,
    pub(super) in_use: Vec<Amount>,
    pub(super) has_hours: bool,
    pub(super) orders_with_overlaps: usize,
    pub(super) unstarted_tasks: usize,
    pub(super) unstarted_work: Span,

    // Empty between epochs.
    pub(super) touched: BTreeSet<MachineIx>,
    pub(super) stranded: Vec<TaskRef>,
    pub(super) notices: Vec<Notice>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum OrderState {
    Finished,
    Cancelled,
    AtRisk,
}

/// Something that a transition brought about and the outside should hear of.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Notice {
    Progress { order: Name, state: OrderState },
    AlarmChanged,
}

impl State {
    pub fn new(plant: Arc<Plant>, now: Time) -> State {
        let station = |machine: &Machine| Station {
            facts: StationFacts { family: machine.first_family.clone(), joined: now, ..StationFacts::default() },
            hours: machine.hours.clone(),
            ..Station::default()
        };
        State {
            stations: plant.machines.iter().map(station).collect(),
            network_state: NetworkState::restore(&plant, &NetworkImage::default()).map(Box::new),
            in_use: vec![Amount::ZERO; plant.resources.len()],
            has_hours: plant.machines.iter().any(|machine| machine.hours.is_some()),
            orders_with_overlaps: 0,
            haulage: Haulage::new(&plant, now),
            plant,
            now,
            orders: OrderBook::default(),
            next_order: 1,
            totals: Totals::from(now),
            is_paused: false,
            outages: BTreeMap::new(),
            overrides: Overrides::default(),
            is_foreseen: false,
            numbers: BTreeMap::new(),
            deadlines: BTreeSet::new(),
            timers: BTreeSet::new(),
            open_alternatives: 0,
            unstarted_tasks: 0,
            unstarted_work: Span::ZERO,
            touched: BTreeSet::new(),
            stranded: Vec::new(),
            notices: Vec::new(),
        }
    }

    pub fn plant(&self) -> &Arc<Plant> {
        &self.plant
    }

    pub fn now(&self) -> Time {
        self.now
    }

    pub fn stations(&self) -> &[Station] {
        &self.stations
    }

    pub fn orders(&self) -> &OrderBook {
        &self.orders
    }

    /// The number that the next order will get.
    pub fn next_order(&self) -> OrderNo {
        self.next_order
    }

    pub fn order_named(&self, id: &str) -> Option<(OrderNo, &Order)> {
        let number = *self.numbers.get(id)?;
        Some((number, self.orders.get(&number)?))
    }

    pub fn task(&self, at: TaskRef) -> Option<TaskView<'_>> {
        self.orders.get(&at.order)?.view(at)
    }

    /// The task that a message means by an order, an operation and a piece counted from 1.
    pub fn task_named(&self, order: &str, operation: &str, piece: Option<usize>) -> Option<TaskView<'_>> {
        let (number, order) = self.order_named(order)?;
        let first = piece.unwrap_or(1).checked_sub(1)?.checked_mul(order.routing.steps.len())?;
        order.view(TaskRef { order: number, index: first.checked_add(order.routing.position(operation)?)? })
    }

    pub fn open_alternatives(&self) -> usize {
        self.open_alternatives
    }

    pub fn unstarted_tasks(&self) -> usize {
        self.unstarted_tasks
    }

    /// Whether hours, blocking, shared resources or overlaps have a say. Without them, none costs any time.
    pub fn is_constrained(&self) -> bool {
        self.has_hours || self.plant.has_blocking || !self.in_use.is_empty() || self.orders_with_overlaps > 0
    }

    pub fn has_open_deadlines(&self) -> bool {
        !self.deadlines.is_empty()
    }

    /// How long the tightest deadline can wait, as far as its own order goes.
    pub fn least_reserve(&self) -> Option<Span> {
        let latest_starts = self.stations.iter().filter_map(|station| Some(station.urgent.first()?.0));
        Some(latest_starts.fold(self.deadlines.first()?.0, Time::min) - self.now)
    }

    /// The mean duration of the unstarted tasks: the scale on which the criterion compares times.
    pub fn typical_duration(&self) -> Span {
        Span((self.unstarted_work.0 / self.unstarted_tasks.max(1) as i64).max(1))
    }

    pub fn mean_load(&self) -> Span {
        Span((self.unstarted_work.0 / self.stations.len().max(1) as i64).max(1))
    }

    /// When a ready or coming task can start at the earliest, as far as its own order goes.
    pub fn arrival(&self, task: TaskView<'_>) -> Option<Time> {
        match task.task.stage {
            Stage::Ready(_) => Some(self.now),
            Stage::Coming(_) => {
                let ends = task.predecessors().filter_map(|before| match before.task.stage {
                    Stage::Running(machine) => Some(self.stations[machine].facts.run?.expected_end(self.now)),
                    _ => None,
                });
                Some(ends.max().unwrap_or(task.order.terms.release_at))
            }
            _ => None,
        }
    }

    pub fn is_goal(&self) -> bool {
        self.orders.is_empty() && !self.is_non_admissible()
    }

    /// Whether a deadline has been missed. A search stops there; a live plant goes on.
    pub fn is_non_admissible(&self) -> bool {
        self.totals.missed_deadlines > 0 || self.deadlines.first().is_some_and(|&(deadline, _)| deadline < self.now)
    }

    /// The machines whose choices may have changed since they were last taken.
    pub fn touched(&self) -> &BTreeSet<MachineIx> {
        &self.touched
    }

    pub fn take_touched(&mut self) -> BTreeSet<MachineIx> {
        std::mem::take(&mut self.touched)
    }

    pub fn touch_all(&mut self) {
        self.touched.extend(0..self.stations.len());
        (self.haulage.agenda.all_sites, self.haulage.agenda.vehicles) = (true, true);
    }

    pub fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.notices)
    }
}
