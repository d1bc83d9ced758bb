//! Routes under change. A step saves only the routes that it touches, and is then kept or undone.

use super::map::Map;
use super::route::Route;

pub(super) struct Solution {
    /// Some may be empty, and they never outnumber the vehicles.
    routes: Vec<Route>,
    route_of: Vec<Option<usize>>,
    pub unserved: Vec<usize>,
    pub distance: i64,
    /// The routes that this step has changed, and by route what they were before.
    touched: Vec<usize>,
    saved: Vec<Route>,
    saved_unserved: Vec<usize>,
}

impl Solution {
    pub fn new(routes: &[Vec<usize>], map: &Map) -> Solution {
        let mut route_of = vec![None; map.problem.nodes.len()];
        for (index, route) in routes.iter().enumerate() {
            route.iter().for_each(|&customer| route_of[customer] = Some(index));
        }
        let unserved: Vec<_> = map.customers.iter().copied().filter(|&customer| route_of[customer].is_none()).collect();
        let routes: Vec<_> = routes.iter().map(|route| Route::through(route, map)).collect();
        Solution {
            distance: routes.iter().map(|route| route.distance).sum(),
            touched: Vec::new(),
            saved: routes.iter().map(|_| Route::default()).collect(),
            saved_unserved: unserved.clone(),
            routes,
            route_of,
            unserved,
        }
    }

    pub fn routes(&self) -> &[Route] {
        &self.routes
    }

    pub fn route_of(&self, customer: usize) -> Option<usize> {
        self.route_of[customer]
    }

    pub fn touched(&self) -> &[usize] {
        &self.touched
    }

    pub fn routes_in_use(&self) -> usize {
        self.routes.iter().filter(|route| route.size() > 0).count()
    }

    /// An empty route, if a vehicle is left for it.
    pub fn spare_route(&mut self, map: &Map) -> Option<usize> {
        self.routes.iter().rposition(|route| route.size() == 0).or_else(|| {
            map.problem.most_routes.is_none_or(|most| self.routes.len() < most).then(|| {
                self.routes.push(Route::through(&[], map));
                self.saved.push(Route::default());
                self.routes.len() - 1
            })
        })
    }

    fn change(&mut self, index: usize, edit: impl FnOnce(&mut Route, &mut [Option<usize>])) {
        let route = &mut self.routes[index];
        if !self.touched.contains(&index) {
            self.touched.push(index);
            self.saved[index].copy_from(route);
        }
        self.distance -= route.distance;
        edit(route, &mut self.route_of);
        self.distance += route.distance;
    }

    pub fn insert(&mut self, customer: usize, index: usize, position: usize, map: &Map) {
        self.change(index, |route, route_of| {
            route.insert(position, customer, map);
            route_of[customer] = Some(index);
        });
    }

    /// Moves the customers at these positions of a route to `removed`. The ranges are in ascending order.
    pub fn remove(&mut self, index: usize, ranges: [std::ops::Range<usize>; 2], removed: &mut Vec<usize>, map: &Map) {
        self.change(index, |route, route_of| {
            for range in ranges.into_iter().rev() {
                for stop in route.stops.drain(range) {
                    route_of[stop.node] = None;
                    removed.push(stop.node);
                }
            }
            route.refresh(map);
        });
    }

    /// Each of two routes, untouched so far, goes on as the other did from the given position.
    pub fn swap_tails(&mut self, cuts: [(usize, usize); 2], map: &Map) {
        let tails = cuts.map(|(index, position)| self.routes[index].stops[position..].to_vec());
        for ((index, position), tail) in cuts.into_iter().zip(tails.iter().rev()) {
            self.change(index, |route, route_of| {
                route.stops.truncate(position);
                route.stops.extend(tail);
                route.refresh(map);
                route.customers().for_each(|customer| route_of[customer] = Some(index));
            });
        }
    }

    pub fn is_overloaded(&self, map: &Map) -> bool {
        self.touched.iter().any(|&index| self.routes[index].load > map.problem.capacity)
    }

    pub fn is_late(&self) -> bool {
        self.touched.iter().any(|&index| self.routes[index].is_late)
    }

    pub fn keep(&mut self) {
        self.touched.clear();
        self.saved_unserved.clone_from(&self.unserved);
    }

    pub fn undo(&mut self) {
        for index in self.touched.drain(..) {
            std::mem::swap(&mut self.routes[index], &mut self.saved[index]);
            self.distance += self.routes[index].distance - self.saved[index].distance;
            self.routes[index].customers().for_each(|customer| self.route_of[customer] = Some(index));
        }
        self.unserved.clone_from(&self.saved_unserved);
        self.unserved.iter().for_each(|&customer| self.route_of[customer] = None);
    }
}
