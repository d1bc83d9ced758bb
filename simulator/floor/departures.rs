//! A machine that begins other work than it is told.

use std::collections::BTreeSet;

use super::{Floor, Happening};
use crate::failure::Failure;
use crate::random::Key;
use crate::wire::News;

/// The share of departures in which it looks at another machine's work, which its routing may not list it for.
const STRAYING: f64 = 0.2;

impl Floor<'_> {
    /// Whether the machine looks for other work first. It does so once all that was decided with its offer has been heard.
    pub(super) fn hesitates(&mut self, now: i64, machine: usize) -> bool {
        let (described, station) = (&self.scenario.shop.machines[machine], &mut self.stations[machine]);
        station.offers += 1;
        // Without a buffer it could deadlock the plant, whatever the dispatcher does.
        let is_able = !described.blocking && described.batch.is_none() && !described.speaks_dialect();
        let Some(key) = self.scenario.departure(machine, station.offers).filter(|_| is_able) else { return false };
        station.is_hesitating = true;
        self.agenda.add(now, Happening::Depart { machine, key });
        true
    }

    /// The order has been put on hold, which an idle machine may not care about.
    pub(super) fn tempt(&mut self, now: i64, order: usize) {
        let able = self.scenario.orders[order].routing.operations.iter().flat_map(|it| self.scenario.shop.able(it));
        for machine in BTreeSet::from_iter(able) {
            if self.stations[machine].job.is_none() && self.hesitates(now, machine) {
                return;
            }
        }
    }

    pub(super) fn depart(&mut self, now: i64, machine: usize, key: Key) -> Result<(), Failure> {
        self.stations[machine].is_hesitating = false;
        let strays = key.of("strays").chance(STRAYING);
        let queue_of = if strays { key.of("to").below(self.stations.len()) } else { machine };
        let station = &self.stations[machine];
        // The dispatcher takes it for a sign that the machine is up, and lifts the operator's mark.
        let is_settled = station.job.is_none()
            && station.down_until.is_none()
            && station.unanswered == 0
            && !self.is_stopped_by_operator(machine);
        let choices = if is_settled { self.referee.free_to_begin(now, machine, queue_of) } else { Vec::new() };
        let Some(&task) = choices.get(key.of("task").below(choices.len())) else {
            return self.take_up_offer(now, machine);
        };
        (self.stations[machine].offer, self.stations[machine].own_choice) = (None, Some(task));
        self.ledger.departed(now);
        self.tell(now, machine, News::Departed(task));
        Ok(())
    }
}
