//! Whether all parts could still leave their machines after a start, whatever the durations.
//!
//! First comes the banker's test, which takes away each part that can run to a buffer or to its end with no other moving.
//! What remains is searched move by move. Few machines need that most and can afford it best, so the search gets less
//! work the more machines there are, unless a plan wants the start. A start that is not shown to be safe waits, and the
//! first move of whatever showed the present position to be safe always passes.

use std::sync::{Arc, OnceLock};

use super::move_search::{Floor, Verdict, first_of_piece};
use crate::model::{MachineIx, Routing};
use crate::process::constraints::Inquiry;
use crate::process::{OrderNo, Start, State, TaskRef, TaskView};

/// Of one search, in units of a budget, with up to so many machines. It falls with the fourth power of their number.
const MOST_SEARCH: (u64, f64) = (500_000, 6.0);
/// A search with less than this would find nothing that the banker's test has not.
const LEAST_SEARCH: u64 = 4_000;
/// The banker's test knows no forks and assemblies, so these always get so much.
const SEARCH_FOR_FORKS: u64 = 50_000;

#[derive(Debug)]
struct Part {
    machine: MachineIx,
    piece: TaskRef,
    routing: Arc<Routing>,
    /// The steps that it has to pass before a buffer or its end. None if they are no chain.
    run: Option<Vec<usize>>,
}

#[derive(Debug)]
pub(super) struct Occupancy {
    parts: Vec<Part>,
    /// For each machine.
    is_free: Vec<bool>,
    passes_bankers_test: bool,
    search_limit: u64,
    verdict: OnceLock<(u64, Verdict)>,
}

/// The steps after this one, if its piece is on no other machine.
fn run_after(state: &State, task: TaskView<'_>) -> Option<Vec<usize>> {
    let (steps, mut run, mut before) = (&task.order.routing.steps, Vec::new(), task.position());
    loop {
        let next = match steps[before].successors[..] {
            [] => return Some(run),
            [next] => next,
            _ => return None,
        };
        if steps[next].awaited().any(|it| it != before && task.order.task_of(task.lot(), it).stage.is_unstarted()) {
            return None;
        }
        if steps[next].is_wait
            || steps[next].alternatives.iter().any(|way| !state.plant.machines[way.machine].is_blocking)
        {
            return Some(run);
        }
        run.push(next);
        before = next;
    }
}

impl Part {
    fn of(state: &State, task: TaskView<'_>, machine: MachineIx) -> Part {
        Part { machine, piece: first_of_piece(task), routing: task.order.routing.clone(), run: run_after(state, task) }
    }

    fn has_clear_run(&self, is_free: &[bool]) -> bool {
        let can_pass = |&step: &usize| {
            self.routing.steps[step].alternatives.iter().any(|way| is_free[way.machine] || way.machine == self.machine)
        };
        self.run.as_ref().is_some_and(|run| run.iter().all(can_pass))
    }
}

/// Takes away the parts that can leave one after the other, and frees their machines.
fn clear_away(parts: &mut Vec<&Part>, is_free: &mut [bool], work: &mut u64) {
    loop {
        let before = parts.len();
        *work += before as u64 / 2;
        parts.retain(|part| {
            is_free[part.machine] = part.has_clear_run(is_free);
            !is_free[part.machine]
        });
        if parts.len() == before {
            return;
        }
    }
}

impl Occupancy {
    fn of(state: &State) -> &Occupancy {
        state.constraints.blocking.occupancy.get_or_init(|| Arc::new(Occupancy::new(state)))
    }

    fn new(state: &State) -> Occupancy {
        let blocking = || (0..state.stations.len()).filter(|&machine| state.plant.machines[machine].is_blocking);
        let mut parts = Vec::from_iter(blocking().filter_map(|it| Some(Part::of(state, part_on(state, it)?, it))));
        parts.sort_by_key(|part| part.piece);
        for own in parts.chunk_by_mut(|a, b| a.piece == b.piece).filter(|own| own.len() > 1) {
            own.iter_mut().for_each(|part| part.run = None);
        }
        let mut is_free = vec![true; state.stations.len()];
        parts.iter().for_each(|part| is_free[part.machine] = false);
        let mut left = Vec::from_iter(&parts);
        clear_away(&mut left, &mut is_free.clone(), &mut 0);
        let share = (MOST_SEARCH.1 / blocking().count() as f64).min(1.0);
        let search_limit = (MOST_SEARCH.0 as f64 * (share * share) * (share * share)) as u64;
        Occupancy { passes_bankers_test: left.is_empty(), parts, is_free, search_limit, verdict: OnceLock::new() }
    }

    /// The other parts that cannot leave while these pieces stand still, and the machines that are free then.
    fn stuck_behind(&self, pieces: &[TaskRef], mut is_free: Vec<bool>, work: &mut u64) -> (Vec<&Part>, Vec<bool>) {
        let mut others = Vec::from_iter(self.parts.iter().filter(|part| !pieces.contains(&part.piece)));
        clear_away(&mut others, &mut is_free, work);
        (others, is_free)
    }
}

/// The running or finished task whose part keeps the machine. Running work is taken as finished.
pub(super) fn part_on(state: &State, machine: MachineIx) -> Option<TaskView<'_>> {
    let facts = &state.stations[machine].facts;
    let task = state.task(facts.run.map(|run| run.task).or(facts.holds)?)?;
    task.successors().any(|next| next.task.stage.is_unstarted()).then_some(task)
}

