use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::model::{Customer, NO_WINDOW};

const FREE: Customer = Customer { demand: 0, earliest: 0, latest: NO_WINDOW, service: 0 };

#[derive(Clone, Copy, Debug)]
struct Kind {
    has_windows: bool,
    /// With legs drawn one by one, so that detours can be shortcuts.
    is_asymmetric: bool,
    capacity: i64,
    most_routes: Option<usize>,
}

fn scattered(count: usize, side: u32, random: &mut StdRng) -> Vec<[f64; 2]> {
    (0..count).map(|_| [(); 2].map(|()| f64::from(random.random_range(0..side)))).collect()
}

fn apart(a: [f64; 2], b: [f64; 2]) -> i64 {
    libm::hypot(a[0] - b[0], a[1] - b[1]).ceil() as i64
}

fn instance(count: usize, kind: Kind, seed: u64) -> Tours {
    let random = &mut StdRng::seed_from_u64(seed);
    let places = scattered(count, 100, random);
    let leg = |cell: usize| match kind.is_asymmetric {
        true => random.random_range(0..100),
        false => apart(places[cell / count], places[cell % count]),
    };
    let legs = (0..count * count).map(leg).collect();
    let mut nodes = vec![Customer { latest: if kind.has_windows { 450 } else { i64::MAX }, service: 5, ..FREE }];
    for _ in 1..count {
        let earliest = random.random_range(0..250);
        let latest = if kind.has_windows { earliest + random.random_range(20..150) } else { i64::MAX };
        nodes.push(Customer { demand: random.random_range(1..10), earliest, latest, service: 10 });
    }
    Tours { nodes, capacity: kind.capacity, most_routes: kind.most_routes, legs }
}

fn kinds() -> impl Iterator<Item = Kind> {
    let fleets = [(15, None), (12, Some(2)), (7, None), (i64::MAX, Some(1)), (i64::MAX, None)];
    let of = |(capacity, most_routes)| {
        (0..4).map(move |bits| Kind { has_windows: bits & 1 > 0, is_asymmetric: bits & 2 > 0, capacity, most_routes })
    };
    fleets.into_iter().flat_map(of)
}

/// None if the route breaks a rule.
fn distance(problem: &Tours, route: &[usize]) -> Option<i64> {
    let (mut at, mut time, mut total) = (0, problem.nodes[0].earliest, 0);
    for &next in route.iter().chain(&[0]) {
        time = (time + problem.nodes[at].service + problem.leg(at, next)).max(problem.nodes[next].earliest);
        (total, at) = (total + problem.leg(at, next), (time <= problem.nodes[next].latest).then_some(next)?);
    }
    (route.iter().map(|&node| problem.nodes[node].demand).sum::<i64>() <= problem.capacity).then_some(total)
}

/// The customers left out and the distance, of routes that keep all rules.
fn score(problem: &Tours, routes: &[Vec<usize>]) -> (usize, i64) {
    let mut served = routes.concat();
    served.sort_unstable();
    assert!(served.is_sorted_by(|a, b| a < b) && !served.contains(&0) && !routes.contains(&Vec::new()), "{routes:?}");
    assert!(routes.len() <= problem.most_routes.unwrap_or(usize::MAX));
    (problem.nodes.len() - 1 - served.len(), routes.iter().map(|route| distance(problem, route).unwrap()).sum())
}

/// Tries every place for each customer from `next` on, and none.
fn brute_force(problem: &Tours, routes: &mut Vec<Vec<usize>>, next: usize) -> Option<(usize, i64)> {
    if next == problem.nodes.len() {
        let total = routes.iter().map(|route| distance(problem, route)).sum::<Option<i64>>()?;
        return Some((next - 1 - routes.iter().map(Vec::len).sum::<usize>(), total));
    }
    let mut scores = vec![brute_force(problem, routes, next + 1)];
    for index in 0..routes.len() {
        for position in 0..=routes[index].len() {
            routes[index].insert(position, next);
            scores.push(brute_force(problem, routes, next + 1));
            routes[index].remove(position);
        }
    }
    if problem.most_routes.is_none_or(|most| routes.len() < most) {
        routes.push(vec![next]);
        scores.push(brute_force(problem, routes, next + 1));
        routes.pop();
    }
    scores.into_iter().flatten().min()
}

