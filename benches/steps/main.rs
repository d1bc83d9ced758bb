//! What each step of the epoch adds, found by switching it off: `cargo bench --bench steps`.

#![allow(clippy::unwrap_used, reason = "a benchmark stops at its first surprise")]

#[path = "../common/estimate.rs"]
mod estimate;
mod shop;

use dispatchd::{Dispatcher, Plant, Policy};
use estimate::estimate;
use shop::{MACHINES, Shop};

const SEEDS: u64 = 30;
/// After each change.
const PLANNER_STEPS: u64 = 50;

#[derive(Clone, Copy)]
struct Way {
    name: &'static str,
    recovers: bool,
    planner_steps: u64,
    policy: Policy,
    /// For the plant file.
    settings: &'static str,
}

impl Way {
    fn tardiness(self, seed: u64) -> f64 {
        let machines: String = (0..MACHINES).map(|id| format!("[[machines]]\nid = '{id}'\n")).collect();
        let plant = Plant::parse(&format!("name = 'shop'\nobjective = 'tardiness'\n{}\n{machines}", self.settings));
        let dispatcher = Dispatcher::new(plant.unwrap(), self.policy, 0).with_planner(self.planner_steps);
        Shop::draw(seed, self.recovers).play(dispatcher)
    }
}

fn compare(ways: &[Way]) {
    let runs: Vec<Vec<f64>> = std::thread::scope(|scope| {
        let threads = ways.iter().map(|way| scope.spawn(|| (0..SEEDS).map(|seed| way.tardiness(seed)).collect()));
        threads.collect::<Vec<_>>().into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    for (way, run) in ways.iter().zip(&runs) {
        let difference = estimate(run.iter().zip(&runs[0]).map(|(own, first)| own - first));
        println!("{:44}  {}  {difference}", way.name, estimate(run.iter().copied()));
    }
}

fn main() {
    println!("mean tardiness in seconds over {SEEDS} seeds, and the paired difference to each group's first row");
    let all =
        Way { name: "every step", recovers: true, planner_steps: PLANNER_STEPS, policy: Policy::Almm, settings: "" };
    let unplanned = Way { name: "no plan: the criterion alone", planner_steps: 0, ..all };
    compare(&[
        all,
        Way { name: "no recovery: breakdowns are not reported", recovers: false, ..all },
        Way { name: "no selection: one plan at a time", settings: "planner.plans = 1", ..all },
        unplanned,
    ]);
    println!();
    compare(&[
        unplanned,
        Way { name: "without `work_left`", settings: "criterion.work_left = 0", ..unplanned },
        Way { name: "without `next_queue`", settings: "criterion.next_queue = 0", ..unplanned },
        Way { name: "without `idle`", settings: "criterion.idle = 0", ..unplanned },
        Way { name: "no criterion: ATC", policy: Policy::Atc, ..unplanned },
        Way { name: "no criterion: FIFO", policy: Policy::Fifo, ..unplanned },
    ]);
}
