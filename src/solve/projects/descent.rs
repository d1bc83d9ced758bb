//! The shift descent of Lazarev, Nekrasov and Pravdivets: each activity in turn goes ahead of its competitors, first
//! of all that it can pass, and then of half as many.

use super::lists;
use super::schedule::{Schedule, Scheduler};

pub(super) struct Descent {
    pub current: Schedule,
    position: usize,
    /// How many competitors the next shift passes at most.
    stride: usize,
    /// How many activities in a row have found no better place.
    settled: usize,
}

impl Descent {
    pub fn new(start: Schedule) -> Descent {
        Descent { current: start, position: 0, stride: usize::MAX, settled: 0 }
    }

    pub fn is_over(&self) -> bool {
        self.settled >= self.current.list.len()
    }

    /// Tries one shift. True if it was kept.
    pub fn step(&mut self, scheduler: &mut Scheduler) -> bool {
        let (project, position) = (&scheduler.project, self.position);
        let mut list = self.current.list.clone();
        let needs = &project.activities[list[position]].needs;
        let competes = |&place: &usize| {
            project.activities[list[place]].needs.iter().any(|other| needs.iter().any(|own| own.0 == other.0))
        };
        let ahead = (*lists::leeway(project, &list, position).start()..position).rev().filter(competes);
        let furthest = ahead.take(self.stride).zip(1..).last();
        self.stride = furthest.map_or(0, |(_, passed): (usize, usize)| passed / 2);
        let shifted = furthest.map(|(place, _)| {
            lists::shift(&mut list, position, place);
            scheduler.schedule(&list)
        });
        let better = shifted.filter(|shifted| shifted.beats(&self.current));
        let is_kept = better.is_some();
        if is_kept || self.stride == 0 {
            (self.position, self.stride) = ((position + 1) % list.len(), usize::MAX);
            self.settled = if is_kept { 0 } else { self.settled + 1 };
        }
        if let Some(better) = better {
            self.current = better;
        }
        is_kept
    }
}
