//! `dispatchd replay` on logs with lots, work centres, counts, waits, batches and departures.

use serde_json::{Value, json};

use crate::support::Folder;

const PLANT: &str = r#"
name = "t"
machines = [{ id = "a", work_centre = "turning" }, { id = "b" }, { id = "oven", batch = 10 }]
"#;

fn release(order: &str, more: Value) -> String {
    let operations =
        json!([{"id": "x", "on": {"turning": 1}}, {"id": "cool", "wait": 1}, {"id": "y", "on": {"b": 1, "oven": 1}}]);
    let mut event = json!({"type": "release", "order": order, "quantity": 8, "lot": "order", "operations": operations});
    event.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    format!("orders {event}")
}

fn give(machine: &str, id: &str, order: &str, operation: &str, quantity: u32) -> String {
    let payload = json!({"assignment": id, "order": order, "operation": operation, "quantity": quantity});
    format!("machines/{machine}/assignment {payload}")
}

fn finish(machine: &str, id: &str, counts: &str) -> String {
    format!(r#"machines/{machine}/events {{"type": "finished", "assignment": "{id}"{counts}}}"#)
}

fn announce(order: &str) -> String {
    format!(r#"progress {{"order": "{order}", "state": "finished"}}"#)
}

/// The broken rules, and then the remarks.
fn findings(flags: &str, lines: &[String]) -> Vec<String> {
    let log = Vec::from_iter(lines.iter().map(|line| format!("dispatch/v1/t/{line}"))).join("\n");
    let report =
        Folder::with(&[("plant.toml", PLANT), ("log", &log)]).run(&format!("replay log --json {flags}")).json();
    let found = ["broken_rules", "remarks"].into_iter().flat_map(|key| report["plants"][0][key].as_array().unwrap());
    found.map(|it| it["rule"].as_str().unwrap().to_owned()).collect()
}

#[track_caller]
fn assert_finds(lines: &[String], rules: &[&str]) {
    assert_eq!(findings("--plant plant.toml", lines), rules);
}

#[test]
fn a_lot_through_a_centre_and_a_wait_is_judged_as_one() {
    let (order, first) = (release("A", json!({})), give("a", "1", "A", "x", 8));
    let again = first.replace('}', r#","with":[],"unattended":true}"#);
    let (through, second) = (finish("a", "1", r#", "good": 8"#), give("b", "2", "A", "y", 8));
    let day =
        [order.clone(), first.clone(), again, through.clone(), second.clone(), finish("b", "2", ""), announce("A")];
    assert_finds(&day, &[]);
    assert_eq!(findings("", &day), ["not-judged"]);
    assert_finds(&[order.clone(), first.clone(), second], &["precedence"]);
    assert_finds(&[order.clone(), first, through, announce("A")], &["finished-early"]);
    assert_finds(&[order, give("b", "1", "A", "x", 8)], &["wrong-machine"]);
}

#[test]
fn an_order_whose_work_left_is_unknown_is_not_guessed_at() {
    let (order, last) = (release("A", json!({})), give("b", "3", "A", "y", 8));
    assert_finds(&[release("A", json!({"done": {"x": 8}})), last.clone()], &["not-judged"]);
    let update = r#"control {"type": "update", "order": "A", "done": {"x": 8}}"#.to_owned();
    assert_finds(&[order.clone(), update, last], &["not-judged"]);
    let part = finish("a", "1", r#", "good": 5"#);
    assert_finds(&[order, give("a", "1", "A", "x", 8), part, give("a", "2", "A", "x", 3)], &["not-judged"]);
}

#[test]
fn each_lot_of_a_batch_is_running_and_then_finished() {
    let baked = |order, quantity| {
        release(order, json!({"quantity": quantity, "operations": [{"id": "y", "on": {"b": 1, "oven": 1}}]}))
    };
    let run = |id: &str, lots: &[(&str, u32)]| {
        let lots = Value::from_iter(lots.iter().map(|it| json!({"order": it.0, "operation": "y", "quantity": it.1})));
        format!("machines/oven/assignment {}", json!({"assignment": id, "order": "A", "operation": "y", "lots": lots}))
    };
    let opening = [baked("A", 4), baked("B", 6), run("1", &[("A", 4), ("B", 6)])];
    assert_finds(&[&opening[..], &[finish("oven", "1", ""), announce("A"), announce("B")]].concat(), &[]);
    assert_finds(&[&opening[..], &[give("b", "2", "B", "y", 6)]].concat(), &["done-twice"]);
    assert_finds(
        &[baked("A", 15), run("1", &[("A", 10)]), finish("oven", "1", ""), run("2", &[("A", 5)])],
        &["not-judged"],
    );
}

#[test]
fn work_that_the_floor_chose_breaks_no_rule() {
    let held = [release("A", json!({})), release("B", json!({})), give("a", "1", "A", "x", 8)];
    let departure = r#"machines/a/events {"type": "started", "order": "B", "operation": "x"}"#.to_owned();
    assert_finds(&[&held[..], &[departure, give("a", "2", "B", "x", 8)]].concat(), &[]);
    assert_finds(&[&held[..], &[give("a", "2", "B", "x", 8)]].concat(), &["taken-away"]);
}

#[test]
fn a_log_with_nothing_to_check_is_a_finding() {
    for log in ["other/topic {}".to_owned(), format!("dispatch/v1/t/{}", release("A", json!({})))] {
        let outcome = Folder::with(&[("log", &log)]).run("replay log");
        assert!(outcome.code == 1 && outcome.stdout.contains("nothing to check"), "{}", outcome.stdout);
    }
}
