//! Asking the machines that have been woken, round after round, until none starts anything more.

use std::collections::{BTreeMap, BTreeSet};

use super::budget::work;
use super::{Budget, Decision, Ground, Plan, Policy, Reasons, Strategy, reservation};
use crate::model::{MachineIx, Weights};
use crate::process::{Booking, NEXT_TURN, Start, State, Subject, Wait};

/// What has been applied to the state so far.
#[derive(Default)]
pub(crate) struct Rounds {
    pub starts: Vec<(Start, Ground)>,
    /// Of each machine that has been given a wait, the one that it had before.
    pub earlier_waits: BTreeMap<MachineIx, Wait>,
    count: usize,
    /// Otherwise it asks all but those that only take suggestions.
    is_for_suggestions: bool,
}

impl Rounds {
    pub(super) fn of_manual_machines() -> Rounds {
        Rounds { is_for_suggestions: true, ..Rounds::default() }
    }

    /// The first round of all asks a machine whatever the budget, so that a plant always gets on.
    pub fn run(&mut self, state: &mut State, strategy: Strategy<'_>, budget: &mut Budget) {
        let mut machines = state.take_woken_machines();
        while !machines.is_empty() {
            if self.count > 0 && budget.is_spent() {
                return self.put_off(state, machines);
            }
            self.count += 1;
            let idle = self.idle_among(state, &mut machines, strategy, budget);
            let Decision { mut starts, waits } = super::round(state, &idle, strategy, Reasons::Wanted, budget);
            waits.into_iter().for_each(|(machine, wait)| {
                machines.remove(&machine);
                self.wait(state, machine, wait);
            });
            starts.retain(|&(start, _)| {
                is_still_possible(state, start, strategy, budget) && {
                    let (riders, choosing) = state.riders(start);
                    budget.spend(choosing + work::RATING * riders.len() as u64);
                    state.start_regardless(start, &riders).is_ok()
                }
            });
            if starts.is_empty() && !self.is_for_suggestions {
                starts = swap(state, strategy.followed_plan());
            }
            if !starts.is_empty() {
                state.changed(Subject::Anything);
            } else if machines.len() == idle.len() {
                // None got an answer that holds, and asking again would bring the same.
                std::mem::take(&mut machines)
                    .into_iter()
                    .for_each(|it| self.wait(state, it, Wait::on(Subject::Anything, None)));
            }
            budget.spend(work::START * starts.len() as u64);
            self.starts.append(&mut starts);
            machines.extend(state.take_woken_machines());
            machines.retain(|&machine| state.stations()[machine].facts.run.is_none());
        }
    }

    /// Keeps only those in `machines`, and returns them with the ones first that have waited for their turn.
    fn idle_among(
        &mut self,
        state: &mut State,
        machines: &mut BTreeSet<MachineIx>,
        strategy: Strategy<'_>,
        budget: &mut Budget,
    ) -> Vec<MachineIx> {
        machines.retain(|&machine| state.takes_suggestions(machine) == self.is_for_suggestions);
        machines.retain(|&machine| {
            let is_idle = state.machine_obstacle(machine).is_none();
            if !is_idle {
                self.wait(state, machine, Wait::default());
            }
            is_idle
        });
        for &machine in machines.iter() {
            let before = state.stations()[machine].facts.awaited.reserved;
            reservation::review(state, machine, strategy.followed_plan(), budget);
            if state.stations()[machine].facts.awaited.reserved != before {
                let mut earlier = state.wait_of(machine);
                earlier.awaited.reserved = before;
                self.earlier_waits.entry(machine).or_insert(earlier);
            }
        }
        let is_put_off = |machine: &MachineIx| state.stations()[*machine].facts.awaited.includes(Subject::Turn);
        let (mut first, others): (Vec<_>, Vec<_>) = machines.iter().copied().partition(is_put_off);
        // Under constant load, the same ones must not use up every budget.
        let turn = state.now().0.unsigned_abs() % first.len().max(1) as u64;
        first.rotate_left(turn as usize);
        first.extend(others);
        first
    }

