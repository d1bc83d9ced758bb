//! Decks, heights, loading order and delivery windows, small enough to check by hand.

use super::vehicles::{LINE, delivery, yard};
use super::*;

const HEIGHTS: &str = "objective = 'cost'
heights = [{ id = 'suv', takes = [{ lower = 1 }] }, { id = 'van', takes = [{ lower = 1, upper = 2 }] }]";
const TWO_BY_TWO: &str = "decks = [{ id = 'lower', slots = 2 }, { id = 'upper', slots = 2 }]";
const LANE: &str = "decks = [{ id = 'lower', slots = 3 }, { id = 'upper', slots = 1 }]";

fn of_height(name: &str, to: i64, height: &str) -> Value {
    with(delivery(name, 0, to), "height", height)
}

impl Shop {
    /// Each stop's order and slot.
    fn load_plan(&self, vehicle: &str) -> String {
        let words = |stop: &Value| format!("{} {} {}", text(&stop["order"]), text(&stop["deck"]), stop["slot"]);
        self.stops(vehicle).iter().map(words).collect::<Vec<_>>().join(", ")
    }

    fn replant(&mut self, change: impl Fn(&mut crate::model::PlantSpec)) -> Result<(), String> {
        let mut spec = self.plant.spec.clone();
        change(&mut spec);
        let before = std::mem::replace(&mut self.plant, Plant::build(spec).unwrap());
        self.restart().map_err(|error| {
            self.plant = before;
            error.to_string()
        })
    }
}

#[test]
fn the_last_load_to_be_dropped_goes_in_first_and_a_van_blocks_the_slots_above() {
    let mut shop = yard(HEIGHTS, &LINE, &[("v", TWO_BY_TWO)]);
    shop.orders(&[delivery("car", 0, 10), of_height("van", 30, "van")]);
    assert_eq!(shop.route("v"), "pick van 0! pick car 0! drop car 10 drop van 30");
    let plan = "van lower 1, car lower 2, car lower 2, van lower 1";
    assert_eq!(shop.load_plan("v"), plan);
    assert_eq!(shop.stops("v")[0]["blocks"], json!([{"deck": "upper", "slot": 1}, {"deck": "upper", "slot": 2}]));
    shop.restart().unwrap();
    assert_eq!(shop.load_plan("v"), plan);
    shop.visit("v", 2);
    assert_eq!(
        shop.why("van"),
        "it is on v, bound for 30, in slot lower 1 with car loaded after it; v has 1 stops before it"
    );
    shop.assert_replays();
}

#[test]
fn a_load_that_needs_the_lower_deck_waits_for_the_next_trip_though_the_upper_is_free() {
    let mut shop = yard(HEIGHTS, &LINE, &[("v", TWO_BY_TWO)]);
    shop.orders(&["A", "B", "C"].map(|name| of_height(name, 10, "suv")));
    (0..6).for_each(|_| shop.visit("v", 1));
    assert_eq!((shop.progress.len(), &shop.view()["vehicles"][0]["distance"]), (3, &json!(30.0)));
}

#[test]
fn a_new_load_never_stands_in_the_way_of_one_that_is_aboard() {
    for (keys, route) in [("capacity = 4", "drop A 20 drop B 30"), (TWO_BY_TWO, "drop B 30 drop A 20")] {
        let mut shop = yard("", &LINE, &[("v", keys)]);
        shop.orders(&[delivery("A", 10, 20)]);
        shop.orders(&[with(delivery("B", 10, 30), "deadline", "30s")]);
        assert_eq!(shop.route("v"), format!("pick A 10! pick B 10 {route}"));
    }
}

#[test]
fn the_transition_function_refuses_a_route_that_breaks_the_loading_order() {
    use crate::process::{Hindrance, RouteReason};
    let mut shop = yard(HEIGHTS, &LINE, &[("v", TWO_BY_TWO)]);
    shop.orders(&[delivery("A", 0, 10), delivery("B", 0, 30)]);
    let mut state = shop.dispatcher.inspect(shop.now, |engine| engine.state().clone());
    let mut errands: Vec<_> = state.vehicles()[0].errands().cloned().collect();
    errands.swap(2, 3);
    let mut unloaded = state.clone();
    state.reroute(0, errands[2..].to_vec(), RouteReason::Plan);
    assert_eq!(state.release_stops(0), Err(Hindrance::Buried));
    unloaded.set_route(0, Vec::new(), 0, RouteReason::Idle);
    unloaded.reroute(0, errands, RouteReason::Plan);
    assert_eq!(unloaded.release_stops(0), Err(Hindrance::NoSlot));
}

