//! An operator's events as inputs, and what the views say of them.

use super::{Engine, Verdict};
use crate::model::{Code, ControlEvent, Equipment, MachineIx, Name, Rejection, Span, Time, When, shorten, unknown};
use crate::process::{Availability, Order, OrderNo, Outage, Stage};
use crate::stability::two_machine::Cause;

impl Engine {
    pub(super) fn apply_control(&mut self, event: &ControlEvent, reason: Option<&Name>) -> Result<Verdict, Rejection> {
        match event {
            ControlEvent::Release(release) => self.release_order(release),
            ControlEvent::Cancel { order } => self.cancel_order(order),
            ControlEvent::Hold { order } => self.set_held(order, true),
            ControlEvent::Resume { order } => self.set_held(order, false),
            ControlEvent::Expedite { order } => self.set_expedited(order, true),
            ControlEvent::Unexpedite { order } => self.set_expedited(order, false),
            ControlEvent::Update(update) => self.update_order(update),
            ControlEvent::Finished(comeback) => self.come_back(comeback),
            ControlEvent::Pin { order, operation, machine } => self.pin(order, operation, machine.as_ref()),
            ControlEvent::TakeBack { machine, assignment } => self.take_back(machine, assignment.as_deref()),
            ControlEvent::Down { equipment, until } => self.mark_down(equipment, *until, reason.cloned()),
            ControlEvent::Up { equipment } => self.mark_up(equipment),
            ControlEvent::Pause | ControlEvent::Unpause => {
                let is_paused = *event == ControlEvent::Pause;
                if self.state.is_paused() == is_paused {
                    return Ok(Verdict::Duplicate);
                }
                self.state.set_paused(is_paused);
                Ok(Verdict::Applied)
            }
        }
    }

    /// For an event that has been applied.
    pub(super) fn upset_course_by(&mut self, event: &ControlEvent) {
        let cause = match event {
            ControlEvent::Release(_) => Cause::NewOrder,
            ControlEvent::Cancel { .. } => Cause::Cancellation,
            ControlEvent::Down { .. } | ControlEvent::TakeBack { .. } => Cause::Breakdown,
            _ => Cause::Operator,
        };
        let subject = || event.subject().map(|name| format!(" for {name}")).unwrap_or_default();
        self.withdraw_certificate(cause, || format!("an operator sent `{}`{}", event.kind(), subject()));
    }

    /// A pin is a fact once it is journalled, so this is asked only of new ones.
    pub(super) fn admit_pin(&self, order: &str, operation: &Name, machine: &Name) -> Result<(), Rejection> {
        let (number, open) = self.open_order(order)?;
        self.check_pin(open, operation, Some(machine))?;
        match self.state.would_deadlock(number, operation, machine) {
            true => Err(Code::BadPin.because(format!(
                "with `{operation}` of `{order}` on `{machine}`, parts without a buffer could block each other for good"
            ))),
            false => Ok(()),
        }
    }

    pub(super) fn open_order(&self, id: &str) -> Result<(OrderNo, &Order), Rejection> {
        let open = self.state.order_named(id).filter(|(_, order)| !order.terms.cancelled);
        open.ok_or_else(|| match self.ledger.closed_orders.get(id) {
            Some(_) => Code::OrderClosed.because(format!("order `{id}` is finished or cancelled")),
            None => Code::UnknownOrder.because(format!("no order `{id}` is open")),
        })
    }

    /// No plan made so far allows for what the operator has done, and machines might wait for it in vain.
    pub(super) fn overrule_plans(&mut self) -> Verdict {
        self.upset_plans();
        self.plan_is_void = true;
        Verdict::Applied
    }

    fn set_held(&mut self, order: &str, is_held: bool) -> Result<Verdict, Rejection> {
        let (number, open) = self.open_order(order)?;
        if open.terms.held == is_held {
            return Ok(Verdict::Duplicate);
        }
        self.state.set_held(number, is_held);
        Ok(self.overrule_plans())
    }

    fn set_expedited(&mut self, order: &str, is_expedited: bool) -> Result<Verdict, Rejection> {
        let (number, open) = self.open_order(order)?;
        if open.terms.expedited == is_expedited {
            return Ok(Verdict::Duplicate);
        }
        self.state.set_expedited(number, is_expedited);
        Ok(self.overrule_plans())
    }

    fn check_pin(&self, order: &Order, operation: &str, machine: Option<&Name>) -> Result<(), Rejection> {
        let (routing, id) = (order.released_routing(), &order.terms.id);
        let position = order.step_named(operation)?;
        let Some(machine) = machine else { return Ok(()) };
        let step = &routing.steps[position];
        if step.is_wait {
            return Err(Code::BadPin.because(format!("`{operation}` of `{id}` is a wait, which takes no machine")));
        }
        if step.on(self.machine(machine)?).is_none() {
            let able = step.alternatives.iter().map(|way| &*self.state.plant().machines[way.machine].id);
            let able = shorten(&able.collect::<Vec<_>>().join("`, `"));
            return Err(
                Code::BadPin.because(format!("`{machine}` cannot do `{operation}` of `{id}`; only `{able}` can"))
            );
        }
        match order.stages_at(position).any(Stage::is_open) {
            true => Ok(()),
            false => Err(Code::BadPin.because(format!("`{operation}` of `{id}` is finished"))),
        }
    }

