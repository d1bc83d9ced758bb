//! An open order and its tasks. A task is one operation of one piece.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::model::{
    Alternative, Amount, Interval, LocationIx, MachineIx, Name, Plant, Rejection, Release, Routing, Shipment, Span,
    Step, Time,
};

/// What priority 0 counts as, since the criterion divides by it.
const LEAST_PRIORITY: f64 = 1e-3;

/// Orders are numbered as they arrive, and a number is never used again.
pub(crate) type OrderNo = u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(from = "(OrderNo, usize)", into = "(OrderNo, usize)")]
pub(crate) struct TaskRef {
    pub order: OrderNo,
    /// Counts through the first piece's steps, then the second's, and so on.
    pub index: usize,
}

impl From<(OrderNo, usize)> for TaskRef {
    fn from((order, index): (OrderNo, usize)) -> TaskRef {
        TaskRef { order, index }
    }
}

impl From<TaskRef> for (OrderNo, usize) {
    fn from(task: TaskRef) -> (OrderNo, usize) {
        (task.order, task.index)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Stage {
    /// A predecessor has not started, a part has yet to be brought, or its order is held.
    Blocked,
    /// Expected to be ready then: only the order's release or running work stands in its way.
    Coming(Time),
    /// Since then.
    Ready(Time),
    /// The stations say where in an image, as positions change with the plant file.
    Running(#[serde(skip)] MachineIx),
    /// Its machine broke down in this epoch, and recovery is still to come.
    Stranded,
    Done,
    /// Its order was cancelled.
    Dropped,
}

impl Stage {
    pub fn is_unstarted(self) -> bool {
        matches!(self, Stage::Blocked | Stage::Coming(_) | Stage::Ready(_) | Stage::Stranded)
    }

    pub fn is_open(self) -> bool {
        !matches!(self, Stage::Done | Stage::Dropped)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Task {
    pub stage: Stage,
    /// The share of the work that interrupted runs have left behind.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub done: f64,
    /// Where its parts are sent, if it has any. The loads say so in an image.
    #[serde(skip)]
    pub site: Option<LocationIx>,
}

fn is_zero(share: &f64) -> bool {
    *share == 0.0
}

#[derive(Clone, Debug)]
pub(crate) struct Order {
    pub terms: Terms,
    /// A pinned step has only its one machine here.
    pub routing: Arc<Routing>,
    /// The routing that it was released with, while any step is pinned.
    pub(super) unpinned: Option<Arc<Routing>>,
    pub tasks: Vec<Task>,
    pub(super) open_tasks: usize,
    /// Until the state has turned it into loads.
    pub(super) shipment: Option<Box<Shipment>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Terms {
    pub id: Name,
    pub release_at: Time,
    pub due: Option<Time>,
    pub deadline: Option<Time>,
    pub priority: f64,
    pub at_risk: bool,
    pub cancelled: bool,
    /// What a vehicle has to have room for.
    #[serde(default = "one_unit", skip_serializing_if = "is_one_unit")]
    pub load: Amount,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub held: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub expedited: bool,
    /// The machine of each pinned operation.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub pins: BTreeMap<Name, Name>,
}

fn one_unit() -> Amount {
    Amount::ONE
}

fn is_one_unit(load: &Amount) -> bool {
    *load == Amount::ONE
}

impl Order {
    pub fn build(plant: &Plant, release: &Release, now: Time) -> Result<Order, Rejection> {
        let (routing, shipment) = release.work(plant)?;
        let open_tasks = routing.steps.len() * release.pieces();
        let terms = Terms {
            id: release.order.clone(),
            release_at: release.release_at.map_or(now, |when| when.resolve(now).max(now)),
            due: release.due.map(|when| when.resolve(now)),
            deadline: release.deadline.map(|when| when.resolve(now)),
            priority: release.priority.unwrap_or(1.0).max(LEAST_PRIORITY),
            at_risk: false,
            cancelled: false,
            load: shipment.as_ref().map_or(Amount::ONE, |shipment| shipment.size),
            held: false,
            expedited: false,
            pins: BTreeMap::new(),
        };
        let tasks = vec![Task { stage: Stage::Blocked, done: 0.0, site: None }; open_tasks];
        Ok(Order { terms, routing, unpinned: None, tasks, open_tasks, shipment: shipment.map(Box::new) })
    }

    pub fn quantity(&self) -> usize {
        self.tasks.len().checked_div(self.routing.steps.len()).unwrap_or(1)
    }

    pub fn is_delivery(&self) -> bool {
        self.tasks.is_empty()
    }

    pub fn open_tasks(&self) -> usize {
        self.open_tasks
    }

    /// What the order counts towards the limit on open work.
    pub fn alternatives(&self) -> usize {
        self.released_routing().alternatives() * self.quantity()
    }

    pub fn view(&self, at: TaskRef) -> Option<TaskView<'_>> {
        let task = *self.tasks.get(at.index)?;
        Some(TaskView { at, order: self, step: &self.routing.steps[at.index % self.routing.steps.len()], task })
    }

    pub fn views(&self, number: OrderNo) -> impl Iterator<Item = TaskView<'_>> {
        (0..self.tasks.len()).filter_map(move |index| self.view(TaskRef { order: number, index }))
    }
}

/// A task with all that is known of it.
#[derive(Clone, Copy)]
pub(crate) struct TaskView<'a> {
    pub at: TaskRef,
    pub order: &'a Order,
    pub step: &'a Step,
    pub task: Task,
}

impl<'a> TaskView<'a> {
    /// Counted from 1, and only in orders of several pieces.
    pub fn piece(&self) -> Option<usize> {
        (self.order.quantity() > 1).then(|| self.at.index / self.order.routing.steps.len() + 1)
    }

    pub fn predecessors(self) -> impl Iterator<Item = TaskView<'a>> {
        self.of_same_piece(&self.step.predecessors)
    }

    pub fn successors(self) -> impl Iterator<Item = TaskView<'a>> {
        self.of_same_piece(&self.step.successors)
    }

    pub fn leaders(self) -> impl Iterator<Item = TaskView<'a>> {
        self.of_same_piece(&self.step.leaders)
    }