#[test]
fn a_wreck_is_unloaded_last_in_first_out() {
    let mut shop = yard(HEIGHTS, &LINE, &[("a", LANE), ("b", LANE)]);
    shop.vehicle("b", json!({"type": "down"}));
    shop.orders(&[of_height("near", 20, "suv"), of_height("far", 30, "suv")]);
    shop.visit("a", 2);
    shop.vehicle("a", json!({"type": "down", "location": "10"}));
    assert!(shop.why("far").ends_with("in slot lower 1 with near loaded after it; that has to come off first"));
    shop.restart().unwrap();
    shop.vehicle("b", json!({"type": "ready"}));
    // Without decks it would drop the near one first.
    assert_eq!(shop.route("b"), "pick near 10! pick far 10! drop far 30 drop near 20");
    assert_eq!(shop.load_plan("b"), "near lower 1, far lower 2, far lower 2, near lower 1");
    shop.assert_replays();
}

#[test]
fn a_drop_waits_for_a_window_that_crosses_midnight() {
    // The tests begin at 08:00 UTC, which is 23:00 in Anchorage.
    let calendar =
        "calendars = [{ id = 'nights', zone = 'America/Anchorage', shifts = [{ from = '23:01', until = '0:30' }] }]";
    let mut shop = yard(calendar, &[(0, ""), (10, "calendar = 'nights'")], &[("v", "")]);
    shop.orders(&[delivery("A", 0, 10)]);
    assert!(shop.why("A").ends_with(&format!("in time for its delivery window, which opens at {}", instant(60))));
    shop.pass(10);
    shop.visit("v", 1);
    assert!(shop.why("A").ends_with(&format!("v waits, as the delivery window of 10 opens at {}", instant(60))));
    shop.pass(39);
    assert_eq!(shop.route("v"), "drop A 10");
    shop.pass(1);
    shop.restart().unwrap();
    let stop = &shop.stops("v")[0];
    assert_eq!(
        (shop.route("v"), [&stop["not_before"], &stop["not_after"]].map(text)),
        ("drop A 10!".into(), [60, 5400].map(instant))
    );
    // It comes too late and refuses, and so has to wait for the next night.
    shop.pass(5400);
    shop.vehicle("v", with(shop.stop_event("v", "refused"), "location", "10"));
    shop.pass(86_400 + 59 - 5450);
    assert_eq!(shop.route("v"), "drop A 10");
    shop.pass(1);
    assert_eq!(shop.route("v"), "drop A 10!");
    shop.assert_replays();
}

#[test]
fn a_changed_plant_keeps_the_slots_of_what_is_aboard_or_is_refused() {
    let mut shop = yard(HEIGHTS, &LINE, &[("v", TWO_BY_TWO)]);
    shop.orders(&[of_height("A", 10, "suv"), of_height("B", 30, "suv")]);
    shop.visit("v", 2);
    shop.replant(|spec| spec.heights.reverse()).unwrap();
    assert_eq!(shop.load_plan("v"), "A lower 2, B lower 1");
    assert!(shop.replant(|spec| spec.heights.clear()).unwrap_err().contains("height `suv` is gone, but is in use"));
    let lengthen = |spec: &mut crate::model::PlantSpec| spec.vehicles[0].decks[0].slots = 3;
    assert!(shop.replant(lengthen).unwrap_err().contains("the decks of `v` change, but it has a load"));
    shop.restart().unwrap();
    shop.visit("v", 2);
    assert_eq!(shop.replant(lengthen), Ok(()));
}

#[test]
fn what_no_deck_can_take_is_rejected() {
    let mut shop = yard(HEIGHTS, &LINE, &[("v", LANE)]);
    let events = [of_height("A", 10, "van"), of_height("B", 10, "bus"), with(delivery("C", 0, 10), "goods", "sand")];
    assert_eq!(shop.orders(&events), ["too-large", "bad-event", "too-large"]);
}

#[test]
fn mistakes_in_decks_heights_and_calendars_are_named() {
    let cases = [
        ("", "", "decks = [{ id = 'a', slots = 0 }]", "at least one slot"),
        ("", "", "decks = [{ id = 'a', slots = 65 }]", "64 slots in all"),
        ("", "", "decks = [{ id = 'a', slots = 1 }, { id = 'a', slots = 1 }]", "deck `a` is listed twice"),
        ("heights = [{ id = 'h', takes = [{ lowr = 1 }] }]", "", LANE, "`lowr`"),
        ("heights = [{ id = 'h', takes = [{ lower = 0 }] }]", "", LANE, "1 to 64 slots of `lower`"),
        ("heights = [{ id = 'h', takes = [] }]", "", LANE, "1 to 8 ways to stand"),
        ("", ", calendar = 'days'", LANE, "`days`"),
    ];
    for (head, location, keys, cause) in cases {
        let text = format!(
            "name = 't'\n{head}\nlocations = [{{ id = 'l', x = 0, y = 0{location} }}]\n[[vehicles]]\nid = 'v'\nlocation = 'l'\n{keys}"
        );
        let error = Plant::parse(&text).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
