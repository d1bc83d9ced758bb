//! The earliest starts that a schedule allows, or that it has a deadlock.

use super::shop::{OperationIx, Schedule, Shop};
use crate::process::compact::Score;

/// An operation in its place. It is a node of the alternative graph of Mascis and Pacciarelli.
#[derive(Clone, Copy, Default)]
pub(super) struct Node {
    pub start: i64,
    /// With its setup.
    pub length: i64,
    pub return_time: i64,
    /// The next on its machine.
    pub behind: Option<OperationIx>,
    /// The one whose start frees its machine, and the one whose machine its own start frees.
    pub blocker: Option<OperationIx>,
    pub blocked: Option<OperationIx>,
    /// How many are not timed yet of the one before it in its job and the one before it on its machine.
    awaited: u8,
    is_timed: bool,
}

#[derive(Default)]
pub(super) struct Timing {
    pub nodes: Vec<Node>,
    /// Each operation after those that it waits for.
    pub order: Vec<OperationIx>,
    /// Where in `order` each group begins that starts together: one operation, or the ring of a swap.
    pub groups: Vec<usize>,
    /// For each of the problem's tasks. Of jobs, only the last are kept.
    pub ends: Vec<i64>,
    ready: Vec<OperationIx>,
}

impl Timing {
    /// None if the schedule cannot be followed.
    pub fn time(&mut self, shop: &Shop, schedule: &Schedule) -> Option<Score> {
        self.link(shop, schedule)?;
        while let Some(operation) = self.ready.pop() {
            let first = self.order.len();
            if self.gather(operation, shop.swaps) {
                self.settle(shop, first);
            } else {
                self.order.truncate(first);
            }
        }
        if self.order.len() < schedule.sequences.iter().map(Vec::len).sum() {
            return None;
        }
        let machines = shop.problem.machines.iter().zip(&schedule.sequences).filter(|(it, _)| it.beyond > 0);
        let least_ends = machines.map(|(machine, sequence)| {
            let last = sequence.last().map(|&last| &self.nodes[last]);
            machine.beyond + last.map_or(0, |it| it.start + it.length + it.return_time).max(machine.free_at)
        });
        Some(shop.problem.goal.score(&self.ends, least_ends.max().unwrap_or(0), 0.0).0)
    }

    fn link(&mut self, shop: &Shop, schedule: &Schedule) -> Option<()> {
        [&mut self.order, &mut self.groups, &mut self.ready].into_iter().for_each(Vec::clear);
        self.nodes.clear();
        self.nodes.resize(shop.operations.len(), Node::default());
        self.ends.clear();
        self.ends.resize(shop.problem.size(), 0);
        for (machine, sequence) in schedule.sequences.iter().enumerate() {
            let setups = &shop.problem.machines[machine].setups;
            let (mut family, mut ahead) = (setups.first, None::<OperationIx>);
            for &operation in sequence {
                let (way, described) = (shop.way(schedule, operation), &shop.operations[operation]);
                let blocker = ahead.and_then(|ahead| shop.leaver(ahead, machine)).filter(|&it| it != operation);
                let node = &mut self.nodes[operation];
                (node.start, node.length) = (way.not_before, setups.between(family, way.family) + way.work);
                (node.return_time, node.blocker) = (way.return_time, blocker);
                node.awaited =
                    u8::from(ahead.is_some()) + u8::from(operation > shop.jobs[described.job].operations.start);
                if node.awaited == 0 {
                    self.ready.push(operation);
                }
                if let Some(ahead) = ahead {
                    if described.task.is_none() || shop.operations[ahead].stays {
                        return None;
                    }
                    self.nodes[ahead].behind = Some(operation);
                }
                if let Some(blocker) = blocker {
                    self.nodes[blocker].blocked = Some(operation);
                }
                (family, ahead) = (way.family.or(family), Some(operation));
            }
        }
        Some(())
    }

    /// Adds the operation to the order, with the rest of its ring if it is in one. False if they cannot start yet.
    fn gather(&mut self, first: OperationIx, swaps: bool) -> bool {
        let mut operation = first;
        // No two have the same blocker, so this comes to an end, or back to the first.
        while !self.nodes[operation].is_timed && self.nodes[operation].awaited == 0 {
            self.order.push(operation);
            match self.nodes[operation].blocker.filter(|&blocker| !self.nodes[blocker].is_timed) {
                None => return operation == first,
                Some(_) if !swaps => return false,
                Some(blocker) if blocker == first => return true,
                Some(blocker) => operation = blocker,
            }
        }
        false
    }

    /// Times the group that begins at this position of the order.
    fn settle(&mut self, shop: &Shop, first: usize) {
        let Timing { nodes, order, ready, ends, groups } = self;
        groups.push(first);
        let start = order[first..].iter().fold(0, |start, &member| nodes[member].start.max(start));
        for &member in &order[first..] {
            (nodes[member].start, nodes[member].is_timed) = (start, true);
            let (node, described) = (nodes[member], &shop.operations[member]);
            let mut put_off = |other: OperationIx, until: i64, awaited: u8| {
                let node = &mut nodes[other];
                (node.start, node.awaited) = (node.start.max(until), node.awaited - awaited);
                if node.awaited == 0 {
                    ready.push(other);
                }
            };
            match (described.next, described.task) {
                (Some(next), _) => put_off(next, start + node.length, 1),
                (None, Some(task)) => ends[task] = start + node.length,
                (None, None) => {}
            }
            if let Some(behind) = node.behind {
                put_off(behind, start + node.length + node.return_time, 1);
            }
            if let Some(blocked) = node.blocked {
                put_off(blocked, start, 0);
            }
        }
    }
}
