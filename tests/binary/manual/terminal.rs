//! A reader's terminal, in which the command lines of one page are typed in turn.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use super::markdown::{root, words};
use super::session::Session;
use crate::schemas::{Schemas, kind_of};
use crate::support::{Daemon, Folder, Process};

/// They install, build or measure, which is not for a test to do.
const OTHER_PROGRAMS: [&str; 6] = ["cargo", "pip", "sudo", "sudoedit", "docker", "cd"];
/// What readers bring. A command that names one of these, or a server, is only parsed.
const READERS_FILES: [&str; 8] =
    ["export.xlsx", "Mk10.fjs", "R101.txt", "d15112.tsp", "j301_1.sm", "production_data.csv", "faster.toml", "state"];
/// Budgets, and what they are cut to.
const SMALL: [(&str, &str); 5] =
    [("--time", "50ms"), ("--count", "8"), ("--replications", "2"), ("--seeds", "1"), ("--planner", "20")];

pub struct Terminal<'a> {
    pub folder: Folder,
    schemas: &'a Schemas,
    session: Option<Session>,
}

fn value_of<'a>(words: &'a [String], flag: &str) -> Option<&'a str> {
    words.windows(2).find(|pair| pair[0] == flag).map(|pair| &*pair[1])
}

pub fn command(folder: &Folder, words: &[String]) -> Command {
    let program = match &*words[0] {
        "dispatchd" => env!("CARGO_BIN_EXE_dispatchd"),
        _ => env!("CARGO_BIN_EXE_dispatchd-sim"),
    };
    let mut command = Command::new(program);
    command.args(&words[1..]).current_dir(folder.path(""));
    command
}

fn parse_only(words: &[String]) {
    // In an empty folder a command ends at its first file. One that begins with none is stopped by `--help`.
    let has_file = words.get(2).is_some_and(|word| !word.starts_with('-') && !word.contains("://"));
    let output = command(&Folder::with(&[]), words).args((!has_file).then_some("--help")).output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    let ended_there =
        if has_file { stderr.starts_with(&format!("error: {}: ", words[2])) } else { output.status.success() };
    assert!(ended_there, "{words:?}: {stderr}");
}

fn with_small_budgets(mut words: Vec<String>) -> Vec<String> {
    let has = |flag: &str| words.iter().any(|word| word == flag);
    let simulates = words[0] == "dispatchd-sim" && ["run", "compare"].contains(&&*words[1]);
    let defaults = [
        ("--count", simulates && !has("--orders") && !has("--recording")),
        ("--replications", words[1] == "compare"),
        ("--seeds", ["faults", "deadlocks"].contains(&&*words[1])),
        ("--time", ["plan", "level"].contains(&&*words[1]) && !has("--iterations")),
    ];
    let missing: Vec<_> = defaults.into_iter().filter(|&(flag, applies)| applies && !has(flag)).collect();
    words.extend(missing.into_iter().flat_map(|(flag, _)| [flag.into(), String::new()]));
    for at in 1..words.len() {
        if let Some((_, small)) = SMALL.iter().find(|(flag, _)| *flag == words[at - 1]) {
            words[at] = (*small).into();
        }
    }
    words
}

impl<'a> Terminal<'a> {
    pub fn new(folder: Folder, schemas: &'a Schemas) -> Terminal<'a> {
        Terminal { folder, schemas, session: None }
    }

    /// Returns what the line printed, if it was run to its end. `shown` is what the page says that it prints.
    pub fn enter(&mut self, line: &str, shown: Option<&str>) -> Option<String> {
        println!("$ {line}");
        let line = line.replace("cargo run --bin dispatchd-sim --", "dispatchd-sim").replace("STATE-DIR", "shop.state");
        let words = words(&line.replace("PLANT.toml", "plant.toml"));
        match words.first()?.as_str() {
            "dispatchd" | "dispatchd-sim" => return self.ours(words),
            "mosquitto_pub" => self.publish(value_of(&words, "-t").unwrap(), value_of(&words, "-m").unwrap()),
            "mosquitto_sub" if value_of(&words, "-C").is_some() => {
                return Some(self.session.as_mut()?.receive(value_of(&words, "-t").unwrap(), shown));
            }
            "mosquitto_sub" => assert!(rumqttc::valid_filter(value_of(&words, "-t").unwrap())),
            "curl" if words[1].ends_with("/api/control") => {
                let payload = serde_json::from_str(value_of(&words, "--json").unwrap()).unwrap();
                self.schemas.assert_fits("control-event", &payload);
            }
            "curl" => {
                let kind = if words[1].ends_with("/api/promise") { "order-event" } else { "machine-event" };
                self.schemas.assert_fits(kind, &serde_json::from_str(value_of(&words, "--json").unwrap()).unwrap());
            }
            "cargo" if let Some(bench) = value_of(&words, "--bench") => {
                let path = root().join("benches").join(bench);
                assert!(path.is_dir() || path.with_extension("rs").is_file(), "no such benchmark: {line}");
            }
            script if script.starts_with("benches/") || script == ".ci/run" => assert!(root().join(script).is_file()),
            other => assert!(OTHER_PROGRAMS.contains(&other), "the test does not know this command: {line}"),
        }
        None
    }

    fn publish(&mut self, topic: &str, payload: &str) {
        if topic.starts_with("dispatch/v1/") {
            let kind = if topic.ends_with("/control") { "control-event".into() } else { kind_of(topic) };
            self.schemas.assert_fits(&kind, &serde_json::from_str(payload).unwrap());
        }
        if let Some(session) = &mut self.session {
            session.publish(topic, payload);
        }
    }

    fn ours(&mut self, mut words: Vec<String>) -> Option<String> {
        words.pop_if(|last| last == "&");
        let redirect = words.iter().position(|word| word == ">").map(|at| words.split_off(at).remove(1));
        // One that an earlier line would have written from a reader's file is missing too.
        let lacks = |word: &String| word.starts_with("shop/") && !self.folder.path(word).exists();
        if words.iter().any(|word| word.contains("://") || READERS_FILES.contains(&&**word) || lacks(word)) {
            parse_only(&words);
            return None;
        }
        match (&*words[0], &*words[1]) {
            ("dispatchd", "run") => self.start_daemon(&words),
            ("dispatchd-sim", "demo") => self.start_demo(&words),
            _ => {
                let output = command(&self.folder, &with_small_budgets(words)).output().unwrap();
                assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
                if let Some(path) = redirect {
                    self.folder.write(path.rsplit('/').next().unwrap(), &output.stdout);
                }
                return Some(String::from_utf8(output.stdout).unwrap());
            }
        }
        None
    }

    /// In place of the one before, and on free ports.
    fn start_daemon(&mut self, words: &[String]) {
        parse_only(words);
        assert_eq!(words[2], "plant.toml", "the test starts no other plant");
        self.session = None;
        let flag = |pair: &[String]| match &*pair[0] {
            "--listen" | "--http" => String::new(),
            _ => pair.join(" ") + " ",
        };
        let flags: String = words[3..].chunks(2).map(flag).collect();
        self.session = Some(Session::with(Daemon::start(&self.folder, &flags)));
    }

    /// The simulator's own tests watch it to its end.
    fn start_demo(&self, words: &[String]) {
        let mut command = command(&self.folder, words);
        let mut demo = Process(command.env("TMPDIR", self.folder.path("")).stdout(Stdio::piped()).spawn().unwrap());
        let mut lines = BufReader::new(demo.0.stdout.take().unwrap()).lines();
        assert!(lines.any(|line| line.unwrap().contains("http://127.0.0.1:")));
    }
}
