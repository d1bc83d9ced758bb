//! The plant as the search sees it: the real state, transition function and criterion, one machine at a time.

use std::collections::{BTreeSet, VecDeque};

use super::process::{Attributes, Process};
use crate::dispatch::{self, Budget, Plan, Policy, Reasons, Strategy};
use crate::model::{MachineIx, Objective, Span, Time, Weights};
use crate::process::{Booking, Outcome, Stage, Start, State, Subject, TaskRef, Wait};
use crate::solve::bound::{self, Outlook};

/// With up to so many tasks in all, a proof is conceivable, and every open state gets the full bound.
const FEW_TASKS: usize = 40;
/// Beyond that, bounds are half the tasks left apart, but at least so many decisions.
const LEAST_BOUND_INTERVAL: usize = 8;

pub(crate) struct PlantProcess {
    initial: Situation,
    /// The time past deadlines that no plan avoids.
    unavoidable: f64,
}

#[derive(Clone)]
pub(crate) struct Situation {
    state: State,
    bookings: Vec<Booking>,
    /// The unstarted tasks that usable machines can do.
    tasks_left: usize,
    /// The started work, each task at its time on its fastest machine.
    work_done: Span,
    rests: Vec<Rest>,
    is_overruled: bool,
    advice: Advice,
}

/// A machine's waiting since it last started something.
#[derive(Clone, Copy, Default)]
struct Rest {
    /// Its part of the joint decision for this instant is to wait.
    is_decided: bool,
    /// It passed over all that it could have started by then. To start one of those next is to start it needlessly
    /// late, so the search does not try that.
    passed_over: Option<Time>,
    /// The same for waits that the search imposed, which the criterion must not undo.
    barred: Option<Time>,
}

/// The criterion's joint decision for this instant, as far as it has not been carried out.
#[derive(Clone, Default)]
struct Advice {
    acts: VecDeque<Act>,
    machines: BTreeSet<MachineIx>,
    /// It has no more starts to make.
    is_complete: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Decision {
    act: Act,
    /// The criterion wanted something else.
    overrules: bool,
}

#[derive(Clone, Copy, Debug)]
enum Act {
    Start(Start),
    Wait {
        machine: MachineIx,
        until: Option<Time>,
    },
    /// Every idle machine has decided, and time runs to the next event.
    Proceed,
}

impl PlantProcess {
    pub fn new(state: &State) -> PlantProcess {
        let mut state = state.clone();
        state.foresee();
        // A machine may be idle only for the sake of a plan, and the others would leave their work to it for ever.
        state.changed(Subject::Policy);
        let outlook = Outlook::of(&state);
        let (tasks_left, unavoidable) = (outlook.tasks_left(), bound::past_deadlines(&outlook, &outlook.groups()));
        let rests = vec![Rest::default(); state.stations().len()];
        let (bookings, work_done, is_overruled, advice) = Default::default();
        PlantProcess {
            initial: Situation { state, bookings, tasks_left, work_done, rests, is_overruled, advice },
            unavoidable,
        }
    }
}

impl Situation {
    pub fn bookings(&self) -> &[Booking] {
        &self.bookings
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    /// Whether the machine could have started the task at that instant.
    fn could_have(&self, Start { machine, task }: Start, instant: Option<Time>) -> bool {
        let (Some(instant), Some(view)) = (instant, self.state.task(task)) else { return false };
        matches!(view.task.stage, Stage::Ready(since) if since <= instant)
            && self.state.stations()[machine].refuses_until(task, instant).is_none()
    }

    /// What a machine can start, apart from what it could have started at `instant` already.
    fn new_since(&self, machine: MachineIx, instant: Option<Time>) -> impl Iterator<Item = TaskRef> {
        self.state.stations()[machine].queue.iter().map(|&(_, task)| task).filter(move |&task| {
            let start = Start { machine, task };
            self.state.obstacle(start).is_none() && !self.could_have(start, instant)
        })
    }

    fn has_choice(&self, machine: MachineIx) -> bool {
        let rest = self.rests[machine];
        !rest.is_decided
            && self.state.machine_obstacle(machine).is_none()
            && self.new_since(machine, rest.passed_over).next().is_some()
    }

    fn best_unbarred(&self, machine: MachineIx, weights: &Weights) -> Option<Act> {
        let tasks: Vec<TaskRef> = self.new_since(machine, self.rests[machine].barred).collect();
        let valued = dispatch::values(&self.state, machine, &tasks, weights).starts.into_iter().zip(tasks);
        valued.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, task)| Act::Start(Start { machine, task }))
    }

