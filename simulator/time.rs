//! Durations and instants. Plant time is whole milliseconds from the start of a run.

use std::str::FromStr;

use dispatchd::Interval;
use serde::{Deserialize, Serialize, Serializer};

pub const HOUR: i64 = 3_600_000;
pub const DAY: i64 = 24 * HOUR;
/// 2026-01-01T00:00:00Z, at which virtual time starts unless the scenario says otherwise.
pub const USUAL_START: i64 = 1_767_225_600_000;

/// Bounds on a duration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(from = "Interval")]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

impl Range {
    /// The duration at a position from 0, the lower bound, to 1.
    pub fn at(self, position: f64) -> f64 {
        self.low as f64 + position * (self.high - self.low) as f64
    }

    pub fn shrunk(self, speed: f64) -> Range {
        Range { low: (self.low as f64 / speed).round() as i64, high: shrink(self.high, speed) }
    }
}

/// Rounds up, so that the daemon never waits less than the plant does.
pub fn shrink(millis: i64, speed: f64) -> i64 {
    (millis as f64 / speed).ceil() as i64
}

/// For a vehicle's work, so that the daemon never counts on it to take longer than it does, and sends it too early.
pub fn shrink_down(millis: i64, speed: f64) -> i64 {
    (millis as f64 / speed) as i64
}

impl From<Interval> for Range {
    fn from(interval: Interval) -> Range {
        Range { low: interval.low_ms(), high: interval.high_ms() }
    }
}

impl FromStr for Range {
    type Err = String;

    fn from_str(text: &str) -> Result<Range, String> {
        text.parse::<Interval>().map(Range::from).map_err(|error| error.to_string())
    }
}

impl Serialize for Range {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.low == self.high {
            Millis(self.low).serialize(serializer)
        } else {
            serializer.collect_str(&format_args!("{}ms..{}ms", self.low, self.high))
        }
    }
}

/// One duration, in any spelling of the plant file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Range")]
pub struct Millis(pub i64);

impl TryFrom<Range> for Millis {
    type Error = String;

    fn try_from(range: Range) -> Result<Millis, String> {
        if range.low == range.high {
            Ok(Millis(range.low))
        } else {
            Err("one duration is needed here, not a range".into())
        }
    }
}

impl FromStr for Millis {
    type Err = String;

    fn from_str(text: &str) -> Result<Millis, String> {
        text.parse::<Range>()?.try_into()
    }
}

impl Serialize for Millis {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{}ms", self.0))
    }
}

/// An instant in an event: on the calendar, or counted from the event's arrival.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub enum When {
    At(i64),
    After(i64),
}

impl When {
    /// In the plant time of a run that starts at the Unix time `origin`.
    pub fn resolve(self, origin: i64, arrival: i64) -> i64 {
        match self {
            When::At(instant) => instant - origin,
            When::After(delay) => arrival + delay,
        }
    }
}

impl TryFrom<String> for When {
    type Error = String;

    fn try_from(text: String) -> Result<When, String> {
        match text.trim().parse::<jiff::Timestamp>() {
            Ok(instant) => Ok(When::At(instant.as_millisecond())),
            Err(_) => text.parse().map(|Millis(delay)| When::After(delay)),
        }
    }
}

/// An instant on the calendar, in Unix time.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Dated(pub i64);

impl TryFrom<String> for Dated {
    type Error = String;

    fn try_from(text: String) -> Result<Dated, String> {
        let instant = text.trim().parse::<jiff::Timestamp>().ok().map(jiff::Timestamp::as_millisecond);
        let instant = instant.filter(|instant| (0..USUAL_START + 36_500 * DAY).contains(instant));
        instant
            .map(Dated)
            .ok_or_else(|| "an instant from 1970 to 2125 is needed, as in `2026-03-02T06:00+01:00`".into())
    }
}

pub fn unix_now() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}

/// A duration to three or four figures, in the unit that suits it.
pub fn spell(millis: f64) -> String {
    spell_like(millis, millis)
}

/// A duration in the unit that suits `typical`, so that neighbours in a table compare at a glance.
pub fn spell_like(millis: f64, typical: f64) -> String {
    let units = [("d", DAY), ("h", HOUR), ("m", 60_000)];
    let (unit, length) =
        units.into_iter().find(|&(_, length)| typical.abs() >= 2.0 * length as f64).unwrap_or(("s", 1000));
    let decimals = if typical.abs() < 100.0 * length as f64 { 2 } else { 1 };
    format!("{:.decimals$}{unit}", millis / length as f64)
}

/// Plant time as hours, minutes and seconds.
pub fn stopwatch(millis: i64) -> String {
    let seconds = millis / 1000;
    format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}
