//! Annealing in cycles. A step shifts an entry of the list, or gives it another machine or vehicle.

use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::shop::{Listing, Shop};
use super::timing::Timing;
use crate::dispatch::Sequences;
use crate::dispatch::fleet::Trajectory;
use crate::model::Objective;
use crate::process::compact::{Problem, Score};
use crate::process::{OrderNo, State};
use crate::solve::stepwise::Stepwise;

/// How far an entry is shifted at most.
const REACH: usize = 24;
/// At the beginning and at the end of a cycle, in what a typical operation adds to the objective.
const TEMPERATURES: (f64, f64) = (0.3, 0.01);
/// The first cycle's steps for each entry. Each cycle is twice as long as the one before, so many times.
const CYCLE: (u64, u32) = (25, 7);
/// Under constraints, a cycle after one that found nothing begins so many times hotter, so often in a row. Missing a
/// break costs far more than a typical operation, and a good plan may lie beyond several such steps.
const REHEATING: (f64, u32) = (4.0, 3);
/// What the mean end of the operations counts beside the makespan, which most moves leave as it is.
const MEAN_END: f64 = 0.1;
const LATENESS: f64 = 1000.0;

pub(crate) struct ListSearch {
    shop: Shop,
    current: Listing,
    trial: Listing,
    best: (Listing, Score),
    /// Of the trajectory that it began from.
    booked: Score,
    energy: f64,
    timing: Timing,
    is_moved: Vec<bool>,
    random: Xoshiro256PlusPlus,
    scale: f64,
    cycles: u32,
    steps_in_cycle: u64,
    temperature: f64,
    reheats: bool,
    cycle_of_best: u32,
}

impl ListSearch {
    /// None if the trajectory has nothing to plan.
    pub fn new(state: &State, trajectory: &Trajectory, seed: u64) -> Option<ListSearch> {
        let (shop, start) = Shop::new(state, trajectory)?;
        let mut timing = Timing::default();
        let score = shop.time(&start, &mut timing);
        let (goal, typical) = (&shop.problem.goal, state.typical_duration().0 as f64);
        let scale = match goal.objective {
            Objective::Makespan | Objective::IdleTime => typical,
            Objective::Cost => score.objective.abs().min(f64::from(f32::MAX)) / shop.problem.size() as f64,
            _ => {
                typical * goal.deliveries.iter().map(|it| it.weight).sum::<f64>() / goal.deliveries.len().max(1) as f64
            }
        };
        // Vehicles that take several parts at once can do better than any list.
        let booked = shop.booked(trajectory).filter(|booked| booked.beats(score, 0.0)).unwrap_or(score);
        let mut search = ListSearch {
            is_moved: vec![false; start.order.len()],
            current: start.clone(),
            trial: start.clone(),
            best: (start, score),
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            energy: 0.0,
            cycles: 0,
            steps_in_cycle: 0,
            temperature: 0.0,
            reheats: state.is_constrained(),
            cycle_of_best: 0,
            shop,
            booked,
            timing,
            scale,
        };
        search.energy = search.energy_of(score);
        Some(search)
    }

    pub fn size(&self) -> u64 {
        self.current.order.len() as u64
    }

    pub fn booked(&self) -> Score {
        self.booked
    }

    pub fn problem(&self) -> &Arc<Problem> {
        &self.shop.problem
    }

    /// Of the list last timed.
    fn energy_of(&self, score: Score) -> f64 {
        let is_in_time = self.shop.problem.goal.objective != Objective::Cost;
        let mean_end = if is_in_time { self.timing.mean_end(&self.shop) } else { 0.0 };
        score.objective + LATENESS * score.past_deadlines + MEAN_END * mean_end
    }