    /// Waiting gains nothing if no other work can come, and some of what is here would have to be started late.
    fn may_gain_by_waiting(&self, machine: MachineIx) -> bool {
        let state = &self.state;
        let tasks = state.orders().iter().flat_map(|(&number, order)| order.views(number));
        let mut has_own_work = false;
        for task in tasks.filter(|task| task.task.stage.is_unstarted() && task.step.on(machine).is_some()) {
            if state.obstacle(Start { machine, task: task.at }).is_some() {
                return true;
            }
            has_own_work |= task.step.alternatives.len() == 1;
        }
        !has_own_work
    }

    /// The criterion's next act, asked for in the rounds of `dispatch::Rounds`.
    fn advised(&mut self, weights: &Weights) -> Act {
        loop {
            if let Some(act) = self.advice.acts.pop_front() {
                return act;
            }
            if self.advice.is_complete {
                let undecided = (0..self.rests.len()).find(|&machine| self.has_choice(machine));
                return undecided.map_or(Act::Proceed, |machine| Act::Wait {
                    machine,
                    until: self.state.stations()[machine].facts.waits_until,
                });
            }
            let machines = &mut self.advice.machines;
            machines.append(&mut self.state.take_woken_machines());
            machines.retain(|&machine| !self.rests[machine].is_decided);
            let (machines, mut budget) = (Vec::from_iter(machines.iter().copied()), Budget::UNLIMITED);
            let strategy = Strategy { policy: Policy::Almm, weights, plan: &Plan::default() };
            let round = dispatch::round(&self.state, &machines, strategy, Reasons::Skipped, &mut budget);
            self.advice.acts.extend(round.starts.iter().map(|&(start, _)| Act::Start(start)));
            if round.starts.is_empty() {
                // Once overruled, it is asked at every event instead of whenever it would look again in vain.
                let wait = |(machine, wait): &(_, Wait)| Act::Wait {
                    machine: *machine,
                    until: wait.until.filter(|_| !self.is_overruled),
                };
                self.advice.acts.extend(round.waits.iter().map(wait));
                self.advice.is_complete = true;
            }
        }
    }

    fn proceed(&mut self) {
        let before = self.state.now();
        let change = self.state.plant().has_network().then(|| self.state.next_change()).flatten();
        self.state.run_to_next_event();
        if self.is_overruled {
            self.state.changed(Subject::Policy);
        }
        let stood_still = self.state.now() == before;
        for rest in &mut self.rests {
            rest.is_decided = false;
            // Work of no duration makes tasks ready at the instant of a wait, yet after it.
            for instant in [&mut rest.passed_over, &mut rest.barred] {
                *instant = instant.map(|at| if stood_still && at == before { at - Span(1) } else { at });
            }
        }
        // On a network a later start may be the better one, as a finished edge can shorten or turn a route.
        if let Some((network, _)) = self.state.network().filter(|_| change.is_some_and(|it| it <= self.state.now())) {
            network.crews.iter().for_each(|&(machine, _)| self.rests[machine] = Rest::default());
        }
        self.advice = Advice::default();
    }
}

impl Process for PlantProcess {
    type State = Situation;
    type Decision = Decision;

    fn initial_state(&self) -> &Situation {
        &self.initial
    }

    fn preferred(&self, at: &mut Situation, weights: &Weights) -> Option<Decision> {
        let act = at.advised(weights);
        // Once overruled, the criterion may count on a machine that is barred, and would wait for it forever.
        let is_stalled = || at.is_overruled && at.state.next_change().is_none();
        let instead = match act {
            Act::Start(start) if at.could_have(start, at.rests[start.machine].barred) => {
                let machine = start.machine;
                Some(at.best_unbarred(machine, weights).unwrap_or(Act::Wait { machine, until: None }))
            }
            Act::Wait { machine, .. } if is_stalled() => at.best_unbarred(machine, weights),
            Act::Proceed
                if (at.is_overruled || at.state.next_timer().is_none()) && at.state.next_change().is_none() =>
            {
                return None;
            }
            _ => None,
        };
        Some(Decision { act: instead.unwrap_or(act), overrules: instead.is_some() })
    }

