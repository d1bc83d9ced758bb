//! The simulator's own reading of a plant file.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use dispatchd::Plant;
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::calendar::Calendar;
use crate::failure::{Failure, unknown};
use crate::hours::Hours;
use crate::layout::Layout;
use crate::network::{Network, Speeds};
use crate::people::Resource;
use crate::routing::LotSize;
pub use crate::routing::{Operation, OverBreaks, Routing};
use crate::time::{Millis, Range};
use crate::vehicle::{Height, Vehicle};

#[derive(Debug)]
pub struct Shop {
    pub plant: Plant,
    /// The start of all its native topics.
    pub prefix: String,
    pub resumes_work: bool,
    pub makes_up_scrap: bool,
    /// How often machines repeat `ready` and vehicles their position, in a plant that takes silence for trouble.
    pub heartbeat: Option<i64>,
    overrun_grace: Option<i64>,
    pub machines: Vec<Machine>,
    pub products: BTreeMap<String, Arc<Routing>>,
    /// Of the products that state one.
    lot_sizes: HashMap<String, LotSize>,
    /// It has no edges in a plant without one.
    pub network: Network,
    pub layout: Layout,
    pub vehicles: Vec<Vehicle>,
    pub heights: Vec<Height>,
    /// In the order of their ids.
    pub resources: Vec<Resource>,
    pub has_swaps: bool,
    calendars: Vec<Arc<Calendar>>,
    /// What `on` can name: each machine by its position, and then the work centres.
    queues: HashMap<String, usize>,
    /// The machines of each of those.
    members: Vec<Vec<usize>>,
}

#[derive(Debug, Deserialize)]
pub struct Machine {
    pub id: String,
    pub location: Option<String>,
    #[serde(default)]
    pub cost: CostRates,
    pub family: Option<String>,
    #[serde(default)]
    setups: Vec<Setup>,
    #[serde(default)]
    return_time: Millis,
    pub network: Option<Speeds>,
    pub calendar: Option<String>,
    over_breaks: Option<OverBreaks>,
    speed: Option<f64>,
    #[serde(default)]
    pub blocking: bool,
    work_centre: Option<String>,
    /// In pieces.
    pub batch: Option<usize>,
    sparkplug: Option<IgnoredAny>,
    topics: Option<IgnoredAny>,
}

/// Money an hour.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct CostRates {
    pub working: f64,
    pub setup: f64,
    pub idle: f64,
}

#[derive(Debug, Deserialize)]
struct Setup {
    from: Option<String>,
    to: Option<String>,
    time: Millis,
}

#[derive(Deserialize)]
struct PlantFile {
    topic_root: Option<String>,
    interrupted_work: Option<String>,
    #[serde(default)]
    alarms: Alarms,
    machines: Vec<Machine>,
    #[serde(default)]
    products: Vec<Product>,
    #[serde(default)]
    network: Network,
    #[serde(default)]
    vehicles: Vec<Vehicle>,
    #[serde(default)]
    heights: Vec<Height>,
    #[serde(default)]
    calendars: Vec<Calendar>,
    #[serde(default)]
    resources: Vec<Resource>,
    #[serde(default)]
    swaps: bool,
    #[serde(default)]
    make_up_scrap: bool,
}

#[derive(Default, Deserialize)]
struct Alarms {
    silence: Option<Millis>,
    overrun_grace: Option<Millis>,
}

#[derive(Deserialize)]
struct Product {
    id: String,
    family: Option<String>,
    lot: Option<LotSize>,
    operations: Vec<Operation>,
}

fn queues(machines: &[Machine]) -> (HashMap<String, usize>, Vec<Vec<usize>>) {
    let mut queues: HashMap<_, _> = machines.iter().enumerate().map(|(index, it)| (it.id.clone(), index)).collect();
    let mut members: Vec<_> = (0..machines.len()).map(|machine| vec![machine]).collect();
    for (machine, centre) in
        machines.iter().enumerate().filter_map(|(index, it)| Some((index, it.work_centre.clone()?)))
    {
        let queue = *queues.entry(centre).or_insert(members.len());
        members.resize(members.len().max(queue + 1), Vec::new());
        members[queue].push(machine);
    }
    (queues, members)
}

