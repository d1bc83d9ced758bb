//! `check` and `plan`.

use serde_json::json;

use crate::support::Folder;

const PLANT: &str = r#"name = "Fräserei"
objective = "flow-time"
[[machines]]
id = "Säge"
family = "oak"
setups = [{ to = "pine", time = "5s" }]
[[products]]
id = "plank"
family = "pine"
operations = [{ id = "cut", on = { "Säge" = "8s..12s" } }]
"#;

#[test]
fn check_names_the_line_and_exits_with_2() {
    let orders = "[\n{\"type\": \"release\", \"order\": \"A\", \"product\": \"plank\"},\n{\"type\": \"release\", \"order\": \"B\", \"product\": \"plonk\"}]";
    let folder = Folder::with(&[
        ("good.toml", PLANT),
        ("bad.toml", &PLANT.replace("8s..12s", "12s..8s")),
        ("orders.json", orders),
    ]);
    assert_eq!(
        folder.run("check good.toml").stdout,
        "plant `Fräserei` is valid: 1 machine, 1 product; objective flow-time\n"
    );
    let cases = [
        ("check bad.toml", "error: bad.toml:10:"),
        (
            "check good.toml --orders orders.json",
            "error: orders.json:3: order `B`: unknown product `plonk`; did you mean `plank`?",
        ),
        ("check missing.toml", "error: missing.toml: "),
        ("plan good.toml", "error: good.toml: a plant file needs `--orders"),
    ];
    for (arguments, beginning) in cases {
        let outcome = folder.run(arguments);
        assert!(outcome.code == 2 && outcome.stderr.starts_with(beginning), "{}", outcome.stderr);
    }
}

#[test]
fn a_plan_is_the_same_however_its_files_were_saved() {
    let orders = r#"[{"type": "release", "order": "Tür", "product": "plank", "quantity": 2, "release_at": "3s"}]"#;
    let savings: [fn(&str) -> Vec<u8>; 4] = [
        |text| text.into(),
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| encoding_rs::WINDOWS_1252.encode(text).0.into(),
    ];
    let expected = json!([
        {"order": "Tür", "operation": "cut", "piece": 1, "quantity": 1, "machine": "Säge", "setup": 5, "start": 8, "end": 18},
        {"order": "Tür", "operation": "cut", "piece": 2, "quantity": 1, "machine": "Säge", "start": 18, "end": 28},
    ]);
    for save in savings {
        let folder = Folder::with(&[]);
        folder.write("plant.toml", save(PLANT));
        folder.write("orders.json", save(orders));
        let plan = folder.run("plan plant.toml --orders orders.json --json").json();
        assert_eq!((&plan["objective"], &plan["operations"]), (&json!(25), &expected));
    }
}

#[test]
fn a_missed_deadline_is_a_finding_and_the_plan_is_still_printed() {
    let orders = r#"{"type": "release", "order": "A", "product": "plank", "deadline": "14s"}"#;
    let outcome = Folder::with(&[("plant.toml", PLANT), ("orders.json", orders)])
        .run("plan plant.toml --orders orders.json --json");
    assert_eq!((outcome.code, &outcome.json()["missed_deadlines"]), (1, &json!(["A"])));
}

#[test]
fn a_job_shop_file_is_planned_as_a_table() {
    let outcome = Folder::with(&[("two", "2 2\n0 3 1 2\n1 4 0 1\n")]).run("plan two");
    let rows = "order  operation  machine  start  end\n\
                J1     O1         M1           0    3\n\
                J2     O1         M2           0    4\n\
                J2     O2         M1           4    5\n\
                J1     O2         M2           4    6\n\nmakespan 6 s";
    assert!(outcome.stdout.starts_with(rows), "{}", outcome.stdout);
}
