//! Work that shares tools and people, and has no choice of machines: resource-constrained project scheduling.

mod descent;
mod lists;
mod population;
mod project;
mod schedule;
mod search;
#[cfg(test)]
mod tests;
mod timeline;
mod tree;

use std::sync::Arc;

use project::{Activity, Project, Resource, Worth};
use search::Search;

use super::stepwise::Stepwise;
use crate::dispatch::Sequences;
use crate::model::Objective;
use crate::process::compact::{Problem, Score, Task, TaskIx};
use crate::process::{OrderNo, State};

struct ProjectSearch {
    problem: Arc<Problem>,
    search: Search,
}

pub(super) fn search(_: &State, problem: &Arc<Problem>, seed: u64) -> Option<Box<dyn Stepwise>> {
    let search = Search::new(project_of(problem)?, seed);
    Some(Box::new(ProjectSearch { problem: problem.clone(), search }))
}

/// A machine with several tasks is one more resource, of capacity 1.
fn project_of(problem: &Arc<Problem>) -> Option<Project> {
    let mut resources = Vec::new();
    for pool in &problem.resources {
        let in_use: Vec<(i64, i64)> = pool.in_use.iter().map(|&(until, amount)| (until, amount.0)).collect();
        // A new plant file can leave less than running work has.
        (in_use.iter().map(|&(_, amount)| amount).sum::<i64>() <= pool.capacity.0).then_some(())?;
        resources.push(Resource { capacity: pool.capacity.0, in_use });
    }
    let mut tasks_on = vec![Vec::new(); problem.machines.len()];
    let mut activities = Vec::new();
    for (number, task) in problem.tasks.iter().enumerate() {
        activities.push(activity_of(problem, task)?);
        tasks_on[task.ways[0].machine].push(number);
    }
    for tasks in tasks_on.iter().filter(|tasks| tasks.len() > 1) {
        for &task in tasks {
            (problem.tasks[task].ways[0].return_time == 0).then_some(())?;
            activities[task].needs.push((resources.len(), 1));
        }
        resources.push(Resource { capacity: 1, in_use: Vec::new() });
    }
    // Work of no length still needs its resources for an instant, which a timeline cannot show.
    let is_instant = |activity: &Activity| activity.duration == 0 && !activity.needs.is_empty();
    let shares = problem.tasks.iter().any(|task| !task.needs.is_empty());
    if !shares || activities.iter().any(is_instant) {
        return None;
    }

    let mut finishes: Vec<_> = problem.goal.deliveries.iter().map(|it| it.last_tasks.clone()).collect();
    if matches!(problem.goal.objective, Objective::Makespan | Objective::Cost) && !problem.goal.has_deadlines {
        finishes = vec![finishes.concat()];
    }
    let before_more_work = problem.tasks.iter().enumerate().filter_map(|(number, task)| {
        let (way, beyond) = (&task.ways[0], problem.machines[task.ways[0].machine].beyond);
        (beyond > 0).then_some((number, way.return_time + beyond))
    });
    let before_more_work: Vec<(TaskIx, i64)> = before_more_work.collect();
    finishes.iter().flatten().chain(&before_more_work).for_each(|&(task, _)| activities[task].counts = true);
    Some(Project::new(activities, resources, finishes, worth(problem.clone(), before_more_work)))
}

fn activity_of(problem: &Problem, task: &Task) -> Option<Activity> {
    let [way] = task.ways[..] else { return None };
    let machine = &problem.machines[way.machine];
    (!machine.setups.matter()).then(|| Activity {
        duration: way.work,
        release: task.release.max(way.not_before).max(machine.free_at).max(0),
        predecessors: task.predecessors.clone(),
        needs: task.needs.iter().map(|&(resource, amount)| (resource, amount.0)).collect(),
        counts: false,
    })
}

/// `before_more_work` has the tasks whose machines have work beyond the horizon, with how much that is.
fn worth(problem: Arc<Problem>, before_more_work: Vec<(TaskIx, i64)>) -> Worth {
    let loaded = problem.machines.iter().filter(|machine| machine.beyond > 0);
    let floor = loaded.map(|machine| machine.free_at + machine.beyond).max().unwrap_or(0);
    let costs = problem.tasks.iter().map(|it| problem.machines[it.ways[0].machine].cost(0.0, it.ways[0].work as f64));
    let cost = if problem.goal.objective == Objective::Cost { costs.sum() } else { 0.0 };
    Box::new(move |ends, least_end| {
        let with_more_work = before_more_work.iter().map(|&(task, more)| ends[task] + more);
        problem.goal.score(ends, with_more_work.fold(least_end.max(floor), i64::max), cost).0
    })
}

impl Stepwise for ProjectSearch {
    fn step(&mut self) {
        self.search.step();
    }

    fn best(&self) -> Score {
        self.search.best.score
    }

    fn is_optimal(&self) -> bool {
        self.search.is_optimal()
    }

    fn sequences(&self, first_unknown_order: OrderNo) -> Sequences {
        let mut tasks = vec![Vec::new(); self.problem.machines.len()];
        let mut claims = vec![Vec::new(); self.problem.resources.len()];
        for task in self.search.best.list.iter().map(|&task| &self.problem.tasks[task]) {
            tasks[task.ways[0].machine].push(task.at);
            task.needs.iter().for_each(|&(resource, _)| claims[resource].push(task.at));
        }
        Sequences { tasks, claims, first_unknown_order, ..Sequences::default() }
    }
}
