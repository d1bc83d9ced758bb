//! Futures know nothing of wrong times in the routings, of slow starts, or of the plans to come. So each forecast is held
//! against the real end, and the misses move and stretch later ones. All lengths are in working time.

use std::collections::{BTreeMap, VecDeque};

use super::End;
use super::backlog::{after_work, working_time};
use crate::model::{Name, Span, Time};
use crate::process::{Order, OrderNo, State};

/// The share of its time left by which an order is uncertain, even where all futures agree.
const LEAST_DOUBT: f64 = 0.2;
/// Of one order, evenly spaced from its first on. Choosing them by what they say would exaggerate the misses.
const FORECASTS_KEPT: usize = 4;
const MISSES_KEPT: usize = 1_000;
/// Nothing is corrected before so many orders have finished. By then the misses count half.
const TRUSTED_FROM: u64 = 10;
const LARGEST_MISS: f64 = 20.0;

/// An order's ends on the futures.
#[derive(Clone, Copy)]
pub(super) struct Spread {
    median: Time,
    left: Span,
    /// The units in which a miss is counted, if it is early and if it is late.
    widths: [Span; 2],
}

impl Spread {
    /// `widths` reach from the median to the first and the ninth decile.
    pub fn new(median: Time, left: Span, widths: [Span; 2]) -> Spread {
        let with_doubt = |width: Span| Span(libm::hypot(width.0 as f64, LEAST_DOUBT * left.0 as f64) as i64);
        Spread { median, left, widths: widths.map(with_doubt) }
    }
}

/// The first, fifth and ninth decile of the misses.
#[derive(Clone, Copy)]
pub(super) struct Correction([f64; 3]);

impl Default for Correction {
    fn default() -> Correction {
        Correction([-1.0, 0.0, 1.0])
    }
}

impl Correction {
    pub fn applied(self, Spread { median, left, widths }: Spread, state: &State) -> End {
        let [p10, expected, p90] = self.0.map(|miss| match widths[usize::from(miss > 0.0)].scaled(miss) {
            later if later >= Span::ZERO => after_work(state, median, later),
            earlier => after_work(state, state.now(), (left + earlier).max(Span::ZERO)),
        });
        End { p10, expected, p90 }
    }
}

/// What was forecast for one open order.
struct Record {
    order: Name,
    made: u64,
    /// Every so many are kept.
    stride: u64,
    kept: Vec<Spread>,
}

#[derive(Default)]
pub(super) struct Calibration {
    forecasts: BTreeMap<OrderNo, Record>,
    misses: VecDeque<f64>,
    finished_orders: u64,
}

impl Calibration {
    pub fn finished_orders(&self) -> u64 {
        self.finished_orders
    }

    pub fn note(&mut self, number: OrderNo, order: &Order, spread: Spread) {
        if order.terms.held {
            self.forecasts.remove(&number);
            return;
        }
        let first = || Record { order: order.terms.id.clone(), made: 0, stride: 1, kept: Vec::new() };
        let Record { made, stride, kept, .. } = self.forecasts.entry(number).or_insert_with(first);
        if made.is_multiple_of(*stride) {
            if kept.len() == FORECASTS_KEPT {
                (*kept, *stride) = (kept.iter().copied().step_by(2).collect(), 2 * *stride);
            }
            kept.push(spread);
        }
        *made += 1;
    }

    /// Learns from the orders that have finished since the last call.
    pub fn settle(&mut self, state: &State, end_of: impl Fn(&str) -> Option<Time>) {
        for (_, Record { order, kept, .. }) in
            self.forecasts.extract_if(.., |number, _| state.orders().get(number).is_none())
        {
            let Some(end) = end_of(&order) else { continue };
            self.finished_orders += 1;
            self.misses.extend(kept.iter().map(|it| {
                let off = working_time(state, it.median, end).0 as f64;
                (off / it.widths[usize::from(off > 0.0)].0.max(1) as f64).clamp(-LARGEST_MISS, LARGEST_MISS)
            }));
        }
        self.misses.drain(..self.misses.len().saturating_sub(MISSES_KEPT));
    }

    pub fn correction(&self) -> Correction {
        let (Correction(untried), mut misses) = (Correction::default(), Vec::from(self.misses.clone()));
        if self.finished_orders < TRUSTED_FROM || misses.is_empty() {
            return Correction(untried);
        }
        misses.sort_by(f64::total_cmp);
        let trust = self.finished_orders as f64 / (self.finished_orders + TRUSTED_FROM) as f64;
        Correction([0, 1, 2].map(|it| trust * misses[misses.len() * (1 + 4 * it) / 10] + (1.0 - trust) * untried[it]))
    }
}
