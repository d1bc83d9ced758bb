//! `dispatchd plan` on one tiny case for each thing that a work order can have, worked by hand.

use serde_json::{Value, json};

use crate::support::Folder;

/// From a Monday.
const PLAN: &str = "plan plant.toml --orders orders.json --start 2027-01-04T06:00:00Z";
const TWO_MACHINES: &str = r#"machines = [{ id = "a" }, { id = "b" }]"#;
const OVEN: &str = r#"
machines = [{ id = "oven", batch = 10 }]
products = [{ id = "p", lot = "order", operations = [{ id = "x", on = { oven = 60 }, per = "lot" }] }]
"#;

fn shop(plant: &str, mut orders: Value) -> Folder {
    orders.as_array_mut().unwrap().iter_mut().for_each(|order| order["type"] = json!("release"));
    Folder::with(&[("plant.toml", &format!("name = \"shop\"\n{plant}")), ("orders.json", &orders.to_string())])
}

/// Under the planner and under a plain rule. Returns the rule's plan.
#[track_caller]
fn assert_makespan(folder: &Folder, seconds: u32) -> Value {
    let [_, plain] = ["--iterations 200", "--policy fifo"].map(|flags| {
        let outcome = folder.run(&format!("{PLAN} --json {flags}"));
        let plan = outcome.json();
        assert_eq!((outcome.code, &plan["makespan"]), (0, &json!(seconds)), "{flags}: {plan}");
        assert!(plan["lower_bound"].as_f64() <= plan["objective"].as_f64(), "{flags}: {plan}");
        plan
    });
    plain
}

fn columns(plan: &Value, keys: &[&str]) -> Value {
    let rows = plan["operations"].as_array().unwrap().iter();
    rows.map(|row| keys.iter().map(|&key| row[key].clone()).collect::<Value>()).collect()
}

fn two_steps() -> Value {
    json!([{"id": "x", "on": {"a": 2}, "setup": 10}, {"id": "y", "on": {"b": 3}}])
}

#[test]
fn a_lot_has_one_setup_and_a_time_for_each_piece() {
    // 10 + 10 × 2 on a, and then 10 × 3 on b.
    let folder = shop(TWO_MACHINES, json!([{"order": "A", "quantity": 10, "lot": "order", "operations": two_steps()}]));
    let plan = assert_makespan(&folder, 60);
    assert_eq!(columns(&plan, &["quantity", "start", "end"]), json!([[10, 10, 30], [10, 30, 60]]));
    let csv = "order,piece,operation,machine,setup,start,end,quantity\nA,1,x,a,10,10,30,10\nA,1,y,b,0,30,60,10\n";
    assert_eq!(folder.run(&format!("{PLAN} --policy fifo --csv")).stdout, csv);
    let table = folder.run(&format!("{PLAN} --policy fifo")).stdout;
    assert!(table.starts_with("order  quantity  operation  machine  setup  start  "), "{table}");
    assert!(table.contains("2027-01-04 06:00:10  2027-01-04 06:00:30\n"), "{table}");
}

#[test]
fn transfer_lots_flow_on_while_the_rest_is_made() {
    // The first five leave a at 10 + 5 × 2, and b then works 10 × 3 without a gap.
    let folder = shop(TWO_MACHINES, json!([{"order": "A", "quantity": 10, "lot": 5, "operations": two_steps()}]));
    let rows = columns(&assert_makespan(&folder, 50), &["operation", "setup", "end"]);
    assert_eq!(rows, json!([["x", 10, 20], ["x", null, 30], ["y", null, 35], ["y", null, 50]]));
}

#[test]
fn a_work_centre_shares_its_work_among_its_machines() {
    // Four pieces of 10 s on two lathes. The mill is not in the centre.
    let plant =
        r#"machines = [{ id = "a", work_centre = "turning" }, { id = "b", work_centre = "turning" }, { id = "mill" }]"#;
    let orders = json!([{"order": "A", "quantity": 4, "operations": [{"id": "x", "on": {"turning": 10}}]}]);
    assert_makespan(&shop(plant, orders), 20);
}

#[test]
fn begun_work_has_only_its_rest_to_do() {
    // All are through x, and 6 × 3 is left of y.
    let order =
        json!({"order": "A", "quantity": 10, "lot": "order", "operations": two_steps(), "done": {"x": 10, "y": 4}});
    let plan = assert_makespan(&shop(TWO_MACHINES, json!([order])), 18);
    assert_eq!(columns(&plan, &["operation", "quantity"]), json!([["y", 6]]));
}

