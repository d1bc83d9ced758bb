//! `dispatchd level`, on cases worked by hand.

use serde_json::json;

use crate::stored::copy_of;
use crate::support::Folder;

const PLANT: &str = r#"
name = "cell"
calendars = [{ id = "days", zone = "UTC", shifts = [{ days = "mon-fri", from = "08:00", until = "16:00" }] }]
resources = [{ id = "fitters", capacity = 2 }]
machines = [{ id = "press", calendar = "days" }, { id = "oven" }]
products = [{ id = "lid", operations = [{ id = "form", on = { press = "10h" }, needs = { fitters = 2 } }] }]
"#;
const ORDERS: &str = r#"[{"type": "release", "order": "A", "product": "lid", "quantity": 2}]"#;
/// From a Monday.
const LEVEL: &str = "level plant.toml --orders orders.json --start 2026-03-02T00:00:00Z --time 1h";

fn cell() -> Folder {
    Folder::with(&[("plant.toml", PLANT), ("orders.json", ORDERS)])
}

#[test]
fn twenty_hours_in_two_shifts_take_four_extra() {
    let folder = cell();
    let cost = |flags: &str| {
        let report = folder.run(&format!("{LEVEL} --period 1d --json {flags}")).json();
        assert_eq!((&report["optimal"], &report["gap"]), (&json!(true), &json!(0.0)));
        (report["cost"].as_f64().unwrap() * 1000.0).round() / 1000.0
    };
    assert_eq!(cost("--deadline 2d"), 4.0);
    assert_eq!(cost("--deadline 2026-03-05T00:00:00Z"), 0.0);
    assert_eq!(cost("--deadline 2d --whole=3h"), 6.0);
    // The two fitters then stay four hours longer too.
    assert_eq!(cost("--deadline 2d --shifts days --rate press=50 --rate 10"), 4.0 * 50.0 + 8.0 * 10.0);
}

#[test]
fn the_table_has_the_extra_and_csv_has_every_period() {
    let folder = cell();
    let table = folder.run(&format!("{LEVEL} --deadline 1d --period 1d")).stdout;
    assert!(
        table.ends_with("12 h extra to finish by 2026-03-03T00:00:00.000Z, at a cost of 12 (optimal)\n"),
        "{table}"
    );
    assert!(table.contains("press") && !table.contains("fitters"), "{table}");
    assert_eq!(
        folder.run(&format!("{LEVEL} --deadline 1d --period 1d --whole=8h --csv")).stdout,
        "resource,from,until,capacity,load,extra,cost,people\n\
         press,2026-03-02T00:00:00.000Z,2026-03-03T00:00:00.000Z,8,20,16,16,2\n\
         fitters,2026-03-02T00:00:00.000Z,2026-03-03T00:00:00.000Z,48,40,0,0,0\n"
    );
}

#[test]
fn a_deadline_that_nothing_can_keep_is_a_finding() {
    let folder = cell();
    let outcome = folder.run(&format!("{LEVEL} --deadline 9h"));
    assert_eq!(outcome.code, 1);
    assert!(outcome.stdout.contains("form of A (piece 2) cannot end before 2026-03-02T10:00:00.000Z"));
    assert_eq!(folder.run(&format!("{LEVEL} --deadline 9h --period 9h --squeeze 2")).code, 0);
}

#[test]
fn bad_terms_are_named() {
    let folder = cell();
    folder.write("many.json", ORDERS.replace(": 2", ": 5000"));
    for (command, words) in [
        (format!("{LEVEL} --deadline 2d --rate pres=5"), "`press`"),
        (format!("{LEVEL} --deadline 2d --shifts day"), "`days`"),
        (format!("{LEVEL} --deadline 2d --period 0s"), "longer than zero"),
        (format!("{LEVEL} --deadline 2d --period 1s"), "172800 periods"),
        (format!("{LEVEL} --deadline 2026-03-01T00:00:00Z"), "after the start"),
        (format!("{} --deadline 2d", LEVEL.replace("orders.json", "many.json")), "too large to level: 5000 operations"),
    ] {
        let outcome = folder.run(&command);
        assert!(outcome.code == 2 && outcome.stderr.contains(words), "{command}: {}", outcome.stderr);
    }
}

#[test]
fn a_journal_gives_its_open_orders() {
    // Before and after the deadline of `D`.
    for start in ["2026-12-19T00:00:00Z", "2026-12-20T00:00:00Z"] {
        let report =
            copy_of("format-1").run(&format!("level --state state --start {start} --deadline 9d --json")).json();
        let mut orders: Vec<_> = report["operations"].as_array().unwrap().iter().map(|it| &it["order"]).collect();
        orders.dedup();
        assert_eq!(orders, [&json!("B"), &json!("D")]);
    }
}

fn levelled(more_plant: &str, order: serde_json::Value) -> crate::support::Outcome {
    let plant = PLANT.replace(r#"{ id = "oven" }"#, r#"{ id = "oven" }, { id = "kiln", batch = 5 }"#);
    let plant = plant.replace("capacity = 2 }", &format!("capacity = 2 }}{more_plant}"));
    Folder::with(&[("plant.toml", &plant), ("orders.json", &order.to_string())])
        .run(&format!("{LEVEL} --period 1d --deadline 2d --json"))
}

#[test]
fn a_lot_takes_the_time_of_its_pieces_left_from_the_date_of_its_material() {
    // Ten pieces of an hour are left, and only the second day's shift of eight comes after the material.
    let operations = json!([{"id": "form", "on": {"press": "1h"}, "release_at": "1d"}]);
    let order = json!({"type": "release", "order": "A", "quantity": 30, "lot": "order", "done": {"form": 20}, "operations": operations});
    let cost = levelled("", order).json()["cost"].as_f64().unwrap();
    assert!((cost - 2.0).abs() < 1e-3, "{cost}");
}

#[test]
fn what_the_model_lacks_is_refused_by_name() {
    let first = json!({"id": "form", "on": {"press": "1h"}});
    for (second, after, cause) in [
        (json!({"id": "y", "wait": "1h"}), json!([]), "y of A cannot be levelled, as it is a wait"),
        (json!({"id": "y", "on": {"kiln": "1h"}}), json!([]), "batch machine"),
        (json!({"id": "y", "on": {"oven": "1h"}, "within": "1h"}), json!([]), "longest wait"),
        (json!({"id": "y", "on": {"oven": "1h"}, "needs": {"welder": 1}}), json!([]), "needs people"),
        (json!({"id": "y", "on": {"oven": "1h"}}), json!(["B"]), "waits for another order"),
    ] {
        let order = json!({"type": "release", "order": "A", "after": after, "operations": [first, second]});
        let orders = json!([order, {"type": "release", "order": "B", "operations": [first]}]);
        let outcome = levelled(r#", { id = "sam", skills = ["welder"] }"#, orders);
        assert!(outcome.code == 2 && outcome.stderr.contains(cause), "{cause}: {}", outcome.stderr);
    }
}

#[test]
fn many_orders_get_longer_periods() {
    let order = |number| json!({"type": "release", "order": format!("A{number}"), "product": "lid"});
    let folder = cell();
    folder.write("orders.json", (0..120).map(order).collect::<serde_json::Value>().to_string());
    let level =
        |flags: &str| folder.run(&format!("level plant.toml --orders orders.json --deadline 112d --time 50ms {flags}"));
    assert_eq!(level("--period 7d").code, 2);
    let report = level("--json").json();
    let last = report["periods"].as_array().unwrap().iter().filter_map(|it| it["period"].as_u64()).max().unwrap();
    assert!((2..=12).contains(&last), "{last}");
}
