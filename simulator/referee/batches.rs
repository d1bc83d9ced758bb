//! The lots that an assignment is for, and the rule of those that share a run.

use super::{Referee, Rule, Verdict};
use crate::scenario::Task;
use crate::scenario::outcome::Portion;
use crate::wire::Assignment;

impl Referee<'_> {
    /// The first is the one that the assignment itself names. The error describes one that nobody ordered.
    pub(super) fn find_portions(&self, assignment: &Assignment) -> Result<Vec<Portion>, String> {
        let portion = |order: &str, operation: &str, piece, quantity| {
            let task = self.find(order, operation, piece);
            let task = task.ok_or_else(|| format!("`{operation}` of order `{order}`, piece {piece}"))?;
            Ok(Portion { task, quantity })
        };
        match &assignment.lots[..] {
            [] => Ok(vec![portion(&assignment.order, &assignment.operation, assignment.piece, assignment.quantity)?]),
            lots => {
                lots.iter().map(|it| portion(&it.order, &it.operation, it.piece.unwrap_or(1), it.quantity)).collect()
            }
        }
    }

    /// `piece` counts from 1.
    pub(super) fn find(&self, order: &str, operation: &str, piece: usize) -> Option<Task> {
        let order = self.order_named(order)?;
        let piece = piece.checked_sub(1).filter(|&piece| piece < self.orders[order].lots.len())?;
        Some(Task { order, piece, step: self.scenario.orders[order].routing.position(operation)? })
    }

    pub(super) fn may_share_run(&self, machine: usize, assignment: &Assignment, portions: &[Portion]) -> Verdict {
        let broken = |cause: String| Err((Rule::Batch, cause));
        let (first, pieces) = (portions[0].task, portions.iter().map(|portion| portion.quantity).sum::<usize>());
        match self.scenario.shop.machines[machine].batch {
            None if portions.len() > 1 => return broken("it takes one lot at a time".into()),
            None => return Ok(()),
            Some(room) if pieces > room => return broken(format!("that is {pieces} pieces, and it takes {room}")),
            Some(_) => {}
        }
        if pieces != assignment.quantity
            || self.find(&assignment.order, &assignment.operation, assignment.piece) != Some(first)
        {
            return broken("its own fields are not those of its first lot and the sum".into());
        }
        for (index, &Portion { task, .. }) in portions.iter().enumerate().skip(1) {
            let (one, other) = (self.scenario.operation(first), self.scenario.operation(task));
            let is_kin = one.family == other.family
                && (one.family.is_some() || self.scenario.tooling(first) == self.scenario.tooling(task));
            if portions[..index].iter().any(|earlier| earlier.task == task) {
                return broken(format!("{} is in the run twice", self.scenario.describe(task)));
            } else if !is_kin {
                return broken(format!("{} is of another family", self.scenario.describe(task)));
            } else if !one.demands(true).eq(other.demands(true)) {
                return broken(format!("{} needs other resources", self.scenario.describe(task)));
            }
        }
        Ok(())
    }
}
