//! The rules of a machine's assignment: who may get what, and when.

use super::{AssignmentRecord, Cancel, Referee, Rule, TaskState, Verdict, Violation};
use crate::scenario::Task;
use crate::scenario::outcome::Portion;
use crate::time::spell;
use crate::wire::Assignment;

impl Referee<'_> {
    /// Judges a message on a machine's assignment topic, and gives the task of its first lot if the assignment is a new one.
    pub fn assigned(
        &mut self,
        now: i64,
        machine: usize,
        assignment: Option<&Assignment>,
    ) -> Result<Option<Task>, Violation> {
        let name = &self.scenario.shop.machines[machine].id;
        self.liveness.disturb();
        self.attendances.remove(&machine);
        self.machines[machine].on_topic.clear();
        let Some(assignment) = assignment else {
            let working_on = self.machines[machine].working_on.as_ref();
            let taken =
                working_on.map(|&(_, task)| format!("`{name}` is still at work on {}", self.scenario.describe(task)));
            return taken.map_or(Ok(None), |detail| Err(Rule::TakenAway.broken(now, detail)));
        };
        let portions = self.find_portions(assignment);
        let portions = portions
            .map_err(|work| Rule::UnknownWork.broken(now, format!("`{name}` got {work}, which nobody ordered")))?;
        let (id, task) = (&assignment.id, portions[0].task);
        self.machines[machine].on_topic.extend(portions.iter().map(|portion| portion.task));
        let is_new = !self.assignments.contains_key(id);
        let verdict = match (self.assignments.get(id), &self.machines[machine].working_on) {
            (Some(known), _) if (known.machine, &known.portions) != (machine, &portions) => {
                Err((Rule::IdReused, format!("that id already stands for {}", self.scenario.describe(known.task))))
            }
            (_, Some((current, other))) if current != id => {
                Err((Rule::Busy, format!("it is still at work on {}", self.scenario.describe(*other))))
            }
            (Some(known), _) if known.closed => Err((Rule::Revived, "its end already has a receipt".into())),
            (Some(_), _) => Ok(()),
            (None, _) => self.take_new(now, machine, assignment, portions),
        };
        let verdict = verdict.and_then(|()| self.note_attendance(now, machine, assignment, is_new));
        verdict.map_err(|(rule, cause)| self.violation(now, rule, machine, id, task, &cause))?;
        if self.attendances.contains_key(&machine) {
            self.liveness.attended(now, machine);
        }
        Ok(is_new.then_some(task))
    }

    fn take_new(&mut self, now: i64, machine: usize, assignment: &Assignment, portions: Vec<Portion>) -> Verdict {
        let (id, task, record) = (&assignment.id, portions[0].task, &mut self.machines[machine]);
        let has_crossed_down = record.unanswered_downs > 0;
        let departure = record.departure.as_mut().filter(|it| it.task == task && !it.is_shown);
        // What the floor has begun is a fact, whatever would have spoken against it.
        let is_fact = departure.map(|departure| departure.is_shown = true).is_some();
        for &portion in &portions {
            if !is_fact {
                self.machine_may_start(now, machine, portion.task)?;
                self.task_may_start(now, portion.task)?;
            }
            self.quantity_is_right(machine, portion)?;
        }
        self.may_share_run(machine, assignment, &portions)?;
        if let Some(edge) = &self.scenario.orders[task.order].edge {
            self.ground.assigned(machine, edge, &assignment.directions, has_crossed_down)?;
        }
        if !is_fact {
            portions.iter().try_for_each(|portion| self.operator_allows(now, machine, portion.task))?;
        }
        let setup = self.take_setup(machine, &portions);
        if !is_fact {
            self.hours_allow(now, machine, &portions, setup.low, assignment.done)?;
        }
        self.resources_suffice(machine, task)?;
        for portion in &portions {
            self.note_handover(now, machine, id, portion.task)?;
            self.end_limit(now, portion.task);
        }
        // One that has crossed with a `down` or a departure may be withdrawn already.
        let record = &mut self.machines[machine];
        record.claim = (!has_crossed_down && record.departure.is_none_or(|it| it.is_shown)).then_some(task);
        let earliest_start = self.slowest_clock(now) - self.lag.unwrap_or_default().messages;
        self.assignments
            .insert(id.clone(), AssignmentRecord { machine, task, portions, earliest_start, setup, closed: false });
        if self.stays_on(machine, task) {
            self.commands.note_occupant((task.order, task.piece));
        }
        Ok(())
    }

    /// A machine takes up an assignment. Two machines may each have heard one for the same task by then.
    pub fn started(&mut self, now: i64, machine: usize, id: &str, task: Task) -> Result<(), Violation> {
        for Portion { task, .. } in self.portions(id).to_vec() {
            let verdict = self.is_open(task).and_then(|()| self.cargo.work_started(machine, task));
            verdict.map_err(|(rule, cause)| self.violation(now, rule, machine, id, task, &cause))?;
            self.set_state(task, TaskState::Running { machine });
        }
        self.resources_suffice(machine, task)
            .map_err(|(rule, cause)| self.violation(now, rule, machine, id, task, &cause))?;
        self.liveness.started(now, machine);
        self.machines[machine].claim = Some(task);
        self.machines[machine].working_on = Some((id.to_owned(), task));
        Ok(())
    }

    /// None for an assignment that has not been heard.
    pub fn portions(&self, assignment: &str) -> &[Portion] {
        self.assignments.get(assignment).map_or(&[], |record| &record.portions)
    }

    pub(super) fn is_on_a_topic(&self, task: Task) -> bool {
        self.machines.iter().any(|record| record.on_topic.contains(&task))
    }

    fn machine_may_start(&self, now: i64, machine: usize, task: Task) -> Verdict {
        let record = &self.machines[machine];
        if self.scenario.shop.machines[machine].listed_time(self.scenario.operation(task)).is_none() {
            Err((Rule::Ineligible, "it cannot do that operation".into()))
        } else if !record.has_been_ready {
            Err((Rule::NotReady, "it has never been ready".into()))
        } else if record.is_down && record.unanswered_downs == 0 {
            Err((Rule::Down, "it is down".into()))
        } else if now.saturating_add(self.tolerance) < record.returns_at {
            Err((Rule::Returning, format!("its return time has {} to go", spell((record.returns_at - now) as f64))))
        } else {
            Ok(())
        }
    }

    fn task_may_start(&self, now: i64, task: Task) -> Verdict {
        self.dates_allow(now, task)?;
        let predecessors = self.scenario.orders[task.order].routing.predecessors[task.step].iter();
        let unfinished = predecessors.map(|&step| Task { step, ..task }).find(|&it| self.state(it) != TaskState::Done);
        if self.orders[task.order].cancel == Cancel::Receipted {
            Err((Rule::Cancelled, "the order is cancelled".into()))
        } else if self.is_left_out(task) {
            Err((Rule::UnknownWork, "its routing is without that operation".into()))
        } else if let Some(before) = unfinished {
            let rule = if self.state(before) == TaskState::Away { Rule::Wait } else { Rule::Precedence };
            Err((rule, format!("`{}` has not finished", self.scenario.operation(before).id)))
        } else {
            self.is_open(task)
        }
    }

    fn is_open(&self, task: Task) -> Verdict {
        match self.state(task) {
            TaskState::Open => Ok(()),
            TaskState::Running { machine } => {
                Err((Rule::Twice, format!("`{}` is doing it", self.scenario.shop.machines[machine].id)))
            }
            TaskState::Away | TaskState::Done => Err((Rule::Twice, "it is already done".into())),
        }
    }

    pub(super) fn violation(
        &self,
        now: i64,
        rule: Rule,
        machine: usize,
        id: &str,
        task: Task,
        cause: &str,
    ) -> Violation {
        let (name, work) = (&self.scenario.shop.machines[machine].id, self.scenario.describe(task));
        rule.broken(now, format!("`{name}` got {work} as `{id}`, but {cause}"))
    }
}
