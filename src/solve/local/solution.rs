//! Solutions at rest, and the ways of building one: all from a rank and perhaps a machine for each task.

use std::collections::BTreeMap;

use rand::RngExt;

use super::Random;
use crate::dispatch::Sequences;
use crate::model::{MachineIx, Span, Time};
use crate::process::compact::Score;
use crate::process::compact::{Problem, TaskIx};
use crate::process::{OrderNo, TaskRef};

/// How far a shaken piece may go, as a share of the plan's length.
const SHAKE: f64 = 0.6;

#[derive(Clone, Debug)]
pub(crate) struct Solution {
    /// Each task comes after those that it waits for, in its routing or on its machine.
    pub(super) order: Vec<TaskIx>,
    pub(super) ways: Vec<usize>,
    /// These two are known once a `Schedule` has timed it.
    pub(super) starts: Vec<i64>,
    pub score: Score,
}

/// A solution that outlives its problem: where and when each task was to start.
pub(crate) type Timetable = BTreeMap<TaskRef, (MachineIx, Time)>;

impl Default for Solution {
    fn default() -> Solution {
        Solution { order: Vec::new(), ways: Vec::new(), starts: Vec::new(), score: Score::WORST }
    }
}

impl Solution {
    /// Lower ranks go first, as far as routings allow. A task without a way goes where it would end first.
    pub(super) fn ranked(problem: &Problem, mut wish: impl FnMut(TaskIx) -> (i64, Option<usize>)) -> Solution {
        let (mut ranks, wishes): (Vec<i64>, Vec<Option<usize>>) = (0..problem.size()).map(&mut wish).unzip();
        for (position, task) in problem.tasks.iter().enumerate() {
            ranks[position] = task.predecessors.iter().fold(ranks[position], |rank, &before| rank.max(ranks[before]));
        }
        let mut order: Vec<TaskIx> = (0..problem.size()).collect();
        order.sort_by_key(|&task| ranks[task]);

        let mut machines: Vec<_> = problem.machines.iter().map(|it| (it.free_at, it.setups.first)).collect();
        let (mut ends, mut ways) = (vec![0; order.len()], vec![0; order.len()]);
        for &position in &order {
            let task = &problem.tasks[position];
            let arrival = task.predecessors.iter().fold(task.release, |arrival, &before| arrival.max(ends[before]));
            let end_by = |number: usize| {
                let way = &task.ways[number];
                let (free_at, family) = machines[way.machine];
                let setup = problem.machines[way.machine].setups.between(family, way.family);
                (arrival.max(free_at).max(way.not_before) + setup + way.work, number)
            };
            let choices = wishes[position].map_or(0..task.ways.len(), |way| way..way + 1);
            (ends[position], ways[position]) = choices.map(end_by).min().unwrap_or_default();
            let way = &task.ways[ways[position]];
            machines[way.machine] = (ends[position] + way.return_time, way.family.or(machines[way.machine].1));
        }
        Solution { order, ways, ..Solution::default() }
    }

    /// As the problem's bookings have it.
    pub fn booked(problem: &Problem) -> Solution {
        let ways = problem.tasks.iter().map(|task| task.booked.0).collect();
        Solution { order: (0..problem.size()).collect(), ways, ..Solution::default() }
    }

    /// As near to an earlier solution as the problem allows. Tasks that it lacks are taken as booked.
    pub fn carried_over(problem: &Problem, timetable: &Timetable) -> Solution {
        Solution::ranked(problem, |task| {
            let task = &problem.tasks[task];
            match timetable.get(&task.at) {
                Some(&(machine, start)) => {
                    ((start - problem.now).0, task.ways.iter().position(|way| way.machine == machine))
                }
                None => (task.booked.1, Some(task.booked.0)),
            }
        })
    }

    /// Pieces enter in a random order, each task on the machine where it would end first.
    pub(super) fn greedy(problem: &Problem, random: &mut Random) -> Solution {
        let span = problem.tasks.iter().map(|task| task.booked.1).max().unwrap_or(0);
        let mut next_start: Vec<i64> = (0..problem.pieces).map(|_| random.random_range(0..=span / 2)).collect();
        Solution::ranked(problem, |task| {
            let task = &problem.tasks[task];
            let start = next_start[task.piece].max(task.release);
            next_start[task.piece] = start + task.ways[0].work * 2;
            (start, None)
        })
    }

    /// A few pieces are taken earlier or later as a whole.
    pub(super) fn shaken(problem: &Problem, original: &Solution, random: &mut Random) -> Solution {
        let reach = (original.starts.iter().max().copied().unwrap_or(0) as f64 * SHAKE) as i64;
        let mut shifts = vec![0; problem.pieces];
        for _ in 0..random.random_range(1..=4) {
            shifts[random.random_range(0..problem.pieces)] = random.random_range(-reach..=reach);
        }
        Solution::ranked(problem, |task| {
            (original.starts[task] + shifts[problem.tasks[task].piece], Some(original.ways[task]))
        })
    }

    /// Each piece keeps its machines from one parent. Each task starts between its two starts, nearer to those of
    /// its piece's parent by `loyalty`, from 0 to 1.
    pub(super) fn crossed(problem: &Problem, parents: [&Solution; 2], loyalty: f64, random: &mut Random) -> Solution {
        let heirs: Vec<usize> = (0..problem.pieces).map(|_| random.random_range(0..2)).collect();
        Solution::ranked(problem, |task| {
            let heir = heirs[problem.tasks[task].piece];
            let (own, other) = (parents[heir], parents[1 - heir]);
            let pull = (other.starts[task] - own.starts[task]) as f64 * (1.0 - loyalty) / 2.0;
            (own.starts[task] + pull as i64, Some(own.ways[task]))
        })
    }

    /// How many tasks are on another machine, or follow another task there.
    pub(super) fn distance(&self, other: &Solution, problem: &Problem) -> usize {
        let neighbours = |solution: &Solution| {
            let (mut last, mut before) = (vec![None; problem.machines.len()], vec![(0, None); problem.size()]);
            for &task in &solution.order {
                let machine = problem.tasks[task].ways[solution.ways[task]].machine;
                before[task] = (machine, last[machine].replace(task));
            }
            before
        };
        neighbours(self).into_iter().zip(neighbours(other)).filter(|(own, others)| own != others).count()
    }

    fn placed<'a>(&'a self, problem: &'a Problem) -> impl Iterator<Item = (TaskIx, TaskRef, MachineIx)> {
        self.order.iter().map(|&task| (task, problem.tasks[task].at, problem.tasks[task].ways[self.ways[task]].machine))
    }

    pub fn sequences(&self, problem: &Problem, first_unknown_order: OrderNo) -> Sequences {
        let mut tasks = vec![Vec::new(); problem.machines.len()];
        self.placed(problem).for_each(|(_, at, machine)| tasks[machine].push(at));
        Sequences { tasks, first_unknown_order, ..Sequences::default() }
    }

    pub fn timetable(&self, problem: &Problem) -> Timetable {
        self.placed(problem).map(|(task, at, machine)| (at, (machine, problem.now + Span(self.starts[task])))).collect()
    }
}
