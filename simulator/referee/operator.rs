//! The rules of an operator's commands. Each binds from its receipt until the operator says that it is over.

use super::{Cancel, Referee, Rule, TaskState, Verdict};
use crate::scenario::Task;
use crate::scenario::operator::{Equipment, Intervention};
use crate::wire::{News, Report, VehicleNews};

#[derive(Default)]
pub struct Commands {
    /// All that were ever sent.
    sent: Vec<Intervention>,
    rejected: Vec<Intervention>,
    binding: Vec<Intervention>,
}

impl Referee<'_> {
    /// What is stopped loses its work as in a breakdown, but is not broken.
    pub(super) fn commanded(&mut self, now: i64, intervention: &Intervention, ends: bool) {
        if ends {
            return self.commands.binding.retain(|other| other != intervention);
        }
        self.commands.sent.push(intervention.clone());
        match intervention.stops() {
            Some(Equipment::Machine(machine)) => {
                let was_down = self.machines[machine].is_down;
                self.machine_reported(now, machine, &News::Down { until: None });
                self.machines[machine].is_down = was_down;
            }
            Some(Equipment::Vehicle(vehicle)) => self.vehicle_stopped(vehicle),
            _ => {}
        }
    }

    pub(super) fn command_receipted(&mut self, intervention: &Intervention) {
        if !self.commands.rejected.contains(intervention) {
            self.commands.binding.push(intervention.clone());
        }
        match intervention.stops() {
            Some(Equipment::Machine(machine)) => self.machines[machine].unanswered_downs -= 1,
            Some(Equipment::Vehicle(vehicle)) => self.routes.receipted(vehicle, &VehicleNews::Down { until: None }),
            _ => {}
        }
    }

    /// Whether the dispatcher had a right to reject this report with this code. The command then binds nobody.
    pub fn excuses_rejection(&mut self, report: &Report, code: &str) -> bool {
        let Report::Command { intervention, .. } = report else { return false };
        self.commands.rejected.push(intervention.clone());
        // The copy of a command whose rejection was lost gets this code, and needs a cause just as much.
        let first_codes =
            if code == "stale-event" { &["order-closed", "bad-pin", "stale-assignment"][..] } else { &[code] };
        first_codes.iter().any(|code| self.has_cause(code, intervention))
    }

    fn has_cause(&self, code: &str, intervention: &Intervention) -> bool {
        match (code, intervention) {
            ("order-closed", _) => intervention.order().is_some_and(|order| self.has_ended(order)),
            ("bad-pin", &Intervention::Pin { order, step, .. }) => {
                let mut pieces = (0..self.scenario.orders[order].quantity).map(|piece| Task { order, piece, step });
                pieces.all(|task| self.state(task) == TaskState::Done) || self.has_blocking()
            }
            ("stale-assignment", &Intervention::TakeBack { machine, .. }) => {
                let id = &self.scenario.shop.machines[machine].id;
                self.scenario.breakdowns.iter().any(|breakdown| breakdown.machine == *id)
            }
            _ => false,
        }
    }

    /// For a new assignment.
    pub(super) fn operator_allows(&self, now: i64, machine: usize, task: Task) -> Verdict {
        let (shop, needs) = (&self.scenario.shop, &self.scenario.operation(task).needs);
        self.nothing_forbids(now, Equipment::Machine(machine), Some(task.order))?;
        let needed = shop.resources.keys().enumerate().filter(|(_, id)| needs.get(*id).is_some_and(|&it| it > 0.0));
        for (resource, _) in needed {
            self.nothing_forbids(now, Equipment::Resource(resource), None)?;
        }
        self.commands.binding.iter().try_for_each(|intervention| match *intervention {
            Intervention::Pin { order, step, machine: pinned }
                if (order, step) == (task.order, task.step) && pinned != machine =>
            {
                Err((Rule::Operator, format!("it is pinned to `{}`", shop.machines[pinned].id)))
            }
            Intervention::Expedite { order }
                if !self.commands.sent.contains(&Intervention::Expedite { order: task.order })
                    && self.surely_waits_for(now, order, machine) =>
            {
                Err((
                    Rule::Operator,
                    format!("it could have started `{}`, which is expedited", self.scenario.orders[order].id),
                ))
            }
            _ => Ok(()),
        })
    }

    /// `order` is the one on which new work would begin.
    pub(super) fn nothing_forbids(&self, now: i64, used: Equipment, order: Option<usize>) -> Verdict {
        self.commands.binding.iter().try_for_each(|intervention| {
            let cause = match *intervention {
                Intervention::Pause => "dispatching is paused".into(),
                Intervention::Hold { order: held } if Some(held) == order => "the order is held".into(),
                Intervention::Down { equipment, until } if equipment == used && until.is_none_or(|it| now < it) => {
                    format!("{equipment:?} is marked down")
                }
                _ => return Ok(()),
            };
            Err((Rule::Operator, cause))
        })
    }

    fn has_blocking(&self) -> bool {
        self.scenario.shop.machines.iter().any(|machine| machine.blocking)
    }

    /// Whether the dispatcher knows of a task of the order that only this machine can do, and that nothing holds up.
    fn surely_waits_for(&self, now: i64, order: usize, machine: usize) -> bool {
        let (scenario, lag) = (self.scenario, self.lag.unwrap_or_default());
        let (described, station) = (&scenario.orders[order], &scenario.shop.machines[machine]);
        let is_plain = scenario.shop.site(machine).is_none()
            && station.calendar.is_none()
            && scenario.windows.is_empty()
            && !self.has_blocking();
        let is_free = described.edge.is_none()
            && described.release <= now - lag.messages - lag.clock
            && self.orders[order].cancel == Cancel::No
            && !self.commands.sent.contains(&Intervention::Hold { order });
        let records = |task: Task| self.assignments.values().filter(move |record| record.task == task);
        let is_known_done = |task: Task| self.state(task) == TaskState::Done && records(task).all(|it| it.closed);
        let waits = |task: Task| {
            let (operation, routing) = (scenario.operation(task), &described.routing);
            operation.on.keys().eq([&station.id])
                && operation.needs.is_empty()
                && routing.leaders[task.step].is_empty()
                && records(task).next().is_none()
                && routing.predecessors[task.step].iter().all(|&step| is_known_done(Task { step, ..task }))
        };
        let steps = 0..described.routing.operations.len();
        let mut tasks = steps.flat_map(|step| (0..described.quantity).map(move |piece| Task { order, piece, step }));
        is_plain && is_free && tasks.any(waits)
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::{LATER, news, work};
    use super::*;
    use crate::scenario::{Scenario, orders};
    use crate::shop::Shop;

    const PLANT: &str = "name = 'p'\nmachines = [{id = 'saw'}, {id = 'mill'}]\nresources = [{id = 'crane'}]";
    const ORDERS: &str = r#"[
        {"order": "A", "operations": [{"id": "cut", "on": {"saw": 1, "mill": 1}, "needs": {"crane": 1}}]},
        {"order": "B", "operations": [{"id": "cut", "on": {"saw": 1}}]}
    ]"#;

    #[test]
    fn a_command_binds_from_its_receipt_to_its_end() {
        let shop = Shop::parse(PLANT).unwrap();
        let orders = orders::parse(ORDERS, &shop).unwrap();
        let scenario = Scenario::new(shop, 1, orders);
        for intervention in [
            Intervention::Pause,
            Intervention::Hold { order: 0 },
            Intervention::Expedite { order: 1 },
            Intervention::Pin { order: 0, step: 0, machine: 1 },
            Intervention::Down { equipment: Equipment::Machine(0), until: None },
            Intervention::Down { equipment: Equipment::Resource(0), until: Some(LATER + 1) },
        ] {
            let verdicts = [(false, false), (true, false), (true, true)].map(|(is_receipted, has_ended)| {
                let mut referee = Referee::new(&scenario, 0, 0);
                let command = |ends| Report::Command { intervention: intervention.clone(), ends };
                let reports = [Report::Release { order: 0 }, Report::Release { order: 1 }, news(0, News::Ready)];
                reports.iter().chain([&command(false)]).for_each(|report| referee.reported(0, report));
                is_receipted.then(|| referee.receipted(&command(false)));
                has_ended.then(|| referee.reported(0, &command(true)));
                referee.judge(LATER, 0, work("1", "A", "cut"))
            });
            assert_eq!(verdicts, [None, Some(Rule::Operator), None], "{intervention:?}");
        }
    }
}
