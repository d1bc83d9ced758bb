//! When orders will end. The dispatcher is played on sampled futures, and the range of what comes out is corrected by
//! how far earlier forecasts were off.

mod backlog;
mod calibration;
mod outlook;
mod promise;
mod sampling;
mod scrap;

use std::sync::Arc;

use calibration::Calibration;
use outlook::{Basis, Experience};
pub(crate) use outlook::{End, Likely, Outlook};
pub(crate) use promise::Promise;
pub(crate) use sampling::Prospect;
use sampling::{Allowance, Sample};
use scrap::ScrapRate;

use super::futures::RecentWork;
use crate::model::{Plant, Time};
use crate::process::{Availability, OrderBook, State, Terms};

const ALLOWANCE: Allowance = Allowance { in_all: 40_000_000, for_one: 100_000_000 };
const MOST_ASSUMPTIONS: usize = 20;

#[derive(Default)]
pub(crate) struct Forecaster {
    recent: RecentWork,
    scrap: ScrapRate,
    calibration: Calibration,
    last: Option<Look>,
}

/// The last forecast, and what tells good news from bad since then.
struct Look {
    outlook: Arc<Outlook>,
    plant: Arc<Plant>,
    orders: OrderBook,
    closed_work: u64,
    /// For each machine, and then for each resource.
    troubles: Vec<bool>,
    /// A trouble has begun, and there has been no good news since.
    has_only_bad_news: bool,
}

fn troubles(state: &State) -> Vec<bool> {
    let machines =
        state.stations().iter().map(|it| it.facts.availability != Availability::Up || it.facts.alarm.is_some());
    machines.chain((0..state.plant().resources.len()).map(|it| state.outage(it).is_some())).collect()
}

fn closed_work(state: &State) -> u64 {
    state.totals().finished_operations + state.totals().finished_orders + state.totals().cancelled_orders
}

impl Look {
    fn has_only_bad_news_until(&self, state: &State) -> bool {
        let is_kept = |(number, order): (_, &crate::process::Order)| {
            let now = state.orders().get(number).map(|it| Terms { at_risk: order.terms.at_risk, ..it.terms.clone() });
            now.as_ref() == Some(&order.terms)
        };
        let changes = Vec::from_iter(self.troubles.iter().copied().zip(troubles(state)));
        (self.has_only_bad_news || changes.contains(&(false, true)))
            && !changes.contains(&(true, false))
            && self.closed_work == closed_work(state)
            && self.orders.iter().all(is_kept)
    }
}

impl Forecaster {
    /// `end_of` tells when an order that is no longer open has finished, if it has.
    pub fn forecast(&mut self, prospect: Prospect<'_>, end_of: impl Fn(&str) -> Option<Time>) -> Arc<Outlook> {
        let state = prospect.state;
        if self.last.take_if(|last| !Arc::ptr_eq(&last.plant, state.plant())).is_some() {
            self.recent = RecentWork::default();
        }
        self.recent.observe(state);
        self.scrap.observe(state);
        self.calibration.settle(state, end_of);
        let experience = Experience {
            recent: self.recent.clone(),
            scrap: self.scrap.share(),
            correction: self.calibration.correction(),
        };
        let mut sample = Sample::new(prospect, &experience, ALLOWANCE);
        while sample.wants_another() {
            sample.play_another();
        }
        let earlier = self.last.as_ref().filter(|last| last.has_only_bad_news_until(state));
        let ends = state.orders().iter().map(|(&number, order)| {
            let spread = sample.spread(number);
            self.calibration.note(number, order, spread);
            let end = experience.correction.applied(spread, state);
            // Other orders may well gain from a breakdown, but nobody should take that for good news.
            let was_late = earlier.and_then(|it| it.outlook.ends.get(&number)).filter(|it| it.is_late(&order.terms));
            (number, was_late.map_or(end, |before| end.no_sooner_than(before.expected)))
        });
        let ends = ends.collect();
        let mut assumes = experience.repaired(state, 0.5).1;
        assumes.truncate(MOST_ASSUMPTIONS);
        let basis = Basis {
            as_of: state.now().to_string(),
            futures: sample.futures(),
            calibrated_on: self.calibration.finished_orders(),
            assumes,
        };
        let outlook = Arc::new(Outlook { ends, next_order: state.next_order(), basis: Some(basis), experience });
        self.last = Some(Look {
            has_only_bad_news: earlier.is_some(),
            outlook: outlook.clone(),
            plant: state.plant().clone(),
            orders: state.orders().clone(),
            closed_work: closed_work(state),
            troubles: troubles(state),
        });
        outlook
    }
}
