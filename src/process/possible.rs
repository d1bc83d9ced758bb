//! The possible decisions: the one place that says whether a machine may start a task, and what that takes.

use serde::{Deserialize, Serialize};

use super::{Activity, Availability, Stage, State, TaskRef, TaskView};
use crate::model::{Alternative, Interval, MachineIx, ResourceIx, Span, Time};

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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Obstacle {
    Unheard,
    Down {
        until: Option<Time>,
    },
    MarkedDown {
        until: Option<Time>,
    },
    Paused,
    Held,
    TakenBack {
        until: Time,
    },
    Outage {
        resource: ResourceIx,
    },
    Silent,
    Busy {
        with: TaskRef,
    },
    Returning {
        until: Time,
    },
    Refused {
        until: Time,
    },
    Closed {
        until: Time,
    },
    /// None if it never does.
    WouldNotFit {
        until: Option<Time>,
    },
    Holding {
        part: TaskRef,
    },
    Deadlock,
    Shortage {
        resource: ResourceIx,
    },
    Leader,
    NotEligible,
    NotReleased {
        until: Time,
    },
    Predecessor,
    PartsElsewhere,
    EdgeClosed,
    GivenOut,
    NotOpen,
}

fn marked_down(until: Option<Time>) -> String {
    format!("marked down by an operator{}", until.map(|until| format!(" until {until}")).unwrap_or_default())
}

impl Obstacle {
    /// What follows a machine's name in a sentence about a task.
    pub fn words(self, state: &State) -> String {
        let label = |task: TaskRef| state.task(task).map(|task| task.label()).unwrap_or_default();
        match self {
            Obstacle::Unheard => "has not reported ready".into(),
            Obstacle::Down { until: Some(until) } => format!("is down until {until}"),
            Obstacle::Down { until: None } => "is down".into(),
            Obstacle::MarkedDown { until } => format!("is {}", marked_down(until)),
            Obstacle::Paused => "gets no work while dispatching is paused".into(),
            Obstacle::Held => "cannot have it while its order is held".into(),
            Obstacle::TakenBack { until } => format!("had it taken back, and may report it finished until {until}"),
            Obstacle::Outage { resource } => {
                let until = state.outage(resource).and_then(|outage| outage.until);
                format!("lacks {}, which is {}", state.plant.resources[resource].id, marked_down(until))
            }
            Obstacle::Silent => "has gone silent".into(),
            Obstacle::Busy { with } => format!("is busy with {}", label(with)),
            Obstacle::Returning { until } => format!("is returning until {until}"),
            Obstacle::Refused { until } => format!("refused it, and is asked again at {until}"),
            Obstacle::Closed { until } => format!("is off shift, and can start it at {until}"),
            Obstacle::WouldNotFit { until: Some(until) } => {
                format!("cannot fit it before its break, and can start it at {until}")
            }
            Obstacle::WouldNotFit { until: None } => "has no shift that is long enough for it".into(),
            Obstacle::Holding { part } => format!("has no buffer, and holds the part from {}", label(part)),
            Obstacle::Deadlock => "has no buffer, and with it the parts could block each other for good".into(),
            Obstacle::Shortage { resource } => {
                let (described, in_use) = (&state.plant.resources[resource], state.in_use(resource));
                format!("lacks {}, of which {in_use} of {} is in use", described.id, described.capacity)
            }
            Obstacle::Leader => "cannot have it before the operations that it overlaps have started".into(),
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
        let release_at = view.order.terms.release_at;
        match view.task.stage {
            _ if view.step.on(machine).is_none() => Some(Obstacle::NotEligible),
            Stage::Done | Stage::Dropped => Some(Obstacle::NotOpen),
            Stage::Running(_) | Stage::Stranded => Some(Obstacle::GivenOut),
            _ if view.order.terms.held => Some(Obstacle::Held),
            _ if release_at > self.now => Some(Obstacle::NotReleased { until: release_at }),
            Stage::Blocked if view.order.routing.edge.is_some() => Some(Obstacle::EdgeClosed),
            _ if view.step.on(machine).is_some_and(|way| !view.is_sent_to(way)) => Some(Obstacle::PartsElsewhere),
            Stage::Blocked if !self.has_inputs_at_site(task) => Some(Obstacle::PartsElsewhere),
            Stage::Blocked if view.leaders().any(|leader| leader.task.stage.is_unstarted()) => Some(Obstacle::Leader),
            Stage::Blocked | Stage::Coming(_) => Some(Obstacle::Predecessor),
            Stage::Ready(_) => self.machine_obstacle(machine).or_else(|| self.bar(machine, task)),
        }
    }

    /// What keeps an idle machine from starting a ready task of its queue.
    fn bar(&self, machine: MachineIx, task: TaskRef) -> Option<Obstacle> {
        let refusal = self.stations[machine].refusal(task, self.now).map(|refusal| match refusal.count {
            0 => Obstacle::TakenBack { until: refusal.until },
            _ => Obstacle::Refused { until: refusal.until },
        });
        if refusal.is_some() || !self.is_constrained() {
            return refusal;
        }
        let task = self.task(task)?;
        self.obstacle_of_hours(task, machine)
            .or_else(|| self.shortage(task))
            .or_else(|| self.obstacle_of_blocking(task, machine))
    }

    /// If something does, when that ends. It is never, where that depends on other work.
    pub fn barred_until(&self, machine: MachineIx, task: TaskRef) -> Option<Time> {
        self.bar(machine, task).map(|obstacle| match obstacle {
            Obstacle::Refused { until }
            | Obstacle::TakenBack { until }
            | Obstacle::Closed { until }
            | Obstacle::WouldNotFit { until: Some(until) } => until,
            _ => Time::NEVER,
        })
    }

    /// What the task would take as the next work of one of its machines.
    pub fn effort(&self, task: TaskView<'_>, way: &Alternative) -> Effort {
        let machine = &self.plant.machines[way.machine];
        let setup = match task.order.routing.edge.and_then(|edge| Some((edge, self.network()?))) {
            Some((edge, (network, site))) => site.approach(network, way.machine, edge).1,
            None => machine.setup(self.stations[way.machine].facts.family.as_ref(), task.step.family.as_ref()),
        };
        let (work, station) = (task.work(way), &self.stations[way.machine]);
        let from = station.hours.as_ref().and_then(|_| station.free_at(self.now));
        let breaks = from.map_or_else(Default::default, |from| self.breaks(task, way.machine, from, (setup, work)));
        Effort { setup, work, return_time: task.step.return_time.unwrap_or(machine.return_time), breaks }
    }
}
