//! Deliveries, small enough to check by hand. Locations lie on a line, each named after its `x`.

use super::*;

/// Vehicles begin at `0`, and each is given by its id and further keys.
pub(super) fn yard(head: &str, locations: &[(i64, &str)], vehicles: &[(&str, &str)]) -> Shop {
    let locations = locations.iter().map(|(x, keys)| format!("[[locations]]\nid = '{x}'\nx = {x}\ny = 0\n{keys}\n"));
    let tables = vehicles.iter().map(|(id, keys)| format!("[[vehicles]]\nid = '{id}'\nlocation = '0'\n{keys}\n"));
    let mut shop = Shop::open(plant(&format!("{head}\n{}", String::from_iter(locations.chain(tables))), &[]));
    shop.note(shop.dispatcher.standing_messages());
    vehicles.iter().for_each(|(id, _)| drop(shop.vehicle(id, json!({"type": "ready"}))));
    shop
}

pub(super) const LINE: [(i64, &str); 4] = [(0, ""), (10, ""), (20, ""), (30, "")];

pub(super) fn delivery(name: &str, from: i64, to: i64) -> Value {
    json!({"type": "release", "order": name, "from": from, "to": to})
}

impl Shop {
    pub(super) fn vehicle(&mut self, vehicle: &str, event: Value) -> Vec<String> {
        self.send(&format!("vehicles/{vehicle}/events"), event)
    }

    pub(super) fn stops(&self, vehicle: &str) -> Vec<Value> {
        self.retained[&format!("vehicles/{vehicle}/assignment")]["stops"].as_array().unwrap().clone()
    }

    /// As in `pick A 0! drop A 10`, where `!` marks a released stop.
    pub(super) fn route(&self, vehicle: &str) -> String {
        let words = |stop: &Value| {
            let what = stop["order"]
                .as_str()
                .map(str::to_owned)
                .or(stop["goods"].as_str().map(|it| format!("{} {it}", stop["load"])));
            let place = format!("{}{}", text(&stop["location"]), if stop["released"] == true { "!" } else { "" });
            [Some(text(&stop["action"])), what, Some(place)].into_iter().flatten().collect::<Vec<_>>().join(" ")
        };
        self.stops(vehicle).iter().map(words).collect::<Vec<_>>().join(" ")
    }

    pub(super) fn stop_event(&self, vehicle: &str, kind: &str) -> Value {
        json!({"type": kind, "stop": self.stops(vehicle)[0]["stop"]})
    }

    pub(super) fn visit(&mut self, vehicle: &str, stops: usize) {
        for _ in 0..stops {
            assert_eq!(self.vehicle(vehicle, self.stop_event(vehicle, "visited")), [""; 0]);
        }
    }

    pub(super) fn alarm_kinds(&self) -> Vec<String> {
        self.retained["alarms"].as_array().unwrap().iter().map(|alarm| text(&alarm["alarm"])).collect()
    }
}

#[test]
fn a_delivery_is_picked_dropped_and_announced() {
    let mut shop = yard("", &LINE, &[("v", "")]);
    shop.orders(&[delivery("A", 10, 30)]);
    assert_eq!(shop.route("v"), "pick A 10! drop A 30");
    let (pick, drop) = (shop.stop_event("v", "visited"), shop.stops("v")[1]["stop"].clone());
    assert_eq!(shop.vehicle("v", json!({"type": "visited", "stop": drop})), ["unknown-stop"]);
    shop.visit("v", 1);
    assert_eq!((shop.route("v"), &shop.stops("v")[0]["stop"]), ("drop A 30!".into(), &drop));
    assert_eq!(shop.vehicle("v", with(pick, "id", "again")), ["duplicate"]);
    shop.visit("v", 1);
    assert_eq!((shop.route("v"), &shop.progress[..]), (String::new(), &["A finished".to_owned()][..]));
    assert_eq!(shop.orders(&[delivery("A", 10, 30)]), ["order-closed"]);
    shop.assert_replays();
}

