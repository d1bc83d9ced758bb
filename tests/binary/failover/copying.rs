//! Journals that move between a folder and a stream, outgrow a message, or expire.

use std::collections::BTreeMap;

use super::assert_replays;
use super::deployment::{Deployment, settle};
use super::floor::{Floor, plant};
use crate::stored::{copy_of, facts_in, finish_stored_work, segments_in, work_off};
use crate::support::{Daemon, Folder, eventually};

const SMALL_MESSAGES: &str = "max_payload: 2048";

fn segments(deployment: &Deployment, folder: &str) -> BTreeMap<String, Vec<u8>> {
    let files = std::fs::read_dir(deployment.folder.path(folder)).unwrap().map(Result::unwrap);
    let files = files.map(|file| (file.file_name().into_string().unwrap(), std::fs::read(file.path()).unwrap()));
    files.filter(|(name, _)| name.ends_with(".journal")).collect()
}

#[track_caller]
pub fn assert_says(deployment: &Deployment, command: &str, code: i32, words: &str) {
    let outcome = deployment.folder.run(command);
    let said = outcome.stdout + &outcome.stderr;
    assert!(outcome.code == code && said.contains(words), "{said}");
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn a_local_journal_moves_in_with_work_under_way_and_comes_out_the_same() {
    let deployment = Deployment::start(&plant(), 3, SMALL_MESSAGES);
    let (url, local) = (
        deployment.url(),
        Daemon::start(&deployment.folder, &format!("{} --segment-bytes 1", deployment.broker_flag())),
    );
    let mut floor = Floor::open(deployment.broker_port);
    floor.get_busy();
    let copy_in = format!("copy state {url}");
    assert_says(&deployment, &copy_in, 2, "is locked by another dispatchd");
    assert_eq!(local.terminate(), 0);
    assert_says(&deployment, &copy_in, 0, "now has the journal");
    assert_says(&deployment, &format!("copy {url} backup"), 0, "now has the journal");
    assert!(
        segments(&deployment, "state").len() > 1 && segments(&deployment, "state") == segments(&deployment, "backup")
    );

    let pair = deployment.pair("");
    floor.finish();
    assert_says(&deployment, &copy_in, 0, "has this journal already");
    assert_says(&deployment, &format!("{copy_in} --replace"), 2, "stop the plant's daemons first");
    assert_says(&deployment, &format!("copy {url} backup"), 0, "now has the journal");
    assert_replays(&deployment, "backup", &floor);
    drop(pair);

    // The old folder goes its own way.
    assert_eq!(Daemon::start(&deployment.folder, "").terminate(), 0);
    assert_says(&deployment, &copy_in, 2, "holds another journal");
    assert_says(&deployment, &format!("copy {url} state"), 2, "holds another journal");
    assert_says(&deployment, &format!("{copy_in} --replace"), 0, "now has the journal");
    assert_says(&deployment, &format!("copy {url} restored"), 0, "now has the journal");
    assert!(segments(&deployment, "state") == segments(&deployment, "restored"));
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn an_interrupted_copy_is_led_by_nobody_until_it_is_run_again() {
    let deployment = Deployment::start(&plant(), 1, "");
    let daemon = deployment.daemon("");
    daemon.await_status("/readyz", 200);
    assert_eq!(daemon.terminate(), 0);
    let local = Daemon::start(&deployment.folder, &deployment.broker_flag());
    let mut floor = Floor::open(deployment.broker_port);
    floor.get_busy();
    assert_eq!(local.terminate(), 0);
    let first_of_copy = r#"{"format":1,"writer":"gone","kind":"mark","part":1,"parts":1,"copying":true}"#;
    deployment.store("dispatchd.shop.journal.log", &format!("{first_of_copy}\n"));

    let daemon = deployment.daemon("");
    daemon.await_log("run `dispatchd copy` again");
    assert_says(&deployment, &format!("replay {}", deployment.url()), 2, "run `dispatchd copy` again");
    assert_says(&deployment, &format!("copy state {}", deployment.url()), 0, "now has the journal");
    floor.finish();
    assert_replays(&deployment, &deployment.url(), &floor);
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn damage_stops_a_daemon_and_is_repaired_by_way_of_a_folder() {
    let deployment = Deployment::start(&plant(), 1, "");
    let (url, daemon) = (deployment.url(), deployment.daemon(""));
    daemon.await_status("/readyz", 200);
    let mut floor = Floor::open(deployment.broker_port);
    floor.get_busy();
    floor.finish();
    assert_eq!(daemon.terminate(), 0);
    let label = r#"{"format":1,"writer":"w","kind":"epochs","part":1,"parts":1}"#;
    deployment.store("dispatchd.shop.journal.log", &format!("{label}\nno frame"));
    let run = format!("run plant.toml {} --state {url} --http 0", deployment.broker_flag());
    assert_says(&deployment, &run, 2, "damaged at or before message");
    for step in [format!("copy {url} mending"), "repair mending".into(), format!("copy mending {url} --replace")] {
        assert_says(&deployment, &step, 0, "");
    }
    let daemon = deployment.daemon("");
    floor.get_busy();
    floor.finish();
    assert_replays(&deployment, &url, &floor);
    assert_eq!(daemon.terminate(), 0);

    deployment.store("dispatchd.shop.journal.log", "{\"format\":99}\n");
    assert_says(&deployment, &run, 2, "upgrade dispatchd");
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn frames_and_snapshots_outgrow_a_message_and_old_segments_expire() {
    const FLAGS: &str = "--segment-bytes 1 --retention 1ms";
    let deployment = Deployment::start(&plant(), 3, SMALL_MESSAGES);
    let mut pair = deployment.pair(FLAGS);
    let mut floor = Floor::open(deployment.broker_port);
    let release = floor.release(300);
    floor.await_receipt(&release);
    pair[0] = deployment.daemon(FLAGS);
    floor.finish();
    settle(&mut pair);
    drop(pair);
    let restarted = deployment.daemon(FLAGS);
    restarted.await_status("/readyz", 200);
    assert_eq!(restarted.metric("dispatchd_orders_finished_total"), 300.0);
    let report = deployment.folder.run(&format!("replay {} --json", deployment.url())).json();
    assert!(report["identical"] == true && report["events"].as_u64() < Some(floor.events as u64 - 300), "{report}");
}

/// The stream that a daemon of that format left. Today's `copy` would label each message with today's.
fn store_as_format_1(deployment: &Deployment, stored: &Folder) {
    let stream = r#"{"name":"dispatchd_journal_shop","subjects":["dispatchd.shop.journal.*"],"discard":"new"}"#;
    deployment.store("$JS.API.STREAM.CREATE.dispatchd_journal_shop", stream);
    let store = |subject: &str, kind: &str, bytes: &[u8]| {
        let label = format!("{{\"format\":1,\"writer\":\"w\",\"kind\":{kind},\"part\":1,\"parts\":1}}\n");
        deployment.store_bytes(&format!("dispatchd.shop.journal.{subject}"), &[label.as_bytes(), bytes].concat());
    };
    for path in segments_in(stored) {
        let (bytes, heading) = (std::fs::read(&path).unwrap(), "dispatchd journal 1\n".len());
        let snapshot = u32::from_le_bytes(bytes[heading..heading + 4].try_into().unwrap());
        let (opening, epochs) = bytes.split_at(heading + 12 + snapshot as usize);
        store("snapshot", &format!(r#"{{"snapshot":"{}"}}"#, path.file_name().unwrap().display()), opening);
        if !epochs.is_empty() {
            store("log", r#""epochs""#, epochs);
        }
    }
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn a_stream_of_format_1_is_led_on_and_its_ids_are_finished() {
    for name in ["format-1-hall", "format-1-pieces"] {
        let stored = copy_of(name);
        let deployment = Deployment::start(&std::fs::read_to_string(stored.path("plant.toml")).unwrap(), 1, "");
        store_as_format_1(&deployment, &stored);
        let daemon = deployment.daemon("");
        let client = finish_stored_work(&daemon, deployment.broker_port, &facts_in(&stored));
        let finished = daemon.metric("dispatchd_operations_finished_total");
        assert_eq!(daemon.terminate(), 0);

        // The stream now has both formats.
        let daemon = deployment.daemon("");
        daemon.await_status("/api/state", 200);
        eventually("the lead", || (daemon.metric("dispatchd_leader") == 1.0).then_some(()));
        assert_eq!(daemon.metric("dispatchd_operations_finished_total"), finished);
        if name == "format-1-pieces" {
            daemon.await_status("/readyz", 200);
            assert_eq!(work_off(&daemon, &client)["finished_operations"], 10);
        }
    }
}
