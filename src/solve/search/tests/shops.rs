//! Seeded shops in plain numbers, and the states that stand for them. Times are in seconds.

use std::sync::Arc;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::json;

use crate::model::{Plant, Release, Span, Time};
use crate::process::{Order, Start, State, TaskRef};

pub(in crate::solve) const OBJECTIVES: [&str; 4] = ["makespan", "tardiness", "flow-time", "cost"];
const FAMILIES: [&str; 3] = ["red", "green", "blue"];
/// When the plan is made. What a machine has been through began at 0.
pub(in crate::solve) const NOW: i64 = 1;

#[derive(Debug)]
pub(in crate::solve) struct Shop {
    pub objective: &'static str,
    pub machines: Vec<Machine>,
    pub jobs: Vec<Job>,
}

#[derive(Debug)]
pub(in crate::solve) struct Machine {
    /// Working, setup and idle, a second.
    pub rates: [f64; 3],
    pub family: Option<usize>,
    pub setups: [[i64; 3]; 3],
    pub return_time: i64,
    pub past: Past,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::solve) enum Past {
    Ready,
    Unheard,
    Down {
        until: Option<i64>,
    },
    /// The first operation of this job, which takes longer than until now.
    Running(usize),
    /// The same, just now.
    Refused(usize),
}

#[derive(Debug)]
pub(in crate::solve) struct Job {
    pub release: i64,
    pub due: Option<i64>,
    pub deadline: Option<i64>,
    pub priority: f64,
    pub operations: Vec<Operation>,
}

#[derive(Debug)]
pub(in crate::solve) struct Operation {
    pub on: Vec<(usize, i64)>,
    pub after: Vec<usize>,
    pub family: Option<usize>,
    pub return_time: Option<i64>,
}

fn maybe<T>(random: &mut StdRng, chance: f64, make: impl FnOnce(&mut StdRng) -> T) -> Option<T> {
    random.random_bool(chance).then(|| make(random))
}

impl Shop {
    /// Each feature is in about half of the shops.
    pub fn random(seed: u64, machines: usize, jobs: usize, most_operations: usize) -> Shop {
        let random = &mut StdRng::seed_from_u64(seed);
        let [setups, returns, deadlines, flexible, releases] = [(); 5].map(|()| f64::from(random.random_bool(0.5)));
        let horizon = (4 * jobs * most_operations / machines + 5 * most_operations) as i64;
        let machine = |random: &mut StdRng| Machine {
            rates: [9, 5, 4].map(|most| f64::from(random.random_range(0..most))),
            family: maybe(random, 0.5, |random| random.random_range(0..3)),
            setups: [(); 3].map(|()| [(); 3].map(|()| random.random_range(0..6) * setups as i64)),
            return_time: random.random_range(0..4) * returns as i64,
            past: Past::Ready,
        };
        let operation = |random: &mut StdRng, position: usize| {
            let home = random.random_range(0..machines);
            let on: Vec<usize> = (0..machines).filter(|&it| it == home || random.random_bool(0.5 * flexible)).collect();
            Operation {
                on: on.into_iter().map(|machine| (machine, random.random_range(0..10))).collect(),
                after: (0..position).filter(|_| random.random_bool(0.8)).collect(),
                family: maybe(random, 0.8, |random| random.random_range(0..3)),
                return_time: maybe(random, 0.3 * returns, |random| random.random_range(0..6)),
            }
        };
        let job = |random: &mut StdRng| Job {
            release: random.random_range(0..8) * releases as i64,
            due: maybe(random, 0.8, |random| random.random_range(0..horizon)),
            deadline: maybe(random, 0.6 * deadlines, |random| random.random_range(0..2 * horizon)),
            priority: f64::from(random.random_range(1..4)),
            operations: (0..random.random_range(most_operations.div_ceil(2)..=most_operations))
                .map(|position| operation(random, position))
                .collect(),
        };
        Shop {
            objective: OBJECTIVES[seed as usize % 4],
            machines: (0..machines).map(|_| machine(random)).collect(),
            jobs: (0..jobs).map(|_| job(random)).collect(),
        }
    }

