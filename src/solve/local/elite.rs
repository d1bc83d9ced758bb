//! The best solutions so far that differ enough to be worth crossing.

use super::solution::Solution;
use crate::process::compact::Problem;

const MEMBERS: usize = 8;
/// Solutions that differ in no more than this share of their tasks count as one.
const ALIKE: f64 = 0.1;

#[derive(Default)]
pub(super) struct Elite {
    members: Vec<Solution>,
}

impl Elite {
    pub fn members(&self) -> &[Solution] {
        &self.members
    }

    /// A solution competes with its like if there is one, and else with the worst.
    pub fn consider(&mut self, solution: Solution, problem: &Problem) {
        let alike_within = (ALIKE * problem.size() as f64) as usize;
        let distances = self.members.iter().map(|member| member.distance(&solution, problem));
        let nearest = distances.zip(0..).min().filter(|&(distance, _)| distance <= alike_within);
        let is_worse = |a: usize, b: usize| self.members[a].score > self.members[b].score;
        let worst = (0..self.members.len()).reduce(|worst, other| if is_worse(other, worst) { other } else { worst });
        let is_full = self.members.len() >= MEMBERS;
        match nearest.map(|(_, position)| position).or(worst.filter(|_| is_full)) {
            Some(rival) if solution.score <= self.members[rival].score => self.members[rival] = solution,
            Some(_) => {}
            None => self.members.push(solution),
        }
    }
}
