use serde_json::{Value, json};

use super::vehicle_tests::{news, stop};
use super::*;
use crate::time::HOUR;
use crate::wire::{Stop, VehicleNews};

const PLANT: &str = r#"
name = "p"
entry = "a"
heights = [{ id = "suv", takes = [{ lower = 1 }] }, { id = "van", takes = [{ lower = 1, upper = 2 }] }]
calendars = [{ id = "nights", zone = "UTC", shifts = [{ from = "22:00", until = "02:00" }] }]
locations = [{ id = "a", x = 0, y = 0 }, { id = "b", x = 10, y = 0, calendar = "nights" }]
vehicles = [
  { id = "one", location = "a", decks = [{ id = "lower", slots = 3 }, { id = "upper", slots = 3 }] },
  { id = "two", location = "a", decks = [{ id = "lower", slots = 3 }] },
]
"#;
const ORDERS: &str = r#"[
    {"order": "car", "to": "b"}, {"order": "suv", "to": "b", "height": "suv"}, {"order": "van", "to": "b", "height": "van"}
]"#;

fn scenario() -> Scenario {
    super::tests::scenario_of(PLANT, ORDERS)
}

/// Plant time starts at midnight.
fn referee(scenario: &Scenario) -> Referee<'_> {
    let mut referee = Referee::new(scenario, 0, 0);
    (0..3).for_each(|order| referee.reported(0, &Report::Release { order }));
    (0..2).for_each(|vehicle| referee.reported(0, &news(vehicle, VehicleNews::Ready, 0)));
    referee
}

/// The load stands in the first of the slots.
fn handle(action: &str, order: &str, slots: &[(&str, usize)]) -> Stop {
    let mut slots = slots.iter().map(|(deck, slot)| json!({"deck": deck, "slot": slot}));
    let mut fields = slots.next().unwrap_or(json!({}));
    (fields["order"], fields["blocks"]) = (order.into(), Value::from_iter(slots));
    stop(action, if action == "pick" { "a" } else { "b" }, fields)
}

#[test]
fn a_load_takes_the_slots_of_its_height_and_passes_no_other() {
    let scenario = scenario();
    let mut referee = referee(&scenario);
    let steps: [(&str, &[(&str, usize)], _); 10] = [
        ("car", &[], Some(Rule::Slot)),
        ("car", &[("upper", 4)], Some(Rule::Slot)),
        ("suv", &[("upper", 1)], Some(Rule::Slot)),
        ("van", &[("lower", 1)], Some(Rule::Slot)),
        ("van", &[("lower", 1), ("upper", 2), ("upper", 3)], Some(Rule::Slot)),
        ("van", &[("lower", 1), ("upper", 1), ("upper", 3)], Some(Rule::Slot)),
        ("van", &[("lower", 2), ("upper", 1), ("upper", 2)], None),
        ("car", &[("upper", 2)], Some(Rule::Slot)),
        ("suv", &[("lower", 1)], Some(Rule::Slot)),
        ("suv", &[("lower", 3)], None),
    ];
    for (order, slots, broken) in steps {
        assert_eq!(referee.work(0, &handle("pick", order, slots)), broken, "{order} in {slots:?}");
    }
    assert_eq!(referee.work(0, &handle("drop", "suv", &[("lower", 1)])), Some(Rule::Slot));
}

#[test]
fn only_the_last_load_in_comes_off_a_vehicle_or_a_wreck() {
    let scenario = scenario();
    let mut referee = referee(&scenario);
    let [car, suv] =
        [("car", "upper"), ("suv", "lower")].map(|(order, deck)| move |action| handle(action, order, &[(deck, 1)]));
    assert_eq!(
        [car("pick"), suv("pick"), car("drop")].map(|it| referee.work(0, &it)),
        [None, None, Some(Rule::Buried)]
    );
    referee.reported(0, &news(0, VehicleNews::Down { until: None }, 0));
    let rescue =
        |order, slot| stop("pick", "a", json!({"order": order, "vehicle": "one", "deck": "lower", "slot": slot}));
    let steps = [rescue("car", 1), rescue("suv", 1), rescue("car", 2)];
    assert_eq!(steps.map(|it| referee.work(1, &it)), [Some(Rule::Buried), None, None]);
}

#[test]
fn a_drop_begins_in_a_window_and_names_a_true_one() {
    let (scenario, drop) = (scenario(), handle("drop", "car", &[("upper", 1)]));
    for (hour, broken) in [(1, None), (2, Some(Rule::Window)), (21, Some(Rule::Window)), (22, None)] {
        let mut referee = referee(&scenario);
        assert_eq!(referee.work(0, &handle("pick", "car", &[("upper", 1)])), None);
        assert_eq!(referee.work_at(hour * HOUR, 0, &drop), broken);
    }
    let until = |hour: u32| {
        let [not_before, not_after] = ["1970-01-01T22:00Z".into(), format!("1970-01-02T0{hour}:00Z")].map(Some);
        Stop { not_before, not_after, ..drop.clone() }
    };
    let verdicts = [drop.clone(), until(3), until(2)].map(|stop| referee(&scenario).tell(0, &[stop]));
    assert_eq!(verdicts, [Some(Rule::Window), Some(Rule::Window), None]);
}
