//! The planner of a running plant. It has no clock or thread: its owner shows it states and lets it think.

use std::sync::Arc;

use super::local::{self, LocalMethod, LocalSearch, Problem, Score, Timetable};
use super::search::{Ending, Limits, Search};
use crate::dispatch::{self, Advice, Plan, Policy, Sequences};
use crate::model::{Plant, Span, Weights};
use crate::process::{Availability, OrderNo, Outcome, State, TaskRef};

/// How many steps it takes for each task, and at most, after the last improvement.
const PATIENCE: (u64, u64) = (1000, 500_000);
/// Work that goes as planned earns this share of that.
const ROUTINE_SHARE: u64 = 8;
/// Trajectories without improvement, on a network and where only the weights are wanted.
const TRAJECTORY_PATIENCE: (u64, u64) = (400, 24);
/// What weights must save in the criterion's own trajectory before they are taken over.
const LEAST_GAIN_OF_WEIGHTS: f64 = 0.01;
/// After so many waves of orders it plans fully for a plant that will get more.
const SURE_OF_ARRIVALS: u64 = 5;
const STEPS_IN_TRAJECTORY: u64 = 1000;

/// What the planner is shown.
#[derive(Clone, Copy)]
pub(crate) struct Snapshot<'a> {
    pub state: &'a State,
    pub plan: &'a Plan,
    pub weights: Weights,
    /// Changes whenever earlier plans become stale.
    pub last_upset: u64,
}

/// As much of a snapshot as tells whether a search is still about it.
#[derive(PartialEq)]
struct Outline {
    /// Of new orders and upsets.
    news: (OrderNo, u64),
    machines: Vec<(Option<TaskRef>, bool, Span, Availability)>,
}

#[derive(Default)]
pub(crate) struct LivePlanner {
    outline: Option<Outline>,
    plant: Option<Arc<Plant>>,
    sequencing: Option<Sequencing>,
    learning: Option<Learning>,
    steps: u64,
    /// How often orders have arrived at a plant that had finished work since the last ones.
    waves: u64,
    finished_at_last_wave: u64,
}

/// Local search over the horizon.
struct Sequencing {
    search: LocalSearch,
    in_force: Score,
    /// How many more steps it may take without an improvement.
    credit: u64,
}

/// The ALMM search, for the weights, and on a network for the plan too.
struct Learning {
    search: Search,
    state: State,
    /// Of the plan in force, on a network.
    in_force: Option<Outcome>,
    weights: Weights,
    is_over: bool,
}

impl LivePlanner {
    /// Steps of local search and trajectories, since it began.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Whether thinking is of no use before the state changes.
    pub fn is_resting(&self) -> bool {
        self.sequencing.as_ref().is_none_or(|it| it.credit == 0) && self.learning.as_ref().is_none_or(|it| it.is_over)
    }

    /// Starts again from the best that it knows, if the state has changed in a way that matters. False if not.
    pub fn look(&mut self, snapshot: Snapshot<'_>) -> bool {
        let Snapshot { state, last_upset, .. } = snapshot;
        let machines = state.stations().iter().map(|station| {
            let facts = &station.facts;
            (
                facts.run.map(|run| run.task),
                station.is_dependable(state.now()),
                station.load,
                facts.availability.clone(),
            )
        });
        let outline = Outline { news: (state.next_order(), last_upset), machines: machines.collect() };
        if self.outline.as_ref() == Some(&outline) {
            return false;
        }
        let is_routine = self.outline.as_ref().is_some_and(|before| before.news == outline.news);
        let finished = state.totals().finished_operations;
        if self.outline.as_ref().is_some_and(|before| before.news.0 != outline.news.0)
            && finished > self.finished_at_last_wave
        {
            (self.waves, self.finished_at_last_wave) = (self.waves + 1, finished);
        }
        self.outline = Some(outline);
        self.start_again(snapshot, is_routine);
        true
    }

