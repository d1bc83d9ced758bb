//! Planning one state to its end, within a budget.

use std::time::{Duration, Instant};

use super::local::{self, LocalMethod, LocalSearch};
use super::sampling::{self, Sample};
use super::search::{Ending, Limits, STEPS_IN_TRAJECTORY, Search};
use super::{analysis, bound, whole_plant};
use crate::dispatch::fleet::Visit;
use crate::dispatch::{self, Policy};
use crate::process::compact::Problem;
use crate::process::{Booking, Outcome, State};

/// With a count of iterations, the plan must not depend on the number of threads.
const COUNTED_LANES: usize = 4;
const ROUND: Duration = Duration::from_millis(10);
/// Iterations times tasks, which take about as long as `ROUND`.
const COUNTED_ROUND: u64 = 1 << 21;
/// Up to so many tasks, the exact search takes turns with the local search in the hope of a proof.
const PROVABLE_TASKS: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Method {
    /// Whatever suits the plant and its objective
    Auto,
    /// The ALMM trajectory search, which is exact if it runs to exhaustion
    Almm,
    /// Tabu search with an elite pool
    Tabu,
    /// Simulated annealing
    Annealing,
    /// A genetic algorithm
    Genetic,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Budget {
    Until(Instant),
    /// Steps of local search, or trajectories where the ALMM search works alone.
    Iterations(u64),
}

impl Budget {
    /// Leaves a third of the time for the sample. Its steps are not counted as iterations.
    fn first_part(self) -> Budget {
        match self {
            Budget::Until(end) => Budget::Until(end - end.saturating_duration_since(Instant::now()) / 3),
            counted => counted,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Settings {
    /// Of the first plan.
    pub policy: Policy,
    pub method: Method,
    pub budget: Budget,
    pub good_enough: Option<f64>,
    /// So many iterations without a better plan end the search.
    pub patience: Option<u64>,
    pub seed: u64,
    pub threads: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Stop {
    /// The plan is optimal, as it meets the lower bound.
    Bound,
    /// The plan is optimal, as the branch and bound has ruled out all others.
    Exhausted,
    Time,
    Iterations,
    GoodEnough,
    NoImprovement,
    Interrupted,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Progress {
    pub outcome: Outcome,
    pub lower_bound: f64,
    pub iterations: u64,
}

pub(crate) struct Found {
    pub bookings: Vec<Booking>,
    pub visits: Vec<Visit>,
    /// Where the bookings and visits lead.
    pub last: State,
    pub lower_bound: f64,
    pub iterations: u64,
    pub stop: Stop,
    /// For the expected durations.
    pub is_optimal: bool,
    /// Where durations are uncertain, the set that the plan was selected from.
    pub sample: Option<Sample>,
    /// Why no plan can keep every deadline, if the preliminary analysis can tell.
    pub ruled_out: Option<String>,
}

impl Stop {
    fn proves_optimal(self) -> bool {
        matches!(self, Stop::Bound | Stop::Exhausted)
    }
}

struct Run<'a> {
    state: &'a State,
    settings: &'a Settings,
    is_interrupted: &'a (dyn Fn() -> bool + Sync),
    local: Option<LocalSearch>,
    exact: Option<Search>,
    progress: Progress,
    last_improvement: u64,
}

/// `state` has no closed orders and no running work.
pub(crate) fn plan(
    state: &State,
    settings: &Settings,
    is_interrupted: &(dyn Fn() -> bool + Sync),
    report: &mut dyn FnMut(Progress),
) -> Found {
    if state.plant().has_vehicles() || state.is_planned_as_list() {
        return whole_plant::plan(state, settings, is_interrupted, report);
    }
    let mut last = state.clone();
    let mut bookings = dispatch::run_to_end(&mut last, settings.policy, &state.plant().spec.criterion);
    let progress = Progress { outcome: last.outcome(), lower_bound: bound::lower_bound(state), iterations: 0 };
    let ruled_out = if last.is_goal() { None } else { analysis::rule_out(state) };
    let searches = !matches!(settings.budget, Budget::Iterations(0));
    let wants_sample = searches && !state.plant().has_network() && Problem::booked(state, &bookings).is_uncertain();
    let (whole, budget) = (settings, if wants_sample { settings.budget.first_part() } else { settings.budget });
    let settings = &Settings { budget, ..*whole };
    let mut run = Run { state, settings, is_interrupted, local: None, exact: None, progress, last_improvement: 0 };
    if run.stop().is_none() {
        run.prepare(&bookings);
    }
    let stop = loop {
        report(run.progress);
        if let Some(stop) = run.stop().or_else(|| run.round()) {
            break stop;
        }
    };
    // Whatever found a plan, the transition function has the last word on it.
    let of_local = run.local.iter().map(|local| {
        let mut end = state.clone();
        (local.best().sequences(local.problem(), state.next_order()).play(&mut end), end)
    });
    let of_exact = run.exact.iter().filter_map(|search| Some((search.best()?.0.to_vec(), search.best_end()?.clone())));
    for (other_bookings, end) in of_local.chain(of_exact) {
        if end.orders().len() <= last.orders().len() && end.outcome().beats(last.outcome()) {
            (bookings, last) = (other_bookings, end);
        }
    }
    let Progress { lower_bound, iterations, .. } = run.progress;
    let lower_bound = if stop.proves_optimal() { last.outcome().objective } else { lower_bound };
    let (mut is_optimal, mut sample) = (stop.proves_optimal() && last.orders().is_empty(), None);
    if wants_sample && !matches!(stop, Stop::GoodEnough) {
        let (selected, set) = sampling::select(state, &bookings, progress.outcome, whole, is_interrupted);
        let mut end = state.clone();
        bookings = selected.play(&mut end);
        is_optimal &= !last.outcome().beats(end.outcome());
        (last, sample) = (end, Some(set));
    }
    Found { bookings, visits: Vec::new(), last, lower_bound, iterations, stop, is_optimal, sample, ruled_out }
}

impl Run<'_> {
    fn prepare(&mut self, first_plan: &[Booking]) {
        let Settings { method, budget, seed, threads, .. } = *self.settings;
        let works_alone = method == Method::Almm || self.state.plant().has_network();
        if works_alone || method == Method::Auto && first_plan.len() <= PROVABLE_TASKS {
            self.exact = Some(Search::new(self.state, self.state.plant().spec.criterion, seed));
        }
        let method = match method {
            _ if works_alone => return,
            Method::Auto | Method::Almm | Method::Tabu => LocalMethod::Tabu,
            Method::Annealing => LocalMethod::Annealing,
            Method::Genetic => LocalMethod::Genetic,
        };
        let lanes = if let Budget::Until(_) = budget { threads } else { COUNTED_LANES };
        let settings = local::Settings { method, lanes, seed, earlier: None };
        self.local = Some(LocalSearch::new(Problem::booked(self.state, first_plan), &settings));
    }

    fn stop(&self) -> Option<Stop> {
        let (Progress { outcome, lower_bound, iterations }, settings) = (self.progress, self.settings);
        let reaches =
            |objective: f64| outcome.past_deadlines == 0.0 && outcome.objective <= objective + 1e-9 * objective.abs();
        match settings.budget {
            _ if reaches(lower_bound) => Some(Stop::Bound),
            _ if settings.good_enough.is_some_and(reaches) => Some(Stop::GoodEnough),
            _ if (self.is_interrupted)() => Some(Stop::Interrupted),
            Budget::Until(end) if Instant::now() >= end => Some(Stop::Time),
            Budget::Iterations(most) if iterations >= most => Some(Stop::Iterations),
            _ => settings
                .patience
                .filter(|&most| iterations - self.last_improvement >= most)
                .map(|_| Stop::NoImprovement),
        }
    }

    fn round(&mut self) -> Option<Stop> {
        let (settings, is_interrupted) = (self.settings, self.is_interrupted);
        let slice = || {
            let end =
                if let Budget::Until(end) = settings.budget { Some(end.min(Instant::now() + ROUND)) } else { None };
            move || is_interrupted() || end.is_some_and(|end| Instant::now() >= end)
        };
        let tasks: usize = self.state.orders().values().map(|order| order.tasks.len()).sum();
        let patience_left =
            settings.patience.map_or(u64::MAX, |most| most - (self.progress.iterations - self.last_improvement));
        let steps = match settings.budget {
            Budget::Until(_) => patience_left,
            Budget::Iterations(most) => {
                (COUNTED_ROUND / (tasks as u64 + 200)).max(1).min(most - self.progress.iterations).min(patience_left)
            }
        };
        if let Some(local) = &mut self.local {
            local.round(steps, settings.threads, &slice());
            self.progress.iterations = local.steps();
            let outcome = local.problem().goal.outcome(local.best().score);
            self.note(outcome);
        }
        let (exact, works_alone) = (self.exact.as_mut()?, self.local.is_none());
        if !works_alone {
            exact.know(self.progress.outcome);
        }
        let more = if works_alone { steps } else { steps.div_ceil(STEPS_IN_TRAJECTORY) };
        let trajectories = Some(exact.trajectories().saturating_add(more));
        let ending = exact.run(
            &Limits { trajectories, good_enough: settings.good_enough.filter(|_| works_alone), ..Limits::default() },
            &slice(),
        );
        if works_alone {
            self.progress.iterations = exact.trajectories();
        }
        if let Some((_, outcome)) = exact.best() {
            self.note(outcome);
        }
        match ending {
            Ending::Exhausted => Some(Stop::Exhausted),
            Ending::GoodEnough => Some(Stop::GoodEnough),
            _ => None,
        }
    }

    fn note(&mut self, outcome: Outcome) {
        if outcome.beats(self.progress.outcome) {
            (self.progress.outcome, self.last_improvement) = (outcome, self.progress.iterations);
        }
    }
}
