//! One thread's search: episodes of one method, each starting from the elite.

use rand::{RngExt, SeedableRng};

use super::annealing::Annealing;
use super::elite::Elite;
use super::genetic::Genetic;
use super::moves::Moves;
use super::schedule::Schedule;
use super::solution::Solution;
use super::tabu::Tabu;
use super::{LocalMethod, Random};
use crate::model::Objective;
use crate::solve::budget::steps_between_questions;

/// With the number of tasks, the timed steps without a record after which tabu search starts elsewhere.
const PATIENCE: u64 = 100;
/// How many good solutions are gathered before any are crossed.
const FOUNDERS: usize = 4;

enum Walk {
    Tabu(Tabu),
    Annealing(Annealing),
    Genetic(Genetic),
}

pub(super) struct Lane {
    schedule: Schedule,
    walk: Walk,
    moves: Moves,
    random: Random,
    /// The best of this episode.
    pub record: Solution,
    steps_since_record: u64,
    episodes: u32,
    /// The records of ended episodes that the elite has not seen.
    pub harvest: Vec<Solution>,
}

impl Lane {
    pub fn new(schedule: Schedule, method: LocalMethod, seed: u64) -> Lane {
        let walk = match method {
            LocalMethod::Tabu => Walk::Tabu(Tabu::new()),
            LocalMethod::Annealing => Walk::Annealing(Annealing::new(schedule.problem.size(), 0)),
            LocalMethod::Genetic => Walk::Genetic(Genetic::default()),
        };
        let (record, random) = (schedule.solution(), Random::seed_from_u64(seed));
        Lane {
            schedule,
            walk,
            moves: Moves::default(),
            random,
            record,
            steps_since_record: 0,
            episodes: 0,
            harvest: Vec::new(),
        }
    }

    /// Returns how many steps it took before it was stopped.
    pub fn run(&mut self, steps: u64, elite: &Elite, stop: &dyn Fn() -> bool) -> u64 {
        let between_questions = steps_between_questions(self.schedule.problem.size());
        for taken in 0..steps {
            if taken % between_questions == 0 && stop() {
                return taken;
            }
            if self.step() {
                self.begin_episode(elite);
            }
        }
        steps
    }

    /// True if the episode is over.
    fn step(&mut self) -> bool {
        let (schedule, moves, random) = (&mut self.schedule, &mut self.moves, &mut self.random);
        self.steps_since_record += 1;
        let is_over = match &mut self.walk {
            Walk::Tabu(tabu) => {
                tabu.step(schedule, moves, self.record.score, random);
                let patience =
                    (PATIENCE + schedule.problem.size() as u64) * if has_estimates(schedule) { 10 } else { 1 };
                self.steps_since_record > patience
            }
            Walk::Annealing(annealing) => {
                annealing.step(schedule, moves, random);
                annealing.is_cold()
            }
            Walk::Genetic(genetic) => {
                genetic.step(schedule, moves, random);
                false
            }
        };
        if schedule.score < self.record.score {
            schedule.save(&mut self.record);
            self.steps_since_record = 0;
        }
        is_over
    }

    fn begin_episode(&mut self, elite: &Elite) {
        let (schedule, random) = (&mut self.schedule, &mut self.random);
        self.episodes += 1;
        self.harvest.push(self.record.clone());
        let known: Vec<&Solution> = elite.members().iter().chain(&self.harvest).collect();
        let best = known.iter().copied().fold(&self.record, |best, it| if it.score < best.score { it } else { best });
        if let Walk::Annealing(annealing) = &mut self.walk {
            *annealing = Annealing::new(schedule.problem.size(), self.episodes);
            schedule.load(&if random.random() {
                best.clone()
            } else {
                Solution::shaken(&schedule.problem, best, random)
            });
        } else if known.len() >= FOUNDERS && (has_estimates(schedule) || random.random()) {
            let first = random.random_range(0..known.len());
            let parents = [first, (first + random.random_range(1..known.len())) % known.len()].map(|it| known[it]);
            schedule.load(&Solution::crossed(&schedule.problem, parents, random.random_range(0.0..0.5), random));
        } else if has_estimates(schedule) {
            schedule.load(&Solution::greedy(&schedule.problem, random));
        } else {
            // Timed moves are too slow to climb from a fresh start.
            schedule.load(&Solution::shaken(&schedule.problem, best, random));
        }
        schedule.save(&mut self.record);
        self.steps_since_record = 0;
    }
}

fn has_estimates(schedule: &Schedule) -> bool {
    schedule.problem.goal.objective == Objective::Makespan
}