    fn has_other_decisions(&self, at: &Situation, taken: &Decision) -> bool {
        match taken.act {
            Act::Start(_) => true,
            Act::Wait { machine, .. } => at.has_choice(machine),
            Act::Proceed => false,
        }
    }

    fn other_decisions(&self, at: &Situation, taken: &Decision, weights: &Weights) -> Vec<(Decision, f64)> {
        let (machine, started) = match taken.act {
            Act::Start(Start { machine, task }) => (machine, Some(task)),
            Act::Wait { machine, .. } => (machine, None),
            Act::Proceed => return Vec::new(),
        };
        let tasks: Vec<TaskRef> =
            at.new_since(machine, at.rests[machine].passed_over).filter(|&task| Some(task) != started).collect();
        let values = dispatch::values(&at.state, machine, &tasks, weights);
        let starts = tasks.into_iter().map(|task| Act::Start(Start { machine, task })).zip(values.starts);
        let may_wait = started.is_some() && at.may_gain_by_waiting(machine);
        let wait = may_wait.then_some((Act::Wait { machine, until: None }, values.wait));
        starts.chain(wait).map(|(act, value)| (Decision { act, overrules: true }, value)).collect()
    }

    fn transition(&self, at: &mut Situation, &Decision { act, overrules }: &Decision) {
        match act {
            Act::Start(start) => {
                let work = at.state.task(start.task).map_or(Span::ZERO, |task| task.fastest());
                if at.state.start(start).is_ok() {
                    at.bookings.extend(at.state.bookings(start));
                    at.tasks_left = at.tasks_left.saturating_sub(1);
                    at.work_done += work;
                    at.rests[start.machine] = Rest::default();
                    at.state.changed(Subject::Anything);
                }
            }
            Act::Wait { machine, until } => {
                let is_idle = at.state.stations()[machine].queue.is_empty()
                    && at.state.plant().machines[machine].network.is_none();
                at.state.wait(machine, if is_idle { Wait::default() } else { Wait::on(Subject::Anything, until) });
                let (now, rest) = (Some(at.state.now()), &mut at.rests[machine]);
                *rest = Rest { is_decided: true, passed_over: now, barred: if overrules { now } else { rest.barred } };
            }
            Act::Proceed => at.proceed(),
        }
        if overrules {
            at.is_overruled = true;
            at.advice = Advice::default();
            at.state.changed(Subject::Policy);
        }
    }

    fn goal(&self, at: &Situation) -> Option<Outcome> {
        let is_still = || at.state.stations().iter().all(|station| station.facts.run.is_none());
        (at.tasks_left == 0 && is_still()).then(|| at.state.outcome())
    }

    fn is_non_admissible(&self, outcome: Outcome) -> bool {
        Outcome { past_deadlines: self.unavoidable, ..outcome }.beats(outcome)
    }

    fn bound(&self, at: &Situation) -> Outcome {
        bound::on_outcome(&at.state, at.tasks_left <= FEW_TASKS)
    }

    fn bound_interval(&self, at: &Situation) -> usize {
        if self.initial.tasks_left <= FEW_TASKS { 1 } else { (at.tasks_left / 2).max(LEAST_BOUND_INTERVAL) }
    }

    fn attributes(&self, at: &Situation) -> Attributes {
        let (state, initial) = (&at.state, &self.initial.state);
        let (elapsed, work_done) = ((state.now() - initial.now()).seconds(), at.work_done.seconds());
        // Where money is not the objective, what a trajectory spends is machine time.
        let cost = match state.plant().spec.objective {
            Objective::Cost => state.committed_cost() - initial.cost(),
            _ => {
                let free_at = state.stations().iter().filter_map(|station| station.free_at(state.now()));
                free_at.map(|instant| (instant - initial.now()).seconds()).sum()
            }
        };
        let typical = state.typical_duration().seconds();
        let reserve = state.least_reserve().into_iter().chain(dispatch::least_edge_reserve(state)).min();
        let time_reserve = reserve.map_or(f64::INFINITY, |reserve| reserve.seconds() / typical);
        Attributes { cost, work_done, elapsed, time_reserve }
    }
}
