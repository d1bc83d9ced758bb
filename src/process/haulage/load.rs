//! Something to be carried: a delivery, or a part on its way to an operation.

use serde::{Deserialize, Serialize};

use super::VehicleFacts;
use super::loading::Stowed;
use crate::model::{Amount, LocationIx, Name, Place, Shipment, Span, Time, VehicleIx};
use crate::process::{OrderNo, State, Subject, TaskRef};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "(OrderNo, Option<(usize, usize)>)", into = "(OrderNo, Option<(usize, usize)>)")]
pub(crate) struct LoadRef {
    pub order: OrderNo,
    /// Of a part: the index of the task that needs it, and which of that task's predecessors it comes from.
    pub input: Option<(usize, usize)>,
}

impl From<(OrderNo, Option<(usize, usize)>)> for LoadRef {
    fn from((order, input): (OrderNo, Option<(usize, usize)>)) -> LoadRef {
        LoadRef { order, input }
    }
}

impl From<LoadRef> for (OrderNo, Option<(usize, usize)>) {
    fn from(load: LoadRef) -> Self {
        (load.order, load.input)
    }
}

impl LoadRef {
    pub fn delivery(order: OrderNo) -> LoadRef {
        LoadRef { order, input: None }
    }

    pub fn input_of(task: TaskRef, position: usize) -> LoadRef {
        LoadRef { order: task.order, input: Some((task.index, position)) }
    }

    pub fn task(self) -> Option<TaskRef> {
        self.input.map(|(index, _)| TaskRef { order: self.order, index })
    }

