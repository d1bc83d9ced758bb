//! The first step of an epoch: an input changes the state, or is turned down and changes nothing.

use std::sync::Arc;

use super::work_orders::tallies;
use super::{Engine, Input, Mode, Verdict};
use crate::model::{
    Code, Counts, Exception, LotCounts, MachineEvent, MachineIx, Name, OrderEvent, Plant, PlantSpec, Rejection,
    Release, Span, Time, Window, limits, shorten,
};
use crate::process::{Order, OrderState, Subject};

impl Engine {
    pub(super) fn apply(&mut self, input: &Input) -> Result<Verdict, Rejection> {
        let verdict = match input {
            Input::Order { event: OrderEvent::Release(release), .. } => self.release_order(release)?,
            Input::Order { event: OrderEvent::Cancel { order }, .. } => self.cancel_order(order)?,
            Input::Order { event: OrderEvent::Update(update), .. } => self.update_order(update)?,
            Input::Order { event: OrderEvent::Finished(comeback), .. } => self.come_back(comeback)?,
            Input::Control { event, signature, .. } => self.apply_control(event, signature.reason.as_ref())?,
            Input::Machine { machine, at, event, .. } => self.apply_to_machine(self.machine(machine)?, *at, event)?,
            Input::Vehicle { vehicle, at, event, sighting, .. } => {
                self.apply_to_vehicle(vehicle, *at, event, sighting)?
            }
            Input::Path { path, event, .. } => self.apply_to_path(path, *event)?,
            Input::Routes(routes) => {
                self.change_routes(routes).map_err(|cause| Code::BadEvent.because(cause))?;
                Verdict::Applied
            }
            Input::Observed { machine, assignment } => self.observe(self.machine(machine)?, assignment.as_ref())?,
            Input::Delivered { through } => {
                let delivered = self.ledger.undelivered.partition_point(|progress| progress.number <= *through);
                self.ledger.undelivered.drain(..delivered);
                Verdict::Applied
            }
            Input::Configured { plant, mode } => {
                self.configure(plant, *mode).map_err(|cause| Code::BadEvent.because(cause))?;
                Verdict::Applied
            }
            Input::Plan(change) => {
                self.change_plan(change);
                Verdict::Applied
            }
            Input::Learnt { weights } => {
                self.ledger.learnt = Some(*weights);
                self.state.changed(Subject::Policy);
                Verdict::Applied
            }
            Input::Verdict(verdict) => {
                self.ledger.verdict = Some(*verdict);
                Verdict::Applied
            }
            Input::Started => {
                self.ledger.series = self.state.now();
                // Another release may have left the machines and vehicles waiting.
                self.state.changed(Subject::Pause);
                Verdict::Applied
            }
            Input::Stopped | Input::Rejected { .. } => Verdict::Applied,
        };
        self.remember_finished_orders();
        if verdict == Verdict::Applied {
            self.upset_course(input);
        }
        if !self.is_copy
            && input.is_kept(verdict)
            && let Some(key) = input.key()
        {
            self.ledger.event_ids.insert(key, ());
        }
        Ok(verdict)
    }

    pub(super) fn machine(&self, id: &str) -> Result<MachineIx, Rejection> {
        self.recorded_machine(id).map_err(|cause| Code::UnknownMachine.because(cause))
    }

    pub(super) fn release_order(&mut self, release: &Release) -> Result<Verdict, Rejection> {
        self.state.release(self.new_order(release)?);
        Ok(Verdict::Applied)
    }

    pub(super) fn new_order(&self, release: &Release) -> Result<Order, Rejection> {
        if self.state.order_named(&release.order).is_some() {
            return Err(Code::OrderExists.because(format!("order `{}` is open already", release.order)));
        }
        let mut order = Order::build(self.state.plant(), release, self.state.now())?;
        order.terms.after = self.links(&release.order, &release.after)?;
        self.state.check_edge(&order)?;
        Ok(order)
    }

    pub(super) fn cancel_order(&mut self, order: &Name) -> Result<Verdict, Rejection> {
        match (self.state.order_named(order), self.ledger.closed_orders.get(order)) {
            (Some((number, open)), _) if !open.terms.cancelled => {
                self.state.cancel(number);
                self.ledger.closed_orders.insert(order.clone(), OrderState::Cancelled);
                Ok(Verdict::Applied)
            }
            (Some(_), _) | (_, Some(OrderState::Cancelled)) => Ok(Verdict::Duplicate),
            (None, Some(_)) => Err(Code::OrderClosed.because(format!("order `{order}` is finished"))),
            (None, None) => Err(Code::UnknownOrder.because(format!("no order `{order}` is open"))),
        }
    }

