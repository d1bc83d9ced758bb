//! Certificates in `plan` and in the daemon, and the intervals that `replay` suggests.

use serde_json::{Value, json};

use crate::support::{Client, Daemon, Folder};

const PAINT_SHOP: &str = include_str!("../../config/paint-shop.toml");

#[test]
fn plan_certifies_the_example_and_says_why_not_when_it_does_not() {
    let tanks = r#"[{"type": "release", "order": "T", "product": "tank", "quantity": 3}]"#;
    let orders = include_str!("../../config/paint-shop-orders.json");
    let folder = Folder::with(&[("paint.toml", PAINT_SHOP), ("orders.json", orders), ("tanks.json", tanks)]);
    let plan = |arguments: &str| folder.run(&format!("plan paint.toml --json --orders {arguments}")).json();
    let outline = |plan: Value| json!([plan["certified"], plan["certificate"]["ground"], plan["objective"]]);
    // The blaster's load at the midpoints is 2 × 16 + 2 × 10.5 + 3 × 2.5 + 5 + 6 minutes.
    assert_eq!(outline(plan("orders.json --time 1h")), json!([true, "machine-load", 4290]));
    assert_eq!(plan("orders.json --iterations 0")["operations"], plan("orders.json")["operations"]);
    assert_eq!(plan("orders.json --policy fifo")["certificate"]["status"], "ruled-out");
    assert_eq!(plan("tanks.json")["certificate"]["dominant_set"]["size_at_most"], 6);
    assert_eq!(outline(plan("tanks.json")), json!([false, "open-conflicts", 3180]));
    let table = folder.run("plan paint.toml --orders orders.json").stdout;
    assert!(table.contains("makespan 4290 s; certified optimal for every duration within the intervals"), "{table}");
}

#[test]
fn runs_that_end_too_soon_withdraw_the_certificate_and_replay_suggests_other_bounds() {
    let folder = Folder::with(&[]);
    folder.write("plant.toml", PAINT_SHOP.replace("name = \"paint-shop\"", "name = \"shop\""));
    let daemon = Daemon::start(&folder, "");
    let client = Client::connect(daemon.broker_port);
    client.send("machines/blaster/events", json!({"type": "ready"}));
    client.send("machines/booth/events", json!({"type": "ready", "id": "last"}));
    client.await_message("receipts", |_| true);
    client.send("orders", json!({"type": "release", "order": "C", "product": "casting", "quantity": 4}));
    for piece in 1..=4 {
        let given = client.await_message("machines/blaster/assignment", |it| it["piece"] == piece);
        assert_eq!(given["reason"]["certified"], true);
        if piece < 4 {
            client.send("machines/blaster/events", json!({"type": "finished", "assignment": given["assignment"]}));
        }
    }
    for (series, value) in [
        ("certified", 1.0),
        ("dominant_set_size", 1.0),
        ("certificate_ground{ground=\"any-order\"}", 1.0),
        ("certificates_total{ground=\"any-order\"}", 4.0),
        ("certificates_withdrawn_total{cause=\"duration\"}", 3.0),
        ("durations_outside_total{side=\"below\"}", 3.0),
    ] {
        assert_eq!(daemon.metric(&format!("dispatchd_{series}")), value, "{series}");
    }
    daemon.await_log("the certificate is withdrawn: clean of C (piece 1) took");
    assert_eq!(daemon.terminate(), 0);

    let drift = folder.run("replay state --json").json()["intervals_left"][0].take();
    let found = json!([drift["products"], drift["machine"], drift["stated"], drift["runs"], drift["below"]]);
    assert_eq!(found, json!([["casting"], "blaster", "5m..7m", 3, 3]));
    assert!(folder.run("replay state").stdout.contains("intervals that the plant keeps leaving"));
}