impl Shop {
    pub fn new(plant: Plant) -> Result<Arc<Shop>, Failure> {
        let json = plant.to_json();
        let mut file: PlantFile = serde_json::from_str(&json).map_err(Failure::bad_input)?;
        let (mut products, mut lot_sizes) = (BTreeMap::new(), HashMap::new());
        for Product { id, family, lot, mut operations } in file.products {
            for operation in operations.iter_mut().filter(|operation| operation.family.is_none()) {
                operation.family.clone_from(&family);
            }
            lot_sizes.extend(lot.map(|size| (id.clone(), size)));
            products.insert(id, Routing::new(operations).map_err(Failure::BadInput)?);
        }
        file.resources.sort_by(|one, other| one.id.cmp(&other.id));
        let (queues, members) = queues(&file.machines);
        Ok(Arc::new(Shop {
            prefix: crate::wire::prefix(file.topic_root.as_deref(), plant.name()),
            plant,
            resumes_work: file.interrupted_work.as_deref() == Some("resume"),
            heartbeat: file.alarms.silence.map(|silence| (silence.0 / 3).max(1)),
            overrun_grace: file.alarms.overrun_grace.map(|grace| grace.0),
            makes_up_scrap: file.make_up_scrap,
            queues,
            members,
            lot_sizes,
            machines: file.machines,
            products,
            network: file.network,
            layout: Layout::read(&json).map_err(Failure::BadInput)?,
            vehicles: file.vehicles,
            heights: file.heights,
            resources: file.resources,
            has_swaps: file.swaps,
            calendars: file.calendars.into_iter().map(Arc::new).collect(),
        }))
    }

    pub fn parse(text: &str) -> Result<Arc<Shop>, Failure> {
        Shop::new(Plant::parse(text).map_err(Failure::bad_input)?)
    }

    pub fn machine(&self, id: &str) -> Result<usize, String> {
        let known = self.machines.iter().map(|machine| machine.id.as_str());
        self.queues.get(id).copied().filter(|&it| it < self.machines.len()).ok_or_else(|| unknown("machine", id, known))
    }

    /// The number of a machine or work centre.
    pub fn queue(&self, id: &str) -> Result<usize, String> {
        self.queues.get(id).copied().ok_or_else(|| unknown("machine", id, self.queues.keys().map(String::as_str)))
    }

    pub fn queue_count(&self) -> usize {
        self.members.len()
    }

    /// Its own, and that of its work centre.
    pub fn queues_of(&self, machine: usize) -> impl Iterator<Item = usize> + use<> {
        let centre = self.machines[machine].work_centre.as_ref().and_then(|id| self.queues.get(id).copied());
        [machine].into_iter().chain(centre)
    }

    /// The machines that can do an operation, each once.
    pub fn able(&self, operation: &Operation) -> impl Iterator<Item = usize> {
        operation.on.keys().filter_map(|id| self.queues.get(id)).flat_map(move |&queue| {
            let is_named_itself = move |it: usize| it != queue && operation.on.contains_key(&self.machines[it].id);
            self.members[queue].iter().copied().filter(move |&machine| !is_named_itself(machine))
        })
    }

    pub fn lot_size(&self, product: Option<&str>) -> LotSize {
        product.and_then(|id| self.lot_sizes.get(id)).copied().unwrap_or(LotSize::Pieces(1))
    }

    pub fn product(&self, id: &str) -> Result<Arc<Routing>, String> {
        let known = self.products.keys().map(String::as_str);
        self.products.get(id).cloned().ok_or_else(|| unknown("product", id, known))
    }

    /// How long work may run past this upper bound before it is overdue.
    pub fn grace_after(&self, upper_bound: i64) -> i64 {
        self.overrun_grace.unwrap_or((upper_bound / 4).max(2000))
    }

    /// In a run that starts at the Unix time `origin`.
    pub fn hours(&self, machine: usize, origin: i64) -> Hours {
        self.hours_of(self.machines[machine].calendar.as_ref(), origin)
    }

    pub fn hours_of(&self, calendar: Option<&String>, origin: i64) -> Hours {
        Hours::new(self.calendars.iter().find(|it| Some(&it.id) == calendar).cloned(), origin)
    }

    /// For each location, when deliveries can be dropped there, if not always.
    pub fn delivery_windows(&self, origin: i64) -> Vec<Option<Hours>> {
        let hours = |id: &String| self.hours_of(Some(id), origin);
        self.layout.locations.iter().map(|location| location.calendar.as_ref().map(hours)).collect()
    }

    /// The daemon reads calendars by its own clock, and they cannot be shrunk.
    pub fn check_speed(&self, speed: f64) -> Result<(), Failure> {
        let locations = self.layout.locations.iter().map(|it| (&it.id, &it.calendar));
        let mut others = locations.chain(self.resources.iter().map(|it| (&it.id, &it.calendar)));
        if let Some((id, _)) = others.find(|(_, calendar)| calendar.is_some() && speed != 1.0) {
            return Err(Failure::BadInput(format!(
                "`{id}` has a calendar, which keeps to the wall clock and cannot run at --speed {speed}; use virtual time or --speed 1"
            )));
        }
        match self.machines.iter().find(|machine| machine.calendar.is_some() && speed != 1.0) {
            Some(Machine { id, .. }) => Err(Failure::BadInput(format!(
                "`{id}` has a calendar, which keeps to the wall clock and cannot run at --speed {speed}; use virtual time or --speed 1, or give its breaks as the scenario's [[windows]]"
            ))),
            None => Ok(()),
        }
    }

