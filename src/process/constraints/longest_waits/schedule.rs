//! Whether tasks start within their limits, if the one that expires first gets the first machine that is free.

use rustc_hash::FxHashMap;

use crate::model::{MachineIx, Span, Time};
use crate::process::{State, TaskView};

pub(super) const MOST_CLAIMS: usize = 64;
/// So many of a task's machines are asked for their hours and their other claims.
pub(super) const COMPARED: usize = 8;
/// A miss counts as much as so many tasks that start in the last tenth of their limit.
const MISS: u32 = 1000;

#[derive(Clone, Copy)]
pub(super) struct Claim<'a> {
    pub task: TaskView<'a>,
    pub arrival: Time,
    pub expiry: Time,
    /// It comes from the start that is being weighed.
    pub is_new: bool,
    /// Once it is booked. Never if no machine can be counted on.
    pub start: Time,
    pub end: Time,
}

impl<'a> Claim<'a> {
    pub fn new(task: TaskView<'a>, arrival: Time, expiry: Time) -> Claim<'a> {
        Claim { task, arrival, expiry, is_new: false, start: Time::NEVER, end: Time::NEVER }
    }

    /// What is left unused of a limit, as no plant keeps its times to the millisecond.
    pub fn margin(task: TaskView<'_>) -> Span {
        Span(task.step.within.unwrap_or_default().0 / 10)
    }

    /// The limit without that.
    pub fn leeway(&self) -> Span {
        self.task.step.within.unwrap_or_default() - Claim::margin(self.task)
    }

    pub fn ends_of_predecessors(&self) -> Time {
        self.expiry - self.task.step.within.unwrap_or_default()
    }

    fn aim(&self) -> Time {
        self.expiry - Claim::margin(self.task)
    }

    pub fn badness(&self, start: Time) -> u32 {
        if start > self.expiry { MISS } else { u32::from(start > self.aim()) }
    }
}

/// A run that more lots could join.
struct OpenBatch<'a> {
    first: TaskView<'a>,
    start: Time,
    end: Time,
    room: u32,
}

pub(super) struct Schedule<'a> {
    state: &'a State,
    /// Of the machines that have been booked. It is never gone through.
    free_at: FxHashMap<MachineIx, Time>,
    batches: Vec<(MachineIx, OpenBatch<'a>)>,
    /// All other machines count as up and idle.
    is_ideal: bool,
}

impl<'a> Schedule<'a> {
    /// With one machine taken until then.
    pub fn new(state: &'a State, busy: Option<(MachineIx, Time)>) -> Schedule<'a> {
        Schedule { state, free_at: busy.into_iter().collect(), batches: Vec::new(), is_ideal: false }
    }

    pub fn in_idle_plant(self) -> Schedule<'a> {
        Schedule { is_ideal: true, ..self }
    }

    /// The machine that is taken starts this now.
    pub fn open_batch(&mut self, machine: MachineIx, first: TaskView<'a>) {
        let (now, batch) = (self.state.now, self.state.plant.machines[machine].batch);
        let room = batch.map(|most| most.saturating_sub(first.task.pieces));
        self.batches
            .extend(room.map(|room| (machine, OpenBatch { first, start: now, end: self.free_at[&machine], room })));
    }

    /// Running work is taken to last as long as it can.
    fn free_at(&self, machine: MachineIx) -> Option<Time> {
        if let Some(&instant) = self.free_at.get(&machine) {
            return Some(instant).filter(|&instant| instant != Time::NEVER);
        }
        if self.is_ideal {
            return Some(self.state.now);
        }
        let station = &self.state.stations[machine];
        let expected = station.dependable_from(self.state.now)?;
        Some(station.facts.run.map_or(expected, |run| expected.max(run.latest_end() + run.effort.return_time)))
    }

    /// Returns how badly they fare. A lost cause takes no machine from the others.
    pub fn book(mut self, claims: &mut [Claim<'a>], work: &mut u64) -> u32 {
        claims.sort_by_key(|claim| (claim.expiry, claim.is_new));
        for claim in claims.iter_mut() {
            *work += claim.task.step.alternatives.len() as u64;
            (claim.start, claim.end) =
                self.join(claim).or_else(|| self.begin(claim)).unwrap_or((Time::NEVER, Time::NEVER));
        }
        claims.iter().map(|claim| claim.badness(claim.start)).sum()
    }

    fn join(&mut self, &Claim { task, arrival, expiry, .. }: &Claim<'a>) -> Option<(Time, Time)> {
        let (_, batch) = self.batches.iter_mut().find(|(machine, batch)| {
            (arrival..=expiry).contains(&batch.start)
                && task.task.pieces <= batch.room
                && task.step.on(*machine).is_some()
                && batch.first.can_share_run(task)
        })?;
        batch.room -= task.task.pieces;
        Some((batch.start, batch.end))
    }

    fn begin(&mut self, &Claim { task, arrival, expiry, .. }: &Claim<'a>) -> Option<(Time, Time)> {
        let (state, mut first) = (self.state, None);
        for way in task.ways() {
            let refused_until = state.stations[way.machine].refuses_until(task.at, state.now).unwrap_or(arrival);
            let Some(from) = self.free_at(way.machine).map(|it| it.max(arrival).max(refused_until)) else { continue };
            let is_sooner = |instant: &Time| first.is_none_or(|(start, _)| *instant < start);
            let start = Some(from).filter(is_sooner).and_then(|from| state.opening_for(task, way.machine, from));
            first = start.filter(is_sooner).map(|start| (start, way)).or(first);
            if start == Some(arrival) {
                break;
            }
        }
        let (start, way) = first?;
        let effort = state.effort(task, way);
        let (hours, length) = (&state.stations[way.machine].hours, effort.setup + effort.work.high);
        let end = hours.as_ref().map_or(start + length, |hours| hours.finish(start, length));
        if start <= expiry {
            self.free_at.insert(way.machine, end + effort.return_time);
            let room = way.batch.map(|most| most.saturating_sub(task.task.pieces));
            self.batches.extend(room.map(|room| (way.machine, OpenBatch { first: task, start, end, room })));
        }
        Some((start, end))
    }
}

/// For booked claims that the new ones have made worse: by how much the new must come later before anything changes.
pub(super) fn delay_worth_trying(claims: &[Claim<'_>]) -> Span {
    let delays = claims.iter().enumerate().filter(|(_, claim)| claim.is_new).filter_map(|(position, new)| {
        if new.start > new.aim() {
            return (new.start != Time::NEVER).then(|| new.start - new.aim());
        }
        claims[position..].iter().find(|later| !later.is_new).map(|later| later.expiry - new.expiry)
    });
    delays.min().unwrap_or(Span(i64::MAX))
}
