//! A starting plan for mass production, after chapter 2 of Dulai's thesis.
//!
//! A room is a set of machines that share work. Where the busiest room has only two kinds of task, its machines are
//! balanced as if tasks could be split, with at most one setup each, and the counts are then rounded.

use super::solution::Solution;
use crate::model::MachineIx;
use crate::process::compact::{Problem, TaskIx};

/// A machine of the room. The first kind of task goes before the second.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Worker {
    machine: MachineIx,
    durations: [f64; 2],
    setup: f64,
    free_at: f64,
}

impl Worker {
    fn end(&self, [first, second]: [usize; 2]) -> f64 {
        let setup = if first > 0 && second > 0 { self.setup } else { 0.0 };
        self.free_at + first as f64 * self.durations[0] + setup + second as f64 * self.durations[1]
    }
}

/// One solution for each of the most even ways of dividing the room's machines between the kinds.
pub(super) fn solutions(problem: &Problem) -> Vec<Solution> {
    const MOST_MACHINES: usize = 16;
    const MOST_TRIED: usize = 4;
    let Some(kinds) = two_kinds(problem) else { return Vec::new() };
    let [first, second] = [0, 1].map(|kind| &problem.tasks[kinds[kind][0]].ways);
    let workers = first.iter().filter_map(|way| {
        let (other, machine) =
            (second.iter().find(|other| other.machine == way.machine)?, &problem.machines[way.machine]);
        let durations = [way, other].map(|way| (way.work + way.return_time).max(1) as f64);
        let setup = machine.setups.between(way.family, other.family) as f64;
        Some(Worker { machine: way.machine, durations, setup, free_at: machine.free_at as f64 })
    });
    let mut workers: Vec<Worker> = workers.collect();
    if workers.len() < first.len().max(second.len()) || workers.len() > MOST_MACHINES {
        return Vec::new();
    }
    workers.sort_by(|a, b| (a.durations[0] / a.durations[1]).total_cmp(&(b.durations[0] / b.durations[1])));
    let counts = [0, 1].map(|kind| kinds[kind].len());
    // The second kind cannot begin before a first task of the first has ended, if it follows one.
    let follows = kinds[1]
        .iter()
        .all(|&task| problem.tasks[task].predecessors.iter().any(|it| problem.tasks[*it].ways == *first));
    let lead = if follows { workers.iter().map(|worker| worker.durations[0]).fold(f64::MAX, f64::min) } else { 0.0 };
    let divisions = (0..workers.len()).flat_map(|from| (from + 1..=workers.len()).map(move |to| from..to));
    let of_one_type = divisions
        .filter(|mixed| workers[mixed.clone()].iter().all(|it| it.durations == workers[mixed.start].durations));
    let shares = of_one_type.filter_map(|mixed| preemptive(&workers, mixed, counts, lead));
    let mut divisions: Vec<Vec<[usize; 2]>> = shares.map(|shares| rounded(&shares, counts)).collect();
    divisions
        .sort_by_cached_key(|counts| workers.iter().zip(counts).map(|(worker, &count)| worker.end(count) as i64).max());
    divisions.iter().take(MOST_TRIED).map(|counts| scheduled(problem, &kinds, &workers, counts, lead)).collect()
}

/// The tasks of the busiest room by kind, if there are two kinds and each has several tasks.
fn two_kinds(problem: &Problem) -> Option<[Vec<TaskIx>; 2]> {
    let mut rooms: Vec<usize> = (0..problem.machines.len()).collect();
    for task in &problem.tasks {
        for way in &task.ways[1..] {
            let (merged, into) = (rooms[way.machine], rooms[task.ways[0].machine]);
            if merged != into {
                rooms.iter_mut().filter(|room| **room == merged).for_each(|room| *room = into);
            }
        }
    }
    let room_of = |task: TaskIx| rooms[problem.tasks[task].ways[0].machine];
    let mut work = vec![0; rooms.len()];
    (0..problem.size()).for_each(|task| work[room_of(task)] += problem.tasks[task].ways[0].work);
    let mut sizes = vec![0; rooms.len()];
    rooms.iter().for_each(|&room| sizes[room] += 1);
    let busiest = (0..rooms.len()).filter(|&room| sizes[room] > 1).max_by_key(|&room| work[room] / sizes[room])?;

    let tasks: Vec<TaskIx> = (0..problem.size()).filter(|&task| room_of(task) == busiest).collect();
    let alike = |a: TaskIx, b: TaskIx| problem.tasks[a].ways == problem.tasks[b].ways;
    let (mut first, second): (Vec<TaskIx>, Vec<TaskIx>) = tasks.iter().partition(|&&task| alike(task, tasks[0]));
    // Those that the second kind waits for go first.
    first.sort_by_key(|&task| !problem.tasks[task].successors.iter().any(|&next| room_of(next) == busiest));
    (first.len() > 1 && second.len() > 1 && second.iter().all(|&task| alike(task, second[0])))
        .then_some([first, second])
}

