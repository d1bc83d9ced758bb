//! Judges the dispatcher by the rules of the message protocol, with no logic in common with it.
//!
//! Messages cross on a network. So what permits an assignment (`ready`, `finished`, a release) counts from the moment
//! the plant says it, and what forbids one (`down`, a cancel) only from its receipt.

mod assignments;
mod batches;
mod blocking;
mod cargo;
#[cfg(test)]
mod constraint_tests;
mod departures;
mod handover;
mod limits;
mod links;
mod liveness;
mod loading;
#[cfg(test)]
mod loading_tests;
mod lots;
mod network;
mod operator;
mod people;
mod progress;
mod routes;
mod rule;
mod setups;
mod sharing;
mod shifts;
mod staffing;
#[cfg(test)]
mod tests;
mod updates;
#[cfg(test)]
mod vehicle_tests;
mod vehicles;
mod waits;
#[cfg(test)]
mod work_order_tests;

use std::collections::{BTreeMap, HashMap};

use cargo::Cargo;
use departures::Departure;
use handover::{Handovers, Held};
pub use liveness::Latitude;
use liveness::Liveness;
use lots::{Lot, TaskState};
use network::Ground;
use routes::Routes;
pub use rule::{Rule, Violation};
use shifts::Timetable;
use vehicles::VehicleRecord;

use crate::hours::Hours;
use crate::scenario::operator::Equipment;
use crate::scenario::outcome::{Outcome, Portion};
use crate::scenario::revision::Change;
use crate::scenario::{Scenario, Task};
use crate::time::Range;
use crate::wire::{News, Report};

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
    /// For each order, those that are released to wait for it.
    followers: HashMap<&'a str, Vec<usize>>,
    waits: waits::Waits,
    limits: limits::Limits,
    /// By machine.
    attendances: BTreeMap<usize, people::Attendance>,
    /// The hours of each resource.
    pub rosters: Vec<Hours>,
    cues: Vec<Cue>,
    announced: usize,
    ground: Ground<'a>,
    vehicles: Vec<VehicleRecord>,
    routes: Routes<'a>,
    cargo: Cargo<'a>,
    /// The Unix time at which plant time starts.
    origin: i64,
    windows: Vec<Option<Hours>>,
}

/// What follows from the count of the lots, for the floor to act on.
pub enum Cue {
    Finished {
        order: usize,
    },
    /// A wait or outside work begins then.
    Away {
        task: Task,
        from: i64,
    },
    /// A task has waited past its `within`.
    Exceeded,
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
    on_topic: Vec<Task>,
    /// The lots of its last assignment, which it is set up for unless that may have broken off.
    last_work: Vec<Portion>,
    is_tooling_unknown: bool,
    departure: Option<Departure>,
    /// The work for which it surely has shared resources.
    claim: Option<Task>,
    /// Upsets are breakdowns, refusals and departures, which withdraw an assignment.
    unanswered_upsets: usize,
    /// When the last got its receipt.
    last_upset: Option<i64>,
}

#[derive(Clone, Default)]
struct OrderRecord {
    has_arrived: bool,
    lots: Vec<Lot>,
    /// These four are as updates have left them.
    quantity: usize,
    after: Vec<String>,
    left_out: Option<usize>,
    postponed_to: Option<i64>,
    /// An operation that was finished for all lots may have work again.
    was_reopened: bool,
    /// Reports that have moved it on, and have no receipt yet.
    unanswered: usize,
    tasks_left: usize,
    cancel: Cancel,
    announced: bool,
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
    /// That of its first lot.
    task: Task,
    portions: Vec<Portion>,
    /// When the dispatcher may have decided on it, and how long it may take the setup to be.
    earliest_start: i64,
    setup: Range,
    /// The dispatcher has acknowledged its `finished` or `refused`.
    closed: bool,
}

