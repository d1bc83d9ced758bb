//! An operator's word on equipment. A mark stands above whatever a device reports, until it is lifted or runs out.

use serde::{Deserialize, Serialize};

use super::station::Refusal;

use super::{Availability, State};
use crate::model::{MachineIx, Name, Span, Time, VehicleIx};

/// A machine that is heard again may yet report that it has finished what was taken back from it.
const TIME_TO_REPORT: Span = Span::from_seconds(5);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Mark {
    /// What holds once the mark is gone.
    pub reported: Availability,
}

impl Availability {
    /// What the device itself has last said.
    pub fn beneath<'a>(&'a self, mark: Option<&'a Mark>) -> &'a Availability {
        mark.map_or(self, |mark| &mark.reported)
    }

    pub fn down_until(&self) -> Option<Time> {
        if let Availability::Down { until, .. } = self { *until } else { None }
    }

    /// A further breakdown goes on from the one under way.
    pub(super) fn broken(&self, now: Time, until: Option<Time>, reason: Option<Name>) -> Availability {
        let since = if let Availability::Down { since, .. } = self { *since } else { now };
        Availability::Down { since, until, reason }
    }

    /// Puts back what a mark has hidden. Returns how long a stoppage that ends with it has lasted.
    pub(super) fn uncover(&mut self, Mark { reported }: Mark, now: Time) -> Span {
        let Availability::Down { since, .. } = *self else { return Span::ZERO };
        let (uncovered, lasted) = match reported {
            Availability::Down { until, reason, .. } => (self.broken(now, until, reason), Span::ZERO),
            other => (other, now - since),
        };
        *self = uncovered;
        lasted
    }
}

impl State {
    pub fn mark_machine(&mut self, machine: MachineIx, until: Option<Time>, reason: Option<Name>) {
        let facts = &mut self.stations[machine].facts;
        let mark = facts.mark.take().unwrap_or_else(|| Mark { reported: facts.availability.clone() });
        self.break_down(machine, until, reason);
        self.stations[machine].facts.mark = Some(mark);
    }

    pub fn unmark_machine(&mut self, machine: MachineIx) {
        let facts = &mut self.stations[machine].facts;
        let Some(mark) = facts.mark.take() else { return };
        facts.usage.down += facts.availability.uncover(mark, self.now);

        self.watch(machine);
    }

    pub(super) fn expire_machine_mark(&mut self, machine: MachineIx) {
        if self.stations[machine].facts.availability.down_until().is_some_and(|until| until <= self.now) {
            self.unmark_machine(machine);
        }
    }

    pub(super) fn expire_vehicle_mark(&mut self, vehicle: VehicleIx) {
        if self.vehicles()[vehicle].availability.down_until().is_some_and(|until| until <= self.now) {
            self.unmark_vehicle(vehicle);
        }
    }

    /// The machine counts as silent until it is heard. How far it had got is not known, so none of that is kept.
    pub fn take_back(&mut self, machine: MachineIx) {
        let Some(run) = self.stations[machine].facts.run else { return };
        let lots = Vec::from_iter(self.stations[machine].facts.lots());
        self.withdraw(machine);
        lots.into_iter().for_each(|(task, _)| self.leave_at(task, machine));
        self.stations[machine].facts.taken_back = Some(run.task);
        if self.plant.machines[machine].is_manual { self.hear_from(machine) } else { self.lose_machine(machine) }
    }

    /// For a machine that has just been heard.
    pub(super) fn await_late_report(&mut self, machine: MachineIx) {
        let Some(task) = self.stations[machine].facts.taken_back.take() else { return };
        if self.task(task).is_some_and(|view| view.task.stage.is_unstarted()) {
            let refusals = &mut self.stations[machine].facts.refusals;
            refusals.retain(|refusal| refusal.task != task);
            refusals.push(Refusal { task, until: self.now + TIME_TO_REPORT, count: 0 });
        }
    }
}
