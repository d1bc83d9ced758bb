//! Orders from `release` events.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use serde::Deserialize;

use super::{Order, Shipment};
use crate::failure::Failure;
use crate::routing::LotSize;
use crate::shop::{Operation, Routing, Shop};
use crate::time::{Dated, Millis, When, unix_now};

const MOST_TASKS: usize = 100_000;

#[derive(Debug, Deserialize)]
pub struct Release {
    order: String,
    product: Option<String>,
    edge: Option<String>,
    quantity: Option<u32>,
    lot: Option<LotSize>,
    done: Option<BTreeMap<String, usize>>,
    after: Option<Vec<String>>,
    operations: Option<Vec<Operation>>,
    release_at: Option<When>,
    due: Option<When>,
    deadline: Option<When>,
    priority: Option<f64>,
    from: Option<String>,
    to: Option<String>,
    load: Option<f64>,
    goods: Option<String>,
    height: Option<String>,
    deliver_after: Option<When>,
    service: Option<Millis>,
}

impl Release {
    /// The order, for an event that arrives at plant time `arrival` in a run that starts at the Unix time `origin`.
    pub fn into_order(self, shop: &Shop, origin: i64, arrival: i64) -> Result<Order, String> {
        let resolve = |when: When| when.resolve(origin, arrival);
        let routing = match (&self.product, self.operations, &self.edge) {
            (Some(product), None, None) => shop.product(product)?,
            (None, Some(mut operations), None) => {
                for operation in &mut operations {
                    operation.on.keys().try_for_each(|id| shop.queue(id).map(drop))?;
                    operation.material_at = operation.release_at.map(resolve);
                }
                Routing::new(operations)?
            }
            (None, None, Some(edge)) => shop.edge_routing(edge)?,
            (None, None, None) if self.to.is_some() => Arc::default(),
            _ => return Err("it needs one of `product`, `operations`, `edge` and `to`".into()),
        };
        let order = Order {
            product: self.product,
            edge: self.edge,
            shipment: Shipment {
                from: self.from,
                to: self.to,
                load: self.load,
                goods: self.goods,
                height: self.height,
                deliver_after: self.deliver_after.map(resolve),
                service: self.service.unwrap_or_default().0,
            },
            quantity: self.quantity.unwrap_or(1) as usize,
            lot: self.lot,
            done: self.done.unwrap_or_default(),
            after: self.after.unwrap_or_default(),
            arrival,
            due: self.due.map(resolve),
            deadline: self.deadline.map(resolve),
            priority: self.priority.unwrap_or(1.0),
            ..Order::new(self.order, routing, self.release_at.map_or(arrival, resolve).max(arrival))
        };
        if order.is_delivery() {
            order.shipment.check_delivery(shop)?;
        }
        let tasks = order.lots(shop) * order.routing.operations.len().max(1);
        if (1..=MOST_TASKS).contains(&tasks) { Ok(order) } else { Err("its quantity is out of range".into()) }
    }
}

/// Also gives the earliest `release_at` on the calendar.
pub fn read(path: &Path, shop: &Shop) -> Result<(Vec<Order>, Option<Dated>), Failure> {
    let events = dispatchd::read_orders(path, &shop.plant).map_err(Failure::bad_input)?;
    parse_dated(&format!("[{}]", events.join(",")), shop).map_err(|failure| failure.within(path.display()))
}

pub fn parse(json: &str, shop: &Shop) -> Result<Vec<Order>, Failure> {
    parse_dated(json, shop).map(|(orders, _)| orders)
}

/// Dates count from the earliest `release_at` on the calendar, or else from now.
fn parse_dated(json: &str, shop: &Shop) -> Result<(Vec<Order>, Option<Dated>), Failure> {
    let releases: Vec<Release> = serde_json::from_str(json).map_err(Failure::bad_input)?;
    if releases.is_empty() {
        return Err(Failure::bad_input("there are no orders to simulate"));
    }
    let ids: HashSet<&String> = releases.iter().map(|release| &release.order).collect();
    for Release { order, after, .. } in &releases {
        if let Some(unknown) = after.iter().flatten().find(|id| !ids.contains(id)) {
            return Err(Failure::BadInput(format!(
                "order `{order}` would wait for ever for `{unknown}`, which is not listed"
            )));
        }
    }
    let on_calendar = releases.iter().filter_map(|release| match release.release_at {
        Some(When::At(instant)) => Some(instant),
        _ => None,
    });
    let start = on_calendar.min();
    let origin = start.unwrap_or_else(unix_now);
    let order = |release: Release| {
        let place = format!("order `{}`", release.order);
        release.into_order(shop, origin, 0).map_err(|cause| Failure::BadInput(cause).within(place))
    };
    Ok((releases.into_iter().map(order).collect::<Result<_, _>>()?, start.map(Dated)))
}
