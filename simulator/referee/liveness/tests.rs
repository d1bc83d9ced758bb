use serde_json::{Value, json};

use super::super::tests::{broken, news, scenario_of, work};
use super::super::{Lag, vehicle_tests};
use super::Latitude::{Criterion, Plan, Rule as Plain};
use super::*;
use crate::scenario::Scenario;

const SHOP: &str =
    "name = 'p'\nmachines = [{id = 'a'}, {id = 'b'}, {id = 'c'}]\nresources = [{id = 'jig'}, {id = 'crane'}]";
const ROAD: &str = r#"name = 'p'
locations = [{id = 'x', x = 0, y = 0}, {id = 'y', x = 10, y = 0}]
paths = [{from = 'x', to = 'y'}]
vehicles = [{id = 'van', location = 'x'}, {id = 'tug', location = 'x', capacity = 2}]"#;
const SECOND: i64 = 1000;

fn order(id: &str, steps: &[Value]) -> Value {
    let operations = steps.iter().enumerate().map(|(step, on)| json!({"id": format!("o{step}"), "on": on}));
    json!({"order": id, "operations": Value::from_iter(operations)})
}

fn with(mut order: Value, pointer: &str, key: &str, value: Value) -> Value {
    order.pointer_mut(pointer).unwrap()[key] = value;
    order
}

fn scenario(plant: &str, orders: &[Value]) -> Scenario {
    scenario_of(plant, &Value::from(orders).to_string())
}

/// All orders have arrived, and all machines and vehicles are ready.
fn referee(scenario: &Scenario) -> Referee<'_> {
    let mut referee = Referee::new(scenario, 0, 0);
    (0..scenario.orders.len()).for_each(|order| referee.make_known(0, Report::Release { order }));
    (0..scenario.shop.machines.len()).for_each(|machine| referee.make_known(0, news(machine, News::Ready)));
    (0..scenario.shop.vehicles.len())
        .for_each(|it| referee.make_known(0, vehicle_tests::news(it, VehicleNews::Ready, 0)));
    referee
}

impl Referee<'_> {
    fn make_known(&mut self, now: i64, report: Report) {
        self.reported(now, &report);
        self.receipted(&report);
        self.note_receipt(now, &report);
    }

    fn begin(&mut self, now: i64, machine: usize, order: &str, operation: &str) {
        let assignment = work(&format!("{order} {operation}"), order, operation);
        let task = self.assigned(now, machine, Some(&assignment)).unwrap().unwrap();
        self.started(now, machine, &assignment.id, task).unwrap();
    }

    fn end(&mut self, now: i64, machine: usize, end: News) {
        self.make_known(now, news(machine, end));
        self.assigned(now, machine, None).unwrap();
    }

    fn fires(&mut self, from: i64, until: i64, latitude: Latitude) -> bool {
        broken(self.judge_idleness(from, until, latitude)) == Some(Rule::Idle)
    }

    fn fires_by_latitude(&mut self, until: i64) -> [bool; 3] {
        [Plain, Criterion, Plan].map(|latitude| self.fires(0, until, latitude))
    }
}

#[test]
fn an_only_machine_has_a_moment_to_start_and_machines_cannot_leave_work_to_each_other() {
    for on in [json!({"a": 10}), json!({"a": 10, "b": 10})] {
        let scenario = scenario(SHOP, &[order("A", &[on])]);
        assert_eq!(referee(&scenario).fires_by_latitude(GRACE), [false; 3]);
        assert_eq!(referee(&scenario).fires_by_latitude(SECOND), [true; 3]);
    }
}

#[test]
fn work_is_left_to_a_machine_only_until_that_is_overrun_or_down_without_an_end() {
    let scenario = scenario(SHOP, &[order("A", &[json!({"a": 10})]), order("B", &[json!({"a": 1, "b": 60})])]);
    let mut referee = referee(&scenario);
    referee.begin(0, 0, "A", "o0");
    assert_eq!(referee.fires_by_latitude(12 * SECOND), [true, false, false]);
    assert_eq!(referee.fires_by_latitude(13 * SECOND), [true; 3]);
    referee.end(0, 0, News::Down { until: Some(5 * SECOND) });
    assert_eq!(referee.fires_by_latitude(5 * SECOND), [true, false, false]);
    referee.end(0, 0, News::Down { until: None });
    assert_eq!(referee.fires_by_latitude(SECOND), [true; 3]);
}

