//! The search on networks, against the benchmark's brute force.

#[path = "../../../../benches/network/mine.rs"]
mod mine;
#[allow(dead_code, reason = "the check of printed plans serves the benchmark")]
#[path = "../../../../benches/network/works.rs"]
mod works;

use std::sync::Arc;

use mine::Mine;

use super::{Ending, Limits, at_most, searched};
use crate::dispatch::{Plan, Policy, Rounds, Sequences, run_to_end};
use crate::model::{Plant, Release, Time, Weights};
use crate::process::{Order, State};
use crate::solve::analysis::rule_out;
use crate::solve::bound::lower_bound;
use crate::solve::search::plant::PlantProcess;
use crate::solve::search::process::Process;

const CRITERIA: [&str; 3] = ["q1", "q2", "q3"];

fn state_of(plant: &str, orders: &str) -> State {
    let mut state = State::new(Arc::new(Plant::parse(plant).unwrap()), Time(0));
    state.make_all_ready();
    for release in serde_json::from_str::<Vec<Release>>(orders).unwrap() {
        state.release(Order::build(state.plant(), &release, Time(0)).unwrap());
    }
    state
}

fn state_in(mine: &Mine, seed: u64) -> State {
    state_of(&mine.plant_file(CRITERIA[seed as usize % 3]), &mine.orders_file())
}

#[test]
fn the_exhausted_search_the_bound_and_the_analysis_agree_with_brute_force() {
    let mut feasible = 0;
    for seed in 0..90 {
        let mut mine = Mine::generate(seed, 5 + seed as usize % 2, 5 + seed as usize % 2, 0.3..0.9);
        match seed % 5 {
            0 => mine.machines[0].working = 90.0,
            1 => mine.machines[1] = mine::Machine { travel_speed: Some(20.0), travelling: 8.0, ..mine.machines[1] },
            2 if mine.nodes == 5 => mine.machines.push(mine.machines[1]),
            _ => {}
        }
        let state = state_in(&mine, seed);
        let (search, ending) = searched(&state, &Limits::default());
        let (found, least) = (search.best().unwrap().1, works::least_cost(&mine));
        assert_eq!((ending, found.past_deadlines == 0.0), (Ending::Exhausted, least.is_some()), "{mine:?}");
        if let Some(least) = least {
            assert!((found.objective - least).abs() < 1e-4, "{found:?} is not {least} in {mine:?}");
            assert!(
                lower_bound(&state, &|| false) <= least + 1e-6 && rule_out(&state, &|| false).is_none(),
                "{mine:?}"
            );
            feasible += 1;
        }
    }
    assert!((40..90).contains(&feasible), "{feasible}");
}

#[test]
fn the_first_trajectory_is_the_criterions_own() {
    for seed in 0..12 {
        let mut state = state_in(&Mine::generate(seed, 18, 20, 0.55..0.7), seed);
        let (search, _) = searched(&state, &at_most(1));
        let bookings = run_to_end(&mut state, Policy::Almm, &Weights::default());
        assert_eq!((search.best().unwrap(), bookings.len()), ((&bookings[..], state.outcome()), 20));
        assert_eq!(search.best_end().unwrap().measures(), state.measures());
    }
}

#[test]
fn the_criterion_follows_a_plan() {
    for seed in 0..12 {
        let mut state = state_in(&Mine::generate(seed, 11, 12, 0.55..0.7), seed);
        let planned = Sequences::of(&state, searched(&state, &at_most(100)).0.best().unwrap().0);
        let (plan, mut bookings) = (Plan::from(planned.clone()), Vec::new());
        while !state.orders().is_empty() {
            let starts = Rounds::under(&plan, &mut state).starts;
            bookings.extend(starts.iter().flat_map(|&(start, _)| state.bookings(start)));
            assert!(state.run_to_next_event());
        }
        assert_eq!(Sequences::of(&state, &bookings), planned);
    }
}

#[test]
fn edges_that_no_order_leads_to_are_left_out() {
    let orders = r#"[{"order": "A", "edge": "north-1"}, {"order": "B", "edge": "gate"}]"#;
    let state = state_of(include_str!("../../../../config/mine.toml"), orders);
    let cause = "order `B` cannot be finished: every way to edge `gate` has an edge without an order";
    assert_eq!(rule_out(&state, &|| false).unwrap(), cause);
    let (search, ending) = searched(&state, &Limits::default());
    let (bookings, outcome) = search.best().unwrap();
    // Twelve hours of the crew at 50, beside a roadheader that stands at 30.
    assert_eq!((ending, bookings.len(), outcome.objective), (Ending::Exhausted, 1, 960.0));
}

#[test]
fn the_reserve_of_a_state_counts_the_way_to_the_edge() {
    let state =
        state_of(include_str!("../../../../config/mine.toml"), include_str!("../../../../config/mine-orders.json"));
    let process = PlantProcess::new(&state);
    let hours = process.attributes(process.initial_state()).time_reserve * state.typical_duration().hours();
    // The gate is due in 32 hours, and lies behind 105 metres and its own 110, at 10 an hour.
    assert!((hours - 10.5).abs() < 1e-6, "{hours}");
}
