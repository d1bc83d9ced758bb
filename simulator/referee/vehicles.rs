//! The rules for vehicles. A stop is judged when it is released, on arrival, and again when it is done.

use std::collections::{HashMap, HashSet};

use super::cargo::{Item, Whereabouts, thousandths};
use super::{Cancel, Referee, Rule, Verdict, Violation};
use crate::layout::Spot;
use crate::scenario::Task;
use crate::scenario::operator::Equipment;
use crate::time::spell;
use crate::vehicle::NODE_DEVIATION;
use crate::wire::{Action, Errand, Route, Slot, Stop, VehicleNews};

/// The dispatcher and the floor each round a drive to whole milliseconds.
pub(super) const ROUNDING: i64 = 2;

#[derive(Clone, Default)]
pub struct VehicleRecord {
    pub(super) has_been_ready: bool,
    pub(super) is_down: bool,
    /// None while it drives.
    pub(super) stands_at: Option<Spot>,
    is_charging: bool,
    /// A breakdown or a closure since its last charge may have made its way longer than was planned.
    is_off_plan: bool,
    /// Its commands then show only the released part of its route.
    speaks_other_protocol: bool,
    /// The stops that were judged before the vehicle got its command for them.
    foretold: HashSet<String>,
    /// Where it put each load.
    pub(super) slots: HashMap<Item, Vec<Slot>>,
}

/// What a pick or a drop moves.
enum Freight<'e> {
    Item(Item),
    /// A drop with an `order` delivers them.
    Goods {
        goods: &'e str,
        amount: i64,
        order: Option<usize>,
    },
}