#[test]
fn what_does_not_fit_waits_for_a_reload() {
    let mut shop =
        yard("objective = 'cost'", &[(0, "parking = 1"), (10, ""), (20, ""), (30, "")], &[("v", "capacity = 2")]);
    shop.orders(&[delivery("A", 0, 10), delivery("B", 0, 20), delivery("C", 0, 30)]);
    (0..7).for_each(|_| shop.visit("v", 1));
    // The two far ones go together.
    assert_eq!(shop.view()["vehicles"][0]["distance"], 80.0);
    assert_eq!((shop.route("v"), shop.progress.len()), (String::new(), 3));
}

#[test]
fn trips_of_equal_length_are_shared_out() {
    let mut shop = yard("objective = 'cost'", &[(0, "parking = 3"), (10, "")], &[("a", ""), ("b", ""), ("c", "")]);
    shop.orders(&["A", "B", "C", "D", "E", "F"].map(|name| delivery(name, 0, 10)));
    assert_eq!(["a", "b", "c"].map(|vehicle| shop.stops(vehicle).len()), [4; 3]);
}

#[test]
fn an_order_joins_a_route_under_way_behind_the_released_stop() {
    let mut shop = yard("", &LINE, &[("v", "capacity = 2")]);
    shop.orders(&[delivery("A", 10, 30)]);
    shop.orders(&[delivery("B", 10, 20)]);
    assert_eq!(shop.route("v"), "pick A 10! pick B 10 drop B 20 drop A 30");
    shop.restart().unwrap();
    assert_eq!(shop.route("v"), "pick A 10! pick B 10 drop B 20 drop A 30");
    shop.assert_replays();
}

#[test]
fn windows_decide_the_order_and_hold_a_drop_back() {
    let mut shop = yard("", &LINE, &[("v", "capacity = 2")]);
    shop.orders(&[
        with(delivery("near", 0, 10), "deliver_after", "100s"),
        with(delivery("far", 0, 30), "deadline", "35s"),
    ]);
    shop.visit("v", 2);
    shop.pass(30);
    shop.visit("v", 1);
    assert_eq!(shop.route("v"), "drop near 10");
    shop.pass(49);
    assert_eq!(shop.route("v"), "drop near 10");
    shop.pass(1);
    assert_eq!((shop.route("v"), text(&shop.stops("v")[0]["not_before"])), ("drop near 10!".into(), instant(100)));
    shop.assert_replays();
}

#[test]
fn a_deadline_that_the_route_cannot_keep_is_announced_at_once() {
    let mut shop = yard("", &LINE, &[("v", "")]);
    shop.orders(&[with(delivery("A", 0, 30), "deadline", "29s")]);
    assert_eq!(shop.progress, ["A at-risk"]);
    shop.restart().unwrap();
    assert_eq!(shop.view()["orders"][0]["at_risk"], true);
}

#[test]
fn nothing_is_picked_before_its_release_but_the_vehicle_is_there_in_time() {
    let mut shop = yard("", &LINE, &[("v", "")]);
    shop.orders(&[with(delivery("A", 20, 30), "release_at", "60s")]);
    shop.pass(39);
    assert_eq!(shop.route("v"), "pick A 20 drop A 30");
    shop.pass(1);
    assert_eq!(shop.route("v"), "move 20! pick A 20 drop A 30");
    shop.pass(20);
    shop.visit("v", 1);
    assert_eq!(shop.route("v"), "pick A 20! drop A 30");
}

#[test]
fn a_closed_path_is_driven_around_or_waited_for() {
    let paths = "paths = [{ from = '0', to = '10' }, { from = '10', to = '20', one_way = true }, { id = 'ring', from = '0', to = '20', length = 90 }]";
    let mut shop = yard(paths, &LINE[..3], &[("v", "")]);
    shop.orders(&[delivery("A", 20, 10)]);
    assert_eq!(shop.stops("v")[0]["via"], json!(["0", "10", "20"]));
    assert_eq!(shop.send("paths/ring/events", json!({"type": "close", "id": 1})), ["applied"]);
    shop.visit("v", 1);
    assert_eq!((shop.route("v"), shop.alarm_kinds()), (String::new(), vec!["stranded".to_owned()]));
    assert_eq!(shop.why("A"), "it is on v, bound for 10; no open path leads there");
    shop.restart().unwrap();
    shop.send("paths/ring/events", json!({"type": "open"}));
    assert_eq!((shop.stops("v")[0]["via"].clone(), shop.alarm_kinds().len()), (json!(["20", "0", "10"]), 0));
    shop.assert_replays();
}

