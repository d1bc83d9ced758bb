//! Distances in a layout while some of its paths are closed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::{Arc, OnceLock};

use super::layout::straight;
use super::{Layout, LocationIx, PathIx, Place};

/// Cheap to copy. Shortest ways are found when first asked for, and then shared by all copies.
#[derive(Clone, Debug)]
pub(crate) struct Roads {
    layout: Arc<Layout>,
    graph: Option<Arc<Graph>>,
}

#[derive(Debug)]
struct Graph {
    exits: Vec<Vec<(LocationIx, f64)>>,
    trees: Vec<OnceLock<Vec<Reach>>>,
}

/// How a location is reached from the root of a tree.
#[derive(Clone, Copy, Debug)]
struct Reach {
    distance: f64,
    from: Option<u32>,
}

impl Graph {
    fn tree(&self, root: LocationIx) -> &[Reach] {
        self.trees[root].get_or_init(|| {
            let mut tree = vec![Reach { distance: f64::INFINITY, from: None }; self.exits.len()];
            tree[root].distance = 0.0;
            // The bits of numbers that are not negative sort as the numbers do.
            let mut frontier = BinaryHeap::from([Reverse((0, root))]);
            while let Some(Reverse((bits, here))) = frontier.pop() {
                let so_far = f64::from_bits(bits);
                if so_far > tree[here].distance {
                    continue;
                }
                for &(next, length) in &self.exits[here] {
                    if so_far + length < tree[next].distance {
                        tree[next] = Reach { distance: so_far + length, from: Some(here as u32) };
                        frontier.push(Reverse(((so_far + length).to_bits(), next)));
                    }
                }
            }
            tree
        })
    }
}

impl Roads {
    pub fn new(layout: Arc<Layout>, is_closed: impl Fn(PathIx) -> bool) -> Roads {
        let graph = (!layout.paths.is_empty()).then(|| {
            let mut exits = vec![Vec::new(); layout.locations.len()];
            for (_, path) in layout.paths.iter().enumerate().filter(|&(index, _)| !is_closed(index)) {
                exits[path.from].push((path.to, path.length));
                exits[path.to].extend((!path.is_one_way).then_some((path.from, path.length)));
            }
            Arc::new(Graph { trees: exits.iter().map(|_| OnceLock::new()).collect(), exits })
        });
        Roads { layout, graph }
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Infinite if no open way leads there. Off the straight line, a point is reached from its nearest location.
    #[inline]
    pub fn distance(&self, from: Place, to: Place) -> f64 {
        if self.is_straight() { self.beeline(from, to) } else { self.distance_by_road(from, to) }
    }

    #[inline]
    pub fn is_straight(&self) -> bool {
        self.graph.is_none() && self.layout.table.is_empty()
    }

    fn distance_by_road(&self, from: Place, to: Place) -> f64 {
        let layout = &*self.layout;
        let between_locations = match &self.graph {
            _ if from.location == to.location => return self.beeline(from, to),
            None => layout.table[from.location * layout.locations.len() + to.location],
            Some(graph) => graph.tree(from.location)[to.location].distance,
        };
        let spur = |place: Place| place.point.map_or(0.0, |_| self.beeline(place, place.location.into()));
        spur(from) + between_locations + spur(to)
    }

    #[inline]
    pub fn beeline(&self, from: Place, to: Place) -> f64 {
        self.layout.point_of(from).zip(self.layout.point_of(to)).map_or(0.0, |(from, to)| straight(from, to))
    }

    pub fn connects(&self, from: Place, to: Place) -> bool {
        self.distance(from, to).is_finite()
    }

    /// The locations of the shortest way, with both ends. Empty where there are no paths, or no way.
    pub fn way(&self, from: Place, to: Place) -> Vec<LocationIx> {
        let Some(graph) = self.graph.as_ref().filter(|_| from != to && self.connects(from, to)) else {
            return Vec::new();
        };
        let tree = graph.tree(from.location);
        let mut way: Vec<_> = std::iter::successors(Some(to.location), |&at| Some(tree[at].from? as usize)).collect();
        way.reverse();
        way
    }

    /// With its distance. None if none can be reached.
    pub fn nearest(&self, from: Place, among: impl IntoIterator<Item = LocationIx>) -> Option<(f64, LocationIx)> {
        let distances = among.into_iter().map(|location| (self.distance(from, location.into()), location));
        distances.filter(|(distance, _)| distance.is_finite()).min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// Where a vehicle is that has covered this share of the way. Off the straight line, the nearer end stands for it.
    pub fn along(&self, from: Place, to: Place, share: f64) -> Place {
        let nearer = if share < 0.5 { from } else { to };
        match self.layout.point_of(from).zip(self.layout.point_of(to)) {
            Some((from, to)) if self.is_straight() => {
                Place { point: Some([0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))), ..nearer }
            }
            _ => nearer,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::seeded::seeded;
    use crate::model::{LocationSpec, PathSpec, PlantSpec};

    const NODES: usize = 6;

    proptest! {
        #![proptest_config(seeded(128))]

        #[test]
        fn shortest_ways_agree_with_floyd_and_warshall(
            paths in prop::collection::vec((0..NODES, 1..NODES, 0..9_u8, any::<bool>(), prop::bool::weighted(0.2)), 1..12),
        ) {
            let mut spec = PlantSpec::default();
            spec.locations.extend((0..NODES).map(|node| LocationSpec { id: node.to_string().into(), ..Default::default() }));
            let mut direct = [[f64::INFINITY; NODES]; NODES];
            for (number, &(from, offset, length, one_way, closed)) in paths.iter().enumerate() {
                let (to, length) = ((from + offset) % NODES, f64::from(length));
                let [id, from_id, to_id] = [number, from, to].map(|it| it.to_string().into());
                spec.paths.push(PathSpec { id: Some(id), from: from_id, to: to_id, length: Some(length), one_way, closed, ..Default::default() });
                for (a, b) in [(from, to), (to, from)].into_iter().take(if closed { 0 } else { 2 - usize::from(one_way) }) {
                    direct[a][b] = direct[a][b].min(length);
                }
            }
            let pairs = || (0..NODES).flat_map(|from| (0..NODES).map(move |to| (from, to)));
            let mut shortest = direct;
            (0..NODES).for_each(|node| shortest[node][node] = 0.0);
            for (over, (from, to)) in (0..NODES).flat_map(|over| pairs().map(move |pair| (over, pair))) {
                shortest[from][to] = shortest[from][to].min(shortest[from][over] + shortest[over][to]);
            }
            let roads = Roads::new(Arc::new(Layout::build(&spec).unwrap()), |path| paths[path].4);
            for (from, to) in pairs() {
                prop_assert_eq!(roads.distance(from.into(), to.into()), shortest[from][to]);
                let along: f64 = roads.way(from.into(), to.into()).windows(2).map(|leg| direct[leg[0]][leg[1]]).sum();
                prop_assert!(along == shortest[from][to] || shortest[from][to].is_infinite());
            }
        }
    }
}
