//! On a batch machine: what a run is worth for the lots that share it, and whether to wait for more.

use super::criterion::{COMPARED_MACHINES, Criterion};
use crate::model::{Alternative, MachineIx, Span, Time};
use crate::process::{TaskRef, TaskView};

/// So many coming lots are looked at, and as many of those in the queue that would wait too.
const WEIGHED_LOTS: usize = 64;

impl<'a> Criterion<'a> {
    /// This lot, and those that would go with it now.
    fn batch(&self, task: TaskView<'a>, way: &Alternative) -> Vec<TaskView<'a>> {
        let mut lots = self.state.lots_beside(task, way, |_, _| true);
        lots.push(task);
        lots
    }

    /// How many lots its run would have, and what share of the machine they would leave empty.
    pub fn filling(&self, task: TaskView<'a>, way: &Alternative) -> (f64, f64) {
        let Some(most) = way.batch else { return (1.0, 0.0) };
        let lots = self.batch(task, way);
        let pieces: f64 = lots.iter().map(|lot| f64::from(lot.task.pieces)).sum();
        (lots.len() as f64, (1.0 - pieces / f64::from(most)).max(0.0))
    }

    /// The last of the coming lots that are worth waiting for, and its arrival. Each gains the time until a later run
    /// could take it, and each ready lot loses the wait.
    pub fn worth_filling_up(&self, task: TaskRef, machine: MachineIx) -> Option<(TaskRef, Time)> {
        let (state, now, station) = (self.state, self.state.now(), &self.state.stations()[machine]);
        let most = state.plant().machines[machine].batch.filter(|_| !station.coming.is_empty())?;
        let (task, priority) = (state.task(task)?, |lot: TaskView<'_>| lot.order.terms.priority);
        let way = task.step.on(machine)?;
        let (lots, hold) = (self.batch(task, way), state.effort(task, way).hold());
        let mut room = most.checked_sub(lots.iter().map(|lot| lot.task.pieces).sum())?;
        let others = task.ways().filter(|other| other.machine != machine).take(COMPARED_MACHINES);
        let next_run = others.filter_map(|other| state.prospect(task, other.machine)).fold(now + hold, Time::min);
        let is_in_batch = |at: TaskRef| lots.iter().any(|lot| lot.at == at);
        let behind = station.queue.iter().take(WEIGHED_LOTS).filter(|it| !is_in_batch(it.1)).map(|it| it.0.priority());
        let mut waiting =
            lots.iter().copied().map(priority).sum::<f64>() + behind.sum::<f64>() / task.ways().count() as f64;
        // Half of what a date has in reserve may be spent on this.
        let urgent = station.urgent.iter().take(WEIGHED_LOTS);
        let reserves = urgent.map(|&(latest, at)| latest - now - if is_in_batch(at) { Span::ZERO } else { hold });
        let last_chance = reserves.min().map_or(Time::NEVER, |reserve| now + Span(reserve.0 / 2));

        let coming = station.coming.iter().take(WEIGHED_LOTS).filter_map(|&(_, at)| state.task(at));
        let mut coming =
            Vec::from_iter(coming.filter(|&it| task.can_share_run(it)).filter_map(|it| Some((state.arrival(it)?, it))));
        coming.sort_by_key(|&(arrival, lot)| (arrival, lot.at));
        let (mut best, mut gain, mut waited_until) = (None, 0.0, now);
        for (arrival, lot) in coming.into_iter().take_while(|&(arrival, _)| arrival < next_run.min(last_chance)) {
            let Some(left) = room.checked_sub(lot.task.pieces) else { continue };
            gain += priority(lot) * (next_run - arrival).seconds()
                - self.weights.idle * waiting * (arrival - waited_until).seconds();
            (room, waiting, waited_until) = (left, waiting + priority(lot), arrival);
            if gain > best.map_or(0.0, |(gain, _)| gain)
                && arrival > now
                && state.opening_for(task, machine, arrival) == Some(arrival)
            {
                best = Some((gain, (lot.at, arrival)));
            }
        }
        best.map(|(_, awaited)| awaited)
    }
}
