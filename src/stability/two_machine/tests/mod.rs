//! The off-line method. The on-line phase is tested through the dispatcher.

mod brute_force;
mod examples;
pub(crate) mod oracle;

use super::method::{Bounds, Job, Shop, Solution};
use oracle::Operation;

/// A job's operations in their order, each as its machine and bounds.
type Route = Vec<(usize, i64, i64)>;

fn solve(jobs: &[Route]) -> Solution {
    let mut shop = Shop::default();
    for (id, job) in jobs.iter().enumerate() {
        let (machine, stage) = (job[0].0, |stage: usize| Bounds { low: job[stage].1, high: job[stage].2 });
        match job.len() {
            1 => shop.singles[machine] = shop.singles[machine] + stage(0),
            _ => shop.routes[machine].push(Job { id, first: stage(0), second: stage(1) }),
        }
    }
    shop.solve()
}

fn ids(solution: &Solution) -> [Vec<usize>; 2] {
    [0, 1].map(|machine| solution.routes[machine].iter().map(|job| job.id).collect())
}

/// The jobs on each machine, for these orders of the two routes.
fn jacksons_pair(jobs: &[Route], routes: &[Vec<usize>; 2]) -> [Vec<usize>; 2] {
    [0, 1].map(|machine| {
        let singles = (0..jobs.len()).filter(|&id| jobs[id].len() == 1 && jobs[id][0].0 == machine);
        routes[machine].iter().copied().chain(singles).chain(routes[1 - machine].iter().copied()).collect()
    })
}

fn scenario(jobs: &[Route], mut pick: impl FnMut(i64, i64) -> i64) -> Vec<Vec<Operation>> {
    jobs.iter().map(|job| job.iter().map(|&(machine, low, high)| (machine, pick(low, high))).collect()).collect()
}

/// Every scenario with each duration at one of its bounds.
fn corners(jobs: &[Route]) -> impl Iterator<Item = Vec<Vec<Operation>>> {
    let uncertain = jobs.iter().flatten().filter(|(_, low, high)| low < high).count();
    (0..1_u32 << uncertain).map(|mut bits| {
        scenario(jobs, |low, high| {
            let is_high = bits & 1 == 1;
            bits >>= u32::from(low < high);
            if is_high { high } else { low }
        })
    })
}
