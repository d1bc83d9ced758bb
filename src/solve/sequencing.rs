//! The live planner's local search over the horizon of one state.

use super::local::{self, LocalMethod, LocalSearch, Robust, Solution, Timetable};
use crate::dispatch::Advice;
use crate::model::{Objective, PlannerSpec};
use crate::process::OrderNo;
use crate::process::compact::{Problem, Score};

/// How many steps it takes for each task, and at most, after the last improvement.
const PATIENCE: (u64, u64) = (1000, 500_000);
/// A change that was expected earns this share of that.
const ROUTINE_SHARE: u64 = 8;
/// A step under another objective than the makespan times about so many moves.
const MOVES_IN_TIMED_STEP: u64 = 16;
/// The steps that each rival plan gets.
const STEPS_FOR_RIVAL: u64 = 200;

#[derive(Clone, Copy)]
enum Turn {
    Search,
    /// The search's best is improved on the sample, to see if it beats the best there.
    Challenge,
    Polish,
}

const TURNS: [Turn; 3] = [Turn::Search, Turn::Challenge, Turn::Polish];

pub(super) struct Sequencing {
    search: LocalSearch,
    /// Where durations are uncertain, plans are judged on a sample.
    robust: Option<Robust>,
    /// Orders from this number on are unknown to it. It also seeds the sample.
    next_order: OrderNo,
    in_force: Score,
    /// The plan in force is worth keeping, but has run out of rivals.
    wants_rivals: bool,
    /// How many more steps it may take without an improvement.
    credit: u64,
    /// Counted on from earlier states, or a busy plant would have time for the first only.
    turns: usize,
}

pub(super) struct Start {
    /// The search in the state before, and whether all has gone as expected since.
    pub earlier: Option<(Sequencing, bool)>,
    pub next_order: OrderNo,
    pub wants_rivals: bool,
    pub seed: u64,
}

impl Sequencing {
    /// `problem` is booked as the plan in force would have it.
    pub fn new(problem: Problem, Start { earlier, next_order, wants_rivals, seed }: Start) -> Sequencing {
        let patience = patience(&problem);
        let credit = match &earlier {
            Some((earlier, true)) => earlier.credit.max(patience / ROUTINE_SHARE).min(patience),
            _ => patience,
        };
        let earlier = earlier.map(|(earlier, _)| earlier);
        let timetable = |solution: &Solution| Some(solution.timetable(earlier.as_ref()?.search.problem()));
        let last_best: Option<Timetable> = earlier.as_ref().and_then(|it| timetable(it.search.best()));
        let settings = local::Settings { method: LocalMethod::Tabu, lanes: 1, seed, earlier: last_best.as_ref() };
        let search = LocalSearch::new(problem, &settings);

        let problem = search.problem();
        let mut robust = problem.is_uncertain().then(|| Robust::new(problem, &Solution::booked(problem), next_order));
        let in_force = robust.as_ref().map_or(search.booked(), Robust::mean);
        let last_robust = earlier.as_ref().and_then(|it| timetable(&it.robust.as_ref()?.best()));
        if let Some((robust, last)) = robust.as_mut().zip(last_robust) {
            robust.consider(&Solution::carried_over(problem, &last), 0, &|| false);
        }
        Sequencing {
            search,
            robust,
            next_order,
            in_force,
            wants_rivals,
            credit,
            turns: earlier.map_or(0, |it| it.turns),
        }
    }

    pub fn is_resting(&self) -> bool {
        self.credit == 0
    }

    fn best(&self) -> Score {
        self.robust.as_ref().map_or(self.search.best().score, Robust::mean)
    }

    /// Takes each turn once, or until it is stopped. Returns how many steps the search took.
    pub fn think(&mut self, most_steps: u64, stop: &(dyn Fn() -> bool + Sync)) -> u64 {
        let (best, before) = (self.best(), self.search.steps());
        let moves = if self.search.problem().goal.objective == Objective::Makespan { 1 } else { MOVES_IN_TIMED_STEP };
        let sample_steps = (most_steps.min(self.credit) * moves).div_ceil(2);
        for _ in (0..TURNS.len()).take_while(|_| !stop()) {
            match (TURNS[self.turns % TURNS.len()], &mut self.robust) {
                (Turn::Search, _) => self.search.round(most_steps.min(self.credit), 1, stop),
                (Turn::Challenge, Some(robust)) => robust.challenge(self.search.best(), sample_steps, stop),
                (Turn::Polish, Some(robust)) => robust.polish(sample_steps, stop),
                (_, None) => {}
            }
            self.turns += 1;
        }
        let (taken, problem) = (self.search.steps() - before, self.search.problem());
        self.credit = match self.best() {
            now if now == Score::NOTHING && problem.goal.objective != Objective::Cost => 0,
            now if now.beats(best, 0.0) => patience(problem),
            _ => self.credit - taken,
        };
        taken
    }

    pub fn advice(&mut self, settings: &PlannerSpec) -> Option<Advice> {
        let gains = self.best().beats(self.in_force, settings.least_gain);
        let wants_rivals = std::mem::take(&mut self.wants_rivals) && settings.plans > 1;
        let (problem, seed) = (self.search.problem(), self.next_order);
        let solutions = match &mut self.robust {
            Some(robust) if gains => robust.set(settings, STEPS_FOR_RIVAL),
            Some(_) if wants_rivals => {
                Robust::new(problem, &Solution::booked(problem), seed).set(settings, STEPS_FOR_RIVAL)
            }
            None if gains => {
                self.in_force = self.best();
                return Some(Advice { plans: vec![self.search.best().sequences(problem, seed)], ..Advice::default() });
            }
            _ => return None,
        };
        if gains {
            self.in_force = self.best();
        }
        let plans: Vec<_> =
            solutions.iter().map(|(solution, _)| solution.sequences(problem, self.next_order)).collect();
        (gains || plans.len() > 1).then_some(Advice { plans, seed, ..Advice::default() })
    }
}

fn patience(problem: &Problem) -> u64 {
    let steps = (PATIENCE.0 * problem.size() as u64).min(PATIENCE.1);
    if problem.goal.objective == Objective::Makespan { steps } else { steps / MOVES_IN_TIMED_STEP }
}
