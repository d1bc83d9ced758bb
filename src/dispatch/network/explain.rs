//! Why an edge is worked or waits, in words.

use crate::dispatch::Plan;
use crate::dispatch::criterion::Terms;
use crate::model::{Alternative, EdgeIx};
use crate::process::{Obstacle, Stage, Start, State, TaskRef, TaskView};

/// How many neighbours or machines a cause names.
const NAMED: usize = 8;

pub(in crate::dispatch) fn summary(
    state: &State,
    terms: &Terms,
    runner_up: Option<(Option<TaskRef>, Terms)>,
) -> String {
    let Some((task, other)) = runner_up else { return "the only open edge for this machine".into() };
    let cost = |terms: &Terms| terms.cost_increase + terms.estimate_to_finish;
    let gains = [
        (cost(&other) - cost(terms), "it costs less to the end"),
        (other.time_reserve - terms.time_reserve, "it keeps further from missing a deadline"),
        (other.idle - terms.idle, "it keeps machines working"),
        (other.cheapest_machine - terms.cheapest_machine, "it spares the dearer machines"),
    ];
    let largest = gains.into_iter().filter(|&(gain, _)| gain > 1e-6).max_by(|a, b| a.0.total_cmp(&b.0));
    let rival = task.and_then(|task| state.task(task)).map(|task| format!("edge {}", task.step.id));
    let rival = rival.as_deref().unwrap_or("standing idle");
    if other.total() < terms.total() - 1e-6 {
        return format!("it is part of the best choice for all machines together, although {rival} scores better here");
    }
    let advantage = match largest {
        _ if other.plan > terms.plan => "it keeps to the plan",
        Some((_, words)) => words,
        None => "they tie, and it came first",
    };
    format!("beats {rival}: {advantage}")
}

/// For the order of an edge that is released and not running.
pub(in crate::dispatch) fn why_waiting(state: &State, plan: &Plan, task: TaskView<'_>) -> Option<String> {
    let ((network, site), edge) = (state.network()?, task.order.routing.edge?);
    if site.is_open(network, edge) {
        let cause =
            |way: &Alternative| format!("{} {}", state.plant().machines[way.machine].id, cause(state, plan, task, way));
        let causes: Vec<String> = task.step.alternatives.iter().take(NAMED).map(cause).collect();
        return Some(format!("edge {} is open, but {}", task.step.id, causes.join("; ")));
    }
    let ends = network.edges[edge].ends;
    let mut neighbours: Vec<EdgeIx> = ends.iter().flat_map(|&node| &network.edges_at[node]).copied().collect();
    neighbours.sort_unstable();
    neighbours.dedup();
    let progress = |other: EdgeIx| {
        let how = match state.task_on(other).map(|task| task.task.stage) {
            Some(Stage::Running(machine)) => format!("is being worked by {}", state.plant().machines[machine].id),
            Some(_) => "waits".into(),
            None if site.finished[other] => "is cut off too".into(),
            None => "has no order".into(),
        };
        format!("{} {how}", network.edges[other].id)
    };
    let others: Vec<String> = neighbours.into_iter().filter(|&other| other != edge).take(NAMED).map(progress).collect();
    let [from, to] = ends.map(|node| &network.nodes[node]);
    Some(format!(
        "edge {} is not open, as no finished edges lead to {from} or {to}: {}",
        task.step.id,
        others.join("; ")
    ))
}

fn cause(state: &State, plan: &Plan, task: TaskView<'_>, way: &Alternative) -> String {
    let edge = |task: TaskView<'_>| task.step.id.clone();
    match (state.obstacle(Start { machine: way.machine, task: task.at }), plan.machine_of(task.at)) {
        (Some(Obstacle::Busy { with }), _) => {
            format!("is busy with edge {}", state.task(with).map(edge).unwrap_or_default())
        }
        (Some(obstacle), _) => obstacle.words(state, Start { machine: way.machine, task: task.at }),
        (None, Some(other)) if other != way.machine => {
            format!("leaves it to {}, as planned", state.plant().machines[other].id)
        }
        (None, Some(_)) => "is to work another edge first, as planned".into(),
        (None, None) => "stands idle, which the criterion rates better".into(),
    }
}
