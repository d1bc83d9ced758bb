//! What orders say of nodes and edges, and where they begin.

use super::*;

/// A one-way ring from `30` over a lift and back, beside the line.
const RING: &str = "[[locations]]
id = 'lift'
x = 30
y = 4
vda5050 = { map = 'upper', theta = 1.5, actions = [{ type = 'call', parameters = { floor = 2 } }] }
[[locations]]
id = 'rack'
x = 0
y = 4
vda5050 = { parameters = { height = 1.2 } }
[[paths]]
from = '30'
to = 'lift'
one_way = true
[[paths]]
from = 'lift'
to = 'rack'
one_way = true
[paths.vda5050]
max_speed = 0.3
max_height = 1.8
orientation = 3.0
rotation_allowed = false
actions = [{ type = 'flash', blocking = 'NONE' }]
trajectory = { degree = 1, control_points = [{ x = 30, y = 4 }, { x = 15, y = 4.5, weight = 2 }, { x = 0, y = 4 }] }
[[paths]]
from = 'rack'
to = '0'
one_way = true";

fn to_rack(hall: &mut Hall, from: &str) {
    hall.shop.orders(&[json!({"type": "release", "order": "A", "from": from, "to": "rack"})]);
    hall.pass(0);
}

/// With the order from `30` to the drop at `rack` just sent.
pub(super) fn driven(version: &str) -> Hall {
    let mut hall = Hall::with(RING, &["v"], "", &format!("version = '{version}'"));
    to_rack(&mut hall, "30");
    hall.obey("v", 1);
    hall
}

#[test]
fn nodes_and_edges_have_what_the_plant_file_says_in_each_versions_words() {
    let second = json!({"maxSpeed": 0.3, "maxHeight": 1.8, "orientation": 3.0, "rotationAllowed": false});
    let third = json!({"maximumSpeed": 0.3, "maximumMobileRobotHeight": 1.8, "reachOrientationBeforeEntering": true});
    for (version, limits) in [("2.1.0", second), ("3.0.0", third)] {
        let mut hall = driven(version);
        let order = hall.order("v");
        assert!(!outline(&hall.orders("v")[0]).contains("call"), "the horizon has no actions");
        assert_eq!(outline(&order), "30! lift!call rack!drop");
        let (lift, edge) = (&order["nodes"][1], &order["edges"][1]);
        assert_eq!(lift["nodePosition"], json!({"x": 30.0, "y": 4.0, "theta": 1.5, "mapId": "upper"}));
        assert_eq!(lift["actions"][0]["actionParameters"], json!([{"key": "floor", "value": 2}]));
        assert_eq!(order["nodes"][2]["actions"][0]["actionParameters"][0], json!({"key": "height", "value": 1.2}));
        assert!(limits.as_object().unwrap().iter().all(|(key, value)| edge[key] == *value), "{edge}");
        assert_eq!(edge["trajectory"]["knotVector"], json!([0.0, 0.0, 0.5, 1.0, 1.0]));
        assert_ne!(edge["actions"][0]["actionId"], lift["actions"][0]["actionId"]);
        hall.obey("v", 1);
        hall.assert_delivered(&["A"]);
        assert_eq!(hall.asked("v", "cancelOrder"), 0);
    }
}

#[test]
fn a_required_action_is_waited_for_and_not_cancelled() {
    let mut hall =
        Hall::with(&RING.replace("y = 4\nvda5050 = { map", "y = 4\nparking = 1\nvda5050 = { map"), &["v"], "", "");
    hall.accept("v");
    hall.drive("v");
    hall.say("v", json!({}));
    to_rack(&mut hall, "lift");
    assert_eq!((hall.orders("v").len(), hall.asked("v", "cancelOrder")), (1, 0));
    hall.end_actions("v", "FINISHED");
    hall.say("v", json!({}));
    assert_eq!(outline(&hall.order("v")), "lift! lift!pick rack");
}

#[test]
fn between_nodes_it_goes_on_along_its_own_edge_though_another_aisle_is_nearer() {
    let mut hall = Hall::with(RING, &["v"], "", "");
    hall.change("v", json!({"lastNodeId": "lift"}));
    hall.say("v", json!({"agvPosition": {"x": 20, "y": 4.3, "mapId": "floor"}}));
    hall.release("A", 30, 20);
    let order = hall.order("v");
    assert_eq!(outline(&order), "start! rack! 0! 10! 20! 30!pick 20");
    assert_eq!((&order["edges"][0]["maxSpeed"], &order["edges"][0]["trajectory"]), (&json!(0.3), &Value::Null));
}
