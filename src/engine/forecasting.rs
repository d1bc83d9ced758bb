//! The engine as forecasts see it. They are slow, so they are made of a copy, away from the epochs.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Engine;
use crate::dispatch::Plan;
use crate::model::{Code, Rejection, Release};
use crate::process::Order;
use crate::stability::forecast::{Forecaster, Outlook, Promise, Prospect};

impl Engine {
    fn prospect<'a>(&'a self, plan: &'a Plan) -> Prospect<'a> {
        Prospect { state: &self.state, policy: self.ledger.mode.policy, weights: self.weights(), plan }
    }

    pub fn forecast(&self, forecaster: &mut Forecaster) -> Arc<Outlook> {
        let ends = BTreeMap::from_iter(self.history.finished_orders.iter().map(|it| (&*it.order, it.end)));
        forecaster.forecast(self.prospect(&self.plan_ahead()), |order| ends.get(order).copied())
    }

    /// The order that this release would open, if it would be taken.
    pub fn order_to_promise(&self, release: &Release) -> Result<Order, Rejection> {
        self.admit_release(release)?;
        let order = self.new_order(release)?;
        match order.terms.after.iter().find(|id| self.state.order_named(id).is_none_or(|it| it.1.terms.cancelled)) {
            Some(id) => Err(Code::UnknownOrder.because(format!("it would wait for `{id}`, which is not open"))),
            None => Ok(order),
        }
    }

    pub fn promise(&self, order: Order) -> Promise {
        self.outlook.promise(self.prospect(&self.plan_ahead()), order)
    }
}
