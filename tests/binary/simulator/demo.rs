//! The demo, as its visitor uses it.

use serde_json::{Value, json};

use super::start_demo;
use crate::support::{Folder, eventually, http_get, request};

#[test]
fn a_visitor_works_the_manual_machine_and_cannot_end_the_demo() {
    let folder = Folder::with(&[]);
    let (mut demo, address) = start_demo(&folder);
    let state = |query: &str| -> Value {
        serde_json::from_str(&http_get(&address, &format!("/api/state?{query}")).unwrap().1).unwrap()
    };
    let post = |path: &str, event: Value| request(&address, path, None, Some(&event)).unwrap().1;
    eventually("the visitor's orders", || state("order=kit-2")["orders"][0].as_object().map(drop));

    let stray = post("/api/control", json!({"type": "release", "order": "mine", "product": "gearbox"}));
    assert!(stray.contains("cannot follow this"), "{stray}");
    let tap = |event| assert!(post("/api/machines/packing/events", event).contains("applied"));
    tap(json!({"type": "started", "order": "kit-2", "operation": "pack"}));
    let machines = state("limit=0")["machines"].clone();
    let packing = machines.as_array().unwrap().iter().find(|it| it["id"] == "packing").unwrap();
    tap(json!({"type": "finished", "assignment": packing["assignment"]["assignment"], "good": 7, "scrap": 1}));
    assert_eq!(state("order=kit-2")["closed_order"]["good"], 7);

    let log = || std::fs::read_to_string(folder.path("demo.log")).unwrap();
    let told = log().len();
    eventually("more of the story", || (log().len() > told).then_some(()));
    assert_eq!(demo.0.try_wait().unwrap(), None);
}
