//! Machines that are worked from a terminal.

use proptest::prelude::*;

use super::*;
use crate::model::seeded::seeded;

fn bench(more: &str) -> Shop {
    let head = "objective = 'tardiness'\nalarms = { silence = '10s' }\n[[machines]]\nid = 'bench'\nmanual = true";
    let mut shop = Shop::unready(plant(&format!("{head}\n{more}"), &[]), Role::default(), Settings::default());
    shop.handle(&[]).unwrap();
    shop
}

fn job(name: &str, seconds: u32) -> Value {
    order(name, &[json!({"bench": seconds})])
}

fn machine_view(shop: &mut Shop) -> Value {
    shop.view()["machines"][0].clone()
}

#[test]
fn a_job_is_suggested_without_a_ready_and_takes_no_time_until_it_is_started() {
    let mut shop = bench("");
    shop.orders(&[job("A", 60)]);
    let suggested = shop.assignment("bench");
    assert_eq!((shop.work("bench"), &suggested["suggested"]), ("A/o1".into(), &json!(true)));
    shop.pass(3600);
    shop.restart().unwrap();
    assert_eq!((shop.assignment("bench"), &shop.view()["alarms"]), (suggested.clone(), &json!([])));
    assert_eq!(shop.why("A"), "o1 is ready, but bench has yet to be started by its operator");
    shop.machine("bench", shop.report("bench", "started"));
    assert_eq!(shop.assignment("bench")["assignment"], suggested["assignment"]);
    assert_eq!(
        (&shop.assignment("bench")["suggested"], &machine_view(&mut shop)["expected_end"]),
        (&Value::Null, &json!(instant(3660)))
    );
    shop.pass(60);
    shop.finish("bench");
    assert_eq!(shop.progress, ["A finished"]);
    shop.assert_replays();
}

#[test]
fn a_suggestion_changes_until_it_is_started_and_a_tap_that_crosses_the_change_counts() {
    let mut shop = bench("");
    shop.orders(&[job("A", 60)]);
    let start_of_a = shop.report("bench", "started");
    shop.orders(&[with(job("B", 30), "due", "30s")]);
    assert_eq!(shop.work("bench"), "B/o1");
    let start_of_b = shop.report("bench", "started");
    assert_eq!(shop.machine("bench", start_of_a), [""; 0]);
    shop.send("control", json!({"type": "expedite", "order": "B"}));
    assert_eq!(shop.work("bench"), "A/o1");
    assert_eq!(shop.machine("bench", start_of_b.clone()), ["stale-assignment"]);
    shop.send("control", json!({"type": "hold", "order": "B"}));
    shop.finish("bench");
    assert_eq!(
        (shop.work("bench"), shop.machine("bench", start_of_b)),
        ("idle".into(), vec!["stale-assignment".into()])
    );
    shop.assert_replays();
}

#[test]
fn a_job_can_be_finished_unstarted_but_not_with_counts_that_do_not_fit() {
    let mut shop = bench("");
    shop.orders(&[with(with(job("A", 60), "quantity", 10), "lot", "order")]);
    assert_eq!(shop.machine("bench", with(shop.report("bench", "finished"), "good", 11)), ["bad-quantity"]);
    assert_eq!(shop.assignment("bench")["suggested"], true);
    let part_done = with(with(shop.report("bench", "finished"), "good", 4), "id", "tap-1");
    assert_eq!([(); 2].map(|()| shop.machine("bench", part_done.clone())), [["applied"], ["duplicate"]]);
    assert_eq!(shop.assignment("bench")["quantity"], 6);
    shop.assert_replays();
}

#[test]
fn an_absent_operator_holds_up_no_other_machine_for_long() {
    let mut shop = bench("[[machines]]\nid = 'robot'");
    shop.machine("robot", json!({"type": "ready"}));
    shop.orders(&[order("A", &[json!({"bench": 8, "robot": 600})])]);
    assert_eq!([shop.work("bench"), shop.work("robot")], ["A/o1", "idle"]);
    shop.pass(8);
    assert_eq!([shop.work("bench"), shop.work("robot")], ["idle", "A/o1"]);
    shop.assert_replays();
}

