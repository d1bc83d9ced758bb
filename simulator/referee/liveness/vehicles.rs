//! Which loads an idle vehicle could carry, and what it may wait for.

use std::collections::HashSet;

use super::super::cargo::{Item, Whereabouts};
use super::super::{Cancel, TaskState};
use super::{Latitude, Look, Neglect};
use crate::hours::Hours;
use crate::layout::Spot;
use crate::scenario::operator::Equipment;
use crate::scenario::{Order, Task};
use crate::wire::{Action, Stop};

/// A vehicle may wait so many of its longest trips for a release or a window.
const FEW_TRIPS: i64 = 4;

/// A load as a stop names it: the order, and of a part the operation and the piece.
type Label<'s> = (&'s str, Option<(&'s str, usize)>);

fn label_of(stop: &Stop) -> Option<Label<'_>> {
    let errand = &stop.errand;
    Some((errand.order.as_deref()?, errand.operation.as_deref().map(|it| (it, errand.piece.unwrap_or(1)))))
}

impl<'a> Look<'_, 'a> {
    pub(super) fn neglect_by_vehicle(&self, vehicle: usize) -> Option<Neglect> {
        let is_idle =
            !self.is_sent(vehicle) && self.can_drive(vehicle) && self.is_at_hand(&self.notes.vehicles[vehicle]);
        let place = self.referee.vehicles[vehicle].stands_at.filter(|_| is_idle && !self.is_held_up(vehicle))?;
        let others = || (0..self.shop.vehicles.len()).filter(|&other| other != vehicle && self.drives_on(other));
        let stops = others().flat_map(|other| &self.notes.routes[other]).inspect(|_| self.spend(1));
        let in_hand: HashSet<Label> = stops.filter_map(label_of).collect();
        let mut loads = self.notes.orders.iter().flat_map(|&order| self.loads_of(order));
        let load = loads.find(|&load| !in_hand.contains(&self.label(load)) && self.can_carry(vehicle, place, load))?;
        let (work, is_planned) = match load {
            Item::Delivery { order } => (format!("the delivery `{}`", self.order(order).id), false),
            Item::Part { task, .. } => {
                (format!("a part for {}", self.referee.scenario.describe(task)), self.latitude == Latitude::Plan)
            }
        };
        // No route shows which vehicle a plan keeps a part for, or which part it has go first.
        let waits_for_something = is_planned && (others().next().is_some() || self.is_a_part_coming());
        Some(Neglect { work, waits_for_something })
    }

    pub(super) fn is_sent(&self, vehicle: usize) -> bool {
        self.notes.routes[vehicle].first().is_some_and(|stop| stop.released)
    }

    /// Across the plant to a load, and across it again with the load.
    pub(super) fn longest_trip(&self, vehicle: usize) -> i64 {
        let described = &self.shop.vehicles[vehicle];
        ((2000.0 * self.notes.longest_way / described.speed) as i64).saturating_add(2 * described.handling.0)
    }

    fn order(&self, order: usize) -> &'a Order {
        &self.referee.scenario.orders[order]
    }

    fn label(&self, load: Item) -> Label<'a> {
        let part = match load {
            Item::Delivery { .. } => None,
            Item::Part { task, .. } => Some((self.referee.scenario.operation(task).id.as_str(), task.piece + 1)),
        };
        (&self.order(load.order()).id, part)
    }

    fn can_drive(&self, vehicle: usize) -> bool {
        let record = &self.referee.vehicles[vehicle];
        record.has_been_ready && !record.is_down && !self.is_forbidden(Equipment::Vehicle(vehicle))
    }

    fn drives_on(&self, vehicle: usize) -> bool {
        self.is_sent(vehicle)
            || (self.can_drive(vehicle)
                && (!self.is_at_hand(&self.notes.vehicles[vehicle]) || self.is_held_up(vehicle)))
    }

    fn is_a_part_coming(&self) -> bool {
        let is_made = |machine| self.works(machine) || !self.is_open_for(machine, 1);
        let is_near = |&order: &usize| self.is_released_within(order, self.patience());
        let is_away = |&order: &usize| self.referee.waits.all_known_by(order) > self.known;
        (0..self.shop.machines.len()).any(is_made)
            || self.notes.orders.iter().any(is_away)
            || self.notes.orders.iter().any(is_near)
            || self.does_any_machine_get_on()
    }

    /// By a helper that comes for its load, a charger in use, or a next stop whose time is about to come.
    fn is_held_up(&self, vehicle: usize) -> bool {
        let (described, route) = (&self.shop.vehicles[vehicle], &self.notes.routes[vehicle]);
        let mut released = self.notes.routes.iter().flat_map(|stops| stops.iter().take_while(|stop| stop.released));
        let is_in_the_way = |stop: &Stop| {
            stop.errand.wreck.as_ref() == Some(&described.id)
                || (stop.errand.action == Action::Charge && described.battery.is_some())
        };
        // A pick of goods names no order, and waits for those that it is for.
        let is_for_goods = route.first().is_some_and(|next| next.errand.goods.is_some() && next.errand.order.is_none());
        let for_goods = route
            .iter()
            .take_while(|_| is_for_goods)
            .filter(|it| it.errand.goods.is_some())
            .filter_map(|it| self.order_at(it));
        let near = FEW_TRIPS.saturating_mul(self.longest_trip(vehicle));
        released.any(is_in_the_way)
            || route.first().is_some_and(|next| self.is_early_for(next))
            || route
                .first()
                .and_then(|it| self.order_at(it))
                .into_iter()
                .chain(for_goods)
                .any(|it| self.is_released_within(it, near) || self.opens_within(it, near))
    }

    /// Whether the window of a delivery is shut, but opens so soon.
    fn opens_within(&self, order: usize, wait: i64) -> bool {
        let (described, latest) = (self.order(order), self.now.saturating_add(wait));
        !self.is_in_its_window(order)
            && described.release.max(described.shipment.deliver_after.unwrap_or(0)) <= latest
            && self.hours_at_goal(order).is_none_or(|hours| hours.open_time(self.known, latest) > 0)
    }

    fn hours_at_goal(&self, order: usize) -> Option<&Hours> {
        self.referee.windows[self.shop.layout.location(self.order(order).shipment.to.as_ref()?).ok()?].as_ref()
    }

    fn order_at(&self, stop: &Stop) -> Option<usize> {
        self.referee.order_named(stop.errand.order.as_deref()?)
    }

    /// For the window of a load that it carries, or for a part that is being made, is in a wait or has not come.
    fn is_early_for(&self, stop: &Stop) -> bool {
        let (Some(order), errand) = (self.order_at(stop), &stop.errand) else { return false };
        let maker = errand.made_by.as_ref().and_then(|id| self.order(order).routing.position(id));
        let maker = maker.map(|step| Task { order, piece: errand.piece.unwrap_or(1).saturating_sub(1), step });
        let is_known = |task: &Task| task.piece < self.referee.orders[order].lots.len();
        let task = errand
            .operation
            .as_ref()
            .and_then(|id| self.referee.find(&self.order(order).id, id, errand.piece.unwrap_or(1)));
        match (errand.action, maker.filter(is_known).map(|it| self.referee.state(it))) {
            (Action::Pick, Some(TaskState::Running { machine })) => self.works(machine),
            (Action::Pick, Some(TaskState::Away)) => true,
            (Action::Pick, _) => task.is_some_and(|task| !self.is_due(task)),
            (Action::Drop, _) => !self.is_in_its_window(order),
            _ => false,
        }
    }

    /// From now until any vehicle could have got there.
    fn is_in_its_window(&self, order: usize) -> bool {
        let shipment = &self.order(order).shipment;
        let hours = self.hours_at_goal(order);
        let trip = (0..self.shop.vehicles.len()).map(|vehicle| self.longest_trip(vehicle)).max().unwrap_or(0);
        let until = self.now.saturating_add(trip).saturating_add(shipment.service + 1);
        shipment.deliver_after.is_none_or(|opens| opens <= self.known)
            && hours.is_none_or(|hours| hours.open_time(self.known, until) == until - self.known)
    }

    /// Those that the order's dates and the operator let move.
    fn loads_of(&self, order: usize) -> Vec<Item> {
        self.spend(1);
        let referee = self.referee;
        let is_open = !referee.is_complete(order) && referee.orders[order].cancel == Cancel::No;
        if !is_open || !self.is_released(order) || referee.commands.holds(order) {
            Vec::new()
        } else if self.order(order).is_delivery() {
            Vec::from_iter(self.is_in_its_window(order).then_some(Item::Delivery { order }))
        } else {
            let tasks = referee.tasks_of(order).take_while(|_| self.shop.site(0).is_some());
            let unstarted = tasks.inspect(|_| self.spend(1)).filter(|&task| referee.state(task) == TaskState::Open);
            let is_wanted = |&task: &Task| referee.scenario.operation(task).wait.is_none() && self.is_due(task);
            unstarted.filter(is_wanted).flat_map(|task| referee.cargo.inputs(task)).collect()
        }
    }

    /// Where the vehicle could take the load up.
    fn source(&self, vehicle: usize, load: Item) -> Option<Spot> {
        let (referee, shipment) = (self.referee, &self.order(load.order()).shipment);
        let (described, stands_at) = (&self.shop.vehicles[vehicle], |it: usize| referee.vehicles[it].stands_at);
        let is_outermost = |carrier: usize| referee.must_be_last_in(carrier, load).is_ok();
        let is_taken = referee.cargo.is_empty(vehicle)
            && shipment.size() <= described.capacity()
            && (described.decks.is_empty() || (shipment.goods.is_none() && shipment.height.is_none()));
        match referee.cargo.whereabouts(load) {
            Some(Whereabouts::Aboard(own)) if own == vehicle => stands_at(own).filter(|_| is_outermost(own)),
            _ if !is_taken => None,
            Some(Whereabouts::Aboard(wreck)) if !self.can_drive(wreck) && is_outermost(wreck) => stands_at(wreck),
            Some(Whereabouts::Lying(spot)) => Some(spot),
            None if shipment.goods.is_some() => shipment.origin(&self.shop.layout).map(Spot::from),
            _ => None,
        }
    }

    /// Wherever it may be meant to go.
    fn can_carry(&self, vehicle: usize, place: Spot, load: Item) -> bool {
        let (shop, Some(from)) = (self.shop, self.source(vehicle, load)) else { return false };
        let goals: Vec<usize> = match load {
            Item::Delivery { order } => {
                self.order(order).shipment.to.iter().flat_map(|id| shop.layout.location(id)).collect()
            }
            Item::Part { task, .. } => {
                let machines = shop.able(self.referee.scenario.operation(task));
                machines.filter_map(|machine| shop.site(machine)).collect()
            }
        };
        let has_arrived = |&goal: &usize| self.referee.cargo.is_at(load, Whereabouts::Lying(goal.into()));
        (matches!(load, Item::Delivery { .. }) || !goals.iter().any(has_arrived))
            && goals.iter().all(|&goal| self.can_make_trip(vehicle, [place, from, goal.into()]).is_some())
    }

    /// There and back, and with a battery from a charger to a charger.
    fn can_make_trip(&self, vehicle: usize, [place, from, to]: [Spot; 3]) -> Option<()> {
        let (layout, described, closed) =
            (&self.shop.layout, &self.shop.vehicles[vehicle], self.referee.routes.closed());
        let length = |from: Spot, to: Spot| {
            self.spend(1 + layout.paths.len());
            layout.way(from, to, &[], &closed).map(|way| way.length())
        };
        let (_, loaded, _) = (length(place, from)?, length(from, to)?, length(to, place)?);
        if described.battery.is_none() {
            return Some(());
        }
        let to_charger = |spot: Spot| {
            let chargers = (0..layout.locations.len()).filter(|&it| layout.locations[it].chargers > 0).map(Spot::from);
            chargers.filter_map(|it| Some(length(spot, it)?.max(length(it, spot)?))).reduce(f64::min)
        };
        described.has_range_for(to_charger(from)? + loaded + to_charger(to)?).then_some(())
    }
}
