//! Operations that take no machine.
//!
//! A wait begins here as soon as the plant says that its lot has come, which is the earliest that the dispatcher may go by.
//! The latest is counted from the receipt.

use std::collections::BTreeMap;

use super::{Cancel, Cue, Referee, TaskState};
use crate::scenario::Task;
use crate::scenario::outcome::{Outcome, Portion};
use crate::wire::{News, Report};

#[derive(Default)]
pub struct Waits {
    /// Those of which the dispatcher may not know yet, each with its beginning.
    unconfirmed: Vec<(Task, i64)>,
    /// Those that it may not have begun yet, each with when it will have unless it stops first.
    unbegun: Vec<(Task, i64)>,
    /// The dispatcher is down or cannot write, and counts what a wait's end sets off from its return.
    is_stopped: bool,
    /// By the dispatcher's clock, when it surely takes a wait to be over, or outside work to be away.
    known_by: BTreeMap<Task, i64>,
}

impl Waits {
    pub fn all_known_by(&self, order: usize) -> i64 {
        let first = |order| Task { order, piece: 0, step: 0 };
        self.known_by.range(first(order)..first(order + 1)).map(|(_, &at)| at).max().unwrap_or(i64::MIN)
    }

    pub fn known_by(&self, task: Task) -> i64 {
        self.known_by.get(&task).copied().unwrap_or(i64::MIN)
    }
}

impl Referee<'_> {
    pub(super) fn begin_wait(&mut self, now: i64, task: Task) {
        if self.links_allow(task.order).is_err() || self.orders[task.order].cancel == Cancel::Receipted {
            return;
        }
        let material = self.scenario.operation(task).material_at.unwrap_or(now);
        let from = now.max(material).max(self.release_of(task.order));
        self.set_state(task, TaskState::Away);
        self.handovers.given.insert(task);
        self.cues.push(Cue::Away { task, from });
        self.waits.known_by.insert(task, i64::MAX);
        self.waits.unconfirmed.push((task, from));
        self.confirm_waits(now);
    }

    /// For an ordinary wait whose time is over.
    pub fn wait_ended(&mut self, now: i64, task: Task) {
        self.liveness.disturb();
        self.came_back(now, &Portion { task, quantity: self.pieces_to_do(task) }.all_good());
    }

    pub(super) fn came_back(&mut self, now: i64, outcome: &Outcome) {
        if outcome.pieces() == self.pieces_to_do(outcome.task) {
            self.cargo.passed_on(outcome.task);
        }
        self.book(now, outcome);
    }

    fn confirm_waits(&mut self, now: i64) {
        let slowest = self.slowest_clock(now);
        self.waits.unbegun.retain(|&(_, from)| from >= slowest);
        // Each comes after those that it follows.
        for (task, from) in std::mem::take(&mut self.waits.unconfirmed) {
            let operation = self.scenario.operation(task);
            let length = operation.wait.filter(|_| !operation.outside).unwrap_or_default().0;
            let is_free = self.is_answered(task.order) && !self.waits.is_stopped;
            match self.reached_by(task).filter(|_| is_free) {
                Some(reached) => {
                    let from = reached.max(from).max(now);
                    self.waits.known_by.insert(task, from + length);
                    self.waits.unbegun.push((task, from));
                }
                None if self.is_cancelled(task.order) => {}
                None => self.waits.unconfirmed.push((task, from)),
            }
        }
    }

    fn doubt_waits(&mut self, now: i64) {
        let slowest = self.slowest_clock(now);
        let doubted = Vec::from_iter(self.waits.unbegun.drain(..).filter(|&(_, from)| from >= slowest));
        self.waits.known_by.extend(doubted.iter().map(|&(task, _)| (task, i64::MAX)));
        self.waits.unconfirmed.splice(..0, doubted);
        self.doubt_limits(slowest);
        self.confirm_waits(now);
    }

    /// For a driver that knows whether the dispatcher's timers can fire.
    pub fn set_stopped(&mut self, now: i64, is_stopped: bool) {
        if std::mem::replace(&mut self.waits.is_stopped, is_stopped) != is_stopped {
            self.doubt_waits(now);
        }
    }

    /// Whether a wait has begun here that the dispatcher may not have begun.
    pub(super) fn is_doubted(&self, task: Task) -> bool {
        self.waits.known_by(task) == i64::MAX
    }

    /// When the dispatcher, having answered everything, surely takes the waits and orders before a task to be over.
    pub(super) fn reached_by(&self, task: Task) -> Option<i64> {
        let waits = self.awaited_tasks(task).map(|before| self.waits.known_by(before));
        Some(waits.fold(self.links_known_by(task.order)?, i64::max)).filter(|&at| at < i64::MAX)
    }

    /// The dispatcher's clock shows at least this.
    pub(super) fn slowest_clock(&self, now: i64) -> i64 {
        now - self.tolerance - self.lag.unwrap_or_default().clock
    }

    /// Whether a `finished` for outside work can overtake nothing that the dispatcher has to know first.
    pub fn is_known_away(&self, now: i64, task: Task) -> bool {
        self.is_answered(task.order) && self.waits.known_by(task) <= self.slowest_clock(now)
    }

    /// Whether all that has moved the order on has its receipt.
    pub fn is_answered(&self, order: usize) -> bool {
        self.orders[order].unanswered == 0
    }

    /// For a report that is about to be made.
    pub fn expect_receipt(&mut self, report: &Report) {
        self.count_unanswered(report, 1);
    }

    pub(super) fn note_answer(&mut self, now: i64, report: &Report) {
        self.count_unanswered(report, -1);
        self.confirm_waits(now);
    }

    fn count_unanswered(&mut self, report: &Report, change: isize) {
        let (order, portions) = match report {
            Report::Release { order } | Report::Update { order, .. } => (Some(*order), None),
            Report::Returned(Outcome { task, .. }) | Report::Machine { news: News::Departed(task), .. } => {
                (Some(task.order), None)
            }
            Report::Machine { news: News::Finished(id) | News::Counted(id, _), .. } => {
                (None, self.assignments.get(id).map(|record| &record.portions))
            }
            _ => return,
        };
        for order in portions.into_iter().flatten().map(|portion| portion.task.order).chain(order) {
            self.orders[order].unanswered = self.orders[order].unanswered.saturating_add_signed(change);
        }
    }
}
