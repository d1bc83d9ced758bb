//! Which way round to drive each trip, so that help is near wherever a vehicle breaks down.
//!
//! After chapter 4 of Dulai's thesis on fault-tolerant planning. A breakdown is as likely at the depot as at each
//! customer but the last, and costs the least route change of any one helper.

use crate::model::{Place, Roads};

/// With up to so many trips to turn, all combinations are tried.
const EXACT: usize = 12;

/// From the depot and back.
#[derive(Clone, Debug)]
pub(super) struct Trip {
    /// Each with its demand.
    pub stops: Vec<(Place, i64)>,
    pub capacity: i64,
    /// What it sets out with, which may be more than its stops need.
    pub cargo: i64,
    pub is_reversible: bool,
}

pub(super) struct Departure<'a> {
    pub roads: &'a Roads,
    pub depot: Place,
    pub trips: Vec<Trip>,
    /// Whether a helper may serve another's customers from its own cargo.
    pub is_interchangeable: bool,
}

/// A vehicle some time after it has set out.
struct UnderWay<'a> {
    place: Place,
    left: &'a [(Place, i64)],
    cargo: i64,
    capacity: i64,
}

/// For each trip and direction, each breakdown's cost with each helper in each of its directions.
struct Costs(Vec<[Vec<Vec<[f64; 2]>>; 2]>);

fn demand(stops: &[(Place, i64)]) -> i64 {
    stops.iter().map(|&(_, demand)| demand).sum()
}

