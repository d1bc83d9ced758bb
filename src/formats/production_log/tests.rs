use proptest::prelude::*;

use super::*;
use crate::model::OperationSpec;
use crate::model::seeded::seeded;

fn import(text: &str) -> (Workload, String) {
    let (workload, report) = parse(text, "log", &Options::default()).unwrap();
    workload.check().unwrap();
    (workload, report.to_string())
}

fn outline(operations: &[OperationSpec]) -> String {
    let step = |operation: &OperationSpec| {
        let ways: Vec<String> = operation.on.iter().map(|(machine, time)| format!("{machine} {time}")).collect();
        format!("{}: {}", operation.id, ways.join(", "))
    };
    operations.iter().map(step).collect::<Vec<_>>().join("; ")
}

fn routing(workload: &Workload, order: usize) -> String {
    outline(workload.orders[order].operations.as_ref().unwrap())
}

#[test]
fn consecutive_rows_are_one_operation_and_overlaps_count_once() {
    let (workload, report) = import(
        "order,activity,machine,start,end\n\
         A,check,bench,2026-03-02 11:00,2026-03-02 11:10\n\
         A,turn,lathe,2026-03-02 08:00,2026-03-02 09:00\n\
         A,turn,Lathe,2026-03-02 08:30,2026-03-02 09:30\n\
         A,turn,lathe,2026-03-02 10:00,2026-03-02 10:15\n\
         A,turn,lathe,2026-03-02 12:00,2026-03-02 12:05\n",
    );
    assert_eq!(routing(&workload, 0), "turn: lathe 1h 45m; check: bench 10m; turn (2): lathe 5m");
    assert!(
        report.contains("that time counts once: 1 row (line 4)") && report.contains("`Lathe`: 1 row (line 4)"),
        "{report}"
    );
}

#[test]
fn alternatives_and_spread_come_from_the_same_product_by_the_piece() {
    let (workload, _) = import(
        "order,part,qty,activity,machine,minutes\n\
         A,shaft,10,Turn - M1,M1,90\nB,shaft,20,Turn - M2,M2,220\nC,hub,5,Turn - M3,M3,7\n",
    );
    assert_eq!(routing(&workload, 0), "Turn: M1 1h 21m..1h 39m, M2 1h 21m..1h 39m");
    assert_eq!(routing(&workload, 2), "Turn: M3 7m");
    assert_eq!(workload.orders[0].quantity, None);
}

#[test]
fn a_machine_that_proved_slower_gets_longer_times() {
    let rows: String = (0..6).map(|n| format!("{n},cut,{}\n", if n < 3 { "fast,40" } else { "slow,60" })).collect();
    let (workload, _) = import(&format!("order,activity,machine,minutes\n{rows}"));
    assert_eq!(routing(&workload, 0), "cut: fast 32m..48m, slow 48m..1h 12m");
}

#[test]
fn stray_bookings_and_step_numbers_make_no_alternatives() {
    let rows: String = (0..30).map(|n| format!("{n},lap,{},5\n", if n == 29 { "office" } else { "lapper" })).collect();
    let (workload, _) = import(&format!("order,activity,machine,minutes\n{rows}"));
    assert_eq!([routing(&workload, 0), routing(&workload, 29)], ["lap: lapper 5m", "lap: lapper 5m, office 5m"]);
    let (workload, _) = import("order,operation,machine,minutes\nA,10,saw,5\nB,10,oven,9\n");
    assert_eq!(routing(&workload, 0), "10: saw 5m");
}

#[test]
fn orders_that_share_a_routing_become_a_product() {
    let (workload, _) = import(
        "order,product,activity,machine,minutes\nA,pin,cut,saw,4\nB,pin,cut,saw,6\nC,pin,cut,saw,5\nC,pin,fix,bench,9\n",
    );
    assert_eq!(outline(&workload.plant.products[0].operations), "cut: saw 4m..6m");
    let products: Vec<_> = workload.orders.iter().map(|order| order.product.as_deref()).collect();
    assert_eq!(products, [Some("pin"), Some("pin"), None]);
}

