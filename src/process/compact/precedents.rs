//! What a task of a problem comes after. Waits are no tasks there, but time between two.

use std::collections::BTreeMap;

use super::TaskIx;
use crate::model::{Span, Time};
use crate::process::{Stage, State, TaskRef, TaskView};

/// A task behind more waits, or more lots of earlier orders, is left out of the problem.
const MOST_LAGS: usize = 1000;

pub(super) struct Precedents {
    /// By dates, and by work that is under way.
    pub release: Time,
    pub predecessors: Vec<TaskIx>,
    pub lags: Vec<(TaskIx, i64)>,
}

/// Its predecessors, or for a first task the last ones of the orders before its own. None if one of those is not open.
fn before<'a>(state: &'a State, task: TaskView<'a>) -> Option<Vec<TaskView<'a>>> {
    let mut before = Vec::from_iter(task.predecessors().filter(|it| it.task.stage.is_open()));
    if before.is_empty() {
        for earlier in &task.order.terms.after {
            let (number, order) = state.order_named(earlier).filter(|(_, order)| !order.terms.cancelled)?;
            before.extend(order.views(number).filter(|it| it.step.successors.is_empty() && it.task.stage.is_open()));
        }
    }
    Some(before)
}

impl Precedents {
    /// None if it waits for something that is neither in the problem nor to be counted on.
    pub fn of(state: &State, task: TaskView<'_>, positions: &BTreeMap<TaskRef, TaskIx>) -> Option<Precedents> {
        let now = state.now();
        let mut found = Precedents { release: now, predecessors: Vec::new(), lags: Vec::new() };
        let mut open = vec![(task, Span::ZERO)];
        for _ in 0..MOST_LAGS {
            let Some((later, lag)) = open.pop() else { return (found.lags.len() <= MOST_LAGS).then_some(found) };
            found.release = found.release.max(later.release_at().max(now) + lag);
            for earlier in before(state, later)? {
                match earlier.task.stage {
                    Stage::Running(machine) if state.stations()[machine].is_dependable(now) => {
                        found.release = found.release.max(state.end_of_run(machine)? + lag);
                    }
                    Stage::Away(until) => found.release = found.release.max(until.max(now) + lag),
                    _ if earlier.step.is_wait => open.push((earlier, lag + earlier.fastest())),
                    _ if later.at == task.at && earlier.at.order == task.at.order => {
                        found.predecessors.push(*positions.get(&earlier.at)?)
                    }
                    _ => found.lags.push((*positions.get(&earlier.at)?, lag.0)),
                }
            }
        }
        None
    }
}
