//! When a machine works, and what that does to a piece of work.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::calendar::Week;
use super::{Span, Time};

/// Work that fits into no stretch so far ahead is taken never to fit.
const LOOK_AHEAD: Span = Span::from_seconds(400 * 86_400);

/// A one-off window.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Exception {
    pub from: Time,
    pub until: Time,
    pub is_open: bool,
}

/// Cheap to copy. The default is open around the clock.
#[derive(Clone, Debug, Default)]
pub(crate) struct Hours {
    week: Option<Arc<Week>>,
    /// In order, and apart from each other.
    exceptions: Arc<[Exception]>,
}

/// Lays a window over others that are in order and apart, and keeps them so.
pub(crate) fn overlay(exceptions: &mut Vec<Exception>, new: Exception) {
    let first = exceptions.partition_point(|old| old.until <= new.from);
    let end = exceptions.partition_point(|old| old.from < new.until);
    let covered = &exceptions[first..end];
    let before = covered.first().filter(|old| old.from < new.from).map(|&old| Exception { until: new.from, ..old });
    let after = covered.last().filter(|old| old.until > new.until).map(|&old| Exception { from: new.until, ..old });
    exceptions.splice(first..end, before.into_iter().chain([new]).chain(after));
}

impl Hours {
    pub(super) fn weekly(week: Option<Arc<Week>>) -> Hours {
        Hours { week, ..Hours::default() }
    }

