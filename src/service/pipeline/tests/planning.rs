//! Following plans, giving them up, and the planner that makes them.

use super::*;
use crate::dispatch::{Advice, Sequences};
use crate::model::Weights;

impl Shop {
    /// For each machine, tasks as `order/operation`.
    fn advice(&self, sequences: &[&[&str]]) -> (u64, Advice) {
        let state = self.dispatcher.engine.state();
        let find = |name: &&str| {
            name.split_once('/').and_then(|(order, step)| state.task_named(order, step, None)).unwrap().at
        };
        let tasks = sequences.iter().map(|names| names.iter().map(find).collect()).collect();
        let plans = vec![Sequences { tasks, first_unknown_order: state.next_order(), ..Sequences::default() }];
        (self.dispatcher.engine.epochs(), Advice { plans, ..Advice::default() })
    }

    fn receive(&mut self, (epoch, advice): (u64, Advice)) {
        self.dispatcher.advise(epoch, advice);
        self.pass(0);
    }

    pub(super) fn follow(&mut self, sequences: &[&[&str]]) {
        self.receive(self.advice(sequences));
    }

    fn planned(&mut self) -> Value {
        self.view()["planned_operations"].clone()
    }

    fn with_planner(mut self, steps: u64) -> Shop {
        self.dispatcher = self.dispatcher.with_planner(steps);
        self
    }

    /// Every run takes its expected time. Returns the seconds until no order is left.
    fn work_off(&mut self) -> i64 {
        let began = self.now;
        loop {
            self.pass(0);
            let state = self.dispatcher.engine.state();
            let runs = state.stations().iter().zip(&self.plant.machines);
            let next = runs
                .filter_map(|(station, machine)| Some((station.facts.run?.nominal_end(), machine.id.clone())))
                .min();
            let Some((end, machine)) = next else { return (self.now - began) / 1000 };
            self.pass((end.0 - self.now) / 1000);
            self.finish(&machine);
        }
    }
}

/// `a` works on `A/o1` for 10 s, after which `b` is to do `A/o2` before `B`. `b` has just become idle.
fn waiting_for_the_plan(head: &str, time_of_b: Value) -> Shop {
    // With only two machines, the certified order would come before any plan.
    let mut shop = Shop::unready(plant(head, &["a", "b", "spare"]), Role::default(), Settings::default());
    shop.machine("a", json!({"type": "ready"}));
    shop.machine("b", json!({"type": "down", "until": "1h"}));
    shop.orders(&[order("A", &[json!({"a": 10}), json!({"b": 5})]), order("B", &[json!({"b": time_of_b})])]);
    shop.follow(&[&[], &["A/o2", "B/o1"]]);
    shop.machine("b", json!({"type": "ready"}));
    shop
}

#[test]
fn a_machine_waits_for_its_planned_task_and_says_so() {
    let mut shop = waiting_for_the_plan("", json!(11));
    assert_eq!(shop.work("b"), "idle");
    assert_eq!(shop.why("B"), "o1 is ready, but b is kept free for o2 of A, as planned");
    shop.restart().unwrap();
    assert_eq!(shop.view()["machines"][1]["planned"][0]["order"], "A");
    shop.pass(10);
    shop.finish("a");
    let reason = &shop.assignment("b")["reason"];
    assert_eq!(reason["summary"], "o2 of A beats o1 of B: it keeps to the plan");
    assert!(reason["terms"]["plan"] == 0.0 && reason["runner_up"]["terms"]["plan"].as_f64() > Some(0.0));
    shop.assert_replays();
}

#[test]
fn a_gap_is_filled_only_with_work_that_surely_fits() {
    assert_eq!(waiting_for_the_plan("", json!(10)).work("b"), "B/o1");
    assert_eq!(waiting_for_the_plan("", json!("1s..11s")).work("b"), "idle");
}

