//! Judges the dispatcher by the rules of the message protocol, with no logic in common with it.
//!
//! Messages cross on a network. So what permits an assignment (`ready`, `finished`, a release) counts from the moment
//! the plant says it, and what forbids one (`down`, a cancel) only from its receipt.

mod blocking;
mod cargo;
#[cfg(test)]
mod constraint_tests;
mod handover;
mod liveness;
mod loading;
#[cfg(test)]
mod loading_tests;
mod network;
mod operator;
mod progress;
mod routes;
mod rule;
mod sharing;
mod shifts;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod vehicle_tests;
mod vehicles;

use std::collections::HashMap;

use cargo::Cargo;
use handover::{Handovers, Held};
pub use liveness::Latitude;
use liveness::Liveness;
use network::Ground;
use routes::Routes;
pub use rule::{Rule, Violation};
use shifts::Timetable;
use vehicles::VehicleRecord;

use crate::scenario::operator::Equipment;
use crate::scenario::{Scenario, Task};
use crate::time::spell;
use crate::wire::{Assignment, News, Report};

/// The rule that something breaks, and how.
type Verdict = Result<(), (Rule, String)>;

pub struct Referee<'a> {
    scenario: &'a Scenario,
    /// How much earlier than the plant's the dispatcher's clock may reach an instant.
    tolerance: i64,
    /// None if every message arrives, and at once.
    pub lag: Option<Lag>,
    timetables: Vec<Timetable>,
    handovers: Handovers,
    commands: operator::Commands,
    pub liveness: Liveness,
    machines: Vec<MachineRecord>,
    orders: Vec<OrderRecord>,
    arrived: HashMap<&'a str, usize>,
    assignments: HashMap<String, AssignmentRecord>,
    announced: usize,
    ground: Ground<'a>,
    vehicles: Vec<VehicleRecord>,
    routes: Routes<'a>,
    cargo: Cargo<'a>,
    /// The Unix time at which plant time starts.
    origin: i64,
    windows: Vec<Option<crate::hours::Hours>>,
}

/// The most by which the dispatcher is behind the plant at present.
#[derive(Clone, Copy, Default)]
pub struct Lag {
    /// How long ago it may have decided what is heard now.
    pub messages: i64,
    pub clock: i64,
}

#[derive(Clone, Default)]
struct MachineRecord {
    has_been_ready: bool,
    is_down: bool,
    unanswered_downs: usize,
    working_on: Option<(String, Task)>,
    returns_at: i64,
    holds: Option<Held>,
    /// What its assignment topic said last.
    on_topic: Option<Task>,
    /// The work for which it surely has shared resources.
    claim: Option<Task>,
    /// Upsets are breakdowns and refusals, which withdraw an assignment.
    unanswered_upsets: usize,
    /// When the last got its receipt.
    last_upset: Option<i64>,
}

