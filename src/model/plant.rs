//! A checked plant.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use jiff::tz::TimeZone;

use super::limits;
use super::{
    Fault, Hours, Layout, LocationIx, LotSize, Machine, MachineIx, Name, Network, PlantSpec, Resource, Roads, Role,
    Routing, Span, Step, Vehicle, VehicleIx, check_name, time_for, unknown, zone_named,
};

#[derive(Clone, Debug)]
pub(crate) struct Product {
    pub routing: Arc<Routing>,
    pub lot: LotSize,
    pub family: Option<Name>,
    pub description: Option<Name>,
}

/// A plant description that has passed every check.
#[derive(Clone, Debug)]
pub struct Plant {
    pub(crate) spec: PlantSpec,
    pub(crate) machines: Vec<Machine>,
    pub(crate) products: BTreeMap<Name, Product>,
    pub(crate) network: Option<Network>,
    pub(crate) layout: Arc<Layout>,
    pub(crate) vehicles: Vec<Vehicle>,
    pub(crate) resources: Vec<Resource>,
    pub(crate) roles: Vec<Role>,
    pub(crate) work_centres: BTreeMap<Name, Vec<MachineIx>>,
    /// Those that most machines have, unless most work around the clock.
    pub(crate) usual_hours: Option<super::Hours>,
    /// Of dates that state none.
    pub(crate) zone: Option<TimeZone>,
    pub(crate) manual_machines: Vec<MachineIx>,
    pub(crate) has_blocking: bool,
    pub(crate) has_decks: bool,
    pub(crate) entry: Option<LocationIx>,
    /// What the whole plant costs an hour while it stands idle.
    pub(crate) idle_rate: f64,
    /// What an average machine costs an hour while it works.
    pub(crate) mean_working_rate: f64,
    positions: BTreeMap<Name, MachineIx>,
    vehicle_positions: BTreeMap<Name, VehicleIx>,
}

impl Plant {
    /// The plant's name.
    pub fn name(&self) -> &str {
        &self.spec.name
    }

    /// The description as JSON, with the keys of the plant file. Keys at their defaults may be left out.
    pub fn to_json(&self) -> String {
        serde_json::to_string(&self.spec).unwrap_or_default()
    }

    /// The zone that people read its times in. Where the plant does not say, it is this computer's.
    pub(crate) fn clock_zone(&self) -> TimeZone {
        let of_calendar = || zone_named(&self.spec.calendars.first()?.zone).ok();
        self.zone.clone().or_else(of_calendar).unwrap_or_else(TimeZone::system)
    }

