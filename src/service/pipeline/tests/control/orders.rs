//! Holding, expediting and pinning.

use super::*;
use crate::service::pipeline::snapshot_of;
use crate::solve::LivePlanner;

#[test]
fn a_held_order_ends_its_run_and_then_lets_others_pass() {
    under_every_method(&plant("objective = 'flow-time'", &["a", "b"]), |shop| {
        shop.orders(&[with(order("A", &[json!({"a": 5}), json!({"b": 1})]), "priority", 100)]);
        shop.orders(&[with(order("B", &[json!({"b": 50})]), "release_at", "4s")]);
        shop.pass(1);
        shop.must(about("hold", "A"));
        shop.pass(3);
        assert_eq!([shop.work("a"), shop.work("b")], ["A/o1", "B/o1"]);
        shop.finish("a");
        shop.finish("b");
        shop.restart().unwrap();
        assert_eq!((shop.work("b"), shop.why("A")), ("idle".into(), "it is held by an operator".into()));
        assert_eq!((&shop.view()["orders"][0]["held"], shop.dispatcher.next_deadline()), (&json!(true), None));
        shop.must(about("resume", "A"));
        assert_eq!(shop.work("b"), "A/o2");
    });
}

#[test]
fn a_held_order_that_passes_its_deadline_is_at_risk() {
    let mut shop = Shop::open(plant("", &["a"]));
    shop.send("control", json!([with(order("A", &[json!({"a": 5})]), "deadline", "1m"), about("hold", "A")]));
    shop.pass(61);
    assert_eq!(shop.progress, ["A at-risk"]);
}

#[test]
fn an_expedited_order_goes_first_at_every_step_however_long_the_queue() {
    under_every_method(&plant("objective = 'tardiness'", &["a"]), |shop| {
        let urgent = |it: usize| with(order(&format!("N{it}"), &[json!({"a": 1})]), "deadline", "10s");
        shop.orders(&Vec::from_iter((0..80).map(urgent)));
        shop.orders(&[with(order("X", &[json!({"a": 500}), json!({"a": 500})]), "priority", 0)]);
        shop.must(about("expedite", "X"));
        shop.finish("a");
        assert_eq!(shop.work("a"), "X/o1");
        assert_eq!(shop.assignment("a")["reason"]["summary"], "an operator has expedited its order");
        shop.restart().unwrap();
        shop.finish("a");
        assert_eq!(shop.work("a"), "X/o2");
    });
}

#[test]
fn an_expedited_order_gets_a_shared_resource_before_other_machines_do() {
    under_every_method(&plant("[[resources]]\nid = 'crane'", &["a", "b"]), |shop| {
        let lift = |name: &str, on: Value| {
            with(about("release", name), "operations", json!([{"id": "o1", "on": on, "needs": {"crane": 1}}]))
        };
        shop.orders(&[lift("A", json!({"a": 1}))]);
        shop.orders(&[lift("B", json!({"a": 1})), lift("X", json!({"b": 90}))]);
        shop.must(about("expedite", "X"));
        shop.finish("a");
        assert_eq!([shop.work("a"), shop.work("b")], ["idle", "X/o1"]);
    });
}

#[test]
fn the_planner_leaves_held_work_out_keeps_pins_puts_the_expedited_first_and_comes_to_rest() {
    let machines = ["a", "b", "c"];
    let mut shop = Shop::open(plant("objective = 'makespan'", &machines));
    shop.must(json!({"type": "pause"}));
    let step = |job: usize, step: usize| json!({machines[(job + step) % 3]: 1 + (job * job * 7 + step * 11) % 19});
    shop.orders(&Vec::from_iter((0..9).map(|job| order(&format!("N{job}"), &[0, 1, 2].map(|it| step(job, it))))));
    shop.orders(&[order("P", &[json!({"a": 1, "b": 9})])]);
    [about("hold", "N1"), about("expedite", "N3"), pin("P", "o1", "b")].into_iter().for_each(|it| shop.must(it));
    let mut planner = LivePlanner::default();
    assert!(planner.look(snapshot_of(&shop.dispatcher.engine).unwrap()));
    assert!((0..1000).any(|_| {
        planner.think(2000, &|| false);
        planner.is_resting()
    }));
    shop.dispatcher.advise(shop.dispatcher.engine.epochs(), planner.advice().unwrap());
    shop.pass(1);
    assert!(!planner.look(snapshot_of(&shop.dispatcher.engine).unwrap()));
    let view = shop.view();
    let planned = [0, 1, 2].map(|it| view["machines"][it]["planned"].as_array().unwrap());
    let on = |order: &str| planned.map(|tasks| tasks.iter().filter(|task| task["order"] == order).count());
    assert_eq!([on("N0"), on("N1"), on("P")], [[1, 1, 1], [0, 0, 0], [0, 1, 0]]);
    assert_eq!(planned[0][0]["order"], "N3");
}

