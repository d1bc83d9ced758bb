//! The certificate as people read it.

use serde::Serialize;

use super::course::{Course, DominantSet, overdue};
use super::method::Proof;
use super::qualifying::Exclusion;
use super::steering::{Cause, Steering, Withdrawal, overrun};
use crate::process::State;

impl Proof {
    pub const ALL: [Proof; 5] =
        [Proof::AnyOrder, Proof::Dominance, Proof::ResolvedConflicts, Proof::MachineLoad, Proof::WorstCase];

    pub fn name(self) -> &'static str {
        match self {
            Proof::AnyOrder => "any-order",
            Proof::Dominance => "dominance",
            Proof::ResolvedConflicts => "resolved-conflicts",
            Proof::MachineLoad => "machine-load",
            Proof::WorstCase => "worst-case",
        }
    }

    pub fn words(self) -> &'static str {
        match self {
            Proof::AnyOrder => "other work hides each route, in any order",
            Proof::Dominance => "the order is Johnson's in every scenario",
            Proof::ResolvedConflicts => "every conflict set has a safe order",
            Proof::MachineLoad => "no path can be longer than one machine's load",
            Proof::WorstCase => "no order beats a longest path even in its worst scenario",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Status {
    Certified,
    NotProven,
    RuledOut,
    NoWork,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Report {
    pub status: Status,
    pub ground: Option<&'static str>,
    pub summary: String,
    pub dominant_set: Option<DominantSet>,
    /// The last time that a certificate was.
    #[serde(skip_serializing_if = "Option::is_none")]
    withdrawn: Option<Withdrawn>,
}

#[derive(Clone, Debug, Serialize)]
struct Withdrawn {
    at: String,
    cause: Cause,
    summary: String,
}

impl Report {
    fn new(status: Status, ground: Option<&'static str>, summary: String) -> Report {
        Report { status, ground, summary, dominant_set: None, withdrawn: None }
    }

    /// For a plan of any plant that a search has proven optimal, where there is only one scenario.
    pub fn of_exact_durations() -> Report {
        let summary = "optimal, and every duration is exact".into();
        Report::new(Status::Certified, Some("exact-durations"), summary)
    }

    fn of(course: &Course, state: &State) -> Report {
        let unproven = |ground, words: String| Report::new(Status::NotProven, Some(ground), words);
        let DominantSet { conflict_sets, largest_conflict_set, .. } = course.set;
        let report = match (overdue(state), course.proof) {
            (Some(task), _) => unproven("overrun", format!("not proven while {} is overdue", task.label())),
            (None, Some(proof)) => {
                let summary = format!("optimal for every duration within the intervals: {}", proof.words());
                Report::new(Status::Certified, Some(proof.name()), summary)
            }
            (None, None) if conflict_sets == 0 => return Report::untested(),
            (None, None) => {
                let sets = match conflict_sets {
                    1 => format!("a conflict set of {largest_conflict_set} jobs"),
                    _ => format!("{conflict_sets} conflict sets of up to {largest_conflict_set} jobs"),
                };
                unproven("open-conflicts", format!("not proven for every duration: the midpoints order {sets}"))
            }
        };
        Report { dominant_set: Some(course.set), ..report }
    }

    fn untested() -> Report {
        Report::new(Status::NotProven, Some("untested"), "not proven: the open work is still to be tested".into())
    }
}

impl Steering {
    /// The clock may have moved on since the last epoch, and a run passed its upper bound meanwhile.
    pub fn report(&self, state: &State, is_wanted: bool) -> Report {
        let exclusion = if is_wanted { self.screen.clone().exclusion(state) } else { Some(Exclusion::Policy) };
        let report = match (exclusion, &self.course) {
            (Some(it), _) => Report::new(Status::RuledOut, Some(it.name()), format!("ruled out: {}", it.words(state))),
            (None, Some(course)) => Report::of(course, state),
            (None, None) if state.orders().is_empty() => Report::new(Status::NoWork, None, "no order is open".into()),
            (None, None) => Report::untested(),
        };
        let last = self.is_certified().then(|| overrun(state)).flatten().or_else(|| self.withdrawal.clone());
        let shown = |Withdrawal { at, cause, summary }| Withdrawn { at: at.to_string(), cause, summary };
        Report { withdrawn: last.map(shown), ..report }
    }
}
