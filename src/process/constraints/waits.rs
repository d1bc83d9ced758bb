//! Cooling, and work at a subcontractor. A wait takes no machine, and begins as soon as its lot has reached it.

use std::collections::BTreeSet;

use super::{Constraint, Constraints};
use crate::model::{Span, Time};
use crate::process::compact::{Problem, TaskIx, Timeline, Way};
use crate::process::indexes::Listing;
use crate::process::{Feature, Notice, Stage, State, Tally, TaskRef, TaskView};

#[derive(Clone, Debug, Default)]
pub(in crate::process) struct Waits {
    /// Those that are not over.
    open: usize,
    /// With when it is expected back.
    outside: BTreeSet<(Time, TaskRef)>,
}

impl Constraint for Waits {
    const FEATURE: Feature = Feature::Waits;
    type Memo = ();
    type Timing = ();

    fn is_used(state: &State) -> bool {
        state.constraints.waits.open > 0
    }

    #[inline]
    fn list_stage(&mut self, task: TaskView<'_>, listing: Listing) {
        if task.step.is_wait {
            listing.count(&mut self.open, usize::from(task.task.stage.is_open()));
            if let (Stage::Away(until), true) = (task.task.stage, task.step.is_outside) {
                listing.set(&mut self.outside, (until, task.at));
            }
        }
    }

    fn reconsidered(state: &mut State, at: TaskRef) {
        let Some(task) = state.task(at).filter(|task| task.step.is_wait) else { return };
        let (before @ Stage::Ready(_), here) = (task.task.stage, task.task.site) else { return };
        // A chain of waits of no length would otherwise end in one call.
        let until = state.now + task.step.fastest.max(Span(1));
        state.restage(at, Stage::Away(until), None);
        Constraints::task_changed(state, at, before);
        state.yield_parts(at, here, Some(until));
        state.reconsider_successors(at);
        state.assess_risk(at);
    }

    #[inline]
    fn not_before((): &(), timeline: &Timeline, problem: &Problem, task: TaskIx, _: &Way) -> i64 {
        timeline.after_lags(problem, task)
    }
}

impl State {
    /// Outside work that should be back, with since when. The most overdue comes first.
    pub fn overdue_outside(&self) -> impl Iterator<Item = (Time, TaskView<'_>)> {
        let overdue = self.constraints.waits.outside.iter().take_while(|&&(until, _)| until <= self.now);
        overdue.filter_map(|&(until, task)| Some((until, self.task(task)?)))
    }

    /// Its time is up.
    pub(in crate::process) fn wait_is_over(&mut self, at: TaskRef) {
        match self.task(at).filter(|task| matches!(task.task.stage, Stage::Away(_))) {
            Some(task) if task.step.is_outside && !self.is_foreseen => {
                self.notices.push(Notice::AlarmChanged);
                self.reconsider_successors(at);
            }
            Some(task) => self.come_back(Tally::all_good((at, task.pieces_at_hand()))),
            None => {}
        }
    }

    /// For a wait that is under way. Pieces that the tally leaves out stay away.
    pub fn come_back(&mut self, tally @ Tally { task: at, .. }: Tally) {
        let Some((before, here)) = self.task(at).map(|task| (task.task.stage, task.task.site)) else { return };
        if self.count(tally, here) {
            self.yield_parts(at, here, None);
            self.close_task(at, Stage::Done);
        } else if self.task(at).is_some_and(|task| task.pieces_at_hand() == 0) {
            self.restage(at, Stage::Blocked, None);
            self.void_parts(at);
            Constraints::task_changed(self, at, before);
            self.reconsider_successors(at);
        }
    }

    /// A plan takes overdue work to be back at once.
    pub(in crate::process) fn foresee_outside_work(&mut self) {
        for task in Vec::from_iter(self.overdue_outside().map(|(_, task)| task.at)) {
            self.restage(task, Stage::Away(self.now + Span(1)), None);
            self.reconsider_successors(task);
        }
    }
}
