//! Machines on which lots of one family share a run.

use super::operation_setups::Tooling;
use super::{Constraint, Constraints};
use crate::model::{Alternative, Interval, MachineIx};
use crate::process::indexes::Listing;
use crate::process::{Effort, Feature, Queued, Stage, Start, State, TaskRef, TaskView};

/// After so many lots that do not fit, the rest of the queue waits for the next run.
const MOST_MISFITS: usize = 64;

#[derive(Clone, Debug, Default)]
pub(in crate::process) struct Batches {
    /// Those that have yet to start.
    tasks: usize,
}

impl Constraint for Batches {
    const FEATURE: Feature = Feature::Batches;
    type Memo = ();
    type Timing = ();

    fn is_used(state: &State) -> bool {
        state.constraints.batches.tasks > 0
    }

    fn binds_open_work(state: &State) -> bool {
        Self::is_used(state) || state.stations.iter().any(|station| !station.facts.riders.is_empty())
    }

    fn list_task(&mut self, task: TaskView<'_>, listing: Listing) {
        listing.count(&mut self.tasks, usize::from(task.step.is_batched));
    }
}

impl TaskView<'_> {
    pub fn can_share_run(&self, other: TaskView<'_>) -> bool {
        let (own, its) = (self.step, other.step);
        (&own.family, &own.needs, &own.posts, own.over_breaks) == (&its.family, &its.needs, &its.posts, its.over_breaks)
            && (own.family.is_some() || Tooling::of(*self).suits(other))
    }
}

impl State {
    /// The ready lots that could go with this one as far as their families and sizes go, those with a date to keep first.
    /// `takes` has the last word on each, and sees those before it.
    pub fn lots_beside<'a>(
        &'a self,
        first: TaskView<'a>,
        way: &Alternative,
        mut takes: impl FnMut(&[TaskView<'a>], TaskView<'a>) -> bool,
    ) -> Vec<TaskView<'a>> {
        let Some(mut room) = way.batch.map(|most| most.saturating_sub(first.task.pieces)) else { return Vec::new() };
        let (station, entry) = (&self.stations[way.machine], Queued::new(self.plant.spec.objective, first, way));
        let urgent = station.urgent.iter().take(MOST_MISFITS).map(|&(_, task)| task);
        let alike = station.queue.iter().filter(|(queued, _)| queued.is_like(&entry)).map(|&(_, task)| task);
        let (mut lots, mut seen, mut misfits) = (Vec::new(), Vec::from_iter(urgent), 0);
        let others = Vec::from_iter(seen.iter().copied());
        seen.sort_unstable();
        for task in others.into_iter().chain(alike.filter(|task| seen.binary_search(task).is_err())) {
            if room == 0 || misfits == MOST_MISFITS {
                break;
            }
            let is_alike = |task: &TaskView<'_>| {
                task.at != first.at && matches!(task.task.stage, Stage::Ready(_)) && first.can_share_run(*task)
            };
            match self.task(task).filter(is_alike) {
                Some(task) if task.task.pieces <= room && takes(&lots, task) => {
                    room -= task.task.pieces;
                    lots.push(task);
                }
                Some(_) => misfits += 1,
                None => {}
            }
        }
        lots
    }

    /// The other lots that go into the run of a possible start. Returns the work of choosing them too.
    pub fn riders(&self, Start { machine, task }: Start) -> (Vec<TaskRef>, u64) {
        let first = self.task(task).filter(|task| task.step.is_batched);
        let Some((first, way)) = first.and_then(|task| Some((task, task.step.on(machine)?))) else {
            return (Vec::new(), 0);
        };
        let (mut gate, mut effort) = (self.gate(machine), self.effort(first, way));
        let riders = self.lots_beside(first, way, |before, rider| {
            let together = self.together(effort, rider, machine);
            let is_taken = gate.admits(rider.at)
                && self.can_begin_now(first, machine, &together)
                && self.keeps_limits_in_batch(first, before, rider, machine, &together);
            effort = if is_taken { together } else { effort };
            is_taken
        });
        (riders.iter().map(|rider| rider.at).collect(), gate.work + self.stations[machine].queue.len() as u64)
    }

    fn together(&self, effort: Effort, rider: TaskView<'_>, machine: MachineIx) -> Effort {
        let Some(own) = rider.step.on(machine).map(|way| self.effort(rider, way)) else { return effort };
        let work = Interval { low: effort.work.low.max(own.work.low), high: effort.work.high.max(own.work.high) };
        let (setup, return_time) = (effort.setup.max(own.setup), effort.return_time.max(own.return_time));
        let mut together = Effort { setup, work, return_time, ..effort };
        Constraints::pause(self, rider, machine, &mut together);
        together
    }

    /// The longest of the lots' setups, and of their times.
    pub(in crate::process) fn effort_of_batch(
        &self,
        first: TaskView<'_>,
        way: &Alternative,
        riders: &[TaskView<'_>],
    ) -> Effort {
        riders.iter().fold(self.effort(first, way), |effort, &rider| self.together(effort, rider, way.machine))
    }

    fn can_begin_now(&self, task: TaskView<'_>, machine: MachineIx, effort: &Effort) -> bool {
        let hours = self.stations[machine].hours.as_ref().filter(|_| !self.pauses_over_breaks(task, machine));
        hours.is_none_or(|hours| hours.start(self.now, effort.setup + effort.work.high) == Some(self.now))
    }
}
