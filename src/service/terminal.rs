//! One machine as its operator's page shows it.

use serde_json::{Value, json};

use crate::engine::{Assignment, Engine};
use crate::model::{MachineIx, shorten, zone_name};
use crate::process::{Availability, Stage, State, TaskView};

const SHOWN_NEXT: usize = 3;
/// Any other is found by its order's number.
const SHOWN_READY: usize = 50;

fn job(state: &State, machine: MachineIx, task: TaskView<'_>) -> Value {
    let terms = &task.order.terms;
    let effort = task.step.on(machine).map(|way| state.effort(task, way));
    json!({
        "order": terms.id,
        "operation": task.step.id,
        "piece": task.piece(),
        "item": terms.item(),
        "description": state.plant().description_of(terms.item()),
        "quantity": task.task.pieces,
        "good": task.task.good,
        "due": terms.limit(),
        "held": terms.held,
        "expedited": terms.expedited,
        "is_ready": matches!(task.task.stage, Stage::Ready(_)),
        // Null if the routing does not list this machine.
        "setup": effort.map(|it| it.setup.0),
        "work": effort.map(|it| it.work.midpoint().0),
    })
}

fn current(state: &State, machine: MachineIx, assignment: &Assignment) -> Option<Value> {
    let mut current = job(state, machine, state.task(assignment.task)?);
    let payload = json!(Assignment::payload(Some(assignment)));
    for key in ["assignment", "quantity", "lots", "with"] {
        current[key] = payload[key].clone();
    }
    if let Some(run) = state.stations()[machine].facts.run {
        (current["setup"], current["work"]) = (run.effort.setup.0.into(), run.effort.work.midpoint().0.into());
        (current["since"], current["until"]) = (run.since.0.into(), run.nominal_end().0.into());
    }
    current["cancelled"] = state.task(assignment.task)?.order.terms.cancelled.into();
    Some(current)
}

/// What could be started of the order with this number, or why nothing can.
fn found(state: &State, machine: MachineIx, scanned: &str) -> Result<Vec<Value>, String> {
    let alike = || {
        state.orders().iter().find(|(_, it)| it.terms.id.eq_ignore_ascii_case(scanned)).map(|(&it, order)| (it, order))
    };
    let (number, order) = (state.order_named(scanned).or_else(alike).filter(|(_, order)| !order.terms.cancelled))
        .ok_or_else(|| format!("no order `{}` is open", shorten(scanned)))?;
    let open = (0..order.routing.steps.len()).filter(|&step| order.stages_at(step).any(Stage::is_open));
    let attempts = Vec::from_iter(open.take(SHOWN_READY).map(|step| state.begun_by_floor(machine, number, step, None)));
    let tasks = attempts.iter().filter_map(|task| state.task(*task.as_ref().ok()?));
    // Other machines' work is offered only where the order has none for this one.
    let (own, others): (Vec<_>, Vec<_>) = tasks.partition(|task| task.step.on(machine).is_some());
    let jobs =
        Vec::from_iter(if own.is_empty() { others } else { own }.into_iter().map(|task| job(state, machine, task)));
    match attempts.into_iter().next() {
        Some(Err(rejection)) if jobs.is_empty() => Err(rejection.message),
        _ => Ok(jobs),
    }
}

/// `scanned` is an order's number, or empty.
pub(crate) fn view(engine: &Engine, id: &str, scanned: &str) -> Result<Value, String> {
    let (state, plant) = (engine.state(), engine.state().plant());
    let machine = plant.machine_named(id).ok_or_else(|| plant.unknown_machine(id))?;
    let (station, assignment) = (&state.stations()[machine], engine.standing_assignment(machine));
    let is_other = |task: &TaskView<'_>| {
        assignment.is_none_or(|it| it.task != task.at && it.lots.iter().all(|lot| lot.task != task.at))
    };
    let ready = || station.queue.iter().filter_map(|&(_, task)| state.task(task)).filter(is_other);
    let coming = station.coming.iter().filter_map(|&(_, task)| state.task(task));
    let mut planned = engine.course_of(machine).chain(engine.plan().coming(state, machine)).filter(is_other).peekable();
    let next = match planned.peek() {
        Some(_) => Vec::from_iter(planned.take(SHOWN_NEXT)),
        None => ready().chain(coming).take(SHOWN_NEXT).collect(),
    };
    let down = match &station.facts.availability {
        Availability::Down { since, reason, .. } => {
            json!({"since": since, "reason": reason, "is_marked": station.facts.mark.is_some()})
        }
        _ => Value::Null,
    };
    let found = (!scanned.is_empty()).then(|| found(state, machine, scanned));
    Ok(json!({
        "machine": id,
        "plant": plant.name(),
        "zone": zone_name(&plant.clock_zone()),
        "now": state.now(),
        "state": station.activity(state.now()).name(),
        "paused": state.is_paused(),
        "down": down,
        "job": assignment.and_then(|it| current(state, machine, it)),
        "started": engine.has_started(id),
        "next": next.into_iter().map(|task| job(state, machine, task)).collect::<Value>(),
        "ready": ready().take(SHOWN_READY).map(|task| job(state, machine, task)).collect::<Value>(),
        "ready_count": ready().count(),
        "found": found.as_ref().and_then(|it| it.as_ref().ok()),
        "not_found": found.as_ref().and_then(|it| it.as_ref().err()),
    }))
}
