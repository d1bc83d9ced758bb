//! Addresses, logins, replicas, names and plant files.

use super::deployment::{Deployment, settle};
use super::floor::plant;
use crate::control::{JSON, PAUSE, request};
use crate::daemon::{PLANT, shop, start_work};
use crate::mosquitto::make_certificates;
use crate::support::{Client, Daemon, eventually, free_port};

#[test]
fn what_cannot_work_is_refused_before_anything_is_asked_of_a_server() {
    let folder = shop();
    folder.write("creds", "hunter2");
    let (url, broker) = (format!("nats://127.0.0.1:{}", free_port()), format!("127.0.0.1:{}", free_port()));
    let run = format!("run plant.toml --http 0 --broker {broker} --state");
    for (command, words) in [
        (format!("run plant.toml --state {url}"), "name a broker with `--broker`"),
        (format!("{run} {}", url.replace("//", "//me:hunter2@")), "may not hold credentials"),
        (format!("{run} {url}/other"), "this daemon's journal is nats://127.0.0.1:"),
        (format!("{run} {url} --nats-username me"), "needs `--nats-password-file`"),
        (format!("{run} {url} --nats-creds-file creds"), "holds neither"),
        (format!("{run} {url} --nats-ca-file creds"), "holds no certificate"),
        (format!("repair {url}"), "`dispatchd copy`"),
        (format!("copy . {url}"), "holds no journal"),
        (format!("copy {url} {url}"), "one side must be a folder"),
    ] {
        let outcome = folder.run(&command);
        assert!(outcome.code == 2 && outcome.stderr.contains(words), "{command}: {}", outcome.stderr);
        assert!(!outcome.stderr.contains("hunter2"));
    }
}

