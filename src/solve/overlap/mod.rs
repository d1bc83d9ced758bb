//! The exact cases of Agnetis, Rossi and Smriglio, *Some Results on Shop Scheduling with S-Precedence Constraints among
//! Job Tasks*. A job is a chain of operations, each of which may start once the one before it has.

mod two_job_flow;
mod two_job_shop;
mod two_machine_flow;

#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::plain;
use super::stepwise::Stepwise;
use crate::dispatch::Sequences;
use crate::model::MachineIx;
use crate::process::compact::{Problem, Score, TaskIx};
use crate::process::{OrderNo, State};

#[derive(Clone, Copy)]
struct Link {
    task: TaskIx,
    machine: MachineIx,
    work: i64,
}

type Job = Vec<Link>;

/// It is solved when it is built.
struct Solved {
    problem: Arc<Problem>,
    /// Each after its leader, and after those before it on its machine.
    list: Vec<Link>,
    score: Score,
}

pub(super) fn search(_: &State, problem: &Arc<Problem>, _: u64) -> Option<Box<dyn Stepwise>> {
    let jobs = jobs(problem)?;
    let list = two_machine_flow::solve(&jobs).or_else(|| match &jobs[..] {
        [a, b] => two_job_flow::solve([a, b]).or_else(|| two_job_shop::solve([a, b])),
        _ => None,
    })?;
    Some(Box::new(Solved { problem: problem.clone(), score: score(problem, &list), list }))
}

/// None unless the work is such chains, with no choice of machine, and jobs and machines are all there at one instant.
fn jobs(problem: &Problem) -> Option<Vec<Job>> {
    if !plain::is_plain(problem) || problem.tasks.iter().all(|task| task.leaders.is_empty()) {
        return None;
    }
    let beginning = problem.machines[problem.tasks.first()?.ways.first()?.machine].free_at;
    let (mut jobs, mut job_of) = (Vec::<Job>::new(), Vec::<usize>::new());
    for (number, task) in problem.tasks.iter().enumerate() {
        let ([way], []) = (&task.ways[..], &task.predecessors[..]) else { return None };
        let machine = &problem.machines[way.machine];
        if machine.free_at != beginning || task.release.max(way.not_before) > beginning {
            return None;
        }
        let job = match task.leaders[..] {
            [] => {
                jobs.push(Job::new());
                jobs.len() - 1
            }
            [leader] if jobs[job_of[leader]].last()?.task == leader => job_of[leader],
            _ => return None,
        };
        jobs[job].push(Link { task: number, machine: way.machine, work: way.work });
        job_of.push(job);
    }
    Some(jobs)
}

fn score(problem: &Problem, list: &[Link]) -> Score {
    let mut free: Vec<i64> = problem.machines.iter().map(|machine| machine.free_at).collect();
    let (mut starts, mut ends) = (vec![0; problem.size()], vec![0; problem.size()]);
    for &Link { task, machine, work } in list {
        starts[task] = problem.tasks[task].leaders.iter().map(|&leader| starts[leader]).fold(free[machine], i64::max);
        ends[task] = starts[task] + work;
        free[machine] = ends[task];
    }
    problem.goal.score(&ends, 0, 0.0).0
}

impl Stepwise for Solved {
    fn step(&mut self) {}

    fn best(&self) -> Score {
        self.score
    }

    fn is_optimal(&self) -> bool {
        true
    }

    fn sequences(&self, first_unknown_order: OrderNo) -> Sequences {
        plain::sequences(&self.problem, self.list.iter().map(|link| (link.machine, link.task)), first_unknown_order)
    }
}
