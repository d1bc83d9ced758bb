//! Where an export and a daemon's open orders differ, and the commands that would end that.

use std::collections::{BTreeMap, BTreeSet};

use jiff::tz::TimeZone;
use serde::Deserialize;

use crate::formats::erp_export::{Export, ExportedOrder, Work};
use crate::model::{ControlEvent, Name, OperationSpec, Plant, Release, Time, Update, When};

/// As `/api/state` has it with its details.
#[derive(Deserialize)]
pub(super) struct OpenOrder {
    pub order: Name,
    pub state: String,
    quantity: u32,
    priority: f64,
    release_at: When,
    due: Option<When>,
    routing: Vec<OperationSpec>,
    progress: Vec<Progress>,
}

#[derive(Deserialize)]
struct Progress {
    operation: Name,
    good: u32,
    to_do: u32,
    running: u32,
}

pub(super) enum Remedy {
    Send(ControlEvent),
    /// The daemon stays as it is, and that is right.
    Keep,
    /// The export cannot be followed.
    Fault,
}

pub(super) struct Difference {
    pub order: Name,
    pub words: String,
    pub remedy: Remedy,
}

pub(super) struct Comparison<'a> {
    pub export: &'a Export,
    pub plant: &'a Plant,
    pub zone: TimeZone,
    pub now: Time,
    pub cancels: bool,
}

impl Comparison<'_> {
    pub fn differences(&self, open: &[OpenOrder]) -> Vec<Difference> {
        let (by_name, mut all) = (BTreeMap::from_iter(open.iter().map(|it| (&it.order, it))), Vec::new());
        for order in self.export.open_orders() {
            let found = match by_name.get(&order.id) {
                Some(open) => self.changes(order, open),
                None => self.new_order(order),
            };
            let found = found
                .unwrap_or_else(|cause| vec![(format!("left as it is: {cause} ({})", order.place), Remedy::Fault)]);
            all.extend(found.into_iter().map(|(words, remedy)| Difference { order: order.id.clone(), words, remedy }));
        }
        let exported = BTreeSet::from_iter(self.export.open_orders().map(|order| &order.id));
        all.extend(open.iter().filter(|it| !exported.contains(&it.order)).map(|OpenOrder { order, .. }| {
            let (words, remedy) = match self.cancels {
                true => (
                    "cancelled, as it is not open in the export",
                    Remedy::Send(ControlEvent::Cancel { order: order.clone() }),
                ),
                false => ("not open in the export; --cancel-missing would cancel it", Remedy::Keep),
            };
            Difference { order: order.clone(), words: words.into(), remedy }
        }));
        all
    }

    fn placed(&self, when: Option<When>) -> Result<Option<When>, String> {
        when.map(|when| when.placed(Some(&self.zone))).transpose()
    }

    fn spelt(&self, when: Option<When>) -> String {
        when.map_or("none".into(), |when| when.resolve(self.now).spelt_as_limit_in(&self.zone))
    }

    fn new_order(&self, order: &ExportedOrder) -> Result<Vec<(String, Remedy)>, String> {
        let release = self.export.release(order, self.plant)?;
        let release =
            Release { due: self.placed(release.due)?, release_at: self.placed(release.release_at)?, ..release };
        let (routing, _) = release.work(self.plant).map_err(|it| it.message)?;
        if routing.steps.last().is_some_and(|last| release.done.get(&last.id) == Some(&release.pieces())) {
            return Ok(Vec::new());
        }
        let item = order.item.as_ref().map(|item| format!(" of {item}")).unwrap_or_default();
        let words = format!("new: {}{item}, due {}", release.pieces(), self.spelt(release.due));
        Ok(vec![(words, Remedy::Send(ControlEvent::Release(Box::new(release))))])
    }

    /// Each is an update of its own, so that one which the floor has overtaken keeps no other back.
    fn changes(&self, order: &ExportedOrder, open: &OpenOrder) -> Result<Vec<(String, Remedy)>, String> {
        let (quantity, mut changes) = (order.quantity.unwrap_or(open.quantity), Vec::new());
        let Work { operations, done } = self.export.work_of(order, &open.routing, quantity, self.plant)?;
        let (blank, send) = (
            || Update { order: order.id.clone(), ..Update::default() },
            |it| Remedy::Send(ControlEvent::Update(Box::new(it))),
        );
        let due = order.due.map(|due| self.placed(due)).transpose()?;
        if let Some(new) = due.filter(|&due| due != open.due) {
            changes
                .push((format!("due {} → {}", self.spelt(open.due), self.spelt(new)), send(Update { due, ..blank() })));
        }
        let from_now = |when: When| when.resolve(self.now).max(self.now);
        if let Some(new) = self.placed(order.release_at)?.filter(|&it| from_now(it) != from_now(open.release_at)) {
            let words = format!("released from {}", new.resolve(self.now).spelt_in(&self.zone));
            changes.push((words, send(Update { release_at: Some(new), ..blank() })));
        }
        if let Some(new) = order.priority.filter(|&it| it.max(crate::process::LEAST_PRIORITY) != open.priority) {
            changes
                .push((format!("priority {} → {new}", open.priority), send(Update { priority: Some(new), ..blank() })));
        }
        if quantity != open.quantity {
            changes.push((
                format!("quantity {} → {quantity}", open.quantity),
                send(Update { quantity: Some(quantity), ..blank() }),
            ));
        }
        let operations = keeping_what_is_done(operations, open);
        let progress = progress(&operations, &done, open, quantity);
        if operations != open.routing {
            let is_kept = |it: &&OperationSpec| operations.contains(it) && open.routing.contains(it);
            let ids =
                BTreeSet::from_iter(operations.iter().chain(&open.routing).filter(|it| !is_kept(it)).map(|it| &*it.id));
            let words = format!("routing changed at {}", Vec::from_iter(ids).join(", "));
            changes.push((words, send(Update { operations: Some(operations), ..blank() })));
        }
        changes.extend(
            progress
                .into_iter()
                .map(|(words, done)| (words, done.map_or(Remedy::Keep, |done| send(Update { done, ..blank() })))),
        );
        Ok(changes)
    }
}

