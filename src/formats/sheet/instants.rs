//! What only a whole sheet tells about its dates: the order of day and month, and the zone.

use jiff::SignedDuration;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use super::Report;
use super::stamp::{DateOrder, Day, Stamp};
use crate::model::{Time, shorten};

pub(crate) struct Calendar {
    order: DateOrder,
    zone: TimeZone,
}

#[derive(Clone, Copy)]
pub(crate) struct Instant {
    pub at: Time,
    pub has_time: bool,
}

struct Sample<'a> {
    line: usize,
    text: &'a str,
    stamp: Stamp,
}

impl Sample<'_> {
    fn fits(&self, order: DateOrder) -> bool {
        self.stamp.day.date(order).is_some()
    }

    fn quoted(&self) -> String {
        format!("line {}: `{}`", self.line, shorten(self.text))
    }
}

fn samples(cells: &[(usize, String)]) -> Vec<Sample<'_>> {
    cells.iter().filter_map(|(line, text)| Some(Sample { line: *line, text, stamp: Stamp::parse(text)? })).collect()
}

/// `cells` are all that hold dates, with their lines.
pub(crate) fn date_order_of(
    cells: &[(usize, String)],
    named: Option<DateOrder>,
    report: &mut Report,
) -> Result<DateOrder, String> {
    let samples = samples(cells);
    let open: Vec<&Sample> = samples.iter().filter(|sample| matches!(sample.stamp.day, Day::Open(..))).collect();
    let order = named.map_or_else(|| date_order(&open), Ok)?;
    if let Some((sample, date)) = open.iter().find_map(|sample| Some((sample, sample.stamp.day.date(order)?))) {
        report.readings.push(format!("Dates: `{}` is on {}", shorten(sample.text), date.strftime("%-d %B %Y")));
    }
    Ok(order)
}

impl Calendar {
    /// A log that `needs_zone` is refused if neither its times nor `zone` give one.
    pub fn of_log(
        cells: &[(usize, String)],
        order: DateOrder,
        zone: Option<&TimeZone>,
        needs_zone: bool,
        report: &mut Report,
    ) -> Result<Calendar, String> {
        let samples = samples(cells);
        let stated = samples.iter().find_map(|sample| sample.stamp.offset);
        let zoneless = samples.iter().find(|sample| sample.stamp.offset.is_none());
        let zone = match (zone, zoneless, stated) {
            (Some(zone), ..) => zone.clone(),
            (None, Some(sample), _) if needs_zone => {
                let sample = sample.quoted();
                return Err(format!("{sample} has no time zone; name the plant's, as in --zone Europe/Berlin"));
            }
            (None, Some(_), Some(offset)) => {
                report.readings.push(format!("Times without a zone are at UTC{offset}, like the others (see --zone)"));
                TimeZone::fixed(offset)
            }
            (None, Some(_), None) => {
                report.readings.push("Times have no zone, so clock changes are not allowed for (see --zone)".into());
                TimeZone::UTC
            }
            (None, None, _) => TimeZone::UTC,
        };
        Ok(Calendar { order, zone })
    }

    pub fn instant(&self, text: &str) -> Option<Instant> {
        let stamp = Stamp::parse(text)?;
        Some(Instant { at: self.place(stamp, stamp.time.unwrap_or_default())?, has_time: stamp.time.is_some() })
    }

    /// The same time of day, one day later.
    pub fn day_after(&self, text: &str) -> Option<Time> {
        let stamp = Stamp::parse(text)?;
        self.place(stamp, stamp.time.unwrap_or_default() + SignedDuration::from_hours(24))
    }

    /// What is due on a day is on time until that day ends.
    pub fn due(&self, text: &str) -> Option<Time> {
        let instant = self.instant(text)?;
        if instant.has_time { Some(instant.at) } else { self.day_after(text) }
    }

    fn place(&self, stamp: Stamp, since_midnight: SignedDuration) -> Option<Time> {
        let moment = DateTime::from(stamp.day.date(self.order)?).checked_add(since_midnight).ok()?;
        let instant = stamp.offset.map_or_else(|| self.zone.to_timestamp(moment), |offset| offset.to_timestamp(moment));
        Some(Time(instant.ok()?.as_millisecond()))
    }
}

