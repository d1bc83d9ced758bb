//! What an `update` does to an order, and which can be sent so that their effect is certain.

use super::{Referee, TaskState};
use crate::scenario::Task;
use crate::scenario::revision::{Change, Wish};

impl Referee<'_> {
    /// A later release forbids work, and so counts only from its receipt.
    pub(super) fn updated(&mut self, now: i64, order: usize, change: &Change) {
        let record = &mut self.orders[order];
        record.was_reopened |= change.is_for_control();
        match *change {
            Change::Dates { .. } | Change::ReleaseAt(_) => return,
            Change::After(ref orders) => record.after.clone_from(orders),
            Change::Operations { left_out } => record.left_out = left_out,
            Change::Done { piece, step, more, .. } => record.lots[piece].steps[step].good += more as u32,
            Change::Quantity(quantity) => self.resize(now, order, quantity),
        }
        self.review_order(now, order);
    }

    fn resize(&mut self, now: i64, order: usize, quantity: usize) {
        let size = self.scenario.orders[order].lot_size(&self.scenario.shop);
        let (is_untouched, record) = (self.is_last_lot_untouched(order), &mut self.orders[order]);
        let before = std::mem::replace(&mut record.quantity, quantity);
        let Some(last) = record.lots.last_mut() else { return };
        last.size -= before.saturating_sub(quantity);
        let more = quantity.saturating_sub(before);
        let filled = if is_untouched { more.min(size.most() - last.size) } else { 0 };
        last.size += filled;
        let last_size = last.size;
        self.note_lot(order, last_size);
        size.split(more - filled).for_each(|size| self.add_lot(now, order, size, std::iter::empty()));
    }

    fn last_lot(&self, order: usize) -> impl Iterator<Item = Task> {
        self.tasks_of(order).filter(move |task| task.piece + 1 == self.orders[order].lots.len())
    }

    fn is_last_lot_untouched(&self, order: usize) -> bool {
        self.last_lot(order).all(|task| self.step(task).good == 0 && self.is_surely_unbegun(task))
    }

    fn is_surely_unbegun(&self, task: Task) -> bool {
        !self.handovers.given.contains(&task)
            && !self.may_have_gone_unheard(task, self.scenario.orders[task.order].arrival)
    }

    /// The change that grants a wish, if nothing that may cross it can alter its effect. Everything has its receipt.
    pub fn change_for(&self, now: i64, order: usize, wish: &Wish) -> Option<Change> {
        let (described, record, shop) = (&self.scenario.orders[order], &self.orders[order], &self.scenario.shop);
        if !record.has_arrived || self.has_ended(order) {
            return None;
        }
        let is_idle = |task: Task| self.state(task) == TaskState::Open && !self.is_on_a_topic(task);
        let is_for_machine = |task: Task| self.scenario.operation(task).wait.is_none() && !self.is_left_out(task);
        // Nothing of it starts, and it cannot finish.
        let stands_still = (self.lag.is_none() || self.commands.holds(order))
            && self.tasks_of(order).any(|task| is_idle(task) && is_for_machine(task))
            && self.scrapped(order) == 0;
        let begins_with_wait = |task: Task| self.is_reached(task) && !is_for_machine(task);
        let is_untouched = || self.is_last_lot_untouched(order) && !self.last_lot(order).any(begins_with_wait);
        let lies_in_buffers = shop.site(0).is_none() && shop.machines.iter().all(|machine| !machine.blocking);
        match *wish {
            Wish::Plain(ref change) => Some(change.clone()),
            Wish::Postpone(delay) => {
                (!described.routing.has_waits).then(|| Change::ReleaseAt(self.release_of(order).max(now) + delay))
            }
            _ if !stands_still => None,
            Wish::More(pieces) => {
                let is_full = record.lots.last()?.size == described.lot_size(shop).most();
                let is_worked = self.last_lot(order).any(|task| self.step(task).good > 0 && is_for_machine(task));
                (is_full || is_worked || is_untouched()).then_some(Change::Quantity(record.quantity + pieces))
            }
            Wish::Fewer(pieces) => {
                let pieces = pieces.min(record.lots.last()?.size - 1);
                (pieces > 0 && is_untouched()).then_some(Change::Quantity(record.quantity - pieces))
            }
            Wish::Worked(pieces) => {
                let is_plain = lies_in_buffers && !described.routing.has_waits && !described.routing.has_leaders;
                let is_at_rest = self.tasks_of(order).all(|task| is_idle(task) || self.state(task) == TaskState::Done);
                let task = self.tasks_of(order).find(|&task| is_idle(task) && self.is_reached(task))?;
                let more = pieces.min(self.pieces_to_do(task));
                let total = record.lots.iter().map(|lot| lot.steps[task.step].good as usize).sum::<usize>() + more;
                (is_plain && is_at_rest).then_some(Change::Done { piece: task.piece, step: task.step, more, total })
            }
            Wish::Toggle(step) => {
                let mut later = self.tasks_of(order).filter(|task| task.step >= step);
                let is_ahead = later
                    .all(|task| !self.is_reached(task) && self.step(task).good == 0 && self.is_surely_unbegun(task));
                let left_out = record.left_out.is_none().then_some(step);
                (lies_in_buffers && is_ahead).then_some(Change::Operations { left_out })
            }
        }
    }
}
