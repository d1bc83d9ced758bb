//! What finished runs and orders have come to. It decides nothing: reports and the board are made of it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Engine;
use crate::model::{MachineIx, Name, Per, Span, Time, is_default};
use crate::process::{Order, Tally};

const MOST_FINISHED_ORDERS: usize = 2_000;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FinishedOrder {
    pub order: Name,
    #[serde(default, skip_serializing_if = "is_default")]
    pub item: Option<Name>,
    pub quantity: u32,
    pub good: u32,
    #[serde(default, skip_serializing_if = "is_default")]
    pub scrap: u32,
    pub release_at: Time,
    #[serde(default, skip_serializing_if = "is_default")]
    pub due: Option<Time>,
    pub end: Time,
}

/// One lot's part of a `finished`.
#[derive(Clone, Debug)]
pub(crate) struct RunYield {
    pub machine: Name,
    pub item: Option<Name>,
    pub operation: Name,
    pub good: u32,
    pub scrap: u32,
    /// Setup and work, as planned and as it took. The first lot of a run has them, if its start is known.
    pub times: Option<(Span, Span)>,
}

impl FinishedOrder {
    pub fn late(&self) -> Span {
        self.due.map_or(Span::ZERO, |due| (self.end - due).max(Span::ZERO))
    }

    pub fn view(&self) -> serde_json::Value {
        serde_json::json!({
            "order": self.order,
            "state": "finished",
            "item": self.item,
            "quantity": self.quantity,
            "good": self.good,
            "scrap": self.scrap,
            "release_at": self.release_at.to_string(),
            "due": self.due.map(|due| due.to_string()),
            "end": self.end.to_string(),
            "late": self.late().seconds(),
        })
    }
}

/// Those of one epoch.
#[derive(Clone, Debug, Default)]
pub(crate) struct Yields {
    pub runs: Vec<RunYield>,
    pub orders: Vec<Arc<FinishedOrder>>,
}

impl Engine {
    /// Of the last epoch.
    pub fn yields(&self) -> &Yields {
        &self.yields
    }

    pub(super) fn note_finished_order(&mut self, order: &Order) {
        if self.is_copy {
            return;
        }
        let (terms, counts) = (&order.terms, order.yield_so_far());
        let finished = Arc::new(FinishedOrder {
            order: terms.id.clone(),
            item: terms.item().cloned(),
            quantity: order.quantity(),
            good: counts.good,
            scrap: counts.scrap,
            release_at: terms.release_at,
            due: terms.limit(),
            end: self.state.now(),
        });
        self.yields.orders.push(finished.clone());
        let kept = &mut self.history.finished_orders;
        kept.push_back(finished);
        kept.drain(..kept.len().saturating_sub(MOST_FINISHED_ORDERS));
    }

    /// For a run that is about to end. Lots that have no tally are all good.
    pub(super) fn yields_of_run(&self, machine: MachineIx, tallies: &[Tally]) -> Vec<RunYield> {
        let (station, now) = (&self.state.stations()[machine], self.state.now());
        let Some(run) = station.facts.run.filter(|_| !self.is_copy) else { return Vec::new() };
        let tally = |(position, lot)| tallies.get(position).copied().unwrap_or(Tally::all_good(lot));
        let tallies = Vec::from_iter(station.facts.lots().enumerate().map(tally));
        let mut yields = self.yields_of(machine, &tallies);
        if let (Some(first), Some((setup, work))) = (yields.first_mut(), station.spent(now).filter(|_| run.since < now))
        {
            let is_by_piece = station.facts.riders.is_empty()
                && self.state.task(run.task).is_some_and(|task| task.step.per == Per::Piece && !task.step.is_batched);
            let worked = first.good + first.scrap + tallies[0].rework.map_or(0, |(pieces, _)| pieces);
            let share = if is_by_piece { f64::from(worked) / f64::from(run.pieces.max(1)) } else { 1.0 };
            first.times = Some((run.effort.setup + run.effort.work.midpoint().scaled(share), setup + work));
        }
        yields
    }

    pub(super) fn yields_of(&self, machine: MachineIx, tallies: &[Tally]) -> Vec<RunYield> {
        let of_lot = |&Tally { task, good, scrap, .. }: &Tally| {
            let (task, machine) = (self.state.task(task)?, self.state.plant().machines[machine].id.clone());
            let (item, operation) = (task.order.terms.item().cloned(), task.step.id.clone());
            Some(RunYield { machine, item, operation, good, scrap, times: None })
        };
        tallies.iter().filter_map(of_lot).collect()
    }
}
