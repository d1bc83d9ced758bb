//! The rules of a machine's hours.

use super::{Referee, Rule, Verdict};
use crate::calendar::Window;
use crate::hours::Hours;
use crate::scenario::Task;
use crate::time::spell;

/// An assignment gives the share that is done to a few places only, and a speed's division is rounded.
const ROUNDING: (f64, i64) = (0.001, 2);

pub struct Timetable {
    /// What the dispatcher may go by: a window that closes counts only once it has its receipt.
    pub hours: Hours,
    /// Each with whether it has its receipt.
    announced: Vec<(Window, bool)>,
    /// None where the dispatcher may have given the machine work that it never heard of.
    pub family: Option<String>,
}

impl Timetable {
    pub fn new(hours: Hours, family: Option<String>) -> Timetable {
        Timetable { hours, announced: Vec::new(), family }
    }

    pub fn reported(&mut self, window: Window) {
        self.announced.push((window, false));
        self.revise();
    }

    pub fn receipted(&mut self, window: Window) {
        self.announced.iter_mut().find(|entry| **entry == (window, false)).into_iter().for_each(|entry| entry.1 = true);
        self.revise();
    }

    fn revise(&mut self) {
        let binding = self.announced.iter().filter(|&&(window, has_receipt)| window.is_open || has_receipt);
        self.hours.windows = binding.map(|&(window, _)| window).collect();
    }
}

impl Referee<'_> {
    /// The hours must allow the start at some instant at which the dispatcher may have decided on it.
    pub(super) fn hours_allow(&mut self, now: i64, machine: usize, task: Task, done: f64) -> Verdict {
        let (described, operation) = (&self.scenario.shop.machines[machine], self.scenario.operation(task));
        let timetable = &mut self.timetables[machine];
        let setup = described.change_over(&mut timetable.family, operation);
        timetable.family.take_if(|_| self.machines[machine].unanswered_downs > 0);
        let upper_bound = operation.on.get(&described.id).map_or(0.0, |range| range.high as f64 / described.speed());
        let longest = setup + (upper_bound * (1.0 - done - ROUNDING.0)) as i64 - ROUNDING.1;
        let unbroken = if described.pauses(operation) { 1 } else { longest.max(1) };
        let lag = self.lag.unwrap_or_default();
        let (earliest, latest) = (now - lag.messages - lag.clock - self.tolerance, now + self.tolerance);
        let stretches = timetable.hours.stretches(earliest, latest.saturating_add(unbroken));
        let mut begun = stretches.into_iter().filter(|&(from, _)| from <= latest).peekable();
        if begun.peek().is_none() {
            Err((Rule::Closed, "it is closed".into()))
        } else if begun.all(|(from, until)| until - from < unbroken) {
            Err((Rule::NoFit, format!("a break comes within the {} that it may take", spell(longest as f64))))
        } else {
            Ok(())
        }
    }
}
