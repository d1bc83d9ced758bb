//! Machines without a buffer: a finished part holds its machine until it moves on.

mod deadlock_avoidance;
mod flows;
mod move_search;

use std::sync::{Arc, OnceLock};

use deadlock_avoidance::{Guard, Occupancy};
use flows::Flows;
use move_search::rings;

use super::{Bar, Constraint, Inquiry, Scope};
use crate::model::{MachineIx, Plant};
use crate::process::compact::{Problem, TaskIx, Timeline, Way};
use crate::process::indexes::Listing;
use crate::process::{Feature, LoadRef, Order, Stage, Start, State, Subject, TaskRef, TaskView};

#[derive(Clone, Debug, Default)]
pub(in crate::process) struct Blocking {
    flows: Flows,
    /// The machine that each finished task's part is on.
    holders: std::collections::BTreeMap<TaskRef, MachineIx>,
    /// Worked out when it is first needed after a change.
    occupancy: OnceLock<Arc<Occupancy>>,
}

impl Constraint for Blocking {
    const FEATURE: Feature = Feature::Blocking;
    type Memo = Guard;
    type Timing = ();

    fn is_used(state: &State) -> bool {
        state.plant.has_blocking
    }

    fn binds_open_work(state: &State) -> bool {
        let mut machines = state.plant.machines.iter().zip(&state.stations);
        machines
            .any(|(machine, station)| machine.is_blocking && (station.has_open_work() || station.facts.holds.is_some()))
    }

    fn bars(
        state: &State,
        task: TaskView<'_>,
        machine: MachineIx,
        guard: &mut Guard,
        inquiry: &mut Inquiry,
    ) -> Option<Bar> {
        if state.leavers(machine).any(|leaver| leaver.at != task.at) {
            // A swap needs all its machines open at once, so one that has closed meanwhile must note when it opens.
            let awaits_swap = state.plant.spec.swaps && state.stations[machine].hours.is_some();
            let may_go_on_here = state.leavers(machine).any(|leaver| leaver.step.on(machine).is_some());
            let scope = if awaits_swap || may_go_on_here { Scope::Task } else { Scope::Machine };
            return Some(Bar { on: awaits_swap.then_some(Subject::Anything), until: None, scope, words: holding });
        }
        let holds_on = state.plant.machines[machine].is_blocking && !task.step.successors.is_empty();
        let words = |_: &State, _| "has no buffer, and with it the parts could block each other for good".into();
        (holds_on && !guard.allows(state, &[Start { machine, task: task.at }], inquiry))
            .then_some(Bar { on: Some(Subject::Occupancy), ..Bar::of_task(words) })
    }

    /// Whether a machine without a buffer will ever be able to take it is known only once it can.
    fn is_assured(state: &State, task: TaskView<'_>, machine: MachineIx) -> bool {
        !Self::is_used(state)
            || matches!(task.task.stage, Stage::Ready(_))
                && state.machine_obstacle(machine).is_none()
                && state.gate(machine).admits(task.at)
    }

    fn list_order(&mut self, plant: &Plant, order: &Order, listing: Listing) {
        if plant.has_blocking {
            self.flows.list(plant, order.released_routing(), listing);
            self.occupancy.take();
        }
    }

    fn started(state: &mut State, machine: MachineIx, _: TaskRef) {
        set_hold(state, machine, None);
    }

    fn ended(state: &mut State, machine: MachineIx, task: TaskRef, is_finished: bool) {
        if is_finished && state.plant.machines[machine].is_blocking {
            set_hold(state, machine, Some(task));
            review_hold(state, machine);
        }
    }

    fn task_changed(state: &mut State, task: TaskRef, before: Stage) {
        let Some(task) = state.task(task).filter(|_| Self::is_used(state)) else { return };
        // Running work counts as finished for the occupancy.
        let has_moved = before.is_unstarted() != task.task.stage.is_unstarted();
        let makers = task.predecessors().chain([task]);
        let holders = makers.filter_map(|maker| state.constraints.blocking.holders.get(&maker.at).copied());
        Vec::from_iter(holders).into_iter().for_each(|machine| review_hold(state, machine));
        if has_moved {
            state.constraints.blocking.occupancy.take();
            state.changed(Subject::Occupancy);
        }
    }

    fn restored(state: &mut State) {
        let holds =
            state.stations.iter().enumerate().filter_map(|(machine, station)| Some((station.facts.holds?, machine)));
        state.constraints.blocking.holders = holds.collect();
    }

