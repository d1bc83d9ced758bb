//! `dispatchd level`.

mod report;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use encoding_rs::Encoding;
use report::Report;

use super::check::read_plant;
use super::output::Output;
use super::{FINDING, beginning, plan, print};
use crate::Error;
use crate::formats::orders_file;
use crate::journal::{Folder, Reader};
use crate::model::{Hours, Span, Time, When, shorten, unknown};
use crate::process::State;
use crate::service::runtime::wall_clock;
use crate::solve::levelling::{self, OpenWork, Terms};

/// In seconds. Unless one is given, the period is the first of them that makes no more than `USUAL_PERIODS`,
/// and few enough amounts of work to choose.
const ROUND_PERIODS: [i64; 8] = [1, 10, 60, 600, 3600, 4 * 3600, 86_400, 7 * 86_400];
const USUAL_PERIODS: i64 = 16;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A plant file
    #[arg(required_unless_present = "state")]
    plant: Option<PathBuf>,
    /// The release events to level
    #[arg(long, value_name = "FILE", required_unless_present = "state")]
    orders: Option<PathBuf>,
    /// Level the open orders of this journal instead, in its own plant
    #[arg(long, value_name = "DIR", conflicts_with = "orders")]
    state: Option<PathBuf>,
    /// When all must be finished: an instant, a date, or a duration from the start
    #[arg(long, value_name = "WHEN", value_parser = When::parse)]
    deadline: When,
    /// When the first period begins [default: the first release if every order of a file has one, else now]
    #[arg(long, value_name = "INSTANT", value_parser = When::parse)]
    start: Option<When>,
    /// How long a period is [default: a round length that makes at most 16, and that the orders are not too many for]
    #[arg(long, value_name = "DURATION", value_parser = length)]
    period: Option<Span>,
    /// Money for an extra hour of one machine or resource, or without an id of all others; may be repeated [default: 1]
    #[arg(long, value_name = "[ID=]MONEY", value_parser = rate)]
    rate: Vec<(Option<String>, f64)>,
    /// Extra capacity comes in whole people, who each work this long in a period [default: all of it]
    #[arg(long, value_name = "DURATION", value_parser = length, num_args = 0..=1, require_equals = true)]
    whole: Option<Option<Span>>,
    /// The calendar that the shared resources keep [default: around the clock]
    #[arg(long, value_name = "CALENDAR")]
    shifts: Option<String>,
    /// An operation may take so many times its upper bound, at less intensity
    #[arg(long, value_name = "FACTOR", value_parser = factor, default_value_t = 1.0)]
    stretch: f64,
    /// An operation may go so many times as fast as its lower bound, at more intensity
    #[arg(long, value_name = "FACTOR", value_parser = factor, default_value_t = 1.0)]
    squeeze: f64,
    /// How long to search
    #[arg(long, value_name = "DURATION", default_value = "10s")]
    time: Span,
    #[command(flatten)]
    output: Output,
}

fn length(text: &str) -> Result<Span, String> {
    Some(text.parse()?).filter(|&span| span > Span::ZERO).ok_or_else(|| "it must be longer than zero".into())
}

fn factor(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|it| (1.0..=100.0).contains(it)).ok_or_else(|| "a factor is from 1 to 100".into())
}

fn rate(text: &str) -> Result<(Option<String>, f64), String> {
    let (id, money) = text.rsplit_once('=').map_or((None, text), |(id, money)| (Some(id.trim().into()), money));
    let rate = money.trim().parse().ok().filter(|rate| (0.0..=1e12).contains(rate));
    Ok((id, rate.ok_or_else(|| format!("a rate is a number from 0 to 1e12, not `{}`", shorten(money)))?))
}

pub(crate) fn run(args: &Args, encoding: Option<&'static Encoding>) -> Result<ExitCode, Error> {
    let until = Instant::now() + Duration::from_millis(args.time.0.unsigned_abs());
    let (state, start) = args.open_orders(encoding)?;
    let mut terms = args.terms(&state, start, Span::ZERO).map_err(Error::new)?;
    let mut work = OpenWork::new(&state, &terms).map_err(Error::new)?;
    while args.period.is_none() && terms.period < terms.deadline - start && work.checked_size().is_err() {
        terms = args.terms(&state, start, terms.period + Span(1)).map_err(Error::new)?;
        work = OpenWork::new(&state, &terms).map_err(Error::new)?;
    }
    if let Some(task) = work.tasks.iter().find(|task| task.step.setup > Span::ZERO) {
        tracing::warn!("setups, such as that of {}, are left out, so the plant needs more than this", task.label());
    }
    if let Some(job) = work.latest_job() {
        let (task, end) = (work.tasks[job].label(), start + Span(work.windows[job].end.0));
        let deadline = start + Span(work.case.jobs[job].deadline);
        let cause = format!("no extra capacity keeps the deadline of {deadline}: {task} cannot end before {end}");
        match (args.output.json, args.output.csv) {
            (true, _) => print(&serde_json::json!({"feasible": false, "ruled_out": cause}).to_string())?,
            (_, true) => tracing::warn!("{cause}"),
            _ => print(&cause)?,
        }
        return Ok(ExitCode::from(FINDING));
    }
    let size = work.checked_size().map_err(Error::new)?;
    let levelled = levelling::level(&work.case, &work.windows, until);
    let report = Report::new(&OpenWork::supply_names(&state), &terms, &work, size, &levelled);
    args.output.print(&report)?;
    Ok(ExitCode::SUCCESS)
}

