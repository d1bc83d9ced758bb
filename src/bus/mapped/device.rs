//! One machine or vehicle: from its states to our events, and when its command goes out.
//!
//! Where the states leave open what became of some work, nothing is reported and nothing is sent again. The overrun
//! alarm then calls the operator.

use serde_json::json;

use super::command::Work;
use super::reading::Reading;
use super::sightings::Sightings;
use super::tally::{Numbers, Tally};
use crate::bus::Message;
use crate::bus::adapter::{Edge, Resource};
use crate::model::buses::mapped::{Meaning, TopicsSpec};
use crate::model::{Per, Span, Time, limits, shorten};

/// How long a retained state is waited for after subscribing, and the next state after a redelivered one.
const SETTLING: Span = Span::from_seconds(2);
/// A repeated state is passed on as a sign of life after this share of the silence that raises an alarm.
const HEARTBEAT: f64 = 0.125;
const OTHER_WORK: &str = "it is running without an assignment";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// Its command has certainly not gone out.
    Unsent,
    /// Its command has gone out, or may have before this adapter was built.
    Sent,
    /// Its id has come back.
    Echoed,
    Running,
    /// It is finished or given up, and its assignment is about to go.
    Over,
}

struct Job {
    work: Work,
    phase: Phase,
    sent_at: Time,
    /// A fault has withdrawn it, but the device may take it up again by itself.
    is_interrupted: bool,
    /// Since the command.
    tally: Tally,
    /// It has run under another id since it last echoed this one.
    is_displaced: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Ready,
    Down,
    Lost,
}

pub(super) struct Device {
    resource: Resource,
    pub spec: TopicsSpec,
    heartbeat: Option<Span>,
    job: Option<Job>,
    /// Its last state on this connection.
    state: Option<Meaning>,
    numbers: Numbers,
    dated: Option<Time>,
    /// From when it gets a command although its state is unknown. None without a connection.
    settled_at: Option<Time>,
    /// The connection is known to be gone. A state that came before that may still be heard.
    is_away: bool,
    /// States that were redelivered during its work, with no `running` after them yet, and when they came.
    doubted: Vec<(Reading, Time)>,
    reported: Option<(Status, Time)>,
    sightings: Sightings,
}

impl Device {
    pub fn new(resource: Resource, spec: TopicsSpec, speed: f64, silence: Option<Span>) -> Device {
        let (job, state, numbers, dated, settled_at, is_away, doubted, reported) = Default::default();
        let (heartbeat, sightings) = (silence.map(|it| it.scaled(HEARTBEAT)), Sightings::new(speed));
        Device {
            resource,
            spec,
            heartbeat,
            job,
            state,
            numbers,
            dated,
            settled_at,
            is_away,
            doubted,
            reported,
            sightings,
        }
    }

    pub fn assign(&mut self, work: Option<Work>, edge: &mut Edge) {
        match (work, &self.job) {
            (Some(work), Some(job)) if work.id == job.work.id => {}
            (None, Some(job)) if job.is_interrupted => {}
            (None, _) => {
                // An operator who has withdrawn its work may have left it down or silent until it is heard.
                if self.job.take().is_some_and(|job| job.phase != Phase::Over) {
                    self.reported.take_if(|(status, _)| *status == Status::Ready);
                }
            }
            (Some(work), _) => {
                let (phase, sent_at) = (Phase::Unsent, Time::default());
                let (is_interrupted, tally, is_displaced) = Default::default();
                self.job = Some(Job { work, phase, sent_at, is_interrupted, tally, is_displaced });
                match self.state {
                    // An operator has closed its work, or declared it ready, while it is not.
                    Some(Meaning::Running) => self.go_down(OTHER_WORK, edge),
                    Some(Meaning::Fault) => self.go_down("it still reports a fault", edge),
                    _ => self.command_if_due(edge),
                }
            }
        }
    }

    pub fn inherit(&mut self, id: &str, has_started: bool) {
        if let Some(job) = self.job.as_mut().filter(|job| job.work.id == id) {
            job.phase = if has_started { Phase::Running } else { Phase::Sent };
        }
    }

