//! A plant's open work as a levelling problem. Its supplies are the machines, and after them the shared resources.

use std::collections::BTreeMap;

use super::case::{Case, Job, Supply, Way, Window};
use crate::model::{Alternative, Hours, Name, Span, Time};
use crate::process::{Availability, Stage, State, Station, TaskRef, TaskView};

const MOST_PERIODS: i64 = 500;
/// Amounts of work to be chosen. Beyond that the solver does not get through the relaxation in seconds.
const LARGEST_SIZE: usize = 3_000;
/// Times the usual one. With no limit, work could be done in a period that its job has no time in.
const HIGHEST_INTENSITY: i64 = 100;

pub(crate) struct Terms {
    pub start: Time,
    /// After the start.
    pub deadline: Time,
    /// Above zero, and so is the time of a person.
    pub period: Span,
    pub person: Option<Span>,
    /// For each supply.
    pub rates: Vec<f64>,
    /// When the shared resources are there.
    pub shifts: Hours,
    /// How many times as slow as its upper bound, and as fast as its lower bound, an operation may go.
    pub stretch: f64,
    pub squeeze: f64,
}

pub(crate) struct OpenWork<'a> {
    pub case: Case,
    pub windows: Vec<Window>,
    /// For each job.
    pub tasks: Vec<TaskView<'a>>,
}

impl<'a> OpenWork<'a> {
    pub fn supply_names(state: &State) -> Vec<&Name> {
        let plant = state.plant();
        plant.machines.iter().map(|it| &it.id).chain(plant.resources.iter().map(|it| &it.id)).collect()
    }

    pub fn new(state: &'a State, terms: &Terms) -> Result<OpenWork<'a>, String> {
        let (period, horizon) = (terms.period.0, (terms.deadline - terms.start).0);
        if state.plant().has_network() {
            return Err("work on a network cannot be levelled, as its order depends on the ways through it".into());
        }
        if (horizon - 1) / period >= MOST_PERIODS {
            let count = (horizon - 1) / period + 1;
            return Err(format!(
                "that makes {count} periods, and the most is {MOST_PERIODS}; choose a longer `--period`"
            ));
        }
        let person = terms.person.map(|person| person.0);
        let mut case = Case { period, horizon, supplies: Vec::new(), jobs: Vec::new(), person };
        let tasks = open_tasks(state);
        if let Some((task, cause)) = tasks.iter().find_map(|&task| Some((task, beyond_the_model(task)?))) {
            return Err(format!("{} cannot be levelled, as it {cause}; `dispatchd plan` can time it", task.label()));
        }
        let positions = tasks.iter().enumerate().map(|(position, task)| (task.at, position)).collect();
        case.supplies = supplies(state, terms, &case);
        let job = |&task: &TaskView<'_>| job(state, terms, task, &positions, &case.supplies);
        case.jobs = tasks.iter().map(job).collect::<Result<_, _>>()?;
        Ok(OpenWork { windows: case.windows(), case, tasks })
    }

    /// The job that misses its deadline by most, even with any amount of extra capacity.
    pub fn latest_job(&self) -> Option<usize> {
        let lateness = self.windows.iter().zip(&self.case.jobs).map(|(window, job)| window.end.0 - job.deadline);
        lateness.zip(0..).max().filter(|&(lateness, _)| lateness > 0).map(|(_, job)| job)
    }

    pub fn checked_size(&self) -> Result<usize, String> {
        match self.case.size(&self.windows) {
            size @ ..=LARGEST_SIZE => Ok(size),
            size => Err(format!(
                "too large to level: {} operations in {} periods make {size} amounts of work to choose, and the most \
                 is {LARGEST_SIZE}; choose a longer `--period`, or fewer orders",
                self.tasks.len(),
                self.case.periods().len()
            )),
        }
    }
}

/// Each after those that it waits for.
fn open_tasks(state: &State) -> Vec<TaskView<'_>> {
    let of_orders = state.orders().iter().flat_map(|(&number, order)| {
        (0..order.lots()).flat_map(move |lot| {
            order.routing.precedence_order.iter().filter_map(move |&step| order.view_of(number, lot, step))
        })
    });
    of_orders.filter(|task| task.task.stage.is_open()).collect()
}

