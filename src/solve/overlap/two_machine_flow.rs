//! Any number of jobs that go from one machine to another (Proposition 2).

use super::{Job, Link};

/// Jobs that are no longer on the first machine than on the second go first. Then the makespan is the larger load. A
/// job that skips a machine counts as taking no time there.
pub(super) fn solve(jobs: &[Job]) -> Option<Vec<Link>> {
    let [first, second] = jobs.iter().find_map(|job| <[Link; 2]>::try_from(&job[..]).ok())?.map(|link| link.machine);
    let (mut early, mut late) = (Vec::new(), Vec::new());
    for job in jobs {
        let is_early = match job[..] {
            [a, b] if (a.machine, b.machine) == (first, second) && first != second => a.work <= b.work,
            [only] if only.machine == first || only.machine == second => only.machine == second,
            _ => return None,
        };
        if is_early { &mut early } else { &mut late }.extend_from_slice(job);
    }
    early.append(&mut late);
    Some(early)
}
