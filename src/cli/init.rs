//! `dispatchd init`.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::print;
use crate::Error;

const PLANT: &str = include_str!("starter/plant.toml");
const ORDERS: &str = include_str!("starter/orders.json");

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A folder for plant.toml and orders.json, or NAME.toml for that file and NAME-orders.json [default: this folder]
    #[arg(value_name = "DIR|FILE")]
    place: Option<PathBuf>,
}

/// The plant file and the orders file.
fn paths(place: &Path) -> Result<(PathBuf, PathBuf), Error> {
    let has_ending = |ending: &str| place.extension().is_some_and(|it| it.eq_ignore_ascii_case(ending));
    if has_ending("toml") && !place.is_dir() {
        let mut orders = place.file_stem().unwrap_or_default().to_owned();
        orders.push("-orders.json");
        Ok((place.into(), place.with_file_name(orders)))
    } else if !place.is_dir() && (place.exists() || ["json", "yaml", "yml", "txt"].into_iter().any(has_ending)) {
        Err(Error::at(place, "name a folder, or a new file that ends in .toml"))
    } else {
        Ok((place.join("plant.toml"), place.join("orders.json")))
    }
}

fn create(path: &Path, text: &str) -> Result<(), Error> {
    let written = path
        .parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| File::create_new(path)?.write_all(text.as_bytes()));
    written.map_err(|cause| Error::at(path, format!("cannot be written: {cause}")))
}

/// As it has to be typed in a shell.
fn typed(path: &Path) -> String {
    let text = path.display().to_string();
    let text = if text.starts_with('-') { format!("./{text}") } else { text };
    let is_plain = text.chars().all(|letter| letter.is_alphanumeric() || "/._-".contains(letter));
    if is_plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

pub(crate) fn run(args: &Args) -> Result<ExitCode, Error> {
    let (plant, orders) = paths(args.place.as_deref().unwrap_or(Path::new("")))?;
    if let Some(taken) = [&plant, &orders].into_iter().find(|path| path.symlink_metadata().is_ok()) {
        return Err(Error::at(taken, "exists already, so nothing was written; name another folder or file"));
    }
    create(&plant, PLANT)?;
    create(&orders, ORDERS)?;
    let (plant, orders) = (typed(&plant), typed(&orders));
    print(&format!(
        "Wrote {plant} and {orders}. Put your own machines and products into them, or try them as they are:

  dispatchd check {plant} --orders {orders}
  dispatchd plan {plant} --orders {orders}
  dispatchd-sim run {plant} --orders {orders}
  dispatchd run {plant}

The last starts a broker on 127.0.0.1:1883, and the board on http://127.0.0.1:8383/.
`dispatchd run --help` shows how to send it an order."
    ))?;
    Ok(ExitCode::SUCCESS)
}
