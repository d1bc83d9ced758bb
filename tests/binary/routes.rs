//! `dispatchd plan` on routing benchmark files.

use serde_json::json;

use crate::support::Folder;

const SOLOMON: &str = include_str!("../../fuzz/seeds/route_file/solomon");

fn samples() -> Folder {
    let place = |node: u64| format!("{node} {} {}\n", node * node * 7919 % 1009, node * node * node * 31 % 997);
    let places = format!(
        "DIMENSION: 80\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{}",
        String::from_iter((1..=80).map(place))
    );
    let demands: String = (1..=80).map(|node| format!("{node} {}\n", node % 7)).collect();
    Folder::with(&[
        ("solomon", SOLOMON),
        ("cvrplib", include_str!("../../fuzz/seeds/route_file/cvrplib")),
        ("tsplib", include_str!("../../fuzz/seeds/route_file/tsplib")),
        ("matrix", include_str!("../../fuzz/seeds/route_file/matrix")),
        ("cities", &places),
        ("deliveries", &format!("{places}CAPACITY: 30\nDEMAND_SECTION\n{demands}")),
    ])
}

#[test]
fn each_kind_of_file_is_planned_in_its_own_numbers_and_units() {
    let folder = samples();
    let plan = |file: &str| folder.run(&format!("plan {file} --json --iterations 200")).json();
    let sorted_stops = |file: &str| {
        let mut stops = serde_json::from_value::<Vec<Vec<String>>>(plan(file)["routes"].take()).unwrap().concat();
        stops.sort();
        stops.join(" ")
    };
    assert_eq!(["solomon", "cvrplib", "tsplib"].map(sorted_stops), ["1 2 3", "1 2 4 5", "1 2 3 4 5"]);
    assert_eq!(["solomon", "cvrplib", "tsplib"].map(|file| plan(file)["objective"].to_string()), ["53.7", "80", "240"]);
    let expected = json!({
        "objective": 10, "objective_name": "distance", "certified": false, "iterations": 200, "stopped": "iterations",
        "operations": [], "routes": [["1", "3", "2", "4"]], "unserved": [],
    });
    assert_eq!(plan("matrix"), expected);
}

#[test]
fn routes_come_as_a_table_as_csv_and_as_a_map() {
    let folder = samples();
    let table =
        "route  stops  load  distance  nodes\n    1      2     9      34.1  2 1\n    2      1     6      19.6  3\n";
    let outcome = folder.run("plan solomon --iterations 0 --svg map.svg");
    assert_eq!((outcome.code, outcome.stdout), (0, format!("{table}\ndistance 53.7, 2 routes\n")));
    assert_eq!(folder.run("plan solomon --iterations 0 --csv").stdout, "route,position,node\n1,1,2\n1,2,1\n2,1,3\n");
    let map = std::fs::read_to_string(folder.path("map.svg")).unwrap();
    assert!(map.contains(">YARD: distance 53.7, 2 routes<") && map.matches("<polyline").count() == 2, "{map}");
}

#[test]
fn a_count_of_steps_gives_the_same_routes_on_any_threads() {
    let folder = samples();
    for file in ["cities", "deliveries"] {
        let plan = |flags: &str| folder.run(&format!("plan {file} --json {flags}")).json();
        let searched = plan("--iterations 500 --threads 1");
        assert_eq!(searched, plan("--iterations 500 --threads 3"));
        assert!(searched["objective"].as_i64() < plan("--iterations 0")["objective"].as_i64());
    }
}

#[test]
fn each_reason_to_stop_ends_all_threads() {
    let folder = samples();
    let reasons = [
        ("1h --good-enough 1e9", "good-enough"),
        ("1h --patience 50", "no-improvement"),
        ("20ms", "time"),
        ("0s", "time"),
    ];
    for (file, (flags, reason)) in ["cities", "deliveries"].into_iter().flat_map(|file| reasons.map(|it| (file, it))) {
        assert_eq!(folder.run(&format!("plan {file} --json --threads 2 --time {flags}")).json()["stopped"], reason);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_gives_the_best_routes_so_far() {
    use std::process::Stdio;

    use crate::support::Process;

    let folder = samples();
    let mut command = folder.command("plan deliveries --json --time 1h --threads 2");
    let mut process = Process(command.stdout(Stdio::piped()).spawn().unwrap());
    process.interrupt();
    let plan: serde_json::Value = serde_json::from_reader(process.0.stdout.take().unwrap()).unwrap();
    assert_eq!((&plan["stopped"], process.0.wait().unwrap().code()), (&json!("interrupted"), Some(0)));
}

#[test]
fn a_customer_out_of_reach_is_a_finding() {
    let folder = Folder::with(&[("far", &SOLOMON.replace("-7       -7", "-700 -7"))]);
    let outcome = folder.run("plan far --iterations 50 --json");
    assert_eq!((outcome.code, &outcome.json()["unserved"]), (1, &json!(["3"])));
    assert!(folder.run("plan far --iterations 0").stdout.ends_with("unserved: 3\n"));
}

#[test]
fn what_cannot_be_done_is_refused_before_the_search() {
    let folder = samples();
    folder.write("torn", SOLOMON.trim_end_matches(['5', '\n']));
    for (arguments, cause) in [
        ("plan torn", "torn: line 13: this line should have 7 numbers"),
        ("plan solomon --method tabu", "`--method` does not apply"),
        ("plan matrix --svg map.svg", "no coordinates to draw"),
        ("plan solomon --time 1h --svg no/folder.svg", "folder.svg"),
        ("import tsplib --out plant", "`dispatchd plan` reads it"),
    ] {
        let outcome = folder.run(arguments);
        assert!(outcome.code == 2 && outcome.stderr.contains(cause), "{arguments}: {}", outcome.stderr);
    }
}
