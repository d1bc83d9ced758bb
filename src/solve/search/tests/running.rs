//! How a search runs, learns and ends.

use std::cell::Cell;
use std::sync::Arc;

use super::shops::Shop;
use super::{Ending, Limits, Search, at_most, searched};
use crate::dispatch::{Policy, run_to_end};
use crate::model::{Plant, Span, Time, Weights};
use crate::process::{Order, Start, State, TaskRef};
use crate::solve::analysis::rule_out;
use crate::solve::bound::lower_bound;

fn state_of(plant: &str, orders: &[&str]) -> State {
    let mut state = State::new(Arc::new(Plant::parse(plant).unwrap()), Time(0));
    state.make_all_ready();
    for order in orders {
        state.release(Order::build(state.plant(), &serde_json::from_str(order).unwrap(), Time(0)).unwrap());
    }
    state
}

const TWO_MACHINES: &str = "name = 'p'\nmachines = [{ id = 'saw' }, { id = 'mill' }]\nalarms = { silence = '1m' }";

#[test]
fn the_first_trajectory_is_the_criterions_own() {
    for seed in 0..120 {
        let shop = Shop::random(seed, 4, 8, 4);
        let mut state = if seed % 3 == 0 { shop.live(seed) } else { shop }.state();
        let (search, _) = searched(&state, &at_most(1));
        let bookings = run_to_end(&mut state, Policy::Almm, &Weights::default());
        assert_eq!(search.best().unwrap().0, bookings, "seed {seed}");
        if state.orders().is_empty() {
            assert_eq!(search.best().unwrap().1, state.outcome(), "seed {seed}");
        }
    }
}

#[test]
fn a_machine_that_was_idle_for_a_plan_is_asked_again() {
    let order = r#"{"order": "A", "operations": [{"id": "o", "on": {"saw": "1s", "mill": "60s"}}]}"#;
    let mut state = state_of(TWO_MACHINES, &[order]);
    // Only the mill will look again, and it leaves the work to the saw.
    state.take_woken_machines();
    state.wait(1, crate::process::Wait { until: Some(Time(1000)), ..Default::default() });
    let (mut search, polls) = (Search::new(&state, Weights::default(), 1), Cell::new(0));
    search.run(&at_most(1), &|| polls.replace(polls.get() + 1) > 1000);
    assert_eq!(search.best().unwrap().0[0].start.machine, 0);
}

#[test]
fn stopping_and_going_on_changes_nothing() {
    for seed in 0..8 {
        let state = Shop::random(seed, 4, 8, 4).state();
        let (straight, ending) = searched(&state, &at_most(60));
        let (mut search, polls) = (Search::new(&state, Weights::default(), 1), Cell::new(0));
        let stop = || polls.replace(polls.get() + 1) % 7 == 0;
        while search.run(&at_most(60), &stop) == Ending::Stopped {}
        assert_eq!(search.run(&at_most(60), &|| false), ending);
        assert_eq!((search.best(), search.weights()), (straight.best(), straight.weights()));
    }
}

#[test]
fn each_stopping_rule_ends_the_search() {
    let state = Shop::random(2, 4, 12, 4).state();
    let (first, ending) = searched(&state, &at_most(1));
    assert_eq!((ending, first.trajectories()), (Ending::Trajectories, 1));

    let enough = first.best().unwrap().1.objective - 1.0;
    let (search, ending) = searched(&state, &Limits { good_enough: Some(enough), ..at_most(5000) });
    assert_eq!(ending, Ending::GoodEnough);
    assert!(search.best().unwrap().1.objective <= enough);

    let (search, ending) = searched(&state, &Limits { without_improvement: Some(25), ..Limits::default() });
    assert_eq!((ending, search.trajectories() - search.last_improvement), (Ending::NoImprovement, 25));
}

