//! A machine's part of the state.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::constraints::{Attendance, Tooling};
use super::marks::Mark;
use super::suggestions::Suggestion;
use super::{Awaited, Effort, Queued, TaskRef};
use crate::model::{Exception, Hours, Name, Span, Time};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Availability {
    /// It has never said `ready`.
    #[default]
    Unheard,
    Up,
    Down {
        since: Time,
        until: Option<Time>,
        reason: Option<Name>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Run {
    pub task: TaskRef,
    #[serde(default = "one_piece")]
    pub pieces: u32,
    pub since: Time,
    pub effort: Effort,
}

fn one_piece() -> u32 {
    1
}

impl Run {
    pub fn nominal_end(&self) -> Time {
        self.since + self.effort.length()
    }

    pub fn latest_end(&self) -> Time {
        self.since + self.effort.longest()
    }

    /// Always ahead of `now`, and further the longer the run is overdue, so nobody waits for it forever.
    pub fn expected_end(&self, now: Time) -> Time {
        if now < self.since + self.effort.setup + self.effort.work.low + self.effort.breaks[0] {
            return self.nominal_end();
        }
        if self.effort.breaks[2] > Span::ZERO && now < self.nominal_end() {
            return self.nominal_end();
        }
        let to_upper_bound = self.latest_end() - now;
        let least = Span(self.effort.work.high.0 / 20 + 1);
        now + Span(to_upper_bound.0 / 2).max(now - self.latest_end()).max(least)
    }

    /// The time so far, as setup and work. Breaks that it has paused over are neither.
    pub fn spent(&self, now: Time, hours: Option<&Hours>) -> (Span, Span) {
        let has_paused = |_: &&Hours| self.effort.breaks[2] > Span::ZERO;
        let worked = hours.filter(has_paused).map_or(now - self.since, |hours| hours.open_time(self.since, now));
        let setup = worked.min(self.effort.setup);
        (setup, worked - setup)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Refusal {
    pub task: TaskRef,
    pub until: Time,
    /// Zero for work that an operator has taken back.
    pub count: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Alarm {
    Overrun,
    Silent,
}

impl Alarm {
    pub const ALL: [Alarm; 2] = [Alarm::Overrun, Alarm::Silent];

    /// With its instant. Silence explains an overrun, and so comes first.
    pub(super) fn first_due(silent_at: Option<Time>, overrun_at: Option<Time>, now: Time) -> Option<(Alarm, Time)> {
        [(Alarm::Silent, silent_at), (Alarm::Overrun, overrun_at)]
            .into_iter()
            .find_map(|(alarm, at)| Some((alarm, at.filter(|&at| at <= now)?)))
    }

    pub fn name(self) -> &'static str {
        match self {
            Alarm::Overrun => "overrun",
            Alarm::Silent => "silent",
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Usage {
    pub setup: Span,
    pub working: Span,
    pub down: Span,
}

/// What happened to a machine, as opposed to what can be derived from the orders.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct StationFacts {
    pub availability: Availability,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mark: Option<Mark>,
    /// An operator has taken this from it, and it has not been heard since.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub taken_back: Option<TaskRef>,
    pub run: Option<Run>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub suggestion: Option<Suggestion>,
    /// The other lots of its run, with their pieces.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub riders: Vec<(TaskRef, u32)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub attendance: Option<Attendance>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tooling: Option<Tooling>,
    /// The finished task whose part is still on it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub holds: Option<TaskRef>,
    /// Those that events have announced, in order and apart from each other.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub windows: Vec<Exception>,
    pub returning_until: Time,
    pub family: Option<Name>,
    /// It was left idle beside work that it could do, until then at the latest.
    pub waits_until: Option<Time>,
    #[serde(default, skip_serializing_if = "Awaited::is_nothing")]
    pub awaited: Awaited,
    pub refusals: Vec<Refusal>,
    pub last_heard: Time,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_lost: bool,
    pub alarm: Option<(Alarm, Time)>,
    pub joined: Time,
    pub usage: Usage,
}

impl StationFacts {
    /// Those of its run, with their pieces.
    pub fn lots(&self) -> impl Iterator<Item = (TaskRef, u32)> {
        self.run.iter().map(|run| (run.task, run.pieces)).chain(self.riders.iter().copied())
    }

    /// Its run, unless that pauses for want of people.
    pub(super) fn advancing_run(&self) -> Option<Run> {
        self.run.filter(|_| !self.attendance.as_ref().is_some_and(Attendance::is_paused))
    }

    /// When time alone may let it take more work: after its return, its repair, a change of its people, or the pause
    /// that follows a refusal.
    /// The live timers and every look ahead go by this one list. It has past instants too.
    pub(super) fn ends_of_obstacles(&self) -> impl Iterator<Item = Time> {
        let pauses = self.refusals.iter().map(|refusal| refusal.until);
        let review_at = self.attendance.as_ref().and_then(|it| it.review_at);
        pauses.chain(review_at).chain([self.returning_until]).chain(self.availability.down_until())
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Station {
    pub facts: StationFacts,
    /// Its calendar with its windows. None if it works around the clock.
    pub hours: Option<Hours>,
    /// Ready tasks that it could do, the most pressing for the objective first.
    pub queue: BTreeSet<(Queued, TaskRef)>,
    /// Those of the queue that constraints treat alike, by when they became ready. Most tasks are of no kind.
    pub kinds: BTreeMap<u64, BTreeSet<(Time, TaskRef)>>,
    /// Coming tasks that it could do, by arrival.
    pub coming: BTreeSet<(Time, TaskRef)>,
    /// Those of the queue and the coming that have a deadline, by latest start.
    pub urgent: BTreeSet<(Time, TaskRef)>,
    /// Its share of the ready work.
    pub backlog: Span,
    /// Its share of all unstarted work.
    pub load: Span,
    /// Its share of the unstarted work that has been sent to its location.
    pub inbound: Span,
    /// How many unstarted tasks it could do.
    pub(super) unstarted_tasks: usize,
    pub(super) wake_at: Option<Time>,
    /// As others were last told.
    pub(super) standing: Standing,
}

/// What others go by when they count on a machine.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Standing {
    is_up: bool,
    repaired_at: Option<Time>,
    is_in_doubt: bool,
}

impl StationFacts {
    pub(super) fn standing(&self, now: Time) -> Standing {
        let repaired_at = self.availability.down_until().filter(|&until| until > now);
        Standing { is_up: self.availability == Availability::Up, repaired_at, is_in_doubt: self.is_in_doubt(now) }
    }

    /// It is silent or overrun, or its operator has long left its job unstarted.
    fn is_in_doubt(&self, now: Time) -> bool {
        self.alarm.is_some() || self.suggestion.is_some_and(|it| it.awaited_until <= now)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Activity {
    Unheard,
    Down,
    Busy,
    Returning,
    Blocked,
    Closed,
    Idle,
}

impl Activity {
    pub const ALL: [Activity; 7] = [
        Activity::Unheard,
        Activity::Down,
        Activity::Busy,
        Activity::Returning,
        Activity::Blocked,
        Activity::Closed,
        Activity::Idle,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Activity::Unheard => "unheard",
            Activity::Down => "down",
            Activity::Busy => "busy",
            Activity::Returning => "returning",
            Activity::Blocked => "blocked",
            Activity::Closed => "closed",
            Activity::Idle => "idle",
        }
    }
}

impl Station {
    pub fn activity(&self, now: Time) -> Activity {
        match self.facts.availability {
            Availability::Unheard => Activity::Unheard,
            Availability::Down { .. } => Activity::Down,
            Availability::Up if self.facts.run.is_some() => Activity::Busy,
            Availability::Up if now < self.facts.returning_until => Activity::Returning,
            Availability::Up if self.facts.holds.is_some() => Activity::Blocked,
            Availability::Up if self.hours.as_ref().is_some_and(|hours| !hours.stretch(now).0) => Activity::Closed,
            Availability::Up => Activity::Idle,
        }
    }

    pub fn is_silent(&self) -> bool {
        matches!(self.facts.alarm, Some((Alarm::Silent, _)))
    }

    /// When it can take new work, if anything is known about that.
    pub fn free_at(&self, now: Time) -> Option<Time> {
        let free_at = match (&self.facts.availability, &self.facts.run) {
            _ if self.is_silent() => None,
            (Availability::Unheard, _) => None,
            (Availability::Down { until, .. }, _) => until.filter(|&until| until > now),
            (Availability::Up, Some(run)) => Some(run.expected_end(now) + run.effort.return_time),
            (Availability::Up, None) => Some(self.facts.returning_until.max(now)),
        };
        self.hours.as_ref().map_or(free_at, |hours| hours.start(free_at?, Span::ZERO))
    }

    /// The run's time so far, as setup and work.
    pub fn spent(&self, now: Time) -> Option<(Span, Span)> {
        let run = self.facts.run?;
        let Some(worked) = self.facts.attendance.as_ref().map(|it| it.worked(now)) else {
            return Some(run.spent(now, self.hours.as_ref()));
        };
        Some((worked.min(run.effort.setup), (worked - run.effort.setup).max(Span::ZERO)))
    }

    /// When it can take new work, unless that is in doubt.
    pub fn dependable_from(&self, now: Time) -> Option<Time> {
        self.free_at(now).filter(|_| !self.facts.is_in_doubt(now))
    }

    /// Whether a plan may count on it.
    pub fn is_dependable(&self, now: Time) -> bool {
        self.dependable_from(now).is_some()
    }

    pub fn has_open_work(&self) -> bool {
        self.unstarted_tasks > 0 || self.facts.run.is_some()
    }

    pub fn refuses_until(&self, task: TaskRef, now: Time) -> Option<Time> {
        self.refusal(task, now).map(|refusal| refusal.until)
    }

    pub(super) fn refusal(&self, task: TaskRef, now: Time) -> Option<&Refusal> {
        self.facts.refusals.iter().find(|refusal| refusal.task == task && refusal.until > now)
    }

    pub fn open_time(&self, from: Time, until: Time) -> Span {
        self.hours.as_ref().map_or(until - from, |hours| hours.open_time(from, until))
    }

    /// Neither working, setting up nor down.
    pub fn idle_time(&self, now: Time) -> Span {
        let usage = self.usage(now);
        now - self.facts.joined - usage.working - usage.setup - usage.down
    }

    /// When it was back from its last finished operation, or else joined the plant.
    pub fn released_at(&self) -> Time {
        self.facts.returning_until.max(self.facts.joined)
    }

    /// All the time until its release in which it did not work.
    pub fn idle_time_with_head(&self) -> Span {
        (self.released_at() - self.facts.joined - self.facts.usage.working).max(Span::ZERO)
    }

    /// Includes the run or the breakdown under way.
    pub fn usage(&self, now: Time) -> Usage {
        let mut usage = self.facts.usage;
        if let Some((setup, working)) = self.spent(now) {
            usage.setup += setup;
            usage.working += working;
        }
        if let Availability::Down { since, .. } = self.facts.availability {
            usage.down += now - since;
        }
        usage
    }
}
