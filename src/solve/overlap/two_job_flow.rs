//! Two jobs that visit the same machines in the same order, each once (Algorithm 1).
//!
//! A block is a run of machines on which the same job goes first. That job starts all its tasks there at once, and when
//! the longest of them ends, the other can do the same in the next block.

use std::collections::BTreeSet;

use super::{Job, Link};

/// The effort grows with the square of this.
const MOST_MACHINES: usize = 1000;

pub(super) fn solve(jobs: [&Job; 2]) -> Option<Vec<Link>> {
    let [route, other_route] = jobs.map(|job| job.iter().map(|link| link.machine).collect::<Vec<_>>());
    if route != other_route || route.len() > MOST_MACHINES || BTreeSet::from_iter(&route).len() < route.len() {
        return None;
    }
    let [a, b] = jobs.map(|job| job.iter().map(|link| link.work).max().unwrap_or(0));
    let (mut too_short, mut enough) = (a.max(b) - 1, a + b);
    while enough - too_short > 1 {
        let middle = too_short.midpoint(enough);
        *if list_within(jobs, middle).is_some() { &mut enough } else { &mut too_short } = middle;
    }
    list_within(jobs, enough)
}

/// None if no plan has this makespan or less.
fn list_within(jobs: [&Job; 2], limit: i64) -> Option<Vec<Link>> {
    let machines = jobs[0].len();
    // After so many machines, and by the job that goes first in the last block: how soon the next block can begin, and
    // with which machine the last one does.
    let mut reached = vec![[None::<(i64, usize)>; 2]; machines + 1];
    reached[0] = [Some((0, 0)); 2];
    for (first, ahead) in (0..machines).flat_map(|first| [(first, 0), (first, 1)]) {
        let Some((begin, _)) = reached[first][1 - ahead] else { continue };
        let mut second_starts = begin;
        for last in first..machines {
            second_starts = second_starts.max(begin + jobs[ahead][last].work);
            if second_starts + jobs[1 - ahead][last].work > limit {
                break;
            }
            let known = &mut reached[last + 1][ahead];
            *known = known.filter(|&(instant, _)| instant <= second_starts).or(Some((second_starts, first)));
        }
    }
    let (mut list, mut end) = (Vec::new(), machines);
    let mut ahead = reached[machines].iter().position(Option::is_some)?;
    while end > 0 {
        let (_, first) = reached[end][ahead]?;
        list.extend((first..end).rev().flat_map(|machine| [jobs[1 - ahead][machine], jobs[ahead][machine]]));
        (end, ahead) = (first, 1 - ahead);
    }
    list.reverse();
    Some(list)
}
