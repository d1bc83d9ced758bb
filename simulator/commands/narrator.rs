//! Tells a run in plain lines.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::drive::mqtt::Observer;
use crate::floor::Floor;
use crate::output::say;
use crate::scenario::{Order, Scenario};
use crate::time::stopwatch;
use crate::wire::{Assignment, News, Notice, OrderState, Progress, Report};

pub struct Narrator<'a> {
    scenario: &'a Scenario,
    interrupted: &'a AtomicBool,
    open_orders: HashMap<&'a str, &'a Order>,
    /// What each machine was last given, until it finishes.
    assignments: HashMap<String, Assignment>,
    is_down: Vec<bool>,
}

impl<'a> Narrator<'a> {
    pub fn new(scenario: &'a Scenario, interrupted: &'a AtomicBool) -> Narrator<'a> {
        let is_down = vec![false; scenario.shop.machines.len()];
        Narrator { scenario, interrupted, open_orders: HashMap::new(), assignments: HashMap::new(), is_down }
    }

    fn work(&self, Assignment { order, operation, piece, .. }: &Assignment) -> String {
        match self.open_orders.get(order.as_str()).map_or(1, |order| order.quantity) {
            1 => format!("{operation} for {order}"),
            pieces => format!("{operation} for {order} ({piece} of {pieces})"),
        }
    }

    fn arrival(&mut self, now: i64, order: &'a Order) {
        self.open_orders.insert(&order.id, order);
        let product = order.product.as_deref().unwrap_or("custom part");
        let due = order.due.map(|due| format!(", due at {}", stopwatch(due))).unwrap_or_default();
        let priority = if order.priority == 1.0 { String::new() } else { format!(", priority {}", order.priority) };
        line(now, &order.id, &format!("is ordered: {} × {product}{due}{priority}", order.quantity));
    }

    fn machine_news(&mut self, now: i64, machine: usize, news: &News) {
        let id = &self.scenario.shop.machines[machine].id;
        match news {
            News::Down { until } => {
                self.is_down[machine] = true;
                let during =
                    self.assignments.remove(id).map(|assignment| format!(" during {}", self.work(&assignment)));
                let back = until.map(|until| format!(", and expects to be back at {}", stopwatch(until)));
                line(now, id, &format!("BREAKS DOWN{}{}", during.unwrap_or_default(), back.unwrap_or_default()));
            }
            News::Ready if std::mem::take(&mut self.is_down[machine]) => line(now, id, "is repaired"),
            News::Finished(_) => drop(self.assignments.remove(id)),
            _ => {}
        }
    }

    fn assignment(&mut self, now: i64, machine: &str, assignment: &Assignment) {
        let before = self.assignments.insert(machine.to_owned(), assignment.clone());
        if before.is_none_or(|before| before.id != assignment.id) {
            let verb = if assignment.done > 0.0 { "resumes" } else { "starts" };
            line(now, machine, &format!("{verb} {:<30} why: {}", self.work(assignment), assignment.reason));
        }
    }

    fn progress(&mut self, now: i64, Progress { order, state }: &Progress) {
        if *state == OrderState::AtRisk {
            line(now, order, "is at risk of missing its deadline");
        } else if *state == OrderState::Finished
            && let Some(finished) = self.open_orders.remove(order.as_str())
        {
            let late = finished.due.filter(|&due| now > due).map(|due| format!("{} late", stopwatch(now - due)));
            line(now, order, &format!("is FINISHED, {}", late.as_deref().unwrap_or("on time")));
        }
    }
}

fn line(now: i64, subject: &str, text: &str) {
    say(&format!("{}  {subject:<8} {text}", stopwatch(now)));
}

impl Observer for Narrator<'_> {
    fn reported(&mut self, now: i64, report: &Report) {
        match report {
            Report::Release { order } => self.arrival(now, &self.scenario.orders[*order]),
            Report::Machine { machine, news } => self.machine_news(now, *machine, news),
            Report::Cancel { .. } => {}
        }
    }

    fn heard(&mut self, now: i64, notice: &Notice) {
        match notice {
            Notice::Assignment { machine, assignment: Some(assignment) } => self.assignment(now, machine, assignment),
            Notice::Progress(progress) => self.progress(now, progress),
            _ => {}
        }
    }

    fn carry_on(&mut self, _now: i64, _floor: &Floor) -> bool {
        !self.interrupted.load(Ordering::Relaxed)
    }
}
