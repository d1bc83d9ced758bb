//! Journals that move between a folder and a stream, outgrow a message, or expire.

use std::collections::BTreeMap;

use super::assert_replays;
use super::floor::{Floor, plant};
use super::site::{Site, settle};
use crate::support::Daemon;

const SMALL_MESSAGES: &str = "max_payload: 2048";

fn segments(site: &Site, folder: &str) -> BTreeMap<String, Vec<u8>> {
    let files = std::fs::read_dir(site.folder.path(folder)).unwrap().map(Result::unwrap);
    let files = files.map(|file| (file.file_name().into_string().unwrap(), std::fs::read(file.path()).unwrap()));
    files.filter(|(name, _)| name.ends_with(".journal")).collect()
}

#[track_caller]
pub fn assert_says(site: &Site, command: &str, code: i32, words: &str) {
    let outcome = site.folder.run(command);
    let said = outcome.stdout + &outcome.stderr;
    assert!(outcome.code == code && said.contains(words), "{said}");
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn a_local_journal_moves_in_with_work_under_way_and_comes_out_the_same() {
    let site = Site::start(&plant(), 3, SMALL_MESSAGES);
    let (url, local) = (site.url(), Daemon::start(&site.folder, &format!("{} --segment-bytes 1", site.broker_flag())));
    let mut floor = Floor::open(site.broker_port);
    floor.get_busy();
    let copy_in = format!("copy state {url}");
    assert_says(&site, &copy_in, 2, "is locked by another dispatchd");
    assert_eq!(local.terminate(), 0);
    assert_says(&site, &copy_in, 0, "now has the journal");
    assert_says(&site, &format!("copy {url} backup"), 0, "now has the journal");
    assert!(segments(&site, "state").len() > 1 && segments(&site, "state") == segments(&site, "backup"));

    let pair = site.pair("");
    floor.finish();
    assert_says(&site, &copy_in, 0, "has this journal already");
    assert_says(&site, &format!("{copy_in} --replace"), 2, "stop the plant's daemons first");
    assert_says(&site, &format!("copy {url} backup"), 0, "now has the journal");
    assert_replays(&site, "backup", &floor);
    drop(pair);

    // The old folder goes its own way.
    assert_eq!(Daemon::start(&site.folder, "").terminate(), 0);
    assert_says(&site, &copy_in, 2, "holds another journal");
    assert_says(&site, &format!("copy {url} state"), 2, "holds another journal");
    assert_says(&site, &format!("{copy_in} --replace"), 0, "now has the journal");
    assert_says(&site, &format!("copy {url} restored"), 0, "now has the journal");
    assert!(segments(&site, "state") == segments(&site, "restored"));
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn an_interrupted_copy_is_led_by_nobody_until_it_is_run_again() {
    let site = Site::start(&plant(), 1, "");
    let daemon = site.daemon("");
    daemon.await_status("/readyz", 200);
    assert_eq!(daemon.terminate(), 0);
    let local = Daemon::start(&site.folder, &site.broker_flag());
    let mut floor = Floor::open(site.broker_port);
    floor.get_busy();
    assert_eq!(local.terminate(), 0);
    let first_of_copy = r#"{"format":1,"writer":"gone","kind":"mark","part":1,"parts":1,"copying":true}"#;
    site.store("dispatchd.shop.journal.log", &format!("{first_of_copy}\n"));

    let daemon = site.daemon("");
    daemon.await_log("run `dispatchd copy` again");
    assert_says(&site, &format!("replay {}", site.url()), 2, "run `dispatchd copy` again");
    assert_says(&site, &format!("copy state {}", site.url()), 0, "now has the journal");
    floor.finish();
    assert_replays(&site, &site.url(), &floor);
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn damage_stops_a_daemon_and_is_repaired_by_way_of_a_folder() {
    let site = Site::start(&plant(), 1, "");
    let (url, daemon) = (site.url(), site.daemon(""));
    daemon.await_status("/readyz", 200);
    let mut floor = Floor::open(site.broker_port);
    floor.get_busy();
    floor.finish();
    assert_eq!(daemon.terminate(), 0);
    let label = r#"{"format":1,"writer":"w","kind":"epochs","part":1,"parts":1}"#;
    site.store("dispatchd.shop.journal.log", &format!("{label}\nno frame"));
    let run = format!("run plant.toml {} --state {url} --http 0", site.broker_flag());
    assert_says(&site, &run, 2, "damaged at or before message");
    for step in [format!("copy {url} mending"), "repair mending".into(), format!("copy mending {url} --replace")] {
        assert_says(&site, &step, 0, "");
    }
    let daemon = site.daemon("");
    floor.get_busy();
    floor.finish();
    assert_replays(&site, &url, &floor);
    assert_eq!(daemon.terminate(), 0);

    site.store("dispatchd.shop.journal.log", "{\"format\":2}\n");
    assert_says(&site, &run, 2, "upgrade dispatchd");
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn frames_and_snapshots_outgrow_a_message_and_old_segments_expire() {
    const FLAGS: &str = "--segment-bytes 1 --retention 1ms";
    let site = Site::start(&plant(), 3, SMALL_MESSAGES);
    let mut pair = site.pair(FLAGS);
    let mut floor = Floor::open(site.broker_port);
    let release = floor.release(300);
    floor.await_receipt(&release);
    pair[0] = site.daemon(FLAGS);
    floor.finish();
    settle(&mut pair);
    drop(pair);
    let restarted = site.daemon(FLAGS);
    restarted.await_status("/readyz", 200);
    assert_eq!(restarted.metric("dispatchd_orders_finished_total"), 300.0);
    let report = site.folder.run(&format!("replay {} --json", site.url())).json();
    assert!(report["identical"] == true && report["events"].as_u64() < Some(floor.events as u64 - 300), "{report}");
}
