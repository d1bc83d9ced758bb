use super::*;
use crate::scenario::orders;
use crate::shop::Shop;
use crate::wire::{Assignment, OrderState, Progress};

const PLANT: &str = r#"
name = "p"
machines = [{ id = "saw", return_time = "5s" }, { id = "mill" }, { id = "spare" }]
[[products]]
id = "part"
operations = [{ id = "cut", on = { saw = 10, mill = 10, spare = 10 } }, { id = "face", on = { mill = 10 } }]
"#;
const ORDERS: &str = r#"[
    {"order": "A", "product": "part"},
    {"order": "B", "product": "part", "quantity": 2, "release_at": "1m"}
]"#;
const SAW: usize = 0;
const MILL: usize = 1;
const SPARE: usize = 2;
pub(super) const LATER: i64 = 60_000;

pub(super) fn scenario_of(plant: &str, orders: &str) -> Scenario {
    let shop = Shop::parse(plant).unwrap();
    let orders = orders::parse(orders, &shop).unwrap();
    Scenario::new(shop, 1, orders)
}

fn scenario() -> Scenario {
    scenario_of(PLANT, ORDERS)
}

/// Both orders have arrived, and all machines but the spare are ready.
fn referee(scenario: &Scenario) -> Referee<'_> {
    let mut referee = Referee::new(scenario, 0, 0);
    for report in
        [Report::Release { order: 0 }, Report::Release { order: 1 }, news(SAW, News::Ready), news(MILL, News::Ready)]
    {
        referee.reported(0, &report);
    }
    referee
}

pub(super) fn news(machine: usize, news: News) -> Report {
    Report::Machine { machine, news }
}

pub(super) fn work(id: &str, order: &str, operation: &str) -> Assignment {
    Assignment {
        id: id.into(),
        order: order.into(),
        operation: operation.into(),
        piece: 1,
        quantity: 1,
        ..Assignment::default()
    }
}

pub(super) fn broken<T>(verdict: Result<T, Violation>) -> Option<Rule> {
    verdict.err().map(|violation| violation.rule)
}

impl Referee<'_> {
    pub(super) fn judge(&mut self, now: i64, machine: usize, assignment: Assignment) -> Option<Rule> {
        broken(self.assigned(now, machine, Some(&assignment)))
    }

    pub(super) fn start(&mut self, machine: usize, assignment: Assignment) {
        let task = self.assigned(LATER, machine, Some(&assignment)).unwrap().unwrap();
        self.started(LATER, machine, &assignment.id, task).unwrap();
    }

    pub(super) fn complete(&mut self, machine: usize, assignment: Assignment) -> Report {
        let finished = news(machine, News::Finished(assignment.id.clone()));
        self.start(machine, assignment);
        self.reported(LATER, &finished);
        finished
    }

    fn announce(&mut self, order: &str, state: OrderState) -> Option<Rule> {
        broken(self.progress(LATER, &Progress { order: order.into(), state, counts: Default::default() }))
    }
}

#[test]
fn work_must_have_been_ordered() {
    let scenario = scenario();
    let piece = |piece| Assignment { piece, ..work("1", "B", "cut") };
    for assignment in [work("1", "C", "cut"), work("1", "A", "paint"), piece(0), piece(3)] {
        assert_eq!(referee(&scenario).judge(LATER, SAW, assignment), Some(Rule::UnknownWork));
    }
    assert_eq!(referee(&scenario).judge(LATER, SAW, piece(2)), None);
}

#[test]
fn the_machine_must_be_eligible() {
    assert_eq!(referee(&scenario()).judge(0, SAW, work("1", "A", "face")), Some(Rule::Ineligible));
}

#[test]
fn the_machine_must_have_been_ready() {
    assert_eq!(referee(&scenario()).judge(0, SPARE, work("1", "A", "cut")), Some(Rule::NotReady));
}

#[test]
fn a_breakdown_forbids_work_from_its_receipt() {
    let scenario = scenario();
    let (mut referee, down) = (referee(&scenario), news(SAW, News::Down { until: None }));
    referee.reported(0, &down);
    assert_eq!(referee.judge(0, SAW, work("1", "A", "cut")), None);
    referee.receipted(&down);
    assert_eq!(referee.judge(0, SAW, work("2", "A", "cut")), Some(Rule::Down));
}

#[test]
fn a_busy_machine_may_only_hear_its_assignment_again() {
    let scenario = scenario();
    let mut referee = referee(&scenario);
    referee.start(SAW, work("1", "A", "cut"));
    assert_eq!(referee.judge(LATER, SAW, work("1", "A", "cut")), None);
    assert_eq!(referee.judge(LATER, SAW, work("2", "B", "cut")), Some(Rule::Busy));
}

