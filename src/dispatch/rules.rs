//! The plain dispatching rules that the criterion is compared with. They leave no machine idle beside work that it may start.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::budget::work;
use super::{Budget, Decision, Ground};
use crate::Error;
use crate::model::{MachineIx, Span, Time, unknown};
use crate::process::{Effort, Stage, Start, State, Subject, TaskRef, TaskView};

/// How idle machines choose their work. It is read and written as its name in lower case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Policy {
    /// The ALMM local criterion.
    #[default]
    Almm,
    /// The operation that has been ready the longest.
    Fifo,
    /// The shortest operation, setup included.
    Spt,
    /// The order with the earliest due date or deadline.
    Edd,
    /// The piece with the most work remaining.
    Mwkr,
    /// The highest apparent tardiness cost, after Vepsalainen and Morton.
    Atc,
    /// The lowest critical ratio: the time until the due date or deadline, over the work left.
    Cr,
    /// The highest apparent tardiness cost with setups, after Lee, Bhaskaran and Pinedo.
    Atcs,
}

impl Policy {
    /// Every policy, the criterion first.
    pub const ALL: &[Policy] =
        &[Policy::Almm, Policy::Fifo, Policy::Spt, Policy::Edd, Policy::Mwkr, Policy::Atc, Policy::Cr, Policy::Atcs];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Policy::Almm => "almm",
            Policy::Fifo => "fifo",
            Policy::Spt => "spt",
            Policy::Edd => "edd",
            Policy::Mwkr => "mwkr",
            Policy::Atc => "atc",
            Policy::Cr => "cr",
            Policy::Atcs => "atcs",
        }
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Policy {
    type Err = Error;

    fn from_str(name: &str) -> Result<Policy, Error> {
        let found = Policy::ALL.iter().copied().find(|policy| policy.name().eq_ignore_ascii_case(name.trim()));
        found.ok_or_else(|| Error::new(unknown("policy", name, Policy::ALL.iter().map(|policy| policy.name()))))
    }
}

/// ATC expects later operations to queue for this many times their length.
const ATC_QUEUEING: f64 = 2.0;
/// ATC's urgency falls by a factor of e for this many mean durations of slack.
const ATC_LOOK_AHEAD: f64 = 3.0;

/// Under ATCS it also falls by that factor for this many mean setups.
const ATCS_SETUPS: f64 = 1.0;

/// Work lets other work go first for so many times the setup that it needs, or the run that it would not fill by half.
const PUT_OFF_FOR: (f64, f64) = (20.0, 1.0);
/// So many kinds of lot in a queue are looked at for a full batch.
const MOST_KINDS: usize = 64;

/// Lower goes first.
#[derive(Clone, Copy)]
struct Ranked {
    /// It needs a setup, or would leave over half of a batch machine empty, has not waited long, and has no
    /// deadline or longest wait.
    is_put_off: bool,
    rank: f64,
    task: TaskRef,
    length: Span,
    machine: MachineIx,
}

/// Over a machine's queue, in seconds.
struct Means {
    length: f64,
    setup: f64,
}

fn time_to_date(task: TaskView<'_>, now: Time) -> f64 {
    task.order.terms.limit().map_or(Span::LONGEST, |due| due - now).seconds()
}

fn rank(rule: Policy, task: TaskView<'_>, effort: &Effort, means: &Means, now: Time) -> f64 {
    let (to_due, work_left) = (time_to_date(task, now), (task.fastest() + task.tail()).seconds());
    // The index's negative logarithm, which cannot underflow.
    let apparent_cost = |length: f64, mean_length: f64| {
        let slack = to_due - length - (1.0 + ATC_QUEUEING) * task.tail().seconds();
        libm::log(length.max(1e-3) / task.order.terms.priority)
            + slack.max(0.0) / (ATC_LOOK_AHEAD * mean_length.max(1e-3))
    };
    match (rule, task.task.stage) {
        (Policy::Fifo, Stage::Ready(since)) => (since - now).seconds(),
        (Policy::Edd, _) => to_due,
        (Policy::Mwkr, _) => -work_left,
        (Policy::Cr, _) => to_due / work_left.max(1e-3),
        (Policy::Atc, _) => apparent_cost(effort.length().seconds(), means.length),
        (Policy::Atcs, _) => {
            let setup = effort.setup.seconds() / (ATCS_SETUPS * means.setup).max(1e-3);
            apparent_cost((effort.length() - effort.setup).seconds(), means.length - means.setup) + setup
        }
        _ => effort.length().seconds(),
    }
}

