//! The best routes so far. A new best copies only the routes that have changed since the last.

use super::solution::Solution;

pub(super) struct Best {
    /// Numbered as in the solution, so some may be empty.
    pub routes: Vec<Vec<usize>>,
    pub unserved: usize,
    pub distance: i64,
    is_stale: Vec<bool>,
}

impl Best {
    pub fn of(solution: &Solution) -> Best {
        let routes = solution.routes().iter().map(|route| route.customers().collect()).collect();
        Best { routes, unserved: solution.unserved.len(), distance: solution.distance, is_stale: Vec::new() }
    }

    /// To be called for every step that is about to be kept.
    pub fn follow(&mut self, solution: &Solution) {
        self.is_stale.resize(solution.routes().len(), false);
        solution.touched().iter().for_each(|&index| self.is_stale[index] = true);
        if (solution.unserved.len(), solution.distance) >= (self.unserved, self.distance) {
            return;
        }
        (self.unserved, self.distance) = (solution.unserved.len(), solution.distance);
        self.routes.resize(solution.routes().len(), Vec::new());
        for ((copy, route), is_stale) in self.routes.iter_mut().zip(solution.routes()).zip(&mut self.is_stale) {
            if std::mem::take(is_stale) {
                copy.clear();
                copy.extend(route.customers());
            }
        }
    }
}
