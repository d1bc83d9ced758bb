//! The least makespan of independent operations on parallel machines with hours, as a packing of their stretches.

mod longest_first;
mod packing;
mod squeezing;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use longest_first::{interchange, longest_first};
use packing::{Bin, Floor, Packing, UNFIT};
use squeezing::Squeezing;

use super::plain;
use super::stepwise::Stepwise;
use crate::dispatch::Sequences;
use crate::model::{MachineIx, Span};
use crate::process::compact::{Problem, Score, TaskIx, Way};
use crate::process::{OrderNo, State};

/// Tasks times stretches, which is what the start costs.
const MOST_PLACES: usize = 8_000_000;
const MOST_STRETCHES: usize = 20_000;

struct ParallelMachines {
    problem: Arc<Problem>,
    search: Squeezing,
    /// Each machine's are in their order.
    runs: Vec<(MachineIx, TaskIx)>,
    best: Score,
}

pub(super) fn search(_: &State, problem: &Arc<Problem>, seed: u64) -> Option<Box<dyn Stepwise>> {
    let is_independent = problem.tasks.iter().all(|task| task.predecessors.is_empty() && task.leaders.is_empty());
    if !is_independent || !plain::is_plain(problem) {
        return None;
    }
    let booked = booked_runs(problem);
    // Longest first may end later than the plan in force, and still be the better start after its interchanges.
    let floor = floor(problem, booked.iter().map(|&(_, _, end)| end).max()?.checked_mul(2)?.checked_add(1)?)?;
    let starts = [longest_first(&floor), packing_of(&floor, &booked)].into_iter().flatten().map(|mut packing| {
        interchange(&floor, &mut packing);
        packing
    });
    let start = starts.min_by_key(|packing| packing.last_end(&floor).0)?;
    let search = Squeezing::new(floor, start, seed);
    let mut method = ParallelMachines { problem: problem.clone(), search, runs: Vec::new(), best: Score::WORST };
    method.take_packing();
    Some(Box::new(method))
}

/// Each task's machine, start and end, if it keeps its place in the plan in force.
fn booked_runs(problem: &Problem) -> Vec<(MachineIx, i64, i64)> {
    let mut free: Vec<i64> = problem.machines.iter().map(|machine| machine.free_at).collect();
    let run = |way: &Way| {
        let (start, end) = problem.within_hours(way, free[way.machine], 0);
        free[way.machine] = end;
        (way.machine, start, end)
    };
    problem.tasks.iter().map(|task| &task.ways[task.booked.0]).map(run).collect()
}

/// None if a run lies in no bin.
fn packing_of(floor: &Floor, runs: &[(MachineIx, i64, i64)]) -> Option<Packing> {
    let mut packing = Packing::empty(floor);
    for (task, &(machine, start, end)) in runs.iter().enumerate() {
        let holds_it = |bin: &Bin| {
            bin.machine == machine
                && bin.stretches.first().is_some_and(|&(from, _)| from <= start)
                && bin.stretches.last().is_some_and(|&(_, until)| end <= until)
        };
        packing.put(floor, task, floor.bins.iter().position(holds_it)?);
    }
    Some(packing)
}

/// None if it is too large, or if the order of tasks within a stretch would matter.
fn floor(problem: &Problem, horizon: i64) -> Option<Floor> {
    let (tasks, machines) = (problem.size(), problem.machines.len());
    if horizon >= UNFIT || tasks * machines > MOST_PLACES {
        return None;
    }
    let (mut work, mut pauses) = (vec![vec![UNFIT; tasks]; machines], vec![None; machines]);
    for (number, task) in problem.tasks.iter().enumerate() {
        for way in &task.ways {
            let machine = &problem.machines[way.machine];
            let is_alike = *pauses[way.machine].get_or_insert(way.pauses) == way.pauses;
            let needs_order = machine.hours.is_some() && !(is_alike && (way.pauses || way.spread == 0));
            if needs_order || task.release.max(way.not_before) > machine.free_at {
                return None;
            }
            work[way.machine][number] = way.work;
        }
    }
    let (mut bins, mut allowed) = (Vec::new(), MOST_STRETCHES.min(MOST_PLACES / tasks.max(1)));
    for (machine, pauses) in pauses.into_iter().enumerate().filter_map(|(machine, it)| Some((machine, it?))) {
        let stretches = stretches(problem, machine, horizon, allowed)?;
        allowed = allowed.checked_sub(stretches.len())?;
        let in_one_bin = if pauses { stretches.len().max(1) } else { 1 };
        bins.extend(stretches.chunks(in_one_bin).map(|stretches| Bin { machine, stretches: stretches.to_vec() }));
    }
    Some(Floor { bins, work, tasks })
}

/// When the machine is free and open. None if that takes more than so many stretches.
fn stretches(problem: &Problem, machine: MachineIx, horizon: i64, most: usize) -> Option<Vec<(i64, i64)>> {
    let (machine, mut stretches) = (&problem.machines[machine], Vec::<(i64, i64)>::new());
    let (hours, end) = (machine.hours.clone().unwrap_or_default(), problem.now + Span(horizon));
    let mut from = machine.free_at;
    while from < horizon && stretches.len() <= most {
        let (is_open, until) = hours.stretch(problem.now + Span(from));
        let until = (until.min(end) - problem.now).0;
        match stretches.last_mut() {
            Some(last) if is_open && last.1 == from => last.1 = until,
            _ => stretches.extend(is_open.then_some((from, until))),
        }
        from = until;
    }
    (from >= horizon).then_some(stretches)
}

impl ParallelMachines {
    /// A short task may move up into an earlier stretch, so a better packing is not always a better plan.
    fn take_packing(&mut self) {
        let (problem, floor, mut runs) = (&self.problem, &self.search.floor, Vec::new());
        for (bin, tasks) in floor.bins.iter().zip(&self.search.best.contents) {
            let first = runs.len();
            runs.extend(tasks.iter().map(|&task| (bin.machine, task)));
            // The shortest first finishes orders soonest, and one that takes no time is not left to the next stretch.
            runs[first..].sort_unstable_by_key(|&(machine, task)| (floor.work[machine][task], task));
        }
        let mut free: Vec<i64> = problem.machines.iter().map(|machine| machine.free_at).collect();
        let mut ends = vec![0; problem.size()];
        for &(machine, task) in &runs {
            let Some(way) = problem.tasks[task].ways.iter().find(|way| way.machine == machine) else { return };
            free[machine] = problem.within_hours(way, free[machine], 0).1;
            ends[task] = free[machine];
        }
        let (score, _) = problem.goal.score(&ends, 0, 0.0);
        if score.beats(self.best, 0.0) {
            (self.runs, self.best) = (runs, score);
        }
    }
}

impl Stepwise for ParallelMachines {
    fn step(&mut self) {
        if self.search.step() {
            self.take_packing();
        }
    }

    fn best(&self) -> Score {
        self.best
    }

    fn is_optimal(&self) -> bool {
        self.best.objective <= self.search.least_makespan.max(self.problem.goal.earliest_end) as f64
    }

    fn sequences(&self, first_unknown_order: OrderNo) -> Sequences {
        plain::sequences(&self.problem, self.runs.iter().copied(), first_unknown_order)
    }
}
