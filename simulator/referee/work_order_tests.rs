//! A planted violation of each rule of lots, counts, waits, links, batches, longest waits, people and departures.

use serde_json::{Value, json};

use super::tests::{LATER, broken, news, scenario_of, work};
use super::*;
use crate::time::HOUR;
use crate::wire::{Assignment, Counts, OrderState, Progress};

const PLANT: &str = "name = 'p'
calendars = [{ id = 'early', zone = 'UTC', shifts = [{ from = '00:00', until = '08:00' }] }]
resources = [{ id = 'ann', skills = ['setter'], calendar = 'early' }, { id = 'bo', skills = ['welder'] }]
machines = [{ id = 'a', work_centre = 'c' }, { id = 'b', work_centre = 'c' }, { id = 'oven', batch = 10 },
    { id = 'day', calendar = 'early' }]";
const A: usize = 0;
const B: usize = 1;
const OVEN: usize = 2;
const DAY_MACHINE: usize = 3;
const SECOND: i64 = 1000;

/// Its operations are called 1, 2 and so on, and take a second a piece in the work centre unless they say otherwise.
fn order(id: &str, keys: Value, steps: &[Value]) -> Value {
    let operations = steps.iter().cloned().enumerate().map(|(step, mut operation)| {
        operation["id"] = (step + 1).to_string().into();
        if operation.get("on").or(operation.get("wait")).is_none() {
            operation["on"] = json!({"c": 1});
        }
        operation
    });
    let mut order = keys;
    (order["order"], order["operations"]) = (id.into(), operations.collect());
    order
}

fn scenario(orders: &[Value]) -> Scenario {
    scenario_of(PLANT, &Value::from(orders).to_string())
}

fn referee(scenario: &Scenario) -> Referee<'_> {
    let mut referee = Referee::new(scenario, scenario.start, 0);
    (0..scenario.orders.len()).for_each(|order| referee.reported(0, &Report::Release { order }));
    (0..scenario.shop.machines.len()).for_each(|machine| referee.reported(0, &news(machine, News::Ready)));
    referee
}

fn lot(id: &str, operation: &str, piece: usize, quantity: usize) -> Assignment {
    Assignment { piece, quantity, ..work(id, "X", operation) }
}

fn with(people: &[&str], order: &str) -> Assignment {
    Assignment { with: people.iter().map(|&id| id.into()).collect(), ..work(order, order, "1") }
}

fn task(step: usize) -> Task {
    Task { order: 0, piece: 0, step }
}

impl Referee<'_> {
    fn count(&mut self, assignment: Assignment, [good, scrap, rework]: [usize; 3], rework_from: usize) {
        let id = assignment.id.clone();
        self.start(A, assignment);
        let outcome = Outcome { task: self.portions(&id)[0].task, good, scrap, rework, rework_from };
        self.reported(LATER, &news(A, News::Counted(id, vec![outcome])));
        self.assigned(LATER, A, None).unwrap();
    }

    fn verdict_after(&mut self, from: i64, span: i64) -> Option<Rule> {
        broken(self.judge_idleness(from, from + span, Latitude::Rule))
    }
}

#[test]
fn an_assignment_is_for_what_its_lot_has_left_after_begun_work() {
    let keys = json!({"quantity": 250, "lot": 100, "done": {"2": 130}});
    let scenario = scenario(&[order("X", keys, &[json!({}), json!({})])]);
    let cases = [
        (("1", 1, 100), Some(Rule::Twice)),
        (("1", 2, 100), Some(Rule::Quantity)),
        (("1", 2, 70), None),
        (("2", 2, 70), Some(Rule::Precedence)),
        (("1", 3, 50), None),
        (("1", 4, 50), Some(Rule::UnknownWork)),
    ];
    for ((operation, piece, quantity), verdict) in cases {
        assert_eq!(
            referee(&scenario).judge(0, B, lot("1", operation, piece, quantity)),
            verdict,
            "{operation} {piece}"
        );
    }
}

#[test]
fn good_pieces_wait_for_the_rest_and_the_rework_and_go_on_without_the_scrap() {
    let scenario = scenario(&[order("X", json!({"quantity": 10, "lot": "order"}), &[json!({}), json!({})])]);
    let mut referee = referee(&scenario);
    referee.count(lot("1", "1", 1, 10), [5, 1, 0], 0);
    assert_eq!(referee.judge(LATER, B, lot("x", "2", 1, 5)), Some(Rule::Precedence));
    referee.count(lot("2", "1", 1, 4), [4, 0, 0], 0);
    assert_eq!(referee.judge(LATER, B, lot("x", "2", 1, 10)), Some(Rule::Quantity));
    referee.count(lot("3", "2", 1, 9), [7, 0, 2], 0);
    assert_eq!(referee.judge(LATER, B, lot("x", "2", 1, 2)), Some(Rule::Precedence));
    referee.count(lot("4", "1", 1, 2), [2, 0, 0], 0);
    referee.count(lot("5", "2", 1, 2), [2, 0, 0], 1);
    let verdicts = [10, 9].map(|good| {
        let counts = Counts { good: Some(good), scrap: Some(1), short: Some(1) };
        broken(referee.progress(LATER, &Progress { order: "X".into(), state: OrderState::Finished, counts }))
    });
    assert_eq!(verdicts, [Some(Rule::FalseProgress), None]);
}

