//! The epoch's steps for a two-machine plant: keep the certificate true, and dispatch by its order.

use std::borrow::Cow;

use serde_json::{Value, json};

use super::{Engine, Input};
use crate::dispatch::{Certificate, Decision, Ground, Plan, Policy, Rounds, Sequences};
use crate::model::{MachineEvent, MachineIx, OrderEvent};
use crate::process::{Order, OrderNo, Stage, Start, Subject, TaskView, Wait};
use crate::stability::drift::Timing;
use crate::stability::two_machine::{Cause, Course, Report, Status};

impl Engine {
    /// Whether the two-machine method dispatches, so that a plan would be of no use.
    pub fn is_steered(&self) -> bool {
        self.ledger.steering.applies()
    }

    pub fn certificate(&self) -> Report {
        self.ledger.steering.report(&self.state, self.ledger.mode.policy == Policy::Almm)
    }

    pub(super) fn withdraw_certificate(&mut self, cause: Cause, summary: impl FnOnce() -> String) {
        self.changes.certificates.extend(self.ledger.steering.upset(self.state.now(), cause, summary));
    }

    /// For an input that has been applied.
    pub(super) fn upset_course(&mut self, input: &Input) {
        match input {
            Input::Order { event: OrderEvent::Release(release), .. } => {
                self.withdraw_certificate(Cause::NewOrder, || format!("order {} has arrived", release.order));
            }
            Input::Order { event: OrderEvent::Cancel { order }, .. } => {
                self.withdraw_certificate(Cause::Cancellation, || format!("order {order} was cancelled"));
            }
            Input::Machine { machine, event: MachineEvent::Down { .. }, .. } => {
                self.withdraw_certificate(Cause::Breakdown, || format!("{machine} went down"));
            }
            Input::Machine { machine, event: MachineEvent::Refused { .. }, .. } => {
                self.withdraw_certificate(Cause::Refusal, || format!("{machine} refused its work"));
            }
            Input::Machine { machine, event: MachineEvent::Close(_) | MachineEvent::Open(_), .. } => {
                self.withdraw_certificate(Cause::PlantChange, || format!("the hours of {machine} have changed"));
            }
            Input::Order { event: OrderEvent::Update(update), .. } => {
                self.withdraw_certificate(Cause::NewOrder, || format!("order {} has changed", update.order));
            }
            Input::Machine { machine, event: MachineEvent::Departed(_), .. } => {
                self.withdraw_certificate(Cause::Operator, || format!("{machine} began work of its own choice"));
            }
            Input::Machine { machine, event: MachineEvent::Finished { counts, lots, .. }, .. }
                if counts.are_given() || !lots.is_empty() =>
            {
                self.withdraw_certificate(Cause::NewOrder, || format!("{machine} has counted its pieces"));
            }
            Input::Control { event, .. } => self.upset_course_by(event),
            Input::Configured { .. } => {
                self.withdraw_certificate(Cause::PlantChange, || "the plant file or the policy has changed".into());
            }
            _ => {}
        }
    }

    /// For a run that is about to be finished.
    pub(super) fn time_run(&mut self, machine: MachineIx) {
        let Some(timing) = Timing::of(&self.state, machine) else { return };
        if timing.side().is_some() && self.ledger.steering.is_certified() {
            let task = self.state.stations()[machine].facts.run.and_then(|run| self.state.task(run.task));
            let label = task.map(|task| task.label()).unwrap_or_default();
            self.withdraw_certificate(Cause::Duration, || {
                format!("{label} took {}, outside {}", timing.took, timing.interval)
            });
        }
        self.changes.timings.push(timing);
    }

    /// Comes before the plan is selected, as it may make that void.
    pub(super) fn review_course(&mut self) {
        let (mode, was_steered) = (self.ledger.mode, self.is_steered());
        if mode.shadow {
            // The dispatcher in charge goes its own way.
            self.ledger.steering.forget_course();
        }
        self.ledger.steering.review(&self.state, mode.policy == Policy::Almm, &mut self.changes.certificates);
        if mode.shadow {
            self.changes.certificates.clear();
        }
        self.plan_is_void |= self.is_steered();
        if self.is_steered() != was_steered {
            self.upset_plans();
            self.state.changed(Subject::Policy);
        }
    }

