//! Weekly shifts in a time zone, with holidays and one-off windows.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use jiff::civil::{self, Date, DateTime};
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use super::hours::{Exception, Hours};
use super::{Fault, Name, Span, Time, check_name, shorten, unknown, zone_named};

const DAY: i64 = 86_400_000;
/// Shifts are worked out for so many days at a time, when first asked for. From 1970 on, these reach past 2200.
const PAGE_DAYS: i64 = 128;
const PAGES: usize = 700;
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct CalendarSpec {
    pub id: Name,
    /// Such as `Europe/Berlin` or `UTC`. Left out, it is the plant's.
    #[serde(default)]
    pub zone: Name,
    /// With none, it is open around the clock.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub shifts: Vec<ShiftSpec>,
    /// Dates on which no shift begins.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub holidays: Vec<Name>,
    /// One-off overtime.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub open: Vec<WindowSpec>,
    /// One-off maintenance. It wins over all else.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub closed: Vec<WindowSpec>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct ShiftSpec {
    /// As in `mon-fri` or `sat, sun`. Left out, every day.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub days: Option<Name>,
    /// Times of day. A shift that ends no later than it begins ends on the next day.
    pub from: Name,
    pub until: Name,
}

/// Local dates and times in the calendar's zone, or instants with an offset.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct WindowSpec {
    pub from: Name,
    pub until: Name,
}

/// What becomes of work that would run into a break.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum OverBreaks {
    #[default]
    Pause,
    /// It starts only if its setup and its upper bound fit before the break.
    Fit,
}

#[derive(Debug)]
struct Shift {
    days: [bool; 7],
    from: civil::Time,
    until: civil::Time,
}

#[derive(Debug)]
pub(super) struct Week {
    zone: TimeZone,
    shifts: Vec<Shift>,
    holidays: BTreeSet<Date>,
    /// The open stretches within each page, in order and apart from each other.
    pages: Vec<OnceLock<Vec<(Time, Time)>>>,
}

impl CalendarSpec {
    pub fn build(&self) -> Result<Hours, Fault> {
        check_name("calendar id", &self.id).map_err(|cause| Fault::at("id", cause))?;
        let zone = zone_named(&self.zone).map_err(|cause| Fault::at("zone", cause))?;
        let shifts = each("shifts", &self.shifts, Shift::build)?;
        let holidays = each("holidays", &self.holidays, |text| {
            let cause = || format!("`{}` is not a date such as `2026-12-25`", shorten(text));
            text.trim().parse::<Date>().map_err(|_| Fault { path: Vec::new(), cause: cause() })
        })?;
        let open = each("open", &self.open, |window| window.exception(&zone, true))?;
        let closed = each("closed", &self.closed, |window| window.exception(&zone, false))?;
        let week = (!shifts.is_empty() || !holidays.is_empty()).then(|| {
            let all_day = Shift { days: [true; 7], from: civil::Time::MIN, until: civil::Time::MIN };
            let shifts = if shifts.is_empty() { vec![all_day] } else { shifts };
            let pages = (0..PAGES).map(|_| OnceLock::new()).collect();
            Arc::new(Week { zone, shifts, holidays: holidays.into_iter().collect(), pages })
        });
        Ok(Hours::weekly(week).except(open.iter().chain(&closed)))
    }
}

fn each<S, T>(key: &str, specs: &[S], build: impl Fn(&S) -> Result<T, Fault>) -> Result<Vec<T>, Fault> {
    specs.iter().enumerate().map(|(index, spec)| build(spec).map_err(|fault| fault.inside(index).inside(key))).collect()
}

impl WindowSpec {
    fn exception(&self, zone: &TimeZone, is_open: bool) -> Result<Exception, Fault> {
        let instant = |key: &str, text: &str| {
            let local = || Time::of_local(text.trim().parse::<DateTime>().ok()?, zone);
            let cause = || format!("`{}` is not a date and time such as `2026-12-24 12:00`", shorten(text));
            Time::parse(text).ok().or_else(local).ok_or_else(|| Fault::at(key, cause()))
        };
        let (from, until) = (instant("from", &self.from)?, instant("until", &self.until)?);
        if from < until {
            Ok(Exception { from, until, is_open })
        } else {
            Err(Fault::at("until", "a window ends after it begins"))
        }
    }
}

