//! Events that change an order or count its pieces, and work that the floor chose.

use super::{Engine, Verdict};
use crate::dispatch::Ground;
use crate::model::{Code, Comeback, Counts, LotCounts, MachineIx, Name, Rejection, Update, WorkName, limits};
use crate::process::{Order, OrderState, Stage, Start, State, Tally, TaskRef};

impl Engine {
    /// Those of these orders that have yet to finish, if this one may wait for them.
    pub(super) fn links(&self, order: &Name, after: &[Name]) -> Result<Vec<Name>, Rejection> {
        let is_finished = |id: &&Name| {
            self.state.order_named(id).is_none() && self.ledger.closed_orders.get(id) == Some(&OrderState::Finished)
        };
        let mut links = Vec::from_iter(after.iter().filter(|id| !is_finished(id)).cloned());
        links.sort_unstable();
        links.dedup();
        self.state.check_links(order, &links).map(|()| links)
    }

    fn updated(&self, update: &Update) -> Result<Option<(u64, Order)>, Rejection> {
        let (number, _) = self.open_order(&update.order)?;
        let after = update.after.as_ref().map(|after| self.links(&update.order, after)).transpose()?;
        Ok(self.state.updated(number, &Update { after, ..update.clone() })?.map(|order| (number, order)))
    }

    pub(super) fn admit_update(&self, update: &Update) -> Result<(), Rejection> {
        if update.quantity.is_none() && update.operations.is_none() {
            return Ok(());
        }
        let before = self.open_order(&update.order)?.1.alternatives();
        match self.updated(update)?.map(|(_, order)| order.alternatives()) {
            Some(after) if after > before => self.admit_alternatives(after - before),
            _ => Ok(()),
        }
    }

    pub(super) fn admit_alternatives(&self, more: usize) -> Result<(), Rejection> {
        if self.state.open_alternatives().saturating_add(more) <= limits::OPEN_ALTERNATIVES {
            return Ok(());
        }
        let code = if more > limits::OPEN_ALTERNATIVES { Code::TooLarge } else { Code::PlantFull };
        Err(code.because(format!(
            "with this order's {more}, the open pairs of an operation and a machine would pass the limit of {}",
            limits::OPEN_ALTERNATIVES
        )))
    }

    pub(super) fn update_order(&mut self, update: &Update) -> Result<Verdict, Rejection> {
        let Some((number, order)) = self.updated(update)? else { return Ok(Verdict::Duplicate) };
        self.state.update(number, order);
        Ok(self.overrule_plans())
    }

    pub(super) fn come_back(&mut self, Comeback { work, counts }: &Comeback) -> Result<Verdict, Rejection> {
        let (number, order) = self.open_order(&work.order)?;
        let (step, name) = (order.step_named(&work.operation)?, format!("`{}` of `{}`", work.operation, work.order));
        if !order.routing.steps[step].is_wait {
            return Err(Code::BadEvent.because(format!(
                "{name} is no outside work; its machine reports it, or send an `update` with `done`"
            )));
        }
        let lots = (0..order.lots()).filter(|lot| work.piece.is_none_or(|piece| piece == lot + 1));
        let tasks = Vec::from_iter(lots.filter_map(|lot| order.view_of(number, lot, step)));
        let away = tasks.iter().filter(|task| matches!(task.task.stage, Stage::Away(_)));
        let away = Vec::from_iter(away.map(|task| (task.at, task.pieces_at_hand())));
        if away.is_empty() {
            return match !tasks.is_empty() && tasks.iter().all(|task| !task.task.stage.is_open()) {
                true => Ok(Verdict::Duplicate),
                false => Err(Code::ContradictsProgress.because(format!("no such lot is away for {name}"))),
            };
        }
        let tallies = share_out(&self.state, &away, counts)?;
        tallies.into_iter().for_each(|tally| self.state.come_back(tally));
        Ok(if counts.rework.is_some() { self.overrule_plans() } else { Verdict::Applied })
    }

    pub(super) fn depart(&mut self, machine: MachineIx, work: &WorkName) -> Result<(), Rejection> {
        let (number, order) = self.open_order(&work.order)?;
        let lot = work.piece.map(|piece| piece.wrapping_sub(1));
        let task = self.state.begun_by_floor(machine, number, order.step_named(&work.operation)?, lot)?;
        let suggested =
            self.assignment_logs[machine].suggestion().filter(|it| it.task == task && self.can_take_up(machine, task));
        if let Some(suggested) = suggested.cloned() {
            self.take_up(machine, suggested)?;
        } else if self.state.running_pieces(machine, task) == 0 {
            self.close_assignment(machine, false);
            self.state.depart(Start { machine, task });
            let assignment =
                self.assignment_for(Start { machine, task }, &Ground::Floor(self.ledger.mode.policy), None);
            assignment.into_iter().for_each(|assignment| self.assignment_logs[machine].give(assignment));
            self.overrule_plans();
        }
        self.assignment_logs[machine].started = true;
        Ok(())
    }
}

