//! When one machine is open, in plant time.

use std::sync::Arc;

use crate::calendar::{Calendar, Window, overridden};
use crate::time::DAY;

#[derive(Clone)]
pub struct Hours {
    calendar: Option<Arc<Calendar>>,
    /// The Unix time at which plant time starts.
    origin: i64,
    /// In the order of their announcement.
    pub windows: Vec<Window>,
}

impl Hours {
    pub fn new(calendar: Option<Arc<Calendar>>, origin: i64) -> Hours {
        Hours { calendar, origin, windows: Vec::new() }
    }

    pub fn is_always_open(&self) -> bool {
        self.calendar.is_none() && self.windows.is_empty()
    }

    fn state(&self, at: i64) -> (bool, i64) {
        let by_calendar = self.calendar.as_ref().map_or((true, i64::MAX), |calendar| {
            let (is_open, until) = calendar.state(self.origin.saturating_add(at));
            (is_open, if until == i64::MAX { until } else { until - self.origin })
        });
        overridden(by_calendar, self.windows.iter().copied(), at)
    }

    /// The open time within a span, in order. Pieces may touch.
    pub fn open_pieces(&self, from: i64, until: i64) -> impl Iterator<Item = (i64, i64)> {
        let mut at = from;
        let pieces = std::iter::from_fn(move || {
            let (is_open, end) = (at < until).then(|| self.state(at))?;
            Some((is_open, std::mem::replace(&mut at, end), end.min(until)))
        });
        pieces.filter_map(|(is_open, from, until)| is_open.then_some((from, until)))
    }

    pub fn open_time(&self, from: i64, until: i64) -> i64 {
        self.open_pieces(from, until).map(|(from, until)| until - from).sum()
    }

    /// The same pieces, joined where they touch.
    pub fn stretches(&self, from: i64, until: i64) -> Vec<(i64, i64)> {
        let mut stretches: Vec<(i64, i64)> = Vec::new();
        for (from, until) in self.open_pieces(from, until) {
            match stretches.last_mut() {
                Some(last) if last.1 == from => last.1 = until,
                _ => stretches.push((from, until)),
            }
        }
        stretches
    }

    /// When the machine has been open for this long.
    pub fn after(&self, from: i64, mut open_time: i64) -> i64 {
        if open_time == 0 {
            return from;
        }
        for (from, until) in self.open_pieces(from, i64::MAX) {
            if until - from >= open_time {
                return from + open_time;
            }
            open_time -= until - from;
        }
        i64::MAX
    }

    /// When the longest stretch of its next two working weeks begins: work that must fit may wait for that.
    pub fn best_opening(&self, from: i64) -> i64 {
        let first = self.after(from, 1) - 1;
        let stretches = self.stretches(first, first.saturating_add(14 * DAY));
        stretches.into_iter().min_by_key(|(from, until)| from - until).map_or(first, |(from, _)| from)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::HOUR;

    fn berlin(keys: &str, start: &str) -> Hours {
        let calendar = toml::from_str(&format!("id = 'c'\nzone = 'Europe/Berlin'\n{keys}")).unwrap();
        Hours::new(Some(Arc::new(calendar)), start.parse::<jiff::Timestamp>().unwrap().as_millisecond())
    }

    #[test]
    fn a_night_shift_keeps_its_local_times_over_daylight_saving() {
        let nights = "shifts = [{ days = 'Sat', from = '22:00', until = '6:00' }]";
        let worked = |start| berlin(nights, start).stretches(0, 7 * DAY);
        assert_eq!(worked("2026-03-28T00:00Z"), [(21 * HOUR, 28 * HOUR)]);
        assert_eq!(worked("2026-10-24T00:00Z"), [(20 * HOUR, 29 * HOUR)]);
    }

    #[test]
    fn work_goes_on_after_a_holiday_and_the_later_window_wins() {
        let keys = "shifts = [{ days = 'thu-mon', from = '06:00', until = '14:00' }]\nholidays = ['2026-12-25']
            closed = [{ from = '2026-12-24 12:00', until = '2026-12-24T23:00Z' }]";
        let mut hours = berlin(keys, "2026-12-24T00:00+01:00");
        assert_eq!(hours.after(0, 7 * HOUR), 55 * HOUR);
        assert_eq!(hours.best_opening(0), 54 * HOUR);
        let windows = [(0, 4, true), (1, 2, false)];
        hours.windows.extend(windows.map(|(from, until, is_open)| Window {
            from: from * HOUR,
            until: until * HOUR,
            is_open,
        }));
        assert_eq!(hours.after(0, 7 * HOUR), 10 * HOUR);
    }
}
