//! The arithmetic of an order's pieces. What reaches a step is the least that leaves any predecessor, and what is
//! neither good nor scrap of that is still to do.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::task::Task;
use super::{Order, Stage};
use crate::model::{Code, Name, Rejection};

/// How many pieces of the task with this index are on a machine.
pub(super) type Running<'a> = &'a dyn Fn(usize) -> u32;

/// Of an order that has had scrap.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct Yield {
    pub good: u32,
    pub scrap: u32,
    /// Of its quantity.
    pub short: u32,
}

pub(super) fn contradiction(cause: String) -> Rejection {
    Code::ContradictsProgress.because(cause)
}

impl Order {
    pub(super) fn add_lots(&mut self, pieces: u32) {
        let steps = self.routing.steps.len();
        self.tasks.reserve(self.terms.lot.cut(pieces).len() * steps);
        for size in self.terms.lot.cut(pieces).filter(|_| steps > 0) {
            if !self.indexes.is_empty() {
                self.indexes.extend((self.tasks.len() as u32..).take(steps));
            }
            self.tasks.extend((0..steps).map(|step| Task::new(self.lot_sizes.len(), step, size)));
            self.lot_sizes.push(size);
            self.open_tasks += steps;
        }
    }

    /// For each step, the pieces of this lot that leave it if no more are scrapped.
    pub(super) fn outputs(&self, lot: usize) -> Vec<u32> {
        let mut outputs = vec![0; self.routing.steps.len()];
        for &step in &self.routing.precedence_order {
            let input = self.routing.steps[step].predecessors.iter().map(|&before| outputs[before]).min();
            outputs[step] = input.unwrap_or(self.lot_sizes[lot]).saturating_sub(self.task_of(lot, step).scrap);
        }
        outputs
    }

    /// The index of each of the lot's tasks, with the pieces that it has left by the counts.
    pub(super) fn pieces_left(&self, lot: usize) -> Vec<(usize, u32)> {
        let left = |(step, output): (usize, u32)| {
            (self.index_of(lot, step), output.saturating_sub(self.task_of(lot, step).good))
        };
        self.outputs(lot).into_iter().enumerate().map(left).collect()
    }

    /// For an order that is in no state yet.
    pub(super) fn count_pieces_left(&mut self) {
        for lot in 0..self.lots() {
            self.pieces_left(lot).into_iter().for_each(|(index, pieces)| self.tasks[index].pieces = pieces);
        }
    }

    /// Summed over the lots, each by the one of its last steps that has least.
    fn at_the_end(&self, count: impl Fn(&Task) -> u32) -> u32 {
        let steps = &self.routing.steps;
        let lasts = Vec::from_iter((0..steps.len()).filter(|&step| steps[step].successors.is_empty()));
        let of_lot = |lot: usize| lasts.iter().map(|&step| count(self.task_of(lot, step))).min();
        (0..self.lots()).filter_map(of_lot).fold(0, u32::saturating_add)
    }

    /// What it will end short of if no more is scrapped.
    pub fn shortfall(&self) -> u32 {
        if self.is_delivery() { 0 } else { self.quantity().saturating_sub(self.at_the_end(|it| it.good + it.pieces)) }
    }

    pub fn yield_so_far(&self) -> Yield {
        let scrap = self.tasks.iter().map(|task| task.scrap).fold(0, u32::saturating_add);
        Yield { good: self.at_the_end(|task| task.good), scrap, short: self.shortfall() }
    }

    /// Whether anything has happened to it that a change could contradict.
    pub(super) fn is_begun(task: &Task) -> bool {
        task.good > 0 || task.scrap > 0 || task.done > 0.0 || task.stage.is_under_way()
    }

