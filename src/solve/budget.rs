//! How much a search may do: until an instant, or so many steps.

use std::time::{Duration, Instant};

/// What cannot be left out, or is all that a search has gained, may end so long after the time is up.
const GRACE: Duration = Duration::from_millis(200);
/// Of the simplest kind, such as a look at an array. A slow machine manages so many.
const OPERATIONS_IN_SECOND: f64 = 1e8;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Budget {
    Until(Instant),
    /// Steps of local search, or trajectories where the ALMM search works alone.
    Iterations(u64),
}

impl Budget {
    fn with_end(self, change: impl FnOnce(Instant) -> Instant) -> Budget {
        if let Budget::Until(end) = self { Budget::Until(change(end)) } else { self }
    }

    /// Of what is left.
    pub(super) fn share(self, share: f64) -> Budget {
        match self {
            Budget::Iterations(most) => Budget::Iterations((most as f64 * share) as u64),
            timed => timed.share_of_time(share),
        }
    }

    /// For a stage whose steps are not taken from the count.
    pub(super) fn share_of_time(self, share: f64) -> Budget {
        let now = Instant::now();
        self.with_end(|end| now + end.saturating_duration_since(now).mul_f64(share))
    }

    pub(super) fn reserving(self, reserve: Duration) -> Budget {
        self.with_end(|end| end.checked_sub(reserve).unwrap_or(end))
    }

    /// It ends no sooner than this long from now.
    pub(super) fn at_least(self, time: Duration) -> Budget {
        self.with_end(|end| end.max(Instant::now() + time))
    }

    pub(super) fn with_grace(self) -> Budget {
        self.with_end(|end| end + GRACE)
    }

    /// A count of steps never is, so that its plan does not depend on the clock.
    pub(super) fn is_out_of_time(self) -> bool {
        matches!(self, Budget::Until(end) if Instant::now() >= end)
    }

    /// Whether there is time for so many simple operations that cannot be interrupted.
    pub(super) fn affords(self, operations: f64) -> bool {
        let needed = Duration::try_from_secs_f64(operations / OPERATIONS_IN_SECOND).unwrap_or(Duration::MAX);
        match self.with_grace() {
            Budget::Until(end) => needed <= end.saturating_duration_since(Instant::now()),
            Budget::Iterations(_) => true,
        }
    }

    pub(super) fn steps_left(self, taken: u64) -> u64 {
        if let Budget::Iterations(most) = self { most.saturating_sub(taken) } else { u64::MAX }
    }

    /// Tells from the steps taken how much of it is gone.
    pub(super) fn gauge(self) -> impl Fn(u64) -> f64 + Sync {
        let began = Instant::now();
        move |steps| match self {
            Budget::Until(end) if end > began => began.elapsed().div_duration_f64(end - began),
            Budget::Iterations(most) if steps < most => steps as f64 / most as f64,
            _ => 1.0,
        }
    }
}

/// A step takes longer on a larger problem, and asking whether to stop may cost a look at the clock.
pub(super) fn steps_between_questions(size: usize) -> u64 {
    (4096 / size.max(1) as u64).clamp(1, 32)
}
