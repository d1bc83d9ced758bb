//! Cuts all bins off before the best makespan, and exchanges tasks until none overflows.
//!
//! The makespan itself is a poor guide, as most moves leave it as it is. The sum of overflows is a good one, and a bin
//! that no exchange relieves counts for more and more, until its overflow is pushed on to another.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::packing::{Floor, Packing, UNFIT};

/// A step looks at about so many exchanges at most.
const EFFORT: usize = 1500;
/// Of a fuller bin, a step looks at so many tasks.
const SEEN: usize = 16;
/// From a bin with up to so many tasks, two may leave at once.
const PAIRED: usize = 6;
/// What a bin's weight is multiplied by, at least and at most, when nothing relieves it.
const GROWTH: (f64, f64) = (1.05, 3.0);
/// At this weight, all are drawn towards each other.
const HEAVIEST: f64 = 1e6;
/// The share of the makespan that it tries to cut: at first, and at most when it starts afresh.
const CUTS: (f64, f64) = (0.004, 0.03);
/// After so many steps in vain for each task, the cut is divided by so much.
const PATIENCE: (usize, i64) = (4, 8);

/// Up to two tasks of one bin, with their work there and in the other bin of an exchange.
#[derive(Clone, Copy, Default)]
struct Bundle {
    tasks: [Option<usize>; 2],
    at_home: i64,
    away: i64,
}

pub(super) struct Squeezing {
    pub floor: Floor,
    pub best: Packing,
    makespan: i64,
    /// Some task alone can end no sooner.
    pub least_makespan: i64,
    current: Packing,
    /// The bins that begin in time, and what each bin holds by then.
    open: Vec<usize>,
    rooms: Vec<i64>,
    weights: Vec<f64>,
    overfull: Vec<usize>,
    cut: i64,
    steps_at_cut: usize,
    bundles: [Vec<Bundle>; 2],
    random: Xoshiro256PlusPlus,
}

impl Squeezing {
    pub fn new(floor: Floor, start: Packing, seed: u64) -> Squeezing {
        let (makespan, bins) = (start.last_end(&floor).0, floor.bins.len());
        let alone = |task: usize| (0..bins).filter_map(|bin| floor.bins[bin].end_of(floor.work_in(bin)[task])).min();
        let mut search = Squeezing {
            least_makespan: (0..floor.tasks).filter_map(alone).max().unwrap_or(0),
            best: start.clone(),
            current: start,
            open: Vec::new(),
            rooms: vec![0; bins],
            weights: vec![1.0; bins],
            overfull: Vec::new(),
            cut: (makespan as f64 * CUTS.0) as i64 + 1,
            steps_at_cut: 0,
            bundles: Default::default(),
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            makespan,
            floor,
        };
        search.aim();
        search
    }

    /// True if it has a new best.
    pub fn step(&mut self) -> bool {
        if self.makespan <= self.least_makespan {
            return false;
        }
        if self.overfull.is_empty() {
            self.best.clone_from(&self.current);
            self.makespan = self.best.last_end(&self.floor).0;
            self.aim();
            return true;
        }
        let bin = self.overfull[self.random.random_range(0..self.overfull.len())];
        match self.best_exchange(bin) {
            Some((other, [leaving, coming])) => self.exchange([(leaving, bin, other), (coming, other, bin)]),
            None => self.weigh_more(bin),
        }
        self.steps_at_cut += 1;
        if self.steps_at_cut > PATIENCE.0 * self.floor.tasks {
            self.change_cut();
        }
        false
    }

    /// When not even a millisecond can be saved, a deep cut may still empty a whole stretch, and it stirs the rest.
    fn change_cut(&mut self) {
        if self.cut > 1 {
            self.cut = (self.cut / PATIENCE.1).max(1);
        } else {
            self.cut = (self.makespan as f64 * self.random.random_range(0.0..CUTS.1)) as i64 + 1;
            self.weights.fill(1.0);
        }
        self.aim();
    }

