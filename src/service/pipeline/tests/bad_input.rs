//! A bad message is rejected with its cause, changes nothing, and holds up nothing.

use proptest::prelude::*;

use super::*;
use crate::model::limits;
use crate::model::seeded::seeded;

#[test]
fn each_kind_of_bad_message_has_its_code_and_cause() {
    let head = "[[products]]\nid = 'shaft'\noperations = [{id = 'turn', on = {lathe = 1}}]";
    let mut shop = Shop::open(plant(head, &["lathe"]));
    let shaft = json!({"type": "release", "order": "A", "product": "shaft"});
    let steps = |count: usize| order("A", &vec![json!({"lathe": 1}); count]);
    let deep = format!(r#"{{"type":"ready","x":{}{}}}"#, "[".repeat(40), "]".repeat(40));
    let cycle = json!([{"id": "x", "on": {"lathe": 1}, "after": ["y"]}, {"id": "y", "on": {"lathe": 1}}]);
    let to_orders = [
        json!(7),
        json!({"order": "A"}),
        json!({"type": "relase", "order": "A"}),
        json!({"type": "release"}),
        json!({"type": "release", "order": "A"}),
        json!({"type": "cancel", "order": "A"}),
        with(shaft.clone(), "product", "shafts"),
        with(shaft.clone(), "order", "line\nbreak"),
        with(shaft.clone(), "quantity", 0),
        with(shaft.clone(), "quantity", 1e18),
        with(shaft.clone(), "priority", -1),
        with(shaft.clone(), "due", "2026-03-01 08:30"),
        with(shaft.clone(), "due", "+999999-01-01T00:00:00Z"),
        with(shaft, "id", json!({})),
        order("A", &[json!({"lath": 1})]),
        order("A", &[json!({"lathe": "9s..3s"})]),
        order("A", &[json!({"lathe": 1e300})]),
        with(steps(1), "operations", cycle),
        steps(limits::OPERATIONS_IN_ROUTING + 1),
        with(steps(11), "quantity", 10_000),
    ];
    let mut messages: Vec<(&str, Vec<u8>)> =
        to_orders.iter().map(|event| ("orders", event.to_string().into())).collect();
    messages.extend([
        ("orders", Vec::new()),
        ("orders", b"\xff\xfe".to_vec()),
        ("orders", "[".repeat(100_000).into()),
        ("orders", vec![b' '; limits::PAYLOAD_BYTES + 1]),
        ("orders", json!(vec![0; limits::EVENTS_IN_PAYLOAD + 1]).to_string().into()),
        ("machines/lathe/events", deep.into()),
        ("machines/lathe/events", br#"{"type":"finished","assignment":"a-1"}"#.to_vec()),
        ("machines/läthe/events", br#"{"type":"ready"}"#.to_vec()),
        ("elsewhere", br#"{"type":"ready"}"#.to_vec()),
    ]);
    let journal = shop.disk.files();
    let mut answers = String::new();
    for (topic, payload) in messages {
        let receipts = shop.handle(&[Message::new(format!("{ROOT}{topic}"), payload)]).unwrap();
        answers += &format!("{}: {}\n", text(&receipts[0]["code"]), text(&receipts[0]["message"]));
    }
    assert_eq!(shop.disk.files(), journal);
    insta::assert_snapshot!(answers);
}

#[test]
fn one_bad_event_does_not_sink_its_array() {
    let mut shop = Shop::open(plant("", &["a"]));
    let good =
        |name: &str| with(with(order(name, &[json!({"a": 1})]), "id", name), "colour", json!({"any": ["thing"]}));
    assert_eq!(shop.orders(&[good("A"), json!("junk"), good("B")]), ["applied", "bad-event", "applied"]);
}

#[test]
fn a_receipt_lists_the_fields_that_were_passed_over() {
    let mut shop = Shop::open(plant("", &["a"]));
    let release = |name: &str| order(name, &[json!({"a": 1})]);
    shop.orders(&[release("A")]);
    let needy = json!([{"id": "x", "on": {"a": 1}}, {"id": "y", "on": {"a": 1}, "Needs": {}}]);
    let lots = json!([{"order": "A", "good": 1, "Scrap": 0}]);
    let machine = "machines/a/events";
    for (topic, event, ignored) in [
        ("orders", with(release("B"), "due", "5m"), Value::Null),
        ("orders", with(with(release("C"), "Due", "5m"), "qty", 4), json!(["Due", "qty"])),
        ("orders", with(release("D"), "operations", needy), json!(["operations[1].Needs"])),
        ("orders", json!({"type": "Cancel", "order": "B", "piece": 3}), json!(["piece"])),
        ("orders", json!({"type": "cancel", "Order": "C"}), json!(["Order"])),
        ("orders", json!({"type": "update", "order": "C", "due": null, "lot": 2}), json!(["lot"])),
        ("orders", json!({"type": "nonsense", "order": "C"}), Value::Null),
        ("control", json!({"type": "hold", "order": "C", "by": "me", "until": "1h"}), json!(["until"])),
        (machine, with(shop.report("a", "started"), "order", "D"), json!(["order"])),
        (machine, with(shop.report("a", "finished"), "lots", lots), json!(["lots[0].Scrap"])),
        (machine, json!({"type": "started", "order": "D", "operation": "x"}), Value::Null),
    ] {
        let event = with(event.clone(), "id", event.to_string());
        let receipts = shop.handle(&[Message::new(format!("{ROOT}{topic}"), event.to_string())]).unwrap();
        assert_eq!(receipts[0].get("ignored"), Some(&ignored).filter(|it| !it.is_null()), "{event}");
    }
    assert_eq!(shop.orders(&[with(release("E"), "colour", "red")]), [""; 0]);
    let wordy = (0..50).fold(json!({"type": "pause"}), |event, field| with(event, &field.to_string(), 0));
    let answers = json!(shop.dispatcher.posted(shop.now, None, wordy.to_string().as_bytes()));
    assert_eq!((&answers[0]["result"], answers[0]["ignored"].as_array().unwrap().len()), (&json!("applied"), 20));
}

#[test]
fn a_full_plant_takes_orders_again_once_it_has_room() {
    let names: Vec<String> = (0..150).map(|machine| format!("m{machine}")).collect();
    let mut shop = Shop::unready(
        plant("", &names.iter().map(String::as_str).collect::<Vec<_>>()),
        Role::default(),
        Settings::default(),
    );
    let anywhere: Value = names.iter().map(|name| (name.clone(), 1)).collect();
    let large = |name: &str| with(with(order(name, &vec![anywhere.clone(); 100]), "quantity", 100), "id", name);
    assert_eq!(shop.orders(&[large("A"), large("B")]), ["applied", "plant-full"]);
    assert_eq!(shop.orders(&[json!({"type": "cancel", "order": "A"}), large("B")]), ["applied"]);
}

#[test]
fn awkward_ids_and_far_instants_are_ordinary() {
    let mut shop = Shop::unready(plant("", &["Fräse/1+#"]), Role::default(), Settings::default());
    shop.machine("Fräse%2F1%2B%23", json!({"type": "ready"}));
    let event = with(order("ä/+#\"", &[json!({"Fräse/1+#": "3650d"})]), "deadline", "9999-12-30T00:00:00Z");
    shop.orders(&[with(event, "due", "-009999-01-03T00:00:00Z")]);
    shop.restart().unwrap();
    assert_eq!(shop.work("Fräse%2F1%2B%23"), "ä/+#\"/o1");
}

fn any_field() -> impl Strategy<Value = (String, Value)> {
    let names = "type|type|order|id|at|quantity|due|deadline|release_at|priority|until|assignment|operations|product";
    let texts = "release|cancel|ready|down|finished|refused|A|B|0s|3650d|9999-12-30T00:00:00Z|\\PC{0,4}";
    let values = prop_oneof![
        4 => texts.prop_map(Value::from),
        1 => any::<f64>().prop_map(Value::from),
        1 => (0..3).prop_map(Value::from),
        1 => Just(json!([{"id": "x", "on": {"a": 0, "b": "0s..3650d"}}, {"id": "y", "on": {"a": 1}}])),
    ];
    (names, values)
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn whatever_is_accepted_survives_a_restart_and_replays(
        events in prop::collection::vec((0..3_usize, prop::collection::vec(any_field(), 0..3), 0..100_i64), 1..30),
    ) {
        let mut shop = Shop::open(plant("objective = 'tardiness'", &["a", "b"]));
        for (count, (source, fields, seconds)) in events.into_iter().enumerate() {
            let (topic, mut event) = match source {
                0 => ("orders", order(&count.to_string(), &[json!({"a": 5, "b": 9}), json!({"b": 0})])),
                1 => ("machines/a/events", shop.report("a", "finished")),
                _ => ("machines/b/events", shop.report("b", "finished")),
            };
            event.as_object_mut().unwrap().extend(fields);
            shop.send(topic, event);
            shop.pass(seconds);
        }
        let mut before = shop.view();
        shop.restart().unwrap();
        before["epoch"] = shop.view()["epoch"].clone();
        prop_assert_eq!(shop.view(), before);
        shop.assert_replays();
    }

    #[test]
    fn any_bytes_get_an_answer(payload in prop::collection::vec(any::<u8>(), 0..40)) {
        let mut shop = Shop::open(plant("", &["a"]));
        let receipts = shop.handle(&[Message::new(format!("{ROOT}orders"), payload)]).unwrap();
        prop_assert!(!receipts.is_empty() && receipts.iter().all(|receipt| receipt["result"] == "rejected"));
    }
}
