//! Checked settings, from which each seed makes a scenario.

use std::sync::Arc;

use super::arrivals::Stream;
use super::deliveries::Deliveries;
use super::failures::{self, Failures};
use super::fleet::Fleet;
use super::settings::Settings;
use super::{Order, Recorded, Scenario};
use crate::failure::Failure;
use crate::random::Key;
use crate::shop::Shop;
use crate::time::{DAY, Dated, USUAL_START, spell};

/// Where the orders come from.
pub enum Source {
    Arrivals,
    Listed(Vec<Order>),
    Recorded(Recorded),
}

pub struct Recipe {
    pub shop: Arc<Shop>,
    settings: Settings,
    failures: Vec<Failures>,
    fleet: Fleet,
    orders: Orders,
}

enum Orders {
    Drawn { work: Option<Box<Stream>>, deliveries: Option<Box<Deliveries>> },
    Fixed(Vec<Order>),
}

impl Recipe {
    pub fn new(shop: Arc<Shop>, mut settings: Settings, source: Source) -> Result<Recipe, Failure> {
        check_breakdowns(&settings, &shop).map_err(Failure::BadInput)?;
        let failures = failures::rules(&settings, &shop).map_err(Failure::BadInput)?;
        settings.floor.check().map_err(Failure::BadInput)?;
        if settings.until.is_some_and(|until| until.0 <= settings.warm_up.0) {
            return Err(Failure::bad_input(
                "`until` leaves nothing to measure; it must be later than the warm-up's end",
            ));
        }
        check_windows(&settings, &shop).map_err(Failure::BadInput)?;
        let mut fleet = Fleet::new(&settings, &shop).map_err(Failure::BadInput)?;
        let orders = match source {
            Source::Arrivals => {
                let work = (!settings.has_only_deliveries()).then(|| {
                    Stream::new(settings.arrivals.take().unwrap_or_default(), settings.job_shop.take(), &shop)
                });
                let deliveries = settings.deliveries.take().map(|deliveries| deliveries.settled(&shop)).transpose();
                Orders::Drawn {
                    work: work.transpose().map_err(Failure::BadInput)?.map(Box::new),
                    deliveries: deliveries
                        .map_err(|cause| Failure::BadInput(cause).within("deliveries"))?
                        .map(Box::new),
                }
            }
            Source::Listed(orders) => Orders::Fixed(with_notice(orders, &settings)),
            Source::Recorded(recorded) => {
                settings.start = Some(Dated(recorded.start));
                settings.windows.extend(recorded.windows);
                settings.breakdowns.extend(recorded.breakdowns);
                fleet.breakdowns.extend(recorded.vehicle_breakdowns);
                fleet.switches.extend(recorded.switches);
                Orders::Fixed(recorded.orders)
            }
        };
        Ok(Recipe { shop, settings, failures, fleet, orders })
    }

    pub fn scenario(&self, seed: u64) -> Result<Scenario, Failure> {
        let orders = match &self.orders {
            Orders::Drawn { work, deliveries } => {
                let drawn = work.as_ref().map(|stream| stream.orders(Key::new(seed))).transpose();
                let mut orders = drawn.map_err(Failure::BadInput)?.unwrap_or_default();
                orders.extend(deliveries.iter().flat_map(|deliveries| deliveries.orders(Key::new(seed))));
                with_notice(orders, &self.settings)
            }
            Orders::Fixed(orders) => orders.clone(),
        };
        let (warm_up, last) = (self.settings.warm_up.0, orders.iter().map(|order| order.release).max().unwrap_or(0));
        if warm_up > last {
            let (warm_up, last) = (spell(warm_up as f64), spell(last as f64));
            return Err(Failure::BadInput(format!(
                "a warm-up of {warm_up} leaves nothing to measure: the last order is released at {last}"
            )));
        }
        Ok(Scenario {
            durations: self.settings.durations,
            failures: self.failures.clone(),
            mishaps: self.settings.floor,
            until: self.settings.until.map(|until| until.0),
            breakdowns: self.settings.breakdowns.clone(),
            windows: self.settings.windows.clone(),
            start: self.settings.start.map_or(USUAL_START, |start| start.0),
            fleet: self.fleet.clone(),
            warm_up,
            ..Scenario::new(Arc::clone(&self.shop), seed, orders)
        })
    }
}

fn with_notice(mut orders: Vec<Order>, settings: &Settings) -> Vec<Order> {
    for order in &mut orders {
        order.arrival = (order.release - settings.notice.0).max(0);
    }
    orders
}

fn check_windows(settings: &Settings, shop: &Shop) -> Result<(), String> {
    for (index, announcement) in settings.windows.iter().enumerate() {
        let (window, place) = (announcement.window(), |cause: &str| format!("window {}: {cause}", index + 1));
        shop.machine(&announcement.machine).map_err(|cause| place(&cause))?;
        if !shop.network.edges.is_empty() {
            return Err(place("a plant with a network has no windows"));
        } else if window.from < announcement.at.0 {
            return Err(place("`from` is before `at`, when it is announced"));
        } else if window.until == window.from || window.until - announcement.at.0 > 3600 * DAY {
            return Err(place("`lasts` must be more than zero, and end within nine years"));
        }
    }
    Ok(())
}

fn check_breakdowns(settings: &Settings, shop: &Shop) -> Result<(), String> {
    for (index, breakdown) in settings.breakdowns.iter().enumerate() {
        shop.machine(&breakdown.machine).map_err(|cause| format!("breakdown {}: {cause}", index + 1))?;
    }
    Ok(())
}