/// For starts on one machine in one state.
#[derive(Default)]
pub(in crate::process) struct Guard {
    /// What is free for a piece that comes in here, once the others have left as far as they can.
    free_for_newcomer: Option<Vec<bool>>,
    /// Newcomers share one allowance, as a queue may have thousands.
    searched_for_newcomers: u64,
}

impl Guard {
    pub(super) fn allows(
        &mut self,
        state: &State,
        starts: &[Start],
        Inquiry { work, is_thorough, .. }: &mut Inquiry,
    ) -> bool {
        let flows = &state.constraints.blocking.flows;
        if state.plant.moves_pieces() || flows.can_all_swap(&state.plant) || flows.are_one_way() {
            return true;
        }
        let occupancy = Occupancy::of(state);
        let moved =
            Vec::from_iter(starts.iter().filter_map(|it| Some(Part::of(state, state.task(it.task)?, it.machine))));
        let pieces = Vec::from_iter(moved.iter().map(|part| part.piece));
        let own = Vec::from_iter(occupancy.parts.iter().filter(|part| pieces.contains(&part.piece)));
        let is_chain = own.iter().all(|part| part.run.is_some());
        let is_free = || {
            let mut is_free = occupancy.is_free.clone();
            own.iter().filter(|_| is_chain).for_each(|part| is_free[part.machine] = true);
            moved.iter().for_each(|part| is_free[part.machine] = false);
            is_free
        };
        // Once it has left, the rest is as safe as it was.
        let can_leave = match (&moved[..], &own[..]) {
            ([part], []) => part.has_clear_run(
                self.free_for_newcomer.get_or_insert_with(|| occupancy.stuck_behind(&[], is_free(), work).1),
            ),
            ([part], [before]) if is_chain && takes_part_off(state, before.machine, starts[0].task) => {
                part.has_clear_run(&is_free())
                    || part.has_clear_run(&occupancy.stuck_behind(&pieces, is_free(), work).1)
            }
            _ => false,
        };
        if can_leave {
            return true;
        }

        let has_forks = moved.iter().chain(&occupancy.parts).any(|part| part.run.is_none());
        let limit = occupancy.search_limit.max(if has_forks { SEARCH_FOR_FORKS } else { 0 });
        let is_in = pieces.iter().all(|piece| own.iter().any(|part| part.piece == *piece));
        let (limit, present) = match is_in {
            true if !occupancy.passes_bankers_test => {
                let (needed, verdict) = *occupancy.verdict.get_or_init(|| present_verdict(state, occupancy));
                (limit.max(needed), verdict)
            }
            false if occupancy.parts.is_empty() => (MOST_SEARCH.0, Verdict::Safe),
            false if self.searched_for_newcomers >= limit => (0, Verdict::Safe),
            _ => (limit, Verdict::Safe),
        };
        let limit = if *is_thorough { MOST_SEARCH.0 } else { limit };
        // Where the banker's test fails already, only a search finds the move that gets the plant on.
        if limit < LEAST_SEARCH && !state.plant.spec.swaps && (!is_in || occupancy.passes_bankers_test) {
            return false;
        }
        let mut taken = occupancy.is_free.clone();
        moved.iter().for_each(|part| taken[part.machine] = false);
        let (stuck, before) = (occupancy.stuck_behind(&pieces, taken, work).0, *work);
        let (floor, now) = Floor::of(state, stuck.iter().chain(&own).map(|part| part.machine), starts);
        let after = floor.verdict(floor.after(&now, starts), limit, work);
        self.searched_for_newcomers += if is_in { 0 } else { *work - before };
        // A changed plant file can leave no safe order of moves. The parts that are in may then do what they can.
        after == Verdict::Safe || present != Verdict::Safe && [Verdict::Deadlock, after].contains(&present)
    }
}

fn takes_part_off(state: &State, machine: MachineIx, task: TaskRef) -> bool {
    part_on(state, machine).is_some_and(|part| part.successors().all(|next| next.at == task))
}

/// With the least limit that shows it to be safe, or else the largest.
fn present_verdict(state: &State, occupancy: &Occupancy) -> (u64, Verdict) {
    // No budget is charged, as who asks first is no part of the state.
    let (limit, work) = (occupancy.search_limit.max(LEAST_SEARCH), &mut 0);
    let stuck = occupancy.stuck_behind(&[], occupancy.is_free.clone(), work).0;
    let (floor, now) = Floor::of(state, stuck.iter().map(|part| part.machine), &[]);
    match floor.verdict(now.clone(), limit, work) {
        Verdict::GivenUp if limit < MOST_SEARCH.0 => (MOST_SEARCH.0, floor.verdict(now, MOST_SEARCH.0, work)),
        verdict => (limit, verdict),
    }
}

impl State {
    /// Whether all parts can leave their machines, and could not if this order had that routing.
    pub(in crate::process) fn would_trap_parts(&self, order: OrderNo, routing: &Routing) -> bool {
        let (floor, now) = Floor::of(self, Occupancy::of(self).parts.iter().map(|part| part.machine), &[]);
        !self.plant.moves_pieces()
            && floor.verdict(now.clone(), MOST_SEARCH.0, &mut 0) == Verdict::Safe
            && floor.with_steps(order, &routing.steps).verdict(now, MOST_SEARCH.0, &mut 0) != Verdict::Safe
    }
}
