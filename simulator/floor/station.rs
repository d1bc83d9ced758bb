//! One machine as it stands on the floor.

use super::agenda::Ticket;
use crate::scenario::Task;
use crate::shop::Machine;

pub struct Station {
    pub family: Option<String>,
    pub down_until: Option<i64>,
    /// The latest assignment, if the machine has not acted on it yet.
    pub offer: Option<Offer>,
    pub job: Option<Job>,
    /// Events that have no receipt yet.
    pub unanswered: usize,
}

pub struct Offer {
    pub id: String,
    pub task: Task,
    pub setup: i64,
}

pub struct Job {
    pub id: String,
    pub task: Task,
    pub since: i64,
    /// When the setup ends.
    pub work_from: i64,
    pub finish: Ticket,
}

impl Station {
    /// It comes up at time zero, as if from a repair.
    pub fn new(machine: &Machine) -> Station {
        Station { family: machine.family.clone(), down_until: Some(0), offer: None, job: None, unanswered: 0 }
    }

    /// An assignment may have crossed with a `down`, so it counts only once every event has its receipt.
    pub fn take_offer(&mut self) -> Option<Offer> {
        self.offer.take_if(|_| self.job.is_none() && self.down_until.is_none() && self.unanswered == 0)
    }
}

impl Job {
    pub fn share_done(&self, now: i64) -> f64 {
        (now - self.work_from).max(0) as f64 / (self.finish.at - self.work_from).max(1) as f64
    }
}
