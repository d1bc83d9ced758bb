//! The compact evaluation against the transition function, and the methods against brute force.

use rand::{RngExt, SeedableRng};

use super::moves::Moves;
use super::schedule::Move;
use super::*;
use crate::dispatch::{self, Policy};
use crate::model::{PlannerSpec, Weights};
use crate::process::{Outcome, State};
use crate::solve::search::tests::brute_force::optimum;
use crate::solve::search::tests::shops::Shop;
use crate::stability::sample::{SCENARIOS, Scenarios};

const METHODS: [LocalMethod; 3] = [LocalMethod::Tabu, LocalMethod::Annealing, LocalMethod::Genetic];

fn problem_of(state: &State) -> Problem {
    Problem::booked(state, &dispatch::run_to_end(&mut state.clone(), Policy::Almm, &Weights::default()))
}

fn searched(state: &State, method: LocalMethod, steps: u64, threads: usize) -> LocalSearch {
    let mut search = LocalSearch::new(problem_of(state), &Settings { method, lanes: 2, seed: 1, earlier: None });
    (0..4).for_each(|_| search.round(steps / 4, threads, &|| false));
    search
}

/// Work of no duration can start at one instant in several orders.
fn taking_time(mut shop: Shop) -> Shop {
    shop.jobs.iter_mut().flat_map(|job| &mut job.operations).flat_map(|it| &mut it.on).for_each(|(_, time)| *time += 1);
    shop
}

fn played(state: &State, problem: &Problem, solution: &Solution) -> Outcome {
    let mut end = state.clone();
    let bookings = solution.sequences(problem, 0).play(&mut end);
    assert_eq!(bookings.len(), problem.size());
    for booking in bookings {
        let task = problem.tasks.iter().position(|task| task.at == booking.start.task).unwrap();
        assert_eq!((booking.from - state.now()).0, solution.starts[task]);
    }
    end.outcome()
}

#[test]
fn after_any_move_the_times_are_those_of_the_transition_function() {
    let (mut cycles, mut made) = (0, 0);
    for seed in 0..120 {
        let shop = Shop::random(seed, 3, 5, 4);
        let state = if seed % 3 == 0 { shop.live(seed) } else { shop }.state();
        let (problem, random) = (Arc::new(problem_of(&state)), &mut Random::seed_from_u64(seed));
        let mut schedule = Schedule::new(&problem, &Solution::booked(&problem));
        let mut offsets = Vec::new();
        for _ in (0..40).filter(|_| problem.size() > 0) {
            let task = random.random_range(0..problem.size());
            let way = random.random_range(0..problem.tasks[task].ways.len());
            let others =
                schedule.sequences[problem.tasks[task].ways[way].machine].iter().filter(|&&it| it != task).count();
            match schedule.attempt(Move { task, way, slot: random.random_range(0..=others) }) {
                Some(trial) if random.random() => schedule.keep(trial),
                Some(trial) => schedule.undo(trial),
                None => cycles += 1,
            }
            made += 1;
            let fresh = Schedule::new(&problem, &schedule.solution());
            assert_eq!((schedule.score, &schedule.heads.length), (fresh.score, &fresh.heads.length), "seed {seed}");
            assert!(problem.goal.objective != Objective::Makespan || schedule.tails.length == fresh.tails.length);
            let outcome = played(&state, &problem, &schedule.solution());
            let unit = problem.goal.unit();
            offsets.push((
                outcome.past_deadlines - schedule.score.past_deadlines / 1000.0,
                outcome.objective - schedule.score.objective / unit,
            ));
        }
        // The score leaves out what is past, and counts orders that no machine can finish.
        let differ = |pair: &[(f64, f64)]| (pair[0].0 - pair[1].0).abs() + (pair[0].1 - pair[1].1).abs() > 1e-6;
        assert!(seed % 3 == 0 || !offsets.windows(2).any(differ), "seed {seed}: {offsets:?}");
    }
    assert!(cycles > 100 && cycles * 2 < made, "{cycles} of {made}");
}

#[test]
fn every_method_finds_nearly_all_optima_of_tiny_shops() {
    let shops = (0..120).map(|seed| Shop::random(seed, 2 + seed as usize % 2, 3, 2));
    let shops: Vec<_> = shops.map(|shop| (shop.state(), optimum(&shop).outcome)).collect();
    for method in METHODS {
        let misses = shops.iter().filter(|(state, (past_deadlines, objective))| {
            let search = searched(state, method, if method == LocalMethod::Tabu { 600 } else { 4800 }, 1);
            let found = played(state, search.problem(), search.best());
            (found.past_deadlines - past_deadlines).abs() + (found.objective - objective).abs() > 1e-6
        });
        assert!(misses.clone().count() <= 2, "{method:?} missed {}", misses.count());
    }
}

