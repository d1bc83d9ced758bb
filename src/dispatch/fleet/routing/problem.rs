//! The deliveries that can still be moved, and the vehicles as they will be after their released stops.
//!
//! Times are milliseconds from the state's instant, and amounts thousandths.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::admission::Admission;
use crate::model::{Berth, HeightIx, Name, Objective, Place, Plant, Roads, Time, VehicleIx};
use crate::process::{Action, Load, LoadRef, State};

/// A position in `Problem::jobs`.
pub(crate) type JobIx = usize;
pub(super) const NEVER: i64 = i64::MAX / 4;
/// What a millisecond past a deadline counts in a search, in milliseconds of driving.
const LATENESS: f64 = 1000.0;
/// What a millisecond of an expedited load counts, in those of the weightiest other one.
const HASTE: f64 = 1000.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Source {
    Lying {
        place: Place,
        wreck: Option<VehicleIx>,
    },
    Aboard(VehicleIx),
    /// From a vehicle's stock, which this store or a wreck can fill.
    Stock {
        goods: usize,
        store: usize,
    },
}

pub(crate) struct Job {
    pub(super) load: LoadRef,
    pub(super) size: i64,
    pub(super) height: HeightIx,
    /// On a vehicle with decks: how many loads have to come off before it.
    pub(super) depth: Option<usize>,
    pub(super) source: Source,
    pub(super) to: Place,
    pub(super) ready: i64,
    /// Of the drop.
    pub(super) opens: i64,
    pub(super) service: i64,
    pub(super) deadline: i64,
    /// From when on time counts in the objective, and how much.
    pub(super) counts_from: i64,
    pub(super) weight: f64,
    /// To the nearest parking.
    pub(super) way_home: f64,
}

impl Job {
    /// Lower for what should leave sooner.
    pub(super) fn urgency(&self) -> (i64, i64, i64) {
        (self.deadline, self.ready, self.counts_from)
    }
}

/// Where goods can be taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Store {
    pub goods: usize,
    pub place: Place,
    /// With what it has.
    pub wreck: Option<(VehicleIx, i64)>,
}

pub(super) struct Carrier {
    pub place: Place,
    pub time: i64,
    pub battery: f64,
    pub burden: i64,
    /// For each of the problem's goods.
    pub stock: Vec<i64>,
    /// What is on its decks, in the order of loading.
    pub stack: Vec<(Option<JobIx>, Berth)>,
    /// Of a wreck with decks: the vehicle that has been told to fetch from it.
    pub helper: Option<VehicleIx>,
    pub takes_work: bool,
    pub is_down: bool,
    pub way_home: f64,
    /// What a layout unit adds to the score.
    pub rate: f64,
}

pub(crate) struct Problem {
    pub jobs: Vec<Job>,
    pub(super) plant: Arc<Plant>,
    pub(super) roads: Roads,
    pub(super) now: Time,
    pub(super) carriers: Vec<Carrier>,
    pub(super) goods: Vec<Name>,
    pub(super) stores: Vec<Store>,
    /// What a millisecond adds to the score: of the last drop, and past a deadline.
    pub(super) makespan_rate: f64,
    pub(super) late_rate: f64,
    pub(super) positions: BTreeMap<LoadRef, JobIx>,
    /// When a load that lies too far ahead is to be routed.
    pub(super) next_at: Option<Time>,
}

fn position_or_push<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

impl Problem {
    pub fn new(state: &State) -> Problem {
        let Admission { loads, next_at } = Admission::of(state);
        let mut problem = Problem {
            next_at,
            jobs: Vec::new(),
            plant: state.plant().clone(),
            roads: state.roads().clone(),
            now: state.now(),
            carriers: Vec::new(),
            goods: Vec::new(),
            stores: Vec::new(),
            makespan_rate: 0.0,
            late_rate: 0.0,
            positions: BTreeMap::new(),
        };
        let mut promised = BTreeMap::new();
        for (vehicle, facts) in state.vehicles().iter().enumerate() {
            promised.extend(
                facts.released().filter_map(|it| Some((it.load()?, (vehicle, matches!(it.action, Action::Drop(_)))))),
            );
        }
        for at in loads {
            let picker = promised.get(&at).filter(|(_, is_dropped)| !is_dropped).map(|&(vehicle, _)| vehicle);
            state.loads().get(&at).and_then(|load| problem.add_job(state, at, load, picker));
        }
        problem.add_haste(state);
        problem.add_carriers(state);
        problem.add_stacks(state);
        problem
    }

