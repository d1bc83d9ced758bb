//! When each job runs and what it uses in each period, and the extra capacity that follows from that.

use super::case::{Case, Job, Way, Window};

const HOUR: f64 = 3_600_000.0;
/// An excess below this share of a period is the solver's rounding.
const NOISE: f64 = 1e-6;

#[derive(Clone)]
pub(crate) struct Allocation {
    /// For each job.
    pub runs: Vec<Run>,
}

#[derive(Clone)]
pub(crate) struct Run {
    pub start: f64,
    pub end: f64,
    pub uses: Vec<Use>,
}

#[derive(Clone)]
pub(crate) struct Use {
    pub supply: usize,
    pub period: usize,
    pub work: f64,
}

/// One supply in one period.
#[derive(Clone, Copy, Default)]
pub(crate) struct Balance {
    pub load: f64,
    pub extra: f64,
    pub people: Option<f64>,
    pub cost: f64,
}

impl Run {
    /// On one machine, at an even pace.
    pub(super) fn even(case: &Case, job: &Job, way: &Way, start: i64, end: i64) -> Run {
        let in_period = |period: usize| {
            let (from, until) = case.bounds(period);
            let work = way.work as f64 * (end.min(until) - start.max(from)).max(0) as f64 / (end - start).max(1) as f64;
            let amounts = [(way.supply, 1.0)].into_iter().chain(job.needs.iter().copied());
            amounts.map(move |(supply, amount)| Use { supply, period, work: amount * work })
        };
        let periods = case.periods_of(&Window { start: (start, start), end: (end, end) });
        Run { start: start as f64, end: end as f64, uses: periods.flat_map(in_period).collect() }
    }
}

impl Allocation {
    /// Everything as early and as fast as it can be, which keeps the deadline if anything does.
    pub(super) fn earliest(case: &Case, windows: &[Window]) -> Allocation {
        let run = |(job, window): (&Job, &Window)| Run::even(case, job, &job.ways[0], window.start.0, window.end.0);
        Allocation { runs: case.jobs.iter().zip(windows).map(run).collect() }
    }

    /// For each supply and period.
    pub fn balances(&self, case: &Case) -> Vec<Vec<Balance>> {
        let mut balances = vec![vec![Balance::default(); case.periods().len()]; case.supplies.len()];
        self.runs.iter().flat_map(|run| &run.uses).for_each(|it| balances[it.supply][it.period].load += it.work);
        let noise = NOISE * case.period as f64;
        for (balances, supply) in balances.iter_mut().zip(&case.supplies) {
            for (period, balance) in balances.iter_mut().enumerate() {
                let excess = Some(balance.load - supply.capacities[period]).filter(|&excess| excess > noise);
                let person = case.person_in(period);
                balance.people = person.map(|person| excess.map_or(0.0, |excess| ((excess - noise) / person).ceil()));
                balance.extra =
                    balance.people.zip(person).map(|(people, each)| people * each).or(excess).unwrap_or(0.0);
                balance.cost = cost_of(balance.extra, supply.rate);
            }
        }
        balances
    }

    pub fn cost(&self, case: &Case) -> f64 {
        self.balances(case).iter().flatten().fold(0.0, |cost, balance| cost + balance.cost)
    }
}

pub(super) fn cost_of(work: f64, rate: f64) -> f64 {
    work / HOUR * rate
}
