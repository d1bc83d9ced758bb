//! Deliveries from one depot with equal vehicles.

/// A `latest` from here on sets no limit.
pub(crate) const NO_WINDOW: i64 = i64::MAX / 4;

/// Service starts between `earliest` and `latest`, and a vehicle that is early waits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Customer {
    pub demand: i64,
    pub earliest: i64,
    pub latest: i64,
    pub service: i64,
}

#[derive(Clone, Debug)]
pub(crate) struct Tours {
    /// Node 0 is the depot. Vehicles leave it at its `earliest` plus its `service`, and are back by its `latest`.
    pub nodes: Vec<Customer>,
    pub capacity: i64,
    pub most_routes: Option<usize>,
    /// Distances, which are also travel times: a row for each node to leave. They may be asymmetric, need not obey the
    /// triangle inequality, and lie between 0 and 10¹².
    pub legs: Vec<i64>,
}

impl Tours {
    pub fn leg(&self, from: usize, to: usize) -> i64 {
        self.legs[from * self.nodes.len() + to]
    }

    pub fn has_windows(&self) -> bool {
        self.nodes.iter().any(|node| node.latest < NO_WINDOW)
    }

    pub fn is_symmetric(&self) -> bool {
        (0..self.nodes.len()).all(|from| (0..from).all(|to| self.leg(from, to) == self.leg(to, from)))
    }

    /// Whether one vehicle can serve everybody in any order, and a second would be of no use.
    pub fn needs_only_one_route(&self) -> bool {
        let customers = || 1..self.nodes.len();
        let demand = customers().fold(0_i64, |sum, customer| sum.saturating_add(self.nodes[customer].demand));
        let depot_is_no_shortcut =
            || customers().all(|a| customers().all(|b| a == b || self.leg(a, b) <= self.leg(a, 0) + self.leg(0, b)));
        !self.has_windows()
            && demand <= self.capacity
            && match self.most_routes {
                Some(0) => false,
                Some(1) => true,
                _ => depot_is_no_shortcut(),
            }
    }
}
