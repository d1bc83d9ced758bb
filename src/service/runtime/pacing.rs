//! How work beside the epochs keeps out of their way.

use std::time::{Duration, Instant};

/// Work that was held up, as by a suspended machine, must not put the next off for hours.
const LONGEST_REST: Duration = Duration::from_secs(10);

/// Lowers the calling thread's priority. Linux alone gives each thread one of its own.
pub(super) fn lower_priority(_niceness: i32) {
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(_niceness);
}

/// When recurring work may be done again, so that it takes a bounded share of the time. The later is the greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pace(Instant);

impl Pace {
    pub fn at_once() -> Pace {
        Pace(Instant::now())
    }

    /// Does the work, which is to take at most one part in `parts` of the time.
    pub fn of<T>(parts: u32, work: impl FnOnce() -> T) -> (T, Pace) {
        let began = Instant::now();
        let done = work();
        (done, Pace::after(began, began.elapsed(), parts))
    }

    fn after(began: Instant, took: Duration, parts: u32) -> Pace {
        Pace(began + took + took.saturating_mul(parts.saturating_sub(1)).min(LONGEST_REST))
    }

    pub fn rest_left(self) -> Duration {
        self.0.saturating_duration_since(Instant::now())
    }

    pub fn is_due(self) -> bool {
        self.rest_left().is_zero()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rest_grows_with_the_work_up_to_a_limit() {
        let began = Instant::now();
        let next = |millis| (Pace::after(began, Duration::from_millis(millis), 100).0 - began).as_millis();
        assert_eq!([next(0), next(3), next(60_000)], [0, 300, 70_000]);
    }
}
