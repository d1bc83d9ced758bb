//! The distance from the non-admissible states, measured by the time that deadlines have in reserve.

use super::criterion::COMPARED_MACHINES;
use crate::model::{MachineIx, Span, Time};
use crate::process::{Effort, State, TaskRef, TaskView};

/// How many of a machine's tightest deadlines the criterion weighs.
pub(super) const WEIGHED_DEADLINES: usize = 8;
/// The papers' infinite penalty. It is finite so that saving two deadlines still beats saving one.
const MISSED: f64 = 1e7;
/// The penalty, in typical durations, of a reserve that has just run out.
const EXHAUSTED: f64 = 20.0;

/// The papers' 1 / reserve, kept finite at zero. Past the deadline it goes on growing, so that damage is limited.
pub(super) fn danger(reserve: Span, typical: f64) -> f64 {
    let reserve = reserve.seconds() / typical;
    typical * if reserve < 0.0 { MISSED + EXHAUSTED * (1.0 - reserve) } else { EXHAUSTED / (1.0 + reserve) }
}

struct Entry {
    task: TaskRef,
    priority: f64,
    /// Its reserve if the machine served the deadlines in order from now.
    reserve: Span,
    /// How long the machine can do other work before that delays this task.
    leeway: Span,
    /// The most that it can lose here, as another machine would take it then.
    most_lost: Span,
}

/// The deadlines that depend on one idle machine, tightest first.
pub(super) struct Reserves {
    entries: Vec<Entry>,
    now: Time,
    typical: f64,
}

impl Reserves {
    pub fn at(state: &State, machine: MachineIx) -> Reserves {
        let now = state.now();
        let mut busy_for = Span::ZERO;
        let mut entries = Vec::new();
        for &(_, at) in state.stations()[machine].urgent.iter().take(WEIGHED_DEADLINES) {
            let Some(task) = state.task(at) else { continue };
            let (Some(way), Some(arrival), Some(latest_finish)) =
                (task.step.on(machine), state.arrival(task), task.latest_finish())
            else {
                continue;
            };
            let effort = state.effort(task, way);
            let leeway = (arrival - (now + busy_for)).max(Span::ZERO);
            let finish = now + busy_for + leeway + effort.length();
            let others = task.step.alternatives.iter().take(COMPARED_MACHINES).filter(|other| other.machine != machine);
            let elsewhere = others.filter_map(|other| {
                let free_at = state.prospect(task, other.machine)?;
                Some(free_at.max(arrival) + state.effort(task, other).length())
            });
            let elsewhere = elsewhere.min().unwrap_or(Time::NEVER);
            let reserve = latest_finish - finish.min(elsewhere);
            // A lost cause goes after those that can still be saved, and so takes none of their time.
            if finish <= elsewhere && reserve >= Span::ZERO {
                busy_for += effort.hold();
            }
            let most_lost = (elsewhere - finish).max(Span::ZERO);
            entries.push(Entry { task: at, priority: task.order.terms.priority, reserve, leeway, most_lost });
        }
        Reserves { entries, now, typical: state.typical_duration().seconds() }
    }

    /// How much nearer to a missed deadline the plant gets if the machine takes this task after standing for `gap`.
    pub fn penalty(&self, task: TaskView<'_>, gap: Span, effort: &Effort) -> f64 {
        let change = |entry: &Entry, reserve: Span| {
            entry.priority * (danger(reserve, self.typical) - danger(entry.reserve, self.typical))
        };
        let mut penalty = 0.0;
        let mut counted_in = false;
        for entry in &self.entries {
            if entry.task == task.at {
                let finish = self.now + gap + effort.length();
                penalty += task.latest_finish().map_or(0.0, |latest| change(entry, latest - finish));
                counted_in = entry.reserve >= Span::ZERO;
            } else {
                // Later deadlines have this task's work in their reserves already, but not the gap.
                let delay = if counted_in { gap } else { gap + effort.hold() };
                penalty += change(entry, entry.reserve - (delay - entry.leeway).clamp(Span::ZERO, entry.most_lost));
            }
        }
        penalty
    }
}
