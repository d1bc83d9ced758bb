//! Clarke and Wright's savings: routes are joined at their ends, where that saves most first.

use std::cmp::Reverse;

use super::map::Map;

/// Joins between customers farther apart than so many neighbours hardly ever happen.
const NEIGHBOURS: usize = 48;

/// Knows nothing of windows. If there are more routes than vehicles, those with the fewest customers are left out.
pub(super) fn routes(map: &Map) -> Vec<Vec<usize>> {
    let problem = map.problem;
    let mut joins = Vec::new();
    for &from in &map.customers {
        for &to in map.neighbours[from].iter().skip(1).take(NEIGHBOURS) {
            let saving = map.legs_to(0)[from] + problem.leg(0, to) - problem.leg(from, to);
            joins.extend((saving >= 0).then_some((Reverse(saving), from, to)));
        }
    }
    joins.sort_unstable();

    let mut routes = vec![Vec::new(); problem.nodes.len()];
    map.customers.iter().for_each(|&customer| routes[customer].push(customer));
    let mut loads: Vec<i64> = problem.nodes.iter().map(|node| node.demand).collect();
    let mut route_of: Vec<usize> = (0..routes.len()).collect();
    for (_, from, to) in joins {
        let (head, tail) = (route_of[from], route_of[to]);
        if head == tail || loads[head] + loads[tail] > problem.capacity {
            continue;
        }
        if map.is_symmetric && routes[head].first() == Some(&from) {
            routes[head].reverse();
        }
        if map.is_symmetric && routes[tail].last() == Some(&to) {
            routes[tail].reverse();
        }
        if routes[head].last() == Some(&from) && routes[tail].first() == Some(&to) {
            let moved = std::mem::take(&mut routes[tail]);
            moved.iter().for_each(|&customer| route_of[customer] = head);
            routes[head].extend(moved);
            loads[head] += loads[tail];
        }
    }
    routes.retain(|route| !route.is_empty());
    routes.sort_by_key(|route| Reverse(route.len()));
    routes.truncate(problem.most_routes.unwrap_or(usize::MAX));
    routes
}
