//! Quantities out, and counts in.

use super::*;

/// The saw has been told to cut a lot of 10.
fn cutting(keys: &str, idle: Value) -> Cell {
    let mut cell = Cell::of(&saw(&format!("template = '{{{{quantity}}}}', pointer = '/s', {keys}")));
    cell.say(idle);
    let steps = [json!({"saw": "60s"}), json!({"saw": "60s"})];
    cell.send("orders", with(with(order("A", &steps), "quantity", 10), "lot", "order"));
    assert_eq!(cell.sent(), ["10"]);
    cell
}

fn next(cell: &mut Cell) -> String {
    format!("{} {}", cell.shop.work("saw"), cell.sent().concat())
}

#[test]
fn a_counter_ends_a_lot_at_its_last_piece() {
    let mut cell = cutting("counter = '/n'", json!({"s": "IDLE", "n": 100}));
    for (state, count) in [("RUN", 100), ("IDLE", 101), ("RUN", 105), ("IDLE", 109)] {
        cell.say(json!({"s": state, "n": count}));
    }
    assert_eq!(next(&mut cell), "A/o1 ");
    cell.say(json!({"s": "IDLE", "n": 110}));
    assert_eq!(next(&mut cell), "A/o2 10");

    let mut cell = cutting("counter = '/n', counter_per = 'lot'", json!({"s": "IDLE", "n": 100}));
    cell.say(json!({"s": "IDLE", "n": 101}));
    assert_eq!(next(&mut cell), "A/o2 10");
}

#[test]
fn good_pieces_go_on_and_the_uncounted_are_cut_again() {
    let (both, totals) = ("good = '/g', scrap = '/x'", "good = '/g', scrap = '/x', counts = 'total'");
    for (keys, good, scrap, expected) in [
        (both, 8, 2, "A/o2 8"),
        (both, 6, 1, "A/o1 3"),
        (both, 9, 5, "A/o2 9"),
        (both, 12, 0, "A/o2 10"),
        ("scrap = '/x'", 0, 3, "A/o2 7"),
        (totals, 58, 7, "A/o2 8"),
    ] {
        let mut cell = cutting(keys, json!({"s": "IDLE", "g": 50, "x": 5}));
        cell.say(json!({"s": "RUN"}));
        cell.say(json!({"s": "IDLE", "g": good, "x": scrap}));
        assert_eq!(next(&mut cell), expected, "{keys}: {good} and {scrap}");
        cell.shop.assert_replays();
    }
}

#[test]
fn after_a_restart_totals_give_only_the_scrap_that_was_seen() {
    let keys = "good = '/g', scrap = '/x', counts = 'total'";
    let mut cell = cutting(keys, json!({"s": "IDLE", "g": 50, "x": 5}));
    cell.say(json!({"s": "RUN", "g": 50, "x": 5}));
    cell.restart();
    cell.say(json!({"s": "RUN", "g": 54, "x": 5}));
    cell.say(json!({"s": "IDLE", "g": 59, "x": 6}));
    assert_eq!(next(&mut cell), "A/o2 9");
}

#[test]
fn a_change_of_people_is_no_second_command() {
    let mut cell = Cell::of(&(saw(TEXT) + "[[resources]]\nid = 'ann'\nskills = ['setter']"));
    cell.say("IDLE");
    let cut = json!([{"id": "cut", "on": {"saw": "60s"}, "setup": "5s", "setup_needs": {"setter": 1}}]);
    cell.send("orders", with(order("A", &[]), "operations", cut));
    let first = cell.shop.assignment("saw");
    cell.pass(6);
    let second = cell.shop.assignment("saw");
    assert!(first["assignment"] == second["assignment"] && first["with"] != second["with"]);
    assert_eq!(cell.sent(), ["A"]);
}
