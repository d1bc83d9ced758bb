//! Lots, changes, counts, waits, batches and people. The clock begins on a Friday at 08:00 UTC.

mod batches;
mod changes;
mod counts;
mod mixed;
mod people;
mod waits;

use super::constraints::works;
use super::*;

const MINUTE: i64 = 60;
const HOUR: i64 = 3600;

fn release(name: &str, quantity: u32, operations: Value) -> Value {
    json!({"type": "release", "order": name, "quantity": quantity, "lot": "order", "operations": operations})
}

/// On `a`, `b` and `c` in turn, a minute for each piece.
fn three_steps() -> Value {
    json!([{"id": "10", "on": {"a": 60}}, {"id": "20", "on": {"b": 60}}, {"id": "30", "on": {"c": 60}}])
}

fn line(head: &str) -> Shop {
    works(head, &[("a", ""), ("b", ""), ("c", "")])
}

impl Shop {
    /// As `order/operation×quantity`, or `idle`.
    fn lot(&self, machine: &str) -> String {
        match &self.assignment(machine)["quantity"] {
            Value::Null => self.work(machine),
            quantity => format!("{}×{quantity}", self.work(machine)),
        }
    }

    fn minutes_to_end(&mut self, machine: &str) -> i64 {
        let view = self.view();
        let own = view["machines"].as_array().unwrap().iter().find(|it| it["id"] == machine).unwrap();
        (Time::parse(&text(&own["expected_end"])).unwrap().0 - self.now) / 1000 / MINUTE
    }

    fn count(&mut self, machine: &str, counts: Value) -> Vec<String> {
        let fields = counts.as_object().unwrap().iter();
        let event =
            fields.fold(self.report(machine, "finished"), |event, (key, value)| with(event, key, value.clone()));
        self.machine(machine, event)
    }

    fn alarms(&self) -> Vec<String> {
        self.retained["alarms"].as_array().unwrap().iter().map(|it| text(&it["alarm"])).collect()
    }

    /// Every run takes its expected time. Returns the minute at which the last order ends.
    fn play_to_end(&mut self) -> i64 {
        for _ in 0..1000 {
            let state = self.dispatcher.engine.state();
            let ends = state.stations().iter().zip(&state.plant().machines);
            let end = ends.filter_map(|(it, machine)| Some((it.facts.run?.nominal_end().0, machine.id.clone()))).min();
            match (end, self.dispatcher.next_deadline()) {
                _ if state.orders().is_empty() => return (self.now - BEGINNING) / 1000 / MINUTE,
                (Some((end, machine)), timer) if timer.is_none_or(|timer| end <= timer) => {
                    self.now = self.now.max(end);
                    self.finish(&machine);
                }
                (_, timer) => {
                    self.now = timer.expect("the plant has stalled");
                    self.handle(&[]).unwrap();
                }
            }
        }
        panic!("the work has no end");
    }
}

#[test]
fn a_lot_is_one_assignment_with_one_setup_whatever_its_size() {
    let mut shop = line("");
    let operations =
        json!([{"id": "10", "on": {"a": "6ms"}, "setup": "70m"}, {"id": "20", "on": {"b": "2h"}, "per": "lot"}]);
    shop.orders(&[release("A", 1_000_000, operations)]);
    assert_eq!((shop.lot("a"), shop.minutes_to_end("a")), ("A/10×1000000".into(), 170));
    assert_eq!(shop.play_to_end(), 290);
    shop.assert_replays();
}

#[test]
fn transfer_lots_flow_on_and_split_over_two_machines_only_where_that_pays() {
    // Three lots take 10 minutes each on a lathe, and then 5 on `b`.
    for (setup, minutes) in [("70m", 70 + 30 + 5), ("1m", 1 + 20 + 5)] {
        let lathe = "work_centre = 'turning'";
        let mut shop = works("", &[("lathe-1", lathe), ("lathe-2", lathe), ("b", "")]);
        let operations =
            json!([{"id": "10", "on": {"turning": "1m"}, "setup": setup}, {"id": "20", "on": {"b": "30s"}}]);
        shop.orders(&[with(release("A", 30, operations), "lot", 10)]);
        assert!(shop.play_to_end() <= minutes, "{setup}");
    }
    let mut shop = works("", &[("a", ""), ("b", "")]);
    let operations = json!([{"id": "10", "on": {"a": "1m", "b": "1m"}, "setup": "70m"}]);
    shop.orders(&[with(release("A", 30, operations.clone()), "lot", 10)]);
    shop.orders(&[]);
    let busy = ["a", "b"].map(|machine| shop.work(machine) != "idle");
    assert_eq!(busy.iter().filter(|&&it| it).count(), 1, "a second setup of 70 minutes would save 10");
}

#[test]
fn a_setup_is_kept_for_the_next_order_of_the_product_and_lost_to_other_work() {
    let mut shop =
        line("[[products]]\nid = 'p'\nlot = 'order'\noperations = [{id = '10', on = {a = '1m'}, setup = '1h'}]");
    let minutes = ["p", "p", "", "p"].into_iter().enumerate().map(|(name, product)| {
        let of_product = json!({"type": "release", "order": name, "product": product, "quantity": 5});
        shop.orders(&[if product.is_empty() { order("other", &[json!({"a": 60})]) } else { of_product }]);
        let minutes = shop.minutes_to_end("a");
        shop.finish("a");
        shop.restart().unwrap();
        minutes
    });
    assert_eq!(Vec::from_iter(minutes), [65, 5, 1, 65]);
}

#[test]
fn a_machine_that_joins_a_work_centre_gets_the_open_orders() {
    let centre = |ids: &[&str]| {
        let tables = ids.iter().map(|id| format!("[[machines]]\nid = '{id}'\nwork_centre = 'turning'\n"));
        plant(&String::from_iter(tables), &[])
    };
    let mut shop = Shop::open(centre(&["old"]));
    shop.orders(&["A", "B"].map(|name| order(name, &[json!({"turning": 60})])));
    assert_eq!(shop.reload(centre(&["new", "old"])), Ok(true));
    shop.machine("new", json!({"type": "ready"}));
    assert_eq!([shop.work("old"), shop.work("new")], ["A/o1", "B/o1"]);
    shop.assert_replays();
}

#[test]
fn the_floor_may_start_any_work_that_has_been_reached() {
    let mut shop = line("");
    shop.orders(&[release("A", 5, three_steps())]);
    shop.orders(&[release("B", 7, three_steps())]);
    let started = |order: &str, operation: &str| json!({"type": "started", "order": order, "operation": operation});
    let old = shop.report("a", "started");
    assert_eq!(shop.machine("b", started("A", "10")), ["not-startable"]);
    assert_eq!(shop.machine("b", started("A", "20")), ["not-startable"]);
    shop.send("control", json!({"type": "hold", "order": "B"}));
    shop.machine("a", started("B", "10"));
    shop.machine("a", started("B", "10"));
    assert_eq!((shop.lot("a"), shop.machine("a", old)), ("B/10×7".into(), vec!["stale-assignment".into()]));
    shop.machine("c", started("A", "10"));
    shop.restart().unwrap();
    shop.finish("c");
    assert_eq!([shop.lot("b"), shop.machine("c", started("A", "10")).concat()], ["A/20×5", "not-startable"]);
    assert_eq!(shop.view()["measures"]["departures"], 2);
    shop.assert_replays();
}
