//! `within`: an operation starts at most so long after its predecessors end. The predecessor is held back until a machine
//! will be free in time, and that machine takes nothing that would be in the way.

mod schedule;

use std::collections::BTreeSet;

use schedule::{Claim, Schedule};
use serde::{Deserialize, Serialize};

use super::{Bar, Constraint, Inquiry};
use crate::model::{MachineIx, Span, Time};
use crate::process::indexes::Listing;
use crate::process::{Effort, Feature, Notice, Stage, Start, State, Subject, TaskRef, TaskView};

/// How many steps with limits, and waits between them, are followed from a predecessor.
const DEEPEST: usize = 6;
/// How often a predecessor's start is put off in thought, to see whether the hours ever allow its limit.
const MOST_TRIES: usize = 32;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum WaitLimit {
    /// The task has none, or its predecessors have not ended.
    #[default]
    Ahead,
    Until(Time),
    Exceeded(Time),
    /// Work on it began in time.
    Kept,
}

#[derive(Clone, Debug, Default)]
pub(in crate::process) struct LongestWaits {
    /// Those that are not over.
    tasks: usize,
    /// Each machine with the tasks that it could do, and whose predecessors are under way or over.
    claims: BTreeSet<(MachineIx, Time, TaskRef)>,
    exceeded: BTreeSet<(Time, TaskRef)>,
}

/// What has been found of one machine's queue.
#[derive(Default)]
pub(in crate::process) struct Findings {
    /// How badly its claims fare as it is. None if they fare no worse without it.
    as_it_is: Option<Option<u32>>,
    /// For tasks that are alike in their step and effort, until when they are held.
    held: Vec<((usize, Span), Option<Time>)>,
}

impl Constraint for LongestWaits {
    const FEATURE: Feature = Feature::LongestWaits;
    type Memo = Findings;
    type Timing = ();

    fn is_used(state: &State) -> bool {
        state.constraints.longest_waits.tasks > 0
    }

    fn bars(
        state: &State,
        task: TaskView<'_>,
        machine: MachineIx,
        findings: &mut Findings,
        inquiry: &mut Inquiry,
    ) -> Option<Bar> {
        let work = &mut inquiry.work;
        let as_it_is = *findings.as_it_is.get_or_insert_with(|| {
            let claims = claims_on(state, [machine]);
            let mut fare = |busy| Schedule::new(state, busy).book(&mut claims.clone(), work);
            (!claims.is_empty()).then(|| fare(None)).filter(|&as_it_is| fare(Some((machine, Time::NEVER))) > as_it_is)
        });
        let leads_to_limit = has_limit_ahead(task);
        if as_it_is.is_none() && !leads_to_limit {
            return None;
        }
        let effort = state.effort(task, task.step.on(machine)?);
        if as_it_is.is_some_and(|as_it_is| fare_after(state, task, machine, &effort, work) > as_it_is) {
            let words = |_: &State, _| "is kept free for work that must start within its longest wait".into();
            return Some(Bar { on: Some(Subject::Anything), ..Bar::of_task(words) });
        }
        // Its own limit comes before those after it.
        let last_chance = task.expiry().map(|expiry| expiry - Claim::margin(task));
        if !leads_to_limit || last_chance.is_some_and(|instant| instant <= state.now) {
            return None;
        }
        let key = (std::ptr::from_ref(task.step).addr(), effort.longest());
        let known = findings.held.iter().find(|it| it.0 == key).map(|it| it.1);
        let until = known.unwrap_or_else(|| held_until(state, &[task], machine, &effort, work));
        findings.held.extend(known.is_none().then_some((key, until)));
        let until = Some(until?.min(last_chance.unwrap_or(Time::NEVER))).filter(|&it| it != Time::NEVER);
        Some(Bar { on: Some(Subject::Anything), until, ..Bar::of_task(held_back) })
    }

    /// A machine that is kept free, or holds the task back, may do so for long.
    fn is_assured(state: &State, task: TaskView<'_>, machine: MachineIx) -> bool {
        !Self::is_used(state)
            || state.stations[machine].facts.run.is_some()
            || !matches!(task.task.stage, Stage::Ready(_))
            || Self::bars(state, task, machine, &mut Findings::default(), &mut Inquiry::default()).is_none()
    }

