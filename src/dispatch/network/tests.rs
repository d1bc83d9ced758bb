use std::sync::Arc;

use crate::dispatch::{Plan, Policy, Rounds, run_to_end, why_waiting};
use crate::model::{Plant, Release, Time, Weights};
use crate::process::{Order, Outcome, State};

const MINE: &str = include_str!("../../../config/mine.toml");

fn plant(text: &str) -> Arc<Plant> {
    Arc::new(Plant::parse(text).unwrap())
}

fn state_with(edges: &[&str]) -> State {
    let mut state = State::new(plant(MINE), Time(0));
    state.make_all_ready();
    for &edge in edges {
        let release = Release { order: edge.into(), edge: Some(edge.into()), ..Release::default() };
        state.release(Order::build(state.plant(), &release, Time(0)).unwrap());
    }
    state
}

fn state_of(text: &str, orders: &str) -> State {
    let mut state = State::new(plant(text), Time(0));
    state.make_all_ready();
    for release in serde_json::from_str::<Vec<Release>>(orders).unwrap() {
        state.release(Order::build(state.plant(), &release, Time(0)).unwrap());
    }
    state
}

/// The criterion's outcome where one machine has open edges of ten hours, each with these keys in its order.
fn outcome_in_star(orders: &[&str]) -> Outcome {
    let edges: Vec<_> =
        (0..orders.len()).map(|it| format!("{{ id = '{it}', from = 's', to = '{it}', length = 100 }}")).collect();
    let head = "name = 'n'\nobjective = 'tardiness'\nmachines = [{ id = 'm', network = { work_speed = 10 } }]";
    let text = format!("{head}\n[network]\nstart = 's'\nedges = [{}]", edges.join(","));
    let order = |(it, keys)| format!(r#"{{"order": "{it}", "edge": "{it}", {keys}}}"#);
    let mut state =
        state_of(&text, &format!("[{}]", orders.iter().enumerate().map(order).collect::<Vec<_>>().join(",")));
    run_to_end(&mut state, Policy::Almm, &Weights::default());
    state.outcome()
}

#[test]
fn deadlines_come_before_due_dates() {
    let (due, deadline) = (r#""due": "10h""#, r#""deadline": "10h""#);
    let cases = [
        vec![r#""due": "10h", "priority": 2"#, deadline],
        vec![due, r#""due": "1h", "deadline": "10h""#],
        vec![due, r#""deadline": "21h""#, r#""deadline": "22h""#],
        [vec![r#""due": "9h""#; 40], vec![deadline]].concat(),
    ];
    for orders in cases {
        assert_eq!(outcome_in_star(&orders).past_deadlines, 0.0, "{orders:?}");
    }
}

#[test]
fn due_dates_are_kept_where_they_can_be() {
    let (first, second) = (r#""due": "10h""#, r#""due": "1199m""#);
    assert_eq!(outcome_in_star(&[r#""due": "40h""#, second, first]).objective, 60.0);
    assert_eq!(outcome_in_star(&[r#""deadline": "99h""#, second, first]).objective, 60.0);
}

#[test]
fn the_cheapest_machine_is_cheapest_with_the_others_standing() {
    // A length of 10 costs 105 on `fast`. On `slow` it costs 102, and 10 more for the standing of `fast`.
    let text = r#"
        name = "n"
        objective = "cost"
        machines = [
          { id = "fast", network = { work_speed = 10 }, cost = { working = 105, idle = 5 } },
          { id = "slow", network = { work_speed = 5 }, cost = { working = 51 } },
        ]
        [network]
        start = "s"
        edges = [{ id = "a", from = "s", to = "x", length = 10 }, { id = "b", from = "x", to = "y", length = 10 }]
    "#;
    let mut state = state_of(text, r#"[{"order": "a", "edge": "a"}, {"order": "b", "edge": "b"}]"#);
    run_to_end(&mut state, Policy::Almm, &Weights::default());
    assert!((state.outcome().objective - 210.0).abs() < 1e-6, "{:?}", state.outcome());
}

fn decide(state: &mut State) -> usize {
    Rounds::under(&Plan::default(), state).starts.len()
}

fn why(state: &State, order: &str) -> String {
    let (number, order) = state.order_named(order).unwrap();
    why_waiting(state, &Weights::default(), &Plan::default(), number, order).unwrap_or_default()
}

#[test]
fn a_waiting_edge_says_why() {
    let mut state = state_with(&["north-1", "north-2"]);
    state.break_down(0, None, None);
    decide(&mut state);
    let closed = "edge north-2 is not open, as no finished edges lead to b or c: \
        north-1 is being worked by drill-crew; cross-2 has no order; cross-3 has no order";
    assert_eq!(why(&state, "north-2"), closed);

    let mut state = state_with(&["north-1", "cross-1"]);
    decide(&mut state);
    let causes = why(&state, "north-1") + &why(&state, "cross-1");
    let open = "is open, but roadheader stands idle, which the criterion rates better; drill-crew is busy with edge";
    assert!(causes.contains(open), "{causes}");
}

#[test]
fn a_stored_state_goes_on_as_the_original_does() {
    let mut state = state_with(&["north-1", "north-2", "cross-1", "cross-2", "south-1", "gate"]);
    state.break_down(1, Some(Time(20 * 3_600_000)), None);
    while !state.orders().is_empty() {
        decide(&mut state);
        let image = serde_json::from_str(&serde_json::to_string(&state.image()).unwrap()).unwrap();
        let [original, restored] = [state.clone(), State::restore(state.plant().clone(), image).unwrap()]
            .map(|mut state| (run_to_end(&mut state, Policy::Almm, &Weights::default()), state.outcome()));
        assert_eq!(original, restored);
        assert!(state.run_to_next_event());
    }
}

#[test]
fn a_changed_plant_file_opens_and_closes_edges_but_strands_none() {
    let state = state_with(&["north-2"]);
    let mut opened = state.in_plant(plant(&MINE.replace("length = 60 }", "length = 60, finished = true }"))).unwrap();
    let mut closed = opened.in_plant(plant(MINE)).unwrap();
    assert_eq!((decide(&mut opened), decide(&mut closed)), (1, 0));

    let cause = state.in_plant(plant(&MINE.replace("north-2", "east"))).unwrap_err();
    assert!(cause.starts_with("order `north-2`: unknown edge `north-2`"), "{cause}");
}
