//! Which events are let in. These rules may change between releases, so they are not asked of a journal's inputs.

use super::{Engine, Epoch, Input};
use crate::model::{
    Code, ControlEvent, Equipment, MachineEvent, Name, OrderEvent, Rejection, Release, Time, VehicleEvent, limits,
};
use crate::process::{Availability, OrderState};

/// A repeated position counts as a sign of life after this share of the silence that raises an alarm.
const HEARTBEAT: f64 = 0.125;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Applied,
    /// It says nothing new, and has changed nothing.
    Duplicate,
}

impl Input {
    /// Its id, made unique across topics.
    pub(super) fn key(&self) -> Option<Name> {
        match self {
            Input::Order { id: Some(id), .. } => Some(format!("\n{id}").into()),
            Input::Machine { machine, id: Some(id), .. } => Some(format!("{machine}\n{id}").into()),
            Input::Vehicle { vehicle, id: Some(id), .. } => Some(format!("{vehicle}\nv\n{id}").into()),
            Input::Path { path, id: Some(id), .. } => Some(format!("{path}\np\n{id}").into()),
            Input::Control { id: Some(id), .. } => Some(format!("\nc\n{id}").into()),
            Input::Rejected { id } => Some(format!("\nr\n{id}").into()),
            _ => None,
        }
    }

    /// What is journalled if it is rejected: a late copy of a command might find a state in which it applies. A release
    /// can do no harm then, and may have been told to come again.
    fn as_rejected(&self) -> Option<Input> {
        match self {
            Input::Control { event: ControlEvent::Release(_), .. } => None,
            Input::Control { id: Some(id), .. } => Some(Input::Rejected { id: id.clone() }),
            _ => None,
        }
    }

    /// A command or an update that changes nothing now must be known by its id, or a late copy of it might undo a newer one.
    pub(super) fn is_kept(&self, verdict: Verdict) -> bool {
        verdict == Verdict::Applied
            || matches!(
                self,
                Input::Control { id: Some(_), .. }
                    | Input::Order { id: Some(_), event: OrderEvent::Update(_) | OrderEvent::Finished(_) }
            )
    }
}

impl Epoch<'_> {
    /// `retained` says that the broker had the event in store, for who knows how long.
    pub fn submit(&mut self, input: Input, retained: bool) -> Result<Verdict, Rejection> {
        if self.engine.remembers(&input) {
            return Ok(Verdict::Duplicate);
        }
        let Some(rejected) = input.as_rejected().filter(|_| !retained) else { return self.take(input, retained) };
        if self.engine.remembers(&rejected) {
            return Err(Code::StaleEvent.because("a command with this id was rejected before; give it a new id"));
        }
        self.take(input, retained).inspect_err(|_| _ = self.take(rejected, false))
    }

    fn take(&mut self, input: Input, retained: bool) -> Result<Verdict, Rejection> {
        self.engine.admit(&input, retained)?;
        if self.engine.knows_position(&input) {
            return Ok(Verdict::Duplicate);
        }
        let verdict = self.engine.apply(&input)?;
        if input.is_kept(verdict) {
            self.inputs.push(input);
        }
        Ok(verdict)
    }
}

impl Engine {
    fn remembers(&self, input: &Input) -> bool {
        input.key().is_some_and(|key| self.ledger.event_ids.get(&key).is_some())
    }

    /// For what the broker delivers a second time. If it was applied the first time, the work that it would withdraw
    /// now was given out after it.
    pub fn admit_redelivered(&self, input: &Input) -> Result<(), Rejection> {
        let Input::Control { id: None, event, .. } = input else { return Ok(()) };
        let plant = self.state.plant();
        let withdraws_work = match event {
            ControlEvent::TakeBack { machine, assignment: None }
            | ControlEvent::Down { equipment: Equipment::Machine(machine), .. } => {
                plant.machine_named(machine).is_some_and(|machine| self.assignment_logs[machine].assignment.is_some())
            }
            ControlEvent::Down { equipment: Equipment::Vehicle(vehicle), .. } => {
                plant.vehicle_named(vehicle).is_ok_and(|vehicle| self.state.vehicles()[vehicle].released_stops > 0)
            }
            _ => false,
        };
        match withdraws_work {
            true => Err(Code::StaleEvent.because(format!(
                "the broker has delivered this `{}` before, so it may be older than the work that it would withdraw; \
                 if it is still meant, send it with an `id`",
                event.kind()
            ))),
            false => Ok(()),
        }
    }

