//! The two phases of Kaabi, *Modeling and Solving Scheduling Problem with m Uniform Parallel Machines Subject to
//! Unavailability Constraints*.

use std::cmp::Reverse;

use super::packing::{Floor, Packing};

/// The interchange looks at about so many pairs at most.
const EFFORT: usize = 2_000_000;

/// The longest task goes first, into the stretch where it ends soonest: LPT, without LPTBH's preference for the bounded
/// stretches. None if one finds no room.
pub(super) fn longest_first(floor: &Floor) -> Option<Packing> {
    let mut tasks: Vec<usize> = (0..floor.tasks).collect();
    tasks.sort_by_cached_key(|&task| Reverse(floor.work.iter().map(|work| work[task]).min()));
    let mut packing = Packing::empty(floor);
    for task in tasks {
        let end_in = |bin: usize| Some((floor.bins[bin].end_of(packing.loads[bin] + floor.work_in(bin)[task])?, bin));
        let (_, bin) = (0..floor.bins.len()).filter_map(end_in).min()?;
        packing.put(floor, task, bin);
    }
    Some(packing)
}

/// LSHIP: a task of the stretch that ends last changes places with another, or moves into idle time, while that helps.
pub(super) fn interchange(floor: &Floor, packing: &mut Packing) {
    let mut effort = 0;
    loop {
        let (makespan, last) = packing.last_end(floor);
        effort += packing.contents[last].len() * (floor.tasks + floor.bins.len());
        if effort > EFFORT {
            return;
        }
        let Some((task, bin, partner)) = best_interchange(floor, packing, last, makespan) else { return };
        packing.carry(floor, task, last, bin);
        partner.into_iter().for_each(|partner| packing.carry(floor, partner, bin, last));
    }
}

/// A task of the last bin, where it goes, and what comes back.
fn best_interchange(
    floor: &Floor,
    packing: &Packing,
    last: usize,
    makespan: i64,
) -> Option<(usize, usize, Option<usize>)> {
    let end_after = |bin: usize, leaving: Option<usize>, coming: Option<usize>| {
        let work = |task: Option<usize>| task.map_or(0, |task| floor.work_in(bin)[task]);
        let is_emptied = coming.is_none() && packing.contents[bin].len() == 1;
        if is_emptied { Some(0) } else { floor.bins[bin].end_of(packing.loads[bin] - work(leaving) + work(coming)) }
    };
    let mut best = (makespan, None);
    for bin in (0..floor.bins.len()).filter(|&bin| bin != last) {
        for partner in packing.contents[bin].iter().copied().map(Some).chain([None]) {
            for &task in &packing.contents[last] {
                let ends = end_after(last, Some(task), partner).zip(end_after(bin, partner, Some(task)));
                if let Some(end) = ends.map(|(here, there)| here.max(there)).filter(|&end| end < best.0) {
                    best = (end, Some((task, bin, partner)));
                }
            }
        }
    }
    best.1
}
