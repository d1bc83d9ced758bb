//! The local criterion of Dudek-Dyduch and Kucharska, for one machine's part of a decision:
//!
//! q = cost increase + estimate to finish + time reserve + preferences
//!
//! Every term is in seconds, so that terms can be added and the machines' parts summed.

use serde::Serialize;

use super::reserve::Reserves;
use crate::model::{Alternative, MachineIx, Objective, Span, Time, Weights};
use crate::process::{Effort, State, TaskView};

/// How many of a task's fastest machines are compared.
pub(super) const COMPARED_MACHINES: usize = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub(crate) struct Terms {
    pub cost_increase: f64,
    pub estimate_to_finish: f64,
    pub time_reserve: f64,
    pub idle: f64,
    pub cheapest_machine: f64,
}

impl Terms {
    pub fn total(&self) -> f64 {
        self.cost_increase + self.estimate_to_finish + self.time_reserve + self.idle + self.cheapest_machine
    }

    pub(super) fn map(self, change: impl Fn(f64) -> f64) -> Terms {
        Terms {
            cost_increase: change(self.cost_increase),
            estimate_to_finish: change(self.estimate_to_finish),
            time_reserve: change(self.time_reserve),
            idle: change(self.idle),
            cheapest_machine: change(self.cheapest_machine),
        }
    }
}

/// What a second of each kind counts in the criterion.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rates {
    /// The task's time on its fastest machine.
    length: f64,
    /// Setup, return, and time over that of the fastest machine.
    waste: f64,
    /// The longest chain of work after the task.
    tail: f64,
    /// The time that the piece is expected to queue for its next operation.
    next_queue: f64,
    /// The next operation's own time.
    next_length: f64,
    /// A typical duration, times the next machine's load over the mean load.
    next_load: f64,
    /// Standing idle until a coming task arrives.
    idle: f64,
    /// When machines are compared for a task: the time that it would hold one, beside a later finish.
    pub holding: f64,
    /// The share of a machine's backlog that is expected to go before the task.
    pub ahead: f64,
    /// The same holding, times the machine's load over the mean load.
    pub loaded: f64,
}

thread_local! { pub static P: std::cell::Cell<[f64; 16]> = const { std::cell::Cell::new([0.5,1.0,-0.3,0.2,0.0,0.0,2.0,1.0,0.5,0.5, 2.0,2.0,1.0,0.2,0.0,0.0]) }; }

pub(super) struct Criterion<'a> {
    pub state: &'a State,
    pub weights: &'a Weights,
    pub rates: Rates,
    /// A typical duration in seconds.
    pub typical: f64,
}

