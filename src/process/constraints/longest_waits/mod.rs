//! `within`: an operation starts at most so long after its predecessors end. The predecessor is held back until a machine
//! will be free in time, and that machine takes nothing that would be in the way.

mod holding_back;
mod schedule;

use std::collections::BTreeSet;

use holding_back::{has_limit_ahead, held_until};
use schedule::{Claim, Schedule};
use serde::{Deserialize, Serialize};

use super::{Bar, Constraint, Inquiry};
use crate::model::{MachineIx, Span, Time};
use crate::process::indexes::Listing;
use crate::process::{Effort, Feature, Notice, Stage, Start, State, Subject, TaskRef, TaskView};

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
            let on = state.around(machine);
            let until = (on != Subject::Anything).then(|| state.now + state.typical_duration());
            return Some(Bar { on: Some(on), until, ..Bar::of_task(words) });
        }
        // Its own limit comes before those after it.
        let last_chance = task.expiry().map(|expiry| expiry - Claim::margin(task));
        if !leads_to_limit || last_chance.is_some_and(|instant| instant <= state.now) {
            return None;
        }
        let key = (std::ptr::from_ref(task.step).addr(), effort.longest());
        let known = findings.held.iter().find(|it| it.0 == key).map(|it| it.1);
        let subjects = inquiry.also_on.len();
        let until = known.unwrap_or_else(|| held_until(state, &[task], machine, &effort, inquiry));
        if until.is_none() {
            inquiry.also_on.truncate(subjects);
        }
        findings.held.extend(known.is_none().then_some((key, until)));
        let until = Some(until?.min(last_chance.unwrap_or(Time::NEVER))).filter(|&it| it != Time::NEVER);
        Some(Bar { until, ..Bar::of_task(held_back) })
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
        held_until(self, &lots, machine, effort, &mut Inquiry::default()).is_none()
    }
}
