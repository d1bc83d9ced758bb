//! The plant that an export describes, with its orders.

use std::collections::BTreeMap;

use super::{Export, lookup};
use crate::formats::workload::{Workload, plant_name};
use crate::model::{LotSize, MachineSpec, Name, Objective, OperationSpec, Plant, PlantSpec, ProductSpec, shorten};

impl Export {
    /// Also returns a line for each thing that it has made up or left out. `manual` is for machines of which no sheet says.
    pub fn workload(&self, name: &str, zone: Name, manual: bool) -> Result<(Workload, Vec<String>), String> {
        let (mut machines, mut notes) = (self.machines.clone(), Vec::new());
        machines.iter_mut().for_each(|machine| machine.manual |= manual && !self.has_connections);
        let mut routings =
            BTreeMap::from_iter(self.routings.iter().filter_map(|(id, it)| Some((id, it.as_ref().ok()?))));
        notes.extend(
            self.routings.iter().filter_map(|(id, it)| Some(format!("Left out item {id}: {}", it.as_ref().err()?))),
        );
        // Where only orders have operations, an item's are those of its order that has most left.
        for order in self.orders.iter().filter(|order| !order.operations.is_empty()) {
            if let Some(item) = order.item.as_ref().filter(|item| lookup(self.routings.keys(), item).is_none()) {
                let longest = routings.entry(item).or_insert(&order.operations);
                *longest = if order.operations.len() > longest.len() { &order.operations } else { longest };
            }
        }
        let all = routings.values().copied().chain(self.orders.iter().map(|order| &order.operations));
        let (mut spellings, listed) = (BTreeMap::<&Name, Name>::new(), machines.len());
        for centre in all.flatten().flat_map(|operation| operation.on.keys()) {
            spellings.entry(centre).or_insert_with(|| {
                let known =
                    lookup(machines.iter().flat_map(|it| it.work_centre.iter().chain([&it.id])), centre).cloned();
                machines.extend(known.is_none().then(|| MachineSpec {
                    id: centre.clone(),
                    manual,
                    ..MachineSpec::default()
                }));
                known.unwrap_or_else(|| centre.clone())
            });
        }
        match Vec::from_iter(machines[listed..].iter().map(|it| shorten(&it.id))) {
            added if added.is_empty() => {}
            _ if listed == 0 => notes.push("No sheet lists machines, so each work centre is one machine".into()),
            added => notes.push(format!(
                "These work centres are in no sheet of machines, so each is one machine: {}",
                added.join(", ")
            )),
        }
        if machines.is_empty() {
            return Err("no sheet has routings; name the files of orders, routings and machines together".into());
        }
        if !self.has_connections && !manual {
            notes.push("All machines are taken to speak MQTT; with --manual, they are worked from terminals".into());
        }
        let product = |(id, operations): (&Name, &Vec<OperationSpec>)| {
            let spelt = |it: &OperationSpec| OperationSpec {
                on: it.on.iter().map(|(centre, &time)| (spellings[centre].clone(), time)).collect(),
                ..it.clone()
            };
            let description = lookup(self.descriptions.keys(), id).map(|item| self.descriptions[item].clone());
            let operations = operations.iter().map(spelt).collect();
            ProductSpec { id: id.clone(), description, family: None, lot: Some(LotSize::ORDER), operations }
        };
        let has_dates = self.orders.iter().any(|order| order.due.flatten().is_some());
        let spec = PlantSpec {
            name: plant_name(name),
            objective: if has_dates { Objective::Tardiness } else { Objective::FlowTime },
            zone: Some(zone),
            machines,
            products: routings.into_iter().map(product).collect(),
            ..PlantSpec::default()
        };
        let (plant, mut orders) = (Plant::build(spec.clone()).map_err(|fault| fault.cause)?, Vec::new());
        for order in self.open_orders() {
            match self.release(order, &plant) {
                Ok(release) => orders.push(release),
                Err(cause) => notes.push(format!("Left out order {} ({}): {cause}", order.id, order.place)),
            }
        }
        match (notes.iter().find(|it| it.starts_with("Left out order")), orders.is_empty()) {
            (Some(first), true) => Err(format!("no order is usable. {first}")),
            _ => Ok((Workload { plant: spec, orders }, notes)),
        }
    }
}
