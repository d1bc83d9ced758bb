//! The vehicles' facts with the names that their numbers stand for, so that they carry over to a changed plant.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Action, FleetWait, Load, LoadRef, Stop, VehicleFacts, Whereabouts};
use crate::model::{DeckSpec, LocationIx, Name, Place, Plant, VehicleIx};
use crate::process::{Stage, State};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::process) struct HaulageImage {
    locations: Vec<Name>,
    vehicles: Vec<(Name, VehicleFacts)>,
    loads: Vec<(LoadRef, Load)>,
    closures: BTreeMap<Name, bool>,
    /// Of the vehicles that have any.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    decks: BTreeMap<Name, Vec<DeckSpec>>,
    #[serde(default, skip_serializing_if = "FleetWait::is_nothing")]
    wait: FleetWait,
}

/// From the image's numbers to those of a plant.
struct Renumbering<'a> {
    plant: &'a Plant,
    image: &'a HaulageImage,
}

impl Renumbering<'_> {
    fn location(&self, old: LocationIx) -> Result<LocationIx, String> {
        let id = self.image.locations.get(old).ok_or("a location has no name")?;
        self.plant.layout.location_named(id).map_err(|_| format!("location `{id}` is gone, but is in use"))
    }

    fn place(&self, old: Place) -> Result<Place, String> {
        old.point
            .and_then(|it| self.plant.layout.place_at(it))
            .map_or_else(|| self.location(old.location).map(Into::into), Ok)
    }

    fn vehicle(&self, old: VehicleIx) -> Result<VehicleIx, String> {
        let (id, _) = self.image.vehicles.get(old).ok_or("a vehicle has no name")?;
        self.plant.vehicle_named(id).map_err(|_| format!("vehicle `{id}` is gone, but has a load or a released stop"))
    }

    /// For a vehicle that carries something, or has been told to fetch it.
    fn check_decks(&self, vehicle: VehicleIx) -> Result<(), String> {
        let spec = &self.plant.spec.vehicles[vehicle];
        match self.image.decks.get(&spec.id).map_or(&[][..], Vec::as_slice) == spec.decks {
            true => Ok(()),
            false => Err(format!("the decks of `{}` change, but it has a load or has been sent for one", spec.id)),
        }
    }

    fn load(&self, old: &Load) -> Result<Load, String> {
        old.height.iter().try_for_each(|id| {
            self.plant.height_named(id).map(drop).map_err(|_| format!("height `{id}` is gone, but is in use"))
        })?;
        old.vehicle().into_iter().try_for_each(|vehicle| self.check_decks(self.vehicle(vehicle)?))?;
        let at = match old.at {
            Whereabouts::Making(location) => Whereabouts::Making(self.location(location)?),
            Whereabouts::At(location) => Whereabouts::At(self.location(location)?),
            Whereabouts::Aboard(vehicle) => Whereabouts::Aboard(self.vehicle(vehicle)?),
        };
        Ok(Load { at, to: old.to.map(|it| self.location(it)).transpose()?, carrier: None, ..old.clone() })
    }

    fn stop(&self, old: &Stop) -> Result<Stop, String> {
        let mut stop = old.clone();
        stop.errand.place = self.place(old.errand.place)?;
        stop.via = old.via.iter().map(|&it| self.location(it)).collect::<Result<_, _>>()?;
        if let Action::Pick { from: Some(from), .. } | Action::Fill { from: Some(from), .. } = &mut stop.errand.action {
            *from = self.vehicle(*from)?;
        }
        Ok(stop)
    }

    /// A vehicle that stood at a location that is gone is taken to be at its first one, until it says otherwise.
    fn facts(&self, vehicle: VehicleIx, old: &VehicleFacts) -> Result<VehicleFacts, String> {
        if !old.stock.is_empty()
            || old.released().any(|it| matches!(it.action, Action::Pick { .. } | Action::Fill { .. }))
        {
            self.check_decks(vehicle)?;
        }
        let mut facts = old.clone();
        facts.place = self.place(old.place).unwrap_or(self.plant.vehicles[vehicle].first_location.into());
        facts.route = old.route.iter().map(|stop| self.stop(stop)).collect::<Result<_, _>>()?;
        facts.released_stops = old.released_stops.min(facts.route.len());
        for stock in facts.stock.values_mut() {
            stock.source = self.location(stock.source)?;
        }
        Ok(facts)
    }
}

