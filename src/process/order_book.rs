//! The open orders. Looking one up is the commonest step of a decision, and a tree is too slow for it.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Order, OrderNo};

/// It is only ever gone through oldest first, never in hash order. A copy shares each order until that changes.
#[derive(Clone, Debug, Default)]
pub(crate) struct OrderBook {
    orders: FxHashMap<OrderNo, Arc<Order>>,
    numbers: BTreeSet<OrderNo>,
}

impl OrderBook {
    pub fn len(&self) -> usize {
        self.orders.len()
    }

    pub fn is_empty(&self) -> bool {
        self.orders.is_empty()
    }

    pub fn get(&self, number: &OrderNo) -> Option<&Order> {
        self.orders.get(number).map(|order| &**order)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&OrderNo, &Order)> + Clone {
        self.since(0)
    }

    /// From this number on.
    pub fn since(&self, first: OrderNo) -> impl Iterator<Item = (&OrderNo, &Order)> + Clone {
        self.numbers.range(first..).filter_map(|number| Some((number, self.get(number)?)))
    }

    pub fn keys(&self) -> impl Iterator<Item = &OrderNo> {
        self.numbers.iter()
    }

    pub fn values(&self) -> impl Iterator<Item = &Order> + Clone {
        self.iter().map(|(_, order)| order)
    }

    pub(super) fn get_mut(&mut self, number: &OrderNo) -> Option<&mut Order> {
        self.orders.get_mut(number).map(Arc::make_mut)
    }

    pub(super) fn insert(&mut self, number: OrderNo, order: Order) {
        self.numbers.insert(number);
        self.orders.insert(number, Arc::new(order));
    }

    pub(super) fn remove(&mut self, number: &OrderNo) -> Option<Arc<Order>> {
        self.numbers.remove(number);
        self.orders.remove(number)
    }
}
