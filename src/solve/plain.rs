//! What the methods for textbook shops have in common.

use crate::dispatch::Sequences;
use crate::model::{MachineIx, Objective};
use crate::process::OrderNo;
use crate::process::compact::{Problem, TaskIx};

/// Whether only the makespan counts, all open work is in the problem, and a task takes nothing but its machine for the
/// time of its work.
pub(super) fn is_plain(problem: &Problem) -> bool {
    let (mut tasks, mut machines) = (problem.tasks.iter(), problem.machines.iter());
    problem.goal.objective == Objective::Makespan
        && !problem.goal.has_deadlines
        && machines.all(|it| it.beyond <= 0 && it.leavers.is_empty() && !it.setups.matter())
        && tasks.all(|it| it.beyond == 0 && it.needs.is_empty() && it.ways.iter().all(|way| way.return_time == 0))
}

/// Each machine's runs are in their order.
pub(super) fn sequences(
    problem: &Problem,
    runs: impl IntoIterator<Item = (MachineIx, TaskIx)>,
    first_unknown_order: OrderNo,
) -> Sequences {
    let (mut tasks, claims) = (vec![Vec::new(); problem.machines.len()], vec![Vec::new(); problem.resources.len()]);
    runs.into_iter().for_each(|(machine, task)| tasks[machine].push(problem.tasks[task].at));
    Sequences { tasks, claims, first_unknown_order, ..Sequences::default() }
}