#[test]
fn arrivals_are_relative_logged_or_dropped() {
    let text =
        "order,machine,start,hours,due\nA,saw,2026-03-02T08:00Z,1,\nB,saw,2026-03-02T10:00Z,1,2026-03-02T15:00Z\n";
    for (arrivals, expected) in [
        (Arrivals::Relative, r#"["2h","7h"]"#),
        (Arrivals::Logged, r#"["2026-03-02T10:00:00.000Z","2026-03-02T15:00:00.000Z"]"#),
        (Arrivals::None, r#"[null,"5h"]"#),
    ] {
        let (workload, _) = parse(text, "log", &Options { arrivals, ..Options::default() }).unwrap();
        let order = &workload.orders[1];
        assert_eq!(serde_json::to_string(&[order.release_at, order.due]).unwrap(), expected);
    }
}

#[test]
fn a_shift_book_with_one_date_a_row_reads() {
    let (workload, _) = import("Auftrag;Maschine;Datum;Von;Bis;Termin\n7;Ofen;02.03.2026;22:00;01:30;03.03.2026\n");
    assert_eq!(routing(&workload, 0), "Ofen: Ofen 3h 30m");
    assert_eq!(workload.orders[0].due, Some(When::After(Span::from_seconds(26 * 3600))));
}

#[test]
fn start_and_complete_events_are_paired() {
    let (workload, report) = import(
        "case:concept:name,concept:name,org:resource,lifecycle:transition,time:timestamp\n\
         A,cut,saw,complete,2026-03-02T08:20:00Z\nA,cut,saw,start,2026-03-02T08:00:00Z\n\
         A,weld,robot,start,2026-03-02T09:00:00Z\n",
    );
    assert_eq!(routing(&workload, 0), "cut: saw 20m");
    assert!(report.contains("starts work that no row ends: 1 row (line 4)"), "{report}");
}

#[test]
fn the_report_accounts_for_every_doubtful_row() {
    let (_, report) = import(
        "order,machine,start,end,duration\n\
         A,saw,2026-03-02T08:00Z,2026-03-02T08:00Z,20m\n\
         A,mill,2026-03-02T10:00Z,2026-03-02T09:00Z,\n\
         A,mill,2026-03-02T11:00Z,,\n\
         B,mill,yesterday,2026-03-02T09:00Z,\n\
         A,mill,big,2026-03-02T12:00Z,2026-03-02T13:00Z,1h\n\
         Total,,,,80m\n",
    );
    insta::assert_snapshot!(report, @r"
    Used 1 of 6 rows.
      Columns: order = `order`, machine = `machine`, start = `start`, end = `end`, duration = `duration`
    Skipped:
      has more cells than the header, so its columns may be shifted: 1 row (line 6)
      names no machine: 1 row (line 7)
      ends before it starts, or ten years after: 1 row (line 3)
      has no end: 1 row (line 4)
      its start is not a date and time, such as `yesterday`: 1 row (line 5)
    Repaired:
      has no end after its start, so its duration is used: 1 row (line 2)
    Noted:
      belongs to an order that is left out, as none of its rows is usable, such as `B`: 1 row (line 5)
    ");
}

#[test]
fn a_log_that_cannot_be_read_says_why() {
    for (text, message) in [
        ("\n", "the file is empty"),
        ("order,machine,minutes\n", "line 1: no rows follow the header"),
        ("order,machine,duration\nA,saw,5\n", "line 2: the duration `5` has no unit; name it, as in --duration-unit"),
        ("order,machine,start,end\nA,saw,early,late\n", "no row is usable; its start is not a date and time"),
    ] {
        let cause = parse(text, "log", &Options::default()).unwrap_err();
        assert!(cause.starts_with(message), "{cause}");
    }
}

const STAMP: &str =
    "(2026-03-0[1-3]|[0-9]{1,2}[./-][0-9]{1,2}[./-]26)?( ?[0-2][0-9]:[0-5]0( pm|Z|\\+9)?)?|[0-9:.+äT -]{0,14}";

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn any_cells_give_a_valid_workload_or_a_cause(
        rows in prop::collection::vec(("[AB],[xy]?,(a|b|a \\(2\\)),[mn]", STAMP, STAMP, "[0-9:.e-]{0,6}|\\PC{0,4}"), 1..8),
    ) {
        let rows: String = rows.iter().map(|(names, start, end, n)| format!("{names},{start},{end},{n},{n},{n},{end}\n")).collect();
        let text = format!("order,part,activity,machine,start,end,hours,qty,priority,due\n{rows}");
        match parse(&text, "log", &Options::default()) {
            Ok((workload, _)) => prop_assert_eq!(workload.check(), Ok(())),
            Err(cause) => prop_assert!(cause.contains("line"), "{}", cause),
        }
    }

    #[test]
    fn any_text_is_read_or_refused(text in "(order,machine,minutes\n)?([\",;\t\n =1ä]|\\PC){0,60}") {
        match parse(&text, "log", &Options::default()) {
            Ok((workload, _)) => prop_assert_eq!(workload.check(), Ok(())),
            Err(cause) => prop_assert!(["line", "empty", "neither a table"].iter().any(|part| cause.contains(part)), "{}", cause),
        }
    }

    #[test]
    fn a_written_log_reads_back(
        orders in prop::collection::vec(prop::collection::vec(1..600_i64, 1..4), 1..5),
        machine in "[A-Z][a-zäß,;\"|]{3,8}",
        separator in prop::sample::select(&b",;\t|"[..]),
        spelling in prop::sample::select(&["%FT%TZ", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %y %T", "%s"][..]),
    ) {
        let mut writer = csv::WriterBuilder::new().delimiter(separator).from_writer(b"Shop log\n\n".to_vec());
        writer.write_record(["Order", "Operation", "Machine", "Start", "End"]).unwrap();
        let first: jiff::Timestamp = "2026-03-20T06:00Z".parse().unwrap();
        let stamp = |minute| (first + jiff::SignedDuration::from_mins(minute)).strftime(spelling).to_string();
        let (mut minute, mut expected) = (0, Vec::new());
        for (order, durations) in orders.iter().enumerate() {
            let arrival = When::After(Span::from_seconds(minute * 60));
            let mut steps = Vec::new();
            for (step, minutes) in durations.iter().enumerate() {
                let activity = format!("work {order}.{step}");
                writer.write_record([&order.to_string(), &activity, &machine, &stamp(minute), &stamp(minute + minutes)]).unwrap();
                steps.push(format!("{activity}: {machine} {}", Span::from_seconds(minutes * 60)));
                minute += minutes;
            }
            expected.push((Some(arrival), steps.join("; ")));
        }
        let (workload, _) = import(&String::from_utf8(writer.into_inner().unwrap()).unwrap());
        let read: Vec<_> = (0..workload.orders.len()).map(|n| (workload.orders[n].release_at, routing(&workload, n))).collect();
        prop_assert_eq!(read, expected);
    }
}

#[test]
fn steps_with_the_dates_of_their_whole_order_take_their_hours_or_share_those_dates() {
    for dates in ["2026-03-02 00:00:00.000,2026-03-05 00:00:00.000", "2026-03-02 08:00,2026-03-05 08:00"] {
        let log = format!(
            "JobID,Step,WorkCenter,ActualStartDate,ActualEndDate,BookedHrs\nA,1,saw,{dates},2\nA,2,mill,{dates},3\nA,3,paint,{dates},1"
        );
        assert_eq!(routing(&import(&log).0, 0), "1: saw 2h; 2: mill 3h; 3: paint 1h");
        let (workload, report) = import(&log.replace("BookedHrs", "Remark"));
        assert_eq!(routing(&workload, 0), "1: saw 1d; 2: mill 1d; 3: paint 1d");
        assert!(report.contains("overlaps other steps of its order from start to end"), "{report}");
    }
}

#[test]
fn a_changeover_stays_on_the_machine_that_it_was_logged_on() {
    let (workload, report) = import(
        "order,activity,machine,minutes\nA,Rüsten,press,60\nA,Print,press,120\nB,Rüsten,gluer,30\nB,Glue,gluer,60\n\
         C,Rüsten,press,15\nC,Glue,gluer,60",
    );
    assert_eq!(
        [0, 2].map(|it| routing(&workload, it)),
        ["Print: press 3h", "Rüsten on press: press 15m; Glue: gluer 48m..1h 12m"]
    );
    assert!(report.contains("is a changeover, whose time is added"), "{report}");
}

#[test]
fn a_log_without_a_header_loses_no_row() {
    let log = "1,saw,5 min\n2,mill,7 min\n";
    assert!(parse(log, "log", &Options::default()).unwrap_err().starts_with("line 1 has values and no titles"));
    let columns = [(Role::Order, "1"), (Role::Machine, "2"), (Role::Duration, "3")].map(|(role, it)| (role, it.into()));
    let (workload, _) = parse(log, "log", &Options { columns: columns.into(), ..Options::default() }).unwrap();
    assert_eq!([0, 1].map(|it| routing(&workload, it)), ["saw: saw 5m", "mill: mill 7m"]);
}
