//! The plant's physics. It has no clock and no network: a driver passes time in and carries the messages.

mod agenda;
mod departures;
mod idleness;
mod office;
mod operator;
mod rover;
mod shifts;
mod station;
mod traffic;
mod waits;
mod work;

use std::collections::HashMap;

pub use agenda::Agenda;
use office::Errand;
use operator::{Act, Operator};
use rover::Rover;
use station::Station;
use traffic::Turn;
use work::Setback;

use crate::calendar::Window;
use crate::failure::Failure;
use crate::measures::{Activity, Ledger, Measures};
use crate::random::Key;
use crate::referee::{Lag, Referee, Rule};
use crate::scenario::operator::Equipment;
use crate::scenario::settings::Breakdown;
use crate::scenario::{Scenario, Task};
use crate::wire::{News, Notice, Receipt, Report};

/// Whoever waits for the right moment to send something looks again after so long.
const RETRY: i64 = 200;

pub struct Floor<'a> {
    scenario: &'a Scenario,
    referee: Referee<'a>,
    ledger: Ledger<'a>,
    agenda: Agenda<Happening>,
    stations: Vec<Station>,
    rovers: Vec<Rover>,
    operator: Operator,
    closed_paths: Vec<bool>,
    /// How often vehicles have set out since an order last got any further.
    idle_departures: usize,
    setbacks: HashMap<Task, Setback>,
    /// How often each task has been finished, in a scenario with counts.
    rounds: HashMap<Task, usize>,
    tolerance: i64,
    reports: Vec<Report>,
    reports_starts: bool,
    unanswered: usize,
    working: usize,
    /// Those of the working machines that wait for people.
    unattended: usize,
    /// Until then the dispatcher may have good reason to leave every machine and vehicle idle.
    excused_until: i64,
}

/// `nth` numbers a machine's random failures; scripted ones have none.
enum Happening {
    Office { order: usize, errand: Errand },
    Return { task: Task },
    Depart { machine: usize, key: Key },
    Finish { machine: usize },
    Failure { machine: usize, breakdown: Breakdown, nth: Option<usize> },
    Repair { machine: usize },
    Heartbeat { machine: usize },
    Window { machine: usize, window: Window },
    Vehicle { vehicle: usize, turn: Turn },
    Switch { path: usize, closes: bool },
    Operator(Act),
}

impl<'a> Floor<'a> {
    /// Plant time starts at the Unix time `origin`. `tolerance` allows for the rounding of the dispatcher's clock.
    pub fn new(scenario: &'a Scenario, origin: i64, tolerance: i64) -> Floor<'a> {
        let machines = scenario.shop.machines.iter().enumerate();
        let mut floor = Floor {
            scenario,
            referee: Referee::new(scenario, origin, tolerance),
            ledger: Ledger::new(scenario, origin),
            agenda: Agenda::default(),
            stations: machines
                .map(|(number, machine)| Station::new(machine, scenario.shop.hours(number, origin)))
                .collect(),
            rovers: scenario.shop.vehicles.iter().map(|vehicle| Rover::new(vehicle, &scenario.shop.layout)).collect(),
            closed_paths: scenario.shop.layout.closed_at_first(),
            operator: Operator::default(),
            idle_departures: 0,
            setbacks: HashMap::new(),
            rounds: HashMap::new(),
            tolerance,
            reports: Vec::new(),
            reports_starts: true,
            unanswered: 0,
            working: 0,
            unattended: 0,
            excused_until: 0,
        };
        for breakdown in &scenario.breakdowns {
            if let Ok(machine) = scenario.shop.machine(&breakdown.machine) {
                floor
                    .agenda
                    .add(breakdown.at.0, Happening::Failure { machine, breakdown: breakdown.clone(), nth: None });
            }
        }
        for machine in 0..floor.stations.len() {
            floor.agenda.add(0, Happening::Repair { machine });
            floor.plan_failure(machine, 0, 0);
            floor.plan_heartbeat(machine, 0);
        }
        floor.plan_windows();
        floor.plan_traffic();
        floor.plan_episodes();
        floor.plan_orders();
        floor
    }

    /// Leaves out the optional `started`, which saves an epoch for each operation.
    pub fn without_started(self) -> Floor<'a> {
        Floor { reports_starts: false, ..self }
    }

    /// For a driver whose messages can be late or lost.
    pub fn allow_for(&mut self, lag: Lag) {
        self.referee.lag = Some(lag);
    }

    /// Whether the dispatcher is down or cannot write, so that its timers do not fire.
    pub fn set_stopped(&mut self, now: i64, is_stopped: bool) {
        self.referee.set_stopped(now, is_stopped);
    }

