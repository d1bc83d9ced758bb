//! A route for every vehicle, and how that maps to errands.

use std::sync::Arc;

use super::problem::{JobIx, Problem, Source};
use super::route::{Route, Visit};
use crate::model::{Amount, Objective, Span, VehicleIx};
use crate::process::{Action, Errand, Outcome, State};

/// Lower is better, in the order of the fields.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Score {
    pub unplaced: usize,
    /// Milliseconds past deadlines.
    pub late: i64,
    pub cost: f64,
}

impl Score {
    /// Whether it is better, and if only in cost, by more than this share.
    pub fn beats(self, other: Score, share: f64) -> bool {
        let (own, others) = ((self.unplaced, self.late), (other.unplaced, other.late));
        own < others || own == others && self.cost * (1.0 + share + 1e-12) < other.cost
    }
}

/// Copies share their routes.
#[derive(Clone, Debug)]
pub(crate) struct Solution {
    pub(super) routes: Vec<Arc<Route>>,
    pub(super) carrier_of: Vec<Option<u32>>,
}

impl Solution {
    /// The routes in force.
    pub fn standing(problem: &Problem, state: &State) -> Solution {
        Solution::of(problem, |vehicle| state.vehicles()[vehicle].unreleased())
    }

    /// As much of these errands as can still be done as they say. The other jobs are left unplaced.
    pub fn of<'a, I: Iterator<Item = &'a Errand>>(problem: &Problem, errands: impl Fn(VehicleIx) -> I) -> Solution {
        let mut solution = Solution::empty(problem);
        for vehicle in 0..problem.carriers.len() {
            let mut visits = Vec::new();
            for errand in errands(vehicle).filter(|_| !problem.carriers[vehicle].is_down) {
                visits.extend(solution.visit_for(problem, vehicle, errand, &visits));
            }
            let is_aboard = |visit: &Visit| matches!(visit, &Visit::Drop(job) if problem.jobs[job].source == Source::Aboard(vehicle));
            if !solution.set(problem, vehicle, &visits) {
                visits.retain(is_aboard);
                solution.set(problem, vehicle, &visits);
            }
        }
        solution
    }

    pub(super) fn empty(problem: &Problem) -> Solution {
        let idle = |vehicle| Arc::new(Route::new(problem, vehicle, &[]).unwrap_or_default());
        Solution { routes: (0..problem.carriers.len()).map(idle).collect(), carrier_of: vec![None; problem.jobs.len()] }
    }

    /// `jobs` are in order.
    pub(super) fn without(&self, problem: &Problem, jobs: &[JobIx]) -> Solution {
        let mut solution = Solution::empty(problem);
        for (vehicle, route) in self.routes.iter().enumerate() {
            let stays = |visit: &Visit| !matches!(visit, Visit::Pick(job) | Visit::Drop(job) if jobs.binary_search(job).is_ok());
            solution.set(problem, vehicle, &route.visits().filter(stays).collect::<Vec<_>>());
        }
        solution
    }

    fn visit_for(&self, problem: &Problem, vehicle: VehicleIx, errand: &Errand, before: &[Visit]) -> Option<Visit> {
        let takes_work = problem.carriers[vehicle].takes_work;
        if let Action::Fill { goods, from, .. } = &errand.action {
            let mut stores = problem.stores.iter();
            let store = stores.position(|it| {
                (&problem.goods[it.goods], it.place, it.wreck.map(|it| it.0)) == (goods, errand.place, *from)
            });
            return store.filter(|_| takes_work).map(Visit::Fill);
        }
        let job = *problem.positions.get(&errand.load()?).filter(|&&job| self.carrier_of[job].is_none())?;
        let (visit, holds) = match (&errand.action, problem.jobs[job].source) {
            (Action::Pick { .. }, source) => (Visit::Pick(job), takes_work && matches!(source, Source::Lying { .. })),
            (_, Source::Lying { .. }) => (Visit::Drop(job), before.iter().rev().any(|&it| it == Visit::Pick(job))),
            (_, Source::Aboard(holder)) => (Visit::Drop(job), holder == vehicle),
            (_, Source::Stock { .. }) => (Visit::Drop(job), takes_work),
        };
        holds.then_some(visit)
    }

