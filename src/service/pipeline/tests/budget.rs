//! An epoch that has too much to decide leaves the rest to the next, which comes at once.

use super::constraints::works;
use super::vehicles::{delivery, yard};
use super::*;

#[test]
fn machines_that_the_budget_does_not_reach_are_asked_next_also_after_a_restart() {
    let ids = Vec::from_iter((0..2100).map(|it| format!("m{it}")));
    let plant = plant("", &Vec::from_iter(ids.iter().map(String::as_str)));
    let mut shop = Shop::unready(plant, Role::default(), Settings::default());
    let steps = |id: &String| [json!({id: "1m"}), json!({id: "1m"})];
    shop.orders(&Vec::from_iter(ids.iter().map(|id| order(id, &steps(id)))));
    let ready = |id| Message::new(format!("{ROOT}machines/{id}/events"), r#"{"type": "ready"}"#);
    shop.handle(&Vec::from_iter(ids.iter().map(ready))).unwrap();
    let waiting = Vec::from_iter(ids.iter().filter(|id| shop.work(id) == "idle"));
    assert!((1..ids.len()).contains(&waiting.len()), "{}", waiting.len());
    assert!(shop.dispatcher.engine.state().has_work_left_over());
    shop.restart().unwrap();
    shop.pass(1);
    assert!(ids.iter().all(|id| shop.work(id) != "idle") && !shop.dispatcher.engine.state().has_work_left_over());
    shop.assert_replays();
}

#[test]
fn many_loads_are_routed_over_several_epochs_and_one_more_adds_little_to_the_journal() {
    let locations = Vec::from_iter((0..40).map(|x| (10 * x, "")));
    let mut shop = yard("", &locations, &[("v", "capacity = 4")]);
    let load = |it: i64| delivery(&format!("L{it}"), it * 7 % 40 * 10, (it * 7 + 1 + it % 13) % 40 * 10);
    shop.orders(&Vec::from_iter((0..700).map(load)));
    assert!((1..1400).contains(&shop.stops("v").len()) && shop.stops("v")[0]["released"] == true);
    shop.pass(1);
    assert_eq!(shop.stops("v").len(), 1400);
    let size = |shop: &Shop| {
        let disk: &dyn crate::Disk = &shop.disk;
        disk.list().unwrap().iter().map(|name| disk.read(name).unwrap().len()).sum::<usize>()
    };
    let before = size(&shop);
    shop.orders(&[load(700)]);
    assert!(size(&shop) - before < 3000, "{}", size(&shop) - before);
    let route = shop.route("v");
    shop.restart().unwrap();
    assert_eq!(shop.route("v"), route);
}

#[test]
fn a_large_shop_without_buffers_finishes_all_its_work() {
    let ids = Vec::from_iter((0..40).map(|it| format!("m{it}")));
    let mut shop = works("", &Vec::from_iter(ids.iter().map(|id| (&**id, "blocking = true"))));
    let steps =
        |job: usize| Vec::from_iter((0..5).map(|step| json!({&ids[(job * 7 + step * (1 + job % 11)) % 40]: "1h"})));
    shop.orders(&Vec::from_iter((0..60).map(|job| order(&format!("J{job}"), &steps(job)))));
    let mut most_at_once = 0;
    for _ in 0..300 {
        let working = Vec::from_iter(ids.iter().filter(|id| shop.work(id) != "idle"));
        most_at_once = most_at_once.max(working.len());
        shop.finish(working[0]);
    }
    assert!(shop.progress.len() == 60 && most_at_once >= 15, "{most_at_once}");
}
