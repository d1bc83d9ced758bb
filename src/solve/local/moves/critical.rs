//! Critical paths and their blocks.

use rand::RngExt;

use crate::process::compact::Delivery;
use crate::process::compact::TaskIx;
use crate::solve::local::Random;
use crate::solve::local::schedule::Schedule;

/// One of the items, each as likely as its weight.
fn weighted<T>(items: impl Iterator<Item = (T, f64)> + Clone, random: &mut Random) -> Option<T> {
    let mut left = items.clone().map(|(_, weight)| weight).sum::<f64>() * random.random::<f64>();
    let mut candidates = items.filter(|&(_, weight)| weight > 0.0);
    candidates.find_map(|(item, weight)| {
        left -= weight;
        (left <= 0.0).then_some(item)
    })
}

/// A task on which the makespan hangs. None if running work alone sets it.
pub(super) fn last_of_all(schedule: &Schedule, random: &mut Random) -> Option<TaskIx> {
    let last_tasks = schedule.problem.goal.deliveries.iter().flat_map(|delivery| &delivery.last_tasks);
    let ends = last_tasks.map(|&(task, beyond)| (task, schedule.end(task) + beyond)).chain(schedule.machine_ends());
    let latest = ends.filter(|&(_, end)| end == schedule.makespan).zip(1..);
    latest.fold(
        None,
        |chosen, ((task, _), seen)| if seen == 1 || random.random_ratio(1, seen) { Some(task) } else { chosen },
    )
}

/// The last task of an order that misses its deadline, or else of one that adds to the objective.
pub(super) fn last_of_late_order(schedule: &Schedule, for_deadline: bool, random: &mut Random) -> Option<TaskIx> {
    let goal = &schedule.problem.goal;
    let urgency = |delivery: &Delivery| match delivery.end(&schedule.heads.length) {
        end if for_deadline => f64::from(end > delivery.deadline),
        end => delivery.weight * (f64::from(end > delivery.counts_from) + goal.caution),
    };
    let delivery = weighted(goal.deliveries.iter().map(|delivery| (delivery, urgency(delivery))), random)?;
    delivery.last_tasks.iter().max_by_key(|&&(task, beyond)| schedule.end(task) + beyond).map(|&(task, _)| task)
}

/// Fills `path` with tasks that follow each other without slack up to `last`. Ties are broken at random.
pub(super) fn trace(schedule: &Schedule, last: Option<TaskIx>, random: &mut Random, path: &mut Vec<TaskIx>) {
    let (heads, tasks) = (&schedule.heads, &schedule.problem.tasks);
    path.clear();
    path.extend(std::iter::successors(last, |&task| {
        let start = schedule.start(task);
        let on_machine = Some(heads.links[task].machine_neighbour())
            .filter(|&it| it < tasks.len() && heads.by_machine(task) == start);
        if on_machine.is_some() && (heads.by_routing(task) < start || random.random()) {
            return on_machine;
        }
        tasks[task].predecessors.iter().copied().find(|&before| schedule.end(before) == start).or(on_machine)
    }));
    path.reverse();
}

/// The stretches of a path that stay on one machine.
pub(super) fn blocks<'a>(schedule: &'a Schedule, path: &'a [TaskIx]) -> impl Iterator<Item = &'a [TaskIx]> {
    path.chunk_by(|&before, &task| schedule.heads.links[task].machine_neighbour() == before)
}
