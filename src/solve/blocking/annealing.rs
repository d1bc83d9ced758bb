//! Annealing in cycles. A move is one of the paper's shifts, or takes a few jobs out and puts each back at its best.

use std::ops::RangeInclusive;

use rand::{RngExt, SeedableRng};

use super::Random;
use super::insertion::{Insertion, Request};
use super::prices::Prices;
use super::shifts::Shifts;
use super::shop::{Schedule, Shop};
use super::timing::Timing;
use crate::process::compact::Score;

/// At the beginning and at the end of a cycle, in what it costs if an order is later by a typical operation.
const TEMPERATURES: (f64, f64) = (6.0, 1.0);
/// The first cycle's moves for each job. Each cycle is twice as long as the one before, so many times.
const CYCLE: (u64, u32) = (10, 7);
/// The share of the moves that are shifts, and the share of those that shift a tardy job.
const SHIFTS: (f64, f64) = (0.2, 0.1);
const JOBS_TAKEN_OUT: RangeInclusive<usize> = 2..=4;
/// How often a job goes back at scattered prices, unless it is the last, and how often the last at unhurried ones.
const SCATTERED: f64 = 0.6;
const UNHURRIED: f64 = 0.1;
/// Jobs that are close in time are drawn from so many more than are needed.
const SPARE_NEIGHBOURS: usize = 2;

pub(super) struct Annealing {
    pub shop: Shop,
    pub best: (Schedule, Score),
    current: Schedule,
    trial: Schedule,
    energy: f64,
    timing: Timing,
    insertion: Insertion,
    prices: Prices,
    unhurried: Prices,
    /// The same with other weights, so that jobs do not always go back to where they were.
    whims: Prices,
    jobs: Vec<usize>,
    random: Random,
    /// The unit of temperature.
    scale: f64,
    cycles: u32,
    moves_in_cycle: u64,
    /// Roughly in nanoseconds, but counted and not measured.
    effort: usize,
}

impl Annealing {
    /// None if the schedule cannot be followed.
    pub fn new(shop: Shop, start: Schedule, seed: u64) -> Option<Annealing> {
        let (mut timing, prices) = (Timing::default(), Prices::new(&shop.problem));
        let score = timing.time(&shop, &start)?;
        let work: f64 = timing.nodes.iter().map(|node| node.length as f64).sum();
        Some(Annealing {
            energy: prices.energy(&shop.problem, score, &timing.ends),
            scale: prices.typical() * work / shop.problem.size() as f64,
            jobs: (0..shop.jobs.len()).collect(),
            current: start.clone(),
            trial: start.clone(),
            best: (start, score),
            insertion: Insertion::default(),
            unhurried: prices.unhurried(),
            whims: prices.clone(),
            random: Random::seed_from_u64(seed),
            cycles: 0,
            moves_in_cycle: 0,
            effort: 0,
            shop,
            timing,
            prices,
        })
    }

    /// Returns the effort that it took.
    pub fn try_move(&mut self) -> usize {
        // Knowing beforehand what would be accepted lets an insertion give up early.
        let limit = self.energy - self.cool() * libm::log(1.0 - self.random.random::<f64>());
        self.trial.copy_from(&self.current);
        let moved = if self.random.random_bool(SHIFTS.0) { self.shift() } else { self.reinsert(limit) };
        if let Some(score) = moved.and_then(|()| self.time_trial()) {
            if score.beats(self.best.1, 0.0) {
                self.best = (self.trial.clone(), score);
            }
            let energy = self.prices.energy(&self.shop.problem, score, &self.timing.ends);
            if energy <= limit {
                std::mem::swap(&mut self.current, &mut self.trial);
                self.energy = energy;
            }
        }
        std::mem::take(&mut self.effort)
    }

    fn time_trial(&mut self) -> Option<Score> {
        self.effort += 20 * self.shop.operations.len();
        self.timing.time(&self.shop, &self.trial)
    }

    /// Returns the temperature. Short cycles come first, as a live plant may leave no time for long ones.
    fn cool(&mut self) -> f64 {
        let length = (CYCLE.0 * self.jobs.len() as u64) << self.cycles.min(CYCLE.1);
        self.moves_in_cycle += 1;
        if self.moves_in_cycle == length {
            (self.cycles, self.moves_in_cycle) = (self.cycles.saturating_add(1), 0);
        }
        let (hot, cold) = TEMPERATURES;
        self.scale * hot * libm::pow(cold / hot, self.moves_in_cycle as f64 / length as f64)
    }

    fn shift(&mut self) -> Option<()> {
        self.time_trial()?;
        let shifts = Shifts { shop: &self.shop, schedule: &self.current, timing: &self.timing };
        let list = match self.random.random_bool(SHIFTS.1) {
            true => shifts.tardy_job(&mut self.random),
            false => shifts.interchange(&mut self.random),
        };
        self.trial.follow(&self.shop, &list?);
        Some(())
    }

    fn reinsert(&mut self, limit: f64) -> Option<()> {
        let count = self.random.random_range(JOBS_TAKEN_OUT).min(self.jobs.len());
        self.choose_jobs(count)?;
        self.jobs[..count].iter().for_each(|&job| self.trial.remove(&self.shop, job));
        for turn in 0..count {
            self.time_trial()?;
            let prices = match turn + 1 < count {
                true if self.random.random_bool(SCATTERED) => {
                    self.whims.scatter(&self.prices, &mut self.random);
                    &self.whims
                }
                false if self.random.random_bool(UNHURRIED) => &self.unhurried,
                _ => &self.prices,
            };
            let request =
                Request { shop: &self.shop, timing: &self.timing, prices, job: self.jobs[turn], limit: limit as f32 };
            let inserted = self.insertion.insert(&request, &mut self.trial);
            self.effort += self.shop.operations.len().pow(2) / 2 + self.insertion.tries * (100 + 5 * self.jobs.len());
            inserted?;
        }
        Some(())
    }

    /// Brings so many to the front of `jobs`: any, or some that are in the shop at about the same time.
    fn choose_jobs(&mut self, count: usize) -> Option<()> {
        let mut among = self.jobs.len();
        if self.random.random_bool(0.5) {
            self.time_trial()?;
            let middle = |job: usize| {
                let own = &self.timing.nodes[self.shop.jobs[job].operations.clone()];
                own[own.len() / 2].start
            };
            let centre = middle(self.random.random_range(0..among));
            self.jobs.sort_by_key(|&job| middle(job).abs_diff(centre));
            among = among.min(count + SPARE_NEIGHBOURS);
        }
        (0..count).for_each(|turn| self.jobs.swap(turn, self.random.random_range(turn..among)));
        // A part that is on a machine already has the least choice.
        self.jobs[..count]
            .sort_by_key(|&job| self.shop.operations[self.shop.jobs[job].operations.start].task.is_some());
        Some(())
    }
}