impl Args {
    /// Also returns the start.
    fn open_orders(&self, encoding: Option<&'static Encoding>) -> Result<(State, Time), Error> {
        match (&self.state, &self.plant, &self.orders) {
            (Some(folder), plant, _) => {
                if let Some(plant) = plant {
                    tracing::warn!("{} is not read, as a journal has its plant in it", plant.display());
                }
                let (state, start) = journalled(folder, self.start)?;
                let start = start.unwrap_or_else(|| state.now().max(Time(wall_clock())));
                Ok((state, start))
            }
            (None, Some(path), Some(orders)) => {
                let plant = read_plant(path, encoding)?;
                let releases = orders_file::read(orders, encoding, &plant)?;
                let state = plan::released(path, plant, &releases, self.start)?;
                let start = state.now();
                Ok((state, start))
            }
            _ => Err(Error::new("name a plant file and `--orders`, or `--state`")),
        }
    }

    /// Unless one is given, the period is at least `shortest`.
    fn terms(&self, state: &State, start: Time, shortest: Span) -> Result<Terms, String> {
        let deadline = self.deadline.placed(Some(&state.plant().clock_zone()))?.resolve(start);
        if deadline <= start || deadline - start > Span::LONGEST {
            return Err(format!("the deadline, {deadline}, must lie within ten years after the start, {start}"));
        }
        let least = Span(((deadline - start).0 + USUAL_PERIODS - 1) / USUAL_PERIODS).max(shortest);
        let round = ROUND_PERIODS.map(Span::from_seconds).into_iter().find(|&period| period >= least);
        let period = self.period.or(round).unwrap_or(least.max(shortest + shortest)).min(deadline - start);
        let (person, stretch, squeeze) = (self.whole.map(|time| time.unwrap_or(period)), self.stretch, self.squeeze);
        Ok(Terms {
            start,
            deadline,
            period,
            person,
            rates: self.rates(state)?,
            shifts: self.shifts(state)?,
            stretch,
            squeeze,
        })
    }

    fn rates(&self, state: &State) -> Result<Vec<f64>, String> {
        let names: Vec<&str> = OpenWork::supply_names(state).into_iter().map(|name| &**name).collect();
        if let Some(id) = self.rate.iter().filter_map(|(id, _)| id.as_deref()).find(|id| !names.contains(id)) {
            return Err(format!("`--rate`: {}", unknown("machine or resource", id, names)));
        }
        let given = |name: Option<&str>| self.rate.iter().rfind(|(id, _)| id.as_deref() == name).map(|&(_, rate)| rate);
        Ok(names.into_iter().map(|name| given(Some(name)).or(given(None)).unwrap_or(1.0)).collect())
    }

    fn shifts(&self, state: &State) -> Result<Hours, String> {
        let (Some(id), calendars) = (&self.shifts, &state.plant().spec.calendars) else { return Ok(Hours::default()) };
        let calendar = calendars.iter().find(|calendar| *calendar.id == **id);
        let missing = || format!("`--shifts`: {}", unknown("calendar", id, calendars.iter().map(|it| &*it.id)));
        calendar.ok_or_else(missing)?.build().map_err(|fault| fault.cause)
    }
}

/// The state at this instant, or at the journal's end. A daemon may be writing it meanwhile.
fn journalled(path: &Path, at: Option<When>) -> Result<(State, Option<Time>), Error> {
    if !path.is_dir() {
        return Err(Error::at(path, "is not a folder"));
    }
    let state_at = |instant| Reader::engine_at(&Folder::unlocked(path), instant).map(|engine| engine.state().clone());
    let latest = state_at(Time::NEVER)?;
    match at.map(|at| beginning(at, latest.plant())).transpose()? {
        Some(at) if at < latest.now() => Ok((state_at(at)?, Some(at))),
        at => Ok((latest, at)),
    }
}
