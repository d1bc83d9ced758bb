//! Waits, links, material and longest waits.

use super::*;
use crate::Policy;

#[test]
fn cooling_takes_no_machine_frees_one_without_a_buffer_and_ends_by_itself() {
    let mut shop = works("", &[("a", "blocking = true"), ("b", "blocking = true")]);
    let operations = json!([{"id": "10", "on": {"a": "10m"}}, {"id": "20", "wait": "4h"}, {"id": "30", "on": {"b": "5m"}}, {"id": "40", "wait": "1h"}]);
    shop.orders(&["A", "B"].map(|name| release(name, 1, operations.clone())));
    shop.pass(10 * MINUTE);
    shop.finish("a");
    assert_eq!(
        [shop.work("a"), shop.why("A")],
        ["B/10".into(), format!("20 is a wait, which ends at {}", instant(250 * MINUTE))]
    );
    shop.restart().unwrap();
    assert_eq!(shop.play_to_end(), 20 + 240 + 5 + 60);
    assert_eq!(shop.orders(&[release("B", 1, operations)]), ["order-closed"]);
    shop.assert_replays();
}

#[test]
fn outside_work_ends_on_its_report_and_raises_an_alarm_until_then() {
    let mut shop = line("");
    shop.orders(&[release(
        "A",
        10,
        json!([{"id": "10", "wait": "3d", "outside": true}, {"id": "20", "on": {"b": 1}}]),
    )]);
    shop.pass(72 * HOUR - 1);
    assert_eq!(shop.alarms(), [""; 0]);
    shop.pass(1);
    let back = |good: u32, scrap: u32| json!({"type": "finished", "order": "A", "operation": "10", "good": good, "scrap": scrap});
    shop.orders(&[back(4, 1)]);
    assert_eq!([shop.alarms().concat(), shop.lot("b")], ["outside-overdue", "idle"]);
    assert_eq!(shop.orders(&[back(6, 0)]), ["bad-quantity"]);
    shop.orders(&[back(5, 0)]);
    assert_eq!([shop.alarms().concat(), shop.lot("b")], ["", "A/20×9"]);
    shop.assert_replays();
}

#[test]
fn an_order_waits_for_others_and_a_cancelled_one_is_reported() {
    let mut shop = line("");
    let after =
        |name: &str, machine: &str, earlier: Value| with(order(name, &[json!({machine: 60})]), "after", earlier);
    shop.orders(&[after("C", "c", json!(["A", "B"]))]);
    assert_eq!(shop.alarms(), ["predecessor-unknown"; 2]);
    assert_eq!(shop.orders(&[after("A", "a", json!("C")), after("A", "a", json!("A"))]), ["order-cycle"; 2]);
    shop.orders(&[after("A", "a", json!([])), after("B", "b", json!([]))]);
    shop.finish("a");
    assert_eq!([shop.why("C"), shop.alarms().concat()], ["it waits for B to finish", ""]);
    shop.orders(&[json!({"type": "cancel", "order": "B"})]);
    shop.finish("b");
    assert_eq!([shop.work("c"), shop.alarms().concat()], ["idle", "predecessor-cancelled"]);
    shop.orders(&[json!({"type": "update", "order": "C", "after": ["A"]})]);
    assert_eq!([shop.work("c"), shop.alarms().concat()], ["C/o1", ""]);
    shop.assert_replays();
}

#[test]
fn an_operation_waits_for_its_material() {
    let mut shop = line("");
    shop.orders(&[release(
        "A",
        1,
        json!([{"id": "10", "on": {"a": 60}}, {"id": "20", "on": {"b": 60}, "release_at": "5h"}]),
    )]);
    shop.finish("a");
    shop.pass(HOUR);
    shop.restart().unwrap();
    assert_eq!(shop.why("A"), format!("20 waits for its material until {}", instant(5 * HOUR)));
    assert_eq!(shop.play_to_end(), 301);
}

fn glued(name: &str) -> Value {
    release(name, 1, json!([{"id": "glue", "on": {"a": "10m"}}, {"id": "press", "on": {"b": "1h"}, "within": "10m"}]))
}

#[test]
fn a_longest_wait_is_kept_under_every_policy_by_holding_the_predecessor_back() {
    for &policy in Policy::ALL {
        let mut shop = Shop::unready(plant("", &["a", "b"]), Role { policy, shadow_prefix: None }, Settings::default());
        ["a", "b"].into_iter().for_each(|id| drop(shop.machine(id, json!({"type": "ready"}))));
        shop.orders(&[order("first", &[json!({"b": "2h"})])]);
        shop.orders(&[glued("A"), glued("B"), order("filler", &[json!({"b": "30m"})])]);
        assert!(
            shop.why("A").ends_with("a holds it back, as the next operation could not start within its longest wait")
        );
        assert_eq!((shop.play_to_end(), &shop.view()["measures"]["exceeded_waits"]), (270, &json!(0)), "{policy}");
        shop.assert_replays();
    }
}

#[test]
fn a_missed_longest_wait_is_reported_and_the_plant_goes_on() {
    let mut shop = line("");
    shop.orders(&[glued("A")]);
    shop.machine("b", json!({"type": "down"}));
    shop.finish("a");
    shop.pass(10 * MINUTE);
    assert_eq!(shop.alarms(), [""; 0]);
    shop.pass(1);
    shop.machine("b", json!({"type": "ready"}));
    assert_eq!([shop.alarms().concat(), shop.work("b")], ["wait-exceeded", "A/press"]);
    shop.finish("b");
    assert_eq!((shop.alarms().len(), &shop.view()["measures"]["exceeded_waits"]), (0, &json!(1)));
    shop.assert_replays();
}

#[test]
fn a_limit_that_no_start_can_keep_holds_nothing_back() {
    let calendar = |id: &str, from: &str, until: &str| {
        format!("{{id = '{id}', zone = 'UTC', shifts = [{{from = '{from}', until = '{until}'}}]}}")
    };
    let head = format!("calendars = [{}, {}]", calendar("early", "06:00", "10:00"), calendar("late", "18:00", "22:00"));
    let mut shop = works(&head, &[("a", "calendar = 'early'\nover_breaks = 'fit'"), ("b", "calendar = 'late'")]);
    shop.orders(&[glued("A")]);
    assert_eq!(shop.play_to_end(), 11 * 60);
}

#[test]
fn a_wait_does_not_begin_while_pieces_of_its_lot_are_left() {
    let mut shop = line("");
    shop.orders(&[release(
        "A",
        3,
        json!([{"id": "10", "on": {"a": 1}}, {"id": "20", "wait": "1h"}, {"id": "30", "on": {"b": 1}}]),
    )]);
    shop.count("a", json!({"good": 1, "scrap": 1}));
    shop.pass(HOUR);
    assert_eq!((shop.lot("b"), shop.play_to_end()), ("idle".into(), 120));
}
