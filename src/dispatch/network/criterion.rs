//! The terms of q1, q2 and q3 for one joint decision:
//!
//! q = cost increase + estimate to finish + a1 E + b1 F1 + b2 F2
//!
//! They are in money, or in seconds of machine time where cost is not the objective.

use super::survey::{Crew, Joint, Survey};
use super::targets::{Target, WEIGHED_DATES, lesser};
use crate::dispatch::criterion::Terms;
use crate::model::{NetworkCriterion, Span, Time};

// The papers find their weights by trial for each network. Here they count in what a typical edge costs.
const TIME_RESERVE: f64 = 3.0;
const DISTANCE: f64 = 1.0;
const STOPOVER: f64 = 0.1;
/// The papers' infinite penalty. It is finite so that saving two deadlines still beats saving one.
const MISSED: f64 = 1e5;
/// For each typical edge's time that a deadline or a due date is missed by.
const OVERDUE: f64 = 100.0;
/// Keeps 1 / reserve finite, in typical edges' times.
const LEAST_RESERVE: f64 = 0.01;
/// To pass a due date is no better than to meet it with no reserve.
const LATE: f64 = TIME_RESERVE / LEAST_RESERVE;
/// What due dates count while deadlines are open. In full, they would use up the reserves that deadlines have to share.
const DUE_BESIDE_DEADLINES: f64 = 0.01;
/// Keeps a reserve of exactly nothing from coming out negative.
const ROUNDING: f64 = 1e-9;

impl Crew {
    fn cost(&self, travel: Span, work: Span) -> f64 {
        self.rates.setup * travel.hours() + self.rates.working * work.hours()
    }

    fn cost_over_idle(&self, travel: Span, work: Span) -> f64 {
        self.cost(travel, work) - self.rates.idle * (travel + work).hours()
    }
}

