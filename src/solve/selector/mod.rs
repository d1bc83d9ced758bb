//! The table of searches, and the choice from it. `plan`, the daemon and the simulator all choose here.

#[cfg(test)]
pub(super) mod tests;

use super::interface::{Horizon, Request, Search, Start};
use super::stepwise::{self, Constructor};
use super::{Method, almm, blocking, overlap, parallel, projects, sequencing};
use crate::model::Objective::{self, Cost, FlowTime, Makespan, Tardiness};
use crate::process::Feature::{
    Batches, Blocking, Holds, LongestWaits, Network, Overlaps, People, Setups, SharedResources, Shifts,
};
use crate::process::{Features, State};

struct Entry {
    name: &'static str,
    /// None for the general search, which takes everything.
    scope: Option<Scope>,
    /// The values of `--method` that may get it.
    methods: &'static [Method],
    horizon: Horizon,
    build: Build,
}

/// Work with any other feature or objective is ruled out.
struct Scope {
    features: Features,
    objectives: &'static [Objective],
}

enum Build {
    /// None if there is nothing for it to do.
    Search(fn(&Start<'_>) -> Option<Box<dyn Search>>),
    /// It may decline on a closer look. It is also passed over if the time does not pay for a few steps, whose cost
    /// is the number of operations to this power.
    Special(Constructor, i32),
}

/// Each step times all operations, so these look less far ahead.
const SHORT: Horizon = Horizon::Plant(120);
const ALL_BUT_IDLE_TIME: &[Objective] = &[Makespan, Tardiness, FlowTime, Cost];

/// The first that takes the work gets it.
const SEARCHES: &[Entry] = &[
    Entry {
        name: "sequences",
        scope: Some(Scope { features: Features::of(&[Setups, Holds]), objectives: ALL_BUT_IDLE_TIME }),
        methods: &[Method::Auto, Method::Tabu, Method::Annealing, Method::Genetic],
        horizon: Horizon::Machines,
        build: Build::Search(sequencing::search),
    },
    Entry {
        name: "almm",
        scope: Some(Scope { features: Features::of(&[Network, Setups, Holds]), objectives: ALL_BUT_IDLE_TIME }),
        methods: &[Method::Auto, Method::Almm],
        horizon: Horizon::Machines,
        build: Build::Search(almm::search),
    },
    Entry {
        name: "overlap",
        scope: Some(Scope { features: Features::of(&[Overlaps, Setups, Holds]), objectives: &[Makespan] }),
        methods: &[Method::Auto],
        horizon: SHORT,
        build: Build::Special(overlap::search, 1),
    },
    Entry {
        name: "parallel",
        scope: Some(Scope { features: Features::of(&[Shifts, Setups, Holds]), objectives: &[Makespan] }),
        methods: &[Method::Auto],
        horizon: SHORT,
        build: Build::Special(parallel::search, 1),
    },
    Entry {
        name: "blocking",
        scope: Some(Scope {
            features: Features::of(&[Blocking, Setups, Holds]),
            objectives: &[Makespan, Tardiness, FlowTime],
        }),
        methods: &[Method::Auto],
        horizon: SHORT,
        build: Build::Special(blocking::search, 2),
    },
    Entry {
        name: "projects",
        scope: Some(Scope { features: Features::of(&[SharedResources, Setups, Holds]), objectives: ALL_BUT_IDLE_TIME }),
        methods: &[Method::Auto],
        horizon: SHORT,
        build: Build::Special(projects::search, 2),
    },
    Entry { name: "list", scope: None, methods: &[Method::Auto], horizon: SHORT, build: Build::Search(stepwise::list) },
];

fn candidates(features: Features, objective: Objective, method: Method) -> impl Iterator<Item = &'static Entry> {
    let covers = move |scope: &Scope| features.are_within(scope.features) && scope.objectives.contains(&objective);
    SEARCHES.iter().filter(move |entry| entry.methods.contains(&method) && entry.scope.as_ref().is_none_or(covers))
}

pub(super) fn suits(state: &State, method: Method) -> bool {
    candidates(state.features(), state.plant().spec.objective, method).next().is_some()
}

/// Tells why this `--method` cannot plan the work.
pub(crate) fn check_method(state: &State, method: Method) -> Result<(), &'static str> {
    match suits(state, method) {
        true => Ok(()),
        false if state.features().has(Network) => {
            Err("work on a network is planned by the ALMM search; leave `--method` out")
        }
        false => Err(
            "work with vehicles, constraints or the idle-time objective has searches of its own; leave `--method` out",
        ),
    }
}

/// None if there is nothing to search.
pub(super) fn select(request: &Request<'_>) -> Option<Box<dyn Search>> {
    let (name, search) = select_named(request)?;
    tracing::trace!("the {name} search plans the open work");
    Some(search)
}

/// The general search has one lot in a run, and no travel on a network. It knows nothing of people and longest waits
/// either, so its plan for those counts only once it has been played, which `plan` does and the daemon cannot.
fn can_be_timed(features: Features, is_live: bool) -> bool {
    let is_plain_network = features.are_within(const { Features::of(&[Network, Setups, Holds]) });
    !features.has(Batches)
        && (!features.has(Network) || is_plain_network)
        && !(is_live && (features.has(People) || features.has(LongestWaits)))
}

fn select_named(request: &Request<'_>) -> Option<(&'static str, Box<dyn Search>)> {
    let state = request.state;
    let features = state.features();
    if !can_be_timed(features, request.live().is_some()) {
        return None;
    }
    let entries = Vec::from_iter(candidates(features, state.plant().spec.objective, request.method()));
    for alike in entries.chunk_by(|a, b| a.horizon == b.horizon) {
        let start = Start::new(*request, alike[0].horizon);
        for entry in alike {
            match entry.build {
                Build::Search(build) => return Some((entry.name, build(&start)?)),
                Build::Special(build, power) => {
                    let step = (start.first_plan().trajectory.bookings.len() as f64).powi(power);
                    let search = request.budget().affords(2.0 * step).then(|| stepwise::special(&start, build));
                    if let Some(search) = search.flatten() {
                        return Some((entry.name, search));
                    }
                }
            }
        }
    }
    None
}
