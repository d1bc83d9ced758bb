//! What a day did, on a case small enough to add up by hand.

use super::*;
use crate::service::report::{Period, Report};

/// The tests begin at 08:00.
const WORKS: &str = "zone = 'UTC'
calendar = 'day'
calendars = [{ id = 'day', shifts = [{ from = '06:00', until = '10:00' }, { from = '10:00', until = '12:00' }] }]
products = [{ id = '=shaft', lot = 'order', operations = [{ id = '10', on = { lathe = '6m' }, setup = '30m' }] }]";

fn report(shop: &Shop, period: Value) -> Report {
    let period: Period = serde_json::from_value(period).unwrap();
    Report::read(&shop.disk, period.resolve(&shop.plant, Time(shop.now)).unwrap(), Time(shop.now)).unwrap()
}

#[test]
fn a_report_adds_up_the_same_across_segments_restarts_and_closed_hours() {
    let mut shop = Shop::unready(
        plant(WORKS, &["lathe", "saw"]),
        Role::default(),
        Settings { segment_bytes: 1, ..Settings::default() },
    );
    ["lathe", "saw"].into_iter().for_each(|it| drop(shop.machine(it, json!({"type": "ready"}))));
    shop.orders(&[
        json!({"type": "release", "order": "A", "product": "=shaft", "quantity": 20, "due": "2027-01-15 10:30"}),
    ]);
    shop.pass(3600);
    shop.machine("saw", json!({"type": "down", "reason": "Blade"}));
    shop.pass(1800);
    shop.machine("saw", json!({"type": "ready"}));
    shop.restart().unwrap();
    shop.pass(5400);
    shop.machine("lathe", with(with(shop.report("lathe", "finished"), "good", 18), "scrap", 2));
    shop.machine("saw", json!({"type": "down", "reason": "Blade"}));
    shop.pass(4 * 3600);
    (0..40).for_each(|_| drop(shop.machine("lathe", json!({"type": "ready"}))));
    shop.restart().unwrap();

    let hours = |report: &Report| {
        Vec::from_iter(
            report.machines.iter().map(|it| [it.open, it.working, it.setup, it.down, it.idle].map(|it| it / 3600.0)),
        )
    };
    let day = report(&shop, json!({}));
    assert_eq!(hours(&day), [[4.0, 2.5, 0.5, 0.0, 1.0], [4.0, 0.0, 0.0, 1.5, 2.5]]);
    assert_eq!(
        (day.orders_finished, day.orders_late, day.good, day.scrap, day.bottleneck.as_deref()),
        (1, 1, 18, 2, Some("lathe"))
    );
    assert_eq!(json!(day.downtime), json!([{"reason": "Blade", "machine": "saw", "count": 2, "down": 5400.0}]));
    assert_eq!(
        (day.times[0].planned, day.times[0].real, &json!(day)["orders"][0]["late"]),
        (9000.0, 10_800.0, &json!(1800.0))
    );
    assert!(
        day.csv().contains("\norder,A,'=shaft,,,,,20,18,2,2027-01-15 10:30,2027-01-15 11:00,1800,"),
        "{}",
        day.csv()
    );
    assert_eq!(hours(&report(&shop, json!({"shift": "last"}))), [[2.0, 1.0, 0.0, 0.0, 1.0], [2.0, 0.0, 0.0, 1.0, 1.0]]);
    let early = report(&shop, json!({"since": "2027-01-15 08:15", "until": "2027-01-15 09:15"}));
    assert_eq!(
        (hours(&early), early.orders_finished),
        (vec![[1.0, 0.75, 0.25, 0.0, 0.0], [1.0, 0.0, 0.0, 0.25, 0.75]], 0)
    );

    let history = shop.dispatcher.engine().history();
    assert_eq!((history.ended.len(), history.finished_orders[0].good), (2, 18));
    assert_eq!(shop.view()["measures"]["utilisation"], 2.5 / 8.0);
}
