//! 2-opt, and or-opt of segments of any length, on neighbour lists.
//!
//! Cities are named as Lin and Kernighan do: the legs t1–t2, t3–t4 and t5–t6 go, and t2–t3, t4–t5 and t6–t1 come. A move
//! is followed only while it has removed more than it has added.

use std::collections::VecDeque;

use rand::RngExt;

use super::ring::Ring;
use crate::dispatch::fleet::tours::Random;

/// Longer segments make a kick slower to repair, and shorter ones cannot reach from one cluster to the next.
const LONGEST_KICKED: usize = 100;

pub(super) struct Descent<'a, L> {
    pub ring: Ring,
    pub distance: i64,
    leg: &'a L,
    neighbours: &'a [Vec<(i64, usize)>],
    /// The cities at which a leg has changed since they were last looked at.
    queue: VecDeque<usize>,
    is_queued: Vec<bool>,
}

impl<'a, L: Fn(usize, usize) -> i64> Descent<'a, L> {
    pub fn new(order: &[usize], distance: i64, leg: &'a L, neighbours: &'a [Vec<(i64, usize)>]) -> Descent<'a, L> {
        let (queue, is_queued) = (order.iter().copied().collect(), vec![true; order.len()]);
        Descent { ring: Ring::new(order), distance, leg, neighbours, queue, is_queued }
    }

    /// Looks at so many cities at most, and tells whether none is left.
    pub fn settle(&mut self, most: usize) -> bool {
        for _ in 0..most {
            let Some(city) = self.queue.pop_front() else { break };
            self.is_queued[city] = false;
            let _ = self.improve(city, true) || self.improve(city, false);
        }
        self.queue.is_empty()
    }

    /// A double bridge: three short segments in a row change their order, which no single move takes back.
    pub fn kick(&mut self, random: &mut Random) {
        let count = self.is_queued.len();
        let longest = ((count - 2) / 3).min(LONGEST_KICKED);
        let a = random.random_range(0..count);
        let [b, c, d] = [(); 3].map(|()| random.random_range(1..=longest));
        let [b_first, b_last, c_first, c_last, d_first, d_last, e] =
            [1, b, b + 1, b + c, b + c + 1, b + c + d, b + c + d + 1].map(|steps| self.ring.ahead(a, steps));
        self.apply(&[
            [a, b_first, d_last, e],
            [a, d_last, d_first, c_last],
            [d_last, c_last, c_first, b_last],
            [c_last, b_last, b_first, e],
        ]);
    }

    fn apply(&mut self, exchanges: &[[usize; 4]]) {
        let leg = self.leg;
        for &[a, b, c, d] in exchanges {
            self.distance += leg(a, c) + leg(b, d) - leg(a, b) - leg(c, d);
            self.ring.exchange([a, b, c, d]);
            for city in [a, b, c, d] {
                if !std::mem::replace(&mut self.is_queued[city], true) {
                    self.queue.push_back(city);
                }
            }
        }
    }

    /// Makes the first move that shortens the tour by dropping the leg on this side of `t1`.
    fn improve(&mut self, t1: usize, forward: bool) -> bool {
        let (leg, t2) = (self.leg, self.ring.beside(t1, forward));
        let dropped = leg(t1, t2);
        self.neighbours[t2].iter().take_while(|&&(added, _)| added < dropped).any(|&(added, t3)| {
            t3 != self.ring.beside(t2, forward)
                && (self.reverse_up_to([t1, t2, t3], dropped - added, forward)
                    || self.reopen_loop([t1, t2, t3], dropped - added, forward))
        })
    }

    /// With t4 before t3, the tour closes at once, or after a second reversal.
    fn reverse_up_to(&mut self, [t1, t2, t3]: [usize; 3], gain: i64, forward: bool) -> bool {
        let (leg, t4) = (self.leg, self.ring.beside(t3, !forward));
        let gain = gain + leg(t3, t4);
        if gain > leg(t4, t1) {
            self.apply(&[[t1, t2, t4, t3]]);
            return true;
        }
        for &(added, t5) in self.neighbours[t4].iter().take_while(|&&(added, _)| added < gain) {
            let t6 = self.ring.beside(t5, self.ring.is_between(t2, t5, t4, forward) == forward);
            if t5 != t1 && t6 != t4 && gain - added + leg(t5, t6) > leg(t6, t1) {
                self.apply(&[[t1, t2, t4, t3], [t1, t4, t6, t5]]);
                return true;
            }
        }
        false
    }

    /// With t4 after t3, the cities from t2 to t3 form a loop, which is opened elsewhere and put back.
    fn reopen_loop(&mut self, [t1, t2, t3]: [usize; 3], gain: i64, forward: bool) -> bool {
        let (leg, t4) = (self.leg, self.ring.beside(t3, forward));
        let gain = gain + leg(t3, t4);
        for &(added, t5) in self.neighbours[t4].iter().take_while(|&&(added, _)| added < gain) {
            if t4 == t1 || t5 == t3 || !self.ring.is_between(t2, t5, t3, forward) {
                continue;
            }
            let pays = |t6| gain - added + leg(t5, t6) > leg(t6, t1);
            let (after, before) = (self.ring.beside(t5, forward), self.ring.beside(t5, !forward));
            if pays(after) {
                self.apply(&[[t1, t2, t3, t4], [t1, t3, after, t5], [t3, t5, t2, t4]]);
                return true;
            }
            if t5 != t2 && pays(before) {
                self.apply(&[[t1, t2, before, t5], [t2, t5, t3, t4]]);
                return true;
            }
        }
        false
    }
}
