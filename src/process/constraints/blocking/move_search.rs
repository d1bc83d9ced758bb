//! The search for an order of moves that gets all parts off their machines. Durations play no part in it.
//!
//! It is bounded. After the first move of an order that it has found, the same search meets only positions that it met
//! before, and so finds one again.

use std::collections::BTreeSet;

use super::deadlock_avoidance::part_on;
use crate::model::{MachineIx, Plant, Step};
use crate::process::{OrderNo, Start, State, TaskRef, TaskView};

/// What a position costs for each part in it, in units of a budget.
const WORK_OF_PART: u64 = 10;
/// After so many dead ends, the search for rings visits no machine twice. It still finds one if there is one.
const MOST_RETREATS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Safe,
    Deadlock,
    GivenUp,
}

/// The pieces that matter, by the first task of each.
pub(super) struct Floor<'a> {
    state: &'a State,
    plant: &'a Plant,
    pieces: Vec<(TaskRef, &'a [Step])>,
    /// Where each piece begins in a position's `started`.
    offsets: Vec<usize>,
}

/// All running work is taken as finished.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Position {
    /// In order: each a piece, its step and the machine.
    held: Vec<(usize, usize, MachineIx)>,
    /// For each piece and step. All are, once a piece holds no machine.
    started: Vec<bool>,
}

/// Where a wait takes place, which has room for all.
const NO_MACHINE: MachineIx = MachineIx::MAX;

type Move = (usize, usize, MachineIx);

pub(super) fn first_of_piece(task: TaskView<'_>) -> TaskRef {
    TaskRef { index: task.order.index_of(task.lot(), 0), ..task.at }
}

/// The rings from this machine back to it over later machines, as each machine that is moved to and the move.
pub(super) fn rings<T: Copy + PartialEq>(
    first: MachineIx,
    moves: &impl Fn(MachineIx) -> Vec<(MachineIx, T)>,
) -> Vec<Vec<(MachineIx, T)>> {
    let (mut rings, mut retreats) = (Vec::new(), 0);
    let (mut ring, mut untried, mut seen) = (Vec::new(), vec![moves(first).into_iter()], BTreeSet::new());
    while let Some(next) = untried.last_mut().map(Iterator::next) {
        match next {
            // An assembly may free two machines, but can move to only one.
            Some((_, made)) if ring.iter().any(|&(_, earlier)| earlier == made) => {}
            Some(last) if last.0 == first => rings.push([&ring[..], &[last]].concat()),
            Some(step) if step.0 > first && seen.insert(step.0) => {
                ring.push(step);
                untried.push(moves(step.0).into_iter());
            }
            Some(_) => {}
            None => {
                untried.pop();
                retreats += 1;
                if let Some((machine, _)) = ring.pop().filter(|_| retreats <= MOST_RETREATS) {
                    seen.remove(&machine);
                }
            }
        }
    }
    rings
}

impl<'a> Floor<'a> {
    /// Of the parts on these machines, with the position as it is before the starts.
    pub fn of(state: &'a State, machines: impl Iterator<Item = MachineIx>, starts: &[Start]) -> (Floor<'a>, Position) {
        let holders = Vec::from_iter(machines.filter_map(|machine| Some((part_on(state, machine)?, machine))));
        let mut tasks: Vec<_> =
            holders.iter().map(|&(task, _)| task).chain(starts.iter().filter_map(|it| state.task(it.task))).collect();
        tasks.sort_by_key(|&task| first_of_piece(task));
        tasks.dedup_by_key(|task| first_of_piece(*task));
        let pieces = tasks.iter().map(|&task| (first_of_piece(task), &task.order.routing.steps[..])).collect();
        let started = tasks.iter().flat_map(|&task| {
            (0..task.order.routing.steps.len())
                .map(move |step| !task.order.task_of(task.lot(), step).stage.is_unstarted())
        });
        let offsets =
            tasks.iter().scan(0, |sum, task| Some(std::mem::replace(sum, *sum + task.order.routing.steps.len())));
        let floor = Floor { state, plant: state.plant(), pieces, offsets: offsets.collect() };
        let mut held: Vec<_> =
            holders.iter().filter_map(|&(task, machine)| floor.as_move(Start { machine, task: task.at })).collect();
        held.sort_unstable();
        (floor, Position { held, started: started.collect() })
    }

