//! The vehicles' part of the state, and of the transition function.

mod battery;
mod image;
mod load;
mod loading;
mod material;
mod outlook;
mod pieces;
mod reports;
mod routes;
mod stop;
mod vehicle;

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

pub(crate) use battery::runs_low;
pub(super) use image::HaulageImage;
pub(crate) use load::{Load, LoadRef, Whereabouts};
pub(crate) use routes::Hindrance;
pub(crate) use stop::{Action, Errand, RouteReason, Stop};
pub(crate) use vehicle::{Driving, VehicleFacts};

use super::watch::Timer;
use super::{State, Subject, TaskRef};
use crate::model::{Name, PathIx, Plant, Roads, Time, VehicleIx};

#[derive(Clone, Debug)]
pub(super) struct Haulage {
    vehicles: Vec<VehicleFacts>,
    loads: BTreeMap<LoadRef, Load>,
    /// The paths that an event has closed or opened.
    closures: BTreeMap<Name, bool>,
    wait: FleetWait,

    // Derived from the above.
    roads: Roads,
    /// Loads that have to move, and are on no route. Parts go by when they are ready.
    unrouted_pieces: BTreeSet<(Time, LoadRef)>,
    unrouted_deliveries: BTreeSet<LoadRef>,
    aboard: Vec<BTreeSet<LoadRef>>,
    wake_at: Vec<Option<Time>>,

    // Empty between epochs.
    /// Each route that has changed, as it was before.
    earlier_routes: BTreeMap<VehicleIx, Vec<Stop>>,
}

/// What has been left for later, beside each vehicle's own wait. The journal stores it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct FleetWait {
    /// When to go on choosing sites, and from which task.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sites: Option<(Time, TaskRef)>,
    /// When more deliveries are to be routed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub routes: Option<Time>,
    /// They are due, and only the epoch's budget ran out.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub routes_are_due: bool,
}

impl FleetWait {
    pub fn is_nothing(&self) -> bool {
        *self == FleetWait::default()
    }

    pub fn is_for_turn(&self) -> bool {
        self.sites.is_some() || self.routes_are_due
    }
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
            wait: FleetWait::default(),
            earlier_routes: BTreeMap::new(),
        }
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

    pub fn fleet_wait(&self) -> FleetWait {
        self.haulage.wait
    }

    pub fn set_fleet_wait(&mut self, wait: FleetWait) {
        let before = std::mem::replace(&mut self.haulage.wait, wait);
        self.reset_timer(Timer::Sites, before.sites.map(|it| it.0), wait.sites.map(|it| it.0));
        self.reset_timer(Timer::Routes, before.routes, wait.routes);
    }

    pub(super) fn resume_fleet(&mut self, timer: Timer) {
        match (timer, self.haulage.wait.sites) {
            (Timer::Sites, Some((_, first))) => _ = self.woken_mut().sites_from.get_or_insert(first),
            _ => self.changed(Subject::Deliveries),
        }
    }

    /// The vehicles whose routes have changed since the last call, with the routes that they had.
    pub fn take_earlier_routes(&mut self) -> BTreeMap<VehicleIx, Vec<Stop>> {
        std::mem::take(&mut self.haulage.earlier_routes)
    }
}