    pub fn followers(self) -> impl Iterator<Item = TaskView<'a>> {
        self.of_same_piece(&self.step.followers)
    }

    fn of_same_piece(self, steps: &'a [usize]) -> impl Iterator<Item = TaskView<'a>> {
        let first = self.at.index - self.at.index % self.order.routing.steps.len();
        steps.iter().filter_map(move |step| self.order.view(TaskRef { index: first + step, ..self.at }))
    }

    /// Whether its parts go where this way would do it.
    pub fn is_sent_to(&self, way: &Alternative) -> bool {
        self.task.site.is_none() || self.task.site == way.location
    }

    /// The ways that are open to it at its site.
    pub fn ways(self) -> impl Iterator<Item = &'a Alternative> {
        self.step.alternatives.iter().filter(move |way| self.is_sent_to(way))
    }

    /// Scales a whole operation's time to what is left of this task.
    pub fn remaining(&self, whole: Span) -> Span {
        if self.task.done == 0.0 { whole } else { whole.scaled(1.0 - self.task.done) }
    }

    /// What is left of it on one of its machines.
    pub fn work(&self, way: &Alternative) -> Interval {
        Interval { low: self.remaining(way.duration.low), high: self.remaining(way.duration.high) }
    }

    pub fn expected_work(&self, way: &Alternative) -> Span {
        self.work(way).midpoint()
    }

    pub fn fastest(&self) -> Span {
        self.remaining(self.step.fastest)
    }

    /// The last instant to finish at which the order can still keep its deadline.
    pub fn latest_finish(&self) -> Option<Time> {
        Some(self.order.terms.deadline? - self.step.tail)
    }

    pub fn latest_start(&self) -> Option<Time> {
        Some(self.latest_finish()? - self.fastest())
    }

    /// As in `turn of A` or `turn of A (piece 2)`.
    pub fn label(&self) -> String {
        let piece = self.piece().map(|piece| format!(" (piece {piece})")).unwrap_or_default();
        format!("{} of {}{piece}", self.step.id, self.order.terms.id)
    }
}