impl<'a> Criterion<'a> {
    pub fn new(state: &'a State, weights: &'a Weights) -> Criterion<'a> {
        let p = P.get();
        let rates = Rates {
            length: p[0],
            waste: p[1],
            tail: p[2],
            next_queue: p[3],
            next_length: p[4],
            next_load: p[5],
            idle: p[6],
            holding: p[7],
            ahead: p[8],
            loaded: p[9],
        };
        Criterion { state, weights, rates, typical: state.typical_duration().seconds() }
    }

    /// The terms for a machine to take a task as soon as it arrives, which is now if it is ready.
    pub fn terms(&self, task: TaskView<'_>, way: &Alternative, arrival: Time, reserves: &Reserves) -> Terms {
        let (rates, weights) = (&self.rates, self.weights);
        let effort = self.state.effort(task, way);
        let gap = arrival - self.state.now();
        let waste = effort.hold() - task.fastest();
        let (next_queue, next_length, next_load) = self.next_operation(task, arrival + effort.length());
        let patience = self.patience(task);
        let money = self.money_over_cheapest(task, way.machine, &effort);
        Terms {
            cost_increase: patience * (rates.length * task.fastest().seconds() + rates.waste * waste.seconds())
                + self.cost_increase(money),
            estimate_to_finish: patience
                * (weights.work_left * rates.tail * task.step.tail.seconds()
                    + P.get()[13] * self.typical
                    + weights.next_queue
                        * (rates.next_queue * next_queue
                            + rates.next_length * next_length
                            + rates.next_load * next_load)),
            time_reserve: weights.time_reserve * reserves.penalty(task, gap, &effort),
            idle: weights.idle * rates.idle * patience * gap.seconds(),
            cheapest_machine: self.cheapest_machine(money),
        }
    }

    /// The seconds of queueing, work and relative load that await the piece on the best machine for its next step.
    fn next_operation(&self, task: TaskView<'_>, finish: Time) -> (f64, f64, f64) {
        let steps = task.step.successors.iter().map(|&next| &task.order.routing.steps[next]);
        let Some(next) = steps.max_by_key(|step| step.work_left()) else { return (0.0, 0.0, 0.0) };
        let outlooks = next.alternatives.iter().take(COMPARED_MACHINES).map(|way| {
            let station = &self.state.stations()[way.machine];
            let unknown_repair = || finish + self.state.typical_duration().scaled(10.0);
            let clear_at = station.free_at(self.state.now()).unwrap_or_else(unknown_repair) + station.backlog;
            ((clear_at - finish).max(Span::ZERO) + (way.duration.midpoint() - next.fastest), way.machine)
        });
        let Some((queueing, machine)) = outlooks.min() else { return (0.0, 0.0, 0.0) };
        let queueing = queueing.seconds();
        (
            queueing / (1.0 + P.get()[14].abs() * queueing / self.typical),
            next.fastest.seconds(),
            self.typical * self.relative_load(machine),
        )
    }

    pub fn relative_load(&self, machine: MachineIx) -> f64 {
        self.state.stations()[machine].load.0 as f64 / self.state.mean_load().0 as f64
    }

    /// The inverse of what a second's delay of this order is expected to cost. Dividing machine time by that cost is
    /// Smith's ratio rule.
    fn patience(&self, task: TaskView<'_>) -> f64 {
        const MOST: f64 = 1e4;
        let terms = &task.order.terms;
        let p = P.get();
        match (self.state.plant().spec.objective, terms.due.or(terms.deadline)) {
            (Objective::Makespan | Objective::Cost, _) => 1.0,
            (Objective::FlowTime, _) => 1.0 / terms.priority,
            (Objective::Tardiness, None) => MOST / terms.priority,
            (Objective::Tardiness, Some(due)) => {
                let work_left = (task.fastest() + task.step.tail).seconds();
                let slack = (due - self.state.now()).seconds() - p[10] * work_left - p[15] * self.typical;
                let ease = slack.max(0.0) / (p[11].abs() * self.typical + p[12].abs() * work_left);
                (1.0 + ease * ease / (1.0 + ease * ease / MOST)) / terms.priority
            }
        }
    }

    /// What the task costs here over its cheapest machine, in seconds of an average machine's work.
    pub fn money_over_cheapest(&self, task: TaskView<'_>, machine: MachineIx, effort: &Effort) -> f64 {
        let plant = self.state.plant();
        if plant.mean_working_rate == 0.0 {
            return 0.0;
        }
        let elsewhere =
            task.step.alternatives.iter().map(|way| {
                plant.machines[way.machine].cost_over_idle(Span::ZERO, task.remaining(way.duration.midpoint()))
            });
        let here = plant.machines[machine].cost_over_idle(effort.setup, effort.work.midpoint());
        (here - elsewhere.fold(here, f64::min)) * 3600.0 / plant.mean_working_rate
    }

    pub fn cost_increase(&self, money: f64) -> f64 {
        if self.state.plant().spec.objective == Objective::Cost { money } else { 0.0 }
    }

    /// Once no deadline is left, dear machines have no excuse. Under another objective this only settles near ties.
    pub fn cheapest_machine(&self, money: f64) -> f64 {
        let size = if self.state.plant().spec.objective == Objective::Cost { 0.1 } else { 0.01 };
        if self.state.has_open_deadlines() { 0.0 } else { self.weights.cheapest_machine * size * money }
    }
}