    /// Sets the bins' room for a makespan below the best, and empties those that begin after it.
    fn aim(&mut self) {
        let (floor, limit) = (&self.floor, (self.makespan - self.cut).max(self.least_makespan));
        let mut homeless = Vec::new();
        self.open.clear();
        for (number, bin) in floor.bins.iter().enumerate() {
            let room = bin.room_until(limit);
            self.rooms[number] = room.unwrap_or(0);
            match room {
                Some(_) => self.open.push(number),
                None => homeless.extend(self.current.contents[number].iter().map(|&task| (task, number))),
            }
        }
        for (task, from) in homeless {
            let overflow = |&bin: &usize| self.current.loads[bin] + floor.work_in(bin)[task] - self.rooms[bin];
            let able = self.open.iter().copied().filter(|&bin| floor.work_in(bin)[task] < UNFIT);
            let to = able.min_by_key(overflow).unwrap_or(from);
            self.current.carry(floor, task, from, to);
        }
        self.overfull.clear();
        self.overfull.extend(self.open.iter().filter(|&&bin| self.current.loads[bin] > self.rooms[bin]));
        self.steps_at_cut = 0;
    }

    /// The one that lowers the weighted overflow most: the other bin, what leaves this one and what comes.
    fn best_exchange(&mut self, bin: usize) -> Option<(usize, [Bundle; 2])> {
        let (first, turn) = (self.random.random_range(0..self.open.len()), self.random.random::<u32>() as usize);
        let ([leaving, coming], current) = (&mut self.bundles, &self.current);
        let (excess, weight) = (current.loads[bin] - self.rooms[bin], self.weights[bin]);
        let (mut best, mut best_gain, mut effort) = (None, 0.0, 0);
        for &other in self.open[first..].iter().chain(&self.open[..first]).filter(|&&other| other != bin) {
            let (here, there) = (self.floor.work_in(bin), self.floor.work_in(other));
            let (other_excess, other_weight) = (current.loads[other] - self.rooms[other], self.weights[other]);
            bundle(&current.contents[bin], turn, [here, there], leaving);
            bundle(&current.contents[other], turn >> 16, [there, here], coming);
            coming.push(Bundle::default());
            for out in leaving.iter() {
                for back in coming.iter() {
                    let relief = excess.min(out.at_home - back.away);
                    let burden = (other_excess + out.away - back.at_home).max(0) - other_excess.max(0);
                    let gain = weight * relief as f64 - other_weight * burden as f64;
                    if gain > best_gain {
                        (best, best_gain) = (Some((other, [*out, *back])), gain);
                    }
                }
            }
            effort += (leaving.len() + 1) * coming.len();
            if effort > EFFORT {
                break;
            }
        }
        best
    }

    fn exchange(&mut self, moves: [(Bundle, usize, usize); 2]) {
        for (bundle, from, to) in moves {
            bundle.tasks.into_iter().flatten().for_each(|task| self.current.carry(&self.floor, task, from, to));
        }
        for (_, bin, _) in moves {
            self.overfull.retain(|&other| other != bin);
            self.overfull.extend((self.current.loads[bin] > self.rooms[bin]).then_some(bin));
        }
    }

    fn weigh_more(&mut self, bin: usize) {
        self.weights[bin] *= self.random.random_range(GROWTH.0..GROWTH.1);
        if self.weights[bin] > HEAVIEST {
            self.weights.iter_mut().for_each(|weight| *weight = weight.sqrt());
        }
    }
}

/// What could go from one bin to another, given the tasks' work in both. `turn` picks from a full bin.
fn bundle(tasks: &[usize], turn: usize, [at_home, away]: [&[i64]; 2], bundles: &mut Vec<Bundle>) {
    let (before, after) = tasks.split_at(if tasks.len() > SEEN { turn % tasks.len() } else { 0 });
    let single = |&task: &usize| Bundle { tasks: [Some(task), None], at_home: at_home[task], away: away[task] };
    bundles.clear();
    bundles.extend(after.iter().chain(before).take(SEEN).map(single).filter(|it| it.away < UNFIT));
    for second in 0..if bundles.len() <= PAIRED { bundles.len() } else { 0 } {
        for first in 0..second {
            let (a, b) = (bundles[first], bundles[second]);
            let tasks = [a.tasks[0], b.tasks[0]];
            bundles.push(Bundle { tasks, at_home: a.at_home + b.at_home, away: a.away + b.away });
        }
    }
}
