//! What the passing of time does: releases, ends of waits, alarms, and orders coming at risk.

use super::{Alarm, Availability, Notice, OrderNo, OrderState, Stage, State, Subject, TaskRef};
use crate::model::{MachineIx, ResourceIx, Span, Time, VehicleIx};

/// How many of a machine's tightest deadlines are looked at when its outlook changes. Timers catch the rest.
const WATCHED_DEADLINES: usize = 4;
const LEAST_GRACE: Span = Span::from_seconds(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Timer {
    Release(OrderNo),
    Machine(MachineIx),
    Risk(TaskRef),
    Vehicle(VehicleIx),
    /// For an order that may be waiting for a vehicle or an operator, when no task has a timer.
    Deadline(OrderNo),
    Outage(ResourceIx),
    Sites,
    Routes,
    Wait(TaskRef),
    /// Its longest wait is over.
    Expiry(TaskRef),
}

impl State {
    pub fn next_timer(&self) -> Option<Time> {
        self.timers.first().map(|&(instant, _)| instant)
    }

    pub(super) fn first_news_before(&self, limit: Time) -> Option<Time> {
        let mut timers = self.timers.iter().take_while(|&&(instant, _)| instant < limit);
        timers
            .find(|(_, timer)| matches!(timer, Timer::Release(_) | Timer::Wait(_) | Timer::Sites | Timer::Routes))
            .map(|&(instant, _)| instant)
    }

    /// Time never runs backwards: an earlier `now` leaves the clock where it is.
    pub fn advance(&mut self, now: Time) {
        self.now = self.now.max(now);
        let mut due = Vec::new();
        while self.next_timer().is_some_and(|instant| instant <= self.now) {
            due.extend(self.timers.pop_first().map(|(_, timer)| timer));
        }
        for timer in due {
            match timer {
                Timer::Release(order) => {
                    self.changed(Subject::Traffic);
                    self.reconsider_order(order);
                }
                Timer::Wait(task) => self.wait_is_over(task),
                Timer::Expiry(task) => self.reconsider(task),
                Timer::Risk(task) => self.mark_at_risk(task.order),
                Timer::Deadline(order) => self.mark_at_risk(order),
                Timer::Outage(resource) => self.set_outage(resource, None),
                Timer::Sites | Timer::Routes => self.resume_fleet(timer),
                Timer::Vehicle(vehicle) => {
                    self.expire_vehicle_mark(vehicle);
                    self.wake_vehicle(vehicle);
                }
                Timer::Machine(machine) => {
                    self.expire_machine_mark(machine);
                    // The end of its pause may be a reason to send the work that it refused back to it.
                    for refusal in &self.stations[machine].facts.refusals {
                        self.waiting.changed(Subject::Parts(refusal.task));
                    }
                    self.watch(machine);
                }
            }
        }
    }

    /// Undoes an `advance` that reached no timer and was followed by nothing.
    pub fn rewind(&mut self, to: Time) {
        self.now = to;
    }

    /// For a machine whose facts have changed.
    pub(super) fn watch(&mut self, machine: MachineIx) {
        self.review_timer(machine);
        self.changed(Subject::Machine(machine));
        self.plant.machines[machine].neighbourhood.into_iter().for_each(|it| self.changed(Subject::Centre(it)));
    }

    /// Brings a machine's alarm and timer up to date with its facts.
    pub(super) fn review_timer(&mut self, machine: MachineIx) {
        let (now, alarms) = (self.now, self.plant.spec.alarms);
        let station = &mut self.stations[machine];
        let facts = &station.facts;
        let overrun_at = facts.advancing_run().map(|run| {
            run.latest_end()
                + alarms.overrun_grace.unwrap_or(Span(run.effort.work.high.0 / 4).max(LEAST_GRACE))
                + Span(1)
        });
        let is_listened_to =
            facts.availability == Availability::Up && !self.is_foreseen && !self.plant.machines[machine].is_manual;
        let silence = if facts.is_lost { Some(Span::ZERO) } else { alarms.silence };
        let silent_at = silence.filter(|_| is_listened_to).map(|limit| facts.last_heard + limit);
        let alarm = Alarm::first_due(silent_at, overrun_at, now);
        let looks = [facts.waits_until, overrun_at, silent_at, facts.suggestion.map(|it| it.awaited_until)]
            .into_iter()
            .flatten();
        let wake_at = facts.ends_of_obstacles().chain(looks).filter(|&instant| instant > now).min();

        let earlier = std::mem::replace(&mut station.wake_at, wake_at);
        if std::mem::replace(&mut station.facts.alarm, alarm) != alarm {
            self.notices.push(Notice::AlarmChanged);
        }
        let standing = station.facts.standing(now);
        if std::mem::replace(&mut station.standing, standing) != standing {
            self.changed(Subject::Availability(machine));
        }
        self.reset_timer(Timer::Machine(machine), earlier, wake_at);
    }

    pub(super) fn reset_timer(&mut self, timer: Timer, from: Option<Time>, to: Option<Time>) {
        if from != to {
            from.into_iter().for_each(|instant| _ = self.timers.remove(&(instant, timer)));
            self.timers.extend(to.map(|instant| (instant, timer)));
        }
    }

    /// Marks the order if even the best machine for this task is expected to make it late.
    pub(super) fn assess_risk(&mut self, at: TaskRef) {
        let Some(task) = self.task(at).filter(|task| !task.order.terms.at_risk) else { return };
        let Some(latest_finish) = task.finish_for_deadline() else { return };
        let finish = match (task.task.stage, self.arrival(task)) {
            (Stage::Running(machine), _) => self.stations[machine].facts.run.map(|run| run.nominal_end()),
            (Stage::Away(until), _) => Some(until),
            (_, Some(arrival)) => {
                let ends = task.step.alternatives.iter().map(|way| {
                    let free_at = self.stations[way.machine].free_at(self.now).unwrap_or(self.now);
                    free_at.max(arrival) + self.effort(task, way).work.midpoint()
                });
                ends.min()
            }
            _ => None,
        };
        if finish.is_some_and(|finish| finish > latest_finish) {
            self.mark_at_risk(at.order);
        }
    }

    pub(super) fn assess_risks_at(&mut self, machine: MachineIx) {
        let urgent = self.stations[machine].urgent.iter().take(WATCHED_DEADLINES);
        for task in urgent.map(|&(_, task)| task).collect::<Vec<_>>() {
            self.assess_risk(task);
        }
    }

    pub fn mark_at_risk(&mut self, number: OrderNo) {
        let Some(order) = self.orders.get_mut(&number).filter(|order| !order.terms.cancelled) else { return };
        if !std::mem::replace(&mut order.terms.at_risk, true) {
            self.notices.push(Notice::Progress {
                order: order.terms.id.clone(),
                state: OrderState::AtRisk,
                counts: None,
            });
        }
    }
}
