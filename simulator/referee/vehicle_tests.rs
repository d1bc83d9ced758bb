use serde_json::{Value, json};

use super::tests::work;
use super::*;
use crate::wire::{Route, Stop, VehicleNews};

const PLANT: &str = r#"
name = "p"
entry = "a"
locations = [{ id = "a", x = 0, y = 0, chargers = 1 }, { id = "b", x = 10, y = 0 }, { id = "c", x = 20, y = 0 }]
paths = [{ from = "a", to = "b" }, { from = "b", to = "c" }, { from = "c", to = "a", one_way = true }]
machines = [{ id = "saw", location = "b" }, { id = "mill", location = "c" }]
vehicles = [{ id = "van", location = "a", capacity = 3 }, { id = "tug", location = "a", capacity = 3 }, { id = "spare", location = "a" }]
products = [{ id = "part", operations = [{ id = "cut", on = { saw = 10 } }, { id = "face", on = { mill = 10 } }] }]
"#;
const ORDERS: &str = r#"[
    {"order": "box", "to": "b", "load": 2},
    {"order": "later", "to": "c", "load": 2, "release_at": "1m", "deliver_after": "2m"},
    {"order": "drink", "to": "c", "load": 2, "goods": "water"},
    {"order": "job", "product": "part"}
]"#;
const VAN: usize = 0;
const TUG: usize = 1;
const SPARE: usize = 2;
const MINUTE: i64 = 60_000;
const DOWN: VehicleNews = VehicleNews::Down { until: None };

fn scenario() -> Scenario {
    super::tests::scenario_of(PLANT, ORDERS)
}

/// All orders have arrived, and all vehicles but the spare are ready.
fn referee(scenario: &Scenario) -> Referee<'_> {
    let mut referee = Referee::new(scenario, 0, 0);
    (0..4).for_each(|order| referee.reported(0, &Report::Release { order }));
    [VAN, TUG].iter().for_each(|&vehicle| referee.reported(0, &news(vehicle, VehicleNews::Ready, 0)));
    referee
}

pub(super) fn news(vehicle: usize, news: VehicleNews, location: usize) -> Report {
    Report::Vehicle { vehicle, news, spot: location.into(), battery: None }
}

/// Released and with the id `1`, unless `fields` say otherwise.
pub(super) fn stop(action: &str, location: &str, fields: Value) -> Stop {
    let mut stop = json!({"stop": "1", "released": true, "action": action, "location": location});
    stop.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    serde_json::from_value(stop).unwrap()
}

fn load(action: &str, order: &str, location: &str) -> Stop {
    stop(action, location, json!({"order": order}))
}

fn water(action: &str, amount: u32, location: &str) -> Stop {
    stop(action, location, json!({"goods": "water", "load": amount}))
}

fn rule<T>(verdict: Result<T, Violation>) -> Option<Rule> {
    verdict.err().map(|violation| violation.rule)
}

impl Referee<'_> {
    pub(super) fn tell(&mut self, vehicle: usize, stops: &[Stop]) -> Option<Rule> {
        rule(self.routed(0, vehicle, &Route { stops: stops.to_vec(), reason: None }))
    }

    pub(super) fn work_at(&mut self, now: i64, vehicle: usize, stop: &Stop) -> Option<Rule> {
        rule(self.arrived(now, vehicle, stop, 50.0).and_then(|()| self.visited(now, vehicle, stop)))
    }

    pub(super) fn work(&mut self, vehicle: usize, stop: &Stop) -> Option<Rule> {
        self.work_at(MINUTE, vehicle, stop)
    }

    fn settle(&mut self, report: &Report) {
        self.reported(0, report);
        self.receipted(report);
    }
}

#[test]
fn a_released_stop_stays_until_its_vehicle_is_down_or_refuses() {
    let (scenario, pick) = (scenario(), load("pick", "box", "a"));
    let before = Stop { id: "2".into(), ..water("pick", 1, "a") };
    let changes = [
        vec![],
        vec![Stop { released: false, ..pick.clone() }],
        vec![Stop { via: vec!["a".into()], ..pick.clone() }],
        vec![before, pick.clone()],
    ];
    for (changed, excuse) in changes.iter().zip([DOWN, VehicleNews::Refused("1".into()), DOWN, DOWN]) {
        let mut referee = referee(&scenario);
        assert_eq!(referee.tell(VAN, std::slice::from_ref(&pick)), None);
        assert_eq!(referee.tell(VAN, changed), Some(Rule::StopChanged));
        referee.reported(0, &news(VAN, excuse, 0));
        assert_eq!(referee.tell(VAN, changed), None);
    }
}

