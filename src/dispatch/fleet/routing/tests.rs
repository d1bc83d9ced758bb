//! The search against a brute force, and against the thesis's example with optimal resequencing.

use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::Plant;
use crate::dispatch::fleet::directions::tests::{DEMANDS, POINTS, locations};
use crate::model::{Place, Release, Span, Time, When};
use crate::process::Order;

fn state_of(points: &[(i64, i64)], vehicles: &str, orders: impl Iterator<Item = Release>) -> State {
    let plant =
        Plant::parse(&format!("name = 't'\nobjective = 'cost'\nvehicles = [{vehicles}]\n{}", locations(points)));
    let mut state = State::new(Arc::new(plant.unwrap()), Time(0));
    state.make_all_ready();
    orders.for_each(|order| _ = state.release(Order::build(state.plant(), &order, Time(0)).unwrap()));
    state
}

fn delivery(from: usize, to: usize, load: i64) -> Release {
    let [from, to] = [from, to].map(|location| Some(location.to_string().into()));
    Release { order: format!("{from:?}{to:?}").into(), from, to, load: Some(load as f64), ..Release::default() }
}

fn searched(problem: &Problem, steps: u32) -> Solution {
    let mut search = Search::new(problem, Solution::empty(problem), 1);
    search.place_all(problem);
    (0..steps).for_each(|step| search.step(problem, f64::from(step) / f64::from(steps), &[]));
    search.best().clone()
}

fn apart(a: [f64; 2], b: [f64; 2]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// A job is its two points, its size and its deadline. A vehicle is where it is, its time and its room.
type Job = ([f64; 2], [f64; 2], i64, f64);

/// The shortest way to do these jobs with one vehicle, each in time. `stages` counts each one's visits.
fn shortest(jobs: &[Job], stages: &mut [u8], (here, time, room): ([f64; 2], f64, i64)) -> f64 {
    let mut best = if stages.iter().all(|&stage| stage == 2) { 0.0 } else { f64::INFINITY };
    for (job, &(from, to, size, deadline)) in jobs.iter().enumerate() {
        let (there, room) = if stages[job] == 0 { (from, room - size) } else { (to, room + size) };
        let leg = apart(here, there);
        if stages[job] < 2 && room >= 0 && time + leg <= deadline {
            stages[job] += 1;
            best = best.min(leg + shortest(jobs, stages, (there, time + leg, room)));
            stages[job] -= 1;
        }
    }
    best
}

#[test]
fn loads_between_any_places_on_unequal_vehicles_are_routed_as_by_brute_force() {
    const JOBS: usize = 4;
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..40 {
        let points: Vec<_> =
            (0..2 * JOBS + 2).map(|_| (random.random_range(0..100), random.random_range(0..100))).collect();
        let point = |location: usize| [points[location].0 as f64, points[location].1 as f64];
        let terms: Vec<(i64, i64)> =
            (0..JOBS).map(|_| (random.random_range(1..=3), random.random_range(200..600))).collect();
        let job = |job: usize| (point(2 + job), point(2 + JOBS + job), terms[job].0, terms[job].1 as f64);
        let by_vehicle = |choice: usize, vehicle: usize| {
            let own: Vec<Job> = (0..JOBS).filter(|job| choice >> job & 1 == vehicle).map(job).collect();
            shortest(&own, &mut vec![0; own.len()], (point(vehicle), 0.0, [2, 4][vehicle]))
        };
        let best =
            (0..1 << JOBS).map(|choice| by_vehicle(choice, 0) + by_vehicle(choice, 1)).fold(f64::INFINITY, f64::min);

        let order = |job: usize| Release {
            deadline: Some(When::After(Span::from_seconds(terms[job].1))),
            ..delivery(2 + job, 2 + JOBS + job, terms[job].0)
        };
        let vehicles = "{ id = 'a', location = '0', capacity = 2 }, { id = 'b', location = '1', capacity = 4 }";
        let problem = Problem::new(&state_of(&points, vehicles, (0..JOBS).map(order)));
        let solution = searched(&problem, 1500);
        let (score, length) = (solution.score(&problem), solution.routes.iter().map(|route| route.cost).sum::<f64>());
        assert_eq!((score.unplaced, score.late == 0), (0, best.is_finite()));
        assert!(best.is_infinite() || (length / best - 1.0).abs() < 1e-3, "{length} against {best}");
    }
}

/// What one helper's route grows by, if it has driven so far and can get goods only from the wreck.
fn route_change(helper: &[usize], mut driven: f64, wreck: usize, stranded: &[usize]) -> f64 {
    let point = |location: usize| [POINTS[location].0 as f64, POINTS[location].1 as f64];
    let (mut here, mut left) = (point(0), [helper, &[0]].concat());
    while let Some(next) = left.first().map(|&next| point(next)).filter(|_| driven > 0.0) {
        let share = (driven / apart(here, next)).min(1.0);
        driven -= apart(here, next);
        here = [0, 1].map(|axis| here[axis] + share * (next[axis] - here[axis]));
        left.drain(..usize::from(share == 1.0));
    }
    let planned = left.iter().fold((0.0, here), |(sum, from), &next| (sum + apart(from, point(next)), point(next))).0;
    left.pop();
    let served: i64 = helper.iter().filter(|customer| !left.contains(customer)).map(|&it| DEMANDS[it]).sum();

    let order = |&customer: &usize| Release { goods: Some("g".into()), ..delivery(wreck, customer, DEMANDS[customer]) };
    let mut problem = Problem::new(&state_of(
        &POINTS,
        "{ id = 'n', location = '0', capacity = 50 }",
        left.iter().chain(stranded).map(order),
    ));
    let carrier = &mut problem.carriers[0];
    (carrier.place, carrier.burden) = (Place { location: 0, point: Some(here) }, 1000 * (50 - served));
    carrier.stock[0] = carrier.burden;
    problem.jobs.iter_mut().for_each(|job| job.way_home = apart(point(job.to.location), point(0)));
    searched(&problem, 400).routes[0].cost - planned
}

#[test]
fn resequencing_brings_the_thesis_example_to_its_optimum() {
    let routes: [&[usize]; 3] = [&[3, 9, 1], &[7, 8, 5, 6], &[4, 2]];
    let mut costs = Vec::new();
    for (broken, route) in routes.iter().enumerate() {
        let (mut driven, mut wreck) = (0.0, 0);
        for (served, &next) in route.iter().enumerate() {
            let helpers = routes.iter().enumerate().filter(|&(helper, _)| helper != broken);
            costs.push(
                helpers.map(|(_, it)| route_change(it, driven, wreck, &route[served..])).fold(f64::INFINITY, f64::min),
            );
            driven += ((POINTS[wreck].0 - POINTS[next].0) as f64).hypot((POINTS[wreck].1 - POINTS[next].1) as f64);
            wreck = next;
        }
    }
    assert_eq!(format!("{:.2}", costs.iter().sum::<f64>() / costs.len() as f64), "48.25");
}
