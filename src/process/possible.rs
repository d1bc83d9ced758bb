//! The possible decisions: the one place that says whether a machine may start a task, and what that takes.

use serde::{Deserialize, Serialize};

use super::constraints::{Bar, Constraints};
use super::{Activity, Availability, Stage, State, TaskRef, TaskView};
use crate::model::{Alternative, Interval, MachineIx, Span, Time};

/// One machine's part of a decision, unless that is to wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Start {
    pub machine: MachineIx,
    pub task: TaskRef,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Effort {
    pub setup: Span,
    pub work: Interval,
    pub return_time: Span,
    /// What it pauses for if the work takes its lower bound, its midpoint and its upper bound.
    #[serde(default, skip_serializing_if = "has_no_breaks")]
    pub breaks: [Span; 3],
}

fn has_no_breaks(breaks: &[Span; 3]) -> bool {
    *breaks == [Span::ZERO; 3]
}

impl Effort {
    /// From the assignment to the expected end of the work.
    pub fn length(&self) -> Span {
        self.setup + self.work.midpoint() + self.breaks[1]
    }

    pub fn longest(&self) -> Span {
        self.setup + self.work.high + self.breaks[2]
    }

    /// How long the machine can do nothing else.
    pub fn hold(&self) -> Span {
        self.length() + self.return_time
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Obstacle {
    Unheard,
    Down { until: Option<Time> },
    MarkedDown { until: Option<Time> },
    Paused,
    TakenBack { until: Time },

    Silent,
    Busy { with: TaskRef },
    Returning { until: Time },
    Refused { until: Time },
    Constraint(Bar),
    NotEligible,
    NotReleased { until: Time },
    Predecessor,
    PartsElsewhere,
    EdgeClosed,
    GivenOut,
    NotOpen,
}

pub(super) fn marked_down(until: Option<Time>) -> String {
    format!("marked down by an operator{}", until.map(|until| format!(" until {until}")).unwrap_or_default())
}

impl Obstacle {
    /// What follows a machine's name in a sentence about a task.
    pub fn words(self, state: &State, start: Start) -> String {
        let label = |task: TaskRef| state.task(task).map(|task| task.label()).unwrap_or_default();
        match self {
            Obstacle::Unheard => "has not reported ready".into(),
            Obstacle::Down { until: Some(until) } => format!("is down until {until}"),
            Obstacle::Down { until: None } => "is down".into(),
            Obstacle::MarkedDown { until } => format!("is {}", marked_down(until)),
            Obstacle::Paused => "gets no work while dispatching is paused".into(),
            Obstacle::TakenBack { until } => format!("had it taken back, and may report it finished until {until}"),
            Obstacle::Silent => "has gone silent".into(),
            Obstacle::Busy { with } => format!("is busy with {}", label(with)),
            Obstacle::Returning { until } => format!("is returning until {until}"),
            Obstacle::Refused { until } => format!("refused it, and is asked again at {until}"),
            Obstacle::Constraint(bar) => (bar.words)(state, start),
            Obstacle::NotEligible => "cannot do this operation".into(),
            Obstacle::NotReleased { until } => format!("cannot have it before its release at {until}"),
            Obstacle::Predecessor => "cannot have it before its predecessors finish".into(),
            Obstacle::PartsElsewhere => "cannot have it, as its parts are not there".into(),
            Obstacle::EdgeClosed => "cannot have it before finished edges lead to it".into(),
            Obstacle::GivenOut => "cannot have it, as it is running already".into(),
            Obstacle::NotOpen => "cannot have it, as it is finished, cancelled or unknown".into(),
        }
    }
}

impl State {
    /// What keeps a machine from starting anything.
    pub fn machine_obstacle(&self, machine: MachineIx) -> Option<Obstacle> {
        let station = &self.stations[machine];
        match (station.activity(self.now), &station.facts.availability) {
            (_, &Availability::Down { until, .. }) if station.facts.mark.is_some() => {
                Some(Obstacle::MarkedDown { until })
            }
            (_, &Availability::Down { until, .. }) => Some(Obstacle::Down { until }),
            (Activity::Unheard, _) => Some(Obstacle::Unheard),
            _ if station.is_silent() => Some(Obstacle::Silent),
            (Activity::Returning, _) => Some(Obstacle::Returning { until: station.facts.returning_until }),
            _ if self.is_paused => Some(Obstacle::Paused),
            _ => station.facts.run.map(|run| Obstacle::Busy { with: run.task }),
        }
    }

    /// What keeps a start from being a possible decision.
    pub fn obstacle(&self, Start { machine, task }: Start) -> Option<Obstacle> {
        let Some(view) = self.task(task) else { return Some(Obstacle::NotOpen) };
        let release_at = view.release_at();
        match view.task.stage {
            _ if view.step.on(machine).is_none() => Some(Obstacle::NotEligible),
            Stage::Done | Stage::Dropped => Some(Obstacle::NotOpen),
            Stage::Running(_) | Stage::Away(_) | Stage::Stranded => Some(Obstacle::GivenOut),
            Stage::Blocked if let Some(bar) = Constraints::keep_back(self, view) => Some(Obstacle::Constraint(bar)),
            _ if release_at > self.now => Some(Obstacle::NotReleased { until: release_at }),
            Stage::Blocked if view.order.routing.edge.is_some() => Some(Obstacle::EdgeClosed),
            _ if view.step.on(machine).is_some_and(|way| !view.is_sent_to(way)) => Some(Obstacle::PartsElsewhere),
            Stage::Blocked if !self.has_inputs_at_site(task) => Some(Obstacle::PartsElsewhere),
            Stage::Blocked | Stage::Coming(_) => Some(Obstacle::Predecessor),
            Stage::Ready(_) => {
                self.machine_obstacle(machine).or_else(|| self.gate(machine).thoroughly(|gate| gate.obstacle(task)))
            }
        }
    }

    /// The first instant from this one on at which no constraint is known to bar the start. None if one always will.
    pub fn opening_for(&self, task: TaskView<'_>, machine: MachineIx, from: Time) -> Option<Time> {
        Constraints::opening(self, task, machine, from)
    }

    /// The first instant at which the machine is expected to be able to take the task. None if that cannot be counted on.
    pub fn prospect(&self, task: TaskView<'_>, machine: MachineIx) -> Option<Time> {
        let station = &self.stations[machine];
        station.dependable_from(self.now).filter(|_| station.refuses_until(task.at, self.now).is_none())
    }

    /// Whether another machine may leave the task to this one, as far as the constraints go.
    pub fn is_assured(&self, task: TaskView<'_>, machine: MachineIx) -> bool {
        Constraints::assure(self, task, machine)
    }

    /// What the task would take as the next work of one of its machines.
    pub fn effort(&self, task: TaskView<'_>, way: &Alternative) -> Effort {
        let machine = &self.plant.machines[way.machine];
        let edge = task.order.routing.edge.and_then(|edge| Some((edge, self.network()?)));
        let setup = edge.map_or(Span::ZERO, |(edge, (network, state))| state.approach(network, way.machine, edge).1);
        let return_time = task.step.return_time.unwrap_or(machine.return_time);
        let mut effort = Effort { setup, work: task.work(way), return_time, breaks: Default::default() };
        Constraints::shape(self, task, way.machine, &mut effort);
        Constraints::pause(self, task, way.machine, &mut effort);
        effort
    }
}
