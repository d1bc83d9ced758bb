//! The cheapest place for one job. Every place is estimated in constant time, and the best few are timed in full.

mod nested;

use super::problem::{Job, JobIx, Problem, Source};
use super::route::{Route, Visit};
use super::solution::Solution;
use crate::model::{Place, VehicleIx};

/// So many of the best estimates are kept, and so many that turn out possible are compared.
const KEPT: usize = 6;
const COMPARED: usize = 3;
/// In a larger fleet, the other routes are looked at only if these have no place.
const NEAREST_ROUTES: usize = 6;
const SOONEST_ROUTES: usize = 2;

/// Positions count the visits that come before, in the route as it is.
#[derive(Clone, Copy, Debug)]
struct Candidate {
    estimate: f64,
    vehicle: VehicleIx,
    fetch: Option<(usize, Visit)>,
    drop: usize,
}

pub(super) struct Inserter<'a> {
    pub problem: &'a Problem,
    /// Stops looked at.
    pub work: &'a mut u64,
    /// Whether to overlook a place, which makes repeated insertions differ.
    pub blink: &'a mut dyn FnMut() -> bool,
}

struct Shortlist<'a> {
    best: Vec<Candidate>,
    blink: &'a mut dyn FnMut() -> bool,
}

impl Shortlist<'_> {
    #[inline]
    fn cutoff(&self) -> f64 {
        self.best.get(KEPT - 1).map_or(f64::INFINITY, |worst| worst.estimate)
    }

    #[inline]
    fn offer(&mut self, candidate: Candidate) {
        if candidate.estimate < self.cutoff() && !(self.blink)() {
            self.best.insert(self.best.partition_point(|it| it.estimate <= candidate.estimate), candidate);
            self.best.truncate(KEPT);
        }
    }
}

/// One job against one route.
struct Scan<'a> {
    problem: &'a Problem,
    job: &'a Job,
    vehicle: VehicleIx,
    route: &'a Route,
    makespan: i64,
}

/// What one more visit between two others adds.
#[derive(Clone, Copy, Default)]
struct Detour {
    distance: f64,
    delay: i64,
    /// When the new visit is over.
    done: i64,
}

