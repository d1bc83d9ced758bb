//! Streams that lose messages behind the daemons' backs.

use super::copying::assert_says;
use super::deployment::Deployment;
use super::floor::{Floor, plant};
use super::relay::Relay;
use crate::daemon::{PLANT, await_work, start_work};
use crate::support::{Client, Daemon, eventually};

fn tell_journal(deployment: &Deployment, verb: &str, body: &str) {
    deployment.store(&format!("$JS.API.STREAM.{verb}.dispatchd_journal_shop"), body);
}

fn await_order(standby: &Daemon, order: &str) {
    eventually("the order", || standby.get("/api/state").1.contains(&format!("\"order\":\"{order}\"")).then_some(()));
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn a_standby_does_not_lead_a_journal_that_has_vanished_until_it_is_restored() {
    let deployment = Deployment::start(PLANT, 1, "");
    let ([leader, standby], url) = (deployment.pair(""), deployment.url());
    let given = start_work(&Client::connect(deployment.broker_port), "A");
    assert_says(&deployment, &format!("copy {url} backup"), 0, "now has the journal");
    await_order(&standby, "A");
    let config = deployment.journal_stream().unwrap()["config"].to_string();
    tell_journal(&deployment, "DELETE", "");
    drop(leader);
    tell_journal(&deployment, "CREATE", &config);
    eventually("the cause", || standby.get("/readyz").1.contains("has been emptied").then_some(()));
    await_order(&standby, "A");
    assert_says(&deployment, &format!("copy backup {url}"), 0, "now has the journal");
    standby.await_status("/readyz", 200);
    assert_eq!(await_work(&Client::connect(deployment.broker_port), "A"), given);
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn a_takeover_of_a_journal_that_has_shrunk_is_an_error() {
    let deployment = Deployment::start(PLANT, 1, "");
    let ([leader, standby], url) = (deployment.pair(""), deployment.url());
    assert_says(&deployment, &format!("copy {url} backup"), 0, "now has the journal");
    (0..10).for_each(|_| deployment.store("dispatchd.shop.journal.log", "foreign"));
    start_work(&Client::connect(deployment.broker_port), "A");
    [&leader, &standby].into_iter().for_each(|daemon| await_order(daemon, "A"));
    drop(leader);
    standby.signal("STOP");
    tell_journal(&deployment, "DELETE", "");
    assert_says(&deployment, &format!("copy backup {url}"), 0, "now has the journal");
    standby.signal("CONT");
    assert!(standby.await_log("finished work may be given out again").contains("ERROR"));
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn a_standby_that_had_read_a_purged_journal_stores_it_again() {
    let deployment = Deployment::start(PLANT, 1, "");
    let [leader, standby] = deployment.pair("--no-planner");
    let given = start_work(&Client::connect(deployment.broker_port), "A");
    await_order(&standby, "A");
    tell_journal(&deployment, "PURGE", "");
    drop(leader);
    standby.await_log("has been purged");
    standby.await_status("/readyz", 200);
    assert_eq!(standby.terminate(), 0);
    let restarted = deployment.daemon("");
    restarted.await_status("/readyz", 200);
    assert_eq!(await_work(&Client::connect(deployment.broker_port), "A"), given);
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn a_missing_message_is_damage() {
    let deployment = Deployment::start(PLANT, 1, "");
    let daemon = deployment.daemon("");
    daemon.await_status("/readyz", 200);
    assert_eq!(daemon.terminate(), 0);
    tell_journal(&deployment, "MSG.DELETE", r#"{"seq": 3}"#);
    let mut daemon = deployment.daemon("");
    daemon.await_log("damaged at or before message 3");
    assert_eq!(daemon.process.0.wait().unwrap().code(), Some(2));
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn a_backup_that_retention_overtakes_fails_and_can_be_run_again() {
    let deployment = Deployment::start(&plant(), 1, "");
    let daemon = deployment.daemon("--segment-bytes 1");
    daemon.await_status("/readyz", 200);
    Floor::open(deployment.broker_port).get_busy();
    assert_eq!(daemon.terminate(), 0);
    let relay = Relay::to(deployment.url().replace("nats://", ""));
    let backup = format!("copy nats://127.0.0.1:{} backup", relay.port);
    // The first snapshot follows the first mark.
    relay.hold_at(Some(r#"{"seq":2}"#));
    std::thread::scope(|scope| {
        scope.spawn(|| assert_says(&deployment, &backup, 2, "retention has removed it"));
        relay.await_held();
        tell_journal(&deployment, "PURGE", r#"{"seq": 3}"#);
        relay.hold_at(None);
    });
    assert_says(&deployment, &backup, 0, "now has the journal");
    assert_says(&deployment, "replay backup", 0, "identical");
}