#[test]
fn the_weight_of_the_plan_can_be_turned_down_or_off() {
    for weight in [0.0, 0.01] {
        assert_eq!(waiting_for_the_plan(&format!("[criterion]\nplan = {weight:?}"), json!(11)).work("b"), "B/o1");
    }
}

#[test]
fn no_machine_waits_for_a_plan_that_cannot_come_true() {
    type Upset = fn(&mut Shop);
    let upsets: [Upset; 5] = [
        |shop| drop(shop.machine("a", json!({"type": "down"}))),
        |shop| drop(shop.machine("a", json!({"type": "down", "until": "1h"}))),
        |shop| drop(shop.machine("a", shop.report("a", "refused"))),
        |shop| drop(shop.orders(&[json!({"type": "cancel", "order": "A"})])),
        |shop| shop.pass(13),
    ];
    for upset in upsets {
        let mut shop = waiting_for_the_plan("", json!(11));
        upset(&mut shop);
        assert_eq!(shop.work("b"), "B/o1");
        shop.assert_replays();
        let planned = shop.planned();
        shop.restart().unwrap();
        assert_eq!(shop.planned(), planned);
    }
}

#[test]
fn a_plan_that_counts_on_a_repair_ends_when_the_repair_is_overdue() {
    let mut shop = Shop::unready(plant("", &["a", "b"]), Role::default(), Settings::default());
    shop.machine("a", json!({"type": "down", "until": instant(5)}));
    shop.orders(&[order("A", &[json!({"a": 10, "b": 30})])]);
    shop.follow(&[&["A/o1"], &[]]);
    shop.machine("b", json!({"type": "ready"}));
    shop.pass(4);
    assert!(shop.why("A").ends_with("b leaves it to a, as planned"));
    shop.pass(1);
    assert_eq!(shop.work("b"), "A/o1");
}

#[test]
fn an_urgent_order_does_not_wait_for_the_next_plan() {
    let mut shop = waiting_for_the_plan("", json!(11));
    shop.orders(&[with(order("C", &[json!({"b": 20})]), "deadline", instant(25))]);
    assert_eq!(shop.work("b"), "C/o1");
}

#[test]
fn a_late_plan_is_repaired_after_starts_and_dropped_after_a_breakdown() {
    let mut shop = Shop::open(plant("", &["a", "b", "spare"]));
    shop.orders(&["A", "B", "C", "D"].map(|name| order(name, &[json!({"a": 10})])));
    let late = shop.advice(&[&["D/o1", "C/o1", "B/o1"], &[]]);
    shop.finish("a");
    assert_eq!(shop.work("a"), "B/o1");
    shop.receive(late);
    assert_eq!(shop.planned(), 2);
    let late = shop.advice(&[&["C/o1", "D/o1"], &[]]);
    shop.machine("b", json!({"type": "down"}));
    shop.receive(late);
    shop.finish("a");
    assert_eq!(shop.work("a"), "D/o1");
    shop.assert_replays();
}

#[test]
fn a_changed_plan_is_journalled_as_the_change_alone() {
    let mut shop = Shop::unready(plant("", &["a"]), Role::default(), Settings::default());
    shop.machine("a", json!({"type": "down", "until": "1h"}));
    let names: Vec<String> = (0..200).map(|number| format!("J{number}/o1")).collect();
    shop.orders(&(0..200).map(|number| order(&format!("J{number}"), &[json!({"a": 10})])).collect::<Vec<_>>());
    let mut names: Vec<&str> = names.iter().map(String::as_str).collect();
    shop.follow(&[&names]);
    shop.dispatcher.plan_apart();
    names.swap(100, 101);
    shop.follow(&[&names]);
    assert!(serde_json::to_string(&shop.dispatcher.take_records()).unwrap().len() < 250);
    let plan = shop.dispatcher.engine.plan().clone();
    assert_eq!(Some(plan.sequences()), shop.advice(&[&names]).1.plans.first());
    shop.restart().unwrap();
    assert_eq!(shop.dispatcher.engine.plan(), &plan);
}

