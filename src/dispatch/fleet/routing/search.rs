//! Ruin and recreate under annealing, with the string removals and blinks of Christiaens and Vanden Berghe, *Slack
//! Induction by String Removals for Vehicle Routing Problems*.

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use super::insertion::Inserter;
use super::problem::{JobIx, Problem, Source};
use super::route::Visit;
use super::solution::{Score, Solution};
use crate::model::VehicleIx;

const MOST_RUINED_ROUTES: usize = 3;
const LONGEST_STRING: usize = 10;
const NEIGHBOURS: usize = 40;
const BLINKS: f64 = 0.02;
/// How often the first job goes to a random vehicle. A trip pays on another vehicle only once it is all there.
const FORCED: f64 = 0.1;
/// At the beginning and at the end, in mean costs of a job.
const TEMPERATURES: (f64, f64) = (0.5, 0.005);
/// So many of the vehicles nearest to a wreck are tried as its only helper.
const SOLE_HELPERS: usize = 3;
/// In a larger fleet, removed jobs are offered only to the routes near them, and to so many others.
const OTHER_ROUTES: usize = 4;

pub(crate) struct Search {
    current: (Solution, Score),
    best: (Solution, Score),
    random: Xoshiro256PlusPlus,
    work: u64,
}

fn energy(problem: &Problem, score: Score) -> f64 {
    score.cost + problem.late_rate * score.late as f64
}

impl Search {
    pub fn new(problem: &Problem, start: Solution, seed: u64) -> Search {
        let current = (start.clone(), start.score(problem));
        Search { best: current.clone(), current, random: Xoshiro256PlusPlus::seed_from_u64(seed), work: 0 }
    }

    pub fn best(&self) -> &Solution {
        &self.best.0
    }

    /// The stops that it has looked at.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// Goes on from this solution, if it is the best so far.
    pub fn offer(&mut self, problem: &Problem, solution: Solution) {
        let score = solution.score(problem);
        if score.beats(self.best.1, 0.0) {
            self.best = (solution, score);
            self.return_to_best();
        }
    }

    pub fn return_to_best(&mut self) {
        self.current = self.best.clone();
    }

    /// Inserts the unplaced jobs, each where it is cheapest. One by one, the first from a wreck would pay for the whole
    /// way there, so giving all to one helper is tried as well.
    pub fn place_all(&mut self, problem: &Problem) {
        self.place_until(problem, &|_| false);
    }

    /// The same, until `is_enough` says so of the work done. It places at least one job if it can, and returns whether
    /// it has tried all.
    pub fn place_until(&mut self, problem: &Problem, is_enough: &dyn Fn(u64) -> bool) -> bool {
        let start = self.best.0.with_batch_packed(problem).unwrap_or_else(|| self.best.0.clone());
        let all = Vec::from_iter(0..problem.carriers.len());
        let mut jobs: Vec<JobIx> = start.unplaced().collect();
        let is_aboard = |job: JobIx| matches!(problem.jobs[job].source, Source::Aboard(_));
        jobs.sort_by_key(|&job| {
            let it = &problem.jobs[job];
            (!is_aboard(job), it.depth, it.deadline, it.counts_from, -it.size)
        });
        let on_wreck = jobs.iter().find_map(|&job| match problem.jobs[job].source {
            Source::Lying { place, wreck } => wreck.map(|_| place),
            Source::Stock { goods, .. } => {
                problem.stores.iter().find(|it| it.goods == goods && it.wreck.is_some()).map(|it| it.place)
            }
            Source::Aboard(_) => None,
        });
        let mut helpers: Vec<(f64, VehicleIx)> = Vec::new();
        for (vehicle, carrier) in problem.carriers.iter().enumerate().filter(|(_, it)| it.takes_work) {
            let places = start.routes[vehicle].marks.iter().map(|mark| mark.place).chain([carrier.place]);
            let passes = |wreck| places.map(|it| problem.roads.distance(it, wreck)).fold(f64::INFINITY, f64::min);
            helpers.extend(on_wreck.map(|wreck| (passes(wreck), vehicle)));
        }
        helpers.sort_by(|a, b| a.0.total_cmp(&b.0));
        let sole_helpers = helpers.iter().take(SOLE_HELPERS).map(|(_, vehicle)| std::slice::from_ref(vehicle));
        for (pass, vehicles) in [&all[..]].into_iter().chain(sole_helpers).enumerate() {
            let (mut solution, mut has_placed, mut jobs) = (start.clone(), pass > 0, jobs.iter());
            let mut inserter = Inserter { problem, work: &mut self.work, blink: &mut || false };
            while !(has_placed && is_enough(*inserter.work))
                && let Some(&job) = jobs.next()
            {
                has_placed |= inserter.insert(&mut solution, job, vehicles.iter().copied());
            }
            let placing = self.work;
            solution.spread(problem, &|work| is_enough(placing + work));
            self.offer(problem, solution);
            if jobs.len() > 0 {
                return pass > 0;
            }
        }
        true
    }

