//! An operator's hold on an order. Its tasks are in no queue, and so in no look-ahead and no plan. A part
//! cools all the same.

use super::{Bar, Constraint};
use crate::model::Plant;
use crate::process::indexes::Listing;
use crate::process::{Feature, Order, OrderNo, State, TaskView};

#[derive(Clone, Debug, Default)]
pub(in crate::process) struct Holds {
    orders: usize,
}

impl Constraint for Holds {
    const FEATURE: Feature = Feature::Holds;
    type Memo = ();
    type Timing = ();

    fn is_used(state: &State) -> bool {
        state.held_orders() > 0
    }

    fn keeps_back(_: &State, task: TaskView<'_>) -> Option<Bar> {
        (task.order.terms.held && !task.step.is_wait)
            .then(|| Bar::of_task(|_, _| "cannot have it while its order is held".into()))
    }

    fn list_order(&mut self, _: &Plant, order: &Order, listing: Listing) {
        listing.count(&mut self.orders, usize::from(order.terms.held && !order.terms.cancelled));
    }
}

impl State {
    pub fn held_orders(&self) -> usize {
        self.constraints.holds.orders
    }

    /// A held order's loads lie still too, unless they are under way.
    pub fn set_held(&mut self, number: OrderNo, is_held: bool) {
        self.amend(number, |order, _| order.terms.held = is_held);
        self.offer_loads_again(number);
        self.reconsider_order(number);
    }
}