/// The one order in which all the dates exist.
fn date_order(open: &[&Sample]) -> Result<DateOrder, String> {
    let all_with = |letter| open.iter().all(|sample| matches!(sample.stamp.day, Day::Open(_, mark) if mark == letter));
    let mut orders = vec![DateOrder::Dmy, DateOrder::Mdy];
    orders.extend(all_with('-').then_some(DateOrder::Ymd));
    // A date that exists in no order is a typing mistake, and says nothing about the rest.
    let open: Vec<&&Sample> = open.iter().filter(|sample| orders.iter().any(|&order| sample.fits(order))).collect();
    orders.retain(|&order| open.iter().all(|sample| sample.fits(order)));
    let Some(&order) = orders.first() else {
        let misfit = |order| open.iter().find(|sample| !sample.fits(order)).map(|sample| sample.quoted());
        return Err(format!(
            "{} cannot have the day first, and {} cannot have the month first; correct the file, or choose with \
             --date-order dmy or --date-order mdy",
            misfit(DateOrder::Dmy).unwrap_or_default(),
            misfit(DateOrder::Mdy).unwrap_or_default()
        ));
    };
    let differs = |day: Day| orders.iter().any(|&other| day.date(other) != day.date(order));
    // Nobody who writes dates with points puts the month first.
    let Some(sample) = open.iter().find(|sample| differs(sample.stamp.day)).filter(|_| !all_with('.')) else {
        return Ok(order);
    };
    let reading = |&order: &DateOrder| {
        let flag = format!("{order:?}").to_lowercase();
        Some(format!("--date-order {flag} for {}", sample.stamp.day.date(order)?.strftime("%-d %B %Y")))
    };
    let readings: Vec<String> = orders.iter().filter_map(reading).collect();
    Err(format!(
        "{} is ambiguous, and no other date tells day from month; use {}",
        sample.quoted(),
        readings.join(", or ")
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::production_log::{Arrivals, Options};
    use crate::formats::sheet::Notation;

    fn first_instant(texts: &[&str], options: &Options) -> Result<String, String> {
        let cells: Vec<(usize, String)> = (2..).zip(texts.iter().map(|&text| text.into())).collect();
        Ok(options.calendar(&cells, &mut Report::default())?.instant(texts[0]).unwrap().at.to_string())
    }

    #[test]
    fn one_clear_date_settles_the_order_of_all() {
        for (texts, day) in [
            (["01/02/2026", "13/02/2026"], "2026-02-01"),
            (["01/02/2026", "02/13/2026"], "2026-01-02"),
            (["01.02.2026", "31.31.2026"], "2026-02-01"),
        ] {
            assert!(first_instant(&texts, &Options::default()).unwrap().starts_with(day), "{texts:?}");
        }
    }

    #[test]
    fn doubt_about_day_and_month_names_the_flag() {
        assert_eq!(
            first_instant(&["01/02/2026"], &Options::default()).unwrap_err(),
            "line 2: `01/02/2026` is ambiguous, and no other date tells day from month; use --date-order dmy for \
             1 February 2026, or --date-order mdy for 2 January 2026"
        );
        for texts in [["13/02/2026", "02/13/2026"], ["26-03-02", "26-03-14"]] {
            assert!(first_instant(&texts, &Options::default()).unwrap_err().contains("--date-order"));
        }
        let options = Options {
            notation: Notation { date_order: Some(DateOrder::Mdy), ..Notation::default() },
            ..Options::default()
        };
        assert!(first_instant(&["01/02/2026"], &options).unwrap().starts_with("2026-01-02"));
    }

    #[test]
    fn logged_instants_need_a_zone() {
        let mut options = Options { arrivals: Arrivals::Logged, ..Options::default() };
        assert!(first_instant(&["2026-07-01 08:00"], &options).unwrap_err().contains("--zone"));
        options.zone = Some(TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap());
        assert_eq!(first_instant(&["2026-07-01 08:00"], &options).unwrap(), "2026-07-01T06:00:00.000Z");
    }
}
