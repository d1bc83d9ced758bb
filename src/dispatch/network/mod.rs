//! The joint decision of a network's machines, by the criterion q1, q2 or q3 of Kucharska.

mod criterion;
mod explain;
mod survey;
mod targets;

pub(super) use explain::{summary, why_waiting};
use survey::{Joint, Survey};
pub(crate) use targets::least_edge_reserve;

use super::criterion::Terms;
use super::{Decision, Ground, Plan, Reasons, Values};
use crate::model::{MachineIx, Weights};
use crate::process::{Start, State, Subject, TaskRef, Wait};

/// How many joint decisions are kept while the machines choose in turn.
const KEPT: usize = 3;

impl Survey<'_> {
    /// Visits the joint decisions that differ from this one in one crew's part. A later crew gives way.
    fn vary(&self, joint: &Joint, crew: usize, mut visit: impl FnMut(&Joint)) {
        let (choices, mut varied) = (&self.crews[crew].choices, joint.clone());
        for choice in 0..choices.len() + usize::from(!self.crews[crew].has_own_edge) {
            let task = choices.get(choice).map(|choice| choice.task);
            let rival = task.and_then(|_| (0..joint.len()).find(|&it| it != crew && self.task_of(joint, it) == task));
            varied.copy_from_slice(joint);
            varied[crew] = task.map(|_| choice);
            match rival {
                Some(earlier) if earlier < crew => continue,
                Some(later) => varied[later] = None,
                None => {}
            }
            visit(&varied);
        }
    }

    fn best_joint(&self) -> Option<(Joint, Terms)> {
        let mut kept: Vec<(f64, Option<Terms>, Joint)> = vec![(0.0, None, self.planned.clone())];
        for crew in (0..self.crews.len()).filter(|&crew| !self.crews[crew].choices.is_empty()) {
            for (_, _, joint) in std::mem::take(&mut kept) {
                self.vary(&joint, crew, |varied| {
                    let terms = self.terms(varied);
                    // So far all may wait, which is no decision, but stays until a later crew has had its turn.
                    let total = terms.map_or(f64::NEG_INFINITY, |terms| terms.total());
                    let place = kept.iter().rposition(|it| it.0.total_cmp(&total).is_le()).map_or(0, |it| it + 1);
                    if place <= KEPT {
                        kept.truncate(KEPT);
                        kept.insert(place, (total, terms, varied.clone()));
                    }
                });
            }
        }
        kept.into_iter().find_map(|(_, terms, joint)| Some((joint, terms?)))
    }

    /// The crew's best other part, with the rest of the decision as it is.
    fn runner_up(&self, joint: &Joint, crew: usize) -> Option<(Option<TaskRef>, Terms)> {
        let mut scored = Vec::new();
        self.vary(joint, crew, |other| {
            if (0..joint.len()).all(|it| (other[it] == joint[it]) == (it != crew)) {
                scored.extend(self.terms(other).map(|terms| (self.task_of(other, crew), terms)));
            }
        });
        scored.into_iter().min_by(|a, b| a.1.total().total_cmp(&b.1.total()))
    }
}

/// `idle` are machines of the network.
pub(super) fn choose(state: &State, idle: &[MachineIx], weights: &Weights, plan: &Plan, reasons: Reasons) -> Decision {
    let mut decision = Decision::default();
    let Some(survey) = idle.first().and_then(|_| Survey::of(state, idle, &[], weights, plan)) else { return decision };
    let best = survey.best_joint();
    for (crew, machine) in survey.crews.iter().map(|crew| crew.machine).enumerate().filter(|it| idle.contains(&it.1)) {
        match best.as_ref().and_then(|(joint, terms)| Some((joint, *terms, survey.task_of(joint, crew)?))) {
            Some((joint, terms, task)) => {
                let runner_up = if reasons == Reasons::Wanted { survey.runner_up(joint, crew) } else { None };
                decision.starts.push((Start { machine, task }, Ground::Network { terms, runner_up }));
            }
            None => {
                let next_end = survey.next_end.filter(|_| !state.stations()[machine].queue.is_empty());
                // They decide together, so what concerns one concerns all.
                decision.waits.push((machine, Wait::on(Subject::Anything, next_end)));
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
