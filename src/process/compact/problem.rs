//! The tasks to be planned as compact arrays. Times are milliseconds from the state's instant.

use std::collections::BTreeMap;

use super::precedents::Precedents;
use super::score::{Delivery, Goal};
use crate::model::{Amount, Hours, MachineIx, Objective, ResourceIx, Span, Time, WorkingClock};
use crate::process::constraints::{Family, Pool, SetupTable};
use crate::process::{Booking, Start, State, TaskRef, TaskView};

/// What an order's time counts before its due date, in a plant that will get more orders.
const CAUTION: f64 = 0.1;
/// What putting off a typical task counts there, beside delaying an order.
const HASTE: f64 = 0.1;
/// That is so from this utilisation on. Below it, later orders have less need of the time, and the price would only
/// favour the orders with the most work left, against the objective.
const BUSY: f64 = 0.75;

/// A longer queue is a backlog, which the most pressing orders pass.
const LONGEST_STRETCH: f64 = 4.0;

/// A position in `Problem::tasks`.
pub(crate) type TaskIx = usize;

pub(crate) struct Problem {
    /// Predecessors and leaders come first.
    pub tasks: Vec<Task>,
    pub machines: Vec<Machine>,
    pub resources: Vec<Pool>,
    pub goal: Goal,
    pub now: Time,
    pub clock: WorkingClock,
    /// How many pieces the tasks belong to.
    pub pieces: usize,
    positions: BTreeMap<TaskRef, TaskIx>,
}

pub(crate) struct Task {
    pub at: TaskRef,
    pub piece: usize,
    pub predecessors: Vec<TaskIx>,
    pub successors: Vec<TaskIx>,
    /// Those that must have started.
    pub leaders: Vec<TaskIx>,
    /// Those among the leaders that must have ended so long before: a wait lies between, or they are of an earlier order.
    pub lags: Vec<(TaskIx, i64)>,
    /// The entries of a timeline that take its part off a machine without a buffer.
    pub leavers: Vec<usize>,
    pub needs: Vec<(ResourceIx, Amount)>,
    /// Those of its tools and people, for which it takes its turn.
    pub roles: Vec<usize>,
    pub ways: Vec<Way>,
    /// The way and the start that it was booked with.
    pub booked: (usize, i64),
    /// The order's release, and the end of running predecessors.
    pub release: i64,
    /// How long after its predecessors it starts at the latest, and the instant that those which are over have set.
    pub longest_wait: Option<(i64, i64)>,
    /// The longest chain of work after it that is left out of the problem.
    pub beyond: i64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Way {
    pub machine: MachineIx,
    /// The midpoint of its interval, and that interval's width.
    pub work: i64,
    pub spread: i64,
    pub return_time: i64,
    /// None where it cannot cause a setup.
    pub family: Option<Family>,
    /// The end of the pause after a refusal.
    pub not_before: i64,
    /// Otherwise it must fit before a break.
    pub pauses: bool,
    /// The most pieces in one run, where lots can share one.
    pub batch: Option<u32>,
}

pub(crate) struct Machine {
    pub free_at: i64,
    /// From when on it would count as idle if it got more work.
    pub idle_from: i64,
    /// Its share of the work that is left out of the problem. Only the makespan counts it.
    pub beyond: i64,
    pub setups: SetupTable,
    /// In the plant's own time, as opposed to the problem's.
    pub hours: Option<Hours>,
    pub is_blocking: bool,
    /// The tasks that take the part off it that it holds, or is working on.
    pub leavers: Vec<TaskIx>,
    /// Money a millisecond, over the idle rate.
    working_rate: f64,
    setup_rate: f64,
}

impl Machine {
    pub fn cost(&self, setup: f64, work: f64) -> f64 {
        self.setup_rate * setup + self.working_rate * work
    }
}

impl Problem {
    pub fn booked(state: &State, bookings: &[Booking]) -> Problem {
        Problem::new(state, bookings.iter().map(|booking| (booking.start, booking.from)))
    }

