//! One move at random, for objectives whose moves have no good estimate and are timed instead.

use rand::RngExt;

use super::{Moves, any_of, critical};
use crate::model::Objective;
use crate::process::compact::TaskIx;
use crate::solve::local::Random;
use crate::solve::local::schedule::{Move, Schedule};

/// How far along its machine a task looks for one of its family.
const KIN_WITHIN: usize = 24;

impl Moves {
    /// None if the task that was drawn has nowhere to go.
    pub fn sample(&mut self, schedule: &Schedule, random: &mut Random) -> Option<Move> {
        let goal = &schedule.problem.goal;
        // Money is spent off the critical paths too, and moving other work there makes room.
        let off_path = if goal.objective == Objective::Cost { 0.6 } else { 0.2 };
        let last = match goal.objective {
            _ if random.random_bool(off_path) => None,
            _ if schedule.score.past_deadlines > 0.0 && random.random_bool(0.8) => {
                critical::last_of_late_order(schedule, true, random)
            }
            Objective::Makespan | Objective::IdleTime | Objective::Cost => critical::last_of_all(schedule, random),
            Objective::Tardiness | Objective::FlowTime => critical::last_of_late_order(schedule, false, random),
        };
        critical::trace(schedule, last, random, &mut self.path);
        if self.path.is_empty() {
            let task = random.random_range(0..schedule.problem.size());
            return self.vary(schedule, task, random);
        }
        (0..4).find_map(|_| {
            let position = random.random_range(0..self.path.len());
            let task = self.path[position];
            let waits = |at: &usize| schedule.heads.links[self.path[*at]].machine_neighbour() == self.path[*at - 1];
            let ahead = (1..=position).rev().take_while(waits).count();
            if ahead == 0 || schedule.problem.tasks[task].ways.len() > 1 && random.random_bool(0.4) {
                return reassignment(schedule, task, random);
            }
            if schedule.ways[task].family.is_some() && random.random_bool(0.3) {
                return towards_kin(schedule, task, random);
            }
            let other = self.path[position - stride(ahead, random)];
            let (task, other) = if random.random() { (task, other) } else { (other, task) };
            Some(Move { task, way: schedule.way_numbers[task], slot: schedule.slots[other] })
        })
    }

    /// Any small change to this task.
    pub fn vary(&self, schedule: &Schedule, task: TaskIx, random: &mut Random) -> Option<Move> {
        if schedule.problem.tasks[task].ways.len() > 1 && random.random() {
            return reassignment(schedule, task, random);
        }
        if schedule.ways[task].family.is_some() && random.random() {
            return towards_kin(schedule, task, random);
        }
        let (slot, last) = (schedule.slots[task], schedule.sequences[schedule.ways[task].machine].len() - 1);
        let slot = match random.random() {
            true if slot > 0 => slot - stride(slot, random),
            _ if slot < last => slot + stride(last - slot, random),
            _ => slot.checked_sub(1)?,
        };
        Some(Move { task, way: schedule.way_numbers[task], slot })
    }
}

/// From 1 to `most`, and mostly short.
fn stride(most: usize, random: &mut Random) -> usize {
    let share: f64 = random.random();
    if random.random_bool(0.4) { 1 } else { 1 + (share * share * most as f64) as usize }
}

/// To another machine, at some time between its arrival and its present end.
fn reassignment(schedule: &Schedule, task: TaskIx, random: &mut Random) -> Option<Move> {
    let ways = &schedule.problem.tasks[task].ways;
    let way = (schedule.way_numbers[task] + random.random_range(1..ways.len().max(2))) % ways.len();
    if way == schedule.way_numbers[task] {
        return None;
    }
    let sequence = &schedule.sequences[ways[way].machine];
    let first = sequence.partition_point(|&other| schedule.end(other) <= schedule.heads.by_routing(task));
    let last = sequence.partition_point(|&other| schedule.start(other) < schedule.end(task));
    Some(Move { task, way, slot: random.random_range(first.min(last)..=last) })
}

/// Next to a task of its family, which saves a setup.
fn towards_kin(schedule: &Schedule, task: TaskIx, random: &mut Random) -> Option<Move> {
    let (way, here) = (&schedule.ways[task], schedule.slots[task]);
    let sequence = &schedule.sequences[way.machine];
    let near = &sequence[here.saturating_sub(KIN_WITHIN)..sequence.len().min(here + KIN_WITHIN)];
    let is_kin =
        |&other: &TaskIx| schedule.ways[other].family == way.family && schedule.slots[other].abs_diff(here) > 1;
    let kin = schedule.slots[(0..KIN_WITHIN).filter_map(|_| any_of(near, random)).find(is_kin)?];
    let slot = kin + usize::from(random.random::<bool>()) - usize::from(kin > here);
    Some(Move { task, way: schedule.way_numbers[task], slot })
}
