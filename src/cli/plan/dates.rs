//! A plan's times as dates, and what it comes to for each order.

use jiff::tz::TimeZone;
use serde::Serialize;

use super::schedule::seconds;
use crate::model::{Span, Time};
use crate::process::Terms;

/// For a plan that is about certain days. Others count seconds from their start.
#[derive(Clone)]
pub(super) struct Dates {
    pub start: Time,
    pub zone: TimeZone,
}

impl Dates {
    /// To the second.
    pub fn spelt(&self, offset: Span) -> String {
        (self.start + offset).spelt_in(&self.zone)
    }
}

#[derive(Serialize)]
pub(super) struct OrderRow<'a> {
    pub order: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    item: Option<&'a str>,
    quantity: u32,
    /// In seconds from the start. An order that the plan does not finish has no end.
    end: Option<f64>,
    due: Option<f64>,
    #[serde(serialize_with = "seconds")]
    pub late: Span,
    end_at: Option<String>,
    due_at: Option<String>,
    #[serde(skip)]
    instants: (Option<Time>, Option<Time>),
}

impl<'a> OrderRow<'a> {
    pub const HEADER: [&'static str; 4] = ["order", "end", "due", "late"];

    pub fn new(terms: &'a Terms, end: Option<Time>, start: Time, is_dated: bool) -> OrderRow<'a> {
        let due = terms.due.or(terms.deadline);
        OrderRow {
            order: &terms.id,
            item: terms.item().map(|item| &**item),
            quantity: terms.quantity,
            end: end.map(|end| (end - start).seconds()),
            due: due.map(|due| (due - start).seconds()),
            late: end.zip(due).map_or(Span::ZERO, |(end, due)| (end - due).max(Span::ZERO)),
            end_at: end.filter(|_| is_dated).map(|it| it.to_string()),
            due_at: due.filter(|_| is_dated).map(|it| it.to_string()),
            instants: (end, due),
        }
    }

    pub fn has_due_date(&self) -> bool {
        self.due.is_some()
    }

    pub fn cells(&self, dates: Option<&Dates>) -> Vec<String> {
        let ((end, due), late) = (self.instants, Some(self.late).filter(|&late| late > Span::ZERO));
        let times = match dates {
            Some(Dates { zone, .. }) => {
                let late = late.map(|late| Span::from_seconds((late.0 + 999) / 1000).to_string());
                [end.map(|it| it.spelt_in(zone)), due.map(|it| it.spelt_as_limit_in(zone)), late]
            }
            None => [self.end, self.due, Some(self.late.seconds())].map(|it| it.map(|seconds| seconds.to_string())),
        };
        [self.order.to_owned()].into_iter().chain(times.map(Option::unwrap_or_default)).collect()
    }
}
