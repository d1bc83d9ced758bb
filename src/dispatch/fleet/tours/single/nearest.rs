//! Finds the cities near a city: in a k-d tree if they have places, and else by looking at all.

use super::Cities;

/// The lowest and the highest corner.
type Area = [[f64; 2]; 2];

const EVERYWHERE: Area = [[f64::NEG_INFINITY; 2], [f64::INFINITY; 2]];
const LEAF: usize = 8;
const NEAREST: usize = 6;
/// Nearest cities alone would never lead out of a cluster.
const IN_EACH_QUADRANT: usize = 2;

pub(super) struct Finder<'a, L> {
    cities: &'a Cities<'a, L>,
    /// Each slice is split at its middle along its longer side.
    tree: Vec<([f64; 2], usize)>,
    /// The area around each slice, numbered as in a binary heap.
    areas: Vec<Area>,
}

struct Query<F> {
    from: [f64; 2],
    within: Area,
    admits: F,
    count: usize,
    /// Nearest first.
    found: Vec<(f64, usize)>,
}

impl<F: Fn(usize) -> bool> Query<F> {
    fn reach(&self) -> f64 {
        self.found.get(self.count - 1).map_or(f64::INFINITY, |&(apart, _)| apart)
    }

    fn offer(&mut self, apart: f64, city: usize) {
        if apart < self.reach() && (self.admits)(city) {
            self.found.truncate(self.count - 1);
            self.found.insert(self.found.partition_point(|&(other, _)| other <= apart), (apart, city));
        }
    }

    /// Squared, and infinite for an area outside of that searched.
    fn distance_to(&self, [low, high]: Area) -> f64 {
        let gap = |axis: usize| match high[axis] < self.within[0][axis] || low[axis] > self.within[1][axis] {
            true => f64::INFINITY,
            false => (low[axis] - self.from[axis]).max(self.from[axis] - high[axis]).max(0.0),
        };
        gap(0) * gap(0) + gap(1) * gap(1)
    }
}

fn split(slice: &mut [([f64; 2], usize)], number: usize, areas: &mut Vec<Area>) {
    let [mut high, mut low] = EVERYWHERE;
    for (place, _) in slice.iter() {
        (low, high) = ([0, 1].map(|axis| low[axis].min(place[axis])), [0, 1].map(|axis| high[axis].max(place[axis])));
    }
    areas.resize(areas.len().max(number + 1), EVERYWHERE);
    areas[number] = [low, high];
    if slice.len() <= LEAF {
        // The order within a leaf breaks ties, and must not depend on how the library selects.
        return slice.sort_unstable_by_key(|&(_, city)| city);
    }
    let (axis, middle) = (usize::from(high[1] - low[1] > high[0] - low[0]), slice.len() / 2);
    slice.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]).then(a.1.cmp(&b.1)));
    split(&mut slice[..middle], 2 * number, areas);
    split(&mut slice[middle..], 2 * number + 1, areas);
}

impl<'a, L: Fn(usize, usize) -> i64> Finder<'a, L> {
    pub fn new(cities: &'a Cities<'a, L>) -> Finder<'a, L> {
        let mut tree: Vec<_> = cities.places.unwrap_or_default().iter().copied().zip(0..).collect();
        let mut areas = Vec::new();
        split(&mut tree, 1, &mut areas);
        Finder { cities, tree, areas }
    }

    pub fn nearest(&self, city: usize, count: usize, admits: impl Fn(usize) -> bool) -> Vec<usize> {
        self.nearest_within(city, count, EVERYWHERE, admits)
    }

    /// The cities that are worth a leg from this one, with that leg, nearest first.
    pub fn neighbours(&self, city: usize) -> Vec<(i64, usize)> {
        let is_other = |other| other != city;
        let found = match self.cities.places {
            None => self.nearest(city, NEAREST + 2 * IN_EACH_QUADRANT, is_other),
            Some(places) => {
                let quadrants = [[0, 0], [0, 1], [1, 0], [1, 1]].into_iter().flat_map(|sides: [usize; 2]| {
                    let mut quadrant = EVERYWHERE;
                    (quadrant[sides[0]][0], quadrant[sides[1]][1]) = (places[city][0], places[city][1]);
                    self.nearest_within(city, IN_EACH_QUADRANT, quadrant, is_other)
                });
                quadrants.chain(self.nearest(city, NEAREST, is_other)).collect()
            }
        };
        let mut legs: Vec<_> = found.into_iter().map(|other| ((self.cities.leg)(city, other), other)).collect();
        legs.sort_unstable();
        legs.dedup();
        legs
    }

    fn nearest_within(&self, city: usize, count: usize, within: Area, admits: impl Fn(usize) -> bool) -> Vec<usize> {
        let from = self.cities.places.map_or([0.0; 2], |places| places[city]);
        let mut query = Query { from, within, admits, count, found: Vec::with_capacity(count) };
        match self.cities.places {
            Some(_) => self.visit(&self.tree, 1, &mut query),
            None => (0..self.cities.count).for_each(|other| query.offer((self.cities.leg)(city, other) as f64, other)),
        }
        query.found.into_iter().map(|(_, city)| city).collect()
    }

    fn visit(&self, slice: &[([f64; 2], usize)], number: usize, query: &mut Query<impl Fn(usize) -> bool>) {
        if slice.len() <= LEAF {
            return slice.iter().for_each(|&(place, city)| query.offer(query.distance_to([place; 2]), city));
        }
        let (left, right) = slice.split_at(slice.len() / 2);
        let mut halves = [(left, 2 * number), (right, 2 * number + 1)]
            .map(|(half, number)| (query.distance_to(self.areas[number]), half, number));
        if halves[1].0 < halves[0].0 {
            halves.reverse();
        }
        for (apart, half, number) in halves {
            if apart < query.reach() {
                self.visit(half, number, query);
            }
        }
    }
}
