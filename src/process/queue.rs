//! A ready task's entry in a machine's queue.

use super::TaskView;
use super::constraints::{Constraints, Tooling};
use super::station::StationFacts;
use crate::model::{Alternative, Machine, Name, Objective, Span, Time};

/// It repeats enough of the task to rate it roughly, as on a large plant looking each one up is most of an epoch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Queued {
    /// Lower comes first. It decides only which part of a very long queue the criterion looks at.
    rank: i64,
    /// The order's due date, or else its deadline, or else never.
    pub due: Time,
    pub fastest: Span,
    /// On this machine, like `share`.
    pub work: Span,
    pub share: Span,
    pub tail: Span,
    priority: u32,
    family: u32,
    tooling: u32,

    /// Constraints treat the tasks of one kind alike.
    pub kind: u64,
    /// Equal for tasks that have the same machines to choose from.
    pub choice: u32,
}

/// The ranks of expedited orders begin here, the oldest first, and end far below all others.
const EXPEDITED: i64 = i64::MIN;

fn digest(family: Option<&Name>) -> u32 {
    family.map_or(0, |family| crc32fast::hash(family.as_bytes()))
}

impl Queued {
    pub(super) fn new(objective: Objective, task: TaskView<'_>, way: &Alternative) -> Queued {
        let (terms, work_left) = (&task.order.terms, task.work_left());
        let rank = match (objective, terms.due) {
            _ if terms.expedited => EXPEDITED + task.at.order as i64,
            (Objective::Makespan | Objective::IdleTime | Objective::Cost, _) => -task.tail().0,
            (Objective::Tardiness, Some(due)) => (due - work_left).0,
            (Objective::Tardiness, None) => i64::MAX,
            (Objective::FlowTime, _) => work_left.scaled(1.0 / terms.priority).0,
        };
        Queued {
            rank,
            due: terms.due.or(terms.deadline).unwrap_or(Time::NEVER),
            fastest: task.fastest(),
            work: task.remaining(way.duration.midpoint()),
            share: task.remaining(way.share),
            tail: task.tail(),
            priority: (terms.priority as f32).to_bits(),
            family: digest(task.step.family.as_ref()),
            tooling: Tooling::digest(Tooling::needed_by(task).as_ref()),
            kind: Constraints::kind(task.step),
            choice: task.step.choice,
        }
    }

    pub fn is_expedited(&self) -> bool {
        self.rank < EXPEDITED / 2
    }

    pub fn priority(&self) -> f64 {
        f32::from_bits(self.priority).into()
    }

    /// The entry of the same task for another of its machines.
    pub(super) fn on(self, task: TaskView<'_>, way: &Alternative) -> Queued {
        Queued { work: task.remaining(way.duration.midpoint()), share: task.remaining(way.share), ..self }
    }

    /// False only if the two cannot share a run.
    pub(super) fn is_like(&self, other: &Queued) -> bool {
        (self.family, self.kind) == (other.family, other.kind)
    }

    /// A test for entries that are likely to be this task's operation, which has a setup.
    pub fn has_tooling_of(task: TaskView<'_>) -> impl Fn(&Queued) -> bool + use<> {
        let tooling = Tooling::digest(Tooling::needed_by(task).as_ref());
        move |queued| queued.tooling == tooling
    }

    /// A test for entries that are likely to need no setup on this machine.
    pub fn suits(machine: &Machine, facts: &StationFacts) -> impl Fn(&Queued) -> bool + use<> {
        let family = machine.has_setups().then(|| digest(facts.family.as_ref()));
        let tooling = Tooling::digest(facts.tooling.as_ref());
        move |queued| family.is_none_or(|it| [it, 0].contains(&queued.family)) && [tooling, 0].contains(&queued.tooling)
    }
}
