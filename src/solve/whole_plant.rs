//! Planning one state of a plant with vehicles or constraints to its end: the deliveries first, and then the machines around them.

use std::time::{Duration, Instant};

use super::offline::{Budget, Found, Progress, Settings, Stop};
use super::shop_search::ShopSearch;
use super::{analysis, bound};
use crate::dispatch::fleet::routing::{Problem, Search, Solution};
use crate::dispatch::fleet::{self, Trajectory};
use crate::dispatch::{self, Plan, Policy, Sequences};
use crate::model::Weights;
use crate::process::{Outcome, RouteReason, State};

const ROUND: Duration = Duration::from_millis(20);
/// The clock is read, and a counted search is looked at, after so many steps.
const BATCH: u64 = 16;
/// The share of the deliveries' budget that goes to trips from one depot.
const SEEDING: f64 = 0.3;
const ORIENTATION_EFFORT: u64 = 20_000_000;

/// One thread's search.
trait Lane: Send {
    /// Only then does the lower bound speak of its outcome.
    const PLANS_MACHINES: bool;

    /// `used` is the share of the budget that is gone.
    fn step(&mut self, used: f64);
    fn outcome(&self) -> Outcome;
    fn is_optimal(&self) -> bool {
        false
    }
    /// Lower is better. It tells apart what the outcome does not.
    fn rank(&self) -> (usize, Outcome) {
        (0, self.outcome())
    }
}

impl Lane for ShopSearch {
    const PLANS_MACHINES: bool = true;

    fn step(&mut self, _: f64) {
        self.method.step();
    }

    fn outcome(&self) -> Outcome {
        ShopSearch::outcome(self)
    }

    fn is_optimal(&self) -> bool {
        self.method.is_optimal()
    }
}

struct RouteLane<'a>(&'a Problem, Search);

impl Lane for RouteLane<'_> {
    const PLANS_MACHINES: bool = false;

    fn step(&mut self, used: f64) {
        self.1.step(self.0, used, &[]);
    }

    fn outcome(&self) -> Outcome {
        self.1.best().outcome(self.0)
    }

    fn rank(&self) -> (usize, Outcome) {
        let score = self.1.best().score(self.0);
        (score.unplaced, Outcome { past_deadlines: score.late as f64, objective: score.cost })
    }
}

struct Run<'a> {
    settings: &'a Settings,
    is_interrupted: &'a (dyn Fn() -> bool + Sync),
    report: &'a mut dyn FnMut(Progress),
    lower_bound: f64,
    iterations: u64,
    stop: Stop,
    /// The best that the machines can do, if a search has proven it.
    proven: Option<Outcome>,
}

impl Budget {
    fn share(self, share: f64) -> Budget {
        match self {
            Budget::Until(end) => {
                Budget::Until(Instant::now() + end.saturating_duration_since(Instant::now()).mul_f64(share))
            }
            Budget::Iterations(most) => Budget::Iterations((most as f64 * share) as u64),
        }
    }

    /// Tells from the steps taken how much of it is gone.
    fn gauge(self) -> impl Fn(u64) -> f64 + Sync {
        let began = Instant::now();
        move |steps| match self {
            Budget::Until(end) if end <= began => 1.0,
            Budget::Until(end) => began.elapsed().div_duration_f64(end - began),
            Budget::Iterations(most) => {
                if steps >= most {
                    1.0
                } else {
                    steps as f64 / most as f64
                }
            }
        }
    }
}

