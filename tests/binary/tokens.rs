//! Who may do what over HTTP, and HTTPS.

use std::process::Command;

use serde_json::json;

use crate::support::{Daemon, Folder, request};

const PLANT: &str = "name = 'shop'\nzone = 'UTC'
machines = [{ id = 'Säge 1/2', manual = true }, { id = 'bench', manual = true }]
products = [{ id = 'beam', operations = [{ id = 'cut', on = { bench = '1m' } }] }]";

fn folder() -> Folder {
    Folder::with(&[
        ("plant.toml", PLANT),
        ("write", "for-writing"),
        ("read", "for-reading"),
        ("orders.csv", "Order,Item\nA,beam"),
    ])
}

#[test]
fn each_token_opens_its_own_routes_and_no_others() {
    let folder = folder();
    let daemon = Daemon::start(&folder, "--token-file write --read-token-file read");
    let links = folder.run("terminals plant.toml --token-file write").stdout;
    let (saw, of_saw) =
        links.lines().next().unwrap().split_once("/terminal/").unwrap().1.split_once("#token=").unwrap();
    let (ready, beam) = (json!({"type": "ready"}), json!({"type": "release", "order": "B", "product": "beam"}));
    // Whether it is open to no token, the saw's, the one for reading and the one for writing.
    for (path, body, open_to) in [
        (format!("/api/machines/{saw}/events"), Some(&ready), [false, true, false, true]),
        (format!("/terminal/{saw}/view"), None, [false, true, true, true]),
        ("/api/machines/bench/events".into(), Some(&ready), [false, false, false, true]),
        ("/terminal/bench/view".into(), None, [false, false, true, true]),
        ("/api/promise".into(), Some(&beam), [false, false, true, true]),
        ("/api/control".into(), Some(&beam), [false, false, false, true]),
        ("/healthz".into(), None, [true; 4]),
    ]
    .into_iter()
    .chain(
        ["/api/state", "/api/plant", "/api/report", "/metrics", "/board/view"]
            .map(|it| (it.into(), None, [false, false, true, true])),
    ) {
        let statuses = ["none", of_saw, "for-reading", "for-writing"]
            .map(|token| request(&daemon.http, &path, Some(token), body).unwrap().0);
        assert_eq!(statuses, open_to.map(|is_open| if is_open { 200 } else { 401 }), "{path}");
    }
    let (_, answer) = request(&daemon.http, &format!("/api/machines/{saw}/events"), Some(of_saw), Some(&beam)).unwrap();
    assert!(answer.contains("unknown-type"), "{answer}");
    assert!(
        !daemon.log().contains("for-")
            && folder.run("run plant.toml --read-token-file read").stderr.contains("could still write")
    );
}

#[test]
#[ignore = "needs openssl"]
fn https_serves_a_client_that_trusts_the_certificate_past_one_that_stalls() {
    let folder = folder();
    let making = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem -subj /CN=shop \
        -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    assert!(
        Command::new("openssl")
            .args(making.split_whitespace())
            .current_dir(folder.path(""))
            .output()
            .unwrap()
            .status
            .success()
    );
    let daemon = Daemon::spawn(&folder, "--token-file write --http-cert-file cert.pem --http-key-file key.pem", &[]);
    let plain = daemon.http.strip_prefix("https://").unwrap();
    let _stalled = std::net::TcpStream::connect(plain).unwrap();
    let sync = |address: &str, flags: &str| {
        folder.run(&format!("sync orders.csv --http {address} --token-file write {flags}"))
    };
    assert_eq!([sync(plain, "").code, sync(&daemon.http, "").code], [2, 2]);
    assert!(sync(&daemon.http, "--ca-file cert.pem").stdout.contains("A: new: 1 of beam"));
    assert!(
        folder
            .run("run plant.toml --http-cert-file key.pem --http-key-file key.pem")
            .stderr
            .contains("holds no certificate")
    );
}
