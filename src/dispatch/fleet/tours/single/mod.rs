//! One tour through all cities, with legs that are the same both ways. Memory is linear in the cities.

mod construction;
mod descent;
mod nearest;
mod ring;

use descent::Descent;
use nearest::Finder;
use rand::SeedableRng;

use super::{Random, Standing, Watch, tolerance};

/// Between two questions to the watch, the first descent looks at so many cities.
const BATCH: usize = 256;
/// With fewer there is no room for a kick, and every tour is one 2-opt move from every other.
const FEWEST_TO_KICK: usize = 5;
/// In mean legs. A budget of fewer kicks for each city starts cooler in proportion.
const HOTTEST: f64 = 0.6;
const KICKS_EACH_FOR_FULL_HEAT: f64 = 20.0;

pub(crate) struct Cities<'a, L> {
    pub count: usize,
    pub leg: L,
    /// Finite places that roughly agree with the legs. Without them, setting up takes quadratic time.
    pub places: Option<&'a [[f64; 2]]>,
}

/// Every city once, starting with city 0. A step is a kick and the descent after it.
pub(crate) fn shortest_tour<L: Fn(usize, usize) -> i64>(cities: &Cities<L>, seed: u64, watch: Watch) -> Vec<usize> {
    if cities.count <= 3 {
        return (0..cities.count).collect();
    }
    let (finder, mut random) = (Finder::new(cities), Random::seed_from_u64(seed));
    let first = construction::hull_and_insertion(cities, &finder, &mut random);
    let distance = first.iter().zip(first.iter().cycle().skip(1)).map(|(&from, &to)| (cities.leg)(from, to)).sum();
    let mut share = |steps, distance| watch(Standing { steps, unserved: 0, distance });
    if share(0, distance) >= 1.0 {
        return first;
    }
    let neighbours: Vec<_> = (0..cities.count).map(|city| finder.neighbours(city)).collect();
    let mut descent = Descent::new(&first, distance, &cities.leg, &neighbours);
    while !descent.settle(BATCH) && share(0, descent.distance) < 1.0 {
        descent.ring.keep();
    }
    let best = match cities.count < FEWEST_TO_KICK {
        true => descent.ring.order().to_vec(),
        false => anneal(descent, &mut random, share),
    };
    let mut tour: Vec<usize> = best.into_iter().map(|city| city as usize).collect();
    let start = tour.iter().position(|&city| city == 0).unwrap_or(0);
    tour.rotate_left(start);
    tour
}

fn anneal<L: Fn(usize, usize) -> i64>(
    mut descent: Descent<L>,
    random: &mut Random,
    mut share: impl FnMut(u64, i64) -> f64,
) -> Vec<u32> {
    let (mut best, mut shortest) = (descent.ring.order().to_vec(), descent.distance);
    let count = best.len() as f64;
    for steps in 0.. {
        let used = share(steps, shortest);
        if used >= 1.0 {
            break;
        }
        let kicks_each = steps as f64 / used.max(1e-9) / count;
        let temperature =
            HOTTEST * shortest as f64 / count * (1.0 - used) * (kicks_each / KICKS_EACH_FOR_FULL_HEAT).min(1.0);
        let before = descent.distance;
        descent.ring.keep();
        descent.kick(random);
        descent.settle(usize::MAX);
        if descent.distance - before > tolerance(temperature, random) {
            descent.ring.undo();
            descent.distance = before;
        } else if descent.distance < shortest {
            best.copy_from_slice(descent.ring.order());
            shortest = descent.distance;
        }
    }
    best
}
