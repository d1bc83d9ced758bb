//! The epoch: apply, recover, select, dispatch. The engine has no IO, clock or unseeded randomness, and never iterates in hash order.

mod admit;
mod allowance;
mod apply;
mod assignment_log;
mod certificate;
mod control;
mod dispatching;
mod fleet_view;
mod forecasting;
pub(crate) mod history;
mod order_alarms;
mod payloads;
mod planning;
mod recent;
mod record;
mod replica;
mod route_change;
mod shadow;
mod snapshot;
mod stop_log;
mod suggestions;
mod vehicles;
mod view;
mod work_orders;
mod yields;

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

pub(crate) use admit::Verdict;
use allowance::Allowance;
use assignment_log::AssignmentLog;
use history::History;
pub(crate) use order_alarms::OrderAlarm;
pub(crate) use payloads::{AlarmPayload, AssignmentPayload, ProgressPayload};
pub(crate) use planning::Reception;
use recent::Recent;
pub(crate) use record::{Assignment, BatchLot, Input, Mode, PlanChange, Progress, Record};
pub(crate) use snapshot::Snapshot;
pub(crate) use stop_log::RoutePayload;
use stop_log::StopLog;
pub(crate) use view::OrderFilter;
pub(crate) use yields::FinishedOrder;
use yields::Yields;

use crate::dispatch::Plan;

use crate::model::{MachineIx, Plant, Time, VehicleIx, Weights, limits};
use crate::process::{Notice, OrderState, State};
use crate::stability::drift::Timing;
use crate::stability::forecast::Outlook;
use crate::stability::sample::Rivals;
use crate::stability::two_machine::{News, Steering};

#[derive(Clone, Debug)]
pub(crate) struct Engine {
    state: State,
    assignment_logs: Vec<AssignmentLog>,
    stop_logs: Vec<StopLog>,
    ledger: Ledger,
    plan: Plan,
    history: History,
    yields: Yields,
    /// The latest that it has been told. Like the history, it decides nothing.
    outlook: Arc<Outlook>,
    changes: Changes,
    /// The last epoch since the start that made earlier plans stale.
    last_upset: u64,
    /// False between epochs.
    plan_is_void: bool,
    /// It keeps neither event ids nor history.
    is_copy: bool,
    /// The last epoch went on with what the one before had no budget for.
    is_continuation: bool,
}

/// What the engine remembers beside the process state and what it has sent.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
struct Ledger {
    mode: Mode,
    epochs: u64,
    /// When the daemon last started. It is part of assignment ids, which thus outlive a restored backup.
    series: Time,
    assignments: u64,
    #[serde(default)]
    stops: u64,
    event_ids: Recent<(), { limits::REMEMBERED_EVENT_IDS }>,
    closed_orders: Recent<OrderState, { limits::REMEMBERED_ORDERS }>,
    progress_count: u64,
    undelivered: VecDeque<Progress>,
    agreement: shadow::Agreement,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    learnt: Option<Weights>,
    #[serde(default, skip_serializing_if = "Steering::is_blank")]
    steering: Steering,
    #[serde(default)]
    rivals: Rivals,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    verdict: Option<crate::dispatch::PlanVerdict>,
    /// How often a machine's next planned tasks have given way to others.
    #[serde(default)]
    reshuffles: u64,
    #[serde(default)]
    route_search: Allowance,
}

/// What must be published again, or logged and counted.
#[derive(Clone, Debug, Default)]
pub(crate) struct Changes {
    pub assignments: BTreeSet<MachineIx>,
    pub routes: BTreeSet<VehicleIx>,
    /// They may have changed.
    pub alarms: bool,
    pub certificates: Vec<News>,
    pub timings: Vec<Timing>,
}

/// An epoch that is still taking inputs.
pub(crate) struct Epoch<'a> {
    engine: &'a mut Engine,
    inputs: Vec<Input>,
    /// The clock before the epoch, unless a timer has fired in it.
    quiet_since: Option<Time>,
}

impl Engine {
    pub fn new(plant: Arc<Plant>, mode: Mode, now: Time) -> Engine {
        let ledger = Ledger {
            mode,
            epochs: 0,
            series: now,
            assignments: 0,
            stops: 0,
            event_ids: Recent::default(),
            closed_orders: Recent::default(),
            progress_count: 0,
            undelivered: VecDeque::new(),
            agreement: shadow::Agreement::default(),
            learnt: None,
            steering: Steering::default(),
            rivals: Rivals::default(),
            verdict: None,
            reshuffles: 0,
            route_search: Allowance::default(),
        };
        let assignment_logs = vec![AssignmentLog::default(); plant.machines.len()];
        let stop_logs = vec![StopLog::default(); plant.vehicles.len()];
        Engine::from_parts(State::new(plant, now), assignment_logs, stop_logs, ledger, Plan::default())
    }

