//! The safety check against an exhaustive search that shares no logic with it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::{Map, json};

use crate::model::{Plant, Time};
use crate::process::{Obstacle, Order, Start, State, TaskRef};

#[derive(Debug)]
struct Operation {
    at: TaskRef,
    on: Vec<usize>,
    after: Vec<usize>,
}

#[derive(Debug)]
struct Shop {
    blocks: Vec<bool>,
    swaps: bool,
    operations: Vec<Operation>,
}

/// For each operation, the machine that it was started on.
type Started = Vec<Option<usize>>;
/// Each an operation and a machine.
type Moves = Vec<(usize, usize)>;

impl Shop {
    /// Half have only chains. The others have forks and assemblies too.
    fn random(random: &mut StdRng) -> Shop {
        let (machines, has_branches) = (random.random_range(2..=4), random.random_bool(0.5));
        let (flexibility, mut operations) = (*[0.0, 0.3].choose(random).unwrap(), Vec::new());
        for order in 1..=random.random_range(3..=4) {
            let first = operations.len();
            for index in 0..random.random_range(2..=4) {
                let (home, own) = (random.random_range(0..machines), first + index);
                let on = (0..machines).filter(|&it| it == home || random.random_bool(flexibility)).collect();
                let branches = has_branches && order <= 2;
                let after = (first..own).filter(|&it| if branches { random.random_bool(0.6) } else { it + 1 == own });
                operations.push(Operation { at: TaskRef { order, index }, on, after: after.collect() });
            }
        }
        let blocks = (0..machines).map(|machine| machine == 0 || random.random_bool(0.85)).collect();
        Shop { blocks, swaps: random.random_bool(0.5), operations }
    }

    fn state(&self) -> State {
        let machines =
            self.blocks.iter().enumerate().map(|(it, blocks)| json!({"id": format!("M{it}"), "blocking": blocks}));
        let spec = json!({"name": "shop", "swaps": self.swaps, "machines": Vec::from_iter(machines)});
        let mut state = State::new(Arc::new(Plant::build(serde_json::from_value(spec).unwrap()).unwrap()), Time(0));
        state.make_all_ready();
        let name = |&operation: &usize| format!("O{}", self.operations[operation].at.index);
        for own in self.operations.chunk_by(|a, b| a.at.order == b.at.order) {
            let operations = own.iter().map(|it| {
                let on = Map::from_iter(it.on.iter().map(|machine| (format!("M{machine}"), json!(1))));
                json!({"id": format!("O{}", it.at.index), "on": on, "after": Vec::from_iter(it.after.iter().map(name))})
            });
            let release = json!({"order": format!("J{}", own[0].at.order), "operations": Vec::from_iter(operations)});
            state.release(Order::build(state.plant(), &serde_json::from_value(release).unwrap(), Time(0)).unwrap());
        }
        state
    }

    /// For each machine, the operations that have to start before it is free.
    fn awaited(&self, started: &Started) -> Vec<BTreeSet<usize>> {
        let mut awaited = vec![BTreeSet::new(); self.blocks.len()];
        for (number, operation) in self.operations.iter().enumerate().filter(|&(it, _)| started[it].is_none()) {
            for machine in operation.after.iter().filter_map(|&it| started[it]).filter(|&it| self.blocks[it]) {
                awaited[machine].insert(number);
            }
        }
        awaited
    }

