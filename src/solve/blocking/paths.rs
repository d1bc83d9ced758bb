//! The longest paths of a timed schedule, from each operation to each other and to the end of each order.
//!
//! They only guide the search, so single precision will do, and fills a vector register twice as well.

use super::shop::{OperationIx, Shop};
use super::timing::Timing;

const NO_PATH: f32 = f32::NEG_INFINITY;

#[derive(Default)]
pub(super) struct Paths {
    /// A row for each operation. Its columns are the operations, and then the deliveries.
    lengths: Vec<f32>,
    operations: usize,
    width: usize,
    row: Vec<f32>,
}

/// Raises each time to at least `from` and the length beside it.
pub(super) fn raise(times: &mut [f32], from: f32, lengths: &[f32]) {
    for (time, length) in times.iter_mut().zip(lengths) {
        *time = larger(*time, from + length);
    }
}

/// Unlike `f32::max` it is one instruction, as it has no rule for NaN.
pub(super) fn larger(one: f32, other: f32) -> f32 {
    if one > other { one } else { other }
}

impl Paths {
    pub fn measure(&mut self, shop: &Shop, timing: &Timing) {
        self.operations = shop.operations.len();
        self.width = self.operations + shop.problem.goal.deliveries.len();
        let Paths { lengths, row, operations, width } = self;
        lengths.resize(*operations * *width, NO_PATH);
        row.resize(*width, NO_PATH);
        let (row_of, mut end) = (|it: OperationIx| it * *width..(it + 1) * *width, timing.order.len());
        for &first in timing.groups.iter().rev() {
            let group = &timing.order[first..end];
            row.fill(NO_PATH);
            for &member in group {
                let (node, described) = (&timing.nodes[member], &shop.operations[member]);
                // Work that takes no time must not pass for a swap.
                let length = node.length.max(1);
                if let Some(next) = described.next {
                    raise(row, length as f32, &lengths[row_of(next)]);
                } else {
                    let job = &shop.jobs[described.job];
                    let to_end = &mut row[*operations + job.delivery];
                    *to_end = larger(*to_end, (length + job.beyond) as f32);
                }
                let is_implied = |behind: OperationIx| timing.nodes[behind].blocker.is_some() && node.return_time == 0;
                if let Some(behind) = node.behind.filter(|&behind| !is_implied(behind)) {
                    raise(row, (length + node.return_time) as f32, &lengths[row_of(behind)]);
                }
                if let Some(blocked) = node.blocked.filter(|_| group.len() == 1) {
                    raise(row, 0.0, &lengths[row_of(blocked)]);
                }
            }
            group.iter().for_each(|&member| row[member] = 0.0);
            group.iter().for_each(|&member| lengths[row_of(member)].copy_from_slice(row));
            end = first;
        }
    }

    /// From start to start. It is negative if there is no path, and zero if only machines are freed along it.
    pub fn between(&self, from: OperationIx, to: OperationIx) -> f32 {
        self.lengths[from * self.width + to]
    }

    pub fn to_deliveries(&self, from: OperationIx) -> &[f32] {
        &self.lengths[from * self.width + self.operations..(from + 1) * self.width]
    }
}