    fn start_again(&mut self, Snapshot { state, plan, weights, .. }: Snapshot<'_>, is_routine: bool) {
        let is_same_plant = self.plant.replace(state.plant().clone()).is_some_and(|it| Arc::ptr_eq(&it, state.plant()));
        let earlier = self.sequencing.take().filter(|_| is_same_plant);

        // The horizon is what the plant would start first if no new plan came.
        let (mut last, horizon) = (state.clone(), state.plant().spec.planner.horizon);
        let bookings = dispatch::run_ahead(&mut last, Policy::Almm, &weights, plan, horizon);
        let has_network = state.plant().has_network();
        let can_learn = !bookings.is_empty() && bookings.len() < horizon && (has_network || state.has_open_deadlines());
        self.learning = can_learn.then(|| {
            let in_force = has_network.then(|| last.outcome());
            Learning {
                search: Search::new(state, weights, self.steps),
                state: state.clone(),
                in_force,
                weights,
                is_over: false,
            }
        });
        if has_network {
            return;
        }
        let timetable: Option<Timetable> = earlier.as_ref().map(|it| it.search.best().timetable(it.search.problem()));
        let mut problem = Problem::new(state, &bookings);
        let foresight = self.waves.min(SURE_OF_ARRIVALS) as f64 / SURE_OF_ARRIVALS as f64;
        problem.expect_arrivals(foresight, state.typical_duration());
        let credit = match earlier {
            Some(earlier) if is_routine => {
                earlier.credit.max(patience(&problem) / ROUTINE_SHARE).min(patience(&problem))
            }
            _ => patience(&problem),
        };
        let settings =
            local::Settings { method: LocalMethod::Tabu, lanes: 1, seed: self.steps, earlier: timetable.as_ref() };
        let search = LocalSearch::new(problem, &settings);
        self.sequencing = Some(Sequencing { in_force: search.booked(), search, credit });
    }

    pub fn think(&mut self, most_steps: u64, stop: &(dyn Fn() -> bool + Sync)) {
        let mut steps_left = most_steps;
        if let Some(Sequencing { search, credit, .. }) = self.sequencing.as_mut().filter(|it| it.credit > 0) {
            let (best, before) = (search.best().score, search.steps());
            search.round(most_steps.min(*credit), 1, stop);
            let taken = search.steps() - before;
            *credit = if search.best().score.beats(best, 0.0) { patience(search.problem()) } else { *credit - taken };
            self.steps += taken;
            // Deadlines teach while the plan is still improving, or a busy plant would never learn.
            steps_left = if *credit == 0 { most_steps } else { taken };
        }
        if let Some(learning) = self.learning.as_mut().filter(|it| !it.is_over) {
            let patience = if learning.in_force.is_some() { TRAJECTORY_PATIENCE.0 } else { TRAJECTORY_PATIENCE.1 };
            let before = learning.search.trajectories();
            let trajectories = Some(before.saturating_add(steps_left.div_ceil(STEPS_IN_TRAJECTORY)));
            let limits = Limits { trajectories, without_improvement: Some(patience), good_enough: None };
            learning.is_over = !matches!(learning.search.run(&limits, stop), Ending::Stopped | Ending::Trajectories);
            self.steps += learning.search.trajectories() - before;
        }
    }

    /// What is worth telling the engine about the state last looked at. Nothing is told twice.
    pub fn advice(&mut self) -> Option<Advice> {
        let (least_gain, next_order) = (self.plant.as_ref()?.spec.planner.least_gain, self.outline.as_ref()?.news.0);
        let mut advice = self.learning.as_mut().map(|learning| learning.advice(least_gain)).unwrap_or_default();
        if let Some(Sequencing { search, in_force, .. }) = &mut self.sequencing
            && search.best().score.beats(*in_force, least_gain)
        {
            *in_force = search.best().score;
            advice.sequences = Some(search.best().sequences(search.problem(), next_order));
        }
        (advice.sequences.is_some() || advice.weights.is_some()).then_some(advice)
    }
}

fn patience(problem: &Problem) -> u64 {
    if problem.size() == 0 { 0 } else { (PATIENCE.0 * problem.size() as u64).min(PATIENCE.1) }
}

impl Learning {
    fn advice(&mut self, least_gain: f64) -> Advice {
        let so_far = self.state.outcome().objective;
        let to_come = |it: Outcome| Score {
            past_deadlines: (it.past_deadlines * 1000.0).round(),
            objective: it.objective - so_far,
        };
        let mut advice = Advice::default();
        if let (Some(in_force), Some((bookings, outcome))) = (&mut self.in_force, self.search.best())
            && to_come(outcome).beats(to_come(*in_force), least_gain)
        {
            *in_force = outcome;
            advice.sequences = Some(Sequences::of(&self.state, bookings));
        }
        let learnt = self.search.weights();
        if learnt != self.weights && let Some((first, best)) = self.search.whole_outcomes()
            && to_come(best).beats(to_come(first), LEAST_GAIN_OF_WEIGHTS)
            // Elsewhere a better objective on one snapshot says little about the orders still to come.
            && (self.in_force.is_some() || best.past_deadlines < first.past_deadlines)
        {
            (self.weights, advice.weights) = (learnt, Some(learnt));
        }
        advice
    }
}
