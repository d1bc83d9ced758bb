//! Vehicles that break down, or fall silent.

use super::vehicles::{LINE, delivery, yard};
use super::*;

fn down() -> Value {
    json!({"type": "down"})
}

fn ready() -> Value {
    json!({"type": "ready"})
}

/// Vehicle `a` has these loads aboard, each from 0 to 30, and the others have just reported ready.
fn loaded(loads: &[&str], others: &[(&str, &str)]) -> Shop {
    let mut shop = yard("", &LINE, &[&[("a", "capacity = 9")], others].concat());
    others.iter().for_each(|(id, _)| drop(shop.vehicle(id, down())));
    shop.orders(&Vec::from_iter(loads.iter().map(|name| delivery(name, 0, 30))));
    shop.visit("a", loads.len());
    others.iter().for_each(|(id, _)| drop(shop.vehicle(id, ready())));
    shop
}

#[test]
fn the_helper_with_the_least_route_change_picks_where_the_wreck_stands() {
    let mut shop = loaded(&["A"], &[("far", ""), ("near", "")]);
    shop.vehicle("near", json!({"type": "position", "location": 20}));
    shop.vehicle("a", json!({"type": "down", "x": 17, "y": 0}));
    assert_eq!([shop.route("a"), shop.route("far"), shop.route("near")], ["", "", "pick A 20! drop A 30"]);
    assert_eq!([&shop.stops("near")[0]["x"], &shop.stops("near")[0]["vehicle"]], [&json!(17.0), &json!("a")]);
    shop.visit("near", 2);
    assert_eq!(shop.progress, ["A finished"]);
    shop.assert_replays();
}

#[test]
fn smaller_helpers_share_the_work_and_a_helpers_own_breakdown_is_recovered() {
    let mut shop = loaded(&["A", "B"], &[("b", ""), ("c", "")]);
    shop.vehicle("a", with(down(), "location", 10));
    assert_eq!([shop.stops("b").len(), shop.stops("c").len()], [2, 2]);
    shop.visit("b", 1);
    shop.vehicle("b", with(down(), "location", 20));
    shop.restart().unwrap();
    let places: Vec<String> = shop.stops("c").iter().map(|stop| text(&stop["location"])).collect();
    assert_eq!(places, ["10", "30", "20", "30"]);
    shop.visit("c", 4);
    assert_eq!(shop.progress.len(), 2);
    shop.assert_replays();
}

#[test]
fn with_no_helper_the_loads_wait_under_an_alarm_until_the_repair() {
    let mut shop = loaded(&["A"], &[]);
    shop.vehicle("a", with(down(), "location", 10));
    assert_eq!(
        [&shop.retained["alarms"][0]["alarm"], &shop.retained["alarms"][0]["orders"]],
        [&json!("stranded"), &json!(["A"])]
    );
    assert_eq!(shop.why("A"), "it is on a, which is down at 10; no working vehicle can take it");
    shop.vehicle("a", ready());
    assert_eq!((shop.route("a"), shop.alarm_kinds().len()), ("drop A 30!".into(), 0));
    shop.assert_replays();
}

#[test]
fn a_repaired_vehicle_waits_for_the_helper_on_its_way_and_keeps_the_rest() {
    let mut shop = loaded(&["A", "B"], &[("b", "")]);
    shop.vehicle("a", with(down(), "location", 10));
    shop.vehicle("a", ready());
    assert_eq!([shop.stops("a").len(), shop.stops("b").len()], [1, 2]);
    assert_eq!(shop.stops("a")[0]["released"], false);
    shop.visit("b", 1);
    assert_eq!(shop.stops("a")[0]["released"], true);
    shop.assert_replays();
}

#[test]
fn a_drop_that_was_overtaken_by_the_breakdown_counts_unless_a_helper_is_sent() {
    for (others, outcome) in [(&[][..], "applied"), (&[("b", "")][..], "stale-stop")] {
        let mut shop = loaded(&["A"], others);
        let visited = with(shop.stop_event("a", "visited"), "id", 1);
        shop.vehicle("a", down());
        assert_eq!(shop.vehicle("a", visited), [outcome]);
        assert_eq!(shop.progress.len(), usize::from(outcome == "applied"));
        shop.assert_replays();
    }
}

