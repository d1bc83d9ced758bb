//! Operator control over HTTP and MQTT, and who may use it.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::{Value, json};

use crate::support::{Client, Daemon, Folder};

const PLANT: &str = "name = 'shop'\n[[machines]]\nid = 'saw'";
pub const JSON: &str = "Content-Type: application/json";
pub const PAUSE: &str = r#"{"type": "pause"}"#;

/// To the daemon's port on loopback, under the name `localhost` unless `headers` give another.
pub fn request(daemon: &Daemon, method: &str, headers: &[&str], body: &str) -> (u16, Value) {
    let host = Some("Host: localhost:1").filter(|_| !headers.iter().any(|header| header.starts_with("Host")));
    let headers: String = host.iter().chain(headers).map(|header| format!("{header}\r\n")).collect();
    let mut stream = TcpStream::connect(&daemon.http).unwrap();
    let head = format!("{method} /api/control HTTP/1.1\r\nConnection: close\r\nContent-Length: {}", body.len());
    stream.write_all(format!("{head}\r\n{headers}\r\n{body}").as_bytes()).unwrap();
    let mut response = String::new();
    stream.read_to_string(&mut response).unwrap();
    (response[9..12].parse().unwrap(), serde_json::from_str(response.split_once("\r\n\r\n").unwrap().1).unwrap())
}

fn refusal(daemon: &Daemon, headers: &[&str]) -> u16 {
    let (status, answer) = request(daemon, "POST", headers, PAUSE);
    assert!(answer["message"].is_string(), "{headers:?}: {answer}");
    assert_eq!(daemon.metric("dispatchd_paused"), 0.0);
    status
}

#[test]
fn a_write_is_durable_when_answered_and_its_id_counts_on_the_bus_too() {
    let folder = Folder::with(&[("plant.toml", PLANT)]);
    let daemon = Daemon::start(&folder, "");
    assert_eq!(request(&daemon, "GET", &[], ""), (200, json!({"writes": "open"})));
    let release = json!({"type": "release", "order": "A", "operations": [{"id": "cut", "on": {"saw": "1h"}}]});
    let events = json!([{"type": "pause", "id": "p", "by": "night shift"}, release, {"type": "pause"}, 7]);
    let (status, receipts) = request(&daemon, "POST", &[JSON], &events.to_string());
    assert_eq!((status, &receipts[0]), (200, &json!({"result": "applied", "code": null, "message": null})));
    assert_eq!([1, 2, 3].map(|it| &receipts[it]["result"]), ["applied", "duplicate", "rejected"]);
    drop(daemon);

    let daemon = Daemon::spawn(&folder, "", &[]);
    daemon.await_log("connected to");
    assert_eq!(daemon.get("/readyz"), (503, "dispatching is paused by an operator\n".into()));
    assert_eq!(["dispatchd_paused", "dispatchd_ready"].map(|name| daemon.metric(name)), [1.0, 0.0]);
    let client = Client::connect(daemon.broker_port);
    client.send("machines/saw/events", json!({"type": "ready"}));
    client.send("control", json!([{"type": "unpause"}, {"type": "pause", "id": "p"}]));
    client.await_message("machines/saw/assignment", |it| it["order"] == "A");
    client.await_message("receipts", |it| it[0]["result"] == "duplicate");
    assert_eq!((daemon.get("/readyz").0, daemon.terminate()), (200, 0));
    assert_eq!(folder.run("replay state").code, 0);
    assert!(folder.run("replay state --export").stdout.contains(r#""by":"night shift""#));
}

#[test]
fn without_a_token_only_this_machine_and_its_own_page_may_write() {
    let folder = Folder::with(&[("plant.toml", PLANT)]);
    let daemon = Daemon::start(&folder, "");
    for (headers, status) in [
        (&[JSON, "Origin: https://other.example"][..], 403),
        (&[JSON, "Origin: null"], 403),
        (&[JSON, "Origin: http://localhost:2"], 403),
        (&[JSON, "Sec-Fetch-Site: same-site"], 403),
        (&[JSON, "Host: other.example", "Origin: http://other.example", "Sec-Fetch-Site: same-origin"], 403),
        (&[JSON, "Host: localhost.other.example"], 403),
        (&[JSON, "Origin: https://proxy.example", "Sec-Fetch-Site: same-origin"], 403),
        (&[JSON, "X-Forwarded-For: 192.0.2.1"], 403),
        (&["Content-Type: text/plain; application/json"], 415),
        (&[], 415),
    ] {
        assert_eq!(refusal(&daemon, headers), status, "{headers:?}");
    }
    assert_eq!(request(&daemon, "GET", &["Via: 1.1 proxy"], "").1["writes"], "off");
    assert_eq!(request(&daemon, "POST", &[JSON], &" ".repeat((8 << 20) + 1)).0, 413);
    assert_eq!(request(&daemon, "POST", &[JSON], "{").1[0]["code"], "bad-json");
    let own_page = [JSON, "Host: [::1]:1", "Origin: http://[::1]:1", "Sec-Fetch-Site: same-origin"];
    assert_eq!(request(&daemon, "POST", &own_page, PAUSE).1[0]["result"], "applied");
}

#[test]
fn a_token_is_demanded_of_everyone_and_never_logged() {
    let folder = Folder::with(&[("plant.toml", PLANT), ("token", "\u{feff}s3cret-t0ken\r\n"), ("bad", "s3cret ä")]);
    for (flags, variables) in [("--token-file token", &[][..]), ("", &[("DISPATCHD_TOKEN", "s3cret-t0ken")])] {
        let daemon = Daemon::spawn(&folder, &format!("{flags} --log-level trace"), variables);
        let right = "Authorization: bearer s3cret-t0ken";
        assert_eq!(request(&daemon, "GET", &[], "").1["writes"], "token");
        assert_eq!(refusal(&daemon, &[JSON]), 401);
        assert_eq!(refusal(&daemon, &[JSON, "Authorization: Bearer s3cret"]), 401);
        assert_eq!(refusal(&daemon, &[JSON, right, "Origin: https://other.example"]), 403);
        let proxied = [JSON, right, "Origin: http://board.example", "X-Forwarded-Host: board.example"];
        assert_eq!(request(&daemon, "POST", &proxied, r#"[{"type": "pause"}, {"type": "unpause"}]"#).0, 200);
        daemon.await_log("operator: unpause");
        assert!(!daemon.log().contains("s3cret"));
    }
    let refused = folder.run("run plant.toml --token-file bad --http 0 --listen 0");
    assert!(
        refused.code == 2 && refused.stderr.contains("bad: a token has only") && !refused.stderr.contains("s3cret")
    );
}

#[test]
fn a_shadow_takes_no_writes() {
    let folder = Folder::with(&[("plant.toml", PLANT)]);
    let live = Daemon::start(&folder, "");
    let shadow =
        Daemon::start(&folder, &format!("--shadow --state shadow --broker mqtt://127.0.0.1:{}", live.broker_port));
    assert_eq!((request(&shadow, "GET", &[], "").1["writes"].as_str(), refusal(&shadow, &[JSON])), (Some("off"), 403));
}