    pub(crate) fn build(mut spec: PlantSpec) -> Result<Plant, Fault> {
        check_name("plant name", &spec.name).map_err(|cause| Fault::at("name", cause))?;
        spec.criterion.check().map_err(|fault| fault.inside("criterion"))?;
        if spec.alarms.silence.is_some_and(|silence| silence.0 == 0) {
            return Err(Fault::at("silence", "no machine can be silent for less than no time").inside("alarms"));
        }
        if !(0.0..1.0).contains(&spec.planner.least_gain) {
            let cause = "the least gain is a share from 0 to below 1, as in 0.02 for 2%";
            return Err(Fault::at("least_gain", cause).inside("planner"));
        }
        if !(1..=limits::PLANS_IN_SET).contains(&spec.planner.plans) {
            let cause = format!("the set has 1 to {} plans, and 1 turns selection off", limits::PLANS_IN_SET);
            return Err(Fault::at("plans", cause).inside("planner"));
        }
        if spec.planner.horizon == 0 {
            let cause = "the horizon is at least one operation; `--no-planner` turns the planner off";
            return Err(Fault::at("horizon", cause).inside("planner"));
        }
        if spec.machines.is_empty() && spec.vehicles.is_empty() {
            let cause = "the plant has no machines or vehicles; add a `[[machines]]` table with an `id`";
            return Err(Fault::at("machines", cause));
        }
        let zone = settle_zones(&mut spec)?;
        let calendars = build_calendars(&spec)?;
        apply_calendar(&mut spec, &calendars)?;
        let layout = Arc::new(Layout::build(&spec)?.with_hours(&spec, &calendars)?);
        super::decks::check_heights(&spec)?;
        let mut machines = Vec::new();
        let mut positions = BTreeMap::new();
        for (index, machine) in spec.machines.iter().enumerate() {
            let place = |fault: Fault| fault.inside(index).inside("machines");
            machines.push(Machine::build(machine, &layout, &calendars).map_err(place)?);
            if positions.insert(machine.id.clone(), index).is_some() {
                return Err(place(Fault::at("id", format!("machine `{}` is listed twice", machine.id))));
            }
        }
        for (index, pair) in spec.machines.windows(2).enumerate() {
            if pair[0].work_centre.is_some()
                && pair[0] == (super::MachineSpec { id: pair[0].id.clone(), ..pair[1].clone() })
            {
                machines[index + 1].first_twin = Some(*machines[index].first_twin.get_or_insert(index));
            }
        }
        let work_centres = build_work_centres(&spec, &positions)?;
        for (index, machine) in
            spec.machines.iter().enumerate().filter(|_| spec.machines.len() > limits::MACHINES_ASKED_ALWAYS)
        {
            let first = machine.work_centre.as_ref().and_then(|id| work_centres.get(id)?.first().copied());
            machines[index].neighbourhood = first.or(Some(index));
        }
        let mut plant = Plant {
            idle_rate: machines.iter().map(|machine| machine.cost.idle).sum(),
            mean_working_rate: machines.iter().map(|machine| machine.cost.working).sum::<f64>()
                / machines.len().max(1) as f64,
            entry: spec.entry.as_deref().map(|id| layout.location_at("entry", id)).transpose()?,
            resources: Resource::build_all(&spec.resources, &calendars)?,
            roles: Role::build_all(&spec.resources),
            work_centres,
            usual_hours: usual_calendar(&spec).and_then(|id| calendars.get(id).cloned()),
            zone,
            manual_machines: (0..machines.len()).filter(|&machine| machines[machine].is_manual).collect(),
            has_blocking: machines.iter().any(|machine| machine.is_blocking),
            has_decks: spec.vehicles.iter().any(|vehicle| !vehicle.decks.is_empty()),
            layout,
            vehicles: Vec::new(),
            vehicle_positions: BTreeMap::new(),
            spec,
            machines,
            products: BTreeMap::new(),
            network: None,
            positions,
        };
        plant.add_vehicles()?;
        plant.products = plant.build_products()?;
        plant.network = plant.build_network()?;
        super::buses::check(&plant)?;
        Ok(plant)
    }

