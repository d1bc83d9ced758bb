//! Work is done once, whatever is lost.

use super::*;

#[test]
fn an_assignment_is_written_with_datatypes_until_it_is_echoed() {
    let mut rig = Rig::born(PRESS, &[]);
    let id = rig.release("{piece}");
    let first = &rig.commands[0];
    let payload = Payload::decode(&*first.payload).unwrap();
    assert_eq!((&*first.topic, first.at_most_once, first.retained), ("spBv1.0/g/DCMD/n/d", true, false));
    assert_eq!((payload.seq, payload.timestamp), (None, Some(rig.shop.now as u64)));
    rig.pass(5);
    assert_eq!(rig.take("DCMD"), vec![[word("Order", "{piece}"), word("Next", &id)]; 3]);

    rig.data(&[word("Job", &id)]);
    rig.pass(30);
    rig.data(&[word("Job", "")]);
    rig.data(&[word("Done", &id)]);
    rig.pass(600);
    assert_eq!((rig.commands.len(), rig.complaints.len()), (0, 0));
    assert_eq!(rig.shop.progress, ["{piece} finished"]);
    rig.shop.assert_replays();
}

#[test]
fn a_node_without_a_device_is_written_to_by_ncmd() {
    let mut rig = Rig::unborn(&PRESS.replace("device = 'd'", ""));
    rig.hear(&[message("NBIRTH", Some(0), &declared(&[]))]);
    let id = rig.release("A");
    assert_eq!(rig.take("spBv1.0/g/NCMD/n")[1], [word("Order", "A"), word("Next", &id)]);
    rig.hear(&[message("NDATA", Some(1), &[word("Done", &id)])]);
    assert_eq!(rig.shop.progress, ["A finished"]);
}

#[test]
fn after_a_restart_a_running_job_is_not_written_and_a_finished_one_is_recovered() {
    let (mut rig, id) = Rig::working(PRESS);
    rig.restart();
    assert_eq!(rig.rebirths(), 1);
    rig.birth(&[word("Job", &id)]);
    rig.pass(10);
    assert_eq!((rig.commands.len(), &*rig.shop.work("press")), (0, "A/o1"));
    rig.restart();
    rig.birth(&[word("Done", &id), word("State", "FAULT")]);
    assert_eq!((rig.take("DCMD").len(), &rig.shop.progress[..]), (0, &["A finished".to_owned()][..]));
}

#[test]
fn a_finish_that_is_lost_with_nothing_after_it_is_found_by_a_rebirth() {
    let (mut rig, id) = Rig::working(PRESS);
    rig.pass(59);
    assert_eq!(rig.rebirths(), 0);
    rig.pass(1);
    assert_eq!(rig.rebirths(), 1);
    rig.birth(&[word("Done", &id)]);
    assert_eq!(rig.shop.progress, ["A finished"]);
}

#[test]
fn a_fault_withdraws_the_job_and_a_hold_keeps_it() {
    let (mut rig, id) = Rig::working(PRESS);
    for state in ["HOLD", "unlisted"] {
        rig.data(&[word("State", state)]);
        assert!(rig.is_lost() && rig.shop.assignment("press")["assignment"] == *id);
        rig.data(&[word("State", "RUN")]);
        assert!(!rig.is_lost());
    }
    rig.data(&[word("State", "FAULT")]);
    assert_eq!((rig.take("DCMD"), &*rig.shop.work("press")), (vec![vec![word("Next", "")]], "idle"));
    rig.data(&[word("Job", ""), word("State", "RUN")]);
    assert!(rig.shop.work("press") == "A/o1" && rig.shop.assignment("press")["assignment"] != *id);
}

#[test]
fn a_machine_on_hold_gets_no_more_work_when_it_finishes() {
    let (mut rig, id) = Rig::working(PRESS);
    rig.release("B");
    rig.data(&[word("State", "HOLD")]);
    rig.data(&[word("Done", &id)]);
    assert_eq!((&*rig.shop.progress[0], &*rig.shop.work("press")), ("A finished", "idle"));
}

#[test]
fn work_is_refused_by_the_machine_or_for_a_value_that_does_not_fit() {
    let mut rig = Rig::born(PRESS, &[]);
    let id = rig.release("A");
    rig.data(&[word("Refused", &id)]);
    assert_eq!(rig.shop.work("press"), "idle");

    let mut rig = Rig::born(PRESS, &[metric("Order", 5, Wire::Int(0))]);
    rig.release("256");
    rig.pass(0);
    assert_eq!((rig.commands.len(), &*rig.shop.work("press")), (0, "idle"));
}

fn counts(count: u32, mark: u32) -> Vec<Metric> {
    vec![metric("Count", 6, Wire::Int(count)), metric("Mark", 6, Wire::Int(mark))]
}

fn counting(count: u32) -> (Rig, String) {
    let tables = PRESS.replace("finished = 'Done'", "counter = 'Count'\ncounter_mark = 'Mark'");
    let mut rig = Rig::born(&tables, &counts(count, 3));
    let id = rig.release("A");
    assert_eq!(rig.take("DCMD"), [[metric("Mark", 6, Wire::Int(count))]]);
    rig.data(&counts(count, count));
    assert_eq!(rig.take("DCMD"), [[word("Order", "A"), word("Next", &id)]]);
    rig.data(&[word("Job", &id)]);
    (rig, id)
}

#[test]
fn a_counter_that_passed_its_mark_during_a_restart_finishes_the_job() {
    for (before, after, finished) in [(41, 41, 0), (41, 42, 1), (65_535, 0, 1), (41, 0, 0)] {
        let (mut rig, id) = counting(before);
        rig.restart();
        rig.birth(&[counts(after, before), vec![word("Job", &id)]].concat());
        assert_eq!((rig.shop.progress.len(), rig.take("DCMD").len()), (finished, 0), "{before} to {after}");
    }
}

#[test]
fn a_counter_that_is_reset_finishes_the_job_when_it_next_rises() {
    let (mut rig, _) = counting(41);
    rig.data(&counts(0, 41));
    assert!(rig.shop.progress.is_empty());
    rig.data(&counts(1, 41));
    assert_eq!(rig.shop.progress, ["A finished"]);
}

#[test]
fn a_live_node_with_nothing_to_report_is_not_silent() {
    let mut rig = Rig::born(&format!("alarms.silence = '10s'\n{PRESS}"), &[]);
    rig.pass(100);
    assert!(!rig.is_lost());
}