#[test]
fn a_pinned_operation_waits_for_its_machine_and_keeps_no_other_waiting() {
    under_every_method(&plant("objective = 'flow-time'", &["a", "b"]), |shop| {
        shop.orders(&[order("A", &[json!({"a": 5})]), order("B", &[json!({"b": 5})])]);
        shop.orders(&[order("P", &[json!({"a": 1, "b": 90})]), order("Q", &[json!({"a": 20})])]);
        shop.pass(1);
        shop.must(pin("P", "o1", "b"));
        shop.finish("a");
        assert_eq!(shop.work("a"), "Q/o1");
        shop.restart().unwrap();
        shop.finish("a");
        assert_eq!((shop.work("a"), &shop.view()["orders"][1]["pins"]), ("idle".into(), &json!({"o1": "b"})));
        assert_eq!(shop.why("P"), "o1 is ready, but b is busy with o1 of B; o1 is pinned to b");
        shop.must(pin("P", "o1", Value::Null));
        assert_eq!(shop.work("a"), "P/o1");
    });
}

#[test]
fn a_reload_keeps_a_pin_by_name_and_may_not_take_its_machine_away() {
    let mut shop = Shop::open(plant("", &["a", "b"]));
    shop.must(json!({"type": "pause"}));
    shop.must(order("P", &[json!({"a": 1, "b": 90})]));
    shop.must(pin("P", "o1", "b"));
    assert!(shop.reload(plant("", &["a"])).unwrap_err().to_string().contains("which is pinned to `b`"));
    assert_eq!(shop.reload(plant("", &["b", "a"])), Ok(true));
    shop.must(json!({"type": "unpause"}));
    assert_eq!([shop.work("a"), shop.work("b")], ["idle", "P/o1"]);
}

#[test]
fn a_pin_that_would_deadlock_machines_without_a_buffer_is_rejected() {
    let blocking = "[[machines]]\nid = 'a'\nblocking = true\n[[machines]]\nid = 'b'\nblocking = true";
    let mut shop = Shop::open(plant(blocking, &["c"]));
    shop.orders(&[order("A", &[json!({"a": 5}), json!({"b": 5, "c": 5})])]);
    shop.orders(&[order("B", &[json!({"b": 5}), json!({"a": 5})])]);
    assert_eq!([shop.work("a"), shop.work("b")], ["A/o1", "B/o1"]);
    assert_eq!(shop.command(pin("A", "o2", "b")), "bad-pin");
    shop.must(pin("A", "o2", "c"));
}

#[test]
fn the_certificate_gives_way_to_an_operator_and_comes_back() {
    let mut shop = Shop::open(plant("objective = 'makespan'", &["a", "b"]));
    let job = |name: &str, first: i64| order(name, &[json!({"a": first}), json!({"b": 10})]);
    shop.orders(&[job("A", 1), job("B", 2), job("C", 3)]);
    assert_eq!((shop.work("a"), &shop.view()["certified"]), ("A/o1".into(), &json!(true)));
    shop.must(about("hold", "B"));
    let certificate = shop.view()["certificate"].clone();
    assert_eq!([&certificate["ground"], &certificate["withdrawn"]["cause"]], ["operator", "operator"]);
    shop.pass(1);
    shop.finish("a");
    assert_eq!(shop.work("a"), "C/o1");
    shop.must(about("resume", "B"));
    assert_eq!(shop.view()["certified"], true);
    shop.assert_replays();
}