    pub fn is_piece(self) -> bool {
        self.input.is_some()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Whereabouts {
    /// A machine there is still working on it.
    Making(LocationIx),
    At(LocationIx),
    Aboard(VehicleIx),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Load {
    pub size: Amount,
    /// An order for goods stays at its source, as any vehicle's stock can serve it.
    pub at: Whereabouts,
    /// None until a site is chosen for its task.
    pub to: Option<LocationIx>,
    /// Expected, while it is being made.
    pub ready_at: Time,
    pub deliver_after: Time,
    pub service: Span,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub goods: Option<Name>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub height: Option<Name>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stowed: Option<Stowed>,
    /// The vehicle whose route has it.
    #[serde(skip)]
    pub carrier: Option<VehicleIx>,
}

impl Load {
    pub(super) fn part(size: Amount, at: Whereabouts, to: Option<LocationIx>, ready_at: Time) -> Load {
        let (deliver_after, service, goods, height, stowed, carrier) = Default::default();
        Load { size, at, to, ready_at, deliver_after, service, goods, height, stowed, carrier }
    }

    /// Whether it is, or is being made, where it is needed.
    pub fn has_arrived(&self) -> bool {
        matches!(self.at, Whereabouts::Making(here) | Whereabouts::At(here) if self.to == Some(here))
    }

    pub fn is_ready(&self, now: Time) -> bool {
        !matches!(self.at, Whereabouts::Making(_)) && self.ready_at <= now
    }

    pub fn vehicle(&self) -> Option<VehicleIx> {
        if let Whereabouts::Aboard(vehicle) = self.at { Some(vehicle) } else { None }
    }
}

impl State {
    pub fn place_of(&self, load: &Load) -> Place {
        match load.at {
            Whereabouts::Making(location) | Whereabouts::At(location) => location.into(),
            Whereabouts::Aboard(vehicle) => self.haulage.vehicles[vehicle].place,
        }
    }

    pub fn inputs(&self, task: TaskRef) -> impl Iterator<Item = (LoadRef, &Load)> {
        let range = LoadRef::input_of(task, 0)..=LoadRef::input_of(task, usize::MAX);
        self.haulage.loads.range(range).map(|(&at, load)| (at, load))
    }

    pub fn loads_of(&self, order: OrderNo) -> impl Iterator<Item = (LoadRef, &Load)> {
        let later = self.haulage.loads.range(LoadRef::delivery(order)..);
        later.map(|(&at, load)| (at, load)).take_while(move |(at, _)| at.order == order)
    }

    /// Whether a released stop is about it.
    pub fn is_promised(&self, at: LoadRef) -> bool {
        let has_stop = |facts: &VehicleFacts| facts.released().any(|errand| errand.load() == Some(at));
        match self.haulage.loads.get(&at).and_then(|load| load.carrier) {
            Some(carrier) => has_stop(&self.haulage.vehicles[carrier]),
            // A delivery loses its drop if no path leads there any more, but not a released pick.
            None => !at.is_piece() && self.haulage.vehicles.iter().any(has_stop),
        }
    }

    /// Whether a working vehicle has it, or has been told to fetch it.
    pub fn is_under_way(&self, at: LoadRef) -> bool {
        let vehicle = self.haulage.loads.get(&at).and_then(Load::vehicle);
        self.is_promised(at) || vehicle.is_some_and(|vehicle| !self.haulage.vehicles[vehicle].is_down())
    }

    /// The only way that a load comes, changes or goes.
    pub(super) fn update_load(&mut self, at: LoadRef, change: impl FnOnce(Option<Load>) -> Option<Load>) {
        let haulage = &mut self.haulage;
        let before = haulage.loads.remove(&at);
        before.iter().filter_map(Load::vehicle).for_each(|vehicle| _ = haulage.aboard[vehicle].remove(&at));
        before.iter().for_each(|load| _ = haulage.unrouted_pieces.remove(&(load.ready_at, at)));
        haulage.unrouted_deliveries.remove(&at);
        self.waiting.changed(Subject::Traffic);
        let Some(load) = change(before) else { return };
        match (load.carrier, load.to) {
            _ if load.vehicle().is_none()
                && self.orders.get(&at.order).is_some_and(|order| order.terms.is_kept_back()) => {}
            (None, Some(_)) if !at.is_piece() => _ = haulage.unrouted_deliveries.insert(at),
            (None, Some(_)) if !load.has_arrived() => _ = haulage.unrouted_pieces.insert((load.ready_at, at)),
            _ => {}
        }
        load.vehicle().into_iter().for_each(|vehicle| _ = haulage.aboard[vehicle].insert(at));
        haulage.loads.insert(at, load);
    }

    pub(super) fn edit_load(&mut self, at: LoadRef, edit: impl FnOnce(&mut Load)) {
        self.update_load(at, |mut load| {
            load.as_mut().map(edit);
            load
        });
    }

    pub(super) fn remove_load(&mut self, at: LoadRef) {
        self.unroute(at);
        self.update_load(at, |_| None);
    }

    /// For an order that has just been accepted, if it is a delivery.
    pub(in crate::process) fn ship(&mut self, number: OrderNo, Shipment { size, from, delivery }: Shipment) {
        let Some((order, from)) = self.orders.get(&number).zip(from) else { return };
        let (now, release_at) = (self.now, order.terms.release_at);
        let material = Load::part(size, Whereabouts::At(from), None, release_at);
        if let Some(delivery) = delivery {
            let deliver_after = delivery.not_before.map_or(release_at, |when| when.resolve(now).max(release_at));
            let (to, service, goods) = (Some(delivery.to), delivery.service, delivery.goods);
            // A vehicle that waited for the window with the load aboard would move no parts meanwhile.
            let trip = |it: &crate::model::Vehicle| {
                it.time_for(self.roads().distance(from.into(), delivery.to.into())) + it.handling
            };
            let lead = self.plant.vehicles.iter().map(trip).max().filter(|_| self.plant.moves_pieces());
            let ready_at = lead.map_or(release_at, |lead| (deliver_after - lead - lead).max(release_at));
            let load = Load { to, ready_at, deliver_after, service, goods, height: delivery.height, ..material };
            self.update_load(LoadRef::delivery(number), |_| Some(load));
            self.changed(Subject::Deliveries);
        }
    }

    /// For an order whose standing has changed: the loads that lie waiting come off their routes.
    pub(in crate::process) fn offer_loads_again(&mut self, number: OrderNo) {
        let lying = self.loads_of(number).filter(|(_, load)| load.vehicle().is_none()).map(|(at, _)| at);
        for at in lying.collect::<Vec<_>>() {
            self.unroute(at);
            self.edit_load(at, |_| ());
            self.changed(at.task().map_or(Subject::Deliveries, Subject::Parts));
            at.task().into_iter().for_each(|task| self.reconsider_inputs(task));
        }
    }

    /// For a load that is no longer under way. Nothing needs one whose task has closed meanwhile.
    pub(super) fn abandon_if_needless(&mut self, at: LoadRef) {
        if at.task().is_some_and(|task| self.task(task).is_none_or(|it| !it.task.stage.is_open()))
            && !self.is_under_way(at)
        {
            self.remove_load(at);
            self.close_order_if_done(at.order);
        }
        self.abandon_loads(at.order);
    }

    /// A cancelled order's loads that are under way finish their trip. The others are left where they are.
    pub(in crate::process) fn abandon_loads(&mut self, number: OrderNo) {
        if !self.orders.get(&number).is_some_and(|order| order.terms.cancelled) {
            return;
        }
        let idle = self.loads_of(number).map(|(at, _)| at).filter(|&at| !self.is_under_way(at));
        for at in idle.collect::<Vec<_>>() {
            self.remove_load(at);
            // A site lasts as long as its loads, as they alone keep it in an image.
            if let Some(task) = at.task().filter(|&task| self.inputs(task).next().is_none()) {
                self.set_site(task, None);
            }
            self.changed(at.task().map_or(Subject::Deliveries, Subject::Parts));
        }
        self.close_order_if_done(number);
    }
}
