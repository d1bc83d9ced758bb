//! An operator's commands as events.

use serde_json::{Value, json};

use super::Encoder;
use crate::scenario::operator::{Equipment, Intervention};

impl Encoder<'_> {
    pub(super) fn command(&self, intervention: &Intervention, ends: bool) -> Value {
        let (orders, shop) = (&self.scenario.orders, &self.scenario.shop);
        let kind = |begin, end| if ends { end } else { begin };
        match *intervention {
            Intervention::Hold { order } => json!({"type": kind("hold", "resume"), "order": orders[order].id}),
            Intervention::Expedite { order } => {
                json!({"type": kind("expedite", "unexpedite"), "order": orders[order].id})
            }
            Intervention::Pin { order, step, machine } => json!({
                "type": "pin",
                "order": orders[order].id,
                "operation": orders[order].routing.operations[step].id,
                "machine": (!ends).then_some(&shop.machines[machine].id),
            }),
            Intervention::TakeBack { machine, ref assignment } => {
                json!({"type": "take-back", "machine": shop.machines[machine].id, "assignment": assignment})
            }
            Intervention::Down { equipment, until } => {
                let (field, name) = match equipment {
                    Equipment::Machine(machine) => ("machine", Some(&shop.machines[machine].id)),
                    Equipment::Vehicle(vehicle) => ("vehicle", Some(&shop.vehicles[vehicle].id)),
                    Equipment::Resource(resource) => ("resource", Some(&shop.resources[resource].id)),
                };
                json!({"type": kind("down", "up"), field: name, "until": until.map(|until| self.instant(until))})
            }
            Intervention::Pause => json!({"type": kind("pause", "unpause")}),
        }
    }
}
