//! From a first allocation to the best that the time allows.

use std::time::Instant;

use super::allocation::Allocation;
use super::annealing::annealed;
use super::case::{Case, Window};
use super::programme::{Freedom, solve};

/// Costs that differ by less than this share count as equal.
const TOLERANCE: f64 = 1e-6;

pub(crate) struct Levelled {
    pub allocation: Allocation,
    pub cost: f64,
    pub lower_bound: f64,
}

impl Levelled {
    pub fn is_optimal(&self) -> bool {
        self.lower_bound >= self.cost
    }

    fn consider(&mut self, case: &Case, allocation: &Allocation) {
        let cost = allocation.cost(case);
        if cost < self.cost {
            (self.allocation, self.cost) = (allocation.clone(), cost);
        }
        self.know(self.lower_bound);
    }

    fn know(&mut self, bound: f64) {
        self.lower_bound = if bound >= self.cost * (1.0 - TOLERANCE) { self.cost } else { bound.max(self.lower_bound) };
    }
}

/// No window is empty.
pub(crate) fn level(case: &Case, windows: &[Window], until: Instant) -> Levelled {
    let allocation = Allocation::earliest(case, windows);
    let mut best = Levelled { cost: allocation.cost(case), allocation, lower_bound: 0.0 };
    // These two give a good result even where the relaxation takes all the rest of the time.
    if !best.is_optimal() {
        let first_part = until - until.saturating_duration_since(Instant::now()) / 2;
        let annealed = annealed(case, windows, first_part);
        best.consider(case, &annealed);
        descend(case, windows, annealed, first_part, &mut best);
    }
    // The relaxation's work may lie outside its jobs' runs, but those runs keep every order and duration.
    if !best.is_optimal()
        && let Some(relaxed) = solve(case, windows, Freedom::Relaxed, until)
    {
        best.know(relaxed.bound);
        descend(case, windows, relaxed.allocation, until, &mut best);
    }
    if !best.is_optimal()
        && let Some(exact) = solve(case, windows, Freedom::From(&best.allocation), until)
    {
        best.consider(case, &exact.allocation);
        best.know(exact.bound);
    }
    best
}

/// Lets the starts and ends that have reached the edge of their period go on into the next, forwards and back in turn.
fn descend(case: &Case, windows: &[Window], mut current: Allocation, until: Instant, best: &mut Levelled) {
    let (mut least, mut turns_in_vain, mut nudge) = (f64::INFINITY, 0, TOLERANCE * case.period as f64);
    while turns_in_vain < 2 && !best.is_optimal() {
        let Some(solved) = solve(case, windows, Freedom::Around(&current, nudge), until) else { return };
        turns_in_vain = if solved.bound < least * (1.0 - TOLERANCE) { 0 } else { turns_in_vain + 1 };
        (least, current, nudge) = (least.min(solved.bound), solved.allocation, -nudge);
        best.consider(case, &current);
    }
}
