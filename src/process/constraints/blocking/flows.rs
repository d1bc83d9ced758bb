//! Between which machines without a buffer the open orders' parts move. Most lines can never deadlock, which this shows
//! without looking at any part.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use crate::model::{MachineIx, Plant, Routing, Step};
use crate::process::indexes::Listing;

/// A step with more pairs of a machine and a next one counts as a fork.
const MOST_LINKS: usize = 256;

#[derive(Clone, Debug, Default)]
pub(super) struct Flows {
    /// With how many steps have each.
    links: BTreeMap<(MachineIx, MachineIx), usize>,
    /// Steps that are no link of a chain.
    forks: usize,
    /// Steps that need resources, or move a part between machines with different calendars.
    unswappable: usize,
    has_no_ring: OnceLock<bool>,
}

impl Flows {
    pub fn list(&mut self, plant: &Plant, routing: &Routing, listing: Listing) {
        let blocking = |step: &Step| {
            Vec::from_iter(step.alternatives.iter().map(|way| way.machine).filter(|&it| plant.machines[it].is_blocking))
        };
        for step in &routing.steps {
            let from = blocking(step);
            let next = match step.successors[..] {
                _ if from.is_empty() => continue,
                [] => continue,
                [next] => Some(&routing.steps[next]).filter(|next| next.awaited().count() == 1),
                _ => None,
            };
            let Some(next) = next.filter(|next| from.len() * next.alternatives.len() <= MOST_LINKS) else {
                listing.count(&mut self.forks, 1);
                continue;
            };
            for link in blocking(next).into_iter().flat_map(|to| from.iter().map(move |&from| (from, to))) {
                listing.count(
                    &mut self.unswappable,
                    usize::from(link.0 != link.1 && !plant.can_swap(link.0, next, link.1)),
                );
                self.list_link(link, listing);
            }
        }
    }

    fn list_link(&mut self, link: (MachineIx, MachineIx), listing: Listing) {
        if link.0 == link.1 {
            return;
        }
        let known = self.links.len();
        let count = self.links.entry(link).or_default();
        listing.count(count, 1);
        if *count == 0 {
            self.links.remove(&link);
        }
        if self.links.len() != known {
            self.has_no_ring.take();
        }
    }

    /// Whether no part can ever wait for one that waits for it.
    pub fn are_one_way(&self) -> bool {
        self.forks == 0 && *self.has_no_ring.get_or_init(|| self.can_be_sorted())
    }

    /// Whether any ring of waiting parts could swap.
    pub fn can_all_swap(&self, plant: &Plant) -> bool {
        plant.spec.swaps && self.forks == 0 && self.unswappable == 0
    }

    fn can_be_sorted(&self) -> bool {
        let machines = self.links.keys().map(|&(from, to)| from.max(to) + 1).max().unwrap_or(0);
        let mut entering = vec![0; machines];
        self.links.keys().for_each(|&(_, to)| entering[to] += 1);
        let mut sources = Vec::from_iter((0..machines).filter(|&machine| entering[machine] == 0));
        while let Some(from) = sources.pop() {
            for (&(_, to), _) in self.links.range((from, 0)..(from + 1, 0)) {
                entering[to] -= 1;
                sources.extend((entering[to] == 0).then_some(to));
            }
        }
        entering.iter().all(|&count| count == 0)
    }
}
