//! The office, which releases, cancels and changes orders.

use super::{Floor, Happening, RETRY};
use crate::scenario::revision::{Change, Revision};
use crate::wire::Report;

/// It gives a change up so long after it first looked for the right moment.
const PATIENCE: i64 = 10_000;
/// How long it takes to notice that an order waits for a cancelled one.
const TIME_TO_NOTICE: i64 = 3000;

pub enum Errand {
    Release,
    Cancel,
    Revise(Revision),
    MendLinks,
}

impl Floor<'_> {
    pub(super) fn plan_orders(&mut self) {
        for (position, order) in self.scenario.orders.iter().enumerate() {
            self.plan_errand(order.arrival, position, Errand::Release);
            if let Some(at) = order.cancel {
                self.plan_errand(at, position, Errand::Cancel);
            }
            self.excuse_until(order.release.max(order.shipment.deliver_after.unwrap_or(0)));
            // Only an order's own routing has dates.
            let own = order.routing.operations.iter().take_while(|_| order.product.is_none());
            own.filter_map(|operation| operation.material_at).for_each(|at| self.excuse_until(at));
        }
        for revision in &self.scenario.revisions {
            self.plan_errand(revision.at, revision.order, Errand::Revise(revision.clone()));
        }
    }

    fn plan_errand(&mut self, at: i64, order: usize, errand: Errand) {
        self.agenda.add(at, Happening::Office { order, errand });
    }

    pub(super) fn run_errand(&mut self, now: i64, order: usize, errand: Errand) {
        match errand {
            Errand::Release => {
                self.report(now, Report::Release { order });
                self.look_at_links(now, order);
            }
            Errand::Cancel if self.referee.is_complete(order) => {}
            Errand::Cancel => {
                self.ledger.cancelled(order, now);
                self.report(now, Report::Cancel { order });
                self.referee.followers_of(order).into_iter().for_each(|follower| self.look_at_links(now, follower));
            }
            Errand::MendLinks => {
                let links = self.referee.mended_links(order);
                links.into_iter().for_each(|links| self.update(now, order, Change::After(links)));
            }
            Errand::Revise(revision) => {
                match self.referee.change_for(now, order, &revision.wish).filter(|_| self.unanswered == 0) {
                    Some(change) => self.update(now, order, change),
                    None if now - revision.at < PATIENCE => {
                        self.plan_errand(now + RETRY, order, Errand::Revise(revision))
                    }
                    None => {}
                }
            }
        }
    }

    fn look_at_links(&mut self, now: i64, order: usize) {
        if self.referee.mended_links(order).is_some() {
            self.plan_errand(now + TIME_TO_NOTICE, order, Errand::MendLinks);
            self.excuse_until(now + TIME_TO_NOTICE);
        }
    }

    fn update(&mut self, now: i64, order: usize, change: Change) {
        self.excuse_until(if let Change::ReleaseAt(at) = change { at } else { now });
        self.report(now, Report::Update { order, change });
    }
}
