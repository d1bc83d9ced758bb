//! The best places for a job in a schedule that lacks it, by branch and bound over its operations in turn.
//!
//! The others keep their order and are put off as needed. The longest paths among them tell by how much, and which
//! places would close a cycle, so nothing is timed again. Only setups make that inexact.

use super::paths::{Paths, larger, raise};
use super::prices::Prices;
use super::shop::{OperationIx, Schedule, Shop};
use super::timing::Timing;
use crate::process::compact::Way;

/// After so many places for each of the job's operations, the best so far is taken.
const TRIES: usize = 15;

#[derive(Clone, Copy)]
struct Place {
    choice: usize,
    position: usize,
    start: f32,
    end: f32,
    /// The operation that has to start before this one can.
    gate: Option<OperationIx>,
    /// The next on the machine, when that can start at the earliest, and whether it waits for the part to move on.
    behind: Option<OperationIx>,
    free_at: f32,
    holds: bool,
    /// What the setup of the next on the machine grows by. It is reckoned as a later start.
    added_setup: f32,
    bound: f32,
}

/// Keeps its buffers from one job to the next.
#[derive(Default)]
pub(super) struct Insertion {
    paths: Paths,
    /// Of the operations that are placed so far, and of the best whole job.
    placed: Vec<Place>,
    best: Vec<Place>,
    /// The places still to try, for one operation after another.
    open: Vec<Place>,
    /// The operations that the job has put off, and until when.
    delays: Vec<(OperationIx, f32)>,
    /// The ends of the deliveries before each operation is placed, and after the last.
    ends: Vec<f32>,
    trial_ends: Vec<f32>,
    /// From the end of each operation to the job's delivery, at the least.
    tails: Vec<f32>,
    limit: f32,
    pub tries: usize,
}

pub(super) struct Request<'a> {
    pub shop: &'a Shop,
    /// Of the schedule without the job.
    pub timing: &'a Timing,
    pub prices: &'a Prices,
    pub job: usize,
    /// Only what costs less is of interest.
    pub limit: f32,
}

impl Insertion {
    /// None, and the schedule as it was, if it finds no places within the limit.
    pub fn insert(&mut self, request: &Request<'_>, schedule: &mut Schedule) -> Option<()> {
        let Request { shop, timing, job, limit, .. } = *request;
        let (job, deliveries) = (&shop.jobs[job], &shop.problem.goal.deliveries);
        self.paths.measure(shop, timing);
        self.ends.clear();
        self.ends.extend(deliveries.iter().map(|delivery| delivery.end(&timing.ends) as f32));
        self.ends.resize(deliveries.len() * (job.operations.len() + 1), 0.0);
        self.tails.clear();
        self.tails.extend(shop.operations[job.operations.clone()].iter().rev().scan(job.beyond, |tail, operation| {
            let fastest = operation.ways.iter().map(|way| way.work).min().unwrap_or(0);
            Some(std::mem::replace(tail, *tail + fastest) as f32)
        }));
        self.tails.reverse();
        self.best.clear();
        (self.limit, self.tries) = (limit, 0);
        self.branch(request, schedule);
        // From the last, so that the positions stay true where the job comes back to a machine.
        for (operation, place) in job.operations.clone().zip(&self.best).rev() {
            schedule.choices[operation] = place.choice;
            let machine = shop.way(schedule, operation).machine;
            schedule.sequences[machine].insert(place.position, operation);
        }
        (!self.best.is_empty()).then_some(())
    }

    fn branch(&mut self, request: &Request<'_>, schedule: &Schedule) {
        let (job, count) = (&request.shop.jobs[request.job], request.shop.problem.goal.deliveries.len());
        let (depth, first) = (self.placed.len(), self.open.len());
        for (choice, way) in request.shop.operations[job.operations.start + depth].ways.iter().enumerate() {
            self.add_places(request, schedule, choice, way);
        }
        self.open[first..].sort_by(|a, b| a.bound.total_cmp(&b.bound));
        for index in first..self.open.len() {
            let (place, delays) = (self.open[index], self.delays.len());
            if place.bound >= self.limit || self.tries > TRIES * job.operations.len() {
                break;
            }
            self.tries += 1;
            if depth + 1 == job.operations.len() {
                self.best.clone_from(&self.placed);
                self.best.push(place);
                self.limit = place.bound;
                break;
            }
            self.ends.copy_within(depth * count..(depth + 1) * count, (depth + 1) * count);
            let waiting = self.waiting().map(|(operation, added_setup)| (operation, place.start + added_setup));
            for (operation, until) in waiting.into_iter().chain(place.behind.map(|behind| (behind, place.free_at))) {
                if until > request.timing.nodes[operation].start as f32 {
                    self.delays.push((operation, until));
                    raise(&mut self.ends[(depth + 1) * count..], until, self.paths.to_deliveries(operation));
                }
            }
            self.placed.push(place);
            self.branch(request, schedule);
            self.placed.pop();
            self.delays.truncate(delays);
        }
        self.open.truncate(first);
    }

