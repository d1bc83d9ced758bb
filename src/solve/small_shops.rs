//! Shops with hours and overlaps in whole seconds, and a brute force that shares nothing with the planner.

use std::sync::Arc;

use rand::RngExt;
use rand::rngs::StdRng;
use serde_json::json;

use super::{Budget, Found, Method, Settings};
use crate::dispatch::Policy;
use crate::model::{Plant, Span, Time};
use crate::process::{Order, State};

/// Each machine costs so much a second while it stands.
const IDLE_RATE: i64 = 1;

#[derive(Clone, Debug, Default)]
pub(super) struct Shop {
    /// Left out, the makespan.
    pub objective: Option<&'static str>,
    pub machines: Vec<Machine>,
    pub jobs: Vec<Job>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Machine {
    pub closed: Vec<(i64, i64)>,
    pub must_fit: bool,
    /// Between any two families.
    pub setup: i64,
    pub return_time: i64,
    /// What a second's work or setup costs over standing.
    pub rate: i64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Job {
    pub release: i64,
    pub due: i64,
    pub operations: Vec<Operation>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Operation {
    pub on: Vec<(usize, i64)>,
    /// It may take so much more or less.
    pub doubt: i64,
    pub after: Vec<usize>,
    pub after_start: Vec<usize>,
    pub family: bool,
    pub must_fit: Option<bool>,
}

#[derive(Clone)]
struct Partial {
    runs: Vec<Vec<Option<(i64, i64)>>>,
    /// When each is free, and its family.
    machines: Vec<(i64, Option<bool>)>,
    cost: i64,
}

impl Machine {
    pub fn with_breaks(random: &mut StdRng, must_fit: bool) -> Machine {
        let mut until = 0;
        let window = |_| {
            let from = until + random.random_range(0..12);
            until = from + random.random_range(1..6);
            (from, until)
        };
        Machine { closed: (0..3).map(window).collect(), must_fit, ..Machine::default() }
    }

    fn is_open(&self, second: i64) -> bool {
        self.closed.iter().all(|&(from, until)| !(from..until).contains(&second))
    }
}

impl Job {
    /// Machines and times, each of which may start once the one before it has.
    pub fn overlapping(steps: impl IntoIterator<Item = (usize, i64)>) -> Job {
        let operation = |(position, step): (usize, _)| Operation {
            on: vec![step],
            after_start: position.checked_sub(1).into_iter().collect(),
            ..Operation::default()
        };
        Job { operations: steps.into_iter().enumerate().map(operation).collect(), ..Job::default() }
    }

    /// Each operation ends before the next, or with this chance leads it. Some have a second link, or none.
    pub fn random(random: &mut StdRng, machines: usize, operations: usize, overlap: f64) -> Job {
        let operation = |position: usize| {
            let home = random.random_range(0..machines);
            let able: Vec<usize> = (0..machines).filter(|&it| it == home || random.random_bool(0.2)).collect();
            let linked: Vec<usize> =
                (0..position).filter(|&it| random.random_bool(if it + 1 == position { 0.9 } else { 0.3 })).collect();
            let (after_start, after) = linked.into_iter().partition(|_| random.random_bool(overlap));
            let on = able.into_iter().map(|machine| (machine, random.random_range(0..10))).collect();
            Operation { on, after, after_start, ..Operation::default() }
        };
        Job { operations: (0..operations).map(operation).collect(), ..Job::default() }
    }
}

impl Partial {
    fn new(shop: &Shop) -> Partial {
        let runs = shop.jobs.iter().map(|job| vec![None; job.operations.len()]).collect();
        Partial { runs, machines: vec![(0, None); shop.machines.len()], cost: 0 }
    }

    /// With the operation begun as soon as it can be from this second on. None if its turn has not come.
    fn with(&self, shop: &Shop, (job, position): (usize, usize), machine: usize, from: i64) -> Option<Partial> {
        let (operation, spec, runs) = (&shop.jobs[job].operations[position], &shop.machines[machine], &self.runs[job]);
        let (free_at, family) = self.machines[machine];
        let mut ready = from.max(free_at).max(shop.jobs[job].release);
        for &before in &operation.after {
            ready = ready.max(runs[before]?.1);
        }
        for &leader in &operation.after_start {
            ready = ready.max(runs[leader]?.0);
        }
        let setup = if family == Some(!operation.family) { spec.setup } else { 0 };
        let length = setup + operation.on.iter().find(|way| way.0 == machine)?.1;
        let unbroken = if operation.must_fit.unwrap_or(spec.must_fit) { length + operation.doubt } else { 0 };
        let start = (ready..).find(|&start| (start..start + unbroken.max(1)).all(|second| spec.is_open(second)))?;
        let worked = (start..).filter(|&second| spec.is_open(second)).take(length as usize);
        let (end, mut next) = (worked.last().map_or(start, |second| second + 1), self.clone());
        next.runs[job][position] = Some((start, end));
        next.machines[machine] = (end + spec.return_time, Some(operation.family));
        next.cost += spec.rate * length;
        Some(next)
    }

    /// Of what is placed so far.
    fn objective(&self, shop: &Shop) -> i64 {
        let ends = self.runs.iter().map(|runs| runs.iter().flatten().map(|run| run.1).max().unwrap_or(0));
        let past =
            |limit: fn(&Job) -> i64| ends.clone().zip(&shop.jobs).map(|(end, job)| (end - limit(job)).max(0)).sum();
        let makespan = ends.clone().max().unwrap();
        match shop.objective {
            Some("tardiness") => past(|job| job.due),
            Some("flow-time") => past(|job| job.release),
            Some("cost") => self.cost + makespan * IDLE_RATE * shop.machines.len() as i64,
            _ => makespan,
        }
    }

    /// Tries the operations in every order of their starts, unless the objective is no better already.
    fn improve(&self, shop: &Shop, last_start: i64, best: &mut i64) {
        if self.objective(shop) >= *best {
            return;
        }
        if self.runs.iter().flatten().all(Option::is_some) {
            *best = self.objective(shop);
        }
        for (job, spec) in shop.jobs.iter().enumerate() {
            for (position, operation) in spec.operations.iter().enumerate().filter(|it| self.runs[job][it.0].is_none())
            {
                for next in operation.on.iter().filter_map(|way| self.with(shop, (job, position), way.0, 0)) {
                    let (start, _) = next.runs[job][position].unwrap();
                    if start >= last_start {
                        next.improve(shop, start, best);
                    }
                }
            }
        }
    }
}

impl Shop {
    pub fn of(machines: usize, jobs: Vec<Job>) -> Shop {
        Shop { objective: None, machines: vec![Machine::default(); machines], jobs }
    }

    /// Gives it any objective, and by chance each of the things that no textbook shop has.
    pub fn complicate(&mut self, random: &mut StdRng) {
        let [setups, returns, releases, doubts, own_rules] = [(); 5].map(|()| random.random_bool(0.25));
        self.objective = ["tardiness", "flow-time", "cost"].get(random.random_range(0..6)).copied();
        for machine in &mut self.machines {
            machine.setup = random.random_range(0..4) * i64::from(setups);
            machine.return_time = random.random_range(0..3) * i64::from(returns);
            machine.rate = random.random_range(0..4);
        }
        for job in &mut self.jobs {
            (job.release, job.due) = (random.random_range(0..8) * i64::from(releases), random.random_range(0..20));
            for operation in &mut job.operations {
                let shortest = operation.on.iter().map(|way| way.1).min().unwrap();
                operation.doubt = shortest.min(random.random_range(0..3)) * i64::from(doubts);
                operation.family = random.random_bool(0.5);
                operation.must_fit = own_rules.then(|| random.random_bool(0.5));
            }
        }
    }

    pub fn optimum(&self) -> f64 {
        let mut best = i64::MAX;
        Partial::new(self).improve(self, 0, &mut best);
        best as f64
    }

    /// Also returns the objective that the search had reached, before its plan was played.
    fn searched(&self, iterations: u64) -> (Found, f64) {
        let (policy, method, budget) = (Policy::Almm, Method::Auto, Budget::Iterations(iterations));
        let settings = Settings { policy, method, budget, good_enough: None, patience: None, seed: 1, threads: 1 };
        let mut promised = f64::INFINITY;
        (super::plan(&self.state(), &settings, &|| false, &mut |it| promised = it.outcome.objective), promised)
    }

    /// Every run of the plan, and its objective, is checked by the brute force's rules.
    pub fn planned(&self, iterations: u64) -> Found {
        let (found, promised) = self.searched(iterations);
        assert!(objective(&found) <= promised + 1e-6, "the dispatcher strayed from the plan: {self:?}");
        let mut partial = Partial::new(self);
        for booking in &found.bookings {
            let (job, position) = (booking.start.task.order as usize - 1, booking.start.task.index);
            partial = partial.with(self, (job, position), booking.start.machine, booking.from.0 / 1000).unwrap();
            let (start, end) = partial.runs[job][position].unwrap();
            assert_eq!((at(start), at(end)), (booking.from, booking.until), "{self:?}");
        }
        assert!(found.last.orders().is_empty(), "{self:?}");
        assert_eq!(objective(&found), partial.objective(self) as f64, "{self:?}");
        found
    }

    /// The plan is the brute force's optimum, and no bound is above that, with or without a search.
    pub fn assert_solved(&self, iterations: u64) -> Found {
        let (found, optimum) = (self.planned(iterations), self.optimum());
        assert_eq!(objective(&found), optimum, "{self:?}");
        assert!(found.lower_bound.max(self.searched(0).0.lower_bound) <= optimum + 1e-6, "{self:?}");
        found
    }

    pub fn state(&self) -> State {
        let mut state = State::new(Arc::new(self.plant()), at(0));
        state.make_all_ready();
        let names = |positions: &[usize]| positions.iter().map(|it| format!("O{it}")).collect::<Vec<_>>();
        for (number, job) in self.jobs.iter().enumerate() {
            let operations = job.operations.iter().enumerate().map(|(position, it)| {
                let way = |&(machine, time): &(usize, i64)| {
                    (format!("M{machine}"), json!(format!("{}s..{}s", time - it.doubt, time + it.doubt)))
                };
                json!({
                    "id": format!("O{position}"),
                    "on": it.on.iter().map(way).collect::<serde_json::Map<_, _>>(),
                    "after": names(&it.after),
                    "after_start": names(&it.after_start),
                    "family": it.family.to_string(),
                    "over_breaks": it.must_fit.map(over_breaks),
                })
            });
            let release = json!({
                "order": format!("J{number}"),
                "release_at": format!("{}s", job.release),
                "due": format!("{}s", job.due),
                "operations": operations.collect::<Vec<_>>(),
            });
            state.release(Order::build(state.plant(), &serde_json::from_value(release).unwrap(), at(0)).unwrap());
        }
        state
    }

    fn plant(&self) -> Plant {
        let (mut calendars, mut machines) = (Vec::new(), Vec::new());
        for (number, machine) in self.machines.iter().enumerate() {
            let (id, busy) = (format!("M{number}"), 3600 * (IDLE_RATE + machine.rate));
            let window = |&(from, until)| json!({"from": at(from).to_string(), "until": at(until).to_string()});
            calendars
                .push(json!({"id": id, "zone": "UTC", "closed": Vec::from_iter(machine.closed.iter().map(window))}));
            let setups = [["true", "false"], ["false", "true"]].into_iter().filter(|_| machine.setup > 0);
            machines.push(json!({
                "id": id,
                "calendar": (!machine.closed.is_empty()).then_some(&id),
                "over_breaks": over_breaks(machine.must_fit),
                "setups": Vec::from_iter(setups.map(|[from, to]| json!({"from": from, "to": to, "time": machine.setup}))),
                "return_time": machine.return_time,
                "cost": {"working": busy, "setup": busy, "idle": 3600 * IDLE_RATE},
            }));
        }
        let objective = self.objective.unwrap_or("makespan");
        let spec = json!({"name": "shop", "objective": objective, "calendars": calendars, "machines": machines});
        Plant::build(serde_json::from_value(spec).unwrap()).unwrap()
    }
}

/// Without the rounding errors of money.
pub(super) fn objective(found: &Found) -> f64 {
    (found.last.outcome().objective * 1e6).round() / 1e6
}

fn at(seconds: i64) -> Time {
    Time(0) + Span::from_seconds(seconds)
}

fn over_breaks(must_fit: bool) -> &'static str {
    if must_fit { "fit" } else { "pause" }
}
