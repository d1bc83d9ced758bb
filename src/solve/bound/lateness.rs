//! The least weighted time by which orders end after given instants: their due dates, deadlines or releases.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::outlook::{Group, Outlook};
use crate::model::Time;
use crate::process::Order;

/// What one order needs of a group of machines, which is taken as one machine of their joint speed. In seconds from
/// now.
struct Demand {
    arrival: f64,
    work: f64,
    /// The order is late if the work is not over by then.
    due: f64,
    weight: f64,
    /// How late its chains alone make it.
    late_anyway: f64,
}

/// `limit` gives an order's instant and weight.
pub(super) fn least<'a>(
    outlook: &Outlook<'_>,
    groups: impl Iterator<Item = &'a Group>,
    limit: impl Fn(&Order) -> Option<(Time, f64)>,
) -> f64 {
    let now = outlook.state.now();
    let late_anyway = |position: usize| {
        let prospect = Some(&outlook.orders[position]).filter(|prospect| prospect.counts())?;
        let (instant, weight) = limit(prospect.order)?;
        Some((instant, weight, (prospect.earliest_end - instant).seconds().max(0.0)))
    };
    let by_chains: f64 = (0..outlook.orders.len()).filter_map(late_anyway).map(|(_, weight, late)| weight * late).sum();
    let queueing = groups.map(|group| {
        let of_order = |positions: &[usize]| {
            let tasks = positions.iter().map(|&position| &outlook.tasks[position]);
            let (instant, weight, late_anyway) = late_anyway(tasks.clone().next()?.order)?;
            let tail = tasks.clone().map(|task| task.tail - (task.hold - task.work)).min()?;
            Some(Demand {
                arrival: (tasks.clone().map(|task| task.head).min()? - now).seconds(),
                work: tasks.map(|task| task.hold.seconds()).sum::<f64>() / group.machines.len() as f64,
                due: (instant - tail - now).seconds(),
                weight,
                late_anyway,
            })
        };
        let by_order = group.tasks.chunk_by(|&a, &b| outlook.tasks[a].order == outlook.tasks[b].order);
        let mut demands: Vec<Demand> = by_order.filter_map(of_order).collect();
        by_shortest_first(&mut demands).max(by_smiths_ratio(&mut demands))
    });
    by_chains + queueing.fold(0.0, f64::max)
}

/// No schedule has its nth end before that of the shortest remaining work first, and at best the nth end meets the
/// nth due date. Returns what that adds to the chains.
fn by_shortest_first(demands: &mut [Demand]) -> f64 {
    let mut dues: Vec<f64> = demands.iter().map(|demand| demand.due).collect();
    dues.sort_unstable_by(|a, b| b.total_cmp(a));
    demands.sort_unstable_by(|a, b| a.arrival.total_cmp(&b.arrival));
    let mut coming = demands.iter().peekable();
    // The bits of numbers that are not negative order as the numbers do.
    let (mut now, mut late, mut waiting) = (0.0_f64, 0.0, BinaryHeap::new());
    loop {
        while let Some(demand) = coming.next_if(|demand| waiting.is_empty() || demand.arrival <= now) {
            now = now.max(demand.arrival);
            waiting.push(Reverse(demand.work.to_bits()));
        }
        let Some(Reverse(left)) = waiting.pop() else { break };
        let end = now + f64::from_bits(left);
        now = coming.peek().map_or(end, |next| next.arrival.min(end));
        if now < end {
            waiting.push(Reverse((end - now).to_bits()));
        } else {
            late += dues.pop().map_or(0.0, |due| (end - due).max(0.0));
        }
    }
    let least_weight = demands.iter().map(|demand| demand.weight).reduce(f64::min).unwrap_or_default();
    least_weight * (late - demands.iter().map(|demand| demand.late_anyway).sum::<f64>())
}

/// For any of the orders, Smith's order gives the least weighted lateness. Returns the most that this adds to the
/// chains, for all orders or for those that it makes late.
fn by_smiths_ratio(demands: &mut [Demand]) -> f64 {
    demands.sort_unstable_by(|a, b| (a.work / a.weight).total_cmp(&(b.work / b.weight)));
    let first_arrival = demands.iter().map(|demand| demand.arrival).fold(f64::INFINITY, f64::min);
    let added = |takes_all: bool| {
        let (mut now, mut total, mut best) = (first_arrival, 0.0, 0.0_f64);
        for demand in demands.iter() {
            let more = demand.weight * (now + demand.work - demand.due - demand.late_anyway);
            if takes_all || more >= 0.0 {
                now += demand.work;
                total += more;
                best = best.max(total);
            }
        }
        best
    };
    added(true).max(added(false))
}
