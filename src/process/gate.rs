//! One idle machine's queue as the constraints let it through, and what the rest of it waits on.

use std::collections::btree_set;

use super::constraints::{Bar, Constraints, Inquiry, Memos, Scope};
use super::{Feature, Features, Obstacle, Queued, State, TaskRef, Wait};
use crate::model::MachineIx;

/// What asking the constraints about one task costs. Passing over an entry of a queue costs 1.
const WORK_OF_CHECK: u64 = 8;

pub(crate) struct Gate<'a> {
    state: &'a State,
    machine: MachineIx,
    constraints: Features,
    memos: Memos,
    unseen: btree_set::Iter<'a, (Queued, TaskRef)>,
    /// In order.
    barred_kinds: Vec<u64>,
    /// How many entries of the queue are known to be barred without a look.
    barred: usize,
    /// For all that it has turned away.
    pub wait: Wait,
    /// In units of a budget.
    pub work: u64,
    is_thorough: bool,
}

impl State {
    pub fn gate(&self, machine: MachineIx) -> Gate<'_> {
        Gate {
            state: self,
            machine,
            constraints: Constraints::used(self),
            memos: Memos::default(),
            unseen: self.stations[machine].queue.iter(),
            barred_kinds: Vec::new(),
            barred: 0,
            wait: Wait::default(),
            work: 0,
            is_thorough: false,
        }
    }
}

impl<'a> Gate<'a> {
    pub fn machine(&self) -> MachineIx {
        self.machine
    }

    pub fn apart_from(self, feature: Feature) -> Gate<'a> {
        Gate { constraints: self.constraints.with(feature, false), ..self }
    }

    /// For a ready task of the queue.
    pub(super) fn obstacle(&mut self, task: TaskRef) -> Option<Obstacle> {
        let state = self.state;
        if let Some(refusal) = state.stations[self.machine].refusal(task, state.now) {
            let until = refusal.until;
            return Some(if refusal.count == 0 { Obstacle::TakenBack { until } } else { Obstacle::Refused { until } });
        }
        if !self.constraints.limit_starts() {
            return None;
        }
        self.work += WORK_OF_CHECK;
        let start = (state.task(task)?, self.machine);
        let mut inquiry = Inquiry { work: self.work, is_thorough: self.is_thorough, also_on: Vec::new() };
        let bar = Constraints::bar(self.constraints, state, start, &mut self.memos, &mut inquiry);
        self.work = inquiry.work;
        inquiry.also_on.into_iter().for_each(|subject| self.wait.also_on(subject));
        bar.map(Obstacle::Constraint)
    }

    /// Notes what the task waits on, if it is barred. The machine's own timer ends the pause after a refusal.
    fn turn_away(&mut self, task: TaskRef) -> Option<Scope> {
        let Obstacle::Constraint(Bar { on, until, scope, .. }) = self.obstacle(task)? else { return Some(Scope::Task) };
        on.into_iter().for_each(|subject| self.wait.also_on(subject));
        until.into_iter().for_each(|instant| self.wait.at_most_until(instant));
        Some(scope)
    }

    pub fn admits(&mut self, task: TaskRef) -> bool {
        self.turn_away(task).is_none()
    }

    /// For asking about one start that is wanted. See [`Inquiry`].
    pub fn thoroughly<T>(&mut self, ask: impl FnOnce(&mut Gate<'a>) -> T) -> T {
        self.is_thorough = true;
        let answer = ask(self);
        self.is_thorough = false;
        answer
    }

    /// Goes back to the head of the queue.
    pub fn rewind(&mut self) {
        self.unseen = self.state.stations[self.machine].queue.iter();
    }

    /// The next task that the machine could start, among the entries that are `wanted`, as long as they `go_on`.
    pub fn next_among(
        &mut self,
        go_on: impl Fn(&Queued) -> bool,
        wanted: impl Fn(&Queued) -> bool,
    ) -> Option<&'a (Queued, TaskRef)> {
        let station = &self.state.stations[self.machine];
        while self.barred < station.queue.len() {
            let entry @ (queued, task) = self.unseen.next().filter(|(queued, _)| go_on(queued))?;
            self.work += 1;
            if !wanted(queued) {
                continue;
            }
            let Err(position) = self.barred_kinds.binary_search(&queued.kind) else { continue };
            match self.turn_away(*task) {
                None => return Some(entry),
                Some(Scope::Task) => {}
                Some(Scope::Kind) => {
                    self.barred_kinds.insert(position, queued.kind);
                    self.barred += station.kinds.get(&queued.kind).map_or(0, |tasks| tasks.len());
                }
                Some(Scope::Machine) => self.barred = station.queue.len(),
            }
        }
        None
    }

    pub fn next_possible(&mut self) -> Option<&'a (Queued, TaskRef)> {
        self.next_among(|_| true, |_| true)
    }
}
