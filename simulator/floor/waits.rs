//! What happens to lots off the machines: waits end, and the subcontractor reports.

use super::{Floor, Happening, RETRY};
use crate::referee::Cue;
use crate::scenario::Task;
use crate::scenario::outcome::{Outcome, Portion};
use crate::wire::Report;

impl Floor<'_> {
    /// Acts on what the referee's count of the lots has brought about.
    pub(super) fn follow_cues(&mut self, now: i64) {
        for cue in self.referee.take_cues() {
            match cue {
                Cue::Finished { order } => self.ledger.finished(order, now),
                Cue::Exceeded => self.ledger.exceeded_wait(now),
                Cue::Away { task, from } => self.plan_return(from, task),
            }
        }
    }

    fn plan_return(&mut self, from: i64, task: Task) {
        let operation = self.scenario.operation(task);
        let expected = operation.wait.unwrap_or_default().0;
        let length = if operation.outside { self.scenario.time_away(task) } else { (expected - self.tolerance).max(0) };
        self.agenda.add(from.saturating_add(length), Happening::Return { task });
        self.excuse_until(from.saturating_add(length.max(expected)));
    }

    pub(super) fn come_back(&mut self, now: i64, task: Task) {
        self.idle_departures = 0;
        if !self.scenario.operation(task).outside {
            self.referee.wait_ended(now, task);
            return self.follow_cues(now);
        } else if self.referee.has_ended(task.order) {
            return;
        } else if !self.referee.is_known_away(now, task) {
            self.agenda.add(now + RETRY, Happening::Return { task });
            return;
        }
        // The subcontractor does its own rework.
        let portion = Portion { task, quantity: self.referee.pieces_to_do(task) };
        let drawn = self.draw_outcome(portion);
        let drawn = Outcome { good: drawn.good + drawn.rework, rework: 0, rework_from: task.step, ..drawn };
        let outcome = self.settle_outcome(now, portion, drawn, true);
        self.excuse_until(now);
        self.report(now, Report::Returned(outcome));
        if outcome.pieces() < portion.quantity {
            self.plan_return(now, task);
        }
    }
}
