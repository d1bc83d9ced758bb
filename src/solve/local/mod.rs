//! Local search on compact arrays. Lanes search side by side, and meet in an elite pool after each round.
//!
//! It has no clock. Rounds of the same lengths give the same result for a seed, however many threads run them.

mod annealing;
mod balance;
mod elite;
mod genetic;
mod lane;
mod moves;
mod paths;
mod robust;
mod schedule;
mod solution;
mod tabu;

use std::sync::Arc;

use elite::Elite;
use lane::Lane;
pub(crate) use robust::Robust;
use schedule::Schedule;
pub(crate) use solution::{Solution, Timetable};

use crate::model::Objective;
use crate::process::compact::{Problem, Score};

/// Named, not `SmallRng`, so that a seed means the same on every platform.
type Random = rand::rngs::Xoshiro256PlusPlus;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LocalMethod {
    Tabu,
    Annealing,
    Genetic,
}

pub(crate) struct LocalSearch {
    problem: Arc<Problem>,
    /// Of the bookings that the problem was made from.
    booked: Score,
    best: Solution,
    lanes: Vec<Lane>,
    elite: Elite,
    steps: u64,
}

pub(crate) struct Settings<'a> {
    pub method: LocalMethod,
    pub lanes: usize,
    pub seed: u64,
    /// An earlier result to start from, if it is still the best start.
    pub earlier: Option<&'a Timetable>,
}

impl LocalSearch {
    pub fn new(problem: Problem, settings: &Settings<'_>) -> LocalSearch {
        let problem = Arc::new(problem);
        let mut schedule = Schedule::new(&problem, &Solution::booked(&problem));
        let (booked, mut best) = (schedule.score, schedule.solution());
        let is_makespan = problem.goal.objective == Objective::Makespan;
        let balanced = if is_makespan { balance::solutions(&problem) } else { Vec::new() };
        for start in settings.earlier.map(|earlier| Solution::carried_over(&problem, earlier)).iter().chain(&balanced) {
            schedule.load(start);
            if schedule.score < best.score {
                schedule.save(&mut best);
            }
        }
        schedule.load(&best);
        let method = settings.method;
        let lanes = (0..settings.lanes as u64).filter(|_| problem.size() > 0);
        let lanes = lanes.map(|lane| Lane::new(schedule.clone(), method, settings.seed ^ lane << 48)).collect();
        LocalSearch { problem, booked, best, lanes, elite: Elite::default(), steps: 0 }
    }

    pub fn problem(&self) -> &Arc<Problem> {
        &self.problem
    }

    pub fn booked(&self) -> Score {
        self.booked
    }

    pub fn best(&self) -> &Solution {
        &self.best
    }

    /// Over all lanes.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Shares the steps out among the lanes, and the lanes among the threads.
    pub fn round(&mut self, steps: u64, threads: usize, stop: &(dyn Fn() -> bool + Sync)) {
        let (count, elite) = (self.lanes.len(), &self.elite);
        let mut lanes: Vec<(u64, &mut Lane)> = (0..).zip(&mut self.lanes).collect();
        let run = |lanes: &mut [(u64, &mut Lane)]| -> u64 {
            let share = |number: u64| steps / count as u64 + u64::from(number < steps % count as u64);
            lanes.iter_mut().map(|(number, lane)| lane.run(share(*number), elite, stop)).sum()
        };
        self.steps += std::thread::scope(|scope| {
            let mut groups = lanes.chunks_mut(count.div_ceil(threads).max(1));
            let own = groups.next();
            let others: Vec<_> = groups
                .filter_map(|group| std::thread::Builder::new().spawn_scoped(scope, || run(group)).ok())
                .collect();
            own.map_or(0, run) + others.into_iter().filter_map(|thread| thread.join().ok()).sum::<u64>()
        });
        for lane in &mut self.lanes {
            for found in lane.harvest.iter().chain([&lane.record]) {
                if found.score < self.best.score {
                    self.best.clone_from(found);
                }
            }
            lane.harvest.drain(..).for_each(|found| self.elite.consider(found, &self.problem));
        }
    }
}

#[cfg(test)]
mod tests;
