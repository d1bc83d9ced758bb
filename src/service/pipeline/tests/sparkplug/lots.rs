//! Quantities out, and counts in.

use super::super::with;
use super::*;

fn number(name: &str, value: u32) -> Metric {
    metric(name, 6, Wire::Int(value))
}

/// A lot of 10 has been released to a press with these keys in place of `finished`.
fn released(keys: &str, numbers: &[Metric]) -> (Rig, String) {
    let tables = PRESS.replace("finished = 'Done'", keys).replace("Order = '{order}'", "Pieces = '{quantity}'");
    let mut rig = Rig::born(&tables, &[numbers, &[number("Pieces", 0)]].concat());
    let steps = [json!({"press": "1m"}), json!({"press": "1m"})];
    rig.shop.orders(&[with(with(order("A", &steps), "quantity", 10), "lot", "order")]);
    rig.collect();
    let id = text(&rig.shop.assignment("press")["assignment"]);
    (rig, id)
}

fn work(rig: &Rig) -> String {
    format!("{} {}", rig.shop.work("press"), rig.shop.assignment("press")["quantity"])
}

#[test]
fn the_counts_of_a_job_come_with_its_end() {
    for (good, scrap, expected) in [(8, 2, "A/o2 8"), (6, 1, "A/o1 3"), (12, 1, "A/o2 10")] {
        let keys = "finished = 'Done'\ngood = 'Good'\nscrap = 'Scrap'";
        let (mut rig, id) = released(keys, &[number("Good", 0), number("Scrap", 0)]);
        assert_eq!(rig.take("DCMD"), [[number("Pieces", 10), word("Next", &id)]]);
        rig.data(&[word("Job", &id)]);
        rig.data(&[number("Good", good), number("Scrap", scrap), word("Done", &id)]);
        assert_eq!((&*work(&rig), &*rig.complaints), (expected, &[][..]));
    }
}

#[test]
fn totals_count_from_their_marks_through_an_overflow_and_a_restart() {
    let keys = "counter = 'Count'\ncounter_mark = 'Mark'\nscrap = 'Scrap'\nscrap_mark = 'ScrapMark'";
    let marks = [number("Mark", 65_530), number("ScrapMark", 40)];
    let (mut rig, id) =
        released(keys, &[number("Count", 65_530), number("Mark", 0), number("Scrap", 40), number("ScrapMark", 0)]);
    assert_eq!(rig.take("DCMD"), std::slice::from_ref(&marks));
    rig.data(&marks);
    rig.data(&[word("Job", &id)]);
    rig.data(&[number("Count", 65_531)]);
    rig.restart();
    rig.birth(
        &[&marks[..], &[word("Job", &id), number("Pieces", 10), number("Count", 3), number("Scrap", 42)]].concat(),
    );
    assert_eq!(work(&rig), "A/o1 10");
    rig.data(&[number("Count", 4)]);
    assert_eq!(work(&rig), "A/o2 8");
}
