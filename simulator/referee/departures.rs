//! Work that a machine begins unasked: what it could begin, and the rule that its topic then shows it.

use super::cargo::Whereabouts;
use super::{Referee, Rule, Violation};
use crate::scenario::Task;
use crate::wire::{News, Report};

/// One that has no receipt yet.
#[derive(Clone, Copy)]
pub struct Departure {
    pub task: Task,
    pub is_shown: bool,
}

impl Referee<'_> {
    /// The ready work of the machine `queue_of` that `machine` can begin, so that the dispatcher has no right to reject it.
    pub fn free_to_begin(&self, now: i64, machine: usize, queue_of: usize) -> Vec<Task> {
        let (scenario, shop) = (self.scenario, &self.scenario.shop);
        // Work that one of these has lost may still be running for the dispatcher.
        if self.machines.iter().any(|record| record.unanswered_upsets > 0) {
            return Vec::new();
        }
        let is_free = |&task: &Task| {
            let (order, operation) = (&scenario.orders[task.order], scenario.operation(task));
            let is_plain =
                order.edge.is_none() && !order.routing.has_leaders && operation.demands(true).next().is_none();
            // Where messages take time, another machine could be given it meanwhile.
            let is_uncontested =
                self.lag.is_none() || self.commands.holds(task.order) || shop.able(operation).eq([machine]);
            let has_parts = shop.site(machine).is_none_or(|site| {
                shop.able(operation).all(|other| shop.site(other) == Some(site))
                    && self
                        .cargo
                        .inputs(task)
                        .into_iter()
                        .all(|it| self.cargo.is_at(it, Whereabouts::Lying(site.into())))
            });
            is_plain
                && is_uncontested
                && has_parts
                && self.is_answered(task.order)
                && order.cancel.is_none()
                && (!order.routing.has_waits || order.release <= self.slowest_clock(now))
                && self.reached_by(task).is_some_and(|at| at <= self.slowest_clock(now))
                && !self.is_on_a_topic(task)
        };
        self.liveness.ready_for(shop, queue_of).filter(is_free).collect()
    }

    pub fn is_departing_for(&self, order: usize) -> bool {
        self.machines.iter().any(|record| record.departure.is_some_and(|it| it.task.order == order))
    }

    /// For a report that has got its receipt. A breakdown may have withdrawn the work before it was shown.
    pub fn judge_departure(&mut self, now: i64, report: &Report) -> Result<(), Violation> {
        let &Report::Machine { machine, news: News::Departed(task) } = report else { return Ok(()) };
        let record = &mut self.machines[machine];
        if record.departure.take().is_some_and(|it| it.is_shown) || record.unanswered_downs > 0 {
            return Ok(());
        }
        let (name, work) = (&self.scenario.shop.machines[machine].id, self.scenario.describe(task));
        Err(Rule::Departure.broken(now, format!("`{name}` has begun {work}, but its topic does not show that")))
    }
}
