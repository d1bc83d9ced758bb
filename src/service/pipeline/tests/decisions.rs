//! One small case, checkable by hand, for each thing that the model and the criterion promise.

use super::*;

#[test]
fn nothing_is_assigned_before_ready_or_before_the_release() {
    let mut shop = Shop::unready(plant("", &["a"]), Role::default(), Settings::default());
    shop.orders(&[with(order("A", &[json!({"a": 5})]), "release_at", instant(10))]);
    assert_eq!(shop.why("A"), format!("it is not released until {}", instant(10)));
    shop.pass(10);
    assert_eq!(shop.why("A"), "o1 is ready, but a has not reported ready");
    shop.machine("a", json!({"type": "ready"}));
    assert_eq!(shop.work("a"), "A/o1");
}

#[test]
fn an_assembly_waits_for_both_its_parts_piece_by_piece() {
    let head = "[[products]]\nid = 'p'\noperations = [{id = 'x', on = {a = 1}}, {id = 'y', on = {b = 1}, after = []}, \
                {id = 'join', on = {c = 1}, after = ['x', 'y']}]";
    let mut shop = Shop::open(plant(head, &["a", "b", "c"]));
    shop.orders(&[json!({"type": "release", "order": "A", "product": "p", "quantity": 2})]);
    shop.finish("a");
    shop.finish("a");
    assert_eq!(shop.work("c"), "idle");
    for piece in [1, 2] {
        shop.finish("b");
        assert_eq!((shop.work("c"), &shop.assignment("c")["piece"]), ("A/join".into(), &json!(piece)));
        assert!(shop.progress.is_empty());
        shop.finish("c");
    }
    assert_eq!(shop.progress, ["A finished"]);
}

#[test]
fn the_decision_is_joint() {
    // Each on its own, `a` would take A and leave `b` with nothing.
    let mut shop = Shop::open(plant("", &["a", "b", "c"]));
    shop.orders(&[order("A", &[json!({"a": 10, "b": 10}), json!({"c": 50})]), order("B", &[json!({"a": 10})])]);
    assert_eq!([shop.work("a"), shop.work("b")], ["B/o1", "A/o1"]);
}

#[test]
fn work_waits_for_a_much_faster_machine_but_not_forever() {
    let mut shop = Shop::open(plant("", &["fast", "slow"]));
    shop.orders(&[order("A", &[json!({"fast": 5})])]);
    shop.orders(&[order("B", &[json!({"fast": 5, "slow": 60})])]);
    assert_eq!(
        shop.why("B"),
        "o1 is ready, but fast is busy with o1 of A; slow leaves it to fast, which suits it better"
    );
    shop.pass(3600);
    assert_eq!([shop.work("fast"), shop.work("slow")], ["A/o1", "B/o1"]);
    shop.assert_replays();
}

#[test]
fn the_reason_has_the_terms_and_the_runner_up() {
    let mut shop = Shop::open(plant("objective = 'flow-time'", &["a"]));
    shop.orders(&[order("long", &[json!({"a": 30})]), order("short", &[json!({"a": 10})])]);
    let reason = shop.assignment("a")["reason"].clone();
    assert_eq!((shop.work("a"), &reason["runner_up"]["order"]), ("short/o1".into(), &json!("long")));
    let sum: f64 = reason["terms"].as_object().unwrap().values().map(|term| term.as_f64().unwrap()).sum();
    assert!(
        (sum - reason["score"].as_f64().unwrap()).abs() < 0.01 && sum < reason["runner_up"]["score"].as_f64().unwrap()
    );
}

#[test]
fn priority_and_due_dates_order_the_work() {
    let (plain, other) = (order("A", &[json!({"a": 10})]), order("B", &[json!({"a": 12})]));
    let cases = [
        ("flow-time", plain.clone(), with(other.clone(), "priority", 5)),
        ("tardiness", with(plain, "due", "1h"), with(other, "due", "15s")),
    ];
    for (objective, first, second) in cases {
        let mut shop = Shop::open(plant(&format!("objective = '{objective}'"), &["a"]));
        shop.orders(&[first, second]);
        assert_eq!(shop.work("a"), "B/o1", "{objective}");
    }
}

#[test]
fn a_machine_stays_with_its_family_and_returns_before_new_work() {
    let head = "[[machines]]\nid = 'a'\nfamily = 'red'\nsetups = [{time = 30}]\nreturn_time = 4";
    let mut shop = Shop::open(plant(head, &[]));
    let painted = |name: &str| json!({"type": "release", "order": name, "operations": [{"id": "o1", "on": {"a": 10}, "family": name}]});
    shop.orders(&[painted("blue"), painted("red")]);
    assert_eq!(shop.work("a"), "red/o1");
    shop.pass(10);
    shop.finish("a");
    shop.pass(3);
    assert_eq!(shop.work("a"), "idle");
    shop.pass(1);
    assert_eq!((shop.work("a"), &shop.view()["machines"][0]["expected_end"]), ("blue/o1".into(), &json!(instant(54))));
}

#[test]
fn the_dear_machine_is_used_only_for_a_deadline() {
    let head = "objective = 'cost'\n[[machines]]\nid = 'cheap'\ncost = {working = 50, idle = 5}\n\
                [[machines]]\nid = 'dear'\ncost = {working = 300, idle = 5}";
    let work = order("A", &[json!({"cheap": "2h", "dear": "1h"})]);
    for (event, expected) in [(work.clone(), "cheap"), (with(work, "deadline", "90m"), "dear")] {
        let mut shop = Shop::open(plant(head, &[]));
        shop.orders(&[event]);
        assert_eq!(shop.work(expected), "A/o1");
    }
}

