//! What an idle machine may wait for. Every wait has to lead, by way of other waits, to something with an end in sight.

use super::super::{Task, TaskState};
use super::obstacles::Obstacle;
use super::{Filing, LARGE_PLANT, Latitude, Look, Neglect};
use crate::scenario::operator::Equipment;

impl Look<'_, '_> {
    pub(super) fn neglect_by_machine(&self, machine: usize) -> Option<Neglect> {
        if self.ready(machine).next().is_none() || !self.is_idle(machine) {
            return None;
        }
        let may_wait = self.latitude != Latitude::Rule;
        let only_this = || Vec::from_iter((0..self.shop.machines.len()).map(|other| other == machine));
        let mut verdicts = vec![None; self.shop.machines.len()];
        let mut gets_on = |other: usize| *verdicts[other].get_or_insert_with(|| self.gets_on(other, &mut only_this()));
        let task = self.ready(machine).find(|&task| {
            self.obstacle(task, machine).is_none() && !(may_wait && self.able_machines(task).any(&mut gets_on))
        })?;
        let waits_for_something = self.awaits_limited_work(machine)
            || if may_wait { self.awaits_work(machine, &mut only_this()) } else { self.gathers_resources(machine) };
        Some(Neglect { work: self.referee.scenario.describe(task), waits_for_something })
    }

    pub(super) fn ready(&self, machine: usize) -> impl Iterator<Item = Task> {
        self.notes.ready_for(self.shop, machine)
    }

    pub(super) fn is_unattended(&self, machine: usize) -> bool {
        self.referee.attendances.get(&machine).is_some_and(|attendance| attendance.is_unattended)
    }

    pub(super) fn has_work(&self, machine: usize) -> bool {
        let record = &self.referee.machines[machine];
        record.working_on.is_some() || !record.on_topic.is_empty()
    }

    fn is_up(&self, machine: usize) -> bool {
        let record = &self.referee.machines[machine];
        record.has_been_ready && !record.is_down && !self.is_forbidden(Equipment::Machine(machine))
    }

    pub(super) fn is_idle(&self, machine: usize) -> bool {
        !self.has_work(machine)
            && self.is_up(machine)
            && self.is_at_hand(&self.notes.machines[machine])
            && self.is_open_for(machine, 1)
    }

    /// Whether it is at work and not overdue.
    pub(super) fn works(&self, machine: usize) -> bool {
        let (station, record) = (&self.shop.machines[machine], &self.referee.machines[machine]);
        let Some((id, _)) = &record.working_on else { return !record.on_topic.is_empty() };
        let allowances = self.referee.portions(id).iter().map(|portion| {
            let operation = self.referee.scenario.operation(portion.task);
            let upper_bound = station.upper_bound(operation, portion.quantity);
            (operation.setup_time(), upper_bound.saturating_add(self.shop.grace_after(upper_bound)))
        });
        let (setup, work) = allowances.fold((0, 0), |most, it| (most.0.max(it.0), most.1.max(it.1)));
        let allowed = work.saturating_add(station.longest_setup() + setup);
        let overdue = self.referee.timetables[machine].hours.after(self.notes.machines[machine].work_began, allowed);
        // A crew's way to its edge comes on top.
        station.network.is_some() || self.is_unattended(machine) || self.known <= overdue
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
        self.spend(usize::from(self.shop.machines.len() > LARGE_PLANT.0));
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
                    || !self.is_released(next.order)
                    || !self.is_due(next)
                    || self.shop.site(machine).is_some()
                    || self.does_another_get_on(asked)
            };
            referee.awaited_by(machine).any(is_moved) || self.awaits_work(machine, asked)
        }
    }

    /// Whether it may be reserved for a task that lacks nothing but what running work will free.
    fn gathers_resources(&self, machine: usize) -> bool {
        let is_short = |task: Task| {
            matches!(self.obstacle(task, machine), Some(Obstacle::OtherWork)) && self.is_short(task, machine)
        };
        self.ready(machine).any(is_short)
            && (0..self.shop.machines.len()).any(|other| self.has_work(other) && self.works(other))
    }

    fn awaits_work(&self, machine: usize, asked: &mut [bool]) -> bool {
        let (referee, station) = (self.referee, &self.shop.machines[machine]);
        let planned = self.notes.orders.iter().take_while(|_| self.latitude == Latitude::Plan);
        let later = planned.filter(|&&order| !referee.has_ended(order)).flat_map(|&order| {
            self.spend(1 + referee.orders[order].tasks_left / 8);
            referee.tasks_of(order).filter(|&task| referee.step(task).filing == Filing::Later)
        });
        let later = later.filter(|&task| station.listed_time(referee.scenario.operation(task)).is_some());
        let mut all = self.notes.coming_for(self.shop, machine).chain(self.ready(machine)).chain(later);
        all.any(|task| self.is_on_its_way(task, machine, asked))
    }

    fn is_on_its_way(&self, task: Task, machine: usize, asked: &mut [bool]) -> bool {
        let (referee, has_plan) = (self.referee, self.latitude == Latitude::Plan);
        if referee.step(task).filing == Filing::Ready {
            return match self.obstacle(task, machine) {
                Some(Obstacle::Operator) => false,
                Some(Obstacle::Release) => self.is_released_within(task.order, self.patience()),
                Some(Obstacle::Time | Obstacle::Parts) => true,
                Some(Obstacle::OtherWork) => self.does_another_get_on(asked),
                None => has_plan && self.needs(task).next().is_some() && self.does_another_get_on(asked),
            };
        }
        self.spend(1);
        self.is_allowed(task, machine)
            && referee.awaited_tasks(task).any(|before| match referee.state(before) {
                TaskState::Done => false,
                TaskState::Running { machine } => self.works(machine),
                TaskState::Away => true,
                TaskState::Open if referee.scenario.operation(before).wait.is_some() => has_plan,
                TaskState::Open => has_plan && self.able_machines(before).any(|other| self.gets_on(other, asked)),
            })
    }
}
