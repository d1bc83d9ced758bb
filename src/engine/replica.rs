//! Copies of the engine for other threads. They lack the memory of event ids, which is large, and so take no events.

use super::{Changes, Engine, History, Ledger};

impl Engine {
    /// A copy to look at.
    pub fn for_viewing(&self) -> Engine {
        Engine { history: self.history.clone(), ..self.replica() }
    }

    /// A copy to look ahead from.
    pub fn for_forecasting(&self) -> Engine {
        let finished_orders = self.history.finished_orders.clone();
        Engine { history: History { finished_orders, ..History::default() }, ..self.replica() }
    }

    /// A copy that can redo the records that follow.
    pub fn follower(&self) -> Engine {
        let mut engine = self.replica();
        engine.ledger.closed_orders = self.ledger.closed_orders.clone();
        engine.ledger.rivals = self.ledger.rivals.clone();
        engine
    }

    fn replica(&self) -> Engine {
        let ledger = Ledger {
            event_ids: Default::default(),
            undelivered: Default::default(),
            closed_orders: Default::default(),
            rivals: Default::default(),
            steering: self.ledger.steering.clone(),
            ..self.ledger
        };
        Engine {
            state: self.state.clone(),
            assignment_logs: self.assignment_logs.clone(),
            stop_logs: self.stop_logs.clone(),
            plan: self.plan.clone(),
            history: History::default(),
            yields: Default::default(),
            outlook: self.outlook.clone(),
            changes: Changes::default(),
            is_copy: true,
            ledger,
            ..*self
        }
    }
}