#[test]
fn a_stop_id_names_one_thing_and_ends_with_its_receipt() {
    let (scenario, route) = (scenario(), [load("pick", "box", "a")]);
    for end in [VehicleNews::Visited("1".into()), VehicleNews::Refused("1".into())] {
        let (mut referee, end) = (referee(&scenario), news(VAN, end, 0));
        assert_eq!(referee.tell(VAN, &route), None);
        assert_eq!(referee.tell(TUG, &route), Some(Rule::IdReused));
        assert_eq!(referee.tell(VAN, &[load("drop", "box", "b")]), Some(Rule::IdReused));
        referee.reported(0, &end);
        assert_eq!(referee.tell(VAN, &route), None);
        referee.receipted(&end);
        assert_eq!(referee.tell(VAN, &route), Some(Rule::Revived));
        assert_eq!(rule(referee.set_out(0, VAN, 0.into(), &route[0])), Some(Rule::Revived));
    }
}

#[test]
fn a_release_needs_a_working_vehicle_and_an_open_order() {
    let (scenario, route) = (scenario(), [load("pick", "box", "a")]);
    assert_eq!(referee(&scenario).tell(SPARE, &route), Some(Rule::NotReady));
    assert_eq!(referee(&scenario).tell(VAN, &[load("pick", "bag", "a")]), Some(Rule::UnknownWork));
    for (report, broken) in [(news(VAN, DOWN, 0), Rule::Down), (Report::Cancel { order: 0 }, Rule::Cancelled)] {
        let (mut crossed, mut informed) = (referee(&scenario), referee(&scenario));
        crossed.reported(0, &report);
        informed.settle(&report);
        assert_eq!([crossed.tell(VAN, &route), informed.tell(VAN, &route)], [None, Some(broken)]);
    }
}

#[test]
fn a_way_is_open_runs_forwards_and_begins_at_the_vehicle() {
    let scenario = scenario();
    let way = |via: &[&str]| [stop("park", "c", json!({"via": via}))];
    assert_eq!(referee(&scenario).tell(VAN, &way(&["a", "c"])), Some(Rule::Way));
    assert_eq!(rule(referee(&scenario).set_out(0, VAN, 0.into(), &way(&["b", "c"])[0])), Some(Rule::Way));
    let (mut crossed, mut informed) = (referee(&scenario), referee(&scenario));
    crossed.reported(0, &Report::Path { path: 1, is_closed: true });
    informed.settle(&Report::Path { path: 1, is_closed: true });
    let route = way(&["a", "b", "c"]);
    assert_eq!([crossed.tell(VAN, &route), informed.tell(VAN, &route)], [None, Some(Rule::Way)]);
}

#[test]
fn a_delivery_is_picked_where_it_lies_and_dropped_where_it_is_needed_once() {
    let scenario = scenario();
    let mut referee = referee(&scenario);
    let steps = [
        (VAN, load("drop", "box", "b"), Some(Rule::NotThere)),
        (VAN, load("pick", "box", "b"), Some(Rule::NotThere)),
        (VAN, load("pick", "box", "a"), None),
        (TUG, load("pick", "box", "a"), Some(Rule::NotThere)),
        (VAN, load("pick", "later", "a"), Some(Rule::Overload)),
        (VAN, load("drop", "box", "c"), Some(Rule::WrongPlace)),
        (VAN, load("drop", "box", "b"), None),
        (VAN, load("drop", "box", "b"), Some(Rule::Twice)),
    ];
    for (vehicle, stop, broken) in steps {
        assert_eq!(referee.work(vehicle, &stop), broken, "{stop:?}");
    }
    assert!(referee.is_complete(0) && !referee.is_complete(1));
    assert_eq!(rule(referee.conclude(MINUTE)), Some(Rule::Stalled));
}

#[test]
fn a_pick_waits_for_the_release_and_a_drop_for_the_window() {
    let scenario = scenario();
    let mut referee = referee(&scenario);
    assert_eq!(referee.work_at(MINUTE - 1, VAN, &load("pick", "later", "a")), Some(Rule::Unreleased));
    assert_eq!(referee.work_at(MINUTE, VAN, &load("pick", "later", "a")), None);
    assert_eq!(referee.work_at(2 * MINUTE - 10, VAN, &load("drop", "later", "c")), Some(Rule::Early));
    assert_eq!(referee.work_at(2 * MINUTE, VAN, &load("drop", "later", "c")), None);
}

#[test]
fn a_wreck_gives_what_it_has_where_it_stands() {
    let scenario = scenario();
    let mut referee = referee(&scenario);
    assert_eq!([referee.work(VAN, &load("pick", "box", "a")), referee.work(VAN, &water("pick", 1, "a"))], [None; 2]);
    referee.settle(&news(VAN, DOWN, 2));
    let steps = [
        ("a", json!({"order": "box", "vehicle": "van"}), Some(Rule::NotThere)),
        ("c", json!({"order": "later", "vehicle": "van"}), Some(Rule::NotThere)),
        ("c", json!({"goods": "water", "load": 1, "vehicle": "van"}), None),
        ("c", json!({"goods": "water", "load": 1, "vehicle": "van"}), Some(Rule::Stock)),
        ("c", json!({"order": "box", "vehicle": "van"}), None),
    ];
    for (location, fields, broken) in steps {
        assert_eq!(referee.work(TUG, &stop("pick", location, fields)), broken);
    }
    assert_eq!([referee.burden(VAN), referee.burden(TUG)], [0, 3000]);
}

