//! Certificates of a two-machine plant: how they show, what withdraws them, and what rules them out.

use super::*;
use crate::Policy;

fn job(name: &str, on_a: &str, on_b: &str) -> Value {
    order(name, &[json!({"a": on_a}), json!({"b": on_b})])
}

/// Johnson's order is `B`, `C`, `A` in every scenario, and `a` has begun.
fn certified(head: &str) -> Shop {
    let mut shop = Shop::open(plant(head, &["a", "b"]));
    shop.orders(&[job("A", "30s..40s", "5s..8s"), job("B", "10s..12s", "20s..30s"), job("C", "15s..20s", "25s..30s")]);
    shop
}

impl Shop {
    /// As `status/ground`.
    fn certificate(&mut self) -> String {
        let view = self.view();
        assert_eq!(view["certified"], view["certificate"]["status"] == "certified");
        format!("{}/{}", text(&view["certificate"]["status"]), view["certificate"]["ground"].as_str().unwrap_or("-"))
    }

    /// As `cause: summary`.
    fn withdrawal(&mut self) -> Option<String> {
        let withdrawn = self.view()["certificate"]["withdrawn"].take();
        withdrawn.is_object().then(|| format!("{}: {}", text(&withdrawn["cause"]), text(&withdrawn["summary"])))
    }
}

#[test]
fn a_certificate_shows_in_the_state_the_reasons_and_the_waiting_orders() {
    let mut shop = certified("");
    assert_eq!((shop.certificate().as_str(), shop.work("a").as_str()), ("certified/dominance", "B/o1"));
    let reason = &shop.assignment("a")["reason"];
    assert_eq!((&reason["certified"], &reason["ground"]), (&json!(true), &json!("dominance")));
    assert_eq!(shop.why("A"), "o1 is ready, but a is busy with o1 of B; the certified order has o1 of C next");
    assert_eq!(shop.view()["certificate"]["dominant_set"]["size_at_most"], 1);
    for (seconds, machine) in [(11, "a"), (16, "a"), (5, "b"), (26, "b"), (0, "a"), (6, "b")] {
        shop.restart().unwrap();
        assert_eq!(shop.certificate(), "certified/dominance");
        shop.pass(seconds);
        shop.finish(machine);
    }
    assert_eq!(shop.progress.last().unwrap(), "A finished");
    assert_eq!((shop.certificate().as_str(), shop.withdrawal()), ("no-work/-", None));
    shop.assert_replays();
}

#[test]
fn each_upset_withdraws_it_with_its_cause_and_the_rest_is_tested_again() {
    type Upset = fn(&mut Shop);
    let cases: [(Upset, &str, &str); 8] = [
        (|shop| drop(shop.orders(&[job("D", "30s..40s", "6s..9s")])), "new-order: order D has arrived", "not-proven"),
        (
            |shop| drop(shop.orders(&[json!({"type": "cancel", "order": "C"})])),
            "cancellation: order C was cancelled",
            "certified",
        ),
        (|shop| drop(shop.machine("b", json!({"type": "down"}))), "breakdown: b went down", "ruled-out/unavailable"),
        (
            |shop| drop(shop.machine("a", shop.report("a", "refused"))),
            "refusal: a refused its work",
            "ruled-out/refusal",
        ),
        (|shop| shop.finish("a"), "duration: o1 of B took 0s, outside 10s..12s", "certified"),
        (|shop| shop.pass(13), "duration: o1 of B has run past its upper bound", "not-proven/overrun"),
        (|shop| shop.pass(60), "duration: o1 of B has run past its upper bound", "not-proven/overrun"),
        (
            |shop| shop.plant = plant("objective = 'cost'", &["a", "b"]),
            "plant-change: the plant file or the policy has changed",
            "ruled-out/objective",
        ),
    ];
    for (upset, withdrawal, then) in cases {
        let mut shop = certified("");
        upset(&mut shop);
        shop.restart().unwrap();
        assert_eq!(shop.withdrawal().as_deref(), Some(withdrawal));
        assert!(shop.certificate().starts_with(then), "{withdrawal}: {}", shop.certificate());
        shop.assert_replays();
    }
}

#[test]
fn it_comes_back_after_a_silence_and_after_a_repair() {
    let mut shop = certified("[alarms]\nsilence = '5s'");
    shop.pass(6);
    assert_eq!(shop.withdrawal().unwrap(), "breakdown: a machine has gone silent");
    shop.machine("a", json!({"type": "down"}));
    shop.machine("b", json!({"type": "ready"}));
    shop.machine("a", json!({"type": "ready"}));
    assert_eq!((shop.certificate().as_str(), shop.work("a").as_str()), ("certified/dominance", "B/o1"));
}

#[test]
fn a_conflict_stays_open_until_the_durations_so_far_settle_it() {
    for (seconds, then) in [(10, "certified/any-order"), (40, "not-proven/open-conflicts")] {
        let mut shop = Shop::open(plant("", &["a", "b"]));
        let others = order("S", &[json!({"b": "50s"})]);
        shop.orders(&[
            job("A", "10s..40s", "6s..8s"),
            job("B", "15s..20s", "2s..4s"),
            job("C", "15s..20s", "1s..3s"),
            others,
        ]);
        assert_eq!(shop.certificate(), "not-proven/open-conflicts");
        let set = json!({"size_at_most": 2, "conflict_sets": 1, "largest_conflict_set": 2});
        assert_eq!(shop.view()["certificate"]["dominant_set"], set);
        assert_eq!(shop.why("B"), "o1 is ready, but a is busy with o1 of A; the dominant set has this order next");
        shop.pass(seconds);
        shop.finish("a");
        assert_eq!((shop.certificate().as_str(), shop.work("a").as_str()), (then, "B/o1"));
    }
}

