//! A solution under search, and its incremental evaluation: a move is timed only from where it changes anything.

use std::ops::Range;
use std::sync::Arc;

use super::paths::Paths;
use super::solution::Solution;
use crate::model::{MachineIx, Objective};
use crate::process::compact::Family;
use crate::process::compact::Score;
use crate::process::compact::{Problem, TaskIx, Way};
use crate::stability::sample::{Scenarios, Scores};

/// Puts a task at `slot` of a machine's sequence, counted without the task itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Move {
    pub task: TaskIx,
    pub way: usize,
    pub slot: usize,
}

/// A move that has been made and timed, and is to be kept or undone.
#[must_use]
pub(super) struct Trial {
    inverse: Move,
    /// The places in the order between which paths have changed.
    changed: Range<usize>,
    before: (Score, i64),
}

#[derive(Clone)]
pub(super) struct Schedule {
    pub problem: Arc<Problem>,
    /// From the beginning to each task's end.
    pub heads: Paths,
    /// From each task's start to the end of all. Kept up to date only for the makespan.
    pub tails: Paths,
    pub sequences: Vec<Vec<TaskIx>>,
    pub slots: Vec<usize>,
    pub way_numbers: Vec<usize>,
    pub ways: Vec<Way>,
    pub score: Score,
    pub makespan: i64,
    /// All tasks, each after those that it waits for.
    order: Vec<TaskIx>,
    places: Vec<usize>,
    crowded_machines: Vec<MachineIx>,
    marks: Vec<bool>,
    marked: Vec<TaskIx>,
    saved_ends: Vec<i64>,
}

impl Schedule {
    pub fn new(problem: &Arc<Problem>, solution: &Solution) -> Schedule {
        let (size, machines) = (problem.size(), &problem.machines);
        let mut schedule = Schedule {
            problem: problem.clone(),
            heads: Paths::new(problem.tasks.iter().map(|task| task.predecessors.as_slice())),
            tails: Paths::new(problem.tasks.iter().map(|task| task.successors.as_slice())),
            sequences: vec![Vec::new(); machines.len()],
            slots: vec![0; size],
            way_numbers: vec![0; size],
            ways: problem.tasks.iter().map(|task| task.ways[0]).collect(),
            score: Score::WORST,
            makespan: 0,
            order: Vec::new(),
            places: vec![0; size],
            crowded_machines: (0..machines.len()).filter(|&machine| machines[machine].beyond > 0).collect(),
            marks: vec![false; size + 1],
            marked: Vec::new(),
            saved_ends: vec![0; size + 1],
        };
        schedule.load(solution);
        schedule
    }

    pub fn load(&mut self, solution: &Solution) {
        self.order.clone_from(&solution.order);
        self.sequences.iter_mut().for_each(Vec::clear);
        for (place, &task) in solution.order.iter().enumerate() {
            self.places[task] = place;
            self.choose_way(task, solution.ways[task]);
            self.tails.links[task].floor = self.problem.tasks[task].beyond;
            self.sequences[self.ways[task].machine].push(task);
        }
        for machine in 0..self.sequences.len() {
            self.link(machine, 0..self.sequences[machine].len());
        }
        self.time_from(0);
        self.tails.update(self.order.iter().rev());
    }

    pub fn save(&self, into: &mut Solution) {
        into.order.clone_from(&self.order);
        into.ways.clone_from(&self.way_numbers);
        into.starts.clear();
        into.starts.extend((0..self.order.len()).map(|task| self.start(task)));
        into.score = self.score;
    }

    pub fn solution(&self) -> Solution {
        let mut solution = Solution::default();
        self.save(&mut solution);
        solution
    }

    pub fn on_sample(&self, scenarios: &mut Scenarios) -> Scores {
        scenarios.scores(&self.problem, &self.order, &self.way_numbers)
    }

    /// When its setup begins.
    pub fn start(&self, task: TaskIx) -> i64 {
        self.heads.length[task] - self.heads.links[task].span
    }

    pub fn end(&self, task: TaskIx) -> i64 {
        self.heads.length[task]
    }

