//! The ends of the open orders on one future after another.

use std::collections::BTreeMap;

use super::backlog::{self, working_time};
use super::calibration::Spread;
use super::outlook::Experience;
use crate::dispatch::{Plan, Policy};
use crate::model::{Time, Weights};
use crate::process::{OrderNo, State};
use crate::stability::futures::Future;

/// Steps of it spread shares evenly from 0 to 1, however many are taken.
const GOLDEN_SECTION: f64 = 0.618_033_988_749_895;
/// A future has so many arrivals for each open order, so that the last of those still meets new ones.
const ARRIVALS_AN_ORDER: usize = 3;
const LEAST_ARRIVALS: usize = 20;

const MOST_FUTURES: u64 = 31;

/// In the units of an epoch's budget.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    /// No further future is begun that would be likely to pass it.
    pub in_all: u64,
    /// A future is broken off there.
    pub for_one: u64,
}

/// A plant, and how it is dispatched.
#[derive(Clone, Copy)]
pub(crate) struct Prospect<'a> {
    pub state: &'a State,
    pub policy: Policy,
    pub weights: Weights,
    pub plan: &'a Plan,
}

pub(super) struct Sample<'a> {
    prospect: Prospect<'a>,
    experience: &'a Experience,
    allowance: Allowance,
    /// One for each future.
    ends: BTreeMap<OrderNo, Vec<Time>>,
    futures: u64,
    work: u64,
}

impl<'a> Sample<'a> {
    pub fn new(prospect: Prospect<'a>, experience: &'a Experience, allowance: Allowance) -> Sample<'a> {
        let ends = prospect.state.orders().keys().map(|&number| (number, Vec::new())).collect();
        Sample { prospect, experience, allowance, ends, futures: 0, work: 0 }
    }

    pub fn futures(&self) -> u64 {
        self.futures
    }

    pub fn wants_another(&self) -> bool {
        let is_affordable = self.work + self.work / self.futures.max(1) <= self.allowance.in_all;
        self.futures < MOST_FUTURES && is_affordable && !self.is_certain()
    }

    /// Whether more futures would bring nothing new.
    fn is_certain(&self) -> bool {
        self.ends.is_empty()
            || self.futures > 1
                && self.experience.recent.is_uneventful()
                && self.experience.scrap == 0.0
                && self.ends.values().all(|ends| ends.iter().all(|&end| end == ends[0]))
    }

    /// The same futures come in every forecast, so that ends move only with the plant.
    pub fn play_another(&mut self) {
        let share = (0.5 + self.futures as f64 * GOLDEN_SECTION).fract();
        let mut state = self.experience.repaired(self.prospect.state, share).0;
        state.sample_scrap(self.experience.scrap);
        let held = Vec::from_iter(state.orders().iter().filter(|(_, it)| it.terms.held).map(|(&number, _)| number));
        let (mut ends, mut last) = self.play(&state, held.len());
        // The others have the plant to themselves, and a held order has the end that it would have if it went on now.
        if !held.is_empty() {
            held.into_iter().for_each(|number| state.set_held(number, false));
            let mut resumed;
            (resumed, last) = self.play(&state, 0);
            resumed.append(&mut ends);
            ends = resumed;
        }
        let rough = if ends.len() < self.ends.len() { backlog::ends(&last) } else { BTreeMap::new() };
        for (number, all) in &mut self.ends {
            all.push(ends.get(number).or(rough.get(number)).copied().unwrap_or(last.now()));
        }
        self.futures += 1;
    }

    /// Until all orders but so many have ended. Also returns where it stopped.
    fn play(&mut self, state: &State, unfinished: usize) -> (BTreeMap<OrderNo, Time>, State) {
        let (Prospect { policy, weights, plan, .. }, open) = (self.prospect, state.orders().len());
        let arrivals = ARRIVALS_AN_ORDER * open + LEAST_ARRIVALS;
        let future = Future::draw(state, &self.experience.recent, arrivals, self.futures);
        let (mut playing, mut ends) = (future.play_under(policy, weights, plan), BTreeMap::new());
        let mut closing = Vec::from_iter(state.orders().iter().filter(|(_, it)| it.terms.cancelled).map(|it| *it.0));
        while ends.len() + unfinished < open && playing.work() < self.allowance.for_one && playing.go_on() {
            let (finished, ahead) = (playing.take_finished_orders(), playing.state());
            let numbers = finished.iter().filter_map(|order| Some(state.order_named(&order.terms.id)?.0));
            let closed = closing.extract_if(.., |number| ahead.orders().get(number).is_none());
            ends.extend(numbers.chain(closed).map(|number| (number, ahead.now())));
        }
        self.work += playing.work();
        (ends, playing.into_state())
    }

    pub fn ends_of(&self, number: OrderNo) -> &[Time] {
        self.ends.get(&number).map_or(&[], Vec::as_slice)
    }

    pub fn spread(&self, number: OrderNo) -> Spread {
        let (state, mut ends) = (self.prospect.state, self.ends_of(number).to_vec());
        ends.sort_unstable();
        let at = |position: usize| ends.get(position).copied().unwrap_or(state.now());
        let (tenth, median) = (ends.len().saturating_sub(1) / 10, at(ends.len() / 2));
        Spread::new(
            median,
            working_time(state, state.now(), median),
            [
                working_time(state, at(tenth), median),
                working_time(state, median, at(ends.len().saturating_sub(1 + tenth))),
            ],
        )
    }
}