impl Inserter<'_> {
    /// False if none of these vehicles can take it.
    pub fn insert(&mut self, solution: &mut Solution, job: JobIx, vehicles: impl Iterator<Item = VehicleIx>) -> bool {
        let (problem, makespan) = (self.problem, solution.makespan());
        let scan_of =
            |vehicle| Scan { problem, job: &problem.jobs[job], vehicle, route: &solution.routes[vehicle], makespan };
        let mut scans: Vec<Scan<'_>> = vehicles.map(scan_of).filter(Scan::is_allowed).collect();
        let promising = self.bring_forward(&mut scans);
        // Goods are tried from the stock, from their own store, and from each wreck.
        let wrecks = problem.stores.iter().filter(|store| store.wreck.is_some()).count() as u64;
        let passes = if let Source::Stock { .. } = problem.jobs[job].source { 2 + wrecks } else { 1 };
        let mut shortlist = Shortlist { best: Vec::with_capacity(KEPT + 1), blink: self.blink };
        for (rank, scan) in scans.iter().enumerate() {
            if rank >= promising && !shortlist.best.is_empty() {
                break;
            }
            *self.work += 1 + passes * scan.route.marks.len() as u64;
            scan.run(job, &mut shortlist);
        }
        // The estimates know no batteries, so all of them may fail where a trip of its own would do.
        let at_the_end = scans.iter().map(|Scan { vehicle, route, .. }| {
            let (end, fetch) = (route.marks.len(), fetch_of(&problem.jobs[job], job));
            Candidate { estimate: 0.0, vehicle: *vehicle, fetch: fetch.map(|it| (end, it)), drop: end }
        });
        let best = shortlist.best.into_iter();
        let found = self.best_of(solution, job, best).or_else(|| self.best_of(solution, job, at_the_end));
        found.map(|(vehicle, route)| solution.put(vehicle, route)).is_some()
    }

    /// Puts the routes that pass nearest first, and then those that end soonest. Returns how many those are.
    fn bring_forward(&mut self, scans: &mut [Scan<'_>]) -> usize {
        if scans.len() > NEAREST_ROUTES + SOONEST_ROUTES {
            scans.sort_by_cached_key(|scan| scan.passes_at().to_bits());
            scans[NEAREST_ROUTES..].sort_by_key(|scan| scan.after(scan.route.marks.len()).1);
            *self.work += scans.iter().map(|scan| scan.route.marks.len() as u64).sum::<u64>() / 16;
        }
        NEAREST_ROUTES + SOONEST_ROUTES
    }

    fn best_of(
        &mut self,
        solution: &Solution,
        job: JobIx,
        candidates: impl Iterator<Item = Candidate>,
    ) -> Option<(VehicleIx, Route)> {
        let (problem, makespan) = (self.problem, solution.makespan());
        let (mut best, mut compared) = (None::<(f64, VehicleIx, Route)>, 0);
        for Candidate { estimate, vehicle, fetch, drop } in candidates {
            if compared == COMPARED || best.as_ref().is_some_and(|best| best.0 <= estimate + 1e-6 * estimate.abs()) {
                break;
            }
            let before = &solution.routes[vehicle];
            let mut visits: Vec<Visit> = before.visits().collect();
            visits.insert(drop, Visit::Drop(job));
            fetch.into_iter().for_each(|(position, visit)| visits.insert(position, visit));
            *self.work += visits.len() as u64;
            let Some(route) =
                Route::new(problem, vehicle, &visits).filter(|it| solution.wrecks_can_fill(problem, vehicle, it))
            else {
                continue;
            };
            let added = route.cost - before.cost
                + problem.late_rate * (route.late - before.late) as f64
                + problem.makespan_rate * (route.end - makespan).max(0) as f64;
            compared += 1;
            if best.as_ref().is_none_or(|best| added < best.0) {
                best = Some((added, vehicle, route));
            }
        }
        best.map(|(_, vehicle, route)| (vehicle, route))
    }
}

fn fetch_of(job: &Job, number: JobIx) -> Option<Visit> {
    match job.source {
        Source::Lying { .. } => Some(Visit::Pick(number)),
        Source::Stock { store, .. } => Some(Visit::Fill(store)),
        Source::Aboard(_) => None,
    }
}

