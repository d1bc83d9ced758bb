//! Tiny seeded projects in plain numbers, with a brute force of their own. Times are in seconds.

use std::sync::Arc;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::{Map, Value, json};

use crate::model::{Plant, Time};
use crate::process::{Order, Outcome, Start, State, TaskRef};

const OBJECTIVES: [&str; 3] = ["makespan", "flow-time", "tardiness"];

#[derive(Debug)]
pub(super) struct Case {
    objective: &'static str,
    capacities: Vec<i64>,
    orders: Vec<Terms>,
    /// Those of an order stand together.
    operations: Vec<Operation>,
    /// Whether the first operation has started.
    is_running: bool,
}

#[derive(Debug)]
struct Terms {
    release: i64,
    due: i64,
    deadline: Option<i64>,
    priority: i64,
}

#[derive(Debug)]
struct Operation {
    order: usize,
    on: Vec<(usize, i64)>,
    after: Vec<usize>,
    needs: Vec<i64>,
}

/// Its machine, its start and its end.
type Placed = Option<(usize, i64, i64)>;

impl Case {
    pub fn random(seed: u64, size: usize, has_alternatives: bool) -> Case {
        let random = &mut StdRng::seed_from_u64(seed);
        // Large capacities do not fit into one word together.
        let scale = if random.random_bool(0.3) { 10_000_000 } else { 1 };
        let capacities: Vec<i64> = (0..3).map(|_| random.random_range(2 * scale..6 * scale)).collect();
        let (machines, orders) = (random.random_range(2..=size), random.random_range(1..=3));
        let terms = |order: usize| Terms {
            release: if order == 0 { 0 } else { random.random_range(0..5) },
            due: random.random_range(3..15),
            deadline: random.random_bool(0.2).then(|| random.random_range(8..25)),
            priority: random.random_range(1..4),
        };
        let terms = (0..orders).map(terms).collect();
        let order_of = |operation: usize| operation * orders / size;
        let operation = |number: usize| {
            let home = random.random_range(0..machines);
            let other = (has_alternatives && random.random_bool(0.5)).then_some((home + 1) % machines);
            let after =
                (0..number).filter(|&it| order_of(it) == order_of(number) && random.random_bool(0.25)).collect();
            if number > 0 && random.random_bool(0.1) {
                return Operation { order: order_of(number), on: vec![(size + number, 0)], after, needs: vec![0; 3] };
            }
            let on = [home].into_iter().chain(other).map(|machine| (machine, random.random_range(1..7))).collect();
            let mut needs: Vec<i64> = capacities.iter().map(|&most| random.random_range(-most..=most).max(0)).collect();
            needs[0] = needs[0].max(1);
            Operation { order: order_of(number), on, after, needs }
        };
        let operations = (0..size).map(operation).collect();
        let (objective, is_running) = (OBJECTIVES[seed as usize % 3], random.random_bool(0.3));
        Case { objective, capacities, orders: terms, operations, is_running }
    }

    pub fn state(&self) -> State {
        let mut plant = format!("name = 'p'\nobjective = '{}'\n", self.objective);
        plant.extend((0..2 * self.operations.len()).map(|it| format!("[[machines]]\nid = 'M{it}'\n")));
        for (number, capacity) in self.capacities.iter().enumerate() {
            plant += &format!("[[resources]]\nid = 'R{number}'\ncapacity = {capacity}\n");
        }
        let releases = self.orders.iter().enumerate().map(|(order, terms)| {
            let own = self.operations.iter().enumerate().filter(|(_, it)| it.order == order);
            let operations = own.map(|(number, it)| {
                let on: Map<_, _> = it.on.iter().map(|(machine, time)| (format!("M{machine}"), json!(time))).collect();
                let needs: Map<_, _> = it.needs.iter().zip(0..).map(|(it, of)| (format!("R{of}"), json!(it))).collect();
                let after: Vec<_> = it.after.iter().map(|before| format!("O{before}")).collect();
                json!({"id": format!("O{number}"), "on": on, "after": after, "needs": needs})
            });
            let after = |seconds: i64| format!("{seconds}s");
            json!({"order": format!("J{order}"), "release_at": after(terms.release), "due": after(terms.due),
                "deadline": terms.deadline.map(after), "priority": terms.priority,
                "operations": operations.collect::<Vec<_>>()})
        });
        let mut state = state_of(&plant, releases);
        if self.is_running {
            state.start(Start { machine: self.operations[0].on[0].0, task: TaskRef { order: 1, index: 0 } }).unwrap();
        }
        state
    }

    /// Tries every order of the operations with every choice of machines, each at the first second that has room.
    pub fn optimum(&self) -> Outcome {
        let mut placed = vec![None; self.operations.len()];
        let (machine, time) = self.operations[0].on[0];
        placed[0] = self.is_running.then_some((machine, 0, time));
        let (late, objective) = self.best_from(&mut placed);
        Outcome { past_deadlines: late as f64, objective: objective as f64 }
    }

    fn best_from(&self, placed: &mut [Placed]) -> (i64, i64) {
        let mut best = None;
        for (number, operation) in self.operations.iter().enumerate() {
            let release = self.orders[operation.order].release;
            let ready = operation.after.iter().try_fold(release, |ready, &before| Some(ready.max(placed[before]?.2)));
            let Some(ready) = ready.filter(|_| placed[number].is_none()) else { continue };
            for &(machine, time) in &operation.on {
                let fits = |start: &i64| (*start..start + time).all(|it| self.has_room(placed, operation, machine, it));
                placed[number] = (ready..).find(fits).map(|start| (machine, start, start + time));
                best = best.into_iter().chain([self.best_from(placed)]).min();
                placed[number] = None;
            }
        }
        best.unwrap_or_else(|| self.worth(placed))
    }

    fn has_room(&self, placed: &[Placed], operation: &Operation, machine: usize, second: i64) -> bool {
        let running = || {
            let all = placed.iter().zip(&self.operations).filter_map(|(placed, it)| Some(((*placed)?, it)));
            all.filter(|((_, start, end), _)| (start..end).contains(&&second))
        };
        let used = |resource: usize| running().map(|(_, it)| it.needs[resource]).sum::<i64>();
        running().all(|(other, _)| other.0 != machine)
            && self.capacities.iter().enumerate().all(|(it, &capacity)| used(it) + operation.needs[it] <= capacity)
    }

    fn worth(&self, placed: &[Placed]) -> (i64, i64) {
        self.orders.iter().enumerate().fold((0, 0), |(late, objective), (order, terms)| {
            let own = placed.iter().zip(&self.operations).filter(|(_, it)| it.order == order);
            let end = own.map(|(placed, _)| placed.unwrap().2).max().unwrap();
            let objective = match self.objective {
                "makespan" => objective.max(end),
                "flow-time" => objective + terms.priority * (end - terms.release),
                _ => objective + terms.priority * (end - terms.due).max(0),
            };
            (late + terms.deadline.map_or(0, |deadline| (end - deadline).max(0)), objective)
        })
    }
}

pub(super) fn state_of(plant: &str, releases: impl IntoIterator<Item = Value>) -> State {
    let mut state = State::new(Arc::new(Plant::parse(plant).unwrap()), Time(0));
    state.make_all_ready();
    for release in releases {
        state.release(Order::build(state.plant(), &serde_json::from_value(release).unwrap(), Time(0)).unwrap());
    }
    state
}
