//! `dispatchd report`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::cluster::ClusterFlags;
use super::counted;
use super::output::{Output, Printable};
use super::table::aligned;
use crate::Error;
use crate::journal::nats::Archive;
use crate::journal::{Disk, Folder, Reader};
use crate::model::{Name, Span, Time, zone_name};
use crate::service::report::{Period, Report};
use crate::service::runtime::wall_clock;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A state folder, or nats://HOST:PORT[/PLANT]; its daemon may be running
    state: PathBuf,
    #[command(flatten)]
    period: Period,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    cluster: ClusterFlags,
}

pub(crate) fn run(args: &Args) -> Result<ExitCode, Error> {
    let disk: &dyn Disk = match &args.cluster.access(&args.state)? {
        Some(access) => &Archive::open(access)?,
        None => &Folder::unlocked(&args.state),
    };
    let latest = Reader::engine_at(disk, Time::NEVER)?;
    let now = latest.state().now().max(Time(wall_clock()));
    let period = args.period.resolve(latest.state().plant(), now).map_err(Error::new)?;
    args.output.print(&Report::read(disk, period, now)?).map(|()| ExitCode::SUCCESS)
}

/// To the minute from an hour on, and else to the second.
fn length(seconds: f64) -> String {
    let grain = if seconds.abs() >= 3600.0 { 60.0 } else { 1.0 };
    Span::from_seconds(((seconds / grain).round() * grain) as i64).to_string()
}

fn table(header: &str, rows: impl Iterator<Item = Vec<String>>) -> String {
    let rows = Vec::from_iter([header.split(' ').map(String::from).collect()].into_iter().chain(rows));
    if rows.len() > 1 { format!("\n\n{}", aligned(&rows).trim_end()) } else { String::new() }
}

impl Printable for Report {
    fn json(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }

    fn csv(&self) -> String {
        Report::csv(self)
    }

    fn table(&self) -> String {
        let named = |name: &Option<Name>| name.as_deref().unwrap_or("-").to_owned();
        let machines = self.machines.iter().map(|it| {
            let times = [it.open, it.working, it.setup, it.down, it.idle].map(length);
            let counts = [format!("{:.0}%", 100.0 * it.load), it.good.to_string(), it.scrap.to_string()];
            [it.machine.to_string()].into_iter().chain(times).chain(counts).collect()
        });
        let downtime = self
            .downtime
            .iter()
            .map(|it| vec![named(&it.reason), it.machine.to_string(), it.count.to_string(), length(it.down)]);
        let times = self.times.iter().map(|it| {
            let (operation, machine, pieces) =
                (it.operation.to_string(), it.machine.to_string(), it.quantity.to_string());
            vec![named(&it.item), operation, machine, it.count.to_string(), pieces, length(it.planned), length(it.real)]
        });
        let orders = self.orders.iter().map(|it| {
            let due = it.due.map(|due| due.spelt_as_limit_in(&self.zone)).unwrap_or_default();
            let mut cells = vec![
                it.order.to_string(),
                named(&it.item),
                it.good.to_string(),
                it.scrap.to_string(),
                due,
                it.end.spelt_in(&self.zone),
            ];
            cells.extend((it.late() > Span::ZERO).then(|| length(it.late().seconds())));
            cells
        });
        self.verdict()
            + &table("machine open working setup down idle load good scrap", machines)
            + &table("reason machine count down", downtime)
            + &table("item operation machine runs pieces planned real", times)
            + &table("order item good scrap due end late", orders)
    }

    fn verdict(&self) -> String {
        let [since, until] = [self.since, self.until].map(|it| it.spelt_in(&self.zone));
        let begins = self.journal_begins.iter().map(|it| format!("; the journal begins at {it}"));
        let bottleneck = self.bottleneck.iter().map(|id| format!("; the bottleneck is {id}"));
        format!(
            "{} from {since} to {until} ({}){}\n{} finished, {} late; {} good and {} scrap{}",
            self.plant,
            zone_name(&self.zone),
            String::from_iter(begins),
            counted(self.orders_finished as usize, "order"),
            self.orders_late,
            self.good,
            self.scrap,
            String::from_iter(bottleneck),
        )
    }
}