#[test]
fn a_shortfall_or_an_update_makes_a_new_lot() {
    let orders = json!([order("X", json!({"quantity": 10, "lot": "order"}), &[json!({}), json!({})])]);
    let scenario = scenario_of(&format!("make_up_scrap = true\n{PLANT}"), &orders.to_string());
    let mut referee = referee(&scenario);
    referee.count(lot("1", "1", 1, 10), [7, 3, 0], 0);
    assert_eq!(referee.judge(LATER, B, lot("2", "1", 2, 3)), None);
    assert_eq!(referee.judge(LATER, A, lot("3", "1", 3, 5)), Some(Rule::UnknownWork));
    referee.reported(LATER, &Report::Update { order: 0, change: Change::Quantity(15) });
    assert_eq!(referee.judge(LATER, A, lot("3", "1", 3, 5)), None);
}

#[test]
fn a_wait_is_not_cut_short() {
    let scenario = scenario(&[order("X", json!({}), &[json!({"wait": "1h"}), json!({})])]);
    let mut referee = referee(&scenario);
    assert_eq!(referee.judge(LATER, A, work("1", "X", "2")), Some(Rule::Wait));
    referee.assigned(LATER, A, None).unwrap();
    referee.wait_ended(HOUR, task(0));
    assert_eq!(referee.verdict_after(HOUR, SECOND), Some(Rule::Idle));
    assert_eq!(referee.judge(HOUR, A, work("1", "X", "2")), None);
}

#[test]
fn work_waits_for_its_material_and_for_the_orders_before_it() {
    let first = order("X", json!({}), &[json!({"release_at": "1m"})]);
    let scenario = scenario(&[first, order("Y", json!({"after": ["X"]}), &[json!({})])]);
    assert_eq!(referee(&scenario).verdict_after(0, LATER), None);
    let mut referee = referee(&scenario);
    assert_eq!(referee.judge(LATER - 1, A, work("1", "X", "1")), Some(Rule::Material));
    assert_eq!(referee.judge(LATER, B, work("2", "Y", "1")), Some(Rule::Link));
    referee.complete(A, work("1", "X", "1"));
    assert_eq!(referee.judge(LATER, B, work("2", "Y", "1")), None);
}

#[test]
fn a_run_has_lots_of_one_family_that_fit_a_batch_machine() {
    let fired = |id, quantity: usize, family| {
        order(
            id,
            json!({"quantity": quantity, "lot": "order"}),
            &[json!({"on": {"oven": 1, "a": 1}, "family": family})],
        )
    };
    let scenario =
        scenario(&[fired("X", 5, "hot"), fired("Y", 5, "hot"), fired("big", 6, "hot"), fired("odd", 5, "cold")]);
    let verdict = |machine, other: &str, quantity: usize| {
        let lots = [("X", 5), (other, quantity)]
            .map(|(id, pieces)| json!({"order": id, "operation": "1", "quantity": pieces}));
        let payload =
            json!({"assignment": "1", "order": "X", "operation": "1", "quantity": 5 + quantity, "lots": lots});
        referee(&scenario).judge(0, machine, Assignment::decode(payload.to_string().as_bytes()).unwrap().unwrap())
    };
    assert_eq!(verdict(OVEN, "Y", 5), None);
    let verdicts = [verdict(A, "Y", 5), verdict(OVEN, "big", 6), verdict(OVEN, "odd", 5), verdict(OVEN, "X", 5)];
    assert_eq!(verdicts, [Some(Rule::Batch); 4]);
}

