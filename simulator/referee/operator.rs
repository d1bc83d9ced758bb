//! The rules of an operator's commands. Each binds from its receipt until the operator says that it is over.

use super::blocking::Piece;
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
    unanswered: Vec<Unanswered>,
}

/// A command on its way, and what the dispatcher may meanwhile have gone by.
struct Unanswered {
    intervention: Intervention,
    sent_at: i64,
    occupants: Vec<Piece>,
    /// A breakdown of the machine that it stops, which withdraws the assignment first if it overtakes the command.
    has_met_breakdown: bool,
}

impl Commands {
    pub fn machine_reported(&mut self, machine: usize, news: &News) {
        for command in self.unanswered.iter_mut().filter(|_| matches!(news, News::Down { .. })) {
            command.has_met_breakdown |= command.intervention.stops() == Some(Equipment::Machine(machine));
        }
    }

    pub fn note_occupant(&mut self, piece: Piece) {
        self.unanswered.iter_mut().for_each(|command| command.occupants.push(piece));
    }

    pub fn is_paused(&self) -> bool {
        self.binding.contains(&Intervention::Pause)
    }

    pub fn holds(&self, order: usize) -> bool {
        self.binding.contains(&Intervention::Hold { order })
    }

    pub fn marks(&self, marked: Equipment, at: i64) -> bool {
        self.binding.iter().any(|intervention| {
            matches!(*intervention, Intervention::Down { equipment, until } if equipment == marked && until.is_none_or(|it| at < it))
        })
    }

    pub fn pin_of(&self, task: Task) -> Option<usize> {
        self.binding.iter().find_map(|intervention| match *intervention {
            Intervention::Pin { order, step, machine } if (order, step) == (task.order, task.step) => Some(machine),
            _ => None,
        })
    }

    pub fn end_of_mark(&self, marked: Equipment) -> Option<i64> {
        self.binding.iter().find_map(|intervention| match *intervention {
            Intervention::Down { equipment, until } if equipment == marked => until,
            _ => None,
        })
    }
}

