//! An operator's events. Each case runs through restarts, from snapshots and from records, and must replay.

mod equipment;
mod orders;
mod transport;

use super::*;
use crate::Policy;

impl Shop {
    /// With every machine ready.
    fn under(plant: &Plant, policy: Policy, planner_steps: u64) -> Shop {
        // The smallest segments have a snapshot after every epoch.
        let segment_bytes = if planner_steps == 0 { 1 } else { Settings::default().segment_bytes };
        let settings = Settings { segment_bytes, ..Settings::default() };
        let shop = Shop::unready(plant.clone(), Role { policy, shadow_prefix: None }, settings);
        let mut shop = Shop { dispatcher: shop.dispatcher.with_planner(planner_steps), ..shop };
        plant.machines.iter().for_each(|machine| _ = shop.machine(&machine.id, json!({"type": "ready"})));
        shop
    }

    fn command(&mut self, event: Value) -> String {
        let id = format!("{}-{}", self.now, self.dispatcher.engine.epochs());
        self.send("control", with(event, "id", id)).concat()
    }

    #[track_caller]
    fn must(&mut self, event: Value) {
        assert_eq!(self.command(event), "applied");
        self.pass(0);
    }

    pub(super) fn reload(&mut self, plant: Plant) -> Result<bool, Error> {
        let changed = self.dispatcher.reload(plant.clone())?;
        self.plant = plant;
        self.handle(&[]).map(|_| changed)
    }
}

fn about(kind: &str, order: &str) -> Value {
    json!({"type": kind, "order": order})
}

fn pin(order: &str, operation: &str, machine: impl Into<Value>) -> Value {
    with(with(about("pin", order), "operation", operation), "machine", machine)
}

/// Under each rule, the criterion alone, and the live planner.
fn under_every_method(plant: &Plant, case: impl Fn(&mut Shop)) {
    for (policy, planner_steps) in Policy::ALL.iter().map(|&policy| (policy, 0)).chain([(Policy::Almm, 200)]) {
        println!("under {policy}, with {planner_steps} steps of planning");
        let mut shop = Shop::under(plant, policy, planner_steps);
        case(&mut shop);
        shop.assert_replays();
    }
}

#[test]
fn a_pause_lets_running_work_end_and_outlasts_a_restart_and_a_reload() {
    under_every_method(&plant("", &["a", "b"]), |shop| {
        shop.orders(&[order("A", &[json!({"a": 5}), json!({"b": 5})])]);
        shop.must(json!({"type": "pause", "by": "shift lead", "reason": "fire drill"}));
        assert_eq!(shop.work("a"), "A/o1");
        shop.finish("a");
        shop.pass(60);
        shop.restart().unwrap();
        assert_eq!(shop.reload(plant("", &["c", "b", "a"])), Ok(true));
        assert_eq!((shop.work("b"), &shop.view()["paused"]), ("idle".into(), &json!(true)));
        assert_eq!(shop.why("A"), "dispatching is paused by an operator");
        assert_eq!(shop.command(json!({"type": "pause"})), "duplicate");
        shop.must(json!({"type": "unpause"}));
        assert_eq!(shop.work("b"), "A/o2");
    });
}

#[test]
fn a_repeated_id_counts_once_and_a_retained_command_never() {
    let mut shop = Shop::open(plant("", &["a"]));
    let pause = json!({"type": "pause", "id": 1});
    let retained = Message::new(format!("{ROOT}control"), pause.to_string()).retain();
    assert_eq!(outcomes(&shop.handle(&[retained]).unwrap()), ["stale-retained"]);
    let needless = json!({"type": "pause", "id": 2});
    let receipts = shop.send("control", json!([pause, needless, {"type": "unpause", "id": 3}]));
    assert_eq!(receipts, ["applied", "duplicate", "applied"]);
    shop.restart().unwrap();
    assert_eq!(shop.send("control", json!([pause, needless])), ["duplicate"; 2]);
    assert_eq!(shop.orders(&[with(order("A", &[json!({"a": 5})]), "id", 1)]), ["applied"]);
    assert_eq!(shop.work("a"), "A/o1");
}