const WITH_CHARGER: [(i64, &str); 3] = [(0, "chargers = 1"), (10, ""), (30, "")];
const BATTERY: &str = "battery = { range = 100, charge_time = '10m' }";

#[test]
fn the_measured_charge_gates_each_job() {
    let mut shop = yard("", &WITH_CHARGER, &[("v", BATTERY)]);
    shop.vehicle("v", json!({"type": "position", "battery": 79}));
    shop.orders(&[delivery("A", 10, 30)]);
    assert_eq!(shop.route("v"), "charge 0! pick A 10 drop A 30");
    shop.visit("v", 3);
    // It has 70% left, and would be back at the charger with 40%.
    assert_eq!((shop.route("v"), shop.view()["vehicles"][0]["battery"].clone()), (String::new(), json!(70.0)));
    shop.vehicle("v", json!({"type": "position", "battery": 45}));
    assert_eq!(shop.route("v"), "charge 0!");
    shop.assert_replays();
}

#[test]
fn an_idle_vehicle_is_preferred_to_a_nearer_one_that_charges() {
    let mut shop = yard("", &WITH_CHARGER, &[("low", BATTERY), ("far", "")]);
    shop.vehicle("far", json!({"type": "position", "location": 30}));
    shop.vehicle("low", json!({"type": "position", "battery": 30}));
    shop.orders(&[delivery("A", 0, 10)]);
    assert_eq!([shop.route("low"), shop.route("far")], ["charge 0!", "pick A 0! drop A 10"]);
}

#[test]
fn idle_vehicles_park_where_there_is_room() {
    let mut shop = yard(
        "",
        &[(0, ""), (10, "parking = 1"), (30, "parking = 1")],
        &[("a", ""), ("b", "park_after = 5"), ("c", "park_after = 6")],
    );
    assert_eq!([shop.route("a"), shop.route("b")], ["park 10!", ""]);
    shop.pass(6);
    assert_eq!([shop.route("b"), shop.route("c")], ["park 30!", ""]);
}

#[test]
fn a_refused_load_goes_to_another_vehicle_or_comes_again_under_a_new_id() {
    let mut shop = yard("", &LINE, &[("v", "")]);
    shop.orders(&[delivery("A", 10, 30)]);
    let refusal = shop.stop_event("v", "refused");
    shop.vehicle("v", refusal.clone());
    assert_eq!(shop.route("v"), "");
    shop.pass(1);
    assert_eq!(shop.route("v"), "pick A 10! drop A 30");
    assert_ne!(shop.stops("v")[0]["stop"], refusal["stop"]);
    shop.assert_replays();
}

#[test]
fn a_cancelled_load_is_left_lying_or_finishes_its_trip() {
    let mut shop = yard("", &LINE, &[("v", "")]);
    shop.orders(&[delivery("A", 0, 10), delivery("B", 20, 30)]);
    shop.orders(&["A", "B"].map(|order| json!({"type": "cancel", "order": order})));
    assert_eq!(shop.route("v"), "pick A 0! drop A 10");
    shop.visit("v", 2);
    assert_eq!(
        (shop.view()["open_orders"].clone(), shop.progress.join(", ")),
        (json!(0), "A cancelled, B cancelled".into())
    );
    shop.assert_replays();
}

#[test]
fn bad_deliveries_and_reports_name_their_cause() {
    let mut shop = yard("", &LINE, &[("v", "capacity = 5")]);
    let codes = shop.orders(&[
        delivery("A", 0, 40),
        with(delivery("B", 0, 10), "load", 5.5),
        with(delivery("C", 0, 10), "load", 0),
        with(delivery("D", 0, 10), "quantity", 2),
        json!({"type": "release", "order": "E", "to": 10}),
    ]);
    assert_eq!(codes, ["unknown-location", "too-large", "bad-event", "bad-event", "bad-event"]);
    assert_eq!(shop.vehicle("w", json!({"type": "ready"})), ["unknown-vehicle"]);
    assert_eq!(shop.vehicle("v", json!({"type": "position", "x": 1})), ["bad-event"]);
    assert_eq!(shop.send("paths/p/events", json!({"type": "close"})), ["unknown-path"]);
}

