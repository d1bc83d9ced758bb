//! How much of a plant's capacity a product mix takes.

use crate::routing::Per;
use crate::shop::{Routing, Shop};

const ROUNDS: usize = 4000;
const PRICE_STEP: f64 = 0.02;

/// The work that an average order brings to the busiest machine, when alternatives share it as evenly as they can.
///
/// This is a small linear programme, solved by multiplicative weights: each round sends every operation to its
/// cheapest machine, and raises the prices of the machines that got much.
///
/// Each routing comes with its pieces in an average order, and in one lot. Batch machines count as full.
pub fn bottleneck_work<'a>(shop: &Shop, pieces_an_order: impl Iterator<Item = (&'a Routing, f64, f64)>) -> f64 {
    let mut demands: Vec<Vec<(usize, f64)>> = Vec::new();
    for (routing, pieces, lot) in pieces_an_order {
        for operation in &routing.operations {
            let ways = shop.able(operation).map(|number| {
                let machine = &shop.machines[number];
                let in_a_run = machine.batch.map_or(lot, |room| room as f64);
                let in_its_time = if operation.per == Some(Per::Lot) { in_a_run } else { (in_a_run / lot).max(1.0) };
                (number, machine.time(operation).at(0.5) * pieces / in_its_time / machine.speed())
            });
            demands.push(ways.collect());
        }
    }
    let all_work: f64 = demands.iter().filter_map(|ways| ways.iter().map(|way| way.1).reduce(f64::min)).sum();
    if all_work == 0.0 {
        return 0.0;
    }
    let busiest = |work: &[f64]| work.iter().copied().fold(0.0, f64::max);
    let mut totals = vec![0.0; shop.machines.len()];
    for _ in 0..ROUNDS {
        let most = busiest(&totals);
        let prices: Vec<f64> = totals.iter().map(|total| (PRICE_STEP * (total - most) / all_work).exp()).collect();
        let price = |&(machine, work): &(usize, f64)| prices[machine] * work;
        for &(machine, work) in
            demands.iter().filter_map(|ways| ways.iter().min_by(|a, b| price(a).total_cmp(&price(b))))
        {
            totals[machine] += work;
        }
    }
    busiest(&totals) / ROUNDS as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn alternatives_share_the_work() {
        let shop = Shop::parse(
            r#"name = "p"
            machines = [{ id = "fast" }, { id = "slow" }]
            products = [{ id = "x", operations = [{ id = "a", on = { fast = 10, slow = 20 } }, { id = "b", on = { fast = 5 } }] }]"#,
        )
        .unwrap();
        // Half of `a` on each machine gives both 10 seconds.
        let work = bottleneck_work(&shop, [(&*shop.products["x"], 1.0, 1.0)].into_iter());
        assert!((work - 10_000.0).abs() < 100.0, "{work}");
    }
}
