//! A journal of every format version must open whole, and so must its plant file. These files are never written again:
//! a feature that stores something new adds a folder.

use std::path::{Path, PathBuf};

use dispatchd::{Plant, Recording};
use serde_json::{Value, json};

use crate::support::{Client, Daemon, Folder, eventually};

pub fn copy_of(version: &str) -> Folder {
    let (source, folder) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/journals").join(version), Folder::with(&[]));
    std::fs::create_dir(folder.path("state")).unwrap();
    for entry in std::fs::read_dir(source).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        let target = if name.ends_with(".journal") { format!("state/{name}") } else { name };
        folder.write(&target, std::fs::read(entry.path()).unwrap());
    }
    folder
}

/// Each has `facts.json`: what the daemon that wrote it showed in `/api/state` at the end, without estimates and wording.
/// The first segment leads there by its records, and a second, if any, begins with a snapshot of it.
const WITH_FACTS: [&str; 11] = [
    "format-1-buses",
    "format-1-commands",
    "format-1-depot",
    "format-1-hall",
    "format-1-network",
    "format-1-pieces",
    "format-1-plans",
    "format-1-shadow",
    "format-1-shifts",
    "format-1-two-machines",
    "format-2",
];

pub fn facts_in(folder: &Folder) -> Value {
    serde_json::from_slice(&std::fs::read(folder.path("facts.json")).unwrap()).unwrap()
}

pub fn segments_in(folder: &Folder) -> Vec<PathBuf> {
    let mut paths: Vec<_> = std::fs::read_dir(folder.path("state")).unwrap().map(|it| it.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|it| it == "journal"));
    paths.sort();
    paths
}

/// A later release may show more fields.
fn assert_shows(shown: &Value, facts: &Value, place: &str) {
    match (shown, facts) {
        (Value::Object(_), Value::Object(fields)) => {
            fields.iter().for_each(|(key, fact)| assert_shows(&shown[key], fact, &format!("{place}/{key}")));
        }
        (Value::Array(items), Value::Array(facts)) if items.len() == facts.len() => {
            (0..items.len()).for_each(|at| assert_shows(&items[at], &facts[at], &format!("{place}/{at}")));
        }
        _ => assert_eq!(shown, facts, "at {place}"),
    }
}

/// A copy for each segment, with that one alone.
fn each_segment_of(name: &str) -> impl Iterator<Item = Folder> {
    (0..segments_in(&copy_of(name)).len()).map(move |kept| {
        let folder = copy_of(name);
        let mut others = segments_in(&folder);
        others.remove(kept);
        others.iter().for_each(|path| std::fs::remove_file(path).unwrap());
        folder
    })
}

#[test]
fn records_and_snapshots_each_give_the_stored_facts() {
    for name in WITH_FACTS {
        for (kept, folder) in each_segment_of(name).enumerate() {
            let facts = facts_in(&folder);
            let shown = folder.run(&format!("replay state --until {}", facts["now"].as_str().unwrap())).json();
            assert_shows(&shown, &facts, &format!("{name}, segment {kept}: "));
        }
    }
}

#[test]
fn stored_plant_files_mean_what_they_did_and_restart_with_their_orders() {
    let orders =
        |state: &Value| Vec::from_iter(state["orders"].as_array().unwrap().iter().map(|it| it["order"].clone()));
    for name in WITH_FACTS {
        let folder = copy_of(name);
        let stored = Recording::read(&folder.path("state")).unwrap().plant().unwrap().to_json();
        assert_eq!(Plant::read(&folder.path("plant.toml")).unwrap().to_json(), stored, "{name}");
        let state = serde_json::from_str(&Daemon::spawn(&folder, "", &[]).await_status("/api/state", 200)).unwrap();
        assert_eq!(orders(&state), orders(&facts_in(&folder)), "{name}");
    }
}

fn state_of(daemon: &Daemon) -> Value {
    serde_json::from_str(&daemon.await_status("/api/state", 200)).unwrap()
}

#[track_caller]
fn assert_applies(client: &Client, topic: &str, mut event: Value) {
    let id = json!(format!("{topic} {}", event.get("assignment").or(event.get("stop")).unwrap_or(&event["type"])));
    event["id"] = id.clone();
    client.send(topic, &event);
    let receipts = client.await_message("receipts", |it| it[0]["id"] == id);
    assert_eq!(receipts[0]["result"], "applied", "{event}: {receipts}");
}

