//! The genetic scheduler of Dulai's thesis in its final form, one child a step.

use rand::RngExt;

use super::Random;
use super::moves::Moves;
use super::schedule::Schedule;
use super::solution::Solution;

const POPULATION: usize = 50;
/// The first generation is the best of so many greedy schedules.
const FOUNDERS: usize = 200;
const ELITES: usize = POPULATION / 5;
const CROSSOVER_RATE: f64 = 0.3;
const MUTATION_RATE: f64 = 0.38;
/// A mutation is the best of so many moves.
const MUTANTS: usize = 20;

struct Member {
    solution: Solution,
    /// When the machines finish, added up. It tells apart schedules of equal score.
    completions: i64,
}

#[derive(Default)]
pub(super) struct Genetic {
    /// The fittest first.
    generation: Vec<Member>,
    children: Vec<Member>,
}

impl Genetic {
    /// Leaves the child in `schedule`. The first is what `schedule` held.
    pub fn step(&mut self, schedule: &mut Schedule, moves: &mut Moves, random: &mut Random) {
        if !self.generation.is_empty() {
            self.breed(schedule, moves, random);
        } else if !self.children.is_empty() {
            schedule.load(&Solution::greedy(&schedule.problem, random));
        }
        let last_tasks = schedule.sequences.iter().filter_map(|sequence| sequence.last());
        let completions = last_tasks.fold(0, |sum: i64, &task| sum.saturating_add(schedule.end(task)));
        self.children.push(Member { solution: schedule.solution(), completions });
        if self.children.len() == if self.generation.is_empty() { FOUNDERS } else { POPULATION - ELITES } {
            self.generation.truncate(ELITES);
            // Children go first among equals, so that the population drifts across plateaus.
            self.children.append(&mut self.generation);
            std::mem::swap(&mut self.children, &mut self.generation);
            let fitness = |member: &Member| (member.solution.score, member.completions);
            self.generation.sort_by(|a, b| fitness(a).partial_cmp(&fitness(b)).unwrap_or(std::cmp::Ordering::Equal));
            self.generation.truncate(POPULATION);
        }
    }

    fn breed(&self, schedule: &mut Schedule, moves: &mut Moves, random: &mut Random) {
        if random.random_bool(CROSSOVER_RATE) {
            let first = random.random_range(0..ELITES);
            let parents =
                [first, (first + random.random_range(1..ELITES)) % ELITES].map(|it| &self.generation[it].solution);
            schedule.load(&Solution::crossed(&schedule.problem, parents, random.random(), random));
        } else {
            schedule.load(&self.generation[random.random_range(0..POPULATION)].solution);
        }
        if random.random_bool(MUTATION_RATE) {
            let mutants = (0..MUTANTS).filter_map(|_| {
                let change = moves.sample(schedule, random)?;
                let trial = schedule.attempt(change)?;
                let score = schedule.score;
                schedule.undo(trial);
                Some((score, change))
            });
            if let Some((_, change)) = mutants.reduce(|best, other| if other.0 < best.0 { other } else { best }) {
                schedule.apply(change);
            }
        }
    }
}
