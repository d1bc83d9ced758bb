//! `dispatchd import`: an ERP's export, a production log, a benchmark file or a layout becomes a plant file and orders.

use std::io;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use encoding_rs::Encoding;
use jiff::tz::TimeZone;

use super::sheet_flags::{SheetFlags, read_sheets};
use super::{counted, print};
use crate::Error;
use crate::formats::erp_export::Export;
use crate::formats::production_log::{self, Arrivals, Role};
use crate::formats::sheet::{Content, Sheet};
use crate::formats::workload::Workload;
use crate::formats::{imported_files, lif, project_file, route_file, shop_file};
use crate::model::{zone_name, zone_named};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// An ERP's sheets or a production log, in CSV, .xlsx or .ods; an FJSP, OR-Library or PSPLIB file; or a layout in LIF
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The folder for plant.toml and orders.json
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Overwrite files that have other content
    #[arg(long)]
    force: bool,
    /// The plant's zone, and that of times that state none, such as Europe/Berlin or +01:00
    #[arg(long, value_parser = zone_named, allow_hyphen_values = true)]
    zone: Option<TimeZone>,
    /// The plant's name [default: the file's, or for several the folder's]
    #[arg(long)]
    name: Option<String>,
    /// An export's machines are worked from terminals, unless a sheet says how they are connected
    #[arg(long)]
    manual: bool,
    #[command(flatten)]
    sheets: SheetFlags,
    #[command(flatten)]
    log: LogArgs,
    #[command(flatten)]
    layout: LayoutArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading a LIF file")]
struct LayoutArgs {
    /// Take only this layout, not all of them
    #[arg(long, value_name = "ID")]
    layout: Option<String>,
    /// Take this type's nodes and edges, not those of the type with the most edges
    #[arg(long, value_name = "ID")]
    vehicle_type: Option<String>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading a log")]
struct LogArgs {
    /// When the orders are released
    #[arg(long, value_enum, default_value_t)]
    arrivals: Arrivals,
    /// When the work started
    #[arg(long, value_name = "COLUMN")]
    start_column: Option<String>,
    /// When the work ended
    #[arg(long, value_name = "COLUMN")]
    end_column: Option<String>,
}

struct Imported {
    workload: Workload,
    /// Comments for the plant file: before all else, and after the keys of its top level.
    preface: String,
    remarks: &'static str,
    report: String,
}

impl From<Workload> for Imported {
    fn from(workload: Workload) -> Imported {
        Imported { workload, preface: String::new(), remarks: "", report: String::new() }
    }
}

impl Args {
    fn name(&self) -> String {
        let named_after = if self.files.len() == 1 { self.files[0].file_stem() } else { self.out.file_name() };
        self.name.clone().unwrap_or_else(|| named_after.unwrap_or_default().to_string_lossy().into_owned())
    }

    fn of_log(&self) -> production_log::Options {
        let dates = [(Role::Start, &self.log.start_column), (Role::End, &self.log.end_column)];
        let columns =
            self.sheets.log_columns().chain(dates.into_iter().filter_map(|(role, name)| Some((role, name.clone()?))));
        let (notation, zone, arrivals) = (self.sheets.notation, self.zone.clone(), self.log.arrivals);
        production_log::Options { columns: columns.collect(), notation, zone, arrivals }
    }

    fn read(&self, encoding: Option<&'static Encoding>) -> Result<Imported, Error> {
        let (log, export, file) = (self.of_log(), self.sheets.of_export(), &self.files[0]);
        let recognised = |titles: &[String]| log.recognised(titles).max(export.recognised(titles));
        let content = Content::read(file, encoding)?;
        if let (Content::Text(text), 1) = (&content, self.files.len())
            && let Some(imported) = self.read_other_than_sheet(file, text)
        {
            return imported.map_err(|cause| Error::at(file, cause));
        }
        let mut sheets = content.sheets(file, &recognised)?;
        sheets.extend(read_sheets(&self.files[1..], encoding, &recognised)?);
        let is_planned = |Sheet { table, .. }: &Sheet| {
            export.is_planned_work(table) && (export.time_per.is_some() || !log.has_bookings(table))
        };
        let most_like_log = sheets.iter().rev().max_by_key(|sheet| log.recognised(&sheet.table.header.cells));
        let is_log = |it: &&Sheet| {
            (sheets.len() == 1 || self.files.len() == 1 && log.has_bookings(&it.table))
                && !sheets.iter().any(is_planned)
        };
        let Some(Sheet { place, table }) = most_like_log.filter(is_log) else {
            return self.read_export(&Export::read(&sheets, &export)?);
        };
        let (workload, report) =
            production_log::read(table, &self.name(), &log).map_err(|cause| Error::new(format!("{place}: {cause}")))?;
        let others = sheets
            .iter()
            .filter(|it| it.place != *place)
            .map(|it| format!("{}: not used, as a log is one sheet\n", it.place));
        Ok(Imported { report: String::from_iter(others) + &report.to_string(), ..workload.into() })
    }

