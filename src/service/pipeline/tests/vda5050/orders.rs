//! How stops become orders, and when they count as done.

use super::*;

fn column(order: &Value, of: &str, field: &str) -> Value {
    list(&order[of]).iter().map(|it| it[field].clone()).collect()
}

#[test]
fn released_stops_are_the_base_and_the_next_is_stitched_on() {
    let mut hall = Hall::new(&["v"]);
    hall.release("A", 10, 30);
    let (first, pick) = (hall.order("v"), hall.shop.stops("v")[0]["stop"].clone());
    assert_eq!(outline(&first), "0! 10!pick 20 30");
    assert_eq!((&first["orderId"], &first["nodes"][1]["actions"][0]["actionId"]), (&pick, &pick));
    assert_eq!((&first["manufacturer"], &first["serialNumber"]), (&json!("t"), &json!("v")));
    assert_eq!(first["nodes"][1]["actions"][0]["actionParameters"][1], json!({"key": "loadType", "value": "EPAL"}));
    assert_eq!(column(&first, "edges", "edgeId"), json!(["0-10", "10-20", "20-30"]));
    assert_eq!(column(&first, "edges", "released"), json!([true, false, false]));

    hall.obey("v", 1);
    let update = hall.order("v");
    assert_eq!(
        (&*outline(&update), &update["orderId"], &update["orderUpdateId"]),
        ("10! 20! 30!drop", &pick, &json!(1))
    );
    assert_eq!(column(&update, "nodes", "sequenceId"), json!([2, 4, 6]));
    assert_eq!(column(&update, "edges", "sequenceId"), json!([3, 5]));
    assert_eq!(update["nodes"][0]["nodePosition"], first["nodes"][1]["nodePosition"]);
    hall.obey("v", 1);
    hall.pass(100);
    hall.assert_delivered(&["A"]);
    assert_eq!((hall.orders("v").len(), hall.asked("v", "cancelOrder")), (2, 0));
}

#[test]
fn arriving_is_not_picking() {
    let mut hall = Hall::new(&["v"]);
    hall.release("A", 10, 30);
    hall.accept("v");
    hall.drive("v");
    hall.say("v", json!({"nodeStates": []}));
    hall.pass(10);
    assert_eq!((&*hall.shop.route("v"), hall.orders("v").len()), ("pick A 10! drop A 30", 1));
}

#[test]
fn a_further_action_at_the_decision_point_gets_a_node_of_its_own() {
    let mut hall = Hall::with("", &["v"], "capacity = 2", "");
    hall.release("A", 10, 30);
    hall.release("B", 10, 20);
    hall.obey("v", 1);
    assert_eq!(outline(&hall.order("v")), "10! 10!pick 20 30");
    hall.obey("v", 3);
    hall.assert_delivered(&["B", "A"]);
}

#[test]
fn an_endless_route_is_cut_into_orders() {
    let mut hall = Hall::new(&["v"]);
    (0..9).for_each(|number| hall.release(&number.to_string(), 10, 20));
    hall.obey("v", 18);
    let updates: Vec<Value> = hall.orders("v").iter().map(|it| it["orderUpdateId"].clone()).collect();
    assert_eq!((json!(updates[14..]), hall.shop.progress.len()), (json!([14, 15, 0, 1]), 9));
}

#[test]
fn a_failed_pick_is_given_out_again() {
    for status in ["FAILED", "RETRIABLE"] {
        let mut hall = Hall::new(&["v"]);
        hall.release("A", 10, 30);
        let first = hall.order("v");
        hall.accept("v");
        hall.drive("v");
        hall.end_actions("v", status);
        hall.say("v", json!({}));
        assert_eq!(hall.asked("v", "cancelOrder"), 1);
        let failed = json!([{"actionId": first["orderId"], "actionStatus": "FAILED"}]);
        hall.say("v", json!({"nodeStates": [], "actionStates": failed}));
        hall.pass(1);
        assert_eq!(outline(&hall.order("v")), "10! 10!pick 20 30");
        assert_ne!(hall.order("v")["orderId"], first["orderId"]);
        hall.obey("v", 2);
        hall.assert_delivered(&["A"]);
    }
}

#[test]
fn an_order_that_is_rejected_three_times_is_refused() {
    let mut hall = Hall::new(&["v"]);
    hall.release("A", 10, 30);
    hall.say("v", rejection(&hall.order("v")));
    hall.pass(6);
    assert_eq!((hall.orders("v").len(), &*hall.shop.route("v")), (3, ""));
    // The warning lingers, and is not held against the next order.
    hall.pass(1);
    let stops = hall.shop.stops("v");
    hall.pass(12);
    assert!(!stops.is_empty() && hall.shop.stops("v") == stops);
}