    fn add_vehicles(&mut self) -> Result<(), Fault> {
        for (index, vehicle) in self.spec.vehicles.iter().enumerate() {
            let place = |fault: Fault| fault.inside(index).inside("vehicles");
            self.vehicles.push(Vehicle::build(vehicle, &self.layout, &self.spec.heights).map_err(place)?);
            if self.vehicle_positions.insert(vehicle.id.clone(), index).is_some() {
                return Err(place(Fault::at("id", format!("vehicle `{}` is listed twice", vehicle.id))));
            }
        }
        if self.has_vehicles() && self.spec.network.is_some() {
            return Err(Fault::at("network", "a plant has a network or vehicles, not both"));
        }
        let is_placed = |machine: &Machine| machine.location.is_some();
        match self.machines.iter().position(|machine| !is_placed(machine)) {
            Some(index) if self.has_vehicles() && self.machines.iter().any(is_placed) => {
                let cause =
                    format!("`{}` needs a `location`, as vehicles serve other machines", self.machines[index].id);
                Err(Fault::at("id", cause).inside(index).inside("machines"))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn has_vehicles(&self) -> bool {
        !self.vehicles.is_empty()
    }

    /// Whether vehicles carry work between the machines.
    pub(crate) fn moves_pieces(&self) -> bool {
        self.has_vehicles() && self.machines.first().is_some_and(|machine| machine.location.is_some())
    }

    pub(crate) fn vehicle_named(&self, id: &str) -> Result<VehicleIx, String> {
        let known = || self.vehicles.iter().map(|vehicle| &*vehicle.id);
        self.vehicle_positions.get(id).copied().ok_or_else(|| unknown("vehicle", id, known()))
    }

    pub(crate) fn height_named(&self, id: &str) -> Result<super::HeightIx, String> {
        let ids = || self.spec.heights.iter().map(|height| &*height.id);
        ids().position(|known| known == id).map(|position| position + 1).ok_or_else(|| unknown("height", id, ids()))
    }

    pub(crate) fn have_same_calendar(&self, one: MachineIx, other: MachineIx) -> bool {
        self.spec.machines[one].calendar == self.spec.machines[other].calendar
    }

    /// Whether a part could make this move as one of a swap. Shifts that never meet, or tools that do not go round,
    /// could put a swap off for ever.
    pub(crate) fn can_swap(&self, from: MachineIx, step: &Step, to: MachineIx) -> bool {
        from != to && step.needs.is_empty() && step.posts.is_empty() && self.have_same_calendar(from, to)
    }

    pub(crate) fn has_network(&self) -> bool {
        self.network.is_some()
    }

    /// No setup or travel of the machine takes longer.
    pub(crate) fn longest_setup(&self, machine: MachineIx) -> Span {
        let machine = &self.machines[machine];
        match self.network.as_ref().zip(machine.network.and_then(|speeds| speeds.travel_speed)) {
            Some((network, speed)) => network.edges.iter().map(|edge| time_for(edge.length, speed)).sum(),
            None => machine.longest_setup(),
        }
    }

    fn build_network(&self) -> Result<Option<Network>, Fault> {
        let has_more =
            |it: &super::MachineSpec| it.calendar.is_some() || it.blocking || it.network.and(it.speed).is_some();
        if self.spec.network.is_some() && (!self.resources.is_empty() || self.spec.machines.iter().any(has_more)) {
            return Err(Fault::at(
                "network",
                "a plant with a network has no `calendar`, `blocking`, `speed` or `resources`",
            ));
        }
        if self.spec.objective == super::Objective::IdleTime
            && (self.spec.network.is_some() || self.machines.is_empty())
        {
            return Err(Fault::at("objective", "`idle-time` is for a plant with machines and no network"));
        }
        match (&self.spec.network, self.machines.iter().position(|machine| machine.network.is_some())) {
            (Some(spec), _) => Network::build(self, spec).map(Some).map_err(|fault| fault.inside("network")),
            (None, Some(index)) => {
                let cause = "the plant has no network; add a `[network]` table with `start` and `edges`";
                Err(Fault::at("network", cause).inside(index).inside("machines"))
            }
            (None, None) => Ok(None),
        }
    }

    fn build_products(&self) -> Result<BTreeMap<Name, Product>, Fault> {
        let mut products = BTreeMap::new();
        for (index, product) in self.spec.products.iter().enumerate() {
            let place = |fault: Fault| fault.inside(index).inside("products");
            check_name("product id", &product.id).map_err(|cause| place(Fault::at("id", cause)))?;
            let routing = Routing::build(self, &product.operations, product.family.as_ref())
                .map_err(|fault| place(fault.inside("operations")))?;
            if let Some(dated) = product.operations.iter().position(|it| it.release_at.is_some()) {
                let fault = Fault::at(
                    "release_at",
                    "only an order's own `operations` have dates, as a product is made many times",
                );
                return Err(place(fault.inside(dated).inside("operations")));
            }
            let built = Product {
                routing: Arc::new(routing),
                lot: product.lot.unwrap_or_default(),
                family: product.family.clone(),
                description: product.description.clone(),
            };
            if products.insert(product.id.clone(), built).is_some() {
                return Err(place(Fault::at("id", format!("product `{}` is listed twice", product.id))));
            }
        }
        Ok(products)
    }

    pub(crate) fn description_of(&self, item: Option<&Name>) -> Option<&Name> {
        self.products.get(item?)?.description.as_ref()
    }

    pub(crate) fn machine_named(&self, id: &str) -> Option<MachineIx> {
        self.positions.get(id).copied()
    }

    /// Those of a work centre, or the one with this id.
    pub(crate) fn machines_named(&self, id: &str) -> Option<(&Name, &[MachineIx])> {
        let machine = self.positions.get_key_value(id).map(|(id, machine)| (id, std::slice::from_ref(machine)));
        machine.or_else(|| self.work_centres.get_key_value(id).map(|(id, machines)| (id, &machines[..])))
    }

    pub(crate) fn unknown_machine(&self, id: &str) -> String {
        unknown("machine", id, self.machines.iter().map(|machine| &*machine.id))
    }

    /// What is allowed but probably not meant.
    pub(crate) fn doubts(&self) -> Vec<Fault> {
        let mut doubts = Vec::new();
        let steps = self.products.values().flat_map(|product| &product.routing.steps);
        let families: BTreeSet<&str> = steps.filter_map(|step| step.family.as_deref()).collect();
        // Without products, families arrive with the orders.
        for (index, machine) in self.spec.machines.iter().enumerate().filter(|_| !self.products.is_empty()) {
            for (place, setup) in machine.setups.iter().enumerate() {
                for (key, family) in [("from", &setup.from), ("to", &setup.to)] {
                    if let Some(family) = family.as_deref().filter(|family| !families.contains(family)) {
                        let fault = Fault::at(key, unknown("family", family, families.iter().copied()));
                        doubts.push(fault.inside(place).inside("setups").inside(index).inside("machines"));
                    }
                }
            }
        }
        if let Some(zone) = &self.spec.zone
            && let Some(calendar) = self.spec.calendars.first()
            && self.spec.calendars.iter().all(|it| !it.zone.trim().eq_ignore_ascii_case(zone.trim()))
        {
            let cause = format!("plain dates are read in `{zone}`, but the shifts are in `{}`", calendar.zone);
            doubts.push(Fault::at("zone", cause));
        }
        if self.spec.objective == super::Objective::Cost
            && self.mean_working_rate == 0.0
            && self.idle_rate == 0.0
            && self.vehicles.iter().all(|vehicle| vehicle.cost == 0.0)
        {
            doubts.push(Fault::at("objective", "the objective is cost, but no machine or vehicle has a `cost`"));
        }
        if let Some(start) = self.vehicles.first().map(|vehicle| vehicle.first_location) {
            let roads = Roads::new(self.layout.clone(), |_| false);
            let cut_off =
                |&it: &LocationIx| !roads.connects(start.into(), it.into()) || !roads.connects(it.into(), start.into());
            doubts.extend((0..self.layout.locations.len()).find(cut_off).map(|index| {
                let [start, id] = [start, index].map(|it| &self.layout.locations[it].id);
                let cause = format!("no paths lead from `{start}` to `{id}` and back");
                Fault::at("id", cause).inside(index).inside("locations")
            }));
        }
        doubts
    }
}

fn usual_calendar(spec: &PlantSpec) -> Option<&Name> {
    let mut machines = BTreeMap::<_, usize>::new();
    spec.machines.iter().for_each(|machine| *machines.entry(machine.calendar.as_ref()).or_default() += 1);
    machines.into_iter().max_by_key(|&(_, count)| count)?.0
}

/// Gives the plant's zone to the calendars that have none, and returns the zone of plain dates.
fn settle_zones(spec: &mut PlantSpec) -> Result<Option<TimeZone>, Fault> {
    let stated = spec.zone.as_deref().map(zone_named).transpose().map_err(|cause| Fault::at("zone", cause))?;
    for (index, calendar) in spec.calendars.iter_mut().enumerate().filter(|(_, it)| it.zone.is_empty()) {
        let cause = "the calendar or the plant needs a `zone`, such as `Europe/Berlin`";
        calendar.zone = spec.zone.clone().ok_or_else(|| Fault::at("id", cause).inside(index).inside("calendars"))?;
    }
    let zones = Vec::from_iter(spec.calendars.iter().filter_map(|calendar| zone_named(&calendar.zone).ok()));
    Ok(stated.or_else(|| zones.first().filter(|&first| zones.iter().all(|zone| zone == first)).cloned()))
}

/// Gives the plant's calendar to the machines that have none.
fn apply_calendar(spec: &mut PlantSpec, calendars: &BTreeMap<Name, Hours>) -> Result<(), Fault> {
    let Some(id) = &spec.calendar else { return Ok(()) };
    if !calendars.contains_key(id) {
        return Err(Fault::at("calendar", unknown("calendar", id, calendars.keys().map(|it| &**it))));
    }
    spec.machines.iter_mut().for_each(|machine| _ = machine.calendar.get_or_insert_with(|| id.clone()));
    Ok(())
}

fn build_calendars(spec: &PlantSpec) -> Result<BTreeMap<Name, Hours>, Fault> {
    let mut calendars = BTreeMap::new();
    for (index, calendar) in spec.calendars.iter().enumerate() {
        let place = |fault: Fault| fault.inside(index).inside("calendars");
        if calendars.insert(calendar.id.clone(), calendar.build().map_err(place)?).is_some() {
            return Err(place(Fault::at("id", format!("calendar `{}` is listed twice", calendar.id))));
        }
    }
    Ok(calendars)
}

fn build_work_centres(
    spec: &PlantSpec,
    machines: &BTreeMap<Name, MachineIx>,
) -> Result<BTreeMap<Name, Vec<MachineIx>>, Fault> {
    let mut centres = BTreeMap::<Name, Vec<MachineIx>>::new();
    for (index, id) in
        spec.machines.iter().enumerate().filter_map(|(index, it)| Some((index, it.work_centre.as_ref()?)))
    {
        let place = |cause: String| Fault::at("work_centre", cause).inside(index).inside("machines");
        check_name("work centre", id).map_err(place)?;
        centres.entry(id.clone()).or_default().push(index);
        // A machine that is a centre of its own may share its name.
        if machines.get(id).is_some_and(|&machine| centres[id] != [machine]) {
            return Err(place(format!("`{id}` is a machine already; give the work centre another name")));
        }
    }
    Ok(centres)
}
