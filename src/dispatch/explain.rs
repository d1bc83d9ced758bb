//! Why an order is not being worked on.

use super::Plan;
use super::criterion::{COMPARED_MACHINES, Criterion};
use crate::model::{Alternative, Name, Weights};
use crate::process::{Order, OrderNo, Stage, Start, State, Subject, TaskView};

/// None while some task of the order runs.
pub(crate) fn why_waiting(
    state: &State,
    weights: &Weights,
    plan: &Plan,
    number: OrderNo,
    order: &Order,
) -> Option<String> {
    if order.tasks.iter().any(|task| matches!(task.stage, Stage::Running(_))) {
        return None;
    }
    if order.terms.release_at > state.now() {
        return Some(format!("it is not released until {}", order.terms.release_at));
    }
    if !order.terms.after.is_empty() {
        let fate = |id: &Name| match state.order_named(id).filter(|(_, it)| !it.terms.cancelled) {
            Some(_) => id.to_string(),
            None => format!("{id} (cancelled or not released)"),
        };
        let first = Vec::from_iter(order.terms.after.iter().take(COMPARED_MACHINES).map(fate)).join(", ");
        return Some(format!("it waits for {first} to finish"));
    }
    if order.routing.edge.is_some() {
        return super::network::why_waiting(state, plan, order.views(number).next()?);
    }
    let Some(task) = order.views(number).find(|view| matches!(view.task.stage, Stage::Ready(_))) else {
        return order.views(number).find_map(|task| why_not_ready(state, task));
    };
    let criterion = Criterion::new(state, weights).following(plan);
    let mut causes: Vec<String> = (task.step.alternatives.iter().take(COMPARED_MACHINES))
        .map(|way| format!("{} {}", state.plant().machines[way.machine].id, cause(&criterion, task, way)))
        .collect();
    if task.step.alternatives.len() > COMPARED_MACHINES {
        causes.push(format!("and {} slower machines", task.step.alternatives.len() - COMPARED_MACHINES));
    }
    Some(format!("{} is ready, but {}", task.step.id, causes.join("; ")))
}

fn why_not_ready(state: &State, task: TaskView<'_>) -> Option<String> {
    let id = &task.step.id;
    match task.task.stage {
        Stage::Away(until) if until <= state.now() => {
            Some(format!("{id} is outside, and has been overdue since {until}"))
        }
        Stage::Away(until) if task.step.is_outside => Some(format!("{id} is outside, and is expected back at {until}")),
        Stage::Away(until) => Some(format!("{id} is a wait, which ends at {until}")),
        Stage::Coming(_) if task.release_at() > state.now() && task.pieces_at_hand() == task.task.pieces => {
            Some(format!("{id} waits for its material until {}", task.release_at()))
        }
        _ => None,
    }
}

fn cause(criterion: &Criterion<'_>, task: TaskView<'_>, way: &Alternative) -> String {
    let (state, start) = (criterion.state, Start { machine: way.machine, task: task.at });
    let (facts, name) = (&state.stations()[way.machine].facts, |machine: usize| &state.plant().machines[machine].id);
    if let Some(obstacle) = state.obstacle(start) {
        return obstacle.words(state, start);
    }
    match facts.suggestion.and_then(|it| state.task(it.task)) {
        Some(suggested) if suggested.at == task.at => return "has yet to be started by its operator".into(),
        Some(suggested) => return format!("is to start {} first", suggested.label()),
        None => {}
    }
    if facts.awaited.is_nothing() {
        return "could start it, but the dispatcher in charge has not assigned it".into();
    }
    if facts.awaited.includes(Subject::Turn) {
        return "is asked in the next epoch, as the last had too much to decide".into();
    }
    if let Some(other) = criterion.kept_for(task.at, way.machine) {
        return format!("leaves it to {}, as planned", name(other));
    }
    if let Some(first) = criterion.claimant_before(task.at).and_then(|first| state.task(first)) {
        return format!("leaves what it needs to {}, as planned", first.label());
    }
    let awaited = facts.awaited.kept_for.and_then(|task| state.task(task));
    if let Some(planned) = criterion.next_planned(way.machine).filter(|it| awaited.is_some_and(|own| own.at == it.at)) {
        return format!("is kept free for {}, as planned", planned.label());
    }
    match (criterion.better_machine(task, way, state.now()), awaited, facts.waits_until) {
        (Some(better), ..) => format!("leaves it to {}, which suits it better", name(better.machine)),
        (_, Some(awaited), _) if way.batch.is_some() && task.can_share_run(awaited) => {
            format!("waits to fill its batch with {}", awaited.label())
        }
        (_, Some(awaited), _) => format!("is kept free for {}", awaited.label()),
        (.., Some(until))
            if [Subject::Anything, state.around(way.machine)].into_iter().any(|it| facts.awaited.includes(it)) =>
        {
            format!("has left it to a machine that suited it better, and looks again at {until}")
        }
        _ => "has no buffer, and has not found it safe to take with the parts that are in".into(),
    }
}