    fn admit(&self, input: &Input, retained: bool) -> Result<(), Rejection> {
        match input {
            Input::Order { .. } if retained => Err(Code::StaleRetained
                .because("a retained order event may be of any age; publish it without the retain flag")),
            Input::Control { .. } if retained => {
                Err(Code::StaleRetained
                    .because("a retained command may be of any age; publish it without the retain flag"))
            }
            Input::Order { event: OrderEvent::Release(release), .. }
            | Input::Control { event: ControlEvent::Release(release), .. } => self.admit_release(release),
            Input::Order { event: OrderEvent::Update(update), .. }
            | Input::Control { event: ControlEvent::Update(update), .. } => self.admit_update(update),
            Input::Machine { event: MachineEvent::Departed(_), .. } if retained => Err(Code::StaleRetained
                .because("a retained `started` may be of any age; publish it without the retain flag")),
            Input::Machine { machine, event: MachineEvent::Started { assignment }, .. } => {
                self.admit_suggested_start(machine, assignment)
            }
            Input::Control { event: ControlEvent::Pin { order, operation, machine: Some(machine) }, .. } => {
                self.admit_pin(order, operation, machine)
            }
            Input::Machine { event: MachineEvent::Close(_) | MachineEvent::Open(_), .. } if retained => {
                Err(Code::StaleRetained
                    .because("a retained window may be of any age; publish it without the retain flag"))
            }
            Input::Machine {
                machine,
                at,
                event: event @ (MachineEvent::Ready | MachineEvent::Down { .. } | MachineEvent::Lost),
                ..
            } => {
                let Some(index) = self.state.plant().machine_named(machine) else { return Ok(()) };
                let facts = &self.state.stations()[index].facts;
                let availability = facts.availability.beneath(facts.mark.as_ref());
                admit_status(
                    machine,
                    (event.kind(), *at, retained),
                    availability,
                    self.assignment_logs[index].status_at,
                )
            }
            Input::Vehicle { event: VehicleEvent::Visited { .. } | VehicleEvent::Refused { .. }, .. } => Ok(()),
            Input::Vehicle { vehicle, at, event, .. } => {
                let Ok(index) = self.state.plant().vehicle_named(vehicle) else { return Ok(()) };
                let facts = &self.state.vehicles()[index];
                let availability = facts.availability.beneath(facts.mark.as_ref());
                admit_status(vehicle, (event.kind(), *at, retained), availability, self.stop_logs[index].status_at)
            }
            _ => Ok(()),
        }
    }

    /// Whether it is a `position` that tells nothing new, and is not needed as a sign of life. One with an id
    /// must be remembered, or a late repeat of it would put the vehicle back where it was.
    fn knows_position(&self, input: &Input) -> bool {
        let Input::Vehicle { vehicle, id: None, event: VehicleEvent::Position, sighting, .. } = input else {
            return false;
        };
        let (plant, now) = (self.state.plant(), self.state.now());
        let Ok(facts) = plant.vehicle_named(vehicle).map(|vehicle| &self.state.vehicles()[vehicle]) else {
            return false;
        };
        sighting.place(&plant.layout).is_ok_and(|place| {
            place.is_none_or(|place| {
                place == facts.place
                    || facts.released_stops == 0 && !facts.is_down() && facts.place == place.location.into()
            })
        }) && sighting.battery.is_none_or(|level| level == facts.battery)
            && !facts.is_lost
            && plant.spec.alarms.silence.is_none_or(|silence| now - facts.last_heard < silence.scaled(HEARTBEAT))
    }

    pub(super) fn admit_release(&self, release: &Release) -> Result<(), Rejection> {
        let order = &release.order;
        if let Some(&state) = self.ledger.closed_orders.get(order) {
            let how = if state == OrderState::Finished { "is finished" } else { "was cancelled" };
            return Err(Code::OrderClosed.because(format!("order `{order}` {how}; a new order needs a new name")));
        }
        if self.state.orders().len() >= limits::OPEN_ORDERS {
            return Err(Code::PlantFull.because(format!("{} orders are open, which is the limit", limits::OPEN_ORDERS)));
        }
        let plant = self.state.plant();
        // Building a routing twice would slow a burst of orders, so that is done only where a centre may hide many machines.
        if let Some(operations) = release.operations.as_ref().filter(|_| plant.work_centres.is_empty()) {
            let in_lot: usize = operations.iter().map(|operation| operation.on.len().max(1)).sum();
            return self.admit_alternatives(in_lot.saturating_mul(release.lots(plant).min(limits::LOTS)));
        }
        let Ok((routing, _)) = release.work(plant) else { return Ok(()) };
        self.admit_alternatives(routing.alternatives(release.lots(plant), release.product.is_some()))
    }
}

/// For an event that says how a machine or vehicle is, and so may be out of date.
fn admit_status(
    id: &str,
    (kind, at, retained): (&str, Option<Time>, bool),
    availability: &Availability,
    last_at: Option<Time>,
) -> Result<(), Rejection> {
    if retained && *availability != Availability::Unheard {
        return Err(
            Code::StaleRetained.because(format!("a retained `{kind}` counts only until `{id}` has been heard from"))
        );
    }
    match (at, last_at) {
        (Some(at), Some(last)) if at < last && last - at <= limits::REORDERING => {
            Err(Code::StaleEvent
                .because(format!("it is dated {at}, and `{id}` has reported its state at {last} since")))
        }
        _ => Ok(()),
    }
}
