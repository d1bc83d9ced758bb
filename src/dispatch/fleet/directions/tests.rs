//! The example of Tables 4.1 to 4.6 of the thesis, with true distances and vehicles that leave full.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::Plant;

pub const POINTS: [(i64, i64); 10] =
    [(35, 35), (41, 49), (35, 17), (55, 45), (55, 20), (15, 30), (25, 30), (20, 50), (10, 43), (55, 60)];
pub const DEMANDS: [i64; 10] = [0, 10, 7, 13, 19, 26, 3, 5, 9, 16];
const ROUTES: [&[usize]; 3] = [&[3, 9, 1], &[7, 8, 5, 6], &[2, 4]];

/// Each is named by its position.
pub fn locations(points: &[(i64, i64)]) -> String {
    points.iter().enumerate().map(|(id, (x, y))| format!("[[locations]]\nid = '{id}'\nx = {x}\ny = {y}\n")).collect()
}

fn roads(points: &[(i64, i64)]) -> Roads {
    let plant = Plant::parse(&format!("name = 't'\n[[machines]]\nid = 'm'\n{}", locations(points))).unwrap();
    Roads::new(plant.layout, |_| false)
}

fn example(roads: &Roads) -> Departure<'_> {
    let trip = |route: &[usize]| Trip {
        stops: route.iter().map(|&customer| (customer.into(), DEMANDS[customer])).collect(),
        capacity: 50,
        cargo: 50,
        is_reversible: true,
    };
    Departure { roads, depot: 0.into(), trips: ROUTES.map(trip).into(), is_interchangeable: true }
}

fn printed(cost: f64) -> String {
    format!("{cost:.2}")
}

#[test]
fn breakdowns_at_the_depot_cost_what_table_4_3_has() {
    let costs = example(&roads(&POINTS)).costs();
    let with = |broken: usize, helpers: [usize; 2]| helpers.map(|helper| printed(costs.0[broken][0][0][helper][0]));
    assert_eq!(with(0, [1, 2]), ["76.81", "76.81"]);
    assert_eq!(with(1, [0, 2]), ["74.94", "68.53"]);
    assert_eq!(with(2, [0, 1]), ["69.63", "63.22"]);
}

#[test]
fn the_best_directions_lower_the_mean_as_in_table_4_6() {
    let roads = roads(&POINTS);
    let departure = example(&roads);
    assert_eq!(printed(departure.costs().mean(&[false; 3])), "57.04");
    assert_eq!(printed(departure.costs().mean(&departure.best_directions())), "53.36");
}

#[test]
fn a_trip_that_may_not_be_reversed_is_not() {
    let roads = roads(&POINTS);
    let mut departure = example(&roads);
    departure.trips[0].is_reversible = false;
    assert_eq!(departure.best_directions(), [false, false, true]);
}

#[test]
fn specific_loads_are_fetched_before_they_are_delivered() {
    // The helper passes the stranded customer on its way to the wreck, and has to come back to it.
    let roads = roads(&[(0, 0), (10, 0), (30, 0)]);
    let helper = UnderWay { place: 0.into(), left: &[], cargo: 9, capacity: 9 };
    let cost = |is_interchangeable| {
        let departure = Departure { roads: &roads, depot: 0.into(), trips: Vec::new(), is_interchangeable };
        departure.route_change(&helper, 2.into(), &[(1.into(), 1)])
    };
    assert_eq!([cost(true), cost(false)], [20.0, 60.0]);
}

#[test]
fn local_search_over_many_trips_ends_near_the_best_of_all_combinations() {
    const TRIPS: usize = EXACT + 1;
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let points: Vec<_> = (0..=3 * TRIPS).map(|_| (random.random_range(0..100), random.random_range(0..100))).collect();
    let roads = roads(&points);
    let trip = |trip: usize| Trip {
        stops: (1..=3).map(|it| ((3 * trip + it).into(), 1)).collect(),
        capacity: 4,
        cargo: 4,
        is_reversible: true,
    };
    let departure =
        Departure { roads: &roads, depot: 0.into(), trips: (0..TRIPS).map(trip).collect(), is_interchangeable: true };
    let costs = departure.costs();
    let means =
        (0..1 << TRIPS).map(|choice| costs.mean(&Vec::from_iter((0..TRIPS).map(|trip| choice >> trip & 1 == 1))));
    let (best, found) = (means.fold(f64::INFINITY, f64::min), costs.mean(&departure.best_directions()));
    assert!(found < costs.mean(&[false; TRIPS]) && found - best <= 0.05 * best.abs(), "{found} against {best}");
}
