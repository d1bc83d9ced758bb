//! What users of other dispatchers have run into.

use super::*;

/// `v` has accepted the order for the pick of `A`.
fn on_its_way(vehicles: &[&'static str]) -> Hall {
    let mut hall = Hall::new(vehicles);
    hall.release("A", 10, 30);
    hall.accept("v");
    hall
}

fn without_header(order: &Value) -> Value {
    with(with(order.clone(), "headerId", 0), "timestamp", "")
}

#[test]
fn the_dispatcher_restarts_with_work_assigned() {
    let mut hall = on_its_way(&["v"]);
    hall.restart();
    hall.pass(5);
    assert!(hall.asked("v", "stateRequest") > 1);
    hall.say("v", json!({}));
    hall.pass(5);
    assert_eq!(hall.orders("v").len(), 1);

    // The pick ends while nobody listens.
    hall.drive("v");
    hall.end_actions("v", "FINISHED");
    hall.restart();
    hall.say("v", json!({}));
    let update = hall.order("v");
    assert_eq!(outline(&update), "10! 20! 30!drop");

    // The update never got there.
    hall.restart();
    hall.say("v", json!({}));
    assert_eq!((hall.orders("v").len(), without_header(&hall.order("v"))), (3, without_header(&update)));
    hall.obey("v", 1);
    hall.assert_delivered(&["A"]);
    hall.restart();
    hall.say("v", json!({}));
    assert_eq!((hall.orders("v").len(), hall.asked("v", "cancelOrder")), (3, 0));
}

#[test]
fn a_rebooted_vehicle_ignores_a_cancel() {
    let mut hall = on_its_way(&["v"]);
    hall.connection("v", "CONNECTIONBROKEN", false);
    hall.declare_down("v");
    // It comes back with the remains of its order, which it neither drives nor cancels.
    hall.say("v", json!({"orderId": ""}));
    hall.pass(29);
    assert_eq!((hall.asked("v", "cancelOrder"), hall.orders("v").len()), (15, 1));
    hall.pass(1);
    assert_eq!((hall.orders("v").len(), &hall.order("v")["orderUpdateId"]), (2, &json!(0)));
    hall.obey("v", 2);
    hall.assert_delivered(&["A"]);
}

#[test]
fn a_rebooted_vehicle_has_forgotten_its_order() {
    let mut hall = on_its_way(&["v"]);
    hall.say("v", idle_at(0));
    hall.pass(3);
    assert_eq!((&*hall.shop.route("v"), hall.orders("v").len()), ("pick A 10! drop A 30", 2));
    hall.obey("v", 2);
    hall.assert_delivered(&["A"]);
}

#[test]
fn the_same_retained_online_arrives_again_after_a_reconnect() {
    let mut hall = Hall::new(&["v"]);
    hall.connection("v", "ONLINE", true);
    hall.connection("v", "CONNECTIONBROKEN", false);
    assert_eq!(hall.shop.alarm_kinds(), ["silent"]);
    hall.connection("v", "ONLINE", true);
    assert_eq!((hall.shop.alarm_kinds().len(), hall.asked("v", "stateRequest")), (0, 2));
}

#[test]
fn the_will_has_an_old_header_id_and_time() {
    let mut hall = on_its_way(&["v", "w"]);
    hall.publish("v/connection", json!({"headerId": 9, "timestamp": instant(0), "connectionState": "ONLINE"}), false);
    hall.connection("v", "CONNECTIONBROKEN", false);
    assert_eq!(hall.shop.alarm_kinds(), ["silent"]);
    // It may be driving on, so nobody else is sent.
    hall.pass(600);
    assert_eq!((&hall.shop.stops("v")[0]["released"], hall.orders("w").len()), (&json!(true), 0));
}

#[test]
fn fresh_states_arrive_while_connection_says_broken() {
    let mut hall = Hall::new(&["v"]);
    hall.connection("v", "CONNECTIONBROKEN", true);
    hall.release("A", 10, 30);
    assert_eq!(hall.orders("v").len(), 0);
    hall.say("v", json!({}));
    assert_eq!((hall.shop.alarm_kinds().len(), hall.orders("v").len()), (0, 1));
}

#[test]
fn the_first_order_message_is_lost() {
    let mut hall = Hall::new(&["v"]);
    hall.release("A", 10, 30);
    hall.say("v", json!({}));
    hall.pass(2);
    hall.accept("v");
    hall.pass(10);
    let [first, second] = &hall.orders("v")[..] else { panic!("{:?}", hall.sent) };
    assert_eq!((without_header(first), &second["headerId"]), (without_header(second), &json!(1)));
    hall.finish("v");
    hall.obey("v", 1);
    hall.assert_delivered(&["A"]);
}

#[test]
fn manual_mode_clears_an_order() {
    let mut hall = on_its_way(&["v", "w"]);
    hall.drive("v");
    hall.say("v", json!({"operatingMode": "MANUAL", "nodeStates": [], "actionStates": []}));
    assert_eq!((&hall.view("v")["load"], &*outline(&hall.order("w"))), (&json!(0.0), "0! 10!pick 20 30"));
    hall.obey("w", 2);
    hall.assert_delivered(&["A"]);
}

#[test]
fn manual_mode_races_an_order() {
    let mut hall = Hall::new(&["v"]);
    hall.release("A", 10, 30);
    let first = hall.order("v");
    hall.say("v", json!({"operatingMode": "MANUAL", "orderId": first["orderId"]}));
    hall.pass(10);
    assert_eq!((&*hall.shop.route("v"), hall.orders("v").len()), ("", 1));
    hall.say("v", json!({"operatingMode": "AUTOMATIC"}));
    assert_ne!(hall.order("v")["orderId"], first["orderId"]);
    hall.obey("v", 2);
    hall.assert_delivered(&["A"]);
}

#[test]
fn a_valid_update_is_rejected() {
    let mut hall = on_its_way(&["v"]);
    hall.finish("v");
    let update = hall.order("v");
    hall.say("v", rejection(&update));
    hall.pass(6);
    assert_eq!((hall.orders("v").len(), hall.asked("v", "cancelOrder")), (4, 1));
    hall.obey_cancel("v");
    let order = hall.order("v");
    assert_eq!((&*outline(&order), &order["nodes"][0]["sequenceId"]), ("10! 20! 30!drop", &json!(0)));
    assert_ne!(order["orderId"], update["orderId"]);
    hall.obey("v", 1);
    hall.assert_delivered(&["A"]);
}

#[test]
fn a_task_is_never_acknowledged() {
    let mut hall = Hall::new(&["v", "w"]);
    hall.release("A", 10, 30);
    hall.pass(21);
    assert_eq!(hall.shop.alarm_kinds(), ["overrun"]);
    hall.release("B", 20, 30);
    hall.obey("w", 2);
    hall.assert_delivered(&["B"]);

    hall.declare_down("v");
    let sent = hall.orders("v").len();
    hall.say("v", json!({}));
    hall.obey("w", 2);
    hall.pass(10);
    hall.assert_delivered(&["B", "A"]);
    assert_eq!((hall.orders("v").len(), &hall.view("v")["state"]), (sent, &json!("down")));
}

#[test]
fn short_jobs_drain_a_battery() {
    let mut hall = Hall::with("", &["v"], BATTERY, "");
    (0..2).for_each(|number| hall.release(&number.to_string(), 10, 20));
    hall.obey("v", 1);
    // By the distance alone it would still have 98%.
    hall.change("v", json!({"batteryState": {"batteryCharge": 21, "charging": false}}));
    hall.obey("v", 1);
    assert_eq!(outline(&hall.order("v")), "20! 10! 0!startCharging 10 20");

    hall.change("v", json!({"batteryState": {"batteryCharge": 30, "charging": true}}));
    hall.obey("v", 1);
    hall.pass(600);
    assert_eq!((&hall.view("v")["state"], hall.orders("v").len()), (&json!("charging"), 3));
    hall.say("v", json!({"batteryState": {"batteryCharge": 95, "charging": true}}));
    assert_eq!((hall.asked("v", "stopCharging"), hall.orders("v").len()), (1, 3));
    hall.say("v", json!({"batteryState": {"batteryCharge": 95, "charging": false}}));
    hall.obey("v", 2);
    assert_eq!(hall.shop.progress.len(), 2);
}

#[test]
fn a_charging_vehicle_is_not_preferred_to_an_idle_one() {
    let mut hall = Hall::with("", &["v", "w"], BATTERY, "");
    hall.say("w", idle_at(30));
    hall.say("v", json!({"batteryState": {"batteryCharge": 40, "charging": false}}));
    hall.change("v", json!({"batteryState": {"batteryCharge": 40, "charging": true}}));
    hall.obey("v", 1);
    hall.release("A", 0, 10);
    assert_eq!((&*hall.shop.route("v"), &*hall.shop.route("w")), ("charge 0!", "pick A 0! drop A 10"));
}

#[test]
fn everything_is_pinned() {
    let mut hall = Hall::new(&["v", "w"]);
    hall.release("A", 0, 30);
    hall.release("B", 0, 20);
    ["v", "w"].into_iter().for_each(|vehicle| hall.obey(vehicle, 1));
    let routes = ["v", "w"].map(|vehicle| hall.shop.route(vehicle));
    assert_eq!(routes, ["drop A 30!", "drop B 20!"]);
    // It could never take so many steps.
    hall.shop.dispatcher = hall.shop.dispatcher.with_planner(u64::MAX);
    hall.shop.handle(&[]).unwrap();
    hall.pass(1);
    assert_eq!(["v", "w"].map(|vehicle| hall.shop.route(vehicle)), routes);
}
