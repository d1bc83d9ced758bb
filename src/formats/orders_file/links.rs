//! The `after` of the orders in one file.

use std::collections::BTreeMap;

use crate::model::{Release, unknown};

/// Nothing is released but these, so a link to any other order would wait for ever. The error has the order's position.
pub(super) fn check(releases: &[Release]) -> Result<(), (usize, String)> {
    let positions: BTreeMap<&str, usize> = releases.iter().map(|it| &*it.order).zip(0..).collect();
    let mut waiting = vec![Vec::new(); releases.len()];
    for (position, release) in releases.iter().enumerate() {
        for id in &release.after {
            let absent = || (position, format!("`after`: {}", unknown("order", id, positions.keys().copied())));
            waiting[*positions.get(&**id).ok_or_else(absent)?].push(position);
        }
    }
    let mut missing = Vec::from_iter(releases.iter().map(|it| it.after.len()));
    let mut free = Vec::from_iter((0..releases.len()).filter(|&it| missing[it] == 0));
    while let Some(position) = free.pop() {
        for &later in &waiting[position] {
            missing[later] -= 1;
            free.extend((missing[later] == 0).then_some(later));
        }
    }
    let Some(stuck) = missing.iter().position(|&count| count > 0) else { return Ok(()) };
    let awaited = |it: &Release| it.after.iter().map(|id| positions[&**id]).find(|&earlier| missing[earlier] > 0);
    Err(cycle_behind(stuck, releases, &Vec::from_iter(releases.iter().map(awaited))))
}

/// Every stuck order waits for a stuck one, so walking back from one must come round.
fn cycle_behind(stuck: usize, releases: &[Release], awaited: &[Option<usize>]) -> (usize, String) {
    const SHOWN: usize = 12;
    let walk = |from: usize| std::iter::successors(Some(from), |&it| awaited[it]);
    let on_cycle = walk(stuck).nth(releases.len()).unwrap_or(stuck);
    let first = walk(on_cycle).take(releases.len()).min().unwrap_or(on_cycle);
    let others = walk(first).skip(1).take_while(|&it| it != first).take(SHOWN);
    let names = Vec::from_iter([first].into_iter().chain(others).chain([first]).map(|it| &*releases[it].order));
    (first, format!("these orders wait for each other in a cycle: `{}`", names.join("` after `")))
}
