//! Making a list of operations feasible: the basic and the advanced repair technique of Lange and Werner.

use super::shop::{OperationIx, Schedule, Shop};

/// The advanced technique would end by itself, but a neighbour that needs more adaptations is far away.
const MOST_ADAPTATIONS: usize = 12;

/// Two operations of one machine, in the order that they are to keep.
pub(super) type Pair = (OperationIx, OperationIx);

#[derive(Debug, PartialEq)]
pub(super) enum Failure {
    /// Parts wait in a ring, and may not swap.
    Deadlock,
    /// To place `current`, another would have to pass `passed`, against a fixed pair.
    Reversal { current: OperationIx, passed: OperationIx },
}

/// Lists hold all operations, each job's in their order. The schedule only tells their machines.
pub(super) struct Repair<'a> {
    pub shop: &'a Shop,
    pub schedule: &'a Schedule,
}

impl Repair<'_> {
    fn machine(&self, operation: OperationIx) -> usize {
        self.shop.way(self.schedule, operation).machine
    }

    /// An operation whose machine is held pulls forward the one that frees it, and those that do so in a ring swap.
    pub fn basic(&self, list: &[OperationIx], fixed: &[Pair]) -> Result<Vec<OperationIx>, Failure> {
        let (mut repaired, mut is_placed) = (Vec::with_capacity(list.len()), vec![false; list.len()]);
        let (mut leavers, mut queue) = (vec![None; self.schedule.sequences.len()], Vec::new());
        for &current in list {
            queue.extend((!is_placed[current]).then_some(current));
            while let Some(&last) = queue.last() {
                let needed = leavers[self.machine(last)].filter(|&it: &OperationIx| it != last && !is_placed[it]);
                let group = match needed.map(|needed| (needed, queue.iter().position(|&it| it == needed))) {
                    None => queue.len() - 1,
                    Some((_, Some(ring))) if self.shop.swaps => ring,
                    Some((_, Some(_))) => return Err(Failure::Deadlock),
                    Some((needed, None)) => {
                        if let Some(&(passed, _)) = fixed.iter().find(|it| it.1 == needed && !is_placed[it.0]) {
                            return Err(Failure::Reversal { current, passed });
                        }
                        queue.push(needed);
                        continue;
                    }
                };
                for operation in queue.drain(group..).rev() {
                    let machine = self.machine(operation);
                    (leavers[machine], is_placed[operation]) = (self.shop.leaver(operation, machine), true);
                    repaired.push(operation);
                }
            }
        }
        Ok(repaired)
    }

    /// Keeps a pair of the list in its order, by moving the job of its first forward wherever it would be passed.
    pub fn advanced(&self, mut list: Vec<OperationIx>, pair: Pair) -> Option<Vec<OperationIx>> {
        let mut fixed = vec![pair];
        for _ in 0..=MOST_ADAPTATIONS {
            let (current, passed) = match self.basic(&list, &fixed) {
                Ok(repaired) => return Some(repaired),
                Err(Failure::Deadlock) => return None,
                Err(Failure::Reversal { current, passed }) => (current, passed),
            };
            let (from, until) = (position(&list, current)?, position(&list, passed)?);
            let last_rival = |of: OperationIx, among: &[OperationIx]| {
                let is_rival =
                    |it: &OperationIx| self.machine(*it) == self.machine(of) && !self.shop.is_same_job(*it, of);
                among.iter().copied().rfind(is_rival).map(|rival| (of, rival))
            };
            let interchange = match last_rival(passed, list.get(from..until)?) {
                None if self.shop.is_same_job(current, passed) => Some(last_rival(current, &list[..from])?),
                interchange => interchange,
            };
            fixed.extend(interchange);
            let (moved, target) = interchange.unwrap_or((passed, current));
            let stretch = position(&list, target)?..=position(&list, moved)?;
            // The sort is stable, and so takes along the earlier operations of the job.
            list[stretch].sort_by_key(|&it| !self.shop.is_same_job(it, moved));
        }
        None
    }
}

pub(super) fn position(list: &[OperationIx], operation: OperationIx) -> Option<usize> {
    list.iter().position(|&other| other == operation)
}