/// Finishes each assignment that `facts` has by its stored id, and makes each vehicle's next stop.
pub fn finish_stored_work(daemon: &Daemon, broker_port: u16, facts: &Value) -> Client {
    eventually("the broker", || (daemon.metric("dispatchd_broker_connected") == 1.0).then_some(()));
    let (client, mut operations) = (Client::connect(broker_port), 0);
    let topic = |kind: &str, it: &Value| format!("{kind}/{}/events", it["id"].as_str().unwrap());
    for machine in facts["machines"].as_array().unwrap().iter().filter(|it| !it["assignment"].is_null()) {
        let assignment = &machine["assignment"];
        let event = json!({"type": "finished", "assignment": assignment["assignment"]});
        assert_applies(&client, &topic("machines", machine), event);
        operations += assignment["lots"].as_array().map_or(1, Vec::len) as u64;
    }
    let before = facts["measures"]["finished_operations"].as_u64().unwrap();
    assert!(
        operations > 0 && state_of(daemon)["measures"]["finished_operations"].as_u64() >= Some(before + operations)
    );
    for vehicle in facts["vehicles"].as_array().unwrap() {
        if let Some(stop) = vehicle["assignment"]["stops"].get(0) {
            assert_applies(&client, &topic("vehicles", vehicle), json!({"type": "visited", "stop": stop["stop"]}));
        }
    }
    client
}

/// Finishes whatever is assigned until no order is open, and returns the measures.
pub fn work_off(daemon: &Daemon, client: &Client) -> Value {
    eventually("the last order", || {
        let state = state_of(daemon);
        for machine in state["machines"].as_array().unwrap().iter().filter(|it| !it["assignment"].is_null()) {
            let event = json!({"type": "finished", "assignment": machine["assignment"]["assignment"]});
            assert_applies(client, &format!("machines/{}/events", machine["id"].as_str().unwrap()), event);
        }
        (state["open_orders"] == 0).then(|| state["measures"].clone())
    })
}

#[test]
fn format_1_ids_of_pieces_and_stops_can_still_be_finished() {
    for folder in each_segment_of("format-1-hall") {
        let daemon = Daemon::spawn(&folder, "", &[]);
        finish_stored_work(&daemon, daemon.broker_port, &facts_in(&folder));
        let state: Value = serde_json::from_str(&daemon.get("/api/state?order=F-201").1).unwrap();
        // The first of its three pieces had been turned, and the second was running.
        let turning = json!({"operation": "turn", "good": 2, "scrap": 0, "to_do": 1, "running": 0});
        assert_eq!(state["orders"][0]["progress"][0], turning);
    }
}

#[test]
fn format_1_orders_of_several_pieces_are_worked_to_their_end() {
    for folder in each_segment_of("format-1-pieces") {
        let daemon = Daemon::start(&folder, "");
        let client = finish_stored_work(&daemon, daemon.broker_port, &facts_in(&folder));
        // Three pieces and two, each with two operations.
        assert_shows(&work_off(&daemon, &client), &json!({"finished_orders": 2, "finished_operations": 10}), "");
        assert_eq!(daemon.terminate(), 0);
        assert!(std::fs::read(segments_in(&folder).last().unwrap()).unwrap().starts_with(b"dispatchd journal 2\n"));
    }
}

