//! What a machine does with an assignment: it takes it up, pauses while nobody attends it, and finishes it or breaks off.

use super::station::{Course, Job, Offer};
use super::{Floor, Happening};
use crate::failure::Failure;
use crate::scenario::Task;
use crate::scenario::outcome::{Outcome, Portion};
use crate::wire::{Assignment, News};

/// Past this, a task that starts afresh after each failure is taken to be longer than the machine ever stays up.
const MOST_ATTEMPTS: usize = 2000;

/// What refusals and breakdowns have left of a task.
#[derive(Clone, Copy, Default)]
pub struct Setback {
    attempts: usize,
    done: f64,
}

impl Floor<'_> {
    pub(super) fn offer(&mut self, now: i64, machine: usize, assignment: Option<&Assignment>) -> Result<(), Failure> {
        let new_task = self.referee.assigned(now, machine, assignment)?;
        self.follow_cues(now);
        let station = &mut self.stations[machine];
        match (assignment, new_task) {
            (None, _) => station.offer = None,
            (Some(assignment), Some(task)) => {
                let changeover = self.scenario.shop.machines[machine]
                    .change_over(&mut station.family, self.scenario.operation(task))
                    + self.scenario.shop.travel_time(machine, assignment);
                let is_own_choice = station.own_choice.take_if(|chosen| *chosen == task).is_some();
                let (id, is_unattended) = (assignment.id.clone(), assignment.is_unattended);
                station.offer = Some(Offer { id, task, changeover, is_unattended, is_settled: is_own_choice });
            }
            (Some(assignment), None) => self.attend(now, machine, assignment),
        }
        self.take_up_offer(now, machine)
    }

    /// Whether the referee has judged this assignment.
    pub fn has_heard(&self, assignment: &str) -> bool {
        !self.referee.portions(assignment).is_empty()
    }

    /// For an assignment that comes again.
    fn attend(&mut self, now: i64, machine: usize, assignment: &Assignment) {
        let station = &mut self.stations[machine];
        if let Some(offer) = station.offer.as_mut().filter(|offer| offer.id == assignment.id) {
            offer.is_unattended = assignment.is_unattended;
        }
        let Some(job) = station.job.as_mut().filter(|job| job.id == assignment.id) else { return };
        if job.course.is_unattended() != assignment.is_unattended {
            job.course.set_unattended(now, assignment.is_unattended);
            self.unattended = if assignment.is_unattended { self.unattended + 1 } else { self.unattended - 1 };
            self.excuse_until(now);
            self.plan_finish(now, machine);
        }
    }

    pub(super) fn take_up_offer(&mut self, now: i64, machine: usize) -> Result<(), Failure> {
        let Some(offer) = self.stations[machine].take_offer() else { return Ok(()) };
        self.excuse_until(now);
        if !offer.is_settled {
            let attempts = self.setbacks.get(&offer.task).map_or(0, |setback| setback.attempts);
            if self.scenario.is_refused(offer.task, attempts) {
                self.setbacks.entry(offer.task).or_default().attempts += 1;
                self.tell(now, machine, News::Refused(offer.id));
                return Ok(());
            } else if self.hesitates(now, machine) {
                self.stations[machine].offer = Some(Offer { is_settled: true, ..offer });
                return Ok(());
            }
        }
        self.start_work(now, machine, offer)
    }

    fn start_work(&mut self, now: i64, machine: usize, offer: Offer) -> Result<(), Failure> {
        let (Offer { id, task, changeover, is_unattended, .. }, scenario) = (offer, self.scenario);
        self.referee.started(now, machine, &id, task)?;
        if self.reports_starts {
            self.tell(now, machine, News::Started(id.clone()));
        }
        let portions = self.referee.portions(&id).to_vec();
        // The devices of other protocols report no counts.
        let has_counts = !scenario.shop.machines[machine].speaks_dialect();
        let outcomes =
            Vec::from_iter(portions.iter().map(|&it| if has_counts { self.draw_outcome(it) } else { it.all_good() }));
        let times = outcomes.iter().map(|outcome| {
            let done = self.setbacks.get(&outcome.task).map_or(0.0, |setback| setback.done);
            (scenario.duration(outcome.task, machine, outcome.pieces()) * (1.0 - done)).round() as i64
        });
        let (work, station) = (times.max().unwrap_or(0), &mut self.stations[machine]);
        let setup = changeover + scenario.setup_after(&station.last_work, &portions);
        let mut course =
            Course::new(now, setup, work, scenario.shop.machines[machine].pauses(scenario.operation(task)));
        course.set_unattended(now, is_unattended);
        station.last_work.clone_from(&portions);
        station.job = Some(Job { id, portions, outcomes, course, finish: None });
        (self.working, self.unattended) = (self.working + 1, self.unattended + usize::from(is_unattended));
        self.plan_finish(now, machine);
        Ok(())
    }

    pub(super) fn draw_outcome(&self, portion: Portion) -> Outcome {
        if !self.scenario.mishaps.has_counts() {
            return portion.all_good();
        }
        self.scenario.outcome(portion, self.rounds.get(&portion.task).copied().unwrap_or(0))
    }

    /// Counts go only while the dispatcher knows all else of the order, as the numbers of new lots depend on which comes first.
    pub(super) fn settle_outcome(&mut self, now: i64, portion: Portion, drawn: Outcome, is_in_step: bool) -> Outcome {
        if self.scenario.mishaps.has_counts() {
            *self.rounds.entry(portion.task).or_default() += 1;
        }
        let goes_to_gap = self.referee.is_left_out(Task { step: drawn.rework_from, ..portion.task });
        let outcome = if is_in_step && !goes_to_gap { drawn } else { portion.all_good() };
        self.ledger.worked(now, outcome.scrap);
        outcome
    }

    /// For a job that has begun, or whose hours have changed.
    pub(super) fn plan_finish(&mut self, now: i64, machine: usize) {
        let station = &mut self.stations[machine];
        let Some(job) = station.job.as_mut().filter(|job| job.finish.is_none_or(|finish| finish.at > now)) else {
            return;
        };
        job.finish.take().into_iter().for_each(|finish| self.agenda.withdraw(finish));
        let end = job.course.end(&station.hours);
        job.finish = (end < i64::MAX).then(|| self.agenda.add(end.max(now), Happening::Finish { machine }));
    }

    /// Takes the machine's job off it, and books the time spent.
    pub(super) fn stop_work(&mut self, now: i64, machine: usize) -> Option<Job> {
        let station = &mut self.stations[machine];
        let job = station.job.take()?;
        (self.working, self.unattended) = (self.working - 1, self.unattended - usize::from(job.course.is_unattended()));
        job.finish.into_iter().for_each(|finish| self.agenda.withdraw(finish));
        for (activity, from, until) in job.course.spells(&station.hours, now) {
            self.ledger.spent(machine, activity, from, until);
        }
        if job.course.is_in_setup(&station.hours, now) {
            station.last_work.clear();
        }
        self.excuse_until(now);
        Some(job)
    }

    pub(super) fn finish(&mut self, now: i64, machine: usize) {
        let Some(Job { id, portions, outcomes, .. }) = self.stop_work(now, machine) else { return };
        self.idle_departures = 0;
        let mut settled = Vec::new();
        for (&portion, drawn) in portions.iter().zip(outcomes) {
            self.setbacks.remove(&portion.task);
            let return_time =
                self.scenario.shop.machines[machine].return_time_after(self.scenario.operation(portion.task));
            self.excuse_until(now.saturating_add(return_time));
            settled.push(self.settle_outcome(now, portion, drawn, self.referee.is_answered(portion.task.order)));
        }
        let is_all_good = portions.iter().zip(&settled).all(|(portion, outcome)| outcome.good == portion.quantity);
        self.tell(now, machine, if is_all_good { News::Finished(id) } else { News::Counted(id, settled) });
    }

    pub(super) fn set_back(&mut self, now: i64, machine: usize, job: &Job) -> Result<(), Failure> {
        let resumes = self.scenario.shop.resumes_work;
        let gained = if resumes { job.course.share_done(&self.stations[machine].hours, now) } else { 0.0 };
        for &Portion { task, .. } in &job.portions {
            let setback = self.setbacks.entry(task).or_default();
            setback.attempts += 1;
            setback.done += (1.0 - setback.done) * gained;
            if setback.attempts > MOST_ATTEMPTS && gained == 0.0 {
                let work = self.scenario.describe(task);
                return Err(Failure::BadInput(format!(
                    "machines fail too often for {work} ever to finish: it was interrupted {MOST_ATTEMPTS} times"
                )));
            }
        }
        Ok(())
    }
}