#[test]
fn the_ground_says_what_rules_it_out() {
    let plain = || job("A", "5s", "6s");
    let two = |head| plant(head, &["a", "b"]);
    let with_a = |keys: &str| plant(&format!("[[machines]]\nid = 'a'\n{keys}"), &["b"]);
    let mut returning = plain();
    returning["operations"][1]["return_time"] = json!(1);
    let mut in_family = plain();
    in_family["operations"][0]["family"] = json!("red");
    let cases = [
        (plant("", &["a", "b", "c"]), plain(), "machines"),
        (two("objective = 'flow-time'"), plain(), "objective"),
        (with_a("setups = [{ time = 2 }]"), in_family, "setups"),
        (with_a("return_time = 2"), plain(), "return-times"),
        (two(""), returning, "return-times"),
        (two(""), with(plain(), "deadline", "1h"), "deadlines"),
        (two(""), with(plain(), "release_at", "1h"), "future-release"),
        (two(""), order("A", &[json!({"a": 1, "b": 2})]), "route"),
        (two(""), order("A", &[json!({"a": 1}), json!({"a": 1})]), "route"),
        (two(""), order("A", &[json!({"a": 1}), json!({"b": 1}), json!({"a": 1})]), "route"),
    ];
    for (plant, release, ground) in cases {
        let mut shop = Shop::open(plant);
        shop.orders(&[job("B", "1s", "2s"), release]);
        assert_eq!(shop.certificate(), format!("ruled-out/{ground}"));
    }
    let role = Role { policy: Policy::Spt, shadow_prefix: None };
    assert_eq!(Shop::unready(two(""), role, Settings::default()).certificate(), "ruled-out/policy");
}

#[test]
fn it_takes_over_from_a_plan_once_the_last_order_is_released_and_the_planner_rests() {
    let mut shop = Shop::open(plant("", &["a", "b"]));
    shop.dispatcher = shop.dispatcher.with_planner(1000);
    let late = with(job("L", "1s", "50s"), "release_at", "2s");
    shop.orders(&[job("A", "9s", "1s"), job("B", "8s", "7s"), job("C", "20s", "30s"), job("D", "30s", "9s"), late]);
    shop.pass(2);
    assert_eq!((shop.view()["certified"].take(), shop.view()["planned_operations"].take()), (json!(true), json!(0)));
    assert_eq!((shop.work("a").as_str(), &shop.assignment("a")["reason"]["certified"]), ("L/o1", &json!(true)));
    assert!(shop.dispatcher.advice.is_empty());
    shop.assert_replays();
}

#[test]
fn pieces_count_as_jobs_and_a_large_order_is_tested_when_a_machine_needs_it() {
    let mut shop = Shop::open(plant("", &["a", "b"]));
    shop.orders(&[with(job("A", "4s..6s", "5s..7s"), "quantity", 1000)]);
    let set = json!({"size_at_most": null, "conflict_sets": 1, "largest_conflict_set": 1000});
    assert_eq!(shop.view()["certificate"]["dominant_set"], set);
    shop.orders(&[job("B", "1s", "1d")]);
    assert_eq!(shop.certificate(), "not-proven/untested");
    shop.restart().unwrap();
    shop.pass(5);
    shop.finish("a");
    assert_eq!((shop.view()["certified"].take(), shop.work("a").as_str()), (json!(true), "B/o1"));
    shop.assert_replays();
}

#[test]
fn a_shadow_proposes_the_certified_order_whatever_the_other_dispatcher_has_begun() {
    let role = Role { policy: Policy::Almm, shadow_prefix: Some("trial".into()) };
    let mut shop = Shop::unready(plant("", &["a", "b"]), role, Settings::default());
    for machine in ["a", "b"] {
        shop.machine(machine, json!({"type": "ready"}));
    }
    shop.orders(&[job("A", "30s", "5s"), job("B", "10s", "20s"), job("C", "15s", "25s")]);
    assert_eq!(shop.work("a"), "B/o1");
    shop.send("machines/a/assignment", json!({"assignment": "x", "order": "A", "operation": "o1"}));
    shop.pass(30);
    shop.machine("a", json!({"type": "finished", "assignment": "x"}));
    assert_eq!([shop.work("a"), shop.work("b")], ["B/o1", "A/o2"]);
    shop.assert_replays();
}

#[test]
fn nothing_is_certified_until_resumed_work_of_uncertain_length_is_over() {
    let mut shop = certified("interrupted_work = 'resume'");
    shop.pass(5);
    shop.machine("a", json!([{"type": "down"}, {"type": "ready"}]));
    assert_eq!((shop.certificate().as_str(), shop.work("a").as_str()), ("ruled-out/resumed", "B/o1"));
    shop.pass(6);
    shop.finish("a");
    assert!(shop.certificate().starts_with("certified/"));
    shop.assert_replays();
}
