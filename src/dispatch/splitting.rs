//! Whether the lots of one operation are worth a setup on a further machine.

use super::criterion::Criterion;
use super::placement::BetterMachine;
use crate::model::{Alternative, Span};
use crate::process::{Effort, Queued, TaskView};

/// So many machines, and so many entries of the queue, are looked at.
const MOST_SEEN: (usize, usize) = (64, 256);

impl Criterion<'_> {
    /// A machine that is at work with this operation's setup, unless one more would end its ready lots sooner by more
    /// than the setup takes, or sooner at all when a date is at stake.
    pub fn machine_to_stay_on(&self, task: TaskView<'_>, here: &Alternative, effort: &Effort) -> Option<BetterMachine> {
        let (state, now) = (self.state, self.state.now());
        let is_set_up =
            |way: &Alternative| state.stations()[way.machine].facts.tooling.as_ref().is_some_and(|it| it.suits(task));
        if task.step.setup == Span::ZERO || is_set_up(here) {
            return None;
        }
        let at_work = task
            .ways()
            .take(MOST_SEEN.0)
            .filter(|way| is_set_up(way) && state.stations()[way.machine].facts.run.is_some());
        let at_work = at_work.filter(|way| state.is_assured(task, way.machine));
        let at_work = Vec::from_iter(at_work.filter_map(|way| {
            Some((state.opening_for(task, way.machine, state.prospect(task, way.machine)?)?, way.machine))
        }));
        let &(review_at, machine) = at_work.iter().min()?;
        let (queue, is_alike) =
            (state.stations()[machine].queue.iter().take(MOST_SEEN.1), Queued::has_tooling_of(task));
        let ready = queue.filter(|it| is_alike(&it.0)).map(|it| it.0.work).sum::<Span>().max(effort.work.midpoint());
        let (work, machines) = (at_work.iter().map(|it| it.0 - now).sum::<Span>() + ready, at_work.len() as f64);
        let (staying, splitting) = (work.scaled(1.0 / machines), (work + effort.setup).scaled(1.0 / (machines + 1.0)));
        let terms = &task.order.terms;
        let is_late = terms.due.into_iter().chain(terms.deadline).any(|date| now + staying + task.tail() > date);
        let is_pressed = is_late || task.expiry().is_some_and(|expiry| expiry <= review_at);
        (staying - splitting <= if is_pressed { Span::ZERO } else { effort.setup })
            .then_some(BetterMachine { machine, review_at })
    }
}
