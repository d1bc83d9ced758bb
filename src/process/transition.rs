//! The transition function: how decisions and the plant's events change the state.

use super::constraints::Constraints;
use super::indexes::Listing;
use super::station::{Refusal, Run};
use super::{Availability, Notice, Obstacle, Order, OrderNo, OrderState, Stage, Start, State, TaskRef, TaskView, Wait};
use crate::model::{InterruptedWork, MachineIx, Name, Span, Time};

const FIRST_REFUSAL_PAUSE: Span = Span::from_seconds(1);
const LONGEST_REFUSAL_PAUSE: Span = Span::from_seconds(300);
/// Work that was still running when it broke off is never taken for finished.
const MOST_DONE: f64 = 0.99;

/// For a refusal that follows so many others.
pub(super) fn pause_after(refusals: u32) -> Span {
    Span(FIRST_REFUSAL_PAUSE.0 << refusals.min(16)).min(LONGEST_REFUSAL_PAUSE)
}

impl State {
    pub fn release(&mut self, mut order: Order) -> OrderNo {
        let (number, shipment) = (self.next_order, order.shipment.take());
        self.next_order += 1;
        self.orders.insert(number, order);
        self.list_order(number, Listing::Add);
        shipment.into_iter().for_each(|shipment| self.ship(number, *shipment));
        self.reconsider_order(number);
        number
    }

    /// Running tasks stay with their machines, and the order closes after the last of them.
    pub fn cancel(&mut self, number: OrderNo) {
        self.list_order(number, Listing::Remove);
        let Some(order) = self.orders.get_mut(&number) else { return };
        order.terms.cancelled = true;
        self.notices.push(Notice::Progress { order: order.terms.id.clone(), state: OrderState::Cancelled });
        let unstarted: Vec<TaskRef> =
            order.views(number).filter(|view| view.task.stage.is_unstarted()).map(|view| view.at).collect();
        self.list_order(number, Listing::Add);
        for task in unstarted {
            self.close_task(task, Stage::Dropped);
        }
        self.abandon_loads(number);
    }

    pub fn start(&mut self, start: Start) -> Result<(), Obstacle> {
        match self.obstacle(start) {
            Some(obstacle) => Err(obstacle),
            None => self.start_regardless(start),
        }
    }

    /// For a start that is a fact already, whatever today's rules would say of it. Only nonsense is refused.
    pub fn start_regardless(&mut self, Start { machine, task }: Start) -> Result<(), Obstacle> {
        let view = self.task(task).ok_or(Obstacle::NotOpen)?;
        let effort = self.effort(view, view.step.on(machine).ok_or(Obstacle::NotEligible)?);
        if let Some(run) = self.stations[machine].facts.run {
            return Err(Obstacle::Busy { with: run.task });
        }
        if !view.task.stage.is_unstarted() {
            return Err(if view.task.stage.is_open() { Obstacle::GivenOut } else { Obstacle::NotOpen });
        }
        let before = view.task.stage;
        if let Some(edge) = view.order.routing.edge {
            self.set_out(machine, edge);
        }
        let run = Run { task, since: self.now, effort };
        self.stations[machine].facts.run = Some(run);
        self.wait(machine, Wait::default());
        self.restage(task, Stage::Running(machine), None);
        Constraints::started(self, machine, task);
        Constraints::task_changed(self, task, before);
        self.yield_parts(task, machine, Some(run.nominal_end()));
        self.reconsider_successors(task);
        self.assess_risk(task);
        self.assess_risks_at(machine);
        self.watch(machine);
        Ok(())
    }

    pub fn finish(&mut self, machine: MachineIx) {
        let Some(run) = self.end_run(machine) else { return };
        self.stations[machine].facts.returning_until = self.now + run.effort.return_time;
        self.yield_parts(run.task, machine, None);
        Constraints::ended(self, machine, run.task, true);
        self.close_task(run.task, Stage::Done);
        self.watch(machine);
    }

    /// For a `finished` that was overtaken by its machine's `down`. False if the task has been given out again.
    pub fn finish_withdrawn(&mut self, machine: MachineIx, task: TaskRef) -> bool {
        let waiting = self.task(task).is_some_and(|view| view.task.stage.is_unstarted()) && self.lies_at(task, machine);
        if waiting {
            self.yield_parts(task, machine, None);
            self.close_task(task, Stage::Done);
        }
        waiting
    }

