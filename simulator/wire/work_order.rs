//! Routings, counts, departures and changes of work orders as events.

use serde_json::{Value, json};

use super::Encoder;
use crate::scenario::outcome::Outcome;
use crate::scenario::revision::Change;
use crate::scenario::{Order, Task};
use crate::time::{Millis, shrink};

impl Encoder<'_> {
    pub(super) fn operations(&self, order: &Order, left_out: Option<usize>) -> Value {
        let kept = order.routing.operations.iter().enumerate().filter(|&(step, _)| Some(step) != left_out);
        let written = kept.map(|(_, operation)| {
            let mut operation = operation.clone();
            if self.speed != 1.0 {
                operation.on.values_mut().for_each(|range| *range = range.shrunk(self.speed));
                let times =
                    [&mut operation.return_time, &mut operation.setup, &mut operation.wait, &mut operation.within];
                times.into_iter().flatten().for_each(|time| *time = Millis(shrink(time.0, self.speed)));
            }
            let mut written = json!(operation);
            operation.material_at.into_iter().for_each(|at| written["release_at"] = self.instant(at).into());
            written
        });
        written.collect()
    }

    pub(super) fn counted(&self, assignment: &str, outcomes: &[Outcome]) -> Value {
        let mut event = match outcomes {
            [only] => self.with_counts(json!({}), only),
            _ => json!({ "lots": Value::from_iter(outcomes.iter().map(|it| self.with_counts(self.lot(it.task), it))) }),
        };
        (event["type"], event["assignment"]) = ("finished".into(), assignment.into());
        event
    }

    pub(super) fn returned(&self, outcome: &Outcome) -> Value {
        let mut event = self.with_counts(self.lot(outcome.task), outcome);
        event["type"] = "finished".into();
        event
    }

    pub(super) fn departed(&self, task: Task) -> Value {
        let mut event = self.lot(task);
        event["type"] = "started".into();
        event
    }

    pub(super) fn update(&self, order: usize, change: &Change) -> Value {
        let order = &self.scenario.orders[order];
        let mut event = match *change {
            Change::Dates { due, deadline, priority } => {
                let [due, deadline] = [due, deadline].map(|date| date.map(|date| self.instant(date)));
                json!({ "due": due, "deadline": deadline, "priority": priority })
            }
            Change::After(ref orders) => json!({ "after": orders }),
            Change::ReleaseAt(at) => json!({ "release_at": self.instant(at) }),
            Change::Quantity(quantity) => json!({ "quantity": quantity }),
            Change::Done { step, total, .. } => json!({ "done": { &order.routing.operations[step].id: total } }),
            Change::Operations { left_out } => json!({ "operations": self.operations(order, left_out) }),
        };
        (event["type"], event["order"]) = ("update".into(), order.id.as_str().into());
        event
    }

    fn lot(&self, task: Task) -> Value {
        let (order, operation) = (&self.scenario.orders[task.order].id, &self.scenario.operation(task).id);
        json!({ "order": order, "operation": operation, "piece": task.piece + 1 })
    }

    fn with_counts(&self, mut event: Value, outcome: &Outcome) -> Value {
        let counts = [("good", outcome.good), ("scrap", outcome.scrap), ("rework", outcome.rework)];
        counts.into_iter().filter(|&(_, count)| count > 0).for_each(|(key, count)| event[key] = count.into());
        if outcome.rework_from != outcome.task.step {
            let from = Task { step: outcome.rework_from, ..outcome.task };
            event["rework_from"] = self.scenario.operation(from).id.as_str().into();
        }
        event
    }
}