    /// What the machine is set up for when it comes to this slot.
    pub fn family_before(&self, machine: MachineIx, slot: usize) -> Option<Family> {
        let setups = &self.problem.machines[machine].setups;
        let earlier = if setups.matter() { &self.sequences[machine][..slot] } else { &[] };
        earlier.iter().rev().find_map(|&task| self.ways[task].family).or(setups.first)
    }

    /// The task's tail if its machine came to it set up for this family.
    pub fn tail_after(&self, family: Option<Family>, task: TaskIx) -> i64 {
        let way = &self.ways[task];
        if way.family.is_none() {
            return self.tails.length[task];
        }
        let span = self.problem.machines[way.machine].setups.between(family, way.family) + way.work;
        self.tails.length[task] - self.tails.links[task].span + span
    }

    /// The last tasks of machines that have work left beyond the problem, and when that work would end.
    pub fn machine_ends(&self) -> impl Iterator<Item = (TaskIx, i64)> {
        let last_tasks = self.crowded_machines.iter().filter_map(|&machine| self.sequences[machine].last());
        last_tasks.map(|&task| (task, self.end(task) + self.tails.links[task].gap))
    }

    /// False, with nothing changed, if tasks would wait for each other in a cycle.
    pub fn apply(&mut self, change: Move) -> bool {
        let Some((_, changed)) = self.rearrange(change) else { return false };
        self.time_from(changed.start);
        self.time_tails(changed.end);
        true
    }

    /// Makes a move and scores it. None if it would close a cycle.
    pub fn attempt(&mut self, change: Move) -> Option<Trial> {
        let (inverse, changed) = self.rearrange(change)?;
        let before = (self.score, self.makespan);
        self.saved_ends.copy_from_slice(&self.heads.length);
        self.time_from(changed.start);
        Some(Trial { inverse, changed, before })
    }

    pub fn keep(&mut self, trial: Trial) {
        self.time_tails(trial.changed.end);
    }

    pub fn undo(&mut self, trial: Trial) {
        self.rearrange(trial.inverse);
        std::mem::swap(&mut self.heads.length, &mut self.saved_ends);
        (self.score, self.makespan) = trial.before;
    }

    fn time_from(&mut self, place: usize) {
        self.heads.update(self.order[place..].iter());
        let goal = &self.problem.goal;
        let cost = match goal.objective {
            Objective::Cost => self.cost_over_idle(),
            _ if goal.haste > 0.0 => self.postponement(),
            _ => 0.0,
        };
        let least_end = self.machine_ends().map(|(_, end)| end).max().unwrap_or(0);
        (self.score, self.makespan) = goal.score(&self.heads.length, least_end, cost);
    }

    fn time_tails(&mut self, until: usize) {
        if self.problem.goal.objective == Objective::Makespan {
            self.tails.update(self.order[..until].iter().rev());
        }
    }

    fn postponement(&self) -> f64 {
        let tasks = self.heads.links.iter().zip(&self.heads.length);
        tasks.map(|(link, &end)| self.problem.goal.postponement(link.span as f64, end as f64)).sum()
    }

    fn cost_over_idle(&self) -> f64 {
        let tasks = self.ways.iter().zip(&self.heads.links);
        tasks
            .map(|(way, link)| self.problem.machines[way.machine].cost((link.span - way.work) as f64, way.work as f64))
            .sum()
    }

    /// Returns the inverse, and the places of the order that hold all tasks whose links have changed.
    fn rearrange(&mut self, change: Move) -> Option<(Move, Range<usize>)> {
        let task = change.task;
        let inverse = Move { task, way: self.way_numbers[task], slot: self.slots[task] };
        let old_machine = self.ways[task].machine;
        let (left, entered) = self.resequence(change);
        if !self.reorder(task) {
            self.resequence(inverse);
            return None;
        }
        let sequences = [(old_machine, left), (self.ways[task].machine, entered)];
        let outermost = sequences.into_iter().flat_map(|(machine, slots)| {
            let relinked = &self.sequences[machine][slots];
            relinked.first().into_iter().chain(relinked.last())
        });
        let places = outermost.map(|&task| self.places[task]);
        let (first, last) = places.fold((usize::MAX, 0), |(first, last), place| (first.min(place), last.max(place)));
        Some((inverse, first..last + 1))
    }

