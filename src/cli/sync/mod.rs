//! `dispatchd sync`: a running daemon's orders are brought in line with an ERP's export.

mod client;
mod differences;

use std::path::PathBuf;
use std::process::ExitCode;

use client::{Address, Client};
use differences::{Comparison, Difference, OpenOrder, Remedy};
use encoding_rs::Encoding;
use serde::Deserialize;
use serde_json::Value;

use super::sheet_flags::{SheetFlags, read_sheets};
use super::{FINDING, counted, print};
use crate::Error;
use crate::formats::erp_export::Export;
use crate::formats::events;
use crate::model::{ControlEvent, Plant, Time, When, limits};

/// Of one request, so that the plant's own events get their turn between them.
const MOST_EVENTS: usize = 500;
const USUAL_BYTES: usize = 1 << 20;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The export's sheets in CSV, or its .xlsx or .ods workbook
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Show the differences, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Cancel the daemon's orders that are not open in the export
    #[arg(long, visible_alias = "cancel")]
    cancel_missing: bool,
    #[command(flatten)]
    address: Address,
    #[command(flatten)]
    sheets: SheetFlags,
}

#[derive(Deserialize)]
struct Listing {
    now: When,
    orders: Vec<OpenOrder>,
}

pub(crate) fn run(args: &Args, encoding: Option<&'static Encoding>) -> Result<ExitCode, Error> {
    let options = args.sheets.of_export();
    let export = Export::read(&read_sheets(&args.files, encoding, &|titles| options.recognised(titles))?, &options)?;
    if export.orders.is_empty() {
        return Err(Error::new(format!("{}the export has no orders, so nothing is changed", export.report)));
    }
    let client = Client::new(&args.address)?;
    let plant = Plant::build(client.get("/api/plant", &[])?)
        .map_err(|fault| Error::new(format!("the daemon's plant: {fault}")))?;
    let query = [("detailed", "true"), ("limit", &limits::OPEN_ORDERS.to_string())];
    let Listing { now, mut orders } = client.get("/api/state", &query)?;
    orders.retain(|order| order.state != "cancelled");
    let (zone, now) = (plant.clock_zone(), now.resolve(Time(0)));
    let mut differences =
        Comparison { export: &export, plant: &plant, zone, now, cancels: args.cancel_missing }.differences(&orders);
    print(export.report.trim_end())?;
    let outcome =
        if args.dry_run { look_up_closed(&client, &mut differences) } else { send(&client, &mut differences) };
    outcome.map_err(|error| {
        Error::new(format!("{error}\nsome changes may have been made; it is safe to run this again"))
    })?;
    differences.iter().try_for_each(|it| print(&format!("{}: {}", it.order, it.words)))?;
    let count = |wanted: fn(&Remedy) -> bool| differences.iter().filter(|it| wanted(&it.remedy)).count();
    let (changes, faults) = (count(|it| matches!(it, Remedy::Send(_))), count(|it| matches!(it, Remedy::Fault)));
    let made = match (changes, args.dry_run) {
        (0, _) => "Nothing to change".into(),
        (_, true) => format!("Would make {}", counted(changes, "change")),
        (_, false) => format!("Made {}", counted(changes, "change")),
    };
    let left = if faults > 0 { format!("; {faults} cannot be made") } else { String::new() };
    print(&format!("{made}{left}. The export has {}.", counted(export.open_orders().count(), "open order")))?;
    Ok(if faults > 0 { ExitCode::from(FINDING) } else { ExitCode::SUCCESS })
}

impl Difference {
    /// The ERP has not heard of it yet.
    fn is_closed(&mut self) {
        (self.words, self.remedy) = ("finished or cancelled in the daemon, and stays so".into(), Remedy::Keep);
    }
}

fn look_up_closed(client: &Client, differences: &mut [Difference]) -> Result<(), Error> {
    for difference in differences.iter_mut().filter(|it| matches!(it.remedy, Remedy::Send(ControlEvent::Release(_)))) {
        let state: Value = client.get("/api/state", &[("order", &difference.order), ("limit", "0")])?;
        if !state["closed_order"].is_null() {
            difference.is_closed();
        }
    }
    Ok(())
}

fn send(client: &Client, differences: &mut [Difference]) -> Result<(), Error> {
    let mut commands = differences.iter_mut().filter_map(|it| {
        let Remedy::Send(event) = &it.remedy else { return None };
        let mut command = events::to_json(event, event.kind(), None, None);
        command["by"] = "sync".into();
        Some((command.to_string(), it))
    });
    loop {
        let (mut payload, mut sent, mut bytes) = (Vec::new(), Vec::new(), 0);
        while let Some((command, difference)) =
            (sent.len() < MOST_EVENTS && bytes < USUAL_BYTES).then(|| commands.next()).flatten()
        {
            bytes += command.len();
            payload.push(command);
            sent.push(difference);
        }
        if sent.is_empty() {
            return Ok(());
        }
        let answers: Vec<Value> = client.post("/api/control", &format!("[{}]", payload.join(",")))?;
        // A payload that cannot be split has one answer for all.
        for (difference, answer) in sent.into_iter().zip(answers.iter().cycle()) {
            match (answer["code"].as_str(), answer["message"].as_str()) {
                (Some("order-closed"), _) => difference.is_closed(),
                (_, Some(cause)) => {
                    (difference.words, difference.remedy) =
                        (format!("not made: {}; {cause}", difference.words), Remedy::Fault)
                }
                _ => {}
            }
        }
    }
}