/// One for each lot of a run, in their order. None if the event has no counts.
pub(super) fn tallies(
    state: &State,
    lots: &[(TaskRef, u32)],
    counts: &Counts,
    by_lot: &[LotCounts],
) -> Result<Vec<Tally>, Rejection> {
    if by_lot.is_empty() {
        return share_out(state, lots, counts);
    }
    if counts.are_given() {
        return Err(Code::BadEvent.because("a `finished` has counts of its own or `lots`, not both"));
    }
    let mut tallies = vec![None; lots.len()];
    for LotCounts { order, operation, piece, counts } in by_lot {
        let is_meant = |&position: &usize| {
            state.task(lots[position].0).is_some_and(|task| {
                task.order.terms.id == *order
                    && operation.as_ref().is_none_or(|id| *id == task.step.id)
                    && piece.is_none_or(|piece| piece == task.lot() + 1)
            })
        };
        let meant = Vec::from_iter((0..lots.len()).filter(is_meant));
        if meant.is_empty() || meant.iter().any(|&position| tallies[position].is_some()) {
            return Err(
                Code::BadEvent.because(format!("`lots`: the run has no such lot of `{order}`, or it is listed twice"))
            );
        }
        let shares = share_out(state, &Vec::from_iter(meant.iter().map(|&position| lots[position])), counts)?;
        meant.into_iter().zip(shares).for_each(|(position, tally)| tallies[position] = Some(tally));
    }
    Ok(tallies.into_iter().zip(lots).map(|(tally, &lot)| tally.unwrap_or(Tally::all_good(lot))).collect())
}

/// Good pieces count from the first lot, and the others from the last.
fn share_out(state: &State, lots: &[(TaskRef, u32)], counts: &Counts) -> Result<Vec<Tally>, Rejection> {
    if !counts.are_given() {
        return Ok(lots.iter().copied().map(Tally::all_good).collect());
    }
    let [mut good, mut scrap, mut rework] = [counts.good, counts.scrap, counts.rework].map(Option::unwrap_or_default);
    let (counted, pieces) =
        (u64::from(good) + u64::from(scrap) + u64::from(rework), lots.iter().map(|it| u64::from(it.1)).sum::<u64>());
    if counted > pieces {
        return Err(Code::BadQuantity
            .because(format!("`good`, `scrap` and `rework` come to {counted}, and the work has {pieces} pieces")));
    }
    let take = |from: &mut u32, most: u32| {
        let taken = most.min(*from);
        *from -= taken;
        taken
    };
    let mut tallies =
        Vec::from_iter(lots.iter().map(|&(task, pieces)| Tally::all_good((task, take(&mut good, pieces)))));
    for (tally, &(task, pieces)) in tallies.iter_mut().zip(lots).rev() {
        tally.scrap = take(&mut scrap, pieces - tally.good);
        let sent_back = take(&mut rework, pieces - tally.good - tally.scrap);
        let from = counts.rework_from.as_ref().filter(|_| sent_back > 0);
        tally.rework = from.map(|from| rework_step(state, task, from).map(|step| (sent_back, step))).transpose()?;
    }
    Ok(tallies)
}

fn rework_step(state: &State, task: TaskRef, from: &str) -> Result<usize, Rejection> {
    let task = state.task(task).ok_or_else(|| Code::StaleAssignment.because("its work is no longer open"))?;
    let (routing, step) = (&task.order.routing, task.order.step_named(from)?);
    let repeated = routing.steps.iter().zip(routing.between(step, task.position())).filter(|it| it.1);
    let repeated = Vec::from_iter(repeated.map(|(step, _)| step));
    let cause = match repeated.iter().find(|step| step.alternatives.is_empty() && !step.is_wait) {
        _ if repeated.is_empty() => format!("`{from}` does not come before `{}`", task.step.id),
        Some(step) => format!("the plant has no machine for `{}` any more", step.id),
        None => return Ok(step),
    };
    Err(Code::BadEvent.because(format!("`rework_from`: {cause}")))
}
