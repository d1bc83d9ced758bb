//! Tests of any order of one route, by the paths that change machines at each of its positions.

use super::job::{Job, johnson_rank};

/// The worst-case test sorts the route once for each position in doubt. It takes on so many jobs in all,
const SORTED_JOBS: usize = 1 << 14;
/// or else so many positions.
const FEWEST_POSITIONS: usize = 4;

/// The other work that is sure to hide a route's two ends.
#[derive(Clone, Copy, Debug)]
pub struct Cover {
    /// What the second machine has to do beyond the time at which the route's next job can start.
    pub before: i64,
    /// What the first machine has to do after the route's first stages.
    pub after: i64,
}

/// The positions whose path may be the first longest and exceed both machines' loads. None is a proof.
pub fn doubtful_positions(order: &[Job], cover: Cover) -> Vec<usize> {
    // By how much the path can exceed the route's first stages, and its second stages.
    let (mut over_first, mut over_second) = (0, 0);
    let (mut highest, mut is_doubtful) = (cover.after + 1, vec![false; order.len()]);
    for (position, job) in order.iter().enumerate().rev() {
        over_first += job.second.high;
        is_doubtful[position] = over_first >= highest;
        highest = highest.max(over_first);
        over_first -= job.first.low;
    }
    let (mut highest, mut positions) = (cover.before, Vec::new());
    for (position, job) in order.iter().enumerate() {
        over_second += job.first.high;
        positions.extend((over_second > highest && is_doubtful[position]).then_some(position));
        highest = highest.max(over_second);
        over_second -= job.second.low;
    }
    positions
}

/// Whether no order beats any of these paths even in the path's own worst scenario. False if there are too many.
pub fn survives_worst_cases(order: &[Job], positions: &[usize]) -> bool {
    positions.len() <= FEWEST_POSITIONS.max(SORTED_JOBS / order.len().max(1))
        && positions.iter().all(|&position| survives_worst_case(order, position))
}

/// What lies on the path takes its longest, and all else its shortest.
fn survives_worst_case(order: &[Job], turn: usize) -> bool {
    let durations = |(position, job): (usize, &Job)| {
        let first = if position <= turn { job.first.high } else { job.first.low };
        (first, if position >= turn { job.second.high } else { job.second.low })
    };
    let mut scenario: Vec<(i64, i64)> = order.iter().enumerate().map(durations).collect();
    let path = scenario[..=turn].iter().map(|it| it.0).chain(scenario[turn..].iter().map(|it| it.1)).sum::<i64>();
    scenario.sort_unstable_by_key(|&(first, second)| johnson_rank(first, second));
    let ends = |(one, two): (i64, i64), &(first, second): &(i64, i64)| (one + first, two.max(one + first) + second);
    path <= scenario.iter().fold((0, 0), ends).1
}
