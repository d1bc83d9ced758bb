//! The neighbourhoods of Lange and Werner: an interchange of neighbours on a machine, and a shift of a tardy job.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::Random;
use super::repair::{Repair, position};
use super::shop::{OperationIx, Schedule, Shop};
use super::timing::Timing;

/// Each gives a repaired list, or None if it has found no move or no repair.
pub(super) struct Shifts<'a> {
    pub shop: &'a Shop,
    pub schedule: &'a Schedule,
    pub timing: &'a Timing,
}

impl Shifts<'_> {
    fn list(&self) -> Vec<OperationIx> {
        let mut list = self.timing.order.clone();
        list.sort_by_key(|&operation| self.timing.nodes[operation].start);
        list
    }

    fn repair(&self) -> Repair<'_> {
        Repair { shop: self.shop, schedule: self.schedule }
    }

    /// Of two with no idle time between them. The first is shifted right, which the paper found the better way.
    pub fn interchange(&self, random: &mut Random) -> Option<Vec<OperationIx>> {
        let nodes = &self.timing.nodes;
        let pairs = nodes.iter().enumerate().filter_map(|(first, node)| {
            let second = node.behind.filter(|&second| !self.shop.is_same_job(first, second))?;
            let left_at = nodes[second].blocker.map_or(0, |blocker| nodes[blocker].start);
            let is_adjacent = nodes[second].start == left_at.max(node.start + node.length + node.return_time);
            (is_adjacent && self.shop.operations[first].task.is_some()).then_some((first, second))
        });
        let (&(first, second), mut list) = (pairs.collect::<Vec<_>>().choose(random)?, self.list());
        let stretch = position(&list, first)?..=position(&list, second)?;
        list[stretch].sort_by_key(|&operation| self.shop.is_same_job(operation, first));
        self.repair().advanced(list, (second, first))
    }

    /// Moves each operation of a late job forward. Where no job is late, any will do.
    pub fn tardy_job(&self, random: &mut Random) -> Option<Vec<OperationIx>> {
        let (jobs, deliveries) = (&self.shop.jobs, &self.shop.problem.goal.deliveries);
        let is_tardy =
            |it: usize| deliveries[it].end(&self.timing.ends) > deliveries[it].counts_from.min(deliveries[it].deadline);
        let tardy: Vec<_> = jobs.iter().filter(|job| is_tardy(job.delivery)).collect();
        let (job, mut list) = (tardy.choose(random).copied().or_else(|| jobs.choose(random))?, self.list());
        let mut earliest = list.iter().rposition(|&it| self.shop.operations[it].task.is_none()).map_or(0, |it| it + 1);
        for operation in job.operations.clone() {
            let from = position(&list, operation)?;
            if from >= earliest {
                // The paper asks for large shifts. Here one may be of nothing, which at worst wastes the move.
                let to = random.random_range(earliest..=from);
                list[to..=from].rotate_right(1);
                earliest = to + 1;
            }
        }
        self.repair().basic(&list, &[]).ok()
    }
}
