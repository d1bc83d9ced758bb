//! How an operator's word on orders, and on the whole plant, changes the state. Every method obeys it from there.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::indexes::Listing;
use super::{Order, OrderNo, Stage, State, Subject, TaskRef, TaskView};
use crate::model::{MachineIx, Name, Plant, Routing};

/// The open orders that an operator has had a say in.
#[derive(Clone, Debug, Default)]
pub(crate) struct Overrides {
    pub expedited: BTreeSet<OrderNo>,
    pub pinned: BTreeSet<OrderNo>,
}

impl Order {
    /// With every machine that could do each step, whatever is pinned.
    pub fn released_routing(&self) -> &Arc<Routing> {
        self.unpinned.as_ref().unwrap_or(&self.routing)
    }

    /// Its routing if its pins were these. A pinned step has no other machine, so no method can overlook a pin.
    fn routing_with<'a>(&self, plant: &Plant, pins: impl Iterator<Item = (&'a Name, &'a Name)>) -> Routing {
        let released = self.released_routing();
        released.narrowed(pins.filter_map(|(step, id)| released.position(step).zip(plant.machine_named(id))))
    }

    pub(super) fn apply_pins(&mut self, plant: &Plant) {
        let released = self.released_routing().clone();
        (self.routing, self.unpinned) = match self.terms.pins.is_empty() {
            true => (released, None),
            false => (Arc::new(self.routing_with(plant, self.terms.pins.iter())), Some(released)),
        };
    }

    /// For an order that has just been rebuilt, maybe in a changed plant.
    pub(super) fn restore_pins(&mut self, plant: &Plant) -> Result<(), String> {
        for (operation, id) in std::mem::take(&mut self.terms.pins) {
            let Some(step) = self.routing.position(&operation) else { continue };
            if plant.machine_named(&id).is_some_and(|machine| self.routing.steps[step].on(machine).is_some()) {
                self.terms.pins.insert(operation, id);
            } else if self.stages_at(step).any(Stage::is_unstarted) {
                return Err(format!("order `{}` still needs `{operation}`, which is pinned to `{id}`", self.terms.id));
            }
        }
        self.apply_pins(plant);
        Ok(())
    }
}

impl<'a> TaskView<'a> {
    /// Those that may have worked on it or refused it, which a pin does not change.
    pub(super) fn able_machines(self) -> impl Iterator<Item = MachineIx> + 'a {
        self.order.released_routing().steps[self.position()].alternatives.iter().map(|way| way.machine)
    }
}

impl State {
    pub fn overrides(&self) -> &Overrides {
        &self.overrides
    }

    pub fn is_paused(&self) -> bool {
        self.is_paused
    }

    /// Whether the plant does anything else than it would if left to itself.
    pub fn is_overridden(&self) -> bool {
        let Overrides { expedited, pinned } = &self.overrides;
        self.is_paused || self.held_orders() > 0 || !expedited.is_empty() || !pinned.is_empty()
    }

    pub fn set_paused(&mut self, is_paused: bool) {
        self.is_paused = is_paused;
        self.changed(Subject::Pause);
    }

    pub fn set_expedited(&mut self, number: OrderNo, is_expedited: bool) {
        self.amend(number, |order, _| order.terms.expedited = is_expedited);
        self.offer_loads_again(number);
        self.reconsider_order(number);
    }

    pub fn pin(&mut self, number: OrderNo, operation: &Name, machine: Option<&Name>) {
        self.amend(number, |order, plant| {
            match machine {
                Some(machine) => order.terms.pins.insert(operation.clone(), machine.clone()),
                None => order.terms.pins.remove(operation),
            };
            order.apply_pins(plant);
        });
        let tasks = self.orders.get(&number).map_or(0, |order| order.tasks.len());
        (0..tasks).for_each(|index| self.assess_risk(TaskRef { order: number, index }));
    }

    /// Whether the parts that hold machines can all get off them, and with this pin no longer could.
    pub fn would_deadlock(&self, number: OrderNo, operation: &Name, machine: &Name) -> bool {
        let Some(order) = self.orders.get(&number).filter(|_| self.plant.has_blocking) else { return false };
        let others = order.terms.pins.iter().filter(|&(other, _)| other != operation);
        self.would_trap_parts(number, &order.routing_with(&self.plant, others.chain([(operation, machine)])))
    }

    pub(super) fn amend(&mut self, number: OrderNo, change: impl FnOnce(&mut Order, &Plant)) {
        self.list_order(number, Listing::Remove);
        if let Some(order) = self.orders.get_mut(&number) {
            change(order, &self.plant);
        }
        self.list_order(number, Listing::Add);
        self.changed(Subject::Policy);
    }
}
