//! Expected ends on the bus. Each is sent when it is new, has moved by much, or has crossed its order's due date.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;

use super::Dispatcher;
use crate::bus::{Message, Topic};
use crate::model::{Span, Time};
use crate::process::OrderNo;
use crate::stability::forecast::{End, Forecaster, Likely, Outlook};

/// In one turn, so that no assignment waits behind them.
const MOST_SENT: usize = 100;
const MOST_LOOKED_AT: usize = 2_000;
/// An end has moved by much at this share of its time left, and a bound of its range at twice that.
const MUCH: f64 = 0.05;
const LEAST_MOVE: Span = Span::from_seconds(1);

#[derive(Serialize, schemars::JsonSchema)]
pub(crate) struct ForecastPayload<'a> {
    order: &'a str,
    #[schemars(extend("enum" = ["on-time", "late"]))]
    state: &'static str,
    expected_end: String,
    likely_end: Likely,
    /// The seconds that it is expected to end after its due date or deadline.
    late: f64,
}

#[derive(Default)]
pub(super) struct Forecasts {
    /// With whether it was late.
    sent: BTreeMap<OrderNo, (End, bool)>,
    /// Where the round through the open orders has got to, and whether another is to follow.
    next: Option<OrderNo>,
    needs_round: bool,
    in_turn: Option<Box<InTurn>>,
}

struct InTurn {
    forecaster: Forecaster,
    every: Span,
    due: Time,
}

impl Forecasts {
    pub fn send_all_again(&mut self) {
        (self.sent, self.needs_round) = (BTreeMap::new(), true);
    }
}

fn has_moved(before: End, end: End, now: Time) -> bool {
    let much = (end.expected - now).scaled(MUCH).max(LEAST_MOVE).0.unsigned_abs();
    let moves = [(before.expected, end.expected, 1), (before.p10, end.p10, 2), (before.p90, end.p90, 2)];
    moves.into_iter().any(|(was, is, times)| was.0.abs_diff(is.0) / times > much)
}

impl Dispatcher {
    /// Has [`Dispatcher::handle`] forecast the orders' ends after each new order, and otherwise once `every_ms` have
    /// passed, and return the messages of the `forecasts` topic. This stands in for the daemon's background thread.
    #[must_use]
    pub fn with_forecasts(mut self, every_ms: i64) -> Dispatcher {
        let in_turn = InTurn { forecaster: Forecaster::default(), every: Span(every_ms), due: Time(0) };
        self.forecasts.in_turn = Some(Box::new(in_turn));
        self
    }

    pub(super) fn forecast_in_turn(&mut self, outbound: &mut Vec<Message>) {
        let (Some(in_turn), state) = (&mut self.forecasts.in_turn, self.engine.state()) else { return };
        if state.now() >= in_turn.due || self.engine.outlook().next_order < state.next_order() {
            in_turn.due = state.now() + in_turn.every;
            let outlook = self.engine.forecast(&mut in_turn.forecaster);
            self.set_outlook(outlook);
        }
        while self.has_forecasts_to_send() {
            outbound.extend(self.forecasts_to_send());
        }
    }

    pub(crate) fn set_outlook(&mut self, outlook: Arc<Outlook>) {
        self.engine.set_outlook(outlook);
        self.forecasts.needs_round = true;
    }

    pub(crate) fn has_forecasts_to_send(&self) -> bool {
        self.forecasts.needs_round || self.forecasts.next.is_some()
    }

    /// One turn's.
    pub(crate) fn forecasts_to_send(&mut self) -> Vec<Message> {
        let (Forecasts { sent, next, needs_round, .. }, state) = (&mut self.forecasts, self.engine.state());
        if next.is_none() && std::mem::take(needs_round) {
            sent.retain(|number, _| state.orders().get(number).is_some());
            *next = Some(0);
        }
        let (Some(first), outlook, mut messages) = (next.take(), self.engine.outlook(), Vec::new()) else {
            return Vec::new();
        };
        let known = state.orders().since(first).take_while(|&(&number, _)| number < outlook.next_order);
        for (position, (&number, order)) in known.filter(|(_, order)| !order.terms.cancelled).enumerate() {
            if position == MOST_LOOKED_AT || messages.len() == MOST_SENT {
                *next = Some(number);
                break;
            }
            let end = outlook.end_of(state, number, order);
            let is_late = end.is_late(&order.terms);
            if sent.get(&number).is_none_or(|&(was, was_late)| was_late != is_late || has_moved(was, end, state.now()))
            {
                sent.insert(number, (end, is_late));
                let payload = ForecastPayload {
                    order: &order.terms.id,
                    state: if is_late { "late" } else { "on-time" },
                    expected_end: end.expected.to_string(),
                    likely_end: end.likely(),
                    late: end.late(&order.terms).seconds(),
                };
                messages.push(Message::json(self.outbox.topics.name(&Topic::Forecasts), &payload));
            }
        }
        messages
    }
}