    /// `steps` differ from the order's own only in their machines.
    pub fn with_steps(mut self, order: OrderNo, steps: &'a [Step]) -> Floor<'a> {
        self.pieces.iter_mut().filter(|piece| piece.0.order == order).for_each(|piece| piece.1 = steps);
        self
    }

    fn as_move(&self, Start { machine, task }: Start) -> Option<Move> {
        let task = self.state.task(task)?;
        let piece = self.pieces.binary_search_by_key(&first_of_piece(task), |&(first, _)| first).ok()?;
        Some((piece, task.position(), machine))
    }

    pub fn after(&self, position: &Position, starts: &[Start]) -> Position {
        self.moved(position, &Vec::from_iter(starts.iter().filter_map(|&start| self.as_move(start))))
    }

    fn step(&self, piece: usize, step: usize) -> &'a Step {
        &self.pieces[piece].1[step]
    }

    fn started<'p>(&self, position: &'p Position, piece: usize) -> &'p [bool] {
        &position.started[self.offsets[piece]..]
    }

    /// The steps that a held part still waits for.
    fn leavers(&self, position: &Position, (piece, step, _): Move) -> impl Iterator<Item = usize> {
        let started = self.started(position, piece);
        self.step(piece, step).successors.iter().copied().filter(|&next| !started[next])
    }

    fn moved(&self, position: &Position, moves: &[Move]) -> Position {
        let Position { mut held, mut started } = position.clone();
        moves.iter().for_each(|&(piece, step, _)| started[self.offsets[piece] + step] = true);
        held.extend(
            moves.iter().filter(|&&(.., machine)| self.plant.machines.get(machine).is_some_and(|it| it.is_blocking)),
        );
        held.retain(|&(piece, step, _)| {
            self.step(piece, step).successors.iter().any(|&next| !started[self.offsets[piece] + next])
        });
        held.sort_unstable();
        Position { held, started }
    }

    /// It looks at the first position whatever the limit.
    pub fn verdict(&self, position: Position, limit: u64, work: &mut u64) -> Verdict {
        let mut left = Some(limit);
        let is_safe = self.search(position, &mut BTreeSet::new(), &mut left);
        *work += limit - left.unwrap_or(0);
        match left {
            _ if is_safe => Verdict::Safe,
            Some(_) => Verdict::Deadlock,
            None => Verdict::GivenUp,
        }
    }

    /// `left` is none once the work has run out.
    fn search(&self, mut position: Position, seen: &mut BTreeSet<Position>, left: &mut Option<u64>) -> bool {
        let parts = position.held.len() as u64;
        // The search for knots is cubic.
        let work = WORK_OF_PART * parts + parts.saturating_pow(3) / 64 + position.started.len() as u64 / 4;
        *left = left.and_then(|left| left.checked_sub(work));
        if position.held.is_empty() || self.can_always_swap(&position) {
            return true;
        }
        if left.is_none() || self.has_knot(&position) {
            return false;
        }
        while let Some(index) = (0..position.held.len()).find(|&index| self.has_clear_run(&position, index)) {
            position.held.remove(index);
        }
        for (piece, &offset) in self.offsets.iter().enumerate() {
            if position.held.iter().all(|held| held.0 != piece) {
                position.started[offset..][..self.pieces[piece].1.len()].fill(true);
            }
        }
        if position.held.is_empty() || self.can_always_swap(&position) {
            return true;
        }
        if !seen.insert(position.clone()) {
            return false;
        }
        let moves = self.single_moves(&position).into_iter().map(|single| vec![single]);
        let swaps = position.held.iter().flat_map(|&(.., first)| self.swaps_from(&position, first));
        for moves in moves.chain(swaps) {
            if self.search(self.moved(&position, &moves), seen, left) {
                return true;
            }
            if left.is_none() {
                break;
            }
        }
        false
    }

    /// Whether some parts wait only for each other's machines. Without this, the search would try all that the other
    /// parts can do before it finds that out.
    fn has_knot(&self, position: &Position) -> bool {
        if self.plant.spec.swaps {
            return false;
        }
        let is_stuck = |&own: &Move, knot: &[Move]| {
            self.leavers(position, own).any(|next| {
                let stays =
                    |&(piece, step, _): &Move| piece != own.0 || !self.step(piece, step).successors.contains(&next);
                let mut ways = self.step(own.0, next).alternatives.iter();
                !self.step(own.0, next).is_wait
                    && ways.all(|way| knot.iter().any(|held| held.2 == way.machine && stays(held)))
            })
        };
        let mut knot = position.held.clone();
        while let Some(index) = knot.iter().position(|held| !is_stuck(held, &knot)) {
            knot.swap_remove(index);
        }
        !knot.is_empty()
    }

    /// The steps that follow a held one as long as they form a chain, and whether the piece ends with them.
    fn chain(&self, position: &Position, (piece, step, _): Move) -> impl Iterator<Item = Option<&'a Step>> {
        let (started, steps) = (self.started(position, piece), self.pieces[piece].1);
        let is_alone = position.held.iter().filter(|held| held.0 == piece).count() == 1;
        let next = move |&(before, _): &(usize, Option<&'a Step>)| match steps[before].successors[..] {
            [] => None,
            [next] if is_alone && steps[next].awaited().all(|it| it == before || started[it]) => {
                Some((next, Some(&steps[next])))
            }
            [next, ..] => Some((next, None)),
        };
        std::iter::successors(next(&(step, None)), next).map(|(_, step)| step)
    }

    /// Whether the piece can get to a buffer, or to its end, with no other moving.
    fn has_clear_run(&self, position: &Position, index: usize) -> bool {
        let own = position.held[index];
        let is_free = |machine: MachineIx| machine == own.2 || position.held.iter().all(|held| held.2 != machine);
        for step in self.chain(position, own) {
            if step.is_some_and(|step| step.is_wait) {
                return true;
            }
            let Some(step) = step.filter(|step| step.alternatives.iter().any(|way| is_free(way.machine))) else {
                return false;
            };
            if step.alternatives.iter().any(|way| !self.plant.machines[way.machine].is_blocking) {
                return true;
            }
        }
        true
    }

    /// Chains that cannot move on wait in a ring, so where every ring can be swapped there is no deadlock.
    fn can_always_swap(&self, position: &Position) -> bool {
        let first = position.held[0].2;
        let suits = |step: &Step| {
            step.alternatives.iter().all(|way| self.plant.have_same_calendar(first, way.machine))
                && step.needs.is_empty()
                && step.posts.is_empty()
        };
        let is_plain = |&held: &Move| {
            self.plant.have_same_calendar(first, held.2) && self.chain(position, held).all(|it| it.is_some_and(suits))
        };
        self.plant.spec.swaps && position.held.iter().all(is_plain)
    }

    fn is_enabled(&self, position: &Position, piece: usize, step: usize) -> bool {
        let started = self.started(position, piece);
        !started[step] && self.step(piece, step).awaited().all(|before| started[before])
    }

    fn only_leaver(&self, position: &Position, held: Move) -> Option<usize> {
        let mut leavers = self.leavers(position, held);
        leavers.next().filter(|_| leavers.next().is_none())
    }

    fn single_moves(&self, position: &Position) -> Vec<Move> {
        let steps =
            self.pieces.iter().enumerate().flat_map(|(piece, it)| (0..it.1.len()).map(move |step| (piece, step)));
        let enabled = steps.filter(|&(piece, step)| self.is_enabled(position, piece, step));
        let moves = enabled.flat_map(|(piece, step)| {
            let described = self.step(piece, step);
            let machines =
                described.alternatives.iter().map(|way| way.machine).chain(described.is_wait.then_some(NO_MACHINE));
            machines.map(move |machine| (piece, step, machine))
        });
        let has_room = |&(piece, step, machine): &Move| {
            let holder = position.held.iter().find(|held| held.2 == machine);
            holder.is_none_or(|&held| held.0 == piece && self.only_leaver(position, held) == Some(step))
        };
        moves.filter(has_room).collect()
    }

    fn swaps_from(&self, position: &Position, first: MachineIx) -> Vec<Vec<Move>> {
        let moves = |from: MachineIx| {
            let held = position.held.iter().find(|held| held.2 == from).filter(|_| self.plant.spec.swaps);
            let next = held.and_then(|&held| Some((held.0, self.only_leaver(position, held)?)));
            let Some((piece, step)) = next.filter(|&(piece, step)| self.is_enabled(position, piece, step)) else {
                return Vec::new();
            };
            let can_take = |&to: &MachineIx| {
                self.plant.can_swap(from, self.step(piece, step), to) && position.held.iter().any(|it| it.2 == to)
            };
            self.step(piece, step)
                .alternatives
                .iter()
                .map(|way| way.machine)
                .filter(can_take)
                .map(|to| (to, (piece, step)))
                .collect()
        };
        let as_move = |(machine, (piece, step))| (piece, step, machine);
        rings(first, &moves).into_iter().map(|ring| ring.into_iter().map(as_move).collect()).collect()
    }
}
