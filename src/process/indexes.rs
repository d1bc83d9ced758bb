//! Keeps queues, loads and timers in step with the tasks' stages, so that an epoch never scans the plant.

use std::collections::BTreeSet;

use super::task::Task;
use super::watch::Timer;
use super::{OrderNo, Queued, Stage, State, Subject, TaskRef};
use crate::model::{LocationIx, Span};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Listing {
    Add,
    Remove,
}

impl Listing {
    pub fn set<T: Ord>(self, set: &mut BTreeSet<T>, entry: T) {
        match self {
            Listing::Add => set.insert(entry),
            Listing::Remove => set.remove(&entry),
        };
    }

    fn sum(self, total: &mut Span, part: Span) {
        *total = if self == Listing::Add { *total + part } else { *total - part };
    }

    pub fn count(self, total: &mut usize, part: usize) {
        *total = if self == Listing::Add { *total + part } else { total.saturating_sub(part) };
    }
}

impl State {
    /// The only way that a task's stage changes.
    pub(super) fn restage(&mut self, at: TaskRef, stage: Stage, done: Option<f64>) {
        let Some(before) = self.task(at).map(|view| *view.task) else { return };
        let reloads = before.stage.is_unstarted() != stage.is_unstarted() || done.is_some();
        self.list_stage(at, Listing::Remove);
        if reloads {
            self.list_load(at, Listing::Remove);
        }
        if let Some(order) = self.orders.get_mut(&at.order) {
            order.open_tasks -= usize::from(before.stage.is_open());
            order.open_tasks += usize::from(stage.is_open());
            order.tasks[at.index].stage = stage;
            order.tasks[at.index].site.take_if(|_| !stage.is_open());
            order.tasks[at.index].done = done.unwrap_or(before.done);
        }
        self.list_stage(at, Listing::Add);
        if reloads {
            self.list_load(at, Listing::Add);
        }
        self.changed(Subject::Task(at));
    }

    /// The same for its counts and its limit.
    pub(super) fn edit_task(&mut self, at: TaskRef, edit: impl FnOnce(&mut Task)) {
        self.list_task(at, Listing::Remove);
        self.orders.get_mut(&at.order).and_then(|order| order.tasks.get_mut(at.index)).map(edit);
        self.list_task(at, Listing::Add);
    }

    pub(super) fn list_task(&mut self, at: TaskRef, listing: Listing) {
        self.list_stage(at, listing);
        self.list_load(at, listing);
    }

    /// The only way that a task's site changes. What was ready at the old one is no longer.
    pub(super) fn set_site(&mut self, at: TaskRef, site: Option<LocationIx>) {
        if self.task(at).is_some_and(|view| matches!(view.task.stage, Stage::Ready(_) | Stage::Coming(_))) {
            self.restage(at, Stage::Blocked, None);
        }
        self.list_load(at, Listing::Remove);
        if let Some(task) = self.orders.get_mut(&at.order).and_then(|order| order.tasks.get_mut(at.index)) {
            task.site = site;
        }
        self.list_load(at, Listing::Add);
    }

    pub(super) fn list_order(&mut self, number: OrderNo, listing: Listing) {
        let Some(order) = self.orders.get(&number) else { return };
        match listing {
            Listing::Add => self.numbers.insert(order.terms.id.clone(), number),
            Listing::Remove => self.numbers.remove(&order.terms.id),
        };
        let edge = order.routing.edge;
        if let Some((network, edge)) = self.network_state.as_mut().zip(edge) {
            network.orders[edge] = (listing == Listing::Add).then_some(number);
        }
        self.constraints.list_order(&self.plant, order, listing);
        let (terms, overrides) = (&order.terms, &mut self.overrides);
        for (applies, orders) in
            [(terms.expedited, &mut overrides.expedited), (!terms.pins.is_empty(), &mut overrides.pinned)]
        {
            if applies && !terms.cancelled {
                listing.set(orders, number);
            }
        }
        listing.count(&mut self.open_alternatives, order.alternatives());
        if let Some(deadline) = order.terms.deadline.filter(|_| !order.terms.cancelled) {
            listing.set(&mut self.deadlines, (deadline, number));
            if (self.plant.has_vehicles()
                || terms.is_kept_back()
                || order.routing.steps.iter().any(|step| step.is_wait))
                && deadline >= self.now
            {
                listing.set(&mut self.timers, (deadline + Span(1), Timer::Deadline(number)));
            }
        }
        let of_material = order.routing.steps.iter().filter_map(|step| Some(step.release_at?.resolve(self.now)));
        for release_at in of_material.chain([terms.release_at]).filter(|&instant| instant > self.now) {
            listing.set(&mut self.timers, (release_at, Timer::Release(number)));
        }
        (0..order.tasks.len()).for_each(|index| self.list_task(TaskRef { order: number, index }, listing));
    }

