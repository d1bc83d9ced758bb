//! A first allocation without the solver: annealing over runs at an even pace, one job at a time.

use std::time::Instant;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::allocation::{Allocation, Run};
use super::case::{Case, Window};

/// In each, every job tries one other run.
const SWEEPS: u32 = 3000;
/// At the beginning and at the end, in what the work of a typical job would cost as extra.
const TEMPERATURES: (f64, f64) = (0.2, 0.001);

struct Annealing<'a> {
    case: &'a Case,
    runs: Vec<Run>,
    /// For each job, those that wait for it.
    waiting: Vec<Vec<usize>>,
    /// For each supply and period, the load over its capacity.
    excess: Vec<Vec<f64>>,
    random: Xoshiro256PlusPlus,
}

pub(super) fn annealed(case: &Case, windows: &[Window], until: Instant) -> Allocation {
    let mut waiting = vec![Vec::new(); case.jobs.len()];
    for (number, job) in case.jobs.iter().enumerate() {
        job.predecessors.iter().chain(&job.leaders).for_each(|&before| waiting[before].push(number));
    }
    let excess = case.supplies.iter().map(|supply| supply.capacities.iter().map(|it| -it).collect()).collect();
    let (runs, random) = (Allocation::earliest(case, windows).runs, Xoshiro256PlusPlus::seed_from_u64(1));
    let uses = runs.iter().flat_map(|run| &run.uses);
    let typical = uses.map(|it| it.work * case.supplies[it.supply].rate).sum::<f64>() / runs.len() as f64;
    let mut annealing = Annealing { case, runs, waiting, excess, random };
    for job in 0..case.jobs.len() {
        annealing.book(job, 1.0);
    }
    for sweep in (0..SWEEPS).take_while(|_| Instant::now() < until) {
        let cooled = libm::pow(TEMPERATURES.1 / TEMPERATURES.0, f64::from(sweep) / f64::from(SWEEPS));
        (0..case.jobs.len()).for_each(|job| annealing.step(job, typical * TEMPERATURES.0 * cooled));
    }
    Allocation { runs: annealing.runs }
}

impl Annealing<'_> {
    fn step(&mut self, job: usize, temperature: f64) {
        let Some(other) = self.other_run(job) else { return };
        let saving = self.book(job, -1.0);
        let before = std::mem::replace(&mut self.runs[job], other);
        if saving + self.book(job, 1.0) > -temperature * libm::log(1.0 - self.random.random::<f64>()) {
            self.book(job, -1.0);
            self.runs[job] = before;
            self.book(job, 1.0);
        }
    }

    /// Adds or takes away a job's run, and returns by how much the extra work times its rate grows.
    fn book(&mut self, job: usize, sign: f64) -> f64 {
        let mut growth = 0.0;
        for it in &self.runs[job].uses {
            let excess = &mut self.excess[it.supply][it.period];
            let before = excess.max(0.0);
            *excess += sign * it.work;
            growth += (excess.max(0.0) - before) * self.case.supplies[it.supply].rate;
        }
        growth
    }

    /// A random one between its neighbours. None if the machine that was drawn is too slow for that, or would stand
    /// still for longer than its breaks.
    fn other_run(&mut self, number: usize) -> Option<Run> {
        let (job, runs, random) = (&self.case.jobs[number], &self.runs, &mut self.random);
        let awaited =
            job.predecessors.iter().map(|&it| runs[it].end).chain(job.leaders.iter().map(|&it| runs[it].start));
        let first = awaited.fold(job.release, |first, instant| first.max(instant as i64));
        let (mut last_start, mut last_end) = (if job.is_running { first } else { job.deadline }, job.deadline);
        for &next in &self.waiting[number] {
            let bound =
                if self.case.jobs[next].predecessors.contains(&number) { &mut last_end } else { &mut last_start };
            *bound = (runs[next].start as i64).min(*bound);
        }
        let way = &job.ways[random.random_range(0..job.ways.len())];
        let breaks = &self.case.supplies[way.supply].breaks;
        let longest = way.longest + if way.pauses && random.random_bool(0.5) { breaks.iter().sum() } else { 0 };
        let durations = Some(way.shortest..=longest.min(last_end - first)).filter(|range| !range.is_empty())?;
        let duration = random.random_range(durations);
        let last_start = last_start.min(last_end - duration).max(first);
        let start = match random.random_bool(0.5) {
            true => random.random_range(first..=last_start),
            false => runs[number].start as i64 + random.random_range(-self.case.period..=self.case.period) / 4,
        };
        let start = start.clamp(first, last_start);
        let standing = (duration - way.longest) as f64 / duration as f64;
        let stands_in_breaks = |(period, &closed): (usize, &i64)| {
            let (from, until) = self.case.bounds(period);
            standing * (until.min(start + duration) - from.max(start)) as f64 <= closed as f64
        };
        (duration <= way.longest || breaks.iter().enumerate().all(stands_in_breaks))
            .then(|| Run::even(self.case, job, way, start, start + duration))
    }
}
