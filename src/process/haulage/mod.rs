//! The vehicles' part of the state, and of the transition function.

mod battery;
mod image;
mod load;
mod loading;
mod outlook;
mod pieces;
mod reports;
mod routes;
mod stop;
mod vehicle;

use std::collections::{BTreeMap, BTreeSet};

pub(crate) use battery::runs_low;
pub(super) use image::HaulageImage;
pub(crate) use load::{Load, LoadRef, Whereabouts};
pub(crate) use routes::Hindrance;
pub(crate) use stop::{Action, Errand, RouteReason, Stop};
pub(crate) use vehicle::{Driving, VehicleFacts};

use super::{State, TaskRef};
use crate::model::{Name, PathIx, Plant, Roads, Time, VehicleIx};

#[derive(Clone, Debug)]
pub(super) struct Haulage {
    vehicles: Vec<VehicleFacts>,
    loads: BTreeMap<LoadRef, Load>,
    /// The paths that an event has closed or opened.
    closures: BTreeMap<Name, bool>,

    // Derived from the above.
    roads: Roads,
    /// Loads that have to move, and are on no route. Parts go by when they are ready.
    unrouted_pieces: BTreeSet<(Time, LoadRef)>,
    unrouted_deliveries: BTreeSet<LoadRef>,
    aboard: Vec<BTreeSet<LoadRef>>,
    wake_at: Vec<Option<Time>>,

    // Empty between epochs.
    pub agenda: Agenda,
    /// Each route that has changed, as it was before.
    earlier_routes: BTreeMap<VehicleIx, Vec<Stop>>,
}

/// What has to be decided again.
#[derive(Clone, Debug, Default)]
pub(crate) struct Agenda {
    /// Where these tasks are to be done.
    pub sites: BTreeSet<TaskRef>,
    pub all_sites: bool,
    /// The routes of deliveries.
    pub routes: bool,
    /// How many stops the search for them may look at.
    pub most_search: Option<u64>,
    /// What each vehicle does next.
    pub vehicles: bool,
}

impl Haulage {
    pub fn new(plant: &Plant, now: Time) -> Haulage {
        let count = plant.vehicles.len();
        Haulage {
            vehicles: plant.vehicles.iter().map(|vehicle| VehicleFacts::new(vehicle, now)).collect(),
            loads: BTreeMap::new(),
            closures: BTreeMap::new(),
            roads: Roads::new(plant.layout.clone(), |path| plant.layout.paths[path].is_closed_at_first),
            unrouted_pieces: BTreeSet::new(),
            unrouted_deliveries: BTreeSet::new(),
            aboard: vec![BTreeSet::new(); count],
            wake_at: vec![None; count],
            agenda: Agenda::default(),
            earlier_routes: BTreeMap::new(),
        }
    }

    /// After something that may change any decision.
    pub fn upset(&mut self) {
        (self.agenda.all_sites, self.agenda.routes, self.agenda.vehicles) = (true, true, true);
    }
}

impl State {
    pub fn vehicles(&self) -> &[VehicleFacts] {
        &self.haulage.vehicles
    }

    pub fn loads(&self) -> &BTreeMap<LoadRef, Load> {
        &self.haulage.loads
    }

    pub fn roads(&self) -> &Roads {
        &self.haulage.roads
    }

    pub fn is_closed(&self, path: PathIx) -> bool {
        let path = &self.plant.layout.paths[path];
        self.haulage.closures.get(&path.id).copied().unwrap_or(path.is_closed_at_first)
    }

    /// The first to be ready comes first.
    pub fn unrouted_pieces(&self) -> impl ExactSizeIterator<Item = LoadRef> {
        self.haulage.unrouted_pieces.iter().map(|&(_, at)| at)
    }

    pub fn is_unrouted(&self, at: LoadRef) -> bool {
        let is_waiting_part = |load: &Load| self.haulage.unrouted_pieces.contains(&(load.ready_at, at));
        self.haulage.unrouted_deliveries.contains(&at) || self.loads().get(&at).is_some_and(is_waiting_part)
    }

    pub fn unrouted_deliveries(&self) -> &BTreeSet<LoadRef> {
        &self.haulage.unrouted_deliveries
    }

    pub fn aboard(&self, vehicle: VehicleIx) -> &BTreeSet<LoadRef> {
        &self.haulage.aboard[vehicle]
    }

    pub fn agenda(&mut self) -> &mut Agenda {
        &mut self.haulage.agenda
    }

    /// The vehicles whose routes have changed since the last call, with the routes that they had.
    pub fn take_earlier_routes(&mut self) -> BTreeMap<VehicleIx, Vec<Stop>> {
        std::mem::take(&mut self.haulage.earlier_routes)
    }
}
