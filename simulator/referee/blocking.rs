//! Which parts are on machines without a buffer, and whether a pin could trap one.

use super::{Cancel, Referee, Task, TaskState};

/// An order, and one of its pieces.
pub type Piece = (usize, usize);

impl Referee<'_> {
    /// The tasks that have yet to take the machine's finished part off it.
    pub(super) fn awaited_by(&self, machine: usize) -> impl Iterator<Item = Task> {
        let made_by = self.machines[machine].holds.map(|held| held.made_by);
        let successors =
            made_by.filter(|it| self.orders[it.order].cancel != Cancel::Receipted).into_iter().flat_map(|it| {
                self.scenario.orders[it.order].routing.successors(it.step).map(move |step| (it, Task { step, ..it }))
            });
        let site = self.scenario.shop.site(machine);
        let waits = move |&(made_by, next): &(Task, Task)| {
            // Work that is put aside leaves no machine again, unless its part was still held for another branch.
            let forks = self.scenario.orders[next.order].routing.successors(made_by.step).nth(1).is_some();
            (!self.handovers.given.contains(&next)
                || self.is_doubted(next)
                || (forks && self.state(next) == TaskState::Open))
                && site.is_none_or(|site| self.lies_at(made_by, next, site))
        };
        successors.filter(waits).map(|(_, next)| next)
    }

    /// The piece that a machine without a buffer holds, or will hold once its work is finished.
    pub(super) fn occupant(&self, machine: usize) -> Option<Piece> {
        let record = &self.machines[machine];
        let given = record.on_topic.iter().copied().chain(record.working_on.as_ref().map(|&(_, task)| task));
        let task = given.filter(|&task| self.stays_on(machine, task)).chain(self.awaited_by(machine)).next()?;
        Some((task.order, task.piece))
    }

    pub(super) fn stays_on(&self, machine: usize, task: Task) -> bool {
        self.scenario.shop.machines[machine].blocking
            && self.scenario.orders[task.order].routing.successors(task.step).next().is_some()
    }

    /// `occupants` are all that were on blocking machines while the pin, sent at `since`, was on its way.
    pub(super) fn could_trap(
        &self,
        order: usize,
        step: usize,
        machine: usize,
        occupants: &[Piece],
        since: i64,
    ) -> bool {
        let (shop, routing) = (&self.scenario.shop, &self.scenario.orders[order].routing);
        // Vehicles take parts off, a buffer is always a way out, and an only machine is no new limit.
        if shop.site(machine).is_some()
            || !shop.machines[machine].blocking
            || shop.able(&routing.operations[step]).count() == 1
        {
            return false;
        }
        let mut blocking = (0..shop.machines.len()).filter(|&it| shop.machines[it].blocking);
        // A chain of operations gets through by itself.
        let can_be_in_the_way = |own: &Piece| !routing.is_chain() || occupants.iter().any(|other| other != own);
        occupants.iter().any(|own| own.0 == order && can_be_in_the_way(own))
            || blocking.any(|it| self.may_have_had_unheard_work(it, since))
    }
}