/// New times are of no use to an operation that is through.
fn keeping_what_is_done(mut operations: Vec<OperationSpec>, open: &OpenOrder) -> Vec<OperationSpec> {
    for (before, _) in open.routing.iter().zip(&open.progress).filter(|(_, progress)| progress.to_do == 0) {
        operations.iter_mut().filter(|it| it.id == before.id).for_each(|it| it.clone_from(before));
    }
    operations
}

/// Counts are only ever raised, and not past work that is running.
fn progress(
    operations: &[OperationSpec],
    done: &BTreeMap<Name, u32>,
    open: &OpenOrder,
    quantity: u32,
) -> Vec<(String, Option<BTreeMap<Name, u32>>)> {
    let (mut changes, mut running) = (Vec::new(), None);
    for OperationSpec { id, .. } in operations {
        let floor = open.progress.iter().find(|it| it.operation == *id);
        running = running.or(floor.filter(|it| it.running > 0).map(|_| id));
        // What the floor has scrapped cannot come through.
        let (good, most) =
            floor.map_or((0, quantity), |it| (it.good, (it.good + it.to_do + quantity).saturating_sub(open.quantity)));
        let Some(pieces) = done.get(id).map(|&pieces| pieces.min(most)).filter(|&pieces| pieces > good) else {
            continue;
        };
        changes.push(match running {
            Some(running) => (
                format!(
                    "the export has {pieces} through {id}, but {running} is running, and its machine will report it"
                ),
                None,
            ),
            None => (format!("through {id}: {good} → {pieces}"), Some([(id.clone(), pieces)].into())),
        });
    }
    changes
}
