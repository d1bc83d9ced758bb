//! A finished forecast: the one source of expected ends for the board, the API, the bus and the metrics.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use super::backlog;
use super::calibration::Correction;
use crate::model::{Span, Time};
use crate::process::{Order, OrderNo, State, Terms};
use crate::stability::futures::RecentWork;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct End {
    pub p10: Time,
    /// The median.
    pub expected: Time,
    pub p90: Time,
}

/// Eight of ten orders end within it.
#[derive(Serialize, schemars::JsonSchema)]
pub(crate) struct Likely {
    p10: String,
    p90: String,
}

impl End {
    pub fn likely(self) -> Likely {
        Likely { p10: self.p10.to_string(), p90: self.p90.to_string() }
    }

    /// Past its due date or deadline.
    pub fn late(self, terms: &Terms) -> Span {
        terms.limit().filter(|_| !terms.cancelled).map_or(Span::ZERO, |limit| (self.expected - limit).max(Span::ZERO))
    }

    pub fn is_late(self, terms: &Terms) -> bool {
        self.late(terms) > Span::ZERO
    }

    pub(super) fn no_sooner_than(self, instant: Time) -> End {
        End { expected: self.expected.max(instant), p90: self.p90.max(instant), ..self }
    }
}

/// What a forecast rests on.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Basis {
    pub(super) as_of: String,
    pub(super) futures: u64,
    /// The finished orders that have corrected it.
    pub(super) calibrated_on: u64,
    pub(super) assumes: Vec<String>,
}

/// What has been seen of the plant since the daemon's start.
#[derive(Default)]
pub(super) struct Experience {
    pub recent: RecentWork,
    /// The share of the pieces at an operation.
    pub scrap: f64,
    pub correction: Correction,
}

impl Experience {
    /// A foreseen copy in which all equipment comes back, and what that assumes. `share` picks among the earlier repairs
    /// that took longer than one has so far. With none, it takes as long again, and at least a typical operation.
    pub fn repaired(&self, state: &State, share: f64) -> (State, Vec<String>) {
        let (mut copy, least) = (state.clone(), state.typical_duration());
        let assumed =
            copy.foresee_repairs(|so_far| self.recent.rest_of_repair(so_far, share).unwrap_or(so_far.max(least)));
        (copy, assumed)
    }
}

#[derive(Default)]
pub(crate) struct Outlook {
    pub(super) ends: BTreeMap<OrderNo, End>,
    /// It knows the orders before this one.
    pub next_order: OrderNo,
    /// None before the first forecast.
    pub basis: Option<Basis>,
    pub(super) experience: Experience,
}

impl fmt::Debug for Outlook {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.basis.fmt(f)
    }
}

impl Outlook {
    /// An order that came after the forecast has the end that its own work allows.
    pub fn end_of(&self, state: &State, number: OrderNo, order: &Order) -> End {
        let own = || {
            let end = backlog::soonest_end(state, number, order);
            End { p10: end, expected: end, p90: end }
        };
        self.ends.get(&number).copied().unwrap_or_else(own).no_sooner_than(state.now())
    }

    pub fn late_orders(&self, state: &State) -> usize {
        let dated = state.orders().iter().filter(|(_, order)| order.terms.limit().is_some());
        dated.filter(|&(&number, order)| self.end_of(state, number, order).is_late(&order.terms)).count()
    }

    /// A copy to look ahead from, in which equipment comes back as this forecast expects.
    pub fn repaired(&self, state: &State) -> State {
        self.experience.repaired(state, 0.5).0
    }
}
