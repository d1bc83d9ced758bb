//! The pieces that a device has counted during one job.

use crate::bus::counts::Counts;
use crate::model::buses::mapped::CountsOf;

/// The numbers in one state, or the last of each that was heard.
#[derive(Clone, Copy, Default)]
pub(super) struct Numbers {
    pub counter: Option<f64>,
    pub good: Option<f64>,
    pub scrap: Option<f64>,
}

impl Numbers {
    pub fn or(self, earlier: Numbers) -> Numbers {
        Numbers {
            counter: self.counter.or(earlier.counter),
            good: self.good.or(earlier.good),
            scrap: self.scrap.or(earlier.scrap),
        }
    }
}

/// Of a running total.
#[derive(Default)]
struct Rise {
    sum: Option<f64>,
    /// Its value before the job is unknown, as after a restart.
    is_partial: bool,
}

impl Rise {
    /// A total that falls has been reset.
    fn add(&mut self, before: Option<f64>, now: Option<f64>) {
        let Some(now) = now else { return };
        self.is_partial |= before.is_none();
        *self.sum.get_or_insert(0.0) += (now - before.unwrap_or(now)).max(0.0);
    }
}

#[derive(Default)]
pub(super) struct Tally {
    counter: Rise,
    good: Rise,
    scrap: Rise,
    latest: Numbers,
}

impl Tally {
    pub fn add(&mut self, before: Numbers, now: Numbers) {
        self.counter.add(before.counter, now.counter);
        self.good.add(before.good, now.good);
        self.scrap.add(before.scrap, now.scrap);
    }

    /// For a state in which the job runs or ends. An earlier one still shows the counts of the job before.
    pub fn note(&mut self, now: Numbers) {
        self.latest = now.or(self.latest);
    }

    /// If some of its pieces may have been counted unseen, any rise has to do.
    pub fn has_reached(&self, pieces: u64) -> bool {
        let is_enough = |sum: f64| pieces <= 1 || self.counter.is_partial || sum >= pieces as f64;
        self.counter.sum.is_some_and(|sum| sum > 0.0 && is_enough(sum))
    }

    pub fn counts(&self, of: CountsOf) -> Counts {
        let (good, scrap) = match of {
            CountsOf::Job => (self.latest.good, self.latest.scrap),
            // Too few good ones would have the rest made again.
            CountsOf::Total => (self.good.sum.filter(|_| !self.good.is_partial), self.scrap.sum),
        };
        let whole = |pieces: f64| pieces.round() as u64;
        Counts { good: good.map(whole), scrap: scrap.map(whole) }
    }
}
