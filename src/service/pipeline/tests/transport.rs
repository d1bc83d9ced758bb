//! Parts that vehicles carry between machines. The saw stands at 10, and the two mills at 20 and 30.

use super::vehicles::{LINE, yard};
use super::*;

const MACHINES: &str =
    "machines = [{ id = 'saw', location = '10' }, { id = 'near', location = '20' }, { id = 'far', location = '30' }]";

fn hall(head: &str, vehicles: &[(&str, &str)]) -> Shop {
    yard(&format!("{head}\n{MACHINES}"), &LINE, vehicles)
}

fn cut_and_mill(name: &str) -> Value {
    order(name, &[json!({"saw": 60}), json!({"near": 60, "far": 60})])
}

#[test]
fn the_next_operation_waits_for_the_drop_and_the_vehicle_is_there_in_time() {
    let mut shop = hall("", &[("v", "")]);
    shop.orders(&[cut_and_mill("A")]);
    shop.pass(50);
    assert_eq!([shop.work("saw"), shop.route("v")], ["A/o1", "move 10! pick A 10 drop A 20"]);
    shop.pass(10);
    shop.visit("v", 1);
    assert_eq!(shop.route("v"), "pick A 10 drop A 20");
    shop.finish("saw");
    assert_eq!([&shop.stops("v")[0]["operation"], &shop.stops("v")[0]["made_by"]], ["o2", "o1"]);
    shop.visit("v", 1);
    assert_eq!([shop.work("near"), shop.why("A")], ["idle", "a part for o2 is on v, bound for 20; v is on its way"]);
    shop.visit("v", 1);
    assert_eq!([shop.work("near"), shop.work("far")], ["A/o2", "idle"]);
    shop.finish("near");
    assert_eq!(shop.progress, ["A finished"]);
    shop.assert_replays();
}

#[test]
fn work_stays_where_it_is_if_the_next_machine_stands_there() {
    let mut shop = hall("", &[("v", "")]);
    shop.orders(&[order("A", &[json!({"near": 5}), json!({"near": 60, "far": 55})])]);
    shop.finish("near");
    assert_eq!([shop.work("near"), shop.route("v")], ["A/o2", ""]);
}

#[test]
fn a_part_whose_machine_fails_is_redirected_or_else_dropped_and_carried_on() {
    for (visits, route) in [(0, "pick A 10! drop A 30"), (1, "drop A 20!")] {
        let mut shop = hall("", &[("v", "")]);
        shop.orders(&[cut_and_mill("A")]);
        shop.finish("saw");
        shop.visit("v", visits);
        shop.machine("near", json!({"type": "down"}));
        assert_eq!(shop.route("v"), route);
        shop.restart().unwrap();
        shop.visit("v", 2 + visits);
        assert_eq!(shop.work("far"), "A/o2");
        shop.assert_replays();
    }
}

#[test]
fn a_part_goes_back_to_its_planned_machine_when_the_pause_after_a_refusal_is_over() {
    let mut shop = hall("", &[("v", "")]);
    shop.orders(&[cut_and_mill("A")]);
    shop.finish("saw");
    shop.visit("v", 2);
    shop.machine("near", shop.report("near", "refused"));
    shop.visit("v", 1);
    shop.follow(&[&[], &["A/o2"], &[]]);
    shop.visit("v", 1);
    assert_eq!([shop.work("far"), shop.route("v")], ["idle", ""]);
    shop.restart().unwrap();
    shop.pass(1);
    assert_eq!(shop.route("v"), "pick A 30! drop A 20");
    shop.assert_replays();
}

#[test]
fn interrupted_work_is_fetched_from_its_broken_machine() {
    let mut shop = hall("", &[("v", "")]);
    shop.orders(&[order("A", &[json!({"near": 5, "far": 9})])]);
    shop.machine("near", json!({"type": "down"}));
    assert_eq!([shop.work("far"), shop.route("v")], ["idle", "pick A 20! drop A 30"]);
    shop.assert_replays();
}

#[test]
fn an_assembly_waits_for_a_part_from_each_branch() {
    let mut shop = hall("", &[("v", "")]);
    let operations = json!([
        {"id": "shaft", "on": {"saw": 500}},
        {"id": "case", "after": [], "on": {"far": 5}},
        {"id": "fit", "after": ["shaft", "case"], "on": {"near": 5}},
    ]);
    shop.orders(&[json!({"type": "release", "order": "A", "operations": operations})]);
    ["far", "saw"].iter().for_each(|machine| shop.finish(machine));
    while shop.work("near") == "idle" {
        shop.visit("v", 1);
    }
    assert_eq!(shop.view()["vehicles"][0]["distance"], 30.0 + 10.0 + 10.0 + 10.0);
    shop.assert_replays();
}