    #[inline]
    fn list_stage(&mut self, task: TaskView<'_>, listing: Listing) {
        if task.step.within.is_none() || !task.task.stage.is_open() {
            return;
        }
        listing.count(&mut self.tasks, 1);
        if let WaitLimit::Exceeded(since) = task.task.limit {
            listing.set(&mut self.exceeded, (since, task.at));
        }
        if let Some(expiry) = task.expiry() {
            task.step.alternatives.iter().for_each(|way| listing.set(&mut self.claims, (way.machine, expiry, task.at)));
        }
    }

    fn reconsidered(state: &mut State, at: TaskRef) {
        let Some((task, within)) = state.task(at).and_then(|task| Some((task, task.step.within?))) else { return };
        let have_ended = !task.step.predecessors.is_empty() && task.predecessors().all(|it| !it.task.stage.is_open());
        let limit = match task.task.limit {
            WaitLimit::Ahead if have_ended => WaitLimit::Until(state.now + within),
            WaitLimit::Until(_) | WaitLimit::Kept if !have_ended => WaitLimit::Ahead,
            WaitLimit::Until(expiry) if expiry < state.now && task.task.stage.is_unstarted() => {
                state.totals.exceeded_waits += 1;
                state.notices.push(Notice::AlarmChanged);
                WaitLimit::Exceeded(expiry)
            }
            _ => return,
        };
        state.edit_task(at, |task| task.limit = limit);
    }
}

fn held_back(_: &State, _: Start) -> String {
    "holds it back, as the next operation could not start within its longest wait".into()
}

impl TaskView<'_> {
    /// The last instant at which it may start, once its predecessors are under way or over.
    #[inline]
    pub fn expiry(&self) -> Option<Time> {
        let within = self.step.within?;
        match (self.task.limit, self.task.stage) {
            (WaitLimit::Until(expiry), stage) if stage.is_unstarted() => Some(expiry),
            (WaitLimit::Ahead, Stage::Coming(arrival)) if !self.step.predecessors.is_empty() => Some(arrival + within),
            _ => None,
        }
    }
}

/// Whether its end sets off a limit, or a wait that does.
fn has_limit_ahead(task: TaskView<'_>) -> bool {
    let (steps, mut step) = (&task.order.routing.steps, task.step);
    for _ in 0..DEEPEST {
        if step.successors.iter().any(|&next| steps[next].within.is_some() && !steps[next].is_wait) {
            return true;
        }
        let Some(&wait) = step.successors.iter().find(|&&next| steps[next].is_wait && !steps[next].is_outside) else {
            break;
        };
        step = &steps[wait];
    }
    false
}

/// The most pressing of them.
fn claims_on(state: &State, machines: impl IntoIterator<Item = MachineIx>) -> Vec<Claim<'_>> {
    let (all, first) = (&state.constraints.longest_waits.claims, TaskRef { order: 0, index: 0 });
    let on = |machine| {
        all.range((machine, state.now, first)..(machine + 1, Time(i64::MIN), first)).take(schedule::MOST_CLAIMS)
    };
    let mut tasks = Vec::from_iter(machines.into_iter().flat_map(on).map(|&(_, expiry, task)| (expiry, task)));
    tasks.sort_unstable();
    tasks.dedup();
    let claim = |(expiry, task): (Time, TaskRef)| {
        let task = state.task(task).filter(|task| !task.order.terms.held)?;
        let arrival = if task.task.stage == Stage::Blocked { state.now } else { state.arrival(task)? };
        Some(Claim::new(task, arrival.max(task.release_at()), expiry))
    };
    tasks.into_iter().filter_map(claim).take(schedule::MOST_CLAIMS).collect()
}

/// How badly the machine's claims fare if it starts this task now.
fn fare_after(state: &State, task: TaskView<'_>, machine: MachineIx, effort: &Effort, work: &mut u64) -> u32 {
    let mut claims = claims_on(state, [machine]);
    let own = claims.iter().position(|claim| claim.task.at == task.at).map(|position| claims.remove(position));
    let mut schedule = Schedule::new(state, Some((machine, state.now + effort.longest() + effort.return_time)));
    schedule.open_batch(machine, task);
    own.map_or(0, |claim| claim.badness(state.now)) + schedule.book(&mut claims, work)
}

