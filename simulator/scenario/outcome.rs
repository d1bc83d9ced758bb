//! What comes of a lot's pieces, and how often the floor does other work than it is told.

use serde::Deserialize;

use super::numbers::Share;
use super::{Scenario, Task};
use crate::random::Key;

/// More would let rework and replaced scrap go round for ever.
const LARGEST_SHARE: f64 = 0.5;

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Mishaps {
    /// Of the pieces at each operation.
    pub scrap: Share,
    pub rework: Share,
    /// Of the assignments.
    pub partial: Share,
    pub departures: Share,
}

/// Some pieces of a lot at one operation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Portion {
    pub task: Task,
    pub quantity: usize,
}

/// What a `finished` says of one lot.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome {
    pub task: Task,
    pub good: usize,
    pub scrap: usize,
    pub rework: usize,
    /// The step that the rework goes back to.
    pub rework_from: usize,
}

impl Default for Mishaps {
    fn default() -> Mishaps {
        Mishaps { scrap: Share(0.0), rework: Share(0.0), partial: Share(0.0), departures: Share(0.0) }
    }
}

impl Mishaps {
    pub fn check(&self) -> Result<(), String> {
        match [("scrap", self.scrap), ("rework", self.rework)].into_iter().find(|it| it.1.0 > LARGEST_SHARE) {
            Some((key, _)) => Err(format!("floor.{key}: it can be at most half of the pieces")),
            None => Ok(()),
        }
    }

    pub fn has_counts(&self) -> bool {
        self.scrap.0 + self.rework.0 + self.partial.0 > 0.0
    }
}

impl Portion {
    pub fn all_good(self) -> Outcome {
        Outcome { task: self.task, good: self.quantity, scrap: 0, rework: 0, rework_from: self.task.step }
    }
}

impl Outcome {
    pub fn pieces(&self) -> usize {
        self.good + self.scrap + self.rework
    }
}

/// From none to twice the share, and the share on average.
fn some_of(pieces: usize, share: Share, key: Key) -> usize {
    ((pieces as f64 * key.between(0.0, 2.0 * share.0) + key.of("rounding").unit()) as usize).min(pieces)
}

impl Scenario {
    /// `round` counts the earlier finishes of the same task.
    pub fn outcome(&self, portion: Portion, round: usize) -> Outcome {
        let (Portion { task, quantity }, mishaps) = (portion, &self.mishaps);
        let routing = &self.orders[task.order].routing;
        // No pieces pass from a leader to its follower, and a network has no counts.
        if routing.has_leaders || !self.shop.network.edges.is_empty() {
            return portion.all_good();
        }
        let key = self.key_for("outcome", task).nth(round);
        let is_partial = quantity > 1 && key.of("partial").chance(mishaps.partial.0);
        let worked = if is_partial { 1 + key.of("worked").below(quantity - 1) } else { quantity };
        let mut scrap = some_of(worked, mishaps.scrap, key.of("scrap"));
        let mut rework_from = task.step;
        if routing.is_chain() {
            rework_from -= key.of("back").below(task.step.min(2) + 1);
        } else {
            scrap = scrap.min(worked - 1);
        }
        let rework = some_of(worked - scrap, mishaps.rework, key.of("rework"));
        let rework_from = if rework > 0 { rework_from } else { task.step };
        Outcome { task, good: worked - scrap - rework, scrap, rework, rework_from }
    }

    /// What the machine chooses its own work by, if it passes over its nth assignment.
    pub fn departure(&self, machine: usize, nth: usize) -> Option<Key> {
        let key = || self.key.of("departure").of(&self.shop.machines[machine].id).nth(nth);
        (self.mishaps.departures.0 > 0.0).then(key).filter(|key| key.chance(self.mishaps.departures.0))
    }

    /// How long the subcontractor really takes.
    pub fn time_away(&self, task: Task) -> i64 {
        let expected = self.operation(task).wait.unwrap_or_default().0;
        (expected as f64 * self.drawn_pace(task).factor).round() as i64
    }
}
