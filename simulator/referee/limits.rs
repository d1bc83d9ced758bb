//! Longest waits. A miss is a measure and no broken rule, but it must have its alarm.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};

use serde::Deserialize;

use super::{Cue, Referee, Rule, TaskState, Violation};
use crate::scenario::Task;

/// The topic has only so many of a kind.
const MOST_ALARMS: usize = 200;

#[derive(Default)]
pub struct Limits {
    /// For each task with a `within` that waits for its first assignment, when its predecessors ended.
    since: HashMap<Task, i64>,
    /// Those of which the dispatcher may not know yet.
    unconfirmed: Vec<Task>,
    /// When the dispatcher's clock has surely passed the limit of a task that has waited since the third instant.
    expiries: BTreeSet<(i64, Task, i64)>,
    /// The payload that was heard last. In a large plant it is long, so it is read only when it is needed.
    pub alarms: Vec<u8>,
}

#[derive(Deserialize)]
struct Alarm<'p> {
    #[serde(borrow)]
    alarm: Cow<'p, str>,
    order: Option<String>,
    operation: Option<String>,
}

impl Referee<'_> {
    pub(super) fn start_limits(&mut self, now: i64, ended: Task) {
        for task in self.dependant_tasks(ended) {
            if self.scenario.operation(task).within.is_some()
                && self.scenario.orders[task.order].routing.leaders[task.step].iter().all(|&it| it != ended.step)
                && self.state(task) == TaskState::Open
                && self.is_reached(task)
                && !self.handovers.given.contains(&task)
            {
                self.limits.since.insert(task, now);
                self.limits.unconfirmed.push(task);
            }
        }
    }

    /// The task is assigned, or the run is over.
    pub(super) fn end_limit(&mut self, now: i64, task: Task) {
        let Some(within) = self.scenario.operation(task).within else { return };
        if self.limits.since.remove(&task).is_some_and(|since| now - since > within.0) {
            self.cues.push(Cue::Exceeded);
        }
    }

    pub fn end_all_limits(&mut self, now: i64) {
        let waiting = Vec::from_iter(self.limits.since.keys().copied().filter(|it| !self.is_cancelled(it.order)));
        waiting.into_iter().for_each(|task| self.end_limit(now, task));
    }

    pub fn hear_alarms(&mut self, payload: &[u8]) {
        payload.clone_into(&mut self.limits.alarms);
    }

    /// The dispatcher has answered everything.
    pub(super) fn confirm_limits(&mut self, now: i64) {
        for task in std::mem::take(&mut self.limits.unconfirmed) {
            let (since, within) = (self.limits.since.get(&task), self.scenario.operation(task).within);
            let Some((&since, within)) = since.zip(within).filter(|_| !self.is_cancelled(task.order)) else { continue };
            match self.reached_by(task) {
                Some(reached) => _ = self.limits.expiries.insert((reached.max(now) + within.0, task, since)),
                None => self.limits.unconfirmed.push(task),
            }
        }
    }

    /// Those that the dispatcher's clock, which shows at least this, may not have seen begin.
    pub(super) fn doubt_limits(&mut self, slowest: i64) {
        let Limits { expiries, unconfirmed, .. } = &mut self.limits;
        let within = |task| self.scenario.operation(task).within.unwrap_or_default().0;
        let doubted = expiries.extract_if(.., |&(expiry, task, _)| expiry - within(task) >= slowest);
        unconfirmed.extend(doubted.map(|(_, task, _)| task));
    }

    /// The dispatcher has had time to act on all that its clock shows up to `known`, and all it said has been heard.
    pub(super) fn judge_alarms(&mut self, now: i64, known: i64) -> Result<(), Violation> {
        while let Some((_, task, since)) = self.limits.expiries.first().copied().filter(|expiry| expiry.0 < known) {
            self.limits.expiries.pop_first();
            let still_waits = self.limits.since.get(&task) == Some(&since)
                && self.state(task) == TaskState::Open
                && !self.is_cancelled(task.order);
            if still_waits && !self.may_have_gone_unheard(task, since) && !self.has_alarm(task) {
                let detail = format!("{} has waited past its `within` with no alarm", self.scenario.describe(task));
                return Err(Rule::NoAlarm.broken(now, detail));
            }
        }
        Ok(())
    }

    fn has_alarm(&self, task: Task) -> bool {
        let (order, operation) = (&self.scenario.orders[task.order].id, &self.scenario.operation(task).id);
        let alarms: Vec<Alarm> = serde_json::from_slice(&self.limits.alarms).unwrap_or_default();
        let mut exceeded = alarms.iter().filter(|it| it.alarm == "wait-exceeded");
        exceeded.clone().count() >= MOST_ALARMS
            || exceeded.any(|it| (it.order.as_ref(), it.operation.as_ref()) == (Some(order), Some(operation)))
    }
}
