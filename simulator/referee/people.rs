//! The rules of who attends an assignment.
//!
//! People move between machines within an epoch, and at times that only the dispatcher's clock shows. So a message by itself
//! is judged only for skills and shifts, and all else while the dispatcher is in step.

use super::cargo::thousandths;
use super::staffing::{Demand, first_unmet};
use super::{AssignmentRecord, Referee, Rule, Verdict, Violation};
use crate::scenario::operator::Equipment;
use crate::shop::Operation;
use crate::wire::Assignment;

/// What a machine's topic said last of work that needs anything.
pub struct Attendance {
    pub id: String,
    /// Positions among the resources.
    pub with: Vec<usize>,
    pub is_unattended: bool,
    heard_at: i64,
}

impl<'a> Referee<'a> {
    pub(super) fn note_attendance(
        &mut self,
        now: i64,
        machine: usize,
        assignment: &Assignment,
        is_new: bool,
    ) -> Verdict {
        let (shop, operation) = (&self.scenario.shop, self.lead_operation(&assignment.id));
        let lag = self.lag.unwrap_or_default();
        let (earliest, latest) = (self.slowest_clock(now) - lag.messages, now + self.tolerance + 1);
        let mut with = Vec::new();
        for id in &assignment.with {
            let is_skilled = |&it: &usize| operation.demands(true).any(|(need, _)| shop.resources[it].serves(need));
            let person = shop.resource(id).filter(is_skilled);
            let person = person.ok_or_else(|| (Rule::Unskilled, format!("`{id}` has no skill that it needs")))?;
            if is_new && self.rosters[person].open_time(earliest, latest) == 0 {
                return Err((Rule::OffShift, format!("`{id}` is off shift")));
            }
            with.push(person);
        }
        let is_served =
            |need: &str| !shop.is_for_people(need) || with.iter().any(|&it| shop.resources[it].serves(need));
        let lacking = operation.demands(false).find(|&(need, _)| !is_served(need));
        if assignment.is_unattended && !with.is_empty() {
            return Err((Rule::PersonKept, "it is paused, and holds people".into()));
        } else if assignment.is_unattended && is_new && self.lag.is_none() {
            return Err((Rule::Unattended, "it starts with nobody there".into()));
        } else if let Some((need, _)) = lacking.filter(|_| !assignment.is_unattended) {
            return Err((Rule::Unattended, format!("nobody attends it as `{need}`")));
        }
        if operation.demands(true).next().is_some() {
            let (id, is_unattended) = (assignment.id.clone(), assignment.is_unattended);
            self.attendances.insert(machine, Attendance { id, with, is_unattended, heard_at: now });
        }
        Ok(())
    }

