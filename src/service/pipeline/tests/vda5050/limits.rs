//! Vehicles that cannot take every order, or none for now.

use super::*;

fn limit_nodes(hall: &mut Hall, limits: Value) {
    assert_eq!(hall.publish("v/factsheet", json!({"protocolLimits": limits}), true), [""; 0]);
}

#[test]
fn a_long_way_is_sent_in_pieces_that_the_factsheet_allows() {
    let in_threes = ["0! 10! 20", "10! 20! 30!pick", "30! 20! 10", "20! 10! 0!drop"];
    let in_twos = ["0! 10!", "10! 20!", "20! 30!pick", "30! 20!", "20! 10!", "10! 0!drop"];
    for (limits, pieces) in [
        (json!({"maxArrayLens": {"order.nodes": 3, "order.edges": 0}}), &in_threes[..]),
        (json!({"maximumArrayLengths": {"order.edges": 1}}), &in_twos[..]),
    ] {
        let mut hall = Hall::new(&["v"]);
        limit_nodes(&mut hall, limits);
        hall.release("A", 30, 0);
        hall.obey("v", pieces.len());
        assert_eq!(Vec::from_iter(hall.orders("v").iter().map(outline)), pieces);
        assert_eq!(hall.asked("v", "cancelOrder"), 0);
        hall.assert_delivered(&["A"]);
    }
}

#[test]
fn a_vehicle_that_rejects_an_edge_of_no_length_gets_no_other() {
    let mut hall = Hall::with("", &["v"], "capacity = 2", "");
    hall.release("A", 0, 30);
    assert_eq!(outline(&hall.order("v")), "0! 0!pick 10 20 30");
    hall.say("v", rejection(&hall.order("v")));
    hall.release("B", 0, 30);
    hall.pass(2);
    assert_eq!(outline(&hall.order("v")), "0!pick 10 20 30");
    hall.obey("v", 1);
    // An update could not have actions at its first node, so the second pick takes a new order.
    hall.obey_cancel("v");
    assert_eq!((&*outline(&hall.order("v")), &hall.order("v")["orderUpdateId"]), ("0!pick 10 20 30", &json!(0)));
    hall.obey("v", 2);
    assert_eq!(hall.shop.progress.len(), 2);
}

#[test]
fn an_order_that_is_withdrawn_before_its_echo_is_cancelled_before_the_next() {
    for answer in [
        |id| json!({"actionStates": [{"actionId": id, "actionStatus": "FAILED"}]}),
        |_: Value| json!({"errors": [{"errorType": "noOrderToCancel", "errorLevel": "WARNING"}]}),
    ] {
        let mut hall = Hall::new(&["v"]);
        hall.release("A", 10, 30);
        hall.shop.send("control", json!([{"type": "down", "vehicle": "v"}, {"type": "up", "vehicle": "v"}]));
        hall.pass(0);
        hall.say("v", json!({}));
        assert_eq!((hall.asked("v", "cancelOrder"), hall.orders("v").len()), (1, 1));
        hall.say("v", answer(hall.sent.last().unwrap().1["actions"][0]["actionId"].clone()));
        hall.obey("v", 2);
        hall.assert_delivered(&["A"]);
    }
}

#[test]
fn ended_instant_actions_are_cleared_in_version_3() {
    for (version, count, cleared) in [("3.0.0", 7, 0), ("3.0.0", 8, 1), ("2.1.0", 8, 0)] {
        let mut hall = Hall::with("", &["v"], "", &format!("version = '{version}'"));
        let ended = Vec::from_iter((0..count).map(|id| json!({"actionId": id, "actionStatus": "FINISHED"})));
        (0..3).for_each(|_| hall.say("v", json!({"instantActionStates": ended})));
        assert_eq!(hall.asked("v", "clearInstantActions"), cleared);
    }
}

fn standstills() -> [(Value, &'static str); 2] {
    let lost = json!({"agvPosition": {"x": 0, "y": 0, "positionInitialized": false}});
    [(json!({"paused": true}), "it is paused"), (lost, "it has lost its position")]
}

#[test]
fn an_idle_vehicle_that_is_paused_or_has_lost_its_position_leaves_the_work_to_others() {
    for (standstill, reason) in standstills() {
        let mut hall = Hall::new(&["v", "w"]);
        hall.say("v", standstill);
        hall.release("A", 10, 30);
        assert_eq!((&hall.view("v")["down_reason"], hall.orders("v").len()), (&json!(reason), 0));
        hall.obey("w", 2);
        hall.say("v", with(idle_at(0), "paused", false));
        assert_eq!(hall.view("v")["state"], "idle");
    }
}

#[test]
fn with_an_order_or_a_load_it_is_waited_for() {
    for (standstill, _) in standstills() {
        let mut hall = Hall::new(&["v", "w"]);
        hall.release("A", 10, 30);
        hall.accept("v");
        hall.say("v", standstill.clone());
        hall.drive("v");
        hall.end_actions("v", "FINISHED");
        hall.say("v", standstill);
        assert_eq!((&*hall.shop.route("v"), hall.orders("v").len(), hall.orders("w").len()), ("drop A 30!", 1, 0));
        hall.say("v", with(between_nodes(10.0), "paused", false));
        hall.obey("v", 1);
        hall.assert_delivered(&["A"]);
    }
}

#[test]
fn a_vehicle_that_never_claims_a_position_is_steered_by_its_nodes() {
    let mut hall = Hall::new(&["v"]);
    hall.restart();
    hall.say("v", standstills()[1].0.clone());
    hall.release("A", 10, 30);
    assert_eq!(outline(&hall.order("v")), "0! 10!pick 20 30");
}
