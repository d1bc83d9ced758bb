//! Shared tools and people. A task has what it needs from its assignment to its end.

use super::{Obstacle, State, TaskRef, TaskView};
use crate::model::{Amount, ResourceIx};

impl State {
    pub fn in_use(&self, resource: ResourceIx) -> Amount {
        self.in_use[resource]
    }

    pub(super) fn shortage(&self, task: TaskView<'_>) -> Option<Obstacle> {
        if let Some(&(resource, _)) = task.step.needs.iter().find(|need| self.outages.contains_key(&need.0)) {
            return Some(Obstacle::Outage { resource });
        }
        let lacks = |&&(resource, amount): &&(ResourceIx, Amount)| {
            self.in_use[resource] + amount > self.plant.resources[resource].capacity
        };
        task.step.needs.iter().find(lacks).map(|&(resource, _)| Obstacle::Shortage { resource })
    }

    pub(super) fn take_needs(&mut self, task: TaskRef) {
        self.change_use(task, |in_use, amount| in_use + amount);
    }

    pub(super) fn return_needs(&mut self, task: TaskRef) {
        self.change_use(task, |in_use, amount| in_use - amount);
    }

    fn change_use(&mut self, task: TaskRef, change: impl Fn(Amount, Amount) -> Amount) {
        if self.in_use.is_empty() {
            return;
        }
        let needs =
            self.orders.get(&task.order).and_then(|order| order.view(task)).map_or(&[][..], |it| &it.step.needs);
        needs.iter().for_each(|&(resource, amount)| self.in_use[resource] = change(self.in_use[resource], amount));
        if !needs.is_empty() {
            self.touch_contenders();
        }
    }

    /// The idle machines with work in their queues, for when a start elsewhere may have changed what they can do.
    pub(super) fn touch_contenders(&mut self) {
        let is_contender =
            |&machine: &usize| self.stations[machine].facts.run.is_none() && !self.stations[machine].queue.is_empty();
        self.touched.extend((0..self.stations.len()).filter(is_contender));
    }
}
