//! Nothing idles while it should work. Every test of the dispatcher also asks all afresh after each epoch.

use super::constraints::works;
use super::vehicles::{LINE, delivery, yard};
use super::*;
use crate::process::Wait;

#[test]
fn the_check_finds_a_machine_that_has_forgotten_what_it_waits_on() {
    let mut shop = works("resources = [{id = 'crane'}]", &[("a", ""), ("b", "")]);
    let lift = |name: &str, machine: &str| {
        let operations = json!([{"id": "lift", "on": {machine: "1m"}, "needs": {"crane": 1}}]);
        json!({"type": "release", "order": name, "operations": operations})
    };
    shop.orders(&[lift("A", "a")]);
    shop.orders(&[lift("B", "b")]);
    let mut state = shop.dispatcher.engine.state().clone();
    let overlooked = |state: &crate::process::State| {
        let (weights, plan) = Default::default();
        let strategy = crate::dispatch::Strategy { policy: Default::default(), weights: &weights, plan: &plan };
        crate::dispatch::fleet::overlooked_work(state, strategy)
    };
    assert_eq!(overlooked(&state), None);
    let mut forgetful = state.clone();
    forgetful.wait(1, Wait::default());
    [&mut state, &mut forgetful].into_iter().for_each(|state| state.finish(0, &[]));
    assert!(state.woken().machines.contains(&1) && !forgetful.woken().machines.contains(&1));
    assert_eq!(overlooked(&forgetful).as_deref(), Some("`b` would start lift of B"));
}

#[test]
fn a_long_queue_hides_no_work() {
    let costs =
        [("cheap", "cost = {working = 10}"), ("dear", "cost = {working = 20}"), ("dearest", "cost = {working = 40}")];
    for own in [json!({"dear": "30m"}), json!({"dear": "30m", "dearest": "30m"})] {
        let mut shop = works("objective = 'cost'", &costs);
        let bulk = with(order("bulk", &[json!({"cheap": "10m", "dear": "10m"})]), "quantity", 300);
        let singles = (0..100).map(|it| order(&format!("S{it}"), &[json!({"cheap": "10m", "dear": "10m"})]));
        shop.orders(&Vec::from_iter([bulk].into_iter().chain(singles).chain([order("X", &[own])])));
        assert_eq!(["cheap", "dear", "dearest"].map(|it| shop.work(it)), ["bulk/o1", "X/o1", "idle"]);
    }
}

#[test]
fn a_machine_takes_what_it_had_left_to_another_once_that_one_has_too_much() {
    let mut shop = works("objective = 'flow-time'", &[("a", ""), ("b", "")]);
    shop.orders(&[order("RUN", &[json!({"a": "25m"})])]);
    shop.orders(&[order("T", &[json!({"a": "14m", "b": "60m"})])]);
    assert_eq!(shop.why("T"), "o1 is ready, but a is busy with o1 of RUN; b leaves it to a, which suits it better");
    shop.restart().unwrap();
    shop.orders(&[with(order("MORE", &[json!({"a": "10m"})]), "quantity", 30)]);
    assert_eq!(shop.work("b"), "T/o1");
    shop.assert_replays();
}

#[test]
fn nothing_waits_for_a_machine_that_is_lost_or_overrun() {
    for objective in ["makespan", "tardiness", "flow-time", "cost"] {
        for is_lost in [true, false] {
            let mut shop = works(&format!("objective = '{objective}'"), &[("a", ""), ("b", ""), ("c", "")]);
            let steps = [json!({"a": "1s"}), json!({"b": "1s"}), json!({"a": "1h"})];
            shop.orders(&[with(order("P", &steps), "deadline", "3610s")]);
            shop.orders(&[order("Q", &[json!({"b": "10m"})]), order("R", &[json!({"a": "1s", "c": "1h"})])]);
            assert_eq!(shop.why("Q"), "o1 is ready, but b is kept free for o2 of P", "{objective}");
            match is_lost {
                true => drop(shop.machine("a", json!({"type": "lost"}))),
                false => shop.pass(4),
            }
            assert_eq!([shop.work("b"), shop.work("c")], ["Q/o1", "R/o1"], "{objective}");
        }
    }
}

#[test]
fn ready_loads_go_before_one_that_is_days_ahead() {
    for key in ["release_at", "deliver_after"] {
        let mut shop = yard("", &LINE, &[("v", "")]);
        shop.orders(&[with(delivery("LATER", 0, 10), key, "3d")]);
        shop.orders(&[delivery("NOW", 10, 20)]);
        assert_eq!(shop.route("v"), "pick NOW 10! drop NOW 20", "{key}");
        shop.visit("v", 2);
        shop.restart().unwrap();
        shop.pass(3 * 86_400);
        assert!(shop.route("v").contains("LATER") && shop.route("v").contains('!'), "{key}: {}", shop.route("v"));
        shop.assert_replays();
    }
}

