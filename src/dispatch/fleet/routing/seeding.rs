//! A start for the search where many loads lie at one depot: trips from the depot's own, much faster search.

use super::problem::{JobIx, NEVER, Problem, Source};
use super::route::Visit;
use super::search::Search;
use super::solution::Solution;
use crate::dispatch::fleet::tours;
use crate::model::{Customer, Place, Tours, VehicleIx};

/// With fewer loads the general search needs no help, and with more the table of legs grows too large.
const LOADS: std::ops::RangeInclusive<usize> = 8..=2500;

impl Search {
    /// `progress` tells from the steps taken how much of the budget is gone.
    pub fn seed_from_depot(&mut self, problem: &Problem, progress: &mut dyn FnMut(u64) -> f64) {
        if problem.plant.has_decks {
            return self.seed_by_packing(problem, progress);
        }
        let Some((depot, jobs)) =
            busiest_depot(problem, 0..problem.jobs.len()).filter(|(_, jobs)| LOADS.contains(&jobs.len()))
        else {
            return;
        };
        let workers: Vec<VehicleIx> =
            (0..problem.carriers.len()).filter(|&it| problem.carriers[it].takes_work).collect();
        let Some(tours) = tours_of(problem, depot, &jobs, &workers) else { return };
        let trips = tours::solve(&tours, self.work(), progress);
        let trips = trips.iter().map(|trip| trip.iter().map(|&node| jobs[node - 1]).collect::<Vec<_>>());
        let mut search = Search::new(problem, with_trips(problem, self.best(), &jobs, trips.collect(), &workers), 0);
        search.place_all(problem);
        self.offer(problem, search.best().clone());
    }
}

fn depot_of(problem: &Problem, job: JobIx) -> Option<Place> {
    match problem.jobs[job].source {
        Source::Lying { place, wreck: None } => Some(place),
        Source::Stock { store, .. } => Some(problem.stores[store].place),
        _ => None,
    }
}

pub(super) fn busiest_depot(problem: &Problem, jobs: impl Iterator<Item = JobIx>) -> Option<(Place, Vec<JobIx>)> {
    let mut lying: Vec<_> = jobs.filter_map(|job| Some((depot_of(problem, job)?.location, job))).collect();
    lying.sort_unstable();
    let most = lying.chunk_by(|a, b| a.0 == b.0).max_by_key(|group| group.len())?;
    Some((most[0].0.into(), most.iter().map(|&(_, job)| job).collect()))
}

/// For the largest vehicle, as if enough like it stood at the depot. None if it cannot reach every customer.
fn tours_of(problem: &Problem, depot: Place, jobs: &[JobIx], workers: &[VehicleIx]) -> Option<Tours> {
    let vehicle = workers.iter().map(|&it| &problem.plant.vehicles[it]).max_by_key(|vehicle| vehicle.capacity)?;
    let customer = |&job: &JobIx| {
        let (job, service) = (&problem.jobs[job], problem.jobs[job].service + vehicle.handling.0);
        let latest = if job.deadline < NEVER { (job.deadline - service).max(job.opens) } else { NEVER };
        Customer { demand: job.size, earliest: job.opens, latest, service }
    };
    let first_start = jobs.iter().map(|&job| problem.jobs[job].ready).min()?;
    let base = Customer { demand: 0, earliest: first_start, latest: NEVER, service: 0 };
    let places: Vec<Place> = [depot].into_iter().chain(jobs.iter().map(|&job| problem.jobs[job].to)).collect();
    let pairs = places.iter().flat_map(|&from| places.iter().map(move |&to| problem.roads.distance(from, to)));
    Some(Tours {
        nodes: [base].into_iter().chain(jobs.iter().map(customer)).collect(),
        capacity: vehicle.capacity.0,
        most_routes: None,
        legs: pairs
            .map(|distance| distance.is_finite().then(|| vehicle.time_for(distance).0))
            .collect::<Option<_>>()?,
    })
}

/// The other jobs stay as they are. Each trip, the most pressing first, goes to the end of the shortest route that can
/// take it.
fn with_trips(
    problem: &Problem,
    before: &Solution,
    jobs: &[JobIx],
    mut trips: Vec<Vec<JobIx>>,
    workers: &[VehicleIx],
) -> Solution {
    let mut solution = before.without(problem, jobs);
    trips.sort_by_key(|trip| (trip.iter().map(|&job| problem.jobs[job].deadline).min(), std::cmp::Reverse(trip.len())));
    let mut workers = workers.to_vec();
    for trip in trips {
        let fetch = |&job: &JobIx| {
            if let Source::Stock { store, .. } = problem.jobs[job].source {
                Visit::Fill(store)
            } else {
                Visit::Pick(job)
            }
        };
        let visits: Vec<Visit> = trip.iter().map(fetch).chain(trip.iter().copied().map(Visit::Drop)).collect();
        workers.sort_by_key(|&vehicle| solution.routes[vehicle].end.max(problem.carriers[vehicle].time));
        let _ = workers.iter().any(|&vehicle| {
            let longer: Vec<Visit> = solution.routes[vehicle].visits().chain(visits.iter().copied()).collect();
            solution.set(problem, vehicle, &longer)
        });
    }
    solution
}
