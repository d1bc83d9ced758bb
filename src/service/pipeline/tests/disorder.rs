//! Duplicates, late and stale events, wrong clocks and silence: the table in `docs/messages.md`, row by row.

use super::*;

fn busy_shop(head: &str) -> Shop {
    let mut shop = Shop::open(plant(head, &["a", "b"]));
    shop.orders(&[order("A", &[json!({"a": 10})])]);
    shop
}

#[test]
fn a_repeated_id_is_a_duplicate_on_its_own_topic_only_and_after_a_restart_too() {
    let mut shop = busy_shop("");
    let down = json!({"type": "down", "id": 7});
    assert_eq!(shop.machine("a", down.clone()), ["applied"]);
    shop.machine("a", json!({"type": "ready"}));
    shop.restart().unwrap();
    assert_eq!(shop.machine("a", down.clone()), ["duplicate"]);
    assert_eq!(shop.work("a"), "A/o1");
    assert_eq!(shop.machine("b", down), ["applied"]);
}

#[test]
fn a_repeat_under_a_new_id_does_nothing_twice() {
    let mut shop = busy_shop("");
    let (release, finished) = (order("A", &[json!({"a": 10})]), shop.report("a", "finished"));
    assert_eq!(shop.orders(std::slice::from_ref(&release)), ["order-exists"]);
    shop.finish("a");
    assert_eq!(shop.machine("a", with(finished.clone(), "id", "again")), ["duplicate"]);
    assert_eq!(shop.machine("a", with(with(finished, "type", "started"), "id", "late")), ["duplicate"]);
    assert_eq!(shop.orders(&[release, json!({"type": "cancel", "order": "A"})]), ["order-closed", "order-closed"]);
    assert_eq!((shop.work("a"), &shop.progress[..]), ("idle".into(), &["A finished".to_owned()][..]));
}

#[test]
fn a_finish_overtaken_by_a_breakdown_counts_unless_the_work_is_out_again() {
    for (back_up, outcome, finished_orders) in [(false, "applied", 1), (true, "stale-assignment", 0)] {
        let mut shop = busy_shop("");
        let finished = with(shop.report("a", "finished"), "id", "f");
        shop.machine("a", json!({"type": "down"}));
        if back_up {
            shop.machine("a", json!({"type": "ready"}));
        }
        assert_eq!((shop.machine("a", finished), shop.progress.len()), (vec![outcome.to_owned()], finished_orders));
        shop.assert_replays();
    }
}

#[test]
fn ready_never_takes_work_away() {
    let mut shop = busy_shop("");
    let before = shop.assignment("a");
    shop.machine("a", json!({"type": "ready"}));
    assert_eq!(shop.assignment("a"), before);
}

#[test]
fn an_overtaken_down_is_stale_whatever_the_machines_clock_says() {
    for offset in [0, -1_000_000_000, 1_000_000_000] {
        let mut shop = busy_shop("");
        shop.machine("a", json!({"type": "ready", "at": instant(offset + 2)}));
        assert_eq!(shop.machine("a", json!({"type": "down", "at": instant(offset + 1)})), ["stale-event"]);
        assert_eq!((shop.work("a"), &shop.view()["now"]), ("A/o1".into(), &json!(instant(0))));
    }
}

#[test]
fn a_machine_whose_clock_was_reset_is_still_heard() {
    let mut shop = busy_shop("");
    shop.machine("a", json!({"type": "down", "at": instant(0)}));
    shop.machine("a", json!({"type": "ready", "at": "1970-01-01T00:00:09Z"}));
    assert_eq!(shop.work("a"), "A/o1");
}

#[test]
fn a_retained_event_counts_only_as_a_machines_first_word() {
    let mut shop = Shop::unready(plant("", &["a"]), Role::default(), Settings::default());
    let mut retained = |topic: &str, event: Value| {
        outcomes(
            &shop
                .handle(&[Message::new(format!("{ROOT}{topic}"), with(event, "id", topic.len()).to_string()).retain()])
                .unwrap(),
        )
    };
    assert_eq!(retained("machines/a/events", json!({"type": "ready"})), ["applied"]);
    assert_eq!(retained("machines/a/events", json!({"type": "ready"})), ["duplicate"]);
    assert_eq!(retained("orders", order("A", &[json!({"a": 1})])), ["stale-retained"]);
    let down = Message::new(format!("{ROOT}machines/a/events"), r#"{"type":"down"}"#).retain();
    assert_eq!(outcomes(&shop.handle(&[down]).unwrap()), ["stale-retained"]);
}

#[test]
fn after_the_clock_steps_back_time_goes_on_at_half_speed_until_it_has_caught_up() {
    let mut shop = Shop::open(plant("", &["a"]));
    shop.orders(&[with(order("A", &[json!({"a": "1d"})]), "release_at", "10s")]);
    shop.now -= 3_600_000;
    shop.handle(&[]).unwrap();
    shop.pass(19);
    assert_eq!(shop.work("a"), "idle");
    shop.pass(1);
    assert_eq!(shop.work("a"), "A/o1");
    shop.pass(7280);
    assert_eq!(shop.view()["now"], instant(3700));
    shop.assert_replays();
}

#[test]
fn an_overrun_raises_an_alarm_keeps_its_work_and_stops_nobody_else() {
    let mut shop = busy_shop("[alarms]\noverrun_grace = '5s'");
    shop.pass(15);
    assert!(!shop.retained.contains_key("alarms"));
    shop.pass(1);
    shop.orders(&[order("B", &[json!({"b": "1h"})])]);
    assert_eq!(shop.retained["alarms"][0]["message"], "a should have finished o1 of A by now");
    assert_eq!([shop.work("a"), shop.work("b")], ["A/o1", "B/o1"]);
    shop.finish("a");
    assert_eq!(shop.retained["alarms"], json!([]));
}

#[test]
fn a_silent_machine_gets_no_new_work_until_it_is_heard() {
    let mut shop = Shop::open(plant("[alarms]\nsilence = '30s'", &["a"]));
    shop.pass(30);
    shop.orders(&[order("A", &[json!({"a": 10})])]);
    assert_eq!((&shop.retained["alarms"][0]["alarm"], shop.work("a")), (&json!("silent"), "idle".into()));
    shop.machine("a", json!({"type": "ready"}));
    assert_eq!((&shop.retained["alarms"], shop.work("a")), (&json!([]), "A/o1".into()));
}
