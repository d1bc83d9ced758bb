//! All of it at once, at random. After each epoch nothing may be overlooked, the journal must replay, and in the end
//! every order must have finished with its pieces accounted for.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::Policy;

const MACHINES: [&str; 5] = ["m0", "m1", "m2", "m3", "oven"];

fn random_plant(dice: &mut StdRng) -> Plant {
    let has_vehicles = dice.random_bool(0.4);
    let objective = ["makespan", "tardiness", "flow-time"][dice.random_range(0..3)];
    let mut text = format!(
        "objective = '{objective}'\nmake_up_scrap = {}
        calendars = [{{id = 'days', zone = 'UTC', shifts = [{{from = '06:00', until = '09:00'}}, {{from = '09:30', until = '20:00'}}]}}]
        resources = [{{id = 'jig'}}, {{id = 'p', calendar = 'days', skills = ['setter', 'hand']}}, {{id = 'q', skills = ['hand']}}]\n",
        dice.random_bool(0.5)
    );
    if has_vehicles {
        let locations = Vec::from_iter((0..3).map(|it| format!("{{id = 'l{it}', x = {}, y = 0}}", it * 10))).join(",");
        text += &format!("entry = 'l0'\nlocations = [{locations}]\nvehicles = [{{id = 'v', location = 'l0'}}]\n");
    }
    let is_blocking = dice.random_bool(0.3);
    for (number, id) in MACHINES.iter().enumerate() {
        text += &format!("[[machines]]\nid = '{id}'\n");
        let keys = [
            (has_vehicles, format!("location = 'l{}'", number % 3)),
            (number < 2, "work_centre = 'centre'".into()),
            (number == 4, "batch = 6".into()),
            (number < 4 && is_blocking && dice.random_bool(0.6), "blocking = true".into()),
            (dice.random_bool(0.3), "calendar = 'days'".into()),
        ];
        text.extend(keys.into_iter().filter(|it| it.0).map(|it| it.1 + "\n"));
    }
    plant(&text, &[])
}

fn random_operation(dice: &mut StdRng, id: usize) -> Value {
    let on = ["centre", "centre", "m2", "m3", "oven"][dice.random_range(0..5)];
    if dice.random_bool(0.2) {
        return json!({"id": id.to_string(), "wait": dice.random_range(0..900), "outside": dice.random_bool(0.4)});
    }
    let keys = [
        ("per", json!("lot")),
        ("setup", json!(300)),
        ("setup_needs", json!({"setter": 1})),
        ("needs", json!({["jig", "hand"][dice.random_range(0..2)]: 1})),
        ("within", json!(dice.random_range(0..900))),
        ("family", json!("f")),
        ("release_at", json!("40m")),
    ];
    let operation = json!({"id": id.to_string(), "on": {on: format!("{}s..{}s", dice.random_range(30..200), dice.random_range(200..400))}});
    keys.into_iter().filter(|_| dice.random_bool(0.25)).fold(operation, |it, (key, value)| with(it, key, value))
}

fn random_routing(dice: &mut StdRng) -> Value {
    (0..dice.random_range(1..5)).map(|id| random_operation(dice, id)).collect()
}

fn random_counts(dice: &mut StdRng, event: Value, pieces: u64) -> Value {
    let scrap = dice.random_range(0..=pieces.min(2));
    let rework = dice.random_range(0..=(pieces - scrap).min(1));
    let good = (pieces - scrap - rework).saturating_sub(dice.random_range(0..2));
    with(with(with(with(event, "good", good), "scrap", scrap), "rework", rework), "rework_from", "0")
}

fn disturb(shop: &mut Shop, dice: &mut StdRng, released: &mut usize) {
    let (machine, order) = (MACHINES[dice.random_range(0..5)], dice.random_range(0..*released + 1).to_string());
    let operation = dice.random_range(0..4).to_string();
    let update = |key: &str, value: Value| with(json!({"type": "update", "order": order}), key, value);
    match dice.random_range(0..12) {
        0..3 if *released < 6 => {
            let mut event = release(&released.to_string(), dice.random_range(1..9), random_routing(dice));
            let keys = [("lot", json!(3)), ("done", json!({"0": 1})), ("due", json!("1h")), ("after", json!([order]))];
            event =
                keys.into_iter().filter(|_| dice.random_bool(0.3)).fold(event, |it, (key, value)| with(it, key, value));
            *released += usize::from(shop.orders(&[event]).is_empty());
        }
        3 => drop(shop.orders(&[update("quantity", dice.random_range(1..9).into())])),
        4 => drop(shop.orders(&[update("operations", random_routing(dice))])),
        5 => drop(shop.orders(&[update("done", json!({operation: dice.random_range(1..6)}))])),
        6 => drop(shop.machine(machine, json!({"type": "started", "order": order, "operation": operation}))),
        7 => drop(["down", "ready"].map(|kind| shop.machine(machine, json!({"type": kind})))),
        8 => shop.restart().unwrap(),
        9 => drop(shop.orders(&[random_counts(
            dice,
            json!({"type": "finished", "order": order, "operation": operation}),
            1,
        )])),
        _ => {
            if let Some(pieces) = shop.assignment(machine)["quantity"].as_u64() {
                shop.machine(machine, random_counts(dice, shop.report(machine, "finished"), pieces));
            }
        }
    }
}

/// One thing that the plant has been told to do.
fn get_on(shop: &mut Shop, dice: &mut StdRng) {
    shop.pass(dice.random_range(1..600));
    let machine = MACHINES[dice.random_range(0..5)];
    if shop.work(machine) != "idle" && shop.assignment(machine)["unattended"] != true {
        shop.finish(machine);
    }
    if shop.retained.get("vehicles/v/assignment").is_some_and(|it| it["stops"][0]["released"] == true) {
        shop.visit("v", 1);
    }
    for alarm in
        shop.retained["alarms"].as_array().cloned().unwrap().iter().filter(|it| it["alarm"] == "outside-overdue")
    {
        shop.orders(&[json!({"type": "finished", "order": alarm["order"], "operation": alarm["operation"]})]);
    }
}

fn play(seed: u64) {
    let dice = &mut StdRng::seed_from_u64(seed);
    let role =
        Role { policy: [Policy::Almm, Policy::Almm, Policy::Fifo][dice.random_range(0..3)], shadow_prefix: None };
    let mut shop = Shop::unready(random_plant(dice), role, Settings { segment_bytes: 4000, ..Settings::default() });
    shop.note(shop.dispatcher.standing_messages());
    MACHINES.into_iter().for_each(|id| drop(shop.machine(id, json!({"type": "ready"}))));
    shop.send("vehicles/v/events", json!({"type": "ready"}));
    let mut released = 0;
    for _ in 0..60 {
        disturb(&mut shop, dice, &mut released);
        get_on(&mut shop, dice);
    }
    for _ in 0..3000 {
        if shop.dispatcher.engine.state().orders().is_empty() {
            break;
        }
        get_on(&mut shop, dice);
    }
    assert_eq!(shop.view()["orders"], json!([]), "seed {seed}");
    assert_eq!(shop.view()["measures"]["finished_orders"], released, "seed {seed}");
    assert_eq!(crate::verify_journal(&shop.disk), Ok(()), "seed {seed}");
}

#[test]
fn every_order_ends_whatever_the_shop_does() {
    let failed = Vec::from_iter((0..100).filter(|&seed| std::panic::catch_unwind(|| play(seed)).is_err()));
    assert_eq!(failed, [0; 0]);
}
