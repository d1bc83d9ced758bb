//! Plans with shared resources against cases worked by hand and a brute force.

mod cases;

use std::sync::Arc;

use cases::{Case, state_of};
use serde_json::json;

use super::descent::Descent;
use super::project::Project;
use super::project_of;
use super::schedule::{Schedule, Scheduler};
use super::tree::Tree;
use crate::dispatch::{self, Policy};
use crate::process::State;
use crate::process::compact::{Problem, Score};
use crate::solve::{Budget, Found, Method, Settings, bound, plan};

fn planned(state: &State, steps: u64) -> Found {
    let (policy, method, budget) = (Policy::Almm, Method::Auto, Budget::Iterations(steps));
    let settings = Settings { policy, method, budget, good_enough: None, patience: None, seed: 1, threads: 1 };
    plan(state, &settings, &|| false, &mut |_| {})
}

fn project(state: &State) -> (Arc<Problem>, Project) {
    let bookings = dispatch::run_to_end(&mut state.clone(), Policy::Almm, &state.plant().spec.criterion);
    let problem = Arc::new(Problem::booked(state, &bookings));
    (problem.clone(), project_of(&problem).unwrap())
}

/// The fitter could begin with `long` at once, but had better wait a second for `urgent`, which 10 s of drying follow.
fn fitter() -> State {
    let plant = "name = 'p'\nobjective = 'makespan'\nresources = [{ id = 'fitter' }]
        machines = [{ id = 'a' }, { id = 'b' }, { id = 'c' }]";
    let operations = json!([
        {"id": "long", "on": {"a": 8}, "needs": {"fitter": 1}},
        {"id": "warm", "on": {"b": 1}, "after": []},
        {"id": "urgent", "on": {"b": 2}, "needs": {"fitter": 1}},
        {"id": "dry", "on": {"c": 10}},
    ]);
    state_of(plant, [json!({"order": "A", "operations": operations})])
}

#[test]
fn a_resource_is_kept_free_for_work_that_is_about_to_be_ready() {
    let found = planned(&fitter(), 100);
    assert_eq!((found.last.outcome().objective, found.is_optimal), (13.0, true));
}

#[test]
fn the_descent_shifts_an_activity_ahead_of_its_competitor() {
    let mut scheduler = Scheduler::new(project(&fitter()).1);
    let mut list = [0, 1, 2, 3];
    list.sort_by_key(|&activity| scheduler.project.activities[activity].duration != 8000);
    let ends = scheduler.forward(&list);
    let mut descent = Descent::new(Schedule::new(&scheduler.project, ends));
    assert_eq!(descent.current.score.objective, 20_000.0);
    while !descent.is_over() {
        descent.step(&mut scheduler);
    }
    assert_eq!(descent.current.score.objective, 13_000.0);
}

#[test]
fn the_bound_counts_the_work_of_a_resource() {
    let plant = "name = 'p'\nobjective = 'makespan'\nresources = [{ id = 'crew', capacity = 4 }]
        machines = [{ id = 'a' }, { id = 'b' }, { id = 'c' }, { id = 'd' }]";
    let order = |id: &str| json!({"order": id, "operations": [{"id": "o", "on": {id: 5}, "needs": {"crew": 2}}]});
    assert_eq!(bound::lower_bound(&state_of(plant, ["a", "b", "c", "d"].map(order)), &|| false), 10.0);
}

#[test]
fn the_tree_alone_finds_the_optimum() {
    for seed in 0..400 {
        let case = Case::random(seed, 7, false);
        let (problem, project) = project(&case.state());
        let (mut tree, mut best) = (Tree::new(&project).unwrap(), Score::WORST);
        while !tree.is_exhausted() {
            best = tree.step(&project, best).map_or(best, |ends| (project.worth)(&ends, 0));
        }
        assert_eq!(problem.goal.outcome(best), case.optimum(), "{case:?}");
    }
}

#[test]
fn a_small_project_is_planned_and_proven() {
    for seed in 1000..1150 {
        let case = Case::random(seed, 6, false);
        let (state, optimum) = (case.state(), case.optimum());
        let found = planned(&state, 2000);
        assert_eq!((found.last.outcome(), found.is_optimal), (optimum, true), "{case:?}");
        assert!(bound::lower_bound(&state, &|| false) <= optimum.objective, "{case:?}");
    }
}

#[test]
fn the_list_search_finds_the_optimum_among_alternative_machines() {
    for seed in 2000..2100 {
        let case = Case::random(seed, 6, true);
        let (state, optimum) = (case.state(), case.optimum());
        assert_eq!(planned(&state, 10_000).last.outcome(), optimum, "{case:?}");
        assert!(bound::lower_bound(&state, &|| false) <= optimum.objective, "{case:?}");
    }
}
