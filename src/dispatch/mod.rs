//! One joint decision for all idle machines: by the ALMM local criterion, or by a plain rule for comparison.

mod batching;
mod budget;
mod criterion;
mod expedite;
mod explain;
pub(crate) mod fleet;
mod following;
mod matching;
mod network;
mod offers;
mod placement;
mod plan;
mod rates;
mod reason;
mod reservation;
mod reserve;
mod rounds;
mod rules;
mod shortlist;
mod sites;
mod splitting;
mod suggestions;
mod twins;

pub(crate) use budget::Budget;
use criterion::Criterion;
pub(crate) use explain::why_waiting;
pub(crate) use matching::cheapest_matching;
pub(crate) use network::least_edge_reserve;
pub(crate) use plan::{Advice, Plan, PlanVerdict, Selected, Sequences, Splice};
pub(crate) use reason::Reason;
pub(crate) use reason::{Certificate, Ground};
pub(crate) use rounds::{Rounds, run_ahead, run_to_end};
pub use rules::Policy;
pub(crate) use sites::best_site;
pub(crate) use suggestions::Suggestions;

use crate::model::{MachineIx, Weights};
use crate::process::{Start, State, TaskRef, Wait};

/// What has been decided in one epoch.
#[derive(Clone, Debug, Default)]
pub(crate) struct Decision {
    pub starts: Vec<(Start, Ground)>,
    pub waits: Vec<(MachineIx, Wait)>,
}

/// The lower, the better.
pub(crate) struct Values {
    pub starts: Vec<f64>,
    pub wait: f64,
}

/// A search reads no reasons, and is spared the work that only they need.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reasons {
    Wanted,
    Skipped,
}

/// What decisions go by.
#[derive(Clone, Copy)]
pub(crate) struct Strategy<'a> {
    pub policy: Policy,
    pub weights: &'a Weights,
    pub plan: &'a Plan,
}

impl<'a> Strategy<'a> {
    fn followed_plan(self) -> Option<&'a Plan> {
        Some(self.plan).filter(|plan| self.policy == Policy::Almm && self.weights.plan > 0.0 && !plan.is_empty())
    }
}

/// The best joint decision for these machines in the state as it stands. They are asked in turn, and those that the
/// budget does not reach have no part in it.
pub(crate) fn propose(
    state: &State,
    machines: &[MachineIx],
    Strategy { policy, weights, plan }: Strategy<'_>,
    reasons: Reasons,
    budget: &mut Budget,
) -> Decision {
    let mut idle = Vec::from_iter(machines.iter().copied().filter(|&it| state.machine_obstacle(it).is_none()));
    let starts = expedite::choose(state, &idle, policy, budget);
    if !starts.is_empty() {
        return Decision { starts, waits: Vec::new() };
    }
    if policy != Policy::Almm {
        return rules::choose(state, &idle, policy, budget);
    }
    let crews = Vec::from_iter(idle.extract_if(.., |&mut it| state.plant().machines[it].network.is_some()));
    let mut decision = network::choose(state, &crews, weights, plan, reasons);
    let mut rest = offers::choose(&Criterion::new(state, weights).following(plan), &idle, budget);
    decision.starts.append(&mut rest.starts);
    decision.waits.append(&mut rest.waits);
    decision
}

/// The part of the best joint decision that is to be applied before the rest is decided again.
pub(crate) fn round(
    state: &State,
    machines: &[MachineIx],
    strategy: Strategy<'_>,
    reasons: Reasons,
    budget: &mut Budget,
) -> Decision {
    let mut decision = propose(state, machines, strategy, reasons, budget);
    // Starting these brings deadlines into view at other machines, which should know before they choose.
    let reveals_deadline = |start: Start| {
        state.task(start.task).is_some_and(|task| task.latest_finish().is_some() && !task.step.successors.is_empty())
    };
    let is_weighed = matches!(decision.starts.first(), Some((_, Ground::Criterion { .. } | Ground::Network { .. })));
    if is_weighed && decision.starts.iter().any(|&(start, _)| reveals_deadline(start)) {
        decision.starts.retain(|&(start, _)| reveals_deadline(start));
    }
    decision
}

/// What the criterion makes of one idle machine's starting each of these ready tasks, and of its waiting.
pub(crate) fn values(state: &State, machine: MachineIx, tasks: &[TaskRef], weights: &Weights) -> Values {
    network::values(state, machine, tasks, weights)
        .unwrap_or_else(|| Criterion::new(state, weights).values(machine, tasks))
}