#[test]
fn the_criterion_waits_for_running_work_and_a_plan_for_queued_work_but_not_for_ever() {
    let mut orders = vec![order("ready", &[json!({"b": 10})]), order("coming", &[json!({"a": 10}), json!({"b": 10})])];
    orders.extend((0..40).map(|number| order(&number.to_string(), &[json!({"a": 10})])));
    let scenario = scenario(SHOP, &orders[..3]);
    for (running, expected) in [("coming", [true, false, false]), ("0", [true, true, false])] {
        let mut referee = referee(&scenario);
        referee.begin(0, 0, running, "o0");
        assert_eq!(referee.fires_by_latitude(SECOND), expected, "{running}");
    }

    let stream = self::scenario(SHOP, &orders);
    let mut referee = Referee::new(&stream, 0, 0);
    [Report::Release { order: 0 }, Report::Release { order: 1 }, news(0, News::Ready), news(1, News::Ready)]
        .into_iter()
        .for_each(|report| referee.make_known(0, report));
    let overtakings = (0..40).position(|number| {
        let (from, until) = (number as i64 * 10 * SECOND, (number as i64 + 1) * 10 * SECOND);
        referee.make_known(from, Report::Release { order: number + 2 });
        referee.begin(from, 0, &number.to_string(), "o0");
        let fires = referee.fires(from, until, Plan);
        referee.end(until, 0, News::Finished(format!("{number} o0")));
        fires
    });
    assert_eq!(overtakings, Some(13));
}

#[test]
fn a_machine_may_gather_resources_under_any_policy_until_their_holder_is_overrun() {
    let needing = |id: &str, on: Value| with(order(id, &[on]), "/operations/0", "needs", json!({"jig": 1}));
    let orders = [needing("A", json!({"a": 10})), needing("B", json!({"b": 10})), order("C", &[json!({"b": 10})])];
    let scenario = scenario(SHOP, &orders);
    let mut referee = referee(&scenario);
    referee.begin(0, 0, "A", "o0");
    assert_eq!([12, 13].map(|until| referee.fires_by_latitude(until * SECOND)), [[false; 3], [true; 3]]);
}

#[test]
fn a_release_is_awaited_only_if_it_is_near_and_binds_once_the_dispatchers_clock_is_there() {
    let later = |at: &str| with(order("later", &[json!({"a": 10})]), "", "release_at", at.into());
    for (at, expected) in [("1m", [true, false, false]), ("3d", [true; 3])] {
        let scenario = scenario(SHOP, &[order("now", &[json!({"a": 10})]), later(at)]);
        assert_eq!(referee(&scenario).fires_by_latitude(SECOND), expected, "{at}");
    }
    let scenario = scenario(SHOP, &[later("1m")]);
    let mut referee = referee(&scenario);
    referee.lag = Some(Lag { messages: 0, clock: 10 * SECOND });
    assert_eq!([70, 71].map(|until| referee.fires(0, until * SECOND, Plain)), [false, true]);
}

