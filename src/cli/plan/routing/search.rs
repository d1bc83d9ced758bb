//! One search for each thread, each with a seed of its own. The first leads: when it stops, all do.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use super::stopping::{Gauge, Stopping};
use crate::dispatch::fleet::tours::{self, Cities, Watch};
use crate::formats::route_file::RouteFile;
use crate::model::Tours;
use crate::solve::{Budget, Settings, Stop};

/// Each has its own copy of what it looks up, and more add little.
const MOST_SEARCHES: u64 = 16;

type Routes = Vec<Vec<usize>>;

enum Task<'a> {
    Matrix(Tours),
    /// A single tour, which may be too large for a matrix.
    Places(&'a RouteFile, Vec<[f64; 2]>),
}

impl Task<'_> {
    fn run(&self, seed: u64, watch: Watch) -> Routes {
        match self {
            Task::Matrix(problem) => tours::solve_watched(problem, seed, watch),
            Task::Places(file, places) => {
                let cities = Cities { count: places.len(), leg: |from, to| file.leg(from, to), places: Some(places) };
                vec![tours::shortest_tour(&cities, seed, watch).split_off(1)]
            }
        }
    }

    fn run_unwatched(&self, seed: u64, progress: &mut dyn FnMut(u64) -> f64) -> Routes {
        match self {
            Task::Matrix(problem) => tours::solve(problem, seed, progress),
            Task::Places(..) => self.run(seed, &mut |standing| progress(standing.steps)),
        }
    }
}

/// The best routes, and the leading search's steps and reason to stop.
pub(super) fn search(file: &RouteFile, settings: &Settings) -> (Routes, u64, Stop) {
    let mut stopping = Stopping::new(settings, file.ticks_per_unit());
    let needs_matrix = file.fleet.is_some() || file.has_matrix();
    let task = &if needs_matrix { Task::Matrix(file.tours()) } else { Task::Places(file, file.map()) };
    // A count of steps must give the same routes on any machine.
    let searches = if matches!(settings.budget, Budget::Iterations(_)) { 1 } else { settings.threads as u64 };
    let (budget, seed, is_over) = (settings.budget, settings.seed, &AtomicBool::new(false));
    let follow = move |number: u64| {
        let mut gauge = Gauge::new(budget);
        let mut progress = |steps| if is_over.load(Ordering::Relaxed) { 1.0 } else { gauge.share(steps) };
        task.run_unwatched(seed.wrapping_add(number << 32), &mut progress)
    };
    let found: Vec<Routes> = thread::scope(|scope| {
        let start = |number| thread::Builder::new().spawn_scoped(scope, move || follow(number)).ok();
        let followers: Vec<_> = (1..searches.min(MOST_SEARCHES)).filter_map(start).collect();
        let leading = task.run(seed, &mut |standing| stopping.watch(standing));
        is_over.store(true, Ordering::Relaxed);
        [leading].into_iter().chain(followers.into_iter().filter_map(|follower| follower.join().ok())).collect()
    });
    // Routes that fail the check come first, so that the failure is reported.
    let rank =
        |routes: &Routes| file.check(routes).ok().map(|it| (it.unserved.len(), it.distances.iter().sum::<i64>()));
    let best = found.into_iter().min_by_key(rank).unwrap_or_default();
    (best, stopping.steps, stopping.stopped.unwrap_or(Stop::Exhausted))
}
