//! When the referee may ask why a machine or vehicle stands idle.

use super::Floor;
use crate::failure::Failure;
use crate::referee::Latitude;

impl Floor<'_> {
    /// Nothing happens from `now` until `next`. The dispatcher `is_in_step` if it is up and nothing is on its way to or
    /// from it, as far as the driver can tell.
    pub fn pass_time(&mut self, now: i64, next: i64, is_in_step: bool, latitude: Latitude) -> Result<(), Failure> {
        if is_in_step && self.unanswered == 0 {
            return Ok(self.referee.judge_idleness(now, next, latitude)?);
        }
        self.referee.liveness.disturb();
        Ok(())
    }
}
