//! Expedited orders, which come before every policy: a machine that can start one starts nothing else.

use std::collections::BTreeSet;

use super::Ground;
use super::rules::Policy;
use crate::model::MachineIx;
use crate::process::{Start, State};

/// Among themselves the oldest order goes first, each task to the idle machine that would be done first.
pub(super) fn choose(state: &State, idle: &[MachineIx], policy: Policy) -> Vec<(Start, Ground)> {
    if state.overrides().expedited.is_empty() {
        return Vec::new();
    }
    let mut ranked = Vec::new();
    for &machine in idle {
        let queue = state.stations()[machine].queue.iter().take_while(|(queued, _)| queued.is_expedited());
        let possible = queue.filter(|&&(_, task)| state.barred_until(machine, task).is_none()).take(idle.len());
        ranked.extend(possible.filter_map(|&(_, at)| {
            let task = state.task(at)?;
            Some((at.order, state.effort(task, task.step.on(machine)?).length(), at, machine))
        }));
    }
    ranked.sort_unstable();
    let (mut machines, mut tasks, mut starts) = (BTreeSet::new(), BTreeSet::new(), Vec::new());
    for (.., task, machine) in ranked {
        if !machines.contains(&machine) && tasks.insert(task) {
            machines.insert(machine);
            starts.push((Start { machine, task }, Ground::Expedited(policy)));
        }
    }
    starts
}
