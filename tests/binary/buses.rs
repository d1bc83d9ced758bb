//! MQTT 3.1.1, another topic root, lost machines, and adapters that come and go.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::mpsc;

use serde_json::{Value, json};

use crate::daemon::{PLANT, await_work, finish, release, shop, start_work};
use crate::support::{Client, Daemon, Folder, eventually, free_port, start_mosquitto};

/// Return code 1, "unacceptable protocol version".
const REFUSAL: &[u8] = &[0x20, 2, 0, 1];

/// A whole CONNECT, and its protocol level.
fn read_connect(client: &mut TcpStream) -> std::io::Result<(Vec<u8>, u8)> {
    let mut packet = vec![0; 2];
    client.read_exact(&mut packet)?;
    while packet[packet.len() - 1] & 0x80 != 0 {
        let mut byte = [0];
        client.read_exact(&mut byte)?;
        packet.extend(byte);
    }
    let header = packet.len();
    let length = packet[1..].iter().rev().fold(0, |length, byte| length << 7 | usize::from(byte & 0x7f));
    packet.resize(header + length, 0);
    client.read_exact(&mut packet[header..])?;
    let level = packet[header + b"\0\x04MQTT".len()];
    Ok((packet, level))
}

/// Passes 3.1.1 on to `broker`, and hangs up on MQTT 5 after `answer`. Returns its port and each protocol level seen.
fn old_broker(broker: u16, answer: &'static [u8]) -> (u16, mpsc::Receiver<u8>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (port, (seen, levels)) = (listener.local_addr().unwrap().port(), mpsc::channel());
    std::thread::spawn(move || {
        for mut client in listener.incoming().map_while(Result::ok) {
            let Ok((connect, level)) = read_connect(&mut client) else { continue };
            seen.send(level).unwrap();
            if level != 4 {
                client.write_all(answer).unwrap();
                continue;
            }
            let mut server = TcpStream::connect(("127.0.0.1", broker)).unwrap();
            server.write_all(&connect).unwrap();
            for (mut from, mut to) in [(client.try_clone().unwrap(), server.try_clone().unwrap()), (server, client)] {
                std::thread::spawn(move || {
                    let _ = std::io::copy(&mut from, &mut to);
                    let _ = to.shutdown(Shutdown::Both);
                });
            }
        }
    });
    (port, levels)
}

/// Another plant's daemon, for its embedded broker.
fn lend_broker() -> (Daemon, Folder) {
    let folder = Folder::with(&[("plant.toml", &PLANT.replace("shop", "host"))]);
    (Daemon::start(&folder, ""), folder)
}

fn works_through_a_kill_in_3_1_1(broker: u16) {
    let (folder, (port, levels)) = (shop(), old_broker(broker, REFUSAL));
    let flags = format!("--broker mqtt://127.0.0.1:{port} --mqtt-version 3.1.1");
    let (daemon, client) = (Daemon::start(&folder, &flags), Client::connect(broker));
    let first = start_work(&client, "A");
    client.send("orders", "x".repeat(9 << 20));
    client.await_message("receipts", |it| it[0]["code"] == "too-large");
    drop(daemon);
    client.await_message("status", |it| it["online"] == false);
    client.send("orders", release("B"));
    finish(&client, &first);
    let daemon = Daemon::start(&folder, &flags);
    await_work(&client, "B");
    assert_eq!((daemon.terminate(), levels.try_iter().collect()), (0, vec![4, 4]));
}

#[test]
fn told_to_it_speaks_only_3_1_1_and_keeps_its_session() {
    let host = lend_broker();
    works_through_a_kill_in_3_1_1(host.0.broker_port);
}

#[test]
#[ignore = "needs mosquitto"]
fn mosquitto_keeps_a_3_1_1_session_too() {
    let (folder, port) = (shop(), free_port());
    let _broker = start_mosquitto(&folder, port, "");
    works_through_a_kill_in_3_1_1(port);
}

