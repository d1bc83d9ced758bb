//! Births, deaths, the order of messages, and rebirths.

use super::*;

#[test]
fn a_rebirth_is_requested_at_a_limited_rate_until_it_is_answered_and_after_each_connect() {
    let mut rig = Rig::unborn(PRESS);
    (0..20).for_each(|_| rig.data(&[word("State", "RUN")]));
    assert_eq!((rig.rebirths(), &*rig.release("A")), (1, ""));
    rig.pass(11);
    assert_eq!(rig.rebirths(), 2);
    rig.birth(&[]);
    rig.pass(1);
    assert_eq!((rig.rebirths(), &*rig.shop.work("press")), (0, "A/o1"));

    rig.shop.dispatcher.connected(rig.shop.now);
    rig.pass(4);
    assert_eq!((rig.rebirths(), rig.is_lost()), (1, false));
    rig.pass(1);
    assert_eq!((rig.rebirths(), rig.is_lost()), (1, true));
}

#[test]
fn a_birth_may_have_any_seq_which_wraps_and_is_shared_with_other_devices() {
    let mut rig = Rig::unborn(PRESS);
    rig.seq = 253;
    rig.birth(&[]);
    let id = rig.release("A");
    let other = Message { topic: "spBv1.0/g/DDATA/n/other".into(), ..rig.next("DDATA", &[word("State", "FAULT")]) };
    rig.hear(&[other]);
    rig.data(&[word("Done", &id)]);
    rig.pass(30);
    assert_eq!((rig.rebirths(), &*rig.shop.progress[0]), (1, "A finished"));
}

#[test]
fn messages_that_are_swapped_count_in_order() {
    let (mut rig, id) = Rig::working(PRESS);
    let (first, second) = (rig.next("DDATA", &[word("Done", &id)]), rig.next("DDATA", &[word("State", "FAULT")]));
    rig.hear(&[second]);
    rig.pass(1);
    rig.hear(&[first]);
    rig.data(&[]);
    rig.pass(30);
    assert_eq!((rig.rebirths(), &*rig.shop.progress[0]), (0, "A finished"));
    assert_eq!(rig.release("B"), "");
}

#[test]
fn a_number_that_is_behind_leads_to_a_rebirth() {
    let (mut rig, _) = Rig::working(PRESS);
    let message = rig.next("DDATA", &[]);
    rig.hear(&[message.clone(), message]);
    rig.data(&[]);
    rig.pass(1);
    assert_eq!(rig.rebirths(), 1);
}

#[test]
fn a_gap_leads_to_a_rebirth_after_the_reorder_timeout_or_half_a_round() {
    for (later, seconds, rebirths) in [(1, 1, 0), (1, 2, 1), (300, 0, 1)] {
        let (mut rig, _) = Rig::working(PRESS);
        rig.seq += 1;
        (0..later).for_each(|_| rig.data(&[word("State", "FAULT")]));
        rig.pass(seconds);
        assert_eq!((rig.rebirths(), &*rig.shop.work("press")), (rebirths, "A/o1"));
    }
}

#[test]
fn a_death_counts_only_with_the_births_bd_seq_in_whatever_datatype() {
    for datatype in [Some(4), Some(8), None] {
        let (mut rig, id) = Rig::working(PRESS);
        rig.hear(&[message("NDEATH", None, &[Metric { datatype, ..bd_seq(6) }])]);
        rig.data(&[]);
        rig.pass(30);
        assert!(!rig.is_lost());
        rig.hear(&[message("NDEATH", None, &[Metric { datatype, ..bd_seq(7) }])]);
        assert!(rig.is_lost());
        rig.birth(&[word("Job", &id)]);
        assert!(!rig.is_lost() && rig.shop.assignment("press")["assignment"] == *id);
    }
}

#[test]
fn a_death_without_a_bd_seq_counts_at_once() {
    let mut rig = Rig::born(PRESS, &[]);
    rig.hear(&[message("NDEATH", None, &[])]);
    assert!(rig.is_lost() && rig.release("A").is_empty());
}

#[test]
fn a_node_that_leaves_with_the_wrong_bd_seq_is_lost_once_it_fails_to_answer() {
    let (mut rig, _) = Rig::working(PRESS);
    rig.hear(&[message("NDEATH", None, &[bd_seq(8)])]);
    rig.pass(5);
    assert!(rig.is_lost());
}

#[test]
fn a_device_is_lost_when_it_dies_or_does_not_follow_its_nodes_birth() {
    for (kind, seconds) in [("DDEATH", 0), ("NBIRTH", 2)] {
        let (mut rig, _) = Rig::working(PRESS);
        let news = rig.next(kind, &[]);
        rig.hear(&[news]);
        rig.pass(seconds);
        assert!(rig.is_lost() && rig.shop.work("press") == "A/o1", "{kind}");
    }
}

#[test]
fn a_death_may_be_a_breakdown_and_work_finished_meanwhile_is_not_given_out_again() {
    let (mut rig, id) = Rig::working(&format!("{PRESS}death = 'down'"));
    rig.hear(&[message("NDEATH", None, &[bd_seq(7)])]);
    assert_eq!(rig.shop.work("press"), "idle");
    rig.restart();
    rig.birth(&[word("Done", &id)]);
    assert_eq!((&*rig.shop.progress[0], &*rig.shop.work("press")), ("A finished", "idle"));
}

#[test]
fn a_retained_birth_is_not_believed() {
    let mut rig = Rig::unborn(PRESS);
    rig.hear(&[message("NBIRTH", Some(0), &[]).retain(), message("DBIRTH", Some(1), &declared(&[])).retain()]);
    assert_eq!(rig.release("A"), "");
}

#[test]
fn an_unreadable_payload_is_named_once_and_leads_to_a_rebirth() {
    let compressed = Payload { uuid: Some("SPBV1.0_COMPRESSED".into()), ..Payload::default() }.encode_to_vec();
    for (payload, cause) in [(compressed, "is damaged"), (b"{}".to_vec(), "no Sparkplug B"), (vec![], "no `seq`")] {
        let (mut rig, _) = Rig::working(PRESS);
        rig.hear(&vec![Message::new("spBv1.0/g/DDATA/n/d", payload); 3]);
        assert!(matches!(&rig.complaints[..], [only] if only.contains(cause)), "{:?}", rig.complaints);
        assert_eq!(rig.rebirths(), 1);
    }
}
