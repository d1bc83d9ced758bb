//! Work on a network, through the dispatcher and the binaries.
use std::fs;
use std::process::{Command, Output};

use dispatchd::{Dispatcher, Message, Plant, Policy};
use serde_json::{Value, json};
use tempfile::TempDir;

const HOUR: i64 = 3_600_000;
const DISPATCHD: &str = env!("CARGO_BIN_EXE_dispatchd");
const SIMULATOR: &str = env!("CARGO_BIN_EXE_dispatchd-sim");

/// s -10- a -20- b -30- c, and s -40- d. The borer takes an hour for 10, and travels ten times as fast.
const PLANT: &str = r#"name = "pit"
objective = "cost"
[[machines]]
id = "borer"
network = { work_speed = 10, travel_speed = 100 }
cost = { working = 200, setup = 100, idle = 30 }
[network]
start = "s"
edges = [
  { id = "sa", from = "s", to = "a", length = 10 },
  { id = "ab", from = "b", to = "a", length = 20 },
  { id = "bc", from = "b", to = "c", length = 30 },
  { id = "sd", from = "s", to = "d", length = 40 },
]
"#;
const CREW: &str = "[[machines]]\nid = 'crew'\nnetwork = { work_speed = 5 }\ncost = { working = 50, idle = 5 }\n";

struct Pit {
    dispatcher: Dispatcher,
    now: i64,
    receipts: Value,
}

impl Pit {
    fn new(plant: &str) -> Pit {
        Pit {
            dispatcher: Dispatcher::new(Plant::parse(plant).unwrap(), Policy::Almm, 0),
            now: 0,
            receipts: Value::Null,
        }
    }

    fn send(&mut self, topic: &str, events: Value) {
        let message = Message::new(format!("dispatch/v1/pit/{topic}"), events.to_string());
        let published = self.dispatcher.handle(self.now, &[message]).unwrap();
        let receipts = published.iter().find(|message| message.topic.ends_with("/receipts"));
        self.receipts = receipts.map_or(Value::Null, |message| serde_json::from_slice(&message.payload).unwrap());
    }

    fn release(&mut self, edges: &[&str]) {
        self.send("orders", edges.iter().map(|edge| json!({"type": "release", "order": edge, "edge": edge})).collect());
    }

    fn report(&mut self, machine: &str, kind: &str, after: i64) {
        self.now += after;
        let event = json!({"type": kind, "assignment": self.assignment(machine)["assignment"]});
        self.send(&format!("machines/{machine}/events"), event);
    }

    fn assignment(&self, machine: &str) -> Value {
        let topic = format!("dispatch/v1/pit/machines/{machine}/assignment");
        let standing = self.dispatcher.standing_messages().into_iter().find(|message| message.topic == topic);
        serde_json::from_slice(&standing.unwrap().payload).unwrap()
    }

    fn directions(&self, machine: &str) -> Value {
        let assignment = self.assignment(machine);
        json!([assignment["route"], assignment["from"], assignment["edge"], assignment["to"]])
    }
}

fn run(binary: &str, folder: &TempDir, arguments: &str) -> Output {
    Command::new(binary).current_dir(folder).args(arguments.split(' ')).output().unwrap()
}

fn results(binary: &str, folder: &TempDir, arguments: &str) -> Value {
    let output = run(binary, folder, arguments);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn folder(plant: &str, orders: &str) -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("plant.toml"), plant).unwrap();
    fs::write(folder.path().join("orders.json"), orders).unwrap();
    folder
}

/// The borer stands at `b`, with `sa` and `ab` behind it.
fn at_b() -> Pit {
    let mut pit = Pit::new(PLANT);
    pit.release(&["ab", "sa"]);
    pit.report("borer", "ready", 0);
    assert_eq!(pit.directions("borer"), json!([[], "s", "sa", "a"]));
    pit.report("borer", "finished", HOUR);
    assert_eq!(pit.directions("borer"), json!([[], "a", "ab", "b"]));
    pit.report("borer", "finished", 2 * HOUR);
    pit
}

#[test]
fn an_edge_opens_with_its_neighbour_and_is_reached_through_finished_edges() {
    let mut pit = at_b();
    pit.release(&["sd"]);
    assert_eq!(pit.directions("borer"), json!([["ab", "sa"], "s", "sd", "d"]));
}

#[test]
fn a_machine_that_breaks_down_on_its_way_goes_on_from_the_last_node_it_passed() {
    let minute = HOUR / 60;
    for (travelled, route) in [(11, json!(["ab", "sa"])), (13, json!(["sa"])), (90, json!([]))] {
        let mut pit = at_b();
        pit.release(&["sd"]);
        pit.report("borer", "down", travelled * minute);
        pit.report("borer", "ready", HOUR);
        assert_eq!(pit.directions("borer"), json!([route, "s", "sd", "d"]));
    }
}

#[test]
fn a_finish_that_its_breakdown_overtook_still_opens_the_way_and_moves_the_machine() {
    let mut pit = at_b();
    pit.release(&["sd"]);
    let assignment = pit.assignment("borer")["assignment"].clone();
    pit.report("borer", "down", 5 * HOUR);
    pit.send("machines/borer/events", json!({"type": "finished", "assignment": assignment}));
    pit.release(&["bc"]);
    pit.report("borer", "ready", HOUR);
    assert_eq!(pit.directions("borer"), json!([["sd", "sa", "ab"], "b", "bc", "c"]));
}