#[test]
fn it_falls_back_when_a_broker_refuses_mqtt_5_or_hangs_up() {
    for answer in [REFUSAL, &[]] {
        let (host, folder) = (lend_broker(), shop());
        let (port, levels) = old_broker(host.0.broker_port, answer);
        let daemon = Daemon::start(&folder, &format!("--broker mqtt://127.0.0.1:{port}"));
        start_work(&Client::connect(host.0.broker_port), "A");
        daemon.await_log("this connection uses 3.1.1");
        assert_eq!(levels.try_iter().collect::<Vec<_>>(), [5, 4]);
        assert!(!daemon.log().contains("WARN"), "{}", daemon.log());
    }
}

#[test]
fn told_to_speak_5_it_names_the_flag_and_does_not_fall_back() {
    let (folder, (port, levels)) = (shop(), old_broker(0, REFUSAL));
    let flags = format!("--broker mqtt://127.0.0.1:{port} --mqtt-version");
    let daemon = Daemon::spawn(&folder, &format!("{flags} 5"), &[]);
    daemon.await_log("may not know MQTT 5");
    assert_eq!(levels.iter().take(2).collect::<Vec<_>>(), [5, 5]);
    assert_eq!(folder.run(&format!("run plant.toml --http 0 {flags} 3.1.1 --client-id=")).code, 2);
}

#[test]
fn the_topic_root_moves_with_a_restart_but_not_with_sighup() {
    let rooted = |root: &str| format!("topic_root = '{root}'\n{PLANT}");
    let (host, folder) = (lend_broker(), Folder::with(&[("plant.toml", &rooted("dispatch/old/"))]));
    // One client id, so that the broker still has the old subscriptions after the restart.
    let flags = format!("--broker mqtt://127.0.0.1:{} --client-id one", host.0.broker_port);
    let (daemon, client) = (Daemon::start(&folder, &flags), Client::connect(host.0.broker_port));
    client.publish("dispatch/old/shop/machines/saw/events", json!({"type": "ready"}), false);
    client.publish("dispatch/old/shop/orders", release("A"), false);
    let first = client.await_message("dispatch/old/shop/machines/saw/assignment", |it| it["order"] == "A");

    folder.write("plant.toml", rooted("dispatch/new"));
    daemon.signal("HUP");
    assert!(daemon.await_log("the old plant keeps running").contains("takes a restart"));
    assert_eq!(daemon.terminate(), 0);

    let daemon = Daemon::start(&folder, &flags);
    client.await_message("dispatch/new/shop/machines/saw/assignment", |it| *it == first);
    client.publish("dispatch/old/shop/orders", release("B"), false);
    let finished = json!({"type": "finished", "assignment": first["assignment"]});
    client.publish("dispatch/new/shop/machines/saw/events", finished, false);
    client.await_message("dispatch/new/shop/progress", |it| it["order"] == "A");
    assert_eq!((daemon.metric("dispatchd_orders_open"), folder.run("replay state").code), (0.0, 0));
}

#[test]
fn a_lost_machine_keeps_its_work_across_a_restart_and_gets_none_until_it_is_heard() {
    let folder = shop();
    let daemon = Daemon::start(&folder, "");
    let client = Client::connect(daemon.broker_port);
    client.send("machines/saw/events", json!([{"type": "ready"}, {"type": "lost"}]));
    client.await_message("alarms", |it| it[0]["alarm"] == "silent");
    client.send("orders", release("A"));
    client.await_message("receipts", |it| it[0]["id"] == "A");
    assert!(machine(&daemon, 0)["assignment"].is_null());
    client.send("machines/saw/events", json!({"type": "ready"}));
    let work = await_work(&client, "A");
    client.send("machines/saw/events", json!({"type": "lost"}));
    client.await_message("alarms", |it| it[0]["assignment"] == work["assignment"]);
    drop(daemon);

    let daemon = Daemon::start(&folder, "");
    let client = Client::connect(daemon.broker_port);
    client.await_message("alarms", |it| it[0]["assignment"] == work["assignment"]);
    finish(&client, &work);
    client.await_message("alarms", |it| *it == json!([]));
    assert_eq!(daemon.metric("dispatchd_orders_open"), 0.0);
}