#[test]
fn a_wait_takes_time_and_no_machine() {
    // The second piece leaves a at 20, cools beside the first until 120, and takes 5 on b.
    let operations = json!([{"id": "x", "on": {"a": 10}}, {"id": "cool", "wait": 100}, {"id": "y", "on": {"b": 5}}]);
    let plan =
        assert_makespan(&shop(TWO_MACHINES, json!([{"order": "A", "quantity": 2, "operations": operations}])), 125);
    assert_eq!(columns(&plan, &["operation", "start"]), json!([["x", 0], ["x", 10], ["y", 110], ["y", 120]]));
}

#[test]
fn a_last_wait_counts_for_the_makespan_and_the_deadline() {
    // A is back at 10 + 100. B and C only wait, for 20 after that.
    let drying = json!([{"id": "dry", "wait": 20}]);
    let orders = json!([
        {"order": "B", "deadline": "129s", "after": ["A"], "operations": drying},
        {"order": "C", "deadline": "130s", "after": ["A"], "operations": drying},
        {"order": "A", "deadline": "109s", "operations": [{"id": "x", "on": {"a": 10}}, {"id": "plate", "wait": 100, "outside": true}]},
    ]);
    let folder = shop(TWO_MACHINES, orders);
    for flags in ["--iterations 200", "--policy fifo"] {
        let outcome = folder.run(&format!("{PLAN} --json {flags}"));
        let plan = outcome.json();
        assert_eq!((outcome.code, &plan["makespan"], &plan["missed_deadlines"]), (1, &json!(130), &json!(["A", "B"])));
    }
}

fn linked(order: &str, machine: &str, after: &[&str]) -> Value {
    json!({"order": order, "after": after, "operations": [{"id": "x", "on": {machine: 10}}]})
}

#[test]
fn a_linked_order_waits_for_the_other() {
    // Side by side they would take 10.
    assert_makespan(&shop(TWO_MACHINES, json!([linked("B", "b", &["A"]), linked("A", "a", &[])])), 20);
}

#[test]
fn an_order_that_is_done_keeps_nobody_waiting() {
    let mut done = linked("A", "a", &[]);
    done["done"] = json!({"x": 1});
    assert_makespan(&shop(TWO_MACHINES, json!([done])), 0);
    // B and C run side by side, whether they are listed before A or after it.
    assert_makespan(&shop(TWO_MACHINES, json!([linked("B", "a", &["A"]), done, linked("C", "b", &["A"])])), 10);
}

#[test]
fn a_cycle_and_an_unknown_link_are_refused() {
    let cycle = shop(TWO_MACHINES, json!([linked("A", "a", &["B"]), linked("B", "b", &["A"])])).run(PLAN);
    assert!(cycle.code == 2 && cycle.stderr.contains("`A` after `B` after `A`"), "{}", cycle.stderr);
    let unknown = shop(TWO_MACHINES, json!([linked("A", "a", &["Z"])])).run(&format!("{PLAN} --iterations 200"));
    assert!(unknown.code == 2 && unknown.stderr.contains("unknown order `Z`"), "{}", unknown.stderr);
}

#[test]
fn an_operation_waits_for_its_material() {
    // y could start at 10, but its material comes at 60.
    let operations = json!([{"id": "x", "on": {"a": 10}}, {"id": "y", "on": {"b": 5}, "release_at": "1m"}]);
    assert_makespan(&shop(TWO_MACHINES, json!([{"order": "A", "operations": operations}])), 65);
}

