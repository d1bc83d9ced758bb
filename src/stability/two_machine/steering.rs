//! The on-line phase: a course is kept while its proof holds, and tested again while it has none.

use serde::{Deserialize, Serialize};

use super::course::{Course, overdue};
use super::method::Proof;
use super::qualifying::Screen;
use crate::model::Time;
use crate::process::{Start, State};

/// A test reads all open tasks. With more than so many, epochs take turns at it, unless a machine needs an order.
const TASKS_TESTED_IN_EPOCH: usize = 256;

/// It follows from the journal's inputs and assignments, so only snapshots store it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Steering {
    applies: bool,
    pub(super) course: Option<Course>,
    untested_epochs: usize,
    pub(super) withdrawal: Option<Withdrawal>,
    #[serde(skip)]
    pub(super) screen: Screen,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Cause {
    NewOrder,
    Cancellation,
    Breakdown,
    Refusal,
    Duration,
    PlantChange,
    /// The plant has done something else than the course says.
    Departure,
    Operator,
}

impl Cause {
    pub const ALL: [Cause; 8] = [
        Cause::NewOrder,
        Cause::Cancellation,
        Cause::Breakdown,
        Cause::Refusal,
        Cause::Duration,
        Cause::PlantChange,
        Cause::Departure,
        Cause::Operator,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Cause::NewOrder => "new-order",
            Cause::Cancellation => "cancellation",
            Cause::Breakdown => "breakdown",
            Cause::Refusal => "refusal",
            Cause::Duration => "duration",
            Cause::PlantChange => "plant-change",
            Cause::Departure => "departure",
            Cause::Operator => "operator",
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Withdrawal {
    pub at: Time,
    pub cause: Cause,
    pub summary: String,
}

#[derive(Clone, Debug)]
pub(crate) enum News {
    Certified(Proof),
    /// It `repeats` the cause of the withdrawal before.
    Withdrawn {
        withdrawal: Withdrawal,
        repeats: bool,
    },
}

pub(super) fn overrun(state: &State) -> Option<Withdrawal> {
    let summary = format!("{} has run past its upper bound", overdue(state)?.label());
    Some(Withdrawal { at: state.now(), cause: Cause::Duration, summary })
}

impl Steering {
    /// Whether there is open work, and it qualified in the last epoch.
    pub fn applies(&self) -> bool {
        self.applies
    }

    pub fn is_blank(&self) -> bool {
        !self.applies && self.withdrawal.is_none()
    }

    pub fn course(&self) -> Option<&Course> {
        self.course.as_ref()
    }

    pub fn is_certified(&self) -> bool {
        self.course.as_ref().is_some_and(|course| course.proof.is_some())
    }

    /// Gives the course up, and with it any certificate.
    pub fn upset(&mut self, now: Time, cause: Cause, summary: impl FnOnce() -> String) -> Option<News> {
        if matches!(cause, Cause::PlantChange | Cause::Breakdown) {
            self.screen = Screen::default();
        }
        self.course.take()?.proof?;
        let withdrawal = Withdrawal { at: now, cause, summary: summary() };
        let repeats = self.withdrawal.replace(withdrawal.clone()).is_some_and(|before| before.cause == cause);
        Some(News::Withdrawn { withdrawal, repeats })
    }

    /// For a course that was only a proposal.
    pub fn forget_course(&mut self) {
        self.course = None;
    }

    /// Brings the course up to date, after an epoch's inputs and before its decisions.
    pub fn review(&mut self, state: &State, is_wanted: bool, news: &mut Vec<News>) {
        let qualifies = is_wanted && self.screen.exclusion(state).is_none();
        if let Some(course) = &self.course {
            if !qualifies {
                // Every other exclusion comes with an input, which has upset the course already.
                news.extend(self.upset(state.now(), Cause::Breakdown, || "a machine has gone silent".into()));
            } else if course.tasks() != state.unstarted_tasks() {
                let summary = || "work was reported finished that was waiting to be given out again".into();
                news.extend(self.upset(state.now(), Cause::Departure, summary));
            } else if let Some(overrun) = course.proof.and_then(|_| overrun(state)) {
                news.extend(self.upset(state.now(), overrun.cause, || overrun.summary));
            }
        }
        self.applies = qualifies && !state.orders().is_empty();
        if !self.applies {
            (self.course, self.untested_epochs) = (None, 0);
        } else if !self.is_certified() {
            self.test_if_due(state, news);
        }
    }

    fn test_if_due(&mut self, state: &State, news: &mut Vec<News>) {
        self.untested_epochs = self.untested_epochs.saturating_add(1);
        let has_choice = state.stations().iter().any(|it| it.facts.run.is_none() && !it.queue.is_empty());
        let has_turn = self.untested_epochs >= state.unstarted_tasks().div_ceil(TASKS_TESTED_IN_EPOCH);
        if has_turn || has_choice && self.course.is_none() {
            let course = Course::of(state);
            news.extend(course.proof.map(News::Certified));
            (self.course, self.untested_epochs) = (Some(course), 0);
        }
    }

    /// What the course has idle machines start now. None waits for work from a machine that is overrun.
    pub fn starts<'a>(&'a self, state: &'a State) -> impl Iterator<Item = Start> {
        let has_alarm = state.stations().iter().any(|station| station.facts.alarm.is_some());
        (0..2).filter(|&machine| state.machine_obstacle(machine).is_none()).filter_map(move |machine| {
            let sequence =
                self.course.as_ref()?.sequences.get(machine)?.iter().take(if has_alarm { usize::MAX } else { 1 });
            sequence.map(|&task| Start { machine, task }).find(|&start| state.obstacle(start).is_none())
        })
    }

    /// Moves on past the tasks that have just started. A journal from another release may have started others.
    pub fn advance(&mut self, state: &State) -> Option<News> {
        let course = self.course.as_mut()?;
        for (sequence, station) in course.sequences.iter_mut().zip(state.stations()) {
            sequence.pop_front_if(|next| station.facts.run.is_some_and(|run| run.task == *next));
        }
        if course.tasks() == state.unstarted_tasks() && self.starts(state).next().is_none() {
            return None;
        }
        self.upset(state.now(), Cause::Departure, || "the journal has other assignments".into())
    }
}
