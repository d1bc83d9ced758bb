use super::*;
use crate::formats::traffic;

const OPENING: &str = r#"0 orders {"type":"release","order":"A","due":"5s","operations":[{"id":"x","on":{"a":4,"b":4}},{"id":"y","on":{"b":6}}]}
0 machines/a/assignment {"assignment":"1","order":"A","operation":"x"}
"#;

fn report(after_opening: &str) -> PlantReport {
    let text: String = format!("{OPENING}{after_opening}")
        .lines()
        .map(|line| line.replacen(' ', " dispatch/v1/t/", 1) + "\n")
        .collect();
    audit(&traffic::parse(&text).unwrap(), None).plants.remove(0)
}

#[test]
fn a_clean_log_with_repeats_has_the_measures_of_a_hand_calculation() {
    let report = report(
        r#"1 machines/a/assignment {"assignment":"1","order":"A","operation":"x"}
4 machines/a/events {"type":"finished","assignment":"1","id":1}
4 machines/a/assignment {"assignment":null}
4 machines/b/assignment {"assignment":"2","order":"A","operation":"y"}
5 machines/a/events {"type":"finished","assignment":"1","id":1}
6 orders junk
10 machines/b/events {"type":"finished","assignment":"2"}
10 progress {"order":"A","state":"finished"}"#,
    );
    assert_eq!((report.broken_rules.len(), report.remarks[0].line), (0, 8));
    let measures = report.measures;
    assert_eq!((measures.finished_orders, measures.assignments, measures.finished_operations), (1, 2, 2));
    let timed = [
        measures.mean_cycle_time_seconds,
        measures.mean_tardiness_seconds,
        measures.utilisation,
        measures.idle_seconds,
    ];
    assert_eq!(timed, [10.0, 5.0, 0.5, 10.0].map(Some));
}

#[test]
fn each_rule_fires_on_its_own() {
    let give = |machine: &str, id: &str, order: &str, operation: &str| {
        format!(
            r#"9 machines/{machine}/assignment {{"assignment":"{id}","order":"{order}","operation":"{operation}"}}"#
        )
    };
    let finished = "4 machines/a/events {\"type\":\"finished\",\"assignment\":\"1\"}\n";
    let later = r#"1 orders {"type":"release","order":"B","release_at":"1h","product":"p"}"#;
    let cases = [
        ("done-twice", give("b", "2", "A", "x")),
        ("done-twice", finished.to_owned() + &give("a", "2", "A", "x")),
        ("precedence", give("b", "2", "A", "y")),
        (
            "wrong-machine",
            finished.to_owned() + "5 machines/b/events {\"type\":\"ready\"}\n" + &give("a", "2", "A", "y"),
        ),
        ("unknown-operation", give("b", "2", "A", "z")),
        ("id-reused", finished.to_owned() + &give("b", "1", "A", "y")),
        ("taken-away", r#"1 machines/a/assignment {"assignment":null}"#.into()),
        ("machine-down", "1 machines/a/events {\"type\":\"down\"}\n".to_owned() + &give("a", "2", "A", "x")),
        (
            "cancelled",
            format!("{finished}5 orders {{\"type\":\"cancel\",\"order\":\"A\"}}\n{}", give("b", "2", "A", "y")),
        ),
        ("before-release", format!("{later}\n{}", give("b", "2", "B", "x"))),
        ("finished-early", r#"1 progress {"order":"A","state":"finished"}"#.into()),
    ];
    for (rule, lines) in cases {
        assert_eq!(report(&lines).broken_rules.iter().map(|it| it.rule).collect::<Vec<_>>(), [rule], "{lines}");
    }
}

#[test]
fn work_that_an_operator_moves_breaks_no_rule() {
    let moved = r#"1 machines/a/assignment {"assignment":null}
1 machines/b/assignment {"assignment":"2","order":"A","operation":"x"}"#;
    for (command, broken) in [
        (r#"{"type":"take-back","machine":"a"}"#, 0),
        (r#"{"type":"down","machine":"a"}"#, 0),
        (r#"{"type":"take-back","machine":"a","assignment":"0"}"#, 1),
    ] {
        assert_eq!(report(&format!("1 control {command}\n{moved}")).broken_rules.len(), broken, "{command}");
    }
}
