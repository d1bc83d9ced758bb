//! Each idle machine's reasonable choices, and the best joint decision among them.

use std::collections::BTreeMap;

use super::criterion::{Criterion, Terms};
use super::matching::cheapest_matching;
use super::reserve::{Reserves, WEIGHED_DEADLINES};
use super::{Decision, Ground};
use crate::model::{MachineIx, Time, Weights};
use crate::process::{Start, State, TaskRef};

/// How far into a queue the criterion looks, which bounds an epoch's cost.
const WEIGHED_READY: usize = 96;
const WEIGHED_COMING: usize = 8;

/// A machine could start this task, or keep itself free for it if it is not ready yet.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Offer {
    pub task: TaskRef,
    pub arrival: Time,
    pub terms: Terms,
}

pub(super) struct Offers {
    /// The lowest criterion first.
    pub best_first: Vec<Offer>,
    /// The first instant at which a task that was passed over deserves another look.
    pub review_at: Option<Time>,
}

impl Criterion<'_> {
    pub fn offers(&self, machine: MachineIx, wanted: usize) -> Offers {
        let (state, now) = (self.state, self.state.now());
        let station = &state.stations()[machine];
        let mut offers = Offers { best_first: Vec::new(), review_at: None };
        if station.queue.is_empty() {
            return offers;
        }
        let mut review_by = |instant: Time| offers.review_at = Some(offers.review_at.unwrap_or(instant).min(instant));
        let mut askable = |task: &TaskRef| station.refuses_until(*task, now).map(&mut review_by).is_none();
        let mut tasks: Vec<TaskRef> =
            station.queue.iter().map(|&(_, task)| task).filter(&mut askable).take(WEIGHED_READY).collect();
        tasks.extend(station.coming.iter().map(|&(_, task)| task).take(WEIGHED_COMING));
        if !station.urgent.is_empty() {
            tasks.extend(station.urgent.iter().map(|&(_, task)| task).take(WEIGHED_DEADLINES).filter(&mut askable));
            tasks.sort_unstable();
            tasks.dedup();
        }

        let reserves = Reserves::at(state, machine);
        let mut scored: Vec<_> = tasks
            .into_iter()
            .filter_map(|at| {
                let task = state.task(at)?;
                let (way, arrival) = (task.step.on(machine)?, state.arrival(task)?);
                let terms = self.terms(task, way, arrival, &reserves);
                Some((terms.total(), task, way, Offer { task: at, arrival, terms }))
            })
            .collect();
        scored.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.3.task.cmp(&b.3.task)));
        // Waiting is pointless if the best ready task would be over by the time that the awaited one arrives.
        let mut pointless_from = Time::NEVER;
        for &(_, task, way, offer) in scored.iter().filter(|entry| entry.3.arrival == now) {
            match self.better_machine(task, way, now) {
                Some(better) => review_by(better.review_at),
                None if offers.best_first.len() == wanted => break,
                None => {
                    if offers.best_first.is_empty() {
                        pointless_from = now + state.effort(task, way).hold();
                    }
                    offers.best_first.push(offer);
                }
            }
        }
        if !offers.best_first.is_empty() {
            let awaited = scored.iter().filter(|(_, task, way, offer)| {
                now < offer.arrival
                    && offer.arrival < pointless_from
                    && self.better_machine(*task, way, offer.arrival).is_none()
            });
            offers.best_first.extend(awaited.map(|entry| entry.3));
            offers.best_first.sort_by(|a, b| a.terms.total().total_cmp(&b.terms.total()));
        }
        offers
    }
}

pub(super) fn choose(state: &State, idle: &[MachineIx], weights: &Weights) -> Decision {
    let criterion = Criterion::new(state, weights);
    // With n machines choosing, none can be pushed past its n best; one more is the runner-up.
    let all_offers: Vec<Offers> = idle.iter().map(|&machine| criterion.offers(machine, idle.len() + 1)).collect();
    let mut columns = BTreeMap::new();
    let mut column = |task: TaskRef| {
        let next = columns.len();
        *columns.entry(task).or_insert(next)
    };
    let rows: Vec<Vec<(usize, f64)>> = all_offers
        .iter()
        .map(|offers| offers.best_first.iter().map(|offer| (column(offer.task), offer.terms.total())).collect())
        .collect();
    let picks = cheapest_matching(&rows, columns.len());

    let mut decision = Decision::default();
    for ((&machine, offers), pick) in idle.iter().zip(&all_offers).zip(picks) {
        match pick.map(|position| offers.best_first[position]) {
            Some(chosen) if chosen.arrival == state.now() => {
                let runner_up = offers.best_first.iter().find(|other| other.task != chosen.task).copied();
                let ground = Ground::Criterion { terms: chosen.terms, runner_up };
                decision.starts.push((Start { machine, task: chosen.task }, ground));
            }
            awaited => {
                // Whoever was given what it wanted may be waiting too, so it must not sleep for good.
                let wanted = awaited.or(offers.best_first.first().copied());
                let soon = state.now() + state.typical_duration();
                let arrival = wanted.map(|offer| if offer.arrival > state.now() { offer.arrival } else { soon });
                decision.waits.push((machine, arrival.into_iter().chain(offers.review_at).min()));
            }
        }
    }
    decision
}
