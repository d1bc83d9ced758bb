//! A first tour: the convex hull, whose order a shortest tour in the plane keeps, and the other cities inserted.

use rand::seq::SliceRandom;

use super::Cities;
use super::nearest::Finder;
use crate::dispatch::fleet::tours::Random;

/// A city is tried on both sides of so many of the nearest that are in the tour.
const ANCHORS: usize = 8;

/// Cities go in at random, not cheapest first: the outline then forms before the detail, and no queue is needed.
pub(super) fn hull_and_insertion<L: Fn(usize, usize) -> i64>(
    cities: &Cities<L>,
    finder: &Finder<L>,
    random: &mut Random,
) -> Vec<usize> {
    let hull = cities.places.map_or(vec![0], convex_hull);
    let (mut next, mut previous) = (vec![0; cities.count], vec![0; cities.count]);
    let mut is_in_tour = vec![false; cities.count];
    for (&city, &after) in hull.iter().zip(hull.iter().cycle().skip(1)) {
        (next[city], previous[after], is_in_tour[city]) = (after, city, true);
    }
    let mut waiting: Vec<usize> = (0..cities.count).filter(|&city| !is_in_tour[city]).collect();
    waiting.shuffle(random);
    let leg = &cities.leg;
    for city in waiting {
        let anchors = finder.nearest(city, ANCHORS, |other| is_in_tour[other]);
        let gaps = anchors.into_iter().flat_map(|anchor| [(previous[anchor], anchor), (anchor, next[anchor])]);
        let cheapest = gaps.min_by_key(|&(before, after)| leg(before, city) + leg(city, after) - leg(before, after));
        let (before, after) = cheapest.unwrap_or((hull[0], next[hull[0]]));
        (next[before], next[city], previous[city], previous[after]) = (city, after, before, city);
        is_in_tour[city] = true;
    }
    std::iter::successors(Some(0), |&city| Some(next[city])).take(cities.count).collect()
}

/// The lower and then the upper chain of the places from left to right. Needs two places.
fn convex_hull(places: &[[f64; 2]]) -> Vec<usize> {
    let mut sorted: Vec<usize> = (0..places.len()).collect();
    sorted.sort_by(|&a, &b| places[a][0].total_cmp(&places[b][0]).then(places[a][1].total_cmp(&places[b][1])));
    let turns_left = |corner: [usize; 3]| {
        let [a, b, c] = corner.map(|city| places[city]);
        (b[0] - a[0]) * (c[1] - a[1]) > (b[1] - a[1]) * (c[0] - a[0])
    };
    let (mut hull, mut is_taken) = (Vec::new(), vec![false; places.len()]);
    for _ in 0..2 {
        let mut chain: Vec<usize> = Vec::new();
        for &city in &sorted {
            while chain.last_chunk().is_some_and(|&[a, b]| !turns_left([a, b, city])) {
                chain.pop();
            }
            chain.push(city);
        }
        // The chains share their ends, and through rounding may share cities that are nearly in line.
        hull.extend(chain.into_iter().filter(|&city| !std::mem::replace(&mut is_taken[city], true)));
        sorted.reverse();
    }
    hull
}
