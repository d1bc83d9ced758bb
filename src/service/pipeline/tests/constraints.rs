//! Shifts, blocking, shared resources and overlaps, small enough to check by hand. It begins on a Friday at 08:00 UTC.

use super::*;

const HOUR: i64 = 3600;
const DAYS: &str =
    "[[calendars]]\nid = 'days'\nzone = 'UTC'\nshifts = [{ days = 'mon-fri', from = 06:00:00, until = '10:00' }]";

/// Each machine is given by its id and further keys.
pub(super) fn works(head: &str, machines: &[(&str, &str)]) -> Shop {
    let tables: String = machines.iter().map(|(id, keys)| format!("[[machines]]\nid = '{id}'\n{keys}\n")).collect();
    let mut shop = Shop::open(plant(&format!("{head}\n{tables}"), &[]));
    shop.note(shop.dispatcher.standing_messages());
    shop
}

#[test]
fn work_pauses_over_the_weekend_without_an_alarm_and_counts_only_its_hours() {
    let mut shop = works(DAYS, &[("saw", "calendar = 'days'")]);
    shop.orders(&[order("A", &[json!({"saw": "3h"})])]);
    assert_eq!(text(&shop.view()["machines"][0]["expected_end"]), instant(71 * HOUR));
    shop.pass(71 * HOUR);
    assert_eq!(shop.retained["alarms"], json!([]));
    shop.finish("saw");
    assert_eq!(shop.view()["measures"]["utilisation"], 1.0);
    shop.assert_replays();
}

#[test]
fn work_that_must_fit_waits_for_the_next_shift_and_shorter_work_goes_first() {
    let mut shop = works(DAYS, &[("saw", "calendar = 'days'\nover_breaks = 'fit'")]);
    shop.orders(&[
        order("A", &[json!({"saw": "1h..3h"})]),
        order("B", &[json!({"saw": "1h"})]),
        order("C", &[json!({"saw": "5h"})]),
    ]);
    assert_eq!(shop.work("saw"), "B/o1");
    shop.pass(HOUR);
    shop.finish("saw");
    assert_eq!(
        shop.why("A"),
        format!("o1 is ready, but saw cannot fit it before its break, and can start it at {}", instant(70 * HOUR))
    );
    assert_eq!(shop.why("C"), "o1 is ready, but saw has no shift that is long enough for it");
    shop.pass(69 * HOUR - 1);
    shop.restart().unwrap();
    assert_eq!(shop.work("saw"), "idle");
    shop.pass(1);
    assert_eq!(shop.work("saw"), "A/o1");
    shop.assert_replays();
}

#[test]
fn a_window_announced_over_the_bus_closes_a_machine_and_another_opens_it() {
    let mut shop = works("", &[("slow", ""), ("fast", "speed = 4")]);
    assert_eq!(shop.machine("fast", json!({"type": "close", "until": "2h", "id": 1})), ["applied"]);
    shop.orders(&[order("A", &[json!({"slow": "1h", "fast": "1h"})]), order("B", &[json!({"fast": "1h"})])]);
    assert_eq!([shop.work("slow"), shop.work("fast")], ["A/o1", "idle"]);
    assert_eq!(shop.why("B"), format!("o1 is ready, but fast is off shift, and can start it at {}", instant(2 * HOUR)));
    shop.machine("fast", json!({"type": "open", "until": "10m"}));
    // Ten of its fifteen minutes are open.
    assert_eq!(text(&shop.view()["machines"][1]["expected_end"]), instant(2 * HOUR + 300));
    assert_eq!(shop.machine("fast", json!({"type": "close", "from": "2h", "until": "1h"})), ["bad-event"]);
    shop.assert_replays();
}

const BLOCKING: [(&str, &str); 2] = [("a", "blocking = true"), ("b", "blocking = true")];

fn over(name: &str, machines: &[&str]) -> Value {
    order(name, &Vec::from_iter(machines.iter().map(|machine| json!({*machine: 10}))))
}

#[test]
fn a_finished_part_holds_its_machine_until_it_moves_on_or_is_cancelled() {
    for is_cancelled in [false, true] {
        let mut shop = works("", &BLOCKING);
        [over("X", &["b"]), over("A", &["a", "b"]), over("B", &["a"])]
            .iter()
            .for_each(|it| drop(shop.send("orders", it)));
        shop.finish("a");
        shop.restart().unwrap();
        assert_eq!(shop.why("B"), "o1 is ready, but a has no buffer, and holds the part from o1 of A");
        match is_cancelled {
            true => drop(shop.send("orders", json!({"type": "cancel", "order": "A"}))),
            false => shop.finish("b"),
        }
        assert_eq!(shop.work("a"), "B/o1");
        shop.assert_replays();
    }
}

