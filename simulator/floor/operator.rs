//! The operator on the floor, who stops a machine or vehicle before telling the dispatcher so.

use std::collections::HashSet;

use super::{Floor, Happening, RETRY};
use crate::scenario::operator::{Episode, Equipment, Intervention};
use crate::wire::{News, Report};

/// The operator gives up so long after the first look for the right moment.
const PATIENCE: i64 = 10_000;

#[derive(Default)]
pub struct Operator {
    /// Those whose release has its receipt.
    known_orders: HashSet<usize>,
    /// The machines that have been marked down or have had work taken back.
    stopped: HashSet<usize>,
    /// Begun and not ended.
    episodes: Vec<Episode>,
}

pub enum Act {
    Begin(Episode),
    End(Intervention),
}

impl Floor<'_> {
    pub(super) fn plan_episodes(&mut self) {
        for episode in &self.scenario.episodes {
            self.agenda.add(episode.at, Happening::Operator(Act::Begin(episode.clone())));
        }
    }

    pub(super) fn act(&mut self, now: i64, act: Act) {
        match act {
            Act::Begin(episode) if self.is_right_moment(&episode.intervention) => self.begin(now, episode),
            Act::Begin(episode) if now - episode.at < PATIENCE => {
                self.agenda.add(now + RETRY, Happening::Operator(Act::Begin(episode)));
            }
            Act::Begin(_) => {}
            // Only the hold keeps other machines off the work that one has begun unasked.
            Act::End(Intervention::Hold { order }) if self.referee.is_departing_for(order) => {
                self.agenda.add(now + RETRY, Happening::Operator(Act::End(Intervention::Hold { order })));
            }
            Act::End(intervention) => self.end(now, intervention),
        }
    }

    /// A command goes by another topic than a device's events, and must not overtake them.
    fn is_right_moment(&self, intervention: &Intervention) -> bool {
        let is_settled = match intervention.stops() {
            Some(Equipment::Machine(machine)) => {
                let (station, needs_work) =
                    (&self.stations[machine], matches!(intervention, Intervention::TakeBack { .. }));
                station.unanswered == 0 && (station.job.is_some() || !needs_work)
            }
            // The command does not say where the vehicle is, so it has to stand where it was last seen.
            Some(Equipment::Vehicle(vehicle)) => {
                self.rovers[vehicle].unanswered == 0 && self.rovers[vehicle].trip.is_none()
            }
            _ => intervention.order().is_none_or(|order| self.operator.known_orders.contains(&order)),
        };
        is_settled && !self.operator.episodes.iter().any(|other| other.intervention.clashes_with(intervention))
    }

    /// At any time so far.
    pub(super) fn is_stopped_by_operator(&self, machine: usize) -> bool {
        self.operator.stopped.contains(&machine)
    }

    fn begin(&mut self, now: i64, mut episode: Episode) {
        match episode.intervention.stops() {
            Some(Equipment::Machine(machine)) => {
                self.operator.stopped.insert(machine);
                let stopped = self.stop_work(now, machine);
                self.stations[machine].unanswered += 1;
                if let Intervention::TakeBack { assignment, .. } = &mut episode.intervention {
                    *assignment = stopped.map(|job| job.id);
                }
            }
            Some(Equipment::Vehicle(vehicle)) => self.rovers[vehicle].unanswered += 1,
            _ => {}
        }
        self.report(now, Report::Command { intervention: episode.intervention.clone(), ends: false });
        self.operator.episodes.push(episode);
    }

    fn end(&mut self, now: i64, intervention: Intervention) {
        self.operator.episodes.retain(|episode| episode.intervention != intervention);
        self.excuse_until(now);
        match intervention {
            Intervention::TakeBack { machine, .. } if self.stations[machine].down_until.is_none() => {
                self.tell(now, machine, News::Ready);
            }
            Intervention::Down { until: Some(until), .. } => self.excuse_until(until),
            Intervention::TakeBack { .. } => {}
            Intervention::Expedite { order } if self.scenario.key.of("stays expedited").nth(order).chance(0.5) => {}
            _ => self.report(now, Report::Command { intervention, ends: true }),
        }
    }

    /// For any report that has got its receipt. Gives the machine or vehicle that has been waiting for it.
    pub(super) fn answered(&mut self, now: i64, report: &Report) -> Option<Equipment> {
        match *report {
            Report::Machine { machine, .. } => Some(Equipment::Machine(machine)),
            Report::Vehicle { vehicle, .. } => Some(Equipment::Vehicle(vehicle)),
            Report::Release { order } => {
                self.operator.known_orders.insert(order);
                None
            }
            Report::Command { ref intervention, ends: false } => {
                let episode = self.operator.episodes.iter().find(|episode| episode.intervention == *intervention)?;
                self.agenda.add(now + episode.lasts, Happening::Operator(Act::End(intervention.clone())));
                if let Intervention::Hold { order } = *intervention {
                    self.tempt(now, order);
                }
                intervention.stops()
            }
            _ => None,
        }
    }
}