/// What would make the result wrong if it were left out.
fn beyond_the_model(task: TaskView<'_>) -> Option<&'static str> {
    let causes = [
        (task.step.is_wait, "is a wait"),
        (task.step.is_batched, "can run on a batch machine"),
        (task.step.within.is_some() && task.task.stage.is_unstarted(), "has a longest wait"),
        (task.step.posts.iter().any(|post| !post.is_for_setup), "needs people with skills or a calendar"),
        (!task.order.terms.after.is_empty(), "waits for another order"),
    ];
    causes.into_iter().find_map(|(applies, cause)| applies.then_some(cause))
}

fn job(
    state: &State,
    terms: &Terms,
    task: TaskView<'_>,
    positions: &BTreeMap<TaskRef, usize>,
    supplies: &[Supply],
) -> Result<Job, String> {
    let running = running_way(state, task, terms.start);
    let is_running = running.is_some();
    let mut ways: Vec<Way> = match running {
        Some(way) => vec![way],
        None => task.step.alternatives.iter().map(|way| way_of(task, way, terms)).collect(),
    };
    if ways.is_empty() {
        return Err(format!("no machine of the plant can do {}", task.label()));
    }
    ways.sort_by_key(|way| way.shortest);
    for way in &mut ways {
        way.pauses = state.pauses_over_breaks(task, way.supply) && supplies[way.supply].breaks.iter().any(|&it| it > 0);
    }
    let position = |other: TaskView<'_>| positions.get(&other.at).copied().filter(|_| !is_running);
    // One order that is late already must not keep the rest from being levelled.
    let own_deadline = task.order.terms.deadline.filter(|&own| own > terms.start);
    let deadline = own_deadline.map_or(terms.deadline, |own| own.min(terms.deadline));
    let machines = state.stations().len();
    Ok(Job {
        release: if is_running { 0 } else { (task.release_at() - terms.start).0.max(0) },
        deadline: (deadline - terms.start).0,
        is_running,
        predecessors: task.predecessors().filter_map(position).collect(),
        leaders: task.leaders().filter_map(position).collect(),
        ways,
        needs: task.step.needs.iter().map(|&(resource, amount)| (machines + resource, amount.units())).collect(),
    })
}

fn way_of(task: TaskView<'_>, way: &Alternative, terms: &Terms) -> Way {
    let duration = task.work(way);
    let work = duration.midpoint().0;
    let shortest = duration.low.scaled(1.0 / terms.squeeze).0.max((work + HIGHEST_INTENSITY - 1) / HIGHEST_INTENSITY);
    Way { supply: way.machine, work, shortest, longest: duration.high.scaled(terms.stretch).0, pauses: false }
}

/// What is left of its run.
fn running_way(state: &State, task: TaskView<'_>, now: Time) -> Option<Way> {
    let Stage::Running(machine) = task.task.stage else { return None };
    let station = &state.stations()[machine];
    let run = station.facts.run?;
    let (end, hours) = (run.expected_end(now), station.hours.as_ref().filter(|_| run.effort.breaks[2] > Span::ZERO));
    let work = hours.map_or(end - now, |hours| hours.open_time(now, end)).0;
    Some(Way { supply: machine, work, shortest: work, longest: work, pauses: false })
}

fn supplies(state: &State, terms: &Terms, case: &Case) -> Vec<Supply> {
    let supply = |hours: &Hours, back_at: Time, units: f64, rate: f64| {
        let bounds =
            || case.periods().map(|it| case.bounds(it)).map(|it| [it.0, it.1].map(|it| terms.start + Span(it)));
        Supply {
            capacities: bounds()
                .map(|[from, until]| hours.open_time(from.max(back_at), until).0 as f64 * units)
                .collect(),
            breaks: bounds().map(|[from, until]| (until - from - hours.open_time(from, until)).0).collect(),
            rate,
        }
    };
    let of_machine = |(station, &rate): (&Station, &f64)| {
        let back_at = match station.facts.availability {
            Availability::Down { until, .. } => until.filter(|&until| until > terms.start).unwrap_or(Time::NEVER),
            _ => terms.start,
        };
        supply(&station.hours.clone().unwrap_or_default(), back_at, 1.0, rate)
    };
    let resources = state.plant().resources.iter().zip(terms.rates.iter().skip(state.stations().len()));
    let shared = resources.map(|(it, &rate)| supply(&terms.shifts, terms.start, it.capacity.units(), rate));
    state.stations().iter().zip(&terms.rates).map(of_machine).chain(shared).collect()
}
