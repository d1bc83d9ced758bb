//! The preliminary analysis: what rules out any admissible plan before a search begins.

use super::bound::{Group, Outlook};
use crate::model::{MachineIx, Span, Time};
use crate::process::{State, TaskView};

/// How many machines or orders a cause names.
const NAMED: usize = 4;
/// From how many different instants a group's work is added up.
const WINDOW_STARTS: usize = 32;

/// Why no plan with expected durations can finish every open order by its deadline. None does not promise one.
pub(crate) fn rule_out(state: &State, stop: &dyn Fn() -> bool) -> Option<String> {
    let mut state = state.clone();
    state.foresee();
    let outlook = Outlook::of(&state);
    let stuck = outlook.orders.iter().find_map(|order| order.stuck_at).map(|task| why_stuck(&outlook, task));
    stuck
        .or_else(|| too_long(&outlook))
        .or_else(|| outlook.groups().iter().take_while(|_| !stop()).find_map(|it| overload(&outlook, it)))
}

fn listed(mut names: Vec<&str>) -> String {
    let more = names.len().saturating_sub(NAMED);
    names.truncate(NAMED);
    let rest = if more > 0 { format!(" and {more} more") } else { String::new() };
    format!("`{}`{rest}", names.join("`, `"))
}

fn machines_named(state: &State, machines: impl Iterator<Item = MachineIx>) -> String {
    listed(machines.map(|machine| &*state.plant().machines[machine].id).collect())
}

fn why_stuck<'a>(outlook: &Outlook<'a>, task: TaskView<'a>) -> String {
    let (state, order, operation) = (outlook.state, &task.order.terms.id, &task.step.id);
    if outlook.ways(task).next().is_some() {
        return format!(
            "order `{order}` cannot be finished: every way to edge `{operation}` has an edge without an order"
        );
    }
    let machines = machines_named(state, task.step.alternatives.iter().map(|way| way.machine));
    format!(
        "order `{order}` cannot be finished: `{operation}` runs only on {machines}, not known to be or come back up"
    )
}

fn too_long(outlook: &Outlook<'_>) -> Option<String> {
    let now = outlook.state.now();
    outlook.orders.iter().filter(|prospect| prospect.counts()).find_map(|prospect| {
        let (order, end) = (&prospect.order.terms.id, prospect.earliest_end);
        let deadline = prospect.order.terms.deadline.filter(|&deadline| deadline < end)?;
        Some(if deadline < now {
            format!("the deadline of order `{order}` passed {} ago", now - deadline)
        } else {
            let (needed, left) = (end - now, deadline - now);
            format!("order `{order}` needs {needed} even if it never queues, and its deadline is in {left}")
        })
    })
}

/// Work that can neither begin before one instant nor end after another must fit between them.
fn overload(outlook: &Outlook<'_>, group: &Group) -> Option<String> {
    let with_deadline = group
        .tasks
        .iter()
        .map(|&position| &outlook.tasks[position])
        .filter_map(|task| Some((task.view.order.terms.deadline? - task.tail + (task.hold - task.work), task)));
    let mut tasks: Vec<_> = with_deadline.collect();
    tasks.sort_by_key(|&(latest_end, _)| latest_end);
    let mut starts: Vec<Time> = tasks.iter().map(|(_, task)| task.head).collect();
    starts.sort_unstable();
    starts.dedup();
    starts.iter().step_by(starts.len().div_ceil(WINDOW_STARTS).max(1)).find_map(|&from| {
        let inside = || tasks.iter().filter(|(_, task)| task.head >= from);
        let free = || group.machines.iter().filter_map(|&machine| outlook.free_at[machine]);
        let (mut work, mut room) = (Span::ZERO, Span::ZERO);
        let (until, room) = inside().find_map(|&(until, task)| {
            work += task.hold;
            // The room only grows, so it is added up again only once the work has outgrown it.
            if work > room {
                room = free().map(|free_at| (until - free_at.max(from)).max(Span::ZERO)).sum();
            }
            (work > room).then_some((until, room))
        })?;
        let due = inside().take_while(|&&(latest_end, _)| latest_end <= until);
        let work: Span = due.clone().map(|(_, task)| task.hold).sum();
        let mut orders: Vec<&str> = due.map(|(_, task)| &*task.view.order.terms.id).collect();
        orders.sort_unstable();
        orders.dedup();
        let machines = machines_named(outlook.state, group.machines.iter().copied());
        Some(format!("the deadlines of {} leave {machines} {room} for {work} of work", listed(orders)))
    })
}