impl Survey<'_> {
    /// None if every machine would stand, which is not a possible decision.
    pub fn terms(&self, joint: &Joint) -> Option<Terms> {
        let choices = || (0..joint.len()).filter_map(|crew| Some((&self.crews[crew], self.choice_of(joint, crew)?)));
        let next_event = choices().map(|(_, it)| it.end).chain(self.next_end).min()?;
        let length_left = (self.length_left - choices().map(|(_, choice)| choice.length).sum::<f64>()).max(0.0);
        let (cost_increase, estimate) = match self.network.criterion {
            NetworkCriterion::Q1 => self.exact_costs(joint, next_event, length_left),
            NetworkCriterion::Q2 | NetworkCriterion::Q3 => {
                (choices().map(|(crew, it)| crew.cost(it.travel, it.work)).sum(), self.cheapest_cost(length_left))
            }
        };
        // Even a plant without cost rates must have terms to keep its deadlines by.
        let typical_cost = self.cheapest_cost(self.typical_length).max(1e-3);
        let is_left = |task| choices().all(|(_, choice)| choice.task != task);
        let stands_beside_work =
            |&crew: &usize| joint[crew].is_none() && self.crews[crew].choices.iter().any(|it| is_left(it.task));
        let standing = (0..joint.len()).filter(stands_beside_work).count();
        let dear = if self.deadlines.is_empty() { choices().filter(|(crew, _)| crew.is_dear).count() } else { 0 };
        let mut terms = Terms {
            cost_increase,
            estimate_to_finish: self.weights.work_left * estimate,
            time_reserve: self.weights.time_reserve * typical_cost * self.danger(joint, next_event),
            idle: self.weights.idle * STOPOVER * typical_cost * standing as f64,
            cheapest_machine: self.weights.cheapest_machine * STOPOVER * typical_cost * dear as f64,
            plan: 0.0,
        };
        let strays = |crew: usize| {
            joint[crew] != self.planned[crew] && !self.choice_of(joint, crew).is_some_and(|it| it.is_unplanned)
        };
        if let Some(planned_total) = self.planned_total.filter(|_| (0..joint.len()).any(strays)) {
            terms.plan = self.weights.plan * (2.0 * (planned_total - terms.total()).max(0.0) + typical_cost);
        }
        Some(terms)
    }

    /// For the cheapest machine to do this length while the others stand.
    fn cheapest_cost(&self, length: f64) -> f64 {
        let Crew { rates, speed, .. } = &self.crews[self.cheapest];
        length / speed * (rates.working - rates.idle + self.standing_rate)
    }

    /// When a crew can next be given work.
    fn free_at(&self, joint: &Joint, crew: usize, next_event: Time) -> Time {
        match self.choice_of(joint, crew) {
            Some(choice) => choice.end + choice.return_time,
            None => self.crews[crew].free_at.max(next_event),
        }
    }

    /// For q1: the cost until the next event, and from then on if the cheapest machine does all that is not begun.
    fn exact_costs(&self, joint: &Joint, next_event: Time, length_left: f64) -> (f64, f64) {
        let step = next_event - self.now;
        let cheapest = &self.crews[self.cheapest];
        let rest = length_left / cheapest.speed;
        let rest_begins = (self.free_at(joint, self.cheapest, next_event) - self.now).hours();
        let mut hours = if length_left > 1e-9 * self.length_left { rest_begins + rest } else { 0.0 };
        let mut increase = self.standing_rate * step.hours();
        let mut total = (cheapest.rates.working - cheapest.rates.idle) * rest;
        for (position, crew) in self.crews.iter().enumerate() {
            let chosen = self.choice_of(joint, position).map(|choice| (choice.travel, choice.work));
            let Some((travel, work)) = chosen.or(crew.running) else { continue };
            increase += crew.cost_over_idle(travel.min(step), step - travel.min(step));
            total += crew.cost_over_idle(travel, work);
            hours = hours.max((travel + work).hours());
        }
        (increase, total + self.standing_rate * hours - increase)
    }

    /// E: how near the decision leads to a missed date. It is gone once no date is left.
    fn danger(&self, joint: &Joint, next_event: Time) -> f64 {
        let free_at = self.free_at(joint, self.fastest, next_event);
        let share = if self.deadlines.is_empty() { 1.0 } else { DUE_BESIDE_DEADLINES };
        self.danger_to(&self.deadlines, |priority| priority * MISSED, joint, free_at)
            + share * self.danger_to(&self.due_dates, |_| LATE, joint, free_at)
    }

    fn danger_to(&self, targets: &[Target<'_>], miss: fn(f64) -> f64, joint: &Joint, fastest_free_at: Time) -> f64 {
        if targets.is_empty() {
            return 0.0;
        }
        // Reserves count in the fastest machine's times for a typical edge.
        let per_length = 1.0 / self.typical_length;
        let per_millisecond = Span(1).hours() * self.crews[self.fastest].speed * per_length;
        let penalty = |target: &Target<'_>, reserve: f64| miss(target.priority) - target.priority * OVERDUE * reserve;
        // For each target, the distance from the chosen edges, which is negative if it is one of them.
        let (mut distances, mut missed) = ([f64::INFINITY; WEIGHED_DATES], 0.0);
        for choice in (0..joint.len()).filter_map(|crew| self.choice_of(joint, crew)) {
            for (distance, target) in distances.iter_mut().zip(targets) {
                *distance = lesser(*distance, target.approaches[choice.far_end]);
                if target.task == choice.task {
                    *distance = -1.0;
                    let reserve = (target.date - choice.end).0 as f64 * per_millisecond;
                    missed += if reserve < 0.0 { penalty(target, reserve) } else { 0.0 };
                }
            }
        }
        let (mut nearest, mut least, mut sum, mut count) = (f64::INFINITY, f64::INFINITY, 0.0, 0.0);
        for (&distance, target) in distances.iter().zip(targets).filter(|&(&distance, _)| distance >= 0.0) {
            let length = lesser(distance, target.distance) + target.length;
            let reserve = (target.date - fastest_free_at).0 as f64 * per_millisecond - length * per_length + ROUNDING;
            if reserve < 0.0 {
                missed += penalty(target, reserve);
            } else {
                (nearest, least) = (lesser(nearest, length), lesser(least, reserve));
                (sum, count) = (sum + reserve, count + 1.0);
            }
        }
        missed
            + match self.network.criterion {
                _ if count == 0.0 => 0.0,
                NetworkCriterion::Q1 => TIME_RESERVE / least.max(LEAST_RESERVE),
                NetworkCriterion::Q2 => DISTANCE * nearest / self.typical_length,
                NetworkCriterion::Q3 => TIME_RESERVE / (sum / count).max(LEAST_RESERVE),
            }
    }
}
