use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::solve::small_shops::{Job, Shop, objective};
use crate::solve::{Budget, selector};

fn applies(shop: &Shop) -> bool {
    selector::tests::offline(&shop.state(), Budget::Iterations(1)) == "overlap"
}

/// Returns the makespan.
fn assert_proven(shop: &Shop) -> f64 {
    let found = shop.assert_solved(1);
    assert!(applies(shop) && found.is_optimal && found.iterations == 0, "{shop:?}");
    objective(&found)
}

fn along(random: &mut StdRng, route: impl IntoIterator<Item = usize>) -> Job {
    Job::overlapping(route.into_iter().map(|machine| (machine, random.random_range(0..12))))
}

fn two_machine_flow(random: &mut StdRng) -> Shop {
    let routes = [0..2, 0..2, 0..2, [0..2, 0..1, 1..2][random.random_range(0..3)].clone()];
    Shop::of(2, routes.map(|route| along(random, route)).into())
}

fn two_job_shop(random: &mut StdRng) -> Shop {
    let job = |random: &mut StdRng| {
        let route: Vec<usize> = (0..random.random_range(2..=6)).map(|_| random.random_range(0..2)).collect();
        along(random, route)
    };
    Shop::of(2, vec![job(random), job(random)])
}

fn two_job_flow(random: &mut StdRng) -> Shop {
    let machines = random.random_range(3..=6);
    Shop::of(machines, vec![along(random, 0..machines), along(random, 0..machines)])
}

/// The times are our own. They give what the paper says of its Example 1: 17 if no machine waits, and 16 at best.
#[test]
fn a_machine_does_better_to_wait_for_the_other_as_in_example_1() {
    let jobs = vec![Job::overlapping([(0, 5), (0, 4), (1, 3), (0, 7)]), Job::overlapping([(1, 4), (1, 6)])];
    assert_eq!(assert_proven(&Shop::of(2, jobs)), 16.0);
}

/// The times are our own. They give what the paper says of its Example 2: 15 and 16 in one order, and 14 at best.
#[test]
fn the_second_job_overtakes_the_first_as_in_example_2() {
    let shop = Shop::of(3, [[4, 6, 1], [10, 4, 9]].map(|times| Job::overlapping((0..).zip(times))).into());
    assert_eq!(assert_proven(&shop), 14.0);
    let last = shop.planned(1).bookings.into_iter().filter(|booking| booking.until.0 == 14_000);
    let mut last: Vec<_> = last.map(|booking| (booking.start.machine, booking.start.task.order)).collect();
    last.sort_unstable();
    assert_eq!(last, [(0, 2), (1, 1), (2, 1)]);
}

#[test]
fn each_exact_case_equals_the_brute_force() {
    for seed in 0..900 {
        let case = [two_machine_flow, two_job_shop, two_job_flow][seed as usize % 3];
        assert_proven(&case(&mut StdRng::seed_from_u64(seed)));
    }
}

#[test]
fn a_large_two_machine_flow_shop_takes_as_long_as_its_busier_machine() {
    let random = &mut StdRng::seed_from_u64(1);
    let shop = Shop::of(2, (0..200).map(|_| along(random, [1, 0])).collect());
    let load = |position: usize| shop.jobs.iter().map(|job| job.operations[position].on[0].1).sum::<i64>();
    assert_eq!(objective(&shop.planned(1)), load(0).max(load(1)) as f64);
}

#[test]
fn two_long_jobs_are_still_solved_exactly() {
    let random = &mut StdRng::seed_from_u64(1);
    let long_job = |_| {
        let route: Vec<usize> = (0..200).map(|_| random.random_range(0..2)).collect();
        along(random, route)
    };
    let shop = Shop::of(2, (0..2).map(long_job).collect());
    assert!(applies(&shop) && shop.planned(1).is_optimal);
}

#[test]
fn a_shop_just_outside_a_case_gets_no_false_proof() {
    let changes: [fn(&mut Shop); 8] = [
        |shop| shop.objective = Some("flow-time"),
        |shop| shop.jobs[0].release = 3,
        |shop| shop.machines.iter_mut().for_each(|machine| machine.return_time = 2),
        |shop| shop.machines.iter_mut().for_each(|machine| machine.closed = vec![(4, 7)]),
        |shop| shop.jobs[0].operations[1].after = vec![0],
        |shop| shop.jobs[1].operations[0].on = vec![(0, 5), (1, 5)],
        |shop| shop.jobs.push(Job::overlapping([(1, 3), (0, 4)])),
        |shop| {
            shop.machines.iter_mut().for_each(|machine| machine.setup = 3);
            shop.jobs[0].operations.iter_mut().for_each(|operation| operation.family = true);
        },
    ];
    for (number, change) in changes.into_iter().enumerate() {
        let random = &mut StdRng::seed_from_u64(number as u64);
        for (machines, jobs) in [(2, 3), (3, 2)] {
            let mut shop = Shop::of(machines, (0..jobs).map(|_| along(random, 0..machines)).collect());
            assert!(applies(&shop));
            change(&mut shop);
            assert!(!applies(&shop), "{shop:?}");
            shop.assert_solved(10_000);
        }
    }
}

#[test]
fn shops_with_both_kinds_of_link_are_planned_as_well_as_by_brute_force() {
    for seed in 0..200 {
        let random = &mut StdRng::seed_from_u64(seed);
        let mut shop = Shop::of(3, [3, 3, 2].map(|operations| Job::random(random, 3, operations, 0.6)).into());
        shop.complicate(random);
        shop.assert_solved(10_000);
    }
}

/// The second job's empty operation would fit in at 6 s, but at 12 s it has the setup done while the machine waits.
#[test]
fn an_operation_that_is_planned_to_bring_a_setup_forward_fills_no_earlier_gap() {
    let jobs = [vec![(1, 2), (0, 6), (1, 3)], vec![(1, 0), (0, 8), (1, 8)], vec![(2, 7), (1, 4)]];
    let mut shop = Shop { objective: Some("flow-time"), ..Shop::of(3, jobs.map(Job::overlapping).into()) };
    (shop.machines[1].setup, shop.machines[2].closed) = (1, vec![(50, 60)]);
    shop.jobs[1].operations[1].after_start.clear();
    (shop.jobs[1].operations[2].after, shop.jobs[2].operations[1].after) = (vec![1], vec![0]);
    for (job, position) in [(0, 2), (1, 0), (1, 2)] {
        shop.jobs[job].operations[position].family = true;
    }
    assert_eq!(objective(&shop.assert_solved(10_000)), 40.0);
}
