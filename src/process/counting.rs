//! What good pieces, scrap and rework do to the tasks of their lot.

use super::indexes::Listing;
use super::{OrderNo, Stage, State, Subject, TaskRef};
use crate::model::LocationIx;

/// What has become of the pieces of one task's run. Any others are still to do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tally {
    pub task: TaskRef,
    pub good: u32,
    pub scrap: u32,
    /// So many go back to this step, which is the task's own or one before it.
    pub rework: Option<(u32, usize)>,
}

impl Tally {
    pub fn all_good((task, good): (TaskRef, u32)) -> Tally {
        Tally { task, good, scrap: 0, rework: None }
    }
}

impl State {
    /// For work that was done at this location. The task keeps its stage, and true says that no piece of it is left.
    pub(super) fn count(&mut self, Tally { task: at, good, scrap, rework }: Tally, here: Option<LocationIx>) -> bool {
        let Some(view) = self.task(at) else { return false };
        let (left, lot, position) = (view.task.pieces, view.lot(), view.position());
        let (scrap, is_cancelled) = (scrap.min(left), view.order.terms.cancelled);
        let good = good.min(left - scrap);
        let rework = rework.map(|(pieces, from)| (pieces.min(left - scrap - good), from));
        let rework = rework.filter(|&(pieces, from)| pieces > 0 && from != position && !is_cancelled);
        self.edit_task(at, |task| {
            (task.good, task.scrap, task.pieces) = (task.good + good, task.scrap + scrap, left - good - scrap);
        });
        self.totals.scrapped_pieces += u64::from(scrap);
        let first = rework.and_then(|(_, from)| Some(self.orders.get(&at.order)?.view_of(at.order, lot, from)?.at));
        if let Some((pieces, from)) = rework {
            self.send_back(at, pieces, from);
        }
        // Before it is reopened, as a wait without a part would begin at once, and nowhere.
        first.zip(here).into_iter().for_each(|(first, here)| self.lay_part(first, 0, here));
        if !is_cancelled && (scrap > 0 || rework.is_some()) {
            self.follow_counts(at.order, lot, Some(at));
            self.make_up_scrap(at.order);
        }
        if let Some(first) = first.filter(|_| here.is_some()) {
            // What comes back is brought anew, unless the rest of the lot is still away.
            if self.task(at).is_some_and(|it| !it.step.is_wait || it.pieces_at_hand() == 0) {
                self.use_up_inputs(at);
            }
            self.reconsider(first);
        }
        left == good + scrap
    }

    fn send_back(&mut self, at: TaskRef, pieces: u32, from: usize) {
        let Some(view) = self.task(at) else { return };
        let is_repeated = view.order.routing.between(from, view.position());
        let steps = (0..is_repeated.len()).filter(|&step| is_repeated[step] && step != view.position());
        for index in Vec::from_iter(steps.map(|step| view.order.index_of(view.lot(), step))) {
            self.edit_task(TaskRef { index, ..at }, |task| task.good = task.good.saturating_sub(pieces));
        }
    }

    /// Opens and closes the lot's tasks, all but one, as their counts have it.
    pub(super) fn follow_counts(&mut self, number: OrderNo, lot: usize, apart_from: Option<TaskRef>) {
        let Some(order) = self.orders.get(&number) else { return };
        let tasks = order.pieces_left(lot).into_iter().map(|(index, left)| (TaskRef { order: number, index }, left));
        let tasks = Vec::from_iter(tasks.map(|(at, left)| (at, left, order.tasks[at.index])));
        for &(at, left, before) in &tasks {
            if left != before.pieces {
                self.edit_task(at, |task| task.pieces = left);
            }
            if left > 0 && !before.stage.is_open() {
                self.reopen(at, before.stage);
            }
        }
        // No wait may begin for a lot that is gone, so the last are closed first.
        let order = self.orders.get(&number).map(|order| order.routing.clone()).unwrap_or_default();
        for &(at, left, before) in order.precedence_order.iter().rev().map(|&step| &tasks[step]) {
            let is_running = matches!(before.stage, Stage::Running(_)) || Some(at) == apart_from;
            if left == 0 && before.stage.is_open() && !is_running {
                self.close_task(at, if before.good > 0 { Stage::Done } else { Stage::Dropped });
            }
        }
        tasks.into_iter().filter(|it| Some(it.0) != apart_from).for_each(|(at, ..)| self.reconsider(at));
    }

    fn reopen(&mut self, at: TaskRef, before: Stage) {
        self.restage(at, Stage::Blocked, Some(0.0));
        let site = self.inputs(at).find_map(|(_, load)| load.to);
        self.set_site(at, site);
        super::constraints::Constraints::task_changed(self, at, before);
        self.changed(Subject::Policy);
    }

    fn make_up_scrap(&mut self, number: OrderNo) {
        let Some(order) = self.orders.get(&number).filter(|_| self.plant.spec.make_up_scrap) else { return };
        let (missing, lots, first) = (order.shortfall(), order.lots(), order.tasks.len());
        // Past the limit, the order ends short and says so.
        if missing == 0
            || order.routing.edge.is_some()
            || order.routing.check_size(lots + order.terms.lot.cut(missing).len()).is_err()
        {
            return;
        }
        self.open_alternatives -= order.alternatives();
        let Some(order) = self.orders.get_mut(&number) else { return };
        order.add_lots(missing);
        self.open_alternatives += order.alternatives();
        let added = (first..order.tasks.len()).map(|index| TaskRef { order: number, index });
        added.clone().for_each(|task| self.list_task(task, Listing::Add));
        self.lay_out_material(number, lots);
        added.for_each(|task| self.reconsider(task));
    }
}