impl Scan<'_> {
    fn is_allowed(&self) -> bool {
        match self.job.source {
            Source::Aboard(holder) => holder == self.vehicle,
            _ => self.problem.carriers[self.vehicle].takes_work && self.job.size <= self.capacity(),
        }
    }

    /// How near the vehicle comes to the drop, judged by every other stop.
    fn passes_at(&self) -> f64 {
        let places = (0..=self.route.marks.len()).rev().step_by(2).map(|visits| self.after(visits).0);
        places.map(|place| self.problem.roads.distance(place, self.job.to)).fold(f64::INFINITY, f64::min)
    }

    /// Whether the driving alone rules out a visit to this place after so many others.
    #[inline]
    fn is_too_far(&self, position: usize, place: Place, found: &Shortlist<'_>) -> bool {
        let (roads, Some(next)) = (&self.problem.roads, self.route.marks.get(position)) else { return false };
        let beyond = roads.distance(self.after(position).0, place) - next.leg;
        self.problem.carriers[self.vehicle].rate * if roads.is_straight() { 2.0 * beyond } else { beyond }
            >= found.cutoff()
    }

    fn capacity(&self) -> i64 {
        self.problem.plant.vehicles[self.vehicle].capacity.0
    }

    /// The vehicle after so many visits: its place, time and burden.
    #[inline]
    fn after(&self, visits: usize) -> (Place, i64, i64) {
        let carrier = &self.problem.carriers[self.vehicle];
        let mark = visits.checked_sub(1).map(|last| &self.route.marks[last]);
        mark.map_or((carrier.place, carrier.time, carrier.burden), |mark| (mark.place, mark.leave, mark.burden))
    }

    fn run(&self, number: JobIx, found: &mut Shortlist<'_>) {
        if self.is_nested(number) {
            return self.run_nested(number, &mut |candidate| found.offer(candidate));
        }
        let positions = 0..=self.route.marks.len();
        match self.job.source {
            Source::Aboard(_) => positions.for_each(|drop| found.offer(self.candidate(None, drop))),
            Source::Lying { .. } => self.pairs(Visit::Pick(number), |visits| (self.after(visits).2, false), found),
            Source::Stock { goods, store } => {
                let needed = self.needed_aboard(goods, found);
                let stores = self.problem.stores.iter().enumerate();
                for (store, _) in
                    stores.filter(|&(other, it)| other == store || it.goods == goods && it.wreck.is_some())
                {
                    self.pairs(Visit::Fill(store), |visits| needed[visits], found);
                }
            }
        }
    }

    /// Tries the drops that need no new filling. Returns for each position what would have to be aboard if one came
    /// just before, and whether the route has one there already.
    fn needed_aboard(&self, goods: usize, found: &mut Shortlist<'_>) -> Vec<(i64, bool)> {
        let (marks, is_these) = (&self.route.marks, |visit| self.problem.goods_of(visit) == Some(goods));
        let mut needed = Vec::with_capacity(marks.len() + 1);
        let (mut stock, mut first) = (self.problem.carriers[self.vehicle].stock[goods], 0);
        loop {
            let is_filling =
                |&position: &usize| matches!(marks[position].visit, Visit::Fill(_)) && is_these(marks[position].visit);
            let last = (first..marks.len()).find(is_filling).unwrap_or(marks.len());
            let size = |visit| if let Visit::Drop(job) = visit { self.problem.jobs[job].size } else { 0 };
            let surplus =
                stock - marks[first..last].iter().filter(|it| is_these(it.visit)).map(|it| size(it.visit)).sum::<i64>();
            let (shortfall, mut peak) = (self.job.size - surplus, 0);
            for position in first..=last {
                peak = peak.max(self.after(position).2);
                let has_stock = shortfall <= 0 || first > 0 && peak + shortfall <= self.capacity();
                if has_stock && !self.is_too_far(position, self.job.to, found) {
                    found.offer(self.candidate(None, position));
                }
                needed.push((self.after(position).2 - surplus, position == first));
            }
            let Some(filling) = marks.get(last) else { return needed };
            (stock, first) = (surplus + filling.filled.0, last + 1);
        }
    }

    /// Each drop with its fetch just before it, and with the best earlier fetch from which there is room for the job.
    fn pairs(&self, fetch: Visit, aboard: impl Fn(usize) -> (i64, bool), found: &mut Shortlist<'_>) {
        let (place, pace) = (self.problem.place(fetch), self.problem.plant.vehicles[self.vehicle].pace);
        let mut best = None::<(f64, usize, Detour)>;
        for position in 0..=self.route.marks.len() {
            let (burden, is_barrier) = aboard(position);
            best.take_if(|_| is_barrier);
            if burden + self.job.size > self.capacity() {
                best = None;
                continue;
            }
            // Of several picks in a row at one place, only the last needs to be followed.
            let (here, time, _) = self.after(position);
            if self
                .route
                .marks
                .get(position)
                .is_some_and(|next| next.leg == 0.0 && here != self.job.to && !matches!(next.visit, Visit::Drop(_)))
                && position > 0
            {
                continue;
            }
            let can_drop = !self.is_too_far(position, self.job.to, found);
            if let Some((_, at, detour)) = best.filter(|_| can_drop) {
                found.offer(self.candidate(Some((at, fetch, detour)), position));
            }
            if self.is_too_far(position, place, found) {
                continue;
            }
            let detour = self.detour(position, (here, time), place, (self.job.ready, 0));
            if can_drop {
                found.offer(self.adjacent(position, fetch, (place, detour.done)));
            }
            let worth = detour.distance + detour.delay as f64 / pace;
            if best.is_none_or(|best| worth <= best.0) && worth.is_finite() {
                best = Some((worth, position, detour));
            }
        }
    }

    /// For a visit that comes from `from` and goes on to the route's visit at `position`.
    #[inline]
    fn detour(
        &self,
        position: usize,
        (from, time): (Place, i64),
        place: Place,
        (opens, service): (i64, i64),
    ) -> Detour {
        let (described, roads) = (&self.problem.plant.vehicles[self.vehicle], &self.problem.roads);
        let there = roads.distance(from, place);
        let done = (time + described.time_for(there).0).max(opens) + described.handling.0 + service;
        match self.route.marks.get(position) {
            Some(next) => {
                let onwards = roads.distance(place, next.place);
                let delay = done + described.time_for(onwards).0 - time - described.time_for(next.leg).0;
                Detour { distance: there + onwards - next.leg, delay, done }
            }
            None => Detour { distance: there + self.job.way_home - self.way_home(), delay: done - time, done },
        }
    }

    fn way_home(&self) -> f64 {
        match self.route.marks.last().map(|mark| mark.visit) {
            Some(Visit::Drop(job)) => self.problem.jobs[job].way_home,
            _ => self.problem.carriers[self.vehicle].way_home,
        }
    }

    fn adjacent(&self, position: usize, fetch: Visit, fetched: (Place, i64)) -> Candidate {
        let (here, time, _) = self.after(position);
        let drop = self.detour(position, fetched, self.job.to, (self.job.opens, self.job.service));
        let distance = self.problem.roads.distance(here, fetched.0) + drop.distance;
        let estimate = self.estimate(distance, drop.done, [(position, 0), (position, drop.delay + fetched.1 - time)]);
        Candidate { estimate, vehicle: self.vehicle, fetch: Some((position, fetch)), drop: position }
    }

    fn candidate(&self, fetch: Option<(usize, Visit, Detour)>, position: usize) -> Candidate {
        let (here, time, _) = self.after(position);
        let (fetched_at, first) = fetch.map_or((position, Detour::default()), |(at, _, detour)| (at, detour));
        let drop = self.detour(position, (here, time + first.delay), self.job.to, (self.job.opens, self.job.service));
        let delays = [(fetched_at, first.delay), (position, first.delay + drop.delay)];
        let estimate = self.estimate(first.distance + drop.distance, drop.done, delays);
        Candidate { estimate, vehicle: self.vehicle, fetch: fetch.map(|(at, visit, _)| (at, visit)), drop: position }
    }

    /// `delays` are those of the arrivals at two positions, the second with the first in it.
    #[inline]
    fn estimate(&self, distance: f64, done: i64, delays: [(usize, i64); 2]) -> f64 {
        let (problem, job) = (self.problem, self.job);
        let (mut late, mut charges, mut counted) = ((done - job.deadline).max(0), 0.0, 0);
        for (position, delay) in delays {
            if let Some(mark) = self.route.marks.get(position) {
                late += (delay - mark.slack).max(0);
                charges += mark.pressure * (delay - counted) as f64;
                counted = delay;
            }
        }
        let end = if delays[1].0 < self.route.marks.len() { self.route.end + delays[1].1 } else { done };
        problem.carriers[self.vehicle].rate * distance
            + job.weight * (done - job.counts_from).max(0) as f64
            + charges
            + problem.late_rate * late as f64
            + problem.makespan_rate * (end - self.makespan).max(0) as f64
    }
}
