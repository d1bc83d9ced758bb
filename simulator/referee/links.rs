//! The rules of what an order waits for outside its routing: its release, other orders and its material.

use super::{Referee, Rule, Verdict};
use crate::scenario::Task;
use crate::time::spell;

impl Referee<'_> {
    pub(super) fn dates_allow(&self, now: i64, task: Task) -> Verdict {
        let latest = now.saturating_add(self.tolerance);
        let away = |at: i64| spell((at - now) as f64);
        let release = self.release_of(task.order);
        if latest < release {
            return Err((Rule::Unreleased, format!("the release is {} away", away(release))));
        }
        match self.scenario.operation(task).material_at.filter(|&at| latest < at) {
            Some(at) => Err((Rule::Material, format!("its material is {} away", away(at)))),
            None => self.links_allow(task.order),
        }
    }

    pub(super) fn links_allow(&self, order: usize) -> Verdict {
        let is_open = |id: &&String| self.order_named(id).is_none_or(|earlier| !self.is_complete(earlier));
        match self.orders[order].after.iter().find(is_open) {
            Some(id) => Err((Rule::Link, format!("order `{id}` has not finished"))),
            None => Ok(()),
        }
    }

    pub(super) fn release_of(&self, order: usize) -> i64 {
        self.orders[order].postponed_to.unwrap_or(self.scenario.orders[order].release)
    }

    /// When the dispatcher surely knows that the orders before this one have finished. None if it may never.
    pub(super) fn links_known_by(&self, order: usize) -> Option<i64> {
        self.orders[order].after.iter().try_fold(i64::MIN, |latest, id| {
            let earlier = self.order_named(id).filter(|&it| self.is_complete(it) && !self.is_cancelled(it))?;
            self.is_answered(earlier).then(|| latest.max(self.waits.all_known_by(earlier)))
        })
    }

    /// The orders that have arrived, and wait for this one.
    pub fn followers_of(&self, order: usize) -> Vec<usize> {
        let id = &self.scenario.orders[order].id;
        let listed = self.followers.get(id.as_str()).into_iter().flatten().copied();
        listed.filter(|&follower| self.orders[follower].after.contains(id)).collect()
    }

    /// The order's `after` without those that are cancelled, if there are such.
    pub fn mended_links(&self, order: usize) -> Option<Vec<String>> {
        let after = &self.orders[order].after;
        let is_sound = |id: &&String| self.order_named(id).is_none_or(|earlier| !self.is_cancelled(earlier));
        let sound: Vec<String> = after.iter().filter(is_sound).cloned().collect();
        (sound.len() < after.len() && !self.has_ended(order)).then_some(sound)
    }
}
