//! Random shops as the paper draws them, and their makespans once the durations are known.

use rand::RngExt;
use rand::rngs::StdRng;

use crate::method::{Bounds, Job, Shop};

/// The percentages of jobs on the first machine only, on the second only, on both, and on both the other way round.
pub type Class = [usize; 4];

pub const CLASSES: [Class; 15] = [
    [25, 25, 25, 25],
    [10, 10, 40, 40],
    [10, 40, 10, 40],
    [10, 30, 10, 50],
    [10, 20, 10, 60],
    [10, 10, 10, 70],
    [5, 20, 5, 70],
    [5, 15, 5, 75],
    [5, 5, 5, 85],
    [3, 2, 5, 90],
    [2, 3, 5, 90],
    [2, 2, 1, 95],
    [1, 2, 2, 95],
    [1, 1, 3, 95],
    [1, 1, 1, 97],
];
pub const FLOW_SHOP: Class = [0, 0, 100, 0];

#[derive(Clone, Copy)]
pub struct Operation {
    pub machine: usize,
    pub bounds: Bounds,
    pub real: i64,
}

pub struct Instance {
    pub jobs: Vec<Vec<Operation>>,
}

impl Instance {
    /// Upper bounds are `delta` percent above the lower ones, and real durations uniform between the two.
    pub fn random(class: Class, jobs: usize, delta: i64, random: &mut StdRng) -> Instance {
        let routes: [&[usize]; 4] = [&[0], &[1], &[0, 1], &[1, 0]];
        let mut operation = |&machine: &usize| {
            let low = random.random_range(10_000..=1_000_000);
            let high = low + low * delta / 100;
            Operation { machine, bounds: Bounds { low, high }, real: random.random_range(low..=high) }
        };
        let routes = routes.into_iter().zip(class).flat_map(|(route, share)| vec![route; jobs * share / 100]);
        Instance { jobs: routes.map(|route| route.iter().map(&mut operation).collect()).collect() }
    }

    /// What is left when each job has started so many operations.
    pub fn shop(&self, started: &[usize], is_running: impl Fn(usize) -> bool) -> Shop {
        let mut shop = Shop::default();
        for (id, job) in self.jobs.iter().enumerate().filter(|&(id, _)| !is_running(id)) {
            match job[started[id]..] {
                [only] => shop.singles[only.machine] = shop.singles[only.machine] + only.bounds,
                [one, two] => shop.routes[one.machine].push(Job { id, first: one.bounds, second: two.bounds }),
                _ => {}
            }
        }
        shop
    }

    pub fn whole_shop(&self) -> Shop {
        self.shop(&vec![0; self.jobs.len()], |_| false)
    }

    /// The real makespan of Jackson's pair, with Johnson's rule applied to these durations.
    pub fn johnson_makespan(&self, duration: impl Fn(&Operation) -> i64) -> i64 {
        let makespan_from = |machine: usize| {
            let mut route: Vec<_> =
                self.jobs.iter().filter(|job| job.len() == 2 && job[0].machine == machine).collect();
            route.sort_by_key(|job| match (duration(&job[0]), duration(&job[1])) {
                (first, second) if first <= second => (0, first),
                (_, second) => (1, -second),
            });
            let ends = route
                .iter()
                .fold((0, 0), |(one, two), job| (one + job[0].real, (one + job[0].real).max(two) + job[1].real));
            self.jobs.iter().flatten().filter(|it| it.machine == machine).map(|it| it.real).sum::<i64>().max(ends.1)
        };
        makespan_from(0).max(makespan_from(1))
    }
}
