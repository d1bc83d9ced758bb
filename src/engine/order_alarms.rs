//! The alarms that are about an order, and not about a machine or vehicle.

use serde::Serialize;

use super::{AlarmPayload, Engine};
use crate::model::{Time, limits};
use crate::process::{OrderState, TaskView};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum OrderAlarm {
    OutsideOverdue,
    WaitExceeded,
    PredecessorUnknown,
    PredecessorCancelled,
}

fn of_task(alarm: OrderAlarm, since: Time, task: TaskView<'_>, message: String) -> AlarmPayload<'_> {
    let (order, operation) = (&*task.order.terms.id, Some(&*task.step.id));
    AlarmPayload::Order { alarm, message, operation, order, piece: task.piece(), since: since.to_string() }
}

impl Engine {
    /// Of each kind the oldest. The `why` of every order has its own.
    pub fn order_alarms(&self) -> impl Iterator<Item = AlarmPayload<'_>> {
        let overdue = self.state.overdue_outside().take(limits::ORDER_ALARMS).map(|(since, task)| {
            of_task(OrderAlarm::OutsideOverdue, since, task, format!("{} should be back by now", task.label()))
        });
        let exceeded = self.state.exceeded_waits().take(limits::ORDER_ALARMS).map(|(since, task)| {
            let message = format!("{} did not start within {}", task.label(), task.step.within.unwrap_or_default());
            of_task(OrderAlarm::WaitExceeded, since, task, message)
        });
        let broken = self.state.broken_links().take(limits::ORDER_ALARMS).map(|(earlier, order, since)| {
            let (alarm, fate) = match self.ledger.closed_orders.get(earlier) {
                Some(OrderState::Cancelled) => (OrderAlarm::PredecessorCancelled, "was cancelled"),
                _ => (OrderAlarm::PredecessorUnknown, "has not been released"),
            };
            let message = format!("{order} waits for {earlier}, which {fate}; an `update` can change its `after`");
            AlarmPayload::Order { alarm, message, operation: None, order, piece: None, since: since.to_string() }
        });
        overdue.chain(exceeded).chain(broken)
    }
}
