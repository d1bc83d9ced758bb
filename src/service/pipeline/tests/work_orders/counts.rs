//! Good pieces, scrap and rework.

use super::super::vehicles::{LINE, yard};
use super::*;

fn last_progress(shop: &Shop) -> Value {
    serde_json::from_slice(&shop.published.iter().rfind(|it| it.topic.ends_with("progress")).unwrap().payload).unwrap()
}

#[test]
fn later_operations_get_the_good_pieces_and_the_order_says_that_it_ends_short() {
    let mut shop = line("");
    shop.orders(&[release("A", 10, three_steps())]);
    assert_eq!(shop.count("a", json!({"good": 10, "scrap": 1})), ["bad-quantity"]);
    shop.count("a", json!({"good": 5, "scrap": 1}));
    assert_eq!([shop.lot("a"), shop.lot("b")], ["A/10×4", "idle"]);
    shop.count("a", json!({"good": 3, "scrap": 1}));
    shop.restart().unwrap();
    assert_eq!((shop.lot("b"), shop.minutes_to_end("b")), ("A/20×8".into(), 8));
    shop.play_to_end();
    assert_eq!(last_progress(&shop), json!({"order": "A", "state": "finished", "good": 8, "scrap": 2, "short": 2}));
    shop.assert_replays();
}

#[test]
fn a_lot_that_is_all_scrap_ends_or_is_made_again() {
    for (head, next, progress) in [("", "idle", 1), ("make_up_scrap = true", "A/10×3", 0)] {
        let mut shop = line(head);
        shop.orders(&[release("A", 3, three_steps())]);
        shop.finish("a");
        shop.count("b", json!({"scrap": 3}));
        assert_eq!(([shop.lot("a"), shop.lot("c")], shop.progress.len()), ([next, "idle"].map(String::from), progress));
        shop.play_to_end();
        assert_eq!(last_progress(&shop)["short"], 3 * progress);
        shop.assert_replays();
    }
}

#[test]
fn reworked_pieces_go_back_and_their_lot_waits_for_them() {
    let mut shop = line("");
    shop.orders(&[release("A", 10, three_steps())]);
    shop.finish("a");
    assert_eq!(shop.count("b", json!({"rework": 3, "rework_from": "30"})), ["bad-event"]);
    shop.count("b", json!({"good": 7, "rework": 3, "rework_from": "10"}));
    assert_eq!(["a", "b", "c"].map(|it| shop.lot(it)), ["A/10×3", "idle", "idle"]);
    shop.count("a", json!({"good": 2, "scrap": 1}));
    assert_eq!(shop.lot("b"), "A/20×2");
    shop.finish("b");
    assert_eq!(shop.lot("c"), "A/30×9");
    shop.assert_replays();
}

#[test]
fn a_late_report_of_withdrawn_work_counts_its_pieces() {
    let mut shop = line("");
    shop.orders(&[release("A", 10, three_steps())]);
    let late = with(with(shop.report("a", "finished"), "good", 6), "scrap", 4);
    shop.machine("a", json!({"type": "down"}));
    shop.machine("a", late);
    assert_eq!(shop.lot("b"), "A/20×6");
}

#[test]
fn a_vehicle_takes_rework_back() {
    let mut shop = yard("machines = [{id = 'a', location = '10'}, {id = 'b', location = '20'}]", &LINE, &[("v", "")]);
    shop.orders(&[release("A", 4, json!([{"id": "10", "on": {"a": 1}}, {"id": "20", "on": {"b": 1}}]))]);
    let carry = |shop: &mut Shop, to: &str| {
        (0..4)
            .take_while(|_| {
                shop.work(to) == "idle" && {
                    shop.visit("v", 1);
                    true
                }
            })
            .count();
        shop.lot(to)
    };
    shop.finish("a");
    assert_eq!(carry(&mut shop, "b"), "A/20×4");
    shop.count("b", json!({"good": 3, "rework": 1, "rework_from": "10"}));
    assert_eq!([shop.lot("a"), carry(&mut shop, "a")], ["idle", "A/10×1"]);
    shop.finish("a");
    assert_eq!([shop.lot("b"), carry(&mut shop, "b")], ["idle", "A/20×1"]);
    shop.assert_replays();
}

#[test]
fn rework_from_a_wait_still_has_to_be_carried() {
    let machines = "machines = [{id = 'a', location = '0'}, {id = 'b', location = '20'}]";
    let mut shop = yard(machines, &LINE, &[("v", "")]);
    let operations = json!([{"id": "cool", "wait": 5}, {"id": "mill", "on": {"a": 1, "b": 100}}]);
    shop.orders(&[with(release("A", 1, operations), "from", "0")]);
    shop.pass(6);
    shop.count("a", json!({"rework": 1, "rework_from": "cool"}));
    shop.machine("a", json!({"type": "down"}));
    for _ in 0..10 {
        shop.pass(1);
        assert_eq!(shop.lot("b"), "idle");
    }
    while shop.work("b") == "idle" && !shop.stops("v").is_empty() {
        shop.visit("v", 1);
        shop.pass(6);
    }
    assert_eq!(shop.lot("b"), "A/mill×1");
    shop.assert_replays();
}
