//! Why a task was started, as an assignment tells it.

use serde::Serialize;

use super::criterion::Terms;
use super::offers::Offer;
use super::{Policy, Selected};
use crate::model::NetworkCriterion;
use crate::process::{State, TaskRef};

/// The figures behind a start. They are put into words only when someone will read them.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Ground {
    Criterion {
        terms: Terms,
        runner_up: Option<Offer>,
    },
    /// The terms are those of the whole joint decision. A runner-up without a task is to stand idle.
    Network {
        terms: Terms,
        runner_up: Option<(Option<TaskRef>, Terms)>,
    },
    Rule {
        rule: Policy,
        rank: f64,
        runner_up: Option<(TaskRef, f64)>,
    },
    TwoMachine(Certificate),
    /// One of so many parts that change machines at once.
    Swap(usize),
    /// These two come in place of this policy.
    Expedited(Policy),
    Reserved(Policy),
    /// The floor began it, whatever this policy said.
    Floor(Policy),
}

/// What is proven of the order that a two-machine plant follows.
#[derive(Clone, Copy, Debug, Serialize, schemars::JsonSchema)]
pub(crate) struct Certificate {
    pub certified: bool,
    pub ground: Option<&'static str>,
    pub conflict_sets: usize,
}

#[derive(Debug, Serialize, schemars::JsonSchema)]
pub(crate) struct Reason<'a> {
    summary: String,
    #[schemars(schema_with = "policy_schema")]
    policy: Policy,
    #[serde(skip_serializing_if = "Option::is_none")]
    selection: Option<Selected>,
    #[serde(skip_serializing_if = "Option::is_none")]
    criterion: Option<NetworkCriterion>,
    score: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    terms: Option<Terms>,
    runner_up: Option<RunnerUp<'a>>,
    #[serde(flatten)]
    certificate: Option<Certificate>,
}

/// Not derived, as `Policy` is public and would tie the library to this version of `schemars`.
fn policy_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
    schemars::json_schema!({"type": "string", "enum": Policy::ALL, "description": "How idle machines choose their work."})
}

#[derive(Debug, Serialize, schemars::JsonSchema)]
struct RunnerUp<'a> {
    order: &'a str,
    operation: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    piece: Option<usize>,
    /// It was not ready, and the machine would have waited for it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    wait: bool,
    score: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    terms: Option<Terms>,
}

impl Reason<'_> {
    fn unscored(summary: String, policy: Policy) -> Self {
        let (selection, criterion, certificate, terms, runner_up) = Default::default();
        Reason { summary, policy, selection, criterion, certificate, score: 0.0, terms, runner_up }
    }

    pub fn under(self, selection: Option<Selected>) -> Self {
        Reason { selection, ..self }
    }
}

fn rounded(seconds: f64) -> f64 {
    // Adding zero turns -0 into 0.
    (seconds * 1000.0).round() / 1000.0 + 0.0
}

impl Ground {
    pub fn reason<'a>(&self, state: &'a State, chosen: TaskRef) -> Reason<'a> {
        let label = |task: TaskRef| state.task(task).map(|task| task.label()).unwrap_or_default();
        let runner_up = |task: TaskRef, wait: bool, score: f64, terms: Option<Terms>| {
            let task = state.task(task)?;
            let (order, operation) = (&*task.order.terms.id, &*task.step.id);
            Some(RunnerUp { order, operation, piece: task.piece(), wait, score: rounded(score), terms })
        };
        match *self {
            Ground::Criterion { terms, runner_up: other } => {
                let waits = other.is_some_and(|other| other.arrival > state.now());
                let summary = match other {
                    None => "the only work that suits this machine".into(),
                    Some(other) if other.terms.total() < terms.total() => {
                        format!(
                            "{} is the best work left for this machine: {} scores better here, but is better placed on another machine",
                            label(chosen),
                            label(other.task)
                        )
                    }
                    Some(other) => {
                        let waiting = if waits { "waiting for " } else { "" };
                        format!(
                            "{} beats {waiting}{}: {}",
                            label(chosen),
                            label(other.task),
                            advantage(&terms, &other.terms)
                        )
                    }
                };
                Reason {
                    summary,
                    policy: Policy::Almm,
                    selection: None,
                    criterion: None,
                    certificate: None,
                    score: rounded(terms.total()),
                    terms: Some(terms.map(rounded)),
                    runner_up: other.and_then(|other| {
                        runner_up(other.task, waits, other.terms.total(), Some(other.terms.map(rounded)))
                    }),
                }
            }
            Ground::Floor(policy) => Reason::unscored("the floor has begun it".into(), policy),
            Ground::Network { terms, runner_up: other } => Reason {
                summary: super::network::summary(state, &terms, other),
                policy: Policy::Almm,
                selection: None,
                criterion: state.network().map(|(network, _)| network.criterion),
                certificate: None,
                score: rounded(terms.total()),
                terms: Some(terms.map(rounded)),
                runner_up: other
                    .and_then(|(task, terms)| runner_up(task?, false, terms.total(), Some(terms.map(rounded)))),
            },
            Ground::Rule { rule, rank, runner_up: other } => Reason {
                summary: match other.filter(|&(_, its_rank)| its_rank < rank) {
                    Some((task, _)) => format!(
                        "first by the {rule} rule, as {} is put off for its setup or for a fuller batch",
                        label(task)
                    ),
                    None => format!("first by the {rule} rule"),
                },
                policy: rule,
                certificate: None,
                selection: None,
                criterion: None,
                score: rounded(rank),
                terms: None,
                runner_up: other.and_then(|(task, rank)| runner_up(task, false, rank, None)),
            },
            Ground::Swap(parts) => Reason::unscored(
                format!("one of {parts} parts that wait for each other's machines, and change places at once"),
                Policy::Almm,
            ),
            Ground::Expedited(policy) => Reason::unscored("an operator has expedited its order".into(), policy),
            Ground::Reserved(policy) => {
                Reason::unscored("its resources were reserved for it, and are all free now".into(), policy)
            }
            Ground::TwoMachine(certificate) => {
                let summary = match certificate.certified {
                    true => "next in the certified order, which is optimal for every duration within the intervals",
                    false => "next in an order of the dominant set, which is not proven for every duration",
                };
                Reason { certificate: Some(certificate), ..Reason::unscored(summary.into(), Policy::Almm) }
            }
        }
    }
}

/// Names the term on which the winner gained most.
fn advantage(winner: &Terms, loser: &Terms) -> &'static str {
    let gains = [
        (loser.cost_increase - winner.cost_increase, "it takes less machine time for its urgency"),
        (loser.estimate_to_finish - winner.estimate_to_finish, "it does more for the work that follows"),
        (loser.time_reserve - winner.time_reserve, "it leaves deadlines more time in reserve"),
        (loser.idle - winner.idle, "it keeps the machine working"),
        (loser.cheapest_machine - winner.cheapest_machine, "this machine is the cheaper one for it"),
        (loser.plan - winner.plan, "it keeps to the plan"),
    ];
    // That term grows with the others, so it would not always be the largest.
    let by_plan = gains.last().copied().filter(|&(gain, _)| gain > 0.0);
    let largest = gains.into_iter().filter(|&(gain, _)| gain > 0.0).max_by(|a, b| a.0.total_cmp(&b.0));
    by_plan.or(largest).map_or("they tie, and it came first", |(_, words)| words)
}
