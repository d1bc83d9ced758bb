//! The planner of a running plant. It has no clock or thread: its owner shows it states and lets it think.

use std::sync::Arc;

use super::ordering::Ordering;
use super::rerouting::Rerouting;
use super::search::STEPS_IN_TRAJECTORY;
use super::sequencing::{Sequencing, Start};
use super::weight_learning::WeightLearning;
use crate::dispatch::{self, Advice, Plan, Policy};
use crate::model::{Plant, Span, Weights};
use crate::process::compact::Problem;
use crate::process::{Availability, OrderNo, State, TaskRef};

/// After so many waves of orders it plans fully for a plant that will get more.
const SURE_OF_ARRIVALS: u64 = 5;

/// What the planner is shown.
#[derive(Clone, Copy)]
pub(crate) struct Snapshot<'a> {
    pub state: &'a State,
    pub plan: &'a Plan,
    pub has_rivals: bool,
    pub weights: Weights,
    /// Changes whenever earlier plans become stale.
    pub last_upset: u64,
}

/// As much of a snapshot as tells whether a search is still about it.
#[derive(PartialEq)]
struct Outline {
    next_order: OrderNo,
    last_upset: u64,
    /// A resource comes back without an input when its mark runs out.
    outages: Vec<bool>,
    machines: Vec<(Option<TaskRef>, bool, Span, Availability)>,
}

/// The same for the vehicles: what no route allowed for, and how far each has got.
#[derive(PartialEq)]
struct FleetOutline {
    news: (OrderNo, u64, usize, Vec<bool>),
    progress: Vec<(u64, usize)>,
}

#[derive(Default)]
pub(crate) struct LivePlanner {
    fleet_outline: Option<FleetOutline>,
    rerouting: Option<Rerouting>,
    ordering: Option<Ordering>,
    outline: Option<Outline>,
    plant: Option<Arc<Plant>>,
    sequencing: Option<Sequencing>,
    weighing: Option<WeightLearning>,
    /// The two searches take turns at going first, or a busy plant would have time for one only.
    weighs_first: bool,
    steps: u64,
    /// How often orders have arrived at a plant that had finished work since the last ones.
    waves: u64,
    finished_at_last_wave: u64,
}

impl LivePlanner {
    /// Steps of local search and trajectories, since it began.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Whether thinking is of no use before the state changes.
    pub fn is_resting(&self) -> bool {
        self.sequencing.as_ref().is_none_or(Sequencing::is_resting)
            && self.rerouting.as_ref().is_none_or(Rerouting::is_resting)
            && self.ordering.as_ref().is_none_or(Ordering::is_resting)
            && self.weighing.as_ref().is_none_or(WeightLearning::is_resting)
    }

    /// Starts again from the best that it knows, if the state has changed in a way that matters. False if not.
    pub fn look(&mut self, snapshot: Snapshot<'_>) -> bool {
        let fleet_has_changed = self.look_at_fleet(snapshot);
        self.look_at_machines(snapshot, fleet_has_changed && snapshot.state.plant().moves_pieces()) || fleet_has_changed
    }

    fn look_at_fleet(&mut self, Snapshot { state, last_upset, .. }: Snapshot<'_>) -> bool {
        if !state.plant().has_vehicles() {
            (self.fleet_outline, self.rerouting) = (None, None);
            return false;
        }
        let vehicles = || state.vehicles().iter();
        let dependable = vehicles().map(|facts| facts.is_dependable(state.now())).collect();
        let outline = FleetOutline {
            news: (state.next_order(), last_upset, state.unrouted_deliveries().len(), dependable),
            progress: vehicles().map(|facts| (facts.visits, facts.released_stops)).collect(),
        };
        if self.fleet_outline.as_ref() == Some(&outline) {
            return false;
        }
        let is_routine = self.fleet_outline.as_ref().is_some_and(|before| before.news == outline.news);
        self.fleet_outline = Some(outline);
        let earlier = self.rerouting.as_ref().filter(|_| is_routine);
        if earlier.is_none_or(|earlier| !earlier.is_resting()) {
            self.rerouting = Some(Rerouting::new(state, earlier, self.steps));
        }
        true
    }

