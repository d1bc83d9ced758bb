//! Copies of the engine for other threads. They lack the memory of event ids, which is large, and so take no events.

use super::{Changes, Engine, History, Ledger};

impl Engine {
    /// A copy to look at.
    pub fn likeness(&self) -> Engine {
        Engine { history: self.history.clone(), ..self.follower() }
    }

    /// A copy that can redo the records that follow.
    pub fn follower(&self) -> Engine {
        let ledger = Ledger {
            event_ids: Default::default(),
            undelivered: Default::default(),
            closed_orders: self.ledger.closed_orders.clone(),
            rivals: self.ledger.rivals.clone(),
            steering: self.ledger.steering.clone(),
            ..self.ledger
        };
        Engine {
            state: self.state.clone(),
            desks: self.desks.clone(),
            waybills: self.waybills.clone(),
            plan: self.plan.clone(),
            history: History::default(),
            changes: Changes::default(),
            is_copy: true,
            ledger,
            ..*self
        }
    }
}
