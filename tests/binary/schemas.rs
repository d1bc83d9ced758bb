//! `dispatchd schema`, held to the example files and to what a dispatcher really takes and publishes.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::Path;

use dispatchd::{Dispatcher, Message, Plant, Policy};
use serde_json::{Value, json};

use crate::support::{Client, Daemon, Folder};

pub struct Schemas(boon::Schemas, BTreeMap<String, boon::SchemaIndex>);

impl Schemas {
    /// All that the command lists.
    pub fn printed() -> Schemas {
        let (folder, mut compiler) = (Folder::with(&[]), boon::Compiler::new());
        let mut schemas = Schemas(boon::Schemas::new(), BTreeMap::new());
        for kind in folder.run("schema").stdout.lines().map(|line| line.split(' ').next().unwrap()) {
            let name = format!("urn:dispatchd:{kind}");
            compiler.add_resource(&name, folder.run(&format!("schema {kind}")).json()).unwrap();
            schemas.1.insert(kind.into(), compiler.compile(&name, &mut schemas.0).unwrap());
        }
        schemas
    }

    pub fn assert_fits(&self, kind: &str, value: &Value) {
        self.0.validate(value, self.1[kind]).unwrap_or_else(|cause| panic!("{value}: {cause:#}"));
    }
}

fn config() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/config"))
}

#[test]
fn every_plant_and_orders_file_in_config_validates() {
    let (schemas, mut checked) = (Schemas::printed(), 0);
    for path in config().read_dir().unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_file()) {
        let (name, text) = (path.to_str().unwrap(), std::fs::read_to_string(&path).unwrap());
        if name.ends_with("-orders.json") {
            schemas.assert_fits("orders-file", &serde_json::from_str(&text).unwrap());
        } else if name.ends_with(".toml") && !name.ends_with("-scenario.toml") {
            schemas.assert_fits("plant", &toml::from_str(&text).unwrap());
        } else {
            continue;
        }
        checked += 1;
    }
    assert!(checked >= 16);
}

pub fn kind_of(topic: &str) -> String {
    match topic.split('/').skip(3).collect::<Vec<_>>()[..] {
        ["orders"] => "order-event".into(),
        [group, _, leaf] => format!("{}-{}", group.trim_end_matches('s'), leaf.trim_end_matches('s')),
        ref other => other.concat(),
    }
}

/// Plays an example to its end, after a day in which nobody answers. Returns each message by its kind.
fn traffic_of(example: &str) -> Vec<(String, Value)> {
    let text = |ending: &str| std::fs::read_to_string(config().join(format!("{example}{ending}"))).unwrap();
    let spec: Value = toml::from_str(&text(".toml")).unwrap();
    let root = format!("dispatch/v1/{}", spec["name"].as_str().unwrap());
    let to_all = |event: Value| {
        let members = |group: &'static str| spec[group].as_array().into_iter().flatten().map(move |it| (group, it));
        let topics = members("machines").chain(members("vehicles"));
        topics
            .map(|(group, it)| (format!("{root}/{group}/{}/events", it["id"].as_str().unwrap()), event.clone()))
            .collect()
    };
    let orders = vec![(format!("{root}/orders"), serde_json::from_str(&text("-orders.json")).unwrap())];
    let mut batches: VecDeque<Vec<(String, Value)>> = VecDeque::from([
        to_all(json!({"type": "ready", "id": 1, "at": "2026-03-01T08:30:00Z", "battery": 90})),
        orders,
        to_all(json!({"type": "lost"})),
        to_all(json!({"type": "down", "until": "5m", "reason": "jam"})),
        to_all(json!({"type": "ready", "id": "again"})),
    ]);
    let mut dispatcher = Dispatcher::new(Plant::parse(&text(".toml")).unwrap(), Policy::Almm, 0);
    let (mut now, mut traffic) = (0, Vec::new());
    while let Some(batch) = batches.pop_front() {
        now += 86_400_000;
        let inbound: Vec<_> = batch.iter().map(|(topic, event)| Message::new(topic, event.to_string())).collect();
        traffic.extend(batch.into_iter().map(|(topic, event)| (kind_of(&topic), event)));
        for message in dispatcher.handle(now, &inbound).unwrap() {
            let payload: Value = serde_json::from_slice(&message.payload).unwrap();
            let answer = match (payload["assignment"].as_str(), payload["stops"][0]["released"] == true) {
                (Some(id), _) => Some(json!({"type": "finished", "assignment": id})),
                (None, is_released) => {
                    is_released.then(|| json!({"type": "visited", "stop": payload["stops"][0]["stop"]}))
                }
            };
            batches.extend(answer.map(|event| vec![(message.topic.replace("/assignment", "/events"), event)]));
            traffic.push((kind_of(&message.topic), payload));
        }
    }
    traffic
}

