//! Customers return to the routes one by one, each where it costs least.

use std::cmp::Reverse;

use rand::RngExt;
use rand::seq::SliceRandom;

use super::map::Map;
use super::solution::Solution;
use crate::dispatch::fleet::tours::Random;

/// Picks one of several orders, as each packs the routes in another way.
pub(super) fn arrange(customers: &mut [usize], map: &Map, random: &mut Random) {
    let (nodes, from_depot) = (&map.problem.nodes, map.legs_from(0));
    customers.shuffle(random);
    match random.random_range(0..if map.has_windows { 14 } else { 11 }) {
        0..4 => {}
        4..8 => customers.sort_by_key(|&customer| Reverse(nodes[customer].demand)),
        8..10 => customers.sort_by_key(|&customer| Reverse(from_depot[customer])),
        10 => customers.sort_by_key(|&customer| from_depot[customer]),
        11 => customers.sort_by_key(|&customer| nodes[customer].latest.saturating_sub(nodes[customer].earliest)),
        12 => customers.sort_by_key(|&customer| nodes[customer].earliest),
        _ => customers.sort_by_key(|&customer| Reverse(nodes[customer].latest)),
    }
}

/// Whether the customer found a place. `overlooks` may pass over each that would be the best so far.
pub(super) fn insert_cheapest(
    solution: &mut Solution,
    customer: usize,
    map: &Map,
    mut overlooks: impl FnMut() -> bool,
) -> bool {
    let most_load = map.problem.capacity - map.problem.nodes[customer].demand;
    let (mut least, mut place) = (i64::MAX, None);
    let spare = solution.spare_route(map);
    for (index, route) in solution.routes().iter().enumerate() {
        if route.load <= most_load
            && (route.size() > 0 || Some(index) == spare)
            && let Some((detour, position)) = route.cheapest_insertion(customer, map, least, &mut overlooks)
        {
            (least, place) = (detour, Some((index, position)));
        }
    }
    place.map(|(index, position)| solution.insert(customer, index, position, map)).is_some()
}

/// Whether the customer got a route of its own. Cheapest insertion alone seldom opens one while others have room.
pub(super) fn open_route(solution: &mut Solution, customer: usize, map: &Map) -> bool {
    solution.spare_route(map).map(|index| solution.insert(customer, index, 1, map)).is_some()
}
