//! Idle machines of one work centre that would all answer alike. Only as many are asked as there is work for.

use std::collections::BTreeMap;

use super::Decision;
use super::criterion::Criterion;
use crate::model::MachineIx;
use crate::process::State;

fn answer_alike(state: &State, machines: [MachineIx; 2]) -> bool {
    let [one, other] = machines.map(|machine| {
        let (station, twin) = (&state.stations()[machine], state.plant().machines[machine].first_twin?);
        let facts = &station.facts;
        let is_plain = facts.refusals.is_empty()
            && facts.windows.is_empty()
            && facts.holds.is_none()
            && facts.awaited.reserved.is_none();
        is_plain.then_some((twin, station.queue.len(), station.load, &facts.family, &facts.tooling))
    });
    one.is_some() && one == other
}

/// Those to ask, and each of the others with the last of its twins that is asked.
pub(super) fn set_aside(
    criterion: &Criterion<'_>,
    idle: &[MachineIx],
) -> (Vec<MachineIx>, Vec<(MachineIx, MachineIx)>) {
    let (state, mut asked, mut spare, mut twins) = (criterion.state, Vec::new(), Vec::new(), 0);
    if criterion.plan.is_some() || state.plant().work_centres.is_empty() {
        return (idle.to_vec(), spare);
    }
    for &machine in idle {
        let twin = asked.last().copied().filter(|&last| answer_alike(state, [last, machine]));
        twins = if twin.is_some() { twins + 1 } else { 0 };
        let station = &state.stations()[machine];
        match twin.filter(|_| twins > station.queue.len() + station.coming.len()) {
            Some(twin) => spare.push((machine, twin)),
            None => asked.push(machine),
        }
    }
    (asked, spare)
}

/// After any start they are asked in the next round, when most have nothing left to choose from.
pub(super) fn wait_alike(decision: &mut Decision, spare: Vec<(MachineIx, MachineIx)>) {
    if decision.starts.is_empty() && !spare.is_empty() {
        let waits = BTreeMap::from_iter(decision.waits.iter().cloned());
        decision
            .waits
            .extend(spare.into_iter().filter_map(|(machine, twin)| Some((machine, waits.get(&twin)?.clone()))));
    }
}
