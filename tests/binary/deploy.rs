//! The files of `deploy/`, in a real Mosquitto and a real Prometheus.

use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::daemon::{await_work, finish, release, shop};
use crate::simulator::start_demo;
use crate::support::{Client, Daemon, Folder, Process, eventually, free_port, http_get, start_mosquitto};

const ALERTS: &str = include_str!("../../deploy/prometheus/alerts.yml");

#[test]
fn every_alert_has_a_rule_test_and_a_row_in_the_runbook() {
    let names = Vec::from_iter(ALERTS.lines().filter_map(|line| line.trim().strip_prefix("- alert: ")));
    assert!(!names.is_empty());
    for name in names {
        assert!(include_str!("../../deploy/prometheus/alerts-test.yml").contains(&format!("alertname: {name}\n")));
        assert!(include_str!("../../docs/deploy.md").contains(&format!("`{name}`")), "{name}");
    }
}

#[test]
#[ignore = "needs mosquitto"]
fn the_brokers_acl_lets_each_user_speak_only_for_itself() {
    let (folder, port) = (shop(), free_port());
    folder.write("acl", include_str!("../../deploy/mosquitto/acl"));
    folder.write("password", "secret");
    folder.write("passwords", "dispatcher:secret\nerp:secret\noperator:secret\nsaw:secret\nmill:secret\n");
    assert!(Command::new("mosquitto_passwd").arg("-U").arg(folder.path("passwords")).status().unwrap().success());
    let settings = include_str!("../../deploy/mosquitto/mosquitto.conf").lines();
    let settings = Vec::from_iter(settings.filter(|line| !line.starts_with("listener"))).join("\n");
    let here = settings.replace("/mosquitto/data/", "./").replace("/mosquitto/config/", "./");
    let _broker = start_mosquitto(&folder, port, &here);
    let login = format!("--broker mqtt://127.0.0.1:{port} --username dispatcher --password-file password");
    let daemon = Daemon::start(&folder, &login);
    assert!(Client::login(port, None).is_none());
    let [erp, operator, saw, mill] =
        ["erp", "operator", "saw", "mill"].map(|user| Client::login(port, Some((user, "secret"))).unwrap());
    for client in [&erp, &operator, &saw, &mill] {
        client.await_message("status", |it| it["online"] == true);
    }

    mill.send("orders", release("forged"));
    mill.send("control", json!({"type": "pause", "id": "forged"}));
    mill.send("machines/saw/events", json!({"type": "down", "id": "forged"}));
    mill.send("machines/mill/events", json!({"type": "ready", "id": "own"}));
    let receipts = operator.await_message("receipts", |_| true);
    assert_eq!(receipts[0]["id"], "own", "the broker keeps one client's messages in order");

    saw.send("machines/saw/events", json!({"type": "ready"}));
    erp.send("control", json!({"type": "pause"}));
    erp.send("orders", release("A"));
    finish(&saw, &await_work(&saw, "A"));
    erp.await_message("progress", |it| *it == json!({"order": "A", "state": "finished"}));
    assert_eq!(daemon.metric("dispatchd_publishes_denied_total"), 0.0);
    operator.send("control", json!({"type": "pause"}));
    daemon.await_status("/readyz", 503);
}

/// With its own address.
fn start_prometheus(folder: &Folder, target: &str) -> (Process, String) {
    let settings = include_str!("../../deploy/prometheus/prometheus.yml");
    assert!(settings.contains("dispatchd:8383"));
    folder.write("prometheus.yml", settings.replace("dispatchd:8383", target).replace("15s", "1s"));
    folder.write("alerts.yml", ALERTS);
    let address = format!("127.0.0.1:{}", free_port());
    let mut command = Command::new("prometheus");
    command.args(["--config.file=prometheus.yml", "--storage.tsdb.path=data", "--web.listen-address", &address]);
    (Process(command.current_dir(folder.path("")).stderr(Stdio::null()).spawn().unwrap()), address)
}

fn has_data(prometheus: &str, query: &str) -> bool {
    let escaped = String::from_iter(query.bytes().map(|byte| format!("%{byte:02X}")));
    let Some((200, answer)) = http_get(prometheus, &format!("/api/v1/query?query={escaped}")) else { return false };
    let answer: Value = serde_json::from_str(&answer).unwrap();
    answer["data"]["result"].as_array().unwrap().iter().any(|series| series["value"][1] != "NaN")
}

#[test]
#[ignore = "needs prometheus"]
fn every_dashboard_query_and_every_metric_of_an_alert_has_data_from_the_demo() {
    let folder = Folder::with(&[]);
    let (_demo, target) = start_demo(&folder);
    let (_prometheus, address) = start_prometheus(&folder, &target);
    let dashboard: Value = serde_json::from_str(include_str!("../../deploy/grafana/dashboard.json")).unwrap();
    let panels = dashboard["panels"].as_array().unwrap().iter();
    let queries = panels.flat_map(|panel| panel["targets"].as_array().unwrap()).map(|it| it["expr"].as_str().unwrap());
    let words = ALERTS.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    // The demo has no standby; the tests of failover read these two.
    let words = words.filter(|word| !["dispatchd_leader", "dispatchd_quorum"].contains(word));
    for query in queries.chain(words.filter(|word| word.starts_with("dispatchd_"))) {
        let query = query.replace("$instance", &target).replace("$__rate_interval", "1m");
        eventually(&query, || has_data(&address, &query).then_some(()));
    }
    assert!(!has_data(&address, "dispatchd_no_such_metric"));
}