/// The fractional counts with which all workers finish together, if the `mixed` do both kinds, those before them only
/// the first, and the rest only the second. None if a count would be negative.
fn preemptive(
    workers: &[Worker],
    mixed: std::ops::Range<usize>,
    counts: [usize; 2],
    lead: f64,
) -> Option<Vec<[f64; 2]>> {
    let durations = workers[mixed.start].durations;
    // Each worker's kind if it has only one, and the time that it cannot use.
    let role = |position: usize| match &workers[position] {
        worker if mixed.contains(&position) => (None, worker.free_at + worker.setup),
        worker if position < mixed.start => (Some(0), worker.free_at),
        worker => (Some(1), worker.free_at.max(lead)),
    };
    // Work is measured in the time of a mixed worker, which makes the three equations one.
    let speed =
        |position: usize| role(position).0.map_or(1.0, |kind| durations[kind] / workers[position].durations[kind]);
    let positions = 0..workers.len();
    let work = counts[0] as f64 * durations[0] + counts[1] as f64 * durations[1];
    let end = (work + positions.clone().map(|it| speed(it) * role(it).1).sum::<f64>())
        / positions.clone().map(speed).sum::<f64>();

    let mut shares = vec![[0.0; 2]; workers.len()];
    for position in positions.filter(|position| !mixed.contains(position)) {
        let (kind, unused) = (role(position).0?, role(position).1);
        shares[position][kind] = (end - unused) / workers[position].durations[kind];
    }
    let left = [0, 1].map(|kind| counts[kind] as f64 - shares.iter().map(|share| share[kind]).sum::<f64>());
    let mixed_time: f64 = mixed.clone().map(|position| end - role(position).1).sum();
    for position in mixed.clone() {
        shares[position] = left.map(|count| count * (end - role(position).1) / mixed_time);
    }
    shares.iter().flatten().all(|&share| share >= 0.0).then_some(shares)
}

/// Rounds down, and hands out what is left: the first kind from the first worker on, the second from the last back.
fn rounded(shares: &[[f64; 2]], counts: [usize; 2]) -> Vec<[usize; 2]> {
    let mut whole: Vec<[usize; 2]> = shares.iter().map(|share| share.map(|count| count as usize)).collect();
    for kind in [0, 1] {
        let left = counts[kind].saturating_sub(whole.iter().map(|count| count[kind]).sum());
        let in_turn = (0..shares.len()).map(|turn| if kind == 0 { turn } else { shares.len() - 1 - turn });
        in_turn.cycle().take(left).for_each(|worker| whole[worker][kind] += 1);
    }
    whole
}

/// The room's tasks take its slots in order of time. All others are placed greedily around them.
fn scheduled(
    problem: &Problem,
    kinds: &[Vec<TaskIx>; 2],
    workers: &[Worker],
    counts: &[[usize; 2]],
    lead: f64,
) -> Solution {
    let mut wishes: Vec<Option<(i64, Option<usize>)>> = vec![None; problem.size()];
    for (kind, tasks) in kinds.iter().enumerate() {
        let mut slots: Vec<(i64, MachineIx)> = Vec::new();
        for (worker, count) in workers.iter().zip(counts) {
            let first_kind = count[0] as f64 * worker.durations[0] + if count[0] > 0 { worker.setup } else { 0.0 };
            let from = if kind == 0 { worker.free_at } else { (worker.free_at + first_kind).max(lead) };
            slots.extend(
                (0..count[kind]).map(|nth| ((from + nth as f64 * worker.durations[kind]) as i64, worker.machine)),
            );
        }
        slots.sort_unstable();
        let mut tasks = tasks.clone();
        tasks.sort_by_key(|&task| problem.tasks[task].predecessors.iter().filter_map(|&it| Some(wishes[it]?.0)).max());
        for (task, (start, machine)) in tasks.into_iter().zip(slots) {
            wishes[task] = Some((start, problem.tasks[task].ways.iter().position(|way| way.machine == machine)));
        }
    }
    let work = |task: TaskIx| problem.tasks[task].ways[0].work;
    for task in 0..problem.size() {
        let after = problem.tasks[task].predecessors.iter().filter_map(|&it| Some(wishes[it]?.0 + work(it))).max();
        wishes[task] = wishes[task].or(after.map(|start| (start, None)));
    }
    for task in (0..problem.size()).rev() {
        let before = problem.tasks[task].successors.iter().filter_map(|&it| Some(wishes[it]?.0 - work(task))).min();
        wishes[task] = wishes[task].or(before.map(|start| (start, None)));
    }
    Solution::ranked(problem, |task| wishes[task].unwrap_or((problem.tasks[task].booked.1, None)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_worked_example_of_the_thesis_comes_out() {
        let worker = |durations| Worker { machine: 0, durations, setup: 2.0, free_at: 0.0 };
        let workers = [[7.0, 14.0], [7.0, 14.0], [7.0, 14.0], [14.0, 8.0]].map(worker);
        let shares = preemptive(&workers, 1..3, [20, 13], 7.0).unwrap();
        let mixed = [3921.0 / 798.0, 189.0 / 76.0];
        let printed = [[4059.0 / 399.0, 0.0], mixed, mixed, [0.0, 305.0 / 38.0]];
        assert!(shares.iter().flatten().zip(printed.iter().flatten()).all(|(a, b)| (a - b).abs() < 1e-9), "{shares:?}");
        assert_eq!(rounded(&shares, [20, 13]), [[11, 0], [5, 2], [4, 2], [0, 9]]);
    }
}
