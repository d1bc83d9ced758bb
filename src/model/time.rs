//! Instants, durations and duration intervals, all in whole milliseconds.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Sub, SubAssign};
use std::str::FromStr;

use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::shorten;

/// An instant, counted from the Unix epoch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Time(pub i64);

/// A length of time. Differences of instants may be negative.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Span(pub i64);

impl Time {
    pub const NEVER: Time = Time(i64::MAX);

    /// Within the calendar.
    pub(super) fn timestamp(self) -> jiff::Timestamp {
        let (first, last) = (jiff::Timestamp::MIN.as_millisecond(), jiff::Timestamp::MAX.as_second() * 1000);
        jiff::Timestamp::from_millisecond(self.0.clamp(first, last)).unwrap_or_default()
    }

    pub fn parse(text: &str) -> Result<Time, String> {
        match text.trim().parse::<jiff::Timestamp>() {
            Ok(instant) => Ok(Time(instant.as_millisecond())),
            Err(_) => Err(format!(
                "`{}` is not an RFC 3339 instant with a zone, such as `2026-03-01T08:30:00Z`",
                shorten(text)
            )),
        }
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.3}", self.timestamp())
    }
}

const UNITS: [(&str, i64); 5] = [("d", 86_400_000), ("h", 3_600_000), ("m", 60_000), ("s", 1000), ("ms", 1)];

impl Span {
    pub const ZERO: Span = Span(0);
    /// Ten years: sums over every open operation then stay far inside 64 bits.
    pub const LONGEST: Span = Span(3653 * 86_400_000);

    pub const fn from_seconds(seconds: i64) -> Span {
        Span(seconds.saturating_mul(1000))
    }

    pub fn seconds(self) -> f64 {
        self.0 as f64 / 1000.0
    }

    pub fn hours(self) -> f64 {
        self.0 as f64 / 3_600_000.0
    }

    pub fn scaled(self, factor: f64) -> Span {
        Span((self.0 as f64 * factor).round() as i64)
    }

    fn checked(milliseconds: f64) -> Result<Span, String> {
        if milliseconds < 0.0 {
            Err("a duration cannot be negative".into())
        } else if milliseconds <= Span::LONGEST.0 as f64 {
            Ok(Span(milliseconds.round() as i64))
        } else {
            Err("a duration cannot be longer than ten years".into())
        }
    }
}

fn unit_length(unit: &str) -> Option<f64> {
    Some(match unit.to_ascii_lowercase().as_str() {
        "ms" | "msec" | "millisecond" | "milliseconds" => 1.0,
        "s" | "sec" | "secs" | "second" | "seconds" => 1e3,
        "m" | "min" | "mins" | "minute" | "minutes" => 6e4,
        "h" | "hr" | "hrs" | "hour" | "hours" => 3.6e6,
        "d" | "day" | "days" => 8.64e7,
        _ => return None,
    })
}

impl FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Span, String> {
        let mut rest = text.trim();
        if let Ok(seconds) = rest.parse::<f64>() {
            return Span::checked(seconds * 1000.0);
        }
        let unreadable = |cause: &str| format!("`{}` is not a duration: {cause}", shorten(text));
        if rest.contains(',') {
            return Err(unreadable("write decimals with a point, as in `1.5h`"));
        }
        let mut total = 0.0;
        loop {
            let (number, tail) =
                rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(rest.len()));
            let tail = tail.trim_start();
            let (unit, tail) = tail.split_at(tail.find(|c: char| !c.is_alphabetic()).unwrap_or(tail.len()));
            let (Ok(number), Some(length)) = (number.parse::<f64>(), unit_length(unit)) else {
                return Err(unreadable("write a number and a unit (ms, s, m, h, d), as in `1h 30m` or `40s..55s`"));
            };
            total += number * length;
            rest = tail.trim_start();
            if rest.is_empty() {
                return Span::checked(total);
            }
        }
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 == 0 {
            return f.write_str("0s");
        }
        let mut rest = self.0.saturating_abs();
        let mut separator = if self.0 < 0 { "-" } else { "" };
        for (unit, length) in UNITS {
            if rest >= length {
                write!(f, "{separator}{}{unit}", rest / length)?;
                rest %= length;
                separator = " ";
            }
        }
        Ok(())
    }
}

/// A duration known only to lie between two bounds, which may be equal.
///
/// It reads every spelling of the plant file: `"250ms"`, `"1h 30m"`, `"40s..55s"`, or a number of seconds.
///
/// ```
/// let interval: dispatchd::Interval = "40s..1m".parse()?;
/// assert_eq!((interval.low_ms(), interval.high_ms()), (40_000, 60_000));
/// # Ok::<(), dispatchd::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    pub(crate) low: Span,
    pub(crate) high: Span,
}

impl Interval {
    /// The lower bound in milliseconds.
    pub fn low_ms(self) -> i64 {
        self.low.0
    }

    /// The upper bound in milliseconds.
    pub fn high_ms(self) -> i64 {
        self.high.0
    }

