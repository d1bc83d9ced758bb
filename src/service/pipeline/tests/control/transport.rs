//! An operator in plants with vehicles or a network.

use super::*;

/// One van at `depot`, between `near` and `far`.
fn with_van(more: &str, case: impl Fn(&mut Shop)) {
    let head = "locations = [{id = 'depot', x = 0, y = 0}, {id = 'near', x = 10, y = 0}, {id = 'far', x = -90, y = 0}]
        vehicles = [{id = 'van', location = 'depot', capacity = 1, speed = 1}]";
    under_every_method(&plant(&format!("{head}\n{more}"), &[]), |shop| {
        shop.must(json!({"type": "pause"}));
        shop.send("vehicles/van/events", json!({"type": "ready"}));
        case(shop);
    });
}

fn delivery(name: &str, from: &str) -> Value {
    json!({"type": "release", "order": name, "from": from, "to": "depot"})
}

impl Shop {
    fn first_released(&self) -> Value {
        Some(&self.retained["vehicles/van/assignment"]["stops"][0]).filter(|it| it["released"] == true).cloned().into()
    }

    /// As in `pick A`, or `none`.
    fn next_stop(&self) -> String {
        match self.first_released() {
            Value::Null => "none".into(),
            stop => format!("{} {}", text(&stop["action"]), stop["order"].as_str().unwrap_or_default()),
        }
    }

    fn reach_stop(&mut self) {
        let visited = json!({"type": "visited", "stop": self.first_released()["stop"]});
        assert_eq!(self.send("vehicles/van/events", visited), [""; 0]);
    }
}

#[test]
fn a_held_delivery_lies_still_unless_it_is_under_way_and_a_pause_releases_no_stop() {
    with_van("", |shop| {
        shop.orders(&[delivery("A", "near"), delivery("B", "far")]);
        assert_eq!(shop.next_stop(), "none");
        shop.must(about("hold", "A"));
        shop.must(json!({"type": "unpause"}));
        shop.must(about("hold", "B"));
        assert_eq!(shop.next_stop(), "pick B");
        shop.reach_stop();
        assert_eq!(shop.next_stop(), "drop B");
        shop.reach_stop();
        shop.restart().unwrap();
        assert_eq!((shop.next_stop(), &shop.view()["alarms"]), ("none".into(), &json!([])));
        assert_eq!(shop.why("A"), "it is held by an operator");
        shop.must(about("resume", "A"));
        assert_eq!(shop.next_stop(), "pick A");
    });
}

#[test]
fn an_expedited_delivery_or_part_is_fetched_first_from_however_far() {
    let machine = "machines = [{id = 'a', location = 'depot'}]";
    for (objective, is_part) in [("flow-time", false), ("cost", false), ("makespan", false), ("flow-time", true)] {
        with_van(&format!("objective = '{objective}'\n{}", if is_part { machine } else { "" }), |shop| {
            let release = |name, from| match is_part {
                true => with(order(name, &[json!({"a": 5})]), "from", from),
                false => delivery(name, from),
            };
            shop.orders(&[release("A", "near"), release("B", "near"), release("X", "far")]);
            shop.must(about("expedite", "X"));
            shop.must(json!({"type": "unpause"}));
            assert_eq!(shop.next_stop(), "pick X");
        });
    }
}

#[test]
fn a_pin_sends_the_part_to_that_machine() {
    with_van("machines = [{id = 'a', location = 'near'}, {id = 'b', location = 'far'}]", |shop| {
        shop.orders(&[with(order("A", &[json!({"a": 5, "b": 5})]), "from", "near")]);
        shop.must(pin("A", "o1", "b"));
        shop.must(json!({"type": "unpause"}));
        shop.reach_stop();
        shop.reach_stop();
        assert_eq!([shop.work("a"), shop.work("b")], ["idle", "A/o1"]);
    });
}

#[test]
fn a_marked_vehicle_stays_down_whatever_it_says() {
    with_van("", |shop| {
        shop.must(json!({"type": "unpause"}));
        shop.orders(&[delivery("A", "near")]);
        shop.must(json!({"type": "down", "vehicle": "van", "until": "1m"}));
        shop.restart().unwrap();
        shop.send("vehicles/van/events", json!([{"type": "lost"}, {"type": "ready"}]));
        assert_eq!((shop.next_stop(), &shop.view()["vehicles"][0]["marked_down"]), ("none".into(), &json!(true)));
        assert!(shop.why("A").ends_with("van is marked down by an operator"));
        shop.pass(60);
        assert_eq!(shop.next_stop(), "pick A");
    });
}