#[test]
fn material_comes_from_the_entry_and_rides_along_where_there_is_room() {
    let mut shop = hall("entry = '0'", &[("v", "capacity = 2")]);
    shop.orders(&[order("A", &[json!({"far": 9})]), order("B", &[json!({"near": 9})])]);
    let places: Vec<String> = shop.stops("v").iter().map(|stop| text(&stop["location"])).collect();
    assert_eq!(places, ["0", "0", "20", "30"]);
}

#[test]
fn a_part_on_a_broken_vehicle_is_taken_over() {
    let mut shop = hall("entry = '0'", &[("a", ""), ("b", "speed = 0.5")]);
    shop.vehicle("b", json!({"type": "position", "location": 30}));
    shop.orders(&[order("A", &[json!({"far": 9})])]);
    shop.visit("a", 1);
    shop.vehicle("a", json!({"type": "down", "location": 10}));
    assert_eq!(shop.route("b"), "pick A 10! drop A 30");
    shop.visit("b", 2);
    assert_eq!(shop.work("far"), "A/o1");
    shop.assert_replays();
}

#[test]
fn the_planner_has_the_vehicle_serve_the_bottleneck_first() {
    // The criterion fetches the part that lies at hand. The far mill's two parts are better fetched first.
    let orders = [
        with(order("A", &[json!({"saw": 1}), json!({"near": 1}), json!({"saw": 70})]), "from", 0),
        with(order("B", &[json!({"far": 60})]), "from", 20),
        with(order("C", &[json!({"far": 60})]), "from", 20),
        with(order("D", &[json!({"far": 60})]), "from", 20),
    ];
    let first_load = |steps: u64| {
        let mut shop = hall("", &[("v", "")]);
        shop.dispatcher = shop.dispatcher.with_planner(steps);
        shop.orders(&orders.clone().map(|order| with(order, "release_at", "60s")));
        shop.pass(60);
        shop.assert_replays();
        text(&shop.stops("v").last().unwrap()["location"])
    };
    assert_eq!([first_load(0), first_load(5000)], ["10", "30"]);
}

#[test]
fn a_restart_finds_the_same_state_after_a_cancel_of_running_work() {
    let mut shop = hall("", &[("v", "")]);
    shop.orders(&[cut_and_mill("A")]);
    shop.finish("saw");
    shop.visit("v", 2);
    shop.orders(&[json!({"type": "cancel", "order": "A"})]);
    assert_eq!(shop.work("near"), "A/o2");
    let state = shop.dispatcher.inspect(shop.now, |engine| engine.state().clone());
    let restored = crate::process::State::restore(state.plant().clone(), state.image()).unwrap();
    assert_eq!(restored.image(), state.image());
}

#[test]
fn a_part_that_is_to_stay_is_worked_once_the_vehicle_sent_for_it_fails() {
    let mut shop = hall("", &[("v", "")]);
    shop.orders(&[order("A", &[json!({"near": 5}), json!({"near": 600, "far": 5})])]);
    shop.visit("v", 1);
    shop.finish("near");
    shop.machine("far", json!({"type": "down"}));
    assert_eq!([shop.work("near"), shop.route("v")], ["idle", "pick A 20! drop A 20"]);
    shop.vehicle("v", json!({"type": "down"}));
    assert_eq!(shop.work("near"), "A/o2");
}

#[test]
fn parts_that_are_not_released_or_too_heavy_do_not_hide_the_others() {
    let mut shop = hall("entry = '0'", &[("small", ""), ("large", "capacity = 9")]);
    shop.vehicle("large", json!({"type": "down"}));
    let many = |name| with(order(name, &[json!({"saw": 5})]), "quantity", 600);
    shop.orders(&[
        with(many("later"), "release_at", "1d"),
        with(many("heavy"), "load", 9),
        order("A", &[json!({"far": 5})]),
    ]);
    assert_eq!(shop.route("small"), "pick A 0! drop A 30");
}

#[test]
fn a_delivery_with_a_late_window_leaves_the_vehicle_to_the_machines() {
    let mut shop = hall("entry = '0'", &[("v", "")]);
    shop.orders(&[with(super::vehicles::delivery("D", 0, 10), "deliver_after", "8h")]);
    shop.orders(&[order("A", &[json!({"far": 5})])]);
    assert_eq!(shop.route("v"), "pick A 0! drop A 30");
}
