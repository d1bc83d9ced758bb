//! The simulator's own reading of a plant file.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use dispatchd::Plant;
use serde::{Deserialize, Serialize};

use crate::calendar::Calendar;
use crate::failure::{Failure, unknown};
use crate::hours::Hours;
use crate::layout::Layout;
use crate::network::{Network, Speeds};
use crate::time::{Millis, Range};
use crate::vehicle::{Height, Vehicle};

#[derive(Debug)]
pub struct Shop {
    pub plant: Plant,
    /// The start of all its native topics.
    pub prefix: String,
    pub resumes_work: bool,
    /// How often machines repeat `ready` and vehicles their position, in a plant that takes silence for trouble.
    pub heartbeat: Option<i64>,
    overrun_grace: Option<i64>,
    pub machines: Vec<Machine>,
    pub products: BTreeMap<String, Arc<Routing>>,
    /// It has no edges in a plant without one.
    pub network: Network,
    pub layout: Layout,
    pub vehicles: Vec<Vehicle>,
    pub heights: Vec<Height>,
    /// How much there is of each.
    pub resources: BTreeMap<String, f64>,
    pub has_swaps: bool,
    calendars: Vec<Arc<Calendar>>,
    positions: HashMap<String, usize>,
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
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum OverBreaks {
    Pause,
    Fit,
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

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Operation {
    pub id: String,
    pub on: BTreeMap<String, Range>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub after: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub family: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub return_time: Option<Millis>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub after_start: Vec<String>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub needs: BTreeMap<String, f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub over_breaks: Option<OverBreaks>,
}

/// That of a delivery is empty.
#[derive(Debug, Default)]
pub struct Routing {
    pub operations: Vec<Operation>,
    /// For each operation, the positions of those that must finish first.
    pub predecessors: Vec<Vec<usize>>,
    /// The same for those that must have started.
    pub leaders: Vec<Vec<usize>>,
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
}

#[derive(Deserialize)]
struct Resource {
    id: String,
    capacity: Option<f64>,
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
    operations: Vec<Operation>,
}

impl Shop {
    pub fn new(plant: Plant) -> Result<Arc<Shop>, Failure> {
        let json = plant.to_json();
        let file: PlantFile = serde_json::from_str(&json).map_err(Failure::bad_input)?;
        let mut products = BTreeMap::new();
        for Product { id, family, mut operations } in file.products {
            for operation in operations.iter_mut().filter(|operation| operation.family.is_none()) {
                operation.family.clone_from(&family);
            }
            products.insert(id, Routing::new(operations).map_err(Failure::BadInput)?);
        }
        Ok(Arc::new(Shop {
            prefix: crate::wire::prefix(file.topic_root.as_deref(), plant.name()),
            plant,
            resumes_work: file.interrupted_work.as_deref() == Some("resume"),
            heartbeat: file.alarms.silence.map(|silence| (silence.0 / 3).max(1)),
            overrun_grace: file.alarms.overrun_grace.map(|grace| grace.0),
            positions: file.machines.iter().enumerate().map(|(index, machine)| (machine.id.clone(), index)).collect(),
            machines: file.machines,
            products,
            network: file.network,
            layout: Layout::read(&json).map_err(Failure::BadInput)?,
            vehicles: file.vehicles,
            heights: file.heights,
            resources: file.resources.into_iter().map(|it| (it.id, it.capacity.unwrap_or(1.0))).collect(),
            has_swaps: file.swaps,
            calendars: file.calendars.into_iter().map(Arc::new).collect(),
        }))
    }

    pub fn parse(text: &str) -> Result<Arc<Shop>, Failure> {
        Shop::new(Plant::parse(text).map_err(Failure::bad_input)?)
    }

    pub fn machine(&self, id: &str) -> Result<usize, String> {
        let known = self.machines.iter().map(|machine| machine.id.as_str());
        self.positions.get(id).copied().ok_or_else(|| unknown("machine", id, known))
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
        let id = self.machines[machine].calendar.as_ref();
        Hours::new(self.calendars.iter().find(|calendar| Some(&calendar.id) == id).cloned(), origin)
    }

    /// For each location, when deliveries can be dropped there, if not always.
    pub fn delivery_windows(&self, origin: i64) -> Vec<Option<Hours>> {
        let hours =
            |id: &String| Hours::new(self.calendars.iter().find(|calendar| calendar.id == *id).cloned(), origin);
        self.layout.locations.iter().map(|location| location.calendar.as_ref().map(hours)).collect()
    }

    /// The daemon reads calendars by its own clock, and they cannot be shrunk.
    pub fn check_speed(&self, speed: f64) -> Result<(), Failure> {
        if let Some(location) = self.layout.locations.iter().find(|it| it.calendar.is_some() && speed != 1.0) {
            return Err(Failure::BadInput(format!(
                "`{}` has a calendar, which keeps to the wall clock and cannot run at --speed {speed}; use virtual time or --speed 1",
                location.id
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

    pub fn upper_bound(&self, operation: &Operation) -> i64 {
        operation.on.get(&self.id).map_or(0, |range| (range.high as f64 / self.speed()).ceil() as i64)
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

impl Routing {
    pub fn new(operations: Vec<Operation>) -> Result<Arc<Routing>, String> {
        let position = |id: &String| {
            let found = operations.iter().position(|operation| operation.id == *id);
            found.ok_or_else(|| format!("it waits for the unknown operation `{id}`"))
        };
        let predecessors = operations.iter().enumerate().map(|(index, operation)| match &operation.after {
            Some(ids) => ids.iter().map(position).collect(),
            None => Ok(index.checked_sub(1).filter(|_| operation.after_start.is_empty()).into_iter().collect()),
        });
        let leaders = operations.iter().map(|operation| operation.after_start.iter().map(position).collect());
        let (predecessors, leaders) = (predecessors.collect::<Result<_, _>>()?, leaders.collect::<Result<_, _>>()?);
        let routing = Routing { predecessors, leaders, operations };
        if routing.operations.is_empty() || routing.has_cycle() {
            return Err("its operations are missing or wait for each other in a cycle".into());
        }
        Ok(Arc::new(routing))
    }

    fn has_cycle(&self) -> bool {
        let mut reached = vec![false; self.operations.len()];
        loop {
            let mut grew = false;
            for index in 0..reached.len() {
                if !reached[index] && self.awaited(index).all(|earlier| reached[earlier]) {
                    (reached[index], grew) = (true, true);
                }
            }
            if !grew {
                return reached.contains(&false);
            }
        }
    }

    /// A step's predecessors and leaders.
    pub fn awaited(&self, step: usize) -> impl Iterator<Item = usize> {
        self.predecessors[step].iter().chain(&self.leaders[step]).copied()
    }

    /// Whether each operation waits for the end of the one before it, and for no other.
    pub fn is_chain(&self) -> bool {
        (0..self.operations.len())
            .all(|step| self.leaders[step].is_empty() && self.awaited(step).eq(step.checked_sub(1)))
    }

    pub fn successors(&self, step: usize) -> impl Iterator<Item = usize> {
        (0..self.operations.len()).filter(move |&next| self.predecessors[next].contains(&step))
    }

    pub fn position(&self, id: &str) -> Option<usize> {
        self.operations.iter().position(|operation| operation.id == id)
    }

    /// The expected work of one piece, each operation on its fastest machine.
    pub fn work_content(&self) -> f64 {
        let fastest = |operation: &Operation| operation.on.values().map(|range| range.at(0.5)).reduce(f64::min);
        self.operations.iter().filter_map(fastest).sum()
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
    fn a_cycle_is_refused() {
        let operations = r#"[{"id": "a", "on": {}, "after": ["b"]}, {"id": "b", "on": {}}]"#;
        assert!(Routing::new(serde_json::from_str(operations).unwrap()).unwrap_err().contains("cycle"));
    }
}