#[derive(Clone, Default)]
struct OrderRecord {
    /// Piece by piece, and empty until the order arrives.
    tasks: Vec<TaskState>,
    tasks_left: usize,
    cancel: Cancel,
    announced: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum TaskState {
    Open,
    Running { machine: usize },
    Done,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Cancel {
    #[default]
    No,
    Sent,
    Receipted,
}

struct AssignmentRecord {
    machine: usize,
    task: Task,
    /// The dispatcher has acknowledged its `finished` or `refused`.
    closed: bool,
}

impl<'a> Referee<'a> {
    pub fn new(scenario: &'a Scenario, origin: i64, tolerance: i64) -> Referee<'a> {
        let machines = scenario.shop.machines.iter().enumerate();
        Referee {
            scenario,
            tolerance,
            lag: None,
            timetables: machines
                .map(|(number, it)| Timetable::new(scenario.shop.hours(number, origin), it.family.clone()))
                .collect(),
            handovers: Handovers::default(),
            commands: operator::Commands::default(),
            liveness: Liveness::new(&scenario.shop),
            machines: vec![MachineRecord::default(); scenario.shop.machines.len()],
            orders: vec![OrderRecord::default(); scenario.orders.len()],
            arrived: HashMap::new(),
            assignments: HashMap::new(),
            announced: 0,
            ground: Ground::new(&scenario.shop),
            vehicles: vec![VehicleRecord::default(); scenario.shop.vehicles.len()],
            routes: Routes::new(&scenario.shop.layout, scenario.shop.vehicles.len()),
            cargo: Cargo::new(scenario),
            origin,
            windows: scenario.shop.delivery_windows(origin),
        }
    }

    /// The plant has said this.
    pub fn reported(&mut self, now: i64, report: &Report) {
        match *report {
            Report::Release { order } => {
                let (record, tasks) = (&mut self.orders[order], self.scenario.orders[order].tasks());
                (record.tasks, record.tasks_left) = (vec![TaskState::Open; tasks], tasks);
                self.arrived.insert(&self.scenario.orders[order].id, order);
                self.cargo.ordered(order);
            }
            Report::Cancel { order } => self.orders[order].cancel = Cancel::Sent,
            Report::Machine { machine, ref news } => {
                self.commands.machine_reported(machine, news);
                self.machine_reported(now, machine, news);
            }
            Report::Vehicle { vehicle, ref news, spot, .. } => self.vehicle_reported(vehicle, news, spot),
            Report::Path { path, is_closed } => self.path_reported(path, is_closed),
            Report::Command { ref intervention, ends } => self.commanded(now, intervention, ends),
        }
        self.note_report(now, report);
    }

    fn machine_reported(&mut self, now: i64, machine: usize, news: &News) {
        let record = &mut self.machines[machine];
        self.ground.reported(machine, news, record.working_on.is_some());
        match news {
            News::Ready => (record.has_been_ready, record.is_down) = (true, false),
            News::Down { .. } => {
                record.is_down = true;
                record.unanswered_downs += 1;
                record.unanswered_upsets += 1;
                record.claim = None;
                self.timetables[machine].family.take_if(|_| self.lag.is_some());
                if let Some((_, task)) = record.working_on.take() {
                    self.set_state(task, TaskState::Open);
                    self.cargo.work_broke_off(machine, task);
                }
            }
            News::Finished(_) => {
                if let Some((_, task)) = record.working_on.take() {
                    let return_time =
                        self.scenario.shop.machines[machine].return_time_after(self.scenario.operation(task));
                    record.returns_at = now.saturating_add(return_time);
                    record.claim = None;
                    record.holds =
                        self.scenario.shop.machines[machine].blocking.then_some(Held { made_by: task, since: now });
                    self.set_state(task, TaskState::Done);
                    self.cargo.work_finished(machine, task);
                    self.orders[task.order].tasks_left -= 1;
                }
            }
            News::Refused(_) => (record.claim, record.unanswered_upsets) = (None, record.unanswered_upsets + 1),
            News::Window(window) => self.timetables[machine].reported(*window),
            News::Started(_) => {}
        }
    }

    /// The dispatcher has acknowledged this, after publishing all that it decided before.
    pub fn receipted(&mut self, report: &Report) {
        match report {
            Report::Cancel { order } => self.orders[*order].cancel = Cancel::Receipted,
            Report::Machine { machine, news: News::Down { .. } } => self.machines[*machine].unanswered_downs -= 1,
            Report::Machine { news: News::Finished(id) | News::Refused(id), .. } => {
                self.assignments.get_mut(id).into_iter().for_each(|record| record.closed = true);
            }
            Report::Machine { machine, news: News::Window(window) } => self.timetables[*machine].receipted(*window),
            Report::Vehicle { vehicle, news, .. } => self.routes.receipted(*vehicle, news),
            Report::Path { path, .. } => self.routes.path_receipted(*path),
            Report::Command { intervention, ends: false } => self.command_receipted(intervention),
            _ => {}
        }
    }

    /// For a report that has got its receipt.
    pub fn upset_ended(&mut self, now: i64, report: &Report) {
        let upset = match report {
            &Report::Machine { machine, news: News::Down { .. } | News::Refused(_) } => {
                Some(Equipment::Machine(machine))
            }
            Report::Command { intervention, ends: false } => intervention.stops(),
            _ => None,
        };
        if let Some(Equipment::Machine(machine)) = upset {
            let record = &mut self.machines[machine];
            (record.unanswered_upsets, record.last_upset) = (record.unanswered_upsets - 1, Some(now));
        }
    }

    /// Judges a message on a machine's assignment topic, and gives its task if the assignment is a new one.
    pub fn assigned(
        &mut self,
        now: i64,
        machine: usize,
        assignment: Option<&Assignment>,
    ) -> Result<Option<Task>, Violation> {
        let name = &self.scenario.shop.machines[machine].id;
        self.liveness.disturb();
        self.machines[machine].on_topic = assignment.and_then(|assignment| self.find(assignment));
        let working_on = self.machines[machine].working_on.as_ref();
        let Some(assignment) = assignment else {
            let taken =
                working_on.map(|&(_, task)| format!("`{name}` is still at work on {}", self.scenario.describe(task)));
            return taken.map_or(Ok(None), |detail| Err(Rule::TakenAway.broken(now, detail)));
        };
        let Assignment { id, order, operation, piece, .. } = assignment;
        let task = self.find(assignment).ok_or_else(|| {
            Rule::UnknownWork.broken(
                now,
                format!("`{name}` got `{operation}` of order `{order}`, piece {piece}, which nobody ordered"),
            )
        })?;
        let verdict = match (self.assignments.get(id), working_on) {
            (Some(known), _) if (known.machine, known.task) != (machine, task) => {
                Err((Rule::IdReused, format!("that id already stands for {}", self.scenario.describe(known.task))))
            }
            (_, Some((current, other))) if current != id => {
                Err((Rule::Busy, format!("it is still at work on {}", self.scenario.describe(*other))))
            }
            (Some(known), _) if known.closed => Err((Rule::Revived, "its end already has a receipt".into())),
            (Some(_), _) => return Ok(None),
            (None, _) => self.machine_may_start(now, machine, task).and_then(|()| self.task_may_start(now, task)),
        };
        let verdict = verdict.and_then(|()| match &self.scenario.orders[task.order].edge {
            Some(edge) => {
                self.ground.assigned(machine, edge, &assignment.directions, self.machines[machine].unanswered_downs > 0)
            }
            None => Ok(()),
        });
        let verdict = verdict
            .and_then(|()| self.operator_allows(now, machine, task))
            .and_then(|()| self.hours_allow(now, machine, task, assignment.done))
            .and_then(|()| self.resources_suffice(machine, task))
            .and_then(|()| self.note_handover(now, machine, id, task));
        verdict.map_err(|(rule, cause)| self.violation(now, rule, machine, id, task, &cause))?;
        // One that has crossed with a `down` may be withdrawn already.
        self.machines[machine].claim = (self.machines[machine].unanswered_downs == 0).then_some(task);
        self.assignments.insert(id.clone(), AssignmentRecord { machine, task, closed: false });
        if self.stays_on(machine, task) {
            self.commands.note_occupant((task.order, task.piece));
        }
        Ok(Some(task))
    }

    /// A machine takes up an assignment. Two machines may each have heard one for the same task by then.
    pub fn started(&mut self, now: i64, machine: usize, id: &str, task: Task) -> Result<(), Violation> {
        let verdict = self.is_open(task).and_then(|()| self.cargo.work_started(machine, task));
        let verdict = verdict.and_then(|()| self.resources_suffice(machine, task));
        verdict.map_err(|(rule, cause)| self.violation(now, rule, machine, id, task, &cause))?;
        self.set_state(task, TaskState::Running { machine });
        self.liveness.started(now, machine);
        self.machines[machine].claim = Some(task);
        self.machines[machine].working_on = Some((id.to_owned(), task));
        Ok(())
    }

    fn find(&self, assignment: &Assignment) -> Option<Task> {
        let order = *self.arrived.get(assignment.order.as_str())?;
        let piece = assignment.piece.checked_sub(1).filter(|&piece| piece < self.scenario.orders[order].quantity)?;
        Some(Task { order, piece, step: self.scenario.orders[order].routing.position(&assignment.operation)? })
    }

    fn machine_may_start(&self, now: i64, machine: usize, task: Task) -> Verdict {
        let record = &self.machines[machine];
        if !self.scenario.operation(task).on.contains_key(&self.scenario.shop.machines[machine].id) {
            Err((Rule::Ineligible, "it cannot do that operation".into()))
        } else if !record.has_been_ready {
            Err((Rule::NotReady, "it has never been ready".into()))
        } else if record.is_down && record.unanswered_downs == 0 {
            Err((Rule::Down, "it is down".into()))
        } else if now.saturating_add(self.tolerance) < record.returns_at {
            Err((Rule::Returning, format!("its return time has {} to go", spell((record.returns_at - now) as f64))))
        } else {
            Ok(())
        }
    }

    fn task_may_start(&self, now: i64, task: Task) -> Verdict {
        let order = &self.scenario.orders[task.order];
        let mut predecessors = order.routing.predecessors[task.step].iter().map(|&step| Task { step, ..task });
        if now.saturating_add(self.tolerance) < order.release {
            Err((Rule::Unreleased, format!("the release is {} away", spell((order.release - now) as f64))))
        } else if self.orders[task.order].cancel == Cancel::Receipted {
            Err((Rule::Cancelled, "the order is cancelled".into()))
        } else if let Some(before) = predecessors.find(|&before| self.state(before) != TaskState::Done) {
            Err((Rule::Precedence, format!("`{}` has not finished", self.scenario.operation(before).id)))
        } else {
            self.is_open(task)
        }
    }

    fn is_open(&self, task: Task) -> Verdict {
        match self.state(task) {
            TaskState::Open => Ok(()),
            TaskState::Running { machine } => {
                Err((Rule::Twice, format!("`{}` is doing it", self.scenario.shop.machines[machine].id)))
            }
            TaskState::Done => Err((Rule::Twice, "it is already done".into())),
        }
    }

    fn violation(&self, now: i64, rule: Rule, machine: usize, id: &str, task: Task, cause: &str) -> Violation {
        let (name, work) = (&self.scenario.shop.machines[machine].id, self.scenario.describe(task));
        rule.broken(now, format!("`{name}` got {work} as `{id}`, but {cause}"))
    }

    fn slot(&self, task: Task) -> usize {
        task.piece * self.scenario.orders[task.order].routing.operations.len() + task.step
    }

    fn state(&self, task: Task) -> TaskState {
        self.orders[task.order].tasks[self.slot(task)]
    }

    fn set_state(&mut self, task: Task, state: TaskState) {
        let slot = self.slot(task);
        self.orders[task.order].tasks[slot] = state;
        let successors = self.scenario.orders[task.order].routing.successors(task.step);
        successors.chain([task.step]).for_each(|step| self.note_task(Task { step, ..task }));
    }
}
