//! Intervals that reality keeps leaving, and the ones that would have held.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::model::{Interval, MachineIx, Name, Plant, Span};
use crate::process::State;

/// An interval is reported once so many runs have left it,
const FEWEST_DEPARTURES: usize = 3;
/// and at least one in so many.
const RAREST_DEPARTURES: usize = 10;
/// A suggestion leaves out one in so many runs at each end, such as a `finished` sent after the weekend.
const OUTLIERS: usize = 50;

/// How long a finished run took, without its setup.
#[derive(Clone, Debug)]
pub(crate) struct Timing {
    pub operation: Name,
    pub machine: Name,
    pub interval: Interval,
    pub took: Span,
    /// Its interval is the stated one: it resumed no interrupted work, and did not add up pieces.
    pub is_whole: bool,
}

impl Timing {
    pub const SIDES: [&str; 2] = ["below", "above"];

    /// Of the machine's run, if that ends now.
    pub fn of(state: &State, machine: MachineIx) -> Option<Timing> {
        let run = state.stations()[machine].facts.run?;
        let task = state.task(run.task)?;
        Some(Timing {
            operation: task.step.id.clone(),
            machine: state.plant().machines[machine].id.clone(),
            interval: run.effort.work,
            took: state.stations()[machine].spent(state.now())?.1,
            is_whole: task.task.done == 0.0 && task.step.on(machine).is_some_and(|way| way.duration == run.effort.work),
        })
    }

    /// Where it left its interval, if it did.
    pub fn side(&self) -> Option<&'static str> {
        let [below, above] = Timing::SIDES;
        (self.took < self.interval.low).then_some(below).or((self.took > self.interval.high).then_some(above))
    }
}

/// Durations by operation, machine and stated bounds. An order does not remember its product.
#[derive(Default)]
pub(crate) struct Timings(BTreeMap<(Name, Name, Span, Span), Vec<Span>>);

#[derive(Debug, Serialize)]
pub(crate) struct Drift {
    /// Those of the plant that state this interval for this operation and machine.
    pub products: Vec<Name>,
    pub operation: Name,
    pub machine: Name,
    pub stated: Interval,
    pub runs: usize,
    pub below: usize,
    pub above: usize,
    pub suggested: Interval,
}

impl Timings {
    pub fn add(&mut self, Timing { operation, machine, interval, took, is_whole }: Timing) {
        if is_whole {
            self.0.entry((operation, machine, interval.low, interval.high)).or_default().push(took);
        }
    }

    pub fn merged(mut self, other: Timings) -> Timings {
        other.0.into_iter().for_each(|(key, durations)| self.0.entry(key).or_default().extend(durations));
        self
    }

    /// The most often left comes first.
    pub fn drifts(self, plant: &Plant) -> Vec<Drift> {
        let drift = |((operation, machine, low, high), mut durations): ((Name, Name, Span, Span), Vec<Span>)| {
            durations.sort_unstable();
            let (runs, stated) = (durations.len(), Interval { low, high });
            let below = durations.partition_point(|&took| took < low);
            let above = runs - durations.partition_point(|&took| took <= high);
            if below + above < FEWEST_DEPARTURES.max(runs.div_ceil(RAREST_DEPARTURES)) {
                return None;
            }
            let suggested = rounded_outwards(durations[runs / OUTLIERS], durations[runs - 1 - runs / OUTLIERS]);
            let products = products_stating(plant, &operation, &machine, stated);
            Some(Drift { products, operation, machine, stated, runs, below, above, suggested })
        };
        let mut drifts: Vec<Drift> = self.0.into_iter().filter_map(drift).collect();
        drifts.sort_by_key(|drift| std::cmp::Reverse(drift.below + drift.above));
        drifts
    }
}

/// To the largest round unit that is within a twentieth of the lower bound.
fn rounded_outwards(low: Span, high: Span) -> Interval {
    let unit = [60_000, 1000, 100, 10].into_iter().find(|unit| unit * 20 <= low.0).unwrap_or(1);
    Interval { low: Span(low.0 / unit * unit), high: Span((high + Span(unit - 1)).0 / unit * unit) }
}

fn products_stating(plant: &Plant, operation: &str, machine: &str, stated: Interval) -> Vec<Name> {
    let stating = plant.products.iter().filter(|(_, product)| {
        let routing = &product.routing;
        let way = || routing.steps[routing.position(operation)?].on(plant.machine_named(machine)?);
        way().is_some_and(|way| way.duration == stated)
    });
    stating.map(|(id, _)| id.clone()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For runs of an operation stated as 40 to 50 s, in two segments.
    fn suggestion(milliseconds: &[i64]) -> Option<String> {
        let plant = Plant::parse("name = 't'\n[[machines]]\nid = 'saw'").unwrap();
        let mut segments = [Timings::default(), Timings::default()];
        for (run, &took) in milliseconds.iter().enumerate() {
            let (operation, machine, interval) = ("cut".into(), "saw".into(), "40s..50s".parse().unwrap());
            segments[run % 2].add(Timing { operation, machine, interval, took: Span(took), is_whole: true });
        }
        let [first, second] = segments;
        first.merged(second).drifts(&plant).first().map(|drift| drift.suggested.to_string())
    }

    #[test]
    fn only_an_interval_that_is_left_again_and_again_is_reported() {
        assert_eq!(suggestion(&[40_000, 50_000, 50_000, 60_000, 60_000]), None);
        assert_eq!(suggestion(&[vec![45_000; 28], vec![60_000; 3]].concat()), None);
        assert_eq!(suggestion(&[39_400, 45_000, 50_001, 56_200]).unwrap(), "39s..57s");
    }

    #[test]
    fn one_forgotten_report_does_not_stretch_the_suggestion() {
        assert_eq!(suggestion(&[vec![45_000; 30], vec![55_000; 30], vec![9_000_000]].concat()).unwrap(), "45s..55s");
    }
}
