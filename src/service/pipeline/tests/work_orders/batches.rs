//! An oven for 100 pieces, which takes two hours.

use super::*;

fn heated(name: &str, quantity: u32, family: &str, time: &str) -> Value {
    release(name, quantity, json!([{"id": "heat", "on": {"oven": time}, "per": "lot", "family": family}]))
}

fn hardening_shop() -> Shop {
    works("objective = 'flow-time'", &[("a", ""), ("oven", "batch = 100")])
}

fn in_oven(shop: &Shop) -> Vec<String> {
    let lots = shop.assignment("oven")["lots"].as_array().cloned().unwrap_or_default();
    let mut lots = Vec::from_iter(lots.iter().map(|it| format!("{}×{}", text(&it["order"]), it["quantity"])));
    lots.sort();
    lots
}

#[test]
fn lots_of_a_family_share_a_run_and_a_breakdown_returns_them_all() {
    let mut shop = hardening_shop();
    let lots = [("A", 40, "x", "2h"), ("B", 50, "x", "150m"), ("C", 70, "x", "9h"), ("D", 5, "y", "9h")];
    shop.orders(&lots.map(|(name, quantity, family, time)| heated(name, quantity, family, time)));
    assert_eq!((in_oven(&shop).concat(), shop.minutes_to_end("oven")), ("A×40B×50".into(), 150));
    shop.machine("oven", json!({"type": "down"}));
    assert_eq!(shop.view()["machines"][1]["queue"], 4);
    shop.machine("oven", json!({"type": "ready"}));
    shop.restart().unwrap();
    shop.count("oven", json!({"lots": [{"order": "B", "good": 45, "scrap": 5}]}));
    assert_eq!((shop.progress.len(), &shop.view()["measures"]["scrapped_pieces"]), (2, &json!(5)));
    shop.assert_replays();
}

#[test]
fn a_lot_that_is_larger_than_the_oven_takes_several_runs() {
    let mut shop = hardening_shop();
    shop.orders(&[heated("A", 250, "x", "2h")]);
    assert_eq!((in_oven(&shop), shop.play_to_end()), (vec!["A×100".into()], 360));
}

#[test]
fn the_oven_waits_for_a_lot_that_is_near_and_not_for_one_that_is_far() {
    // Waiting 10 minutes saves the other 110. Waiting 90 would save it 30.
    for (time, first_run, minutes) in [("10m", "", 130), ("90m", "A×40", 240)] {
        let mut shop = hardening_shop();
        let mut coming = heated("B", 40, "x", "2h");
        coming["operations"].as_array_mut().unwrap().insert(0, json!({"id": "turn", "on": {"a": time}, "per": "lot"}));
        shop.orders(&[coming]);
        shop.orders(&[heated("A", 40, "x", "2h")]);
        assert_eq!(in_oven(&shop).concat(), first_run);
        if first_run.is_empty() {
            assert_eq!(shop.why("A"), "heat is ready, but oven waits to fill its batch with heat of B");
        }
        assert_eq!(shop.play_to_end(), minutes);
    }
}