#[test]
fn loads_that_no_vehicle_can_take_leave_room_for_the_others() {
    let mut shop = yard("paths = [{from = '0', to = '10'}, {from = '20', to = '30'}]", &LINE, &[("v", "")]);
    let cut_off = (0..=crate::model::limits::ROUTED_LOADS).map(|it| delivery(&format!("F{it}"), 20, 30));
    shop.orders(&Vec::from_iter(cut_off.chain([delivery("NEAR", 0, 10)])));
    assert_eq!(shop.route("v"), "pick NEAR 0! drop NEAR 10");
}

#[test]
fn the_site_does_not_depend_on_the_order_of_the_vehicles() {
    let vehicles = ["{id = 'slow', location = 'in', speed = 0.1}", "{id = 'fast', location = 'in', speed = 10}"];
    for [first, second] in [vehicles, [vehicles[1], vehicles[0]]] {
        let head = format!(
            "entry = 'in'\nvehicles = [{first}, {second}]\n\
             locations = [{{id = 'in', x = 0, y = 0}}, {{id = 'near', x = 10, y = 0}}, {{id = 'far', x = 100, y = 0}}]"
        );
        let mut shop = works(&head, &[("old", "location = 'near'"), ("new", "location = 'far'")]);
        ["slow", "fast"].into_iter().for_each(|id| drop(shop.vehicle(id, json!({"type": "ready"}))));
        shop.orders(&[order("A", &[json!({"old": "3m", "new": "1m"})])]);
        assert!((shop.route("slow") + &shop.route("fast")).ends_with("drop A far"), "{first}");
    }
}

#[test]
fn a_window_that_is_over_takes_no_certificate_away() {
    let mut shop = works("", &[("a", ""), ("b", "")]);
    shop.machine("a", json!({"type": "close", "until": "1h"}));
    shop.orders(&[order("A", &[json!({"a": "1m"}), json!({"b": "2m"})])]);
    assert_eq!(shop.view()["certified"], false);
    shop.pass(3600);
    assert_eq!((shop.work("a"), &shop.view()["certified"]), ("A/o1".into(), &json!(true)));
    assert_eq!(shop.dispatcher.engine.state().features(), Default::default());
}

#[test]
fn a_machine_that_loses_its_work_to_a_start_that_fails_is_asked_again() {
    let plant = plant("resources = [{id = 'r'}]", &["a", "b", "c"]);
    let mut shop = Shop::unready(plant, Role { policy: crate::Policy::Fifo, shadow_prefix: None }, Settings::default());
    ["a", "b", "c"].into_iter().for_each(|id| drop(shop.machine(id, json!({"type": "ready"}))));
    let needing = |name: &str, on: Value| json!({"type": "release", "order": name, "operations": [{"id": "o1", "on": on, "needs": {"r": 1}}]});
    shop.orders(&[
        needing("U", json!({"a": 1})),
        needing("T", json!({"b": 1, "c": 2})),
        order("V", &[json!({"b": 99})]),
    ]);
    shop.finish("a");
    assert_eq!([shop.work("b"), shop.work("c")], ["V/o1", "T/o1"]);
}

#[test]
fn a_vehicle_that_would_wait_long_for_its_next_load_does_a_ready_one_first() {
    let mut shop = yard("objective = 'cost'", &LINE, &[("v", "")]);
    let fillers = (0..20).map(|it| delivery(&format!("F{it}"), 10 + 20 * (it % 2), 30 - 20 * (it % 2)));
    shop.orders(&Vec::from_iter([with(delivery("LATER", 0, 10), "release_at", "10m")].into_iter().chain(fillers)));
    for _ in 0..40 {
        assert!(shop.route("v").contains('!') && !shop.route("v").starts_with("pick LATER"), "{}", shop.route("v"));
        shop.visit("v", 1);
    }
    assert_eq!(shop.progress.len(), 20);
}

#[test]
fn a_dear_machine_does_not_stand_beside_an_edge_that_is_pinned_to_it() {
    let edges = "[{id = 'e', from = 's', to = 'x', length = 10}, {id = 'f', from = 's', to = 'y', length = 10}]";
    let head = format!("objective = 'cost'\nnetwork = {{start = 's', edges = {edges}}}");
    let crew = |rate: u32| format!("network = {{work_speed = 10}}\ncost = {{working = {rate}}}");
    let mut shop = works(&head, &[("cheap", &crew(1)), ("dear", &crew(100))]);
    shop.orders(&["e", "f"].map(|edge| json!({"type": "release", "order": edge, "edge": edge})));
    assert_eq!(shop.work("cheap"), "e/e");
    assert!(shop.retained["machines/dear/assignment"]["assignment"].is_null());
    shop.send("control", json!({"type": "pin", "order": "f", "operation": "f", "machine": "dear"}));
    assert_eq!(shop.work("dear"), "f/f");
}