    /// Takes these tasks, whose predecessors come before them, as far as dependable machines can do them.
    pub fn new(state: &State, starts: impl Iterator<Item = (Start, Time)>) -> Problem {
        let (plant, now) = (state.plant(), state.now());
        let machines = state.stations().iter().zip(&plant.machines).map(|(station, machine)| Machine {
            free_at: station.free_at(now).map_or(0, |instant| (instant - now).0),
            idle_from: (station.facts.run.and(station.free_at(now)).unwrap_or(station.released_at()) - now).0,
            beyond: station.load.0,
            hours: station.hours.clone().filter(|_| station.closures_end() > Some(now)),
            is_blocking: machine.is_blocking,
            leavers: Vec::new(),
            setups: SetupTable::new(machine, station.facts.family.as_ref()),
            working_rate: machine.cost_over_idle(Span::ZERO, Span(1)),
            setup_rate: machine.cost_over_idle(Span(1), Span::ZERO),
        });
        let mut problem = Problem {
            tasks: Vec::new(),
            machines: machines.collect(),
            resources: (0..plant.resources.len()).map(|resource| Pool::new(state, resource)).collect(),
            goal: Goal::new(state),
            now,
            clock: WorkingClock::new(plant.usual_hours.as_ref(), now),
            pieces: 0,
            positions: BTreeMap::new(),
        };
        let (mut positions, mut pieces) = (BTreeMap::new(), BTreeMap::new());
        for (start, from) in starts {
            let Some(view) = state.task(start.task).filter(|it| !positions.contains_key(&it.at)) else { continue };
            let Some(mut task) = problem.task(state, view, (start.machine, from), &positions) else { continue };
            let known = pieces.len();
            task.piece = *pieces.entry((view.at.order, view.piece())).or_insert(known);
            let position = problem.tasks.len();
            task.predecessors.iter().for_each(|&before| problem.tasks[before].successors.push(position));
            view.step.alternatives.iter().for_each(|way| problem.machines[way.machine].beyond -= view.load(way).0);
            positions.insert(view.at, position);
            problem.tasks.push(task);
        }
        problem.pieces = pieces.len();
        for (machine, described) in problem.machines.iter_mut().zip(&plant.machines) {
            machine.setups.tabulate(described);
            machine.beyond *= i64::from(plant.spec.objective == Objective::Makespan);
        }
        for (number, machine) in problem.machines.iter_mut().enumerate().filter(|(_, it)| it.is_blocking) {
            let running = state.stations()[number].facts.run.and_then(|run| state.task(run.task));
            let leavers = running.into_iter().flat_map(TaskView::successors).chain(state.leavers(number));
            machine.leavers = leavers.filter_map(|task| positions.get(&task.at).copied()).collect();
        }
        if plant.has_blocking {
            problem.tasks.iter_mut().for_each(|task| task.leavers.clone_from(&task.successors));
        }
        problem.add_deliveries(state, &positions);
        problem.positions = positions;
        problem
    }

    /// The best plan for the known orders uses up all slack, and leaves machines idle that unknown orders will need.
    /// This puts a price on both, in full for a `certainty` of 1.
    pub fn expect_arrivals(&mut self, certainty: f64, state: &State) {
        let goal = &mut self.goal;
        let orders = goal.deliveries.len().max(1) as f64;
        let mean_weight = goal.deliveries.iter().map(|delivery| delivery.weight).sum::<f64>() / orders;
        if goal.objective == Objective::Tardiness {
            goal.caution = certainty * CAUTION;
        }
        if goal.objective.is_by_orders() {
            let scarcity = (state.working_share() / BUSY).min(1.0);
            goal.haste = certainty * scarcity * HASTE * mean_weight / state.typical_duration().0 as f64;
        }
    }