#[test]
fn memory_stays_bounded() {
    let mut search = Search::new(&Shop::random(2, 4, 12, 4).state(), Weights::default(), 1);
    search.capacity = 0;
    for trajectories in 1..400 {
        assert_eq!(search.run(&at_most(trajectories), &|| false), Ending::Trajectories);
        let (stored, capacity) = (search.tree.as_ref().unwrap().size(), search.capacity);
        assert!(capacity < 1000 && stored <= 2 * capacity, "{stored} of {capacity}");
    }
}

#[test]
fn learnt_weights_do_better_and_stay_near_the_plant_files() {
    let mut improved = 0;
    for seed in 0..24 {
        let state = Shop::random(seed, 4, 10, 4).state();
        let given = Weights::default();
        let learnt = searched(&state, &at_most(100)).0.weights();
        let [before, after] = [given, learnt].map(|weights| {
            let mut end = state.clone();
            run_to_end(&mut end, Policy::Almm, &weights);
            end.outcome()
        });
        assert!(!before.beats(after), "seed {seed}");
        assert!([learnt.idle, learnt.time_reserve, learnt.work_left].iter().all(|it| (1.0 / 32.0..=32.0).contains(it)));
        improved += usize::from(after < before);
    }
    assert!(improved >= 12, "{improved}");
}

#[test]
fn a_missed_deadline_raises_the_weight_of_the_time_reserve() {
    let mut random = rand::SeedableRng::seed_from_u64(1);
    for (is_admissible, range) in [(false, 4.0..=32.0), (true, 0.0..=0.9)] {
        let mut learner = super::super::Learner::new(Weights::default(), Weights::default());
        (0..3).for_each(|_| learner.learn(None, is_admissible, &mut random));
        assert!(range.contains(&learner.next.time_reserve), "{:?}", learner.next);
    }
}

#[test]
fn an_overdue_run_ends_when_expected_and_a_silent_machine_gets_no_more() {
    let first = r#"{"order": "A", "operations": [{"id": "cut", "on": {"saw": 60}}, {"id": "face", "on": {"saw": 1, "mill": 100}}]}"#;
    let mut state = state_of(TWO_MACHINES, &[first]);
    state.start(Start { machine: 0, task: TaskRef { order: 1, index: 0 } }).unwrap();
    state.advance(Time(70_000));
    state.hear_from(1);
    let (search, ending) = searched(&state, &Limits::default());
    let (bookings, outcome) = search.best().unwrap();
    assert_eq!((ending, outcome.objective, lower_bound(&state, &|| false)), (Ending::Exhausted, 180.0, 180.0));
    assert_eq!((bookings[0].start.machine, bookings[0].from), (1, Time(80_000)));
}

#[test]
fn the_analysis_says_why() {
    let order = |name: &str, deadline: &str| {
        format!(
            r#"{{"order": "{name}", "deadline": "{deadline}", "operations": [{{"id": "cut", "on": {{"saw": 40}}}}]}}"#
        )
    };
    let cause = |state: &State| rule_out(state, &|| false).unwrap_or_default();
    let mut state = state_of(TWO_MACHINES, &[&order("A", "30s")]);
    assert_eq!(cause(&state), "order `A` needs 40s even if it never queues, and its deadline is in 30s");
    state.advance(Time(0) + Span::from_seconds(35));
    assert_eq!(cause(&state), "the deadline of order `A` passed 5s ago");
    state.break_down(0, None, None);
    assert_eq!(
        cause(&state),
        "order `A` cannot be finished: `cut` runs only on `saw`, not known to be or come back up"
    );
    let state = state_of(TWO_MACHINES, &[&order("A", "50s"), &order("B", "70s"), &order("C", "1h")]);
    assert_eq!(cause(&state), "the deadlines of `A`, `B` leave `saw` 1m 10s for 1m 20s of work");
    assert_eq!(rule_out(&state_of(TWO_MACHINES, &[&order("A", "50s"), &order("B", "80s")]), &|| false), None);
}
