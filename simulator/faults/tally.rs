//! How often each thing happened, as evidence that the faults were really met.

use std::collections::BTreeMap;

use crate::scenario::Scenario;
use crate::scenario::operator::{Equipment, Intervention};
use crate::scenario::revision::Change;
use crate::wire::{News, Report, VehicleNews};

#[derive(Default)]
pub struct Tally(pub BTreeMap<&'static str, usize>);

impl Tally {
    pub(super) fn count(&mut self, name: &'static str) {
        self.add(name, 1);
    }

    pub(super) fn add(&mut self, name: &'static str, count: usize) {
        *self.0.entry(name).or_default() += count;
    }

    pub fn merge(&mut self, other: &Tally) {
        other.0.iter().for_each(|(name, &count)| self.add(name, count));
    }

    pub(super) fn count_report(&mut self, report: &Report) {
        self.count(match report {
            Report::Release { .. } => "orders",
            Report::Cancel { .. } => "cancels",
            Report::Update { change: Change::Quantity(_), .. } => "updates_of_quantity",
            Report::Update { change: Change::Done { .. }, .. } => "updates_of_done",
            Report::Update { change: Change::Operations { .. }, .. } => "updates_of_operations",
            Report::Update { .. } => "updates_of_dates_and_links",
            Report::Returned(_) => "outside_work",
            Report::Machine { news: News::Counted(..), .. } => "finishes_with_counts",
            Report::Machine { news: News::Departed(_), .. } => "departures",
            Report::Machine { news: News::Down { .. }, .. } => "breakdowns",
            Report::Machine { news: News::Refused(_), .. } => "refusals",
            Report::Machine { news: News::Window(_), .. } => "windows",
            Report::Machine { .. } => "other_machine_events",
            Report::Vehicle { news: VehicleNews::Down { .. }, .. } => "vehicle_breakdowns",
            Report::Vehicle { news: VehicleNews::Refused(_), .. } => "refused_stops",
            Report::Vehicle { .. } => "other_vehicle_events",
            Report::Path { .. } => "path_events",
            Report::Command { intervention, ends: false } => name_of(intervention),
            Report::Command { .. } => "operator_undoings",
        });
    }

    pub(super) fn count_features(&mut self, Scenario { shop, orders, .. }: &Scenario) {
        let has_overlaps = orders.iter().any(|order| order.routing.has_leaders);
        let features = [
            ("plants_with_calendars", shop.machines.iter().any(|machine| machine.calendar.is_some())),
            ("plants_with_blocking", shop.machines.iter().any(|machine| machine.blocking)),
            ("plants_with_resources", !shop.resources.is_empty()),
            ("plants_with_overlaps", has_overlaps),
            ("plants_with_vda5050", shop.vehicles.iter().any(|vehicle| vehicle.vda5050.is_some())),
        ];
        features.into_iter().for_each(|(name, has_it)| self.add(name, has_it.into()));
        self.add("plants_with_all_five", features.iter().all(|&(_, has_it)| has_it).into());
        let operations = || orders.iter().flat_map(|order| &order.routing.operations);
        let of_work_orders = [
            ("plants_with_lots", orders.iter().any(|order| order.lots(shop) < order.quantity)),
            ("plants_with_work_centres", shop.queue_count() > shop.machines.len()),
            ("plants_with_begun_work", orders.iter().any(|order| !order.done.is_empty())),
            ("plants_with_links", orders.iter().any(|order| !order.after.is_empty())),
            ("plants_with_waits", orders.iter().any(|order| order.routing.has_waits)),
            ("plants_with_longest_waits", operations().any(|operation| operation.within.is_some())),
            ("plants_with_batches", shop.machines.iter().any(|machine| machine.batch.is_some())),
            ("plants_with_people", shop.resources.iter().any(|resource| resource.is_person())),
        ];
        of_work_orders.into_iter().for_each(|(name, has_it)| self.add(name, has_it.into()));
    }
}

fn name_of(intervention: &Intervention) -> &'static str {
    match intervention {
        Intervention::Hold { .. } => "operator_holds",
        Intervention::Expedite { .. } => "operator_expedites",
        Intervention::Pin { .. } => "operator_pins",
        Intervention::TakeBack { .. } => "operator_take_backs",
        Intervention::Down { equipment: Equipment::Machine(_), .. } => "operator_machines_down",
        Intervention::Down { equipment: Equipment::Vehicle(_), .. } => "operator_vehicles_down",
        Intervention::Down { equipment: Equipment::Resource(_), .. } => "operator_resources_down",
        Intervention::Pause => "operator_pauses",
    }
}