impl Referee<'_> {
    pub(super) fn vehicle_reported(&mut self, vehicle: usize, news: &VehicleNews, spot: Spot) {
        self.routes.reported(vehicle, news);
        let record = &mut self.vehicles[vehicle];
        match news {
            VehicleNews::Position => return,
            VehicleNews::Ready => (record.has_been_ready, record.is_down) = (true, false),
            VehicleNews::Down { .. } => {
                (record.is_down, record.is_off_plan) = (true, true);
                self.cargo.broke_down(vehicle);
            }
            VehicleNews::Visited(_) | VehicleNews::Refused(_) => {}
        }
        (record.stands_at, record.is_charging) = (Some(spot), false);
    }

    /// An operator has stopped it where it stands.
    pub(super) fn vehicle_stopped(&mut self, vehicle: usize) {
        self.routes.reported(vehicle, &VehicleNews::Down { until: None });
        self.vehicles[vehicle].is_off_plan = true;
        self.cargo.broke_down(vehicle);
    }

    pub(super) fn path_reported(&mut self, path: usize, is_closed: bool) {
        self.routes.path_reported(path, is_closed);
        self.vehicles.iter_mut().for_each(|record| record.is_off_plan |= is_closed);
    }

    /// Judges a message on a vehicle's assignment topic.
    pub fn routed(&mut self, now: i64, vehicle: usize, route: &Route) -> Result<(), Violation> {
        let name = &self.scenario.shop.vehicles[vehicle].id;
        if !self.vehicles[vehicle].speaks_other_protocol {
            self.liveness.routed(vehicle, route);
        }
        let fresh = self.routes.heard(vehicle, route);
        for stop in fresh.map_err(|(rule, cause)| rule.broken(now, format!("`{name}` got a new route, but {cause}")))? {
            self.ruling(now, vehicle, stop, self.may_release(now, vehicle, stop))?;
        }
        Ok(())
    }

    /// Judges the native assignment of a vehicle that speaks another protocol. Where messages can be late or lost, its
    /// command may come after a cancel or a closure that the release came before.
    pub fn foretold(&mut self, now: i64, vehicle: usize, route: &Route) -> Result<(), Violation> {
        self.vehicles[vehicle].speaks_other_protocol = true;
        self.liveness.routed(vehicle, route);
        for stop in route.released() {
            if self.lag.is_some() && self.vehicles[vehicle].foretold.insert(stop.id.clone()) {
                self.ruling(now, vehicle, stop, self.may_be_begun(now, vehicle, stop))?;
            }
        }
        Ok(())
    }

    pub fn set_out(&mut self, now: i64, vehicle: usize, from: Spot, stop: &Stop) -> Result<(), Violation> {
        self.vehicles[vehicle].stands_at = None;
        self.ruling(now, vehicle, stop, self.routes.may_set_out(from, stop))
    }

    /// The vehicle has got to its stop, with this much battery in per cent.
    pub fn arrived(&mut self, now: i64, vehicle: usize, stop: &Stop, battery: f64) -> Result<(), Violation> {
        let verdict = self.may_do(now, vehicle, stop).and_then(|(spot, _)| {
            if battery < -1e-6 && !self.vehicles[vehicle].is_off_plan {
                return Err((Rule::Flat, "its battery ran flat on the way".into()));
            }
            self.may_begin(now, &stop.errand)?;
            let is_charging = stop.errand.action == Action::Charge;
            let others = self.vehicles.iter().filter(|other| other.is_charging && other.stands_at == Some(spot));
            if is_charging && others.count() >= self.scenario.shop.layout.locations[spot.location].chargers {
                return Err((Rule::NoCharger, "no charger is free there".into()));
            }
            (self.vehicles[vehicle].stands_at, self.vehicles[vehicle].is_charging) = (Some(spot), is_charging);
            Ok(())
        });
        self.ruling(now, vehicle, stop, verdict)
    }

    /// The vehicle has done its stop. Gives the order that this completes, if any.
    pub fn visited(&mut self, now: i64, vehicle: usize, stop: &Stop) -> Result<Option<usize>, Violation> {
        let (spot, freight) = self.ruling(now, vehicle, stop, self.may_do(now, vehicle, stop))?;
        if stop.errand.action == Action::Charge {
            self.vehicles[vehicle].is_off_plan = self.routes.has_closures();
        }
        let is_pick = stop.errand.action == Action::Pick;
        let mut delivered = None;
        match freight {
            None => {}
            Some(Freight::Item(item)) if is_pick => {
                self.cargo.put(item, Whereabouts::Aboard(vehicle));
                self.vehicles[vehicle].slots.insert(item, stop.errand.slots());
            }
            Some(Freight::Item(Item::Delivery { order })) => delivered = Some(order),
            Some(Freight::Item(part)) => self.cargo.put(part, Whereabouts::Lying(spot)),
            Some(Freight::Goods { goods, amount, order }) => {
                self.cargo.add_stock(vehicle, goods, if is_pick { amount } else { -amount });
                if let Ok(Some(wreck)) = self.wreck(&stop.errand, spot) {
                    self.cargo.add_stock(wreck, goods, -amount);
                }
                delivered = order;
            }
        }
        if let Some(order) = delivered {
            self.cargo.put(Item::Delivery { order }, Whereabouts::Gone);
            self.count_as_done(now, order);
        }
        Ok(delivered)
    }

    /// What the vehicle carries, in thousandths.
    pub fn burden(&self, vehicle: usize) -> i64 {
        self.cargo.burden(vehicle, |order| self.orders[order].cancel != Cancel::No)
    }

    pub fn order_named(&self, id: &str) -> Option<usize> {
        self.arrived.get(id).copied()
    }

    fn ruling<T>(
        &self,
        now: i64,
        vehicle: usize,
        stop: &Stop,
        verdict: Result<T, (Rule, String)>,
    ) -> Result<T, Violation> {
        verdict.map_err(|(rule, cause)| {
            let (name, errand) = (&self.scenario.shop.vehicles[vehicle].id, stop.errand.describe());
            rule.broken(now, format!("`{name}` got {errand} as `{}`, but {cause}", stop.id))
        })
    }

    fn may_release(&self, now: i64, vehicle: usize, stop: &Stop) -> Verdict {
        let record = &self.vehicles[vehicle];
        if !record.has_been_ready {
            Err((Rule::NotReady, "it has never been ready".into()))
        } else if record.is_down && !self.routes.is_withdrawing(vehicle) {
            Err((Rule::Down, "it is down".into()))
        } else if record.foretold.contains(&stop.id) {
            Ok(())
        } else {
            self.may_be_begun(now, vehicle, stop)
        }
    }

    fn may_be_begun(&self, now: i64, vehicle: usize, stop: &Stop) -> Verdict {
        // A load that is aboard finishes its trip, whatever becomes of its order.
        let begun_order = match self.freight(&stop.errand)? {
            Some(Freight::Item(item)) if stop.errand.action == Action::Pick => Some(item.order()),
            Some(Freight::Goods { order, .. }) => order,
            _ => None,
        };
        if begun_order.is_some_and(|order| self.orders[order].cancel == Cancel::Receipted) {
            Err((Rule::Cancelled, "the order is cancelled".into()))
        } else {
            // A load on a wreck is under way, whether or not its order is held.
            self.nothing_forbids(
                now,
                Equipment::Vehicle(vehicle),
                begun_order.filter(|_| stop.errand.wreck.is_none()),
            )?;
            self.routes.way_is_open(stop).and_then(|()| self.window_is_true(stop))
        }
    }

    fn freight<'e>(&self, errand: &'e Errand) -> Result<Option<Freight<'e>>, (Rule, String)> {
        if !matches!(errand.action, Action::Pick | Action::Drop) {
            return Ok(None);
        }
        self.find_freight(errand).map(Some).ok_or_else(|| (Rule::UnknownWork, "nobody ordered that".into()))
    }

    fn find_freight<'e>(&self, errand: &'e Errand) -> Option<Freight<'e>> {
        let amount = errand.load.map(thousandths);
        let Some(id) = &errand.order else {
            let amount = amount.filter(|&amount| amount > 0)?;
            return Some(Freight::Goods { goods: errand.goods.as_deref()?, amount, order: None });
        };
        let number = self.order_named(id)?;
        let order = &self.scenario.orders[number];
        let size = thousandths(order.shipment.size());
        if amount.is_some_and(|amount| amount != size) {
            return None;
        }
        if order.is_delivery() {
            return match errand.goods.as_deref() {
                goods if goods != order.shipment.goods.as_deref() => None,
                None => Some(Freight::Item(Item::Delivery { order: number })),
                Some(_) if errand.action == Action::Pick => None,
                Some(goods) => Some(Freight::Goods { goods, amount: size, order: Some(number) }),
            };
        }
        let piece = errand.piece.unwrap_or(1).checked_sub(1).filter(|&piece| piece < self.orders[number].lots.len())?;
        let task = Task { order: number, piece, step: order.routing.position(errand.operation.as_deref()?)? };
        let made_by = match &errand.made_by {
            Some(maker) => Some(order.routing.position(maker)?),
            None => None,
        };
        Some(Freight::Item(Item::Part { task, made_by }))
    }

    fn wreck(&self, errand: &Errand, spot: Spot) -> Result<Option<usize>, (Rule, String)> {
        let Some(id) = errand.wreck.as_ref().filter(|_| errand.action == Action::Pick) else { return Ok(None) };
        let wreck = self.scenario.shop.vehicle(id).map_err(|cause| (Rule::UnknownWork, cause))?;
        let (shop, stands_at) = (&self.scenario.shop, self.vehicles[wreck].stands_at);
        let is_on_node = |at: Spot| at.point.is_some() && shop.layout.straight_line(at, spot) <= NODE_DEVIATION;
        if stands_at == Some(spot) || (shop.vehicles[wreck].vda5050.is_some() && stands_at.is_some_and(is_on_node)) {
            Ok(Some(wreck))
        } else {
            Err((Rule::NotThere, format!("`{id}` does not stand there")))
        }
    }

    fn may_do<'e>(
        &self,
        now: i64,
        vehicle: usize,
        stop: &'e Stop,
    ) -> Result<(Spot, Option<Freight<'e>>), (Rule, String)> {
        let spot = stop.spot(&self.scenario.shop.layout).map_err(|cause| (Rule::UnknownWork, cause))?;
        let freight = self.freight(&stop.errand)?;
        let item = if let Some(Freight::Item(item)) = freight { Some(item) } else { None };
        match &freight {
            Some(freight) if stop.errand.action == Action::Pick => {
                let wreck = self.wreck(&stop.errand, spot)?;
                self.may_pick(now, vehicle, freight, spot, wreck)?;
                wreck.zip(item).map_or(Ok(()), |(wreck, item)| self.must_be_last_in(wreck, item))?;
                self.may_stow(vehicle, item, &stop.errand)?;
            }
            Some(freight) => {
                self.may_drop(now, vehicle, freight, spot)?;
                item.map_or(Ok(()), |item| self.may_unstow(vehicle, item, &stop.errand))?;
            }
            None => {}
        }
        Ok((spot, freight))
    }

    fn may_pick(&self, now: i64, vehicle: usize, freight: &Freight, spot: Spot, wreck: Option<usize>) -> Verdict {
        let size = match *freight {
            Freight::Item(item) => {
                self.is_still_needed(now, item)?;
                self.cargo.must_be(item, wreck.map_or(Whereabouts::Lying(spot), Whereabouts::Aboard))?;
                thousandths(self.scenario.orders[item.order()].shipment.size())
            }
            Freight::Goods { goods, amount, .. } => {
                match wreck {
                    Some(wreck) => self.cargo.must_have(wreck, goods, amount)?,
                    None => self.cargo.must_be_source(goods, spot)?,
                }
                amount
            }
        };
        let room = thousandths(self.scenario.shop.vehicles[vehicle].capacity()) - self.burden(vehicle);
        if size > room { Err((Rule::Overload, format!("it has room for {}", room as f64 / 1000.0))) } else { Ok(()) }
    }

    fn may_drop(&self, now: i64, vehicle: usize, freight: &Freight, spot: Spot) -> Verdict {
        let item = match *freight {
            Freight::Item(item) => {
                self.is_still_needed(now, item)?;
                self.cargo.must_be(item, Whereabouts::Aboard(vehicle))?;
                item
            }
            Freight::Goods { goods, amount, order: Some(order) } => {
                self.is_still_needed(now, Item::Delivery { order })?;
                self.cargo.must_have(vehicle, goods, amount)?;
                Item::Delivery { order }
            }
            Freight::Goods { goods, amount, order: None } => {
                return self.cargo.must_have(vehicle, goods, amount).and(self.cargo.must_be_source(goods, spot));
            }
        };
        let (shop, shipment) = (&self.scenario.shop, &self.scenario.orders[item.order()].shipment);
        let is_needed_there = match item {
            Item::Delivery { .. } => shipment.to.as_ref() == Some(&shop.layout.locations[spot.location].id),
            Item::Part { task, .. } => {
                let mut machines = shop.able(self.scenario.operation(task));
                machines.any(|machine| shop.site(machine) == Some(spot.location))
            }
        };
        let wait = shipment.deliver_after.filter(|_| shipment.to.is_some()).map_or(0, |opens| opens - now);
        if !is_needed_there || spot.point.is_some() {
            Err((Rule::WrongPlace, "it is not needed there".into()))
        } else if wait > self.tolerance + ROUNDING {
            Err((Rule::Early, format!("its window is {} away", spell(wait as f64))))
        } else {
            Ok(())
        }
    }

    fn is_still_needed(&self, now: i64, item: Item) -> Verdict {
        let wait = self.scenario.orders[item.order()].release - now;
        if wait > self.tolerance {
            Err((Rule::Unreleased, format!("the release is {} away", spell(wait as f64))))
        } else if self.cargo.is_gone(item) {
            Err((Rule::Twice, "it has been delivered or used up".into()))
        } else if let Item::Delivery { order } = item {
            self.links_allow(order)
        } else {
            Ok(())
        }
    }
}