#[test]
fn work_is_not_taken_away() {
    let scenario = scenario();
    let mut referee = referee(&scenario);
    referee.start(SAW, work("1", "A", "cut"));
    assert_eq!(broken(referee.assigned(LATER, SAW, None)), Some(Rule::TakenAway));
}

#[test]
fn return_time_holds_the_machine_but_not_the_piece() {
    let scenario = scenario();
    let mut referee = referee(&scenario);
    referee.complete(SAW, work("1", "A", "cut"));
    assert_eq!(referee.judge(LATER, MILL, work("2", "A", "face")), None);
    assert_eq!(referee.judge(LATER + 4999, SAW, work("3", "B", "cut")), Some(Rule::Returning));
    assert_eq!(referee.judge(LATER + 5000, SAW, work("3", "B", "cut")), None);
}

#[test]
fn each_piece_waits_for_its_own_predecessors() {
    let scenario = scenario();
    let mut referee = referee(&scenario);
    referee.complete(SAW, work("1", "B", "cut"));
    assert_eq!(referee.judge(LATER, MILL, Assignment { piece: 2, ..work("2", "B", "face") }), Some(Rule::Precedence));
}

#[test]
fn work_waits_for_its_release() {
    assert_eq!(referee(&scenario()).judge(LATER - 1, SAW, work("1", "B", "cut")), Some(Rule::Unreleased));
}

#[test]
fn a_cancel_forbids_work_from_its_receipt() {
    let scenario = scenario();
    let (mut referee, cancel) = (referee(&scenario), Report::Cancel { order: 0 });
    referee.reported(0, &cancel);
    assert_eq!(referee.judge(0, SAW, work("1", "A", "cut")), None);
    referee.receipted(&cancel);
    assert_eq!(referee.judge(0, MILL, work("2", "A", "cut")), Some(Rule::Cancelled));
}

#[test]
fn nothing_is_done_twice() {
    let scenario = scenario();
    let mut referee = referee(&scenario);
    let task = referee.assigned(0, MILL, Some(&work("0", "A", "cut"))).unwrap().unwrap();
    referee.start(SAW, work("1", "A", "cut"));
    assert_eq!(broken(referee.started(LATER, MILL, "0", task)), Some(Rule::Twice));
    assert_eq!(referee.judge(LATER, MILL, work("2", "A", "cut")), Some(Rule::Twice));
    referee.reported(LATER, &news(SAW, News::Finished("1".into())));
    assert_eq!(referee.judge(LATER, MILL, work("2", "A", "cut")), Some(Rule::Twice));
}

#[test]
fn interrupted_work_may_be_given_again_under_a_new_id() {
    let scenario = scenario();
    let mut referee = referee(&scenario);
    referee.start(SAW, work("1", "A", "cut"));
    referee.reported(LATER, &news(SAW, News::Down { until: None }));
    assert_eq!(referee.judge(LATER, MILL, work("1", "A", "cut")), Some(Rule::IdReused));
    assert_eq!(referee.judge(LATER, MILL, work("2", "A", "cut")), None);
}

#[test]
fn an_assignment_stays_closed_after_its_receipt() {
    let scenario = scenario();
    let mut referee = referee(&scenario);
    let finished = referee.complete(SAW, work("1", "A", "cut"));
    assert_eq!(referee.judge(LATER, SAW, work("1", "A", "cut")), None);
    referee.receipted(&finished);
    assert_eq!(referee.judge(LATER, SAW, work("1", "A", "cut")), Some(Rule::Revived));
}

#[test]
fn progress_must_be_true() {
    let scenario = scenario();
    for (order, state) in [("A", OrderState::Finished), ("A", OrderState::Cancelled), ("C", OrderState::AtRisk)] {
        assert_eq!(referee(&scenario).announce(order, state), Some(Rule::FalseProgress));
    }
}

#[test]
fn every_order_must_end_and_be_announced() {
    let scenario = scenario();
    let mut referee = referee(&scenario);
    referee.reported(0, &Report::Cancel { order: 1 });
    assert_eq!(referee.announce("B", OrderState::Cancelled), None);
    assert_eq!(broken(referee.conclude(LATER)), Some(Rule::Stalled));
    referee.complete(SAW, work("1", "A", "cut"));
    referee.complete(MILL, work("2", "A", "face"));
    assert_eq!(broken(referee.conclude(LATER)), Some(Rule::Unannounced));
    assert_eq!(referee.announce("A", OrderState::Finished), None);
    assert_eq!(broken(referee.conclude(LATER)), None);
}
