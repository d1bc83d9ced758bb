//! The plain dispatching rules that the criterion is compared with. They leave no machine idle beside work that it may start.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::budget::work;
use super::{Budget, Decision, Ground};
use crate::Error;
use crate::model::{MachineIx, Span, Time, unknown};
use crate::process::{Stage, Start, State, Subject, TaskRef, TaskView};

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
}

impl Policy {
    /// Every policy, the criterion first.
    pub const ALL: &[Policy] = &[Policy::Almm, Policy::Fifo, Policy::Spt, Policy::Edd, Policy::Mwkr, Policy::Atc];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Policy::Almm => "almm",
            Policy::Fifo => "fifo",
            Policy::Spt => "spt",
            Policy::Edd => "edd",
            Policy::Mwkr => "mwkr",
            Policy::Atc => "atc",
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

/// A rank, a task, its length and a machine.
type Ranked = (f64, TaskRef, Span, MachineIx);

/// Lower goes first.
fn rank(rule: Policy, task: TaskView<'_>, length: Span, mean_length: f64, now: Time) -> f64 {
    let terms = &task.order.terms;
    let to_due = terms.due.into_iter().chain(terms.deadline).min().map_or(Span::LONGEST, |due| due - now).seconds();
    match (rule, task.task.stage) {
        (Policy::Fifo, Stage::Ready(since)) => (since - now).seconds(),
        (Policy::Edd, _) => to_due,
        (Policy::Mwkr, _) => -(task.fastest() + task.tail()).seconds(),
        (Policy::Atc, _) => {
            let slack = to_due - length.seconds() - (1.0 + ATC_QUEUEING) * task.tail().seconds();
            // The index's negative logarithm, which cannot underflow.
            libm::log(length.seconds().max(1e-3) / terms.priority) + slack.max(0.0) / (ATC_LOOK_AHEAD * mean_length)
        }
        _ => length.seconds(),
    }
}

pub(super) fn choose(state: &State, idle: &[MachineIx], rule: Policy, budget: &mut Budget) -> Decision {
    let by_rank = |a: &Ranked, b: &Ranked| a.0.total_cmp(&b.0).then((a.1, a.2, a.3).cmp(&(b.1, b.2, b.3)));
    let (mut ranked, mut free) = (Vec::new(), BTreeMap::new());
    let mut with_work = 0;
    for &machine in idle {
        let mut gate = state.gate(machine);
        let queue = Vec::from_iter(std::iter::from_fn(|| gate.next_possible()).filter_map(|&(_, at)| {
            let task = state.task(at)?;
            Some((task, state.effort(task, task.step.on(machine)?).length()))
        }));
        let mean_length =
            (queue.iter().map(|&(_, length)| length).sum::<Span>().seconds() / queue.len() as f64).max(1e-3);
        let rated = |&(task, length): &(TaskView<'_>, Span)| {
            (rank(rule, task, length, mean_length, state.now()), task.at, length, machine)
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
    for (position, &(rank, task, _, machine)) in ranked.iter().enumerate() {
        if !taken.contains(&task) && free.remove(&machine).is_some() {
            taken.insert(task);
            let runner_up =
                ranked[position + 1..].iter().find(|other| other.3 == machine).map(|other| (other.1, other.0));
            decision.starts.push((Start { machine, task }, Ground::Rule { rule, rank, runner_up }));
        }
    }
    decision.waits.extend(free);
    decision
}
