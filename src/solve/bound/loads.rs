//! Bounds from sharing work among unequal machines, by putting a price on each machine's time.
//!
//! The plant runs at least as long as any one machine is busy. So whatever shares of the plant's standing cost are
//! charged to the machines' busy time, letting each task choose its cheapest machine gives a lower bound. Raising the
//! shares of overloaded machines leads towards the bound of the linear relaxation.

use super::outlook::Outlook;
use crate::model::{MachineIx, Span, Time};

/// In hours and money.
struct Way {
    machine: MachineIx,
    work: f64,
    longest_setup: f64,
    /// What an hour of each costs beyond standing idle.
    working_rate: f64,
    setup_rate: f64,
}

struct Market {
    ways: Vec<Way>,
    /// Where each task's ways end.
    ends: Vec<usize>,
    /// The hours that each machine spends on none of these tasks.
    lost: Vec<f64>,
    /// The plant is known to run for so many hours.
    known: f64,
    standing_rate: f64,
}

/// Improves on an end that is known not to be undercut.
pub(super) fn earliest_end(outlook: &Outlook<'_>, known: Time, rounds: impl Iterator<Item = usize>) -> Time {
    let hours = Market::of(outlook, known, false).best_bound(rounds);
    // Ends are whole milliseconds, so all but a rounding error may be rounded up.
    known.max(outlook.state.now() + Span((hours * 3.6e6 * (1.0 - 1e-10) - 1e-3).ceil() as i64))
}

/// What the unstarted tasks and the time until the end will cost.
pub(super) fn least_cost(outlook: &Outlook<'_>, known_end: Time, rounds: impl Iterator<Item = usize>) -> f64 {
    Market::of(outlook, known_end, true).best_bound(rounds)
}

impl Market {
    fn of(outlook: &Outlook<'_>, known_end: Time, in_money: bool) -> Market {
        let (plant, now) = (outlook.state.plant(), outlook.state.now());
        let longest_setups: Vec<f64> = (0..plant.machines.len()).map(|it| plant.longest_setup(it).hours()).collect();
        let known = known_end - now;
        let mut margins = vec![(known, known); plant.machines.len()];
        let (mut ways, mut ends) =
            (Vec::with_capacity(2 * outlook.tasks.len()), Vec::with_capacity(outlook.tasks.len()));
        for task in outlook.tasks.iter().filter(|task| in_money || outlook.orders[task.order].counts()) {
            for (way, free_at) in outlook.ways(task.view) {
                let (machine, cost) = (way.machine, plant.machines[way.machine].cost);
                let over_idle = |rate: f64| if in_money { rate - cost.idle } else { 0.0 };
                ways.push(Way {
                    machine,
                    work: task.view.expected_work(way).hours(),
                    longest_setup: longest_setups[machine],
                    working_rate: over_idle(cost.working),
                    setup_rate: over_idle(cost.setup),
                });
                let (head, tail) = margins[machine];
                margins[machine] = (head.min(task.head.max(free_at) - now), tail.min(task.tail));
            }
            ends.push(ways.len());
        }
        let lost = margins.into_iter().map(|(head, tail)| (head + tail).min(known).hours()).collect();
        Market { ways, ends, lost, known: known.hours(), standing_rate: if in_money { plant.idle_rate } else { 1.0 } }
    }

    /// The bound for shares that add up to at most one. `busy` receives each machine's hours.
    fn bound(&self, shares: &[f64], busy: &mut [f64]) -> f64 {
        busy.copy_from_slice(&self.lost);
        let unshared =
            self.known + shares.iter().zip(&self.lost).map(|(share, lost)| share * (lost - self.known)).sum::<f64>();
        let (mut total, mut first) = (self.standing_rate * unshared, 0);
        for &end in &self.ends {
            let priced = self.ways[first..end].iter().map(|way| {
                let price = self.standing_rate * shares[way.machine];
                ((way.working_rate + price) * way.work + (way.setup_rate + price).min(0.0) * way.longest_setup, way)
            });
            if let Some((cost, way)) = priced.min_by(|a, b| a.0.total_cmp(&b.0)) {
                total += cost;
                busy[way.machine] += way.work;
            }
            first = end;
        }
        total
    }

    fn best_bound(&self, rounds: impl Iterator<Item = usize>) -> f64 {
        let machines = self.lost.len();
        let (mut shares, mut busy) = (vec![0.0; machines], vec![0.0; machines]);
        let mut best = self.bound(&shares, &mut busy);
        if let Some(busiest) = (0..machines).max_by(|&a, &b| busy[a].total_cmp(&busy[b])) {
            shares[busiest] = 1.0;
            best = best.max(self.bound(&shares, &mut busy));
        }
        shares.fill(1.0 / machines as f64);
        for round in rounds {
            best = best.max(self.bound(&shares, &mut busy));
            let longest = busy.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
            let step = 4.0 / (4.0 + round as f64);
            shares.iter_mut().zip(&busy).for_each(|(share, busy)| *share *= 1.0 + step * busy / longest);
            let total: f64 = shares.iter().sum();
            shares.iter_mut().for_each(|share| *share /= total);
        }
        best
    }
}