#[test]
fn a_lost_vehicle_keeps_its_released_stop_and_loses_the_rest() {
    let mut shop = yard("", &LINE, &[("a", ""), ("b", "speed = 0.01")]);
    shop.orders(&[delivery("A", 0, 10), delivery("B", 20, 30)]);
    shop.vehicle("a", json!({"type": "lost"}));
    assert_eq!([shop.route("a"), shop.route("b")], ["pick A 0! drop A 10", "pick B 20! drop B 30"]);
    assert_eq!(shop.alarm_kinds(), ["silent"]);
    shop.visit("a", 1);
    assert_eq!(shop.alarm_kinds().len(), 0);
    shop.pass(21);
    assert_eq!(shop.alarm_kinds(), ["overrun"]);
    shop.assert_replays();
}

#[test]
fn a_helper_serves_interchangeable_goods_from_its_own_stock() {
    let locations = [(0, ""), (10, ""), (20, ""), (-30, "")];
    let mut shop =
        yard("", &locations, &[("a", "capacity = 5\nfills_up = true"), ("b", "capacity = 5\nfills_up = true")]);
    let water = |name, to, load| with(with(delivery(name, 0, to), "goods", "water"), "load", load);
    shop.orders(&[water("A", -30, 2), water("B", 20, 3)]);
    let [west, east] = if shop.route("a").contains("drop A") { ["a", "b"] } else { ["b", "a"] };
    assert_eq!(shop.route(east), "pick 5.0 water 0! drop B 20");
    [west, east].iter().for_each(|vehicle| shop.visit(vehicle, 1));
    shop.vehicle(west, with(down(), "location", -30));
    assert_eq!(shop.route(east), "drop B 20! drop A -30");
    shop.assert_replays();
}

#[test]
fn a_helper_takes_from_the_wreck_only_what_it_lacks_and_returns_what_is_left() {
    let mut shop = yard("", &LINE, &[("a", "capacity = 5\nfills_up = true"), ("b", "capacity = 5")]);
    shop.vehicle("b", down());
    shop.orders(&[with(with(delivery("A", 0, 30), "goods", "water"), "load", 2)]);
    shop.visit("a", 1);
    shop.vehicle("b", with(ready(), "location", 30));
    shop.vehicle("a", with(down(), "location", 20));
    assert_eq!(shop.route("b"), "pick 2.0 water 20! drop A 30");
    shop.visit("b", 2);
    shop.vehicle("a", ready());
    assert_eq!(shop.route("a"), "drop 3.0 water 0!");
    shop.assert_replays();
}

/// Table 4.1 of the thesis.
const CUSTOMERS: [(i64, i64, i64); 10] = [
    (35, 35, 0),
    (41, 49, 10),
    (35, 17, 7),
    (55, 45, 13),
    (55, 20, 19),
    (15, 30, 26),
    (25, 30, 3),
    (20, 50, 5),
    (10, 43, 9),
    (55, 60, 16),
];

#[test]
fn the_thesis_example_gets_its_three_routes_in_the_best_directions() {
    let locations = CUSTOMERS.iter().enumerate().map(|(id, (x, y, _))| {
        format!("[[locations]]\nid = '{id}'\nx = {x}\ny = {y}\nparking = {}\n", if id == 0 { 3 } else { 0 })
    });
    let vehicles =
        (1..=3).map(|id| format!("[[vehicles]]\nid = 'n{id}'\nlocation = '0'\ncapacity = 50\nfills_up = true\n"));
    let mut shop =
        Shop::open(plant(&format!("objective = 'cost'\n{}", String::from_iter(locations.chain(vehicles))), &[]));
    (1..=3).for_each(|id| drop(shop.vehicle(&format!("n{id}"), ready())));
    let order = |customer: i64| {
        with(with(delivery(&format!("m{customer}"), 0, customer), "goods", "g"), "load", CUSTOMERS[customer as usize].2)
    };
    shop.orders(&Vec::from_iter((1..=9).map(order)));
    let drops = |id| shop.stops(&format!("n{id}"))[1..].iter().map(|stop| text(&stop["location"])).collect::<String>();
    assert_eq!(std::collections::BTreeSet::from([1, 2, 3].map(drops)), ["193", "6587", "42"].map(String::from).into());
}

#[test]
fn a_late_visit_counts_for_the_stops_before_it_too() {
    let mut shop = yard("", &LINE, &[("a", "capacity = 2")]);
    shop.orders(&[delivery("A", 0, 10), delivery("B", 0, 20)]);
    let second = json!({"type": "visited", "stop": shop.stops("a")[1]["stop"]});
    [down(), second, ready()].into_iter().for_each(|event| drop(shop.vehicle("a", event)));
    assert_eq!(shop.route("a"), "drop A 10! drop B 20");
    shop.assert_replays();
}
