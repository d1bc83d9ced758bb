//! Where an order's parts lie when it is released, grows or gets another routing.

use std::collections::BTreeMap;

use super::{Load, LoadRef, Whereabouts};
use crate::model::{LocationIx, Time};
use crate::process::{OrderNo, Stage, State, Subject, TaskRef, TaskView};

/// By lot and by the index of the task that made each, or none for material.
pub(in crate::process) type LyingParts = BTreeMap<(usize, Option<usize>), Load>;

/// Each input that a task has to be brought and no running work will make, with the task that made it.
fn made_inputs(task: TaskView<'_>) -> Vec<(usize, Option<usize>)> {
    if task.step.awaited().next().is_none() {
        return vec![(0, None)];
    }
    let made = task.predecessors().enumerate().filter(|(_, it)| !it.task.stage.is_open() || it.task.pieces == 0);
    made.map(|(position, maker)| (position, Some(maker.at.index))).collect()
}

impl State {
    /// For the lots from this one on.
    pub(in crate::process) fn lay_out_material(&mut self, number: OrderNo, first_lot: usize) {
        let Some(order) = self.orders.get(&number).filter(|_| self.plant.moves_pieces()) else { return };
        let Some(from) = order.terms.from.as_ref().and_then(|id| self.plant.layout.location_named(id).ok()) else {
            return;
        };
        let steps = order.routing.steps.len();
        let tasks = (first_lot..order.lots())
            .flat_map(|lot| (0..steps).filter_map(move |step| order.view_of(number, lot, step)));
        let waiting = tasks.filter(|task| task.task.stage.is_unstarted() && task.task.pieces > 0);
        let inputs =
            Vec::from_iter(waiting.flat_map(|task| made_inputs(task).into_iter().map(move |it| (task.at, it.0))));
        inputs.into_iter().for_each(|(task, position)| self.lay_part(task, position, from));
    }

    /// One input of the task lies here, to be sent wherever the task is to be done.
    pub(in crate::process) fn lay_part(&mut self, task: TaskRef, position: usize, here: LocationIx) {
        let Some(view) = self.task(task).filter(|_| self.plant.moves_pieces()) else { return };
        let part =
            Load::part(view.order.terms.load, Whereabouts::At(here), view.task.site, view.release_at().max(self.now));
        self.update_load(LoadRef::input_of(task, position), |known| known.or(Some(part)));
        self.changed(Subject::Parts(task));
    }

    /// For tasks whose predecessors are about to change.
    pub(in crate::process) fn take_up_parts(&mut self, tasks: &[TaskRef]) -> LyingParts {
        let mut parts = LyingParts::new();
        for &task in tasks {
            let Some(view) = self.task(task) else { continue };
            for (at, load) in self.inputs(task).filter(|(_, load)| !matches!(load.at, Whereabouts::Making(_))) {
                let maker = at.input.and_then(|(_, position)| view.predecessors().nth(position));
                parts.insert(
                    (view.lot(), maker.map(|it| it.at.index)),
                    Load { to: None, carrier: None, ..load.clone() },
                );
            }
            self.use_up_inputs(task);
        }
        parts
    }

    /// Gives what `take_up_parts` has returned to the tasks that now need it. So many lots were there before.
    pub(in crate::process) fn put_down_parts(&mut self, number: OrderNo, lots: usize, parts: &LyingParts) {
        let Some(order) = self.orders.get(&number).filter(|_| self.plant.moves_pieces()) else { return };
        let (mut lying, mut being_made) = (Vec::new(), Vec::new());
        for task in order.views(number).filter(|task| task.lot() < lots) {
            match task.task.stage {
                Stage::Running(machine) => {
                    being_made.push((task.at, self.plant.machines[machine].location, self.expected_end(task)))
                }
                Stage::Away(until) => being_made.push((task.at, task.task.site, Some(until))),
                stage if stage.is_unstarted() && self.inputs(task.at).next().is_none() => {
                    let any = || parts.range((task.lot(), None)..(task.lot() + 1, None)).map(|(_, part)| part).next();
                    let part =
                        |(position, maker)| Some((task.at, position, parts.get(&(task.lot(), maker)).or_else(any)?));
                    lying.extend(made_inputs(task).into_iter().filter_map(part));
                }
                _ => {}
            }
        }
        for (task, position, part) in lying {
            self.update_load(LoadRef::input_of(task, position), |_| Some(part.clone()));
            self.changed(Subject::Parts(task));
        }
        being_made.into_iter().for_each(|(task, here, until)| self.yield_parts(task, here, until.or(Some(self.now))));
    }

    /// For an order whose release was at this instant until now.
    pub(in crate::process) fn release_loads_anew(&mut self, number: OrderNo, before: Time) {
        let Some(release_at) = self.orders.get(&number).map(|it| it.terms.release_at).filter(|&it| it != before) else {
            return;
        };
        let lying =
            self.loads_of(number).filter(|&(at, load)| matches!(load.at, Whereabouts::At(_)) && !self.is_under_way(at));
        for at in Vec::from_iter(lying.map(|(at, _)| at)) {
            let anew = |instant: Time| if instant == before { release_at } else { instant.max(release_at) };
            self.edit_load(at, |load| {
                (load.ready_at, load.deliver_after) = (anew(load.ready_at), anew(load.deliver_after))
            });
        }
    }
}