pub(super) fn plan(
    state: &State,
    settings: &Settings,
    is_interrupted: &(dyn Fn() -> bool + Sync),
    report: &mut dyn FnMut(Progress),
) -> Found {
    let weights = state.plant().spec.criterion;
    let play = |from: &State, policy: Policy, weights: &Weights, plan: &Plan| {
        let mut last = from.clone();
        (fleet::run_ahead(&mut last, policy, weights, plan, usize::MAX), last)
    };
    let began = Instant::now();
    let mut best = play(state, settings.policy, &weights, &Plan::default());
    // The result is played once more, and that is to fit into the time as well.
    let budget = match settings.budget {
        Budget::Until(end) => Budget::Until(end.checked_sub(began.elapsed()).unwrap_or(end)),
        counted => counted,
    };
    let shop = if state.plant().has_vehicles() { state.without_vehicles() } else { Some(state.clone()) };
    let shop = shop.filter(|shop| !shop.orders().is_empty());
    let lower_bound = shop.as_ref().map_or(0.0, bound::lower_bound);
    let mut run =
        Run { settings, is_interrupted, report, lower_bound, iterations: 0, stop: Stop::Iterations, proven: None };

    if !matches!(budget, Budget::Iterations(0)) {
        let (mut routed, has_deliveries) = (state.clone(), !state.unrouted_deliveries().is_empty());
        if has_deliveries {
            run.route_deliveries(&mut routed, if shop.is_some() { budget.share(0.5) } else { budget });
        }
        let budget = if has_deliveries && matches!(budget, Budget::Iterations(_)) { budget.share(0.5) } else { budget };
        let sequences = match &shop {
            Some(_) if state.is_planned_as_list() => {
                let first = has_deliveries.then(|| play(&routed, settings.policy, &weights, &Plan::default()).0);
                run.plan_shop(&routed, first.as_ref().unwrap_or(&best.0), budget)
            }
            Some(shop) => {
                let found = super::plan(shop, &Settings { budget, ..*settings }, is_interrupted, run.report);
                (run.iterations, run.stop) = (run.iterations + found.iterations, found.stop);
                Some(Sequences::of(shop, &found.bookings))
            }
            None => None,
        };
        // Whatever found a plan, the transition function has the last word on it.
        let other =
            play(&routed, Policy::Almm, &Weights { plan: 1.0, ..weights }, &sequences.unwrap_or_default().into());
        let rank = |(_, last): &(Trajectory, State)| (last.orders().len(), last.outcome());
        best = if rank(&other) <= rank(&best) { other } else { best };
    }
    let (Trajectory { bookings, visits }, last) = best;
    let meets_bound = last.is_goal() && last.outcome().objective <= lower_bound;
    let as_good = |proven: Outcome| Outcome { objective: proven.objective + 1e-9 * proven.objective.abs(), ..proven };
    let is_optimal =
        meets_bound || last.orders().is_empty() && run.proven.is_some_and(|it| last.outcome() <= as_good(it));
    let lower_bound = if is_optimal { last.outcome().objective } else { lower_bound };
    let stop = match run.stop {
        _ if meets_bound => Stop::Bound,
        _ if is_optimal => Stop::Exhausted,
        Stop::Bound | Stop::Exhausted => Stop::NoImprovement,
        stop => stop,
    };
    let stuck = last.orders().iter().find_map(|(&number, order)| {
        let why = dispatch::why_waiting(&last, &weights, &Plan::default(), number, order)
            .or_else(|| fleet::why_waiting(&last, number));
        Some(format!("order `{}` cannot be finished: {}", order.terms.id, why?))
    });
    let ruled_out = stuck.or_else(|| shop.as_ref().filter(|_| !last.is_goal()).and_then(analysis::rule_out));
    Found { bookings, visits, last, lower_bound, iterations: run.iterations, stop, is_optimal, sample: None, ruled_out }
}

