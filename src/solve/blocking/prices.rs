//! What the ends of the orders cost, as one number that the search can follow.

use rand::RngExt;

use super::Random;
use super::paths::larger;
use crate::model::Objective;
use crate::process::compact::{Problem, Score};

/// What a millisecond past a deadline counts, beside one of the objective.
const LATENESS: f64 = 1000.0;
/// What the orders' mean end counts beside the makespan, and each end beside the other objectives. Most moves leave the
/// makespan as it is, and the tardiness of an early order too.
const HURRY: (f64, f64) = (0.3, 0.05);
/// How much of one order's delay typically shows in the makespan.
const MAKESPAN_SHARE: f64 = 0.2;

#[derive(Clone)]
pub(super) struct Prices {
    /// Each for every delivery.
    weights: Vec<f32>,
    counts_from: Vec<f32>,
    /// Empty if there is none.
    deadlines: Vec<f32>,
    hurry: f32,
    is_makespan: bool,
}

impl Prices {
    pub fn new(problem: &Problem) -> Prices {
        let (goal, deliveries) = (&problem.goal, problem.goal.deliveries.iter());
        let (is_makespan, count) = (goal.objective == Objective::Makespan, deliveries.len().max(1) as f64);
        let mean_weight = deliveries.clone().map(|it| it.weight).sum::<f64>() / count;
        Prices {
            weights: deliveries.clone().map(|it| it.weight as f32).collect(),
            counts_from: deliveries.clone().map(|it| it.counts_from as f32).collect(),
            deadlines: deliveries.filter(|_| goal.has_deadlines).map(|it| it.deadline as f32).collect(),
            hurry: if is_makespan { HURRY.0 / count } else { HURRY.1 * mean_weight } as f32,
            is_makespan,
        }
    }

    /// For the objective alone, whose optimum the hurry could hide.
    pub fn unhurried(&self) -> Prices {
        Prices { hurry: 0.0, ..self.clone() }
    }

    /// Becomes the other with each price lowered at random.
    pub fn scatter(&mut self, other: &Prices, random: &mut Random) {
        self.hurry = other.hurry * random.random::<f32>();
        for (own, weight) in self.weights.iter_mut().zip(&other.weights) {
            *own = weight * random.random::<f32>();
        }
    }

    /// What it typically costs if one order ends a millisecond later.
    pub fn typical(&self) -> f64 {
        let mean_weight = self.weights.iter().sum::<f32>() / self.weights.len().max(1) as f32;
        if self.is_makespan { MAKESPAN_SHARE } else { f64::from(mean_weight) }
    }

    /// It never falls when an order ends later.
    pub fn of(&self, ends: &[f32]) -> f32 {
        let (mut makespan, mut charges) = (0.0, 0.0);
        for ((&end, weight), from) in ends.iter().zip(&self.weights).zip(&self.counts_from) {
            makespan = larger(makespan, end);
            charges += weight * larger(end - from, 0.0) + self.hurry * end;
        }
        let late: f32 = ends.iter().zip(&self.deadlines).map(|(end, deadline)| larger(end - deadline, 0.0)).sum();
        charges + LATENESS as f32 * late + if self.is_makespan { makespan } else { 0.0 }
    }

    /// The same for a timed schedule, from its exact score and the ends of its tasks.
    pub fn energy(&self, problem: &Problem, score: Score, ends: &[i64]) -> f64 {
        let all_ends: f64 = problem.goal.deliveries.iter().map(|delivery| delivery.end(ends) as f64).sum();
        score.objective + LATENESS * score.past_deadlines + f64::from(self.hurry) * all_ends
    }
}
