//! Jobs that visit both machines, and Johnson's rule for them.

use std::ops::Add;

/// Of a duration, in milliseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bounds {
    pub low: i64,
    pub high: i64,
}

impl Add for Bounds {
    type Output = Bounds;

    fn add(self, other: Bounds) -> Bounds {
        Bounds { low: self.low + other.low, high: self.high + other.high }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Job {
    /// The caller's name for it, which also breaks ties.
    pub id: usize,
    pub first: Bounds,
    pub second: Bounds,
}

/// The half of Johnson's order that a job belongs to in every scenario.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Half {
    Early,
    Either,
    Late,
}

impl Job {
    pub fn half(&self) -> Half {
        if self.first.high <= self.second.low {
            Half::Early
        } else if self.second.high <= self.first.low {
            Half::Late
        } else {
            Half::Either
        }
    }

    /// Both stages take the same known time, so it belongs to both halves.
    pub fn is_balanced(&self) -> bool {
        self.first.high <= self.second.low && self.second.high <= self.first.low
    }
}

/// Lower comes first in Johnson's order.
pub fn johnson_rank(first: i64, second: i64) -> i64 {
    if first <= second { i64::MIN + first } else { i64::MAX - second }
}

/// Johnson's order in the scenario that `durations` picks. Ties fall so as to keep to the dominance order.
pub fn sort_for(jobs: &mut [Job], durations: impl Fn(&Job) -> (i64, i64)) {
    jobs.sort_by_cached_key(|job| {
        let (first, second) = durations(job);
        (johnson_rank(first, second), job.half(), job.id)
    });
}

pub fn sort_for_midpoints(jobs: &mut [Job]) {
    sort_for(jobs, |job| (job.first.low + job.first.high, job.second.low + job.second.high));
}
