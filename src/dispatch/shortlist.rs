//! Which of a machine's ready tasks are weighed in full. This is what bounds an epoch's cost.

use super::criterion::Criterion;
use crate::model::MachineIx;
use crate::process::{Queued, TaskRef};

/// How far into a queue the criterion looks.
const SEEN: usize = 64;
/// Of a longer queue, only so many are weighed.
const SHORTLIST: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Preference {
    /// The lowest criterion, as far as the queue's entries tell.
    Rating,
    /// The least likely to be left to another machine.
    Ownership,
}

impl Criterion<'_> {
    /// Also tells whether any task was left out.
    pub fn shortlist(
        &self,
        machine: MachineIx,
        by: Preference,
        askable: &mut impl FnMut(&TaskRef) -> bool,
    ) -> (Vec<TaskRef>, bool) {
        let station = &self.state.stations()[machine];
        let seen = station.queue.iter().filter(|(_, task)| askable(task)).take(SEEN);
        if station.queue.len() <= SHORTLIST {
            return (seen.map(|&(_, task)| task).collect(), false);
        }
        // The entries know no setups, so tasks that need one and tasks that do not get a list each.
        let has_setups = self.state.plant().machines[machine].has_setups();
        let suits = Queued::suits(station.facts.family.as_ref());
        let mut lists = [Vec::with_capacity(SEEN), Vec::new()];
        for (queued, task) in seen {
            let rank = match by {
                Preference::Rating => self.rough_total(queued),
                Preference::Ownership => (queued.work - queued.share).0 as f64 / queued.work.0.max(1) as f64,
            };
            lists[usize::from(has_setups && !suits(queued))].push((rank, *task));
        }
        let is_cut = lists.iter().any(|list| list.len() > SHORTLIST);
        for list in lists.iter_mut().filter(|list| list.len() > SHORTLIST) {
            list.select_nth_unstable_by(SHORTLIST, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            list.truncate(SHORTLIST);
        }
        (lists.into_iter().flatten().map(|(_, task)| task).collect(), is_cut)
    }
}
