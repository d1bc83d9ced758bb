//! An open order, its lots and their tasks.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::task::Task;
use super::{Stage, TaskRef, TaskView};
use crate::model::{Amount, Code, LotSize, Name, Plant, Rejection, Release, Routing, Shipment, Span, Time, is_default};

/// What priority 0 counts as, since the criterion divides by it.
pub(crate) const LEAST_PRIORITY: f64 = 1e-3;

/// Orders are numbered as they arrive, and a number is never used again.
pub(crate) type OrderNo = u64;

#[derive(Clone, Debug)]
pub(crate) struct Order {
    pub terms: Terms,
    /// A pinned step has only its one machine here.
    pub routing: Arc<Routing>,
    /// The routing that it was released with, while any step is pinned.
    pub(super) unpinned: Option<Arc<Routing>>,
    pub tasks: Vec<Task>,
    /// The pieces that each lot began with.
    pub(super) lot_sizes: Vec<u32>,
    /// The index of the task of each lot and step. Empty while the tasks are in that very order.
    pub(super) indexes: Vec<u32>,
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
    #[serde(default, skip_serializing_if = "is_default")]
    pub held: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub expedited: bool,
    /// The machine of each pinned operation.
    #[serde(default, skip_serializing_if = "is_default")]
    pub pins: BTreeMap<Name, Name>,
    /// The good pieces that are wanted. Journal format 1 has a lot for each instead.
    #[serde(default)]
    pub quantity: u32,
    #[serde(default, skip_serializing_if = "is_default")]
    pub lot: LotSize,
    #[serde(default, skip_serializing_if = "is_default")]
    pub product: Option<Name>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub item: Option<Name>,
    /// An update has given it other operations than its product's.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_rerouted: bool,
    /// The location of its material.
    #[serde(default, skip_serializing_if = "is_default")]
    pub from: Option<Name>,
    /// The orders that have yet to finish first.
    #[serde(default, skip_serializing_if = "is_default")]
    pub after: Vec<Name>,
}

fn one_unit() -> Amount {
    Amount::ONE
}

fn is_one_unit(load: &Amount) -> bool {
    *load == Amount::ONE
}

impl Terms {
    /// Whether nothing of it may begin, whatever the time.
    pub fn is_kept_back(&self) -> bool {
        self.held || !self.after.is_empty()
    }

    /// What it makes.
    pub fn item(&self) -> Option<&Name> {
        self.item.as_ref().or(self.product.as_ref())
    }

    /// When it is late from.
    pub fn limit(&self) -> Option<Time> {
        self.due.into_iter().chain(self.deadline).min()
    }

    pub fn shares_routing(&self) -> bool {
        self.product.is_some() && !self.is_rerouted
    }
}

impl Order {
    pub fn build(plant: &Plant, release: &Release, now: Time) -> Result<Order, Rejection> {
        let (mut routing, shipment) = release.work(plant)?;
        if release.operations.is_some() {
            Arc::make_mut(&mut routing).fix_dates(now);
        }
        let material = shipment.as_ref().filter(|it| it.delivery.is_none()).and_then(|it| it.from);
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
            quantity: release.pieces(),
            lot: release.lot_size(plant),
            product: release.product.clone(),
            item: release.item.clone(),
            is_rerouted: false,
            from: material.map(|location| plant.layout.locations[location].id.clone()),
            after: release.after.clone(),
        };
        let (unpinned, tasks, lot_sizes, indexes, open_tasks) = Default::default();
        let mut order =
            Order { terms, routing, unpinned, tasks, lot_sizes, indexes, open_tasks, shipment: shipment.map(Box::new) };
        order.add_lots(release.pieces());
        if !release.done.is_empty() {
            let refused = |it: Rejection| Rejection { code: Code::BadQuantity, ..it };
            let is_contradiction = |it: &Rejection| it.code == Code::ContradictsProgress;
            order
                .enter_done(&release.done, &|_| 0)
                .map_err(|it| if is_contradiction(&it) { refused(it) } else { it })?;
            order.count_pieces_left();
            order.tasks.iter_mut().filter(|task| task.pieces == 0).for_each(|task| task.stage = Stage::Done);
            order.open_tasks = order.tasks.iter().filter(|task| task.stage.is_open()).count();
        }
        Ok(order)
    }

    /// Its terms and routing as they came, without lots or an operator's word.
    pub fn pattern(&self) -> Order {
        let (at_risk, cancelled, held, expedited, pins, after) = Default::default();
        let terms = Terms { at_risk, cancelled, held, expedited, pins, after, ..self.terms.clone() };
        let (unpinned, tasks, lot_sizes, indexes, open_tasks, shipment) = Default::default();
        let routing = self.unpinned.as_ref().unwrap_or(&self.routing).clone();
        Order { terms, routing, unpinned, tasks, lot_sizes, indexes, open_tasks, shipment }
    }

    /// The same order, as if it had come so much later.
    pub fn repeated(&self, id: Name, later: Span) -> Order {
        let mut order = self.pattern();
        let terms = &mut order.terms;
        terms.id = id;
        terms
            .due
            .iter_mut()
            .chain(&mut terms.deadline)
            .chain([&mut terms.release_at])
            .for_each(|date| *date = *date + later);
        order.add_lots(self.quantity());
        order
    }

    pub fn quantity(&self) -> u32 {
        self.terms.quantity
    }

    pub fn lots(&self) -> usize {
        self.lot_sizes.len()
    }

    pub fn is_delivery(&self) -> bool {
        self.tasks.is_empty()
    }

    pub fn open_tasks(&self) -> usize {
        self.open_tasks
    }

    /// What the order counts towards the limit on open work.
    pub fn alternatives(&self) -> usize {
        self.released_routing().alternatives(self.lots(), self.terms.shares_routing())
    }

    #[inline]
    pub fn index_of(&self, lot: usize, step: usize) -> usize {
        let place = lot * self.routing.steps.len() + step;
        self.indexes.get(place).map_or(place, |&index| index as usize)
    }

    #[inline]
    pub fn task_of(&self, lot: usize, step: usize) -> &Task {
        &self.tasks[self.index_of(lot, step)]
    }

    #[inline]
    pub fn view(&self, at: TaskRef) -> Option<TaskView<'_>> {
        let task = self.tasks.get(at.index)?;
        Some(TaskView { at, order: self, step: self.routing.steps.get(task.step as usize)?, task })
    }

    #[inline]
    pub fn view_of(&self, number: OrderNo, lot: usize, step: usize) -> Option<TaskView<'_>> {
        self.view(TaskRef { order: number, index: self.index_of(lot, step) })
    }

    pub fn views(&self, number: OrderNo) -> impl Iterator<Item = TaskView<'_>> {
        (0..self.tasks.len()).filter_map(move |index| self.view(TaskRef { order: number, index }))
    }

    /// The task of each lot at this step.
    pub fn tasks_at(&self, step: usize) -> impl Iterator<Item = &Task> {
        (0..self.lots()).map(move |lot| self.task_of(lot, step))
    }

    pub fn stages_at(&self, step: usize) -> impl Iterator<Item = Stage> {
        self.tasks_at(step).map(|task| task.stage)
    }

    pub fn step_named(&self, operation: &str) -> Result<usize, Rejection> {
        self.routing.position(operation).ok_or_else(|| {
            let cause = self.routing.unknown_operation(operation);
            Code::UnknownOperation.because(format!("order `{}`: {cause}", self.terms.id))
        })
    }
}
