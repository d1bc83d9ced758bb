//! The manual's commands for plain topics, and the README's, as they are written there.

use std::process::Command;

use serde_json::Value;

use crate::support::{Daemon, Folder, free_port, start_mosquitto};

const PAGE: &str = include_str!("../../docs/plain-topics.md");
const PLANT: &str = include_str!("../../config/plain-topics.toml");

fn block<'a>(page: &'a str, language: &str, beginning: &str) -> &'a str {
    let mut blocks = page.split("```").filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'));
    blocks.find(|block| block.starts_with(beginning)).expect(beginning)
}

fn printed_by(folder: &Folder, script: &str) -> String {
    let output = Command::new("sh").args(["-ec", script]).current_dir(folder.path("")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Runs `script` with functions that give the clients their port, and end them if they wait in vain.
fn with_clients(folder: &Folder, port: u16, script: &str) -> String {
    let wrap = |client| format!("{client}() {{ timeout 60 {client} -p {port} \"$@\"; }}\n");
    printed_by(folder, &(["mosquitto_pub", "mosquitto_sub"].map(wrap).concat() + script))
}

#[test]
#[ignore = "needs mosquitto and its clients"]
fn the_walk_through_prints_what_the_page_says() {
    let (folder, port) = (Folder::with(&[("plant.toml", PLANT)]), free_port());
    let _broker = start_mosquitto(&folder, port, "");
    let _daemon = Daemon::start(&folder, &format!("--broker mqtt://127.0.0.1:{port}"));
    assert_eq!(with_clients(&folder, port, block(PAGE, "sh", "mosquitto_")), block(PAGE, "text", ""));
}

#[test]
#[ignore = "needs mosquitto and its clients"]
fn the_readme_commands_get_an_assignment_from_either_broker() {
    let script = block(include_str!("../../README.md"), "sh", "mosquitto_");
    let (publishing, listening) = script.split_at(script.find("mosquitto_sub").unwrap());
    for is_embedded in [true, false] {
        let (folder, port) = (Folder::with(&[]), free_port());
        folder.run("init");
        let _broker = (!is_embedded).then(|| start_mosquitto(&folder, port, ""));
        let flags = if is_embedded { String::new() } else { format!("--broker mqtt://127.0.0.1:{port}") };
        let daemon = Daemon::start(&folder, &flags);
        with_clients(&folder, daemon.broker_port, publishing);
        // A script, unlike a reader, can ask before the assignment has replaced the empty one.
        crate::support::eventually("the assignment", || {
            let assignment: Value =
                serde_json::from_str(&with_clients(&folder, daemon.broker_port, listening)).unwrap();
            (assignment["order"] == "A").then_some(())
        });
    }
}

#[test]
fn check_shows_a_sample_as_the_page_says_or_why_it_is_not_read() {
    let orders = include_str!("../../config/plain-topics-orders.json");
    let folder = Folder::with(&[("plant.toml", PLANT), ("orders.json", orders), ("state.txt", "FAULT\r\n")]);
    let (command, printed) = block(PAGE, "console", "$ ").split_once('\n').unwrap();
    let ours = format!("'{}' check plant.toml", env!("CARGO_BIN_EXE_dispatchd"));
    assert_eq!(printed_by(&folder, &command.replace("$ dispatchd check config/plain-topics.toml", &ours)), printed);
    for (sample, code, words) in [
        ("acme/cell/saw/state @state.txt --orders orders.json", 0, "fault: it is down"),
        ("acme/cell/saw/state RUNN", 1, "not read: unknown state `RUNN`; did you mean `RUN`?"),
        ("acme/cell/saw/state -1 --sample acme/cell/saw/state RUN", 1, "acme/cell/saw/start A;cut"),
        ("acme/cell/saw/stat RUN", 1, "did you mean `acme/cell/saw/state`?"),
        (r#"acme/cell/gateway {"unit":"D2","state":0,"ts":"noon"}"#, 1, "at /ts is not RFC 3339"),
        ("acme/cell/saw/state @missing", 2, "missing: "),
    ] {
        let outcome = folder.run(&format!("check plant.toml --sample {sample}"));
        let text = outcome.stdout + &outcome.stderr;
        assert!(outcome.code == code && text.contains(words), "{text}");
    }
}
