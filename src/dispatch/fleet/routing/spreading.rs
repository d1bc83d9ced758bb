//! Handing whole trips to vehicles that are free sooner. Insertion alone piles them up wherever the driving is equal.

use super::problem::Problem;
use super::route::{Route, Visit};
use super::solution::Solution;
use crate::model::VehicleIx;

impl Solution {
    /// As long as it adds no cost and no lateness, and until `is_enough` says so of the stops looked at.
    pub(super) fn spread(&mut self, problem: &Problem, is_enough: &dyn Fn(u64) -> bool) {
        let mut work = 0;
        let free_at =
            |solution: &Solution, vehicle: VehicleIx| solution.routes[vehicle].end.max(problem.carriers[vehicle].time);
        let mut workers: Vec<VehicleIx> =
            (0..self.routes.len()).filter(|&it| problem.carriers[it].takes_work).collect();
        for _ in 0..problem.jobs.len() {
            workers.sort_by_key(|&vehicle| free_at(self, vehicle));
            let Some((&taker, givers)) = workers.split_first() else { return };
            let hands_over = |&giver: &VehicleIx| {
                work += (self.routes[giver].marks.len() + self.routes[taker].marks.len()) as u64;
                self.hand_over_last_trip(problem, giver, taker)
            };
            if !givers.iter().rev().any(hands_over) || is_enough(work) {
                return;
            }
        }
    }

    fn hand_over_last_trip(&mut self, problem: &Problem, giver: VehicleIx, taker: VehicleIx) -> bool {
        let (own, others) = (&self.routes[giver], &self.routes[taker]);
        let was_empty = own.marks.iter().rev().skip(1).position(|mark| mark.burden == 0);
        let Some(first) = was_empty.map(|from_end| own.marks.len() - 1 - from_end) else { return false };
        let visits: Vec<Visit> = own.visits().collect();
        let longer: Vec<Visit> = others.visits().chain(visits[first..].iter().copied()).collect();
        let Some((kept, taken)) = Route::new(problem, giver, &visits[..first]).zip(Route::new(problem, taker, &longer))
        else {
            return false;
        };
        let gains = taken.end < own.end
            && kept.late.saturating_add(taken.late) <= own.late.saturating_add(others.late)
            && kept.cost + taken.cost <= (own.cost + others.cost) * (1.0 + 1e-9);
        if gains {
            self.put(giver, kept);
            self.put(taker, taken);
        }
        gains
    }
}
