//! Tabu search: always the best move that does not undo a recent one.

use std::ops::RangeInclusive;

use rand::RngExt;

use super::Random;
use super::moves::Moves;
use super::schedule::{Move, Schedule};
use crate::model::Objective;
use crate::process::compact::Score;
use crate::process::compact::TaskIx;

/// The memory is a hash table without a check for collisions, which at worst forbid a move for a few steps.
const MEMORY_BITS: u32 = 14;

/// How many sampled moves a step times, unless one of them improves.
const MOST_TIMED: usize = 40;
/// For how many steps a shift and a reassignment may not be undone, where moves are estimated and where timed.
const TENURES: [[RangeInclusive<u32>; 2]; 2] = [[4..=10, 10..=30], [2..=5, 4..=10]];

pub(super) struct Tabu {
    /// Until which step a task may not come before another, or go back to a machine.
    forbidden_until: Vec<u32>,
    step: u32,
}

fn entry(task: TaskIx, other: usize) -> usize {
    (((task as u64) << 32 | other as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - MEMORY_BITS)) as usize
}

fn way_entry(task: TaskIx, way: usize) -> usize {
    entry(task, u32::MAX as usize - way)
}

/// The tasks that a move within a machine passes, and whether it goes later.
fn passed(schedule: &Schedule, change: Move) -> (&[TaskIx], bool) {
    let (sequence, here) = (&schedule.sequences[schedule.ways[change.task].machine], schedule.slots[change.task]);
    if change.slot > here { (&sequence[here + 1..=change.slot], true) } else { (&sequence[change.slot..here], false) }
}

impl Tabu {
    pub fn new() -> Tabu {
        Tabu { forbidden_until: vec![0; 1 << MEMORY_BITS], step: 0 }
    }

    /// `record` is the best score of this episode, and a move that beats it is allowed in any case.
    pub fn step(&mut self, schedule: &mut Schedule, moves: &mut Moves, record: Score, random: &mut Random) {
        if self.step > u32::MAX / 2 {
            *self = Tabu::new();
        }
        self.step += 1;
        let goal = &schedule.problem.goal;
        let is_estimated = goal.objective == Objective::Makespan && schedule.score.past_deadlines == 0.0;
        let chosen = match is_estimated {
            true => self.best_estimated(schedule, moves, record, random),
            false => self.best_timed(schedule, moves, record, random),
        };
        let task = random.random_range(0..schedule.problem.size());
        if let Some(change) = chosen.or_else(|| moves.vary(schedule, task, random)) {
            self.remember(schedule, change, &TENURES[usize::from(!is_estimated)], random);
            if !schedule.apply(change) {
                self.forbid(schedule, change);
            }
        }
    }

    fn best_estimated(
        &self,
        schedule: &Schedule,
        moves: &mut Moves,
        record: Score,
        random: &mut Random,
    ) -> Option<Move> {
        let estimated = moves.for_makespan(schedule, random);
        let (mut best, mut least, mut ties) = (None, i64::MAX, 0);
        for candidate in estimated.iter() {
            // Of two moves that shorten this path alike, the one that adds less work leaves room for the next.
            let rank = candidate.makespan + candidate.extra_work / 2;
            if rank > least || candidate.makespan as f64 >= record.objective && self.forbids(schedule, candidate.change)
            {
                continue;
            }
            ties = if rank < least { 1 } else { ties + 1 };
            if ties == 1 || random.random_ratio(1, ties) {
                (best, least) = (Some(candidate.change), rank);
            }
        }
        best.or_else(|| estimated.get(random.random_range(0..estimated.len().max(1))).map(|candidate| candidate.change))
    }

    fn best_timed(
        &self,
        schedule: &mut Schedule,
        moves: &mut Moves,
        record: Score,
        random: &mut Random,
    ) -> Option<Move> {
        let (mut best, mut least, present) = (None, Score::WORST, schedule.score);
        for _ in 0..MOST_TIMED {
            let Some(change) = moves.sample(schedule, random) else { continue };
            let is_forbidden = self.forbids(schedule, change);
            let Some(trial) = schedule.attempt(change) else { continue };
            let score = schedule.score;
            schedule.undo(trial);
            if score < least && (!is_forbidden || score < record) {
                (best, least) = (Some(change), score);
            }
            if least < present {
                break;
            }
        }
        best
    }

    fn forbids(&self, schedule: &Schedule, change: Move) -> bool {
        Self::entries(schedule, change, false).any(|entry| self.forbidden_until[entry] > self.step)
    }

    /// What a move brings about, or with `is_undone` what it does away with.
    fn entries(schedule: &Schedule, change: Move, is_undone: bool) -> impl Iterator<Item = usize> {
        let (task, present) = (change.task, schedule.way_numbers[change.task]);
        let (others, goes_later) = if change.way == present { passed(schedule, change) } else { (&[][..], false) };
        let orders = others
            .iter()
            .map(move |&other| if goes_later == is_undone { entry(task, other) } else { entry(other, task) });
        orders.chain((change.way != present).then(|| way_entry(task, if is_undone { present } else { change.way })))
    }

    fn remember(&mut self, schedule: &Schedule, change: Move, tenures: &[RangeInclusive<u32>; 2], random: &mut Random) {
        let is_shift = change.way == schedule.way_numbers[change.task];
        let until = self.step + random.random_range(tenures[usize::from(!is_shift)].clone());
        Self::entries(schedule, change, true).for_each(|entry| self.forbidden_until[entry] = until);
    }

    /// For a move that turned out to close a cycle, so that it is not chosen again at once.
    fn forbid(&mut self, schedule: &Schedule, change: Move) {
        Self::entries(schedule, change, false).for_each(|entry| self.forbidden_until[entry] = self.step + 4);
    }
}
