//! Which of a machine's ready tasks are weighed in full. This is what bounds the cost of asking it.

use std::collections::BTreeMap;

use super::budget::work;
use super::criterion::Criterion;

use crate::process::{Gate, Queued, Subject, TaskRef};

/// How many of the tasks that it could start the criterion rates roughly.
const SEEN: usize = 64;
/// Of a longer queue, only so many are weighed.
const SHORTLIST: usize = 8;

impl Criterion<'_> {
    /// Whether the plan lets the machine have a task that it could start. If not, the gate notes what that rests on.
    pub fn plan_allows(&self, gate: &mut Gate<'_>, task: TaskRef) -> bool {
        let subject = match (self.claimant_before(task), self.kept_for(task, gate.machine())) {
            (Some(first), _) => Subject::Task(first),
            // How long a repair may be depends on the whole plant.
            (_, Some(other)) if self.state.stations()[other].facts.availability.down_until().is_some() => {
                Subject::Anything
            }
            (_, Some(other)) => Subject::Availability(other),
            (None, None) => return true,
        };
        gate.wait.also_on(subject);
        false
    }

    fn next_allowed<'q>(&self, gate: &mut Gate<'q>, wanted: impl Fn(&Queued) -> bool) -> Option<&'q (Queued, TaskRef)> {
        loop {
            let entry = gate.next_among(|_| true, &wanted)?;
            if self.plan.is_none() || self.plan_allows(gate, entry.1) {
                return Some(entry);
            }
        }
    }

    /// The best as far as the queue's entries tell, and whether any task was left out.
    pub fn shortlist(&self, gate: &mut Gate<'_>) -> (Vec<TaskRef>, bool) {
        let machine = gate.machine();
        let station = &self.state.stations()[machine];
        let seen = std::iter::from_fn(|| self.next_allowed(gate, |_| true)).take(SEEN);
        if station.queue.len() <= SHORTLIST {
            return (seen.map(|&(_, task)| task).collect(), false);
        }
        // The entries know no setups, so tasks that need one and tasks that do not get a list each.

        let suits = Queued::suits(&self.state.plant().machines[machine], &station.facts);
        let mut lists = [Vec::with_capacity(SEEN), Vec::new()];
        for (queued, task) in seen {
            lists[usize::from(!suits(queued))].push((self.rough_total(queued), *task));
        }
        let is_cut = lists.iter().any(|list| list.len() > SHORTLIST);
        for list in lists.iter_mut().filter(|list| list.len() > SHORTLIST) {
            list.select_nth_unstable_by(SHORTLIST, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            list.truncate(SHORTLIST);
        }
        (lists.into_iter().flatten().map(|(_, task)| task).collect(), is_cut)
    }

    /// The first tasks that it leaves to no other machine, however far down the queue they are. Once it has left
    /// many with the same choice of machines, the others with that choice are in good hands too.
    pub fn own_tasks(&self, gate: &mut Gate<'_>) -> Vec<TaskRef> {
        let (state, machine, mut own) = (self.state, gate.machine(), Vec::new());
        let mut left = BTreeMap::<u32, usize>::new();
        gate.rewind();
        while own.len() < SHORTLIST
            && let Some((queued, at)) =
                self.next_allowed(gate, |it| left.get(&it.choice).is_none_or(|&left| left < SEEN))
        {
            gate.work += work::RATING;
            match state.task(*at).and_then(|task| self.better_machine(task, task.step.on(machine)?, state.now())) {
                Some(better) => {
                    gate.wait.at_most_until(better.review_at);
                    *left.entry(queued.choice).or_default() += 1;
                }
                None => own.push(*at),
            }
        }
        own
    }
}
