//! What the search looks up about a problem, worked out once.

use std::borrow::Cow;

use crate::model::Tours;

/// Enough to reach several routes, even from the middle of a long one.
const NEIGHBOURS: usize = 96;

pub(super) struct Map<'a> {
    pub problem: &'a Tours,
    pub has_windows: bool,
    pub is_symmetric: bool,
    /// Those whose demand fits a vehicle.
    pub customers: Vec<usize>,
    /// For each customer the nearest ones, starting with itself.
    pub neighbours: Vec<Vec<usize>>,
    /// The legs with a row for each node to reach, so that pricing an insertion reads two rows and no column.
    inbound: Cow<'a, [i64]>,
}

impl<'a> Map<'a> {
    pub fn new(problem: &'a Tours, is_symmetric: bool) -> Map<'a> {
        let count = problem.nodes.len();
        let inbound = match is_symmetric {
            true => Cow::Borrowed(&problem.legs[..]),
            false => (0..count).flat_map(|to| (0..count).map(move |from| problem.leg(from, to))).collect(),
        };
        let customers = (1..count).filter(|&node| problem.nodes[node].demand <= problem.capacity).collect();
        let has_windows = problem.has_windows();
        let mut map = Map { problem, has_windows, is_symmetric, customers, neighbours: Vec::new(), inbound };
        map.neighbours = (0..count).map(|node| map.nearest(node)).collect();
        map
    }

    pub fn legs_from(&self, node: usize) -> &[i64] {
        self.row(&self.problem.legs, node)
    }

    pub fn legs_to(&self, node: usize) -> &[i64] {
        self.row(&self.inbound, node)
    }

    fn row<'m>(&self, matrix: &'m [i64], node: usize) -> &'m [i64] {
        let count = self.problem.nodes.len();
        &matrix[node * count..][..count]
    }

    fn nearest(&self, node: usize) -> Vec<usize> {
        let (from, to) = (self.legs_from(node), self.legs_to(node));
        let apart = |other: usize| if other == node { -1 } else { from[other].min(to[other]) };
        let mut others: Vec<_> = self.customers.iter().map(|&other| (apart(other), other)).collect();
        if others.len() > NEIGHBOURS {
            others.select_nth_unstable(NEIGHBOURS);
            others.truncate(NEIGHBOURS);
        }
        others.sort_unstable();
        others.iter().map(|&(_, other)| other).collect()
    }
}
