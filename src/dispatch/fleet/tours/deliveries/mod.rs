//! Ruin and recreate under annealing, for routes with a capacity, windows or one-way legs.

mod best;
mod map;
mod recreate;
mod route;
mod ruin;
mod savings;
mod solution;

use std::cmp::Reverse;

use best::Best;
use map::Map;
use rand::{RngExt, SeedableRng};
use solution::Solution;

use super::{Random, Standing, Tours, Watch, tolerance};

/// The first steps for each customer take no worse routes, so that an early stop has something to show.
const COLD_STEPS_EACH: f64 = 5.0;
/// With a budget of so many steps for each customer, the first temperature is one mean leg.
const STEPS_EACH_FOR_ONE_LEG: f64 = 1000.0;
/// In mean legs.
const LAST_TEMPERATURE: f64 = 0.03;
const CROSSING_CHANCE: f64 = 0.15;
const OPENING_CHANCE: f64 = 0.05;
/// One place in a hundred is overlooked, so that the same ruin can end in other routes.
const BLINK: u32 = u32::MAX / 100;
/// How many unserved customers a step tries again.
const RETRIES: usize = 8;
/// The share of the budget in which serving everybody comes before any distance.
const PACKING_SHARE: f64 = 0.5;

struct Search<'a> {
    map: &'a Map<'a>,
    solution: Solution,
    best: Best,
    random: Random,
    removed: Vec<usize>,
    /// While packing, for how many steps each customer has been unserved. Leaving out one who is easier to place counts
    /// as progress.
    absences: Vec<u64>,
    is_packing: bool,
}

pub(super) fn search(problem: &Tours, is_symmetric: bool, seed: u64, watch: Watch) -> Vec<Vec<usize>> {
    let map = &Map::new(problem, is_symmetric);
    if map.customers.is_empty() || problem.most_routes == Some(0) {
        return Vec::new();
    }
    let (solution, random) = (construct(map), Random::seed_from_u64(seed));
    let (best, absences) = (Best::of(&solution), vec![0; problem.nodes.len()]);
    let mut search = Search { map, solution, best, random, removed: Vec::new(), absences, is_packing: true };
    let too_heavy = problem.nodes.len() - 1 - map.customers.len();
    let mut temperature = 0.0;
    for steps in 0_u64.. {
        let share =
            watch(Standing { steps, unserved: too_heavy + search.best.unserved, distance: search.best.distance });
        if share >= 1.0 {
            break;
        }
        if search.is_packing && share >= PACKING_SHARE {
            search.stop_packing();
        }
        if steps.is_multiple_of(64) {
            temperature = search.temperature(steps, share);
        }
        search.step(temperature);
    }
    search.best.routes.into_iter().filter(|route| !route.is_empty()).collect()
}

/// Savings, or under windows insertion from the farthest customer inwards.
fn construct(map: &Map) -> Solution {
    let mut solution = Solution::new(&if map.has_windows { Vec::new() } else { savings::routes(map) }, map);
    let mut waiting = std::mem::take(&mut solution.unserved);
    waiting.sort_by_key(|&customer| Reverse(map.problem.leg(0, customer)));
    waiting.retain(|&customer| !recreate::insert_cheapest(&mut solution, customer, map, || false));
    solution.unserved = waiting;
    solution.keep();
    solution
}

impl Search<'_> {
    fn temperature(&self, steps: u64, share: f64) -> f64 {
        let customers = self.map.customers.len() as f64;
        if (steps as f64) < COLD_STEPS_EACH * customers {
            return 0.0;
        }
        let mean_leg = self.best.distance as f64 / (customers + self.solution.routes_in_use() as f64);
        // A short budget could not repair what a hot start breaks.
        let steps_each = steps as f64 / share.max(1e-9) / customers;
        let hot = libm::pow((steps_each / STEPS_EACH_FOR_ONE_LEG).min(3.0), 0.25);
        mean_leg * hot * libm::pow(LAST_TEMPERATURE / hot, share)
    }

    fn stop_packing(&mut self) {
        self.is_packing = false;
        if !self.solution.unserved.is_empty() {
            self.solution = Solution::new(&self.best.routes, self.map);
            self.best = Best::of(&self.solution);
        }
    }

    fn absence(&self) -> u64 {
        self.solution.unserved.iter().map(|&customer| self.absences[customer]).sum()
    }

    fn step(&mut self, temperature: f64) {
        let (unserved, absence) = (self.solution.unserved.len(), self.absence());
        let longest = self.solution.distance.saturating_add(tolerance(temperature, &mut self.random));
        self.ruin();
        let is_whole = self.recreate((unserved == 0).then_some(longest)) && !self.solution.is_late();
        let now_unserved = self.solution.unserved.len();
        let is_acceptable = match self.absence().cmp(&absence) {
            _ if now_unserved < unserved => true,
            order if self.is_packing && order.is_ne() => order.is_lt(),
            _ => now_unserved == unserved && self.solution.distance <= longest,
        };
        if is_whole && is_acceptable {
            self.best.follow(&self.solution);
            self.solution.keep();
        } else {
            self.solution.undo();
        }
        if self.is_packing {
            self.solution.unserved.iter().for_each(|&customer| self.absences[customer] += 1);
        }
    }

    fn ruin(&mut self) {
        let Search { map, solution, random, removed, .. } = self;
        removed.clear();
        for _ in 0..solution.unserved.len().min(RETRIES) {
            removed.push(solution.unserved.swap_remove(random.random_range(0..solution.unserved.len())));
        }
        let centre = match removed.first() {
            Some(&unserved) if random.random_ratio(1, 4) => unserved,
            _ => map.customers[random.random_range(0..map.customers.len())],
        };
        if !(random.random_bool(CROSSING_CHANCE) && ruin::cross_routes(solution, centre, removed, map, random)) {
            ruin::remove_strings(solution, centre, removed, map, random);
        }
    }

    /// False if it gives up: at once if a crossing has overloaded a route, and with a `limit` as soon as a customer fits
    /// nowhere or the routes are longer than that.
    fn recreate(&mut self, limit: Option<i64>) -> bool {
        let Search { map, solution, random, removed, .. } = self;
        if solution.is_overloaded(map) {
            return false;
        }
        recreate::arrange(removed, map, random);
        if random.random_bool(OPENING_CHANCE) {
            removed.pop_if(|&mut customer| recreate::open_route(solution, customer, map));
        }
        for &customer in removed.iter() {
            if !recreate::insert_cheapest(solution, customer, map, || random.random::<u32>() < BLINK) {
                solution.unserved.push(customer);
            }
            if limit.is_some_and(|limit| solution.distance > limit || !solution.unserved.is_empty()) {
                return false;
            }
        }
        true
    }
}