    /// Returns the slots that were linked anew on the machine left and on the machine entered.
    fn resequence(&mut self, Move { task, way, slot }: Move) -> (Range<usize>, Range<usize>) {
        let (from, from_slot) = (self.ways[task].machine, self.slots[task]);
        if way == self.way_numbers[task] {
            let slots = slot.min(from_slot)..slot.max(from_slot) + 1;
            let stretch = &mut self.sequences[from][slots.clone()];
            if slot > from_slot {
                stretch.rotate_left(1)
            } else {
                stretch.rotate_right(1)
            }
            return (0..0, self.link(from, slots));
        }
        self.choose_way(task, way);
        let to = self.ways[task].machine;
        self.sequences[from].remove(from_slot);
        self.sequences[to].insert(slot, task);
        for (machine, first) in [(from, from_slot), (to, slot)] {
            (first..).zip(&self.sequences[machine][first..]).for_each(|(slot, &task)| self.slots[task] = slot);
        }
        (self.link(from, from_slot..from_slot), self.link(to, slot..slot + 1))
    }

    fn choose_way(&mut self, task: TaskIx, way: usize) {
        let described = &self.problem.tasks[task];
        (self.way_numbers[task], self.ways[task]) = (way, described.ways[way]);
        self.heads.links[task].floor = described.release.max(described.ways[way].not_before);
    }

    /// Links these slots and their neighbours, and goes on until a setup cannot have changed.
    fn link(&mut self, machine: MachineIx, changed: Range<usize>) -> Range<usize> {
        let first = changed.start.saturating_sub(1);
        let mut family = self.family_before(machine, first);
        let (sequence, described, none) = (&self.sequences[machine], &self.problem.machines[machine], self.order.len());
        for (slot, &task) in sequence.iter().enumerate().skip(first) {
            let way = &self.ways[task];
            let (head, tail) = (&mut self.heads.links[task], &mut self.tails.links[task]);
            head.span = described.setups.between(family, way.family) + way.work;
            tail.span = head.span;
            family = way.family.or(family);
            match slot.checked_sub(1).map(|slot| sequence[slot]) {
                Some(before) => head.join(before, self.ways[before].return_time),
                None => head.join(none, described.free_at),
            }
            match sequence.get(slot + 1) {
                Some(&next) => tail.join(next, way.return_time),
                None => tail.join(none, described.beyond),
            }
            self.slots[task] = slot;
            if slot >= changed.end && (way.family.is_some() || !described.setups.matter()) {
                return first..slot + 1;
            }
        }
        first..sequence.len()
    }

    /// Mends the order after a task has got new neighbours, by taking what must follow it, or precede it, past them.
    fn reorder(&mut self, task: TaskIx) -> bool {
        let place_of = |paths: &Paths| self.places.get(paths.links[task].machine_neighbour()).copied();
        let here = self.places[task];
        let (paths, window, goes_later) = match (place_of(&self.heads), place_of(&self.tails)) {
            (Some(before), _) if before > here => (&self.heads, here..before + 1, true),
            (_, Some(next)) if next < here => (&self.tails, next..here + 1, false),
            _ => return true,
        };
        let place_at = |step: usize| if goes_later { window.start + step } else { window.end - 1 - step };
        self.marked.clear();
        for step in 0..window.len() {
            let other = self.order[place_at(step)];
            if step == 0 || paths.adjoins(other, &self.marks) {
                self.marks[other] = true;
                self.marked.push(other);
            }
        }
        let is_acyclic = !self.marks[self.order[place_at(window.len() - 1)]];
        if is_acyclic {
            let mut filled = 0;
            for step in 0..window.len() + self.marked.len() {
                let moved = step.checked_sub(window.len()).map(|position| self.marked[position]);
                let other = moved.unwrap_or_else(|| self.order[place_at(step)]);
                if moved.is_some() || !self.marks[other] {
                    (self.order[place_at(filled)], self.places[other]) = (other, place_at(filled));
                    filled += 1;
                }
            }
        }
        self.marked.iter().for_each(|&other| self.marks[other] = false);
        is_acyclic
    }
}
