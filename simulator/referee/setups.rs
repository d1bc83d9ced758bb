//! Which setup the dispatcher has to take to be due.

use super::Referee;
use crate::scenario::outcome::Portion;
use crate::time::Range;

impl Referee<'_> {
    /// Sets the machine up for a new assignment. Where work may have gone unheard or broken off, only bounds are known.
    pub(super) fn take_setup(&mut self, machine: usize, portions: &[Portion]) -> Range {
        let (scenario, station) = (self.scenario, &self.scenario.shop.machines[machine]);
        let (record, family) = (&mut self.machines[machine], &mut self.timetables[machine].family);
        let is_family_known = family.is_some() || self.lag.is_none();
        let changeover = station.change_over(family, scenario.operation(portions[0].task));
        let longest = portions.iter().map(|it| scenario.operation(it.task).setup_time()).max().unwrap_or(0);
        let due = (!record.is_tooling_unknown).then(|| scenario.setup_after(&record.last_work, portions));
        // Only one lot of a batch may count as the machine's last work.
        let most = due.filter(|_| station.batch.is_none()).unwrap_or(longest);
        portions.clone_into(&mut record.last_work);
        record.is_tooling_unknown = record.unanswered_upsets > 0;
        family.take_if(|_| record.unanswered_downs > 0 || record.departure.is_some_and(|it| !it.is_shown));
        Range {
            low: changeover + due.unwrap_or(0),
            high: most + if is_family_known && due.is_some() { changeover } else { station.longest_setup() },
        }
    }
}
