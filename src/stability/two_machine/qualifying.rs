//! Whether the open work is a two-machine job shop, and if not, why.

use crate::model::{Objective, Span, Step};
use crate::process::{Activity, Feature, Order, OrderNo, State, TaskView};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Exclusion {
    Policy,
    Machines,
    Objective,
    Network,
    Vehicles,
    Manual,
    Constraints,
    Setups,
    ReturnTimes,
    Deadlines,
    Operator,
    Unavailable,
    Refusal,
    Route(OrderNo),
    FutureRelease(OrderNo),
    Resumed(OrderNo),
}

impl Exclusion {
    pub fn name(self) -> &'static str {
        match self {
            Exclusion::Policy => "policy",
            Exclusion::Machines => "machines",
            Exclusion::Objective => "objective",
            Exclusion::Network => "network",
            Exclusion::Vehicles => "vehicles",
            Exclusion::Manual => "manual",
            Exclusion::Constraints => "constraints",
            Exclusion::Setups => "setups",
            Exclusion::ReturnTimes => "return-times",
            Exclusion::Deadlines => "deadlines",
            Exclusion::Operator => "operator",
            Exclusion::Unavailable => "unavailable",
            Exclusion::Refusal => "refusal",
            Exclusion::Route(_) => "route",
            Exclusion::FutureRelease(_) => "future-release",
            Exclusion::Resumed(_) => "resumed",
        }
    }

    pub fn words(self, state: &State) -> String {
        let id = |number| state.orders().get(&number).map_or("", |order| &*order.terms.id);
        match self {
            Exclusion::Policy => "another policy or method was asked for".into(),
            Exclusion::Machines => format!("it needs two machines, and the plant has {}", state.stations().len()),
            Exclusion::Objective => format!("the objective is {}", state.plant().spec.objective.name()),
            Exclusion::Network => "the plant has a network".into(),
            Exclusion::Vehicles => "the plant has vehicles".into(),
            Exclusion::Manual => "a machine is worked by hand".into(),
            Exclusion::Constraints => {
                "the work has constraints, such as shifts, shared resources, waits or batches".into()
            }
            Exclusion::Setups => "there are setups".into(),
            Exclusion::ReturnTimes => "there are return times".into(),
            Exclusion::Deadlines => "an open order has a deadline".into(),
            Exclusion::Operator => "dispatching is paused, or an order is held, expedited or pinned".into(),
            Exclusion::Unavailable => "a machine is down, silent or has not reported ready".into(),
            Exclusion::Refusal => "a machine has refused work".into(),
            Exclusion::Route(number) => {
                format!("order {} has a choice of machines, or visits one twice", id(number))
            }
            Exclusion::FutureRelease(number) => format!("order {} is not released yet", id(number)),
            Exclusion::Resumed(number) => {
                format!("order {} has interrupted work, whose rest is only an estimate", id(number))
            }
        }
    }
}

/// Remembers how far the orders have been found in order, as one that qualifies does so until a breakdown.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Screen {
    first_unchecked: OrderNo,
}

impl Screen {
    pub fn exclusion(&mut self, state: &State) -> Option<Exclusion> {
        of_plant(state).or_else(|| of_machines(state)).or_else(|| {
            state.orders().since(self.first_unchecked).find_map(|(&number, order)| {
                let exclusion = of_order(state, number, order);
                self.first_unchecked = number + u64::from(exclusion.is_none());
                exclusion
            })
        })
    }
}

fn first_that_holds<const N: usize>(cases: [(bool, Exclusion); N]) -> Option<Exclusion> {
    cases.into_iter().find_map(|(holds, exclusion)| holds.then_some(exclusion))
}

fn of_plant(state: &State) -> Option<Exclusion> {
    let plant = state.plant();
    if plant.machines.len() != 2 {
        return Some(Exclusion::Machines);
    }
    let features = state.features();
    first_that_holds([
        (plant.spec.objective != Objective::Makespan, Exclusion::Objective),
        (plant.has_network(), Exclusion::Network),
        (plant.has_vehicles(), Exclusion::Vehicles),
        (!plant.manual_machines.is_empty(), Exclusion::Manual),
        (features.limit_starts(), Exclusion::Constraints),
        (features.has(Feature::Setups) || features.has(Feature::OperationSetups), Exclusion::Setups),
        (plant.machines.iter().any(|machine| machine.return_time > Span::ZERO), Exclusion::ReturnTimes),
        (state.has_open_deadlines(), Exclusion::Deadlines),
        (state.is_overridden(), Exclusion::Operator),
    ])
}

fn of_machines(state: &State) -> Option<Exclusion> {
    state.stations().iter().find_map(|station| {
        let activity = station.activity(state.now());
        // A run keeps the terms that it began with when the plant file changes.
        let (setup, return_time) =
            station.facts.run.map(|run| (run.effort.setup, run.effort.return_time)).unwrap_or_default();
        first_that_holds([
            (matches!(activity, Activity::Unheard | Activity::Down) || station.is_silent(), Exclusion::Unavailable),
            (setup > Span::ZERO, Exclusion::Setups),
            (activity == Activity::Returning || return_time > Span::ZERO, Exclusion::ReturnTimes),
            (station.facts.refusals.iter().any(|refusal| refusal.until > state.now()), Exclusion::Refusal),
        ])
    })
}

fn of_order(state: &State, number: OrderNo, order: &Order) -> Option<Exclusion> {
    let only_machine = |step: &Step| if let [way] = &step.alternatives[..] { Some(way.machine) } else { None };
    let steps = &order.routing.steps[..];
    let is_simple = match steps {
        [only] => only_machine(only).is_some(),
        [one, other] => only_machine(one).zip(only_machine(other)).is_some_and(|(one, other)| one != other),
        _ => false,
    };
    if !is_simple {
        return Some(Exclusion::Route(number));
    }
    // The share done is taken from the midpoint, so the true rest may lie outside the scaled interval.
    let is_estimated = |task: TaskView<'_>| {
        let is_uncertain = task.step.alternatives.iter().any(|way| way.duration.low < way.duration.high);
        task.task.done > 0.0 && task.task.stage.is_open() && is_uncertain
    };
    first_that_holds([
        (steps.iter().any(|step| step.return_time.is_some_and(|time| time > Span::ZERO)), Exclusion::ReturnTimes),
        (order.terms.release_at > state.now(), Exclusion::FutureRelease(number)),
        (order.views(number).any(is_estimated), Exclusion::Resumed(number)),
    ])
}
