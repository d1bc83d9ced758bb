//! What may keep an idle machine from starting a task whose predecessors are finished.

use std::collections::HashSet;

use super::super::cargo::Whereabouts;
use super::super::{Task, TaskState};
use super::Look;
use crate::scenario::operator::Equipment;

pub(super) enum Obstacle {
    /// A hold, or a pin to another machine.
    Operator,
    Release,
    /// Hours, a pause after a refusal, or a marked resource.
    Time,
    /// Its parts are elsewhere, or may be meant for another location.
    Parts,
    /// A resource, a leader, an edge or a part in the way, for which other machines have to get on.
    OtherWork,
}

impl<'a> Look<'_, 'a> {
    pub(super) fn obstacle(&self, task: Task, machine: usize) -> Option<Obstacle> {
        self.spend(1);
        let (referee, order) = (self.referee, &self.referee.scenario.orders[task.order]);
        let has_begun = |&step: &usize| referee.state(Task { step, ..task }) != TaskState::Open;
        if !self.is_allowed(task, machine) {
            Some(Obstacle::Operator)
        } else if !self.is_released(task.order) {
            Some(Obstacle::Release)
        } else if !self.is_time_for(task, machine) {
            Some(Obstacle::Time)
        } else if !self.has_parts(task, machine) {
            Some(Obstacle::Parts)
        } else {
            let is_free = order.routing.leaders[task.step].iter().all(has_begun)
                && order.edge.as_ref().is_none_or(|edge| referee.ground.is_surely_open(edge))
                && self.has_resources(task, machine)
                && self.leaves_way_out(task, machine);
            (!is_free).then_some(Obstacle::OtherWork)
        }
    }

    pub(super) fn is_allowed(&self, task: Task, machine: usize) -> bool {
        !self.referee.commands.holds(task.order) && self.referee.commands.pin_of(task).is_none_or(|it| it == machine)
    }

    /// Those that the operator leaves it.
    pub(super) fn able_machines(&self, task: Task) -> impl Iterator<Item = usize> {
        let listed = self.referee.scenario.operation(task).on.keys().flat_map(|id| self.shop.machine(id));
        listed.filter(move |&machine| self.is_allowed(task, machine))
    }

    pub(super) fn needs(&self, task: Task) -> impl Iterator<Item = &'a str> + use<'a> {
        let needs = &self.referee.scenario.operation(task).needs;
        needs.iter().filter(|&(_, &amount)| amount > 0.0).map(|(id, _)| id.as_str())
    }

    /// From whenever the dispatcher takes it to be, and for this long.
    pub(super) fn is_open_for(&self, machine: usize, length: i64) -> bool {
        let until = self.now.saturating_add(length);
        self.referee.timetables[machine].hours.open_time(self.known, until) == until - self.known
    }

    fn is_time_for(&self, task: Task, machine: usize) -> bool {
        let (station, operation) = (&self.shop.machines[machine], self.referee.scenario.operation(task));
        let is_marked = |id| {
            let resource = self.shop.resources.keys().position(|known| known == id);
            resource.is_some_and(|resource| self.is_forbidden(Equipment::Resource(resource)))
        };
        self.notes.refusals.get(&(machine, task)).is_none_or(|&(_, until)| until <= self.known)
            && !self.needs(task).any(is_marked)
            && (station.pauses(operation)
                || self.is_open_for(machine, station.longest_setup() + station.upper_bound(operation) + 1))
    }

    fn has_parts(&self, task: Task, machine: usize) -> bool {
        let (Some(site), cargo) = (self.shop.site(machine), &self.referee.cargo) else { return true };
        let mut listed = self.referee.scenario.operation(task).on.keys().flat_map(|id| self.shop.machine(id));
        listed.all(|other| self.shop.site(other) == Some(site))
            && cargo.inputs(task).into_iter().all(|part| cargo.is_at(part, Whereabouts::Lying(site.into())))
    }

    fn has_resources(&self, task: Task, machine: usize) -> bool {
        self.referee.resources_suffice(machine, task).is_ok()
            && !self.needs(task).any(|id| self.reserved.get_or_init(|| self.reservations()).contains(id))
    }

    /// What may be held back for an idle machine's work, until running work frees the rest that it needs.
    fn reservations(&self) -> HashSet<&'a str> {
        let idle = (0..self.shop.machines.len()).filter(|&machine| !self.has_work(machine));
        let ready = idle.flat_map(|machine| self.notes.ready[machine].iter().map(move |&task| (machine, task)));
        let short =
            ready.inspect(|_| self.spend(1)).filter(|&(it, task)| self.referee.resources_suffice(it, task).is_err());
        short.flat_map(|(_, task)| self.needs(task)).collect()
    }

    /// The start is safe if the piece could then go to its end while all others stay where they are.
    fn leaves_way_out(&self, task: Task, machine: usize) -> bool {
        let (referee, routing) = (self.referee, &self.referee.scenario.orders[task.order].routing);
        if referee.awaited_by(machine).any(|next| next != task) {
            return false;
        }
        let is_clear = |other: usize| referee.occupant(other).is_none_or(|it| it == (task.order, task.piece));
        let can_pass = |step: usize| self.able_machines(Task { step, ..task }).any(is_clear);
        !self.shop.machines[machine].blocking
            || self.shop.site(machine).is_some()
            || routing.successors(task.step).next().is_none()
            || (routing.is_chain() && (task.step + 1..routing.operations.len()).all(can_pass))
    }
}
