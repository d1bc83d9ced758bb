//! What an idle machine may wait for. Every wait has to lead, by way of other waits, to something with an end in sight.

use super::super::{Task, TaskState};
use super::obstacles::Obstacle;
use super::{Latitude, Look, Neglect};
use crate::scenario::operator::Equipment;

impl Look<'_, '_> {
    pub(super) fn neglect_by_machine(&self, machine: usize) -> Option<Neglect> {
        if self.notes.ready[machine].is_empty() || !self.is_idle(machine) {
            return None;
        }
        let may_wait = self.latitude != Latitude::Rule;
        let only_this = || Vec::from_iter((0..self.shop.machines.len()).map(|other| other == machine));
        let mut verdicts = vec![None; self.shop.machines.len()];
        let mut gets_on = |other: usize| *verdicts[other].get_or_insert_with(|| self.gets_on(other, &mut only_this()));
        let task = self.notes.ready[machine].iter().copied().find(|&task| {
            self.obstacle(task, machine).is_none() && !(may_wait && self.able_machines(task).any(&mut gets_on))
        })?;
        let waits_for_something =
            if may_wait { self.awaits_work(machine, &mut only_this()) } else { self.gathers_resources(machine) };
        Some(Neglect { work: self.referee.scenario.describe(task), waits_for_something })
    }

    pub(super) fn has_work(&self, machine: usize) -> bool {
        let record = &self.referee.machines[machine];
        record.working_on.is_some() || record.on_topic.is_some()
    }

    fn is_up(&self, machine: usize) -> bool {
        let record = &self.referee.machines[machine];
        record.has_been_ready && !record.is_down && !self.is_forbidden(Equipment::Machine(machine))
    }

    fn is_idle(&self, machine: usize) -> bool {
        !self.has_work(machine)
            && self.is_up(machine)
            && self.is_at_hand(&self.notes.machines[machine])
            && self.is_open_for(machine, 1)
    }

    /// Whether it is at work and not overdue.
    pub(super) fn works(&self, machine: usize) -> bool {
        let (station, record) = (&self.shop.machines[machine], &self.referee.machines[machine]);
        let Some((_, task)) = record.working_on else { return record.on_topic.is_some() };
        let upper_bound = station.upper_bound(self.referee.scenario.operation(task));
        let allowed = station.longest_setup() + upper_bound + self.shop.grace_after(upper_bound);
        let overdue = self.referee.timetables[machine].hours.after(self.notes.machines[machine].work_began, allowed);
        // A crew's way to its edge comes on top.
        station.network.is_some() || self.known <= overdue
    }

    pub(super) fn does_any_machine_get_on(&self) -> bool {
        self.does_another_get_on(&mut vec![false; self.shop.machines.len()])
    }

    fn does_another_get_on(&self, asked: &mut [bool]) -> bool {
        (0..asked.len()).any(|other| self.gets_on(other, asked))
    }

    /// Those that have been `asked` count for nothing, so machines cannot excuse each other in a ring.
    fn gets_on(&self, machine: usize, asked: &mut [bool]) -> bool {
        if std::mem::replace(&mut asked[machine], true) {
            return false;
        }
        let (referee, device) = (self.referee, &self.notes.machines[machine]);
        if self.has_work(machine) {
            self.works(machine)
        } else if !self.is_up(machine) {
            let stated = device.stated_repair.filter(|_| referee.machines[machine].is_down);
            stated.max(referee.commands.end_of_mark(Equipment::Machine(machine))) > Some(self.known)
        } else if !self.is_idle(machine) {
            true
        } else {
            let is_moved = |next: Task| {
                referee.commands.holds(next.order)
                    || self.shop.site(machine).is_some()
                    || self.does_another_get_on(asked)
            };
            referee.awaited_by(machine).any(is_moved) || self.awaits_work(machine, asked)
        }
    }

    /// Whether it may be reserved for a task that lacks nothing but what running work will free.
    fn gathers_resources(&self, machine: usize) -> bool {
        let is_short = |&task: &Task| {
            matches!(self.obstacle(task, machine), Some(Obstacle::OtherWork))
                && self.referee.resources_suffice(machine, task).is_err()
        };
        self.notes.ready[machine].iter().any(is_short)
            && (0..self.shop.machines.len()).any(|other| self.has_work(other) && self.works(other))
    }

    fn awaits_work(&self, machine: usize, asked: &mut [bool]) -> bool {
        self.notes.unstarted[machine].iter().any(|&task| self.is_on_its_way(task, machine, asked))
    }

    fn is_on_its_way(&self, task: Task, machine: usize, asked: &mut [bool]) -> bool {
        let (referee, has_plan) = (self.referee, self.latitude == Latitude::Plan);
        if self.notes.ready[machine].contains(&task) {
            return match self.obstacle(task, machine) {
                Some(Obstacle::Operator) => false,
                Some(Obstacle::Release) => self.is_released_within(task.order, self.patience()),
                Some(Obstacle::Time | Obstacle::Parts) => true,
                Some(Obstacle::OtherWork) => self.does_another_get_on(asked),
                None => has_plan && self.needs(task).next().is_some() && self.does_another_get_on(asked),
            };
        }
        self.spend(1);
        let mut earlier =
            referee.scenario.orders[task.order].routing.awaited(task.step).map(|step| Task { step, ..task });
        self.is_allowed(task, machine)
            && earlier.any(|before| match referee.state(before) {
                TaskState::Done => false,
                TaskState::Running { machine } => self.works(machine),
                TaskState::Open => has_plan && self.able_machines(before).any(|other| self.gets_on(other, asked)),
            })
    }
}