impl<'a> Referee<'a> {
    pub fn new(scenario: &'a Scenario, origin: i64, tolerance: i64) -> Referee<'a> {
        let machines = scenario.shop.machines.iter().enumerate();
        let mut followers = HashMap::<_, Vec<_>>::new();
        for (follower, order) in scenario.orders.iter().enumerate() {
            order.after.iter().for_each(|id| followers.entry(id.as_str()).or_default().push(follower));
        }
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
            followers,
            waits: waits::Waits::default(),
            limits: limits::Limits::default(),
            attendances: BTreeMap::new(),
            rosters: scenario.shop.rosters(origin),
            cues: Vec::new(),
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
            Report::Release { order } => self.open_order(now, order),
            Report::Update { order, ref change } => self.updated(now, order, change),
            Report::Returned(ref outcome) => self.came_back(now, outcome),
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

    pub fn take_cues(&mut self) -> Vec<Cue> {
        std::mem::take(&mut self.cues)
    }

    fn machine_reported(&mut self, now: i64, machine: usize, news: &News) {
        let record = &mut self.machines[machine];
        self.ground.reported(machine, news, record.working_on.is_some());
        match news {
            News::Ready => (record.has_been_ready, record.is_down) = (true, false),
            News::Down { .. } => {
                record.is_down = true;
                record.unanswered_downs += 1;
                self.timetables[machine].family.take_if(|_| self.lag.is_some());
                self.upset(machine);
            }
            News::Finished(id) => {
                let outcomes = Vec::from_iter(self.portions(id).iter().map(|portion| portion.all_good()));
                self.work_ended(now, machine, &outcomes);
            }
            News::Counted(_, outcomes) => self.work_ended(now, machine, outcomes),
            &News::Departed(task) => {
                record.departure = Some(Departure { task, is_shown: false });
                self.timetables[machine].family.take_if(|_| self.lag.is_some());
                self.upset(machine);
            }
            News::Refused(_) => self.upset(machine),
            News::Window(window) => self.timetables[machine].reported(*window),
            News::Started(_) => {}
        }
    }

    fn upset(&mut self, machine: usize) {
        let record = &mut self.machines[machine];
        (record.claim, record.unanswered_upsets) = (None, record.unanswered_upsets + 1);
        record.is_tooling_unknown |= self.lag.is_some() || !record.on_topic.is_empty();
        self.attendances.remove(&machine);
        let Some((id, _)) = record.working_on.take() else { return };
        for Portion { task, .. } in self.portions(&id).to_vec() {
            self.set_state(task, TaskState::Open);
            self.cargo.work_broke_off(machine, task);
        }
    }

    fn work_ended(&mut self, now: i64, machine: usize, outcomes: &[Outcome]) {
        let (station, record) = (&self.scenario.shop.machines[machine], &mut self.machines[machine]);
        if record.working_on.take().is_none() {
            return;
        }
        let return_times = outcomes.iter().map(|it| station.return_time_after(self.scenario.operation(it.task)));
        (record.returns_at, record.claim) = (now.saturating_add(return_times.min().unwrap_or(0)), None);
        self.attendances.remove(&machine);
        for outcome in outcomes {
            let task = outcome.task;
            self.set_state(task, TaskState::Open);
            self.book(now, outcome);
            let goes_on = self.state(task) == TaskState::Done && self.step(task).good > 0;
            self.machines[machine].holds = (station.blocking && goes_on).then_some(Held { made_by: task, since: now });
            match self.state(task) {
                TaskState::Done => self.cargo.work_finished(machine, task, goes_on),
                _ => self.cargo.work_came_back(machine, task, outcome.rework_from),
            }
        }
    }

    /// The dispatcher has acknowledged this, after publishing all that it decided before.
    pub fn receipted(&mut self, report: &Report) {
        match report {
            Report::Cancel { order } => self.orders[*order].cancel = Cancel::Receipted,
            Report::Machine { machine, news: News::Down { .. } } => self.machines[*machine].unanswered_downs -= 1,
            Report::Machine { news: News::Finished(id) | News::Counted(id, _) | News::Refused(id), .. } => {
                self.assignments.get_mut(id).into_iter().for_each(|record| record.closed = true);
            }
            Report::Machine { machine, news: News::Window(window) } => self.timetables[*machine].receipted(*window),
            Report::Vehicle { vehicle, news, .. } => self.routes.receipted(*vehicle, news),
            &Report::Update { order, change: Change::ReleaseAt(at) } => self.orders[order].postponed_to = Some(at),
            Report::Path { path, .. } => self.routes.path_receipted(*path),
            Report::Command { intervention, ends: false } => self.command_receipted(intervention),
            _ => {}
        }
    }

    /// For a report that has got its receipt.
    pub fn upset_ended(&mut self, now: i64, report: &Report) {
        let upset = match report {
            &Report::Machine { machine, news: News::Down { .. } | News::Refused(_) | News::Departed(_) } => {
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
}
