//! The rule `idle`: no machine or vehicle stands beside work that it may start, unless it waits for something.
//!
//! It is judged only while the dispatcher knows all that the plant knows. Where the referee cannot be sure that work may
//! start, it may not; where it cannot be sure that a reason to wait has ended, it has not.

mod filing;
mod limits;
mod machines;
mod obstacles;
#[cfg(test)]
mod tests;
mod vehicles;

use std::cell::{Cell, OnceCell};
use std::collections::{BTreeSet, HashMap, HashSet};

use dispatchd::Policy;
pub use filing::Filing;
use filing::Queue;

use super::{Referee, Rule, Violation};
use crate::scenario::Task;
use crate::scenario::operator::{Equipment, Intervention};
use crate::shop::Shop;
use crate::time::spell;
use crate::wire::{News, Report, Route, Stop, VehicleNews};

/// In which a large epoch may be continued.
const GRACE: i64 = 50;
/// A wait may last as long as so many of the longest operation; under a plan, as all open operations more.
const FEW_OPERATIONS: i64 = 10;
/// After a costly look, so many spans go unjudged that each has cost no more than this many tasks or loads.
const LOOKS_A_SPAN: usize = 64;
/// With more machines than the first, a span may cost only the second.
const LARGE_PLANT: (usize, usize) = (200, 2);
/// The first, and the longest that doubling makes of it.
const REFUSAL_PAUSE: (i64, i64) = (1000, 300_000);
const TIME_TO_REPORT: i64 = 5000;

/// How freely the dispatcher may leave a machine idle beside work.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Latitude {
    /// Only while it gathers resources for a task.
    Rule,
    /// For work that is about to be ready, or to leave it to another machine.
    Criterion,
    /// Also for work that is further away, and for its turn at a resource.
    Plan,
}

impl Latitude {
    /// Two machines may follow a certified order of work, and crews wait for each other's edges.
    pub fn of(policy: Policy, has_planner: bool, shop: &Shop) -> Latitude {
        match policy {
            Policy::Almm if has_planner || shop.machines.len() == 2 || !shop.network.edges.is_empty() => Latitude::Plan,
            Policy::Almm => Latitude::Criterion,
            _ => Latitude::Rule,
        }
    }
}

#[derive(Default)]
pub struct Liveness {
    machines: Vec<Device>,
    vehicles: Vec<Device>,
    /// For each machine and work centre.
    queues: Vec<Queue>,
    /// Those that may still have loads.
    orders: BTreeSet<usize>,
    routes: Vec<Vec<Stop>>,
    /// By machine and task: how many, and the end of the pause after the last.
    refusals: HashMap<(usize, Task), (u32, i64)>,
    /// Of any order so far, with its setup and return.
    longest_operation: i64,
    /// The routings, by address, and lot sizes that have gone into that.
    measured: HashSet<(usize, usize)>,
    open_operations: usize,
    longest_way: f64,
    quiet_since: Option<i64>,
    spans_to_skip: usize,
}

/// What is noted of a machine or vehicle.
#[derive(Clone, Default)]
struct Device {
    last_spoke: i64,
    /// The end of its return, or of its pause.
    rests_until: i64,
    is_taken_back: bool,
    stated_repair: Option<i64>,
    /// No earlier than the dispatcher takes its work to have begun.
    work_began: i64,
    /// Of a vehicle, since its last visit.
    refusals: u32,
    /// For how long it has waited beside work while the plant worked, and for how long it may.
    wait: Option<(i64, i64)>,
}

/// Work that is left to nobody else, beside an idle machine or vehicle.
struct Neglect {
    work: String,
    waits_for_something: bool,
}

/// The plant at one instant.
struct Look<'r, 'a> {
    referee: &'r Referee<'a>,
    notes: &'r Liveness,
    shop: &'a Shop,
    latitude: Latitude,
    now: i64,
    /// The dispatcher has had time to act on all that its clock shows up to here.
    known: i64,
    reserved: OnceCell<HashSet<&'a str>>,
    /// For each machine, once it is asked: whether work with a `within` is near.
    kept: Vec<Cell<Option<bool>>>,
    cost: Cell<usize>,
}

fn pause_after(earlier_refusals: u32) -> i64 {
    (REFUSAL_PAUSE.0 << earlier_refusals.min(16)).min(REFUSAL_PAUSE.1)
}

