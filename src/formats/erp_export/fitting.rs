//! An exported order in a plant. What the plant's routing has beyond the sheet, such as people or intervals, is kept.

use std::collections::BTreeMap;

use super::orders::Through;
use super::{Export, ExportedOrder, lookup};
use crate::model::{LotSize, Name, OperationSpec, Plant, Release, unknown};

pub(crate) struct Work {
    pub operations: Vec<OperationSpec>,
    /// The pieces that are through each, and so through all before it.
    pub done: BTreeMap<Name, u32>,
}

/// The sheet's word on an operation, laid over what is known of it.
fn revised(known: Option<&OperationSpec>, listed: &OperationSpec, has_setups: bool, plant: &Plant) -> OperationSpec {
    let names = || plant.machines.iter().map(|it| &it.id).chain(plant.work_centres.keys());
    let on = BTreeMap::from_iter(listed.on.iter().map(|(id, &time)| (lookup(names(), id).unwrap_or(id).clone(), time)));
    let Some(known) = known else { return OperationSpec { on, ..listed.clone() } };
    let machines = |id: &Name| plant.machines_named(id).map(|it| it.1).unwrap_or_default();
    let agrees = on.iter().all(|(centre, time)| {
        let is_there = |id: &Name| machines(id).iter().any(|machine| machines(centre).contains(machine));
        let mut ways = known.on.iter().filter(|(id, _)| is_there(id));
        known.per == listed.per && ways.any(|(_, it)| (it.low..=it.high).contains(&time.low))
    });
    let setup = if has_setups { listed.setup } else { known.setup };
    match () {
        () if known.wait.is_some() => known.clone(),
        () if agrees => OperationSpec { setup, ..known.clone() },
        () => OperationSpec { on, setup, per: listed.per, ..known.clone() },
    }
}

impl Export {
    /// `known` is the routing that the order or its item has so far, or empty.
    pub fn work_of(
        &self,
        order: &ExportedOrder,
        known: &[OperationSpec],
        quantity: u32,
        plant: &Plant,
    ) -> Result<Work, String> {
        order.fault.clone().map_or(Ok(()), Err)?;
        let position = |all: &[OperationSpec], id: &Name| {
            lookup(all.iter().map(|it| &it.id), id).and_then(|id| all.iter().position(|it| it.id == *id))
        };
        let of_item = order.item.as_ref().and_then(|item| self.routings.get(lookup(self.routings.keys(), item)?));
        let (listed, passed) = match (order.operations.first(), of_item) {
            // An order's own rows leave out what is done.
            (Some(first), _) => (&order.operations[..], &known[..position(known, &first.id).unwrap_or(0)]),
            (None, Some(routing)) => {
                (routing.as_deref().map_err(|cause| format!("its item's routing: {cause}"))?, &[][..])
            }
            (None, None) if !known.is_empty() => (&[][..], known),
            (None, None) => {
                let item = order.item.as_deref().ok_or("it has neither an item nor operations")?;
                return Err(format!("no routing has its item `{item}`"));
            }
        };
        let revise = |it: &OperationSpec| {
            let known = position(known, &it.id).map(|position| &known[position]);
            revised(known, it, self.has_setups, plant)
        };
        let operations = Vec::from_iter(passed.iter().cloned().chain(listed.iter().map(revise)));
        let named = |id: &Name| {
            position(&operations, id).ok_or_else(|| unknown("operation", id, operations.iter().map(|it| &*it.id)))
        };
        let current = order
            .current
            .as_ref()
            .filter(|it| position(&operations, it).is_some() || &***it != "0")
            .map(named)
            .transpose()?;
        let reached = current.unwrap_or(0).max(if listed.is_empty() { 0 } else { passed.len() });
        let mut through = vec![0; operations.len()];
        through[..reached].fill(quantity);
        for (operation, count) in &order.done {
            let at = operation.as_ref().map(named).transpose()?.or(current).unwrap_or(operations.len() - 1);
            let pieces = match *count {
                Through::Pieces(pieces) => pieces,
                Through::Share(share) => (share * f64::from(quantity)) as u32,
            };
            through[at] = through[at].max(pieces.min(quantity));
        }
        // A count says the same of all before it.
        let mut later = 0;
        let telling = through.into_iter().zip(&operations).rev().filter(|&(pieces, _)| {
            pieces > later && {
                later = pieces;
                true
            }
        });
        let done = telling.map(|(pieces, operation)| (operation.id.clone(), pieces)).collect();
        Ok(Work { operations, done })
    }

    /// Its dates are as the sheet has them. It is of the plant's product if that has the sheet's routing.
    pub fn release(&self, order: &ExportedOrder, plant: &Plant) -> Result<Release, String> {
        let id = order.item.as_ref().and_then(|item| {
            plant.products.get_key_value(item).map(|it| it.0).or_else(|| lookup(plant.products.keys(), item))
        });
        let product = id.and_then(|id| plant.products.get(id));
        let known = product.map(|it| it.routing.to_spec(plant)).unwrap_or_default();
        let quantity = order.quantity.or((!self.has_quantities).then_some(1)).ok_or("it has no quantity");
        let Work { operations, done } = self.work_of(order, &known, quantity.unwrap_or(1), plant)?;
        let (quantity, is_product) = (quantity?, operations == known);
        let release = Release {
            order: order.id.clone(),
            product: id.filter(|_| is_product).cloned(),
            item: id.or(order.item.as_ref()).filter(|_| !is_product).cloned(),
            quantity: Some(quantity),
            lot: (!is_product).then(|| product.map_or(LotSize::ORDER, |it| it.lot)),
            operations: (!is_product).then_some(operations),
            release_at: order.release_at,
            due: order.due.flatten(),
            priority: order.priority,
            done,
            ..Release::default()
        };
        release.work(plant).map_err(|rejection| rejection.message)?;
        Ok(release)
    }
}
