//! Turning the first trips of vehicles that have yet to leave one depot, where that costs nothing.

use super::problem::{Problem, Source};
use super::route::{Route, Visit};
use super::solution::Solution;
use crate::dispatch::fleet::directions::{Departure, Trip};
use crate::model::{Objective, Place, VehicleIx};

/// Timing a stop takes about as long as looking up so many distances.
const DISTANCES_IN_STOP: u64 = 8;

/// A vehicle's first trip.
struct Outing {
    vehicle: VehicleIx,
    depot: Place,
    trip: Trip,
    /// Of all its drops, if they are all for the same.
    goods: Option<usize>,
    /// The whole route with the trip reversed, if that is no worse.
    turned: Option<Route>,
}

impl Solution {
    /// Spreads the trips first. Leaves out a depot whose directions would take more than `effort`.
    pub fn orient(&mut self, problem: &Problem, effort: u64) {
        self.spread(problem, &|stops| stops * DISTANCES_IN_STOP >= effort);
        let mut outings: Vec<Outing> =
            (0..self.routes.len()).filter_map(|vehicle| self.outing(problem, vehicle)).collect();
        while let Some(depot) = outings.iter().find(|it| it.turned.is_some()).map(|it| it.depot) {
            let group: Vec<Outing> = outings.extract_if(.., |it| it.depot == depot).collect();
            let departure = Departure {
                roads: &problem.roads,
                depot,
                trips: group.iter().map(|it| it.trip.clone()).collect(),
                is_interchangeable: group.iter().all(|it| it.goods.is_some() && it.goods == group[0].goods),
            };
            if group.len() > 1 && departure.effort() <= effort {
                let turns = group.into_iter().zip(departure.best_directions());
                let routes =
                    turns.filter_map(|(outing, turns)| Some((outing.vehicle, outing.turned.filter(|_| turns)?)));
                routes.for_each(|(vehicle, route)| self.put(vehicle, route));
            }
        }
    }

    fn outing(&self, problem: &Problem, vehicle: VehicleIx) -> Option<Outing> {
        let (route, carrier, described) =
            (&self.routes[vehicle], &problem.carriers[vehicle], &problem.plant.vehicles[vehicle]);
        let is_drop = |visit: &Visit| matches!(visit, Visit::Drop(_));
        let mut visits: Vec<Visit> = route.visits().collect();
        let first = visits.iter().position(is_drop).filter(|_| carrier.takes_work)?;
        let end = first + visits[first..].iter().take_while(|visit| is_drop(visit)).count();
        let loaded = first.checked_sub(1).map(|last| route.marks[last]);
        let (depot, burden) = loaded.map_or((carrier.place, carrier.burden), |mark| (mark.place, mark.burden));
        let jobs: Vec<_> = route.jobs().take(end - first).map(|job| &problem.jobs[job]).collect();
        let goods_of = |source| if let Source::Stock { goods, .. } = source { Some(goods) } else { None };
        let goods =
            goods_of(jobs[0].source).filter(|&goods| jobs.iter().all(|job| goods_of(job.source) == Some(goods)));

        visits[first..end].reverse();
        let latest_end = if problem.plant.spec.objective == Objective::Makespan { self.makespan() } else { i64::MAX };
        let is_free =
            |it: &Route| it.late <= route.late && it.cost <= route.cost * (1.0 + 1e-9) && it.end <= latest_end;
        let turned = Route::new(problem, vehicle, &visits).filter(|turned| jobs.len() > 1 && is_free(turned));
        let trip = Trip {
            stops: jobs.iter().map(|job| (job.to, job.size)).collect(),
            capacity: described.capacity.0,
            cargo: if described.fills_up && goods.is_some() && first > 0 { described.capacity.0 } else { burden },
            is_reversible: turned.is_some(),
        };
        Some(Outing { vehicle, depot, trip, goods, turned })
    }
}
