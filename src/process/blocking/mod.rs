//! Machines without a buffer: a finished part holds its machine until it moves on.

mod deadlock_avoidance;

use deadlock_avoidance::{Floor, Verdict, rings};

use super::{LoadRef, Obstacle, OrderNo, Stage, Start, State, TaskRef, TaskView};
use crate::model::{MachineIx, Routing};

impl State {
    /// Whether the task's part is still to be taken off the machine for this successor. Where vehicles serve the
    /// machines, a location has room for what is to be worked there.
    fn is_awaited_by(&self, task: TaskRef, next: TaskView<'_>) -> bool {
        let lies_waiting = || {
            let position = next.predecessors().position(|before| before.at == task);
            let part = position.and_then(|position| self.loads().get(&LoadRef::input_of(next.at, position)));
            part.is_some_and(|part| part.vehicle().is_none() && !part.has_arrived())
        };
        next.task.stage.is_unstarted() && (!self.plant.moves_pieces() || lies_waiting())
    }

    /// The tasks that have to start, or whose parts have to be picked, before the machine is free.
    pub fn leavers(&self, machine: MachineIx) -> impl Iterator<Item = TaskView<'_>> {
        let held = self.stations[machine].facts.holds.and_then(|task| self.task(task));
        held.into_iter().flat_map(move |held| held.successors().filter(move |&next| self.is_awaited_by(held.at, next)))
    }

    /// For a task that has just been finished.
    pub(super) fn hold_part(&mut self, machine: MachineIx, task: TaskRef) {
        if self.plant.machines[machine].is_blocking {
            self.stations[machine].facts.holds = Some(task);
            self.review_hold(machine);
        }
    }

    pub(super) fn review_hold(&mut self, machine: MachineIx) {
        if !self.plant.machines[machine].is_blocking || self.leavers(machine).next().is_none() {
            self.stations[machine].facts.holds = None;
            self.touched.insert(machine);
        }
    }

    /// For a task that has started or been dropped, or whose parts have moved.
    pub(super) fn review_holds_before(&mut self, task: TaskRef) {
        if !self.plant.has_blocking {
            return;
        }
        let makers = self.task(task).into_iter().flat_map(TaskView::predecessors);
        let holds = |maker: TaskView<'_>, machine: MachineIx| self.stations[machine].facts.holds == Some(maker.at);
        let holders = makers.flat_map(|maker| maker.able_machines().filter(move |&it| holds(maker, it)));
        holders.collect::<Vec<_>>().into_iter().for_each(|machine| self.review_hold(machine));
        self.touch_contenders();
    }

    pub(super) fn obstacle_of_blocking(&self, task: TaskView<'_>, machine: MachineIx) -> Option<Obstacle> {
        if !self.plant.has_blocking {
            return None;
        }
        if let Some(part) =
            self.stations[machine].facts.holds.filter(|_| self.leavers(machine).any(|it| it.at != task.at))
        {
            return Some(Obstacle::Holding { part });
        }
        let holds_on = self.plant.machines[machine].is_blocking && !task.step.successors.is_empty();
        (holds_on && !self.is_safe(&[Start { machine, task: task.at }])).then_some(Obstacle::Deadlock)
    }

    /// Whether all parts could still leave their machines after these starts, whatever the durations.
    fn is_safe(&self, starts: &[Start]) -> bool {
        if self.plant.moves_pieces() {
            return true;
        }
        let (floor, now) = Floor::of(self, starts);
        let is_in = |start: &Start| self.task(start.task).is_some_and(|task| floor.has_part_of(&now, task));
        match floor.verdict(floor.after(&now, starts)) {
            Verdict::Safe => true,
            _ if !starts.iter().all(is_in) => false,
            // A changed plant file can leave no way out. The parts that are in may then do what they can.
            after => [Verdict::Deadlock, after].contains(&floor.verdict(now)),
        }
    }

    /// Whether all parts can leave their machines, and could not if this order had that routing.
    pub(super) fn loses_way_out(&self, order: OrderNo, routing: &Routing) -> bool {
        let (floor, now) = Floor::of(self, &[]);
        !self.plant.moves_pieces()
            && floor.verdict(now.clone()) == Verdict::Safe
            && floor.with_steps(order, &routing.steps).verdict(now) != Verdict::Safe
    }

    /// Whether it has, or is making, a part that only an operator's word will let move on.
    pub fn is_blocked_by_operator(&self, machine: MachineIx) -> bool {
        if !self.plant.machines[machine].is_blocking {
            return false;
        }
        let running = self.stations[machine].facts.run.and_then(|run| self.task(run.task));
        let mut leavers = running.into_iter().flat_map(TaskView::successors).chain(self.leavers(machine));
        leavers.any(|next| next.order.terms.held || next.step.needs.iter().any(|it| self.outages.contains_key(&it.0)))
    }

    /// A swap needs all its machines open at once. So these look again whenever any machine does, and one that has
    /// closed since its last look notes when it opens.
    pub fn swappers_with_hours(&self) -> impl Iterator<Item = MachineIx> {
        let stations = if self.plant.has_blocking && self.plant.spec.swaps { &self.stations[..] } else { &[] };
        let held = stations.iter().enumerate().filter(|(_, it)| it.facts.holds.is_some() && it.hours.is_some());
        held.map(|(machine, _)| machine)
    }

    /// Parts that wait in a ring, each for the machine that the next one holds, and that can all move at once.
    pub fn possible_swap(&self, is_wanted: impl Fn(Start) -> bool) -> Option<Vec<Start>> {
        if !self.plant.has_blocking || !self.plant.spec.swaps || self.plant.moves_pieces() {
            return None;
        }
        let is_held = |machine: MachineIx| self.stations[machine].facts.holds.is_some();
        let moves = |from: MachineIx| {
            let mut leavers = self.leavers(from);
            let task =
                leavers.next().filter(|task| leavers.next().is_none() && matches!(task.task.stage, Stage::Ready(_)));
            let can_take = |task: TaskView<'_>, machine: MachineIx| {
                is_held(machine)
                    && self.plant.can_swap(from, task.step, machine)
                    && self.machine_obstacle(machine).is_none()
                    && self.stations[machine].refuses_until(task.at, self.now).is_none()
                    && self.obstacle_of_hours(task, machine).is_none()
                    && is_wanted(Start { machine, task: task.at })
            };
            let ways = task.into_iter().flat_map(|task| task.ways().map(move |way| (way.machine, task)));
            ways.filter(|&(machine, task)| can_take(task, machine)).map(|(machine, task)| (machine, task.at)).collect()
        };
        let rings = (0..self.stations.len()).filter(|&machine| is_held(machine)).flat_map(|first| rings(first, &moves));
        let mut swaps =
            rings.map(|ring| Vec::from_iter(ring.into_iter().map(|(machine, task)| Start { machine, task })));
        swaps.find(|starts| self.is_safe(starts))
    }
}

#[cfg(test)]
mod tests;
