//! `dispatchd replay`.

use std::io::{BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use encoding_rs::Encoding;
use serde_json::value::RawValue;

use super::check::read_plant;
use super::cluster::ClusterFlags;
use super::table::aligned;
use super::{FINDING, counted, print, printed};
use crate::Error;
use crate::bus::Message;
use crate::bus::audit;
use crate::engine::OrderFilter;
use crate::formats::{text, traffic};
use crate::journal::nats::Archive;
use crate::journal::recording::{opening_traffic, traffic_of};
use crate::journal::{Disk, Folder, Reader, Replayed, replay};
use crate::model::{Plant, Time, When};
use crate::stability::drift::Drift;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A state folder, nats://HOST:PORT[/PLANT], or a log: JSON Lines of topic, payload and time, or mosquitto_sub's -v or -F %j output
    source: PathBuf,
    /// Stop at this instant, or date and time in the plant's zone; for a journal, print the state then
    #[arg(long, value_name = "INSTANT", value_parser = When::parse)]
    until: Option<When>,
    /// Print a journal's events, assignments and progress as JSON Lines, without deciding again
    #[arg(long)]
    export: bool,
    /// The plant that a log was recorded in, so that its products' routings can be checked too
    #[arg(long, value_name = "FILE")]
    plant: Option<PathBuf>,
    /// Print the report as JSON
    #[arg(long, conflicts_with = "export")]
    json: bool,
    #[command(flatten)]
    cluster: ClusterFlags,
}

impl Args {
    /// Only a plain date needs the journal's plant, for its zone.
    fn until_in_journal(&self, disk: &dyn Disk) -> Result<Option<Time>, Error> {
        match self.until {
            Some(When::Plain(..)) => self.until(Some(Reader::engine_at(disk, Time::NEVER)?.state().plant())),
            _ => self.until(None),
        }
    }

    fn until(&self, plant: Option<&Plant>) -> Result<Option<Time>, Error> {
        match self.until.map(|it| it.placed(plant.map(Plant::clock_zone).as_ref())).transpose() {
            Ok(Some(When::At(instant))) => Ok(Some(instant)),
            Ok(None) => Ok(None),
            Ok(Some(_)) => Err(Error::new("`--until` is an instant or a date, not a duration")),
            Err(cause) => Err(Error::new(format!("`--until`: {cause}"))),
        }
    }
}

pub(crate) fn run(args: &Args, encoding: Option<&'static Encoding>) -> Result<ExitCode, Error> {
    let cluster = args.cluster.access(&args.source)?;
    let is_journal = cluster.is_some() || args.source.is_dir();
    if is_journal && args.plant.is_some() {
        return Err(Error::new(
            "a journal has its plant in it; to try another, use `dispatchd-sim compare --recording`",
        ));
    }
    if args.source.extension().is_some_and(|extension| extension == "journal") && !is_journal {
        return Err(Error::at(&args.source, "is one segment of a journal; name the folder that it is in"));
    }
    let disk: &(dyn Disk + Sync) = match &cluster {
        Some(access) => &Archive::open(access)?,
        None => &Folder::unlocked(&args.source),
    };
    match (is_journal, args.export, if is_journal { args.until_in_journal(disk)? } else { None }) {
        (false, true, _) => Err(Error::at(&args.source, "`--export` needs a state folder")),
        (false, false, _) => check_log(args, encoding),
        (true, true, until) => export(disk, until.unwrap_or(Time::NEVER)),
        (true, false, Some(until)) => show_state(disk, until),
        (true, false, None) => decide_again(disk, args.json),
    }
}

fn decide_again(disk: &(dyn Disk + Sync), as_json: bool) -> Result<ExitCode, Error> {
    let Replayed { from, until, epochs, events, assignments, measures, timings, plant } = match replay(disk)? {
        Ok(replayed) => replayed,
        Err(difference) => {
            let report = serde_json::json!({"identical": false, "difference": difference.to_string()});
            print(&if as_json { report.to_string() } else { difference.to_string() })?;
            return Ok(ExitCode::from(FINDING));
        }
    };
    let drifts = timings.drifts(&plant);
    print(&if as_json {
        let (from, until) = (from.to_string(), until.to_string());
        serde_json::json!({"identical": true, "from": from, "until": until, "epochs": epochs, "events": events,
            "assignments": assignments, "measures": measures, "intervals_left": drifts})
        .to_string()
    } else {
        let counts =
            [counted(epochs, "epoch"), counted(events, "event"), counted(assignments, "assignment")].join(", ");
        format!("identical: {counts}, from {from} to {until}\n\n{}{}", measures_table(&measures), drift_table(&drifts))
    })?;
    Ok(ExitCode::SUCCESS)
}