    fn apply_to_machine(
        &mut self,
        machine: MachineIx,
        at: Option<Time>,
        event: &MachineEvent,
    ) -> Result<Verdict, Rejection> {
        match event {
            MachineEvent::Ready => {
                self.assignment_logs[machine].status_at = at;
                self.state.make_ready(machine);
            }
            MachineEvent::Close(window) | MachineEvent::Open(window) => {
                return self.announce_window(machine, window, matches!(event, MachineEvent::Open(_)));
            }
            MachineEvent::Lost if self.state.stations()[machine].facts.is_lost => return Ok(Verdict::Duplicate),
            MachineEvent::Lost => {
                self.state.lose_machine(machine);
                return Ok(Verdict::Applied);
            }
            MachineEvent::Down { until, reason } => {
                self.assignment_logs[machine].status_at = at;
                self.upset_plans_at(machine);
                self.state.break_down(machine, until.map(|when| when.resolve(self.state.now())), reason.clone());
                self.close_assignment(machine, false);
            }
            MachineEvent::Started { assignment }
            | MachineEvent::Finished { assignment, .. }
            | MachineEvent::Refused { assignment }
                if !self.assignment_logs[machine].holds(assignment) =>
            {
                let as_suggested = self.apply_to_suggestion(machine, assignment, event);
                return as_suggested.unwrap_or_else(|| self.apply_to_closed(machine, assignment, event));
            }
            MachineEvent::Started { .. } => self.assignment_logs[machine].started = true,
            MachineEvent::Departed(work) => self.depart(machine, work)?,
            MachineEvent::Finished { counts, lots, .. } => self.finish_run(machine, counts, lots)?,
            MachineEvent::Refused { .. } => {
                self.upset_plans_at(machine);
                self.state.refuse(machine);
                self.close_assignment(machine, false);
            }
        }
        self.state.hear_from(machine);
        Ok(Verdict::Applied)
    }

    pub(super) fn finish_run(
        &mut self,
        machine: MachineIx,
        counts: &Counts,
        by_lot: &[LotCounts],
    ) -> Result<(), Rejection> {
        let lots = || self.state.stations()[machine].facts.lots();
        let is_counted = counts.are_given() || !by_lot.is_empty();
        let tallies =
            if is_counted { tallies(&self.state, &Vec::from_iter(lots()), counts, by_lot)? } else { Vec::new() };
        let is_whole = tallies.iter().zip(lots()).all(|(tally, (_, pieces))| tally.good + tally.scrap == pieces);
        let unstarted = self.state.unstarted_tasks();
        // An operator who only says `finished` has not said how long it took.
        let run = self.state.stations()[machine].facts.run;
        if is_whole && !(self.state.takes_suggestions(machine) && run.is_some_and(|run| run.since == self.state.now()))
        {
            self.time_run(machine);
        }
        let yields = self.yields_of_run(machine, &tallies);
        self.yields.runs.extend(yields);
        self.state.finish(machine, &tallies);
        self.close_assignment(machine, true);
        // No plan has work that has come back, or that makes up for scrap.
        if !is_whole
            || self.state.unstarted_tasks() > unstarted
            || self.state.plant().spec.make_up_scrap && tallies.iter().any(|it| it.scrap > 0)
        {
            self.overrule_plans();
        }
        Ok(())
    }

    /// It may come from a maintenance system, so it is no sign of life.
    fn announce_window(&mut self, machine: MachineIx, window: &Window, is_open: bool) -> Result<Verdict, Rejection> {
        let now = self.state.now();
        let (from, until) = (window.from.map_or(now, |from| from.resolve(now)), window.until.resolve(now));
        if until <= from || until - now > Span::LONGEST {
            return Err(
                Code::BadEvent.because(format!("a window ends after it begins, within ten years, and not at {until}"))
            );
        }
        if self.state.plant().has_network() {
            return Err(Code::BadEvent.because("a plant with a network has no windows; send `down` with `until`"));
        }
        if !self.state.announce(machine, Exception { from, until, is_open }) {
            return Err(Code::TooLarge.because(format!("a machine has at most {} windows ahead", limits::WINDOWS)));
        }
        self.upset_plans_at(machine);
        Ok(Verdict::Applied)
    }

