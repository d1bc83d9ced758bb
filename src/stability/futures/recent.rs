//! The orders and breakdowns that a plant has had lately, from which futures are drawn.

use std::collections::VecDeque;

use rand::{Rng, RngExt};

use crate::model::{MachineIx, Span, Time};
use crate::process::{Availability, Order, OrderNo, State};

/// Of orders, and of breakdowns.
const REMEMBERED: usize = 256;
/// After so many waves of orders, it is sure that more will come.
const SURE_OF_ARRIVALS: u64 = 5;

#[derive(Clone, Default)]
pub(crate) struct RecentWork {
    /// None before the first look.
    next_order: Option<OrderNo>,
    /// How often orders have arrived at a plant that had finished work since the last ones.
    waves: u64,
    finished_at_last_wave: u64,
    last_arrival: Option<Time>,
    arrivals: VecDeque<Arrival>,
    down_since: Vec<Option<Time>>,
    /// Each with its start and length. All since `watched_from` are here.
    breakdowns: VecDeque<(MachineIx, Time, Span)>,
    watched_from: Time,
}

#[derive(Clone)]
pub(super) struct Arrival {
    /// Since the one before.
    pub gap: Span,
    pub at: Time,
    pub order: Order,
}

impl RecentWork {
    /// The states are all of one plant.
    pub fn observe(&mut self, state: &State) {
        let now = state.now();
        let Some(next_order) = self.next_order.replace(state.next_order()) else {
            (self.watched_from, self.down_since) = (now, vec![None; state.stations().len()]);
            return;
        };
        let finished = state.totals().finished_operations;
        if next_order != state.next_order() && finished > self.finished_at_last_wave {
            (self.waves, self.finished_at_last_wave) = (self.waves + 1, finished);
        }
        let new = state.orders().since(next_order).map(|(_, order)| order);
        for order in new.filter(|order| !order.is_delivery() && order.routing.edge.is_none()) {
            // What a plant starts with says nothing of how often orders come.
            if let Some(before) = self.last_arrival.replace(now).filter(|_| self.waves > 0) {
                self.arrivals.push_back(Arrival { gap: now - before, at: now, order: order.pattern() });
                self.arrivals.drain(..self.arrivals.len().saturating_sub(REMEMBERED));
            }
        }
        for (machine, (station, known)) in state.stations().iter().zip(&mut self.down_since).enumerate() {
            let down_since =
                if let Availability::Down { since, .. } = station.facts.availability { Some(since) } else { None };
            if let Some(since) = std::mem::replace(known, down_since).filter(|_| down_since.is_none()) {
                self.breakdowns.push_back((machine, since, now - since));
            }
        }
        let forgotten = self.breakdowns.drain(..self.breakdowns.len().saturating_sub(REMEMBERED));
        self.watched_from = forgotten.map(|(_, since, _)| since).fold(self.watched_from, Time::max);
    }

    /// How certain it is that more orders will come, from 0 to 1.
    pub fn certainty_of_arrivals(&self) -> f64 {
        self.waves.min(SURE_OF_ARRIVALS) as f64 / SURE_OF_ARRIVALS as f64
    }

    /// How many orders it draws from.
    pub fn orders(&self) -> usize {
        if self.waves < SURE_OF_ARRIVALS { 0 } else { self.arrivals.len() }
    }

    /// Whether its futures have neither arrivals nor breakdowns.
    pub fn is_uneventful(&self) -> bool {
        self.orders() == 0 && self.breakdowns.is_empty()
    }

    /// Of the repairs that took longer than this one has so far, what was left of the one at this share of them.
    pub fn rest_of_repair(&self, so_far: Span, share: f64) -> Option<Span> {
        let mut longer = Vec::from_iter(self.breakdowns.iter().map(|it| it.2).filter(|&length| length > so_far));
        longer.sort_unstable();
        Some(*longer.get((share * longer.len() as f64) as usize)? - so_far)
    }

    pub(super) fn arrival(&self, random: &mut impl Rng) -> Option<&Arrival> {
        (self.orders() > 0).then(|| &self.arrivals[random.random_range(0..self.orders())])
    }

    /// The time until the next, its machine and its length.
    pub(super) fn breakdown(&self, now: Time, random: &mut impl Rng) -> Option<(Span, MachineIx, Span)> {
        let count = Some(self.breakdowns.len()).filter(|&count| count > 0)?;
        let (machine, _, length) = self.breakdowns[random.random_range(0..count)];
        let gap = (now - self.watched_from).scaled(-libm::log(1.0 - random.random::<f64>()) / count as f64);
        Some((gap.min(Span::LONGEST), machine, length))
    }
}
