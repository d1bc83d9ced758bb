//! The ALMM search as a `Search`: alone, or beside the local search, for a proof off-line and for weights live.

use super::Stop;
use super::interface::{Search, ShouldStop, Start};
use super::played::Played;
use super::search::{self, Ending, Limits, STEPS_IN_TRAJECTORY};
use crate::dispatch::{Advice, Sequences};
use crate::model::{PlannerSpec, Weights};
use crate::process::compact::Score;
use crate::process::{Outcome, State};

/// Live, the trajectories without improvement: where it plans, and where only the weights are wanted.
const PATIENCE: (u64, u64) = (400, 24);
/// What weights must save in the criterion's own trajectory before they are taken over.
const LEAST_GAIN_OF_WEIGHTS: f64 = 0.01;
/// Iterations times tasks, which take about as long as a timed round.
const COUNTED_ROUND: u64 = 1 << 21;

pub(super) struct AlmmSearch {
    search: search::Search,
    state: State,
    is_alone: bool,
    limits: Limits,
    /// How many of the steps that it is given make a trajectory.
    steps_in_trajectory: u64,
    in_force: Outcome,
    weights: Weights,
    ending: Option<Stop>,
}

pub(super) fn search(start: &Start<'_>) -> Option<Box<dyn Search>> {
    Some(Box::new(AlmmSearch::new(start, true)?))
}

pub(super) fn steps_in_round(state: &State) -> u64 {
    let tasks: usize = state.orders().values().map(|order| order.tasks.len()).sum();
    (COUNTED_ROUND / (tasks as u64 + 200)).max(1)
}

impl AlmmSearch {
    pub fn new(start: &Start<'_>, is_alone: bool) -> Option<AlmmSearch> {
        let (request, first) = (start.request, start.first_plan());
        let (state, live) = (request.state, request.live());
        // It looks for a trajectory that ends all orders, and knows nothing of haste.
        let sees_all = (1..state.plant().spec.planner.horizon).contains(&first.trajectory.bookings.len());
        if live.is_some() && !(sees_all && state.held_orders() == 0 && state.overrides().expedited.is_empty()) {
            return None;
        }
        let weights = live.map_or(state.plant().spec.criterion, |live| live.weights);
        let limits = Limits {
            trajectories: None,
            without_improvement: live.map(|_| if is_alone { PATIENCE.0 } else { PATIENCE.1 }),
            good_enough: request.settings().filter(|_| is_alone).and_then(|settings| settings.good_enough),
        };
        Some(AlmmSearch {
            search: search::Search::new(state, weights, request.seed),
            state: state.clone(),
            steps_in_trajectory: if is_alone && live.is_none() { 1 } else { STEPS_IN_TRAJECTORY },
            in_force: first.outcome(),
            ending: None,
            is_alone,
            limits,
            weights,
        })
    }

    /// From now on, prunes what cannot beat a plan with this outcome.
    pub fn know(&mut self, outcome: Outcome) {
        self.search.know(outcome);
    }
}

impl Search for AlmmSearch {
    /// Returns how many trajectories it took.
    fn advance(&mut self, steps: u64, stop: ShouldStop<'_>) -> u64 {
        let before = self.search.trajectories();
        let trajectories = Some(before.saturating_add(steps.div_ceil(self.steps_in_trajectory)));
        self.ending = match self.search.run(&Limits { trajectories, ..self.limits }, stop) {
            Ending::Exhausted => Some(Stop::Exhausted),
            Ending::GoodEnough => Some(Stop::GoodEnough),
            Ending::NoImprovement => Some(Stop::NoImprovement),
            Ending::Stopped | Ending::Trajectories => None,
        };
        self.search.trajectories() - before
    }

    fn outcome(&self) -> Outcome {
        self.search.best().map_or(self.in_force, |(_, outcome)| outcome)
    }

    fn ending(&self) -> Option<Stop> {
        self.ending
    }

    fn steps_in_round(&self) -> u64 {
        steps_in_round(&self.state)
    }

    fn improve(&self, _: &State, best: &mut Played, _: ShouldStop<'_>) {
        if let Some(((bookings, _), last)) = self.search.best().zip(self.search.best_end()) {
            best.take_if_better(Played::of(bookings.to_vec(), last.clone()));
        }
    }

    fn is_resting(&self) -> bool {
        self.ending.is_some()
    }

    fn advice(&mut self, settings: &PlannerSpec) -> Advice {
        let (so_far, mut advice) = (self.state.outcome().objective, Advice::default());
        let to_come = |it: Outcome| Score {
            past_deadlines: (it.past_deadlines * 1000.0).round(),
            objective: it.objective - so_far,
        };
        if let Some((bookings, outcome)) = self.search.best().filter(|_| self.is_alone)
            && to_come(outcome).beats(to_come(self.in_force), settings.least_gain)
        {
            self.in_force = outcome;
            advice.plans = vec![Sequences::of(&self.state, bookings)];
        }
        let learnt = self.search.weights();
        if learnt != self.weights
            && let Some((first, best)) = self.search.whole_outcomes()
            && to_come(best).beats(to_come(first), LEAST_GAIN_OF_WEIGHTS)
            // Off a network, a better objective in one state says little about the orders still to come.
            && (self.is_alone || best.past_deadlines < first.past_deadlines)
        {
            (self.weights, advice.weights) = (learnt, Some(learnt));
        }
        advice
    }
}
