//! Seeded blocking shops in plain numbers, and their optimum by brute force. Times are in seconds.

use std::sync::Arc;

use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use serde_json::{Map, json};

use crate::model::{Plant, Time};
use crate::process::{Order, State};

const OBJECTIVES: [&str; 3] = ["tardiness", "makespan", "flow-time"];

#[derive(Debug)]
pub(super) struct Works {
    pub objective: &'static str,
    pub swaps: bool,
    pub blocks: Vec<bool>,
    /// Of every machine. Jobs of even and of odd number are two families.
    pub setup: i64,
    pub return_time: i64,
    pub jobs: Vec<Job>,
}

#[derive(Debug)]
pub(super) struct Job {
    pub release: i64,
    pub due: i64,
    pub priority: i64,
    /// For each, its machines and durations.
    pub operations: Vec<Vec<(usize, i64)>>,
}

/// A job, one of its operations, and the duration.
type Run = (usize, usize, i64);

impl Works {
    /// Every job visits every machine once, and all of them block.
    pub fn classic(seed: u64, jobs: usize, machines: usize, swaps: bool) -> Works {
        let random = &mut StdRng::seed_from_u64(seed);
        let job = |_| {
            let mut operations = Vec::from_iter((0..machines).map(|it| vec![(it, random.random_range(1..100))]));
            operations.shuffle(random);
            let (release, work) = (random.random_range(0..100), operations.iter().map(|it| it[0].1).sum::<i64>());
            Job { release, due: release + work, priority: 1, operations }
        };
        let (objective, blocks) = (OBJECTIVES[seed as usize % 3], vec![true; machines]);
        Works { objective, swaps, blocks, setup: 0, return_time: 0, jobs: (0..jobs).map(job).collect() }
    }

    /// Some have alternatives, buffers, setups, return times, and jobs that come back to a machine.
    pub fn mixed(seed: u64, jobs: usize, machines: usize) -> Works {
        let mut works = Works::classic(seed, jobs, machines, seed.is_multiple_of(2));
        let random = &mut StdRng::seed_from_u64(!seed);
        works.blocks[1..].iter_mut().for_each(|blocks| *blocks = random.random_bool(0.8));
        [works.setup, works.return_time] = [20, 10].map(|time| time * i64::from(random.random_bool(0.25)));
        for job in &mut works.jobs {
            job.priority = random.random_range(1..4);
            let ways = &mut job.operations[random.random_range(0..machines)];
            let other = ((ways[0].0 + random.random_range(1..machines)) % machines, random.random_range(0..8) * 10);
            match random.random_range(0..4) {
                0 => ways[0] = other,
                1 => ways.push(other),
                _ => {}
            }
        }
        works
    }

    pub fn state(&self) -> State {
        let setups = [["0", "1"], ["1", "0"]].map(|[from, to]| json!({"from": from, "to": to, "time": self.setup}));
        let machines = self.blocks.iter().enumerate().map(|(number, blocks)| {
            json!({"id": format!("M{number}"), "blocking": blocks, "setups": setups, "return_time": self.return_time})
        });
        let machines = Vec::from_iter(machines);
        let spec = json!({"name": "works", "objective": self.objective, "swaps": self.swaps, "machines": machines});
        let mut state = State::new(Arc::new(Plant::build(serde_json::from_value(spec).unwrap()).unwrap()), Time(0));
        state.make_all_ready();
        for (number, job) in self.jobs.iter().enumerate() {
            let operations = job.operations.iter().enumerate().map(|(position, ways)| {
                let on = Map::from_iter(ways.iter().map(|(machine, time)| (format!("M{machine}"), json!(time))));
                json!({"id": format!("O{position}"), "on": on, "family": (number % 2).to_string()})
            });
            let release = json!({
                "order": format!("J{number}"),
                "release_at": format!("{}s", job.release),
                "due": format!("{}s", job.due),
                "priority": job.priority,
                "operations": Vec::from_iter(operations),
            });
            state.release(Order::build(state.plant(), &serde_json::from_value(release).unwrap(), Time(0)).unwrap());
        }
        state
    }

    pub fn optimum(&self) -> f64 {
        self.best_from((0, 0), &mut vec![Vec::new(); self.blocks.len()]).unwrap() as f64
    }

    /// Tries this operation, and all after it, at every position of each of its machines.
    fn best_from(&self, (job, step): (usize, usize), sequences: &mut [Vec<Run>]) -> Option<i64> {
        let Some(described) = self.jobs.get(job) else { return self.objective_of(sequences) };
        let Some(ways) = described.operations.get(step) else { return self.best_from((job + 1, 0), sequences) };
        let mut results = Vec::new();
        for &(machine, time) in ways {
            for position in 0..=sequences[machine].len() {
                sequences[machine].insert(position, (job, step, time));
                results.extend(self.best_from((job, step + 1), sequences));
                sequences[machine].remove(position);
            }
        }
        results.into_iter().min()
    }

    /// Raises starts until all rules hold. A time is seconds and a count of moves that must come earlier within that
    /// second, so that a cycle never settles unless it is a swap that is allowed.
    fn objective_of(&self, sequences: &[Vec<Run>]) -> Option<i64> {
        let mut starts = Vec::from_iter(self.jobs.iter().map(|job| vec![(job.release, 0); job.operations.len() + 1]));
        for _ in 0..=sequences.iter().map(Vec::len).sum::<usize>() + 1 {
            let before = starts.clone();
            for (sequence, &blocks) in sequences.iter().zip(&self.blocks) {
                let (mut free, mut last) = ((0, 0), None::<(usize, usize)>);
                for &(job, step, time) in sequence {
                    let mut start = starts[job][step].max(free);
                    let held = last.filter(|&(job, step)| blocks && step + 1 < self.jobs[job].operations.len());
                    if let Some((holder, held)) = held.filter(|&(holder, held)| (holder, held + 1) != (job, step)) {
                        let (second, turn) = starts[holder][held + 1];
                        start = start.max((second, turn + i32::from(!self.swaps)));
                    }
                    let setup = if last.is_some_and(|(other, _)| other % 2 != job % 2) { self.setup } else { 0 };
                    let end = (start.0 + setup + time, start.1 + 1);
                    (starts[job][step], starts[job][step + 1]) = (start, starts[job][step + 1].max(end));
                    (free, last) = ((end.0 + self.return_time, end.1), Some((job, step)));
                }
            }
            if starts == before {
                let ends = self.jobs.iter().zip(&starts).map(|(job, own)| (job, own[own.len() - 1].0));
                return match self.objective {
                    "makespan" => ends.map(|(_, end)| end).max(),
                    "tardiness" => Some(ends.map(|(job, end)| job.priority * (end - job.due).max(0)).sum()),
                    _ => Some(ends.map(|(job, end)| job.priority * (end - job.release)).sum()),
                };
            }
        }
        None
    }
}
