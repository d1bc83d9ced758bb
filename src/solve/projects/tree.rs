//! Branch and bound over the order in which activities start, for small projects.
//!
//! Schedules are visited in the lexicographic order of their pairs of start and activity. Each rule that drops a
//! branch knows of a schedule that is no worse and earlier in that order, so the first optimal one is never dropped.

use std::collections::BTreeMap;

use super::project::Project;
use super::timeline::Timeline;
use crate::process::compact::Score;

/// A set of activities is one word.
const MOST_ACTIVITIES: usize = 64;
const MOST_REMEMBERED: usize = 200_000;

struct Node {
    placed: u64,
    timeline: Timeline,
    /// The starts that are still to be tried, with their activities. The next comes last.
    branches: Vec<(i64, usize)>,
}

/// What a partial schedule leaves to the rest.
struct Cut {
    last_start: i64,
    /// Of the activities that count, or are not over by then.
    ends: Vec<(usize, i64)>,
}

pub(super) struct Tree {
    path: Vec<Node>,
    /// Of the activities that are not placed, a lower bound.
    ends: Vec<i64>,
    seen: BTreeMap<u64, Vec<Cut>>,
    remembered: usize,
    grain: i64,
}

fn has(set: u64, activity: usize) -> bool {
    set >> activity & 1 == 1
}

impl Tree {
    /// None if the project is too large.
    pub fn new(project: &Project) -> Option<Tree> {
        (project.size() <= MOST_ACTIVITIES).then(|| {
            let (ends, grain) = (vec![0; project.size()], project.grain());
            let mut tree = Tree { path: Vec::new(), ends, seen: BTreeMap::new(), remembered: 0, grain };
            tree.open(project, 0, project.occupied.clone(), (0, 0), Score::WORST);
            tree
        })
    }

    pub fn is_exhausted(&self) -> bool {
        self.path.is_empty()
    }

    /// Follows one branch. Returns the ends of a whole schedule, if it leads to one that beats the best.
    pub fn step(&mut self, project: &Project, best: Score) -> Option<Vec<i64>> {
        let node = self.path.last_mut()?;
        let Some((start, activity)) = node.branches.pop() else {
            self.path.pop();
            return None;
        };
        let (placed, duration) = (node.placed | 1 << activity, project.activities[activity].duration);
        self.ends[activity] = start + duration;
        if placed.count_ones() as usize == project.size() {
            return (project.worth)(&self.ends, 0).beats(best, 0.0).then(|| self.ends.clone());
        }
        if !self.is_dominated(project, placed, start) {
            let mut timeline = self.path.last()?.timeline.clone();
            timeline.place(&project.claims[activity], start, duration);
            self.open(project, placed, timeline, (start, activity), best);
        }
        None
    }

    fn open(&mut self, project: &Project, placed: u64, mut timeline: Timeline, last: (i64, usize), best: Score) {
        let (mut branches, mut first_end) = (Vec::new(), (i64::MAX, 0));
        for number in (0..project.size()).filter(|&number| !has(placed, number)) {
            let (activity, claims) = (&project.activities[number], &project.claims[number]);
            let mut start = project.ready_at(number, &self.ends);
            if activity.predecessors.iter().all(|&before| has(placed, before)) {
                start = timeline.earliest(claims, start, activity.duration);
                // One that has room before the last start must wait until others have taken that room.
                branches.extend(((start, number) >= last).then_some((start, number)));
                first_end =
                    first_end.min((start + activity.duration, if activity.duration == 0 { number + 1 } else { 0 }));
            }
            self.ends[number] = start.max(last.0) + activity.duration;
        }
        // Nothing starts so late that another activity would fit in before it.
        branches.retain(|&branch| branch < first_end);
        if !branches.is_empty() && (project.worth)(&self.ends, self.least_end(project, placed, last.0)).beats(best, 0.0)
        {
            branches.sort_unstable_by(|a, b| b.cmp(a));
            self.path.push(Node { placed, timeline, branches });
            self.remember(project, placed, last.0);
        }
    }

    /// When the busiest resource can have done the work that lies after this instant.
    fn least_end(&self, project: &Project, placed: u64, from: i64) -> i64 {
        let mut work = vec![0_i128; project.resources.len()];
        for (number, activity) in project.activities.iter().enumerate() {
            let left = if has(placed, number) { self.ends[number] - from } else { activity.duration };
            for &(resource, amount) in activity.needs.iter().filter(|_| left > 0) {
                work[resource] += i128::from(amount) * i128::from(left);
            }
        }
        let grains = work.iter().zip(&project.resources).map(|(work, resource)| {
            work.unsigned_abs().div_ceil((i128::from(resource.capacity) * i128::from(self.grain)).unsigned_abs())
        });
        from + grains.max().unwrap_or(0) as i64 * self.grain
    }

    /// Whether the same activities have been placed before in a way that leaves the rest at least as much room.
    fn is_dominated(&self, project: &Project, placed: u64, last_start: i64) -> bool {
        let is_no_later = |&(activity, end): &(usize, i64)| {
            end <= self.ends[activity] || end <= last_start && !project.activities[activity].counts
        };
        let dominates = |cut: &Cut| cut.last_start <= last_start && cut.ends.iter().all(is_no_later);
        self.seen.get(&placed).is_some_and(|cuts| cuts.iter().any(dominates))
    }

    fn remember(&mut self, project: &Project, placed: u64, last_start: i64) {
        if self.remembered < MOST_REMEMBERED {
            let matters =
                |&(it, end): &(usize, i64)| has(placed, it) && (end > last_start || project.activities[it].counts);
            let ends = self.ends.iter().copied().enumerate().filter(matters).collect();
            self.seen.entry(placed).or_default().push(Cut { last_start, ends });
            self.remembered += 1;
        }
    }
}
