//! The joint decision of a network's machines, by the criterion q1, q2 or q3 of Kucharska.

mod criterion;
mod explain;
mod survey;

pub(super) use explain::{summary, why_waiting};
use survey::{Joint, Survey};

use super::criterion::Terms;
use super::{Decision, Ground, Plan, Values};
use crate::model::{MachineIx, Weights};
use crate::process::{Start, State, TaskRef};

/// How many joint decisions are kept while the machines choose in turn.
const KEPT: usize = 3;

impl Survey<'_> {
    /// The joint decisions that differ from this one in one crew's part. A later crew gives way.
    fn variations<'s>(&'s self, joint: &'s Joint, crew: usize) -> impl Iterator<Item = Joint> + 's {
        let is_free = move |choice: &usize| {
            let task = self.crews[crew].choices[*choice].task;
            (0..crew).all(|earlier| self.task_of(joint, earlier) != Some(task))
        };
        (0..self.crews[crew].choices.len()).filter(is_free).map(Some).chain([None]).map(move |choice| {
            let mut varied = joint.clone();
            varied[crew] = choice;
            let task = self.task_of(&varied, crew);
            for (later, choice) in varied.iter_mut().enumerate().skip(crew + 1) {
                choice.take_if(|_| self.task_of(joint, later) == task);
            }
            varied
        })
    }

    fn best_joint(&self) -> Option<(Joint, Terms)> {
        let mut kept = vec![(None, self.planned.clone())];
        for crew in (0..self.crews.len()).filter(|&crew| !self.crews[crew].choices.is_empty()) {
            let varied = kept.iter().flat_map(|(_, joint)| self.variations(joint, crew));
            let mut scored: Vec<_> = varied.map(|joint| (self.terms(&joint), joint)).collect();
            // So far all may wait, which is no decision, but stays until a later crew has had its turn.
            let total = |terms: &Option<Terms>| terms.map_or(f64::NEG_INFINITY, |terms| terms.total());
            scored.sort_by(|a, b| total(&a.0).total_cmp(&total(&b.0)));
            scored.truncate(KEPT + 1);
            kept = scored;
        }
        kept.into_iter().find_map(|(terms, joint)| Some((joint, terms?)))
    }

    /// The crew's best other part, with the rest of the decision as it is.
    fn runner_up(&self, joint: &Joint, crew: usize) -> Option<(Option<TaskRef>, Terms)> {
        let others_stay = |other: &Joint| (0..joint.len()).all(|it| (other[it] == joint[it]) == (it != crew));
        let others = self.variations(joint, crew).filter(others_stay);
        let scored = others.filter_map(|other| Some((self.task_of(&other, crew), self.terms(&other)?)));
        scored.min_by(|a, b| a.1.total().total_cmp(&b.1.total()))
    }
}

/// `idle` are machines of the network.
pub(super) fn choose(state: &State, idle: &[MachineIx], weights: &Weights, plan: &Plan) -> Decision {
    let mut decision = Decision::default();
    let Some(survey) = idle.first().and_then(|_| Survey::of(state, idle, &[], weights, plan)) else { return decision };
    let best = survey.best_joint();
    for (crew, machine) in survey.crews.iter().map(|crew| crew.machine).enumerate().filter(|it| idle.contains(&it.1)) {
        match best.as_ref().and_then(|(joint, terms)| Some((joint, *terms, survey.task_of(joint, crew)?))) {
            Some((joint, terms, task)) => {
                let ground = Ground::Network { terms, runner_up: survey.runner_up(joint, crew) };
                decision.starts.push((Start { machine, task }, ground));
            }
            None => {
                let station = &state.stations()[machine];
                let pauses = station.facts.refusals.iter().map(|refusal| refusal.until).filter(|&it| it > state.now());
                let next_end = survey.next_end.filter(|_| !station.queue.is_empty());
                decision.waits.push((machine, pauses.chain(next_end).min()));
            }
        }
    }
    decision
}

/// None for a machine that does not work on the network.
pub(super) fn values(state: &State, machine: MachineIx, tasks: &[TaskRef], weights: &Weights) -> Option<Values> {
    let no_plan = Plan::default();
    let survey = Survey::of(state, &[machine], tasks, weights, &no_plan)?;
    let crew = survey.crews.iter().position(|crew| crew.machine == machine)?;
    let value = |task: Option<TaskRef>| {
        let mut joint = survey.planned.clone();
        joint[crew] = survey.crews[crew].choices.iter().position(|choice| Some(choice.task) == task);
        survey.terms(&joint).map_or(f64::INFINITY, |terms| terms.total())
    };
    Some(Values { starts: tasks.iter().map(|&task| value(Some(task))).collect(), wait: value(None) })
}

#[cfg(test)]
mod tests;