impl Shift {
    fn build(spec: &ShiftSpec) -> Result<Shift, Fault> {
        let time = |key: &str, text: &str| {
            let padded = format!("{:0>5}", text.trim());
            let parsed = if padded.starts_with("24:00") { Ok(civil::Time::MIN) } else { padded.parse() };
            let cause = || format!("`{}` is not a time of day such as `06:30`", shorten(text));
            parsed.ok().filter(|_| text.contains(':')).ok_or_else(|| Fault::at(key, cause()))
        };
        let days = spec.days.as_deref().map_or(Ok([true; 7]), days_of).map_err(|cause| Fault::at("days", cause))?;
        Ok(Shift { days, from: time("from", &spec.from)?, until: time("until", &spec.until)? })
    }
}

fn days_of(text: &str) -> Result<[bool; 7], String> {
    let weekday = |word: &str| {
        let word = word.trim().to_lowercase();
        let found = WEEKDAYS.iter().position(|name| word.len() >= 2 && name.starts_with(&word));
        found.ok_or_else(|| unknown("day", &word, WEEKDAYS.map(|name| &name[..3])))
    };
    let mut days = [false; 7];
    for part in text.split(',') {
        let (first, last) = part.split_once(['-', '–']).unwrap_or((part, part));
        let (first, last) = (weekday(first)?, weekday(last)?);
        (0..=(last + 7 - first) % 7).for_each(|offset| days[(first + offset) % 7] = true);
    }
    Ok(days)
}

impl Week {
    /// Whether it is open at this instant, and an instant up to which that stays so.
    pub fn stretch(&self, instant: Time) -> (bool, Time) {
        let number = instant.0.max(0) / (PAGE_DAYS * DAY);
        let Some(page) = self.pages.get(number as usize) else { return (true, Time::NEVER) };
        let (first, end) = (Time(number * PAGE_DAYS * DAY), Time((number + 1) * PAGE_DAYS * DAY));
        let page = page.get_or_init(|| self.open_stretches(first, end));
        match page.get(page.partition_point(|&(_, until)| until <= instant)) {
            Some(&(from, until)) if from <= instant => (true, until),
            next => (false, next.map_or(end, |&(from, _)| from)),
        }
    }

    /// Each shift by itself, on so many days from that of this instant.
    pub fn shifts_from(&self, first: Time, days: usize) -> Vec<(Time, Time)> {
        let instant = |date: Date, time| Time::of_local(date.to_datetime(time), &self.zone);
        let dates = std::iter::successors(Some(first.on_clocks_of(&self.zone).date()), |date| date.tomorrow().ok());
        let mut shifts = Vec::new();
        for date in dates.take(days).filter(|date| !self.holidays.contains(date)) {
            let of_day = self.shifts.iter().filter(|shift| shift.days[date.weekday().to_monday_zero_offset() as usize]);
            shifts.extend(of_day.filter_map(|shift| {
                let last_date = if shift.until > shift.from { date } else { date.tomorrow().ok()? };
                Some((instant(date, shift.from)?, instant(last_date, shift.until)?))
            }));
        }
        shifts
    }

    fn open_stretches(&self, first: Time, end: Time) -> Vec<(Time, Time)> {
        let mut shifts = self.shifts_from(first - Span(2 * DAY), PAGE_DAYS as usize + 4);
        shifts.iter_mut().for_each(|(from, until)| (*from, *until) = (first.max(*from), end.min(*until)));
        shifts.retain(|(from, until)| from < until);
        shifts.sort_unstable();
        shifts.dedup_by(|later, earlier| {
            let joins = later.0 <= earlier.1;
            earlier.1 = if joins { earlier.1.max(later.1) } else { earlier.1 };
            joins
        });
        shifts
    }
}