impl Departure<'_> {
    /// About how many distances `best_directions` looks up.
    pub fn effort(&self) -> u64 {
        let (trips, stops) = (self.trips.len() as u64, self.trips.iter().map(|it| it.stops.len() as u64).sum::<u64>());
        let longest = self.trips.iter().map(|trip| trip.stops.len() as u64).max().unwrap_or(0);
        (2 * stops * trips).saturating_mul(longest * longest)
    }

    /// For each trip, whether to reverse it.
    pub fn best_directions(&self) -> Vec<bool> {
        let costs = self.costs();
        let free: Vec<usize> = (0..self.trips.len()).filter(|&trip| self.trips[trip].is_reversible).collect();
        let mut best = (costs.mean(&vec![false; self.trips.len()]), vec![false; self.trips.len()]);
        let try_turning = |best: &mut (f64, Vec<bool>), from: &[bool], trips: &mut dyn Iterator<Item = usize>| {
            let mut reversed = from.to_vec();
            trips.for_each(|trip| reversed[trip] ^= true);
            let mean = costs.mean(&reversed);
            let is_better = mean < best.0 - 1e-9 * best.0.abs();
            if is_better {
                *best = (mean, reversed);
            }
            is_better
        };
        if free.len() <= EXACT {
            let as_given = best.1.clone();
            for choice in 1..1_u32 << free.len() {
                try_turning(
                    &mut best,
                    &as_given,
                    &mut (0..free.len()).filter(|bit| choice >> bit & 1 == 1).map(|bit| free[bit]),
                );
            }
            return best.1;
        }
        // Single trips, and each with the next: neighbours often gain only if both turn.
        let turns: Vec<&[usize]> = free.windows(1).chain(free.windows(2)).collect();
        loop {
            let mut has_gained = false;
            for turn in &turns {
                let from = best.1.clone();
                has_gained |= try_turning(&mut best, &from, &mut turn.iter().copied());
            }
            if !has_gained {
                return best.1;
            }
        }
    }

    fn costs(&self) -> Costs {
        let both_ways: Vec<[Vec<(Place, i64)>; 2]> =
            self.trips.iter().map(|trip| [trip.stops.clone(), trip.stops.iter().rev().copied().collect()]).collect();
        let of_breakdown = |broken: usize, stops: &[(Place, i64)], served: usize| {
            let wreck = served.checked_sub(1).map_or(self.depot, |last| stops[last].0);
            let driven = self.length(self.depot, &stops[..served], wreck);
            let with_helper = |helper: usize| {
                [0, 1].map(|direction| match helper == broken {
                    true => f64::INFINITY,
                    false => {
                        let helper = self.under_way(&self.trips[helper], &both_ways[helper][direction], driven);
                        self.route_change(&helper, wreck, &stops[served..])
                    }
                })
            };
            (0..self.trips.len()).map(with_helper).collect()
        };
        let of_trip = |broken: usize| {
            both_ways[broken]
                .each_ref()
                .map(|stops| (0..stops.len()).map(|served| of_breakdown(broken, stops, served)).collect())
        };
        Costs((0..self.trips.len()).map(of_trip).collect())
    }

    fn length(&self, from: Place, stops: &[(Place, i64)], to: Place) -> f64 {
        let places = stops.iter().map(|&(place, _)| place).chain([to]);
        places.scan(from, |here, next| Some(self.roads.distance(std::mem::replace(here, next), next))).sum()
    }

    fn under_way<'a>(&self, trip: &Trip, stops: &'a [(Place, i64)], mut driven: f64) -> UnderWay<'a> {
        let (mut place, mut served) = (self.depot, 0);
        for next in stops.iter().map(|&(place, _)| place).chain([self.depot]) {
            let leg = self.roads.distance(place, next);
            if driven < leg {
                place = self.roads.along(place, next, driven / leg);
                break;
            }
            (place, driven, served) = (next, driven - leg, stops.len().min(served + 1));
        }
        UnderWay {
            place,
            left: &stops[served..],
            cargo: trip.cargo - demand(&stops[..served]),
            capacity: trip.capacity,
        }
    }

    /// Each stop with whether it is one of the first `own`.
    fn nearest_first(&self, mut here: Place, stops: &[(Place, i64)], own: usize) -> (Vec<(Place, i64)>, Vec<bool>) {
        let mut left: Vec<usize> = (0..stops.len()).collect();
        let mut next = || {
            let distances = left.iter().map(|&stop| self.roads.distance(here, stops[stop].0)).enumerate();
            let stop = left.remove(distances.min_by(|a, b| a.1.total_cmp(&b.1))?.0);
            here = stops[stop].0;
            Some((stops[stop], stop < own))
        };
        std::iter::from_fn(&mut next).unzip()
    }

    /// All that is left in nearest-neighbour order, with the wreck where the loads allow and it adds least.
    fn route_change(&self, helper: &UnderWay<'_>, wreck: Place, stranded: &[(Place, i64)]) -> f64 {
        let planned = self.length(helper.place, helper.left, self.depot);
        let (order, is_own) = self.nearest_first(helper.place, &[helper.left, stranded].concat(), helper.left.len());
        let (length, total) = (self.length(helper.place, &order, self.depot), demand(&order));
        if self.is_interchangeable && total <= helper.cargo {
            return length - planned;
        }
        let (mut least_detour, mut served, mut here) = (f64::INFINITY, 0, helper.place);
        for (position, (next, demand)) in order.iter().copied().chain([(self.depot, 0)]).enumerate() {
            if total - served <= helper.capacity {
                let roads = self.roads;
                least_detour = least_detour
                    .min(roads.distance(here, wreck) + roads.distance(wreck, next) - roads.distance(here, next));
            }
            (served, here) = (served + demand, next);
            if served > helper.cargo || !self.is_interchangeable && is_own.get(position) == Some(&false) {
                break;
            }
        }
        if least_detour.is_finite() {
            return length + least_detour - planned;
        }
        // No place in that order will do, so its own customers come first.
        let (afterwards, _) = self.nearest_first(wreck, stranded, 0);
        self.length(helper.place, helper.left, wreck) + self.length(wreck, &afterwards, self.depot) - planned
    }
}

impl Costs {
    fn mean(&self, reversed: &[bool]) -> f64 {
        let least = |helpers: &Vec<[f64; 2]>| {
            helpers.iter().zip(reversed).map(|(costs, &it)| costs[usize::from(it)]).fold(f64::INFINITY, f64::min)
        };
        let breakdowns = self.0.iter().zip(reversed).flat_map(|(trip, &it)| &trip[usize::from(it)]);
        let (sum, count) = breakdowns.fold((0.0, 0.0), |(sum, count), helpers| (sum + least(helpers), count + 1.0));
        sum / count
    }
}

#[cfg(test)]
pub(super) mod tests;
