//! What an order that has not been taken would come to, and whom it would make late.

use serde::Serialize;

use super::sampling::{Allowance, Sample};
use super::{Likely, Outlook, Prospect};
use crate::model::{Name, Span, Time};
use crate::process::Order;

/// Less than a forecast has, as somebody waits for the answer, and each future is played with and without the order.
const ALLOWANCE: Allowance = Allowance { in_all: 20_000_000, for_one: 20_000_000 };

#[derive(Serialize)]
pub(crate) struct Promise {
    order: Name,
    expected_end: String,
    likely_end: Likely,
    late: f64,
    /// The latest first.
    delays: Vec<Delay>,
}

#[derive(Serialize)]
struct Delay {
    order: Name,
    due: String,
    expected_end: String,
    late: f64,
}

impl Outlook {
    pub fn promise(&self, without: Prospect<'_>, order: Order) -> Promise {
        let (terms, mut state) = (order.terms.clone(), without.state.clone());
        let number = state.release(order);
        let with = Prospect { state: &state, ..without };
        let [mut without, mut with] = [without, with].map(|it| Sample::new(it, &self.experience, ALLOWANCE));
        while with.wants_another() {
            without.play_another();
            with.play_another();
        }
        let end_in = |sample: &Sample<'_>, number| self.experience.correction.applied(sample.spread(number), &state);
        let mut delays =
            Vec::from_iter(state.orders().iter().filter(|&(&it, _)| it != number).filter_map(|(&it, order)| {
                let (terms, due) = (&order.terms, order.terms.limit()?);
                let pairs = without.ends_of(it).iter().zip(with.ends_of(it));
                // Any change shuffles a busy shop a little, which is no delay unless most futures show it.
                let is_delayed = 2 * pairs.filter(|(before, after)| after > before).count() as u64 > with.futures();
                let end =
                    Some(it).filter(|_| is_delayed).map(|it| end_in(&with, it)).filter(|end| end.is_late(terms))?;
                (!end_in(&without, it).is_late(terms)).then(|| (end.late(terms), terms.id.clone(), due, end.expected))
            }));
        delays.sort_by(|one, other| other.cmp(one));
        let delay = |(late, order, due, end): (Span, Name, Time, Time)| Delay {
            order,
            due: due.to_string(),
            expected_end: end.to_string(),
            late: late.seconds(),
        };
        let end = end_in(&with, number);
        Promise {
            expected_end: end.expected.to_string(),
            likely_end: end.likely(),
            late: end.late(&terms).seconds(),
            order: terms.id,
            delays: delays.into_iter().map(delay).collect(),
        }
    }
}