#[test]
fn lots_share_a_run_of_a_batch_machine() {
    // 4 and 6 fill the oven for one run.
    let orders = json!([{"order": "A", "product": "p", "quantity": 4}, {"order": "B", "product": "p", "quantity": 6}]);
    let folder = shop(OVEN, orders);
    let rows = columns(&assert_makespan(&folder, 60), &["order", "quantity", "start", "end"]);
    assert_eq!(rows, json!([["A", 4, 0, 60], ["B", 6, 0, 60]]));
    assert_eq!(folder.run(&format!("{PLAN} --policy fifo --svg plan.svg")).code, 0);
    let chart = std::fs::read_to_string(folder.path("plan.svg")).unwrap();
    let bars = Vec::from_iter(chart.lines().filter(|line| line.contains(" pieces)")));
    assert!(bars[0].contains(r#"y="67""#) && bars[1].contains(r#"y="78""#), "one hides the other: {chart}");
}

#[test]
fn a_lot_larger_than_the_oven_takes_several_runs() {
    // 10, 10 and 5.
    let plan = assert_makespan(&shop(OVEN, json!([{"order": "A", "product": "p", "quantity": 25}])), 180);
    assert_eq!(columns(&plan, &["quantity", "end"]), json!([[10, 60], [10, 120], [5, 180]]));
}

#[test]
fn a_longest_wait_holds_the_predecessor_back() {
    // b works 2 × 50 from 10. The second x may end no sooner than 5 before b is free at 60.
    let operations = json!([{"id": "x", "on": {"a": 10}}, {"id": "y", "on": {"b": 50}, "within": 5}]);
    let plan =
        assert_makespan(&shop(TWO_MACHINES, json!([{"order": "A", "quantity": 2, "operations": operations}])), 110);
    let second = &plan["operations"][2];
    assert!(second["operation"] == "x" && (55.0..=60.0).contains(&second["end"].as_f64().unwrap()), "{plan}");
    assert_eq!(plan["measures"]["exceeded_waits"], 0);
}

#[test]
fn a_longest_wait_that_cannot_be_kept_is_reported() {
    // y and z are both ready at 10, and b takes 40 for each.
    let after_x = |id: &str| json!({"id": id, "on": {"b": 40}, "after": ["x"], "within": 5});
    let orders = json!([{"order": "A", "operations": [{"id": "x", "on": {"a": 10}}, after_x("y"), after_x("z")]}]);
    let folder = shop(TWO_MACHINES, orders);
    let plan = folder.run(&format!("{PLAN} --json --iterations 200")).json();
    assert_eq!((&plan["makespan"], &plan["measures"]["exceeded_waits"]), (&json!(90), &json!(1)));
    let table = folder.run(&format!("{PLAN} --policy fifo")).stdout;
    assert!(table.contains("\n1 longest wait exceeded"), "{table}");
}

#[test]
fn a_setter_is_needed_for_the_setup_only() {
    // The second setup is from 10 to 20, and its work takes 100. Held throughout, the setter would make it 220.
    let plant = format!("{TWO_MACHINES}\nresources = [{{ id = \"sam\", skills = [\"setter\"] }}]");
    let order = |id: &str, machine: &str| json!({"order": id, "operations": [{"id": "x", "on": {machine: 100}, "setup": 10, "setup_needs": {"setter": 1}}]});
    assert_makespan(&shop(&plant, json!([order("A", "a"), order("B", "b")])), 120);
}

const DAYS: &str = r#"calendars = [{ id = "day", zone = "UTC", shifts = [{ from = "06:00", until = "14:00" }] }]"#;

#[test]
fn work_pauses_while_its_only_person_is_off_shift() {
    // 8 h today, and 2 h from 06:00 tomorrow.
    let plant = format!("{TWO_MACHINES}\n{DAYS}\nresources = [{{ id = \"sam\", calendar = \"day\" }}]");
    let orders = json!([{"order": "A", "operations": [{"id": "x", "on": {"a": "10h"}, "needs": {"sam": 1}}]}]);
    let plan = assert_makespan(&shop(&plant, orders), 26 * 3600);
    assert_eq!(columns(&plan, &["start", "end"]), json!([[0, 26 * 3600]]));
}

#[test]
fn work_starts_where_a_setup_ends_that_paused_over_a_break() {
    // The setup runs from 13:45 to 14:00 and from 06:00 to 06:15, which is 24 h 15 min after the start.
    let plant = format!("{DAYS}\nmachines = [{{ id = \"a\", calendar = \"day\" }}]");
    let operations = json!([{"id": "x", "on": {"a": "1h"}, "setup": "30m"}]);
    let folder = shop(&plant, json!([{"order": "A", "release_at": "2027-01-04T13:45:00Z", "operations": operations}]));
    assert_eq!(columns(&assert_makespan(&folder, 90_900), &["setup", "start"]), json!([[1800, 87_300]]));
}

#[test]
fn a_plan_that_leaves_work_undone_has_no_gap() {
    let plant = format!("{DAYS}\nmachines = [{{ id = \"a\", calendar = \"day\", over_breaks = \"fit\" }}]");
    let order = |id: &str, time: &str| json!({"order": id, "operations": [{"id": "x", "on": {"a": time}}]});
    let folder = shop(&plant, json!([order("A", "10h"), order("B", "1h")]));
    let table = folder.run(&format!("{PLAN} --iterations 200"));
    assert!(table.code == 1 && table.stdout.contains("makespan 3600 s\nthe plan is not complete"), "{}", table.stdout);
    assert_eq!(folder.run(&format!("{PLAN} --iterations 200 --json")).json().get("gap"), Some(&Value::Null));
}