fn machine(daemon: &Daemon, index: usize) -> Value {
    serde_json::from_str::<Value>(&daemon.get("/api/state").1).unwrap()["machines"][index].clone()
}

#[test]
fn sighup_adds_and_removes_a_machine_with_topics_of_its_own() {
    // The test's client listens on this command topic.
    let drill = r#"[[machines]]
        id = "drill"
        topics = { state = "plc/drill", command = "dispatch/plc/shop/go/drill/assignment", template = '[{{order}}]' }"#;
    let folder = shop();
    let daemon = Daemon::start(&folder, "");
    let client = Client::connect(daemon.broker_port);
    client.publish("plc/drill", "IDLE", true);
    start_work(&client, "A");
    folder.write("plant.toml", format!("{PLANT}{drill}"));
    daemon.signal("HUP");
    eventually("the retained state", || (machine(&daemon, 1)["state"] == "idle").then_some(()));
    client.send("orders", json!({"type": "release", "order": "B", "operations": [{"id": "x", "on": {"drill": "9m"}}]}));
    client.await_message("dispatch/plc/shop/go/drill/assignment", |it| *it == json!(["B"]));
    client.publish("plc/drill", "RUN", true);
    client.publish("plc/drill", "IDLE", true);
    client.await_message("progress", |it| it["order"] == "B");

    folder.write("plant.toml", PLANT);
    daemon.signal("HUP");
    eventually("the drill to go", || machine(&daemon, 1).is_null().then_some(()));
    client.publish("plc/drill", "nonsense", false);
    client.send("orders", release("C"));
    assert_eq!(client.await_message("receipts", |_| true)[0]["id"], "C");
    assert_eq!(folder.run("replay state").code, 0);
}

#[test]
fn a_full_backlog_is_answered_although_its_receipts_outnumber_the_queue_to_the_broker() {
    let folder = shop();
    let daemon = Daemon::start(&folder, "");
    let client = Client::connect(daemon.broker_port);
    let events = Value::from_iter((0..20_000).map(|id| json!({"id": id}))).to_string();
    let padded = |payload: &str| payload.to_owned() + &" ".repeat(8_000_000 - payload.len());
    (0..5).for_each(|_| client.send("orders", padded(&events)));
    client.send("orders", padded(&release("A").to_string()));
    client.await_message("receipts", |it| it.as_array().unwrap().iter().any(|receipt| receipt["id"] == "A"));
}

#[test]
fn tls_is_suggested_only_of_a_port_that_has_never_worked() {
    let (folder, listener) = (shop(), TcpListener::bind("127.0.0.1:0").unwrap());
    let daemon =
        Daemon::spawn(&folder, &format!("--mqtt-version 3.1.1 --broker {}", listener.local_addr().unwrap()), &[]);
    let answer_nonsense = |nonsense: &[u8], warnings: usize| {
        let (mut client, _) = listener.accept().unwrap();
        read_connect(&mut client).unwrap();
        client.write_all(nonsense).unwrap();
        eventually("a warning", || {
            daemon.log().lines().filter(|it| it.contains("no connection")).nth(warnings).map(str::to_owned)
        })
    };
    assert!(answer_nonsense(&[0, 0], 0).contains("mqtts://"));
    // An acceptance, and then a packet of type 15.
    let warning = answer_nonsense(&[0x20, 2, 0, 0, 0xf0, 0], 1);
    assert!(warning.contains("type: 15") && !warning.contains("mqtts://"), "{warning}");
}
