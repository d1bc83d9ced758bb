//! A shop's first day, from its ERP's export to a report. `first_day.cjs` has what the browser does and must see.

use std::path::PathBuf;

use serde_json::{Value, json};

use crate::support::{Client, Daemon, Folder, ROOT, browse};

const SHEETS: &str = "orders.csv routings.csv machines.csv";

/// Imported, and with shifts that are open whenever the test runs. EXPORT_FOLDER may name another export of these sheets.
fn imported() -> Folder {
    let source = std::env::var_os("EXPORT_FOLDER").map_or(PathBuf::from(ROOT).join("config/erp"), PathBuf::from);
    let folder = Folder::with(&[("token", "the-token-of-this-test\n")]);
    SHEETS.split(' ').for_each(|name| folder.write(name, std::fs::read(source.join(name)).unwrap()));
    let outcome = folder.run(&format!("import {SHEETS} --out . --name shop --zone Europe/Berlin"));
    assert_eq!(outcome.code, 0, "{}", outcome.stderr);
    let plant = std::fs::read_to_string(folder.path("plant.toml")).unwrap().replace("\n# calendar", "\ncalendar");
    let hours = r#"from = "06:00", until = "18:00" }, { from = "18:00", until = "06:00""#;
    folder.write("plant.toml", plant.replace(r#"days = "mon-fri", from = "06:00", until = "22:00""#, hours));
    folder
}

fn sync(folder: &Folder, daemon: &Daemon, flags: &str) -> (i32, Vec<String>) {
    let outcome = folder.run(&format!("sync {SHEETS} --http {} {flags}", daemon.http));
    assert!(outcome.code < 2, "{}", outcome.stderr);
    (
        outcome.code,
        outcome
            .stdout
            .lines()
            .filter(|line| !line.starts_with(' ') && !line.contains(".csv: "))
            .map(String::from)
            .collect(),
    )
}

fn state(daemon: &Daemon, query: &str) -> Value {
    serde_json::from_str(&daemon.get(&format!("/api/state?{query}")).1).unwrap()
}

#[test]
fn sync_shows_the_differences_runs_twice_and_undoes_nothing_of_the_floors() {
    let folder = imported();
    let daemon = Daemon::start(&folder, "--no-planner");
    assert_eq!(sync(&folder, &daemon, "--dry-run").1[10], "Would make 10 changes. The export has 10 open orders.");
    assert_eq!(state(&daemon, "")["open_orders"], 0);
    assert_eq!(sync(&folder, &daemon, "").1[0], "MO-2027-00311: new: 60 of 004410, due 2027-01-05 24:00");
    assert_eq!(sync(&folder, &daemon, ""), (0, vec!["Nothing to change. The export has 10 open orders.".into()]));

    let work = |machine: &str, order: &str, operation: &str, counts: Option<[u32; 2]>| {
        let path = format!("/api/machines/{machine}/events");
        let start = json!({"type": "started", "order": format!("MO-2027-00{order}"), "operation": operation});
        assert_eq!(daemon.post(&path, &start).1[0]["result"], "applied");
        let machines = state(&daemon, "limit=0")["machines"].clone();
        let id =
            &machines.as_array().unwrap().iter().find(|it| it["id"] == machine).unwrap()["assignment"]["assignment"];
        if let Some([good, scrap]) = counts {
            assert_eq!(
                daemon.post(&path, &json!({"type": "finished", "assignment": id, "good": good, "scrap": scrap})).1[0]["result"],
                "applied"
            );
        }
    };
    work("welder-1", "311", "30", Some([38, 2]));
    work("grinder", "314", "20", Some([100, 0]));
    work("bench", "319", "60", Some([8, 0]));
    work("shears", "315", "10", None);
    let next = std::fs::read_to_string(folder.path("orders.csv"))
        .unwrap()
        .replace("60,2027-01-05,30,20", "60,2027-01-05,50,0")
        .replace("300,2027-01-05", "280,2027-01-09")
        .replace("120,2027-01-07,10,0", "120,2027-01-07,20,0")
        .replace("MO-2027-00320,004410", "MO-2027-00321,009")
        .replace("MO-2027-00318,005133,Vent grille,250", "MO-2027-00318,005133,Vent grille,many");
    folder.write("orders.csv", next);
    let routings = std::fs::read_to_string(folder.path("routings.csv")).unwrap();
    folder.write(
        "routings.csv",
        routings.replace("004425,40,Packing,0,0.2", "004425,40,Packing,5,0.2\n009,10,Assembly,0,1"),
    );
    let standing = [
        "MO-2027-00315: the export has 120 through 10, but 10 is running, and its machine will report it",
        "MO-2027-00318: left as it is: line 9: its quantity is unusable: `many` (orders.csv, line 9)",
        "MO-2027-00319: finished or cancelled in the daemon, and stays so",
        "MO-2027-00320: not open in the export; --cancel-missing would cancel it",
    ];
    let made = [
        "MO-2027-00311: through 40: 0 → 58",
        "MO-2027-00312: due 2027-01-05 24:00 → 2027-01-09 24:00",
        "MO-2027-00312: quantity 300 → 280",
        "MO-2027-00312: routing changed at 40",
        "MO-2027-00317: routing changed at 40",
        "MO-2027-00321: new: 80 of 009, due 2027-01-12 24:00",
    ];
    let (code, mut lines) = sync(&folder, &daemon, "");
    lines.retain(|line| !standing.contains(&&**line) && line.starts_with("MO"));
    assert_eq!(code, 1);
    assert_eq!(lines[..2], made[..2]);
    assert!(lines[2].starts_with("MO-2027-00312: not made: quantity 300 → 280; 300 pieces"), "{lines:?}");
    assert_eq!(lines[3..], made[3..]);
    folder.write("orders.csv", std::fs::read_to_string(folder.path("orders.csv")).unwrap().replace("280,", "300,"));
    assert_eq!(sync(&folder, &daemon, "").1[..4], standing);
    assert_eq!(state(&daemon, "order=MO-2027-00314")["orders"][0]["progress"][1]["good"], 250);
    assert_eq!(state(&daemon, "order=MO-2027-00319")["closed_order"]["good"], 12);
    assert_eq!(
        sync(&folder, &daemon, "--cancel-missing").1[3],
        "MO-2027-00320: cancelled, as it is not open in the export"
    );
    assert_eq!(state(&daemon, "")["open_orders"], 9);
}

#[test]
fn a_sheet_plans_like_the_orders_that_were_imported_from_it() {
    let folder = imported();
    let plan = |orders: &str| {
        folder.run(&format!("plan plant.toml --orders {orders} --start 2027-01-04 --iterations 0 --json")).json()
    };
    let planned = plan("orders.json");
    assert_eq!(plan("orders.csv"), planned);
    assert_eq!(
        (&planned["start_at"], &planned["orders"][0]["due"]),
        (&json!("2027-01-03T23:00:00.000Z"), &json!(172_800.0))
    );
}

#[test]
fn a_plan_counts_open_hours_and_gives_dates_and_lateness() {
    let plant = "name = 'u'\nmachines = [{ id = 'saw', calendar = 'day' }]
        calendars = [{ id = 'day', zone = 'Asia/Tokyo', shifts = [{ from = '08:00', until = '16:00' }] }]";
    let orders = r#"[{"type": "release", "order": "A", "due": "2027-01-05", "operations": [{"id": "cut", "on": {"saw": "20h"}}]}]"#;
    let folder = Folder::with(&[
        ("plant.toml", plant),
        ("orders.json", orders),
        ("noted.json", &format!("\n/* mine */ {orders}")),
    ]);
    let plan =
        |flags: &str| folder.run(&format!("plan plant.toml --orders orders.json --start 2027-01-04T08:00 {flags}"));
    let planned = plan("--json --svg chart.svg").json();
    assert_eq!([&planned["measures"]["utilisation"], &planned["measures"]["idle_seconds"]], [1.0, 0.0]);
    assert_eq!(
        ["end", "due", "late"].map(|key| planned["orders"][0][key].as_f64().unwrap() / 3600.0),
        [52.0, 40.0, 12.0]
    );
    assert!(plan("").stdout.contains("A      2027-01-06 12:00  2027-01-05 24:00  12h"), "{}", plan("").stdout);
    assert_eq!(std::fs::read_to_string(folder.path("chart.svg")).unwrap().matches(r#"class="closed""#).count(), 2);
    assert!(
        folder.run("check plant.toml --orders noted.json").stderr.contains("noted.json:2: not valid JSON: a comment")
    );
}

/// Each machine on the bus finishes whatever it is given, at once.
fn work_the_bus(daemon: &Daemon) {
    let (client, machines) = (Client::connect(daemon.broker_port), state(daemon, "")["machines"].clone());
    let on_bus = Vec::from_iter(
        machines.as_array().unwrap().iter().filter(|it| it["manual"] == false).map(|it| it["id"].clone()),
    );
    let topic = |machine: &Value, leaf: &str| format!("machines/{}/{leaf}", machine.as_str().unwrap());
    on_bus.iter().for_each(|machine| client.send(&topic(machine, "events"), json!({"type": "ready"})));
    std::thread::spawn(move || {
        for (on, payload) in client.messages().filter(|(_, payload)| payload["assignment"].is_string()) {
            for machine in on_bus.iter().filter(|&machine| topic(machine, "assignment") == on) {
                client
                    .send(&topic(machine, "events"), json!({"type": "finished", "assignment": payload["assignment"]}));
            }
        }
    });
}

#[test]
#[ignore = "needs chromium, and node with the packages that .ci/run installs"]
fn an_order_goes_from_the_export_through_tablets_and_the_bus_into_the_report() {
    let folder = imported();
    let daemon = Daemon::start(&folder, "");
    assert_eq!(sync(&folder, &daemon, "").0, 0);
    work_the_bus(&daemon);
    browse("first_day.cjs", "day", &daemon, &[env!("CARGO_BIN_EXE_dispatchd"), &folder.path("").to_string_lossy()]);
    assert_eq!(daemon.terminate(), 0);
    let report = folder.run("report state --since 1d --json").json();
    assert_eq!((&report["scrap"], &report["downtime"][0]["reason"]), (&json!(2), &json!("Tool")));
    assert!(folder.run("replay state").stdout.starts_with("identical"));
}

#[test]
#[ignore = "needs chromium, and node with the packages that .ci/run installs"]
fn a_tap_is_stored_once_on_a_bad_connection_and_pages_need_their_tokens() {
    let folder = imported();
    let daemon = Daemon::start(&folder, "--token-file token --read-token-file token");
    assert_eq!(sync(&folder, &daemon, "--token-file token").0, 0);
    let links = folder.run(&format!("terminals plant.toml bench --http {} --token-file token", daemon.http)).stdout;
    browse("first_day.cjs", "connection", &daemon, &[links.split_whitespace().nth(1).unwrap()]);
    let report = folder.run("report state --since 1d --json").json();
    assert_eq!(report["machines"].as_array().unwrap().iter().map(|it| it["good"].as_u64().unwrap()).sum::<u64>(), 3);
}
