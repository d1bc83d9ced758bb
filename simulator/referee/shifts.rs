//! The rules of a machine's hours.

use super::{Referee, Rule, Verdict};
use crate::calendar::Window;
use crate::hours::Hours;
use crate::scenario::outcome::Portion;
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
    pub(super) fn hours_allow(&self, now: i64, machine: usize, portions: &[Portion], setup: i64, done: f64) -> Verdict {
        let (shop, timetable) = (&self.scenario.shop, &self.timetables[machine]);
        let (described, first) = (&shop.machines[machine], self.scenario.operation(portions[0].task));
        let upper_bounds = portions.iter().map(|portion| {
            let operation = self.scenario.operation(portion.task);
            (described.time(operation).high as f64 / described.speed()).floor()
                * operation.repeats(portion.quantity) as f64
        });
        // A batch does not say how far each of its lots has got.
        let upper_bound = if portions.len() > 1 && shop.resumes_work { 0.0 } else { upper_bounds.fold(0.0, f64::max) };
        let longest = setup + (upper_bound * (1.0 - done - ROUNDING.0)) as i64 - ROUNDING.1;
        let pauses = portions.iter().any(|portion| described.pauses(self.scenario.operation(portion.task)));
        let unbroken = if pauses { 1 } else { longest.max(1) };
        let lag = self.lag.unwrap_or_default();
        let (earliest, latest) = (now - lag.messages - lag.clock - self.tolerance, now + self.tolerance);
        let stretches = timetable.hours.stretches(earliest, latest.saturating_add(unbroken));
        let mut begun = stretches.into_iter().filter(|&(from, _)| from <= latest).peekable();
        let is_staffed = |need: &str| {
            let mut shifts = Hours::new(None, 0);
            shifts.windows.push(Window { from: i64::MIN, until: i64::MAX, is_open: false });
            let open =
                shop.serving(need).flat_map(|it| self.rosters[it].stretches(earliest, latest.saturating_add(unbroken)));
            shifts.windows.extend(open.map(|(from, until)| Window { from, until, is_open: true }));
            let stretches = shifts.stretches(earliest, latest.saturating_add(unbroken));
            stretches.into_iter().any(|(from, until)| from <= latest && until - from >= unbroken)
        };
        if begun.peek().is_none() {
            Err((Rule::Closed, "it is closed".into()))
        } else if begun.all(|(from, until)| until - from < unbroken) {
            Err((Rule::NoFit, format!("a break comes within the {} that it may take", spell(longest as f64))))
        } else if let Some((need, _)) = first.demands(false).find(|&(need, _)| !pauses && !is_staffed(need)) {
            Err((
                Rule::NoFit,
                format!("no `{need}` is on shift for all of the {} that it may take", spell(longest as f64)),
            ))
        } else {
            Ok(())
        }
    }
}
