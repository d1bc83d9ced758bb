//! What the machines' hours do on the floor.

use super::{Floor, Happening};
use crate::calendar::Window;
use crate::wire::News;

impl Floor<'_> {
    pub(super) fn plan_windows(&mut self) {
        for announcement in &self.scenario.windows {
            if let Ok(machine) = self.scenario.shop.machine(&announcement.machine) {
                self.agenda.add(announcement.at.0, Happening::Window { machine, window: announcement.window() });
            }
        }
    }

    /// A window never begins before it is announced, so the work that is behind stays as it was.
    pub(super) fn announce(&mut self, now: i64, machine: usize, window: Window) {
        self.stations[machine].hours.windows.push(window);
        self.plan_finish(now, machine);
        self.excuse_until(window.until);
        self.tell(now, machine, News::Window(window));
    }

    /// By then every machine and person has had its best chance to start work, since the plant last did anything.
    pub(super) fn last_chance(&self) -> i64 {
        let hours = self.stations.iter().map(|station| &station.hours).chain(&self.referee.rosters);
        let openings = hours.map(|hours| hours.best_opening(self.excused_until));
        openings.fold(self.referee.best_window(self.excused_until), i64::max)
    }
}
