//! The tasks that are ready or about to be, by the machine or work centre that their operation names.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::super::{Referee, TaskState};
use super::Liveness;
use crate::scenario::Task;
use crate::shop::Shop;

/// How near a task is to its start.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Filing {
    /// It needs no machine, or none any more.
    #[default]
    None,
    Later,
    /// Something that it waits for is under way.
    Coming,
    /// Its predecessors are finished.
    Ready,
}

#[derive(Clone, Default)]
pub struct Queue {
    ready: BTreeSet<Task>,
    coming: BTreeSet<Task>,
}

impl Queue {
    fn shelf(&mut self, filing: Filing) -> Option<&mut BTreeSet<Task>> {
        match filing {
            Filing::Ready => Some(&mut self.ready),
            Filing::Coming => Some(&mut self.coming),
            Filing::None | Filing::Later => None,
        }
    }
}

impl Liveness {
    pub fn ready_for(&self, shop: &Shop, machine: usize) -> impl Iterator<Item = Task> {
        shop.queues_of(machine).flat_map(|queue| &self.queues[queue].ready).copied()
    }

    pub(super) fn coming_for(&self, shop: &Shop, machine: usize) -> impl Iterator<Item = Task> {
        shop.queues_of(machine).flat_map(|queue| &self.queues[queue].coming).copied()
    }
}

impl Referee<'_> {
    /// For a task whose state, or whose predecessor's, may have changed.
    pub(in super::super) fn note_task(&mut self, task: Task) {
        let operation = self.scenario.operation(task);
        let is_under_way = |before| matches!(self.state(before), TaskState::Running { .. } | TaskState::Away);
        let is_open = self.state(task) == TaskState::Open && !self.is_cancelled(task.order);
        let filing = if !is_open || operation.wait.is_some() || self.is_left_out(task) {
            Filing::None
        } else if self.is_reached(task) {
            Filing::Ready
        } else if self.awaited_tasks(task).any(is_under_way) {
            Filing::Coming
        } else {
            Filing::Later
        };
        let before = std::mem::replace(&mut self.step_mut(task).filing, filing);
        let notes = &mut self.liveness;
        notes.open_operations += usize::from(filing != Filing::None);
        notes.open_operations -= usize::from(before != Filing::None);
        if before != filing && [before, filing].iter().any(|it| matches!(it, Filing::Coming | Filing::Ready)) {
            for queue in operation.on.keys().flat_map(|id| self.scenario.shop.queue(id)) {
                notes.queues[queue].shelf(before).map(|shelf| shelf.remove(&task));
                notes.queues[queue].shelf(filing).map(|shelf| shelf.insert(task));
            }
        }
    }

    /// The order has a lot of this size.
    pub(in super::super) fn note_lot(&mut self, order: usize, size: usize) {
        let (shop, described) = (&self.scenario.shop, &self.scenario.orders[order]);
        // Orders of a product share its routing, which may be long and have large work centres.
        if !self.liveness.measured.insert((Arc::as_ptr(&described.routing).addr(), size)) {
            return;
        }
        let longest = described.routing.operations.iter().flat_map(|operation| {
            let machines = shop.able(operation).map(|machine| &shop.machines[machine]);
            let times = machines.map(|it| it.longest_run(operation, size) + it.return_time_after(operation));
            times.chain(operation.wait.map(|wait| wait.0))
        });
        self.liveness.longest_operation = longest.fold(self.liveness.longest_operation, i64::max);
    }
}
