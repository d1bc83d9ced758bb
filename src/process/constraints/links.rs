//! An order that waits for others, and an operation that waits for its material.

use std::collections::BTreeSet;

use super::{Bar, Constraint};
use crate::model::{Code, Name, Plant, Rejection, Time, shorten};
use crate::process::compact::{Problem, TaskIx, Timeline, Way};
use crate::process::indexes::Listing;
use crate::process::{Feature, Notice, Order, Start, State, TaskView};

#[derive(Clone, Debug, Default)]
pub(in crate::process) struct Links {
    /// Each awaited order, with one that waits for it.
    awaited: BTreeSet<(Name, Name)>,
    /// Those that have yet to start.
    tasks_with_dates: usize,
}

impl Constraint for Links {
    const FEATURE: Feature = Feature::Links;
    type Memo = ();
    type Timing = ();

    fn is_used(state: &State) -> bool {
        state.has_links() || state.constraints.links.tasks_with_dates > 0
    }

    fn keeps_back(_: &State, task: TaskView<'_>) -> Option<Bar> {
        (!task.order.terms.after.is_empty()).then(|| Bar::of_task(words))
    }

    fn list_order(&mut self, _: &Plant, order: &Order, listing: Listing) {
        for earlier in order.terms.after.iter().filter(|_| !order.terms.cancelled) {
            listing.set(&mut self.awaited, (earlier.clone(), order.terms.id.clone()));
        }
    }

    fn list_task(&mut self, task: TaskView<'_>, listing: Listing) {
        listing.count(&mut self.tasks_with_dates, usize::from(task.step.release_at.is_some()));
    }

    fn order_finished(state: &mut State, id: &Name) {
        for number in Vec::from_iter(state.waiting_for(id).filter_map(|it| Some(state.order_named(it)?.0))) {
            state.amend(number, |order, _| order.terms.after.retain(|earlier| earlier != id));
            state.offer_loads_again(number);
            state.reconsider_order(number);
            state.notices.push(Notice::AlarmChanged);
        }
    }

    #[inline]
    fn not_before((): &(), timeline: &Timeline, problem: &Problem, task: TaskIx, _: &Way) -> i64 {
        timeline.after_lags(problem, task)
    }
}

fn words(state: &State, start: Start) -> String {
    let after = state.task(start.task).map(|task| shorten(&task.order.terms.after.join(", "))).unwrap_or_default();
    format!("cannot have it before {after} has finished")
}

impl State {
    pub fn has_links(&self) -> bool {
        !self.constraints.links.awaited.is_empty()
    }

    fn waiting_for<'a>(&'a self, id: &'a Name) -> impl Iterator<Item = &'a Name> {
        let from = self.constraints.links.awaited.range((id.clone(), Name::from(""))..);
        from.take_while(move |(earlier, _)| earlier == id).map(|(_, later)| later)
    }

    /// Each awaited order that is not open or is cancelled, with one that waits for it and that one's release.
    pub fn broken_links(&self) -> impl Iterator<Item = (&Name, &Name, Time)> {
        let is_broken = |id: &Name| self.order_named(id).is_none_or(|(_, order)| order.terms.cancelled);
        let broken = self.constraints.links.awaited.iter().filter(move |(earlier, _)| is_broken(earlier));
        broken.filter_map(|(earlier, later)| Some((earlier, later, self.order_named(later)?.1.terms.release_at)))
    }

    /// Whether this order may wait for those.
    pub fn check_links(&self, id: &Name, after: &[Name]) -> Result<(), Rejection> {
        let is_awaited = self.waiting_for(id).next().is_some();
        let (mut seen, mut open) = (BTreeSet::new(), Vec::from_iter(after.iter().map(|first| (first, first))));
        while let Some((earlier, first)) = open.pop() {
            if earlier == id {
                return Err(
                    Code::OrderCycle.because(format!("order `{id}` would wait for itself, by way of `{first}`"))
                );
            }
            if let Some((_, order)) = self.order_named(earlier).filter(|_| is_awaited && seen.insert(earlier)) {
                open.extend(order.terms.after.iter().map(|earlier| (earlier, first)));
            }
        }
        Ok(())
    }
}