#[test]
fn a_missed_limit_is_counted_and_needs_its_alarm() {
    let scenario = scenario(&[order("X", json!({}), &[json!({}), json!({"on": {"oven": 1}, "within": "1m"})])]);
    let alarm =
        r#"[{"alarm": "wait-exceeded", "order": "X", "operation": "2"}, {"alarm": "other", "operation": null}]"#;
    for (alarms, verdict) in [("[]", Some(Rule::NoAlarm)), (alarm, None)] {
        let mut referee = referee(&scenario);
        referee.reported(0, &news(OVEN, News::Down { until: None }));
        referee.complete(A, work("1", "X", "1"));
        assert_eq!(referee.verdict_after(LATER, LATER), None);
        referee.hear_alarms(alarms.as_bytes());
        assert_eq!(referee.verdict_after(2 * LATER, SECOND), verdict);
        referee.judge(3 * LATER, OVEN, work("2", "X", "2"));
        assert!(matches!(referee.take_cues()[..], [Cue::Exceeded]));
    }
}

#[test]
fn work_is_held_back_only_while_the_machine_after_it_is_not_free() {
    let limited = order("X", json!({}), &[json!({}), json!({"on": {"oven": 1}, "within": "1m"})]);
    let scenario = scenario(&[limited, order("Y", json!({}), &[json!({"on": {"oven": "1h"}})])]);
    let mut referee = referee(&scenario);
    referee.start(OVEN, work("1", "Y", "1"));
    assert_eq!(referee.verdict_after(LATER, SECOND), None);
    referee.reported(2 * LATER, &news(OVEN, News::Finished("1".into())));
    referee.assigned(2 * LATER, OVEN, None).unwrap();
    assert_eq!(referee.verdict_after(2 * LATER, SECOND), Some(Rule::Idle));
}

#[test]
fn people_are_skilled_on_shift_and_in_one_place() {
    let needing = |id| order(id, json!({}), &[json!({"needs": {"setter": 1}})]);
    let scenario = scenario(&[needing("X"), needing("Y")]);
    assert_eq!(referee(&scenario).judge(0, A, with(&["bo"], "X")), Some(Rule::Unskilled));
    assert_eq!(referee(&scenario).judge(0, A, with(&[], "X")), Some(Rule::Unattended));
    assert_eq!(referee(&scenario).judge(8 * HOUR, A, with(&["ann"], "X")), Some(Rule::OffShift));
    assert_eq!([0, 8 * HOUR].map(|from| referee(&scenario).verdict_after(from, SECOND)), [Some(Rule::Idle), None]);
    let mut referee = referee(&scenario);
    referee.start(A, with(&["ann"], "X"));
    assert_eq!(referee.verdict_after(LATER, SECOND), None);
    assert_eq!(referee.verdict_after(8 * HOUR, SECOND), Some(Rule::OffShift));
    referee.start(B, with(&["ann"], "Y"));
    assert_eq!(referee.verdict_after(LATER, SECOND), Some(Rule::Shortage));
}

#[test]
fn a_setter_is_there_for_the_setup_and_no_longer() {
    let scenario = scenario(&[order("X", json!({}), &[json!({"setup": "1m", "setup_needs": {"setter": 1}})])]);
    for (people, verdicts) in [(&["ann"][..], [None, Some(Rule::PersonKept)]), (&[], [Some(Rule::Unattended), None])] {
        let mut referee = referee(&scenario);
        referee.start(A, with(people, "X"));
        assert_eq!([LATER, 2 * LATER].map(|from| referee.verdict_after(from, SECOND)), verdicts);
    }
}

#[test]
fn work_lets_its_people_go_over_a_break_and_gets_them_back() {
    let scenario = scenario(&[order("X", json!({}), &[json!({"on": {"day": "20h"}, "needs": {"welder": 1}})])]);
    let paused = |people| Assignment { is_unattended: true, ..with(people, "X") };
    let mut referee = referee(&scenario);
    referee.start(DAY_MACHINE, with(&["bo"], "X"));
    assert_eq!(referee.verdict_after(8 * HOUR, SECOND), Some(Rule::PersonKept));
    assert_eq!(referee.judge(8 * HOUR, DAY_MACHINE, paused(&["bo"])), Some(Rule::PersonKept));
    assert_eq!(referee.judge(8 * HOUR, DAY_MACHINE, paused(&[])), None);
    assert_eq!([8, 24].map(|hour| referee.verdict_after(hour * HOUR, SECOND)), [None, Some(Rule::Unattended)]);
}

#[test]
fn what_the_floor_has_begun_is_shown_on_whatever_machine_and_date() {
    let scenario = scenario(&[order("X", json!({"release_at": "1h"}), &[json!({})])]);
    let departure = news(DAY_MACHINE, News::Departed(task(0)));
    let verdicts = [false, true].map(|is_shown| {
        let mut referee = referee(&scenario);
        referee.reported(0, &departure);
        let verdict = is_shown.then(|| referee.judge(0, DAY_MACHINE, work("1", "X", "1"))).flatten();
        verdict.or(broken(referee.judge_departure(0, &departure)))
    });
    assert_eq!(verdicts, [Some(Rule::Departure), None]);
}