    /// Other machines may take the task at once; this one is asked again after a pause that doubles.
    pub fn refuse(&mut self, machine: MachineIx) {
        let Some(run) = self.end_run(machine) else { return };
        let refusals = &mut self.stations[machine].facts.refusals;
        let earlier = refusals.iter().position(|refusal| refusal.task == run.task);
        let count = earlier.map_or(0, |position| refusals.remove(position).count);
        refusals.push(Refusal { task: run.task, until: self.now + pause_after(count), count: count.saturating_add(1) });
        self.strand(machine, run.task, None);
        self.watch(machine);
    }

    /// Takes the machine's work away, with no blame on either.
    pub fn withdraw(&mut self, machine: MachineIx) {
        if let Some(run) = self.end_run(machine) {
            self.break_off(machine, self.now - run.since);
            self.strand(machine, run.task, None);
            self.watch(machine);
        }
    }

    pub fn hear_from(&mut self, machine: MachineIx) {
        let facts = &mut self.stations[machine].facts;
        (facts.last_heard, facts.is_lost) = (self.now, false);
        self.await_late_report(machine);
        self.watch(machine);
    }

    /// Its connection is gone. It keeps its work, as it may be going on with it.
    pub fn lose_machine(&mut self, machine: MachineIx) {
        self.stations[machine].facts.is_lost = true;
        self.watch(machine);
    }

    pub fn make_ready(&mut self, machine: MachineIx) {
        let facts = &mut self.stations[machine].facts;
        if let Some(mark) = &mut facts.mark {
            mark.reported = Availability::Up;
            return self.hear_from(machine);
        }
        if let Availability::Down { since, .. } = std::mem::replace(&mut facts.availability, Availability::Up) {
            facts.usage.down += self.now - since;
        }
        self.hear_from(machine);
    }

    pub fn break_down(&mut self, machine: MachineIx, until: Option<Time>, reason: Option<Name>) {
        if let Some(mark) = &mut self.stations[machine].facts.mark {
            mark.reported = mark.reported.broken(self.now, until, reason);
            return;
        }
        if let Some(run) = self.end_run(machine) {
            let kept =
                (self.plant.spec.interrupted_work == InterruptedWork::Resume).then(|| self.done_after(machine, &run));
            self.break_off(machine, self.now - run.since);
            self.strand(machine, run.task, kept);
            self.leave_at(run.task, machine);
        }
        let facts = &mut self.stations[machine].facts;
        facts.availability = facts.availability.broken(self.now, until, reason);
        self.wait(machine, Wait::default());
        self.assess_risks_at(machine);
        self.watch(machine);
    }

    /// Puts stranded tasks back in the queue of every machine that could do them.
    pub fn recover(&mut self) {
        for task in std::mem::take(&mut self.stranded) {
            if self.task(task).is_some_and(|view| view.task.stage == Stage::Stranded) {
                self.restage(task, Stage::Blocked, None);
                self.reconsider(task);
            }
        }
    }

    fn done_after(&self, machine: MachineIx, run: &Run) -> f64 {
        let before = self.task(run.task).map_or(0.0, |view| view.task.done);
        let (_, worked) = run.spent(self.now, self.stations[machine].hours.as_ref());
        let share = worked.0 as f64 / run.effort.work.midpoint().0.max(1) as f64;
        (before + (1.0 - before) * share).min(MOST_DONE)
    }

    fn end_run(&mut self, machine: MachineIx) -> Option<Run> {
        let (setup, working) = self.stations[machine].spent(self.now)?;
        let facts = &mut self.stations[machine].facts;
        let run = facts.run.take()?;
        facts.usage.setup += setup;
        facts.usage.working += working;
        self.totals.cost += self.plant.machines[machine].cost_over_idle(setup, working);
        Some(run)
    }

    fn strand(&mut self, machine: MachineIx, task: TaskRef, done: Option<f64>) {
        Constraints::ended(self, machine, task, false);
        if self.task(task).is_some_and(|view| view.order.terms.cancelled) {
            return self.close_task(task, Stage::Dropped);
        }
        self.restage(task, Stage::Stranded, done);
        self.void_parts(task);
        Constraints::task_changed(self, task, Stage::Running(machine));
        self.reconsider_successors(task);
        self.stranded.push(task);
    }