    fn look_at_machines(&mut self, snapshot: Snapshot<'_>, has_changed: bool) -> bool {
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
        let outages = (0..state.plant().resources.len()).map(|it| state.outage(it).is_some()).collect();
        let outline = Outline { next_order: state.next_order(), last_upset, outages, machines: machines.collect() };
        if !has_changed && self.outline.as_ref() == Some(&outline) {
            return false;
        }
        let before = self.outline.replace(outline);
        let has_new_orders = before.as_ref().is_some_and(|before| before.next_order != state.next_order());
        let finished = state.totals().finished_operations;
        if has_new_orders && finished > self.finished_at_last_wave {
            (self.waves, self.finished_at_last_wave) = (self.waves + 1, finished);
        }
        self.start_again(snapshot, !has_new_orders && before.is_some_and(|before| before.last_upset == last_upset));
        true
    }

    fn start_again(&mut self, Snapshot { state, plan, has_rivals, weights, .. }: Snapshot<'_>, is_routine: bool) {
        let is_same_plant = self.plant.replace(state.plant().clone()).is_some_and(|it| Arc::ptr_eq(&it, state.plant()));
        let earlier = self.sequencing.take().filter(|_| is_same_plant).map(|earlier| (earlier, is_routine));

        (self.weighing, self.ordering) = (None, None);
        if state.is_planned_as_list() {
            self.ordering = Ordering::new(state, &weights, plan, is_routine, self.steps);
            return;
        }

        // The horizon is what the plant would start first if no new plan came.
        let (mut last, horizon) = (state.clone(), state.plant().spec.planner.horizon);
        let bookings = dispatch::run_ahead(&mut last, Policy::Almm, &weights, plan, horizon);
        let has_network = state.plant().has_network();
        // That search looks for a trajectory that ends all orders, and knows nothing of haste.
        let can_weigh = !bookings.is_empty()
            && state.held_orders() == 0
            && state.overrides().expedited.is_empty()
            && bookings.len() < horizon
            && (has_network || state.has_open_deadlines() && !state.plant().has_vehicles());
        self.weighing =
            can_weigh.then(|| WeightLearning::new(state, weights, has_network.then(|| last.outcome()), self.steps));
        if !has_network {
            let mut problem = Problem::booked(state, &bookings);
            problem.expect_arrivals(self.waves.min(SURE_OF_ARRIVALS) as f64 / SURE_OF_ARRIVALS as f64, state);
            let wants_rivals = !has_rivals && !plan.is_empty();
            let start = Start { earlier, next_order: state.next_order(), wants_rivals, seed: self.steps };
            self.sequencing = Some(Sequencing::new(problem, start));
        }
    }

    pub fn think(&mut self, most_steps: u64, stop: &(dyn Fn() -> bool + Sync)) {
        for weighs in [self.weighs_first, !self.weighs_first] {
            self.steps += match (&mut self.rerouting, &mut self.ordering) {
                (Some(it), _) if weighs && !it.is_resting() => it.think(most_steps, stop),
                (_, Some(it)) if !weighs && !it.is_resting() => it.think(most_steps, stop),
                _ => 0,
            };
            self.steps += match (&mut self.weighing, &mut self.sequencing) {
                (Some(it), _) if weighs && !it.is_resting() => it.think(most_steps.div_ceil(STEPS_IN_TRAJECTORY), stop),
                (_, Some(it)) if !weighs && !it.is_resting() => it.think(most_steps, stop),
                _ => 0,
            };
        }
        self.weighs_first = !self.weighs_first;
    }

    /// What is worth telling the engine about the state last looked at. Nothing is told twice.
    pub fn advice(&mut self) -> Option<Advice> {
        let settings = &self.plant.as_ref()?.spec.planner;
        let mut advice = self.sequencing.as_mut().and_then(|it| it.advice(settings)).unwrap_or_default();
        self.weighing.iter_mut().for_each(|it| it.add_advice(settings.least_gain, &mut advice));
        advice.plans.extend(self.ordering.as_mut().and_then(|it| it.advice(settings.least_gain)));
        advice.routes = self.rerouting.as_mut().and_then(|it| it.advice(settings.least_gain)).unwrap_or_default();
        (!advice.is_empty()).then_some(advice)
    }
}
