//! The coming work with its times: what the dispatcher would decide if everything took its expected time.

use crate::dispatch::fleet::{self, Trajectory};
use crate::engine::Engine;
use crate::engine::history::{Kind, Stretch};
use crate::model::Time;
use crate::process::{Booking, State, Subject};

/// Operations and stops together.
const MOST_PLANNED: usize = 3_000;

pub(super) struct Forecast {
    /// With their lanes: the machines, and then the vehicles.
    pub stretches: Vec<(usize, Stretch)>,
    /// Where it was broken off, if it was.
    pub cut_at: Option<Time>,
}

impl Forecast {
    pub fn of(engine: &Engine, is_out_of_time: impl Fn() -> bool) -> Forecast {
        let (state, mut ahead, mut is_cut) = (engine.state(), engine.outlook().repaired(engine.state()), false);
        let is_enough = |so_far: &Trajectory| {
            is_cut = so_far.bookings.len() + so_far.visits.len() >= MOST_PLANNED || is_out_of_time();
            is_cut
        };
        let plan = &engine.plan_ahead();
        ahead.changed(Subject::Pause);
        let trajectory = fleet::run_ahead_until(&mut ahead, engine.mode().policy, &engine.weights(), plan, is_enough);

        let is_one_run = |one: &Booking, next: &Booking| {
            (one.start.machine, one.from, one.until) == (next.start.machine, next.from, next.until)
                && state.plant().machines[one.start.machine].batch.is_some()
        };
        let mut stretches =
            Vec::from_iter(trajectory.bookings.chunk_by(is_one_run).filter_map(|run| planned(state, run)));
        let mut is_under_way: Vec<bool> = state.vehicles().iter().map(|facts| facts.released_stops > 0).collect();
        for visit in &trajectory.visits {
            if !std::mem::take(&mut is_under_way[visit.vehicle]) {
                let stretch = Stretch::of_errand(state, visit.vehicle, &visit.errand, visit.set_out);
                let stretch = Stretch { kind: Kind::Planned, until: Some(visit.done), ..stretch };
                stretches.push((state.stations().len() + visit.vehicle, stretch));
            }
        }
        Forecast { stretches, cut_at: (is_cut && !ahead.orders().is_empty()).then_some(ahead.now()) }
    }
}

/// One run with its lane. A batch has a booking for each lot.
fn planned(state: &State, run: &[Booking]) -> Option<(usize, Stretch)> {
    let first = run.first()?;
    let (task, machine) = (state.task(first.start.task)?, &state.plant().machines[first.start.machine]);
    let lot = |it: &Booking| Some((state.task(it.start.task)?.order.terms.id.clone(), it.pieces));
    let stretch = Stretch {
        kind: Kind::Planned,
        holder: machine.id.clone(),
        from: first.from,
        until: Some(first.until),
        setup: first.setup.0,
        order: Some(task.order.terms.id.clone()),
        what: Some(task.step.id.clone()),
        piece: task.piece(),
        quantity: Some(run.iter().map(|it| it.pieces).fold(0, u32::saturating_add)),
        lots: run.iter().filter(|_| machine.batch.is_some()).filter_map(lot).collect(),
        ..Stretch::default()
    };
    Some((first.start.machine, stretch))
}
