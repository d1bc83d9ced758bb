//! `dispatchd run` on its embedded broker.

use serde_json::{Value, json};

use crate::support::{Client, Daemon, Folder};

pub const PLANT: &str = r#"name = "shop"
[[machines]]
id = "saw"
[[products]]
id = "plank"
operations = [{ id = "cut", on = { saw = "10m" } }]
"#;

pub fn shop() -> Folder {
    Folder::with(&[("plant.toml", PLANT)])
}

pub fn release(order: &str) -> Value {
    json!({"type": "release", "id": order, "order": order, "product": "plank"})
}

pub fn await_work(client: &Client, order: &str) -> Value {
    client.await_message("machines/saw/assignment", |it| it["order"] == order)
}

pub fn start_work(client: &Client, order: &str) -> Value {
    client.send("machines/saw/events", json!({"type": "ready"}));
    client.send("orders", release(order));
    await_work(client, order)
}

pub fn finish(client: &Client, assignment: &Value) {
    client.send("machines/saw/events", json!({"type": "finished", "assignment": assignment["assignment"]}));
}

#[test]
fn it_dispatches_explains_counts_and_stops_cleanly() {
    let folder = shop();
    let daemon = Daemon::start(&folder, "");
    let client = Client::connect(daemon.broker_port);
    client.await_message("status", |it| it["online"] == true);
    let first = start_work(&client, "A");
    client.send("orders", release("B"));
    let receipts = client.await_message("receipts", |it| it[0]["id"] == "B");
    assert_eq!((&receipts[0]["topic"], &receipts[0]["result"]), (&json!("dispatch/v1/shop/orders"), &json!("applied")));
    let state: Value = serde_json::from_str(&daemon.get("/api/state?order=B").1).unwrap();
    assert_eq!(state["orders"][0]["why"], "cut is ready, but saw is busy with cut of A");

    client.send("orders", "x".repeat(9 << 20));
    client.await_message("receipts", |it| it[0]["code"] == "too-large");
    finish(&client, &first);
    client.await_message("progress", |it| *it == json!({"order": "A", "state": "finished"}));
    let expected = [
        ("dispatchd_events_total{type=\"release\"}", 2.0),
        ("dispatchd_rejections_total{code=\"too-large\"}", 1.0),
        ("dispatchd_orders_finished_total", 1.0),
        ("dispatchd_work_in_process", 1.0),
        ("dispatchd_machine_state{machine=\"saw\",state=\"busy\"}", 1.0),
    ];
    expected.into_iter().for_each(|(series, value)| assert_eq!(daemon.metric(series), value, "{series}"));
    assert!(daemon.metric("dispatchd_event_to_assignment_seconds_count") >= 2.0);

    assert!(folder.run("replay state").stdout.starts_with("identical: "));
    assert_eq!(daemon.terminate(), 0);
    client.await_message("status", |it| it["online"] == false);
}

#[test]
fn after_a_kill_the_same_assignment_stands_and_a_second_daemon_is_locked_out() {
    let folder = shop();
    let daemon = Daemon::start(&folder, "");
    let before = start_work(&Client::connect(daemon.broker_port), "A");
    let second = folder.run("run plant.toml --state state --http 0 --listen 0");
    assert!(second.code == 2 && second.stderr.contains("is locked by another dispatchd"), "{}", second.stderr);
    drop(daemon);

    let daemon = Daemon::start(&folder, "");
    let client = Client::connect(daemon.broker_port);
    assert_eq!(await_work(&client, "A"), before);
    client.send("orders", release("A"));
    client.await_message("receipts", |it| it[0]["result"] == "duplicate");
}

