//! The method on plain numbers, after Sotskov, Matsveichuk and Hatsura, whose theorems and algorithms the comments
//! name. It uses nothing else of the crate, so that the benchmark can include it.

mod conflicts;
mod dominance;
mod job;
mod paths;

pub use job::{Bounds, Job};
use job::{Half, sort_for_midpoints};
use paths::Cover;
use serde::{Deserialize, Serialize};

/// The work that is left. Each array is by machine.
#[derive(Clone, Debug, Default)]
pub struct Shop {
    /// Jobs that have not started, by the machine that they visit first.
    pub routes: [Vec<Job>; 2],
    /// The sum of the operations that are ready and have no successor.
    pub singles: [Bounds; 2],
    /// What is left of the run under way, and the operation on the other machine that waits for it, or zero.
    pub running: [Job; 2],
}

/// The first test that passed. The first three are the paper's. Snapshots store it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Proof {
    AnyOrder,
    Dominance,
    ResolvedConflicts,
    MachineLoad,
    WorstCase,
}

/// In Jackson's pair, each machine does the first stages of its route, its singles, and then the second stages of
/// the other route.
#[derive(Clone, Debug)]
pub struct Solution {
    pub routes: [Vec<Job>; 2],
    /// That of the harder route. None says "not proven": an order that is always optimal may still exist.
    pub proof: Option<Proof>,
    /// The sizes of the conflict sets that are left in the midpoints' order.
    pub conflict_sets: Vec<usize>,
}

impl Shop {
    /// Algorithm 2, and then our own tests. The routes can be settled apart (Theorems 8 and 9).
    pub fn solve(mut self) -> Solution {
        let covers = [0, 1].map(|machine| self.cover(machine));
        let is_free = [0, 1].map(|machine| self.is_covered(machine) || self.is_outlasted(machine));
        let (mut proof, mut conflict_sets) = (Some(Proof::AnyOrder), Vec::new());
        for (machine, route) in self.routes.iter_mut().enumerate() {
            // Even where any order will do, this is the best one to be in when the certificate is withdrawn.
            sort_for_midpoints(route);
            match if is_free[machine] { Ok(Proof::AnyOrder) } else { settle(route, covers[machine]) } {
                Ok(found) => proof = proof.map(|other| other.max(found)),
                Err(mut open) => {
                    proof = None;
                    conflict_sets.append(&mut open);
                }
            }
        }
        Solution { routes: self.routes, proof, conflict_sets }
    }

    /// The first stages and the second stages of the route that begins on this machine.
    fn stages(&self, machine: usize) -> (Bounds, Bounds) {
        self.routes[machine].iter().fold(Default::default(), |sum, job| (sum.0 + job.first, sum.1 + job.second))
    }

    /// What a machine does after its own route's first stages.
    fn closing_work(&self, machine: usize) -> Bounds {
        self.singles[machine] + self.running[1 - machine].second + self.stages(1 - machine).1
    }

    fn cover(&self, machine: usize) -> Cover {
        let (other, run) = (1 - machine, self.running[machine]);
        let opening_work = self.running[other].first + self.stages(other).0 + self.singles[other];
        Cover {
            before: (opening_work.low - run.first.high).max(0) + run.second.low,
            after: self.closing_work(machine).low,
        }
    }

    /// Corollaries 3 and 4: the route's first stages are over before the second machine needs any of them.
    fn is_covered(&self, machine: usize) -> bool {
        self.stages(machine).0.high <= self.cover(machine).before
    }

    /// Theorem 7: the route's first machine never stands idle, and is the last to finish.
    fn is_outlasted(&self, machine: usize) -> bool {
        self.is_covered(1 - machine) && self.closing_work(1 - machine).high <= self.stages(1 - machine).1.low
    }
}

/// Algorithms 3 and 4 on a route in the midpoints' order, and then the tests of whole orders. Without a proof, the
/// order is the paper's fallback (Remark 3), and the error has the sizes of its open conflict sets.
fn settle(route: &mut Vec<Job>, cover: Cover) -> Result<Proof, Vec<usize>> {
    if let Some(order) = dominance::single_order(route) {
        *route = order;
        return Ok(Proof::Dominance);
    }
    let midpoints = route.clone();
    let open = conflicts::resolve(route, cover.before);
    if open.is_empty() {
        return Ok(Proof::ResolvedConflicts);
    }
    let mut candidates = vec![cautious_order(&midpoints)];
    candidates.extend((midpoints != *route).then(|| route.clone()));
    candidates.insert(0, midpoints);
    let doubts: Vec<Vec<usize>> = candidates.iter().map(|order| paths::doubtful_positions(order, cover)).collect();
    let survives = |index: &usize| paths::survives_worst_cases(&candidates[*index], &doubts[*index]);
    let (index, proof) = (doubts.iter().position(Vec::is_empty).map(|index| (index, Proof::MachineLoad)))
        .or_else(|| (0..candidates.len()).find(survives).map(|index| (index, Proof::WorstCase)))
        .ok_or(open)?;
    *route = candidates.swap_remove(index);
    Ok(proof)
}

/// Keeps the jobs that may belong to either half away from both ends, where there is least slack.
fn cautious_order(midpoints: &[Job]) -> Vec<Job> {
    let mut order = midpoints.to_vec();
    order.sort_by_key(|job| match job.half() {
        Half::Early => (Half::Early, job.first.high),
        Half::Either => (Half::Either, 0),
        Half::Late => (Half::Late, -job.second.high),
    });
    order
}