#[test]
fn parts_that_go_opposite_ways_are_let_in_together_only_if_they_may_swap() {
    let orders = [over("A", &["a", "b"]), over("B", &["b", "a"])];
    let mut shop = works("", &BLOCKING);
    orders.iter().for_each(|order| drop(shop.send("orders", order)));
    assert_eq!(
        shop.why("B"),
        "o1 is ready, but b has no buffer, and with it the parts could block each other for good"
    );

    let mut shop = works("swaps = true", &BLOCKING);
    orders.iter().for_each(|order| drop(shop.send("orders", order)));
    ["a", "b"].iter().for_each(|machine| shop.finish(machine));
    assert_eq!([shop.work("a"), shop.work("b")], ["B/o2", "A/o2"]);
    shop.assert_replays();
}

#[test]
fn a_swap_takes_place_once_both_machines_are_open_though_they_close_in_turn() {
    let mut shop = works("swaps = true", &BLOCKING);
    [over("A", &["a", "b"]), over("B", &["b", "a"])].iter().for_each(|order| drop(shop.send("orders", order)));
    shop.machine("a", json!({"type": "close", "from": instant(10), "until": instant(20)}));
    shop.machine("b", json!({"type": "close", "from": instant(15), "until": instant(30)}));
    shop.pass(10);
    ["a", "b"].iter().for_each(|machine| shop.finish(machine));
    shop.pass(19);
    assert_eq!([shop.work("a"), shop.work("b")], ["idle", "idle"]);
    shop.pass(1);
    assert_eq!([shop.work("a"), shop.work("b")], ["B/o2", "A/o2"]);
    shop.assert_replays();
}

#[test]
fn a_vehicle_frees_a_blocked_machine_with_its_pick() {
    let machines = "machines = [{ id = 'a', location = '0', blocking = true }, { id = 'b', location = '10' }]";
    let mut shop = vehicles::yard(machines, &vehicles::LINE, &[("v", "")]);
    [over("A", &["a", "b"]), over("B", &["a"])].iter().for_each(|order| drop(shop.send("orders", order)));
    shop.finish("a");
    assert_eq!(shop.work("a"), "idle");
    shop.visit("v", 1);
    assert_eq!(shop.work("a"), "B/o1");
}

fn needing(name: &str, machine: &str, needs: Value) -> Value {
    json!({"type": "release", "order": name, "operations": [{"id": "o1", "on": {machine: 10}, "needs": needs}]})
}

#[test]
fn an_operation_needs_all_its_resources_at_once_and_a_breakdown_returns_them() {
    let resources = "resources = [{ id = 'setter', capacity = 3 }, { id = 'jig' }]";
    let mut shop = works(resources, &[("a", ""), ("b", ""), ("c", "")]);
    shop.send("orders", needing("A", "a", json!({"setter": 2})));
    shop.orders(&[needing("B", "b", json!({"setter": 2, "jig": 1})), needing("C", "c", json!({"setter": 1}))]);
    shop.restart().unwrap();
    assert_eq!([shop.work("c"), shop.why("B")], ["C/o1", "o1 is ready, but b lacks setter, of which 3 of 3 is in use"]);
    shop.machine("a", json!({"type": "down"}));
    assert_eq!(shop.work("b"), "B/o1");
    assert_eq!(
        shop.orders(&[needing("D", "a", json!({"jig": 2})), needing("E", "a", json!({"jog": 1}))]),
        ["bad-routing"; 2]
    );
    shop.assert_replays();
}

#[test]
fn an_overlapping_operation_starts_with_its_leader_and_not_before() {
    let mut shop = works("", &[("a", ""), ("b", ""), ("c", "")]);
    shop.send("orders", over("X", &["a"]));
    let operations = json!([
        {"id": "feed", "on": {"a": 60}},
        {"id": "pack", "after_start": ["feed"], "on": {"b": 10}},
        {"id": "label", "on": {"c": 10}},
    ]);
    shop.send("orders", json!({"type": "release", "order": "A", "operations": operations}));
    assert_eq!(shop.work("b"), "idle");
    shop.finish("a");
    assert_eq!([shop.work("a"), shop.work("b"), shop.work("c")], ["A/feed", "A/pack", "idle"]);
    ["b", "c"].iter().for_each(|machine| shop.finish(machine));
    assert_eq!(shop.progress, ["X finished"]);
    shop.assert_replays();
}

#[test]
fn the_planner_packs_the_shift_and_the_daemon_follows_it() {
    // Two hours are left of the shift. Longest first leaves a gap there, and ends ten minutes later on Monday.
    let mut shop = works(DAYS, &[("saw", "calendar = 'days'\nover_breaks = 'fit'")]);
    shop.dispatcher = shop.dispatcher.with_planner(2000);
    shop.machine("saw", json!({"type": "close", "until": "1s"}));
    shop.orders(
        &[("A", "70m"), ("B", "59m"), ("C", "60m"), ("D", "10m")]
            .map(|(name, time)| order(name, &[json!({"saw": time})])),
    );
    shop.pass(1);
    assert!(["B/o1", "C/o1"].contains(&&*shop.work("saw")), "{}", shop.work("saw"));
    shop.assert_replays();
}
