//! The count of every lot's pieces through its routing, from which the state of each task follows.

use super::liveness::Filing;
use super::{Cancel, Cue, Referee, Rule, Verdict};
use crate::scenario::Task;
use crate::scenario::outcome::{Outcome, Portion};

#[derive(Clone)]
pub struct Lot {
    pub size: usize,
    pub steps: Vec<Step>,
}

#[derive(Clone, Copy, Default)]
pub struct Step {
    pub state: TaskState,
    pub good: u32,
    pub scrap: u32,
    pub filing: Filing,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum TaskState {
    #[default]
    Open,
    Running {
        machine: usize,
    },
    /// In a wait, or with a subcontractor.
    Away,
    Done,
}

impl<'a> Referee<'a> {
    pub(super) fn open_order(&mut self, now: i64, number: usize) {
        let order = &self.scenario.orders[number];
        self.arrived.insert(&order.id, number);
        self.cargo.ordered(number);
        let record = &mut self.orders[number];
        (record.has_arrived, record.quantity, record.left_out) = (true, order.quantity, order.left_out);
        record.after.clone_from(&order.after);
        if order.is_delivery() {
            record.tasks_left = 1;
            return;
        }
        // Keeps the order from looking finished before its last lot is in.
        record.tasks_left = 1;
        let mut through = order.pieces_through();
        for size in order.lot_size(&self.scenario.shop).split(order.quantity) {
            let good = through.iter_mut().map(|pieces| {
                let own = size.min(*pieces);
                *pieces -= own;
                own
            });
            self.add_lot(now, number, size, good);
        }
        self.count_as_done(now, number);
    }

    /// `good` has the pieces that are through each step already, as far as there are any.
    pub(super) fn add_lot(&mut self, now: i64, order: usize, size: usize, good: impl Iterator<Item = usize>) {
        let (routing, record) = (&self.scenario.orders[order].routing, &mut self.orders[order]);
        let mut steps = vec![Step::default(); routing.operations.len()];
        steps.iter_mut().zip(good).for_each(|(step, good)| step.good = good as u32);
        let (piece, count) = (record.lots.len(), steps.len());
        record.lots.push(Lot { size, steps });
        record.tasks_left += count;
        let tasks = (0..count).map(|step| Task { order, piece, step });
        tasks.clone().for_each(|task| self.review(now, task));
        self.note_lot(order, size);
        for task in tasks.take_while(|_| self.scenario.shop.site(0).is_some()) {
            let steps = &self.orders[order].lots[piece].steps;
            if steps[task.step].state != TaskState::Done {
                self.cargo.supplied(task, |maker| steps[maker].state == TaskState::Done);
            }
        }
    }

    /// Takes what a `finished` says of a task that is not running any more.
    pub(super) fn book(&mut self, now: i64, outcome: &Outcome) {
        let &Outcome { task, good, scrap, rework, rework_from } = outcome;
        let step = self.step_mut(task);
        (step.good, step.scrap) = (step.good + good as u32, step.scrap + scrap as u32);
        let again = (rework_from..task.step).filter(|_| rework > 0).map(|step| Task { step, ..task });
        for earlier in again.clone() {
            self.step_mut(earlier).good -= rework as u32;
            self.orders[task.order].was_reopened = true;
            self.forget_handover(Task { step: earlier.step + 1, ..task });
        }
        if scrap > 0 && self.scenario.shop.makes_up_scrap {
            self.make_up(now, task.order);
        }
        again.chain([task]).for_each(|task| self.review(now, task));
        self.start_limits(now, task);
    }

    fn make_up(&mut self, now: i64, order: usize) {
        let short = self.orders[order].quantity.saturating_sub(self.surviving(order));
        if short > 0 {
            self.orders[order].was_reopened = true;
            self.add_lot(now, order, short, std::iter::empty());
        }
    }

    /// How many good pieces the order ends with if no more are scrapped.
    pub(super) fn surviving(&self, order: usize) -> usize {
        let routing = &self.scenario.orders[order].routing;
        let of_lot = |lot: &Lot| {
            let mut left: Vec<usize> = lot.steps.iter().map(|step| lot.size - step.scrap as usize).collect();
            let mut unvisited: Vec<usize> = (0..left.len()).filter(|&step| lot.steps[step].scrap > 0).rev().collect();
            while let Some(step) = unvisited.pop() {
                for next in routing.successors(step) {
                    let through = left[step].saturating_sub(lot.steps[next].scrap as usize);
                    if through < left[next] {
                        left[next] = through;
                        unvisited.push(next);
                    }
                }
            }
            left.into_iter().min().unwrap_or(0)
        };
        self.orders[order].lots.iter().map(of_lot).sum()
    }

    pub(super) fn scrapped(&self, order: usize) -> usize {
        self.orders[order].lots.iter().flat_map(|lot| &lot.steps).map(|step| step.scrap as usize).sum()
    }

