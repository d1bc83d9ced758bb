//! What the board is shown, on cases small enough to time by hand.

use super::*;
use crate::service::board::Picture;

fn seen(shop: &mut Shop, viewport: Value) -> Value {
    let viewport = with(with(viewport, "from", 0), "until", i64::MAX);
    let copy = shop.dispatcher.inspect(shop.now, |engine| engine.for_viewing());
    Picture::of(copy, || false).seen_through(&serde_json::from_value(viewport).unwrap())
}

/// As `kind order from..until`, in seconds.
fn bars(shop: &mut Shop, lane: usize) -> Vec<String> {
    let second = |instant: &Value| instant.as_i64().map(|it| ((it - BEGINNING) / 1000).to_string()).unwrap_or_default();
    let words = |bar: &Value| {
        let order = bar["order"].as_str().unwrap_or("-");
        format!("{} {order} {}..{}", text(&bar["kind"]), second(&bar["from"]), second(&bar["until"]))
    };
    seen(shop, json!({}))["lanes"]["rows"][lane]["bars"].as_array().unwrap().iter().map(words).collect()
}

#[test]
fn a_lane_has_what_ran_runs_and_will_run_also_after_a_restart() {
    let mut shop = Shop::open(plant("", &["saw"]));
    shop.orders(&[order("A", &[json!({"saw": 10}), json!({"saw": 20}), json!({"saw": 30})])]);
    let first = shop.assignment("saw");
    shop.pass(9);
    shop.finish("saw");
    shop.pass(3);
    shop.machine("saw", json!({"type": "down"}));
    // No repair has been seen yet, so this one is taken to last as long as a typical operation.
    let wanted = ["finished A 0..9", "withdrawn A 9..12", "down - 12..", "planned A 37..57", "planned A 57..87"];
    assert_eq!(bars(&mut shop, 0), wanted);
    shop.pass(8);
    shop.machine("saw", json!({"type": "ready"}));
    for _ in 0..2 {
        let wanted = ["finished A 0..9", "withdrawn A 9..12", "down - 12..20", "running A 20..40", "planned A 40..70"];
        assert_eq!(bars(&mut shop, 0), wanted);
        assert_eq!(seen(&mut shop, json!({"work": first["assignment"]}))["detail"]["reason"], first["reason"]);
        shop.restart().unwrap();
    }
}

#[test]
fn a_two_machine_plant_is_planned_in_johnsons_order() {
    let mut shop = Shop::open(plant("objective = 'makespan'", &["one", "two"]));
    let job = |name, first: u32, second: u32| order(name, &[json!({"one": first}), json!({"two": second})]);
    shop.orders(&[job("A", 5, 2), job("B", 1, 6), job("C", 9, 7), job("D", 3, 8)]);
    assert_eq!(bars(&mut shop, 0), ["running B 0..1", "planned D 1..4", "planned C 4..13", "planned A 13..18"]);
}

#[test]
fn orders_at_risk_come_first_and_can_be_had_alone() {
    let mut shop = Shop::open(plant("", &["a", "b", "c", "d"]));
    let job = |name, machine: &str, limit, at| with(order(name, &[json!({machine: 60})]), limit, at);
    shop.orders(&[
        job("fine", "a", "due", "61s"),
        job("late", "b", "due", "59s"),
        job("overdue", "c", "due", "5s"),
        job("missed", "d", "deadline", "50s"),
    ]);
    shop.pass(6);
    let mut listed = |viewport| -> Vec<String> {
        let view = seen(&mut shop, viewport);
        view["orders"]["rows"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| format!("{} {}", text(&it["order"]), it["risk"]))
            .collect()
    };
    let all = listed(json!({}));
    assert_eq!(all, [r#"missed "deadline""#, r#"overdue "overdue""#, r#"late "expected-late""#, "fine null"]);
    assert_eq!(listed(json!({"orders": "at-risk"})), all[..3]);
    assert_eq!(listed(json!({"find": " FIN", "first_order": 900})), all[3..]);
}

#[test]
fn an_order_beyond_the_forecast_is_at_risk_if_its_own_work_is_too_long() {
    let mut shop = Shop::open(plant("", &["saw"]));
    let job = |name, due| with(order(name, &[json!({"saw": 10}), json!({"saw": 20}), json!({"saw": 30})]), "due", due);
    shop.orders(&[job("short of time", "59s"), job("unknown", "61s")]);
    let picture = Picture::of(shop.dispatcher.engine.for_viewing(), || true);
    let view = picture.seen_through(&Default::default());
    assert_eq!((&view["forecast_until"], &view["orders_at_risk"]), (&json!(BEGINNING), &json!(1)));
    assert_eq!(view["orders"]["rows"][0]["risk"], "expected-late");
}

#[test]
fn a_vehicle_has_its_stops_and_its_way() {
    let head = "locations = [{id = 'a', x = 0, y = 0}, {id = 'b', x = 10, y = 0}, {id = 'c', x = 10, y = 20}]
        paths = [{from = 'a', to = 'b'}, {from = 'b', to = 'c'}]
        vehicles = [{id = 'v', location = 'a', handling = 2}]";
    let mut shop = Shop::open(plant(head, &[]));
    shop.send("vehicles/v/events", json!({"type": "ready"}));
    shop.orders(&[json!({"type": "release", "order": "A", "from": "c", "to": "b"})]);
    assert_eq!(bars(&mut shop, 0), ["running A 0..32", "planned A 32..54"]);
    let view = seen(&mut shop, json!({"order": "A"}));
    assert_eq!(text(&view["detail"]["expected_end"]), instant(54));
    assert_eq!(view["floor"]["vehicles"][0]["legs"][0]["way"], json!([{"location": 1}, {"location": 2}]));
    assert_eq!(view["floor"]["vehicles"][0]["drive"], json!([BEGINNING, BEGINNING + 30_000]));
    shop.pass(31);
    let stop = shop.retained["vehicles/v/assignment"]["stops"][0]["stop"].clone();
    shop.send("vehicles/v/events", json!({"type": "visited", "stop": stop}));
    shop.pass(4);
    shop.send("vehicles/v/events", json!({"type": "down"}));
    assert_eq!(bars(&mut shop, 0), ["finished A 0..31", "withdrawn A 31..35", "down - 35.."]);
}

#[test]
fn closed_hours_are_shown_and_planned_around() {
    let mut shop = Shop::open(plant("", &["saw"]));
    shop.machine("saw", json!({"type": "close", "until": "100s"}));
    shop.orders(&[order("A", &[json!({"saw": 10})])]);
    assert_eq!(bars(&mut shop, 0), ["closed - 0..100", "planned A 100..110"]);
}

#[test]
fn the_history_and_the_view_are_bounded() {
    let mut shop = Shop::open(plant("", &["saw"]));
    for _ in 0..5_010 {
        shop.machine("saw", json!({"type": "down"}));
        shop.pass(1);
        shop.machine("saw", json!({"type": "ready"}));
    }
    let view = seen(&mut shop, json!({}));
    assert_eq!(view["history_from"], BEGINNING + 10_000);
    assert_eq!(view["lanes"]["rows"][0]["is_cut"], true);
    let bars = bars(&mut shop, 0);
    assert_eq!((bars.len(), &*bars[199]), (200, "down - 5009..5010"));
}
