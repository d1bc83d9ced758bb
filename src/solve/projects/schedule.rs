//! From a list of activities to a schedule: each in turn goes to the first place that has room for it.

use std::cmp::Reverse;

use super::project::Project;
use super::timeline::Timeline;
use crate::process::compact::Score;

#[derive(Clone)]
pub(super) struct Schedule {
    /// The activities in the order of their starts, predecessors first.
    pub list: Vec<usize>,
    pub ends: Vec<i64>,
    pub score: Score,
}

impl Schedule {
    pub fn new(project: &Project, ends: Vec<i64>) -> Schedule {
        let start = |activity: usize| (ends[activity] - project.activities[activity].duration, activity);
        let list = in_order((0..ends.len()).map(start));
        Schedule { list, score: (project.worth)(&ends, 0), ends }
    }

    pub fn beats(&self, other: &Schedule) -> bool {
        self.score.beats(other.score, 0.0)
    }
}

fn in_order<K: Ord>(keyed: impl Iterator<Item = (K, usize)>) -> Vec<usize> {
    let mut keyed: Vec<(K, usize)> = keyed.collect();
    keyed.sort_unstable();
    keyed.into_iter().map(|(_, activity)| activity).collect()
}

pub(super) struct Scheduler {
    pub project: Project,
    timeline: Timeline,
}

impl Scheduler {
    pub fn new(project: Project) -> Scheduler {
        Scheduler { timeline: project.empty.clone(), project }
    }

    /// The ends that the list leads to.
    pub fn forward(&mut self, list: &[usize]) -> Vec<i64> {
        let (project, mut ends) = (&self.project, vec![0; list.len()]);
        self.timeline.copy_from(&project.occupied);
        for &activity in list {
            let (ready, duration) = (project.ready_at(activity, &ends), project.activities[activity].duration);
            ends[activity] = self.timeline.place(&project.claims[activity], ready, duration);
        }
        ends
    }

    /// Moves everything as late as it can go without delaying a finish, and then as early, which closes gaps.
    pub fn justified(&mut self, ends: Vec<i64>) -> Schedule {
        let project = &self.project;
        let finish = |last: &[(usize, i64)]| last.iter().map(|&(it, beyond)| ends[it] + beyond).max().unwrap_or(0);
        let horizon = project.finishes.iter().map(|last| finish(last)).max().unwrap_or(0);
        // Counted back from the horizon: first each activity's latest end, and then its start.
        let mut back = vec![0; ends.len()];
        for last in &project.finishes {
            let early_by = horizon - finish(last);
            last.iter().for_each(|&(activity, beyond)| back[activity] = early_by + beyond);
        }
        self.timeline.copy_from(&project.empty);
        for &activity in in_order(ends.iter().copied().zip(0..)).iter().rev() {
            let from = project.successors[activity].iter().fold(back[activity], |from, &next| from.max(back[next]));
            back[activity] =
                self.timeline.place(&project.claims[activity], from, project.activities[activity].duration);
        }
        let again = self.forward(&in_order(back.into_iter().map(Reverse).zip(0..)));
        // The way back does not see running work, so it can do harm.
        let worth = &self.project.worth;
        Schedule::new(&self.project, if worth(&ends, 0).beats(worth(&again, 0), 0.0) { ends } else { again })
    }

    pub fn schedule(&mut self, list: &[usize]) -> Schedule {
        let ends = self.forward(list);
        self.justified(ends)
    }
}