#[test]
fn learnt_weights_outlive_a_restart_but_not_a_change_of_the_plants_own() {
    let mut shop = Shop::open(plant("", &["a"]));
    shop.receive((9, Advice { weights: Some(Weights { idle: 3.0, ..Weights::default() }), ..Advice::default() }));
    shop.plant = plant("", &["a", "b"]);
    shop.restart().unwrap();
    assert_eq!(shop.view()["weights"]["idle"], 3.0);
    shop.plant = plant("[criterion]\nidle = 2", &["a", "b"]);
    shop.restart().unwrap();
    assert_eq!(shop.view()["weights"]["idle"], 2.0);
}

/// Fisher and Thompson's shop of six jobs, whose optimum is 55 s, released in a minute.
fn six_by_six(head: &str, steps: u64) -> Shop {
    let jobs = [
        [(2, 1), (0, 3), (1, 6), (3, 7), (5, 3), (4, 6)],
        [(1, 8), (2, 5), (4, 10), (5, 10), (0, 10), (3, 4)],
        [(2, 5), (3, 4), (5, 8), (0, 9), (1, 1), (4, 7)],
        [(1, 5), (0, 5), (2, 5), (3, 3), (4, 8), (5, 9)],
        [(2, 9), (1, 3), (4, 5), (5, 4), (0, 3), (3, 1)],
        [(1, 3), (3, 3), (5, 9), (0, 10), (4, 4), (2, 1)],
    ];
    let mut shop = Shop::open(plant(head, &["0", "1", "2", "3", "4", "5"])).with_planner(steps);
    let orders = jobs.iter().zip(1..).map(|(job, number)| {
        let steps = job.map(|(machine, seconds)| json!({machine.to_string(): seconds}));
        with(order(&format!("J{number}"), &steps), "release_at", instant(60))
    });
    shop.orders(&orders.collect::<Vec<_>>());
    shop.pass(60);
    shop
}

#[test]
fn with_the_planner_the_plant_reaches_the_optimum_and_replays() {
    let mut shop = six_by_six("", 3000);
    assert_eq!(shop.work_off(), 55);
    shop.assert_replays();
    let alone = six_by_six("", 0).work_off();
    assert!(alone > 55);
    assert_eq!(six_by_six("[planner]\nleast_gain = 0.5", 3000).work_off(), alone);
}

#[test]
fn the_planner_keeps_to_its_horizon() {
    let mut shop = six_by_six("[planner]\nhorizon = 20\nleast_gain = 0", 3000);
    assert!((1..=26).contains(&shop.planned().as_u64().unwrap()));
    shop.work_off();
    assert_eq!(shop.view()["measures"]["finished_orders"], 6);
}

#[test]
fn only_a_busy_plant_puts_a_long_order_first_to_keep_its_machines_working() {
    for (lull, first) in [(0, "long/o1"), (1000, "short/o1")] {
        let mut shop = Shop::open(plant("objective = 'flow-time'", &["a", "b"])).with_planner(300);
        for wave in 0..6 {
            shop.orders(&["a", "b"].map(|machine| order(&format!("{machine}{wave}"), &[json!({machine: 10})])));
            shop.work_off();
            shop.pass(lull);
        }
        // `short` first saves 2 s of flow time, and leaves `b` idle for 8 s longer.
        let long = order("long", &[vec![json!({"a": 10})], vec![json!({"b": 10}); 40]].concat());
        shop.orders(&[long, order("short", &[json!({"a": 8})])].map(|it| with(it, "release_at", "1s")));
        shop.pass(0);
        shop.pass(1);
        assert_eq!(shop.work("a"), first);
    }
}

