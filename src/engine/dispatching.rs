//! The last step of an epoch: decisions for machines and vehicles, and how a record keeps them.

use std::collections::BTreeMap;

use super::{Assignment, Engine, Record};
use crate::dispatch::fleet::{self, Dispatching};
use crate::dispatch::{Budget, Strategy};
use crate::model::MachineIx;
use crate::process::{Start, Subject, Wait};

impl Engine {
    /// Work that is among the `recorded` needs no reason worded again.
    pub(super) fn dispatch(&mut self, record: &mut Record, recorded: &[Assignment]) {
        self.changes.alarms |= self.state.plant().has_vehicles();
        let fleet_wait = self.state.fleet_wait();
        let Dispatching { mut machines, sites, holds, searched } = match self.dispatch_by_course() {
            Some(machines) => Dispatching { machines, ..Dispatching::default() },
            None => self.dispatch_by_policy(record),
        };
        for (start, ground) in std::mem::take(&mut machines.starts) {
            let machine = &self.state.plant().machines[start.machine].id;
            let same =
                recorded.get(record.assignments.len()).filter(|it| it.task == start.task && it.machine == *machine);
            if let Some(assignment) = self.assignment_for(start, &ground, same) {
                self.assignment_logs[start.machine].give(assignment.clone());
                self.changes.assignments.insert(start.machine);
                record.assignments.push(assignment);
            }
        }
        self.suggest(&mut machines, record);
        self.note_waits(machines.earlier_waits, record);
        let plant = self.state.plant();
        for (starts, task, site) in sites {
            let list = if starts == 0 { &mut record.sites } else { &mut record.later_sites };
            list.push((task, plant.layout.locations[site].id.clone()));
            record.sites_after.extend((1..record.assignments.len()).contains(&starts).then_some(starts));
        }
        record.holds = holds.into_iter().map(|(vehicle, until)| (plant.vehicles[vehicle].id.clone(), until)).collect();
        record.searched = u32::try_from(searched).ok().filter(|&work| work > 0);
        record.fleet_wait = Some(self.state.fleet_wait()).filter(|&wait| wait != fleet_wait);
        self.record_routes(record);
    }

    fn dispatch_by_policy(&mut self, record: &mut Record) -> Dispatching {
        let (policy, weights, mut dispatching) = (self.ledger.mode.policy, &self.weights(), Dispatching::default());
        let mut budget = Budget::of_epoch(self.ledger.route_search.left(record.at));
        dispatching.run(&mut self.state, Strategy { policy, weights, plan: &self.plan }, &mut budget);
        if fleet::is_stalled_by(&self.state, Strategy { policy, weights, plan: &self.plan }) {
            record.plan_dropped = true;
            self.drop_plans();
            self.state.changed(Subject::Policy);
            dispatching.run(&mut self.state, Strategy { policy, weights, plan: &self.plan }, &mut budget);
        }
        dispatching
    }

    pub(super) fn note_waits(&self, earlier: BTreeMap<MachineIx, Wait>, record: &mut Record) {
        for (machine, before) in earlier {
            let (id, facts) = (&self.state.plant().machines[machine].id, &self.state.stations()[machine].facts);
            if facts.run.is_none() {
                record.waits.extend((facts.waits_until != before.until).then(|| (id.clone(), facts.waits_until)));
                record.awaited.extend((facts.awaited != before.awaited).then(|| (id.clone(), facts.awaited.clone())));
            }
        }
    }

    /// Takes a record's decisions as facts.
    pub(super) fn redo_decisions(&mut self, record: &Record) -> Result<(), String> {
        let routes = self.recorded_routes(record)?;
        self.redo_sites(&record.sites)?;
        let mut sent = 0;
        for (starts, assignment) in record.assignments.iter().enumerate() {
            let due =
                record.sites_after.partition_point(|&after| after <= starts).clamp(sent, record.later_sites.len());
            self.redo_sites(&record.later_sites[std::mem::replace(&mut sent, due)..due])?;
            let start = Start { machine: self.recorded_machine(&assignment.machine)?, task: assignment.task };
            let riders = Vec::from_iter(assignment.lots.iter().skip(1).map(|lot| lot.task));
            self.state
                .start_regardless(start, &riders)
                .map_err(|obstacle| format!("{} {}", assignment.machine, obstacle.words(&self.state, start)))?;
            self.assignment_logs[start.machine].give(assignment.clone());
            self.ledger.assignments += 1;
        }
        self.redo_sites(&record.later_sites[sent..])?;
        self.redo_routes(record, routes)?;
        for (machine, until) in &record.waits {
            let machine = self.recorded_machine(machine)?;
            self.state.wait(machine, Wait { until: *until, ..self.state.wait_of(machine) });
        }
        for (machine, awaited) in &record.awaited {
            let machine = self.recorded_machine(machine)?;
            self.state.wait(machine, Wait { awaited: awaited.clone(), ..self.state.wait_of(machine) });
        }
        for (machine, proposal) in &record.proposals {
            let machine = self.recorded_machine(machine)?;
            self.ledger.assignments += u64::from(proposal.is_some());
            match self.ledger.mode.shadow {
                true => self.assignment_logs[machine].proposal.clone_from(proposal),
                false => self.set_suggestion(machine, proposal.clone()),
            }
        }
        Ok(())
    }

    /// What the last epoch should have started, and has not. Work that epochs share between them is not judged.
    pub fn overlooked_work(&self) -> Option<String> {
        if self.ledger.mode.shadow || self.is_steered() || self.is_continuation || self.state.has_work_left_over() {
            return None;
        }
        let strategy = Strategy { policy: self.ledger.mode.policy, weights: &self.weights(), plan: &self.plan };
        fleet::overlooked_work(&self.state, strategy)
    }
}
