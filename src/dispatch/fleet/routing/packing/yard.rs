//! Packing a depot's loads into trips, for the least driving. Time plays no part in it, but for the loads' order.

use std::cmp::Reverse;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use super::trip::Trip;
use crate::dispatch::fleet::routing::problem::{JobIx, Problem};
use crate::model::{Place, VehicleIx};

/// A load is offered to so many of the trips that are not full, the latest first.
const OPEN_TRIPS: usize = 200;
const MOST_RUINED_TRIPS: usize = 4;
/// Of so many trips drawn, those that come nearest are ruined with the first.
const DRAWN_TRIPS: usize = 24;
/// At the beginning, in mean costs of a load. It falls to nothing.
const TEMPERATURE: f64 = 0.2;

pub(super) struct Yard<'a> {
    problem: &'a Problem,
    depot: Place,
    trips: Vec<Trip>,
    /// The trips that are not whole loads for one destination.
    loose: Vec<usize>,
    /// New trips go to the first `in_turn` of these in turn, and to the others only what those cannot take.
    vehicles: Vec<VehicleIx>,
    in_turn: usize,
}

impl<'a> Yard<'a> {
    /// Farthest first, each destination gets full trips of its own. What is left over shares trips.
    pub fn packed(
        problem: &'a Problem,
        depot: Place,
        jobs: &[JobIx],
        vehicles: Vec<VehicleIx>,
        in_turn: usize,
    ) -> Yard<'a> {
        let mut yard = Yard { problem, depot, trips: Vec::new(), loose: Vec::new(), vehicles, in_turn };
        let mut jobs = jobs.to_vec();
        yard.sort_far_first(&mut jobs);
        for same_place in jobs.chunk_by(|&a, &b| problem.jobs[a].to == problem.jobs[b].to) {
            let mut left = same_place.to_vec();
            left.sort_by_key(|&job| problem.jobs[job].urgency());
            while let Some(mut trip) = left.first().and_then(|&job| yard.new_trip(job)) {
                trip.fill(problem, depot, &mut left);
                if trip.jobs.is_empty() || left.is_empty() {
                    left.extend(trip.jobs);
                    break;
                }
                yard.trips.push(trip);
            }
            left.into_iter().for_each(|job| _ = yard.insert(job, &mut Vec::new()));
        }
        yard
    }

    pub fn trips(&self) -> &[Trip] {
        &self.trips
    }

    fn sort_far_first(&self, jobs: &mut [JobIx]) {
        let problem = self.problem;
        let decks = self.vehicles.iter().find_map(|&it| problem.plant.vehicles[it].decks.as_ref());
        jobs.sort_by_cached_key(|&job| {
            let job = &problem.jobs[job];
            let awkwardness = decks.map(|decks| decks.bulk(job.height).awkwardness());
            (
                Reverse(problem.roads.distance(self.depot, job.to).to_bits()),
                job.to.location,
                Reverse((awkwardness, job.size)),
            )
        });
    }

    fn new_trip(&self, job: JobIx) -> Option<Trip> {
        let (before, from_turn) = self.vehicles.split_at(self.trips.len().checked_rem(self.in_turn)?);
        let mut trips = from_turn.iter().chain(before).map(|&vehicle| Trip::empty(vehicle));
        trips.find(|trip| trip.may_take(self.problem, job))
    }

    /// Into the loose trip where it adds least, or else a new one. `earlier` gets the trips as they were before.
    fn insert(&mut self, job: JobIx, earlier: &mut Vec<(usize, Trip)>) -> bool {
        let (problem, depot) = (self.problem, self.depot);
        let open = self.loose.iter().rev().take(OPEN_TRIPS).filter(|&&it| self.trips[it].may_take(problem, job));
        let mut places: Vec<_> = open.map(|&it| (self.trips[it].cheapest_place(problem, depot, job), it)).collect();
        places.retain(|((added, _), _)| added.is_finite());
        places.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        for (place, number) in places {
            if earlier.iter().all(|(known, _)| *known != number) {
                earlier.push((number, self.trips[number].clone()));
            }
            if self.trips[number].take(problem, job, place) {
                return true;
            }
        }
        let Some(mut trip) = self.new_trip(job) else { return false };
        let is_taken = trip.take(problem, job, trip.cheapest_place(problem, depot, job));
        self.loose.push(self.trips.len());
        self.trips.push(trip);
        is_taken
    }

    /// Ruin and recreate under annealing. `progress` tells from the steps taken how much of the budget is gone.
    pub fn repack(&mut self, seed: u64, progress: &mut dyn FnMut(u64) -> f64) {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let loads: usize = self.trips.iter().map(|trip| trip.jobs.len()).sum();
        let mean = self.trips.iter().map(|trip| trip.cost).sum::<f64>() / loads as f64;
        for used in (0..).map(progress).take_while(|&used| used < 1.0) {
            let tolerance = -mean * TEMPERATURE * (1.0 - used) * libm::log(1.0 - random.random::<f64>());
            if self.step(&mut random, tolerance).is_none() {
                return;
            }
        }
    }

    /// None if there is nothing to repack.
    fn step(&mut self, random: &mut Xoshiro256PlusPlus, tolerance: f64) -> Option<()> {
        let (problem, depot, counts) = (self.problem, self.depot, (self.trips.len(), self.loose.len()));
        let first = *self.loose.choose(random)?;
        let Some(around) = self.trips[first].jobs.choose(random).map(|&job| problem.jobs[job].to) else {
            return Some(());
        };
        let gap = |job: JobIx| problem.roads.distance(around, problem.jobs[job].to).to_bits();
        let nearest = |trip: &Trip| trip.jobs.iter().copied().min_by_key(|&job| gap(job));
        // Now and then a whole trip joins in, as its mix of heights may suit the others better.
        let mut drawn: Vec<usize> = (0..DRAWN_TRIPS).filter_map(|_| self.loose.choose(random).copied()).collect();
        drawn.extend((0..DRAWN_TRIPS / 4).map(|_| random.random_range(0..counts.0)));
        drawn.sort_by_cached_key(|&it| (it != first, nearest(&self.trips[it]).map_or(u64::MAX, gap), it));
        drawn.insert(0, first);
        drawn.dedup();

        let (mut earlier, mut jobs) = (Vec::new(), Vec::new());
        for &number in drawn.iter().take(random.random_range(1..=MOST_RUINED_TRIPS)) {
            let trip = &mut self.trips[number];
            earlier.push((number, trip.clone()));
            let only = nearest(trip).map(|job| problem.jobs[job].to).filter(|_| random.random_bool(0.5));
            jobs.extend(trip.give_up(problem, depot, |job| only.is_none_or(|to| problem.jobs[job].to == to)));
            self.loose.extend(Some(number).filter(|number| !self.loose.contains(number)));
        }
        jobs.shuffle(random);
        match random.random_range(0..3) {
            0 => jobs.sort_by_key(|&job| Reverse(problem.jobs[job].height)),
            _ => self.sort_far_first(&mut jobs),
        }
        let are_placed = jobs.into_iter().all(|job| self.insert(job, &mut earlier));
        earlier.retain(|(number, _)| *number < counts.0);
        let changed: f64 = earlier.iter().map(|(number, before)| self.trips[*number].cost - before.cost).sum();
        if are_placed && changed + self.trips[counts.0..].iter().map(|trip| trip.cost).sum::<f64>() <= tolerance {
            self.forget_whole_trips(&earlier);
        } else {
            self.trips.truncate(counts.0);
            self.loose.truncate(counts.1);
            earlier.into_iter().for_each(|(number, trip)| self.trips[number] = trip);
        }
        Some(())
    }

    /// Those of the changed trips that are full, and for one place, are loose no longer.
    fn forget_whole_trips(&mut self, changed: &[(usize, Trip)]) {
        let problem = self.problem;
        let is_whole = |trip: &Trip| {
            let is_for_first = |&job: &JobIx| problem.jobs[job].to == problem.jobs[trip.jobs[0]].to;
            !trip.jobs.is_empty() && trip.jobs.iter().all(|job| is_for_first(job) && !trip.may_take(problem, *job))
        };
        self.loose.retain(|&it| changed.iter().all(|(number, _)| *number != it) || !is_whole(&self.trips[it]));
    }
}