    pub fn next_time(&self) -> Option<i64> {
        self.agenda.next_time()
    }

    pub fn advance(&mut self, now: i64) -> Result<(), Failure> {
        self.referee.judge_handovers(now - self.referee.lag.unwrap_or_default().messages)?;
        while let Some((at, happening)) = self.agenda.take_due(now) {
            match happening {
                Happening::Office { order, errand } => self.run_errand(at, order, errand),
                Happening::Return { task } => self.come_back(at, task),
                Happening::Depart { machine, key } => self.depart(at, machine, key)?,
                Happening::Finish { machine } => self.finish(at, machine),
                Happening::Failure { machine, breakdown, nth } => self.fail(machine, &breakdown, nth)?,
                Happening::Repair { machine } => self.repair(at, machine),
                Happening::Heartbeat { machine } => self.heartbeat(now, machine),
                Happening::Window { machine, window } => self.announce(at, machine, window),
                Happening::Vehicle { vehicle, turn } => self.take_turn(at, now, vehicle, turn)?,
                Happening::Switch { path, closes } => self.switch(at, path, closes),
                Happening::Operator(act) => self.act(at, act),
            }
        }
        Ok(())
    }

    /// What the plant has said since the last call. Each needs `receipted` or `rejected` in time.
    pub fn take_reports(&mut self) -> Vec<Report> {
        std::mem::take(&mut self.reports)
    }

    /// Takes an assignment, a route or progress. Receipts are the driver's to match with their reports.
    pub fn hear(&mut self, now: i64, notice: &Notice) -> Result<(), Failure> {
        match notice {
            Notice::Assignment { machine, assignment } => {
                let machine =
                    self.scenario.shop.machine(machine).map_err(|cause| Rule::UnknownWork.broken(now, cause))?;
                self.offer(now, machine, assignment.as_ref())
            }
            Notice::Route { vehicle, route } => {
                let vehicle =
                    self.scenario.shop.vehicle(vehicle).map_err(|cause| Rule::UnknownWork.broken(now, cause))?;
                self.hear_route(now, vehicle, route)
            }
            Notice::Progress(progress) => Ok(self.referee.progress(now, progress)?),
            Notice::Alarms(payload) => {
                self.referee.hear_alarms(payload);
                Ok(())
            }
            Notice::Receipts(_) | Notice::Status { .. } => Ok(()),
        }
    }

    pub fn receipted(&mut self, now: i64, report: &Report) -> Result<(), Failure> {
        // A receipt comes after all that was decided before it.
        self.referee.judge_handovers(i64::MAX)?;
        self.referee.judge_departure(now, report)?;
        self.referee.receipted(report);
        self.referee.upset_ended(now, report);
        self.referee.note_receipt(now, report);
        self.unanswered -= 1;
        let waiting = self.answered(now, report);
        if let Some(Equipment::Vehicle(vehicle)) = waiting {
            self.rovers[vehicle].unanswered -= 1;
            self.plan_departure(now, vehicle);
        }
        let Some(Equipment::Machine(machine)) = waiting else { return Ok(()) };
        self.stations[machine].unanswered -= 1;
        self.take_up_offer(now, machine)
    }

    /// Judges a rejection. The plant only tells the truth, so none is right, unless a cancel or command came too late.
    pub fn rejected(&mut self, now: i64, candidates: &[Report], receipt: &Receipt) -> Result<(), Failure> {
        let (code, message) =
            (receipt.code.as_deref().unwrap_or_default(), receipt.message.as_deref().unwrap_or_default());
        if candidates.iter().any(|report| self.referee.excuses_rejection(report, code)) {
            return Ok(());
        }
        let too_late = |report: &Report| matches!(*report, Report::Cancel { order } if self.referee.is_complete(order));
        match code {
            "order-closed" if candidates.iter().any(too_late) => Ok(()),
            "order-exists" | "order-closed" | "unknown-machine" | "unknown-product" | "unknown-edge" | "edge-taken"
            | "unknown-vehicle" | "unknown-location" | "unknown-path" | "plant-full" | "too-large" => {
                Err(Failure::BadInput(format!(
                    "the dispatcher cannot take this scenario ({code}: {message}); it needs the same plant, an empty state, and a load within its limits"
                )))
            }
            _ => Err(Rule::Rejected.broken(now, format!("a valid event was rejected ({code}: {message})")).into()),
        }
    }

    pub fn excuse_announcements(&mut self) {
        self.referee.excuse_announcements();
    }