impl State {
    pub(in crate::process) fn haulage_image(&self) -> Option<HaulageImage> {
        let ids = self.plant.vehicles.iter().map(|vehicle| vehicle.id.clone());
        let with_decks = self.plant.spec.vehicles.iter().filter(|vehicle| !vehicle.decks.is_empty());
        self.plant.has_vehicles().then(|| HaulageImage {
            locations: self.plant.layout.locations.iter().map(|location| location.id.clone()).collect(),
            vehicles: ids.zip(self.vehicles().iter().cloned()).collect(),
            loads: self.loads().iter().map(|(&at, load)| (at, load.clone())).collect(),
            closures: self.haulage.closures.clone(),
            wait: self.haulage.wait,
            decks: with_decks.map(|vehicle| (vehicle.id.clone(), vehicle.decks.clone())).collect(),
        })
    }

    /// For a state whose orders are in place, and not yet listed.
    pub(in crate::process) fn restore_haulage(&mut self, image: &HaulageImage) -> Result<(), String> {
        let plant = self.plant.clone();
        let renumbering = Renumbering { plant: &plant, image };
        let mut carriers = BTreeMap::new();
        for (old, (id, facts)) in image.vehicles.iter().enumerate() {
            if facts.released_stops > 0 || plant.vehicle_named(id).is_ok() {
                let vehicle = renumbering.vehicle(old)?;
                self.haulage.vehicles[vehicle] = renumbering.facts(vehicle, facts)?;
                let drops = facts.errands().filter(|errand| matches!(errand.action, Action::Drop(_)));
                carriers.extend(drops.filter_map(|errand| Some((errand.load()?, vehicle))));
            }
        }
        for &(at, ref load) in &image.loads {
            let order = self.orders.get_mut(&at.order).ok_or("a load belongs to no open order")?;
            let id = &order.terms.id;
            let is_idle_part = at.is_piece() && load.vehicle().is_none() && !carriers.contains_key(&at);
            match (at.is_piece() && !plant.moves_pieces() || !plant.has_vehicles(), is_idle_part) {
                (true, true) => continue,
                (true, false) => return Err(format!("order `{id}` has a load that no vehicle would carry any more")),
                (false, _) => {}
            }
            let load = renumbering.load(load).map_err(|cause| format!("order `{id}`: {cause}"))?;
            if let Some(task) = at.task() {
                let task = order.tasks.get_mut(task.index).ok_or("a load belongs to no task")?;
                task.site = load.to.filter(|_| task.stage.is_open());
            }
            self.update_load(at, |_| Some(Load { carrier: carriers.get(&at).copied(), ..load }));
        }
        self.haulage.closures = image.closures.clone();
        self.haulage.closures.retain(|id, _| plant.layout.path_named(id).is_ok());
        self.survey_roads();
        self.set_fleet_wait(if plant.has_vehicles() { image.wait } else { FleetWait::default() });
        (0..plant.vehicles.len()).for_each(|vehicle| self.watch_vehicle(vehicle));
        Ok(())
    }

    /// For a state that has just come into a changed plant, where machines may have moved, or vehicles come or gone.
    pub(in crate::process) fn reconsider_parts(&mut self) {
        self.unroute_waiting_pieces();
        let tasks = self.orders.iter().flat_map(|(&number, order)| order.views(number));
        let tasks: Vec<_> = tasks.map(|task| (task.at, task.task.stage)).collect();
        for (task, stage) in tasks {
            match stage {
                Stage::Running(machine) => {
                    let until = self.stations[machine].facts.run.map(|run| run.nominal_end());
                    self.yield_parts(task, self.plant.machines[machine].location, until);
                    self.reconsider_successors(task);
                }
                _ => self.reconsider(task),
            }
        }
    }
}
