//! The live planner's search for better routes of deliveries in one state.

use crate::dispatch::fleet::routing::{Problem, Score, Search, Solution};
use crate::process::{Errand, State};

/// The first cycle's steps. Each is twice as long as the one before, and begins so much hotter.
const CYCLE: (u64, f64) = (200, 0.2);
/// Steps after the last improvement: for each load, and at most.
const PATIENCE: (u64, u64) = (400, 200_000);
/// In distances looked up: while it searches, and once it has done.
const ORIENTATION_EFFORT: (u64, u64) = (4_000_000, 200_000_000);
/// Of the depot's search, for each load and at most.
const SEEDING_STEPS: (u64, u64) = (100, 30_000);

/// In stops looked at. The epochs place the rest meanwhile.
const MOST_PLACING: u64 = 2_000_000;

pub(super) struct Rerouting {
    problem: Problem,
    search: Search,
    in_force: (Solution, Score),
    cycles: u32,
    steps_in_cycle: u64,
    credit: u64,
    wants_seed: bool,
    is_oriented: bool,
}

impl Rerouting {
    /// `earlier` is the search in the state before, if all has gone as expected since.
    pub fn new(state: &State, earlier: Option<&Rerouting>, seed: u64) -> Rerouting {
        let problem = Problem::new(state);
        let standing = Solution::standing(&problem, state);
        let mut search = Search::new(&problem, standing.clone(), seed);
        search.place_until(&problem, &|work| work >= MOST_PLACING);
        Rerouting {
            credit: earlier.map_or(patience(&problem), |earlier| earlier.credit.min(patience(&problem))),
            in_force: (standing.clone(), standing.score(&problem)),
            cycles: 0,
            steps_in_cycle: 0,
            wants_seed: earlier.is_none_or(|earlier| earlier.wants_seed),
            is_oriented: earlier.is_some_and(|earlier| earlier.is_oriented),
            problem,
            search,
        }
    }

    pub fn is_resting(&self) -> bool {
        self.credit == 0
    }

    /// Returns how many steps it took.
    pub fn think(&mut self, most_steps: u64, stop: &dyn Fn() -> bool) -> u64 {
        let (problem, mut steps) = (&self.problem, 0);
        let before = self.search.best().score(problem);
        if std::mem::take(&mut self.wants_seed) {
            let most =
                (SEEDING_STEPS.0 * problem.jobs.len() as u64).min(SEEDING_STEPS.1).min(most_steps.saturating_mul(10));
            self.search.seed_from_depot(problem, &mut |steps| steps as f64 / most as f64);
        }
        while steps < most_steps.min(self.credit) && !stop() {
            let (length, from) = (CYCLE.0 << self.cycles.min(10), (0.8 - CYCLE.1 * f64::from(self.cycles)).max(0.0));
            self.search.step(problem, from + (1.0 - from) * self.steps_in_cycle as f64 / length as f64, &[]);
            (steps, self.steps_in_cycle) = (steps + 1, self.steps_in_cycle + 1);
            if self.steps_in_cycle == length {
                (self.cycles, self.steps_in_cycle) = (self.cycles + 1, 0);
                self.search.return_to_best();
            }
        }
        let has_gained = self.search.best().score(problem).beats(before, 1e-4);
        self.credit = if has_gained { patience(problem) } else { self.credit - steps };
        steps
    }

    /// Each vehicle's errands, if they are worth telling.
    pub fn advice(&mut self, least_gain: f64) -> Option<Vec<Vec<Errand>>> {
        let (problem, score) = (&self.problem, self.search.best().score(&self.problem));
        let (gains, is_final) = (score.beats(self.in_force.1, least_gain), self.is_resting() && !self.is_oriented);
        if !gains && !is_final {
            return None;
        }
        let before = self.in_force.0.errands(problem);
        if gains {
            self.in_force = (self.search.best().clone(), score);
        }
        self.in_force.0.orient(problem, if is_final { ORIENTATION_EFFORT.1 } else { ORIENTATION_EFFORT.0 });
        self.is_oriented = is_final;
        Some(self.in_force.0.errands(problem)).filter(|errands| *errands != before)
    }
}

fn patience(problem: &Problem) -> u64 {
    (PATIENCE.0 * problem.jobs.len() as u64).min(PATIENCE.1)
}
