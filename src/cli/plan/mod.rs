//! `dispatchd plan`.

mod dates;
mod gantt;
mod input;
mod route_map;
mod routing;
mod schedule;
mod stops;
mod two_machine;
mod watching;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use encoding_rs::Encoding;
pub(super) use input::released;
use schedule::Schedule;
use watching::{Interruption, ProgressLine};

use super::FINDING;
use super::output::Output;
use crate::model::{Span, When};
use crate::solve::{self, Budget, Method, Settings};
use crate::{Error, Policy};

const DEFAULT_TIME: Span = Span::from_seconds(1);

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A plant file, or a benchmark file: flexible, OR-Library or transport job shop, PSPLIB, Solomon, CVRPLIB or TSPLIB
    file: PathBuf,
    /// The release events or the ERP's sheet to plan, for a plant file
    #[arg(long, value_name = "FILE")]
    orders: Option<PathBuf>,
    /// When the plan starts [default: the first release if every order has one, else now]
    #[arg(long, value_name = "INSTANT", value_parser = When::parse)]
    start: Option<When>,
    /// almm, or a plain rule: fifo, spt, edd, mwkr, atc, cr, atcs; a rule's plan is improved only with --time or --iterations
    #[arg(long, default_value = "almm")]
    policy: Policy,
    #[command(flatten, next_help_heading = "Search")]
    search: SearchArgs,
    #[command(flatten)]
    output: Output,
    /// Also draw a Gantt chart, or the routes of a routing file, in this file
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    svg: Option<PathBuf>,
    /// Also draw the vehicles' routes of a plant file in this file
    #[arg(long, value_name = "FILE", requires = "orders", help_heading = "Output")]
    map: Option<PathBuf>,
}

#[derive(clap::Args)]
struct SearchArgs {
    /// How long to search; Ctrl-C gives the best plan so far [default: 1s]
    #[arg(long, value_name = "DURATION")]
    time: Option<Span>,
    /// How many steps to search, for a plan that the seed alone decides; 0 is the daemon without its planner
    #[arg(long, value_name = "N", conflicts_with = "time")]
    iterations: Option<u64>,
    #[arg(long, value_enum, default_value = "auto")]
    method: Method,
    /// Stop at a plan that keeps its deadlines and has this objective, in seconds or money
    #[arg(long, value_name = "OBJECTIVE")]
    good_enough: Option<f64>,
    /// Stop after so many steps without a better plan
    #[arg(long, value_name = "N")]
    patience: Option<u64>,
    /// Of the random numbers
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    threads: Option<u16>,
}

impl Args {
    fn settings(&self, began: Instant) -> Settings {
        let SearchArgs { time, iterations, method, good_enough, patience, seed, threads } = self.search;
        let budget = match (time, iterations) {
            (_, Some(iterations)) => Budget::Iterations(iterations),
            (None, None) if self.policy != Policy::Almm => Budget::Iterations(0),
            _ => Budget::Until(began + Duration::from_millis(time.unwrap_or(DEFAULT_TIME).0.unsigned_abs())),
        };
        let threads =
            threads.map_or_else(|| std::thread::available_parallelism().map_or(1, NonZeroUsize::get), usize::from);
        Settings { policy: self.policy, method, budget, good_enough, patience, seed, threads }
    }
}

pub(crate) fn run(args: &Args, encoding: Option<&'static Encoding>) -> Result<ExitCode, Error> {
    let settings = args.settings(Instant::now());
    if let Some(file) = routing::read(args, encoding)? {
        return routing::run(args, &file, &settings);
    }
    let (initial, dates) = input::initial_state(args, encoding)?;
    solve::check_method(&initial, settings.method).map_err(|cause| Error::at(&args.file, cause))?;
    let map = args.map.as_ref().or(args.svg.as_ref().filter(|_| initial.plant().machines.is_empty()));
    if map.is_some() && stops::map(&initial, &[]).is_none() {
        return Err(Error::at(&args.file, "a map of the routes needs vehicles, and `x` and `y` for every location"));
    }
    // A wrong path should show before the search, not after it.
    for path in args.svg.iter().chain(&args.map) {
        std::fs::File::options().append(true).create(true).open(path).map_err(|cause| Error::at(path, cause))?;
    }
    let (interruption, line) = (Interruption::listen(), ProgressLine::new(initial.plant().spec.objective));
    let (found, certificate) = two_machine::plan(&initial, &settings);
    let found = found.unwrap_or_else(|| {
        solve::plan(&initial, &settings, &|| interruption.has_come(), &mut |progress| line.show(progress))
    });
    drop(line);

    let mut schedule = Schedule::new(&initial, &found, certificate, dates);
    schedule.start_at.take_if(|_| args.orders.is_none() && args.start.is_none());
    args.output.print(&schedule)?;
    if let Some(path) = args.svg.as_ref().filter(|&path| Some(path) != map) {
        std::fs::write(path, gantt::chart(&initial, &schedule)).map_err(|cause| Error::at(path, cause))?;
    }
    if let Some((path, drawing)) = map.and_then(|path| Some((path, stops::map(&initial, &found.visits)?))) {
        std::fs::write(path, drawing).map_err(|cause| Error::at(path, cause))?;
    }
    Ok(if found.last.is_goal() { ExitCode::SUCCESS } else { ExitCode::from(FINDING) })
}
