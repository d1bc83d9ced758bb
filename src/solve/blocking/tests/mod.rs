mod paper;
mod shops;

use std::sync::Arc;

use shops::Works;

use crate::dispatch::fleet;
use crate::dispatch::{Plan, Policy, Sequences};
use crate::model::{Objective, Time, Weights};
use crate::process::State;
use crate::process::compact::Problem;

fn run(state: &mut State, plan: &Plan, most: usize) -> fleet::Trajectory {
    let weights = Weights { plan: 1.0, ..state.plant().spec.criterion };
    fleet::run_ahead(state, Policy::Almm, &weights, plan, most)
}

fn problem(state: &State, horizon: usize) -> Arc<Problem> {
    Arc::new(Problem::booked(state, &run(&mut state.clone(), &Plan::default(), horizon).bookings))
}

/// Plans and plays, and asserts that every machine has kept to the plan. Returns what the search claims, and the end.
fn planned(state: &State, steps: usize, label: &str) -> (f64, State) {
    let (problem, mut last) = (problem(state, usize::MAX), state.clone());
    let mut search = super::search(state, &problem, 1).unwrap();
    (0..steps).for_each(|_| search.step());
    let sequences = search.sequences(state.next_order());
    let played = Sequences::of(state, &run(&mut last, &sequences.clone().into(), usize::MAX).bookings);
    assert!(played.tasks.iter().zip(&sequences.tasks).all(|(played, planned)| played.starts_with(planned)), "{label}");
    assert!(last.orders().is_empty(), "{label}");
    let elapsed = if problem.goal.objective == Objective::Makespan { (state.now() - Time(0)).seconds() } else { 0.0 };
    (elapsed + problem.goal.outcome(search.best()).objective, last)
}

#[test]
fn tiny_shops_get_the_optimum_of_a_brute_force_over_machine_sequences() {
    let classic = (0..24).map(|seed| Works::classic(seed / 2, 3, 3, seed % 2 == 0));
    let mixed = (0..90).map(|seed| if seed % 5 == 0 { Works::mixed(seed, 4, 2) } else { Works::mixed(seed, 3, 3) });
    for works in classic.chain(mixed) {
        let (claimed, last) = planned(&works.state(), 500, &format!("{works:?}"));
        assert_eq!([claimed, last.outcome().objective], [works.optimum(); 2], "{works:?}");
    }
}

#[test]
fn tight_plans_without_swaps_pass_the_safety_check_to_their_end() {
    for (seed, jobs, machines) in [(0, 20, 5), (1, 10, 10), (2, 10, 10), (3, 20, 10), (4, 15, 15)] {
        let state = Works::classic(seed, jobs, machines, false).state();
        let (claimed, last) = planned(&state, 4000, &format!("seed {seed}"));
        assert_eq!(claimed, last.outcome().objective, "seed {seed}");
    }
}

/// Some way into the criterion's trajectory, and with no order closed.
fn under_way(works: &Works) -> State {
    let mut state = works.state();
    loop {
        let mut next = state.clone();
        run(&mut next, &Plan::default(), 1);
        next.run_to_next_event();
        if next.orders().values().any(|order| order.tasks.last().is_some_and(|it| !it.stage.is_unstarted()))
            || next.orders().len() < works.jobs.len()
        {
            return state;
        }
        state = next;
    }
}

#[test]
fn running_and_held_parts_are_planned_from_where_they_are() {
    let (mut held, mut improved) = (0, 0);
    for seed in 0..40 {
        let state = under_way(&Works::mixed(seed, 6, 4));
        let (claimed, last) = planned(&state, 400, &format!("seed {seed}"));
        assert_eq!(claimed, last.outcome().objective, "seed {seed}");
        held += usize::from(state.stations().iter().any(|it| it.facts.holds.is_some()));
        improved += usize::from(claimed < planned(&state, 0, &format!("seed {seed}")).0);
    }
    assert!(held >= 20 && improved >= 20, "{held} with a held part and {improved} improved");
}

#[test]
fn a_plan_that_ends_at_the_horizon_promises_no_machine_that_stays_held() {
    for seed in 0..40 {
        let mut state = under_way(&Works { swaps: false, ..Works::mixed(seed, 7, 4) });
        let problem = problem(&state, 14);
        let mut search = super::search(&state, &problem, 1).unwrap();
        (0..400).for_each(|_| search.step());
        assert_eq!(search.sequences(state.next_order()).play(&mut state).len(), problem.size(), "seed {seed}");
    }
}