    fn pin(&mut self, order: &str, operation: &Name, machine: Option<&Name>) -> Result<Verdict, Rejection> {
        let (number, open) = self.open_order(order)?;
        self.check_pin(open, operation, machine)?;
        if open.terms.pins.get(operation) == machine {
            return Ok(Verdict::Duplicate);
        }
        self.state.pin(number, operation, machine);
        Ok(self.overrule_plans())
    }

    fn take_back(&mut self, id: &str, meant: Option<&str>) -> Result<Verdict, Rejection> {
        let machine = self.machine(id)?;
        let log = &self.assignment_logs[machine];
        if let Some(meant) = meant.filter(|meant| !log.holds(meant)) {
            return Err(Code::StaleAssignment.because(format!("`{id}` does not hold `{}`", shorten(meant))));
        }
        if log.assignment.is_none() {
            return Err(Code::UnknownAssignment.because(format!("`{id}` has no work to take back")));
        }
        self.state.take_back(machine);
        self.close_assignment(machine, false);
        self.changes.alarms = true;
        Ok(self.overrule_plans())
    }

    fn end_of_mark(&self, until: Option<When>) -> Result<Option<Time>, Rejection> {
        let now = self.state.now();
        match until.map(|when| when.resolve(now)) {
            Some(until) if until <= now || until - now > Span::LONGEST => {
                Err(Code::BadEvent.because(format!("`until` lies ahead, within ten years, and not at {until}")))
            }
            until => Ok(until),
        }
    }

    fn resource(&self, id: &str) -> Result<usize, Rejection> {
        let mut known = self.state.plant().resources.iter().map(|resource| &*resource.id);
        let all = known.clone();
        known.position(|known| known == id).ok_or_else(|| Code::UnknownResource.because(unknown("resource", id, all)))
    }

    fn mark_down(&mut self, it: &Equipment, until: Option<When>, reason: Option<Name>) -> Result<Verdict, Rejection> {
        let until = self.end_of_mark(until)?;
        match it {
            Equipment::Machine(id) => {
                let machine = self.machine(id)?;
                self.upset_plans_at(machine);
                self.state.mark_machine(machine, until, reason);
                self.close_assignment(machine, false);
            }
            Equipment::Vehicle(id) => {
                let vehicle = self.vehicle(id)?;
                self.withdraw_stops(vehicle);
                self.state.mark_vehicle(vehicle, until, reason);
            }
            Equipment::Resource(id) => {
                self.state.set_outage(self.resource(id)?, Some(Outage { until }));
                self.overrule_plans();
            }
        }
        Ok(Verdict::Applied)
    }

    fn mark_up(&mut self, equipment: &Equipment) -> Result<Verdict, Rejection> {
        match equipment {
            Equipment::Machine(id) => self.mark_machine_up(self.machine(id)?),
            Equipment::Vehicle(id) => {
                let vehicle = self.vehicle(id)?;
                let facts = &self.state.vehicles()[vehicle];
                if facts.mark.is_none() {
                    return without_mark(id, &facts.availability);
                }
                self.state.unmark_vehicle(vehicle);
                Ok(Verdict::Applied)
            }
            Equipment::Resource(id) => {
                let resource = self.resource(id)?;
                if self.state.outage(resource).is_none() {
                    return Ok(Verdict::Duplicate);
                }
                self.state.set_outage(resource, None);
                Ok(self.overrule_plans())
            }
        }
    }

    fn mark_machine_up(&mut self, machine: MachineIx) -> Result<Verdict, Rejection> {
        let facts = &self.state.stations()[machine].facts;
        if facts.taken_back.is_some() {
            self.state.hear_from(machine);
        } else if facts.mark.is_none() {
            return without_mark(&self.state.plant().machines[machine].id, &facts.availability);
        }
        self.state.unmark_machine(machine);
        // A plan may have counted on the mark's `until`.
        self.upset_plans_at(machine);
        Ok(Verdict::Applied)
    }

    /// Why an order waits, given what the dispatching has to say. That is None for an order that is running.
    pub(super) fn why_by_operator(&self, order: &Order, otherwise: Option<String>) -> Option<String> {
        if order.tasks.iter().any(|task| matches!(task.stage, Stage::Running(_))) {
            return otherwise;
        }
        if order.terms.held {
            return Some("it is held by an operator".into());
        }
        if self.state.is_paused() {
            return Some("dispatching is paused by an operator".into());
        }
        let is_next = |operation: &&Name| {
            let step = order.routing.position(operation);
            step.is_some_and(|step| order.stages_at(step).any(|stage| matches!(stage, Stage::Ready(_))))
        };
        let pins = order.terms.pins.iter().filter(|(operation, _)| is_next(operation));
        Some(pins.fold(otherwise?, |why, (operation, machine)| format!("{why}; {operation} is pinned to {machine}")))
    }
}

/// Nobody but the device can say that it is fit to work.
fn without_mark(id: &str, availability: &Availability) -> Result<Verdict, Rejection> {
    match availability {
        Availability::Up => Ok(Verdict::Duplicate),
        _ => Err(Code::NotMarked.because(format!("`{id}` is not marked down; it gets work after its own `ready`"))),
    }
}
