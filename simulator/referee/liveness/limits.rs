//! What a `within` may keep waiting, under every policy.

use super::super::Task;
use super::Look;

impl Look<'_, '_> {
    /// Whether its end sets off a limit, or a wait that does.
    fn leads_to_limit(&self, task: Task) -> bool {
        self.referee.dependant_tasks(task).any(|next| self.is_or_leads_to_limit(next))
    }

    fn is_or_leads_to_limit(&self, task: Task) -> bool {
        let operation = self.referee.scenario.operation(task);
        operation.within.is_some() || (operation.wait.is_some() && !operation.outside && self.leads_to_limit(task))
    }

    /// On this machine, unless each limited operation after it surely finds one free.
    pub(super) fn may_be_held_back(&self, task: Task, own: usize) -> bool {
        let (referee, scenario) = (self.referee, self.referee.scenario);
        let is_back_at_once = self.shop.machines[own].return_time_after(scenario.operation(task)) == 0;
        referee.dependant_tasks(task).filter(|&next| self.is_or_leads_to_limit(next)).any(|next| {
            let operation = scenario.operation(next);
            let is_plain = referee.awaited_tasks(next).eq([task])
                && operation.demands(true).next().is_none()
                && operation.material_at.is_none_or(|at| at <= self.known)
                && !self.leads_to_limit(next)
                && self.shop.site(0).is_none();
            let is_free = |machine: usize| {
                self.is_idle(machine)
                    && (machine != own || is_back_at_once)
                    && referee.timetables[machine].hours.is_always_open()
                    && referee.occupant(machine).is_none()
                    && !self.is_kept(machine)
            };
            !(is_plain && self.able_machines(next).any(is_free))
        })
    }

    /// Whether work with a limit is on its way to the machine, or waits there.
    pub(super) fn is_kept(&self, machine: usize) -> bool {
        self.kept[machine].get().unwrap_or_else(|| {
            let mut near = self.notes.coming_for(self.shop, machine).chain(self.notes.ready_for(self.shop, machine));
            let is_kept = near.any(|task| {
                self.spend(1);
                self.referee.scenario.operation(task).within.is_some()
            });
            self.kept[machine].set(Some(is_kept));
            is_kept
        })
    }

    /// The same without the work that it could start now, which is no reason to stand idle.
    pub(super) fn awaits_limited_work(&self, machine: usize) -> bool {
        let is_limited = |&task: &Task| self.referee.scenario.operation(task).within.is_some();
        self.is_kept(machine)
            && (self.notes.coming_for(self.shop, machine).any(|it| is_limited(&it))
                || self
                    .notes
                    .ready_for(self.shop, machine)
                    .filter(is_limited)
                    .any(|it| self.obstacle(it, machine).is_some()))
    }
}
