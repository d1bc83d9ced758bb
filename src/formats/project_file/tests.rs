use serde_json::json;

use super::*;
use crate::formats::imported_files::plant_toml;

const FILE: &str = "\
****
projects                      :  1
jobs (incl. supersource/sink ):  4
  - renewable                 :  2   R
  - nonrenewable              :  0   N
****
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        1          2           2   3
   2        1          1           4
   3        1          1           4
   4        1          0
****
REQUESTS/DURATIONS:
jobnr. mode duration  R 1  R 2
------------------------------
  1      1     0       0    0
  2      1     5       2    0
  3      1     7       2    1
  4      1     0       0    0
****
RESOURCEAVAILABILITIES:
  R 1  R 2
    3    1
****
";

#[test]
fn each_activity_is_an_operation_on_a_machine_of_its_own() {
    assert!(looks_like(FILE) && !looks_like("2 2\n0 3 1 4\n1 2 0 5\n"));
    let Workload { plant, orders } = parse(FILE, "p").unwrap();
    let operations = json!([
        {"id": "O1", "on": {"M1": 0}, "after": []},
        {"id": "O2", "on": {"M2": 5}, "after": ["O1"], "needs": {"R1": 2}},
        {"id": "O3", "on": {"M3": 7}, "after": ["O1"], "needs": {"R1": 2, "R2": 1}},
        {"id": "O4", "on": {"M4": 0}, "after": ["O2", "O3"]},
    ]);
    assert_eq!(orders, [serde_json::from_value(json!({"order": "J1", "operations": operations})).unwrap()]);
    assert_eq!(plant.resources.iter().map(|it| it.capacity).collect::<Vec<_>>(), [Some(3.0), Some(1.0)]);
    assert_eq!(toml::from_str::<PlantSpec>(&plant_toml(&plant, "")).unwrap(), plant);
}

#[test]
fn case_spacing_and_rules_do_not_matter() {
    let retyped = FILE.to_lowercase().replace("****", "").replace("  ", "\t").replace("resourcea", "resource a");
    assert_eq!(parse(&retyped, "p"), parse(FILE, "p"));
}

#[test]
fn mistakes_are_named_with_their_line() {
    for (right, wrong, message) in [
        ("):  4", "):  5", "line 3: the header announces 5 activities, but 4 are listed"),
        ("0   N", "2   N", "line 5: only renewable resources can be planned"),
        ("   2        1", "   2        3", "line 10: only single-mode projects are read"),
        ("2   3", "2", "line 9: 2 successors are announced, but 1 follow"),
        ("2   3", "2   9", "line 9: there is no activity 9"),
        ("  3      1     7", "  5      1     7", "line 19: activity 3 is next, not 5"),
        ("  4      1     0       0    0\n", "", "line 19: there are 4 activities, but durations for 3"),
        ("     5 ", "     -5 ", "line 18: a whole number from 0 to 100000000 is needed, not `-5`"),
        ("    3    1", "    1    1", "line 18: activity 2 needs 2 of resource 1, and there is 1"),
        ("    3    1", "    3", "line 17: there are capacities for 1 resources, but 2 requests"),
        ("    3    1", "", "line 22: no numbers follow `RESOURCEAVAILABILITIES`"),
        ("1          0\n", "1          1 2\n", "order `J1`: these operations wait for each other in a cycle"),
    ] {
        let error = parse(&FILE.replace(right, wrong), "p").unwrap_err();
        assert!(error.starts_with(message), "{error}");
    }
    assert!(parse(&FILE.repeat(2), "p").unwrap_err().starts_with("line 32: a second project"));
}