    fn take_step(&mut self) {
        self.cool();
        self.trial.copy_from(&self.current);
        self.change();
        let score = self.shop.time(&self.trial, &mut self.timing);
        let energy = self.energy_of(score);
        if score.beats(self.best.1, 0.0) {
            (self.best, self.cycle_of_best) = ((self.trial.clone(), score), self.cycles);
        }
        if energy <= self.energy
            || energy <= self.energy - self.temperature * libm::log(1.0 - self.random.random::<f64>())
        {
            std::mem::swap(&mut self.current, &mut self.trial);
            self.energy = energy;
        }
    }

    /// Short cycles come first, and begin cooler, as a live plant may leave no time for long ones.
    fn cool(&mut self) {
        let length = (CYCLE.0 * self.size()) << self.cycles.min(CYCLE.1);
        if self.steps_in_cycle == length {
            (self.cycles, self.steps_in_cycle) = (self.cycles + 1, 0);
            self.current.copy_from(&self.best.0);
            let score = self.shop.time(&self.current, &mut self.timing);
            self.energy = self.energy_of(score);
        }
        if self.steps_in_cycle.is_multiple_of(CYCLE.0) {
            let from = 0.6 * (1.0 - f64::from(self.cycles.min(CYCLE.1)) / f64::from(CYCLE.1));
            let cooled = from + (1.0 - from) * self.steps_in_cycle as f64 / length as f64;
            let in_vain = if self.reheats { (self.cycles - self.cycle_of_best).saturating_sub(1) } else { 0 };
            let heat = f64::from(in_vain % (REHEATING.1 + 1)) * (1.0 - self.steps_in_cycle as f64 / length as f64);
            self.temperature = self.scale * TEMPERATURES.0 * libm::pow(TEMPERATURES.1 / TEMPERATURES.0, cooled);
            self.temperature *= libm::pow(REHEATING.0, heat);
        }
        self.steps_in_cycle += 1;
    }

    fn change(&mut self) {
        let (count, tasks) = (self.trial.order.len(), self.shop.problem.size());
        let position = self.random.random_range(0..count);
        let entry = self.trial.order[position];
        let choices =
            if entry < tasks { self.shop.problem.tasks[entry].ways.len() } else { self.shop.choices_of_vehicle() };
        if choices > 1 && self.random.random_bool(if entry < tasks { 0.4 } else { 0.15 }) {
            let any_vehicle = entry >= tasks && self.random.random_bool(0.5);
            self.trial.choices[entry] = if any_vehicle { 0 } else { self.random.random_range(0..choices) };
            if self.random.random_bool(0.5) {
                return;
            }
        }
        let reach = self.random.random_range(1..=REACH);
        let (distance, is_later) = (self.random.random_range(1..=reach), self.random.random_bool(0.5));
        let order = &mut self.trial.order;
        let (stretch, waits_for) = match is_later {
            true => (&mut order[position..count.min(position + distance + 1)], &self.shop.predecessors),
            false => (&mut order[position.saturating_sub(distance)..=position], &self.shop.successors),
        };
        // The entry goes to the other end of the stretch, and takes along those that it would otherwise pass illegally.
        let mut moved = [0; REACH + 1];
        let (mut moved_count, mut kept, last) = (0, 0, stretch.len() - 1);
        let slot = |index: usize| if is_later { index } else { last - index };
        for index in 0..=last {
            let other = stretch[slot(index)];
            if other == entry || waits_for[other].iter().any(|&it| self.is_moved[it]) {
                (self.is_moved[other], moved[moved_count]) = (true, other);
                moved_count += 1;
            } else {
                stretch[slot(kept)] = other;
                kept += 1;
            }
        }
        for (offset, &other) in moved[..moved_count].iter().enumerate() {
            (stretch[slot(kept + offset)], self.is_moved[other]) = (other, false);
        }
    }
}

impl Stepwise for ListSearch {
    fn step(&mut self) {
        self.take_step();
    }

    fn best(&self) -> Score {
        self.best.1
    }

    fn sequences(&self, first_unknown_order: OrderNo) -> Sequences {
        self.shop.sequences(&self.best.0, first_unknown_order)
    }
}
