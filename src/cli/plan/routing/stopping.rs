//! When a search of routes ends, and what is shown until then.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::cli::plan::watching::Interruption;
use crate::dispatch::fleet::tours::Standing;
use crate::solve::{Budget, Settings, Stop};

const REDRAW: Duration = Duration::from_millis(100);

/// The share of a budget that is used. Time counts from the first question, so that cooling starts at its beginning.
pub(super) struct Gauge {
    budget: Budget,
    began: Option<Instant>,
}

impl Gauge {
    pub fn new(budget: Budget) -> Gauge {
        Gauge { budget, began: None }
    }

    pub fn share(&mut self, steps: u64) -> f64 {
        match self.budget {
            Budget::Iterations(most) if steps >= most => 1.0,
            Budget::Iterations(most) => steps as f64 / most as f64,
            Budget::Until(end) => {
                let now = Instant::now();
                let began = *self.began.get_or_insert(now);
                if now >= end { 1.0 } else { (now - began).div_duration_f64(end - began) }
            }
        }
    }
}

/// Follows the leading search. Its progress line is shown only on a terminal, and cleared when dropped.
pub(super) struct Stopping<'a> {
    settings: &'a Settings,
    ticks_per_unit: f64,
    gauge: Gauge,
    interruption: Interruption,
    line: ProgressBar,
    drawn: Instant,
    /// As it stood when the routes last got better.
    best: Option<Standing>,
    pub steps: u64,
    /// None as long as the search may go on.
    pub stopped: Option<Stop>,
}

impl<'a> Stopping<'a> {
    pub fn new(settings: &'a Settings, ticks_per_unit: i64) -> Stopping<'a> {
        let style = ProgressStyle::with_template("{elapsed:>4} {wide_msg}")
            .unwrap_or_else(|_| ProgressStyle::default_spinner());
        Stopping {
            settings,
            ticks_per_unit: ticks_per_unit as f64,
            gauge: Gauge::new(settings.budget),
            interruption: Interruption::listen(),
            line: ProgressBar::new_spinner().with_style(style),
            drawn: Instant::now(),
            best: None,
            steps: 0,
            stopped: None,
        }
    }

    /// The share of the budget that is used, or 1 for any other reason to stop.
    pub fn watch(&mut self, standing: Standing) -> f64 {
        let Standing { steps, unserved, distance } = standing;
        self.best.take_if(|best| (unserved, distance) < (best.unserved, best.distance));
        let idle_steps = steps - self.best.get_or_insert(standing).steps;
        let (distance, share) = (distance as f64 / self.ticks_per_unit, self.gauge.share(steps));
        let Settings { good_enough, patience, budget, .. } = *self.settings;
        let reasons = [
            (unserved == 0 && good_enough.is_some_and(|enough| distance <= enough), Stop::GoodEnough),
            (self.interruption.has_come(), Stop::Interrupted),
            (share >= 1.0, if matches!(budget, Budget::Until(_)) { Stop::Time } else { Stop::Iterations }),
            (patience.is_some_and(|patience| idle_steps >= patience), Stop::NoImprovement),
        ];
        self.steps = steps;
        self.stopped = self.stopped.or(reasons.into_iter().find_map(|(holds, reason)| holds.then_some(reason)));
        if steps.is_multiple_of(256) && self.drawn.elapsed() >= REDRAW {
            let missing = if unserved > 0 { format!(", {unserved} unserved") } else { String::new() };
            self.line.set_message(format!("distance {distance}{missing}, {steps} iterations; Ctrl-C takes it"));
            self.drawn = Instant::now();
        }
        if self.stopped.is_some() { 1.0 } else { share }
    }
}
