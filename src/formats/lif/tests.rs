use serde_json::{Value, json};

use super::*;
use crate::Plant;
use crate::formats::imported_files::plant_toml;

const HALL: &str = include_str!("../../../config/hall.lif");

fn hall(layout: Option<&str>, vehicle_type: Option<&str>) -> Result<Import, String> {
    parse(HALL, "hall", &Choice { layout: layout.map(Into::into), vehicle_type: vehicle_type.map(Into::into) })
}

fn ids(import: &Import) -> String {
    let paths = import.plant.paths.iter().filter_map(|it| it.id.as_deref());
    import.plant.locations.iter().map(|it| &*it.id).chain(paths).collect::<Vec<_>>().join(" ")
}

#[test]
fn layouts_are_joined_into_a_plant_that_reads_back() {
    let import = hall(None, None).unwrap();
    assert_eq!(ids(&import), "dock aisle Süd e1 e2 e3 e4");
    assert_eq!(import.plant.locations.iter().map(|it| it.chargers).collect::<Vec<_>>(), [0, 0, 1]);
    assert_eq!(import.plant.paths.iter().map(|it| it.length).collect::<Vec<_>>(), [None, None, None, Some(18.5)]);
    assert!(import.preface.contains("Station goods-in is served at dock."));
    assert!(
        import.report.contains("can choose `acme.tug`")
            && import.report.contains("on 1 of the nodes and edges: `loadRestriction`")
    );
    assert_eq!(Plant::parse(&(import.preface + &plant_toml(&import.plant, ""))).unwrap().spec, import.plant);
}

#[test]
fn a_layout_or_a_vehicle_type_can_be_chosen() {
    assert_eq!(ids(&hall(Some("north"), None).unwrap()), "dock aisle e1 e2");
    assert_eq!(ids(&hall(None, Some("acme.tug")).unwrap()), "dock aisle e1");
    assert!(hall(Some("nort"), None).unwrap_err().contains("did you mean `north`"));
    assert!(hall(None, Some("tug")).unwrap_err().contains("`acme.lifter`, `acme.tug`"));
}

#[test]
fn the_names_of_the_second_version_are_read() {
    let properties = json!([{
        "mobileRobotTypes": [{"manufacturer": "acme", "seriesName": "lifter"}],
        "feasibleActions": [{"actionType": "startCharging"}],
    }]);
    let node = |id: u8| json!({"nodeId": id, "nodePosition": {"x": id, "y": "0.5"}, "mobileRobotTypeNodeProperties": properties});
    let layout = json!({"nodes": [node(1), node(2)], "edges": [{"edgeId": 7, "startNodeId": 1, "endNodeId": "2"}]});
    let choice = Choice { layout: None, vehicle_type: Some("acme.lifter".into()) };
    let import = parse(&json!({"origins": [{"layouts": [layout]}]}).to_string(), "hall", &choice).unwrap();
    let first = &import.plant.locations[0];
    assert_eq!((&*ids(&import), first.y, first.chargers), ("1 2 7", Some(0.5), 1));
}

#[test]
fn mistakes_are_named() {
    let changed = |pointer: &str, value: Value| {
        let mut document: Value = serde_json::from_str(HALL).unwrap();
        *document.pointer_mut(pointer).unwrap() = value;
        document.to_string()
    };
    let twin = json!({"nodes": [{"nodeId": "a", "nodePosition": {"x": 0, "y": 0}}]});
    let cases = [
        (changed("/layouts/0/edges/0/endNodeId", json!("aisl")), "edge `e1`: unknown node `aisl`; did you mean"),
        (changed("/layouts/0/stations/0/interactionNodeIds/0", json!("x")), "station `goods-in`: unknown node"),
        (changed("/layouts/0/nodes/1/nodePosition/x", json!("1,5")), "layouts[0].nodes[1].nodePosition.x: a number"),
        (changed("/layouts", json!([twin, twin])), "choose one with --layout"),
        (changed("/layouts", json!([twin])), "no edge joins two nodes"),
        ("{\"orders\": []}".into(), "has no `layouts`"),
        ("{\"layouts\": [".into(), "no valid JSON"),
    ];
    for (text, words) in cases {
        let error = parse(&text, "hall", &Choice::default()).unwrap_err();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn several_maps_are_reported_and_none_is_chosen() {
    let import = parse(&HALL.replacen("ground", "Ground", 1), "hall", &Choice::default()).unwrap();
    assert!(import.report.contains("several: `Ground`, `ground`"));
    assert_eq!(import.plant.vehicles[0].vda5050.as_ref().unwrap().map, None);
    let maps = Vec::from_iter(import.plant.locations.iter().map(|it| it.vda5050.map.as_deref().unwrap()));
    assert_eq!(maps, ["Ground", "ground", "ground"]);
}

#[test]
fn what_a_vehicle_needs_is_kept_and_the_rest_is_named() {
    let action = |kind: &str, need: &str| {
        let parameters = json!([{"key": "door id", "value": "a\n\"b"}, {"key": "code", "value": null}]);
        json!({"actionType": kind, "requirementType": need, "blockingType": "SINGLE", "actionParameters": parameters})
    };
    let of_node =
        json!([{"theta": 4.712_388_980_384_69, "actions": [action("open", "REQUIRED"), action("beep", "OPTIONAL")]}]);
    let node = |id: u8| json!({"nodeId": id, "nodePosition": {"x": id, "y": 0}, "vehicleTypeNodeProperties": of_node});
    let of_edge = json!([{
        "maximumSpeed": "0.3", "maxHeight": 1.8, "mobileRobotOrientations": [3.15], "reachOrientationBeforeEntering": true,
        "rotationAtEndNodeAllowed": "BOTH", "rotationAtStartNodeAllowed": "NONE",
        "loadRestriction": {"loaded": true, "unloaded": true, "loadSetNames": ["small"]},
    }]);
    let edge = json!({"edgeId": "e", "startNodeId": 1, "endNodeId": 2, "vehicleTypeEdgeProperties": of_edge});
    let station =
        |node: u8, height: f64| json!({"stationId": "s", "interactionNodeIds": [node], "stationHeight": height});
    let stations = [station(1, 0.8), station(2, 0.8), station(2, 2.0)];
    let document = json!({"layouts": [{"nodes": [node(1), node(2)], "edges": [edge], "stations": stations}]});
    let Import { plant, report, .. } = parse(&document.to_string(), "hall", &Choice::default()).unwrap();
    assert_eq!(Plant::parse(&plant_toml(&plant, "")).unwrap().spec, plant);

    let open = json!([{"type": "open", "blocking": "HARD", "parameters": {"door id": "a\n\"b"}}]);
    let first = json!({"theta": -std::f64::consts::FRAC_PI_2, "parameters": {"height": 0.8}, "actions": open});
    assert_eq!(json!(plant.locations[0].vda5050), first);
    let edge =
        json!({"max_speed": 0.3, "max_height": 1.8, "orientation": std::f64::consts::PI, "rotation_allowed": false});
    assert_eq!(json!(plant.paths[0].vda5050), edge);
    let named = Vec::from_iter(report.lines().map(|line| line.split('`').nth(1).unwrap()));
    assert_eq!(named, ["loadRestriction", "rotationAtStartNodeAllowed", "stationHeight", "beep", "code"]);
}
