//! A journal of every format version must open whole, and so must its plant file. These files are never written again:
//! a feature that stores something new adds a folder.

use std::path::{Path, PathBuf};

use dispatchd::{Plant, Recording};
use serde_json::{Value, json};

use crate::support::{Client, Daemon, Folder};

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
const WITH_FACTS: [&str; 9] = [
    "format-1-buses",
    "format-1-commands",
    "format-1-depot",
    "format-1-hall",
    "format-1-network",
    "format-1-plans",
    "format-1-shadow",
    "format-1-shifts",
    "format-1-two-machines",
];

fn facts_in(folder: &Folder) -> Value {
    serde_json::from_slice(&std::fs::read(folder.path("facts.json")).unwrap()).unwrap()
}

fn segments_in(folder: &Folder) -> Vec<PathBuf> {
    let mut paths: Vec<_> = std::fs::read_dir(folder.path("state")).unwrap().map(|it| it.unwrap().path()).collect();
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

#[test]
fn records_and_snapshots_each_give_the_stored_facts() {
    for name in WITH_FACTS {
        for kept in 0..segments_in(&copy_of(name)).len() {
            let folder = copy_of(name);
            let (facts, mut others) = (facts_in(&folder), segments_in(&folder));
            others.remove(kept);
            others.iter().for_each(|path| std::fs::remove_file(path).unwrap());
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