    fn read_other_than_sheet(&self, file: &Path, text: &str) -> Option<Result<Imported, String>> {
        let (name, LayoutArgs { layout, vehicle_type }) = (self.name(), &self.layout);
        Some(if lif::looks_like(text) || file.extension().is_some_and(|it| it.eq_ignore_ascii_case("lif")) {
            lif::parse(text, &name, &lif::Choice { layout: layout.clone(), vehicle_type: vehicle_type.clone() }).map(
                |it| Imported {
                    preface: it.preface,
                    report: it.report,
                    ..Workload { plant: it.plant, orders: Vec::new() }.into()
                },
            )
        } else if route_file::looks_like(text) {
            Err("this is a routing benchmark, which is not imported; `dispatchd plan` reads it".into())
        } else if project_file::looks_like(text) {
            project_file::parse(text, &name).map(Imported::from)
        } else {
            shop_file::looks_like(text).then(|| shop_file::parse(text, &name))?.map(Imported::from)
        })
    }

    fn read_export(&self, export: &Export) -> Result<Imported, Error> {
        let zone = self.zone.clone().unwrap_or_else(TimeZone::system);
        let zone = Some(zone_name(&zone)).filter(|name| zone_named(name).is_ok()).unwrap_or_else(|| "UTC".into());
        let (workload, mut notes) = (export.workload(&self.name(), zone.as_str().into(), self.manual))
            .map_err(|cause| Error::new(format!("{cause}\n{}", export.report.trim_end())))?;
        notes.extend(self.zone.is_none().then(|| format!("The plant's zone is this computer's, {zone} (see --zone)")));
        let report = export.report.clone() + &String::from_iter(notes.into_iter().map(|note| note + "\n"));
        Ok(Imported { remarks: imported_files::SHIFTS_TO_ADD, report, ..workload.into() })
    }
}

pub(crate) fn run(args: &Args, encoding: Option<&'static Encoding>) -> Result<ExitCode, Error> {
    let (Imported { workload, preface, remarks, report }, file, out) =
        (args.read(encoding)?, &args.files[0], &args.out);
    workload.check().map_err(|cause| Error::at(file, cause))?;
    let orders = imported_files::orders_json(&workload.orders).map_err(|cause| Error::at(file, cause))?;
    let files = [
        (out.join("plant.toml"), preface + &imported_files::plant_toml(&workload.plant, remarks)),
        (out.join("orders.json"), orders),
    ];
    if !args.force {
        files.iter().try_for_each(|(path, content)| check_harmless(path, content))?;
    }
    std::fs::create_dir_all(out).map_err(|cause| Error::at(out, cause))?;
    for (path, content) in &files {
        std::fs::write(path, content).map_err(|cause| Error::at(path, cause))?;
    }
    let [(plant, _), (orders, _)] = &files;
    print(&format!("{report}{}", summary(&workload, plant, orders))).map(|()| ExitCode::SUCCESS)
}

/// Users edit imported files, and a second import must not undo that.
fn check_harmless(path: &Path, content: &str) -> Result<(), Error> {
    match std::fs::read(path) {
        Ok(present) if present != content.as_bytes() => Err(Error::at(
            path,
            "this file exists with other content; choose another --out, or overwrite it with --force",
        )),
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(Error::at(path, cause)),
        _ => Ok(()),
    }
}

fn summary(Workload { plant, orders }: &Workload, plant_path: &Path, orders_path: &Path) -> String {
    if !plant.paths.is_empty() {
        return format!(
            "Wrote {}: {}, {}, {} and a placeholder vehicle\nWrote {}: no orders",
            plant_path.display(),
            counted(plant.locations.len(), "location"),
            counted(plant.paths.len(), "path"),
            counted(plant.locations.iter().filter(|location| location.chargers > 0).count(), "charger"),
            orders_path.display(),
        );
    }
    let operations = orders.iter().filter_map(|order| {
        let product = plant.products.iter().find(|product| Some(&product.id) == order.product.as_ref());
        order.operations.as_ref().or(product.map(|product| &product.operations))
    });
    format!(
        "Wrote {}: {}, {}, objective {}\nWrote {}: {}, {}",
        plant_path.display(),
        counted(plant.machines.len(), "machine"),
        counted(plant.products.len(), "product"),
        plant.objective.name(),
        orders_path.display(),
        counted(orders.len(), "order"),
        counted(operations.map(Vec::len).sum(), "operation"),
    )
}
