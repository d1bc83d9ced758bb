//! Expected ends and promises, on cases small enough to time by hand.

use super::*;
use crate::formats::events;

fn forecasting(head: &str, machines: &[&str]) -> Shop {
    let mut shop = Shop::open(plant(&format!("objective = 'tardiness'\n{head}"), machines));
    let dispatcher =
        std::mem::replace(&mut shop.dispatcher, Dispatcher::new(shop.plant.clone(), Default::default(), 0));
    Shop { dispatcher: dispatcher.with_forecasts(0), ..shop }
}

fn second(instant: &Value) -> i64 {
    (Time::parse(&text(instant)).unwrap().0 - BEGINNING) / 1000
}

/// Each order's expected end and lateness.
fn ends(shop: &mut Shop) -> Vec<(i64, i64)> {
    let end = |it: &Value| (second(&it["expected_end"]), it["late"].as_f64().unwrap() as i64);
    shop.view()["orders"].as_array().unwrap().iter().map(end).collect()
}

fn sent(shop: &Shop) -> Vec<Value> {
    let on_topic = shop.published.iter().filter(|it| it.topic.ends_with("/forecasts"));
    on_topic.map(|it| serde_json::from_slice(&it.payload).unwrap()).collect()
}

fn cut(name: &str, seconds: u32, due: &str) -> Value {
    with(order(name, &[json!({"saw": seconds}), json!({"qc": 60})]), "due", due)
}

#[test]
fn ends_are_the_same_in_the_api_and_on_the_bus_and_are_sent_again_only_when_they_move() {
    let mut shop = forecasting("", &["saw", "qc"]);
    shop.orders(&[cut("A", 3000, "1h"), cut("B", 3300, "70m")]);
    assert_eq!(ends(&mut shop), [(3060, 0), (6360, 2160)]);
    for (message, order) in sent(&shop).iter().zip(shop.view()["orders"].as_array().unwrap()) {
        assert!(
            ["order", "expected_end", "likely_end", "late"].iter().all(|&key| message[key] == order[key]),
            "{message}"
        );
        assert!(
            (second(&order["likely_end"]["p10"])..second(&order["likely_end"]["p90"]))
                .contains(&second(&order["expected_end"]))
        );
    }
    assert_eq!(Vec::from_iter(sent(&shop).iter().map(|it| text(&it["state"]))), ["on-time", "late"]);
    shop.pass(10);
    shop.machine("qc", json!({"type": "ready"}));
    assert!(sent(&shop).is_empty());
    shop.orders(&[json!({"type": "update", "order": "B", "due": "2h"})]);
    assert_eq!(
        Vec::from_iter(sent(&shop).iter().map(|it| format!("{} {}", text(&it["order"]), text(&it["state"])))),
        ["B on-time"]
    );
}

#[test]
fn an_overrun_a_breakdown_or_a_hold_leaves_a_late_order_late() {
    let mut shop = forecasting("", &["saw", "qc"]);
    shop.orders(&[order("short", &[json!({"qc": 8})]), cut("A", 3000, "1h"), cut("B", 3300, "70m")]);
    shop.pass(12);
    assert_eq!(shop.view()["alarms"][0]["alarm"], "overrun");
    assert_eq!(ends(&mut shop)[2], (6360, 2160));
    assert!(text(&shop.view()["forecast"]["assumes"][0]).starts_with("qc has overrun, and is taken to finish at"));
    shop.machine("saw", json!({"type": "down", "until": "100s"}));
    assert_eq!(ends(&mut shop)[1..], [(112 + 3060, 0), (112 + 6360, 112 + 2160)]);
    shop.pass(3000);
    shop.machine("qc", json!({"type": "ready"}));
    let assumed = shop.view()["forecast"]["assumes"].to_string();
    assert!(assumed.contains(&format!("saw is down, and is taken to work from {}", instant(6012))), "{assumed}");
    shop.send("control", json!({"type": "hold", "order": "B"}));
    assert!(ends(&mut shop)[1..].iter().all(|&(end, late)| end > 9000 && late > 0));
}

