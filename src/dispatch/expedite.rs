//! Work that comes before every policy: that of expedited orders, and that for which a machine has gathered resources.

use std::collections::BTreeSet;

use super::budget::work;
use super::rules::Policy;
use super::{Budget, Ground};
use crate::model::MachineIx;
use crate::process::{Queued, Start, State};

/// Of the expedited, the oldest order goes first, each task to the idle machine that would be done first.
pub(super) fn choose(state: &State, idle: &[MachineIx], policy: Policy, budget: &mut Budget) -> Vec<(Start, Ground)> {
    let (mut ranked, mut with_work) = (Vec::new(), 0);
    for &machine in idle {
        let reserved = state.stations()[machine].facts.awaited.reserved;
        if reserved.is_none() && state.overrides().expedited.is_empty() {
            continue;
        }
        let (mut gate, before) = (state.gate(machine), ranked.len());
        let reserved = reserved.filter(|&task| state.obstacle(Start { machine, task }).is_none());
        let expedited = std::iter::from_fn(|| gate.next_among(Queued::is_expedited, |_| true)).map(|&(_, task)| task);
        ranked.extend(expedited.take(idle.len()).chain(reserved).filter_map(|at| {
            let task = state.task(at)?;
            let length = state.effort(task, task.step.on(machine)?).length();
            Some((!task.order.terms.expedited, at.order, length, at, machine))
        }));
        budget.spend(gate.work + work::RATING / 2 * (ranked.len() - before) as u64);
        with_work += usize::from(ranked.len() > before);
        if with_work > 0 && !budget.reaches_beyond(with_work) {
            break;
        }
    }
    ranked.sort_unstable();
    let (mut machines, mut tasks, mut starts) = (BTreeSet::new(), BTreeSet::new(), Vec::new());
    for (is_reserved, .., task, machine) in ranked {
        if !machines.contains(&machine) && tasks.insert(task) {
            machines.insert(machine);
            let ground = if is_reserved { Ground::Reserved(policy) } else { Ground::Expedited(policy) };
            starts.push((Start { machine, task }, ground));
        }
    }
    starts
}