fn measures_table(measures: &impl serde::Serialize) -> String {
    let fields = serde_json::to_value(measures).unwrap_or_default();
    let known = fields.as_object().into_iter().flatten().filter_map(|(name, value)| {
        Some(vec![name.replace('_', " "), ((value.as_f64()? * 1000.0).round() / 1000.0).to_string()])
    });
    aligned(&known.collect::<Vec<_>>()).trim_end().to_owned()
}

fn drift_table(drifts: &[Drift]) -> String {
    if drifts.is_empty() {
        return String::new();
    }
    let header = ["product", "operation", "machine", "stated", "runs", "below", "above", "suggested"];
    let rows = drifts.iter().map(|it| {
        let Drift { operation, machine, stated, runs, below, above, suggested, .. } = it;
        let cells: [&dyn ToString; 8] =
            [&it.products.join(", "), operation, machine, stated, runs, below, above, suggested];
        cells.map(ToString::to_string).to_vec()
    });
    let table: Vec<Vec<String>> = [header.map(str::to_owned).to_vec()].into_iter().chain(rows).collect();
    format!("\n\nintervals that the plant keeps leaving:\n{}", aligned(&table).trim_end())
}

fn show_state(disk: &dyn Disk, until: Time) -> Result<ExitCode, Error> {
    let mut engine = Reader::engine_at(disk, until)?;
    let outlook = engine.at(until, |engine| engine.forecast(&mut Default::default()));
    engine.set_outlook(outlook);
    let view = engine.at(until, |engine| engine.view(&OrderFilter { limit: usize::MAX, ..OrderFilter::default() }));
    print(&format!("{view:#}"))?;
    Ok(ExitCode::SUCCESS)
}

fn export(disk: &dyn Disk, until: Time) -> Result<ExitCode, Error> {
    #[derive(serde::Serialize)]
    struct Line<'a> {
        time: String,
        topic: &'a str,
        payload: &'a RawValue,
    }
    let mut out = BufWriter::new(std::io::stdout().lock());
    let mut write = |at: Time, messages: Vec<Message>| {
        messages.iter().try_for_each(|message| {
            let payload = serde_json::from_slice(&message.payload)?;
            serde_json::to_writer(&mut out, &Line { time: at.to_string(), topic: &message.topic, payload })?;
            out.write_all(b"\n")
        })
    };
    let (mut reader, mut engine) = Reader::open(disk, None)?;
    let mut written = write(engine.state().now(), opening_traffic(&engine));
    while written.is_ok()
        && let Some(record) = reader.next_record()?.filter(|record| record.at <= until)
    {
        engine.redo(&record).map_err(|cause| reader.nonsense(&cause))?;
        written = write(record.at, traffic_of(&engine, &record));
    }
    printed(written.and_then(|()| out.flush()))?;
    Ok(ExitCode::SUCCESS)
}

fn check_log(args: &Args, encoding: Option<&'static Encoding>) -> Result<ExitCode, Error> {
    const SHOWN: usize = 50;
    let plant = args.plant.as_ref().map(|path| read_plant(path, encoding)).transpose()?;
    let mut log =
        traffic::parse(&text::read(&args.source, encoding)?).map_err(|cause| Error::at(&args.source, cause))?;
    for (number, cause) in log.skipped.iter().take(SHOWN) {
        tracing::warn!("{}:{number}: skipped: {cause}", args.source.display());
    }
    let until = args.until(plant.as_ref())?;
    log.lines.retain(|line| until.is_none_or(|until| line.at <= until));
    let report = audit::audit(&log, plant.as_ref());
    let has_work = report.plants.iter().any(|found| found.measures.assignments > 0 || !found.broken_rules.is_empty());
    if args.json {
        print(&serde_json::to_string(&report).unwrap_or_default())?;
    } else {
        let (messages, skipped) = (counted(report.messages, "message"), counted(report.skipped_lines, "line"));
        let mut text = format!("{messages}, {} of them on other topics; {skipped} skipped", report.other_messages);
        if report.plants.is_empty() {
            text += "\nnothing to check: no message is on a plant's topics under dispatch/v1/";
        } else if !has_work {
            text += "\nnothing to check: the log has no assignment";
        }
        for found in &report.plants {
            text += &format!("\n\nplant `{}`: {}", found.plant, counted(found.broken_rules.len(), "broken rule"));
            let findings = found
                .broken_rules
                .iter()
                .take(SHOWN)
                .map(|it| (it, ""))
                .chain(found.remarks.iter().take(SHOWN).map(|it| (it, "note: ")));
            text.extend(findings.map(|(it, kind)| format!("\n  line {}: {kind}{}", it.line, it.message)));
            if found.broken_rules.len().max(found.remarks.len()) > SHOWN {
                text += "\n  `--json` lists them all";
            }
            text += &format!("\n\n{}", measures_table(&found.measures));
        }
        print(&text)?;
    }
    let clean = has_work && report.plants.iter().all(|found| found.broken_rules.is_empty());
    Ok(if clean { ExitCode::SUCCESS } else { ExitCode::from(FINDING) })
}