/// None if these lots may start now, in one run.
fn held_until(
    state: &State,
    lots: &[TaskView<'_>],
    machine: MachineIx,
    effort: &Effort,
    work: &mut u64,
) -> Option<Time> {
    let busy = Some((machine, state.now + effort.longest() + effort.return_time));
    let soonest_end = state.now + effort.setup + effort.work.low + effort.breaks[0];
    let mut ends = Vec::from_iter(lots.iter().map(|&lot| (lot, soonest_end)));
    for depth in 0..DEEPEST {
        let (mut new, mut waits) = (Vec::new(), Vec::new());
        for (before, end) in ends {
            // Where another predecessor has yet to start, that one sets off the limit.
            let is_last =
                |next: &TaskView<'_>| next.predecessors().all(|it| it.at == before.at || !it.task.stage.is_unstarted());
            for next in before.successors().filter(|next| next.task.stage.is_unstarted()).filter(is_last) {
                let end = next.predecessors().filter_map(|it| state.expected_end(it)).fold(end, Time::max);
                match next.step.within {
                    _ if next.step.is_wait => {
                        waits.extend((!next.step.is_outside).then(|| (next, end + next.fastest())))
                    }
                    Some(within) => new.push(Claim::new(next, end.max(next.release_at()), end + within)),
                    None => {}
                }
            }
        }
        new.retain(|claim| can_be_kept(state, claim, lots[0], machine, effort, depth));
        let machines = new.iter().flat_map(|claim| claim.task.step.alternatives.iter().take(schedule::COMPARED));
        let mut claims = claims_on(state, machines.map(|way| way.machine));
        claims.retain(|claim| lots.iter().all(|lot| lot.at != claim.task.at));
        let without = Schedule::new(state, busy).book(&mut claims, work);
        claims.extend(new.iter().map(|claim| Claim { is_new: true, ..*claim }));
        if Schedule::new(state, busy).book(&mut claims, work) > without {
            return Some(state.now + schedule::delay_worth_trying(&claims).max(Span(1)).min(Time::NEVER - state.now));
        }
        ends = claims.iter().filter(|claim| claim.is_new).map(|claim| (claim.task, claim.end)).chain(waits).collect();
        if ends.is_empty() {
            break;
        }
    }
    None
}

/// Whether idle machines would keep the limit for some start of `first`. One after other work with a limit counts only
/// for a start now.
fn can_be_kept(
    state: &State,
    claim: &Claim<'_>,
    first: TaskView<'_>,
    machine: MachineIx,
    effort: &Effort,
    depth: usize,
) -> bool {
    let length = effort.setup + effort.work.low;
    let (lag, within) = (claim.ends_of_predecessors() - (state.now + length + effort.breaks[0]), claim.leeway());
    let mut start = state.now;
    for _ in 0..if depth == 0 { MOST_TRIES } else { 1 } {
        let end = state.stations[machine].hours.as_ref().map_or(start + length, |hours| hours.finish(start, length));
        let opening = |way: &crate::model::Alternative| {
            let back = if way.machine == machine { end + effort.return_time } else { end };
            state.opening_for(claim.task, way.machine, back.max(end + lag).max(claim.task.release_at()))
        };
        let Some(opening) = claim.task.step.alternatives.iter().take(schedule::COMPARED).filter_map(opening).min()
        else {
            return false;
        };
        if opening <= end + lag + within {
            return true;
        }
        let Some(later) = state.opening_for(first, machine, start + (opening - (end + lag + within))) else {
            return false;
        };
        start = later;
    }
    false
}

impl State {
    /// The open tasks that have waited too long, with since when.
    pub fn exceeded_waits(&self) -> impl Iterator<Item = (Time, TaskView<'_>)> {
        self.constraints.longest_waits.exceeded.iter().filter_map(|&(since, task)| Some((since, self.task(task)?)))
    }

    /// For a task that has been worked on.
    pub(in crate::process) fn end_wait_limit(&mut self, at: TaskRef) {
        if self.task(at).is_some_and(|task| matches!(task.task.limit, WaitLimit::Until(_))) {
            self.edit_task(at, |task| task.limit = WaitLimit::Kept);
        }
    }

    /// Whether one more lot can end with these, and all their next operations still start in time.
    pub(super) fn keeps_limits_in_batch(
        &self,
        first: TaskView<'_>,
        others: &[TaskView<'_>],
        rider: TaskView<'_>,
        machine: MachineIx,
        effort: &Effort,
    ) -> bool {
        if !has_limit_ahead(rider) || rider.expiry().is_some() {
            return true;
        }
        let lots = Vec::from_iter([first, rider].into_iter().chain(others.iter().copied().take(schedule::MOST_CLAIMS)));
        held_until(self, &lots, machine, effort, &mut 0).is_none()
    }
}
