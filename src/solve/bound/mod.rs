//! Lower bounds on the outcome of every plan from a state, with expected durations.

mod lateness;
mod loads;
mod makespan;
mod outlook;

pub(super) use outlook::{Group, Outlook};

use crate::model::{Objective, Time};
use crate::process::{Order, Outcome, State};

/// How often the prices of the machines' time are adjusted: for a bound that is printed, and inside the search.
const PRICING_ROUNDS: (usize, usize) = (120, 2);

/// No plan that does all that usable machines can do ends with a lower objective. Once it is told to stop, it settles
/// for a weaker bound.
pub(crate) fn lower_bound(state: &State, stop: &dyn Fn() -> bool) -> f64 {
    let mut state = state.clone();
    state.foresee();
    let outlook = Outlook::of(&state);
    let groups = if stop() { Vec::new() } else { outlook.groups() };
    objective(&outlook, &groups, PRICING_ROUNDS.0, stop)
}

/// For a state that has been foreseen. Unless thorough, it looks at no groups of machines.
pub(super) fn on_outcome(state: &State, is_thorough: bool) -> Outcome {
    let outlook = Outlook::of(state);
    let groups = if is_thorough { outlook.groups() } else { Vec::new() };
    Outcome {
        past_deadlines: past_deadlines(&outlook, &groups),
        objective: objective(&outlook, &groups, PRICING_ROUNDS.1, &|| false),
    }
}

pub(super) fn past_deadlines(outlook: &Outlook<'_>, groups: &[Group]) -> f64 {
    let deadline = |order: &Order| Some((order.terms.deadline?, 1.0));
    let to_come =
        if outlook.state.has_open_deadlines() { lateness::least(outlook, groups.iter(), deadline) } else { 0.0 };
    outlook.state.totals().past_deadlines + to_come
}

fn objective(outlook: &Outlook<'_>, groups: &[Group], rounds: usize, stop: &dyn Fn() -> bool) -> f64 {
    let groups = || groups.iter().take_while(|_| !stop());
    let rounds = || (0..rounds).take_while(|_| !stop());
    let (state, so_far) = (outlook.state, outlook.state.outcome().objective);
    let weighted_after = |instant: fn(&Order) -> Option<Time>| {
        so_far + lateness::least(outlook, groups(), |order| Some((instant(order)?, order.terms.priority)))
    };
    match state.plant().spec.objective {
        Objective::Makespan => match makespan::earliest(outlook, groups()) {
            Some(end) => (loads::earliest_end(outlook, end, rounds()) - state.totals().since).seconds(),
            None => so_far,
        },
        Objective::Tardiness => weighted_after(|order| order.terms.due),
        Objective::FlowTime => weighted_after(|order| Some(order.terms.release_at)),
        Objective::IdleTime => so_far,
        Objective::Cost => {
            let end = makespan::earliest(outlook, groups()).unwrap_or(state.now());
            state.committed_cost() + loads::least_cost(outlook, loads::earliest_end(outlook, end, rounds()), rounds())
        }
    }
}
