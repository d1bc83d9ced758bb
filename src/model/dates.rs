//! Dates as people write them: an instant, a duration from now, or a plain date in the plant's zone.

use std::fmt;

use jiff::civil::{self, Date, DateTime};
use jiff::tz::TimeZone;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{Span, Time, shorten};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum When {
    At(Time),
    /// From the event's arrival.
    After(Span),
    /// Readers place it in the plant's zone, so the engine and the journal never see one.
    Plain(Date, Option<civil::Time>),
}

pub(crate) fn zone_named(name: &str) -> Result<TimeZone, String> {
    let zone = jiff::fmt::temporal::DateTimeParser::new().parse_time_zone(name.trim());
    zone.map_err(|_| format!("`{}` is no time zone; write its name, as in `Europe/Berlin`", shorten(name)))
}

pub(crate) fn zone_name(zone: &TimeZone) -> String {
    let mut offset = String::new();
    let _ = jiff::fmt::temporal::DateTimePrinter::new().print_time_zone(zone, &mut offset);
    zone.iana_name().map_or(offset, str::to_owned)
}

impl Time {
    /// Its date and time of day there.
    pub fn on_clocks_of(self, zone: &TimeZone) -> DateTime {
        zone.to_datetime(self.timestamp())
    }

    /// As in `2026-12-29 14:05`, with seconds only if it has any.
    pub fn spelt_in(self, zone: &TimeZone) -> String {
        let local = self.on_clocks_of(zone);
        local.strftime(if local.second() == 0 { "%F %R" } else { "%F %T" }).to_string()
    }

    /// The same, where midnight is the end of the day before: `2026-12-29 24:00`.
    pub fn spelt_as_limit_in(self, zone: &TimeZone) -> String {
        let local = self.on_clocks_of(zone);
        let day_before = local.date().yesterday().ok().filter(|_| local.time() == civil::Time::MIN);
        day_before.map_or_else(|| self.spelt_in(zone), |date| format!("{date} 24:00"))
    }

    pub fn of_local(local: DateTime, zone: &TimeZone) -> Option<Time> {
        Some(Time(zone.to_timestamp(local).ok()?.as_millisecond()))
    }
}

impl When {
    pub fn resolve(self, now: Time) -> Time {
        match self {
            When::At(instant) => instant,
            When::After(span) => now + span,
            When::Plain(..) => self.placed(Some(&TimeZone::UTC)).map_or(Time::NEVER, |it| it.resolve(now)),
        }
    }

    /// A date alone is the end of that day.
    pub fn placed(self, zone: Option<&TimeZone>) -> Result<When, String> {
        let When::Plain(date, time) = self else { return Ok(self) };
        let zone = zone.ok_or_else(|| {
            format!(
                "`{self}` is not an RFC 3339 instant with a zone, and the plant has none to read it in; give the plant \
                 file one, as in `zone = \"Europe/Berlin\"`"
            )
        })?;
        let local = time.map(|time| date.to_datetime(time)).or_else(|| date.tomorrow().ok().map(DateTime::from));
        let instant = local.and_then(|local| Time::of_local(local, zone));
        instant.map(When::At).ok_or_else(|| format!("`{self}` lies beyond the calendar"))
    }

    /// For the beginning of a period, where a date alone is the start of that day.
    pub fn as_beginning(self) -> When {
        if let When::Plain(date, None) = self { When::Plain(date, Some(civil::Time::MIN)) } else { self }
    }

    pub fn parse(text: &str) -> Result<When, String> {
        let text = text.trim();
        // A bare number could be seconds from now or from the Unix epoch.
        let after = || text.parse().ok().filter(|_| text.ends_with(char::is_alphabetic)).map(When::After);
        let plain = || {
            let local: DateTime = text.parse().ok().filter(|_| text.contains('-') && !text.contains('['))?;
            Some(When::Plain(local.date(), text.contains([' ', 'T', 't']).then_some(local.time())))
        };
        Time::parse(text)
            .map(When::At)
            .or_else(|cause| after().or_else(plain).ok_or_else(|| format!("{cause}, nor a date such as `2026-03-01`")))
    }
}

impl fmt::Display for When {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            When::At(instant) => instant.fmt(f),
            When::After(span) => span.fmt(f),
            When::Plain(date, None) => date.fmt(f),
            When::Plain(date, Some(time)) => write!(f, "{date} {time}"),
        }
    }
}

impl Serialize for When {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for When {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<When, D::Error> {
        When::parse(&String::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_dates_are_read_in_the_zone_and_a_day_ends_at_midnight() {
        let berlin = zone_named("Europe/Berlin").unwrap();
        for (text, instant) in [
            ("2026-12-29", "2026-12-29T23:00:00.000Z"),
            ("2026-03-29", "2026-03-29T22:00:00.000Z"),
            ("2026-12-29 22:00", "2026-12-29T21:00:00.000Z"),
            ("2026-07-01T00:00", "2026-06-30T22:00:00.000Z"),
            ("2026-12-29T22:00-05:00", "2026-12-30T03:00:00.000Z"),
        ] {
            let when = When::parse(text).unwrap();
            assert_eq!(when.placed(Some(&berlin)).unwrap().to_string(), instant);
            assert_eq!(When::parse(&when.to_string()), Ok(when));
        }
        assert!(When::parse("2026-12-29").unwrap().placed(None).unwrap_err().contains("`zone = "));
        for text in ["20261229", "2026-02-30", "29.12.2026", "2026-12-29T22:00[Asia/Tokyo]"] {
            assert!(When::parse(text).is_err(), "{text}");
        }
    }
}