    pub(super) fn lead_operation(&self, id: &str) -> &'a Operation {
        self.scenario.operation(self.assignments[id].task)
    }

    /// The dispatcher's clock is between `known` and `now`, and all that it has decided by then has been heard.
    pub(super) fn judge_people(&self, now: i64, known: i64) -> Result<(), Violation> {
        let shop = &self.scenario.shop;
        let is_concerned = |it: &Attendance| {
            let operation = self.lead_operation(&it.id);
            !operation.setup_needs.is_empty() || operation.demands(false).any(|(need, _)| shop.is_for_people(need))
        };
        if !self.attendances.values().any(is_concerned) {
            return Ok(());
        }
        let (mut demands, mut owners) = (Vec::new(), Vec::new());
        let broken = |machine: usize, id: &str, (rule, cause): (Rule, String)| {
            self.violation(now, rule, machine, id, self.assignments[id].task, &cause)
        };
        for (&machine, attendance) in &self.attendances {
            let record = &self.assignments[&attendance.id];
            self.may_attend(now, known, attendance, record).map_err(|it| broken(machine, &attendance.id, it))?;
            // Paused work keeps the tools in its `needs`, but not those for its setup.
            let is_in_setup = !attendance.is_unattended
                && now.saturating_add(self.tolerance) < record.earliest_start + record.setup.low;
            for (need, amount) in self.lead_operation(&attendance.id).demands(is_in_setup) {
                let is_there = |it: &usize| !shop.resources[*it].is_person() || attendance.with.contains(it);
                if !attendance.is_unattended || !shop.is_for_people(need) {
                    demands.push(Demand {
                        amount: thousandths(amount),
                        from: shop.serving(need).filter(is_there).collect(),
                    });
                    owners.push((machine, &attendance.id, need));
                }
            }
        }
        let capacities = shop.resources.iter().map(|resource| thousandths(resource.capacity())).collect();
        let Some(unmet) = first_unmet(&demands, capacities) else { return Ok(()) };
        let (machine, id, need) = owners[unmet];
        Err(broken(
            machine,
            id,
            match demands[unmet].from.is_empty() {
                true => (Rule::Unattended, format!("nobody attends its setup as `{need}`")),
                false => (Rule::Shortage, format!("that takes more of `{need}` than other work leaves")),
            },
        ))
    }

    fn may_attend(&self, now: i64, known: i64, attendance: &Attendance, record: &AssignmentRecord) -> Verdict {
        let (shop, operation) = (&self.scenario.shop, self.scenario.operation(record.task));
        let (station, hours) = (&shop.machines[record.machine], &self.timetables[record.machine].hours);
        let pauses = record.portions.iter().all(|it| station.pauses(self.scenario.operation(it.task)));
        for &person in &attendance.with {
            let (resource, id) = (&shop.resources[person], &shop.resources[person].id);
            let only_sets_up = !operation.demands(false).any(|(need, _)| resource.serves(need));
            if self.rosters[person].open_time(known, now + 1) == 0 {
                return Err((Rule::OffShift, format!("`{id}` still attends it off shift")));
            } else if self.commands.marks(Equipment::Resource(person), now) {
                return Err((Rule::Operator, format!("`{id}` still attends it, and is marked down")));
            } else if pauses && hours.open_time(known, now + 1) == 0 {
                return Err((Rule::PersonKept, format!("`{id}` is kept over the machine's break")));
            } else if only_sets_up && hours.after(attendance.heard_at, record.setup.high) < known {
                return Err((Rule::PersonKept, format!("`{id}` is kept after the setup")));
            }
        }
        let is_open = || hours.open_time(known, now + 1) == now + 1 - known;
        let has_tool = |tool: &String| {
            let others = self.attendances.values().filter(|other| other.id != attendance.id);
            shop.resource(tool).is_some_and(|it| !self.commands.marks(Equipment::Resource(it), known))
                && others.flat_map(|other| self.lead_operation(&other.id).demands(true)).all(|(need, _)| need != tool)
        };
        let has_tools = || operation.setup_needs.keys().filter(|need| !shop.is_for_people(need)).all(has_tool);
        if attendance.is_unattended && is_open() && has_tools() && self.has_people_to_spare(operation, known, now + 1) {
            return Err((Rule::Unattended, "it stays paused while people are free".into()));
        }
        Ok(())
    }

    /// Whether those who attend nothing and are on shift throughout suffice, in whatever order they are taken.
    pub(super) fn has_people_to_spare(&self, operation: &Operation, from: i64, until: i64) -> bool {
        let shop = &self.scenario.shop;
        let is_free = |&person: &usize| {
            self.attendances.values().all(|attendance| !attendance.with.contains(&person))
                && !self.commands.marks(Equipment::Resource(person), from)
                && self.rosters[person].open_time(from, until) == until - from
        };
        let mut needs = operation.demands(true).filter(|&(need, _)| shop.is_for_people(need));
        let all: f64 = needs.clone().map(|(_, amount)| amount.ceil()).sum();
        needs.all(|(need, _)| {
            shop.serving(need).filter(is_free).map(|it| shop.resources[it].capacity().floor()).sum::<f64>() >= all
        })
    }
}