    pub fn connected(&mut self, now: Time) {
        (self.settled_at, self.is_away) = (Some(now + SETTLING), false);
    }

    pub fn disconnected(&mut self) {
        (self.state, self.settled_at, self.is_away) = (None, None, true);
    }

    pub fn next_deadline(&self) -> Option<Time> {
        self.doubt_ends().or_else(|| self.command_due())
    }

    pub fn wake(&mut self, edge: &mut Edge) {
        if self.doubt_ends().is_some_and(|end| end <= edge.now) {
            self.believe_doubted(edge);
        }
    }

    fn doubt_ends(&self) -> Option<Time> {
        let (_, heard) = self.doubted.last()?;
        Some((*heard + SETTLING).max(self.settled_at?))
    }

    fn believe_doubted(&mut self, edge: &mut Edge) {
        std::mem::take(&mut self.doubted).iter().for_each(|(reading, _)| self.believe(reading, edge));
    }

    fn command_due(&self) -> Option<Time> {
        let job = self.job.as_ref().filter(|job| !job.is_interrupted && !self.is_away && self.doubted.is_empty())?;
        match (job.phase, self.state) {
            (Phase::Unsent, Some(Meaning::Idle | Meaning::Done)) => Some(job.sent_at),
            (Phase::Unsent, None) => self.settled_at,
            (Phase::Sent, Some(Meaning::Idle | Meaning::Done)) => Some(job.sent_at + self.spec.resend?),
            _ => None,
        }
    }

    pub fn command_if_due(&mut self, edge: &mut Edge) {
        let is_due = self.command_due().is_some_and(|due| due <= edge.now);
        if let Some(job) = self.job.as_mut().filter(|_| is_due) {
            (job.phase, job.sent_at) = (Phase::Sent, edge.now);
            edge.command(job.work.command(&self.spec));
        }
    }

    /// It sends no command, as a later message of the same epoch may withdraw the work.
    pub fn hear(&mut self, reading: &Reading, message: &Message, edge: &mut Edge) {
        if self.may_be_old(reading, message) {
            return;
        }
        if !message.redelivered || self.job.as_ref().is_none_or(|job| job.phase != Phase::Running) {
            self.believe_doubted(edge);
            return self.believe(reading, edge);
        }
        // Redelivery keeps the order, so if a state is older than the start, the start's `running` comes after it.
        if reading.meaning == Meaning::Running {
            self.doubted.clear();
            self.believe(&Reading { numbers: Numbers::default(), echo: None, ..reading.clone() }, edge);
        } else {
            self.doubted.push((reading.clone(), edge.now));
        }
    }

    fn believe(&mut self, reading: &Reading, edge: &mut Edge) {
        let is_new_state = self.state.replace(reading.meaning) != Some(reading.meaning);
        if reading.meaning == Meaning::Offline {
            // A last will was written when it connected, so its other fields are old.
            return self.set_status(Status::Lost, edge);
        }
        self.dated = reading.at.or(self.dated);
        if let Some(sighting) = self.sightings.news(&reading.sighting, is_new_state) {
            let mut event = json!(sighting);
            event["type"] = "position".into();
            edge.report(&self.resource, &event);
        }
        self.follow_job(reading, edge);
        self.numbers = reading.numbers.or(self.numbers);

        let is_commanded = |job: &Job| !job.is_interrupted && !matches!(job.phase, Phase::Unsent | Phase::Over);
        match reading.meaning {
            Meaning::Fault if is_new_state => self.go_down(&format!("it reports {}", shorten(&reading.value)), edge),
            Meaning::Fault => {}
            Meaning::Running if !self.job.as_ref().is_some_and(is_commanded) => {
                if is_new_state || !matches!(self.reported, Some((Status::Down, _))) {
                    self.go_down(OTHER_WORK, edge);
                }
            }
            _ => self.set_status(Status::Ready, edge),
        }
    }

    fn may_be_old(&self, reading: &Reading, message: &Message) -> bool {
        let is_overtaken =
            reading.at.zip(self.dated).is_some_and(|(at, last)| at < last && last - at <= limits::REORDERING);
        // If it has been through an epoch already, it is about the work before this one.
        let could_be_of_earlier_work = message.redelivered
            && self.job.as_ref().is_some_and(|job| {
                matches!(job.phase, Phase::Sent | Phase::Echoed) && reading.echo.as_ref() != Some(&job.work.id)
            });
        reading.meaning != Meaning::Offline && (is_overtaken || could_be_of_earlier_work)
    }

