//! Start-to-start precedence: a follower may start once its leaders have. It goes on even if one then breaks off.

use super::{Bar, Constraint};
use crate::process::compact::{Problem, TaskIx, Timeline, Way};
use crate::process::indexes::Listing;
use crate::process::{Feature, Stage, State, TaskRef, TaskView};

#[derive(Clone, Debug, Default)]
pub(in crate::process) struct Overlaps {
    /// Those that have yet to start.
    followers: usize,
}

impl Constraint for Overlaps {
    const FEATURE: Feature = Feature::Overlaps;
    type Memo = ();
    type Timing = ();

    fn is_used(state: &State) -> bool {
        state.constraints.overlaps.followers > 0
    }

    fn keeps_back(_: &State, task: TaskView<'_>) -> Option<Bar> {
        let is_early = !task.step.leaders.is_empty() && task.leaders().any(|leader| leader.task.stage.is_unstarted());
        is_early
            .then(|| Bar::of_task(|_, _| "cannot have it before the operations that it overlaps have started".into()))
    }

    fn list_task(&mut self, task: TaskView<'_>, listing: Listing) {
        listing.count(&mut self.followers, usize::from(!task.step.leaders.is_empty()));
    }

    fn task_changed(state: &mut State, task: TaskRef, _: Stage) {
        let followers = state.task(task).filter(|_| Self::is_used(state)).into_iter().flat_map(TaskView::followers);
        Vec::from_iter(followers.map(|follower| follower.at))
            .into_iter()
            .for_each(|follower| state.reconsider(follower));
    }

    fn not_before((): &(), timeline: &Timeline, problem: &Problem, task: TaskIx, _: &Way) -> i64 {
        problem.tasks[task].leaders.iter().map(|&leader| timeline.begins[leader]).max().unwrap_or(0)
    }
}
