//! `dispatchd check`.

mod shifts;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use encoding_rs::Encoding;

use super::{FINDING, counted, print};
use crate::bus::{Message, mapped};
use crate::formats::{orders_file, plant_file};
use crate::model::Time;
use crate::service::runtime::wall_clock;
use crate::{Error, Plant};

const SHIFT_WARNINGS: usize = 20;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The plant file
    plant: PathBuf,
    /// Also check this file of release events against the plant
    #[arg(long, value_name = "FILE")]
    orders: Option<PathBuf>,
    /// Show how this message on a plain topic would be read; @FILE takes the payload from a file. May be repeated
    #[arg(long, num_args = 2, value_names = ["TOPIC", "PAYLOAD"], allow_hyphen_values = true)]
    sample: Vec<String>,
}

/// A file is taken byte for byte, as the broker would deliver it.
fn sample([topic, payload]: &[String; 2]) -> Result<Message, Error> {
    let Some(path) = payload.strip_prefix('@').map(Path::new) else { return Ok(Message::new(topic, &**payload)) };
    Ok(Message::new(topic, std::fs::read(path).map_err(|cause| Error::at(path, cause))?))
}

/// Reads a plant file, and logs what is doubtful in it.
pub(super) fn read_plant(path: &Path, encoding: Option<&'static Encoding>) -> Result<Plant, Error> {
    let (plant, doubts) = plant_file::read(path, encoding)?;
    doubts.iter().for_each(|doubt| tracing::warn!("{doubt}"));
    Ok(plant)
}

pub(crate) fn run(args: &Args, encoding: Option<&'static Encoding>) -> Result<ExitCode, Error> {
    let plant = read_plant(&args.plant, encoding)?;
    let samples: Vec<Message> = args.sample.as_chunks().0.iter().map(sample).collect::<Result<_, _>>()?;
    let mut parts = vec![counted(plant.machines.len(), "machine"), counted(plant.products.len(), "product")];
    parts.extend(plant.network.as_ref().map(|network| counted(network.edges.len(), "edge")));
    if plant.has_vehicles() {
        parts.extend([counted(plant.vehicles.len(), "vehicle"), counted(plant.layout.locations.len(), "location")]);
    }
    let releases = args.orders.as_ref().map(|orders| orders_file::read(orders, encoding, &plant)).transpose()?;
    parts.extend(releases.as_ref().map(|releases| counted(releases.len(), "order")));
    let doubts = shifts::doubts(&plant, releases.as_deref().unwrap_or_default(), Time(wall_clock()));
    doubts.take(SHIFT_WARNINGS).for_each(|doubt| tracing::warn!("{doubt}"));
    print(&format!(
        "plant `{}` is valid: {}; objective {}",
        plant.name(),
        parts.join(", "),
        plant.spec.objective.name()
    ))?;
    let mut outcome = ExitCode::SUCCESS;
    for message in &samples {
        let (lines, is_read) = mapped::explain(&plant, message);
        print(&format!("\n{}", lines.join("\n")))?;
        if !is_read {
            outcome = ExitCode::from(FINDING);
        }
    }
    Ok(outcome)
}