    fn forget_refusals(&mut self, task: TaskRef) {
        let machines = self.task(task).into_iter().flat_map(TaskView::able_machines);
        let has_refused = |&machine: &MachineIx| self.stations[machine].facts.refusals.iter().any(|it| it.task == task);
        for machine in Vec::from_iter(machines.filter(has_refused)) {
            self.stations[machine].facts.refusals.retain(|refusal| refusal.task != task);
            // Its timer may be set for the end of that pause.
            self.watch(machine);
        }
    }

    fn close_task(&mut self, task: TaskRef, stage: Stage) {
        let Some(before) = self.task(task).map(|view| view.task.stage) else { return };
        self.restage(task, stage, None);
        self.use_up_inputs(task);
        Constraints::task_changed(self, task, before);
        self.forget_refusals(task);
        let Some(view) = self.orders.get(&task.order).and_then(|order| order.view(task)) else { return };
        self.totals.finished_operations += u64::from(stage == Stage::Done);
        let finished_edge = view.order.routing.edge.filter(|_| stage == Stage::Done);
        if view.order.open_tasks == 0 {
            self.close_order_if_done(task.order);
        } else if stage == Stage::Done {
            self.reconsider_successors(task);
        }
        if let Some(edge) = finished_edge {
            self.finish_edge(edge);
        }
    }

    pub(super) fn close_order_if_done(&mut self, number: OrderNo) {
        if self.orders.get(&number).is_none_or(|order| order.open_tasks > 0) || self.loads_of(number).next().is_some() {
            return;
        }
        self.list_order(number, Listing::Remove);
        let Some(Order { terms, .. }) = self.orders.remove(&number) else { return };
        self.totals.close(&terms, self.now);
        if !terms.cancelled {
            self.notices.push(Notice::Progress { order: terms.id, state: OrderState::Finished });
        }
    }

    pub(super) fn reconsider_order(&mut self, number: OrderNo) {
        for index in 0..self.orders.get(&number).map_or(0, |order| order.tasks.len()) {
            self.reconsider(TaskRef { order: number, index });
        }
    }

    pub(super) fn reconsider_successors(&mut self, task: TaskRef) {
        let mut position = 0;
        while let Some(next) = self.task(task).and_then(|view| view.successors().nth(position)).map(|next| next.at) {
            self.reconsider(next);
            position += 1;
        }
    }

    /// Moves a task that has not started to the stage that its release, predecessors, parts and constraints allow.
    pub(super) fn reconsider(&mut self, task: TaskRef) {
        let Some(view) = self.task(task) else { return };
        if !matches!(view.task.stage, Stage::Blocked | Stage::Coming(_) | Stage::Ready(_)) {
            return;
        }
        let stage = self.stage_due(view);
        if stage != view.task.stage {
            self.restage(task, stage, None);
            self.assess_risk(task);
        }
    }

    fn stage_due(&self, task: TaskView<'_>) -> Stage {
        let mut arrival = Some(task.order.terms.release_at).filter(|&release_at| release_at > self.now);
        for before in task.predecessors().filter(|before| before.task.stage != Stage::Done) {
            let Stage::Running(machine) = before.task.stage else { return Stage::Blocked };
            arrival = arrival.max(self.stations[machine].facts.run.map(|run| run.nominal_end()));
        }
        let edge = task.order.routing.edge.zip(self.network());
        let is_blocked = edge.is_some_and(|(edge, (network, state))| !state.is_open(network, edge))
            || !self.has_inputs_at_site(task.at)
            || Constraints::keep_back(self, task).is_some();
        match (arrival, task.task.stage) {
            _ if is_blocked => Stage::Blocked,
            (Some(arrival), _) => Stage::Coming(arrival),
            (None, ready @ Stage::Ready(_)) => ready,
            (None, _) => Stage::Ready(self.now),
        }
    }

    /// Works out every stage, and wakes every machine and vehicle, as if nothing were known of who waits on what.
    pub fn ask_afresh(&mut self) {
        Vec::from_iter(self.orders.keys().copied()).into_iter().for_each(|order| self.reconsider_order(order));
        self.changed(super::Subject::Pause);
    }
}
