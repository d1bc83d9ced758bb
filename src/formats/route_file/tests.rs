use proptest::prelude::*;

use super::*;
use crate::dispatch::fleet::tours::solve;
use crate::model::seeded::seeded;

const SOLOMON: &str = include_str!("../../../fuzz/seeds/route_file/solomon");
const CVRPLIB: &str = include_str!("../../../fuzz/seeds/route_file/cvrplib");
const TSPLIB: &str = include_str!("../../../fuzz/seeds/route_file/tsplib");
const MATRIX: &str = include_str!("../../../fuzz/seeds/route_file/matrix");
const SAMPLES: [&str; 4] = [SOLOMON, CVRPLIB, TSPLIB, MATRIX];

#[test]
fn files_are_told_from_others() {
    assert!(SAMPLES.into_iter().all(|text| looks_like(text) && looks_like(&text.to_lowercase())));
    let plant = "name = 'yard'\n[[vehicles]]\nid = 'a'\ncapacity = 5";
    for other in [plant, "2 2\n0 1 1 2\n1 3 0 4", "order,dimension,vehicle,customer\n1,2,3,4", ""] {
        assert!(!looks_like(other), "{other}");
    }
}

#[test]
fn solomon_counts_in_truncated_tenths() {
    let file = parse(SOLOMON).unwrap();
    let tours = file.tours();
    assert_eq!((file.name.as_str(), tours.capacity, tours.most_routes), ("YARD", 10, Some(2)));
    assert_eq!(tours.nodes[1], Customer { demand: 4, earliest: 400, latest: 600, service: 50 });
    // The last is 9.899 long.
    assert_eq!(tours.legs[..4], [0, 100, 141, 98]);
}

#[test]
fn the_depot_comes_first_wherever_the_file_has_it() {
    let file = parse(CVRPLIB).unwrap();
    let tours = file.tours();
    assert_eq!((&file.numbers[..], &tours.legs[..5]), (&[3, 2, 1, 4, 5][..], &[0, 20, 10, 10, 20][..]));
    assert_eq!((tours.nodes[2].demand, tours.most_routes), (4, None));

    let fleet = "CAPACITY: 9\nDEMAND_SECTION\n4 1\n3 1\n2 0\n1 5\nDEPOT_SECTION\n2\n-1";
    let tours = parse(&MATRIX.replace("ATSP", "ACVRP").replace("EOF", fleet)).unwrap().tours();
    assert_eq!((&tours.legs[..8], tours.nodes[1].demand), (&[0, 6, 9, 3, 7, 0, 1, 8][..], 5));
}

#[test]
fn windows_in_a_cvrplib_file_are_measured_as_solomons() {
    let windows = "SERVICE_TIME: 2\nTIME_WINDOW_SECTION\n1 0 9\n2 5 50\n3 0 99\n4 0 50\n5 0 50\nEOF";
    let tours = parse(&CVRPLIB.replace("EOF", windows)).unwrap().tours();
    assert_eq!(tours.nodes[1], Customer { demand: 6, earliest: 50, latest: 500, service: 20 });
    assert_eq!((tours.nodes[0].service, tours.legs[4]), (0, 204));
}

#[test]
fn each_metric_rounds_in_its_own_way() {
    let leg = |kind: &str, to: &str| {
        parse(&format!("DIMENSION: 2\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n1 0 0\n2 {to}")).unwrap().leg(0, 1)
    };
    assert_eq!([leg("EUC_2D", "10 10"), leg("EUC_2D", "2.5 0"), leg("CEIL_2D", "10 10")], [14, 3, 15]);
    assert_eq!([leg("ATT", "10 10"), leg("ATT", "30 10")], [5, 10]);
    // A degree and a half, at 111.3 km each.
    assert_eq!([leg("GEO", "0 1.30"), leg("GEO", "-1.30 0")], [167, 167]);
}

