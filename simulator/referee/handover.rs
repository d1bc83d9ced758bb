//! The rules by which one assignment waits for another: a held part has to move on, and a leader has to start.
//!
//! The assignments of one epoch come on different topics, in any order. So one that needs another is only noted when it
//! is heard, and judged once all that was decided with it has been heard too.

use std::collections::HashSet;

use super::cargo::{Item, Whereabouts};
use super::{Cancel, Referee, Rule, TaskState, Verdict, Violation};
use crate::scenario::Task;

#[derive(Default)]
pub struct Handovers {
    /// The tasks of which an assignment has been heard.
    pub given: HashSet<Task>,
    unjudged: Vec<Handover>,
}

/// A finished part on a machine without a buffer.
#[derive(Clone, Copy)]
pub struct Held {
    pub made_by: Task,
    pub since: i64,
}

struct Handover {
    at: i64,
    machine: usize,
    id: String,
    task: Task,
    /// A task that is given out again has been put aside, and leaves no machine.
    is_first: bool,
    held: Option<Held>,
    /// The other tasks that take the held part off the machine.
    leavers: Vec<Task>,
    /// Those that had not started when it was heard.
    leaders: Vec<Task>,
}

impl Referee<'_> {
    pub(super) fn note_handover(&mut self, now: i64, machine: usize, id: &str, task: Task) -> Verdict {
        let (is_first, held) = (self.handovers.given.insert(task), self.machines[machine].holds.take());
        let mut leavers = held.map(|held| self.leavers(held.made_by)).unwrap_or_default();
        if let Some((held, site)) = held.zip(self.scenario.shop.site(machine))
            && leavers.drain(..).any(|next| self.awaits_pick(held.made_by, next, site))
        {
            return Err(self.still_holding(held));
        }
        leavers.retain(|&next| next != task);
        self.handovers.unjudged.iter_mut().for_each(|other| other.leaders.retain(|&leader| leader != task));
        let leaders = self.scenario.orders[task.order].routing.leaders[task.step].iter();
        let leaders = leaders.map(|&step| Task { step, ..task }).filter(|&leader| !self.has_begun(leader, now));
        let leaders: Vec<Task> = leaders.collect();
        if !leavers.is_empty() || !leaders.is_empty() {
            let handover = Handover { at: now, machine, id: id.to_owned(), task, is_first, held, leavers, leaders };
            self.handovers.unjudged.push(handover);
        }
        Ok(())
    }

    /// Rework has gone back from this task or through it, so its part has to be handed over again.
    pub(super) fn forget_handover(&mut self, task: Task) {
        self.handovers.given.remove(&task);
        self.handovers.unjudged.iter_mut().for_each(|handover| handover.leavers.retain(|&next| next != task));
        for record in &mut self.machines {
            record.holds.take_if(|held| (held.made_by.order, held.made_by.piece) == (task.order, task.piece));
        }
    }

    /// All that the dispatcher decided before this instant has been heard, or never will be.
    pub fn judge_handovers(&mut self, before: i64) -> Result<(), Violation> {
        let due: Vec<Handover> = self.handovers.unjudged.extract_if(.., |handover| handover.at < before).collect();
        due.iter().try_for_each(|it| {
            let verdict = self.judge_handover(it, &due);
            verdict.map_err(|(rule, cause)| self.violation(it.at, rule, it.machine, &it.id, it.task, &cause))
        })
    }

    fn judge_handover(&self, handover: &Handover, together: &[Handover]) -> Verdict {
        if let Some(&leader) = handover.leaders.iter().find(|&&leader| !self.may_have_gone_unheard(leader, handover.at))
        {
            return Err((Rule::Leader, format!("`{}` has not started", self.scenario.operation(leader).id)));
        }
        let Some(held) = handover.held else { return Ok(()) };
        if self.heard_leavers(handover).any(|next| !self.handovers.given.contains(&next)) {
            return Err(self.still_holding(held));
        }
        let (shop, awaited) = (&self.scenario.shop, self.awaited(handover, together));
        if !awaited.iter().any(|other| other.id == handover.id) {
            return Ok(());
        }
        let waits_for_it = |other: &Handover| self.awaited(other, together).iter().any(|it| it.id == handover.id);
        let differs =
            |other: &Handover| shop.machines[other.machine].calendar != shop.machines[handover.machine].calendar;
        if !shop.has_swaps {
            Err((Rule::Swap, "that swaps parts between machines, which the plant does not allow".into()))
        } else if self.scenario.operation(handover.task).needs.values().any(|&amount| amount > 0.0) {
            Err((Rule::Swap, "that is a swap, and the operation needs resources".into()))
        } else if awaited.into_iter().any(|other| differs(other) && waits_for_it(other)) {
            Err((Rule::Swap, "that is a swap with a machine of another calendar".into()))
        } else {
            Ok(())
        }
    }

    /// The moves that have to come before this one, directly or not. In a swap it is among them itself.
    fn awaited<'h>(&self, first: &'h Handover, together: &'h [Handover]) -> Vec<&'h Handover> {
        let (mut found, mut unvisited): (Vec<&Handover>, _) = (Vec::new(), vec![first]);
        while let Some(handover) = unvisited.pop() {
            for next in self.heard_leavers(handover) {
                let mover = together.iter().find(|other| other.task == next && other.is_first);
                if let Some(mover) = mover.filter(|mover| found.iter().all(|known| known.id != mover.id)) {
                    found.push(mover);
                    unvisited.push(mover);
                }
            }
        }
        found
    }

    /// Those whose assignment the plant is sure to hear of.
    fn heard_leavers(&self, handover: &Handover) -> impl Iterator<Item = Task> {
        let since = handover.held.map_or(handover.at, |held| held.since);
        handover.leavers.iter().copied().filter(move |&next| !self.may_have_gone_unheard(next, since))
    }

    /// An assignment can be lost with a connection, and be withdrawn by its machine's event before it is sent again.
    pub(super) fn may_have_gone_unheard(&self, task: Task, since: i64) -> bool {
        let mut machines = self.scenario.shop.able(self.scenario.operation(task));
        machines.any(|machine| self.may_have_had_unheard_work(machine, since))
    }

    pub(super) fn may_have_had_unheard_work(&self, machine: usize, since: i64) -> bool {
        let record = &self.machines[machine];
        self.lag.is_some() && (record.unanswered_upsets > 0 || record.last_upset >= Some(since))
    }

    fn has_begun(&self, task: Task, now: i64) -> bool {
        self.state(task) != TaskState::Open
            || self.step(task).good > 0
            || self.is_on_a_topic(task)
            || self.may_have_gone_unheard(task, now)
    }

    fn leavers(&self, made_by: Task) -> Vec<Task> {
        if self.orders[made_by.order].cancel != Cancel::No {
            return Vec::new();
        }
        let steps = self.scenario.orders[made_by.order].routing.successors(made_by.step);
        let is_in_wait =
            |next: &Task| self.scenario.operation(*next).wait.is_some() && self.handovers.given.contains(next);
        steps.map(|step| Task { step, ..made_by }).filter(|next| !is_in_wait(next)).collect()
    }

    /// A location has room for what can be worked there.
    fn awaits_pick(&self, made_by: Task, next: Task, site: usize) -> bool {
        let shop = &self.scenario.shop;
        let mut machines = shop.able(self.scenario.operation(next));
        machines.all(|machine| shop.site(machine) != Some(site)) && self.lies_at(made_by, next, site)
    }

    pub(super) fn lies_at(&self, made_by: Task, next: Task, site: usize) -> bool {
        self.cargo.is_at(Item::Part { task: next, made_by: Some(made_by.step) }, Whereabouts::Lying(site.into()))
    }

    fn still_holding(&self, held: Held) -> (Rule, String) {
        (Rule::Holding, format!("it has no buffer, and holds the part from {}", self.scenario.describe(held.made_by)))
    }
}
