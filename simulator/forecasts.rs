//! How good the dispatcher's expected ends were, from its messages and the real ends alone.

use std::collections::HashMap;

use dispatchd::Message;
use serde::Deserialize;

use crate::failure::Failure;
use crate::measures::{Measure, Unit};
use crate::scenario::Scenario;

#[derive(Deserialize)]
struct Payload {
    order: String,
    expected_end: String,
    likely_end: Likely,
}

#[derive(Deserialize)]
struct Likely {
    p10: String,
    p90: String,
}

/// In plant time.
#[derive(Clone, Copy)]
struct Told {
    at: i64,
    p10: i64,
    expected: i64,
    p90: i64,
}

/// One forecast beside what came of it.
struct Trial {
    is_covered: bool,
    error: i64,
    /// That of the release plus the product's mean cycle time.
    plain_error: i64,
}

#[derive(Default)]
pub struct ForecastLog(HashMap<String, Vec<Told>>);

/// The mean time between orders. Forecasts are renewed, and looked at, so often.
pub fn interval(scenario: &Scenario) -> i64 {
    let last = scenario.orders.iter().map(|order| order.arrival).max().unwrap_or(0);
    Some(last / scenario.orders.len().max(1) as i64).filter(|&gap| gap > 0).unwrap_or(600_000)
}

impl ForecastLog {
    pub fn hear(&mut self, now: i64, message: &Message, scenario: &Scenario) -> Result<(), Failure> {
        if message.topic.strip_prefix(&scenario.shop.prefix) != Some("forecasts") {
            return Ok(());
        }
        let Payload { order, expected_end, likely_end } =
            serde_json::from_slice(&message.payload).map_err(Failure::finding)?;
        let read = |text: String| {
            text.parse::<jiff::Timestamp>().map(|it| it.as_millisecond() - scenario.start).map_err(Failure::finding)
        };
        let told =
            Told { at: now, p10: read(likely_end.p10)?, expected: read(expected_end)?, p90: read(likely_end.p90)? };
        self.0.entry(order).or_default().push(told);
        Ok(())
    }

    /// `ends` are those of the scenario's orders, as far as they have finished.
    pub fn measures(&self, scenario: &Scenario, ends: impl Iterator<Item = Option<i64>>) -> Vec<Measure> {
        let finished = scenario.orders.iter().zip(ends).filter_map(|(order, end)| Some((order, end?)));
        let finished = Vec::from_iter(finished.filter(|(order, _)| order.release >= scenario.warm_up));
        let mut cycle_times = HashMap::<_, (i64, i64)>::new();
        for (order, end) in &finished {
            let (sum, count) = cycle_times.entry(&order.product).or_default();
            (*sum, *count) = (*sum + end - order.release, *count + 1);
        }
        let (mut at_release, mut throughout, step) = (Vec::new(), Vec::new(), interval(scenario));
        for &(order, end) in &finished {
            let (told, (sum, count)) =
                (self.0.get(&*order.id).map_or(&[][..], Vec::as_slice), cycle_times[&order.product]);
            let trial = |instant: i64| {
                let it = told.iter().rfind(|it| it.at <= instant)?;
                let plain_error = (order.release + sum / count - end).abs();
                Some(Trial {
                    is_covered: (it.p10..=it.p90).contains(&end),
                    error: (it.expected - end).abs(),
                    plain_error,
                })
            };
            at_release.extend(trial(order.release));
            throughout.extend((order.release / step + 1..=(end - 1) / step).filter_map(|look| trial(look * step)));
        }
        let keys = [
            ["ends_in_range", "median_error", "median_plain_error"],
            ["ends_in_range_at_release", "median_error_at_release", "median_plain_error_at_release"],
        ];
        keys.into_iter().zip([throughout, at_release]).flat_map(|(keys, trials)| summary(keys, &trials)).collect()
    }
}

fn summary([covered, error, plain_error]: [&'static str; 3], trials: &[Trial]) -> [Measure; 3] {
    let median = |key, of: fn(&Trial) -> i64| {
        let mut errors = Vec::from_iter(trials.iter().map(of));
        errors.sort_unstable();
        Measure { key, unit: Unit::Seconds, value: errors.get(errors.len() / 2).map_or(0.0, |&it| it as f64 / 1000.0) }
    };
    let share = trials.iter().filter(|it| it.is_covered).count() as f64 / trials.len().max(1) as f64;
    [
        Measure { key: covered, unit: Unit::Share, value: share },
        median(error, |it| it.error),
        median(plain_error, |it| it.plain_error),
    ]
}