    /// Work beyond the horizon will queue like that under way. By Little's law, that stretches it by the lots that are
    /// ready or running over those that are running.
    pub fn expect_queues(&mut self, state: &State) {
        let running = state.stations().iter().filter(|station| station.facts.run.is_some()).count();
        let ready =
            state.stations().iter().map(|it| it.backlog).sum::<Span>().0 as f64 / state.typical_duration().0 as f64;
        let stretch = if running == 0 { 1.0 } else { (1.0 + ready / running as f64).min(LONGEST_STRETCH) };
        let last_tasks = self.goal.deliveries.iter_mut().flat_map(|delivery| &mut delivery.last_tasks);
        last_tasks.for_each(|(_, beyond)| *beyond = (*beyond as f64 * stretch) as i64);
    }

    pub fn position(&self, task: TaskRef) -> Option<TaskIx> {
        self.positions.get(&task).copied()
    }

    pub fn is_uncertain(&self) -> bool {
        self.tasks.iter().flat_map(|task| &task.ways).any(|way| way.spread > 0)
    }

    pub fn size(&self) -> usize {
        self.tasks.len()
    }

    fn task(
        &mut self,
        state: &State,
        view: TaskView<'_>,
        (booked_on, from): (MachineIx, Time),
        positions: &BTreeMap<TaskRef, TaskIx>,
    ) -> Option<Task> {
        let now = self.now;
        let is_dependable = |machine: MachineIx| state.stations()[machine].is_dependable(now);
        let Precedents { release, predecessors, lags } = Precedents::of(state, view, positions)?;
        let leaders = view.leaders().filter(|leader| leader.task.stage.is_unstarted() && !leader.step.is_wait);
        let leaders = leaders.map(|leader| positions.get(&leader.at).copied());
        let leaders = leaders.chain(lags.iter().map(|&(before, _)| Some(before))).collect::<Option<_>>()?;
        let is_usable = |machine: MachineIx| is_dependable(machine) && !state.is_blocked_by_operator(machine);
        let ways = view.step.alternatives.iter().filter(|way| is_usable(way.machine)).map(|way| {
            let effort = state.effort(view, way);
            let runs = i64::from(view.task.pieces.div_ceil(view.pieces_on(way).max(1)).max(1));
            Way {
                batch: way.batch,
                machine: way.machine,
                pauses: state.pauses_over_breaks(view, way.machine),
                work: effort.work.midpoint().0.saturating_mul(runs).min(Span::LONGEST.0.max(effort.work.high.0)),
                spread: (effort.work.high - effort.work.low).0,
                return_time: effort.return_time.0,
                family: self.machines[way.machine].setups.family(view.step.family.as_ref()),
                not_before: state.stations()[way.machine]
                    .refuses_until(view.at, now)
                    .map_or(0, |until| (until - now).0),
            }
        });
        let ways: Vec<Way> = ways.collect();
        let way = ways.iter().position(|way| way.machine == booked_on).or(ways.first().map(|_| 0))?;
        let (booked, release) = ((way, (from - now).0), (release - now).0);
        Some(Task {
            at: view.at,
            piece: 0,
            predecessors,
            successors: Vec::new(),
            leavers: Vec::new(),
            leaders,
            lags,
            needs: view.step.needs.clone(),
            roles: view.step.roles(),
            ways,
            booked,
            release,
            longest_wait: view
                .step
                .within
                .map(|within| (within.0, view.expiry().map_or(release + within.0, |expiry| (expiry - now).0))),
            beyond: 0,
        })
    }

    fn add_deliveries(&mut self, state: &State, positions: &BTreeMap<TaskRef, TaskIx>) {
        let mut deliveries = BTreeMap::new();
        for (&at, &position) in positions {
            let Some(view) = state.task(at) else { continue };
            let left_out = view.successors().filter(|next| !positions.contains_key(&next.at));
            let task = &mut self.tasks[position];
            task.beyond = left_out.map(|next| next.work_left().0).max().unwrap_or(0);
            if task.beyond > 0 || task.successors.is_empty() {
                let delivery = deliveries.entry(at.order).or_insert_with(|| Delivery::new(state, view.order));
                delivery.last_tasks.push((position, task.beyond));
            }
        }
        self.goal.deliveries = deliveries.into_values().collect();
    }
}
