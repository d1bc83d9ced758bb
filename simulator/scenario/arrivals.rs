//! Poisson arrivals, with due dates by total work content.

use std::sync::Arc;

use super::Order;
use super::load::bottleneck_work;
use super::numbers::{Counts, Factors};
use super::settings::{Arrivals, JobShop, MixEntry};
use crate::random::Key;
use crate::routing::LotSize;
use crate::shop::{Routing, Shop};
use crate::time::DAY;

const USUAL_LOAD: f64 = 0.9;
/// Keeps every instant on the calendar, and every sum of them inside 64 bits.
pub const HORIZON: f64 = 1000.0 * 365.0 * DAY as f64;

#[derive(Debug)]
pub struct Stream {
    settings: Arrivals,
    demand: Demand,
    mean_gap: f64,
}

#[derive(Debug)]
enum Demand {
    Products(Vec<Line>),
    JobShop(JobShop),
}

#[derive(Debug)]
struct Line {
    product: String,
    routing: Arc<Routing>,
    share: f64,
    quantity: Counts,
    lot_size: LotSize,
}

impl Stream {
    pub fn new(settings: Arrivals, job_shop: Option<JobShop>, shop: &Shop) -> Result<Stream, String> {
        let demand = match job_shop {
            Some(_) if !settings.mix.is_empty() => {
                return Err("arrivals.mix: a generated job shop has no products".into());
            }
            Some(job_shop) => Demand::JobShop(job_shop),
            None => Demand::Products(lines(&settings.mix, shop)?),
        };
        let mean_gap = match (settings.every, settings.load) {
            (Some(_), Some(_)) => return Err("arrivals: give `every` or `load`, not both".into()),
            (Some(every), None) => every.0 as f64,
            (None, load) => demand.bottleneck_work(shop) / load.map_or(USUAL_LOAD, |load| load.0),
        };
        Ok(Stream { settings, demand, mean_gap })
    }

    pub fn orders(&self, key: Key) -> Result<Vec<Order>, String> {
        let mut clock = 0.0;
        let arrive = |number: usize| {
            let key = key.of("arrival").nth(number);
            let order = self.order(format!("J{number}"), clock as i64, key);
            clock += key.of("gap").exponential(self.mean_gap);
            if clock > HORIZON {
                Err("arrivals: the orders would take over a thousand years to come".into())
            } else {
                order
            }
        };
        (1..=self.settings.count.0).map(arrive).collect()
    }

    fn order(&self, id: String, release: i64, key: Key) -> Result<Order, String> {
        let (mut order, lot_size) = match &self.demand {
            Demand::JobShop(job_shop) => {
                (Order::new(id, job_shop.routing(key.of("routing"))?, release), LotSize::Order)
            }
            Demand::Products(lines) => {
                let line = pick(lines, key.of("product")).ok_or("arrivals.mix is empty")?;
                let order = Order {
                    product: Some(line.product.clone()),
                    quantity: line.quantity.draw(key.of("quantity")),
                    ..Order::new(id, Arc::clone(&line.routing), release)
                };
                (order, line.lot_size)
            }
        };
        let work = order.routing.work_content(order.quantity, order.quantity.div_ceil(lot_size.most()));
        // One draw serves both dates, so that a tight order is tight in both.
        let allow = |factors: Factors| release + (factors.draw(key.of("allowance")) * work).min(HORIZON) as i64;
        order.due = Some(allow(self.settings.due_factor));
        order.deadline = self.settings.deadline_factor.map(allow);
        let priorities = &self.settings.priorities;
        order.priority = priorities.get(key.of("priority").below(priorities.len())).map_or(1.0, |weight| weight.0);
        Ok(order)
    }
}

impl Demand {
    fn bottleneck_work(&self, shop: &Shop) -> f64 {
        match self {
            Demand::JobShop(job_shop) => job_shop.bottleneck_work(),
            Demand::Products(lines) => {
                let demand = lines.iter().map(|line| {
                    let pieces = line.quantity.mean();
                    (&*line.routing, line.share * pieces, pieces.min(line.lot_size.most() as f64))
                });
                bottleneck_work(shop, demand)
            }
        }
    }
}

fn lines(mix: &[MixEntry], shop: &Shop) -> Result<Vec<Line>, String> {
    if shop.products.is_empty() {
        return Err(
            "the plant has no products to order; name an orders file with --orders, or a scenario with [deliveries]"
                .into(),
        );
    }
    let evenly = |product: &String| MixEntry { product: product.clone(), weight: None, quantity: None };
    let mix = if mix.is_empty() { shop.products.keys().map(evenly).collect() } else { mix.to_vec() };
    let weight = |entry: &MixEntry| entry.weight.map_or(1.0, |weight| weight.0);
    let total: f64 = mix.iter().map(weight).sum();
    let line = |entry: &MixEntry| {
        Ok(Line {
            product: entry.product.clone(),
            routing: shop.product(&entry.product).map_err(|cause| format!("arrivals.mix: {cause}"))?,
            share: weight(entry) / total,
            lot_size: shop.lot_size(Some(&entry.product)),
            quantity: entry.quantity.unwrap_or(Counts((1, 1))),
        })
    };
    mix.iter().map(line).collect()
}

fn pick(lines: &[Line], key: Key) -> Option<&Line> {
    let mut left = key.unit();
    let found = lines.iter().find(|line| {
        left -= line.share;
        left < 0.0
    });
    found.or(lines.last())
}
