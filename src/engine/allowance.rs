//! How long an epoch may search for routes. A plant whose deliveries pour in would leave no time for other events.

use serde::{Deserialize, Serialize};

use crate::model::{Span, Time};

/// In stops looked at.
const EARNED_IN_MILLISECOND: u64 = 50;
/// So much can be saved up, which is some forty full searches.
const SAVED: Span = Span::from_seconds(20);

/// It is counted in the plant's time, so that replay finds the same.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Allowance {
    spent_until: Option<Time>,
}

impl Allowance {
    fn unspent_from(self, now: Time) -> Time {
        self.spent_until.map_or(now - SAVED, |instant| instant.max(now - SAVED))
    }

    pub fn left(self, now: Time) -> u64 {
        u64::try_from((now - self.unspent_from(now)).0).unwrap_or(0) * EARNED_IN_MILLISECOND
    }

    pub fn spend(&mut self, now: Time, work: u32) {
        let time = Span(u64::from(work).div_ceil(EARNED_IN_MILLISECOND).cast_signed());
        self.spent_until = Some(self.unspent_from(now) + time);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn is_saved_up_to_a_limit_and_earned_back_with_time() {
        let mut allowance = Allowance::default();
        assert_eq!(allowance.left(Time(0)), 1_000_000);
        allowance.spend(Time(0), 1_000_500);
        assert_eq!([0, 10, 30, 60_000].map(|now| allowance.left(Time(now))), [0, 0, 1000, 1_000_000]);
    }
}