    fn add_job(&mut self, state: &State, at: LoadRef, load: &Load, picker: Option<VehicleIx>) -> Option<()> {
        let (terms, to, place) = (&state.orders().get(&at.order)?.terms, load.to?.into(), state.place_of(load));
        let source = match (&load.goods, picker.or(load.vehicle().filter(|&it| !state.vehicles()[it].is_down()))) {
            (Some(goods), _) => {
                let goods = position_or_push(&mut self.goods, goods.clone());
                Source::Stock { goods, store: position_or_push(&mut self.stores, Store { goods, place, wreck: None }) }
            }
            (None, Some(vehicle)) => Source::Aboard(vehicle),
            (None, None) => Source::Lying { place, wreck: load.vehicle() },
        };
        let counts_from = match self.plant.spec.objective {
            Objective::Tardiness => terms.due,
            Objective::FlowTime => Some(terms.release_at),
            Objective::Makespan | Objective::IdleTime | Objective::Cost => None,
        };
        let from_now = |instant: Option<Time>| instant.map_or(NEVER, |it| (it - self.now).0.clamp(0, NEVER));
        self.positions.insert(at, self.jobs.len());
        self.jobs.push(Job {
            load: at,
            size: load.size.0,
            height: load.height.as_ref().map_or(0, |_| state.height_of(at)),
            depth: None,
            source,
            to,
            ready: from_now(Some(load.ready_at)),
            opens: from_now(Some(load.deliver_after)),
            service: load.service.0,
            deadline: from_now(terms.deadline),
            counts_from: from_now(counts_from),
            weight: terms.priority,
            way_home: self.way_home(to),
        });
        Some(())
    }

    fn add_haste(&mut self, state: &State) {
        let weight = HASTE * self.jobs.iter().map(|job| job.weight).fold(1.0, f64::max);
        for job in self.jobs.iter_mut().filter(|job| state.overrides().expedited.contains(&job.load.order)) {
            (job.counts_from, job.weight) = (0, weight);
        }
    }

    fn way_home(&self, from: Place) -> f64 {
        self.roads.nearest(from, self.plant.layout.parkings.iter().copied()).map_or(0.0, |(distance, _)| distance)
    }

    fn add_carriers(&mut self, state: &State) {
        let plant = self.plant.clone();
        let count = plant.vehicles.len() as f64;
        let dearest = plant.vehicles.iter().map(|vehicle| vehicle.cost).fold(0.0, f64::max);
        let mut driving_rate = 0.0;
        for (vehicle, (facts, described)) in state.vehicles().iter().zip(&plant.vehicles).enumerate() {
            let outlook = state.outlook(vehicle, facts.committed_stops(), |_, _| ());
            let rate = match plant.spec.objective {
                Objective::Cost if dearest > 0.0 => described.cost.max(1e-3 * dearest),
                Objective::Cost => 1.0,
                Objective::Makespan | Objective::IdleTime => 0.5 * described.pace / count,
                Objective::Tardiness | Objective::FlowTime => 0.05 * described.pace,
            };
            // A helper that has been sent for goods gets them, also from a vehicle that has been repaired since.
            let claimed = |goods: &Name| facts.stock_of(goods) - state.unclaimed_stock(vehicle, goods);
            let own_stock = |goods: &Name| outlook.stock.get(goods).map_or(0, |&amount| (amount - claimed(goods)).0);
            driving_rate += rate / described.pace / count;
            self.carriers.push(Carrier {
                place: outlook.place,
                time: (outlook.time - self.now).0.min(NEVER),
                battery: outlook.battery,
                burden: outlook.burden.0,
                stock: self.goods.iter().map(own_stock).collect(),
                stack: Vec::new(),
                helper: None,
                takes_work: facts.is_dependable(self.now),
                is_down: facts.is_down(),
                way_home: self.way_home(outlook.place),
                rate,
            });
            for (goods, name) in self.goods.iter().enumerate().filter(|_| facts.is_down()) {
                let left = state.unclaimed_stock(vehicle, name).0;
                self.stores.extend((left > 0).then_some(Store {
                    goods,
                    place: facts.place,
                    wreck: Some((vehicle, left)),
                }));
            }
        }
        // Where time is not the objective it still settles ties, or one vehicle would make all the trips.
        self.makespan_rate = match plant.spec.objective {
            Objective::Makespan | Objective::IdleTime => 1.0,
            Objective::Cost => plant.idle_rate / 3_600_000.0 + 1e-3 * driving_rate,
            Objective::Tardiness => driving_rate,
            Objective::FlowTime => 0.0,
        };
        let heaviest = self.jobs.iter().filter(|job| job.counts_from < NEVER).map(|job| job.weight).fold(0.0, f64::max);
        self.late_rate = LATENESS * driving_rate.max(self.makespan_rate).max(heaviest);
    }
}
