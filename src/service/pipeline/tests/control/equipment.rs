//! Taking work back, and marking machines and resources down.

use super::*;

fn to(kind: &str, machine: &str) -> Value {
    json!({"type": kind, "machine": machine})
}

#[test]
fn work_taken_back_goes_elsewhere_under_a_new_id_and_a_late_finished_is_stale() {
    under_every_method(&plant("", &["a", "b"]), |shop| {
        shop.send("control", json!([order("A", &[json!({"a": 5, "b": 500})]), pin("A", "o1", "a")]));
        let late = shop.report("a", "finished");
        shop.must(pin("A", "o1", Value::Null));
        shop.must(to("take-back", "a"));
        assert_eq!([shop.work("a"), shop.work("b")], ["idle", "A/o1"]);
        assert_ne!(shop.assignment("b")["assignment"], late["assignment"]);
        shop.restart().unwrap();
        assert_eq!(shop.machine("a", late), ["stale-assignment"]);
        shop.finish("b");
        assert_eq!(shop.view()["measures"]["finished_operations"], 1);
    });
}

#[test]
fn a_machine_gets_its_work_again_only_once_it_is_heard_and_has_had_time_to_report() {
    for has_finished in [false, true] {
        under_every_method(&plant("", &["a"]), |shop| {
            shop.orders(&[order("A", &[json!({"a": 5})])]);
            let late = shop.report("a", "finished");
            shop.must(to("take-back", "a"));
            shop.pass(3600);
            shop.restart().unwrap();
            assert_eq!(shop.why("A"), "o1 is ready, but a has gone silent");
            shop.machine("a", json!({"type": "ready"}));
            shop.pass(1);
            assert!(shop.why("A").contains("had it taken back"));
            if has_finished {
                assert_eq!(shop.machine("a", late), [""; 0]);
            }
            shop.pass(4);
            assert_eq!(shop.work("a"), if has_finished { "idle" } else { "A/o1" });
        });
    }
}

#[test]
fn up_stands_in_for_the_word_of_a_machine_whose_work_was_taken_back() {
    let mut shop = Shop::open(plant("", &["a"]));
    shop.orders(&[order("A", &[json!({"a": 5})])]);
    shop.must(to("take-back", "a"));
    shop.must(to("up", "a"));
    shop.pass(5);
    assert_eq!((shop.work("a"), &shop.view()["alarms"]), ("A/o1".into(), &json!([])));
}

#[test]
fn a_mark_outlasts_whatever_the_machine_says_and_ends_on_time() {
    under_every_method(&plant("", &["a"]), |shop| {
        shop.orders(&[order("A", &[json!({"a": 5})])]);
        shop.must(with(with(to("down", "a"), "until", "1m"), "reason", "guard open"));
        ["down", "ready", "lost", "ready"].into_iter().for_each(|kind| _ = shop.machine("a", json!({"type": kind})));
        shop.restart().unwrap();
        assert_eq!(shop.reload(plant("", &["b", "a"])), Ok(true));
        shop.pass(59);
        let machine = shop.view()["machines"][1].clone();
        assert_eq!(json!([machine["marked_down"], machine["down_reason"]]), json!([true, "guard open"]));
        assert_eq!(shop.why("A"), format!("o1 is ready, but a is marked down by an operator until {}", instant(60)));
        shop.pass(1);
        assert_eq!(shop.work("a"), "A/o1");
    });
}

#[test]
fn up_leaves_a_breakdown_that_the_machine_has_reported_meanwhile() {
    let mut shop = Shop::open(plant("", &["a"]));
    shop.must(to("down", "a"));
    shop.orders(&[order("A", &[json!({"a": 5})])]);
    shop.machine("a", json!({"type": "down"}));
    shop.must(to("up", "a"));
    assert_eq!(shop.why("A"), "o1 is ready, but a is down");
    shop.machine("a", json!({"type": "ready"}));
    assert_eq!(shop.work("a"), "A/o1");
}

#[test]
fn a_resource_that_is_down_holds_up_only_the_work_that_needs_it() {
    under_every_method(&plant("[[resources]]\nid = 'crane'", &["a"]), |shop| {
        let lift = json!([{"id": "o1", "on": {"a": 1}, "needs": {"crane": 1}}]);
        shop.orders(&[order("A", &[json!({"a": 5})])]);
        shop.orders(&[with(about("release", "L"), "operations", lift), order("B", &[json!({"a": 9})])]);
        shop.must(json!({"type": "down", "resource": "crane", "until": "1m"}));
        shop.finish("a");
        assert_eq!(shop.work("a"), "B/o1");
        shop.finish("a");
        shop.restart().unwrap();
        assert!(shop.why("L").contains("lacks crane, which is marked down by an operator until"));
        assert_eq!(shop.view()["resources"][0]["marked_down"], true);
        shop.pass(60);
        assert_eq!(shop.work("a"), "L/o1");
    });
}
