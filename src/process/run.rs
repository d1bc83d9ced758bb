//! The transitions of a machine's run: its start, its end, and the ways in which it breaks off.

use super::constraints::Constraints;
use super::station::{Refusal, Run};
use super::task::Task;
use super::{Obstacle, Stage, Start, State, Tally, TaskRef, TaskView, Wait};
use crate::model::{Alternative, InterruptedWork, MachineIx, Span};

const FIRST_REFUSAL_PAUSE: Span = Span::from_seconds(1);
const LONGEST_REFUSAL_PAUSE: Span = Span::from_seconds(300);
/// Work that was still running when it broke off is never taken for finished.
const MOST_DONE: f64 = 0.99;

/// For a refusal that follows so many others.
pub(super) fn pause_after(refusals: u32) -> Span {
    Span(FIRST_REFUSAL_PAUSE.0 << refusals.min(16)).min(LONGEST_REFUSAL_PAUSE)
}

/// Why a run ends before its `finished`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Interruption {
    Refusal,
    Withdrawal,
    Breakdown,
}

impl State {
    pub fn start(&mut self, start: Start) -> Result<(), Obstacle> {
        match self.obstacle(start) {
            Some(obstacle) => Err(obstacle),
            None => self.start_regardless(start, &[]),
        }
    }

    /// For a start that is a fact already, whatever today's rules would say of it. Only nonsense is refused.
    /// `riders` are the other lots of its batch.
    pub fn start_regardless(&mut self, start: Start, riders: &[TaskRef]) -> Result<(), Obstacle> {
        if let Some(run) = self.stations[start.machine].facts.run {
            return Err(Obstacle::Busy { with: run.task });
        }
        for &task in [start.task].iter().chain(riders) {
            let view = self.task(task).ok_or(Obstacle::NotOpen)?;
            view.step.on(start.machine).ok_or(Obstacle::NotEligible)?;
            if !view.task.stage.is_unstarted() {
                return Err(if view.task.stage.is_open() { Obstacle::GivenOut } else { Obstacle::NotOpen });
            }
        }
        self.begin_run(start, u32::MAX, riders);
        Ok(())
    }

    /// With at most so many pieces of its first lot. A machine that the step does not list takes as long as its fastest.
    pub(super) fn begin_run(&mut self, Start { machine, task }: Start, most: u32, riders: &[TaskRef]) {
        let Some(view) = self.task(task) else { return };
        let unlisted = |&way: &Alternative| Alternative { machine, batch: self.plant.machines[machine].batch, ..way };
        let Some(way) = view.step.on(machine).copied().or_else(|| view.step.alternatives.first().map(unlisted)) else {
            return;
        };
        let part = Task { pieces: view.task.pieces.min(most), ..*view.task };
        let first = TaskView { task: &part, ..view };
        let others = Vec::from_iter(riders.iter().filter_map(|&rider| self.task(rider)));
        let effort = self.sampled(first, machine, self.effort_of_batch(first, &way, &others));
        let run = Run { task, pieces: first.pieces_on(&way), since: self.now, effort };
        let stages = Vec::from_iter(others.iter().map(|it| (it.at, it.task.stage)));
        let (riders, before) = (others.iter().map(|it| (it.at, it.task.pieces)).collect(), view.task.stage);
        if let Some(edge) = view.order.routing.edge {
            self.set_out(machine, edge);
        }
        let facts = &mut self.stations[machine].facts;
        (facts.run, facts.riders) = (Some(run), riders);
        self.wait(machine, Wait::default());
        let lots = || [(task, before)].into_iter().chain(stages.iter().copied());
        lots().for_each(|(task, _)| self.restage(task, Stage::Running(machine), None));
        Constraints::started(self, machine, task);
        for (task, before) in lots() {
            Constraints::task_changed(self, task, before);
            self.expect_parts(task, machine);
        }
        self.assess_risks_at(machine);
        self.watch(machine);
    }

    /// For a running task whose expected end is new.
    pub(super) fn expect_parts(&mut self, task: TaskRef, machine: MachineIx) {
        let end = self.stations[machine].facts.run.map(|run| run.nominal_end());
        self.yield_parts(task, self.plant.machines[machine].location, end);
        self.reconsider_successors(task);
        self.assess_risk(task);
    }

    /// For a run whose pauses have changed.
    pub(super) fn retime(&mut self, machine: MachineIx, breaks: [Span; 3]) {
        if let Some(run) = self.stations[machine].facts.run.as_mut().filter(|run| run.effort.breaks != breaks) {
            run.effort.breaks = breaks;
            Vec::from_iter(self.stations[machine].facts.lots())
                .into_iter()
                .for_each(|(task, _)| self.expect_parts(task, machine));
            self.watch(machine);
        }
    }

    pub fn running_pieces(&self, machine: MachineIx, task: TaskRef) -> u32 {
        self.stations[machine].facts.lots().find(|lot| lot.0 == task).map_or(0, |lot| lot.1)
    }