    /// The operation that waits for the job's part to leave its last machine, and its added setup.
    fn waiting(&self) -> Option<(OperationIx, f32)> {
        let last = self.placed.last().filter(|last| last.holds)?;
        Some((last.behind?, last.added_setup))
    }

    fn start_of(&self, timing: &Timing, operation: OperationIx) -> f32 {
        let through = |&(delayed, until): &(OperationIx, f32)| until + self.paths.between(delayed, operation);
        self.delays.iter().map(through).fold(timing.nodes[operation].start as f32, larger)
    }

    /// The positions on a machine that the job's next operation could have, before its own part is thought of.
    fn positions(&self, shop: &Shop, sequence: &[OperationIx], operation: OperationIx) -> std::ops::Range<usize> {
        let mut first = usize::from(sequence.first().is_some_and(|&it| shop.operations[it].task.is_none()));
        let mut end = sequence.len() + usize::from(sequence.last().is_none_or(|&it| !shop.operations[it].stays));
        // What the job has waited for cannot wait for it.
        for gate in self.placed.iter().filter_map(|place| place.gate) {
            first += sequence[first..].iter().take_while(|&&it| self.paths.between(it, gate) >= 0.0).count();
        }
        if shop.operations[operation].task.is_none() {
            end = 1;
        }
        if shop.operations[operation].stays {
            first = sequence.len();
        }
        first..end
    }

    fn add_places(&mut self, request: &Request<'_>, schedule: &Schedule, choice: usize, way: &Way) {
        let Request { shop, timing, prices, job, .. } = *request;
        let (job, depth, count) = (&shop.jobs[job], self.placed.len(), shop.problem.goal.deliveries.len());
        let (operation, sequence) = (job.operations.start + depth, &schedule.sequences[way.machine]);
        let (setups, waiting) = (&shop.problem.machines[way.machine].setups, self.waiting());
        let ready = larger(self.placed.last().map_or(0.0, |last| last.end), way.not_before as f32);
        let holds = shop.leaver(operation, way.machine).is_some();
        for position in self.positions(shop, sequence, operation) {
            let (ahead, behind) = (position.checked_sub(1).map(|it| sequence[it]), sequence.get(position).copied());
            let leaver = ahead.and_then(|ahead| shop.leaver(ahead, way.machine));
            let (gate, mut start) = (leaver.or(ahead), ready);
            let cycle =
                |from: Option<OperationIx>| from.zip(gate).map_or(-1.0, |(from, to)| self.paths.between(from, to));
            let ring = cycle(waiting.map(|(operation, _)| operation));
            if ring > 0.0 || ring == 0.0 && !(shop.swaps && leaver.is_some()) {
                break;
            }
            if cycle(behind) >= 0.0 {
                continue;
            }
            if let Some(leaver) = leaver {
                start = larger(start, self.start_of(timing, leaver));
            }
            if let Some(ahead) = ahead.filter(|&ahead| leaver.is_none() || timing.nodes[ahead].return_time > 0) {
                let node = &timing.nodes[ahead];
                start = larger(start, self.start_of(timing, ahead) + (node.length + node.return_time) as f32);
            }
            let family = way.family.and(ahead).and_then(|ahead| shop.way(schedule, ahead).family).or(setups.first);
            let end = start + (setups.between(family, way.family) + way.work) as f32;
            let next_family = way.family.and(behind).and_then(|behind| shop.way(schedule, behind).family);
            let added_setup =
                (setups.between(way.family, next_family) - setups.between(family, next_family)).max(0) as f32;
            let free_at = end + way.return_time as f32 + added_setup;

            let ends = &mut self.trial_ends;
            ends.clear();
            ends.extend_from_slice(&self.ends[depth * count..(depth + 1) * count]);
            ends[job.delivery] = larger(ends[job.delivery], start + way.work as f32 + self.tails[depth]);
            if let Some((waiting, added_setup)) = waiting {
                raise(ends, start + added_setup, self.paths.to_deliveries(waiting));
            }
            // So much only grows with the position.
            let mut bound = prices.of(ends);
            if bound >= self.limit {
                break;
            }
            let is_put_off = |&behind: &OperationIx| free_at > timing.nodes[behind].start as f32;
            if behind.as_ref().is_some_and(is_put_off) || way.family.is_some() {
                ends[job.delivery] = larger(ends[job.delivery], end + self.tails[depth]);
                behind.into_iter().for_each(|behind| raise(ends, free_at, self.paths.to_deliveries(behind)));
                bound = prices.of(ends);
            }
            if bound < self.limit {
                self.open.push(Place {
                    choice,
                    position,
                    start,
                    end,
                    gate,
                    behind,
                    free_at,
                    holds,
                    added_setup,
                    bound,
                });
            }
        }
    }
}