#[test]
fn threads_do_not_change_the_result() {
    let mut improved = 0;
    for (seed, method) in (0..6).zip(METHODS.into_iter().cycle()) {
        let state = Shop::random(seed, 4, 8, 5).state();
        let [alone, together] = [1, 2].map(|threads| searched(&state, method, 4000, threads));
        assert_eq!((&alone.best().order, &alone.best().ways), (&together.best().order, &together.best().ways));
        improved += usize::from(alone.best().score < alone.booked());
    }
    assert!(improved >= 4);
}

#[test]
fn estimated_moves_close_no_cycle_where_all_work_takes_time() {
    let mut tried = 0;
    for seed in (0..200).step_by(4) {
        let shop = taking_time(Shop::random(seed, 4, 6, 5));
        let (problem, random) = (Arc::new(problem_of(&shop.state())), &mut Random::seed_from_u64(seed));
        let mut schedule = Schedule::new(&problem, &Solution::greedy(&problem, random));
        for candidate in Moves::default().for_makespan(&schedule, random).clone() {
            let trial = schedule.attempt(candidate.change).unwrap();
            schedule.undo(trial);
            tried += 1;
        }
    }
    assert!(tried > 500);
}

#[test]
fn an_earlier_result_carries_over_unchanged() {
    for seed in 0..20 {
        let state = taking_time(Shop::random(seed, 3, 6, 4)).state();
        let first = searched(&state, LocalMethod::Annealing, 2000, 1);
        let timetable = first.best().timetable(first.problem());
        let settings = Settings { method: LocalMethod::Tabu, lanes: 1, seed, earlier: Some(&timetable) };
        assert!(
            !first.best().score.beats(LocalSearch::new(problem_of(&state), &settings).best().score, 0.0),
            "seed {seed}"
        );
    }
}

/// Each duration lasts up to `SCENARIOS` * 2 s longer, so that every sampled one is a whole number of seconds.
fn uncertain(shop: &Shop) -> State {
    shop.state_with(|time| serde_json::json!(format!("{time}s..{}s", time + 2 * SCENARIOS as i64)))
}

#[test]
fn a_scenario_is_scored_as_the_transition_function_would_play_it() {
    for seed in 0..40 {
        let (mut shop, scenario) = (Shop::random(seed, 3, 4, 4), seed as usize % SCENARIOS);
        let problem = Arc::new(problem_of(&uncertain(&shop)));
        let schedule = Schedule::new(&problem, &Solution::greedy(&problem, &mut Random::seed_from_u64(seed)));
        let mut scenarios = Scenarios::new(&problem, seed);
        let score = schedule.on_sample(&mut scenarios)[scenario];
        for (position, task) in problem.tasks.iter().enumerate() {
            let longer = ((scenarios.offset(position, scenario) + 0.5) * 2.0 * SCENARIOS as f64) as i64;
            shop.jobs[task.at.order as usize - 1].operations[task.at.index]
                .on
                .iter_mut()
                .for_each(|(_, time)| *time += longer);
        }
        // The score leaves out what is past, which is the same for any plan.
        let (state, sequences) = (shop.state(), schedule.solution().sequences(&problem, 0));
        let mut end = state.clone();
        let exact = Arc::new(Problem::booked(&state, &sequences.play(&mut end)));
        let expected = Schedule::new(&exact, &Solution::booked(&exact));
        played(&state, &exact, &expected.solution());
        assert!(!score.beats(expected.score, 1e-9) && !expected.score.beats(score, 1e-9), "seed {seed}");
    }
}

#[test]
fn the_set_gains_on_the_sample_and_holds_no_dominated_plan() {
    let (mut gains, mut sizes) = (0, 0);
    for seed in 0..12 {
        let problem = Arc::new(problem_of(&uncertain(&Shop::random(seed, 4, 6, 4))));
        let mut robust = Robust::new(&problem, &Solution::booked(&problem), seed);
        let before = robust.mean();
        robust.polish(2000, &|| false);
        assert!(robust.mean() <= before);
        gains += usize::from(robust.mean() < before);
        let set = robust.set(&PlannerSpec::default(), 200, &|| false);
        for (first, second) in (0..set.len()).flat_map(|a| (0..set.len()).map(move |b| (a, b))).filter(|(a, b)| a != b)
        {
            assert!(set[first].1.iter().zip(&set[second].1).any(|(own, other)| own < other), "seed {seed}");
        }
        sizes += set.len();
    }
    assert!(gains >= 9 && sizes > 36, "{gains}, {sizes}");
}