#[test]
fn all_layouts_give_the_same_matrix() {
    let layouts = [
        ("FULL_MATRIX", "0 1 2 3 1 0 4 5\n2 4 0 6 3 5 6 0"),
        ("UPPER_ROW LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ];
    for (names, legs) in layouts {
        for name in names.split(' ') {
            let head = "DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT";
            let file = parse(&format!("{head}: {name}\nEDGE_WEIGHT_SECTION\n{legs}")).unwrap();
            assert_eq!(file.tours().legs, [0, 1, 2, 3, 1, 0, 4, 5, 2, 4, 0, 6, 3, 5, 6, 0], "{name}");
        }
    }
}

#[test]
fn mistakes_are_placed_and_named() {
    let cases = [
        (SOLOMON, "40          60", "70 60", "line 11: a due date is no earlier than its ready time 70, not `60`"),
        (SOLOMON, "-7        6", "6", "line 13: this line should have 7 numbers"),
        (SOLOMON, "    3   ", "1", "line 13: node 1 is already on line 11"),
        (SOLOMON, "\n    0  ", "\nO", "line 10: a node's number is a whole number"),
        (SOLOMON, "   2          10", "2", "line 3: two numbers should follow"),
        (CVRPLIB, "2 6", "2 -6", "line 14: a demand is a whole number from 0 to 1e10, not `-6`"),
        (CVRPLIB, "5 5", "6 5", "line 17: there is no node 6"),
        (CVRPLIB, "3\n-1", "3\n4\n-1", "line 18: DEPOT_SECTION should name exactly one node"),
        (CVRPLIB, "CAPACITY : 10", "DISTANCE : 10", "line 5: the keyword `DISTANCE` is not supported"),
        (CVRPLIB, "CAPACITY : 10", "", "the file has no CAPACITY"),
        (CVRPLIB, ": CVRP", ": TSP", "line 5: a single tour has no CAPACITY"),
        (TSPLIB, "5 30 80\n", "", "line 6: DIMENSION announces 5 nodes, but NODE_COORD_SECTION has 4"),
        (TSPLIB, "DIMENSION: 5", "DIMENSION: 999999999", "line 4: DIMENSION is a whole number from 1 to 200000"),
        (TSPLIB, "30 80", "30 NaN", "line 11: a coordinate is a number"),
        (TSPLIB, "EUC_2D", "EUC_3D", "line 5: EDGE_WEIGHT_TYPE is EUC_2D, CEIL_2D, ATT, GEO or EXPLICIT, not"),
        (MATRIX, "DIMENSION: 4", "DIMENSION: 5000", "line 6: FULL_MATRIX for 5000 nodes has 25000000 numbers, but 16"),
    ];
    for (text, right, wrong, expected) in cases {
        let cause = parse(&text.replace(right, wrong)).unwrap_err();
        assert!(cause.starts_with(expected), "{cause}");
    }
}

#[test]
fn the_check_finds_each_broken_rule() {
    let file = parse(SOLOMON).unwrap();
    let cause = |routes: &[Vec<usize>]| file.check(routes).err().unwrap();
    assert_eq!(cause(&[vec![1, 2]]), "node 2 is reached too late");
    assert_eq!(cause(&[vec![2, 3]]), "a route is over capacity");
    assert_eq!(cause(&[vec![1], vec![2], vec![3]]), "there are more routes than vehicles");
    assert_eq!(cause(&[vec![1], vec![1]]), "a stop is repeated, or is no customer");
    let checked = file.check(&[vec![2, 1]]).unwrap();
    assert_eq!((checked.distances, checked.loads, checked.unserved), (vec![341], vec![9], vec![3]));
}

proptest! {
    #![proptest_config(seeded(1024))]

    #[test]
    fn a_damaged_file_is_refused_or_can_be_searched(
        sample in prop::sample::select(&SAMPLES[..]),
        changes in prop::collection::vec((any::<prop::sample::Index>(), "|0|1|-1|1e10|-1e10|0.5|é|\n|EOF"), 1..4),
    ) {
        let mut words: Vec<&str> = sample.split_inclusive([' ', '\n']).filter(|word| *word != " ").collect();
        let changes: Vec<_> = changes.into_iter().map(|(at, word)| {
            let at = at.index(words.len());
            (at, word + &words[at][words[at].len() - 1..])
        }).collect();
        changes.iter().for_each(|(at, word)| words[*at] = word);
        if let Ok(file) = parse(&words.concat()) {
            let routes = solve(&file.tours(), 1, &mut |steps| steps as f64 / 64.0);
            prop_assert_eq!(file.check(&routes).err(), None);
        }
    }
}
