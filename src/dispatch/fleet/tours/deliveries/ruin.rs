//! Christiaens and Vanden Berghe's ruin: strings of customers leave routes that pass close to one another.

use rand::RngExt;

use super::map::Map;
use super::solution::Solution;
use crate::dispatch::fleet::tours::Random;

const LONGEST_STRING: usize = 10;
const MEAN_REMOVED: f64 = 10.0;
/// A crossing passes over fewer neighbours than this in its search for a second route.
const CROSSING_CHOICES: usize = 5;
/// At most so many customers leave on each side of a crossing.
const AROUND_CROSSING: usize = 3;

/// Moves strings of customers around `centre` to `removed`. Half of the strings spare some customers in their middle.
pub(super) fn remove_strings(
    solution: &mut Solution,
    centre: usize,
    removed: &mut Vec<usize>,
    map: &Map,
    random: &mut Random,
) {
    let mean_size = map.customers.len() / solution.routes_in_use().max(1);
    let longest = mean_size.clamp(1, LONGEST_STRING);
    let most_strings = 4.0 * MEAN_REMOVED / (1 + longest) as f64 - 1.0;
    let mut strings_left = 1 + (random.random::<f64>() * most_strings) as usize;
    for &customer in &map.neighbours[centre] {
        let Some(index) = solution.route_of(customer).filter(|index| !solution.touched().contains(index)) else {
            continue;
        };
        let route = &solution.routes()[index];
        let (size, position) = (route.size(), route.position(customer));
        let length = random.random_range(1..=longest.min(size));
        let is_split = length > 1 && length < size && random.random_ratio(1, 2);
        let spared = if is_split { random.random_range(1..=size - length) } else { 0 };
        let span = length + spared;
        let first = random.random_range((position + 1).saturating_sub(span).max(1)..=position.min(size + 1 - span));
        let gap = first + if is_split { random.random_range(1..length) } else { 0 };
        solution.remove(index, [first..gap, gap + spared..first + span], removed, map);
        strings_left -= 1;
        if strings_left == 0 {
            break;
        }
    }
}

/// Swaps the tails of two routes that meet near `centre`, and moves the customers at the joints to `removed`. Strings
/// are too short to bring that about in long routes. False if no second route is near.
pub(super) fn cross_routes(
    solution: &mut Solution,
    centre: usize,
    removed: &mut Vec<usize>,
    map: &Map,
    random: &mut Random,
) -> bool {
    let Some(own) = solution.route_of(centre) else { return false };
    let near = map.neighbours[centre].iter().skip(random.random_range(0..CROSSING_CHOICES));
    let mut routed = near.filter_map(|&other| Some((other, solution.route_of(other)?)));
    let Some((other, theirs)) = routed.find(|&(_, index)| index != own) else { return false };
    let routes = solution.routes();
    let cuts = [(own, routes[own].position(centre) + 1), (theirs, routes[theirs].position(other))];
    solution.swap_tails(cuts, map);
    for (index, cut) in cuts {
        let end = solution.routes()[index].size() + 1;
        let [before, after] = [(); 2].map(|()| random.random_range(0..=AROUND_CROSSING));
        solution.remove(index, [cut.saturating_sub(before).max(1)..cut, cut..end.min(cut + after)], removed, map);
    }
    true
}
