//! The planner through `dispatchd plan` and inside the daemon.

use std::collections::BTreeMap;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::support::{Client, Daemon, Folder, Process, eventually};

/// The second room of Appendix D of Dulai's thesis.
const ROOM: &str = r#"name = "shop"
machines = [
  { id = "r1", setups = [{ time = 2 }] }, { id = "r2", setups = [{ time = 2 }] }, { id = "r3", setups = [{ time = 2 }] },
  { id = "r4", setups = [{ time = 2 }] },
]
[[products]]
id = "p1"
operations = [{ id = "B", family = "B", on = { r1 = 7, r2 = 7, r3 = 7, r4 = 14 } }]
[[products]]
id = "p2"
operations = [
  { id = "B", family = "B", on = { r1 = 7, r2 = 7, r3 = 7, r4 = 14 } },
  { id = "C", family = "C", on = { r1 = 14, r2 = 14, r3 = 14, r4 = 8 } },
]"#;
const ROOM_ORDERS: &str = r#"[{"type": "release", "order": "P1", "product": "p1", "quantity": 7},
    {"type": "release", "order": "P2", "product": "p2", "quantity": 13}]"#;

/// Seven jobs on six machines, with durations that follow no pattern.
fn job_shop() -> Vec<Vec<(u64, u64)>> {
    let scrambled = |number: u64| {
        (number + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(23).wrapping_mul(0xD6E8_FEB8_6659_FD93) >> 40
    };
    let job = |job: u64| {
        let mut machines: Vec<u64> = (0..6).collect();
        machines.sort_by_key(|machine| scrambled(job * 6 + machine));
        machines.into_iter().map(|machine| (machine, 1 + scrambled(4999 + job * 6 + machine) % 50)).collect()
    };
    (0..7).map(job).collect()
}

fn job_shop_folder() -> Folder {
    let row = |job: &Vec<(u64, u64)>| {
        job.iter().map(|(machine, time)| format!("{machine} {time} ")).collect::<String>() + "\n"
    };
    Folder::with(&[("shop", &format!("7 6\n{}", job_shop().iter().map(row).collect::<String>()))])
}

/// Checks that no machine and no piece of a chain does two things at once, and returns the last end.
fn checked_makespan(plan: &Value) -> f64 {
    let mut busy_until = BTreeMap::new();
    for row in plan["operations"].as_array().unwrap() {
        let [start, end] = ["start", "end"].map(|key| row[key].as_f64().unwrap());
        for holder in [row["machine"].to_string(), format!("{} {}", row["order"], row["piece"])] {
            let before = busy_until.insert(holder, end).unwrap_or(0.0);
            assert!(before <= start - row["setup"].as_f64().unwrap_or(0.0), "{row}");
        }
    }
    let makespan = busy_until.into_values().fold(0.0, f64::max);
    assert_eq!(plan["objective"], makespan);
    makespan
}

#[test]
fn every_method_beats_the_criterion_and_the_seed_decides_the_plan() {
    let folder = job_shop_folder();
    let alone = checked_makespan(&folder.run("plan shop --json --iterations 0").json());
    for (method, iterations) in
        [("auto", 4000), ("tabu", 4000), ("annealing", 20_000), ("genetic", 4000), ("almm", 300)]
    {
        let plan = |threads: u32| {
            folder
                .run(&format!("plan shop --json --method {method} --iterations {iterations} --threads {threads}"))
                .json()
        };
        let first = plan(1);
        assert!(checked_makespan(&first) < alone, "{method}");
        assert!(first["lower_bound"].as_f64() <= first["objective"].as_f64());
        assert_eq!(first, plan(3), "{method}");
    }
}

#[test]
fn the_thesis_examples_come_out() {
    let folder = Folder::with(&[("plant.toml", ROOM), ("orders.json", ROOM_ORDERS)]);
    assert!(
        checked_makespan(&folder.run("plan plant.toml --orders orders.json --json --iterations 2000").json()) <= 72.0
    );
    folder.write("plant.toml", include_str!("../../config/assembly.toml"));
    folder.write("orders.json", include_str!("../../config/assembly-orders.json"));
    let plan = folder.run("plan plant.toml --orders orders.json --json --iterations 20000").json();
    assert_eq!((&plan["objective"], &plan["certified"]), (&json!(362), &json!(true)));
}

#[test]
fn only_a_proof_for_exact_durations_is_a_certificate() {
    let plant =
        "name = 'shop'\nobjective = 'flow-time'\nmachines = [{ id = 'a', setups = [{ time = 3 }] }, { id = 'b' }]";
    for (first, is_certain) in [("4s", true), ("3s..5s", false)] {
        let order = |(name, a, b): (&str, &str, u32)| json!({"type": "release", "order": name, "operations": [{"id": "x", "family": name, "on": {"a": a}}, {"id": "y", "on": {"b": b}}]});
        let orders = json!([("A", first, 9), ("B", "5s", 2), ("C", "2s", 7)].map(order));
        let folder = Folder::with(&[("plant.toml", plant), ("orders.json", &orders.to_string())]);
        let plan = folder.run("plan plant.toml --orders orders.json --json --time 1m").json();
        // C, B and A end at 9, 12 and 26.
        assert_eq!((&plan["objective"], &plan["stopped"], &plan["gap"]), (&json!(47), &json!("exhausted"), &json!(0)));
        assert_eq!((&plan["optimal"], &plan["certified"]), (&json!(true), &json!(is_certain)));
    }
}

#[test]
fn each_stopping_rule_says_that_it_fired() {
    let folder = job_shop_folder();
    let rules = [
        ("--good-enough 9999", "good-enough"),
        ("--patience 50 --time 1m", "no-improvement"),
        ("--iterations 7", "iterations"),
        ("--time 0", "time"),
    ];
    for (flags, stopped) in rules {
        assert_eq!(folder.run(&format!("plan shop --json {flags}")).json()["stopped"], stopped);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_gives_the_best_so_far() {
    let folder = job_shop_folder();
    let mut process = Process(folder.command("plan shop --json --time 1h").stdout(Stdio::piped()).spawn().unwrap());
    process.interrupt();
    let plan: Value = serde_json::from_reader(process.0.stdout.take().unwrap()).unwrap();
    assert_eq!((&plan["stopped"], process.0.wait().unwrap().code()), (&json!("interrupted"), Some(0)));
    checked_makespan(&plan);
}

#[test]
fn names_stay_text_in_csv_and_in_the_chart() {
    let order =
        json!([{"type": "release", "order": "=1,<b>&", "operations": [{"id": "say \"x\"", "on": {"-saw": 5}}]}]);
    let folder = Folder::with(&[
        ("plant.toml", "name = 'a<b'\nmachines = [{ id = '-saw' }]"),
        ("orders.json", &order.to_string()),
    ]);
    let csv = folder.run("plan plant.toml --orders orders.json --csv --svg chart.svg").stdout;
    assert_eq!(csv, "order,piece,operation,machine,setup,start,end\n\"'=1,<b>&\",1,\"say \"\"x\"\"\",'-saw,0,0,5\n");
    let chart = std::fs::read_to_string(folder.path("chart.svg")).unwrap();
    assert!(
        chart.contains(">=1,&lt;b&gt;&amp;</text>") && chart.contains(">a&lt;b<") && !chart.contains("<b>"),
        "{chart}"
    );
    assert_eq!(folder.run("plan plant.toml --orders orders.json --svg no/folder.svg --time 1h").code, 2);
}

#[test]
fn the_daemon_plans_in_the_background_then_sleeps_and_its_journal_replays() {
    let machines: String = (0..6).map(|machine| format!("[[machines]]\nid = 'm{machine}'\n")).collect();
    let folder = Folder::with(&[("plant.toml", &format!("name = 'shop'\n{machines}"))]);
    let daemon = Daemon::start(&folder, "");
    let client = Client::connect(daemon.broker_port);
    (0..6).for_each(|machine| client.send(&format!("machines/m{machine}/events"), json!({"type": "ready"})));
    let orders = job_shop().into_iter().enumerate().map(|(number, job)| {
        let operations = job
            .iter()
            .map(|(machine, time)| json!({"id": format!("o{machine}"), "on": {format!("m{machine}"): time * 60}}));
        json!({"type": "release", "order": number, "release_at": "1h", "operations": operations.collect::<Value>()})
    });
    client.send("orders", orders.collect::<Value>());
    eventually("a plan", || (daemon.metric("dispatchd_operations_planned") == 42.0).then_some(()));
    eventually("sleep", || (daemon.metric("dispatchd_planner_searching") == 0.0).then_some(()));
    assert!(daemon.metric("dispatchd_planner_iterations_total") > 0.0);
    assert_eq!(daemon.terminate(), 0);
    assert_eq!(folder.run("replay state").code, 0);
    let daemon = Daemon::start(&folder, "--no-planner");
    assert_eq!(
        (daemon.metric("dispatchd_operations_planned"), daemon.metric("dispatchd_planner_iterations_total")),
        (42.0, 0.0)
    );
}

#[test]
fn a_deadline_that_cannot_be_kept_spoils_neither_the_proof_nor_the_stopping_rules() {
    let order = |name: &str, deadline: &str, priority: u32| json!({"type": "release", "order": name, "deadline": deadline, "priority": priority, "operations": [{"id": "x", "on": {"a": "150ms"}}]});
    let orders = json!([order("B", "100ms", 1), order("A", "50ms", 10)]).to_string();
    let folder = Folder::with(&[
        ("plant.toml", "name = 'shop'\nobjective = 'flow-time'\nmachines = [{ id = 'a' }]"),
        ("orders.json", &orders),
    ]);
    let plan = |flags: &str| {
        folder
            .run(&format!("plan plant.toml --orders orders.json --json --method almm --iterations 100 {flags}"))
            .json()
    };
    // Either order is 0.3 s past the deadlines in all, so the objective decides.
    assert_eq!(plan("--policy fifo")["objective"], 1.8);
    assert_ne!(plan("--good-enough 1000")["stopped"], "iterations");
}

#[test]
fn a_plan_that_leaves_an_order_undone_says_why_and_is_not_optimal() {
    let folder = Folder::with(&[("plant.toml", include_str!("../../config/mine.toml"))]);
    let orders: Vec<Value> = serde_json::from_str(include_str!("../../config/mine-orders.json")).unwrap();
    folder.write("orders.json", json!([orders.last()]).to_string());
    let outcome = folder.run("plan plant.toml --orders orders.json");
    assert!(outcome.code == 1 && outcome.stdout.contains("the plan is not complete: order"), "{}", outcome.stdout);
    assert_eq!(folder.run("plan plant.toml --orders orders.json --json").json()["certified"], false);
}

#[test]
fn lateness_from_before_the_start_makes_no_plan_look_optimal() {
    let machines: String = (0..6).map(|machine| format!("[[machines]]\nid = 'm{machine}'\n")).collect();
    let folder = Folder::with(&[("plant.toml", &format!("name = 'shop'\nobjective = 'tardiness'\n{machines}"))]);
    let orders = job_shop().into_iter().enumerate().map(|(number, job)| {
        let operations = job.iter().map(|(machine, time)| json!({"id": format!("o{machine}"), "on": {format!("m{machine}"): time}}));
        json!({"type": "release", "order": number, "due": "2026-01-01T00:00:00Z", "operations": operations.collect::<Value>()})
    });
    folder.write("orders.json", orders.collect::<Value>().to_string());
    let plan = |start: &str| {
        folder
            .run(&format!(
                "plan plant.toml --orders orders.json --json --iterations 20000 --patience 300 --start {start}"
            ))
            .json()
    };
    let (on_time, late) = (plan("2026-01-01T00:00:00Z"), plan("2026-01-02T00:00:00Z"));
    assert_eq!((&late["stopped"], &late["optimal"]), (&json!("no-improvement"), &json!(false)));
    assert_eq!(late["objective"].as_u64(), on_time["objective"].as_u64().map(|seconds| seconds + 7 * 86_400));
}

#[test]
fn the_sample_never_makes_the_printed_plan_worse_than_the_criterions() {
    let plant = include_str!("../../config/tool-room.toml").replace("\"makespan\"", "\"flow-time\"");
    let folder =
        Folder::with(&[("plant.toml", &plant), ("orders.json", include_str!("../../config/tool-room-orders.json"))]);
    let plan = |iterations: u32| {
        folder.run(&format!("plan plant.toml --orders orders.json --json --iterations {iterations}")).json()
    };
    let (alone, searched) = (plan(0), plan(2000));
    assert!(searched["objective"].as_f64() <= alone["objective"].as_f64());
    assert!(
        alone["sample"].is_null() && searched["sample"]["plans"].as_array().unwrap().len() > 1,
        "{}",
        searched["sample"]
    );
}
