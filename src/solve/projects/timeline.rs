//! What is free of each resource over time.
//!
//! Several resources share a word, each in a field with a guard bit on top, so one subtraction tests them all: a
//! field that has too little borrows its guard bit.

/// Amounts of the resources of one word.
#[derive(Clone, Copy)]
pub(super) struct Claim {
    word: usize,
    amounts: u64,
}

impl Claim {
    pub fn times(self, factor: i64) -> Claim {
        Claim { amounts: self.amounts * factor.unsigned_abs(), ..self }
    }

    /// One for each word.
    pub fn merged(claims: impl Iterator<Item = Claim>) -> Vec<Claim> {
        let mut merged: Vec<Claim> = Vec::new();
        for claim in claims {
            match merged.iter_mut().find(|other| other.word == claim.word) {
                Some(other) => other.amounts += claim.amounts,
                None => merged.push(claim),
            }
        }
        merged
    }
}

#[derive(Clone)]
struct Profile {
    guards: u64,
    /// From when on how much is free. The first is at 0, and the last is never reached.
    steps: Vec<(i64, u64)>,
    /// The step in which the start that was last found lies.
    found: usize,
}

#[derive(Clone)]
pub(super) struct Timeline {
    profiles: Vec<Profile>,
}

impl Timeline {
    /// Also returns the claim for one unit of each resource.
    pub fn new(capacities: impl Iterator<Item = i64>) -> (Timeline, Vec<Claim>) {
        let (mut profiles, mut units, mut used) = (Vec::new(), Vec::new(), u64::BITS);
        for capacity in capacities.map(i64::unsigned_abs) {
            let bits = u64::BITS - capacity.leading_zeros();
            if used + bits >= u64::BITS {
                profiles.push(Profile { guards: 0, steps: vec![(0, 0), (i64::MAX, 0)], found: 0 });
                used = 0;
            }
            let (word, guard) = (profiles.len() - 1, 1 << (used + bits));
            profiles[word].guards |= guard;
            profiles[word].steps[0].1 |= guard | capacity << used;
            units.push(Claim { word, amounts: 1 << used });
            used += bits + 1;
        }
        (Timeline { profiles }, units)
    }

    pub fn copy_from(&mut self, other: &Timeline) {
        self.profiles.iter_mut().zip(&other.profiles).for_each(|(own, other)| own.steps.clone_from(&other.steps));
    }

    /// The first start from this instant on with room for the claims throughout.
    #[inline]
    pub fn earliest(&mut self, claims: &[Claim], from: i64, duration: i64) -> i64 {
        let (mut start, mut agreed) = (from, 0);
        for claim in claims.iter().cycle() {
            let found = self.profiles[claim.word].earliest(claim.amounts, start, duration);
            (start, agreed) = (found, if found == start { agreed + 1 } else { 1 });
            if agreed == claims.len() {
                break;
            }
        }
        start
    }

    /// Books the claims at their earliest, and returns the end.
    #[inline]
    pub fn place(&mut self, claims: &[Claim], from: i64, duration: i64) -> i64 {
        let start = self.earliest(claims, from, duration);
        claims.iter().for_each(|claim| self.profiles[claim.word].book(claim.amounts, start, start + duration));
        start + duration
    }
}

impl Profile {
    #[inline]
    fn earliest(&mut self, amounts: u64, from: i64, duration: i64) -> i64 {
        let first = self.steps.partition_point(|&(instant, _)| instant <= from) - 1;
        let (mut start, mut found) = (from, first);
        for (next, pair) in (first + 1..).zip(self.steps[first..].windows(2)) {
            let has_room = (pair[0].1 - amounts) & self.guards == self.guards;
            (start, found) = std::hint::select_unpredictable(has_room, (start, found), (pair[1].0, next));
            if pair[1].0 >= start + duration {
                break;
            }
        }
        self.found = found;
        start
    }

    #[inline]
    fn book(&mut self, amounts: u64, start: i64, end: i64) {
        let mut step = self.found;
        if self.steps[step].0 < start {
            self.steps.insert(step + 1, (start, self.steps[step].1));
            step += 1;
        }
        while self.steps[step].0 < end {
            self.steps[step].1 -= amounts;
            step += 1;
        }
        if self.steps[step].0 > end {
            self.steps.insert(step, (end, self.steps[step - 1].1 + amounts));
        }
    }
}
