//! `dispatchd run` against a real Mosquitto.

use std::process::Command;

use serde_json::json;

use crate::daemon::{await_work, finish, release, shop, start_work};
use crate::support::{Client, Daemon, Folder, Process, eventually, free_port, start_mosquitto};

fn shell(folder: &Folder, script: &str) {
    let output = Command::new("sh").args(["-ec", script]).current_dir(folder.path("")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
#[ignore = "needs mosquitto"]
fn it_outlives_its_broker_and_the_broker_keeps_events_while_it_is_dead() {
    let (folder, port) = (shop(), free_port());
    let flags = format!("--broker mqtt://127.0.0.1:{port}");
    let daemon = Daemon::spawn(&folder, &flags, &[]);
    assert_eq!((daemon.get("/readyz").0, daemon.get("/healthz").0), (503, 200));
    let broker = start_mosquitto(&folder, port, "");
    daemon.await_status("/readyz", 200);
    let first = start_work(&Client::connect(port), "A");

    drop(broker);
    daemon.await_status("/readyz", 503);
    let _broker = start_mosquitto(&folder, port, "");
    daemon.await_status("/readyz", 200);
    let client = Client::connect(port);
    assert_eq!(await_work(&client, "A"), first);

    drop(daemon);
    client.await_message("status", |it| it["online"] == false);
    client.send("orders", release("B"));
    finish(&client, &first);
    let _daemon = Daemon::start(&folder, &flags);
    await_work(&client, "B");
}

/// The authorities `ca` and `stranger`, and from the first the certificates `broker` and `client`.
pub fn make_certificates(folder: &Folder) {
    shell(
        folder,
        "key='-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -x509 -days 2'
         for ca in ca stranger; do openssl req $key -subj /CN=$ca -keyout $ca.key -out $ca.pem; done
         for name in broker client; do
           openssl req $key -subj /CN=$name -keyout $name.key -out $name.pem -CA ca.pem -CAkey ca.key \
             -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1
         done",
    );
}

/// Returns the broker with its plain port and its TLS port, which wants a certificate and a password.
fn guarded_broker(folder: &Folder, acl: &str) -> (Process, u16, u16) {
    make_certificates(folder);
    shell(folder, "mosquitto_passwd -b -c passwords dispatcher s3cret");
    folder.write("password", "\u{feff}s3cret\r\n");
    folder.write("acl", acl);
    let (plain, tls) = (free_port(), free_port());
    let more = format!(
        "password_file passwords\nacl_file acl\nlistener {tls} 127.0.0.1\n\
         cafile ca.pem\ncertfile broker.pem\nkeyfile broker.key\nrequire_certificate true"
    );
    (start_mosquitto(folder, plain, &more), plain, tls)
}

const OPEN_ACL: &str = "topic readwrite #\nuser dispatcher\ntopic readwrite dispatch/v1/shop/#\n";
const IDENTITY: &str = "--cert-file client.pem --key-file client.key --username dispatcher";

#[test]
#[ignore = "needs mosquitto and openssl"]
fn tls_needs_the_right_authority_certificate_and_password() {
    let folder = shop();
    let (_broker, plain, tls) = guarded_broker(&folder, OPEN_ACL);
    let broker = format!("--broker mqtts://127.0.0.1:{tls} --log-level trace");
    let failures = [
        (format!("--ca-file stranger.pem {IDENTITY}"), "s3cret", "check `--ca-file`"),
        (format!("--ca-file ca.pem {IDENTITY}"), "s3cret-typo", "it refuses our login"),
        ("--ca-file ca.pem --username dispatcher".into(), "s3cret", "no connection to"),
    ];
    for (flags, password, cause) in failures {
        let daemon = Daemon::spawn(&folder, &format!("{broker} {flags}"), &[("DISPATCHD_PASSWORD", password)]);
        daemon.await_log(cause);
        assert!(daemon.get("/readyz").0 == 503 && !daemon.log().contains("s3cret"));
    }
    let daemon = Daemon::start(&folder, &format!("{broker} --ca-file ca.pem {IDENTITY} --password-file password"));
    start_work(&Client::connect(plain), "A");
    assert!(!daemon.log().contains("s3cret"));
}

#[test]
#[ignore = "needs mosquitto and openssl"]
fn a_denied_assignment_is_an_error_and_goes_out_once_the_acl_allows_it() {
    let folder = shop();
    let (broker, plain, tls) =
        guarded_broker(&folder, &format!("{OPEN_ACL}topic deny dispatch/v1/shop/machines/+/assignment\n"));
    let flags = format!("--broker mqtts://127.0.0.1:{tls} --ca-file ca.pem {IDENTITY} --password-file password");
    let daemon = Daemon::spawn(&folder, &flags, &[]);
    assert!(daemon.await_log("denies publishing to dispatch/v1/shop/machines/saw/assignment").contains("ERROR"));
    let client = Client::connect(plain);
    client.await_message("status", |it| it["online"] == true);
    client.send("machines/saw/events", json!({"type": "ready"}));
    client.send("orders", release("A"));
    client.await_message("receipts", |_| true);
    assert!(daemon.get("/readyz").1.contains("denies") && daemon.metric("dispatchd_publishes_denied_total") >= 1.0);

    folder.write("acl", OPEN_ACL);
    shell(&folder, &format!("kill -HUP {}", broker.0.id()));
    await_work(&client, "A");
    daemon.await_status("/readyz", 200);
}

#[test]
#[ignore = "needs mosquitto and its clients"]
fn replay_reads_what_mosquitto_sub_recorded() {
    let (folder, port) = (shop(), free_port());
    let _broker = start_mosquitto(&folder, port, "");
    let _daemon = Daemon::start(&folder, &format!("--broker mqtt://127.0.0.1:{port}"));
    let await_recorded = |name: &str, words: &str| {
        eventually(words, || std::fs::read_to_string(folder.path(name)).ok().filter(|log| log.contains(words)))
    };
    let formats =
        [("verbose", &["-v"][..]), ("json", &["-F", "%j"]), ("nested", &["-F", "%J"]), ("timed", &["-F", "%U %t %p"])];
    let _recorders = formats.map(|(name, format)| {
        let mut command = Command::new("mosquitto_sub");
        command.args(["-h", "127.0.0.1", "-p", &port.to_string(), "-t", "#"]).args(format);
        let recorder = Process(command.stdout(std::fs::File::create(folder.path(name)).unwrap()).spawn().unwrap());
        await_recorded(name, "online");
        recorder
    });
    let client = Client::connect(port);
    finish(&client, &start_work(&client, "A"));
    for (name, _) in formats {
        await_recorded(name, "/progress");
        let outcome = folder.run(&format!("replay {name} --plant plant.toml --json"));
        let measures = &outcome.json()["plants"][0]["measures"];
        assert_eq!((outcome.code, &measures["finished_orders"]), (0, &json!(1)), "{}", outcome.stdout);
        assert_eq!(measures["utilisation"].is_null(), name == "verbose");
    }
}
