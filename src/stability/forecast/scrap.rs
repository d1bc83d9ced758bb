//! How much a plant scraps. Where scrap is made up, one bad piece sends an order through its routing again.

use crate::process::State;

/// Of what the earlier looks have seen, at each new one.
const KEPT: f64 = 0.99;
/// At more, a future might make up scrap for ever.
const MOST: f64 = 0.1;

#[derive(Default)]
pub(super) struct ScrapRate {
    scrapped: f64,
    worked: f64,
}

impl ScrapRate {
    /// It reads the open orders' counts, so it knows something right after a restart.
    pub fn observe(&mut self, state: &State) {
        (self.scrapped, self.worked) = (KEPT * self.scrapped, KEPT * self.worked);
        for task in state.orders().values().flat_map(|order| order.tasks.iter()) {
            self.scrapped += f64::from(task.scrap);
            self.worked += f64::from(task.scrap) + f64::from(task.good);
        }
    }

    /// Of the pieces at one operation.
    pub fn share(&self) -> f64 {
        (self.scrapped / self.worked.max(1.0)).min(MOST)
    }
}
