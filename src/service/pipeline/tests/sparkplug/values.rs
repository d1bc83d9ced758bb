//! Aliases, datatypes, and what the plant file may say.

use super::*;

fn aliased(alias: u64, metric: Metric) -> Metric {
    Metric { alias: Some(alias), ..metric }
}

fn bare(alias: u64, value: &str) -> Metric {
    Metric { alias: Some(alias), value: Some(Wire::Text(value.into())), ..Metric::default() }
}

#[test]
fn aliases_are_read_and_written_and_last_until_the_next_birth() {
    let birth = [aliased(0, word("Done", "")), aliased(1, word("Next", "")), aliased(2, word("Oil", ""))];
    let mut rig = Rig::born(PRESS, &birth);
    let id = rig.release("A");
    assert_eq!(rig.take("DCMD")[0][1], Metric { datatype: Some(12), ..bare(1, &id) });
    rig.data(&[bare(2, "low"), bare(0, &format!("{id}\0\0"))]);
    assert_eq!((rig.rebirths(), &*rig.shop.progress[0]), (0, "A finished"));
    rig.birth(&[]);
    rig.data(&[bare(0, "")]);
    assert_eq!(rig.rebirths(), 1);
}

#[test]
fn negative_numbers_are_read_by_the_births_datatype() {
    let spellings =
        [(3, Wire::Int(4_294_967_291)), (1, Wire::Int(251)), (2, Wire::Int(4_294_967_291)), (10, Wire::Double(-5.0))];
    for (datatype, value) in spellings.into_iter().chain([(4, Wire::Long(u64::MAX - 4))]) {
        let mut rig = Rig::born(&PRESS.replace("RUN", "'*'"), &[metric("State", datatype, Wire::Int(0))]);
        assert_ne!(rig.release("A"), "");
        rig.data(&[Metric { datatype: None, ..metric("State", 0, value) }]);
        assert_eq!(rig.shop.work("press"), "idle", "{datatype}");
    }
}

#[test]
fn writes_take_the_births_datatypes() {
    let tables = PRESS.replace("Order = '{order}'", "A = '-5', B = '{piece}', C = 'true', D = '{done}'");
    let written = [
        metric("A", 3, Wire::Int(4_294_967_291)),
        metric("B", 8, Wire::Long(1)),
        metric("C", 11, Wire::Boolean(true)),
        metric("D", 9, Wire::Float(0.0)),
    ];
    let mut rig = Rig::born(&tables, &written.clone().map(|it| Metric { value: None, ..it }));
    rig.release("A");
    assert_eq!(rig.take("DCMD")[0][..4], written);
}

#[test]
fn history_other_metrics_and_repeated_values_make_no_epoch() {
    let (mut rig, id) = Rig::working(PRESS);
    rig.shop.dispatcher.plan_apart();
    rig.data(&[word("Done", &id), word("State", "FAULT")].map(|it| Metric { is_historical: Some(true), ..it }));
    rig.data(&[word("Oil", "low"), word("Job", &id), word("State", "RUN")]);
    rig.birth(&[word("Job", &id)]);
    assert!(
        matches!(&rig.shop.dispatcher.planning, crate::service::pipeline::Planning::Apart(records) if records.is_empty())
    );
}

#[test]
fn a_birth_that_does_not_fit_is_explained_and_gets_no_work() {
    let rig = Rig::born(&PRESS.replace("'Job'", "'job'"), &[]);
    assert!(rig.complaints[0].ends_with("unknown metric `job`; did you mean `Job`?"), "{:?}", rig.complaints);
    let mut rig = Rig::born(PRESS, &[metric("Next", 3, Wire::Int(0))]);
    assert!(rig.complaints[0].contains("`Next` has datatype 3, but must be a String"));
    assert_eq!(rig.release("A"), "");
}

#[test]
fn slips_in_the_plant_file_are_explained() {
    let twice = format!("{PRESS}{}", PRESS.replace("press", "twin"));
    let slips = [
        (PRESS.replace("'g'", "'g/h'"), "can have no `/`"),
        (PRESS.replace("device", "devise"), "did you mean `device`?"),
        (PRESS.replace("finished = 'Done'", ""), "exactly one of `finished` and `counter`"),
        (PRESS.replace("finished", "counter"), "needs `counter_mark`"),
        (PRESS.replace("'Done'", "'Job'"), "a metric of its own"),
        (PRESS.replace("{order}", "{ordre}"), "did you mean `order`?"),
        (PRESS.replace("{assignment}", "1"), "exactly one metric must get"),
        (PRESS.replace("'ready'", "'lost'"), "a value that means `ready`"),
        (format!("sparkplug.resend_interval = 0\n{PRESS}"), "at least 10ms"),
        (format!("topic_root = 'spBv1.0'\n{PRESS}"), "belong to Sparkplug"),
        (twice, "`press` already uses"),
    ];
    for (tables, cause) in slips {
        let error = Plant::parse(&format!("name = 't'\n{tables}")).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