/// The kinds of lot in this queue that would fill at least half of the machine, each by its first.
fn fills_half<'a>(queue: &[(TaskView<'a>, Effort)], most: u32) -> impl Fn(TaskView<'_>) -> bool + use<'a> {
    let mut kinds = Vec::<(TaskView<'a>, u32)>::new();
    for &(task, _) in queue {
        match kinds.iter().position(|kind| kind.0.can_share_run(task)) {
            Some(kind) => kinds[kind].1 = kinds[kind].1.saturating_add(task.task.pieces),
            None if kinds.len() < MOST_KINDS => kinds.push((task, task.task.pieces)),
            None => {}
        }
    }
    move |task| kinds.iter().any(|&(first, pieces)| pieces > most / 2 && first.can_share_run(task))
}

pub(super) fn choose(state: &State, idle: &[MachineIx], rule: Policy, budget: &mut Budget) -> Decision {
    let by_rank = |a: &Ranked, b: &Ranked| {
        let rest = |it: &Ranked| (it.task, it.length, it.machine);
        a.is_put_off.cmp(&b.is_put_off).then(a.rank.total_cmp(&b.rank)).then_with(|| rest(a).cmp(&rest(b)))
    };
    let (mut ranked, mut free) = (Vec::new(), BTreeMap::new());
    let mut with_work = 0;
    for &machine in idle {
        let mut gate = state.gate(machine);
        let queue = Vec::from_iter(std::iter::from_fn(|| gate.next_possible()).filter_map(|&(_, at)| {
            let task = state.task(at)?;
            Some((task, state.effort(task, task.step.on(machine)?)))
        }));
        let mean = |part: fn(&Effort) -> Span| {
            queue.iter().map(|(_, effort)| part(effort)).sum::<Span>().seconds() / queue.len() as f64
        };
        let means = Means { length: mean(Effort::length), setup: mean(|effort| effort.setup) };
        let fills_half = state.plant().machines[machine].batch.map(|most| fills_half(&queue, most));
        let rated = |(task, effort): &(TaskView<'_>, Effort)| {
            // ATC and SPT count a setup in the length, ATCS weighs it, and on a network it is the way to the edge.
            let avoids_setups =
                !matches!(rule, Policy::Spt | Policy::Atc | Policy::Atcs) && task.order.routing.edge.is_none();
            let for_setup = if avoids_setups { effort.setup.scaled(PUT_OFF_FOR.0) } else { Span::ZERO };
            let is_thin = fills_half.as_ref().is_some_and(|fills_half| !fills_half(*task));
            let for_batch = if is_thin { effort.length().scaled(PUT_OFF_FOR.1) } else { Span::ZERO };
            let has_waited =
                matches!(task.task.stage, Stage::Ready(since) if state.now() - since >= for_setup.max(for_batch));
            let is_put_off = !has_waited && task.latest_finish().is_none();
            let rank = rank(rule, *task, effort, &means, state.now());
            Ranked { is_put_off, rank, task: task.at, length: effort.length(), machine }
        };
        let mut own = Vec::from_iter(queue.iter().map(rated));
        // With n machines choosing, none can be pushed past its n best; one more is the runner-up.
        if own.len() > idle.len() + 1 {
            own.select_nth_unstable_by(idle.len() + 1, by_rank);
            own.truncate(idle.len() + 1);
        }
        ranked.append(&mut own);
        budget.spend(gate.work + work::RATING / 4 * queue.len() as u64);
        if !queue.is_empty() {
            // It may lose its work to a start that then proves impossible.
            gate.wait.also_on(Subject::Anything);
        }
        free.insert(machine, gate.wait);
        with_work += usize::from(!queue.is_empty());
        if !budget.reaches_beyond(with_work) {
            break;
        }
    }
    ranked.sort_unstable_by(by_rank);

    let mut decision = Decision::default();
    let mut taken = BTreeSet::new();
    for (position, &Ranked { rank, task, machine, .. }) in ranked.iter().enumerate() {
        if !taken.contains(&task) && free.remove(&machine).is_some() {
            taken.insert(task);
            let runner_up = ranked[position + 1..]
                .iter()
                .find(|other| other.machine == machine)
                .map(|other| (other.task, other.rank));
            decision.starts.push((Start { machine, task }, Ground::Rule { rule, rank, runner_up }));
        }
    }
    decision.waits.extend(free);
    decision
}
