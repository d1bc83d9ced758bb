//! The whole engine between two epochs.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::history::StoredHistory;
use super::{AssignmentLog, Engine, Ledger, StopLog};
use crate::dispatch::Plan;
use crate::model::{Plant, PlantSpec};
use crate::process::{State, StateImage};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Snapshot<'a> {
    plant: Cow<'a, PlantSpec>,
    state: StateImage,
    /// In the order of the plant's machines.
    #[serde(rename = "desks")]
    assignment_logs: Cow<'a, [AssignmentLog]>,
    #[serde(default, rename = "waybills")]
    stop_logs: Cow<'a, [StopLog]>,
    ledger: Cow<'a, Ledger>,
    #[serde(default)]
    plan: Cow<'a, Plan>,
    #[serde(default)]
    history: Option<StoredHistory>,
}

impl Engine {
    pub fn snapshot(&self) -> Snapshot<'_> {
        Snapshot {
            plant: Cow::Borrowed(&self.state.plant().spec),
            state: self.state.image(),
            assignment_logs: Cow::Borrowed(&self.assignment_logs),
            stop_logs: Cow::Borrowed(&self.stop_logs),
            ledger: Cow::Borrowed(&self.ledger),
            plan: Cow::Borrowed(&self.plan),
            history: Some(self.history.stored()),
        }
    }

    pub fn restore(snapshot: Snapshot<'_>) -> Result<Engine, String> {
        let plant = Plant::build(snapshot.plant.into_owned()).map_err(|fault| fault.to_string())?;
        let (plans, machines) = (snapshot.ledger.rivals.plans().chain([&*snapshot.plan]), plant.machines.len());
        let planned_machines = plans.map(|plan| plan.sequences().tasks.len()).max();
        if machines != snapshot.assignment_logs.len() || planned_machines > Some(machines) {
            return Err("its machines do not match its plant".into());
        }
        if plant.vehicles.len() != snapshot.stop_logs.len() {
            return Err("its vehicles do not match its plant".into());
        }
        let state = State::restore(Arc::new(plant), snapshot.state)?;
        let mut engine = Engine::from_parts(
            state,
            snapshot.assignment_logs.into_owned(),
            snapshot.stop_logs.into_owned(),
            snapshot.ledger.into_owned(),
            snapshot.plan.into_owned(),
        );
        snapshot.history.into_iter().for_each(|stored| engine.history.restore(stored));
        Ok(engine)
    }
}
