//! What a list comes to, if each entry begins as soon as those before it allow.
//!
//! An operation whose machine is still held pulls the entries forward that free it, as in the basic repair technique of
//! Lange and Werner, *On Neighborhood Structures and Repair Techniques for Blocking Job Shop Scheduling Problems*.
//! Where that leads round in a ring, the parts swap, or else the list is void.

use super::shop::{Listing, Origin, Shop, Spot};
use crate::dispatch::Sequences;
use crate::model::{Objective, Span};
use crate::process::OrderNo;
use crate::process::compact::{Score, TaskIx, Timeline, Way};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Turn {
    ToCome,
    Pulling,
    Timed,
}

#[derive(Default)]
pub(super) struct Timing {
    /// A haul begins when its part has left its machine.
    line: Timeline,
    /// Of each haul that turned out to be needed.
    carters: Vec<Option<usize>>,

    carters_free: Vec<(Spot, i64)>,

    cost: f64,
    /// With heads and without tails.
    idle_time: i64,
    /// These three serve only where machines block.
    turns: Vec<Turn>,
    pulling: Vec<usize>,
    order: Vec<usize>,
}

struct Pass<'a> {
    shop: &'a Shop,
    listing: &'a Listing,
    timing: &'a mut Timing,
}

impl Timing {
    pub fn mean_end(&self, shop: &Shop) -> f64 {
        self.line.ends[..shop.problem.size()].iter().map(|&end| end as f64).sum::<f64>() / shop.problem.size() as f64
    }

    fn reset(&mut self, shop: &Shop) {
        self.line.reset_to(&shop.blank);
        self.carters.resize(shop.hauls.len(), None);
        self.carters_free.clear();
        self.carters_free.extend(shop.carters.iter().map(|carter| carter.start));
        (self.cost, self.idle_time) = (0.0, 0);
        if shop.has_blocking {
            self.turns.clear();
            self.turns.resize(shop.predecessors.len(), Turn::ToCome);
            [&mut self.pulling, &mut self.order].into_iter().for_each(Vec::clear);
        }
    }
}

impl Shop {
    pub fn time(&self, listing: &Listing, timing: &mut Timing) -> Score {
        timing.reset(self);
        let mut pass = Pass { shop: self, listing, timing };
        if !self.has_blocking {
            listing.order.iter().for_each(|&entry| pass.time_entry(entry));
        } else if !listing.order.iter().all(|&entry| pass.pull(entry)) {
            return Score::WORST;
        }
        let cost = match self.problem.goal.objective {
            Objective::Cost => timing.cost,
            Objective::IdleTime => timing.idle_time as f64,
            _ => 0.0,
        };
        self.problem
            .goal
            .score(&timing.line.ends, self.least_end(timing.line.machines.iter().map(|it| it.free_at)), cost)
            .0
    }

    pub fn sequences(&self, listing: &Listing, first_unknown_order: OrderNo) -> Sequences {
        let (problem, mut timing) = (&self.problem, Timing::default());
        self.time(listing, &mut timing);
        let mut sequences = Sequences {
            tasks: vec![Vec::new(); problem.machines.len()],
            hauls: vec![Vec::new(); self.vehicles],
            claims: vec![Vec::new(); problem.resources.len()],
            first_unknown_order,
        };
        for &entry in if self.has_blocking { &timing.order } else { &listing.order } {
            if let Some(task) = problem.tasks.get(entry) {
                sequences.tasks[task.ways[listing.choices[entry]].machine].push(task.at);
                task.needs.iter().for_each(|&(resource, _)| sequences.claims[resource].push(task.at));
            } else if let Some(carter) = timing.carters[entry - problem.size()] {
                sequences.hauls[self.carters[carter].vehicle].push(self.hauls[entry - problem.size()].load);
            }
        }
        sequences
    }
}

