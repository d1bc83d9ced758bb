//! The rules of progress messages: each is true, and every order gets one in the end.

use super::{Cancel, Referee, Rule, Violation};
use crate::wire::{Counts, OrderState, Progress};

impl Referee<'_> {
    pub fn progress(&mut self, now: i64, progress: &Progress) -> Result<(), Violation> {
        let untrue = |cause: &str| Err(Rule::FalseProgress.broken(now, format!("order `{}` {cause}", progress.order)));
        let Some(&order) = self.arrived.get(progress.order.as_str()) else { return untrue("was never sent") };
        match progress.state {
            OrderState::Finished if !self.is_complete(order) => {
                return untrue("is announced finished, but has work left");
            }
            OrderState::Finished if !self.are_true(order, progress.counts) => {
                let (good, scrap) = (self.surviving(order), self.scrapped(order));
                return untrue(&format!("ends with {good} good pieces and {scrap} scrap, but is announced otherwise"));
            }
            OrderState::Cancelled if self.orders[order].cancel == Cancel::No => {
                return untrue("is announced cancelled, but nobody cancelled it");
            }
            OrderState::Finished | OrderState::Cancelled => self.mark_announced(order),
            OrderState::AtRisk | OrderState::Other => {}
        }
        Ok(())
    }

    fn are_true(&self, order: usize, told: Counts) -> bool {
        let scrap = self.scrapped(order);
        if scrap == 0 {
            return told.scrap.unwrap_or(0) + told.short.unwrap_or(0) == 0;
        }
        let good = self.surviving(order);
        let short = self.orders[order].quantity.saturating_sub(good);
        (told.good, told.scrap, told.short.unwrap_or(0)) == (Some(good), Some(scrap), short)
    }

    /// The plant was not listening for a while, and may have missed the end of orders that had ended by now.
    pub fn excuse_announcements(&mut self) {
        for order in 0..self.orders.len() {
            if self.has_ended(order) {
                self.mark_announced(order);
            }
        }
    }

    pub fn is_complete(&self, order: usize) -> bool {
        self.orders[order].has_arrived && self.orders[order].tasks_left == 0
    }

    pub fn announced_orders(&self) -> usize {
        self.announced
    }

    /// Nothing more will happen, so every order must have ended and been announced.
    pub fn conclude(&self, now: i64) -> Result<(), Violation> {
        let silent: Vec<usize> = (0..self.orders.len()).filter(|&order| !self.orders[order].announced).collect();
        let (rule, first, cause) = match (silent.iter().find(|&&order| !self.has_ended(order)), silent.first()) {
            (Some(&order), _) => (Rule::Stalled, order, "has work left, but no machine or vehicle is given any"),
            (None, Some(&order)) => (Rule::Unannounced, order, "has ended, but was never announced"),
            (None, None) => return Ok(()),
        };
        let (id, open, all) = (&self.scenario.orders[first].id, silent.len(), self.orders.len());
        Err(rule.broken(now, format!("order `{id}` {cause} ({open} of {all} orders are open)")))
    }

    pub fn has_ended(&self, order: usize) -> bool {
        self.is_complete(order) || self.orders[order].cancel != Cancel::No
    }

    fn mark_announced(&mut self, order: usize) {
        self.announced += usize::from(!std::mem::replace(&mut self.orders[order].announced, true));
    }
}
