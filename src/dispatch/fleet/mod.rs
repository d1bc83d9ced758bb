//! Decisions for vehicles, taken together with those for the machines that they serve.

mod directions;
mod explain;
mod hauls;
mod release;
pub(crate) mod routing;
pub(crate) mod tours;
mod trajectory;

pub(crate) use explain::{stranded_loads, why_waiting};
pub(crate) use trajectory::{Trajectory, Visit, is_stalled_by, run_ahead, run_ahead_until};

use crate::dispatch::{self, Decision, Plan, Policy};
use crate::model::{LocationIx, Time, VehicleIx, Weights};
use crate::process::{State, TaskRef};

/// What has been decided beside the machines' starts. The routes are in the state.
#[derive(Debug, Default)]
pub(crate) struct FleetDecision {
    /// Before the machines chose, and for the work that follows what they chose.
    pub sites: [Vec<(TaskRef, LocationIx)>; 2],
    /// For each vehicle whose wait has changed, when to consider it again.
    pub holds: Vec<(VehicleIx, Option<Time>)>,
    /// The stops that a search for routes has looked at.
    pub searched: Option<u32>,
}

/// One decision for all machines and vehicles. All is applied but the machines' waits.
pub(crate) fn dispatch(state: &mut State, policy: Policy, weights: &Weights, plan: &Plan) -> (Decision, FleetDecision) {
    if !state.plant().has_vehicles() {
        *state.agenda() = Default::default();
        return (dispatch::dispatch(state, policy, weights, plan), FleetDecision::default());
    }
    let followed = Some(plan).filter(|_| weights.plan > 0.0);
    let first_sites = choose_sites(state, weights, followed);
    let machines = dispatch::dispatch(state, policy, weights, plan);
    let later_sites = choose_sites(state, weights, followed);
    let (mut holds, mut searched) = (Vec::new(), None);
    if state.agenda().vehicles {
        if state.agenda().routes {
            searched = u32::try_from(routing::review(state)).ok().filter(|&work| work > 0);
        }
        let outlooks = hauls::choose(state, followed);
        holds = release::send_off(state, &outlooks);
    }
    *state.agenda() = Default::default();
    state.take_touched();
    (machines, FleetDecision { sites: [first_sites, later_sites], holds, searched })
}

fn choose_sites(state: &mut State, weights: &Weights, plan: Option<&Plan>) -> Vec<(TaskRef, LocationIx)> {
    let mut tasks = std::mem::take(&mut state.agenda().sites);
    if std::mem::take(&mut state.agenda().all_sites) && state.plant().moves_pieces() {
        tasks.extend(state.loads().keys().filter_map(|load| load.task()));
    }
    let choose = |at: TaskRef| {
        let task = state.task(at).filter(|_| state.can_be_sent(at))?;
        let site = dispatch::best_site(state, weights, plan, task).filter(|&site| Some(site) != task.task.site)?;
        state.send(at, site);
        Some((at, site))
    };
    tasks.into_iter().filter_map(choose).collect()
}