#[test]
fn a_helper_fetches_the_load_from_a_temporary_node() {
    let mut hall = Hall::new(&["v", "w"]);
    hall.release("A", 10, 30);
    hall.obey("v", 1);
    hall.accept("v");
    hall.change("v", between_nodes(17.0));
    hall.say("v", error("FATAL"));
    assert_eq!((&hall.view("v")["down_reason"], hall.asked("v", "cancelOrder")), (&json!("drive: motor hot"), 1));
    let rescue = hall.order("w");
    assert_eq!((&*outline(&rescue), &rescue["nodes"][2]["nodePosition"]["x"]), ("0! 10! place!pick", &json!(17.0)));
    hall.obey("w", 1);
    assert_eq!(outline(&hall.order("w")), "start! 20! 30!drop");
    hall.obey("w", 1);
    hall.assert_delivered(&["A"]);
}

#[test]
fn a_drop_that_a_cancel_came_too_late_for_counts() {
    let mut hall = Hall::new(&["v"]);
    hall.release("A", 10, 30);
    hall.obey("v", 1);
    hall.accept("v");
    hall.declare_down("v");
    hall.finish("v");
    hall.assert_delivered(&["A"]);
}

#[test]
fn a_foreign_order_is_cancelled_only_to_make_way() {
    let mut hall = Hall::new(&["v"]);
    hall.say("v", json!({"orderId": "theirs", "nodeStates": [{"nodeId": "10", "sequenceId": 2, "released": true}]}));
    assert_eq!(hall.asked("v", "cancelOrder"), 0);
    hall.release("A", 20, 30);
    assert_eq!((hall.asked("v", "cancelOrder"), hall.orders("v").len()), (1, 0));
    hall.change("v", between_nodes(3.0));
    hall.obey_cancel("v");
    assert_eq!(outline(&hall.order("v")), "start! 10! 20!pick 30");
}

#[test]
fn a_vehicle_that_parks_off_the_mark_is_parked_also_after_a_restart_on_the_way() {
    let head = "[[locations]]\nid = 'bay'\nx = 0\ny = 5\nparking = 1\n[[paths]]\nfrom = '0'\nto = 'bay'";
    for (restarts, y) in [(false, 5.8), (true, 5.1)] {
        let mut hall = Hall::with(head, &["v"], "", "");
        assert_eq!(outline(&hall.order("v")), "0! bay!");
        hall.accept("v");
        if restarts {
            hall.restart();
            hall.say("v", json!({}));
        }
        hall.drive("v");
        hall.say("v", json!({"agvPosition": {"x": 0, "y": y}}));
        hall.pass(10);
        assert_eq!((&*hall.shop.route("v"), hall.orders("v").len(), hall.asked("v", "cancelOrder")), ("", 1, 0));
    }
}

#[test]
fn a_pick_and_a_drop_have_the_good_pieces_of_their_lot() {
    let machines = "machines = [{ id = 'saw', location = '10' }, { id = 'mill', location = '30' }]";
    for (keys, lot, expected) in [
        ("", 10, json!({"key": "quantity", "value": 8})),
        ("quantity_key = 'pieces'", 3, json!({"key": "pieces", "value": 1})),
        ("quantity_key = ''", 10, Value::Null),
        ("", 3, Value::Null),
    ] {
        let mut hall = Hall::with(machines, &["v"], "", keys);
        let release = order("A", &[json!({"saw": "1m"}), json!({"mill": "1m"})]);
        hall.shop.orders(&[with(with(release, "quantity", lot), "lot", "order")]);
        hall.pass(0);
        let finished = with(with(hall.shop.report("saw", "finished"), "good", lot - 2), "scrap", 2);
        hall.shop.machine("saw", finished);
        hall.pass(0);
        while hall.shop.work("mill") == "idle" {
            assert!(hall.orders("v").len() < 5);
            hall.obey("v", 1);
        }
        let nodes = hall.orders("v").into_iter().flat_map(|order| list(&order["nodes"]));
        let actions = nodes.flat_map(|node| list(&node["actions"]));
        let third = Vec::from_iter(actions.map(|action| action["actionParameters"][2].clone()));
        assert_eq!(third, [expected.clone(), expected], "{keys}");
    }
}
