//! How often an order is proven optimal, and how often it turns out to be.

use std::collections::VecDeque;

use rand::SeedableRng;
use rand::rngs::StdRng;

use crate::instance::{CLASSES, Class, FLOW_SHOP, Instance};
use crate::method::{Bounds, Job, Proof};

const DELTAS: [i64; 7] = [5, 10, 15, 20, 30, 40, 50];
/// Jobs, and instances for each class and δ.
const SIZES: [(usize, usize); 3] = [(100, 1000), (1000, 100), (10_000, 10)];

#[derive(Clone, Copy)]
struct Run {
    job: usize,
    since: i64,
    until: i64,
}

struct Played {
    makespan: i64,
    /// How many operations had started when the proof came.
    proven_after: usize,
}

/// Dispatches with the real durations, and until there is a proof, tests again whenever an operation ends.
fn play(instance: &Instance) -> Played {
    let jobs = &instance.jobs;
    let (mut now, mut started, mut runs) = (0, vec![0; jobs.len()], [None::<Run>; 2]);
    let (mut sequences, mut proven_after) = (<[VecDeque<usize>; 2]>::default(), None);
    loop {
        let running = runs.map(|run| run.map(|run| run.job));
        let is_running = |job: usize| running.contains(&Some(job));
        if proven_after.is_none() {
            let mut shop = instance.shop(&started, is_running);
            for (machine, run) in runs.iter().enumerate() {
                let Some(Run { job, since, .. }) = *run else { continue };
                let Bounds { low, high } = jobs[job][started[job] - 1].bounds;
                let first = Bounds { low: (since + low - now).max(0), high: since + high - now };
                let second = jobs[job].get(started[job]).map(|it| it.bounds).unwrap_or_default();
                shop.running[machine] = Job { id: job, first, second };
            }
            let solution = shop.solve();
            assert_eq!(solution.proof.is_some(), solution.conflict_sets.is_empty());
            proven_after = solution.proof.map(|_| started.iter().sum());
            sequences = [0, 1].map(|machine| {
                let is_last = |job: &usize| matches!(jobs[*job][started[*job]..], [it] if it.machine == machine);
                let (awaited, ready): (Vec<_>, Vec<_>) =
                    (0..jobs.len()).filter(is_last).partition(|&it| is_running(it));
                let route = |from: usize| solution.routes[from].iter().map(|job| job.id);
                route(machine).chain(ready).chain(awaited).chain(route(1 - machine)).collect()
            });
        }
        for machine in 0..2 {
            let can_start = |job: &mut usize| {
                let is_ready = runs[1 - machine].is_none_or(|run| run.job != *job);
                runs[machine].is_none() && is_ready && jobs[*job][started[*job]].machine == machine
            };
            if let Some(job) = sequences[machine].pop_front_if(can_start) {
                runs[machine] = Some(Run { job, since: now, until: now + jobs[job][started[job]].real });
                started[job] += 1;
            }
        }
        let Some((until, machine)) = (0..2).filter_map(|machine| Some((runs[machine]?.until, machine))).min() else {
            assert!(sequences.iter().all(VecDeque::is_empty));
            return Played { makespan: now, proven_after: proven_after.unwrap() };
        };
        (now, runs[machine]) = (until, None);
    }
}

/// The columns of the table.
fn judge(instance: &Instance) -> [bool; 6] {
    let proof = instance.whole_shop().solve().proof;
    let (played, optimum) = (play(instance), instance.johnson_makespan(|it| it.real));
    let is_optimal = played.makespan == optimum;
    assert!(played.makespan >= optimum, "an impossible schedule");
    assert!(is_optimal || proof.is_none(), "a false certificate");
    // A proof always comes in the end, and holds only given what has started. Neither is to flatter the count.
    let is_in_time = 2 * played.proven_after < instance.jobs.iter().map(Vec::len).sum();
    [
        proof.is_some_and(|proof| proof <= Proof::ResolvedConflicts),
        proof.is_some_and(|proof| proof <= Proof::MachineLoad),
        proof.is_some(),
        is_in_time && is_optimal,
        is_optimal,
        instance.johnson_makespan(|it| it.bounds.low + it.bounds.high) == optimum,
    ]
}

/// In percent.
fn cell(class: Class, (jobs, instances): (usize, usize), delta: i64, random: &mut StdRng) -> [f64; 6] {
    let verdicts: Vec<_> = (0..instances).map(|_| judge(&Instance::random(class, jobs, delta, random))).collect();
    std::array::from_fn(|column| 100.0 * verdicts.iter().filter(|it| it[column]).count() as f64 / instances as f64)
}

fn print_mean<'a>(label: &str, cells: impl Iterator<Item = &'a [f64; 6]> + Clone) {
    let mean = |column: usize| cells.clone().map(|cell| cell[column]).sum::<f64>() / cells.clone().count() as f64;
    println!("| {label} | {} |", (0..6).map(|column| format!("{:.2}", mean(column))).collect::<Vec<_>>().join(" | "));
}

pub fn print() {
    let mut random = StdRng::seed_from_u64(1);
    println!(
        "\n| shops | paper's tests | with load test | ours off-line | ours on-line | hindsight | midpoint Johnson |"
    );
    for size @ (jobs, _) in SIZES {
        let table = CLASSES.map(|class| DELTAS.map(|delta| cell(class, size, delta, &mut random)));
        for (name, classes) in [("1-9", &table[..9]), ("10-15", &table[9..])] {
            print_mean(&format!("{jobs} jobs, classes {name}"), classes.iter().flatten());
            for (column, delta) in DELTAS.iter().enumerate().filter(|_| jobs == SIZES[0].0) {
                print_mean(&format!("  δ = {delta}%"), classes.iter().map(|class| &class[column]));
            }
        }
        for (number, class) in (1..).zip(&table).filter(|_| jobs == SIZES[0].0) {
            print_mean(&format!("{jobs} jobs, class {number}"), class.iter());
        }
        let worst = table.iter().flatten().min_by(|a, b| a[2].total_cmp(&b[2]));
        print_mean(&format!("{jobs} jobs, our worst class and δ"), worst.into_iter());
    }
    for delta in DELTAS {
        print_mean(
            &format!("flow shop, 100 jobs, δ = {delta}%"),
            [cell(FLOW_SHOP, SIZES[0], delta, &mut random)].iter(),
        );
    }
}
