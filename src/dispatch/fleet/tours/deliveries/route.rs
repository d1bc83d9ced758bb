//! One route, with the times that make a window check take constant time.

use super::map::Map;
use crate::model::NO_WINDOW;

#[derive(Clone, Copy, Default)]
pub(super) struct Stop {
    pub node: usize,
    /// From the stop before.
    pub leg: i64,
    /// The earliest time to leave.
    leave: i64,
    /// The latest arrival that keeps this window and all that follow.
    arrive_by: i64,
}

/// The stops begin and end with the depot. Whoever changes them calls `refresh`.
#[derive(Default)]
pub(super) struct Route {
    pub stops: Vec<Stop>,
    pub load: i64,
    pub distance: i64,
    /// Where a detour is faster than the direct leg, even a removal can break a window.
    pub is_late: bool,
}

impl Stop {
    pub fn at(node: usize) -> Stop {
        Stop { node, ..Stop::default() }
    }
}

impl Route {
    pub fn through(customers: &[usize], map: &Map) -> Route {
        let nodes = [0].iter().chain(customers).chain(&[0]);
        let mut route = Route { stops: nodes.map(|&node| Stop::at(node)).collect(), ..Route::default() };
        route.refresh(map);
        route
    }

    pub fn size(&self) -> usize {
        self.stops.len() - 2
    }

    pub fn customers(&self) -> impl Iterator<Item = usize> {
        self.stops[1..=self.size()].iter().map(|stop| stop.node)
    }

    pub fn position(&self, customer: usize) -> usize {
        self.stops.iter().position(|stop| stop.node == customer).unwrap_or(0)
    }

    /// Keeps the allocation.
    pub fn copy_from(&mut self, other: &Route) {
        self.stops.clone_from(&other.stops);
        (self.load, self.distance, self.is_late) = (other.load, other.distance, other.is_late);
    }

    pub fn refresh(&mut self, map: &Map) {
        let (mut load, mut distance, mut before) = (0, 0, 0);
        for stop in &mut self.stops[1..] {
            stop.leg = if before == stop.node { 0 } else { map.problem.leg(before, stop.node) };
            load += if stop.node == 0 { 0 } else { map.problem.nodes[stop.node].demand };
            distance += stop.leg;
            before = stop.node;
        }
        (self.load, self.distance) = (load, distance);
        self.retime(map);
    }

    /// Puts the customer before the stop at `position`.
    pub fn insert(&mut self, position: usize, customer: usize, map: &Map) {
        let (before, after) = (self.stops[position - 1], &mut self.stops[position]);
        let (inward, onward) = (map.legs_to(customer)[before.node], map.legs_from(customer)[after.node]);
        self.distance += inward + onward - after.leg;
        self.load += map.problem.nodes[customer].demand;
        after.leg = onward;
        self.stops.insert(position, Stop { leg: inward, ..Stop::at(customer) });
        self.retime(map);
    }

    fn retime(&mut self, map: &Map) {
        if !map.has_windows {
            return;
        }
        let nodes = &map.problem.nodes;
        let (mut time, mut is_late) = (nodes[0].earliest, false);
        for stop in &mut self.stops {
            let node = &nodes[stop.node];
            let start = node.earliest.max(time + stop.leg);
            is_late |= start > node.latest;
            time = start + node.service;
            stop.leave = time;
        }
        // The depot's service comes before a trip, not after it.
        let mut leave_by = nodes[0].latest.min(NO_WINDOW) + nodes[0].service;
        for stop in self.stops.iter_mut().rev() {
            let node = &nodes[stop.node];
            stop.arrive_by = node.latest.min(leave_by - node.service);
            leave_by = stop.arrive_by - stop.leg;
        }
        self.is_late = is_late && self.size() > 0;
    }

    /// The detour and the position of the cheapest insertion that keeps all windows, if the detour is below `bound`.
    pub fn cheapest_insertion(
        &self,
        customer: usize,
        map: &Map,
        mut bound: i64,
        mut overlooks: impl FnMut() -> bool,
    ) -> Option<(i64, usize)> {
        let (inward, onward, node) = (map.legs_to(customer), map.legs_from(customer), map.problem.nodes[customer]);
        let mut found = None;
        for (position, pair) in self.stops.windows(2).enumerate() {
            let (before, after) = (&pair[0], &pair[1]);
            let (inward, onward) = (inward[before.node], onward[after.node]);
            let detour = inward + onward - after.leg;
            let start = node.earliest.max(before.leave + inward);
            let is_in_time = (start <= node.latest) & (start + node.service + onward <= after.arrive_by);
            // Without short circuits there is one branch, which is seldom taken.
            if (detour < bound) & (is_in_time | !map.has_windows) && !overlooks() {
                (bound, found) = (detour, Some((detour, position + 1)));
            }
        }
        found
    }
}
