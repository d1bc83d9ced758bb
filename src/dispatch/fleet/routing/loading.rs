//! What decks and delivery windows ask of a route.

use super::problem::{JobIx, NEVER, Problem, Source};
use super::route::Visit;
use crate::model::{Handling, Span, VehicleIx};
use crate::process::State;

impl Problem {
    pub(super) fn add_stacks(&mut self, state: &State) {
        for vehicle in (0..self.carriers.len()).filter(|&it| state.plant().vehicles[it].decks.is_some()) {
            let stack = state.stack_after(vehicle, state.vehicles()[vehicle].committed_stops());
            let stack: Vec<_> =
                stack.into_iter().map(|(at, berth)| (self.positions.get(&at).copied(), berth)).collect();
            for (depth, &(job, _)) in stack.iter().rev().enumerate() {
                job.into_iter().for_each(|job| self.jobs[job].depth = Some(depth));
            }
            let is_sent = |&helper: &VehicleIx| {
                state.vehicles()[helper].released().any(|errand| errand.source_vehicle() == Some(vehicle))
            };
            let helpers = 0..if self.carriers[vehicle].is_down { self.carriers.len() } else { 0 };
            (self.carriers[vehicle].helper, self.carriers[vehicle].stack) = (helpers.into_iter().find(is_sent), stack);
        }
    }

    /// The broken vehicle with decks that the job is on, and how many loads have to come off that first.
    pub(super) fn turn_at_wreck(&self, job: JobIx) -> Option<(VehicleIx, usize)> {
        let Source::Lying { wreck, .. } = self.jobs[job].source else { return None };
        wreck.zip(self.jobs[job].depth)
    }

    pub(super) fn keeps_loading_order(&self, vehicle: VehicleIx, visits: &[Visit]) -> bool {
        self.unloads_wrecks_in_order(vehicle, visits)
            && self.plant.vehicles[vehicle].decks.as_ref().is_none_or(|decks| {
                let handling = |&visit: &Visit| match visit {
                    Visit::Pick(job) => Some(Handling::On(Some(job), self.jobs[job].height)),
                    Visit::Drop(job) => Some(Handling::Off(Some(job))),
                    Visit::Fill(_) => None,
                };
                let handlings: Option<Vec<_>> = visits.iter().map(handling).collect();
                handlings.and_then(|handlings| decks.stow(&self.carriers[vehicle].stack, &handlings)).is_some()
            })
    }

    /// A route takes a wreck's loads from the last on, and skips none. So no helper ever waits for another.
    fn unloads_wrecks_in_order(&self, vehicle: VehicleIx, visits: &[Visit]) -> bool {
        let mut taken_from = Vec::new();
        let turn = |&visit: &Visit| if let Visit::Pick(job) = visit { self.turn_at_wreck(job) } else { None };
        visits.iter().filter_map(turn).all(|(wreck, depth)| {
            let taken = taken_from.iter().filter(|&&it| it == wreck).count();
            taken_from.push(wreck);
            taken == depth && self.carriers[wreck].helper.is_none_or(|helper| helper == vehicle)
        })
    }

    /// When the job's drop can begin, for a vehicle that is there at this time.
    #[inline]
    pub(super) fn drop_begins(&self, job: JobIx, arrival: i64) -> i64 {
        let (job, locations) = (&self.jobs[job], &self.plant.layout.locations);
        let earliest = arrival.max(job.opens);
        let hours = locations[job.to.location].hours.as_ref();
        hours.map_or(earliest, |hours| {
            (hours.opening(self.now + Span(earliest)) - self.now).0.clamp(earliest.min(NEVER), NEVER)
        })
    }
}

#[cfg(test)]
mod tests;