impl<'a> Pass<'a> {
    fn way(&self, task: TaskIx) -> &'a Way {
        &self.shop.problem.tasks[task].ways[self.listing.choices[task]]
    }

    /// The entries that take the last part off the machine of this entry.
    fn leavers(&self, entry: usize) -> &'a [usize] {
        if entry < self.shop.problem.size() {
            self.timing.line.leavers(&self.shop.problem, self.way(entry).machine)
        } else {
            &[]
        }
    }

    /// Times the entry after all that it waits for. False if that leads to a deadlock.
    fn pull(&mut self, first: usize) -> bool {
        self.timing.pulling.push(first);
        while let Some(&entry) = self.timing.pulling.last() {
            if self.timing.turns[entry] == Turn::Timed {
                self.timing.pulling.pop();
                continue;
            }
            self.timing.turns[entry] = Turn::Pulling;
            match self.awaited(entry).next() {
                None => {
                    self.time_entry(entry);
                    self.settle(entry);
                }
                Some(next) if self.timing.turns[next] == Turn::ToCome => self.timing.pulling.push(next),
                Some(next) => {
                    let ring = self
                        .timing
                        .pulling
                        .iter()
                        .position(|&other| other == next)
                        .map(|it| self.timing.pulling[it..].to_vec());
                    if !self.swap(&ring.unwrap_or_default()) {
                        return false;
                    }
                }
            }
        }
        true
    }

    fn awaited(&self, entry: usize) -> impl Iterator<Item = usize> + use<> {
        let all = self.shop.predecessors[entry].iter().chain(self.leavers(entry)).copied();
        let mut open = all.filter(|&other| other != entry && self.timing.turns[other] != Turn::Timed);
        [open.next(), open.next()].into_iter().flatten()
    }

    fn settle(&mut self, entry: usize) {
        self.timing.turns[entry] = Turn::Timed;
        self.timing.order.push(entry);
    }

    /// Each of the ring waits for the next to leave its machine.
    fn swap(&mut self, ring: &[usize]) -> bool {
        let (shop, tasks) = (self.shop, &self.shop.problem.tasks);
        let can_swap = |&entry: &usize| {
            tasks.get(entry).is_some_and(|task| task.needs.is_empty())
                && shop.predecessors[entry].iter().all(|&before| self.timing.turns[before] == Turn::Timed)
                && self.awaited(entry).count() == 1
                && shop.plant.have_same_calendar(self.way(entry).machine, self.way(ring[0]).machine)
        };
        if !shop.plant.spec.swaps || !ring.iter().all(can_swap) {
            return false;
        }
        ring.iter().for_each(|&task| self.timing.line.begins[task] = 0);
        let mut start = ring.iter().map(|&task| self.earliest(task)).max().unwrap_or(0);
        for _ in ring {
            start = ring
                .iter()
                .map(|&task| self.timing.line.slot(&shop.problem, task, self.way(task), start).start)
                .max()
                .unwrap_or(start);
        }
        for &task in ring {
            self.book(task, start);
            self.settle(task);
        }
        true
    }

    #[inline]
    fn time_entry(&mut self, entry: usize) {
        match entry.checked_sub(self.shop.problem.size()) {
            None => self.book(entry, self.earliest(entry)),
            Some(haul) => self.time_haul(haul, entry),
        }
    }

    #[inline]
    fn earliest(&self, entry: TaskIx) -> i64 {
        let (problem, line) = (&*self.shop.problem, &self.timing.line);
        let hauls = self.shop.predecessors[entry].iter().rev().take_while(|&&before| before >= problem.size());
        hauls.fold(line.earliest(problem, entry, self.way(entry)), |start, &haul| start.max(line.ends[haul]))
    }

    #[inline]
    fn book(&mut self, task: TaskIx, from: i64) {
        let (problem, way, timing) = (&*self.shop.problem, self.way(task), &mut *self.timing);
        let (slot, described) = (timing.line.slot(problem, task, way, from), &problem.machines[way.machine]);
        let before = timing.line.machines[way.machine];
        let idle_from = if before.last_task.is_some() { before.free_at } else { described.idle_from };
        timing.idle_time = timing.idle_time.saturating_add(slot.end + way.return_time - idle_from - way.work);
        timing.cost += described.cost(slot.setup as f64, way.work as f64);
        timing.line.book(problem, task, way, slot);
    }

    fn time_haul(&mut self, number: usize, entry: usize) {
        let (shop, haul) = (self.shop, &self.shop.hauls[number]);
        let spot_of = |task: TaskIx| shop.machine_spots[self.way(task).machine];
        let (from, ready, is_on_wreck) = match haul.origin {
            Origin::Known { spot, ready, is_on_wreck } => (spot, ready, is_on_wreck),
            Origin::Task(maker) => (spot_of(maker), self.timing.line.ends[maker], false),
        };
        let (to, timing) = (spot_of(haul.task), &mut *self.timing);
        (timing.line.begins[entry], timing.line.ends[entry], timing.carters[number]) = (ready, ready, None);
        if from == to && !is_on_wreck {
            return;
        }
        let loaded = shop.distances[from][to];
        let by = |carter: usize| {
            let (described, (spot, free_at)) = (&shop.carters[carter].described, timing.carters_free[carter]);
            let there = free_at + described.time_for(shop.distances[spot][from]).0;
            let picked = there.max(ready)
                + described.handling.0
                + if haul.size > described.capacity { Span::LONGEST.0 } else { 0 };
            (picked + described.time_for(loaded).0 + described.handling.0, -there, picked, carter)
        };
        let named = self.listing.choices[entry].checked_sub(1).map(by);
        let Some((end, _, picked, carter)) = named.or_else(|| (0..shop.carters.len()).map(by).min()) else { return };
        let (spot, _) = std::mem::replace(&mut timing.carters_free[carter], (to, end));
        (timing.line.begins[entry], timing.line.ends[entry], timing.carters[number]) = (picked, end, Some(carter));
        timing.cost +=
            shop.carters[carter].described.cost * (shop.distances[spot][from] + loaded).min(f64::from(f32::MAX));
    }
}
