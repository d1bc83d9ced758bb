//! One vehicle's visits, timed and checked.

use super::problem::{JobIx, NEVER, Problem, Source};
use crate::model::{Battery, Place, VehicleIx};
use crate::process::runs_low;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Visit {
    Pick(JobIx),
    Drop(JobIx),
    /// At this store, it takes what the drops before its next filling need.
    Fill(usize),
}

/// The vehicle as it leaves a visit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mark {
    pub visit: Visit,
    pub place: Place,
    /// The distance from the visit before.
    pub leg: f64,
    pub leave: i64,
    pub burden: i64,
    /// Of a filling: what it takes, and when that is ready.
    pub filled: (i64, i64),
    /// How much later it could arrive before any drop from here on passes its deadline, or does so further.
    pub slack: i64,
    /// What arriving a millisecond later adds to the objective.
    pub pressure: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Route {
    pub marks: Vec<Mark>,
    pub late: i64,
    /// Driving, the way home included, and the drops' charges.
    pub cost: f64,
    pub charges: f64,
    /// Of the last drop.
    pub end: i64,
}

impl Problem {
    pub(super) fn place(&self, visit: Visit) -> Place {
        match visit {
            Visit::Pick(job) => match self.jobs[job].source {
                Source::Lying { place, .. } => place,
                _ => self.jobs[job].to,
            },
            Visit::Drop(job) => self.jobs[job].to,
            Visit::Fill(store) => self.stores[store].place,
        }
    }

    pub(super) fn goods_of(&self, visit: Visit) -> Option<usize> {
        match visit {
            Visit::Pick(_) => None,
            Visit::Drop(job) => {
                if let Source::Stock { goods, .. } = self.jobs[job].source {
                    Some(goods)
                } else {
                    None
                }
            }
            Visit::Fill(store) => Some(self.stores[store].goods),
        }
    }

    /// What the drops before the next filling need of these goods, and when the last of them is released.
    fn need(&self, goods: usize, ahead: &[Visit]) -> (i64, i64) {
        let same_goods = ahead.iter().filter(|&&visit| self.goods_of(visit) == Some(goods));
        let drops =
            same_goods.map_while(|&visit| if let Visit::Drop(job) = visit { Some(&self.jobs[job]) } else { None });
        drops.fold((0, 0), |(sum, ready), job| (sum + job.size, ready.max(job.ready)))
    }

    /// Where an empty vehicle goes until it is empty again. A loaded one looks to its next visit only.
    fn job_ahead<'a>(&'a self, burden: i64, ahead: &'a [Visit]) -> impl Iterator<Item = Place> + 'a {
        let mut open = None;
        let is_part = move |visit: &&Visit| {
            let goes_on = open.is_none_or(|open| burden == 0 && open > 0);
            let change = match visit {
                Visit::Pick(_) => 1,
                Visit::Drop(_) => -1,
                Visit::Fill(_) => 1,
            };
            open = Some(open.unwrap_or(0) + change);
            goes_on
        };
        ahead.iter().take_while(is_part).map(|&visit| self.place(visit))
    }
}

impl Route {
    /// None if the vehicle cannot make these visits. Fillings that it does not need are left out.
    pub fn new(problem: &Problem, vehicle: VehicleIx, visits: &[Visit]) -> Option<Route> {
        if problem.plant.has_decks && !problem.keeps_loading_order(vehicle, visits) {
            return None;
        }
        let (carrier, described, roads) =
            (&problem.carriers[vehicle], &problem.plant.vehicles[vehicle], &problem.roads);
        let mut route = Route { marks: Vec::with_capacity(visits.len()), ..Route::default() };
        let (mut here, mut time, mut burden, mut level) =
            (carrier.place, carrier.time, carrier.burden, carrier.battery);
        let (mut stock, mut distance, mut way_home) = (carrier.stock.clone(), 0.0, carrier.way_home);
        for (position, &visit) in visits.iter().enumerate() {
            let (mut filled, place) = ((0, 0), problem.place(visit));
            let (taken, opens, service) = match visit {
                Visit::Pick(job) => (problem.jobs[job].size, problem.jobs[job].ready, 0),
                Visit::Drop(job) => (-problem.jobs[job].size, problem.jobs[job].opens, problem.jobs[job].service),
                Visit::Fill(store) => {
                    let goods = problem.stores[store].goods;
                    let (need, ready) = problem.need(goods, &visits[position + 1..]);
                    if need <= stock[goods] {
                        continue;
                    }
                    filled = (need - stock[goods], ready);
                    (filled.0, ready, 0)
                }
            };
            let leg = roads.distance(here, place);
            let mut driven = leg;
            if let Some(battery) = &described.battery {
                if runs_low(roads, battery, (level, here), problem.job_ahead(burden, &visits[position..])) {
                    let chargers = || roads.layout().chargers.iter().copied();
                    let (there, charger) = roads.nearest(here, chargers())?;
                    let onwards = roads.distance(charger.into(), place);
                    if onwards + roads.nearest(place, chargers())?.0 > battery.range {
                        return None;
                    }
                    time += battery.time_to_fill(level - battery.spent_on(there)).0;
                    (driven, level) = (there + onwards, Battery::FULL + battery.spent_on(there));
                }
                level -= battery.spent_on(driven);
            }
            burden += taken;
            let has_stock = problem.goods_of(visit).is_none_or(|goods| {
                stock[goods] += taken;
                stock[goods] >= 0
            });
            if !driven.is_finite() || !has_stock || taken > 0 && burden > described.capacity.0 {
                return None;
            }
            let arrival = time + described.time_for(driven).0;
            let opens = if let Visit::Drop(job) = visit { problem.drop_begins(job, arrival) } else { opens };
            time = (arrival.max(opens) + described.handling.0 + service).min(NEVER);
            let mut mark =
                Mark { visit, place, leg, leave: time, burden, filled, slack: (opens - arrival).max(0), pressure: 0.0 };
            if let Visit::Drop(job) = visit {
                let job = &problem.jobs[job];
                route.late = route.late.saturating_add((time - job.deadline).max(0));
                route.charges += job.weight * (time - job.counts_from).max(0) as f64;
                mark.pressure = if time >= job.counts_from { job.weight } else { 0.0 };
                (route.end, way_home) = (time, job.way_home);
            }
            route.marks.push(mark);
            (here, distance) = (place, distance + driven);
        }
        route.cost = route.charges + carrier.rate * (distance + way_home);
        route.look_back(problem);
        Some(route)
    }

    /// Turns each mark's own wait and pressure into those of the rest of the route.
    fn look_back(&mut self, problem: &Problem) {
        let (mut slack, mut pressure) = (NEVER, 0.0);
        for mark in self.marks.iter_mut().rev() {
            if let Visit::Drop(job) = mark.visit {
                slack = slack.min((problem.jobs[job].deadline - mark.leave).max(0));
            }
            (slack, pressure) = ((slack + mark.slack).min(NEVER), pressure + mark.pressure);
            (mark.slack, mark.pressure) = (slack, pressure);
        }
    }

    pub fn visits(&self) -> impl DoubleEndedIterator<Item = Visit> {
        self.marks.iter().map(|mark| mark.visit)
    }

    pub fn jobs(&self) -> impl Iterator<Item = JobIx> {
        self.visits().filter_map(|visit| if let Visit::Drop(job) = visit { Some(job) } else { None })
    }

    pub fn drawn_from(&self, store: usize) -> i64 {
        self.marks.iter().filter(|mark| mark.visit == Visit::Fill(store)).map(|mark| mark.filled.0).sum()
    }
}