    /// None if the criterion is to decide.
    pub(super) fn decision_by_course(&self) -> Option<Decision> {
        if !self.is_steered() {
            return None;
        }
        let steering = &self.ledger.steering;
        let ground = Ground::TwoMachine(Certificate {
            certified: steering.is_certified(),
            ground: steering.course().and_then(|course| course.proof).map(|proof| proof.name()),
            conflict_sets: steering.course().map_or(0, |course| course.set.conflict_sets),
        });
        let starts = steering.starts(&self.state).map(|start| (start, ground)).collect();
        // Only the other machine's `finished` ends a wait, so no timer is needed.
        Some(Decision { starts, waits: vec![(0, Wait::default()), (1, Wait::default())] })
    }

    /// The same, applied.
    pub(super) fn dispatch_by_course(&mut self) -> Option<Rounds> {
        let (Decision { mut starts, waits }, mut rounds) = (self.decision_by_course()?, Rounds::default());
        starts.retain(|&(start, _)| self.state.start(start).is_ok());
        rounds.starts = starts;
        waits.into_iter().for_each(|(machine, wait)| rounds.wait(&mut self.state, machine, wait));
        self.advance_course();
        Some(rounds)
    }

    pub(super) fn advance_course(&mut self) {
        if !self.ledger.mode.shadow {
            self.changes.certificates.extend(self.ledger.steering.advance(&self.state));
        }
    }

    /// What the course has this machine do next, if there is one.
    pub fn course_of(&self, machine: MachineIx) -> impl Iterator<Item = TaskView<'_>> {
        let sequence = self.ledger.steering.course().and_then(|course: &Course| course.sequences.get(machine));
        sequence.into_iter().flatten().filter_map(|&task| self.state.task(task))
    }

    /// The plan in force, or the order that a two-machine plant keeps to.
    pub fn plan_ahead(&self) -> Cow<'_, Plan> {
        if !self.is_steered() {
            return Cow::Borrowed(&self.plan);
        }
        let unstarted =
            |machine| self.course_of(machine).filter(|it| it.task.stage.is_unstarted()).map(|it| it.at).collect();
        let tasks = (0..self.state.stations().len()).map(unstarted).collect();
        Cow::Owned(Sequences { tasks, first_unknown_order: self.state.next_order(), ..Sequences::default() }.into())
    }

    /// None if the order is running, or no course has a say in it.
    pub(super) fn why_by_course(&self, number: OrderNo, order: &Order) -> Option<String> {
        let course = self.ledger.steering.course()?;
        if order.tasks.iter().any(|task| matches!(task.stage, Stage::Running(_))) {
            return None;
        }
        let task = order.views(number).find(|task| matches!(task.task.stage, Stage::Ready(_)))?;
        let machine = task.step.alternatives.first()?.machine;
        let next = self.state.task(course.next_on(machine)?)?;
        let doing = match self.state.stations()[machine].facts.run.and_then(|run| self.state.task(run.task)) {
            Some(running) => format!("is busy with {}", running.label()),
            None if self.state.obstacle(Start { machine, task: next.at }).is_some() => "is kept free".into(),
            None => "could start, but the dispatcher in charge has not assigned it".into(),
        };
        let next = if next.at.order == number { "this order".into() } else { next.label() };
        let is_certified = course.proof.is_some() && self.certificate().status == Status::Certified;
        let whose = if is_certified { "the certified order" } else { "the dominant set" };
        let id = &self.state.plant().machines[machine].id;
        Some(format!("{} is ready, but {id} {doing}; {whose} has {next} next", task.step.id))
    }

    pub(super) fn certificate_view(&self) -> Value {
        let mut view = json!(self.certificate());
        view["tested_at"] = json!(self.ledger.steering.course().map(|course| course.tested_at.to_string()));
        view
    }
}
