//! One joint decision for all idle machines: by the ALMM local criterion, or by a plain rule for comparison.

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
mod reserve;
mod rules;
mod shortlist;
mod sites;

use std::collections::BTreeSet;

use criterion::Criterion;
pub(crate) use explain::why_waiting;
pub(crate) use matching::cheapest_matching;
pub(crate) use network::least_edge_reserve;
pub(crate) use plan::{Advice, Plan, Selected, Sequences, Splice};
pub(crate) use reason::Reason;
pub(crate) use reason::{Certificate, Ground};
pub use rules::Policy;
pub(crate) use sites::best_site;

use crate::model::{MachineIx, Time, Weights};
use crate::process::{Booking, Start, State, TaskRef};

/// What has been decided in one epoch.
#[derive(Clone, Debug, Default)]
pub(crate) struct Decision {
    pub starts: Vec<(Start, Ground)>,
    /// For each machine left idle, when to consider it again if nothing else happens.
    pub waits: Vec<(MachineIx, Option<Time>)>,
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

/// The best joint decision for these machines in the state as it stands.
pub(crate) fn propose(
    state: &State,
    machines: &BTreeSet<MachineIx>,
    policy: Policy,
    weights: &Weights,
    plan: &Plan,
    reasons: Reasons,
) -> Decision {
    let idle: Vec<MachineIx> =
        machines.iter().copied().filter(|&machine| state.machine_obstacle(machine).is_none()).collect();
    let starts = expedite::choose(state, &idle, policy);
    if !starts.is_empty() {
        return Decision { starts, waits: Vec::new() };
    }
    match policy {
        Policy::Almm if state.plant().has_network() => {
            let (crews, others): (Vec<_>, Vec<_>) =
                idle.into_iter().partition(|&it| state.plant().machines[it].network.is_some());
            let mut decision = network::choose(state, &crews, weights, plan, reasons);
            let mut rest = offers::choose(&Criterion::new(state, weights).following(plan), &others);
            decision.starts.append(&mut rest.starts);
            decision.waits.append(&mut rest.waits);
            decision
        }
        Policy::Almm => offers::choose(&Criterion::new(state, weights).following(plan), &idle),
        rule => rules::choose(state, &idle, rule),
    }
}

/// The part of the best joint decision that is to be applied before the rest is decided again.
pub(crate) fn round(
    state: &State,
    machines: &BTreeSet<MachineIx>,
    policy: Policy,
    weights: &Weights,
    plan: &Plan,
    reasons: Reasons,
) -> Decision {
    let mut decision = propose(state, machines, policy, weights, plan, reasons);
    // Starting these brings deadlines into view at other machines, which should know before they choose.
    let reveals_deadline = |start: Start| {
        state.task(start.task).is_some_and(|task| task.latest_finish().is_some() && !task.step.successors.is_empty())
    };
    let is_expedited = matches!(decision.starts.first(), Some((_, Ground::Expedited(_))));
    if policy == Policy::Almm && !is_expedited && decision.starts.iter().any(|&(start, _)| reveals_deadline(start)) {
        decision.starts.retain(|&(start, _)| reveals_deadline(start));
    }
    decision
}

/// What the criterion makes of one idle machine's starting each of these ready tasks, and of its waiting.
pub(crate) fn values(state: &State, machine: MachineIx, tasks: &[TaskRef], weights: &Weights) -> Values {
    network::values(state, machine, tasks, weights)
        .unwrap_or_else(|| Criterion::new(state, weights).values(machine, tasks))
}

/// Decides for every machine whose choices have changed, and applies the starts. The waits are left to the caller.
pub(crate) fn dispatch(state: &mut State, policy: Policy, weights: &Weights, plan: &Plan) -> Decision {
    let mut taken = Decision::default();
    let mut machines = state.take_touched();
    // A machine may have left a task to another that then took something else, so the rest look again.
    while !machines.is_empty() {
        machines.extend(state.swappers_with_hours());
        let Decision { mut starts, waits } = round(state, &machines, policy, weights, plan, Reasons::Wanted);
        starts.retain(|&(start, _)| state.start(start).is_ok());
        if starts.is_empty() && state.plant().has_blocking {
            starts = swap(state, Some(plan).filter(|_| policy == Policy::Almm && weights.plan > 0.0));
        }
        if starts.is_empty() {
            taken.waits = waits;
            break;
        }
        taken.starts.append(&mut starts);
        machines.append(&mut state.take_touched());
    }
    taken
}

/// Applies one, if one is possible. A part that the plan knows moves only where it is next.
fn swap(state: &mut State, plan: Option<&Plan>) -> Vec<(Start, Ground)> {
    let is_wanted = |Start { machine, task }: Start| {
        let plan = plan.filter(|plan| plan.machine_of(task).is_some());
        plan.is_none_or(|plan| plan.coming(state, machine).next().is_some_and(|next| next.at == task))
    };
    let starts = state.possible_swap(is_wanted).unwrap_or_default();
    starts
        .iter()
        .filter(|&&start| state.start_regardless(start).is_ok())
        .map(|&start| (start, Ground::Swap(starts.len())))
        .collect()
}

/// Dispatches until no order is left, with every run taking its expected time.
pub(crate) fn run_to_end(state: &mut State, policy: Policy, weights: &Weights) -> Vec<Booking> {
    run_ahead(state, policy, weights, &Plan::default(), usize::MAX)
}

/// The same with a plan, and only until so many tasks have started.
pub(crate) fn run_ahead(
    state: &mut State,
    policy: Policy,
    weights: &Weights,
    plan: &Plan,
    most: usize,
) -> Vec<Booking> {
    let (mut bookings, mut plan) = (Vec::new(), plan.clone());
    state.foresee();
    loop {
        let decision = dispatch(state, policy, weights, &plan);
        decision.starts.iter().for_each(|(start, _)| plan.forget(start.task));
        decision.waits.iter().for_each(|&(machine, until)| state.wait(machine, until));
        bookings.extend(decision.starts.iter().filter_map(|&(start, _)| state.booking(start)));
        if bookings.len() >= most || state.orders().is_empty() || !state.run_to_next_event() {
            return bookings;
        }
    }
}