    pub fn announced_orders(&self) -> usize {
        self.referee.announced_orders()
    }

    pub fn is_over(&self) -> bool {
        self.announced_orders() == self.scenario.orders.len() && self.working == 0 && self.unanswered == 0
    }

    /// Whether every machine and vehicle has stood idle without a reason for longer than `patience`.
    pub fn is_stalled(&self, now: i64, patience: i64) -> bool {
        if self.working > self.unattended {
            return false;
        }
        let Scenario { failures, fleet, .. } = self.scenario;
        let repairs = failures.iter().map(|it| it.repair).chain(fleet.failures.iter().map(|it| it.repair));
        let longest_repair = repairs.map(|repair| repair.high).max().unwrap_or(0);
        let is_overdue = |since: i64| now.saturating_sub(since) > patience.saturating_add(longest_repair);
        is_overdue(self.excused_until) && is_overdue(self.last_chance())
    }

    /// Ends the run: the measures, or what was left undone.
    pub fn conclude(&mut self, now: i64) -> Result<Measures, Failure> {
        self.referee.judge_handovers(i64::MAX)?;
        self.referee.conclude(now)?;
        if self.unanswered > 0 {
            return Err(Rule::Stalled.broken(now, format!("{} events never got a receipt", self.unanswered)).into());
        }
        Ok(self.measures())
    }

    /// Ends the run at the scenario's `until`, with the work that is running counted up to there.
    pub fn break_off(&mut self, now: i64) -> Measures {
        (0..self.stations.len()).for_each(|machine| drop(self.stop_work(now, machine)));
        self.referee.end_all_limits(now);
        self.follow_cues(now);
        self.measures()
    }

    /// Of each order that has finished.
    pub fn ends(&self) -> impl Iterator<Item = Option<i64>> {
        self.ledger.ends()
    }

    pub fn measures(&self) -> Measures {
        self.ledger.measures()
    }

    fn report(&mut self, now: i64, report: Report) {
        self.referee.expect_receipt(&report);
        self.referee.reported(now, &report);
        self.follow_cues(now);
        self.unanswered += 1;
        if let Report::Machine { machine, .. } = report {
            self.stations[machine].unanswered += 1;
        }
        self.reports.push(report);
    }

    fn tell(&mut self, now: i64, machine: usize, news: News) {
        self.report(now, Report::Machine { machine, news });
    }

    fn excuse_until(&mut self, time: i64) {
        self.excused_until = self.excused_until.max(time);
    }

    fn plan_heartbeat(&mut self, machine: usize, now: i64) {
        if let Some(period) = self.scenario.shop.heartbeat {
            self.agenda.add(now.saturating_add(period), Happening::Heartbeat { machine });
        }
    }

    fn heartbeat(&mut self, now: i64, machine: usize) {
        if self.announced_orders() == self.scenario.orders.len() {
            return;
        }
        self.plan_heartbeat(machine, now);
        if self.stations[machine].down_until.is_none() && self.stations[machine].unanswered == 0 {
            self.tell(now, machine, News::Ready);
        }
    }

    fn plan_failure(&mut self, machine: usize, nth: usize, repaired: i64) {
        if let Some(breakdown) = self.scenario.failure(machine, nth, repaired) {
            self.agenda.add(breakdown.at.0, Happening::Failure { machine, breakdown, nth: Some(nth) });
        }
    }

    fn fail(&mut self, machine: usize, breakdown: &Breakdown, nth: Option<usize>) -> Result<(), Failure> {
        let (now, end) = (breakdown.at.0, breakdown.end());
        match nth {
            Some(nth) => self.plan_failure(machine, nth + 1, end),
            None => self.excuse_until(end),
        }
        let down_until = self.stations[machine].down_until;
        if down_until.is_some_and(|until| until > end) {
            return Ok(());
        }
        self.ledger.spent(machine, Activity::Down, down_until.unwrap_or(now).max(now), end);
        self.stations[machine].down_until = Some(end);
        self.agenda.add(end, Happening::Repair { machine });
        self.stations[machine].own_choice = None;
        let interrupted = self.stop_work(now, machine);
        self.tell(now, machine, News::Down { until: breakdown.until() });
        interrupted.map_or(Ok(()), |job| self.set_back(now, machine, &job))
    }

    fn repair(&mut self, now: i64, machine: usize) {
        // A breakdown that came on top of this one may have put the repair off.
        if self.stations[machine].down_until.take_if(|until| *until == now).is_some() {
            self.tell(now, machine, News::Ready);
        }
    }
}
