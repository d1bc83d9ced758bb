//! The rule of shared tools. People have [rules of their own](super::people).

use super::cargo::thousandths;
use super::{Referee, Rule, Verdict};
use crate::scenario::Task;

impl Referee<'_> {
    /// Other machines have what they need from their assignment until they say that the work is over.
    pub(super) fn resources_suffice(&self, machine: usize, task: Task) -> Verdict {
        let shop = &self.scenario.shop;
        for (resource, _) in self.scenario.operation(task).demands(false).filter(|&(need, _)| !shop.is_for_people(need))
        {
            let others = self.machines.iter().enumerate().filter(|&(other, _)| other != machine);
            let users = others.filter_map(|(_, record)| record.claim).chain([task]);
            let amounts = users.filter_map(|user| self.scenario.operation(user).needs.get(resource));
            let wanted: i64 = amounts.map(|&amount| thousandths(amount)).sum();
            let capacity = shop.resource(resource).map_or(0.0, |it| shop.resources[it].capacity());
            if wanted > thousandths(capacity) {
                let wanted = wanted as f64 / 1000.0;
                return Err((Rule::Shortage, format!("that takes {wanted} of `{resource}`, and there is {capacity}")));
            }
        }
        Ok(())
    }
}