#[test]
fn two_suggestions_never_want_one_tool() {
    let mut shop = bench("[[machines]]\nid = 'desk'\nmanual = true\n[[resources]]\nid = 'crane'");
    let lifted = |name: &str, machine: &str| json!({"type": "release", "order": name, "operations": [{"id": "lift", "on": {machine: 60}, "needs": {"crane": 1}}]});
    shop.orders(&[lifted("A", "bench"), lifted("B", "desk")]);
    assert_eq!([shop.work("bench"), shop.work("desk")], ["A/lift", "idle"]);
    shop.finish("bench");
    assert_eq!([shop.work("bench"), shop.work("desk")], ["idle", "B/lift"]);
}

#[test]
fn a_suggestion_ends_with_the_shift_and_comes_back_with_the_next() {
    let calendar =
        "calendar = 'day'\n[[calendars]]\nid = 'day'\nzone = 'UTC'\nshifts = [{ from = '08:00', until = '09:00' }]";
    let mut shop = bench(calendar);
    shop.orders(&[with(job("A", 60), "due", "2027-01-15")]);
    assert_eq!(shop.view()["orders"][0]["due"], "2027-01-16T00:00:00.000Z");
    for (seconds, work) in [(3599, "A/o1"), (1, "idle"), (23 * 3600, "A/o1")] {
        shop.pass(seconds);
        assert_eq!(shop.work("bench"), work);
    }
}

const MIXED: &str = "objective = 'tardiness'
machines = [
  { id = 'a', work_centre = 'cut', manual = true }, { id = 'b', work_centre = 'cut' },
  { id = 'c', manual = true, batch = 8 }, { id = 'd', manual = true },
]
resources = [{ id = 'hand', skills = ['setter'] }]
products = [{ id = 'p', lot = 3, operations = [
  { id = '1', on = { cut = 20 }, setup = 30, setup_needs = { setter = 1 } },
  { id = '2', on = { c = 50 }, per = 'lot' },
  { id = '3', on = { d = 10, b = 15 }, needs = { setter = 1 } },
] }]";

proptest! {
    #![proptest_config(seeded(48))]

    /// Taps come late, twice or never. Every epoch is checked for overlooked work.
    #[test]
    fn whatever_operators_do_every_piece_is_made_once(steps in prop::collection::vec((0..9_u8, 0..4_usize, 0..40_i64), 0..60)) {
        let mut shop = Shop::unready(plant(MIXED, &[]), Role::default(), Settings { segment_bytes: 4000, ..Settings::default() });
        shop.machine("b", json!({"type": "ready"}));
        shop.orders(&["A", "B", "C"].map(|name| json!({"type": "release", "order": name, "product": "p", "quantity": 5, "due": "9m"})));
        let (machines, mut delayed) = (["a", "b", "c", "d"], Vec::new());
        for (action, machine, seconds) in steps {
            let (order, machine) = (["A", "B", "C", "A"][machine], machines[machine]);
            match action {
                0 | 1 => drop(shop.machine(machine, shop.report(machine, "started"))),
                2 => drop(shop.machine(machine, with(shop.report(machine, "finished"), "good", seconds % 3))),
                3 => delayed.push((machine, shop.report(machine, ["started", "finished"][seconds as usize % 2]))),
                4 => delayed.drain(..).for_each(|(machine, event)| drop(shop.machine(machine, event))),
                5 => drop(shop.machine(machine, json!({"type": "started", "order": order, "operation": (1 + seconds % 3).to_string()}))),
                6 => drop(shop.machine(machine, json!([{"type": "down"}, {"type": "ready"}]))),
                7 => drop(shop.machine(machine, shop.report(machine, "refused"))),
                _ => shop.restart().unwrap(),
            }
            shop.pass(seconds);
            let given = machines.map(|it| shop.assignment(it)).into_iter().filter(|it| !it["assignment"].is_null());
            let mut given = Vec::from_iter(given.map(|it| format!("{} {} {}", it["order"], it["operation"], it["piece"])));
            given.sort();
            prop_assert!(given.windows(2).all(|pair| pair[0] != pair[1]), "{:?}", given);
        }
        for machine in machines.into_iter().cycle().take(400) {
            if !shop.assignment(machine)["assignment"].is_null() {
                shop.finish(machine);
            }
            shop.pass(5);
        }
        let goods = shop.dispatcher.engine().history().finished_orders.iter().map(|it| it.good);
        prop_assert_eq!(Vec::from_iter(goods), [5, 5, 5]);
        shop.assert_replays();
    }
}