    /// Changes nothing, and returns false, if the vehicle cannot make these visits.
    pub(super) fn set(&mut self, problem: &Problem, vehicle: VehicleIx, visits: &[Visit]) -> bool {
        let route = Route::new(problem, vehicle, visits).filter(|route| self.wrecks_can_fill(problem, vehicle, route));
        route.map(|route| self.put(vehicle, route)).is_some()
    }

    pub(super) fn put(&mut self, vehicle: VehicleIx, route: Route) {
        self.routes[vehicle].jobs().for_each(|job| self.carrier_of[job] = None);
        route.jobs().for_each(|job| self.carrier_of[job] = Some(vehicle as u32));
        self.routes[vehicle] = Arc::new(route);
    }

    /// Whether the wrecks would have enough goods if the vehicle had this route.
    pub(super) fn wrecks_can_fill(&self, problem: &Problem, vehicle: VehicleIx, route: &Route) -> bool {
        problem.stores.iter().enumerate().all(|(store, it)| {
            let Some((_, stock)) = it.wreck else { return true };
            let (own, others) =
                (route.drawn_from(store), self.routes.iter().enumerate().filter(|&(it, _)| it != vehicle));
            own == 0 || own + others.map(|(_, route)| route.drawn_from(store)).sum::<i64>() <= stock
        })
    }

    pub(super) fn unplaced(&self) -> impl Iterator<Item = JobIx> {
        (0..self.carrier_of.len()).filter(|&job| self.carrier_of[job].is_none())
    }

    pub(super) fn makespan(&self) -> i64 {
        self.routes.iter().map(|route| route.end).max().unwrap_or(0)
    }

    pub fn score(&self, problem: &Problem) -> Score {
        let cost: f64 = self.routes.iter().map(|route| route.cost).sum();
        Score {
            unplaced: self.unplaced().count(),
            late: self.routes.iter().fold(0, |sum, route| route.late.saturating_add(sum)),
            cost: cost + problem.makespan_rate * self.makespan() as f64,
        }
    }

    /// What the deliveries alone come to, in a state where none is under way.
    pub fn outcome(&self, problem: &Problem) -> Outcome {
        let is_priced = problem.plant.vehicles.iter().any(|vehicle| vehicle.cost > 0.0);
        let objective = match problem.plant.spec.objective {
            Objective::Makespan | Objective::IdleTime => Span(self.makespan()).seconds(),
            Objective::Tardiness | Objective::FlowTime => self.routes.iter().map(|it| it.charges / 1000.0).sum(),
            Objective::Cost => self.routes.iter().filter(|_| is_priced).map(|route| route.cost).sum(),
        };
        Outcome { past_deadlines: Span(self.score(problem).late).seconds(), objective }
    }

    /// For each vehicle.
    pub fn errands(&self, problem: &Problem) -> Vec<Vec<Errand>> {
        let errand = |mark: &super::route::Mark| {
            let action = match mark.visit {
                Visit::Pick(job) => {
                    let job = &problem.jobs[job];
                    let from = if let Source::Lying { wreck, .. } = job.source { wreck } else { None };
                    Action::Pick { load: job.load, from }
                }
                Visit::Drop(job) => Action::Drop(problem.jobs[job].load),
                Visit::Fill(store) => Action::Fill {
                    goods: problem.goods[problem.stores[store].goods].clone(),
                    amount: Amount(mark.filled.0),
                    from: problem.stores[store].wreck.map(|(vehicle, _)| vehicle),
                    not_before: if mark.filled.1 > 0 { problem.now + Span(mark.filled.1) } else { Default::default() },
                },
            };
            action.at(mark.place)
        };
        self.routes.iter().map(|route| route.marks.iter().map(errand).collect()).collect()
    }

    /// Marks the orders that these routes would bring too late.
    pub(super) fn mark_risks(&self, problem: &Problem, state: &mut State) {
        for mark in self.routes.iter().filter(|route| route.late > 0).flat_map(|route| &route.marks) {
            if let Visit::Drop(job) = mark.visit
                && mark.leave > problem.jobs[job].deadline
            {
                state.mark_at_risk(problem.jobs[job].load.order);
            }
        }
    }
}
