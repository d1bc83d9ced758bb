//! Two jobs that go back and forth between two machines (Theorem 1).
//!
//! The paper finds a shortest path over pairs of positions in the jobs, whose arcs are stretches without idle time.
//! Here those stretches grow together, a task at a time in the order of the starts, and one that leaves neither machine
//! free sooner than another is dropped. A pair keeps at most one for each pair before it, so the paper's bound holds.

use super::{Job, Link};

/// With more, the work is left to the general search.
const MOST_LABELS: usize = 2_000_000;

#[derive(Clone, Copy)]
struct Label {
    /// When each machine can start its next task, which is not before the last start on the other.
    free: [i64; 2],
    /// The label that it grew from, and the job whose task was added.
    from: usize,
    job: usize,
}

pub(super) fn solve(jobs: [&Job; 2]) -> Option<Vec<Link>> {
    let mut machines: Vec<_> = jobs.into_iter().flatten().map(|link| link.machine).collect();
    machines.sort_unstable();
    machines.dedup();
    let [a, b] = jobs.map(Vec::len);
    if machines.len() > 2 || a * b > MOST_LABELS {
        return None;
    }
    let (mut labels, mut grown) = (vec![Label { free: [0; 2], from: 0, job: 0 }], Vec::new());
    // For each position in the second job, the labels of the last pair that had it.
    let mut fronts = vec![0..0; b + 1];
    fronts[0] = 0..1;
    for started in (0..=a).flat_map(|of_a| (0..=b).map(move |of_b| [of_a, of_b])).skip(1) {
        for job in (0..2).filter(|&job| started[job] > 0) {
            let link = jobs[job][started[job] - 1];
            let on = usize::from(link.machine != machines[0]);
            grown.extend(fronts[started[1] - job].clone().map(|from| {
                let mut free = labels[from].free;
                free[1 - on] = free[1 - on].max(free[on]);
                free[on] += link.work;
                Label { free, from, job }
            }));
        }
        grown.sort_unstable_by_key(|label| (label.free, label.job, label.from));
        grown.dedup_by(|later, kept| later.free[1] >= kept.free[1]);
        fronts[started[1]] = labels.len()..labels.len() + grown.len();
        labels.append(&mut grown);
        if labels.len() > MOST_LABELS {
            return None;
        }
    }
    let mut label = fronts[b].clone().min_by_key(|&label| labels[label].free.into_iter().max())?;
    let (mut list, mut left) = (Vec::new(), jobs.map(|job| job.iter()));
    while label > 0 {
        list.push(*left[labels[label].job].next_back()?);
        label = labels[label].from;
    }
    list.reverse();
    Some(list)
}