    /// Brings the state of a task in line with the counts, and then that of those after it.
    pub(super) fn review(&mut self, now: i64, first: Task) {
        let routing = &self.scenario.orders[first.order].routing;
        let (mut next, mut unvisited) = (Some(first.step), Vec::new());
        while let Some(step) = next.take().or_else(|| unvisited.pop()) {
            let task = Task { step, ..first };
            let (before, is_reached) = (self.state(task), self.is_reached(task));
            if is_reached && self.is_left_out(task) {
                self.step_mut(task).good += self.pieces_to_do(task) as u32;
            }
            let after = match before {
                TaskState::Running { .. } => before,
                _ if is_reached && self.pieces_to_do(task) == 0 => TaskState::Done,
                TaskState::Away => before,
                _ => TaskState::Open,
            };
            if after == before {
                self.note_task(task);
            } else {
                self.set_state(task, after);
                unvisited.extend(routing.successors(step));
            }
            if after == TaskState::Open && is_reached && routing.operations[step].wait.is_some() {
                self.begin_wait(now, task);
            }
            match (before == TaskState::Done, after == TaskState::Done) {
                (false, true) => self.count_as_done(now, first.order),
                (true, false) => self.orders[first.order].tasks_left += 1,
                _ => {}
            }
        }
    }

    pub(super) fn count_as_done(&mut self, now: i64, order: usize) {
        self.orders[order].tasks_left -= 1;
        if self.orders[order].tasks_left == 0 {
            self.cues.push(Cue::Finished { order });
            self.followers_of(order).into_iter().for_each(|follower| self.review_order(now, follower));
        }
    }

    pub(super) fn review_order(&mut self, now: i64, order: usize) {
        Vec::from_iter(self.tasks_of(order)).into_iter().for_each(|task| self.review(now, task));
    }

    /// A lot stays together, unless it is larger than a batch machine.
    pub(super) fn quantity_is_right(&self, machine: usize, Portion { task, quantity }: Portion) -> Verdict {
        let to_do = self.pieces_to_do(task);
        let is_split = self.scenario.shop.machines[machine].batch.is_some_and(|room| to_do > room);
        if quantity == to_do || (is_split && (1..to_do).contains(&quantity)) {
            Ok(())
        } else {
            let work = self.scenario.describe(task);
            Err((Rule::Quantity, format!("that is for {quantity} pieces, and {work} has {to_do} to do")))
        }
    }

    /// Where branches join, the one with the fewest pieces counts.
    pub fn pieces_to_do(&self, task: Task) -> usize {
        let lot = &self.orders[task.order].lots[task.piece];
        let predecessors = &self.scenario.orders[task.order].routing.predecessors[task.step];
        let come = predecessors.iter().map(|&step| lot.steps[step].good as usize).min().unwrap_or(lot.size);
        come.saturating_sub((lot.steps[task.step].good + lot.steps[task.step].scrap) as usize)
    }

    pub(super) fn is_reached(&self, task: Task) -> bool {
        let predecessors = &self.scenario.orders[task.order].routing.predecessors[task.step];
        predecessors.iter().all(|&step| self.state(Task { step, ..task }) == TaskState::Done)
    }

    /// Whether the order's routing is without this step at present.
    pub fn is_left_out(&self, task: Task) -> bool {
        self.orders[task.order].left_out == Some(task.step)
    }

    /// Its predecessors and leaders in the routing as it is at present.
    pub(super) fn awaited_tasks(&self, task: Task) -> impl Iterator<Item = Task> {
        let earlier =
            self.scenario.orders[task.order].routing.awaited(task.step).map(move |step| Task { step, ..task });
        earlier.map(|it| if self.is_left_out(it) { Task { step: it.step - 1, ..it } } else { it })
    }

    /// The other way round.
    pub(super) fn dependant_tasks(&self, task: Task) -> impl Iterator<Item = Task> + use<'a> {
        let (routing, left_out) = (&self.scenario.orders[task.order].routing, self.orders[task.order].left_out);
        let later = routing.dependants[task.step].iter().map(move |&step| step + usize::from(Some(step) == left_out));
        later.filter(|&step| step < routing.operations.len()).map(move |step| Task { step, ..task })
    }

    pub(super) fn tasks_of(&self, order: usize) -> impl Iterator<Item = Task> + use<> {
        let (lots, steps) = (self.orders[order].lots.len(), self.scenario.orders[order].routing.operations.len());
        (0..lots).flat_map(move |piece| (0..steps).map(move |step| Task { order, piece, step }))
    }

    pub(super) fn is_cancelled(&self, order: usize) -> bool {
        self.orders[order].cancel != Cancel::No
    }

    pub(super) fn step(&self, task: Task) -> &Step {
        &self.orders[task.order].lots[task.piece].steps[task.step]
    }

    pub(super) fn step_mut(&mut self, task: Task) -> &mut Step {
        &mut self.orders[task.order].lots[task.piece].steps[task.step]
    }

    pub(super) fn state(&self, task: Task) -> TaskState {
        self.step(task).state
    }

    pub(super) fn set_state(&mut self, task: Task, state: TaskState) {
        self.step_mut(task).state = state;
        self.dependant_tasks(task).chain([task]).for_each(|task| self.note_task(task));
    }
}