#[test]
fn a_machine_is_kept_free_for_a_deadline() {
    let mut shop = Shop::open(plant("", &["a", "b"]));
    shop.orders(&[
        with(order("tight", &[json!({"a": 20}), json!({"b": 10})]), "deadline", "35s"),
        order("long", &[json!({"b": 60})]),
    ]);
    assert_eq!(shop.why("long"), "o1 is ready, but b is kept free for o2 of tight");
    shop.pass(20);
    shop.finish("a");
    assert_eq!((shop.work("b"), shop.progress.len()), ("tight/o2".into(), 0));
}

#[test]
fn a_lost_deadline_is_announced_and_does_not_take_another_with_it() {
    let mut shop = Shop::open(plant("", &["a"]));
    shop.orders(&[
        with(order("lost", &[json!({"a": 20})]), "deadline", "5s"),
        with(order("kept", &[json!({"a": 10})]), "deadline", "12s"),
    ]);
    assert_eq!((shop.work("a"), &shop.progress[..]), ("kept/o1".into(), &["lost at-risk".to_owned()][..]));
    for seconds in [10, 20] {
        shop.pass(seconds);
        shop.finish("a");
    }
    assert_eq!(shop.progress, ["lost at-risk", "kept finished", "lost finished"]);
}

#[test]
fn interrupted_work_waits_for_a_short_repair_and_moves_for_a_long_one() {
    for (until, moves) in [(json!("5s"), false), (json!("1h"), true), (Value::Null, true)] {
        let mut shop = Shop::open(plant("", &["a", "b"]));
        shop.orders(&[order("A", &[json!({"a": 10, "b": 60})])]);
        let first = shop.assignment("a")["assignment"].clone();
        shop.machine("a", json!({"type": "down", "until": until}));
        assert_eq!((shop.work("a"), shop.work("b") == "A/o1"), ("idle".into(), moves), "{until}");
        // The repair takes longer than was said.
        shop.pass(6);
        assert_eq!(shop.work("b"), "A/o1");
        assert_ne!(shop.assignment("b")["assignment"], first);
    }
}

#[test]
fn interrupted_work_restarts_or_resumes() {
    for (choice, done, end) in [("restart", Value::Null, 14), ("resume", json!(0.4), 10)] {
        let mut shop = Shop::open(plant(&format!("interrupted_work = '{choice}'"), &["a"]));
        shop.orders(&[order("A", &[json!({"a": 10})])]);
        shop.pass(4);
        shop.machine("a", json!([{"type": "down"}, {"type": "ready"}]));
        assert_eq!(
            (&shop.assignment("a")["done"], &shop.view()["machines"][0]["expected_end"]),
            (&done, &json!(instant(end)))
        );
    }
}

#[test]
fn refused_work_goes_elsewhere_at_once_and_comes_back_after_a_pause() {
    let mut shop = Shop::open(plant("", &["a", "b"]));
    shop.orders(&[order("A", &[json!({"a": 10, "b": 60})])]);
    shop.machine("a", shop.report("a", "refused"));
    shop.machine("b", shop.report("b", "refused"));
    assert_eq!([shop.work("a"), shop.work("b")], ["idle", "idle"]);
    shop.pass(1);
    assert_eq!(shop.work("a"), "A/o1");
}

#[test]
fn a_cancelled_order_keeps_only_its_running_work() {
    let mut shop = Shop::open(plant("", &["a", "b"]));
    shop.orders(&[order("A", &[json!({"a": 10}), json!({"b": 10})])]);
    shop.orders(&[json!({"type": "cancel", "order": "A"})]);
    assert_eq!(shop.work("a"), "A/o1");
    shop.finish("a");
    assert_eq!((shop.work("b"), shop.view()["open_orders"].clone()), ("idle".into(), json!(0)));
    assert_eq!(shop.progress, ["A cancelled"]);
}

#[test]
fn the_measures_match_a_hand_calculation() {
    let head = "[[machines]]\nid = 'a'\ncost = {working = 3600, idle = 360}";
    let mut shop = Shop::open(plant(head, &[]));
    shop.orders(&[with(order("A", &[json!({"a": 10})]), "due", "4s"), order("B", &[json!({"a": 20})])]);
    for seconds in [10, 20] {
        shop.pass(seconds);
        shop.finish("a");
    }
    shop.pass(10);
    let measures = shop.view()["measures"].clone();
    let expected = [
        ("throughput_per_hour", 180.0),
        ("mean_cycle_time_seconds", 20.0),
        ("mean_work_in_process", 1.0),
        ("mean_tardiness_seconds", 3.0),
        ("utilisation", 0.75),
        ("idle_seconds", 10.0),
        ("cost", 31.0),
    ];
    for (name, value) in expected {
        assert!((measures[name].as_f64().unwrap() - value).abs() < 1e-9, "{name}: {measures}");
    }
}

#[test]
fn each_rule_takes_its_own_favourite() {
    use crate::Policy::*;
    for (policy, expected) in [(Fifo, "first"), (Spt, "short"), (Edd, "due"), (Mwkr, "long"), (Atc, "weighty")] {
        let mut shop = Shop::unready(plant("", &["a", "b"]), Role { policy, shadow_prefix: None }, Settings::default());
        shop.orders(&[order("first", &[json!({"a": 10})])]);
        shop.pass(1);
        shop.orders(&[
            order("short", &[json!({"a": 2})]),
            with(order("due", &[json!({"a": 10})]), "due", "5s"),
            order("long", &[json!({"a": 10}), json!({"b": 90})]),
            with(with(order("weighty", &[json!({"a": 10})]), "due", "12s"), "priority", 3),
        ]);
        shop.machine("a", json!({"type": "ready"}));
        assert_eq!(shop.work("a"), format!("{expected}/o1"));
    }
}
