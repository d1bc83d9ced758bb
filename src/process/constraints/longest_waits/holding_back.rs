//! Until when a predecessor has to wait, so that what follows it can start in time.

use super::claims_on;
use super::schedule::{self, Claim, Schedule};
use crate::model::{MachineIx, Span, Time};
use crate::process::constraints::Inquiry;
use crate::process::{Effort, State, TaskView};

/// How many steps with limits, and waits between them, are followed from a predecessor.
const DEEPEST: usize = 6;
/// How often a predecessor's start is put off in thought, to see whether the hours ever allow its limit.
const MOST_TRIES: usize = 32;

/// Whether its end sets off a limit, or a wait that does.
pub(super) fn has_limit_ahead(task: TaskView<'_>) -> bool {
    let (steps, mut step) = (&task.order.routing.steps, task.step);
    for _ in 0..DEEPEST {
        if step.successors.iter().any(|&next| steps[next].within.is_some() && !steps[next].is_wait) {
            return true;
        }
        let Some(&wait) = step.successors.iter().find(|&&next| steps[next].is_wait && !steps[next].is_outside) else {
            break;
        };
        step = &steps[wait];
    }
    false
}

/// None if these lots may start now, in one run.
pub(super) fn held_until(
    state: &State,
    lots: &[TaskView<'_>],
    machine: MachineIx,
    effort: &Effort,
    Inquiry { work, also_on, .. }: &mut Inquiry,
) -> Option<Time> {
    let busy = Some((machine, state.now + effort.longest() + effort.return_time));
    let soonest_end = state.now + effort.setup + effort.work.low + effort.breaks[0];
    let mut ends = Vec::from_iter(lots.iter().map(|&lot| (lot, soonest_end)));
    for depth in 0..DEEPEST {
        let (mut new, mut waits) = (Vec::new(), Vec::new());
        for (before, end) in ends {
            // Where another predecessor has yet to start, that one sets off the limit.
            let is_last =
                |next: &TaskView<'_>| next.predecessors().all(|it| it.at == before.at || !it.task.stage.is_unstarted());
            for next in before.successors().filter(|next| next.task.stage.is_unstarted()).filter(is_last) {
                let end = next.predecessors().filter_map(|it| state.expected_end(it)).fold(end, Time::max);
                match next.step.within {
                    _ if next.step.is_wait => {
                        waits.extend((!next.step.is_outside).then(|| (next, end + next.fastest())))
                    }
                    Some(within) => new.push(Claim::new(next, end.max(next.release_at()), end + within)),
                    None => {}
                }
            }
        }
        also_on.extend(
            new.iter()
                .flat_map(|claim| claim.task.ways().take(schedule::COMPARED))
                .map(|way| state.around(way.machine)),
        );
        if new.is_empty() {
            ends = waits;
            continue;
        }
        let chances = new
            .iter()
            .filter(|_| depth == 0)
            .filter_map(|claim| start_by_hours(state, claim, lots[0], machine, effort));
        if let Some(later) = chances.max().filter(|&start| start > state.now) {
            return Some(later);
        }
        // What an idle plant would miss too, no later start can mend. A lot can be left out of a batch, though.
        let anyway = Schedule::new(state, busy).in_idle_plant().book(&mut new, work) * u32::from(lots.len() == 1);
        let machines = new.iter().flat_map(|claim| claim.task.step.alternatives.iter().take(schedule::COMPARED));
        let mut claims = claims_on(state, machines.map(|way| way.machine));
        claims.retain(|claim| lots.iter().all(|lot| lot.at != claim.task.at));
        let without = Schedule::new(state, busy).book(&mut claims, work);
        claims.extend(new.iter().map(|claim| Claim { is_new: true, ..*claim }));
        if Schedule::new(state, busy).book(&mut claims, work) > without + anyway {
            return Some(state.now + schedule::delay_worth_trying(&claims).max(Span(1)).min(Time::NEVER - state.now));
        }
        ends = claims.iter().filter(|claim| claim.is_new).map(|claim| (claim.task, claim.end)).chain(waits).collect();
        if ends.is_empty() {
            break;
        }
    }
    None
}

/// The first start of `first` for which the hours of idle machines would keep the limit, if there is any.
fn start_by_hours(
    state: &State,
    claim: &Claim<'_>,
    first: TaskView<'_>,
    machine: MachineIx,
    effort: &Effort,
) -> Option<Time> {
    let length = effort.setup + effort.work.low;
    let (lag, within) = (claim.ends_of_predecessors() - (state.now + length + effort.breaks[0]), claim.leeway());
    let mut start = state.now;
    for _ in 0..MOST_TRIES {
        let end = state.stations[machine].hours.as_ref().map_or(start + length, |hours| hours.finish(start, length));
        let opening = |way: &crate::model::Alternative| {
            let back = if way.machine == machine { end + effort.return_time } else { end };
            state.opening_for(claim.task, way.machine, back.max(end + lag).max(claim.task.release_at()))
        };
        let opening = claim.task.ways().take(schedule::COMPARED).filter_map(opening).min()?;
        if opening <= end + lag + within {
            return Some(start);
        }
        start = state.opening_for(first, machine, start + (opening - (end + lag + within)))?;
    }
    None
}
