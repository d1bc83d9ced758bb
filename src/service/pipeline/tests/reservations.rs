//! Work that needs several things at once, behind streams of work that needs them one at a time.

use super::constraints::works;
use super::*;

fn job(name: &str, machine: &str, time: &str, needs: &Value) -> Value {
    json!({"type": "release", "order": name, "operations": [{"id": "x", "on": {machine: time}, "needs": needs}]})
}

/// `a` and `b` finish a minute's work in turn, 30 s apart, and always have more. Returns how many finish before `c`
/// starts its order.
fn finished_before(resources: &str, needs: [Value; 3], terms: &[(&str, &str)], is_expedited: bool) -> usize {
    let mut shop =
        works(&format!("objective = 'tardiness'\nresources = [{resources}]"), &[("a", ""), ("b", ""), ("c", "")]);
    let feed = |shop: &mut Shop, turn: usize| {
        let order = job(&format!("S{turn}"), ["a", "b"][turn % 2], "1m", &needs[turn % 2]);
        shop.orders(&[with(order, "due", "1h")]);
    };
    [0, 2].into_iter().for_each(|turn| feed(&mut shop, turn));
    shop.pass(30);
    [1, 3].into_iter().for_each(|turn| feed(&mut shop, turn));
    shop.orders(&[terms
        .iter()
        .fold(job("BOTH", "c", "1m", &needs[2]), |order, &(key, value)| with(order, key, value))]);
    if is_expedited {
        shop.send("control", json!({"type": "expedite", "order": "BOTH"}));
    }
    let finished = (0..40).take_while(|turn| {
        let (machine, is_waiting) = (["a", "b"][turn % 2], shop.work("c") == "idle");
        shop.pass(30);
        if is_waiting && shop.work(machine) != "idle" {
            shop.finish(machine);
            shop.restart().unwrap();
            feed(&mut shop, turn + 4);
        }
        is_waiting
    });
    let finished = finished.count();
    shop.assert_replays();
    finished
}

#[test]
fn urgent_work_gets_its_resources_once_the_running_work_is_over_and_other_work_once_it_is_overtaken() {
    for (resources, needs) in [
        ("{id = 'r1'}, {id = 'r2'}", [json!({"r1": 1}), json!({"r2": 1}), json!({"r1": 1, "r2": 1})]),
        ("{id = 'r', capacity = 2}", [json!({"r": 1}), json!({"r": 1}), json!({"r": 2})]),
    ] {
        assert_eq!(finished_before(resources, needs.clone(), &[], true), 2);
        assert_eq!(finished_before(resources, needs.clone(), &[("deadline", "3m")], false), 2);
        assert_eq!(finished_before(resources, needs.clone(), &[("due", "1m")], false), 2);
        // Orders released more than eight minutes later must have started.
        let overtaken = finished_before(resources, needs, &[], false);
        assert!((16..=24).contains(&overtaken), "{overtaken}");
    }
}

#[test]
fn short_work_fills_the_gap_and_a_lost_holder_ends_the_reservation() {
    let mut shop = works("resources = [{id = 'r1'}, {id = 'r2'}]", &[("a", ""), ("b", ""), ("c", "")]);
    let (first, second, both) = (json!({"r1": 1}), json!({"r2": 1}), json!({"r1": 1, "r2": 1}));
    shop.orders(&[job("HOLDER", "a", "10m", &first)]);
    shop.orders(&[job("BOTH", "c", "1m", &both)]);
    shop.send("control", json!({"type": "expedite", "order": "BOTH"}));
    shop.orders(&[job("LONG", "b", "11m", &second), job("OWN", "c", "11m", &json!({}))]);
    assert_eq!(shop.why("LONG"), "x is ready, but b lacks r2, which is reserved for x of BOTH");
    assert_eq!(shop.why("OWN"), "x is ready, but c is reserved for x of BOTH, which waits for its resources");
    shop.orders(&[job("SHORT", "b", "9m", &second)]);
    assert_eq!(shop.work("b"), "SHORT/x");
    shop.finish("b");
    assert_eq!(shop.work("b"), "idle");
    shop.machine("a", json!({"type": "lost"}));
    assert_eq!([shop.work("b"), shop.work("c")], ["LONG/x", "OWN/x"]);
    shop.assert_replays();
}
