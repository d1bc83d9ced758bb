//! The generalised state: every order and machine at one instant.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::constraints::Constraints;
use super::control::Overrides;
use super::haulage::Haulage;
use super::measures::Totals;
use super::network::{NetworkImage, NetworkState};
use super::order_book::OrderBook;
use super::station::StationFacts;
use super::waiting::Waiting;
use super::watch::Timer;
use super::{Availability, Order, OrderNo, Stage, Station, TaskRef, TaskView};
use crate::model::{Machine, MachineIx, Name, Plant, Span, Time};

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
    pub(super) constraints: Constraints,
    /// It stands for a plan, not for the plant.
    pub(super) is_foreseen: bool,
    /// In a sampled future, the seed of its durations.
    pub(super) sample: Option<u64>,
    /// The share of the pieces that a sampled run scraps.
    pub(super) sampled_scrap: f64,

    // Derived from the above, and the same however the state was reached.
    pub(super) numbers: BTreeMap<Name, OrderNo>,
    pub(super) deadlines: BTreeSet<(Time, OrderNo)>,
    pub(super) timers: BTreeSet<(Time, Timer)>,
    pub(super) overrides: Overrides,
    pub(super) open_alternatives: usize,
    pub(super) unstarted_tasks: usize,
    pub(super) unstarted_work: Span,

    pub(super) waiting: Waiting,

    // Empty between epochs.
    pub(super) stranded: Vec<TaskRef>,
    pub(super) notices: Vec<Notice>,
    /// The orders that have finished since the engine last asked.
    pub(super) finished: Vec<Arc<Order>>,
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
    Progress { order: Name, state: OrderState, counts: Option<super::Yield> },
    AlarmChanged,
}

impl State {
    pub fn new(plant: Arc<Plant>, now: Time) -> State {
        let station = |machine: &Machine| Station {
            facts: StationFacts {
                availability: if machine.is_manual { Availability::Up } else { Availability::Unheard },
                family: machine.first_family.clone(),
                joined: now,
                ..StationFacts::default()
            },

            ..Station::default()
        };
        let mut state = State {
            stations: plant.machines.iter().map(station).collect(),
            network_state: NetworkState::restore(&plant, &NetworkImage::default()).map(Box::new),
            waiting: Waiting::new(&plant),
            haulage: Haulage::new(&plant, now),
            plant,
            now,
            orders: OrderBook::default(),
            next_order: 1,
            totals: Totals::from(now),
            is_paused: false,
            constraints: Constraints::default(),
            overrides: Overrides::default(),
            is_foreseen: false,
            sample: None,
            sampled_scrap: 0.0,
            numbers: BTreeMap::new(),
            deadlines: BTreeSet::new(),
            timers: BTreeSet::new(),
            open_alternatives: 0,
            unstarted_tasks: 0,
            unstarted_work: Span::ZERO,

            stranded: Vec::new(),
            notices: Vec::new(),
            finished: Vec::new(),
        };
        Constraints::restored(&mut state);
        state.plant.clone().manual_machines.iter().for_each(|&machine| state.review_timer(machine));
        state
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
        let lot = piece.unwrap_or(1).checked_sub(1).filter(|&lot| lot < order.lots())?;
        order.view_of(number, lot, order.routing.position(operation)?)
    }

    pub fn open_alternatives(&self) -> usize {
        self.open_alternatives
    }

    pub fn unstarted_tasks(&self) -> usize {
        self.unstarted_tasks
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

    /// When a ready or coming task can start at the earliest, as far as its own order goes. None if it comes from a
    /// machine with an alarm.
    pub fn arrival(&self, task: TaskView<'_>) -> Option<Time> {
        match task.task.stage {
            Stage::Ready(_) => Some(self.now),
            Stage::Coming(_) => task
                .predecessors()
                .filter(|it| it.task.stage.is_under_way())
                .try_fold(task.release_at(), |arrival, before| Some(arrival.max(self.expected_end(before)?))),
            _ => None,
        }
    }

    /// Of a task that is under way, if that can be counted on.
    pub fn expected_end(&self, task: TaskView<'_>) -> Option<Time> {
        match task.task.stage {
            Stage::Running(machine) => self.end_of_run(machine),
            Stage::Away(until) => Some(until).filter(|&until| until > self.now),
            _ => None,
        }
    }

    /// When its work is expected to end. None if it has none, or is silent or overrun.
    pub fn end_of_run(&self, machine: MachineIx) -> Option<Time> {
        let facts = &self.stations[machine].facts;
        Some(facts.run.filter(|_| facts.alarm.is_none())?.expected_end(self.now))
    }

    pub fn is_goal(&self) -> bool {
        self.orders.is_empty() && !self.is_non_admissible()
    }

    /// Whether a deadline has been missed. A search stops there; a live plant goes on.
    pub fn is_non_admissible(&self) -> bool {
        self.totals.missed_deadlines > 0 || self.deadlines.first().is_some_and(|&(deadline, _)| deadline < self.now)
    }

    pub fn take_finished_orders(&mut self) -> Vec<Arc<Order>> {
        std::mem::take(&mut self.finished)
    }

    pub fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.notices)
    }
}
