//! Random small shops, with many ties and intervals of no width, against every schedule.

use std::collections::BTreeMap;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::super::Proof;
use super::oracle::Position;
use super::*;

fn random_shop(random: &mut StdRng) -> Vec<Route> {
    let (longest, widest) = [(4, 1), (9, 2), (9, 4), (30, 6)][random.random_range(0..4)];
    let forward_share = [0.4, 0.7, 1.0][random.random_range(0..3)];
    let job = |random: &mut StdRng| {
        let machines: &[usize] = match random.random_bool(forward_share) {
            true => &[0, 1],
            false => [&[1, 0][..], &[0], &[1]][random.random_range(0..3)],
        };
        let stage = |&machine: &usize| {
            let low = random.random_range(0..=longest);
            (machine, low, low + random.random_range(0..=widest))
        };
        machines.iter().map(stage).collect()
    };
    (0..random.random_range(2..=5)).map(|_| job(random)).collect()
}

fn can_lose(scenario: &[Vec<Operation>], pair: &[Vec<usize>; 2]) -> bool {
    let start = Position::start(scenario.len());
    start.can_beat(scenario, start.makespan(scenario, pair))
}

#[test]
fn an_order_is_certified_exactly_if_it_loses_in_no_scenario() {
    let (mut random, mut proofs) = (StdRng::seed_from_u64(1), BTreeMap::new());
    for _ in 0..2500 {
        let jobs = random_shop(&mut random);
        let solution = solve(&jobs);
        let pair = jacksons_pair(&jobs, &ids(&solution));
        let inner: Vec<_> = (0..10).map(|_| scenario(&jobs, |low, high| random.random_range(low..=high))).collect();
        let loss = corners(&jobs).chain(inner).find(|scenario| can_lose(scenario, &pair));
        assert_eq!(solution.proof.is_some(), loss.is_none(), "{jobs:?}: {solution:?} in {loss:?}");
        assert_eq!(solution.proof.is_some(), solution.conflict_sets.is_empty());
        assert!(!can_lose(&scenario(&jobs, |low, high| low + high), &pair), "{jobs:?} at its midpoints");
        *proofs.entry(solution.proof).or_insert(0) += 1;
    }
    for proof in Proof::ALL.map(Some).into_iter().chain([None]) {
        assert!(proofs.get(&proof) >= Some(&10), "{proofs:?}");
    }
}

fn permutations(items: &[usize]) -> Vec<Vec<usize>> {
    let beginning_with = |&first: &usize| {
        let others: Vec<usize> = items.iter().copied().filter(|&item| item != first).collect();
        permutations(&others).into_iter().map(move |rest| [vec![first], rest].concat())
    };
    if items.is_empty() { vec![Vec::new()] } else { items.iter().flat_map(beginning_with).collect() }
}

#[test]
fn reordering_one_stretch_of_the_reported_size_reaches_the_optimum_of_every_scenario() {
    let (mut random, mut checked) = (StdRng::seed_from_u64(2), 0);
    while checked < 100 {
        let jobs = random_shop(&mut random);
        let solution = solve(&jobs);
        let [forward, backward] = ids(&solution);
        let [size] = solution.conflict_sets[..] else { continue };
        if !backward.is_empty() || size == forward.len() {
            continue;
        }
        let is_dominant = |from: usize| {
            let pair = |set: Vec<usize>| {
                jacksons_pair(&jobs, &[[&forward[..from], &set, &forward[from + size..]].concat(), Vec::new()])
            };
            let pairs: Vec<_> = permutations(&forward[from..from + size]).into_iter().map(pair).collect();
            corners(&jobs).all(|scenario| {
                let start = Position::start(jobs.len());
                !start.can_beat(&scenario, pairs.iter().map(|pair| start.makespan(&scenario, pair)).min().unwrap())
            })
        };
        assert!((0..=forward.len() - size).any(is_dominant), "{jobs:?}: {solution:?}");
        checked += 1;
    }
}