#[test]
fn the_dear_machine_stands_until_a_deadline_or_a_breakdown_needs_it() {
    let begun = || {
        let mut pit = Pit::new(&format!("{PLANT}{CREW}"));
        pit.report("borer", "ready", 0);
        pit.report("crew", "ready", 0);
        pit.release(&["sa", "sd", "ab"]);
        assert!(pit.assignment("borer")["assignment"].is_null() && pit.assignment("crew")["assignment"].is_string());
        pit
    };
    let mut pit = begun();
    pit.report("crew", "down", 1000);
    assert!(pit.assignment("borer")["assignment"].is_string());

    let mut pit = begun();
    pit.send("orders", json!({"type": "release", "order": "bc", "edge": "bc", "deadline": "7h"}));
    if pit.assignment("crew")["edge"] == "sa" {
        pit.report("crew", "finished", 2 * HOUR);
    }
    assert!(["sa", "ab"].map(Value::from).contains(&pit.assignment("borer")["edge"]), "{}", pit.assignment("borer"));
}

#[test]
fn each_criterion_gives_its_terms() {
    // The borer works `sa` for an hour at 200. The rest is 50 long, and `bc` lies 20 away with 4 of 10 hours spare.
    let typical_cost = 200.0 * 2.0;
    for (criterion, time_reserve) in [("q1", 3.0 * 2.0 / 4.0), ("q2", 50.0 / 20.0), ("q3", 3.0 * 2.0 / 4.0)] {
        let mut pit = Pit::new(&PLANT.replace("start =", &format!("criterion = '{criterion}'\nstart =")));
        pit.release(&["sa", "ab"]);
        pit.send("orders", json!({"type": "release", "order": "bc", "edge": "bc", "deadline": "10h"}));
        pit.report("borer", "ready", 0);
        let reason = &pit.assignment("borer")["reason"];
        let terms = ["cost_increase", "estimate_to_finish", "time_reserve"].map(|term| reason["terms"][term].as_f64());
        assert_eq!(reason["criterion"], criterion);
        assert_eq!(terms, [200.0, 1000.0, typical_cost * time_reserve].map(Some), "{criterion}");
    }
}

#[test]
fn an_edge_is_ordered_once() {
    let mut pit = at_b();
    pit.release(&["sd"]);
    let cases = [
        (json!({"edge": "sa"}), "edge-taken", "edge `sa` is finished"),
        (json!({"edge": "sd"}), "edge-taken", "edge `sd` has the open order `sd`"),
        (json!({"edge": "bcc"}), "unknown-edge", "unknown edge `bcc`; did you mean `bc`?"),
        (json!({"edge": "bc", "quantity": 2}), "bad-event", "a release with `edge` has no"),
        (json!({"operations": [{"id": "cut", "on": {"borer": 1}}]}), "bad-routing", "works only edges"),
    ];
    for (mut event, code, message) in cases {
        (event["type"], event["order"]) = ("release".into(), "new".into());
        pit.send("orders", event);
        assert_eq!(pit.receipts[0]["code"], code);
        assert!(pit.receipts[0]["message"].as_str().unwrap().contains(message), "{}", pit.receipts);
    }
}

#[test]
fn check_points_at_mistakes() {
    let cases = [
        ("start = \"s\"", "start = \"x\"", 8, "unknown node `x`"),
        ("start = \"s\"", "start = \"s\"\ncriterion = \"q4\"", 9, "unknown value `q4`"),
        ("length = 20", "length = 0", 11, "a length is above 0"),
        ("length = 20", "lenght = 20", 11, "did you mean `length`?"),
        ("length = 20", "length = 1e30", 11, "over ten years"),
        ("id = \"bc\"", "id = \"ab\"", 12, "edge `ab` is listed twice"),
        ("to = \"c\"", "to = \"b\"", 12, "the same node at both ends"),
        ("from = \"s\", to = \"d\"", "from = \"S\", to = \"d\"", 13, "no edges lead from `s` to edge `sd`"),
        ("work_speed = 10", "work_speed = 0", 5, "a speed is a length an hour above 0"),
        ("network = { work_speed = 10, travel_speed = 100 }", "", 7, "no machine works on the network"),
    ];
    for (right, wrong, line, cause) in cases {
        let output = run(DISPATCHD, &folder(&PLANT.replace(right, wrong), "[]"), "check plant.toml");
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(2), "{wrong}");
        assert!(message.contains(&format!("plant.toml:{line}:")) && message.contains(cause), "{message}");
    }
}

#[test]
fn the_plan_and_the_simulator_charge_for_travel() {
    let orders = r#"[{"type": "release", "order": "A", "edge": "sa", "deadline": "1h"},
        {"type": "release", "order": "B", "edge": "sd"}]"#;
    let folder = folder(PLANT, orders);
    let plan = results(DISPATCHD, &folder, "plan plant.toml --orders orders.json --json");
    let played = results(SIMULATOR, &folder, "run plant.toml --orders orders.json --json");
    // Five hours of work at 200, and six minutes back to the start at 100.
    for cost in [&plan["objective"], &played["cost"]] {
        assert!((cost.as_f64().unwrap() - 1010.0).abs() < 1e-6, "{cost}");
    }
}

#[test]
fn the_example_keeps_its_deadlines_and_every_policy_gets_it_past_the_referee_with_breakdowns() {
    let folder = folder(include_str!("../../config/mine.toml"), include_str!("../../config/mine-orders.json"));
    let plan = results(DISPATCHD, &folder, "plan plant.toml --orders orders.json --json");
    assert_eq!(plan["missed_deadlines"], json!([]));

    fs::write(folder.path().join("failures.toml"), "[failures]\nevery = '20h'\nrepair = '1h..3h'").unwrap();
    for policy in Policy::ALL {
        let arguments =
            format!("run plant.toml --orders orders.json --scenario failures.toml --policy {policy} --json");
        assert!(results(SIMULATOR, &folder, &arguments)["cost"].as_f64() > plan["objective"].as_f64(), "{policy}");
    }
}