#[test]
fn format_2_lots_batches_waits_links_and_people_are_worked_to_their_end() {
    for folder in each_segment_of("format-2") {
        let daemon = Daemon::start(&folder, "");
        assert_eq!(daemon.metric(r#"dispatchd_order_alarms{alarm="predecessor-unknown"}"#), 1.0);
        let client = finish_stored_work(&daemon, daemon.broker_port, &facts_in(&folder));
        assert_applies(&client, "orders", json!({"type": "finished", "order": "P", "operation": "plate"}));
        assert_applies(&client, "orders", json!({"type": "update", "order": "U", "after": []}));
        assert_shows(&work_off(&daemon, &client), &json!({"finished_orders": 7, "scrapped_pieces": 1}), "");
        let series =
            ["dispatchd_scrapped_pieces_total", "dispatchd_departures_total", "dispatchd_exceeded_waits_total"];
        assert_eq!(series.map(|it| daemon.metric(it)), [1.0, 1.0, 0.0]);
        assert_eq!(daemon.metric(r#"dispatchd_order_alarms{alarm="predecessor-unknown"}"#), 0.0);
    }
}

#[test]
fn the_board_shows_the_lots_and_people_of_format_2() {
    let folder = copy_of("format-2");
    let daemon = Daemon::start(&folder, "");
    let view: Value = serde_json::from_str(&daemon.await_status("/board/view?order=C", 200)).unwrap();
    assert_shows(&view["lanes"]["rows"][0], &json!({"with": ["sam"], "current": {"order": "A", "quantity": 5}}), "");
    // The run is named after B, and is C's work as well.
    let run = json!({"machine": "oven", "order": "B", "quantity": 10, "lots": [["B", 4], ["C", 6]]});
    assert_shows(&view["detail"]["work"], &json!([run]), "");
    // P has nothing but its wait, which no lane shows.
    let waiting = view["orders"]["rows"].as_array().unwrap().iter().find(|it| it["order"] == "P").unwrap();
    assert!(waiting["why"].as_str().unwrap().ends_with(waiting["expected_end"].as_str().unwrap()), "{waiting}");
}

#[test]
fn format_2_exports_as_a_clean_log_from_its_records_and_from_its_snapshot() {
    let exports = each_segment_of("format-2").map(|folder| {
        let export = folder.run("replay state --export").stdout;
        folder.write("log", &export);
        let report = folder.run("replay log --plant plant.toml --json").json();
        let remarks = report["plants"][0]["remarks"].as_array().unwrap();
        assert!(report["plants"][0]["broken_rules"] == json!([]), "{report}");
        assert!(remarks.iter().all(|it| it["rule"] == "not-judged"), "{report}");
        Vec::from_iter(export.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()["payload"].take()))
    });
    let [records, snapshot] = <[_; 2]>::try_from(Vec::from_iter(exports)).unwrap();
    let find = |all: &[Value], kind: &str, order: &str| {
        all.iter().find(|it| it["type"] == kind && it["order"] == order).cloned().unwrap()
    };
    assert_eq!(find(&records, "update", "A")["operations"][1]["id"], "deburr");
    assert_eq!(find(&records, "started", "D")["operation"], "cut");
    assert!(records.iter().any(|it| it["order"] == "D" && it["assignment"].is_string()), "the floor's choice is shown");
    assert_shows(&find(&snapshot, "release", "A"), &json!({"quantity": 9, "lot": "order", "done": {"turn": 4}}), "");
    assert_eq!(find(&snapshot, "release", "L")["after"], json!(["A"]));
}

#[test]
fn format_1_restarts_with_its_open_work() {
    let folder = copy_of("format-1");
    let daemon = Daemon::start(&folder, "");
    let state: Value = serde_json::from_str(&daemon.get("/api/state").1).unwrap();
    let orders: Vec<&Value> = state["orders"].as_array().unwrap().iter().map(|it| &it["order"]).collect();
    assert_eq!((orders, &state["measures"]["finished_orders"]), (vec![&json!("B"), &json!("D")], &json!(1)));
    assert_eq!(
        (&state["machines"][1]["state"], &state["machines"][1]["down_reason"]),
        (&json!("down"), &json!("belt"))
    );
    let client = Client::connect(daemon.broker_port);
    let standing = client.await_message("machines/saw/assignment", |_| true);
    assert_eq!((&standing["order"], &standing["operation"]), (&json!("B"), &json!("cut")));
    client.send("orders", json!({"type": "release", "id": "first", "order": "A", "product": "plank"}));
    client.await_message("receipts", |it| it[0]["result"] == "duplicate");
}

#[test]
fn an_export_is_a_clean_log_and_any_instant_of_it_can_be_shown() {
    let folder = copy_of("format-1");
    let export = folder.run("replay state --export").stdout;
    folder.write("log", &export);
    let report = folder.run("replay log --plant plant.toml --json");
    assert_eq!(
        (report.code, &report.json()["plants"][0]["measures"]["released_orders"]),
        (0, &json!(4)),
        "{}",
        report.stdout
    );

    let first: Value = serde_json::from_str(export.lines().find(|line| line.contains("/assignment")).unwrap()).unwrap();
    let then = folder.run(&format!("replay state --until {}", first["time"].as_str().unwrap())).json();
    assert_eq!((&then["machines"][0]["assignment"], &then["open_orders"]), (&first["payload"], &json!(1)));

    folder.write(
        "log",
        export.lines().filter(|line| !line.contains(r#""type":"finished""#)).collect::<Vec<_>>().join("\n"),
    );
    let report = folder.run("replay log");
    assert!(report.code == 1 && report.stdout.contains("had not reported on"), "{}", report.stdout);
}

#[test]
fn damage_stops_the_start_until_it_is_repaired() {
    let folder = copy_of("format-1");
    let last = std::fs::read_dir(folder.path("state")).unwrap().map(|entry| entry.unwrap().path()).max().unwrap();
    let mut bytes = std::fs::read(&last).unwrap();
    bytes[200] ^= 1;
    std::fs::write(&last, bytes).unwrap();
    let refused = folder.run("run plant.toml --state state --http 0 --listen 0");
    assert!(refused.code == 2 && refused.stderr.contains(".journal: damaged at offset 20"), "{}", refused.stderr);
    let repaired = folder.run("repair state");
    assert!(repaired.code == 0 && repaired.stdout.contains("No epoch was lost"), "{}", repaired.stdout);
    assert_eq!(Daemon::start(&folder, "").metric("dispatchd_orders_finished_total"), 1.0);
}