fn for_steps(most: u64) -> impl FnMut(Standing) -> f64 {
    move |standing| (standing.steps + 1) as f64 / (most + 1) as f64
}

#[test]
fn tiny_problems_are_solved_to_optimality() {
    for kind in kinds() {
        for seed in 0..14 {
            let problem = instance(1 + seed as usize % 7, kind, seed);
            let routes = solve(&problem, seed, &mut |steps| steps as f64 / 2000.0);
            assert_eq!(Some(score(&problem, &routes)), brute_force(&problem, &mut Vec::new(), 1), "{kind:?} {seed}");
        }
    }
}

#[test]
fn larger_problems_keep_the_rules_improve_and_report_what_they_return() {
    for kind in kinds() {
        let problem = instance(60, kind, 1);
        let first = score(&problem, &solve(&problem, 1, &mut |_| 1.0));
        let (mut reported, mut budget) = (first, for_steps(1000));
        let routes = solve_watched(&problem, 1, &mut |standing| {
            assert!((standing.unserved, standing.distance) <= reported);
            reported = (standing.unserved, standing.distance);
            budget(standing)
        });
        assert_eq!(score(&problem, &routes), reported, "{kind:?}");
        assert!(reported < first || kind.capacity < 10, "{kind:?}");
        assert_eq!(routes, solve_watched(&problem, 1, &mut for_steps(1000)));
    }
}

#[test]
fn the_longest_legs_do_not_overflow_and_no_vehicle_serves_nobody() {
    for kind in kinds() {
        let mut problem = instance(20, kind, 2);
        problem.legs.iter_mut().step_by(3).for_each(|leg| *leg = 1_000_000_000_000);
        score(&problem, &solve_watched(&problem, 1, &mut for_steps(300)));
        problem.most_routes = Some(0);
        assert!(solve(&problem, 1, &mut |_| 1.0).is_empty());
    }
}

/// Checks that the tour has every city once, and is as long as the search last said.
fn tour_length(places: &[[f64; 2]], steps: u64) -> i64 {
    let cities =
        Cities { count: places.len(), leg: |a: usize, b: usize| apart(places[a], places[b]), places: Some(places) };
    let (mut reported, mut budget) = (None, for_steps(steps));
    let mut tour = shortest_tour(&cities, 1, &mut |standing| {
        reported = Some(standing.distance);
        budget(standing)
    });
    let length = (0..tour.len()).map(|at| (cities.leg)(tour[at], tour[(at + 1) % tour.len()])).sum();
    assert!(tour[0] == 0 && (places.len() < 5 || reported == Some(length)));
    tour.sort_unstable();
    assert!(tour.into_iter().eq(0..places.len()));
    length
}

#[test]
fn tiny_tours_are_optimal_even_with_cities_in_line_or_in_one_place() {
    for seed in 0..64 {
        let count = 1 + seed as usize % 8;
        let places = scattered(count, [1, 3, 1000][seed as usize % 3], &mut StdRng::seed_from_u64(seed));
        let legs = (0..count * count).map(|cell| apart(places[cell / count], places[cell % count])).collect();
        let problem = Tours { nodes: vec![FREE; count], capacity: 0, most_routes: Some(1), legs };
        assert_eq!(Some((0, tour_length(&places, 200))), brute_force(&problem, &mut Vec::new(), 1), "{seed}");
    }
}

#[test]
fn the_hull_alone_orders_a_circle_and_the_search_finds_a_grids_best_tour() {
    let corner = |step: u32| [libm::cos, libm::sin].map(|of| 1e6 * of(f64::from(step) * std::f64::consts::TAU / 101.0));
    let circle: Vec<_> = (0..101).map(|step| corner(step * 37 % 101)).collect();
    assert_eq!(tour_length(&circle, 0), 101 * apart(corner(0), corner(1)));
    let grid: Vec<_> = (0..256).map(|cell| [cell / 16, cell % 16].map(|line| f64::from(10 * line))).collect();
    assert!(tour_length(&grid, 0) > 2560);
    assert_eq!(tour_length(&grid, 3000), 2560);
}