#[test]
fn a_late_repeat_of_a_position_does_not_move_the_vehicle_back() {
    let mut shop = yard("", &LINE, &[("v", "")]);
    let at_rest = json!({"type": "position", "location": 0});
    let epoch = shop.view()["epoch"].clone();
    shop.vehicle("v", at_rest.clone());
    assert_eq!(shop.view()["epoch"], epoch);
    assert_eq!(shop.vehicle("v", with(at_rest.clone(), "id", 1)), ["applied"]);
    shop.vehicle("v", json!({"type": "position", "location": 30}));
    assert_eq!(shop.vehicle("v", with(at_rest, "id", 1)), ["duplicate"]);
    assert_eq!(shop.view()["vehicles"][0]["distance"], 30.0);
}

#[test]
fn a_changed_plant_keeps_loads_and_stops_or_is_refused() {
    let mut shop = yard("", &LINE, &[("a", ""), ("b", "")]);
    shop.orders(&[delivery("A", 10, 30)]);
    let stops = shop.stops("a");
    shop.plant = yard("", &[(30, ""), (5, ""), (10, ""), (0, "")], &[("c", ""), ("a", "")]).plant;
    shop.restart().unwrap();
    assert_eq!(shop.stops("a"), stops);
    shop.plant = yard("", &LINE, &[("c", "")]).plant;
    assert!(shop.restart().unwrap_err().to_string().contains("vehicle `a` is gone"));
    shop.assert_replays();
}

#[test]
fn a_released_pick_outlasts_the_loss_of_its_way_a_snapshot_and_a_cancellation() {
    let mut shop = yard("paths = [{ from = '0', to = '10' }, { from = '10', to = '20' }]", &LINE[..3], &[("v", "")]);
    shop.orders(&[delivery("A", 10, 20)]);
    shop.send("paths/10-20/events", json!({"type": "close"}));
    shop.plant = yard(
        "objective = 'cost'\npaths = [{ from = '0', to = '10' }, { from = '10', to = '20' }]",
        &LINE[..3],
        &[("v", "")],
    )
    .plant;
    shop.restart().unwrap();
    shop.orders(&[json!({"type": "cancel", "order": "A"})]);
    assert_eq!(shop.route("v"), "pick A 10!");
    shop.send("paths/10-20/events", json!({"type": "open"}));
    assert_eq!(shop.route("v"), "pick A 10! drop A 20");
}

#[test]
fn a_vehicle_stays_at_its_charger_if_parking_would_take_half_its_charge() {
    let mut shop = yard("", &[(0, "chargers = 1"), (60, "parking = 1")], &[("v", BATTERY)]);
    shop.pass(60);
    assert_eq!(shop.route("v"), "");
}

#[test]
fn a_vehicle_that_parks_a_little_off_the_mark_is_parked() {
    let mut shop = yard("", &[(0, ""), (10, "parking = 1")], &[("v", "")]);
    shop.vehicle("v", with(with(shop.stop_event("v", "visited"), "x", 10.02), "y", 0));
    shop.vehicle("v", json!({"type": "position", "x": 9.97, "y": 0.01}));
    assert_eq!(shop.route("v"), "");
}

#[test]
fn a_low_vehicle_goes_on_if_that_is_its_shortest_way_to_a_charger() {
    let mut shop = yard("distances = { 30 = { 0 = 50 } }", &WITH_CHARGER, &[("v", BATTERY)]);
    shop.vehicle("v", json!({"type": "position", "location": 30}));
    shop.orders(&[delivery("A", 30, 10)]);
    shop.vehicle("v", with(shop.stop_event("v", "visited"), "battery", 35));
    assert_eq!(shop.route("v"), "drop A 10!");
}
