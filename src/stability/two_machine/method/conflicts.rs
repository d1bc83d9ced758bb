//! Algorithm 1 with Theorems 10 to 12: an order for a conflict set that is safe in every scenario.

use super::dominance::conflict_sets;
use super::job::{Job, sort_for};

/// Reorders each conflict set of the midpoints' order that a theorem settles. Returns the sizes of the others.
pub fn resolve(order: &mut [Job], cover_before: i64) -> Vec<usize> {
    let gain = |jobs: &[Job]| jobs.iter().map(|job| job.second.low - job.first.high).sum::<i64>();
    let (mut slack, mut reached) = (cover_before + gain(order), order.len());
    let mut open = Vec::new();
    // From the end, because Theorem 12 leans on the job that really follows the set.
    for set in conflict_sets(order).into_iter().rev() {
        slack -= gain(&order[set.start..reached]);
        reached = set.start;
        let next = order.get(set.end).copied();
        let jobs = &mut order[set];
        if jobs.iter().map(|job| job.first.high).sum::<i64>() <= slack {
            continue;
        }
        match feeding_order(jobs, slack).or_else(|| draining_order(jobs, next?)) {
            Some(safe) => jobs.copy_from_slice(&safe),
            None => open.push(jobs.len()),
        }
    }
    open
}

/// Theorem 11: the second machine never waits for a job of the set.
fn feeding_order(jobs: &[Job], slack: i64) -> Option<Vec<Job>> {
    let mut order = jobs.to_vec();
    sort_for(&mut order, |job| (job.first.high, job.second.low));
    let fed = |slack: i64, job: &Job| (job.first.high <= slack).then(|| slack - job.first.high + job.second.low);
    order.iter().try_fold(slack, fed).map(|_| order)
}

/// Theorem 12: no path through the set is longer than that through the next job.
fn draining_order(jobs: &[Job], next: Job) -> Option<Vec<Job>> {
    let mut order = jobs.to_vec();
    sort_for(&mut order, |job| (job.first.low, job.second.high));
    let drained = |room: i64, job: &Job| (job.second.high <= room).then(|| room - job.second.high + job.first.low);
    order.iter().rev().try_fold(next.first.low, drained).map(|_| order)
}
