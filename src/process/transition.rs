//! The transition function: how orders, tasks and machines move on. A run's own transitions are in `run.rs`.

use super::constraints::Constraints;
use super::indexes::Listing;
use super::run::Interruption;
use super::{Availability, Notice, Order, OrderNo, OrderState, Stage, State, TaskRef, TaskView, Wait};
use crate::model::{MachineIx, Name, Time};

impl State {
    pub fn release(&mut self, mut order: Order) -> OrderNo {
        let (number, shipment) = (self.next_order, order.shipment.take());
        self.next_order += 1;
        self.orders.insert(number, order);
        self.list_order(number, Listing::Add);
        shipment.into_iter().for_each(|shipment| self.ship(number, *shipment));
        self.lay_out_material(number, 0);
        self.reconsider_order(number);
        self.note_links();
        self.close_order_if_done(number);
        number
    }

    /// An order has come or gone that others may wait for.
    fn note_links(&mut self) {
        if self.has_links() {
            self.notices.push(Notice::AlarmChanged);
        }
    }

    /// Running tasks stay with their machines, and the order closes after the last of them.
    pub fn cancel(&mut self, number: OrderNo) {
        self.note_links();
        self.list_order(number, Listing::Remove);
        let Some(order) = self.orders.get_mut(&number) else { return };
        order.terms.cancelled = true;
        self.notices.push(Notice::Progress {
            order: order.terms.id.clone(),
            state: OrderState::Cancelled,
            counts: None,
        });
        let unstarted: Vec<TaskRef> = order
            .views(number)
            .filter(|view| view.task.stage.is_unstarted() || matches!(view.task.stage, Stage::Away(_)))
            .map(|view| view.at)
            .collect();
        self.list_order(number, Listing::Add);
        for task in unstarted {
            self.close_task(task, Stage::Dropped);
        }
        self.abandon_loads(number);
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
        self.interrupt(machine, Interruption::Breakdown);
        let facts = &mut self.stations[machine].facts;
        facts.availability = facts.availability.broken(self.now, until, reason);
        self.wait(machine, Wait::default());
        self.assess_risks_at(machine);
        self.watch(machine);
    }

    /// Puts stranded tasks back in the queue of every machine that could do them, and hands running work over.
    pub fn recover(&mut self) {
        for task in std::mem::take(&mut self.stranded) {
            if self.task(task).is_some_and(|view| view.task.stage == Stage::Stranded) {
                self.restage(task, Stage::Blocked, None);
                self.reconsider(task);
            }
        }
        Constraints::settle(self);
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

    pub(super) fn close_task(&mut self, task: TaskRef, stage: Stage) {
        let Some(view) = self.task(task) else { return };
        let before = view.task.stage;
        if view.step.is_outside || view.step.within.is_some() {
            self.notices.push(Notice::AlarmChanged);
        }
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
        let Some(order) = self.orders.remove(&number) else { return };
        let terms = &order.terms;
        self.totals.close(terms, self.now);
        if !terms.cancelled {
            let counts = order.tasks.iter().any(|task| task.scrap > 0).then(|| order.yield_so_far());
            self.notices.push(Notice::Progress { order: terms.id.clone(), state: OrderState::Finished, counts });
            self.finished.push(order.clone());
            Constraints::order_finished(self, &terms.id);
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
        let (stage, is_timed) = (self.stage_due(view), view.step.is_wait || view.step.within.is_some());
        if stage != view.task.stage {
            self.restage(task, stage, None);
            self.assess_risk(task);
        }
        if is_timed {
            Constraints::reconsidered(self, task);
        }
    }

    fn stage_due(&self, task: TaskView<'_>) -> Stage {
        let mut arrival = Some(task.release_at()).filter(|&release_at| release_at > self.now);
        for before in task.predecessors().filter(|before| before.task.stage != Stage::Done) {
            arrival = arrival.max(match before.task.stage {
                Stage::Running(machine) if let Some(run) = self.stations[machine].facts.run => Some(run.nominal_end()),
                Stage::Away(until) if until > self.now => Some(until),
                _ => return Stage::Blocked,
            });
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