    /// One ruin, around one of `focus` more often than not. `cooled` goes from 0 to 1 over a search.
    pub fn step(&mut self, problem: &Problem, cooled: f64, focus: &[JobIx]) {
        if problem.jobs.is_empty() {
            return;
        }
        let focused = focus.choose(&mut self.random).copied().filter(|_| self.random.random_bool(0.75));
        let seed = focused.unwrap_or_else(|| self.random.random_range(0..problem.jobs.len()));
        let mut solution = self.current.0.clone();
        let (mut removed, vehicles) = self.ruin(problem, &mut solution, seed);
        removed.extend(Some(seed).filter(|&seed| self.current.0.carrier_of[seed].is_none()));
        self.sort(problem, &mut removed);

        let random = &mut self.random;
        let forced = vehicles.choose(random).copied().filter(|_| random.random_bool(FORCED));
        let mut inserter = Inserter { problem, work: &mut self.work, blink: &mut || random.random_bool(BLINKS) };
        if let Some((vehicle, &first)) = forced.zip(removed.first())
            && inserter.insert(&mut solution, first, [vehicle].into_iter())
        {
            removed.remove(0);
        }
        removed.into_iter().for_each(|job| _ = inserter.insert(&mut solution, job, vehicles.iter().copied()));

        let (score, before) = (solution.score(problem), self.current.1);
        let driving: f64 = solution.routes.iter().map(|route| route.cost).sum::<f64>() / problem.jobs.len() as f64;
        let temperature = driving * TEMPERATURES.0 * libm::pow(TEMPERATURES.1 / TEMPERATURES.0, cooled);
        let threshold = energy(problem, before) - temperature * libm::log(1.0 - self.random.random::<f64>());
        if score.unplaced < before.unplaced || score.unplaced == before.unplaced && energy(problem, score) <= threshold
        {
            self.current = (solution, score);
            if score.beats(self.best.1, 0.0) {
                self.best = self.current.clone();
            }
        }
    }

    /// Takes a string of drops out of each of a few routes near the seed. Also returns the vehicles to offer them to.
    fn ruin(&mut self, problem: &Problem, solution: &mut Solution, seed: JobIx) -> (Vec<JobIx>, Vec<VehicleIx>) {
        let from = problem.jobs[seed].to;
        let mut near: Vec<(f64, JobIx)> =
            problem.jobs.iter().enumerate().map(|(job, it)| (problem.roads.distance(from, it.to), job)).collect();
        // Many jobs may share a place, and each is to get its turn.
        let by_distance = |a: &(f64, JobIx), b: &(f64, JobIx)| {
            a.0.total_cmp(&b.0).then(a.1.wrapping_sub(seed).cmp(&b.1.wrapping_sub(seed)))
        };
        if near.len() > NEIGHBOURS {
            near.select_nth_unstable_by(NEIGHBOURS, by_distance);
            near.truncate(NEIGHBOURS);
        }
        near.sort_unstable_by(by_distance);
        self.work += problem.jobs.len() as u64 / 4;

        let (mut removed, mut vehicles, routes) =
            (Vec::new(), Vec::new(), self.random.random_range(1..=MOST_RUINED_ROUTES));
        for (_, job) in near {
            let carrier = self.current.0.carrier_of[job].map(|vehicle| vehicle as usize);
            let Some(vehicle) = carrier.filter(|vehicle| !vehicles.contains(vehicle)) else { continue };
            vehicles.push(vehicle);
            if vehicles.len() <= routes && problem.carriers[vehicle].takes_work {
                removed.extend(self.remove_string(problem, solution, vehicle, job));
            }
        }
        let count = problem.carriers.len();
        let first = self.random.random_range(0..count);
        let others: Vec<_> = (first..count).chain(0..first).filter(|it| !vehicles.contains(it)).collect();
        let (idle, busy): (Vec<_>, Vec<_>) = others.into_iter().partition(|&it| solution.routes[it].marks.is_empty());
        let takes_work = |&it: &VehicleIx| problem.carriers[it].takes_work;
        [idle, busy]
            .into_iter()
            .for_each(|some| vehicles.extend(some.into_iter().filter(takes_work).take(OTHER_ROUTES)));
        (removed, vehicles)
    }

    fn remove_string(
        &mut self,
        problem: &Problem,
        solution: &mut Solution,
        vehicle: VehicleIx,
        around: JobIx,
    ) -> Vec<JobIx> {
        let drops: Vec<JobIx> = solution.routes[vehicle].jobs().collect();
        let length = self.random.random_range(1..=LONGEST_STRING.min(drops.len()));
        let position = drops.iter().position(|&job| job == around).unwrap_or(0);
        let first =
            self.random.random_range((position + 1).saturating_sub(length)..=position.min(drops.len() - length));
        let string = &drops[first..first + length];
        let stays = |visit: &Visit| !matches!(visit, Visit::Pick(job) | Visit::Drop(job) if string.contains(job));
        let visits: Vec<Visit> = solution.routes[vehicle].visits().filter(stays).collect();
        self.work += visits.len() as u64;
        if solution.set(problem, vehicle, &visits) { string.to_vec() } else { Vec::new() }
    }

    /// Loads that are aboard come first, as nothing else may fit before they are off.
    fn sort(&mut self, problem: &Problem, jobs: &mut [JobIx]) {
        jobs.shuffle(&mut self.random);
        let rule = self.random.random_range(0..5);
        jobs.sort_by_key(|&job| {
            let job = &problem.jobs[job];
            let rank = [0, 0, -job.size, job.deadline.min(job.counts_from), -(job.way_home * 1e3) as i64][rule];
            (!matches!(job.source, Source::Aboard(_)), job.depth, rank)
        });
    }
}