impl Liveness {
    pub fn new(shop: &Shop) -> Liveness {
        let (machines, vehicles) = (shop.machines.len(), shop.vehicles.len());
        Liveness {
            machines: vec![Device::default(); machines],
            vehicles: vec![Device::default(); vehicles],
            queues: vec![Queue::default(); shop.queue_count()],
            routes: vec![Vec::new(); vehicles],
            longest_way: shop.layout.width(),
            ..Liveness::default()
        }
    }

    /// Something has been said or heard, or may have been missed.
    pub fn disturb(&mut self) {
        self.quiet_since = None;
    }

    pub fn started(&mut self, now: i64, machine: usize) {
        (self.machines[machine].work_began, self.machines[machine].wait) = (now, None);
    }

    /// Time without people does not count towards an overrun.
    pub fn attended(&mut self, now: i64, machine: usize) {
        self.machines[machine].work_began = now;
    }

    pub fn routed(&mut self, vehicle: usize, route: &Route) {
        self.routes[vehicle].clone_from(&route.stops);
        self.vehicles[vehicle].wait.take_if(|_| route.released().next().is_some());
        self.disturb();
    }
}

impl Referee<'_> {
    pub(super) fn note_report(&mut self, now: i64, report: &Report) {
        self.liveness.disturb();
        match *report {
            Report::Release { order } => _ = self.liveness.orders.insert(order),
            Report::Cancel { order } => self.tasks_of(order).for_each(|task| self.note_task(task)),
            Report::Machine { news: News::Window(_), .. } => {}
            Report::Machine { machine, ref news } => {
                self.liveness.machines[machine].last_spoke = now;
                if let News::Down { until } = *news {
                    self.liveness.machines[machine].stated_repair = until;
                }
            }
            Report::Vehicle { vehicle, .. } => self.liveness.vehicles[vehicle].last_spoke = now,
            _ => {}
        }
    }

    /// The dispatcher counts returns and pauses from when it heard of their cause, which is no later than the receipt.
    pub fn note_receipt(&mut self, now: i64, report: &Report) {
        self.note_answer(now, report);
        let tasks_of = |id: &String| self.assignments.get(id).into_iter().flat_map(|it| &it.portions).map(|it| it.task);
        let notes = &mut self.liveness;
        match *report {
            Report::Machine { machine, ref news } => {
                let device = &mut notes.machines[machine];
                match news {
                    News::Started(_) => device.work_began = now,
                    News::Finished(id) | News::Counted(id, _) => {
                        let station = &self.scenario.shop.machines[machine];
                        let times = tasks_of(id).map(|task| station.return_time_after(self.scenario.operation(task)));
                        let back = now.saturating_add(times.max().unwrap_or(0));
                        device.rests_until = device.rests_until.max(back);
                    }
                    News::Refused(id) => tasks_of(id).for_each(|task| {
                        let (count, until) = notes.refusals.entry((machine, task)).or_default();
                        (*count, *until) = (*count + 1, now + pause_after(*count));
                    }),
                    News::Ready if std::mem::take(&mut device.is_taken_back) => {
                        device.rests_until = now + TIME_TO_REPORT
                    }
                    _ => {}
                }
            }
            Report::Vehicle { vehicle, ref news, .. } => {
                let device = &mut notes.vehicles[vehicle];
                match news {
                    VehicleNews::Visited(_) => device.refusals = 0,
                    VehicleNews::Refused(_) => {
                        (device.rests_until, device.refusals) =
                            (now + pause_after(device.refusals), device.refusals + 1);
                    }
                    _ => {}
                }
            }
            Report::Command { intervention: Intervention::TakeBack { machine, .. }, .. } => {
                notes.machines[machine].is_taken_back = true;
            }
            _ => {}
        }
    }

    /// In this span nothing happens, the dispatcher is up and has answered everything, and all it said has been heard.
    pub fn judge_idleness(&mut self, from: i64, until: i64, latitude: Latitude) -> Result<(), Violation> {
        let settled = self.liveness.quiet_since.get_or_insert(from).saturating_add(GRACE);
        self.confirm_limits(from);
        if until <= settled {
            return Ok(());
        }
        for now in [settled, until - 1].into_iter().filter(|&now| now >= from) {
            let known = self.slowest_clock(now) - GRACE;
            self.judge_people(now, known)?;
            self.judge_alarms(now, known)?;
        }
        if self.commands.is_paused() {
            return Ok(());
        }
        if let Some(fewer) = self.liveness.spans_to_skip.checked_sub(1) {
            self.liveness.spans_to_skip = fewer;
            return Ok(());
        }
        // A shift may end within the span, and a timer that the dispatcher has missed shows only at its end.
        if settled >= from {
            self.judge_instant(settled, 0, latitude)?;
        }
        self.judge_instant(until - 1, until - from, latitude)
    }

    /// The instant stands for a span of this length.
    fn judge_instant(&mut self, now: i64, span: i64, latitude: Latitude) -> Result<(), Violation> {
        let (shop, known) = (&*self.scenario.shop, self.slowest_clock(now) - GRACE);
        let kept = vec![Cell::new(None); shop.machines.len()];
        let (reserved, cost) = Default::default();
        let look = Look { referee: self, notes: &self.liveness, shop, latitude, now, known, reserved, kept, cost };
        let machines = (0..shop.machines.len()).map(|it| (&shop.machines[it].id, look.neglect_by_machine(it)));
        let vehicles = (0..shop.vehicles.len()).map(|it| (&shop.vehicles[it].id, look.neglect_by_vehicle(it)));
        let neglects: Vec<_> = machines.chain(vehicles).collect();
        let counts = neglects.iter().any(|(_, neglect)| neglect.is_some()) && look.is_anything_done();
        let (patience, cost) = (look.patience(), look.cost.get());
        let is_large = shop.machines.len() > LARGE_PLANT.0;
        self.liveness.spans_to_skip +=
            if is_large { (cost + shop.machines.len()) / LARGE_PLANT.1 } else { cost / LOOKS_A_SPAN };
        while self.liveness.orders.first().is_some_and(|&order| self.has_ended(order)) {
            self.liveness.orders.pop_first();
        }
        let devices = self.liveness.machines.iter_mut().chain(&mut self.liveness.vehicles);
        for (device, (name, neglect)) in devices.zip(neglects) {
            let Some(Neglect { work, waits_for_something }) = neglect else {
                device.wait = None;
                continue;
            };
            let (waited, limit) = device.wait.get_or_insert((0, patience));
            *waited += if counts { span } else { 0 };
            let cause = match waits_for_something {
                false => "has nothing to wait for".to_owned(),
                true if *waited > patience.max(*limit) => format!("has waited for {}", spell(*waited as f64)),
                true => continue,
            };
            return Err(Rule::Idle.broken(now, format!("`{name}` stands idle beside {work}, and {cause}")));
        }
        Ok(())
    }
}