#[test]
fn a_refusal_a_window_and_the_operator_excuse_a_machine_while_they_last() {
    let scenario = scenario(SHOP, &[order("A", &[json!({"a": 10})])]);
    let mut refusing = referee(&scenario);
    refusing.assigned(0, 0, Some(&work("1", "A", "o0"))).unwrap();
    refusing.end(0, 0, News::Refused("1".into()));
    let (mut closed, mut marked) = (referee(&scenario), referee(&scenario));
    closed.make_known(0, news(0, News::Window(crate::calendar::Window { from: 0, until: SECOND, is_open: false })));
    let intervention = Intervention::Down { equipment: Equipment::Machine(0), until: Some(SECOND) };
    marked.make_known(0, Report::Command { intervention, ends: false });
    for mut referee in [refusing, closed, marked] {
        assert_eq!([1, 2].map(|until| referee.fires(0, until * SECOND, Plain)), [false, true]);
    }
    for intervention in [Intervention::Pause, Intervention::Hold { order: 0 }] {
        let mut referee = referee(&scenario);
        let verdicts = [false, true].map(|ends| {
            referee.make_known(0, Report::Command { intervention: intervention.clone(), ends });
            referee.fires(0, SECOND, Plain)
        });
        assert_eq!(verdicts, [false, true]);
    }
}

#[test]
fn a_free_resource_is_held_back_only_for_an_idle_machines_work() {
    let needing = |id, machine: &str, needs| with(order(id, &[json!({machine: 10})]), "/operations/0", "needs", needs);
    for (machine_of_both, expected) in [("c", false), ("a", true)] {
        let both = needing("both", machine_of_both, json!({"jig": 1, "crane": 1}));
        let scenario =
            scenario(SHOP, &[needing("A", "a", json!({"jig": 1})), needing("B", "b", json!({"crane": 1})), both]);
        let mut referee = referee(&scenario);
        referee.begin(0, 0, "A", "o0");
        assert_eq!(referee.fires(0, SECOND, Plain), expected);
    }
}

#[test]
fn a_blocking_machine_waits_only_if_a_part_is_in_its_pieces_way() {
    let plant = "name = 'p'\nmachines = [{id = 'a', blocking = true}, {id = 'b', blocking = true}, {id = 'c'}]";
    for (next, expected) in [("a", false), ("c", true)] {
        let orders =
            [order("A", &[json!({"a": 9}), json!({"b": 9})]), order("B", &[json!({"b": 9}), json!({next: 9})])];
        let scenario = scenario(plant, &orders);
        let mut referee = referee(&scenario);
        referee.begin(0, 0, "A", "o0");
        assert_eq!(referee.fires(0, SECOND, Plain), expected);
    }
}

fn route(stops: &[(&str, bool)]) -> Route {
    let stop = |&(order, released): &(&str, bool)| {
        vehicle_tests::stop("pick", "x", json!({"stop": order, "order": order, "released": released}))
    };
    Route { stops: stops.iter().map(stop).collect(), reason: None }
}

#[test]
fn a_ready_load_needs_a_vehicle_that_gets_on_or_waits_for_one_that_is_nearly_due() {
    ["release_at", "deliver_after"].into_iter().for_each(judge_routes_with_loads_put_off_by);
}

fn judge_routes_with_loads_put_off_by(field: &str) {
    let delivery = |id, date| json!({"order": id, "from": "x", "to": "y", field: date});
    let scenario = scenario(ROAD, &[delivery("now", "0s"), delivery("soon", "1m"), delivery("far", "3d")]);
    let cases: [(&[(&str, bool)], bool); 5] = [
        (&[], true),
        (&[("now", false)], true),
        (&[("now", true)], false),
        (&[("soon", false), ("now", false)], false),
        (&[("far", false), ("now", false)], true),
    ];
    for (stops, expected) in cases {
        let mut referee = referee(&scenario);
        referee.routed(0, 0, &route(stops)).unwrap();
        assert_eq!(referee.fires(0, SECOND, Plan), expected, "{stops:?}");
    }
}

#[test]
fn a_load_that_is_too_large_or_cut_off_excuses_a_vehicle() {
    let scenario = scenario(ROAD, &[json!({"order": "big", "from": "x", "to": "y", "load": 2})]);
    let tug_is_down = vehicle_tests::news(1, VehicleNews::Down { until: None }, 0);
    for excuse in [tug_is_down, Report::Path { path: 0, is_closed: true }] {
        let mut referee = referee(&scenario);
        assert!(referee.fires(0, SECOND, Plain));
        referee.make_known(0, excuse);
        assert!(!referee.fires(0, SECOND, Plain));
    }
}
