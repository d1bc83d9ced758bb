//! The dominance order of one route and its conflict sets, without the paper's digraph of all pairs.
//!
//! The midpoints' order extends the dominance order, so each conflict set is a stretch of it, and running maxima
//! and minima tell where one ends.

use std::ops::Range;

use super::job::{Half, Job};

/// What some jobs ask of those on the other side of a cut.
#[derive(Clone, Copy)]
struct Side {
    /// The longest deciding stage of those that surely belong to this side's half.
    longest_sure: i64,
    /// The shortest stage, of the kind that decides in the other half, of those that may belong there.
    shortest_stray: Option<i64>,
}

impl Side {
    const EMPTY: Side = Side { longest_sure: 0, shortest_stray: None };

    fn with(self, is_sure: bool, longest: i64, shortest: i64) -> Side {
        if is_sure {
            Side { longest_sure: self.longest_sure.max(longest), ..self }
        } else {
            Side { shortest_stray: Some(self.shortest_stray.map_or(shortest, |it| it.min(shortest))), ..self }
        }
    }

    /// Inequalities (4) and (5), for every pair across the cut.
    fn precedes(self, after: Side) -> bool {
        match (self.shortest_stray, after.shortest_stray) {
            (None, None) => true,
            (None, Some(first)) => self.longest_sure <= first,
            (Some(second), None) => after.longest_sure <= second,
            (Some(_), Some(_)) => false,
        }
    }
}

/// The stretches of the midpoints' order whose jobs the dominance order leaves in conflict.
pub fn conflict_sets(order: &[Job]) -> Vec<Range<usize>> {
    let mut after = vec![Side::EMPTY; order.len() + 1];
    for (position, job) in order.iter().enumerate().rev() {
        after[position] = after[position + 1].with(job.half() == Half::Late, job.second.high, job.first.low);
    }
    let (mut sets, mut before, mut from) = (Vec::new(), Side::EMPTY, 0);
    for (end, job) in (1..).zip(order) {
        before = before.with(job.half() == Half::Early, job.first.high, job.second.low);
        if before.precedes(after[end]) {
            sets.extend((end - from > 1).then_some(from..end));
            from = end;
        }
    }
    sets
}

/// Theorem 2: the order that is Johnson's in every scenario, if there is one. `order` is that of the midpoints.
pub fn single_order(order: &[Job]) -> Option<Vec<Job>> {
    let (balanced, mut others): (Vec<Job>, Vec<Job>) = order.iter().partition(|job| job.is_balanced());
    if !conflict_sets(&others).is_empty() {
        return None;
    }
    // Balanced jobs go between the halves, on whichever side the one undecided job hides them.
    let middle = others.partition_point(|job| job.half() == Half::Early);
    let Some(&undecided) = others.get(middle).filter(|job| job.half() == Half::Either) else {
        others.splice(middle..middle, balanced);
        return Some(others);
    };
    let (ahead, behind): (Vec<Job>, Vec<Job>) = balanced.iter().partition(|job| job.first.low <= undecided.first.low);
    if behind.iter().any(|job| job.first.low > undecided.second.low) {
        return None;
    }
    others.splice(middle..=middle, ahead.into_iter().chain([undecided]).chain(behind));
    Some(others)
}
