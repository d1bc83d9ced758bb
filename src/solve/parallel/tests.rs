use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::dispatch::{self, Policy};
use crate::model::{Time, Weights};
use crate::process::{Start, TaskRef};
use crate::solve::small_shops::{Job, Machine, Operation, Shop, objective};

fn job(on: Vec<(usize, i64)>) -> Job {
    Job { operations: vec![Operation { on, ..Operation::default() }], ..Job::default() }
}

fn with_breaks(random: &mut StdRng, machines: usize) -> Vec<Machine> {
    let machine = |_| {
        let must_fit = random.random_bool(0.6);
        Machine::with_breaks(random, must_fit)
    };
    (0..machines).map(machine).collect()
}

fn independent(random: &mut StdRng, jobs: usize) -> Shop {
    let machines = random.random_range(1..=3);
    let any_job = |_| {
        let home = random.random_range(0..machines);
        let able: Vec<usize> = (0..machines).filter(|&it| it == home || random.random_bool(0.7)).collect();
        job(able.into_iter().map(|machine| (machine, random.random_range(0..10))).collect())
    };
    Shop { jobs: (0..jobs).map(any_job).collect(), machines: with_breaks(random, machines), objective: None }
}

fn method_for(state: &State) -> Option<Box<dyn Stepwise>> {
    let bookings = dispatch::run_to_end(&mut state.clone(), Policy::Almm, &Weights::default());
    search(state, &Arc::new(Problem::booked(state, &bookings)), 1)
}

#[test]
fn longest_first_is_mended_by_an_interchange_or_else_by_squeezing() {
    // The first machine is closed from 6 to 8.
    let bins = [(0, (0, 6)), (0, (8, 99)), (1, (0, 99))].map(|(machine, it)| Bin { machine, stretches: vec![it] });
    let floor = Floor { bins: bins.into(), work: vec![vec![3, 5, 3, 4]; 2], tasks: 4 };
    let mut packing = longest_first(&floor).unwrap();
    assert_eq!((packing.last_end(&floor).0, &packing.contents), (10, &vec![vec![1], vec![], vec![3, 0, 2]]));
    interchange(&floor, &mut packing);
    assert_eq!(packing.last_end(&floor).0, 10, "no exchange of one for one helps");
    let mut search = Squeezing::new(floor, packing, 1);
    (0..50).for_each(|_| _ = search.step());
    assert_eq!(search.best.last_end(&search.floor).0, 9);

    let bins = [0, 1].map(|machine| Bin { machine, stretches: vec![(0, 99)] });
    let floor = Floor { bins: bins.into(), work: vec![vec![3, 3, 2, 2, 2]; 2], tasks: 5 };
    let mut packing = longest_first(&floor).unwrap();
    assert_eq!(packing.loads, [7, 5]);
    interchange(&floor, &mut packing);
    assert_eq!(packing.loads, [6, 6]);
}

#[test]
fn a_job_too_long_for_the_first_stretch_waits_if_it_must_fit_and_that_is_proven() {
    let makespan = |must_fit: bool| {
        let machines = vec![Machine { closed: vec![(4, 10)], must_fit, ..Machine::default() }];
        let found = Shop { machines, jobs: vec![job(vec![(0, 5)]), job(vec![(0, 3)])], objective: None }.planned(50);
        (objective(&found), found.is_optimal)
    };
    assert_eq!([makespan(true), makespan(false)], [(15.0, true), (14.0, false)]);
}

#[test]
fn independent_operations_are_packed_as_well_as_by_brute_force() {
    for seed in 0..200 {
        let shop = independent(&mut StdRng::seed_from_u64(seed), 6);
        let mut method = method_for(&shop.state()).unwrap();
        (0..2000).for_each(|_| method.step());
        assert_eq!(method.best().objective, 1000.0 * objective(&shop.assert_solved(2000)), "{shop:?}");
    }
}

#[test]
fn running_work_and_a_repair_put_off_their_machines() {
    let closed = Machine { closed: vec![(8, 10)], must_fit: true, ..Machine::default() };
    let jobs = [5, 4, 3, 2].map(|time| job(vec![(0, time), (1, time)])).into();
    let mut state = Shop { machines: vec![closed, Machine::default()], jobs, objective: None }.state();
    state.start(Start { machine: 0, task: TaskRef { order: 1, index: 0 } }).unwrap();
    state.break_down(1, Some(Time(5000)), None);
    state.advance(Time(1000));
    let mut method = method_for(&state).unwrap();
    (0..50).for_each(|_| method.step());
    // The job of 3 s fills the first machine up to its break, and the second works from 5 s to 11 s.
    assert_eq!(method.best().objective, 10_000.0);
    assert_eq!(method.sequences(5).tasks[0], [TaskRef { order: 3, index: 0 }]);
}

#[test]
fn what_a_packing_cannot_express_is_planned_as_well_as_by_brute_force() {
    for seed in 0..200 {
        let random = &mut StdRng::seed_from_u64(seed);
        let mut shop = independent(random, 5);
        shop.complicate(random);
        shop.assert_solved(10_000);
    }
}

#[test]
fn routings_over_breaks_are_planned_as_well_as_by_brute_force() {
    for seed in 0..200 {
        let random = &mut StdRng::seed_from_u64(seed);
        let overlap = if seed % 3 == 0 { 0.5 } else { 0.0 };
        let jobs = [3, 2, 2].map(|operations| Job::random(random, 3, operations, overlap)).into();
        let mut shop = Shop { machines: with_breaks(random, 3), jobs, objective: None };
        shop.complicate(random);
        shop.assert_solved(10_000);
    }
}

#[test]
fn a_machine_keeps_a_stretch_for_planned_work_that_just_fills_it_and_comes_within_the_instant() {
    let closed = Machine { closed: vec![(8, 20)], must_fit: true, ..Machine::default() };
    let jobs = vec![Job::overlapping([(1, 1), (0, 8)]), job(vec![(0, 2)])];
    let found = Shop { machines: vec![closed, Machine::default()], jobs, objective: None }.assert_solved(500);
    assert_eq!(objective(&found), 22.0);
}