    /// Whether the daemon reads durations from its plant file that no order can restate.
    pub fn has_machine_times(&self) -> bool {
        self.heartbeat.is_some()
            || !self.vehicles.is_empty()
            || !self.network.edges.is_empty()
            || self.machines.iter().any(|machine| !machine.setups.is_empty() || machine.return_time.0 > 0)
    }
}

impl Machine {
    /// Sets the machine, which holds the family `current`, up for an operation, and says how long that takes.
    pub fn change_over(&self, current: &mut Option<String>, operation: &Operation) -> i64 {
        let Some(to) = operation.family.as_deref().filter(|&to| current.as_deref() != Some(to)) else { return 0 };
        let Some(from) = current.replace(to.to_owned()) else { return 0 };
        let from = Some(from.as_str());
        let listed = |sides| self.setups.iter().find(|setup| (setup.from.as_deref(), setup.to.as_deref()) == sides);
        let most_specific_first = [(from, Some(to)), (None, Some(to)), (from, None), (None, None)];
        most_specific_first.into_iter().find_map(listed).map_or(0, |setup| setup.time.0)
    }

    pub fn longest_setup(&self) -> i64 {
        self.setups.iter().map(|setup| setup.time.0).max().unwrap_or(0)
    }

    /// Whether this is its id or that of its work centre.
    pub fn answers_to(&self, id: &str) -> bool {
        self.id == id || self.work_centre.as_deref() == Some(id)
    }

    pub fn speaks_dialect(&self) -> bool {
        self.sparkplug.is_some() || self.topics.is_some()
    }

    /// None if the operation does not list it.
    pub fn listed_time(&self, operation: &Operation) -> Option<Range> {
        operation.on.get(&self.id).or_else(|| operation.on.get(self.work_centre.as_ref()?)).copied()
    }

    /// Where the floor takes an operation that does not list it, it is as slow as the slowest that is listed.
    pub fn time(&self, operation: &Operation) -> Range {
        let slowest = || operation.on.values().copied().max_by_key(|range| range.high);
        self.listed_time(operation).or_else(slowest).unwrap_or(Range { low: 0, high: 0 })
    }

    pub fn upper_bound(&self, operation: &Operation, pieces: usize) -> i64 {
        let once = (self.time(operation).high as f64 / self.speed()).ceil() as i64;
        once.saturating_mul(operation.repeats(pieces) as i64)
    }

    /// The same with the longest setup.
    pub fn longest_run(&self, operation: &Operation, pieces: usize) -> i64 {
        self.upper_bound(operation, pieces).saturating_add(self.longest_setup() + operation.setup_time())
    }

    pub fn speed(&self) -> f64 {
        self.speed.unwrap_or(1.0)
    }

    pub fn pauses(&self, operation: &Operation) -> bool {
        operation.over_breaks.or(self.over_breaks) != Some(OverBreaks::Fit)
    }

    pub fn return_time_after(&self, operation: &Operation) -> i64 {
        operation.return_time.unwrap_or(self.return_time).0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_most_specific_setup_applies() {
        let shop = Shop::parse(
            r#"name = "p"
            [[machines]]
            id = "m"
            setups = [{ time = 1 }, { from = "a", time = 2 }, { to = "b", time = 3 }, { from = "c", to = "b", time = 4 }]"#,
        )
        .unwrap();
        let mut current = None;
        let families = [Some("a"), Some("b"), None, Some("b"), Some("a"), Some("c"), Some("b")];
        let seconds = families.map(|family| {
            let operation = Operation { family: family.map(String::from), ..Operation::default() };
            shop.machines[0].change_over(&mut current, &operation) / 1000
        });
        assert_eq!(seconds, [0, 3, 0, 0, 1, 2, 4]);
    }

    #[test]
    fn a_machine_that_is_named_beside_its_centre_takes_its_own_time() {
        let plant = "name = 'p'\nmachines = [{id = 'a', work_centre = 'c'}, {id = 'b', work_centre = 'c'}, {id = 'x'}]";
        let shop = Shop::parse(plant).unwrap();
        let operation = serde_json::from_str(r#"{"id": "1", "on": {"b": 1, "c": 2}}"#).unwrap();
        let times = shop.able(&operation).map(|machine| (machine, shop.machines[machine].upper_bound(&operation, 10)));
        assert_eq!(Vec::from_iter(times), [(1, 10_000), (0, 20_000)]);
    }
}
