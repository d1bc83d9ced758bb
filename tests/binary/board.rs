//! The board: its routes, and its page in Chromium. `board.cjs` has what the browser does and must see.

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::{Value, json};

use crate::support::{self, Client, Daemon, Folder, eventually, free_port};

const SHOP: &str = r#"
name = "shop"
objective = "tardiness"
machines = [{ id = "saw" }, { id = "<b>drill" }, { id = "spare" }]
resources = [{ id = "crane" }]
calendars = [{ id = "unused", zone = "UTC" }]
products = [{ id = "beam", operations = [
  { id = "cut", on = { saw = "10m" } },
  { id = "bore", on = { "<b>drill" = "10m", spare = "20m" } },
] }]
"#;
const MARKUP: &str = "<img src=x onerror=alert(1)>";

fn view(daemon: &Daemon) -> Value {
    serde_json::from_str(&daemon.get("/board/view").1).unwrap()
}

/// With these machines and vehicles ready, as in `machines/saw`, and these orders released.
fn start(plant: &str, flags: &str, ready: &[impl AsRef<str>], orders: Value) -> (Folder, Daemon, Client) {
    let folder = Folder::with(&[("plant.toml", plant), ("token", "the-token-of-this-test\n")]);
    let daemon = Daemon::start(&folder, flags);
    let client = Client::connect(daemon.broker_port);
    ready.iter().for_each(|it| client.send(&format!("{}/events", it.as_ref()), json!({"type": "ready"})));
    client.send("orders", &orders);
    eventually("the orders", || (view(&daemon)["open_orders"] == orders.as_array().unwrap().len()).then_some(()));
    (folder, daemon, client)
}

/// The order with markup for a name has been cut and is being bored, `B` is being cut, and `C` waits.
fn start_shop(flags: &str) -> (Folder, Daemon, Client) {
    let beam = |order, due| json!({"type": "release", "order": order, "product": "beam", "due": due});
    let ready = ["machines/saw", "machines/<b>drill", "machines/spare"];
    let (folder, daemon, client) = start(SHOP, flags, &ready, json!([beam(MARKUP, "1h")]));
    let first = client.await_message("machines/saw/assignment", |it| it["order"] == MARKUP);
    client.send("machines/saw/events", json!({"type": "finished", "assignment": first["assignment"]}));
    client.send("orders", json!([beam("B", "2h")]));
    client.await_message("machines/saw/assignment", |it| it["order"] == "B");
    client.send("orders", json!([beam("C", "15m")]));
    client.send("machines/spare/events", json!({"type": "lost"}));
    (folder, daemon, client)
}

fn browse(scene: &str, daemon: &Daemon) {
    support::browse("board.cjs", scene, daemon, &[&daemon.process.0.id().to_string()]);
}

#[test]
fn the_page_and_all_that_it_names_are_served_under_a_strict_policy() {
    let (_folder, daemon, _client) = start_shop("");
    let (mut wanted, mut served) = (vec![String::from("/")], BTreeSet::new());
    while let Some(path) = wanted.pop() {
        let (mut stream, mut answer) = (TcpStream::connect(&daemon.http).unwrap(), String::new());
        write!(stream, "GET {path} HTTP/1.0\r\n\r\n").unwrap();
        stream.read_to_string(&mut answer).unwrap();
        for part in [" 200 OK", "content-security-policy: default-src 'none';", "frame-ancestors 'none'", "nosniff"] {
            assert!(answer.contains(part), "{path} lacks `{part}`");
        }
        let quoted = answer.lines().filter(|line| !line.contains("@import")).flat_map(|line| line.split('"'));
        let names = quoted.filter_map(|it| it.strip_prefix("./").or(it.strip_prefix("board/")));
        let paths = names.filter(|name| name.contains('.')).map(|name| format!("/board/{name}"));
        wanted.extend(paths.filter(|path| served.insert(path.clone())));
    }
    assert!(served.contains("/board/gantt.css") && served.contains("/board/placement.js"));
    let (status, cause) = daemon.get("/board/view?from=soon");
    assert!(status == 400 && cause.contains("from"), "{cause}");
    let extremes = format!("from={}&until={}&first_lane={2}&first_order={2}", i64::MIN, i64::MAX, usize::MAX);
    assert_eq!(daemon.get(&format!("/board/view?{extremes}")).0, 200);
}

#[test]
fn all_viewers_share_one_look_at_the_engine() {
    let (_folder, daemon, _client) = start_shop("");
    let mut looks = BTreeSet::new();
    eventually("three looks", || {
        looks.insert(view(&daemon)["true_at"].as_i64().unwrap());
        (looks.len() == 3).then_some(())
    });
    // A slow machine only makes the gaps longer.
    assert!(Vec::from_iter(&looks).windows(2).all(|pair| pair[1] - pair[0] >= 300), "{looks:?}");
}

#[test]
#[ignore = "needs chromium, and node with the packages that .ci/run installs"]
fn it_explains_the_shop_and_owns_up_to_a_daemon_that_freezes_and_dies() {
    let (_folder, daemon, _client) = start_shop("");
    browse("explains", &daemon);
}

#[test]
#[ignore = "needs chromium, and node with the packages that .ci/run installs"]
fn every_button_commands_the_daemon() {
    let (_folder, daemon, _client) = start_shop("--token-file token");
    browse("commands", &daemon);
}

#[test]
#[ignore = "needs chromium, and node with the packages that .ci/run installs"]
fn it_tells_of_troubles_a_shadow_and_a_standby() {
    let folder = Folder::with(&[("plant.toml", SHOP)]);
    browse("warns", &Daemon::spawn(&folder, &format!("--shadow --broker mqtt://127.0.0.1:{}", free_port()), &[]));
}

#[test]
#[ignore = "needs chromium, and node with the packages that .ci/run installs"]
fn it_maps_a_hall_and_a_network() {
    let hall = include_str!("../../config/factory.toml").replace("name = \"factory\"", "name = \"shop\"");
    let pump = json!([{"type": "release", "order": "P", "product": "pump"}]);
    let (_folder, daemon, _client) = start(&hall, "", &["machines/mill", "machines/lathe-1", "vehicles/agv-1"], pump);
    browse("hall", &daemon);
    let mine = include_str!("../../config/mine.toml").replace("name = \"mine\"", "name = \"shop\"");
    let edge = json!([{"type": "release", "order": "north", "edge": "north-1"}]);
    let (_folder, daemon, _client) = start(&mine, "", &["machines/drill-crew"], edge);
    browse("network", &daemon);
}

#[test]
#[ignore = "needs chromium, and node with the packages that .ci/run installs"]
fn it_stays_small_with_200_machines_and_10_000_operations() {
    let machines: String = (0..200).map(|it| format!("[[machines]]\nid = 'm{it}'\n")).collect();
    let step = |order: usize, step: usize| json!({"id": format!("o{step}"), "on": {format!("m{}", (order + step * 37) % 200): "9m"}});
    let order = |it| json!({"type": "release", "order": format!("J{it}"), "operations": Vec::from_iter((0..5).map(|at| step(it, at)))});
    let ready = Vec::from_iter((0..200).map(|it| format!("machines/m{it}")));
    let (_folder, daemon, _client) =
        start(&format!("name = 'shop'\n{machines}"), "--no-planner", &ready, (0..2000).map(order).collect());
    browse("large", &daemon);
}
