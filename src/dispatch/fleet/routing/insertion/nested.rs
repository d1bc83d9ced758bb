//! The places for a job under last in, first out: whatever is picked while it is aboard is dropped before it.

use super::{Candidate, Detour, Scan};
use crate::dispatch::fleet::routing::problem::{JobIx, Source};
use crate::dispatch::fleet::routing::route::Visit;
use crate::model::Bulk;

impl Scan<'_> {
    pub(super) fn is_nested(&self, number: JobIx) -> bool {
        self.problem.plant.has_decks
            && (self.problem.plant.vehicles[self.vehicle].decks.is_some()
                || self.problem.turn_at_wreck(number).is_some())
    }

    pub(super) fn run_nested(&self, number: JobIx, found: &mut impl FnMut(Candidate)) {
        match self.job.source {
            Source::Aboard(_) => self.drops_in_turn(found),
            Source::Lying { .. } => {
                self.first_pick(number).into_iter().for_each(|it| self.nested_pairs(number, it, found))
            }
            Source::Stock { .. } => {}
        }
    }

    /// Where all that came after the job is off, and nothing else is on.
    fn drops_in_turn(&self, found: &mut impl FnMut(Candidate)) {
        let mut behind = self.job.depth.unwrap_or(0) as i64;
        for position in 0..=self.route.marks.len() {
            if behind == 0 {
                found(self.candidate(None, position));
            }
            let is_pick = self.route.marks.get(position).is_some_and(|mark| matches!(mark.visit, Visit::Pick(_)));
            behind += if is_pick { 1 } else { -1 };
        }
    }

    /// On a wreck, the job comes after the load behind it. None if this route does not fetch that.
    fn first_pick(&self, number: JobIx) -> Option<usize> {
        let Some((wreck, depth @ 1..)) = self.problem.turn_at_wreck(number) else { return Some(0) };
        let is_before =
            |visit| matches!(visit, Visit::Pick(job) if self.problem.turn_at_wreck(job) == Some((wreck, depth - 1)));
        self.route.visits().position(is_before).map(|position| position + 1)
    }

    /// Each drop with its pick just before it, and with the best earlier pick onto the same loads.
    fn nested_pairs(&self, number: JobIx, first: usize, found: &mut impl FnMut(Candidate)) {
        let (problem, pick) = (self.problem, Visit::Pick(number));
        let (described, place) = (&problem.plant.vehicles[self.vehicle], problem.place(pick));
        let bulk_of = |job: Option<JobIx>| {
            let height = job.map_or(0, |job| problem.jobs[job].height);
            described.decks.as_ref().map_or(Bulk::default(), |decks| decks.bulk(height))
        };
        let aboard = problem.carriers[self.vehicle].stack.iter();
        let mut bulk = aboard.fold(bulk_of(Some(number)), |sum, &(job, _)| sum.plus(bulk_of(job)));
        // The best pick onto the loads as they are now, and onto each of the stacks that they will come down to.
        let (mut best, mut beneath) = (None::<(f64, usize, Detour)>, Vec::new());
        for position in 0..=self.route.marks.len() {
            let (here, time, burden) = self.after(position);
            if burden + self.job.size > self.capacity() || described.decks.as_ref().is_some_and(|it| !it.may_hold(bulk))
            {
                best = None;
                beneath.clear();
            } else if position >= first {
                best.into_iter().for_each(|(_, at, detour)| found(self.candidate(Some((at, pick, detour)), position)));
                let detour = self.detour(position, (here, time), place, (self.job.ready, 0));
                found(self.adjacent(position, pick, (place, detour.done)));
                let worth = detour.distance + detour.delay as f64 / described.pace;
                if best.is_none_or(|best| worth <= best.0) && worth.is_finite() {
                    best = Some((worth, position, detour));
                }
            }
            match self.route.marks.get(position).map(|mark| mark.visit) {
                Some(Visit::Pick(job)) => {
                    beneath.push(best.take());
                    bulk = bulk.plus(bulk_of(Some(job)));
                }
                Some(Visit::Drop(job)) => (best, bulk) = (beneath.pop().flatten(), bulk.minus(bulk_of(Some(job)))),
                _ => {}
            }
        }
    }
}
