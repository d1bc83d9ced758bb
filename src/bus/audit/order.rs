//! An order as its release describes it.

use std::collections::BTreeSet;

use crate::Plant;
use crate::model::{LotSize, Name, OperationSpec, Release, Time};

pub(super) struct Order {
    pub release_at: Time,
    pub due: Option<Time>,
    quantity: u32,
    /// These are None for a product, if the plant is not known.
    lot: Option<LotSize>,
    pub operations: Option<Vec<OperationSpec>>,
    pub finished_operations: usize,
    pub cancelled_at: Option<Time>,
    pub finished_at: Option<Time>,
}

impl Order {
    pub fn new(release: Release, plant: Option<&Plant>, now: Time) -> Order {
        let product =
            plant.zip(release.product.as_ref()).and_then(|(plant, id)| Some((plant, plant.products.get(id)?)));
        let usual_lot = if release.product.is_some() { product.map(|it| it.1.lot) } else { Some(LotSize::default()) };
        Order {
            release_at: release.release_at.map_or(now, |when| when.resolve(now).max(now)),
            due: release.due.map(|when| when.resolve(now)),
            quantity: release.pieces(),
            lot: release.lot.or(usual_lot).or((release.pieces() == 1).then(LotSize::default)),
            operations: release.operations.or_else(|| product.map(|(plant, it)| it.routing.to_spec(plant))),
            finished_operations: 0,
            cancelled_at: None,
            finished_at: None,
        }
    }

    /// Of the lot with this number, counted from 1.
    pub fn pieces_of(&self, lot: usize) -> Option<u32> {
        let size = self.lot?.pieces();
        let before = u32::try_from(lot.checked_sub(1)?).ok()?.checked_mul(size)?;
        Some(self.quantity.checked_sub(before)?.min(size)).filter(|&pieces| pieces > 0)
    }

    pub fn operation(&self, id: &Name) -> Option<&OperationSpec> {
        self.operations.as_ref()?.iter().find(|it| it.id == *id)
    }

    /// No message shows the end of one.
    pub fn has_waits(&self) -> bool {
        self.operations.iter().flatten().any(|it| it.wait.is_some())
    }

    /// For machines.
    pub fn has_work_left(&self) -> Option<bool> {
        let operations = self.operations.as_ref()?.iter().filter(|it| it.wait.is_none()).count();
        Some(self.finished_operations < operations.saturating_mul(self.lot?.cut(self.quantity).len()))
    }

    /// The operations on machines that this one follows, at once or after waits.
    pub fn work_before<'a>(&'a self, id: &'a Name) -> Vec<&'a Name> {
        let operations = self.operations.as_deref().unwrap_or_default();
        let (mut found, mut seen, mut open) = (Vec::new(), BTreeSet::new(), vec![id]);
        while let Some(later) = open.pop() {
            let Some(position) = operations.iter().position(|it| it.id == *later) else { continue };
            let implied = position.checked_sub(1).filter(|_| operations[position].after_start.is_empty());
            let implied = implied.map(|before| std::slice::from_ref(&operations[before].id));
            for before in operations[position].after.as_deref().or(implied).unwrap_or_default() {
                if seen.insert(before) {
                    let is_wait = self.operation(before).is_some_and(|it| it.wait.is_some());
                    if is_wait { &mut open } else { &mut found }.push(before);
                }
            }
        }
        found
    }
}
