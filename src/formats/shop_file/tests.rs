use proptest::prelude::*;

use super::*;
use crate::model::seeded::seeded;
use crate::model::{Plant, Routing};

/// Jobs apart by ` | `, operations by a space, alternatives by `/`.
fn outline(text: &str) -> String {
    assert!(looks_like(text), "{text}");
    let operation = |operation: &OperationSpec| {
        operation.on.iter().map(|(machine, time)| format!("{machine}:{time}")).collect::<Vec<_>>().join("/")
    };
    let job = |order: &Release| order.operations.iter().flatten().map(operation).collect::<Vec<_>>().join(" ");
    parse(text, "shop").unwrap().orders.iter().map(job).collect::<Vec<_>>().join(" | ")
}

#[test]
fn flexible_shops_read_in_every_layout() {
    for text in [
        "2 3 1.33\n2 2 1 5 3 4 1 2 7\n1 1 3 0\n",
        "2\t3\n\n 2  2 1 5 3 4  1 2 7\n1 1 3 0",
        "2 3 1,33\n2 2 0 5 2 4 1 1 7\n1 1 2 0\n",
        "2 3\n2\n2 1 5 3 4\n1 2 7\n1\n1 3 0\nEOF\n",
    ] {
        assert_eq!(outline(text), "M1:5s/M3:4s M2:7s | M3:0s", "{text}");
    }
}

#[test]
fn classic_shops_read_in_every_layout() {
    for text in [
        "# instance tiny\n2 3\n0 5 1 4 2 7\n2 1 0 2 1 3 # last\n",
        " instance tiny\n +++++\n Someone's 2x3 instance (Table 1, instance 5)\n 2 3\n0 5 1 4 2 7\n2 1 0 2 1 3\n ++++\n",
        "2 3\n1 5 2 4 3 7\n3 1 1 2 2 3\n",
        "2 3\n0 5 1 4\n2 7\n2 1 0 2\n1 3\n",
        "2 3\n0 5 1 4 2 7 -1 -1\n2 1 0 2 1 3 -1 -1\n",
    ] {
        assert_eq!(outline(text), "M1:5s M2:4s M3:7s | M3:1s M1:2s M2:3s", "{text}");
    }
}

#[test]
fn classic_jobs_may_differ_in_length_and_revisit_machines() {
    for text in ["2 3\n0 5 1 4 0 7 0 1\n2 1\n", "2 3\n0 5 1 4\n0 7 0 1 -1 -1\n2 1\n-1 -1\n"] {
        assert_eq!(outline(text), "M1:5s M2:4s M1:7s M1:1s | M3:1s", "{text}");
    }
}

#[test]
fn mistakes_are_placed_and_named() {
    for (text, message) in [
        ("3 2\n0 1 1 1\n", "line 1: the header announces 3 jobs, but the file ends after 1"),
        ("2 2\n0 1 1 1\n0 1 1\n", "line 3: the line ends where a duration should follow"),
        ("2 2\n0 1 1 1\n0 1 1 x\n", "line 3: a duration is a number, not `x`"),
        ("1 2\n0 1 1 -4\n", "line 2: a duration cannot be negative"),
        ("2 2\n0 1 1 1\n0 1 2 1\n", "line 3: machines 0 (line 2) and 2 (line 3) both occur"),
        ("2 2 1\n1 1 1 9\n2 1 1 9 1 7 9\n", "line 3: a machine is a whole number from 0 to 2, not `7`"),
        ("2 2 1\n1 1 1 9 9\n1 1 1 9\n", "line 2: the job is complete, but `9` follows"),
        ("1 2 2\n2 1 1 9 1 2 9\n1 1 1 6\n", "line 3: the file goes on after the header's 1 jobs"),
        (
            "1 2 2\n2 1 1 9 1 2 9\n0 4 6\n",
            "line 3: the travel times need 3 rows, for the station and each machine, not 1",
        ),
        ("1 1 2\n1 1 1 9\n0 4\n4\n", "line 4: a row of travel times has 2 numbers, not 1"),
        ("1 1 2\n1 1 1 9\n0 4\n-4 0\n", "line 4: a duration cannot be negative"),
        ("1 1 0\n1 1 1 9\n0 4\n4 0\n", "line 1: the number of vehicles is from 1 to"),
        ("1 1 1\n1 1 0 9\n0 4\n4 0\n", "line 2: machines count from 1 here"),
        ("1 2\n0 1 1 1\ninstance b\n1 2\n0 1 1 1\n", "line 3: a second instance starts here"),
        ("1 3\n1 1 2 5\n", "line 1: these jobs read both as a flexible and as a classic job shop"),
        ("1 99999999999999\n0 1\n", "line 1: the number of machines is a whole number from 1 to"),
        ("99999999999999 1\n0 1\n", "line 1: the number of jobs is a whole number from 1 to"),
        ("1 2 1\n99999999999999 1 1 1\n", "line 2: a job's number of operations is"),
    ] {
        let cause = parse(text, "shop").unwrap_err();
        assert!(cause.starts_with(message), "{cause}");
    }
}

#[test]
fn other_files_are_not_taken_for_shops() {
    for text in [
        "",
        "name = \"a\"\n[[machines]]\nid = \"m\"\n",
        "order\toperation\tmachine\tseconds\n1\t10\t3\t40\n",
        "NAME : tour\nNODE_COORD_SECTION\n1 5 5\n2 7 7\n",
        "VEHICLE\nNUMBER CAPACITY\n25 200\nCUSTOMER\n",
    ] {
        assert!(!looks_like(text), "{text}");
    }
}

proptest! {
    #![proptest_config(seeded(512))]

    #[test]
    fn any_numbers_give_a_valid_plant_or_a_line(text in "[1-3] [1-3]( 1)?(\n(([0-3]|-1|99999999999|x) ){1,7}){0,4}") {
        match parse(&text, "shop") {
            Ok(workload) => {
                let plant = Plant::build(workload.plant).unwrap();
                for order in workload.orders {
                    prop_assert!(Routing::build(&plant, &order.operations.unwrap(), None).is_ok());
                }
            }
            Err(cause) => prop_assert!(cause.starts_with("line "), "{}", cause),
        }
    }

    #[test]
    fn a_written_flexible_shop_reads_back(
        jobs in prop::collection::vec(prop::collection::vec(prop::collection::btree_map(1..=4, 0..60, 1..4), 1..5), 1..5),
        before_operation in "[ \t\n]",
    ) {
        let mut text = format!("{} 4 2", jobs.len());
        let mut expected = Vec::new();
        for job in &jobs {
            text += &format!("\n{}", job.len());
            let mut operations = Vec::new();
            for choices in job {
                text += &format!("{before_operation}{}", choices.len());
                text.extend(choices.iter().map(|(machine, time)| format!(" {machine} {time}")));
                let choices: Vec<_> = choices.iter().map(|(machine, time)| format!("M{machine}:{time}s")).collect();
                operations.push(choices.join("/"));
            }
            expected.push(operations.join(" "));
        }
        prop_assert_eq!(outline(&text), expected.join(" | "));
    }
}
