//! Two shifts, which change at 14:00, and a night from 22:00 to 06:00.

use super::*;

const SHIFTS: &str = "calendars = [
    {id = 'early', zone = 'UTC', shifts = [{from = '06:00', until = '14:00'}]},
    {id = 'late', zone = 'UTC', shifts = [{from = '14:00', until = '22:00'}]},
    {id = 'short', zone = 'UTC', shifts = [{from = '06:00', until = '10:00'}]},
]
resources = [
    {id = 'both', calendar = 'early', skills = ['setter', 'welder']},
    {id = 'late-welder', calendar = 'late', skills = ['welder']},
]";

fn welded(name: &str, machine: &str, time: &str) -> Value {
    release(name, 1, json!([{"id": "weld", "on": {machine: time}, "needs": {"welder": 1}}]))
}

fn with_whom(shop: &Shop, machine: &str) -> Value {
    shop.assignment(machine)["with"].clone()
}

#[test]
fn a_setter_is_held_for_the_setup_only() {
    let mut shop = line(SHIFTS);
    let set_up = |name: &str, on: &str| {
        release(name, 1, json!([{"id": "10", "on": {on: "3h"}, "setup": "30m", "setup_needs": {"setter": 1}}]))
    };
    shop.orders(&[set_up("A", "a")]);
    shop.orders(&[set_up("B", "b")]);
    assert_eq!(
        (with_whom(&shop, "a"), shop.why("B")),
        (json!(["both"]), "10 is ready, but b lacks setter, as those on shift are busy".into())
    );
    shop.pass(30 * MINUTE);
    assert_eq!(["a", "b"].map(|it| with_whom(&shop, it)), [json!([]), json!(["both"])]);
    assert_eq!(shop.play_to_end(), 240);
    shop.assert_replays();
}

#[test]
fn work_hands_over_at_the_change_of_shift_and_keeps_nobody_overnight() {
    let mut shop = line(SHIFTS);
    shop.orders(&[welded("A", "a", "15h")]);
    let id = shop.assignment("a")["assignment"].clone();
    assert_eq!(shop.minutes_to_end("a"), 23 * 60);
    let people = [6, 8, 8].map(|hours| {
        shop.pass(hours * HOUR);
        shop.restart().unwrap();
        (with_whom(&shop, "a"), shop.assignment("a")["unattended"] == true)
    });
    assert_eq!(people, [(json!(["late-welder"]), false), (json!([]), true), (json!(["both"]), false)]);
    assert_eq!((&shop.assignment("a")["assignment"], shop.alarms().len()), (&id, 0));
    assert_eq!(shop.play_to_end(), 23 * 60);
    shop.assert_replays();
}

#[test]
fn a_machine_that_closes_lets_its_person_go_to_another() {
    let mut shop = works(SHIFTS, &[("a", "calendar = 'short'"), ("b", "")]);
    shop.orders(&[welded("A", "a", "3h")]);
    shop.orders(&[welded("B", "b", "1h")]);
    shop.pass(2 * HOUR);
    assert_eq!(["a", "b"].map(|it| with_whom(&shop, it)), [json!([]), json!(["both"])]);
    assert_eq!(shop.play_to_end(), 23 * 60);
}

#[test]
fn work_pauses_while_its_only_person_is_marked_down_and_then_comes_first() {
    let mut shop = line(SHIFTS);
    shop.orders(&[welded("A", "a", "1h")]);
    shop.orders(&[welded("B", "b", "1m")]);
    shop.send("control", json!({"type": "down", "resource": "both", "until": "2h"}));
    shop.pass(2 * HOUR);
    assert_eq!((with_whom(&shop, "a"), shop.work("b"), shop.alarms().len()), (json!(["both"]), "idle".into(), 0));
    assert_eq!(shop.play_to_end(), 181);
    shop.assert_replays();
}