impl Look<'_, '_> {
    fn spend(&self, looks: usize) {
        self.cost.set(self.cost.get() + looks);
    }

    /// How long anything may wait for work that is on its way.
    fn patience(&self) -> i64 {
        let trip = (0..self.shop.vehicles.len()).map(|vehicle| self.longest_trip(vehicle)).max().unwrap_or(0);
        let planned = if self.latitude == Latitude::Plan { self.notes.open_operations as i64 } else { 0 };
        self.notes.longest_operation.saturating_add(trip).saturating_mul(FEW_OPERATIONS + planned)
    }

    /// Otherwise a wait is for hours, a repair or a release, each of which has its own end.
    fn is_anything_done(&self) -> bool {
        (0..self.shop.machines.len())
            .any(|machine| self.has_work(machine) && self.is_open_for(machine, 1) && !self.is_unattended(machine))
            || (0..self.shop.vehicles.len()).any(|vehicle| self.is_sent(vehicle))
    }

    fn is_forbidden(&self, used: Equipment) -> bool {
        self.referee.nothing_forbids(self.known, used, None).is_err()
    }

    /// Whether the dispatcher cannot have taken it to be silent, and its return or pause is over.
    fn is_at_hand(&self, device: &Device) -> bool {
        self.shop.heartbeat.is_none_or(|period| self.now < device.last_spoke + 3 * period) && !self.rests(device)
    }

    fn rests(&self, device: &Device) -> bool {
        device.is_taken_back || device.rests_until > self.known
    }

    fn is_released(&self, order: usize) -> bool {
        self.referee.release_of(order) <= self.known
            && self.referee.links_known_by(order).is_some_and(|at| at <= self.known)
    }

    /// Whether its material has come, and the dispatcher's clock is past the waits before it.
    fn is_due(&self, task: Task) -> bool {
        self.referee.scenario.operation(task).material_at.is_none_or(|at| at <= self.known)
            && self.referee.reached_by(task).is_some_and(|at| at <= self.known)
    }

    fn is_released_within(&self, order: usize, wait: i64) -> bool {
        !self.is_released(order) && self.referee.release_of(order) - self.now <= wait
    }
}