    pub(crate) fn exactly(span: Span) -> Interval {
        Interval { low: span, high: span }
    }

    pub(crate) fn midpoint(self) -> Span {
        Span(self.low.0.midpoint(self.high.0))
    }

    fn read(text: &str) -> Result<Interval, String> {
        let Some((first, second)) = text.split_once("..") else {
            return text.parse().map(Interval::exactly);
        };
        let (first, second) = (first.trim(), second.trim());
        // `2..5m` could mean two seconds or two minutes.
        if first.parse::<f64>().is_ok_and(|bare| bare != 0.0) && second.parse::<f64>().is_err() {
            return Err(format!("`{}` needs a unit on both ends, as in `40s..55s`", shorten(text)));
        }
        let (low, high) = (first.parse::<Span>()?, second.parse::<Span>()?);
        if low > high {
            return Err(format!("the interval `{low}..{high}` is reversed; did you mean `{high}..{low}`?"));
        }
        Ok(Interval { low, high })
    }
}

impl FromStr for Interval {
    type Err = crate::Error;

    fn from_str(text: &str) -> Result<Interval, crate::Error> {
        Interval::read(text).map_err(crate::Error::new)
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.low == self.high { self.low.fmt(f) } else { write!(f, "{}..{}", self.low, self.high) }
    }
}

struct IntervalVisitor;

impl Visitor<'_> for IntervalVisitor {
    type Value = Interval;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a duration such as \"1h 30m\" or \"40s..55s\", or a number of seconds")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Interval, E> {
        text.parse().map_err(E::custom)
    }

    fn visit_f64<E: de::Error>(self, seconds: f64) -> Result<Interval, E> {
        Span::checked(seconds * 1000.0).map(Interval::exactly).map_err(E::custom)
    }

    fn visit_i64<E: de::Error>(self, seconds: i64) -> Result<Interval, E> {
        self.visit_f64(seconds as f64)
    }

    fn visit_u64<E: de::Error>(self, seconds: u64) -> Result<Interval, E> {
        self.visit_f64(seconds as f64)
    }
}

impl<'de> Deserialize<'de> for Interval {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Interval, D::Error> {
        deserializer.deserialize_any(IntervalVisitor)
    }
}

impl Serialize for Interval {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Span {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Span, D::Error> {
        let interval = Interval::deserialize(deserializer)?;
        if interval.low == interval.high {
            Ok(interval.low)
        } else {
            Err(de::Error::custom(format!("one duration is needed here, not the range `{interval}`")))
        }
    }
}

impl Serialize for Span {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// Arithmetic saturates, so that no input can overflow it.
macro_rules! saturating {
    ($($operator:ident $method:ident $with:ident: $left:ident, $right:ident => $output:ident;)*) => {$(
        impl $operator<$right> for $left {
            type Output = $output;

            fn $method(self, other: $right) -> $output {
                $output(self.0.$with(other.0))
            }
        }
    )*};
}

saturating! {
    Add add saturating_add: Time, Span => Time;
    Sub sub saturating_sub: Time, Span => Time;
    Sub sub saturating_sub: Time, Time => Span;
    Add add saturating_add: Span, Span => Span;
    Sub sub saturating_sub: Span, Span => Span;
}

impl AddAssign for Span {
    fn add_assign(&mut self, other: Span) {
        *self = *self + other;
    }
}

impl SubAssign for Span {
    fn sub_assign(&mut self, other: Span) {
        *self = *self - other;
    }
}

impl Sum for Span {
    fn sum<I: Iterator<Item = Span>>(spans: I) -> Span {
        spans.fold(Span::ZERO, Add::add)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_read_as_people_write_them() {
        let spellings =
            [("250ms", 250), ("1h 30m", 5_400_000), ("1h30min", 5_400_000), ("1.5 H", 5_400_000), (" 2 ", 2000)];
        for (text, milliseconds) in spellings {
            assert_eq!(text.parse(), Ok(Span(milliseconds)), "{text}");
        }
    }

    #[test]
    fn doubtful_durations_are_refused() {
        for text in ["", "1h 30", "-4s", "-4", "NaN", "inf", "1,5h", "4 weeks", "2..5m", "9s..3s", "99999d", "s", "1.."]
        {
            assert!(text.parse::<Interval>().is_err(), "{text}");
        }
    }

    #[test]
    fn an_interval_reads_back_as_written() {
        for (low, high) in [(0, 0), (0, 1), (61_001, 90_061_001), (1000, Span::LONGEST.0)] {
            let interval = Interval { low: Span(low), high: Span(high) };
            assert_eq!(interval.to_string().parse(), Ok(interval));
        }
    }

    #[test]
    fn instants_beyond_the_calendar_still_print() {
        assert!(Time::NEVER.to_string().starts_with("9999-"));
        assert_eq!(Time::parse("1970-01-01T01:00:01.5+01:00").unwrap().to_string(), "1970-01-01T00:00:01.500Z");
    }
}
