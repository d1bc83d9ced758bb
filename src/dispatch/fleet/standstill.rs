//! Telling a plant that waits for something from one that waits in vain.

use super::Dispatching;
use super::hauls::can_carry;
use crate::dispatch::{Budget, Plan, Reasons, Strategy, Suggestions, propose};
use crate::process::{State, Subject};

/// For a state in which all has been decided. Whether the plant stands still, and would go on doing so under the plan,
/// but not without it. Work that the plan has not seen can bring that about, where it holds a machine that the plan has
/// promised to other work.
pub(crate) fn is_stalled_by(state: &State, strategy: Strategy<'_>) -> bool {
    let is_moving = || {
        state.stations().iter().any(|it| it.facts.run.is_some())
            || state.vehicles().iter().any(|it| it.released_stops > 0)
    };
    let Some(plan) = strategy.followed_plan().filter(|_| state.is_constrained() && !is_moving()) else { return false };
    let machines = Vec::from_iter(0..state.stations().len());
    let opens_later = |&machine: &usize| {
        let first = plan.coming(state, machine).next().and_then(|task| state.opening_for(task, machine, state.now()));
        first.is_some_and(|instant| instant > state.now())
    };
    if state.is_paused()
        || state.has_work_left_over()
        || state.next_change().is_some()
        || machines.iter().any(opens_later)
        || !Suggestions::of(state, strategy).starts.is_empty()
    {
        return false;
    }
    let alone = Strategy { plan: &Plan::default(), ..strategy };
    state.plant().moves_pieces() && state.loads().keys().any(|load| load.is_piece())
        || !propose(state, &machines, alone, Reasons::Skipped, &mut Budget::of_epoch(0)).starts.is_empty()
        || state.possible_swap(|_| true).is_some()
}

/// What would be started if every machine and vehicle were asked afresh. After an epoch, that is nothing.
pub(crate) fn overlooked_work(state: &State, strategy: Strategy<'_>) -> Option<String> {
    let (plant, mut afresh, mut dispatching) = (state.plant(), state.clone(), Dispatching::default());
    afresh.ask_afresh();
    let is_free =
        |&vehicle: &usize| state.vehicles()[vehicle].route.is_empty() && state.vehicle_hindrance(vehicle).is_none();
    let unrouted = || state.unrouted_deliveries().iter().filter_map(|at| state.loads().get(at));
    let has_load = |vehicle: usize| {
        unrouted().any(|load| load.ready_at.max(load.deliver_after) <= state.now() && can_carry(state, vehicle, load))
    };
    if (0..state.vehicles().len()).filter(is_free).any(has_load) {
        afresh.changed(Subject::Deliveries);
    }
    dispatching.run(&mut afresh, strategy, &mut Budget::of_epoch(0));
    if let Some((start, _)) = dispatching.machines.starts.first() {
        return Some(format!("`{}` would start {}", plant.machines[start.machine].id, state.task(start.task)?.label()));
    }
    let mut vehicles = plant.vehicles.iter().zip(state.vehicles().iter().zip(afresh.vehicles()));
    let (vehicle, (_, sent)) = vehicles.find(|(_, (was, is))| is.released_stops > was.released_stops)?;
    let errand = sent.released().next()?;
    Some(format!("`{}` would {} at {}", vehicle.id, errand.action.name(), plant.layout.label(errand.place)))
}
