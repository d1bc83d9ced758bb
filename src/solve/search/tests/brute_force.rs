//! Tries every order of the operations on every machine. It uses nothing of the model, the process or the search.

use super::shops::{NOW, Past, Shop};

#[derive(Clone, Copy, Debug)]
pub(in crate::solve) struct Optimum {
    /// The least time past deadlines, and the least objective with that.
    pub outcome: (f64, f64),
    /// Whatever the deadlines.
    pub least_objective: f64,
    pub finishes_all: bool,
}

#[derive(Clone)]
struct Partial {
    ends: Vec<Vec<Option<i64>>>,
    free_at: Vec<Option<i64>>,
    families: Vec<Option<usize>>,
    cost_over_idle: f64,
}

impl Partial {
    fn place(&mut self, shop: &Shop, (job, position): (usize, usize), machine: usize, start: i64) {
        let (operation, spec) = (&shop.jobs[job].operations[position], &shop.machines[machine]);
        let work = operation.on.iter().find(|way| way.0 == machine).unwrap().1;
        let setup = match (self.families[machine], operation.family) {
            (Some(from), Some(to)) if from != to => spec.setups[from][to],
            _ => 0,
        };
        let [working, setting_up, idle] = spec.rates;
        self.cost_over_idle += (working - idle) * work as f64 + (setting_up - idle) * setup as f64;
        self.ends[job][position] = Some(start + setup + work);
        self.free_at[machine] = Some(start + setup + work + operation.return_time.unwrap_or(spec.return_time));
        self.families[machine] = operation.family.or(self.families[machine]);
    }

    fn judge(&self, shop: &Shop) -> Optimum {
        let ends = self.ends.iter().map(|ends| ends.iter().try_fold(0, |latest, &end| Some(end?.max(latest))));
        let finished: Vec<_> = shop.jobs.iter().zip(ends).filter_map(|(job, end)| Some((job, end?))).collect();
        let past = |limit: Option<i64>, end: i64| limit.map_or(0, |limit| (end - limit).max(0)) as f64;
        let last_end = self.ends.iter().flatten().flatten().copied().fold(NOW, i64::max) as f64;
        let objective = match shop.objective {
            "makespan" => finished.iter().map(|&(_, end)| end).max().unwrap_or(0) as f64,
            "tardiness" => finished.iter().map(|&(job, end)| job.priority * past(job.due, end)).sum(),
            "flow-time" => finished.iter().map(|&(job, end)| job.priority * past(Some(job.release), end)).sum(),
            _ => self.cost_over_idle + last_end * shop.machines.iter().map(|machine| machine.rates[2]).sum::<f64>(),
        };
        let past_deadlines = finished.iter().map(|&(job, end)| past(job.deadline, end)).sum();
        Optimum {
            outcome: (past_deadlines, objective),
            least_objective: objective,
            finishes_all: finished.len() == shop.jobs.len(),
        }
    }

    fn best(&self, shop: &Shop) -> Optimum {
        let mut results = Vec::new();
        for (job, spec) in shop.jobs.iter().enumerate() {
            for (position, operation) in spec.operations.iter().enumerate().filter(|it| self.ends[job][it.0].is_none())
            {
                let mut before = operation.after.iter().map(|&before| self.ends[job][before]);
                let Some(ready) = before.try_fold(spec.release.max(NOW), |at, end| Some(at.max(end?))) else {
                    continue;
                };
                for &(machine, _) in &operation.on {
                    let Some(free_at) = self.free_at[machine] else { continue };
                    let is_refused = position == 0 && shop.machines[machine].past == Past::Refused(job);
                    let mut next = self.clone();
                    next.place(shop, (job, position), machine, ready.max(free_at).max(NOW + i64::from(is_refused)));
                    results.push(next.best(shop));
                }
            }
        }
        let better = |a: Optimum, b: Optimum| Optimum {
            least_objective: a.least_objective.min(b.least_objective),
            ..if a.outcome <= b.outcome { a } else { b }
        };
        results.into_iter().reduce(better).unwrap_or_else(|| self.judge(shop))
    }
}

pub(in crate::solve) fn optimum(shop: &Shop) -> Optimum {
    let free_at = shop.machines.iter().map(|machine| match machine.past {
        Past::Unheard => None,
        Past::Down { until } => until.filter(|&until| until > NOW),
        _ => Some(NOW),
    });
    let mut partial = Partial {
        ends: shop.jobs.iter().map(|job| vec![None; job.operations.len()]).collect(),
        free_at: free_at.collect(),
        families: shop.machines.iter().map(|machine| machine.family).collect(),
        cost_over_idle: 0.0,
    };
    for (machine, spec) in shop.machines.iter().enumerate() {
        match spec.past {
            Past::Running(job) => partial.place(shop, (job, 0), machine, 0),
            Past::Refused(job) => partial.families[machine] = shop.jobs[job].operations[0].family.or(spec.family),
            _ => {}
        }
    }
    partial.best(shop)
}
