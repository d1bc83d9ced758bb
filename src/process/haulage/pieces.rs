//! Parts between machines. A task can start only at its site, once a part from each predecessor is there.

use super::{Action, Errand, Load, LoadRef, Whereabouts};
use crate::model::{LocationIx, MachineIx, Time};
use crate::process::constraints::Constraints;
use crate::process::{State, Subject, TaskRef};

impl State {
    /// Whether no part of it is on the move, or has yet to be.
    pub fn has_inputs_at_site(&self, task: TaskRef) -> bool {
        self.inputs(task).all(|(_, load)| load.has_arrived() && load.carrier.is_none())
    }

    /// Whether its site can be changed: not once a drop for it is released.
    pub fn can_be_sent(&self, task: TaskRef) -> bool {
        let is_being_dropped = |(at, load): (LoadRef, &Load)| {
            load.carrier.is_some_and(|it| self.vehicles()[it].released().any(|it| it.action == Action::Drop(at)))
        };
        self.task(task).is_some_and(|task| task.task.stage.is_unstarted())
            && self.inputs(task).next().is_some()
            && !self.inputs(task).any(is_being_dropped)
    }

    /// Decides where a task is to be done. Its parts are left to be routed there.
    pub fn send(&mut self, task: TaskRef, site: LocationIx) {
        for at in self.inputs(task).map(|(at, _)| at).collect::<Vec<_>>() {
            if !self.is_under_way(at) {
                self.unroute(at);
            }
            self.edit_load(at, |load| load.to = Some(site));
            let Some(vehicle) = self.loads().get(&at).and_then(|load| load.carrier) else { continue };
            let redirect = |errand: &Errand| match errand.action == Action::Drop(at) {
                true => Action::Drop(at).at(site),
                false => errand.clone(),
            };
            let facts = &self.vehicles()[vehicle];
            self.reroute(vehicle, facts.unreleased().map(redirect).collect(), facts.purpose);
        }
        self.set_site(task, Some(site));
        self.reconsider_inputs(task);
    }

    /// For a task whose parts have moved.
    pub(super) fn reconsider_inputs(&mut self, task: TaskRef) {
        self.reconsider(task);
        if let Some(stage) = self.task(task).map(|it| it.task.stage) {
            Constraints::task_changed(self, task, stage);
        }
    }

    /// Each successor of a task, with the part that it gets from it. One that has its part from before a rework keeps that.
    fn outputs(&self, task: TaskRef) -> Vec<(TaskRef, LoadRef)> {
        let successors =
            self.task(task).filter(|_| self.plant.moves_pieces()).into_iter().flat_map(|it| it.successors());
        let open = successors.filter(|next| next.task.stage.is_unstarted());
        let position = |next: crate::process::TaskView<'_>| next.predecessors().position(|before| before.at == task);
        let outputs = open.filter_map(|next| Some((next.at, LoadRef::input_of(next.at, position(next)?))));
        outputs
            .filter(|(_, part)| self.loads().get(part).is_none_or(|it| matches!(it.at, Whereabouts::Making(_))))
            .collect()
    }

    /// The task's parts for its successors are being made here until then, or else have been made.
    pub(in crate::process) fn yield_parts(&mut self, task: TaskRef, here: Option<LocationIx>, until: Option<Time>) {
        let Some(here) = here else { return };
        let at = if until.is_some() { Whereabouts::Making(here) } else { Whereabouts::At(here) };
        let ready_at = until.unwrap_or(self.now);
        for (next, part) in self.outputs(task) {
            let Some(view) = self.task(next) else { continue };
            let fresh = Load::part(view.order.terms.load, at, view.task.site, ready_at);
            self.update_load(part, |known| Some(Load { at, ready_at, ..known.unwrap_or(fresh) }));
            self.changed(Subject::Parts(next));
        }
    }

    /// For a task that has broken off. What it was made from lies where it was, and may be sent elsewhere.
    pub(in crate::process) fn void_parts(&mut self, task: TaskRef) {
        for (next, part) in self.outputs(task) {
            self.remove_load(part);
            if self.inputs(next).next().is_none() {
                self.set_site(next, None);
            }
        }
        self.changed(Subject::Parts(task));
    }

    /// Work that began without parts to bring now has something that lies at its machine.
    pub(in crate::process) fn leave_at(&mut self, task: TaskRef, machine: MachineIx) {
        let here = self.plant.machines[machine].location.filter(|_| self.plant.moves_pieces());
        let Some((here, view)) = here.zip(self.task(task)) else { return };
        if self.inputs(task).next().is_none() && !view.order.terms.cancelled {
            let part = Load::part(view.order.terms.load, Whereabouts::At(here), Some(here), self.now);
            self.update_load(LoadRef::input_of(task, 0), |_| Some(part));
            self.set_site(task, Some(here));
        }
    }

    /// For a task that needs its parts no more. Its site lasts as long as its loads, as they alone keep it in an image.
    pub(in crate::process) fn use_up_inputs(&mut self, task: TaskRef) {
        let idle = self.inputs(task).map(|(at, _)| at).filter(|&at| !self.is_under_way(at));
        idle.collect::<Vec<_>>().into_iter().for_each(|at| self.remove_load(at));
        if self.plant.moves_pieces() && self.inputs(task).next().is_none() {
            self.set_site(task, None);
        }
    }

    /// Whether all its parts still lie at this machine, with no vehicle told to fetch them.
    pub(in crate::process) fn lies_at(&self, task: TaskRef, machine: MachineIx) -> bool {
        let here = self.plant.machines[machine].location.map(Whereabouts::At);
        self.inputs(task).all(|(at, load)| Some(load.at) == here && !self.is_promised(at))
    }
}