    fn follow_job(&mut self, reading: &Reading, edge: &mut Edge) {
        let Some(job) = self.job.as_mut().filter(|job| !matches!(job.phase, Phase::Unsent | Phase::Over)) else {
            return;
        };
        let is_echoed = reading.echo.as_ref() == Some(&job.work.id);
        if is_echoed && job.phase == Phase::Sent {
            job.phase = Phase::Echoed;
        }
        // Some machines clear the id when they are done, so another one after our own run says nothing.
        let names_other = reading.echo.as_ref().is_some_and(|echo| !echo.is_empty() && !is_echoed)
            && (reading.meaning == Meaning::Running || job.phase != Phase::Running);
        job.is_displaced = names_other || job.is_displaced && !is_echoed;
        if job.is_displaced && job.is_interrupted {
            job.phase = Phase::Over;
            return;
        }
        if job.is_displaced && job.phase == Phase::Running {
            job.phase = Phase::Echoed;
        }
        let is_ours = self.spec.echo.is_none() || job.phase != Phase::Sent && !job.is_displaced;
        if is_ours {
            job.tally.add(self.numbers, reading.numbers);
        }
        let counts_pieces = matches!(self.resource, Resource::Machine(_)) && self.spec.counter_per != Some(Per::Lot);
        let is_idle = matches!(reading.meaning, Meaning::Idle | Meaning::Done);
        // Just after a start there is no earlier count to go by.
        let goes_by_state = self.spec.counter.is_none() || self.numbers.counter.is_none();
        let is_finished = job.tally.has_reached(if counts_pieces { job.work.quantity() } else { 1 })
            || is_echoed && reading.meaning == Meaning::Done
            || is_idle && job.phase == Phase::Running && goes_by_state;
        if is_finished || is_ours && reading.meaning == Meaning::Running {
            job.tally.note(reading.numbers);
        }
        match (&self.resource, reading.meaning) {
            (resource, Meaning::Running) => {
                let starts = is_ours && std::mem::replace(&mut job.phase, Phase::Running) != Phase::Running;
                if starts && !job.is_interrupted && matches!(resource, Resource::Machine(_)) {
                    edge.report(resource, &json!({"type": "started", "assignment": job.work.id}));
                }
            }
            (resource, _) if is_finished => {
                job.phase = Phase::Over;
                let event = match resource {
                    Resource::Machine(_) => {
                        let counts = job.tally.counts(self.spec.counts.unwrap_or_default());
                        counts.finished(resource, &job.work.id, Some(job.work.quantity()))
                    }
                    Resource::Vehicle(_) => {
                        json!({"type": "visited", "stop": job.work.id, "battery": reading.sighting.battery})
                    }
                };
                edge.report(resource, &event);
            }
            (_, Meaning::Fault) => {
                job.is_interrupted = true;
                // Only running again shows that it has taken the work up.
                if job.phase == Phase::Running {
                    job.phase = Phase::Echoed;
                }
            }
            _ if job.is_interrupted => job.phase = Phase::Over,
            _ => {}
        }
    }

    fn go_down(&mut self, reason: &str, edge: &mut Edge) {
        if let Some(job) = self.job.as_mut().filter(|job| job.phase == Phase::Unsent) {
            job.phase = Phase::Over;
        }
        self.reported = Some((Status::Down, edge.now));
        edge.report(&self.resource, &json!({"type": "down", "reason": reason}));
    }

    fn set_status(&mut self, status: Status, edge: &mut Edge) {
        let is_known = self.reported.is_some_and(|(reported, at)| {
            reported == status && (status == Status::Lost || self.heartbeat.is_none_or(|pause| edge.now - at < pause))
        });
        if !is_known {
            self.reported = Some((status, edge.now));
            edge.report(&self.resource, &json!({"type": if status == Status::Lost { "lost" } else { "ready" }}));
        }
    }
}
