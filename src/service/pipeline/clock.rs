//! The engine's time, from a wall clock that may be set back.

use crate::model::Time;

/// After a step back, time goes on at half speed until the wall clock has caught up. Standing still instead would
/// hold up every timer for as long as the step.
pub(super) struct Clock {
    last_wall: i64,
    /// The wall time and our own at the last step back.
    step: (i64, i64),
}

impl Clock {
    /// Within the years 1970 to 9999, which instants in messages and file names can express.
    pub fn bounded(wall: i64) -> Time {
        Time(wall.clamp(0, 253_402_000_000_000))
    }

    pub fn new(engine: Time, wall: i64) -> Clock {
        let wall = Clock::bounded(wall).0;
        Clock { last_wall: wall, step: (wall, engine.0.max(wall)) }
    }

    pub fn read(&mut self, wall: i64) -> Time {
        let wall = Clock::bounded(wall).0;
        if wall < self.last_wall {
            tracing::warn!("the clock has stepped back by {}", Time(self.last_wall) - Time(wall));
            metrics::counter!("dispatchd_clock_steps_total").increment(1);
            self.step = (wall, self.at(self.last_wall));
        }
        self.last_wall = wall;
        Time(self.at(wall))
    }

    fn at(&self, wall: i64) -> i64 {
        wall.max(self.step.1.saturating_add((wall - self.step.0) / 2))
    }

    pub fn wall_time_of(&self, instant: Time) -> i64 {
        let slowed = self.step.0.saturating_add(instant.0.saturating_sub(self.step.1).saturating_mul(2));
        instant.0.min(slowed).max(self.last_wall)
    }
}