    fn plant_changed(state: &mut State) {
        (0..state.stations.len()).for_each(|machine| review_hold(state, machine));
    }

    #[inline]
    fn not_before((): &(), timeline: &Timeline, problem: &Problem, task: TaskIx, way: &Way) -> i64 {
        let others = timeline.leavers(problem, way.machine).iter().filter(|&&leaver| leaver != task);
        others.map(|&leaver| timeline.begins[leaver]).max().unwrap_or(0)
    }
}

fn holding(state: &State, start: Start) -> String {
    let part = state.stations[start.machine].facts.holds.and_then(|task| state.task(task));
    format!("has no buffer, and holds the part from {}", part.map(|task| task.label()).unwrap_or_default())
}

fn set_hold(state: &mut State, machine: MachineIx, task: Option<TaskRef>) {
    let holders = &mut state.constraints.blocking.holders;
    std::mem::replace(&mut state.stations[machine].facts.holds, task)
        .into_iter()
        .for_each(|it| _ = holders.remove(&it));
    holders.extend(task.map(|task| (task, machine)));
}

fn review_hold(state: &mut State, machine: MachineIx) {
    if !state.plant.machines[machine].is_blocking || state.leavers(machine).next().is_none() {
        set_hold(state, machine, None);
    }
    state.changed(Subject::Machine(machine));
}

impl Timeline {
    /// The entries that take the last part off the machine.
    #[inline]
    pub fn leavers<'a>(&self, problem: &'a Problem, machine: MachineIx) -> &'a [usize] {
        match self.machines[machine].last_task {
            _ if !problem.machines[machine].is_blocking => &[],
            Some(task) => &problem.tasks[task].leavers,
            None => &problem.machines[machine].leavers,
        }
    }
}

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
        // A part that is sent back for rework has been taken off.
        let held = self.stations[machine].facts.holds.and_then(|task| self.task(task)).filter(|it| it.task.pieces == 0);
        held.into_iter().flat_map(move |held| held.successors().filter(move |&next| self.is_awaited_by(held.at, next)))
    }

    /// Whether it has, or is making, a part that only an operator's word will let move on.
    pub fn is_blocked_by_operator(&self, machine: MachineIx) -> bool {
        if !self.plant.machines[machine].is_blocking {
            return false;
        }
        let running = self.stations[machine].facts.run.and_then(|run| self.task(run.task));
        let mut leavers = running.into_iter().flat_map(TaskView::successors).chain(self.leavers(machine));
        leavers.any(|next| next.order.terms.held || next.step.needs.iter().any(|it| self.outage(it.0).is_some()))
    }

    /// Parts that wait in a ring, each for the machine that the next one holds, and that can all move at once.
    pub fn possible_swap(&self, is_wanted: impl Fn(Start) -> bool) -> Option<Vec<Start>> {
        let plant = &self.plant;
        if !plant.has_blocking
            || !plant.spec.swaps
            || plant.moves_pieces()
            || self.constraints.blocking.flows.are_one_way()
        {
            return None;
        }
        let is_held = |machine: MachineIx| self.stations[machine].facts.holds.is_some();
        let moves_from = |from: MachineIx| {
            let mut leavers = self.leavers(from);
            let task =
                leavers.next().filter(|task| leavers.next().is_none() && matches!(task.task.stage, Stage::Ready(_)));
            let can_take = |task: TaskView<'_>, machine: MachineIx| {
                is_held(machine)
                    && plant.can_swap(from, task.step, machine)
                    && self.machine_obstacle(machine).is_none()
                    && self.gate(machine).apart_from(Feature::Blocking).admits(task.at)
                    && is_wanted(Start { machine, task: task.at })
            };
            let ways = task.into_iter().flat_map(|task| task.ways().map(move |way| (way.machine, task)));
            ways.filter(|&(machine, task)| can_take(task, machine)).map(|(machine, task)| (machine, task.at)).collect()
        };
        let moves: Vec<Vec<_>> = (0..self.stations.len()).map(moves_from).collect();
        let firsts = (0..moves.len()).filter(|&machine| !moves[machine].is_empty());
        let rings = firsts.flat_map(|first| rings(first, &|from| moves[from].clone()));
        let mut swaps =
            rings.map(|ring| Vec::from_iter(ring.into_iter().map(|(machine, task)| Start { machine, task })));
        swaps.find(|starts| Guard::default().allows(self, starts, &mut Inquiry::default()))
    }
}

#[cfg(test)]
mod tests;