#[test]
fn what_a_run_takes_and_publishes_validates() {
    let schemas = Schemas::printed();
    let mut traffic = ["gearbox", "paint-shop", "mine", "factory", "deliveries"].map(traffic_of).concat();
    let folder = Folder::with(&[("plant.toml", "name = 'shop'\n[[machines]]\nid = 'saw'")]);
    let daemon = Daemon::start(&folder, "");
    let client = Client::connect(daemon.broker_port);
    traffic.push(("status".into(), client.await_message("status", |_| true)));
    client.send("orders", "{");
    traffic.push(("receipts".into(), client.await_message("receipts", |_| true)));
    client.send("orders", json!({"type": "release", "order": "A", "operations": [{"id": "cut", "on": {"saw": 1}}]}));
    traffic.push(("forecasts".into(), client.await_message("forecasts", |_| true)));
    traffic.push(("path-event".into(), json!([{"type": "close"}, {"type": "open", "id": "p"}])));
    let commands = json!([
        {"type": "release", "order": "A", "product": "p", "by": "night shift", "reason": "rework"},
        {"type": "hold", "order": "A"},
        {"type": "pin", "order": "A", "operation": "cut", "machine": null},
        {"type": "take-back", "machine": "saw"},
        {"type": "down", "vehicle": "van", "until": "5m"},
        {"type": "up", "resource": "crane"},
        {"type": "pause", "id": 1},
    ]);
    traffic.push(("control-event".into(), commands));
    let changes = json!([
        {"type": "release", "order": "A", "product": "p", "lot": "order", "done": {"10": 2}, "after": ["B"]},
        {"type": "update", "order": "A", "due": null, "quantity": 5},
        {"type": "finished", "order": "A", "operation": "40", "good": 4, "scrap": 1},
    ]);
    traffic.extend([("order-event".into(), changes.clone()), ("control-event".into(), changes)]);
    let reports = json!([
        {"type": "started", "assignment": "a"},
        {"type": "started", "order": "A", "operation": "10"},
        {"type": "started", "assignment": "a", "order": "A", "operation": "10"},
        {"type": "finished", "assignment": "a", "lots": [{"order": "A", "rework": 1, "rework_from": "10"}]},
    ]);
    traffic.push(("machine-event".into(), reports));
    traffic.push(("plant".into(), json!({"name": "a", "machines": [{"id": "m", "work_center": "turning"}]})));

    traffic.iter().for_each(|(kind, payload)| schemas.assert_fits(kind, payload));
    let kinds: BTreeSet<&str> = traffic.iter().map(|(kind, _)| &**kind).chain(["plant", "orders-file"]).collect();
    assert_eq!(kinds, schemas.1.keys().map(String::as_str).collect());
    let alarms = traffic.iter().filter(|(kind, _)| kind == "alarms").flat_map(|(_, it)| it.as_array().unwrap());
    assert_eq!(alarms.map(|it| it["alarm"].as_str()).collect::<BTreeSet<_>>().len(), 3);
}

#[test]
fn wrong_files_and_messages_do_not_validate() {
    let schemas = Schemas::printed();
    for (kind, wrong) in [
        ("plant", json!({"machines": []})),
        ("plant", json!({"name": "a", "objectiv": "cost"})),
        ("plant", json!({"name": "a", "objective": "speed"})),
        ("plant", json!({"name": "a", "machines": [{"id": "m", "cost": {"workin": 1}}]})),
        ("plant", json!({"name": "a", "machines": [{"id": "m", "topics": {"state": "s"}}]})),
        ("orders-file", json!([{"type": "cancel", "order": "A"}])),
        ("order-event", json!({"type": "release", "order": "A", "quantity": 0})),
        ("order-event", json!({"release": {"order": "A"}})),
        ("machine-event", json!([{"type": "ready"}, {"type": "finished"}])),
        ("machine-event", json!({"type": "ready", "id": []})),
        ("machine-event", json!({"type": "started", "order": "A"})),
        ("machine-event", json!({"type": "finished", "assignment": "a", "scrap": -1})),
        ("vehicle-event", json!({"type": "position", "battery": 101})),
        ("path-event", json!({"type": "ready"})),
        ("control-event", json!({"type": "pin", "order": "A", "operation": "cut"})),
        ("control-event", json!({"type": "down"})),
        ("control-event", json!({"type": "up", "machine": "saw", "vehicle": "van"})),
        ("machine-assignment", json!({"order": "A"})),
        ("machine-assignment", json!({"assignment": "a", "reason": {"summary": 1}})),
        ("vehicle-assignment", json!({"stops": [{"stop": "s"}]})),
        ("receipts", json!([{"topic": "t", "id": 1, "result": "fine", "code": null, "message": null}])),
        ("progress", json!({"order": "A", "state": "begun"})),
        ("alarms", json!([{"alarm": "overrun"}])),
        ("status", json!({"online": "yes"})),
    ] {
        assert!(schemas.0.validate(&wrong, schemas.1[kind]).is_err(), "{kind}: {wrong}");
    }
}
