//! The on-line phase: the plans that are kept beside the selected one, until what starts contradicts them.

use serde::{Deserialize, Serialize};

use super::{SCENARIOS, Scenarios, select};
use crate::dispatch::Plan;
use crate::model::MachineIx;
use crate::process::compact::{Problem, Score};
use crate::process::{Start, State, TaskRef};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Rivals {
    /// Each with its number in the set that the planner sent, which counts from 1.
    plans: Vec<(usize, Plan)>,
    /// The number of the plan in force, less one.
    selected: usize,
    /// Of the scenarios.
    seed: u64,
}

fn next_task(plan: &Plan, state: &State, machine: MachineIx) -> Option<TaskRef> {
    plan.coming(state, machine).next().map(|task| task.at)
}

impl Rivals {
    pub fn new(plans: Vec<Plan>, seed: u64) -> Rivals {
        Rivals { plans: (2..).zip(plans).collect(), selected: 0, seed }
    }

    pub fn count(&self) -> usize {
        self.plans.len()
    }

    pub fn plans(&self) -> impl Iterator<Item = &Plan> {
        self.plans.iter().map(|(_, plan)| plan)
    }

    pub fn selected_number(&self) -> usize {
        self.selected.saturating_add(1)
    }

    /// Drops those that would not have made this start as `followed` has. Restarts repeat this, so it is part of the
    /// journal's format.
    pub fn narrow(&mut self, state: &State, followed: &Plan, task: TaskRef) {
        let machine = followed.machine_of(task);
        let counts =
            |other: &&TaskRef| **other == task || state.task(**other).is_some_and(|it| it.task.stage.is_unstarted());
        let is_first =
            |plan: &Plan| machine.is_some_and(|machine| plan.sequence(machine).iter().find(counts) == Some(&task));
        self.plans.retain(|(_, rival)| rival.machine_of(task) == machine && (is_first(rival) || !is_first(followed)));
        self.plans.iter_mut().for_each(|(_, rival)| rival.forget(task));
    }

    /// The number of a rival that is better from this state on. Scoring is left until it could change a decision,
    /// which is when the plans differ on what an idle machine does next.
    pub fn better(&self, state: &State, followed: &Plan) -> Option<usize> {
        let is_disputed = |&machine: &MachineIx| {
            let next = next_task(followed, state, machine);
            state.machine_obstacle(machine).is_none()
                && self.plans.iter().any(|(_, rival)| next_task(rival, state, machine) != next)
        };
        if self.plans.is_empty() || !state.woken().machines.iter().any(is_disputed) {
            return None;
        }
        let problem = Problem::new(state, followed.in_order(state).into_iter().map(|start| (start, state.now())));
        let mut scenarios = Scenarios::new(&problem, self.seed);
        let mut score = |plan: &Plan| {
            let (mut order, mut ways) = (Vec::new(), vec![0; problem.size()]);
            for Start { machine, task } in plan.in_order(state) {
                let position = problem.position(task)?;
                ways[position] = problem.tasks[position].ways.iter().position(|way| way.machine == machine)?;
                order.push(position);
            }
            (order.len() == problem.size()).then(|| scenarios.scores(&problem, &order, &ways))
        };
        let mut scores = vec![score(followed)?];
        scores.extend(self.plans.iter().map(|(_, rival)| score(rival).unwrap_or([Score::WORST; SCENARIOS])));
        Some(self.plans[select(state.plant().spec.planner.select, &scores).checked_sub(1)?].0)
    }

    /// Swaps the plan in force for the rival with this number.
    pub fn select(&mut self, number: usize, followed: &mut Plan) {
        if let Some((own_number, rival)) = self.plans.iter_mut().find(|(own_number, _)| *own_number == number) {
            std::mem::swap(rival, followed);
            (*own_number, self.selected) = (self.selected.saturating_add(1), number.saturating_sub(1));
        }
    }
}
