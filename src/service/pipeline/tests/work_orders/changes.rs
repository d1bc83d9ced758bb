//! Begun work, and updates.

use super::*;

impl Shop {
    /// Its receipt.
    fn update(&mut self, fields: Value) -> String {
        let id = self.dispatcher.engine.epochs();
        let id = format!("{id}-{fields}").chars().take(200).collect::<String>();
        self.orders(&[with(with(with(fields, "type", "update"), "order", "A"), "id", id)]).concat()
    }
}

#[test]
fn an_order_starts_in_the_middle_of_its_routing() {
    let mut shop = line("");
    shop.orders(&[with(release("A", 200, three_steps()), "done", json!({"20": 80, "10": 200}))]);
    assert_eq!(["a", "b", "c"].map(|it| shop.lot(it)), ["idle", "A/20×120", "idle"]);
    assert_eq!(shop.play_to_end(), 120 + 200);
    let in_lots = with(release("B", 30, three_steps()), "lot", 10);
    shop.orders(&[with(in_lots.clone(), "done", json!({"20": 14}))]);
    assert_eq!([shop.lot("c"), shop.lot("b")], ["B/30×10", "idle"]);
    for (done, code) in [(json!({"20": 31}), "bad-quantity"), (json!({"25": 1}), "unknown-operation")] {
        assert_eq!(shop.orders(&[with(with(in_lots.clone(), "order", "C"), "done", done)]), [code]);
    }
    shop.orders(&[with(release("D", 3, three_steps()), "done", json!({"30": 3}))]);
    assert_eq!(shop.progress, ["A finished", "D finished"]);
    shop.assert_replays();
}

#[test]
fn an_update_keeps_progress_and_leaves_running_work_alone() {
    let mut shop = line("");
    shop.orders(&[with(release("A", 30, three_steps()), "lot", 10)]);
    let running = shop.assignment("a");
    assert_eq!(shop.update(json!({"due": "2h", "priority": 3, "quantity": 14})), "applied");
    assert_eq!(shop.update(json!({"due": "2h", "quantity": 14})), "duplicate");
    assert_eq!(shop.update(json!({"due": null, "quantity": 9})), "contradicts-progress");
    assert_eq!((shop.assignment("a"), text(&shop.view()["orders"][0]["due"])), (running, instant(2 * HOUR)));
    shop.finish("a");
    assert_eq!([shop.lot("a"), shop.lot("b")], ["A/10×4", "A/20×10"]);
    assert_eq!(shop.update(json!({"due": null, "quantity": 17})), "applied");
    shop.finish("a");
    assert_eq!((shop.lot("a"), &shop.view()["orders"][0]["due"]), ("A/10×3".into(), &Value::Null));
    shop.assert_replays();
}

#[test]
fn operations_change_around_those_that_are_begun() {
    let mut shop = line("");
    shop.orders(&[release("A", 2, three_steps())]);
    shop.finish("a");
    let routing = |steps: &[(&str, &str)]| json!({"operations": Value::from_iter(steps.iter().map(|(id, on)| json!({"id": id, "on": {*on: 60}})))});
    assert_eq!(shop.update(routing(&[("10", "a"), ("30", "c")])), "contradicts-progress");
    assert_eq!(shop.update(routing(&[("10", "a"), ("15", "a"), ("20", "b")])), "contradicts-progress");
    assert_eq!(shop.update(routing(&[("10", "a"), ("20", "c"), ("25", "a"), ("40", "b")])), "applied");
    shop.restart().unwrap();
    let steps = ["b", "a", "b"].map(|machine| {
        let lot = shop.lot(machine);
        shop.finish(machine);
        lot
    });
    assert_eq!(
        (steps, &shop.progress[..]),
        (["A/20×2", "A/25×2", "A/40×2"].map(String::from), &["A finished".to_owned()][..])
    );
    shop.assert_replays();
}

#[test]
fn work_that_was_done_unseen_is_entered_but_never_undone() {
    let mut shop = line("");
    shop.orders(&[with(release("A", 30, three_steps()), "lot", 10)]);
    assert_eq!(shop.update(json!({"done": {"10": 10}})), "duplicate");
    assert_eq!(shop.update(json!({"done": {"20": 30}})), "contradicts-progress");
    assert_eq!(shop.update(json!({"done": {"10": 25}})), "applied");
    assert_eq!([shop.lot("a"), shop.lot("b")], ["A/10×10", "A/20×10"]);
    assert_eq!(shop.update(json!({"done": {"10": 14}})), "contradicts-progress");
    shop.finish("a");
    assert_eq!(shop.lot("a"), "A/10×5");
    shop.assert_replays();
}

#[test]
fn expediting_can_be_undone() {
    let mut shop = line("objective = 'flow-time'");
    for (name, time) in [("first", 60), ("long", 9000), ("short", 60)] {
        shop.orders(&[order(name, &[json!({"a": time})])]);
    }
    for kind in ["expedite", "unexpedite"] {
        shop.send("control", json!({"type": kind, "order": "long"}));
    }
    shop.finish("a");
    assert_eq!(shop.work("a"), "short/o1");
}
