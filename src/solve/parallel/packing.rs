//! Independent tasks in the stretches during which machines work. Times are milliseconds from now.

/// The work of a task on a machine that cannot do it. No bin holds so much.
pub(super) const UNFIT: i64 = 1 << 48;

/// Time of one machine that tasks can fill in any order: one stretch where work must fit, and all where it pauses.
pub(super) struct Bin {
    pub machine: usize,
    /// In order, and at least one.
    pub stretches: Vec<(i64, i64)>,
}

pub(super) struct Floor {
    /// Those of one machine are in the order of time.
    pub bins: Vec<Bin>,
    /// For each machine, that of each task.
    pub work: Vec<Vec<i64>>,
    pub tasks: usize,
}

#[derive(Clone)]
pub(super) struct Packing {
    pub contents: Vec<Vec<usize>>,
    pub loads: Vec<i64>,
}

impl Bin {
    /// None if it begins later.
    pub fn room_until(&self, limit: i64) -> Option<i64> {
        let begun = self.stretches.iter().take_while(|&&(from, _)| from <= limit);
        begun.map(|&(from, until)| until.min(limit) - from).reduce(|sum, more| sum + more)
    }

    /// None if it does not hold so much.
    pub fn end_of(&self, mut load: i64) -> Option<i64> {
        self.stretches.iter().find_map(|&(from, until)| {
            load -= until - from;
            (load <= 0).then_some(until + load)
        })
    }
}

impl Floor {
    /// That of each task.
    pub fn work_in(&self, bin: usize) -> &[i64] {
        &self.work[self.bins[bin].machine]
    }
}

impl Packing {
    pub fn empty(floor: &Floor) -> Packing {
        Packing { contents: vec![Vec::new(); floor.bins.len()], loads: vec![0; floor.bins.len()] }
    }

    pub fn put(&mut self, floor: &Floor, task: usize, bin: usize) {
        self.contents[bin].push(task);
        self.loads[bin] += floor.work_in(bin)[task];
    }

    pub fn carry(&mut self, floor: &Floor, task: usize, from: usize, to: usize) {
        self.contents[from].retain(|&other| other != task);
        self.loads[from] -= floor.work_in(from)[task];
        self.put(floor, task, to);
    }

    /// The makespan, and the bin that has it. No bin may be overfull.
    pub fn last_end(&self, floor: &Floor) -> (i64, usize) {
        let used = (0..floor.bins.len()).filter(|&bin| !self.contents[bin].is_empty());
        used.filter_map(|bin| Some((floor.bins[bin].end_of(self.loads[bin])?, bin))).max().unwrap_or_default()
    }
}