    fn list_load(&mut self, at: TaskRef, listing: Listing) {
        let view = self.orders.get(&at.order).and_then(|order| order.view(at));
        let is_load =
            |it: &super::TaskView<'_>| it.task.stage.is_unstarted() && !it.order.terms.held && !it.step.is_wait;
        let Some(task) = view.filter(is_load) else { return };
        listing.count(&mut self.unstarted_tasks, 1);
        self.constraints.list_task(task, listing);
        listing.sum(&mut self.unstarted_work, task.fastest());
        for way in &task.step.alternatives {
            let station = &mut self.stations[way.machine];
            listing.sum(&mut station.load, task.load(way));
            listing.count(&mut station.unstarted_tasks, 1);
        }
        if task.task.site.is_some() {
            let sharers = task.ways().count() as i64;
            for way in task.ways() {
                listing.sum(&mut self.stations[way.machine].inbound, Span(task.expected_work(way).0 / sharers));
            }
        }
    }

    fn list_stage(&mut self, at: TaskRef, listing: Listing) {
        let Some(task) = self.orders.get(&at.order).and_then(|order| order.view(at)) else { return };
        self.constraints.list_stage(task, listing);
        let mut list_timer = |instant: Option<crate::model::Time>, timer: Timer| {
            instant
                .filter(|&instant| instant > self.now)
                .into_iter()
                .for_each(|it| listing.set(&mut self.timers, (it, timer)));
        };
        if let super::constraints::WaitLimit::Until(_) = task.task.limit {
            list_timer(task.expiry().map(|expiry| expiry + Span(1)), Timer::Expiry(at));
        }
        let lead = match task.task.stage {
            Stage::Ready(_) | Stage::Coming(_) => task.fastest(),
            Stage::Running(_) => Span::ZERO,
            Stage::Away(until) => {
                list_timer(Some(until), Timer::Wait(at));
                Span::ZERO
            }
            _ => return,
        };
        list_timer(task.finish_for_deadline().map(|instant| instant - lead + Span(1)), Timer::Risk(at));
        let (last_chance, mut entry) = (task.latest_start(), None);
        for way in task.ways() {
            let station = &mut self.stations[way.machine];
            match task.task.stage {
                Stage::Ready(since) => {
                    let queued =
                        entry.get_or_insert_with(|| Queued::new(self.plant.spec.objective, task, way)).on(task, way);
                    listing.set(&mut station.queue, (queued, at));
                    if queued.kind != 0 {
                        let alike = station.kinds.entry(queued.kind).or_default();
                        listing.set(alike, (since, at));
                        if alike.is_empty() {
                            station.kinds.remove(&queued.kind);
                        }
                    }
                    listing.sum(&mut station.backlog, task.load(way));
                }
                Stage::Coming(arrival) => listing.set(&mut station.coming, (arrival, at)),
                _ => return,
            }
            if let Some(latest_start) = last_chance {
                listing.set(&mut station.urgent, (latest_start, at));
            }
            // With no work at hand, and no wait to end, it has nothing to decide.
            let facts = &station.facts;
            if facts.run.is_none()
                && !(station.queue.is_empty() && facts.waits_until.is_none() && facts.awaited.is_nothing())
            {
                self.waiting.changed(Subject::Machine(way.machine));
            }
        }
    }
}