#[test]
fn sighup_takes_a_sound_change_and_refuses_one_that_strands_work() {
    let folder = shop();
    let daemon = Daemon::start(&folder, "");
    let client = Client::connect(daemon.broker_port);
    start_work(&client, "A");
    folder.write("plant.toml", PLANT.replace("saw", "drill"));
    daemon.signal("HUP");
    assert!(
        daemon.await_log("the old plant keeps running").contains("still needs `cut`")
            || daemon.log().contains("is running cut of A")
    );
    folder.write("plant.toml", format!("{PLANT}[[machines]]\nid = 'a\"b\\c'"));
    daemon.signal("HUP");
    client.await_message("machines/a\"b\\c/assignment", |it| it["assignment"].is_null());
    assert_eq!(daemon.metric(r#"dispatchd_machine_state{machine="a\"b\\c",state="unheard"}"#), 1.0);
    assert_eq!(daemon.metric("dispatchd_plant_reloads_total{result=\"refused\"}"), 1.0);
    assert_eq!(folder.run("replay state").code, 0);
}

#[test]
fn the_embedded_broker_demands_the_credentials_that_it_was_given() {
    let folder = shop();
    let daemon = Daemon::spawn(&folder, "--username plant --log-level trace", &[("DISPATCHD_PASSWORD", "s3cret")]);
    daemon.await_status("/readyz", 200);
    for wrong in [None, Some(("plant", "s3cre")), Some(("other", "s3cret"))] {
        assert!(Client::login(daemon.broker_port, wrong).is_none());
    }
    start_work(&Client::login(daemon.broker_port, Some(("plant", "s3cret"))).unwrap(), "A");
    assert!(!daemon.log().contains("s3cret"));
}

#[test]
fn unsafe_or_unworkable_settings_are_refused_before_anything_listens() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let folder = shop();
    let cases = [
        ("--listen 0.0.0.0:0".into(), "--allow-anonymous"),
        ("--broker mqtt://me:s3cret@127.0.0.1:1".into(), "may not hold credentials"),
        ("--broker mqtt://127.0.0.1:1 --shadow=dispatch/v1".into(), "must lie apart"),
        ("--broker mqtts://127.0.0.1:1 --ca-file plant.toml".into(), "plant.toml: holds no certificate"),
        (format!("--listen {}", taken.local_addr().unwrap()), "If a broker runs there"),
    ];
    for (flags, cause) in cases {
        let outcome = folder.run(&format!("run plant.toml --http 0 {flags}"));
        assert!(
            outcome.code == 2 && outcome.stderr.contains(cause) && !outcome.stderr.contains("s3cret"),
            "{}",
            outcome.stderr
        );
    }
}

#[test]
fn a_shadow_proposes_under_its_own_prefix_and_follows_the_real_assignment() {
    let folder = shop();
    let live = Daemon::start(&folder, "");
    let shadow =
        Daemon::start(&folder, &format!("--state other --shadow --broker mqtt://127.0.0.1:{}", live.broker_port));
    let client = Client::connect(live.broker_port);
    finish(&client, &start_work(&client, "A"));
    client.await_message("dispatch/shadow/shop/progress", |it| it["state"] == "finished");
    assert_eq!(shadow.metric("dispatchd_shadow_agreed_total"), 1.0);
    assert_eq!(folder.run("replay other").code, 0);
}

#[test]
#[ignore = "needs prlimit"]
fn while_the_journal_cannot_grow_nothing_is_receipted_and_nothing_is_lost() {
    let folder = shop();
    let daemon = Daemon::start(&folder, "");
    let limit_files = |bytes: &str| {
        let arguments = [format!("--pid={}", daemon.process.0.id()), format!("--fsize={bytes}:")];
        assert!(std::process::Command::new("prlimit").args(arguments).status().unwrap().success());
    };
    let client = Client::connect(daemon.broker_port);
    client.await_message("status", |it| it["online"] == true);
    limit_files("1");
    client.send("orders", release("A"));
    assert!(daemon.await_status("/readyz", 503).contains("cannot be written"));
    client.send("orders", release("B"));
    // This comes back through the broker behind anything that the daemon has published.
    client.send("alarms", json!("marker"));
    assert!(std::iter::repeat_with(|| client.next()).take_while(|it| it.1 != "marker").all(|it| it.0 != "receipts"));
    limit_files("unlimited");
    client.await_message("receipts", |it| it[0]["id"] == "B");
    drop(daemon);
    assert_eq!(Daemon::start(&folder, "").metric("dispatchd_orders_open"), 2.0);
}

#[cfg(unix)]
#[test]
fn a_start_that_hangs_on_its_disk_answers_probes_and_a_stop() {
    use crate::support::{Process, eventually, free_port, http_get};

    let (folder, http) = (shop(), format!("127.0.0.1:{}", free_port()));
    assert_eq!(Daemon::start(&folder, "").terminate(), 0);
    let mut files = std::fs::read_dir(folder.path("state")).unwrap().map(|entry| entry.unwrap().path());
    let segment = files.find(|file| file.extension().is_some_and(|it| it == "journal")).unwrap();
    // Reading a pipe that nobody writes to never ends.
    std::fs::remove_file(&segment).unwrap();
    assert!(std::process::Command::new("mkfifo").arg(&segment).status().unwrap().success());

    let mut command = folder.command(&format!("run plant.toml --state state --listen 0 --http {http}"));
    let mut process = Process(command.stderr(std::process::Stdio::null()).spawn().unwrap());
    assert_eq!(eventually("HTTP", || http_get(&http, "/healthz")), (200, "ok\n".into()));
    let (status, cause) = http_get(&http, "/readyz").unwrap();
    assert!(status == 503 && cause.starts_with("the engine has been reading the journal"), "{status} {cause}");
    process.signal("TERM");
    assert_eq!(eventually("the exit", || process.0.try_wait().unwrap()).code(), Some(0));
}
