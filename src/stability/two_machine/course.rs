//! Jackson's pair for the work that is left in a state.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::method::{Bounds, Job, Proof, Shop};
use crate::model::{MachineIx, Span, Time};
use crate::process::{Stage, State, TaskRef, TaskView};

/// The order of all unstarted tasks on both machines. Snapshots store it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Course {
    pub sequences: [VecDeque<TaskRef>; 2],
    /// That no other way to go on from `tested_at` ends sooner, for any durations within the intervals.
    pub proof: Option<Proof>,
    pub set: DominantSet,
    pub tested_at: Time,
}

/// The orders of which one is optimal in each scenario.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct DominantSet {
    /// Counts every order of each conflict set. None beyond what a JSON number holds exactly.
    pub size_at_most: Option<u64>,
    pub conflict_sets: usize,
    pub largest_conflict_set: usize,
}

impl DominantSet {
    fn of(conflict_sets: &[usize]) -> DominantSet {
        let mut factors = conflict_sets.iter().flat_map(|&jobs| 2..=jobs as u64);
        DominantSet {
            size_at_most: factors.try_fold(1_u64, |size, factor| size.checked_mul(factor).filter(|&it| it < 1 << 53)),
            conflict_sets: conflict_sets.len(),
            largest_conflict_set: conflict_sets.iter().copied().max().unwrap_or(0),
        }
    }
}

/// The run that has passed its upper bound, so that nothing is known of its end.
pub(super) fn overdue(state: &State) -> Option<TaskView<'_>> {
    let mut runs = state.stations().iter().filter_map(|station| station.facts.run);
    state.task(runs.find(|run| run.latest_end() < state.now())?.task)
}

fn machine_and_bounds(task: TaskView<'_>) -> Option<(MachineIx, Bounds)> {
    let way = task.step.alternatives.first()?;
    let work = task.work(way);
    Some((way.machine, Bounds { low: work.low.0, high: work.high.0 }))
}

fn second_stage(task: TaskView<'_>) -> Option<(TaskRef, Bounds)> {
    let next = task.successors().find(|next| next.task.stage.is_unstarted())?;
    Some((next.at, machine_and_bounds(next)?.1))
}

impl Course {
    /// The state must qualify.
    pub(super) fn of(state: &State) -> Course {
        let mut shop = Shop::default();
        let (mut stages, mut singles, mut awaited) = (Vec::new(), [Vec::new(), Vec::new()], [None; 2]);
        for task in state.orders().iter().flat_map(|(&number, order)| order.views(number)) {
            let Stage::Ready(since) = task.task.stage else { continue };
            let Some((machine, first)) = machine_and_bounds(task) else { continue };
            if let Some((next, second)) = second_stage(task) {
                shop.routes[machine].push(Job { id: stages.len(), first, second });
                stages.push((task.at, next));
            } else {
                shop.singles[machine] = shop.singles[machine] + first;
                singles[machine].push((since, task.at));
            }
        }
        for (machine, station) in state.stations().iter().enumerate() {
            let Some(run) = station.facts.run else { continue };
            let left = |bound: Span| (run.since + bound - state.now()).0.max(0);
            shop.running[machine].first = Bounds { low: left(run.effort.work.low), high: left(run.effort.work.high) };
            if let Some((next, second)) = state.task(run.task).and_then(second_stage) {
                (awaited[1 - machine], shop.running[machine].second) = (Some(next), second);
            }
        }
        let solution = shop.solve();
        let sequences = [0, 1].map(|machine| {
            singles[machine].sort_unstable();
            let opening = solution.routes[machine].iter().map(|job| stages[job.id].0);
            let closing = solution.routes[1 - machine].iter().map(|job| stages[job.id].1);
            opening.chain(singles[machine].iter().map(|it| it.1)).chain(awaited[machine]).chain(closing).collect()
        });
        Course {
            sequences,
            proof: solution.proof.filter(|_| overdue(state).is_none()),
            set: DominantSet::of(&solution.conflict_sets),
            tested_at: state.now(),
        }
    }

    pub fn next_on(&self, machine: MachineIx) -> Option<TaskRef> {
        self.sequences.get(machine)?.front().copied()
    }

    pub(super) fn tasks(&self) -> usize {
        self.sequences.iter().map(VecDeque::len).sum()
    }
}