impl Run<'_> {
    /// With a count of iterations, the plan must not depend on the number of threads.
    fn seeds(&self, budget: Budget) -> impl Iterator<Item = u64> + use<> {
        let (seed, lanes) = (self.settings.seed, if let Budget::Until(_) = budget { self.settings.threads } else { 1 });
        (0..lanes as u64).map(move |lane| seed.wrapping_add(lane << 32))
    }

    fn route_deliveries(&mut self, state: &mut State, budget: Budget) {
        let problem = Problem::new(state);
        let mut first = Search::new(&problem, Solution::standing(&problem, state), self.settings.seed);
        first.place_all(&problem);
        let gauge = budget.share(SEEDING).gauge();
        first.seed_from_depot(&problem, &mut |steps| if (self.is_interrupted)() { 1.0 } else { gauge(steps) });
        let lanes =
            self.seeds(budget).map(|seed| RouteLane(&problem, Search::new(&problem, first.best().clone(), seed)));
        let mut solution = self.race(lanes.collect(), budget).map_or(first, |lane| lane.1).best().clone();
        solution.orient(&problem, ORIENTATION_EFFORT);
        for (vehicle, errands) in solution.errands(&problem).into_iter().enumerate() {
            state.reroute(vehicle, errands, RouteReason::Plan);
        }
    }

    fn plan_shop(&mut self, state: &State, first: &Trajectory, budget: Budget) -> Option<Sequences> {
        let lanes = self.seeds(budget).filter_map(|seed| ShopSearch::new(state, first, seed));
        Some(self.race(lanes.collect(), budget)?.method.sequences(state.next_order()))
    }

    /// Returns the best of the lanes.
    fn race<L: Lane>(&mut self, mut lanes: Vec<L>, budget: Budget) -> Option<L> {
        let (gauge, settings) = (budget.gauge(), self.settings);
        let (mut steps, mut last_improvement, mut record) = (0, 0, lanes.first()?.rank());
        loop {
            lanes.sort_by(|a, b| a.rank().partial_cmp(&b.rank()).unwrap_or(std::cmp::Ordering::Equal));
            let (outcome, rank) = (lanes[0].outcome(), lanes[0].rank());
            if rank < record {
                (record, last_improvement) = (rank, steps);
            }
            (self.report)(Progress { outcome, lower_bound: self.lower_bound, iterations: self.iterations + steps });
            let reaches = |objective: f64| outcome.past_deadlines == 0.0 && outcome.objective <= objective;
            self.stop = match budget {
                _ if L::PLANS_MACHINES && reaches(self.lower_bound) => Stop::Bound,
                _ if lanes.iter().any(L::is_optimal) => {
                    self.proven = Some(outcome);
                    Stop::Exhausted
                }
                _ if settings.good_enough.is_some_and(reaches) => Stop::GoodEnough,
                _ if (self.is_interrupted)() => Stop::Interrupted,
                Budget::Until(_) if gauge(steps) >= 1.0 => Stop::Time,
                Budget::Iterations(most) if steps >= most => Stop::Iterations,
                _ if settings.patience.is_some_and(|most| steps - last_improvement >= most) => Stop::NoImprovement,
                _ => {
                    steps += round(&mut lanes, budget, &gauge, steps);
                    continue;
                }
            };
            self.iterations += steps;
            return lanes.into_iter().next();
        }
    }
}

/// Returns how many steps the lanes took together.
fn round<L: Lane>(lanes: &mut [L], budget: Budget, gauge: &(impl Fn(u64) -> f64 + Sync), so_far: u64) -> u64 {
    let end = Instant::now() + ROUND;
    let work = |lane: &mut L| {
        let mut steps = 0;
        loop {
            let used = gauge(so_far + steps);
            let batch = if let Budget::Iterations(most) = budget { BATCH.min(most - so_far) } else { BATCH };
            (0..batch).for_each(|_| lane.step(used));
            steps += batch;
            if matches!(budget, Budget::Iterations(_)) || used >= 1.0 || Instant::now() >= end {
                return steps;
            }
        }
    };
    let Some((own, others)) = lanes.split_first_mut() else { return 0 };
    std::thread::scope(|scope| {
        let spawn = |lane| std::thread::Builder::new().spawn_scoped(scope, || work(lane)).ok();
        let threads: Vec<_> = others.iter_mut().filter_map(spawn).collect();
        work(own) + threads.into_iter().filter_map(|thread| thread.join().ok()).sum::<u64>()
    })
}