#[test]
fn the_planner_rests_until_something_changes() {
    let mut shop = six_by_six("", 0);
    let mut planner = crate::solve::LivePlanner::default();
    assert!(planner.look(crate::service::pipeline::snapshot_of(&shop.dispatcher.engine).unwrap()));
    (0..20).for_each(|_| planner.think(5000, &|| false));
    assert!(planner.is_resting() && planner.steps() < 100_000);
    shop.machine("0", json!({"type": "ready"}));
    assert!(
        !planner.look(crate::service::pipeline::snapshot_of(&shop.dispatcher.engine).unwrap()) && planner.is_resting()
    );
    shop.orders(&[order("new", &[json!({"0": 1})])]);
    assert!(
        planner.look(crate::service::pipeline::snapshot_of(&shop.dispatcher.engine).unwrap()) && !planner.is_resting()
    );
}

/// `b` is busy for 10 s. Then it can do `B` at once, or wait for `A`, whose first step takes from 1 s to 41 s.
fn with_two_plans() -> Shop {
    let mut shop = Shop::open(plant("", &["a", "b", "c"]));
    shop.orders(&[
        order("A", &[json!({"a": "1s..41s"}), json!({"b": 5}), json!({"c": 30})]),
        order("busy", &[json!({"b": 10})]),
    ]);
    shop.orders(&[order("B", &[json!({"b": 10})])]);
    let (epoch, mut advice) = shop.advice(&[&[], &["B/o1", "A/o2"], &["A/o3"]]);
    advice.plans.extend(shop.advice(&[&[], &["A/o2", "B/o1"], &["A/o3"]]).1.plans);
    shop.receive((epoch, advice));
    assert_eq!(shop.view()["selection"], json!({"plan": 1, "plans_left": 2, "best_on_the_sample_by": "expected"}));
    shop
}

#[test]
fn the_realised_duration_selects_the_plan() {
    let mut shop = with_two_plans();
    shop.pass(5);
    shop.finish("a");
    shop.restart().unwrap();
    shop.pass(5);
    shop.finish("b");
    // `A` first ends at 45 s, and `B` first at 55 s.
    assert_eq!((shop.work("b"), &shop.assignment("b")["reason"]["selection"]["plan"]), ("A/o2".into(), &json!(2)));
    shop.restart().unwrap();
    assert_eq!(shop.view()["selection"], json!({"plan": 2, "plans_left": 1, "best_on_the_sample_by": "expected"}));
    shop.assert_replays();

    let mut shop = with_two_plans();
    shop.pass(10);
    shop.finish("b");
    // Now `A` is expected at 25 s, so nothing speaks against `B`.
    assert_eq!((shop.work("b"), &shop.view()["plans"]), ("B/o1".into(), &json!(1)));
}

#[test]
fn work_is_not_kept_for_a_machine_that_is_down_for_weeks() {
    let mut shop = Shop::open(plant("", &["a", "b", "c"]));
    shop.machine("b", json!({"type": "down", "until": "30d"}));
    shop.orders(&[order("A", &[json!({"a": 10})])]);
    shop.orders(&[order("B", &[json!({"a": 10, "b": 10})])]);
    shop.follow(&[&[], &["B/o1"], &[]]);
    shop.finish("a");
    assert_eq!(shop.work("a"), "B/o1");
}

#[test]
fn a_cancelled_task_does_not_keep_a_contradicted_rival_alive() {
    let mut shop = Shop::open(plant("", &["a"]));
    shop.orders(&["busy", "A", "B", "C"].map(|name| order(name, &[json!({"a": 10})])));
    let (epoch, mut advice) = shop.advice(&[&["C/o1", "A/o1", "B/o1"]]);
    advice.plans.extend(shop.advice(&[&["C/o1", "B/o1", "A/o1"]]).1.plans);
    shop.receive((epoch, advice));
    shop.orders(&[json!({"type": "cancel", "order": "C"})]);
    shop.finish("a");
    assert_eq!((shop.work("a"), &shop.view()["plans"]), ("A/o1".into(), &json!(1)));
}