    /// They are asked in the next epoch, which comes at once.
    pub fn put_off(&mut self, state: &mut State, machines: BTreeSet<MachineIx>) {
        for machine in machines {
            let is_idle = state.machine_obstacle(machine).is_none();
            let wait = if is_idle { Wait::on(Subject::Turn, Some(state.now() + NEXT_TURN)) } else { Wait::default() };
            self.wait(state, machine, wait);
        }
    }

    pub fn wait(&mut self, state: &mut State, machine: MachineIx, mut wait: Wait) {
        let facts = &state.stations()[machine].facts;
        wait.awaited.reserved = facts.awaited.reserved.filter(|_| state.machine_obstacle(machine).is_none());
        if wait.awaited.reserved.is_some() && !wait.awaited.includes(Subject::Turn) {
            wait.also_on(Subject::Anything);
        }
        // An instant that moves on with every look would fill the journal, and an earlier look does no harm.
        if let Some(until) = facts.waits_until.filter(|&until| until > state.now() && wait.until.is_some()) {
            wait.at_most_until(until);
        }
        if (wait.until, &wait.awaited) != (facts.waits_until, &facts.awaited) {
            let before = state.wait(machine, wait);
            self.earlier_waits.entry(machine).or_insert(before);
        }
    }
}

#[cfg(test)]
impl Rounds {
    /// By the criterion with its usual weights.
    pub fn under(plan: &Plan, state: &mut State) -> Rounds {
        let (mut rounds, mut budget) = (Rounds::default(), Budget::UNLIMITED);
        rounds.run(state, Strategy { policy: Policy::Almm, weights: &Weights::default(), plan }, &mut budget);
        rounds
    }
}

/// After the starts before it in its round.
fn is_still_possible(
    state: &State,
    Start { machine, task }: Start,
    strategy: Strategy<'_>,
    budget: &mut Budget,
) -> bool {
    let mut gate = state.gate(machine);
    let is_planned = strategy.followed_plan().is_some_and(|plan| plan.machine_of(task) == Some(machine));
    let is_wanted = is_planned || state.stations()[machine].facts.awaited.reserved == Some(task);
    let is_possible = if is_wanted { gate.thoroughly(|gate| gate.admits(task)) } else { gate.admits(task) };
    budget.spend(gate.work);
    is_possible
}

/// Applies one, if one is possible. A part that the plan knows moves only where it is next.
fn swap(state: &mut State, plan: Option<&Plan>) -> Vec<(Start, Ground)> {
    let is_wanted = |Start { machine, task }: Start| {
        let plan = plan.filter(|plan| plan.machine_of(task).is_some());
        plan.is_none_or(|plan| plan.coming(state, machine).next().is_some_and(|next| next.at == task))
    };
    let starts = state.possible_swap(is_wanted).unwrap_or_default();
    starts
        .iter()
        .filter(|&&start| state.start_regardless(start, &[]).is_ok())
        .map(|&start| (start, Ground::Swap(starts.len())))
        .collect()
}

/// Dispatches until no order is left, with every run taking its expected time.
pub(crate) fn run_to_end(state: &mut State, policy: Policy, weights: &Weights) -> Vec<Booking> {
    run_ahead(state, policy, weights, &Plan::default(), usize::MAX)
}

/// The same with a plan, and only until so many tasks have started.
pub(crate) fn run_ahead(
    state: &mut State,
    policy: Policy,
    weights: &Weights,
    plan: &Plan,
    most: usize,
) -> Vec<Booking> {
    let (mut bookings, mut plan, mut budget) = (Vec::new(), plan.clone(), Budget::UNLIMITED);
    state.foresee();
    loop {
        let mut rounds = Rounds::default();
        rounds.run(state, Strategy { policy, weights, plan: &plan }, &mut budget);
        rounds.starts.iter().for_each(|(start, _)| plan.forget(start.task));
        bookings.extend(rounds.starts.iter().flat_map(|&(start, _)| state.bookings(start)));
        if bookings.len() >= most || state.orders().is_empty() || !state.run_to_next_event() {
            return bookings;
        }
    }
}
