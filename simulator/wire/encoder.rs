//! The plant's reports as events, with its time as the dispatcher is told it.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::Value;

use super::{News, Report, VehicleNews, level};
use crate::layout::Spot;
use crate::routing::LotSize;
use crate::scenario::{Order, Scenario};
use crate::time::{Millis, shrink, shrink_down};

#[derive(Default, Serialize)]
struct Event<'a> {
    #[serde(rename = "type")]
    kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    assignment: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    until: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    order: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    product: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    edge: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    operations: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lot: Option<LotSize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    done: Option<&'a BTreeMap<String, usize>>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    after: &'a [String],
    #[serde(skip_serializing_if = "Option::is_none")]
    quantity: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    release_at: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    due: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    deadline: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    priority: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    from: Option<Cow<'a, str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    to: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    load: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    goods: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    height: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    deliver_after: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    service: Option<Millis>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stop: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    location: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    x: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    y: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    battery: Option<f64>,
}

pub struct Encoder<'a> {
    pub(super) scenario: &'a Scenario,
    /// The Unix time at which plant time starts.
    origin: i64,
    pub(super) speed: f64,
    /// One for each machine, vehicle and path, then those for commands and orders.
    topics: Vec<String>,
}

impl<'a> Encoder<'a> {
    pub fn new(scenario: &'a Scenario, origin: i64, speed: f64) -> Encoder<'a> {
        let prefix = &scenario.shop.prefix;
        let (shop, events) = (&scenario.shop, |kind: &str, id: &str| format!("{prefix}{kind}/{}/events", level(id)));
        let machines = shop.machines.iter().map(|machine| events("machines", &machine.id));
        let vehicles = shop.vehicles.iter().map(|vehicle| events("vehicles", &vehicle.id));
        let paths = shop.layout.paths.iter().map(|path| events("paths", &path.id));
        let topics = machines
            .chain(vehicles)
            .chain(paths)
            .chain([format!("{prefix}control"), format!("{prefix}orders")])
            .collect();
        Encoder { scenario, origin, speed, topics }
    }

    pub fn topics(&self) -> &[String] {
        &self.topics
    }

    /// The position of a report's topic among `topics`.
    pub fn channel(&self, report: &Report) -> usize {
        let shop = &self.scenario.shop;
        match report {
            Report::Machine { machine, .. } => *machine,
            Report::Vehicle { vehicle, .. } => shop.machines.len() + vehicle,
            Report::Path { path, .. } => shop.machines.len() + shop.vehicles.len() + path,
            Report::Command { .. } => self.topics.len() - 2,
            Report::Update { change, .. } if change.is_for_control() => self.topics.len() - 2,
            Report::Release { .. } | Report::Cancel { .. } | Report::Update { .. } | Report::Returned(_) => {
                self.topics.len() - 1
            }
        }
    }

    pub fn encode(&self, report: &Report, id: Option<&str>) -> String {
        let about = |kind, assignment| Event { kind, assignment: Some(assignment), ..Event::default() };
        let with_id = |mut event: Value| {
            event["id"] = id.into();
            event.to_string()
        };
        let event = match report {
            Report::Command { intervention, ends } => return with_id(self.command(intervention, *ends)),
            Report::Update { order, change } => return with_id(self.update(*order, change)),
            Report::Returned(outcome) => return with_id(self.returned(outcome)),
            Report::Release { order } => self.release(&self.scenario.orders[*order]),
            Report::Cancel { order } => {
                Event { kind: "cancel", order: Some(&self.scenario.orders[*order].id), ..Event::default() }
            }
            Report::Machine { news, .. } => match news {
                News::Ready => Event { kind: "ready", ..Event::default() },
                News::Started(assignment) => about("started", assignment.as_str()),
                News::Finished(assignment) => about("finished", assignment),
                News::Counted(assignment, outcomes) => return with_id(self.counted(assignment, outcomes)),
                News::Departed(task) => return with_id(self.departed(*task)),
                News::Refused(assignment) => about("refused", assignment),
                News::Down { until } => {
                    Event { kind: "down", until: until.map(|until| self.instant(until)), ..Event::default() }
                }
                News::Window(window) => Event {
                    kind: if window.is_open { "open" } else { "close" },
                    from: Some(self.instant(window.from).into()),
                    // Shrunk time must leave it a millisecond.
                    until: Some(self.instant(window.until.max(window.from + self.speed.ceil() as i64))),
                    ..Event::default()
                },
            },
            Report::Vehicle { news, spot, battery, .. } => Event { battery: *battery, ..self.sighting(news, *spot) },
            Report::Path { is_closed, .. } => {
                Event { kind: if *is_closed { "close" } else { "open" }, ..Event::default() }
            }
        };
        serde_json::to_string(&Event { id, ..event }).unwrap_or_default()
    }

    fn sighting(&self, news: &'a VehicleNews, spot: Spot) -> Event<'a> {
        let seen = match spot.point {
            Some([x, y]) => Event { x: Some(x), y: Some(y), ..Event::default() },
            None => {
                Event { location: Some(&self.scenario.shop.layout.locations[spot.location].id), ..Event::default() }
            }
        };
        match news {
            VehicleNews::Ready => Event { kind: "ready", ..seen },
            VehicleNews::Position => Event { kind: "position", ..seen },
            VehicleNews::Visited(stop) => Event { kind: "visited", stop: Some(stop), ..seen },
            VehicleNews::Refused(stop) => Event { kind: "refused", stop: Some(stop), ..seen },
            VehicleNews::Down { until } => {
                Event { kind: "down", until: until.map(|until| self.instant(until)), ..seen }
            }
        }
    }

    fn release(&self, order: &'a Order) -> Event<'a> {
        // A product's durations are those of the daemon's plant file, which may not be shrunk.
        let product = order.product.as_deref().filter(|_| self.speed == 1.0);
        let (shipment, shop) = (&order.shipment, &self.scenario.shop);
        Event {
            kind: "release",
            order: Some(&order.id),
            product,
            edge: order.edge.as_deref(),
            operations: (product.is_none() && order.edge.is_none() && !order.is_delivery())
                .then(|| self.operations(order, order.left_out)),
            lot: Some(order.lot_size(shop)).filter(|&size| size != shop.lot_size(product)),
            done: Some(&order.done).filter(|done| !done.is_empty()),
            after: &order.after,
            quantity: Some(order.quantity).filter(|&quantity| quantity > 1),
            release_at: (order.release > order.arrival).then(|| self.instant(order.release)),
            due: order.due.map(|due| self.instant(due)),
            deadline: order.deadline.map(|deadline| self.instant(deadline)),
            priority: Some(order.priority).filter(|&priority| priority != 1.0),
            from: shipment.from.as_deref().map(Cow::from),
            to: shipment.to.as_deref(),
            load: shipment.load,
            goods: shipment.goods.as_deref(),
            height: shipment.height.as_deref(),
            deliver_after: shipment.deliver_after.map(|opens| self.instant(opens)),
            service: (shipment.service > 0).then(|| Millis(shrink_down(shipment.service, self.speed))),
            ..Event::default()
        }
    }

    pub(super) fn instant(&self, time: i64) -> String {
        let instant = jiff::Timestamp::from_millisecond(self.origin.saturating_add(shrink(time, self.speed)));
        format!("{:.3}", instant.unwrap_or(if time < 0 { jiff::Timestamp::UNIX_EPOCH } else { jiff::Timestamp::MAX }))
    }
}
