//! What idle manual machines should start. That is decided on a copy of the state, after the other machines have
//! chosen. So all suggestions can be followed at once, and none holds work, tools or people.

use super::{Budget, Ground, Rounds, Strategy};
use crate::model::MachineIx;
use crate::process::{Start, State, Subject, Wait};

#[derive(Default)]
pub(crate) struct Suggestions {
    /// With all of them started. None if no machine had anything to choose from.
    pub followed: Option<State>,
    pub starts: Vec<(Start, Ground)>,
}

impl Suggestions {
    pub fn of(state: &State, strategy: Strategy<'_>) -> Suggestions {
        let can_choose = |&machine: &MachineIx| {
            state.takes_suggestions(machine)
                && state.machine_obstacle(machine).is_none()
                && !state.stations()[machine].queue.is_empty()
        };
        let machines = Vec::from_iter(state.plant().manual_machines.iter().copied().filter(can_choose));
        if machines.is_empty() {
            return Suggestions::default();
        }
        let (mut copy, mut rounds, mut budget) = (state.clone(), Rounds::of_manual_machines(), Budget::UNLIMITED);
        copy.woken_mut().machines.extend(machines);
        rounds.run(&mut copy, strategy, &mut budget);
        Suggestions { followed: Some(copy), starts: rounds.starts }
    }

    pub fn start_on(&self, machine: MachineIx) -> Option<(&State, Start, &Ground)> {
        let (start, ground) = self.starts.iter().find(|(start, _)| start.machine == machine)?;
        Some((self.followed.as_ref()?, *start, ground))
    }

    /// When to decide for this machine again, should nothing else happen.
    pub fn wait_of(&self, state: &State, machine: MachineIx) -> Wait {
        let station = &state.stations()[machine];
        match &self.followed {
            _ if self.start_on(machine).is_some() => {
                let closes = station.hours.as_ref().and_then(|hours| hours.window(state.now(), state.now()).1);
                Wait::on(Subject::Anything, closes)
            }
            Some(copy) if !station.queue.is_empty() && state.machine_obstacle(machine).is_none() => {
                copy.wait_of(machine)
            }
            _ => Wait::default(),
        }
    }
}