    fn from_parts(
        state: State,
        assignment_logs: Vec<AssignmentLog>,
        stop_logs: Vec<StopLog>,
        ledger: Ledger,
        plan: Plan,
    ) -> Engine {
        let (history, changes) = (History { complete_from: state.now(), ..History::default() }, Changes::default());
        let (last_upset, plan_is_void, is_copy, is_continuation) = Default::default();
        let mut engine = Engine {
            state,
            assignment_logs,
            stop_logs,
            ledger,
            plan,
            history,
            yields: Yields::default(),
            outlook: Arc::default(),
            changes,
            last_upset,
            plan_is_void,
            is_copy,
            is_continuation,
        };
        engine.open_history();
        engine
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn history(&self) -> &History {
        &self.history
    }

    pub fn outlook(&self) -> &Arc<Outlook> {
        &self.outlook
    }

    pub fn set_outlook(&mut self, outlook: Arc<Outlook>) {
        self.outlook = outlook;
    }

    pub fn mode(&self) -> Mode {
        self.ledger.mode
    }

    pub fn epochs(&self) -> u64 {
        self.ledger.epochs
    }

    /// What the machine's assignment topic should say.
    pub fn standing_assignment(&self, machine: MachineIx) -> Option<&Assignment> {
        let log = &self.assignment_logs[machine];
        if self.ledger.mode.shadow { log.proposal.as_ref() } else { log.assignment.as_ref().or(log.suggestion()) }
    }

    pub fn undelivered(&self) -> impl Iterator<Item = &Progress> {
        self.ledger.undelivered.iter()
    }

    /// The vehicles whose routes the last record has changed.
    pub fn rerouted(&self) -> impl Iterator<Item = VehicleIx> {
        self.changes.routes.iter().copied()
    }

    pub fn take_changes(&mut self) -> Changes {
        std::mem::take(&mut self.changes)
    }

    pub fn begin(&mut self, now: Time) -> Epoch<'_> {
        let quiet_since = self.state.next_timer().is_none_or(|timer| timer > now).then_some(self.state.now());
        self.advance(now);
        Epoch { engine: self, inputs: Vec::new(), quiet_since }
    }

    fn advance(&mut self, now: Time) {
        self.yields.runs.clear();
        self.yields.orders.clear();
        self.state.advance(now);
        self.remember_finished_orders();
    }

    /// Takes a recorded epoch as fact, decisions included.
    pub fn redo(&mut self, record: &Record) -> Result<(), String> {
        self.apply_inputs(record)?;
        self.state.recover();
        self.review_course();
        self.apply_selection(record);
        self.redo_decisions(record)?;
        self.advance_course();
        self.note_handovers();

        self.state.take_notices();
        self.changes = Changes { routes: self.state.take_earlier_routes().into_keys().collect(), ..Changes::default() };
        self.conclude(record);
        Ok(())
    }

    /// Takes a recorded epoch's inputs and decides on them anew.
    pub fn decide_again(&mut self, record: &Record) -> Result<Record, String> {
        self.apply_inputs(record)?;
        Ok(self.decide(Vec::new(), Some(record)))
    }

    fn apply_inputs(&mut self, record: &Record) -> Result<(), String> {
        if record.epoch != self.ledger.epochs + 1 {
            return Err(format!("epoch {} follows epoch {}", record.epoch, self.ledger.epochs));
        }
        self.advance(record.at);
        for input in &record.inputs {
            self.apply(input).map_err(|rejection| format!("epoch {}: {}", record.epoch, rejection.message))?;
        }
        Ok(())
    }

    fn recorded_machine(&self, id: &str) -> Result<MachineIx, String> {
        self.state.plant().machine_named(id).ok_or_else(|| self.state.plant().unknown_machine(id))
    }

    /// The steps of an epoch that follow its inputs. `recorded` is what was made of them before.
    fn decide(&mut self, inputs: Vec<Input>, recorded: Option<&Record>) -> Record {
        let has_inputs = !recorded.map_or(&inputs, |record| &record.inputs).is_empty();
        let mut record = Record::new(self.ledger.epochs + 1, self.state.now(), inputs);
        self.is_continuation = self.state.has_work_left_over();
        self.state.recover();
        self.state.begin_turn(has_inputs);
        self.review_course();
        self.select(&mut record);
        self.changes.routes.extend(self.state.take_earlier_routes().into_keys());
        if self.ledger.mode.shadow {
            self.propose(&mut record);
        } else {
            self.dispatch(&mut record, recorded.map_or(&[], |record| &record.assignments));
        }
        self.note_handovers();
        self.announce(&mut record);
        self.conclude(&record);
        record
    }

    fn announce(&mut self, record: &mut Record) {
        for notice in self.state.take_notices() {
            match notice {
                Notice::AlarmChanged => self.changes.alarms = true,
                Notice::Progress { order, state, counts } => {
                    let number = self.ledger.progress_count + record.progress.len() as u64 + 1;
                    record.progress.push(Progress { number, order, state, counts });
                }
            }
        }
    }

    fn conclude(&mut self, record: &Record) {
        *self.state.woken_mut() = Default::default();
        record.assignments.iter().for_each(|assignment| self.narrow_plans(assignment.task));
        if !self.is_copy {
            self.note_history(record);
        }
        let ledger = &mut self.ledger;
        ledger.epochs = record.epoch;
        record.searched.into_iter().for_each(|work| ledger.route_search.spend(record.at, work));
        for progress in &record.progress {
            ledger.progress_count = progress.number;
            if ledger.undelivered.len() == limits::UNDELIVERED_PROGRESS {
                ledger.undelivered.pop_front();
            }
            ledger.undelivered.push_back(progress.clone());
        }
    }
}

impl Epoch<'_> {
    pub fn engine(&self) -> &Engine {
        self.engine
    }

    /// None if nothing has happened, in which case the engine is exactly as it was.
    pub fn close(self) -> Option<Record> {
        match self.quiet_since {
            Some(before) if self.inputs.is_empty() => {
                self.engine.state.rewind(before);
                None
            }
            _ => Some(self.engine.decide(self.inputs, None)),
        }
    }
}