    /// For a report on an assignment that the machine no longer has.
    fn apply_to_closed(&mut self, machine: MachineIx, id: &str, event: &MachineEvent) -> Result<Verdict, Rejection> {
        let name = self.state.plant().machines[machine].id.clone();
        let log = &mut self.assignment_logs[machine];
        let Some(closed) = log.closed(id).cloned().or_else(|| log.unstarted(id)) else {
            return Err(Code::UnknownAssignment.because(format!("`{name}` has no assignment `{}`", shorten(id))));
        };
        let cause = match (event, closed.finished) {
            (MachineEvent::Refused { .. }, true) => "is finished",
            (MachineEvent::Refused { .. }, false) | (_, true) => return Ok(Verdict::Duplicate),
            (MachineEvent::Finished { counts, lots, .. }, false) => {
                let tallies = tallies(&self.state, &closed.lots(), counts, lots)?;
                let yields = self.yields_of(machine, &tallies);
                if self.state.finish_withdrawn(machine, &tallies) {
                    self.yields.runs.extend(yields);
                    self.assignment_logs[machine].note_finished(closed);
                    if counts.are_given() || !lots.is_empty() {
                        self.overrule_plans();
                    }
                    self.state.hear_from(machine);
                    return Ok(Verdict::Applied);
                }
                "was withdrawn, and its work has been given out again or cancelled"
            }
            _ => "was withdrawn when the machine went down, refused it or had it taken back",
        };
        Err(Code::StaleAssignment.because(format!("assignment `{id}` of `{name}` {cause}")))
    }

    pub(super) fn close_assignment(&mut self, machine: MachineIx, finished: bool) {
        self.assignment_logs[machine].close(finished);
        self.changes.assignments.insert(machine);
    }

    pub(super) fn remember_finished_orders(&mut self) {
        for order in self.state.take_finished_orders() {
            self.ledger.closed_orders.insert(order.terms.id.clone(), OrderState::Finished);
            self.note_finished_order(&order);
        }
    }

    /// Why the engine cannot go on in this plant, if it cannot.
    pub fn check_plant(&self, plant: &Arc<Plant>) -> Result<(), String> {
        self.state_in(plant.clone()).map(drop)
    }

    fn state_in(&self, plant: Arc<Plant>) -> Result<crate::process::State, String> {
        let (old, new) = (self.state.plant().name(), plant.name());
        if old != new {
            return Err(format!(
                "the state belongs to plant `{old}`, not `{new}`; another plant needs its own `--state`"
            ));
        }
        self.state.in_plant(plant).map_err(|cause| {
            format!("the changed plant would strand open work: {cause}; let that work finish or cancel it first")
        })
    }

    fn configure(&mut self, spec: &PlantSpec, mode: Mode) -> Result<(), String> {
        let plant = Arc::new(Plant::build(spec.clone()).map_err(|fault| fault.to_string())?);
        let state = self.state_in(plant.clone())?;
        let before = std::mem::replace(&mut self.state, state);
        let mut assignment_logs = std::mem::take(&mut self.assignment_logs);
        let carried_over =
            |id: &Name| before.plant().machine_named(id).map(|old| std::mem::take(&mut assignment_logs[old]));
        self.assignment_logs =
            plant.machines.iter().map(|machine| &machine.id).map(carried_over).map(Option::unwrap_or_default).collect();
        (0..self.assignment_logs.len()).for_each(|machine| self.set_suggestion(machine, None));
        let mut stop_logs = std::mem::take(&mut self.stop_logs);
        let mut carried_over =
            |id: &Name| before.plant().vehicle_named(id).map(|old| std::mem::take(&mut stop_logs[old]));
        self.stop_logs =
            plant.vehicles.iter().map(|it| carried_over(&it.id).unwrap_or_default().in_another_plant()).collect();
        self.changes.routes = (0..self.stop_logs.len()).collect();
        self.ledger.mode = mode;
        let (old, new) = (&before.plant().spec, &plant.spec);
        self.ledger.learnt.take_if(|_| (old.criterion, old.objective) != (new.criterion, new.objective));
        self.ledger.verdict = None;
        (self.plan, self.ledger.rivals) = Default::default();
        self.upset_plans();
        (self.changes.assignments, self.changes.alarms) = ((0..self.assignment_logs.len()).collect(), true);
        self.open_history();
        Ok(())
    }
}