impl Referee<'_> {
    /// What is stopped loses its work as in a breakdown, but is not broken.
    pub(super) fn commanded(&mut self, now: i64, intervention: &Intervention, ends: bool) {
        if ends {
            return self.commands.binding.retain(|other| other != intervention);
        }
        self.commands.sent.push(intervention.clone());
        self.commands.unanswered.push(Unanswered {
            intervention: intervention.clone(),
            sent_at: now,
            occupants: (0..self.machines.len()).filter_map(|machine| self.occupant(machine)).collect(),
            has_met_breakdown: false,
        });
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
        self.commands.unanswered.retain(|command| command.intervention != *intervention);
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
        let intervention = match report {
            Report::Command { intervention, .. } => intervention,
            Report::Update { order, .. } => {
                return ["order-closed", "stale-event"].contains(&code) && self.has_ended(*order);
            }
            _ => return false,
        };
        self.commands.rejected.push(intervention.clone());
        // The copy of a command whose rejection was lost gets this code, and needs a cause just as much.
        let first_codes =
            if code == "stale-event" { &["order-closed", "bad-pin", "stale-assignment"][..] } else { &[code] };
        first_codes.iter().any(|code| self.has_cause(code, intervention))
    }

    fn has_cause(&self, code: &str, intervention: &Intervention) -> bool {
        let command = self.commands.unanswered.iter().find(|it| it.intervention == *intervention);
        match (code, intervention) {
            ("order-closed", _) => intervention.order().is_some_and(|order| self.has_ended(order)),
            ("bad-pin", &Intervention::Pin { order, step, machine }) => {
                let mut pieces = (0..self.orders[order].lots.len()).map(|piece| Task { order, piece, step });
                pieces.all(|task| self.state(task) == TaskState::Done)
                    || self.orders[order].was_reopened
                    || command.is_some_and(|it| self.could_trap(order, step, machine, &it.occupants, it.sent_at))
            }
            ("stale-assignment", Intervention::TakeBack { .. }) => command.is_some_and(|it| it.has_met_breakdown),
            _ => false,
        }
    }

    /// For a new assignment.
    pub(super) fn operator_allows(&self, now: i64, machine: usize, task: Task) -> Verdict {
        let shop = &self.scenario.shop;
        self.nothing_forbids(now, Equipment::Machine(machine), Some(task.order))?;
        for resource in self.scenario.operation(task).demands(false).filter_map(|(need, _)| shop.resource(need)) {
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
            && station.batch.is_none()
            && !self.has_blocking()
            && scenario.orders.iter().flat_map(|it| &it.routing.operations).all(|it| it.within.is_none());
        let is_free = described.edge.is_none()
            && described.release <= now - lag.messages - lag.clock
            && described.after.is_empty()
            && !described.routing.has_waits
            && scenario.revisions.iter().all(|revision| revision.order != order)
            && (self.is_answered(order) || !scenario.mishaps.has_counts())
            && self.orders[order].cancel == Cancel::No
            && !self.commands.sent.contains(&Intervention::Hold { order });
        let records = |task: Task| {
            self.assignments.values().filter(move |record| record.portions.iter().any(|it| it.task == task))
        };
        let is_known_done = |task: Task| self.state(task) == TaskState::Done && records(task).all(|it| it.closed);
        let waits = |task: Task| {
            let (operation, routing) = (scenario.operation(task), &described.routing);
            scenario.shop.able(operation).eq([machine])
                && self.state(task) == TaskState::Open
                && operation.demands(true).next().is_none()
                && operation.material_at.is_none()
                && routing.leaders[task.step].is_empty()
                && records(task).next().is_none()
                && routing.predecessors[task.step].iter().all(|&step| is_known_done(Task { step, ..task }))
        };
        is_plain && is_free && self.tasks_of(order).any(waits)
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::{LATER, news, scenario_of, work};
    use super::*;
    use crate::scenario::{Scenario, orders};
    use crate::shop::Shop;

    const PLANT: &str = "name = 'p'\nmachines = [{id = 'saw'}, {id = 'mill'}]\nresources = [{id = 'crane'}]";
    const ORDERS: &str = r#"[
        {"order": "A", "operations": [{"id": "cut", "on": {"saw": 1, "mill": 1}, "needs": {"crane": 1}}]},
        {"order": "B", "operations": [{"id": "cut", "on": {"saw": 1}}]}
    ]"#;

    fn with_orders_and_machines(scenario: &Scenario) -> Referee<'_> {
        let mut referee = Referee::new(scenario, 0, 0);
        (0..scenario.orders.len()).for_each(|order| referee.reported(0, &Report::Release { order }));
        (0..scenario.shop.machines.len()).for_each(|machine| referee.reported(0, &news(machine, News::Ready)));
        referee
    }

    #[test]
    fn a_take_back_is_stale_only_if_its_machine_broke_down_while_it_was_on_its_way() {
        let scenario = scenario_of(PLANT, ORDERS);
        let intervention = Intervention::TakeBack { machine: 0, assignment: Some("1".into()) };
        let (command, down) = (Report::Command { intervention, ends: false }, News::Down { until: None });
        let verdicts = [0, 1].map(|broken| {
            let mut referee = with_orders_and_machines(&scenario);
            [down.clone(), News::Ready].into_iter().for_each(|earlier| referee.reported(0, &news(0, earlier)));
            referee.start(0, work("1", "B", "cut"));
            referee.reported(LATER, &command);
            referee.reported(LATER, &news(broken, down.clone()));
            referee.excuses_rejection(&command, "stale-assignment")
        });
        assert_eq!(verdicts, [true, false]);
    }

    #[test]
    fn a_pin_is_bad_only_if_a_piece_of_its_order_and_another_are_on_blocking_machines() {
        let scenario = scenario_of(
            "name = 'p'\nmachines = [{id = 'a', blocking = true}, {id = 'b', blocking = true}, {id = 'c'}]",
            r#"[{"order": "A", "operations": [{"id": "1", "on": {"a": 1}}, {"id": "2", "on": {"b": 1, "c": 1}}]},
                {"order": "B", "operations": [{"id": "1", "on": {"b": 1}}, {"id": "2", "on": {"a": 1}}]}]"#,
        );
        let is_excused = |begun: &[(usize, &str)], machine| {
            let mut referee = with_orders_and_machines(&scenario);
            let pin = Report::Command { intervention: Intervention::Pin { order: 0, step: 1, machine }, ends: false };
            begun.iter().for_each(|&(machine, order)| referee.start(machine, work(order, order, "1")));
            referee.reported(LATER, &pin);
            referee.excuses_rejection(&pin, "bad-pin")
        };
        let both = [(0, "A"), (1, "B")];
        assert!(is_excused(&both, 1));
        assert_eq!([is_excused(&both, 2), is_excused(&both[..1], 1), is_excused(&both[1..], 1)], [false; 3]);
    }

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