#[test]
fn each_bad_command_is_rejected_by_name_and_changes_nothing() {
    let mut shop = Shop::open(plant("", &["a", "b"]));
    shop.orders(&[order("A", &[json!({"a": 5}), json!({"a": 5})]), order("C", &[json!({"a": 50})])]);
    shop.must(about("cancel", "C"));
    shop.must(about("hold", "A"));
    shop.finish("a");
    shop.machine("b", json!({"type": "down"}));
    let before = shop.view();
    for (event, code, words) in [
        (about("hold", "Z"), "unknown-order", "`Z`"),
        (about("expedite", "C"), "order-closed", "`C`"),
        (about("hodl", "A"), "unknown-type", "did you mean `hold`"),
        (pin("A", "o2", "b"), "bad-pin", "`b` cannot do `o2` of `A`; only `a` can"),
        (pin("A", "o1", "a"), "bad-pin", "`o1` of `A` is finished"),
        (pin("A", "o2", "zzz"), "unknown-machine", "`zzz`"),
        (pin("A", "paint", "a"), "unknown-operation", "`paint`"),
        (with(about("pin", "A"), "operation", "o2"), "bad-event", "or null to unpin"),
        (json!({"type": "take-back", "machine": "a"}), "unknown-assignment", "no work"),
        (json!({"type": "take-back", "machine": "a", "assignment": "x"}), "stale-assignment", "`x`"),
        (json!({"type": "down"}), "bad-event", "exactly one"),
        (json!({"type": "down", "machine": "a", "vehicle": "v"}), "bad-event", "exactly one"),
        (json!({"type": "down", "machine": "a", "until": instant(-1)}), "bad-event", "`until`"),
        (json!({"type": "down", "vehicle": "v"}), "unknown-vehicle", "`v`"),
        (json!({"type": "up", "resource": "crane"}), "unknown-resource", "`crane`"),
        (json!({"type": "up", "machine": "b"}), "not-marked", "its own `ready`"),
    ] {
        let receipts = shop.handle(&[Message::new(format!("{ROOT}control"), event.to_string())]).unwrap();
        assert_eq!(receipts[0]["code"], code, "{event}");
        assert!(text(&receipts[0]["message"]).contains(words), "{}", receipts[0]);
        assert_eq!(shop.view(), before, "{event}");
    }
}

#[test]
fn a_shadow_follows_the_commands_on_the_bus() {
    let role = Role { policy: Policy::Almm, shadow_prefix: Some("trial".into()) };
    let mut shadow = Shop::unready(plant("", &["a"]), role, Settings::default());
    shadow.machine("a", json!({"type": "ready"}));
    shadow.must(order("A", &[json!({"a": 5})]));
    assert_eq!(shadow.work("a"), "A/o1");
    shadow.must(about("hold", "A"));
    assert_eq!(shadow.work("a"), "idle");
    assert!(shadow.published.iter().all(|message| message.topic.starts_with("trial/t/")));
}

#[test]
fn an_export_that_begins_at_a_snapshot_sets_up_the_same_overrides() {
    let plant = plant("[[resources]]\nid = 'crane'", &["a", "b"]);
    let (mut shop, mut copy) = (Shop::open(plant.clone()), Shop::open(plant));
    shop.must(json!({"type": "pause"}));
    shop.must(order("A", &[json!({"a": 5, "b": 6})]));
    [about("hold", "A"), about("expedite", "A"), pin("A", "o1", "b")].into_iter().for_each(|it| shop.must(it));
    shop.must(json!({"type": "down", "machine": "a", "until": "1h"}));
    shop.must(json!({"type": "down", "resource": "crane"}));
    assert_eq!(copy.handle(&crate::journal::recording::opening_traffic(&shop.dispatcher.engine)), Ok(Vec::new()));
    for part in ["paused", "orders", "machines", "resources"] {
        assert_eq!(copy.view()[part], shop.view()[part]);
    }
}

#[test]
fn a_rejected_command_stays_rejected_when_it_comes_again() {
    under_every_method(&plant("", &["a"]), |shop| {
        let take_back = json!({"type": "take-back", "machine": "a", "id": "c1"});
        let batch = json!([take_back, with(order("A", &[json!({"a": 5})]), "id", "c2")]);
        assert_eq!(shop.send("control", &batch), ["unknown-assignment", "applied"]);
        let given = shop.assignment("a");
        shop.restart().unwrap();
        assert_eq!(shop.send("control", &batch), ["stale-event", "duplicate"]);
        assert_eq!((shop.work("a"), shop.assignment("a")), ("A/o1".into(), given));
    });
}

#[test]
fn a_redelivered_command_without_an_id_withdraws_no_work() {
    for kind in ["take-back", "down"] {
        let mut shop = Shop::open(plant("", &["a", "b"]));
        let again = |shop: &mut Shop, events: &Value| {
            let message = Message::new(format!("{ROOT}control"), events.to_string());
            outcomes(&shop.handle(&[Message { redelivered: true, ..message }]).unwrap())
        };
        shop.orders(&[order("A", &[json!({"a": 500})])]);
        let events = json!([{"type": kind, "machine": "a"}, {"type": "up", "machine": "a"}]);
        shop.send("control", &events);
        shop.pass(10);
        let given = shop.assignment("a");
        assert_eq!(again(&mut shop, &events), ["stale-event"]);
        assert_eq!((shop.work("a"), shop.assignment("a")), ("A/o1".into(), given));
        assert_eq!(again(&mut shop, &json!({"type": "down", "machine": "b"})), [""; 0]);
        assert_eq!(again(&mut shop, &json!({"type": kind, "machine": "a", "id": 1})), ["applied"]);
    }
}
