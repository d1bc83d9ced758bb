//! One machine as it stands on the floor.

use super::agenda::Ticket;
use crate::calendar::Window;
use crate::hours::Hours;
use crate::measures::Activity;
use crate::scenario::Task;
use crate::scenario::outcome::{Outcome, Portion};
use crate::shop::Machine;

pub struct Station {
    pub family: Option<String>,
    /// What it is set up for.
    pub last_work: Vec<Portion>,
    pub hours: Hours,
    pub down_until: Option<i64>,
    /// The latest assignment, if the machine has not acted on it yet.
    pub offer: Option<Offer>,
    /// How many it has thought of passing over.
    pub offers: usize,
    /// It is about to look for other work than it is offered.
    pub is_hesitating: bool,
    /// What it has begun unasked, until that has an id.
    pub own_choice: Option<Task>,
    pub job: Option<Job>,
    /// Events that have no receipt yet.
    pub unanswered: usize,
}

pub struct Offer {
    pub id: String,
    pub task: Task,
    /// To its family, or the way to its edge.
    pub changeover: i64,
    pub is_unattended: bool,
    /// The machine will neither refuse it nor pass it over.
    pub is_settled: bool,
}

pub struct Job {
    pub id: String,
    pub portions: Vec<Portion>,
    /// What will come of each.
    pub outcomes: Vec<Outcome>,
    pub course: Course,
    /// None while nobody attends it.
    pub finish: Option<Ticket>,
}

/// A setup and the work after it.
pub struct Course {
    since: i64,
    setup: i64,
    work: i64,
    /// Work that had to fit runs on into a break, if it is late or the break is announced after its start.
    pauses: bool,
    /// When nobody attended it. The last may have no end yet.
    gaps: Vec<Window>,
}

impl Station {
    /// It comes up at time zero, as if from a repair.
    pub fn new(machine: &Machine, hours: Hours) -> Station {
        Station {
            family: machine.family.clone(),
            last_work: Vec::new(),
            hours,
            down_until: Some(0),
            offer: None,
            offers: 0,
            is_hesitating: false,
            own_choice: None,
            job: None,
            unanswered: 0,
        }
    }

    /// An assignment may have crossed with a `down`, so it counts only once every event has its receipt.
    pub fn take_offer(&mut self) -> Option<Offer> {
        let is_free = self.job.is_none() && self.down_until.is_none() && self.unanswered == 0 && !self.is_hesitating;
        self.offer.take_if(|_| is_free)
    }
}

impl Course {
    pub fn new(since: i64, setup: i64, work: i64, pauses: bool) -> Course {
        Course { since, setup, work, pauses, gaps: Vec::new() }
    }

    pub fn is_unattended(&self) -> bool {
        self.gaps.last().is_some_and(|gap| gap.until == i64::MAX)
    }

    pub fn set_unattended(&mut self, now: i64, is_unattended: bool) {
        match self.gaps.last_mut() {
            _ if is_unattended => self.gaps.push(Window { from: now, until: i64::MAX, is_open: false }),
            Some(gap) => gap.until = now,
            None => {}
        }
    }

    /// When it gets on, on a machine with these hours.
    fn hours(&self, of_machine: &Hours) -> Hours {
        let mut hours = if self.pauses { of_machine.clone() } else { Hours::new(None, 0) };
        hours.windows.extend(&self.gaps);
        hours
    }

    pub fn end(&self, hours: &Hours) -> i64 {
        self.hours(hours).after(self.since, self.setup.saturating_add(self.work))
    }

    pub fn is_in_setup(&self, hours: &Hours, now: i64) -> bool {
        now < self.hours(hours).after(self.since, self.setup)
    }

    /// What the machine has done so far, and from when to when.
    pub fn spells(&self, hours: &Hours, now: i64) -> Vec<(Activity, i64, i64)> {
        let hours = self.hours(hours);
        let work_from = hours.after(self.since, self.setup).min(now);
        let phases = [(Activity::Setup, self.since, work_from), (Activity::Work, work_from, now)];
        let spells = phases.into_iter().flat_map(|(activity, from, until)| {
            hours.stretches(from, until).into_iter().map(move |(from, until)| (activity, from, until))
        });
        spells.collect()
    }

    pub fn share_done(&self, hours: &Hours, now: i64) -> f64 {
        (self.hours(hours).open_time(self.since, now) - self.setup).max(0) as f64 / self.work.max(1) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_stands_still_while_nobody_attends_it() {
        let (hours, mut course) = (Hours::new(None, 0), Course::new(0, 10, 100, false));
        course.set_unattended(60, true);
        assert_eq!((course.end(&hours), course.share_done(&hours, 500)), (i64::MAX, 0.5));
        course.set_unattended(1000, false);
        assert_eq!(course.end(&hours), 1050);
    }
}
