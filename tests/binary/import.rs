//! `dispatchd import`, through the binary.
use std::fs;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

const EXAMPLE: &str = include_str!("../../config/production-log.csv");

struct Folder(TempDir);

struct Outcome {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Folder {
    fn new() -> Folder {
        Folder(TempDir::new().unwrap())
    }

    fn import(&self, content: impl AsRef<[u8]>, flags: &[&str]) -> Outcome {
        fs::write(self.0.path().join("shop"), content).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_dispatchd"));
        let output =
            command.current_dir(&self.0).args(["import", "shop", "--out", "out"]).args(flags).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    fn written(&self, file: &str) -> String {
        fs::read_to_string(self.0.path().join("out").join(file)).unwrap()
    }

    fn orders(&self) -> Value {
        serde_json::from_str(&self.written("orders.json")).unwrap()
    }
}

#[test]
fn the_example_log_gives_the_report_in_the_manual() {
    let folder = Folder::new();
    let outcome = folder.import(EXAMPLE, &[]);
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    assert!(include_str!("../../docs/import.md").contains(&outcome.stdout), "{}", outcome.stdout);
    assert!(folder.written("plant.toml").contains(r#"{ id = "Inspect", on = { "Prüfplatz" = "15m..20m" } },"#));
    assert_eq!(
        folder.orders()[2],
        json!({"type": "release", "order": "WO-1043", "product": "Shaft", "release_at": "1h 5m", "due": "11h 55m"})
    );
    assert_eq!(folder.written("orders.json").lines().count(), 5 + 2);
}

#[test]
fn a_log_saved_by_a_spreadsheet_gives_the_same_files() {
    let folder = Folder::new();
    assert_eq!(folder.import(EXAMPLE, &[]).status, Some(0));
    let german = EXAMPLE.replace(',', ";").replace("2026-03-16", "16.03.26").replace("2026-03-17", "17.03.26");
    let german = format!("sep=;\nRückmeldungen März;;\n;;\n{german};;\nSumme;;110\n").replace('\n', "\r\n");
    let utf16 = format!("\u{FEFF}{}", EXAMPLE.replace(',', "\t")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (bytes, guessed) in [(encoding_rs::WINDOWS_1252.encode(&german).0.into_owned(), true), (utf16, false)] {
        // Files with other content would be refused.
        let outcome = folder.import(bytes, &[]);
        assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
        assert_eq!(outcome.stderr.contains("`Rückmeldungen`") && outcome.stderr.contains("--encoding"), guessed);
    }
}

#[test]
fn a_benchmark_file_is_told_by_its_content() {
    let folder = Folder::new();
    assert_eq!(folder.import("1 2 1.5\n2 2 1 5 2 4 1 2 70\n", &[]).status, Some(0));
    assert_eq!(
        folder.written("plant.toml"),
        "name = \"shop\"\nobjective = \"makespan\"\n\n[[machines]]\nid = \"M1\"\n\n[[machines]]\nid = \"M2\"\n"
    );
    let operations = json!([{"id": "O1", "on": {"M1": "5s", "M2": "4s"}}, {"id": "O2", "on": {"M2": "1m 10s"}}]);
    assert_eq!(folder.orders(), json!([{"type": "release", "order": "J1", "operations": operations}]));
}

#[test]
fn other_content_is_overwritten_only_by_force() {
    let folder = Folder::new();
    folder.import("1 1\n0 5\n", &[]);
    let refused = folder.import("1 1\n0 9\n", &[]);
    assert_eq!((refused.status, refused.stderr.contains("--force")), (Some(2), true));
    assert!(folder.written("orders.json").contains("5s"));
    assert_eq!(folder.import("1 1\n0 9\n", &["--force"]).status, Some(0));
    assert!(folder.written("orders.json").contains("9s"));
}

#[test]
fn each_doubt_names_the_flag_that_settles_it() {
    let folder = Folder::new();
    let log = "Ref;Machine;Start;Duration\nA;saw;01/02/2026 08:00;1.250\n";
    let mut flags = vec!["--arrivals", "logged"];
    for answer in [
        ["--order-column", "Ref"],
        ["--date-order", "dmy"],
        ["--zone", "-05:00"],
        ["--decimal", "point"],
        ["--duration-unit", "h"],
    ] {
        let outcome = folder.import(log, &flags);
        assert_eq!(outcome.status, Some(2));
        assert!(outcome.stderr.contains("shop: line ") && outcome.stderr.contains(answer[0]), "{}", outcome.stderr);
        assert!(!folder.0.path().join("out").exists());
        flags.extend(answer);
    }
    assert_eq!(folder.import(log, &flags).status, Some(0));
    assert_eq!(folder.orders()[0]["release_at"], "2026-02-01T13:00:00.000Z");
    assert_eq!(folder.orders()[0]["operations"][0]["on"]["saw"], "1h 15m");
}

#[test]
fn a_log_whose_machine_column_is_not_known_is_not_taken_for_a_sheet_of_orders() {
    let log = include_str!("../../config/production-log.csv").replacen("Machine", "Cell", 1);
    let outcome = crate::support::Folder::with(&[("log.csv", &log)]).run("import log.csv --out out");
    assert!(outcome.code == 2 && outcome.stderr.contains("name it with --machine-column"), "{}", outcome.stderr);
}
