//! One date, perhaps with a time and a zone, in any usual spelling.

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

use super::numbers::{DecimalMark, number};
use crate::model::When;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum DateOrder {
    /// Day, month, year
    Dmy,
    /// Month, day, year
    Mdy,
    /// Year, month, day
    Ymd,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Stamp {
    pub day: Day,
    /// Since midnight, and at most 24 hours.
    pub time: Option<SignedDuration>,
    pub offset: Option<Offset>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Day {
    Known(Date),
    /// Three numbers that do not show their order, and the letter between them.
    Open([i16; 3], char),
}

/// English, German and French.
const MONTHS: [&str; 12] = [
    "january januar janvier jänner",
    "february februar février",
    "march märz maerz mrz mars",
    "april avril",
    "may mai",
    "june juni juin",
    "july juli juillet",
    "august août",
    "september septembre",
    "october oktober octobre",
    "november novembre",
    "december dezember décembre",
];
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday \
                        montag dienstag mittwoch donnerstag freitag samstag sonntag";
const FILLERS: [&str; 13] = ["t", "at", "um", "of", "uhr", "st", "nd", "rd", "th", "den", "年", "月", "日"];
/// Only abbreviations that mean one thing.
const ZONES: [(&str, i8); 7] = [("z", 0), ("utc", 0), ("gmt", 0), ("cet", 1), ("mez", 1), ("cest", 2), ("mesz", 2)];

impl Day {
    pub fn date(self, order: DateOrder) -> Option<Date> {
        match (self, order) {
            (Day::Known(date), _) => Some(date),
            (Day::Open([day, month, year], _), DateOrder::Dmy)
            | (Day::Open([month, day, year], _), DateOrder::Mdy)
            | (Day::Open([year, month, day], _), DateOrder::Ymd) => date(year, month, day),
        }
    }
}

/// Years outside these are placeholders, such as `1900-01-01` and `9999-12-31`.
fn date(year: i16, month: i16, day: i16) -> Option<Date> {
    let year = match year {
        0..=69 => year + 2000,
        70..=99 => year + 1900,
        1950..=2200 => year,
        _ => return None,
    };
    Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()
}

/// Whether a cell has a time but no date.
pub(crate) fn is_time_of_day(text: &str) -> bool {
    text.find(':').is_some_and(|colon| colon <= 2) && Stamp::parse(&format!("2000-01-01 {text}")).is_some()
}

impl Stamp {
    pub fn parse(text: &str) -> Option<Stamp> {
        let text = text.to_lowercase();
        let text = text.split('[').next()?.trim_start_matches('\'').replace("a.m.", "am").replace("p.m.", "pm");
        if let Some(stamp) = compact(&text).or_else(|| counted(&text)) {
            return Some(stamp);
        }
        let Some(colon) = text.find(':') else { return without_colon(&text) };
        let before = text[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit());
        let rest = &text[before.len()..];
        let (clock, after) = rest.split_at(rest.find(|c: char| !"0123456789:.,".contains(c)).unwrap_or(rest.len()));
        let mut time = clock_time(&clock.trim_end_matches([',', '.']).split(':').collect::<Vec<_>>())?;
        let (mut date, mut offset) = (before.to_owned(), None);
        for word in after.replace('+', " +").replace('-', " -").split_whitespace() {
            if let ("am" | "pm", hour @ 0..=12) = (word, time.as_hours()) {
                time += SignedDuration::from_hours(hour % 12 - hour + if word == "pm" { 12 } else { 0 });
            } else if let Some(stated) = zone(word).filter(|_| !before.is_empty()) {
                offset = Some(stated);
            } else {
                date = format!("{date} {word}");
            }
        }
        Some(Stamp { day: day(&date)?, time: Some(time), offset })
    }

    pub fn is_at_midnight(self) -> bool {
        self.time.is_none_or(|time| time.is_zero())
    }

    /// Without an offset, it is left to the plant's zone.
    pub fn when(self, order: DateOrder) -> Option<When> {
        let date = self.day.date(order)?;
        let Some(time) = self.time else { return Some(When::Plain(date, None)) };
        let moment = DateTime::from(date).checked_add(time).ok()?;
        match self.offset {
            Some(offset) => crate::model::Time::of_local(moment, &offset.to_time_zone()).map(When::At),
            None => Some(When::Plain(moment.date(), Some(moment.time()))),
        }
    }

    fn at(moment: DateTime, offset: Option<Offset>) -> Stamp {
        Stamp { day: Day::Known(moment.date()), time: Some(moment.time().duration_since(Time::midnight())), offset }
    }
}

/// A date alone, or with a time like `08.30`.
fn without_colon(text: &str) -> Option<Stamp> {
    if let Some(day) = day(text) {
        return Some(Stamp { day, time: None, offset: None });
    }
    let (date, clock) = text.trim_end_matches(" uhr").rsplit_once(' ')?;
    let time = clock_time(&clock.split(['.', 'h']).collect::<Vec<_>>())?;
    Some(Stamp { day: day(date)?, time: Some(time), offset: None })
}

/// `20260301`, `20260301083000` or `20260301T0830Z`.
fn compact(text: &str) -> Option<Stamp> {
    let (text, offset) = text.strip_suffix('z').map_or((text, None), |text| (text, Some(Offset::UTC)));
    let (ymd, clock) = text.split_at_checked(8)?;
    let clock = clock.trim_start_matches(['t', ' ', '_']);
    if !ymd.bytes().chain(clock.bytes()).all(|byte| byte.is_ascii_digit()) || ymd.starts_with('0') {
        return None;
    }
    let day = Day::Known(date(ymd[..4].parse().ok()?, ymd[4..6].parse().ok()?, ymd[6..].parse().ok()?)?);
    let time = match clock.len() {
        0 => None,
        4 => Some(clock_time(&[&clock[..2], &clock[2..]])?),
        6 => Some(clock_time(&[&clock[..2], &clock[2..4], &clock[4..]])?),
        _ => return None,
    };
    Some(Stamp { day, time, offset })
}

/// A spreadsheet's count of days, or Unix time in seconds or milliseconds. Their plausible ranges lie far apart.
fn counted(text: &str) -> Option<Stamp> {
    let unix = |milliseconds: f64| {
        let instant = Timestamp::from_millisecond(milliseconds.round() as i64).ok()?;
        Some(Stamp::at(Offset::UTC.to_datetime(instant), Some(Offset::UTC)))
    };
    match number(text, DecimalMark::Point)? {
        days @ 3e4..7e4 => {
            let since_1900 = SignedDuration::from_secs((days * 86_400.0).round() as i64);
            let stamp = Stamp::at(jiff::civil::datetime(1899, 12, 30, 0, 0, 0, 0).checked_add(since_1900).ok()?, None);
            Some(Stamp { time: stamp.time.filter(|_| days.fract() != 0.0), ..stamp })
        }
        seconds @ 5e8..4e9 => unix(seconds * 1e3),
        milliseconds @ 5e11..4e12 => unix(milliseconds),
        _ => None,
    }
}

fn clock_time(parts: &[&str]) -> Option<SignedDuration> {
    let (hours, minutes, seconds) = match *parts {
        [hours, minutes] => (hours, minutes, 0.0),
        [hours, minutes, seconds] => (hours, minutes, seconds.replace(',', ".").parse().ok()?),
        _ => return None,
    };
    let (hours, minutes) = (hours.parse::<u8>().ok()?, minutes.parse::<u8>().ok().filter(|&minutes| minutes < 60)?);
    let total = f64::from(hours) * 3600.0 + f64::from(minutes) * 60.0 + seconds;
    ((0.0..61.0).contains(&seconds) && total <= 86_400.0)
        .then(|| SignedDuration::from_millis((total * 1e3).round() as i64))
}

fn zone(word: &str) -> Option<Offset> {
    if let Some(&(_, hours)) = ZONES.iter().find(|(name, _)| *name == word) {
        return Offset::from_hours(hours).ok();
    }
    let digits = word.strip_prefix(['+', '-'])?.replace(':', "");
    let value = i32::from(digits.parse::<u16>().ok()?);
    let (hours, minutes) = if digits.len() <= 2 { (value, 0) } else { (value / 100, value % 100) };
    let sign = if word.starts_with('-') { -1 } else { 1 };
    Offset::from_seconds(sign * (hours * 3600 + minutes * 60)).ok().filter(|_| hours <= 14 && minutes < 60)
}

fn day(text: &str) -> Option<Day> {
    let abbreviates = |word: &str, names: &str| names.split_whitespace().any(|name| name.starts_with(word));
    let mut named_month = None;
    for word in text.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty()) {
        match (1..).zip(MONTHS).find(|(_, names)| word.len() >= 3 && abbreviates(word, names)) {
            Some((month, _)) => named_month = Some(month),
            None if FILLERS.contains(&word) || word.len() >= 2 && abbreviates(word, WEEKDAYS) => {}
            None => return None,
        }
    }
    let digits = text.split(|letter: char| !letter.is_ascii_digit()).filter(|digits| !digits.is_empty());
    let numbers: Vec<i16> = digits.map(|digits| digits.parse().ok()).collect::<Option<_>>()?;
    match (named_month, &numbers[..]) {
        (Some(month), &[year @ (100..), day] | &[day, year]) => date(year, month, day).map(Day::Known),
        (None, &[year @ (100..), month, day]) => date(year, month, day).map(Day::Known),
        (None, &[first, second, third]) => {
            let from_first_digit = text.trim_start_matches(|letter: char| !letter.is_ascii_digit());
            Some(Day::Open([first, second, third], from_first_digit.chars().find(|c| !c.is_ascii_digit())?))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn in_utc(text: &str) -> Option<String> {
        let stamp = Stamp::parse(text)?;
        let moment = DateTime::from(stamp.day.date(DateOrder::Dmy)?) + stamp.time.unwrap_or_default();
        Some(stamp.offset.unwrap_or(Offset::UTC).to_timestamp(moment).unwrap().to_string())
    }

    #[test]
    fn one_instant_reads_in_every_spelling() {
        for text in [
            "2026-03-02T18:00:00Z",
            "2026-03-02 19:00:00.000+01:00",
            "2026-03-02T13:00-0500",
            "2026-03-02T19:00:00+01:00[Europe/Berlin]",
            "2026/3/2 18:00",
            "02.03.2026, 18:00 Uhr",
            "2.3.26 18.00",
            "2/3/2026 6:00:00 PM",
            "02-Mar-26 6:00pm",
            "March 2nd, 2026 at 6:00 p.m.",
            "Montag, 2. März 2026 19:00 MEZ",
            "Mon, 02 Mar 2026 18:00:00 GMT",
            "Mon Mar 2 18:00:00 2026",
            "18:00 02-03-2026",
            "2026年3月2日 18:00",
            "20260302180000",
            "20260302T1800Z",
            "46083,75",
            "1772474400",
            "1772474400000",
        ] {
            assert_eq!(in_utc(text).as_deref(), Some("2026-03-02T18:00:00Z"), "{text}");
        }
    }

    #[test]
    fn midnight_has_several_names() {
        for text in ["2026-03-03", "2026-03-02 24:00", "2026-03-03 12:00 AM"] {
            assert_eq!(in_utc(text).as_deref(), Some("2026-03-03T00:00:00Z"), "{text}");
        }
    }

    #[test]
    fn what_is_no_instant_is_refused() {
        for text in ["", "soon", "08:30", "2026-02-30", "2026-03-02 25:00", "2026-03-02 8:00 IST", "9999-12-31", "12"] {
            assert_eq!(in_utc(text), None, "{text}");
        }
    }
}