#[test]
fn without_its_cluster_a_daemon_waits_and_says_why() {
    let (folder, url) = (shop(), format!("nats://127.0.0.1:{}", free_port()));
    let daemon = Daemon::spawn(&folder, &format!("--broker 127.0.0.1:{} --state {url}", free_port()), &[]);
    daemon.await_log("cannot take over");
    let (status, reason) = daemon.get("/readyz");
    assert!(status == 503 && reason.contains(&format!("no connection to {url}")), "{reason}");
    assert_eq!((daemon.get("/healthz").0, daemon.metric("dispatchd_quorum")), (200, 0.0));
    assert!(!daemon.get("/metrics").1.contains("dispatchd_orders_open"), "it knows nothing of the plant yet");
    assert_eq!(daemon.terminate(), 0);
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn a_server_that_is_down_at_the_first_start_costs_no_replica() {
    let mut deployment = Deployment::start(&plant(), 3, "");
    let has_formed =
        || deployment.folder.run(&format!("replay {}", deployment.url())).stderr.contains("holds no journal");
    eventually("the cluster", || has_formed().then_some(()));
    deployment.kill_server(2);
    let daemon = deployment.daemon("");
    // Some servers place a replica on a peer that is away, and others refuse.
    let outcomes = ["cannot be created with 3 replicas", "this daemon leads"];
    eventually("an attempt", || outcomes.into_iter().find(|words| daemon.log().contains(words)));
    deployment.start_server(2);
    daemon.await_status("/readyz", 200);
    assert_eq!(eventually("the stream", || deployment.journal_stream())["config"]["num_replicas"], 3);
}

#[test]
#[ignore = "needs nats-server, mosquitto and openssl"]
fn tls_and_a_login_are_checked_and_the_password_is_never_logged() {
    let settings = "tls { cert_file: broker.pem, key_file: broker.key, ca_file: ca.pem, verify: true }
        authorization { users: [{ user: dispatcher, password: s3cret, permissions: { subscribe: \"_INBOX.>\",
          publish: [\"dispatchd.shop.>\", \"$JS.API.STREAM.>\"] } }] }";
    let mut deployment = Deployment::planned(PLANT, 1, settings);
    make_certificates(&deployment.folder);
    deployment.start_server(0);
    deployment.folder.write("right", "s3cret\n");
    deployment.folder.write("wrong", "s3cret-typo\n");
    let flags = |authority: &str, password: &str| {
        format!(
            "--log-level trace --nats-ca-file {authority}.pem --nats-cert-file client.pem --nats-key-file client.key \
             --nats-username dispatcher --nats-password-file {password}"
        )
    };
    for (flags, words) in [
        (flags("stranger", "right"), "check `--nats-ca-file`"),
        (flags("ca", "wrong"), "it refuses our login"),
        (flags("ca", "right"), "connected to mqtt"),
    ] {
        let daemon = deployment.daemon(&flags);
        daemon.await_log(words);
        assert!(!(daemon.log() + &daemon.get("/readyz").1).contains("s3cret"));
    }
    let replay =
        deployment.folder.run(&format!("replay {} {}", deployment.url().replace("nats", "tls"), flags("ca", "right")));
    assert!(replay.stdout.starts_with("identical"), "{}", replay.stderr);
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn plants_and_shadows_share_a_cluster_and_replay_is_told_which_is_meant() {
    let deployment = Deployment::start(PLANT, 1, "");
    let live_and_shadow = [deployment.daemon(""), deployment.daemon("--shadow")];
    live_and_shadow.iter().for_each(|daemon| _ = daemon.await_status("/readyz", 200));
    start_work(&Client::connect(deployment.broker_port), "A");
    let replay = |path: &str| deployment.folder.run(&format!("replay {}{path} --json", deployment.url()));
    assert_eq!([replay(""), replay("/shop/shadow")].map(|it| it.json()["assignments"].clone()), [1, 0]);

    let stranger = deployment.folder.run(&format!(
        "run plant.toml {} --state {} --http 0 --client-id x",
        deployment.broker_flag(),
        deployment.url()
    ));
    assert!(stranger.code == 2 && stranger.stderr.contains("must share one"), "{}", stranger.stderr);

    deployment.folder.write("plant.toml", PLANT.replace("shop", "Hall 2.*/ä>"));
    let other = deployment.daemon("");
    other.await_status("/readyz", 200);
    let (unnamed, name) = (replay(""), "/Hall%202.%2A%2F%C3%A4%3E");
    assert!(unnamed.code == 2 && unnamed.stderr.contains(name), "{}", unnamed.stderr);
    assert_eq!([replay("/shop"), replay(name)].map(|it| it.json()["assignments"].clone()), [1, 0]);
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn a_takeover_brings_in_a_newer_plant_file_but_never_an_older_one() {
    let deployment = Deployment::start(PLANT, 1, "");
    let reload = |daemon: &Daemon, plant: String, words: &str| {
        deployment.folder.write("plant.toml", plant);
        daemon.signal("HUP");
        daemon.await_log(words);
    };
    let with = |machine: &str| format!("{PLANT}[[machines]]\nid = '{machine}'\n");
    let has = |daemon: &Daemon, machine: &str| daemon.get("/api/state").1.contains(machine);
    let mut pair = deployment.pair("");
    start_work(&Client::connect(deployment.broker_port), "A");
    reload(&pair[0], with("drill"), "the changed plant is in force");
    pair[0] = deployment.daemon("");
    settle(&mut pair);
    assert!(has(&pair[0], "drill"));

    reload(&pair[1], PLANT.replace("saw", "mill"), "would strand open work");
    reload(&pair[1], with("lathe"), "kept until this standby takes over");
    assert!(!has(&pair[1], "lathe"));
    let [leader, standby] = pair;
    assert_eq!(leader.terminate(), 0);
    standby.await_status("/readyz", 200);
    assert!(has(&standby, "lathe") && !has(&standby, "drill"));
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn a_standby_refuses_an_operators_write_and_inherits_what_the_leader_took() {
    let deployment = Deployment::start(PLANT, 1, "");
    let [leader, standby] = deployment.pair("");
    let (status, answer) = request(&standby, "POST", &[JSON], PAUSE);
    assert!(status == 503 && answer["message"].as_str().unwrap().contains("standby"), "{answer}");
    assert_eq!(standby.metric("dispatchd_paused"), 0.0);
    assert_eq!(request(&leader, "POST", &[JSON], PAUSE).0, 200);
    drop(leader);
    standby.await_log("this daemon leads");
    eventually("the pause", || (standby.metric("dispatchd_paused") == 1.0).then_some(()));
}

#[test]
#[ignore = "needs nats-server and mosquitto"]
fn another_plant_of_the_same_name_does_not_take_over_the_journal() {
    let deployment = Deployment::start(PLANT, 1, "");
    let leader = deployment.daemon("");
    leader.await_status("/readyz", 200);
    let elsewhere = format!("--broker mqtt://127.0.0.1:{} --state {}", free_port(), deployment.url());
    Daemon::spawn(&deployment.folder, &elsewhere, &[]).await_log("Unless those are one broker");
    leader.signal("STOP");
    deployment.daemon("--client-id x").await_log("must share one");
    leader.signal("CONT");
    assert_eq!(leader.terminate(), 0);
    deployment.folder.write("plant.toml", format!("topic_root = 'hall-2'\n{PLANT}"));
    deployment.daemon("").await_log("need different names");
    deployment.folder.write("plant.toml", PLANT);
    deployment.daemon("--client-id x").await_status("/readyz", 200);
}
