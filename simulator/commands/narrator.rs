//! Tells a run in plain lines.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicBool, Ordering};

use crate::drive::mqtt::Observer;
use crate::floor::Floor;
use crate::layout::Spot;
use crate::output::say;
use crate::scenario::{Order, Scenario};
use crate::time::stopwatch;
use crate::wire::{Action, Assignment, News, Notice, OrderState, Progress, Report, Route, Stop, VehicleNews};

pub struct Narrator<'a> {
    scenario: &'a Scenario,
    interrupted: &'a AtomicBool,
    open_orders: HashMap<&'a str, &'a Order>,
    /// What each machine was last given, until it finishes.
    assignments: HashMap<String, Assignment>,
    is_down: Vec<bool>,
    /// The released stops that each vehicle was last given.
    stops: HashMap<String, Vec<Stop>>,
    wrecks: HashSet<usize>,
}

impl<'a> Narrator<'a> {
    pub fn new(scenario: &'a Scenario, interrupted: &'a AtomicBool) -> Narrator<'a> {
        let is_down = vec![false; scenario.shop.machines.len()];
        Narrator {
            scenario,
            interrupted,
            open_orders: HashMap::new(),
            assignments: HashMap::new(),
            is_down,
            stops: HashMap::new(),
            wrecks: HashSet::new(),
        }
    }

    fn work(&self, Assignment { order, operation, piece, .. }: &Assignment) -> String {
        match self.open_orders.get(order.as_str()).map_or(1, |order| order.lots(&self.scenario.shop)) {
            1 => format!("{operation} for {order}"),
            pieces => format!("{operation} for {order} ({piece} of {pieces})"),
        }
    }

    fn arrival(&mut self, now: i64, order: &'a Order) {
        self.open_orders.insert(&order.id, order);
        let product = order.product.as_deref().unwrap_or("custom part");
        let due = order.due.map(|due| format!(", due at {}", stopwatch(due))).unwrap_or_default();
        let priority = if order.priority == 1.0 { String::new() } else { format!(", priority {}", order.priority) };
        let what = match &order.shipment.to {
            Some(to) => format!("a delivery to {to}"),
            None => format!("{} × {product}", order.quantity),
        };
        line(now, &order.id, &format!("is ordered: {what}{due}{priority}"));
    }

    fn machine_news(&mut self, now: i64, machine: usize, news: &News) {
        let id = &self.scenario.shop.machines[machine].id;
        match news {
            News::Down { until } => {
                self.is_down[machine] = true;
                let during =
                    self.assignments.remove(id).map(|assignment| format!(" during {}", self.work(&assignment)));
                let back = until.map(|until| format!(", and expects to be back at {}", stopwatch(until)));
                line(now, id, &format!("BREAKS DOWN{}{}", during.unwrap_or_default(), back.unwrap_or_default()));
            }
            News::Ready if std::mem::take(&mut self.is_down[machine]) => line(now, id, "is repaired"),
            News::Finished(_) | News::Counted(..) => drop(self.assignments.remove(id)),
            _ => {}
        }
    }

    fn assignment(&mut self, now: i64, machine: &str, assignment: &Assignment) {
        let before = self.assignments.insert(machine.to_owned(), assignment.clone());
        if before.is_none_or(|before| before.id != assignment.id) {
            let verb = if assignment.done > 0.0 { "resumes" } else { "starts" };
            line(now, machine, &format!("{verb} {:<30} why: {}", self.work(assignment), assignment.reason));
        }
    }

    fn vehicle_news(&mut self, now: i64, vehicle: usize, news: &VehicleNews, spot: Spot) {
        let (id, layout) = (&self.scenario.shop.vehicles[vehicle].id, &self.scenario.shop.layout);
        let mut stops = self.stops.get(id).into_iter().flatten();
        match news {
            VehicleNews::Down { .. } => {
                self.wrecks.insert(vehicle);
                let drop = stops.find(|stop| stop.errand.action == Action::Drop);
                let load = drop.map(|stop| format!(" with {} aboard", stop.errand.cargo())).unwrap_or_default();
                line(now, id, &format!("BREAKS DOWN at {}{load}", layout.describe(spot)));
            }
            VehicleNews::Ready if self.wrecks.remove(&vehicle) => line(now, id, "is repaired"),
            VehicleNews::Visited(visited) => {
                let errand = stops.find(|stop| stop.id == *visited).map(|stop| &stop.errand);
                if let Some((errand, wreck)) = errand.and_then(|errand| Some((errand, errand.wreck.as_ref()?))) {
                    line(now, id, &format!("TAKES OVER {} from {wreck}", errand.cargo()));
                }
            }
            _ => {}
        }
    }

    fn route(&mut self, now: i64, vehicle: &str, route: &Route) {
        let before = self.stops.insert(vehicle.to_owned(), route.released().cloned().collect()).unwrap_or_default();
        let reason = route.reason.as_ref().map_or("", |reason| &reason.summary);
        for Stop { errand, .. } in route.released().filter(|stop| !before.contains(stop)) {
            let (cargo, place) = (errand.cargo(), errand.wreck.as_ref().unwrap_or(&errand.location));
            match errand.action {
                Action::Pick => {
                    line(now, vehicle, &format!("fetches {:<29} why: {reason}", format!("{cargo} from {place}")))
                }
                Action::Drop => line(now, vehicle, &format!("takes {cargo} to {place}")),
                Action::Charge | Action::Visit => {}
            }
        }
    }

    fn progress(&mut self, now: i64, Progress { order, state, .. }: &Progress) {
        if *state == OrderState::AtRisk {
            line(now, order, "is at risk of missing its deadline");
        } else if *state == OrderState::Finished
            && let Some(finished) = self.open_orders.remove(order.as_str())
        {
            let late = finished.due.filter(|&due| now > due).map(|due| format!("{} late", stopwatch(now - due)));
            line(now, order, &format!("is FINISHED, {}", late.as_deref().unwrap_or("on time")));
        }
    }
}

fn line(now: i64, subject: &str, text: &str) {
    say(&format!("{}  {subject:<8} {text}", stopwatch(now)));
}

impl Observer for Narrator<'_> {
    fn reported(&mut self, now: i64, report: &Report) {
        match report {
            Report::Release { order } => self.arrival(now, &self.scenario.orders[*order]),
            Report::Machine { machine, news } => self.machine_news(now, *machine, news),
            Report::Vehicle { vehicle, news, spot, .. } => self.vehicle_news(now, *vehicle, news, *spot),
            Report::Cancel { .. }
            | Report::Update { .. }
            | Report::Returned(_)
            | Report::Path { .. }
            | Report::Command { .. } => {}
        }
    }

    fn heard(&mut self, now: i64, notice: &Notice) {
        match notice {
            Notice::Assignment { machine, assignment: Some(assignment) } => self.assignment(now, machine, assignment),
            Notice::Route { vehicle, route } => self.route(now, vehicle, route),
            Notice::Progress(progress) => self.progress(now, progress),
            _ => {}
        }
    }

    fn carry_on(&mut self, _now: i64, _floor: &Floor) -> bool {
        !self.interrupted.load(Ordering::Relaxed)
    }
}
