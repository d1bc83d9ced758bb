//! `dispatchd plan`.

mod input;
mod schedule;

use std::path::PathBuf;
use std::process::ExitCode;

use encoding_rs::Encoding;
use schedule::Schedule;

use super::{FINDING, print};
use crate::model::Time;
use crate::{Error, Policy, dispatch};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A plant file, or a flexible job shop or OR-Library job shop file
    file: PathBuf,
    /// The release events to plan, for a plant file
    #[arg(long, value_name = "FILE")]
    orders: Option<PathBuf>,
    /// When the plan starts [default: the first release if every order has one, else now]
    #[arg(long, value_name = "INSTANT", value_parser = Time::parse)]
    start: Option<Time>,
    /// almm, or a plain rule: fifo, spt, edd, mwkr, atc
    #[arg(long, default_value = "almm")]
    policy: Policy,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: &Args, encoding: Option<&'static Encoding>) -> Result<ExitCode, Error> {
    let initial = input::initial_state(args, encoding)?;
    let mut last = initial.clone();
    let bookings = dispatch::run_to_end(&mut last, args.policy, &initial.plant().spec.criterion);
    let schedule = Schedule::new(&initial, &last, &bookings);
    print(&if args.json { schedule.json() } else { schedule.table() })?;
    Ok(if last.is_goal() { ExitCode::SUCCESS } else { ExitCode::from(FINDING) })
}
