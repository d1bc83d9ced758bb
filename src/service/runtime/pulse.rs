//! What the engine is at, and since when. It is read without asking the engine's thread, which may be stuck.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// An engine with nothing to do still takes a turn every second.
const LONGEST_TURN: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Turn {
    Opening,
    Listening,
    Deciding,
    Writing,
    Answering,
}

#[derive(Clone)]
pub(super) struct Pulse(Arc<Mutex<(Turn, Instant)>>);

impl Pulse {
    pub fn opening() -> Pulse {
        Pulse(Arc::new(Mutex::new((Turn::Opening, Instant::now()))))
    }

    pub fn begin(&self, turn: Turn) {
        *self.latest() = (turn, Instant::now());
    }

    pub fn is_opening(&self) -> bool {
        self.latest().0 == Turn::Opening
    }

    pub fn is_stuck(&self, now: Instant) -> bool {
        now.saturating_duration_since(self.latest().1) > LONGEST_TURN
    }

    pub fn describe(&self, now: Instant) -> String {
        let (turn, since) = *self.latest();
        let doing = match turn {
            Turn::Opening => "reading the journal",
            Turn::Listening => "taking in messages",
            Turn::Deciding => "deciding an epoch",
            Turn::Writing => "writing the journal",
            Turn::Answering => "answering a request",
        };
        format!("the engine has been {doing} for {} s", now.saturating_duration_since(since).as_secs())
    }

    fn latest(&self) -> MutexGuard<'_, (Turn, Instant)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_turn_that_lasts_too_long_is_named() {
        let pulse = Pulse::opening();
        pulse.begin(Turn::Writing);
        let after = |seconds| pulse.latest().1 + Duration::from_secs(seconds);
        assert_eq!([30, 31].map(|seconds| pulse.is_stuck(after(seconds))), [false, true]);
        assert_eq!(pulse.describe(after(31)), "the engine has been writing the journal for 31 s");
    }
}
