//! The off-line phase for uncertain durations: a plan that is good on the whole sample, and rivals to it.
//!
//! The best plan for the expected durations has many critical paths, and one of them is always unlucky.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};

use super::moves::Moves;
use super::schedule::Schedule;
use super::{Random, Solution};
use crate::model::PlannerSpec;
use crate::process::Outcome;
use crate::process::compact::{Problem, Score};
use crate::solve::budget::steps_between_questions;
use crate::stability::sample::{Scenarios, Scores, best_of_each, dominates, mean, select};

/// A move that is this much worse for the expected durations is not worth timing on the sample.
const HOPELESS: f64 = 0.05;
/// An epoch may have to time the whole set, so its plans have at most so many tasks between them.
const TASKS_IN_SET: usize = 2400;

#[derive(Clone)]
struct Climber {
    schedule: Schedule,
    scores: Scores,
}

pub(crate) struct Robust {
    best: Climber,
    /// For the expected durations, of the best solution that has been offered.
    offered: Score,
    /// No move may take the outcome for the expected durations above this.
    pub ceiling: Option<Outcome>,
    scenarios: Scenarios,
    moves: Moves,
    random: Random,
}

/// Plans of which none is worse than another in every scenario. The selected one comes first.
pub(crate) type PlanSet = Vec<(Solution, Scores)>;

impl Robust {
    pub fn new(problem: &Arc<Problem>, first: &Solution, seed: u64) -> Robust {
        let mut scenarios = Scenarios::new(problem, seed);
        let best = Climber::new(Schedule::new(problem, first), &mut scenarios);
        Robust {
            best,
            offered: Score::WORST,
            ceiling: None,
            scenarios,
            moves: Moves::default(),
            random: Random::seed_from_u64(seed),
        }
    }

    pub fn mean(&self) -> Score {
        mean(&self.best.scores)
    }

    pub fn best(&self) -> Solution {
        self.best.schedule.solution()
    }

    /// Takes the solution instead if it is better on the sample after so many steps of its own.
    pub fn consider(&mut self, solution: &Solution, steps: u64, stop: &dyn Fn() -> bool) {
        let mut challenger = Climber::new(Schedule::new(&self.best.schedule.problem, solution), &mut self.scenarios);
        self.climb(&mut challenger, steps, true, &mean, stop);
        if mean(&challenger.scores) < self.mean() {
            self.best = challenger;
        }
    }

    /// The same, if `found` has improved since the last call.
    pub fn challenge(&mut self, found: &Solution, steps: u64, stop: &dyn Fn() -> bool) {
        if found.score < self.offered {
            self.offered = found.score;
            self.consider(found, steps, stop);
        }
    }

    pub fn polish(&mut self, steps: u64, stop: &dyn Fn() -> bool) {
        let mut best = self.best.clone();
        self.climb(&mut best, steps, true, &mean, stop);
        self.best = best;
    }

    /// Each rival climbs from the best plan to where it adds most in the scenarios that suit the others least.
    pub fn set(&mut self, settings: &PlannerSpec, steps_for_each: u64, stop: &dyn Fn() -> bool) -> PlanSet {
        let mut set = vec![(self.best(), self.best.scores)];
        for _ in 1..settings.plans.min(TASKS_IN_SET / self.best.schedule.problem.size().max(1)) {
            let (so_far, mut rival) = (best_of_each(set.iter().map(|(_, scores)| scores)), self.best.clone());
            self.climb(&mut rival, steps_for_each, false, &|scores| mean(&best_of_each([&so_far, scores])), stop);
            if !dominates(&so_far, &rival.scores) {
                set.retain(|(_, scores)| !dominates(&rival.scores, scores));
                set.push((rival.schedule.solution(), rival.scores));
            }
        }
        let selected = select(settings.select, &set.iter().map(|&(_, scores)| scores).collect::<Vec<_>>());
        set.swap(0, selected);
        set
    }

    /// Unless it `drifts`, it makes no move that does not gain, and so stays near its start.
    fn climb(
        &mut self,
        climber: &mut Climber,
        steps: u64,
        drifts: bool,
        merit: &dyn Fn(&Scores) -> Score,
        stop: &dyn Fn() -> bool,
    ) {
        let (Climber { schedule, scores }, random) = (climber, &mut self.random);
        let mut present = merit(scores);
        let between_questions = steps_between_questions(schedule.problem.size());
        for _ in (0..steps).take_while(|step| step % between_questions != 0 || !stop()) {
            // Paths that are nearly critical count here too.
            let task = random.random_range(0..schedule.problem.size());
            let change = if random.random() {
                self.moves.sample(schedule, random)
            } else {
                self.moves.vary(schedule, task, random)
            };
            let before = schedule.score;
            let Some(trial) = change.and_then(|change| schedule.attempt(change)) else { continue };
            let is_too_high =
                |ceiling| before < schedule.score && schedule.problem.goal.outcome(schedule.score) > ceiling;
            let is_in_range = !before.beats(schedule.score, HOPELESS) && !self.ceiling.is_some_and(is_too_high);
            let timed = is_in_range.then(|| schedule.on_sample(&mut self.scenarios));
            match timed.map(|timed| (merit(&timed), timed)) {
                Some((after, timed)) if after.beats(present, 0.0) || drifts && after <= present => {
                    (present, *scores) = (after, timed);
                    schedule.keep(trial);
                }
                _ => schedule.undo(trial),
            }
        }
    }
}

impl Climber {
    fn new(schedule: Schedule, scenarios: &mut Scenarios) -> Climber {
        Climber { scores: schedule.on_sample(scenarios), schedule }
    }
}