    /// Lots that have no tally are all good.
    pub fn finish(&mut self, machine: MachineIx, tallies: &[Tally]) {
        let Some((run, riders)) = self.end_run(machine) else { return };
        self.stations[machine].facts.returning_until = self.now + run.effort.return_time;
        let here = self.plant.machines[machine].location;
        for (position, lot @ (task, _)) in [(run.task, run.pieces)].into_iter().chain(riders).enumerate() {
            let tally = tallies.get(position).copied().unwrap_or(Tally::all_good(lot));
            let is_through = self.count(tally, here);
            if is_through {
                self.yield_parts(task, here, None);
            }
            if position == 0 {
                Constraints::ended(self, machine, task, is_through);
            }
            if is_through {
                self.close_task(task, Stage::Done);
            } else {
                self.strand(machine, task, Some(0.0), true);
            }
        }
        self.watch(machine);
    }

    /// For a `finished` that was overtaken by its machine's `down`. False if all its lots have been given out again.
    pub fn finish_withdrawn(&mut self, machine: MachineIx, tallies: &[Tally]) -> bool {
        let (here, mut has_counted) = (self.plant.machines[machine].location, false);
        for &tally @ Tally { task, .. } in tallies {
            if self.task(task).is_some_and(|it| it.task.stage.is_unstarted() && it.pieces_at_hand() > 0)
                && self.lies_at(task, machine)
            {
                has_counted = true;
                if self.count(tally, here) {
                    self.yield_parts(task, here, None);
                    self.close_task(task, Stage::Done);
                } else {
                    self.restage(task, Stage::Blocked, Some(0.0));
                    self.reconsider(task);
                }
            }
        }
        has_counted
    }

    /// Other machines may take the work at once; this one is asked again after a pause that doubles.
    pub fn refuse(&mut self, machine: MachineIx) {
        self.refuse_tasks(machine, Vec::from_iter(self.stations[machine].facts.lots().map(|(task, _)| task)));
        self.interrupt(machine, Interruption::Refusal);
    }

    pub fn refuse_tasks(&mut self, machine: MachineIx, tasks: impl IntoIterator<Item = TaskRef>) {
        let facts = &mut self.stations[machine].facts;
        for task in tasks {
            let earlier = facts.refusals.iter().position(|refusal| refusal.task == task);
            let count = earlier.map_or(0, |position| facts.refusals.remove(position).count);
            facts.refusals.push(Refusal { task, until: self.now + pause_after(count), count: count.saturating_add(1) });
        }
    }

    /// Takes the machine's work away, with no blame on either.
    pub fn withdraw(&mut self, machine: MachineIx) {
        self.interrupt(machine, Interruption::Withdrawal);
    }

    pub(super) fn interrupt(&mut self, machine: MachineIx, cause: Interruption) {
        let Some((setup, worked)) = self.stations[machine].spent(self.now) else { return };
        let Some((run, riders)) = self.end_run(machine) else { return };
        if cause != Interruption::Refusal {
            self.break_off(machine, self.now - run.since);
        }
        if setup < run.effort.setup {
            Constraints::setup_broke_off(self, machine);
        }
        Constraints::ended(self, machine, run.task, false);
        let is_breakdown = cause == Interruption::Breakdown;
        let share = worked.0 as f64 / run.effort.work.midpoint().0.max(1) as f64;
        for task in [run.task].into_iter().chain(riders.into_iter().map(|(task, _)| task)) {
            let before = self.task(task).map_or(0.0, |view| view.task.done);
            let resumes = is_breakdown && self.plant.spec.interrupted_work == InterruptedWork::Resume;
            self.strand(machine, task, resumes.then(|| (before + (1.0 - before) * share).min(MOST_DONE)), is_breakdown);
        }
        self.watch(machine);
    }

    fn end_run(&mut self, machine: MachineIx) -> Option<(Run, Vec<(TaskRef, u32)>)> {
        let (setup, working) = self.stations[machine].spent(self.now)?;
        let facts = &mut self.stations[machine].facts;
        let run = facts.run.take()?;
        facts.usage.setup += setup;
        facts.usage.working += working;
        self.totals.cost += self.plant.machines[machine].cost_over_idle(setup, working);
        Some((run, std::mem::take(&mut facts.riders)))
    }

    /// For a task that leaves its machine with pieces still to do.
    fn strand(&mut self, machine: MachineIx, task: TaskRef, done: Option<f64>, was_worked_on: bool) {
        let Some(view) = self.task(task) else { return };
        let (is_at_hand, has_good) = (view.pieces_at_hand() == view.task.pieces, view.task.good > 0);
        if view.order.terms.cancelled || view.task.pieces == 0 {
            let stage = if has_good && !view.order.terms.cancelled { Stage::Done } else { Stage::Dropped };
            self.yield_parts(task, self.plant.machines[machine].location, None);
            return self.close_task(task, stage);
        }
        if was_worked_on {
            self.end_wait_limit(task);
        }
        self.restage(task, Stage::Stranded, done);
        self.void_parts(task);
        Constraints::task_changed(self, task, Stage::Running(machine));
        self.reconsider_successors(task);
        self.stranded.push(task);
        if was_worked_on && is_at_hand {
            self.leave_at(task, machine);
        }
    }
}
