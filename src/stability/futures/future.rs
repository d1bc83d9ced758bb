//! One sampled future, and what it comes to under one way of dispatching.

use std::sync::Arc;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::RecentWork;
use crate::dispatch::fleet::LookAhead;
use crate::dispatch::{Plan, Policy};
use crate::model::{MachineIx, Span, Time, Weights};
use crate::process::{Availability, Order, State, Subject};

const MOST_BREAKDOWNS: usize = 256;
/// A future has at most so many operations. A plant with more open ones has none.
const MOST_TASKS: usize = 20_000;
/// A future that goes on beyond so many has work that cannot be finished.
const MOST_EVENTS: usize = 20 * MOST_TASKS;
/// What a second past a deadline counts beside the objective.
const LATENESS: f64 = 1000.0;
/// An exceeded longest wait counts as an order's being later by so many typical durations.
const EXCEEDED_WAIT: f64 = 10.0;

#[derive(Clone)]
pub(crate) struct Future {
    state: State,
    /// In order.
    news: Arc<[(Time, News)]>,
}

enum News {
    Arrival(Box<Order>),
    Breakdown(MachineIx, Span),
}

/// It can be left off and taken up again.
pub(crate) struct Playing {
    future: Future,
    policy: Policy,
    weights: Weights,
    ahead: LookAhead,
    /// How many of the news have come.
    told: usize,
    has_news: bool,
    events: usize,
    /// What the past has cost, and a typical duration at the start.
    so_far: f64,
    typical: f64,
}

fn cost(state: &State, typical: f64) -> f64 {
    let outcome = state.outcome();
    outcome.objective
        + LATENESS * outcome.past_deadlines
        + EXCEEDED_WAIT * typical * state.totals().exceeded_waits as f64
}

impl Future {
    pub fn is_in_reach(state: &State) -> bool {
        state.unstarted_tasks() <= MOST_TASKS
    }

    /// With so many more orders, if the plant expects any.
    pub fn draw(state: &State, recent: &RecentWork, arrivals: usize, seed: u64) -> Future {
        let (now, mut random, mut news) = (state.now(), Xoshiro256PlusPlus::seed_from_u64(seed), Vec::new());
        let (mut instant, mut tasks) = (now, state.unstarted_tasks());
        for number in 0..arrivals {
            let Some(arrival) = recent.arrival(&mut random) else { break };
            instant = instant + arrival.gap;
            // No order that a plant sends has such a name.
            let order = arrival.order.repeated(format!("\0{number}").into(), instant - arrival.at);
            tasks += order.open_tasks();
            if tasks > MOST_TASKS {
                break;
            }
            news.push((instant, News::Arrival(Box::new(order))));
        }
        let (end, mut instant, mut state) = (instant.max(now + state.mean_load()), now, state.clone());
        for machine in 0..state.stations().len() {
            if let Availability::Down { until: None, .. } = state.stations()[machine].facts.availability
                && let Some((_, _, length)) = recent.breakdown(now, &mut random)
            {
                state.break_down(machine, Some(now + length.max(Span(1))), None);
            }
        }
        for (gap, machine, length) in std::iter::from_fn(|| recent.breakdown(now, &mut random)).take(MOST_BREAKDOWNS) {
            instant = instant + gap;
            news.extend((instant < end).then_some((instant, News::Breakdown(machine, length.max(Span(1))))));
        }
        news.sort_by_key(|&(instant, _)| instant);
        state.sample_durations(seed);
        Future { state, news: news.into() }
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn play(&self, weights: Weights, plan: &Plan) -> Playing {
        self.play_under(Policy::Almm, weights, plan)
    }

    pub fn play_under(&self, policy: Policy, weights: Weights, plan: &Plan) -> Playing {
        let (mut future, typical) = (self.clone(), self.state.typical_duration().seconds());
        future.state.changed(Subject::Policy);
        let ahead = LookAhead::new(&mut future.state, plan);
        Playing {
            so_far: cost(&future.state, typical),
            future,
            policy,
            weights,
            ahead,
            told: 0,
            has_news: false,
            events: 0,
            typical,
        }
    }
}

impl Playing {
    /// Dispatches, and goes to the next event. False once nothing more will happen.
    pub fn go_on(&mut self) -> bool {
        let Future { state, news } = &mut self.future;
        (self.has_news, self.events) = (false, self.events + 1);
        self.ahead.dispatch(state, self.policy, &self.weights);
        if self.events > MOST_EVENTS || !self.ahead.pass_time(state, news.get(self.told).map(|&(instant, _)| instant)) {
            return false;
        }
        while let Some((_, told)) = news.get(self.told).filter(|&&(instant, _)| instant <= state.now()) {
            (self.told, self.has_news) = (self.told + 1, true);
            match *told {
                News::Arrival(ref order) => _ = state.release((**order).clone()),
                News::Breakdown(machine, length)
                    if state.stations()[machine].facts.availability == Availability::Up =>
                {
                    self.ahead.follow(state, Plan::default());
                    state.break_down(machine, Some(state.now() + length), None);
                    state.recover();
                }
                News::Breakdown(..) => {}
            }
        }
        true
    }

    pub fn state(&self) -> &State {
        &self.future.state
    }

    pub fn into_state(self) -> State {
        self.future.state
    }

    /// Those of the last event.
    pub fn take_finished_orders(&mut self) -> Vec<Arc<Order>> {
        self.future.state.take_finished_orders()
    }

    pub fn plan(&self) -> &Plan {
        self.ahead.plan()
    }

    pub fn weights(&self) -> Weights {
        self.weights
    }

    pub fn starts(&self) -> usize {
        self.ahead.trajectory.bookings.len()
    }

    /// Whether an order has just come, or a machine broken down.
    pub fn has_news(&self) -> bool {
        self.has_news
    }

    pub fn follow(&mut self, plan: Plan) {
        self.ahead.follow(&mut self.future.state, plan);
    }

    /// In the units of an epoch's budget.
    pub fn work(&self) -> u64 {
        self.ahead.trajectory.work
    }

    /// How many orders could not be finished, and what the others have added to the objective.
    pub fn result(&self) -> (usize, f64) {
        (self.future.state.orders().len(), cost(&self.future.state, self.typical) - self.so_far)
    }
}