#[test]
fn goods_come_from_their_source_and_out_of_the_stock() {
    let scenario = scenario();
    let mut referee = referee(&scenario);
    let serve = stop("drop", "c", json!({"order": "drink", "goods": "water"}));
    let steps = [
        (water("pick", 1, "b"), Some(Rule::Stock)),
        (water("pick", 1, "a"), None),
        (serve.clone(), Some(Rule::Stock)),
        (water("pick", 3, "a"), Some(Rule::Overload)),
        (water("pick", 2, "a"), None),
        (serve.clone(), None),
        (serve, Some(Rule::Twice)),
        (water("drop", 2, "a"), Some(Rule::Stock)),
        (water("drop", 1, "a"), None),
    ];
    for (stop, broken) in steps {
        assert_eq!(referee.work(VAN, &stop), broken, "{stop:?}");
    }
}

#[test]
fn an_operation_starts_where_its_parts_are_and_yields_its_part_at_the_end() {
    let scenario = scenario();
    let (mut referee, cut) = (referee(&scenario), Task { order: 3, piece: 0, step: 0 });
    let material = |action, location| stop(action, location, json!({"order": "job", "operation": "cut"}));
    let blank = stop("pick", "b", json!({"order": "job", "operation": "face", "made_by": "cut"}));
    assert_eq!(referee.work(VAN, &material("pick", "a")), None);
    [0, 1].into_iter().for_each(|machine| referee.reported(0, &Report::Machine { machine, news: News::Ready }));
    assert_eq!(referee.judge(0, 0, work("x", "job", "cut")), None);
    assert_eq!(rule(referee.started(0, 0, "x", cut)), Some(Rule::PartsMissing));
    assert_eq!(referee.work(VAN, &material("drop", "c")), Some(Rule::WrongPlace));
    assert_eq!(referee.work(VAN, &material("drop", "b")), None);
    assert_eq!(rule(referee.started(0, 0, "x", cut)), None);
    assert_eq!([referee.work(VAN, &material("pick", "b")), referee.work(VAN, &blank)], [Some(Rule::NotThere); 2]);
    referee.reported(0, &Report::Machine { machine: 0, news: News::Finished("x".into()) });
    assert_eq!(referee.judge(0, 1, work("y", "job", "face")), None);
    assert_eq!(rule(referee.started(0, 1, "y", Task { step: 1, ..cut })), Some(Rule::PartsMissing));
    assert_eq!(referee.work(VAN, &blank), None);
}

#[test]
fn a_battery_lasts_unless_a_closure_has_upset_the_plan() {
    let scenario = scenario();
    let (mut referee, park) = (referee(&scenario), stop("park", "b", json!({})));
    assert_eq!(rule(referee.arrived(0, VAN, &park, -1.0)), Some(Rule::Flat));
    [true, false].iter().for_each(|&is_closed| referee.settle(&Report::Path { path: 0, is_closed }));
    assert_eq!(rule(referee.arrived(0, VAN, &park, -1.0)), None);
    assert_eq!(referee.work(VAN, &stop("charge", "a", json!({}))), None);
    assert_eq!(rule(referee.arrived(0, VAN, &park, -1.0)), Some(Rule::Flat));
}

#[test]
fn a_charger_serves_one_vehicle_at_a_time() {
    let scenario = scenario();
    let (mut referee, charge) = (referee(&scenario), stop("charge", "a", json!({})));
    assert_eq!([referee.work(VAN, &charge), referee.work(TUG, &charge)], [None, Some(Rule::NoCharger)]);
    referee.reported(0, &news(VAN, VehicleNews::Visited("1".into()), 0));
    assert_eq!(referee.work(TUG, &charge), None);
}

#[test]
fn a_late_command_is_judged_by_when_its_stop_was_released() {
    let (scenario, cancel) = (scenario(), Report::Cancel { order: 0 });
    let route = Route { stops: vec![load("pick", "box", "a")], reason: None };
    let lagging = || {
        let mut referee = referee(&scenario);
        referee.lag = Some(Lag::default());
        referee
    };
    let mut in_time = lagging();
    assert_eq!(rule(in_time.foretold(0, VAN, &route)), None);
    in_time.settle(&cancel);
    assert_eq!(in_time.tell(VAN, &route.stops), None);

    let mut too_late = lagging();
    too_late.settle(&cancel);
    assert_eq!(rule(too_late.foretold(0, VAN, &route)), Some(Rule::Cancelled));
}