    /// The same but for these windows, of which the later wins.
    pub fn except<'a>(&self, windows: impl Iterator<Item = &'a Exception>) -> Hours {
        let mut exceptions = self.exceptions.to_vec();
        windows.for_each(|&window| overlay(&mut exceptions, window));
        Hours { week: self.week.clone(), exceptions: exceptions.into() }
    }

    /// The weekly shifts that began in the month up to this instant, the latest last. Those that touch stay apart.
    pub fn shifts_until(&self, instant: Time) -> Vec<(Time, Time)> {
        const DAYS: usize = 31;
        let first = instant - Span::from_seconds(DAYS as i64 * 86_400);
        let mut shifts = self.week.as_ref().map(|week| week.shifts_from(first, DAYS + 2)).unwrap_or_default();
        shifts.retain(|&(from, _)| from <= instant);
        shifts.sort_unstable();
        shifts
    }

    /// From then on it is always open. None if it has never been closed.
    pub fn closures_end(&self) -> Option<Time> {
        let last_closed = || self.exceptions.iter().rfind(|window| !window.is_open).map(|window| window.until);
        self.week.as_ref().map(|_| Time::NEVER).or_else(last_closed)
    }

    /// Whether it is open at this instant, and an instant up to which that stays so. It may stay so beyond.
    #[inline]
    pub fn stretch(&self, instant: Time) -> (bool, Time) {
        match self.exceptions.get(self.exceptions.partition_point(|window| window.until <= instant)) {
            Some(window) if window.from <= instant => (window.is_open, window.until),
            next => {
                let (is_open, until) = self.week.as_ref().map_or((true, Time::NEVER), |week| week.stretch(instant));
                (is_open, next.map_or(until, |window| until.min(window.from)))
            }
        }
    }

    /// The first instant from this one on at which it is open, and stays so for this long.
    pub fn start(&self, from: Time, unbroken: Span) -> Option<Time> {
        let (mut start, mut instant) = (from, from);
        while start - from <= LOOK_AHEAD && start != Time::NEVER {
            let (is_open, until) = self.stretch(instant);
            if is_open && until >= start + unbroken {
                return Some(start);
            }
            (start, instant) = (if is_open { start } else { until }, until);
        }
        None
    }

    /// The first instant from this one on at which it is open, however far off.
    pub fn opening(&self, from: Time) -> Time {
        self.finish(from, Span(1)) - Span(1)
    }

    /// The open stretch that has this instant, as far as it lies after `from`. It has no end if none is in sight.
    pub fn window(&self, from: Time, instant: Time) -> (Time, Option<Time>) {
        let (mut opens, mut reached) = (from, from);
        while reached - instant <= LOOK_AHEAD && reached != Time::NEVER {
            let (is_open, until) = self.stretch(reached);
            if !is_open && reached > instant {
                return (opens, Some(reached));
            }
            (opens, reached) = (if is_open { opens } else { until }, until);
        }
        (opens, None)
    }

    /// When so much work is over that pauses whenever it is closed.
    pub fn finish(&self, from: Time, work: Span) -> Time {
        let (mut instant, mut left) = (from, work);
        while left > Span::ZERO && instant != Time::NEVER {
            let (is_open, until) = self.stretch(instant);
            let worked = if is_open { left.min(until - instant) } else { Span::ZERO };
            (instant, left) = (if is_open { instant + worked } else { until }, left - worked);
        }
        instant
    }

    /// At most so many, cut to the period.
    pub fn closures(&self, mut from: Time, until: Time, most: usize) -> Vec<(Time, Time)> {
        let mut closures: Vec<(Time, Time)> = Vec::new();
        while from < until && closures.len() < most {
            let (is_open, end) = self.stretch(from);
            closures.extend((!is_open).then_some((from, end.min(until))));
            from = end;
        }
        closures
    }

    pub fn open_time(&self, from: Time, until: Time) -> Span {
        let (mut instant, mut open) = (from, Span::ZERO);
        while instant < until {
            let (is_open, end) = self.stretch(instant);
            open += if is_open { end.min(until) - instant } else { Span::ZERO };
            instant = end;
        }
        open
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::CalendarSpec;
    use crate::model::seeded::seeded;

    fn hours(keys: &str) -> Hours {
        toml::from_str::<CalendarSpec>(&format!("id = 'c'\nzone = 'Europe/Berlin'\n{keys}")).unwrap().build().unwrap()
    }

    fn at(text: &str) -> Time {
        Time::parse(text).unwrap()
    }

    #[test]
    fn a_night_shift_is_an_hour_shorter_in_spring_and_longer_in_autumn() {
        let nights = hours("shifts = [{ days = 'Sat', from = '22:00', until = '6:00' }]");
        let worked =
            |saturday: &str| nights.open_time(at(saturday), at(saturday) + Span::from_seconds(2 * 86_400)).hours();
        assert_eq!(["2026-03-21T12:00Z", "2026-03-28T12:00Z", "2026-10-24T12:00Z"].map(worked), [8.0, 7.0, 9.0]);
        assert_eq!(nights.start(at("2026-07-01T00:00Z"), Span::ZERO), Some(at("2026-07-04T20:00Z")));
    }

    #[test]
    fn shifts_that_touch_are_one_stretch_and_a_holiday_has_none() {
        let two = hours(
            "shifts = [{ days = 'mon-fri', from = '06:00', until = '14:00' }, { days = 'mon-fri', from = '14:00', until = '22:00' }]
             holidays = ['2026-12-25']
             closed = [{ from = '2026-12-24 12:00', until = '2026-12-25' }]",
        );
        let start = |hours: i64| two.start(at("2026-12-24T00:00Z"), Span::from_seconds(hours * 3600));
        assert_eq!(
            [start(6), start(16), start(17)],
            [Some(at("2026-12-24T05:00Z")), Some(at("2026-12-28T05:00Z")), None]
        );
    }

    proptest! {
        #![proptest_config(seeded(256))]

        #[test]
        fn windows_agree_with_a_count_of_each_millisecond(
            windows in prop::collection::vec((0..40_i64, 1..12_i64, any::<bool>()), 0..8), from in 0..40_usize, work in 1..15_usize,
        ) {
            let mut is_open = [true; 120];
            let windows: Vec<_> = windows.iter().map(|&(from, length, is_open)| Exception { from: Time(from), until: Time(from + length), is_open }).collect();
            windows.iter().for_each(|it| is_open[it.from.0 as usize..it.until.0 as usize].fill(it.is_open));
            let hours = Hours::default().except(windows.iter());
            let start = (from..).find(|&start| is_open[start..start + work].iter().all(|&open| open));
            let finish = (from..).filter(|&instant| is_open[instant]).nth(work - 1).unwrap() + 1;
            let (from, work) = (Time(from as i64), Span(work as i64));
            prop_assert_eq!(hours.start(from, work), start.map(|start| Time(start as i64)));
            prop_assert_eq!((hours.finish(from, work), hours.open_time(from, Time(finish as i64))), (Time(finish as i64), work));
        }
    }
}
