//! A start for vehicles with decks, where many loads lie at one depot: whole trips, packed by destination.

mod trip;
mod yard;

use super::problem::{JobIx, Problem, Source};
use super::route::Visit;
use super::search::Search;
use super::seeding::busiest_depot;
use super::solution::Solution;
use crate::model::{Place, Vehicle, VehicleIx};
use trip::Trip;
use yard::Yard;

/// With fewer loads the general search needs no help.
const FEWEST_LOADS: usize = 8;
/// From so many new loads on, inserting them one by one takes too long.
const TOO_MANY_TO_INSERT: usize = 200;

impl Solution {
    /// With trips for a large batch of unplaced jobs at the ends of the routes.
    pub(super) fn with_batch_packed(&self, problem: &Problem) -> Option<Solution> {
        if !problem.plant.has_decks {
            return None;
        }
        let (depot, jobs) = batch(problem, self.unplaced(), TOO_MANY_TO_INSERT)?;
        Some(self.packed(problem, depot, &jobs)?.1)
    }

    /// The better of two: with every vehicle in turn, and with only those that carry a load most cheaply.
    fn packed<'a>(&self, problem: &'a Problem, depot: Place, jobs: &[JobIx]) -> Option<(Yard<'a>, Solution)> {
        let described = |vehicle: VehicleIx| &problem.plant.vehicles[vehicle];
        let price = |vehicle: VehicleIx| {
            let slots = described(vehicle).decks.as_ref().map_or(f64::INFINITY, |decks| decks.slot_count().into());
            problem.carriers[vehicle].rate / slots.min(described(vehicle).capacity.units())
        };
        let mut all: Vec<VehicleIx> =
            (0..problem.carriers.len()).filter(|&it| problem.carriers[it].takes_work).collect();
        all.sort_by(|&a, &b| price(a).total_cmp(&price(b)));
        let cheapest = all.iter().take_while(|&&it| price(it) <= price(all[0])).count();
        let mut in_turn = vec![all.len(), cheapest];
        in_turn.dedup();
        let starts = in_turn.into_iter().map(|in_turn| {
            let yard = Yard::packed(problem, depot, jobs, all.clone(), in_turn);
            let solution = self.with_trips(problem, yard.trips());
            (yard, solution)
        });
        starts.reduce(|a, b| if b.1.score(problem).beats(a.1.score(problem), 0.0) { b } else { a })
    }

    /// Each trip, the most pressing and then the longest first, goes to the first vehicle of its kind to be free.
    fn with_trips(&self, problem: &Problem, trips: &[Trip]) -> Solution {
        let (mut solution, vehicles) = (self.clone(), &problem.plant.vehicles);
        let mut trips: Vec<&Trip> = trips.iter().filter(|trip| !trip.jobs.is_empty()).collect();
        trips.sort_by(|a, b| b.cost.total_cmp(&a.cost));
        trips.sort_by_cached_key(|trip| trip.jobs.iter().map(|&job| problem.jobs[job].urgency()).min());
        for trip in trips {
            let is_able =
                |&it: &VehicleIx| problem.carriers[it].takes_work && are_alike(&vehicles[it], &vehicles[trip.vehicle]);
            let free_at = |&it: &VehicleIx| solution.routes[it].end.max(problem.carriers[it].time);
            let first_free = (0..vehicles.len()).filter(is_able).min_by_key(free_at);
            let _ = first_free.into_iter().chain([trip.vehicle]).any(|vehicle| {
                let (picks, drops) = (trip.jobs.iter().copied(), trip.jobs.iter().rev().copied());
                let visits =
                    solution.routes[vehicle].visits().chain(picks.map(Visit::Pick)).chain(drops.map(Visit::Drop));
                solution.set(problem, vehicle, &visits.collect::<Vec<_>>())
            });
        }
        solution
    }
}

impl Search {
    /// Packs the depot's loads afresh, and repacks them until `progress` says that the budget is gone.
    pub(super) fn seed_by_packing(&mut self, problem: &Problem, progress: &mut dyn FnMut(u64) -> f64) {
        let Some((depot, jobs)) = batch(problem, 0..problem.jobs.len(), FEWEST_LOADS) else { return };
        let others = self.best().without(problem, &jobs);
        let Some((mut yard, _)) = others.packed(problem, depot, &jobs) else { return };
        yard.repack(self.work(), progress);
        let mut search = Search::new(problem, others.with_trips(problem, yard.trips()), 0);
        search.place_all(problem);
        self.offer(problem, search.best().clone());
    }
}

/// Those of the jobs that lie at their busiest depot and can get to their destination and back, if there are so many.
fn batch(problem: &Problem, jobs: impl Iterator<Item = JobIx>, fewest: usize) -> Option<(Place, Vec<JobIx>)> {
    let suits = |&job: &JobIx| match (problem.jobs[job].source, problem.jobs[job].to) {
        (Source::Lying { place, .. }, to) => problem.roads.connects(place, to) && problem.roads.connects(to, place),
        _ => false,
    };
    busiest_depot(problem, jobs.filter(suits)).filter(|(_, jobs)| jobs.len() >= fewest)
}

fn are_alike(one: &Vehicle, other: &Vehicle) -> bool {
    (one.capacity, one.cost) == (other.capacity, other.cost)
        && one.decks.as_ref().map(|decks| &decks.specs) == other.decks.as_ref().map(|decks| &decks.specs)
}