    /// Every single start and every swap, once running work is finished.
    fn moves(&self, started: &Started) -> Vec<Moves> {
        let awaited = self.awaited(started);
        let is_due =
            |it: usize| started[it].is_none() && self.operations[it].after.iter().all(|&it| started[it].is_some());
        let due = (0..started.len()).filter(|&it| is_due(it));
        let singles: Moves = due.flat_map(|it| self.operations[it].on.iter().map(move |&on| (it, on))).collect();
        let (mut found, mut paths) = (Vec::new(), Vec::from_iter(singles.iter().map(|&single| vec![single])));
        while let Some(path) = paths.pop() {
            let in_the_way = Vec::from_iter(awaited[path[path.len() - 1].1].iter().copied());
            if in_the_way == [path[0].0] || in_the_way.is_empty() && path.len() == 1 {
                found.push(path);
            } else if self.swaps && in_the_way.len() == 1 {
                let is_new = |next: &(usize, usize)| path.iter().all(|it| it.0 != next.0 && it.1 != next.1);
                let next = singles.iter().filter(|next| next.0 == in_the_way[0] && is_new(next));
                paths.extend(next.map(|&next| [&path[..], &[next]].concat()));
            }
        }
        found
    }

    fn has_way_out(&self, started: &Started, known: &mut BTreeMap<(Vec<bool>, Vec<BTreeSet<usize>>), bool>) -> bool {
        let key = (started.iter().map(Option::is_some).collect(), self.awaited(started));
        if let Some(&answer) = known.get(&key) {
            return answer;
        }
        let answer = key.1.iter().all(BTreeSet::is_empty)
            || self.moves(started).iter().any(|moves| self.has_way_out(&moved(started, moves), known));
        known.insert(key, answer);
        answer
    }
}

fn moved(started: &Started, moves: &[(usize, usize)]) -> Started {
    let mut started = started.clone();
    moves.iter().for_each(|&(operation, machine)| started[operation] = Some(machine));
    started
}

#[test]
fn a_start_or_a_swap_is_allowed_exactly_if_all_parts_can_still_get_out() {
    let (mut refused_starts, mut swaps_made) = (0, 0);
    for seed in 0..400 {
        let random = &mut StdRng::seed_from_u64(seed);
        let (shop, mut known) = (Shop::random(random), BTreeMap::new());
        let (mut state, mut started) = (shop.state(), vec![None; shop.operations.len()]);
        let start = |&(operation, machine): &(usize, usize)| Start { machine, task: shop.operations[operation].at };
        loop {
            let running = Vec::from_iter((0..shop.blocks.len()).filter(|&it| state.stations()[it].facts.run.is_some()));
            let mut allowed = Vec::new();
            for moves in shop.moves(&started) {
                let starts = Vec::from_iter(moves.iter().map(start));
                let verdict = match starts[..] {
                    [single] => match state.obstacle(single) {
                        Some(Obstacle::Busy { .. } | Obstacle::Predecessor) if !running.is_empty() => continue,
                        obstacle => obstacle.is_none(),
                    },
                    _ if !running.is_empty() => continue,
                    _ => state.possible_swap(|it| starts.contains(&it)).is_some(),
                };
                let is_safe = shop.has_way_out(&moved(&started, &moves), &mut known);
                assert_eq!(verdict, is_safe, "seed {seed}: {moves:?} after {started:?} in {shop:?}");
                refused_starts += usize::from(!verdict);
                allowed.extend(verdict.then_some(moves));
            }
            if running.is_empty() {
                assert_eq!(
                    state.possible_swap(|_| true).is_some(),
                    allowed.iter().any(|it| it.len() > 1),
                    "seed {seed}: after {started:?} in {shop:?}"
                );
            }
            match (allowed.choose(random), running.choose(random)) {
                (None, None) => break,
                (None, Some(&machine)) => state.finish(machine, &[]),
                (Some(_), Some(&machine)) if random.random_bool(0.6) => state.finish(machine, &[]),
                (Some(moves), _) => {
                    moves.iter().for_each(|it| state.start_regardless(start(it), &[]).unwrap());
                    (started, swaps_made) = (moved(&started, moves), swaps_made + usize::from(moves.len() > 1));
                }
            }
        }
        assert!(state.stations().iter().all(|it| it.facts.holds.is_none()), "seed {seed}: a part is stuck");
    }
    assert!(refused_starts > 300 && swaps_made > 30, "{refused_starts} refused and {swaps_made} swaps");
}