#[test]
fn others_gain_from_a_hold_and_the_held_order_ends_as_if_it_went_on_now() {
    let mut shop = forecasting("", &["saw", "qc"]);
    shop.orders(&[cut("A", 100, "1m"), cut("B", 200, "2m"), cut("C", 400, "1h")]);
    assert_eq!(ends(&mut shop).iter().map(|it| it.0).collect::<Vec<_>>(), [160, 360, 760]);
    shop.send("control", json!({"type": "hold", "order": "B"}));
    assert_eq!(ends(&mut shop).iter().map(|it| it.0).collect::<Vec<_>>(), [160, 360, 560]);
}

#[test]
fn a_range_is_that_of_the_intervals_and_real_ends_correct_wrong_times() {
    let mut shop = forecasting("alarms = { overrun_grace = '1h' }", &["saw"]);
    shop.orders(&[order("first", &[json!({"saw": 1}), json!({"saw": "0s..1000s"})])]);
    let likely = shop.view()["orders"][0]["likely_end"].clone();
    assert!((0..250).contains(&second(&likely["p10"])) && (750..1050).contains(&second(&likely["p90"])), "{likely}");
    (0..2).for_each(|_| shop.finish("saw"));
    for number in 0..100 {
        shop.orders(&[order(&number.to_string(), &[json!({"saw": 100})])]);
        shop.pass(150);
        shop.finish("saw");
    }
    shop.orders(&[order("last", &[json!({"saw": 100})])]);
    assert!((140..=150).contains(&(ends(&mut shop)[0].0 - 15_000)), "{:?}", ends(&mut shop));
}

#[test]
fn a_promise_names_whom_it_would_make_late_and_comes_true() {
    let mut shop = forecasting("", &["saw", "qc"]);
    shop.orders(&[cut("A", 100, "1h"), cut("B", 600, "800s"), cut("C", 300, "5h")]);
    let (before, rush) = (shop.view(), with(cut("R", 200, "300s"), "priority", 100));
    let promise = |shop: &Shop, release: &Value| {
        let (engine, release) =
            (shop.dispatcher.engine(), events::inquiry(release.to_string().as_bytes(), &shop.plant)?);
        engine.order_to_promise(&release).map(|order| json!(engine.promise(order)))
    };
    assert_eq!(shop.work("saw"), "B/o1");
    shop.machine("saw", json!([{"type": "down", "until": "1s"}]));
    let answer = promise(&shop, &rush).unwrap();
    assert_eq!(
        (second(&answer["expected_end"]), &answer["delays"][0]["order"], &answer["delays"][1]),
        (261, &json!("B"), &Value::Null)
    );
    assert_eq!(shop.view()["open_orders"], before["open_orders"]);
    assert_eq!(promise(&shop, &cut("A", 1, "1h")).unwrap_err().code.name(), "order-exists");
    shop.orders(&[rush]);
    assert_eq!(shop.view()["orders"][3]["expected_end"], answer["expected_end"]);
}

#[test]
fn scrap_that_has_been_seen_is_expected_again_and_made_up() {
    let mut shop = forecasting("make_up_scrap = true", &["saw", "mill"]);
    let lot = |name, machine: &str| with(with(order(name, &[json!({machine: 1})]), "quantity", 1000), "lot", "order");
    shop.orders(&[lot("A", "saw"), lot("B", "mill")]);
    assert_eq!(ends(&mut shop)[1].0, 1000);
    let id = shop.assignment("saw")["assignment"].clone();
    shop.machine("saw", json!({"type": "finished", "assignment": id, "good": 950, "scrap": 50}));
    // A twentieth of 1,000 pieces is made again, and a twentieth of those.
    assert!((1052..=1054).contains(&ends(&mut shop)[1].0), "{:?}", ends(&mut shop));
}