    /// Changes only sizes, and adds lots.
    pub(super) fn resize(&mut self, quantity: u32, running: Running<'_>) -> Result<(), Rejection> {
        let (before, steps) = (std::mem::replace(&mut self.terms.quantity, quantity), self.routing.steps.len());
        let (mut more, mut fewer) = (quantity.saturating_sub(before), before.saturating_sub(quantity));
        if let Some(last) = self.lot_sizes.iter().rposition(|&size| size > 0)
            && (0..steps).all(|step| !Order::is_begun(self.task_of(last, step)))
        {
            let added = more.min(self.terms.lot.pieces().saturating_sub(self.lot_sizes[last]));
            (self.lot_sizes[last], more) = (self.lot_sizes[last] + added, more - added);
        }
        self.routing.check_size(self.lots() + self.terms.lot.cut(more).len())?;
        self.add_lots(more);
        for lot in (0..self.lots()).rev() {
            if fewer == 0 {
                break;
            }
            let untouched = |(index, left): (usize, u32)| match self.tasks[index].stage {
                Stage::Away(_) => Some(0),
                _ => Order::is_begun(&self.tasks[index]).then(|| left.saturating_sub(running(index))),
            };
            let spare = self.pieces_left(lot).into_iter().filter_map(untouched).fold(self.lot_sizes[lot], u32::min);
            (self.lot_sizes[lot], fewer) = (self.lot_sizes[lot] - spare.min(fewer), fewer - spare.min(fewer));
        }
        match fewer {
            0 => Ok(()),
            _ => Err(contradiction(format!(
                "{} pieces of `{}` have been worked or are under way, so its quantity cannot be {quantity}",
                quantity + fewer,
                self.terms.id
            ))),
        }
    }

    /// Raises the good pieces at these operations, and at all before them. It changes nothing else.
    pub(super) fn enter_done(&mut self, done: &BTreeMap<Name, u32>, running: Running<'_>) -> Result<(), Rejection> {
        let routing = self.routing.clone();
        let (mut stated, mut implied) = (vec![None; routing.steps.len()], vec![0; routing.steps.len()]);
        for (operation, &pieces) in done {
            stated[self.step_named(operation)?] = Some(pieces);
        }
        let outputs = Vec::from_iter((0..self.lots()).map(|lot| self.outputs(lot)));
        let mut is_raised = vec![false; self.tasks.len()];
        for &step in routing.precedence_order.iter().rev() {
            let (described, id) = (&routing.steps[step], self.terms.id.clone());
            let later = described.successors.iter().map(|&next| implied[next]);
            implied[step] = later.chain(stated[step]).max().unwrap_or(0);
            let through = |order: &Order| order.tasks_at(step).map(|task| task.good).fold(0, u32::saturating_add);
            if stated[step].is_some() && implied[step] < through(self) {
                let (good, operation) = (through(self), &described.id);
                return Err(contradiction(format!("{good} pieces of `{id}` are through `{operation}` already")));
            }
            for lot in 0..self.lots() {
                let raised =
                    described.successors.iter().map(|&next| self.index_of(lot, next)).filter(|&it| is_raised[it]);
                let passed = raised.map(|next| self.tasks[next].good + self.tasks[next].scrap).max().unwrap_or(0);
                let index = self.index_of(lot, step);
                if passed > self.tasks[index].good && running(index) > 0 {
                    let operation = &described.id;
                    return Err(contradiction(format!(
                        "`{operation}` of `{id}` is running; it needs its `finished` first"
                    )));
                }
                is_raised[index] = passed > self.tasks[index].good;
                self.tasks[index].good = self.tasks[index].good.max(passed);
            }
            if stated[step].is_some() {
                let on_machines = (0..self.lots()).map(|lot| running(self.index_of(lot, step))).sum();
                let wanted = implied[step].saturating_sub(through(self)).saturating_sub(on_machines);
                let excess = self.pass(step, wanted, &outputs, running, &mut is_raised);
                if excess > 0 {
                    let (operation, pieces) = (&described.id, implied[step]);
                    let most = pieces - excess;
                    return Err(contradiction(format!(
                        "at most {most} pieces of `{id}` can be through `{operation}`, not {pieces}"
                    )));
                }
            }
        }
        Ok(())
    }

    /// Takes so many more pieces through a step, first those that have reached it. Returns how many it did not find.
    fn pass(
        &mut self,
        step: usize,
        mut pieces: u32,
        outputs: &[Vec<u32>],
        running: Running<'_>,
        is_raised: &mut [bool],
    ) -> u32 {
        for only_those_at_hand in [true, false] {
            for (lot, outputs) in outputs.iter().enumerate() {
                let (index, before) = (self.index_of(lot, step), &self.routing.steps[step].predecessors);
                let arrived = before.iter().map(|&it| self.task_of(lot, it).good).filter(|_| only_those_at_hand);
                let most =
                    arrived.map(|good| good.saturating_sub(self.tasks[index].scrap)).fold(outputs[step], u32::min);
                let taken =
                    if running(index) > 0 { 0 } else { most.saturating_sub(self.tasks[index].good).min(pieces) };
                (self.tasks[index].good, pieces) = (self.tasks[index].good + taken, pieces - taken);
                is_raised[index] |= taken > 0;
            }
        }
        pieces
    }
}
