//! Random two-machine shifts. At every step, a certified order is held against every other way to go on.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::stability::two_machine::tests::oracle::Position;

const MACHINES: [&str; 2] = ["a", "b"];

/// Times are in seconds.
struct Run {
    job: usize,
    since: i64,
    until: i64,
}

/// The test's own account of the plant.
struct Shift {
    shop: Shop,
    random: StdRng,
    /// Each job's operations that have not finished, as machine and bounds.
    jobs: Vec<Vec<(usize, i64, i64)>>,
    runs: [Option<Run>; 2],
    now: i64,
    /// The chance of each kind of upset at each step.
    disorder: f64,
}

impl Shift {
    fn new(seed: u64) -> Shift {
        let settings = Settings { segment_bytes: 2000, ..Settings::default() };
        let mut shop = Shop::unready(plant("", &MACHINES), Role::default(), settings);
        for machine in MACHINES {
            shop.machine(machine, json!({"type": "ready"}));
        }
        let (random, disorder) = (StdRng::seed_from_u64(seed), if seed.is_multiple_of(2) { 0.0 } else { 0.06 });
        Shift { shop, random, jobs: Vec::new(), runs: [None, None], now: 0, disorder }
    }

    fn release(&mut self, count: usize) {
        let release = |_| {
            let routes: [&[usize]; 8] = [&[0, 1], &[0, 1], &[0, 1], &[0, 1], &[0, 1], &[1, 0], &[0], &[1]];
            let route = routes[self.random.random_range(0..routes.len())].iter().map(|&machine| {
                let low = self.random.random_range(0..10);
                (machine, low, low + self.random.random_range(0..6))
            });
            self.jobs.push(route.collect());
            let on = |&(machine, low, high): &(usize, i64, i64)| json!({MACHINES[machine]: format!("{low}s..{high}s")});
            order(&(self.jobs.len() - 1).to_string(), &self.jobs.last().unwrap().iter().map(on).collect::<Vec<_>>())
        };
        let releases: Vec<Value> = (0..count).map(release).collect();
        self.shop.orders(&releases);
    }

    fn take_assignments(&mut self) {
        for (run, machine) in self.runs.iter_mut().zip(MACHINES).filter(|(run, _)| run.is_none()) {
            let Some(job) = self.shop.assignment(machine)["order"].as_str().map(|id| id.parse::<usize>().unwrap())
            else {
                continue;
            };
            let (_, low, high) = self.jobs[job][0];
            let range = if self.random.random_bool(self.disorder) { 0..=high + 5 } else { low..=high };
            *run = Some(Run { job, since: self.now, until: self.now + self.random.random_range(range) });
        }
    }

    /// False once nothing runs.
    fn step(&mut self) -> bool {
        let ends = (0..2).filter_map(|machine| Some((self.runs[machine].as_ref()?.until, machine)));
        let Some((until, machine)) = ends.min() else { return false };
        let upset = (0..2).find(|_| self.random.random_bool(self.disorder));
        let then = if upset.is_some() { self.random.random_range(self.now..=until) } else { until };
        self.shop.pass(then - self.now);
        self.now = then;
        match upset {
            Some(0) => self.release(1),
            Some(_) => {
                self.shop.machine(MACHINES[machine], json!({"type": "down"}));
                self.shop.machine(MACHINES[machine], json!({"type": "ready"}));
                self.runs[machine] = None;
            }
            None => {
                self.shop.finish(MACHINES[machine]);
                self.jobs[self.runs[machine].take().unwrap().job].remove(0);
            }
        }
        if self.random.random_bool(0.2) {
            let before = self.shop.view()["certificate"].take();
            self.shop.restart().unwrap();
            assert!(before["status"] != "certified" || self.shop.view()["certificate"] == before);
        }
        true
    }

    /// In scenarios that agree with what has happened: corners, and others.
    fn assert_unbeatable(&mut self, sequences: &[Vec<usize>; 2]) {
        for scenario in 0..40 {
            let mut draw = |low: i64, high: i64| match scenario % 4 {
                0 => self.random.random_range(low..=high),
                _ => [low, high][self.random.random_range(0..2)],
            };
            let drawn = |job: &Vec<(usize, i64, i64)>| job.iter().map(|it| (it.0, draw(it.1, it.2))).collect();
            let jobs: Vec<Vec<_>> = self.jobs.iter().map(drawn).collect();
            let mut position = Position::start(jobs.len());
            for (machine, run) in self.runs.iter().enumerate() {
                let Some(run) = run else { continue };
                let ((_, low, high), spent) = (self.jobs[run.job][0], self.now - run.since);
                assert!(spent <= high, "certified though a run is overdue");
                position.machines[machine] = draw(low.max(spent), high) - spent;
                position.jobs[run.job] = (position.machines[machine], 1);
            }
            assert!(!position.can_beat(&jobs, position.makespan(&jobs, sequences)), "{:?}", self.jobs);
        }
    }
}

fn sequences(view: &Value) -> [Vec<usize>; 2] {
    let job = |planned: &Value| text(&planned["order"]).parse().unwrap();
    [0, 1].map(|machine| view["machines"][machine]["planned"].as_array().unwrap().iter().map(job).collect())
}

#[test]
fn a_certificate_is_true_at_every_step_and_followed_until_it_is_withdrawn() {
    let (mut proven_late, mut withdrawn) = (0, 0);
    for seed in 0..400 {
        let mut shift = Shift::new(seed);
        shift.release(5);
        let mut before = Value::Null;
        loop {
            shift.take_assignments();
            let view = shift.shop.view();
            let (is_certified, was_certified) = (view["certified"] == true, before["certified"] == true);
            if is_certified {
                shift.assert_unbeatable(&sequences(&view));
            }
            if was_certified && shift.disorder == 0.0 && view["open_orders"] != 0 {
                assert_eq!(view["certificate"], before["certificate"]);
                assert!(sequences(&before).iter().zip(sequences(&view)).all(|(was, is)| was.ends_with(&is)));
            }
            proven_late += u32::from(is_certified && before["certified"] == false && sequences(&view)[0].len() > 1);
            withdrawn += u32::from(view["certificate"]["withdrawn"] != before["certificate"]["withdrawn"]);
            before = view;
            if !shift.step() {
                break;
            }
        }
        assert!(shift.jobs.iter().all(Vec::is_empty), "seed {seed} left work undone");
        shift.shop.assert_replays();
    }
    assert!(proven_late > 30 && withdrawn > 100, "{proven_late} and {withdrawn}");
}