    /// Gives the machines a past.
    pub fn live(mut self, seed: u64) -> Shop {
        let random = &mut StdRng::seed_from_u64(seed);
        for (position, machine) in self.machines.iter_mut().enumerate() {
            let can_begin = |job: &Job| {
                job.release == 0 && job.operations[0].on.iter().any(|&(on, time)| on == position && time > NOW)
            };
            let has_work = self.jobs.get(position).is_some_and(can_begin);
            machine.past = match random.random_range(0..8) {
                0 => Past::Unheard,
                1 => Past::Down { until: maybe(random, 0.5, |_| NOW) },
                2 | 3 => Past::Down { until: Some(random.random_range(NOW + 1..9)) },
                4 | 5 if has_work => Past::Running(position),
                6 if has_work => Past::Refused(position),
                _ => Past::Ready,
            };
        }
        self
    }

    fn plant(&self) -> Plant {
        let machines = self.machines.iter().enumerate().map(|(position, machine)| {
            let pairs = (0..3).flat_map(|from| (0..3).map(move |to| (from, to))).filter(|(from, to)| from != to);
            let setups = pairs.map(
                |(from, to)| json!({"from": FAMILIES[from], "to": FAMILIES[to], "time": machine.setups[from][to]}),
            );
            let [working, setup, idle] = machine.rates.map(|rate| rate * 3600.0);
            json!({
                "id": format!("M{position}"),
                "cost": {"working": working, "setup": setup, "idle": idle},
                "family": machine.family.map(|family| FAMILIES[family]),
                "setups": setups.collect::<Vec<_>>(),
                "return_time": machine.return_time,
            })
        });
        let spec = json!({
            "name": "shop",
            "objective": self.objective,
            "alarms": {"silence": 3},
            "machines": machines.collect::<Vec<_>>(),
        });
        Plant::build(serde_json::from_value(spec).unwrap()).unwrap()
    }

    pub fn state(&self) -> State {
        self.state_with(|time| json!(time))
    }

    /// `duration` spells each operation's time as the plant is told it.
    pub fn state_with(&self, duration: impl Fn(i64) -> serde_json::Value) -> State {
        let at = |seconds: i64| Time(0) + Span::from_seconds(seconds);
        let mut state = State::new(Arc::new(self.plant()), at(0));
        for (position, job) in self.jobs.iter().enumerate() {
            state.release(Order::build(state.plant(), &job.release(position, &duration), at(0)).unwrap());
        }
        for (machine, past) in self.machines.iter().map(|machine| machine.past).enumerate() {
            match past {
                Past::Unheard => {}
                Past::Down { until } => state.break_down(machine, until.map(at), None),
                _ => state.make_ready(machine),
            }
        }
        let begin = |state: &mut State, machine, job: usize| {
            state.start(Start { machine, task: TaskRef { order: job as u64 + 1, index: 0 } }).unwrap();
        };
        for (machine, past) in self.machines.iter().map(|machine| machine.past).enumerate() {
            if let Past::Running(job) = past {
                begin(&mut state, machine, job);
            }
        }
        state.advance(at(NOW));
        for (machine, past) in self.machines.iter().map(|machine| machine.past).enumerate() {
            if let Past::Refused(job) = past {
                begin(&mut state, machine, job);
                state.refuse(machine);
            }
        }
        state.recover();
        state
    }
}

impl Job {
    fn release(&self, position: usize, duration: &impl Fn(i64) -> serde_json::Value) -> Release {
        let operations = self.operations.iter().enumerate().map(|(position, operation)| {
            let on = operation.on.iter().map(|&(machine, time)| (format!("M{machine}"), duration(time)));
            json!({
                "id": format!("O{position}"),
                "on": on.collect::<serde_json::Map<_, _>>(),
                "after": operation.after.iter().map(|before| format!("O{before}")).collect::<Vec<_>>(),
                "family": operation.family.map(|family| FAMILIES[family]),
                "return_time": operation.return_time,
            })
        });
        let after = |seconds: i64| format!("{seconds}s");
        let release = json!({
            "order": format!("J{position}"),
            "release_at": after(self.release),
            "due": self.due.map(after),
            "deadline": self.deadline.map(after),
            "priority": self.priority,
            "operations": operations.collect::<Vec<_>>(),
        });
        serde_json::from_value(release).unwrap()
    }
}
