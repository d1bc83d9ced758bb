//! `dispatchd plan` on a routing benchmark file.

mod report;
mod search;
mod stopping;

use std::process::ExitCode;

use encoding_rs::{Encoding, WINDOWS_1252};
use report::Report;

use super::Args;
use crate::cli::FINDING;
use crate::formats::route_file::{self, RouteFile};
use crate::formats::text;
use crate::solve::{Method, Settings};
use crate::{Error, Policy};

/// None if the file is of another kind.
pub(super) fn read(args: &Args, encoding: Option<&'static Encoding>) -> Result<Option<RouteFile>, Error> {
    // This look must leave no trace for the other readers: it neither drains a pipe, nor warns of a guessed encoding.
    let bytes = args.file.is_file().then(|| std::fs::read(&args.file).ok()).flatten();
    let glance = bytes.and_then(|bytes| text::decode(&bytes, encoding.or(Some(WINDOWS_1252))).ok());
    if !glance.is_some_and(|text| route_file::looks_like(&text)) {
        return Ok(None);
    }
    route_file::parse(&text::read(&args.file, encoding)?).map(Some).map_err(|cause| Error::at(&args.file, cause))
}

pub(super) fn run(args: &Args, file: &RouteFile, settings: &Settings) -> Result<ExitCode, Error> {
    check_flags(args, file)?;
    let (routes, iterations, stopped) = search::search(file, settings);
    let checked = file
        .check(&routes)
        .map_err(|cause| Error::at(&args.file, format!("the routes found are wrong, which is a bug: {cause}")))?;
    let report = Report { file, routes, checked, iterations, stopped };
    args.output.print(&report)?;
    if let Some(path) = &args.svg {
        std::fs::write(path, report.map()).map_err(|cause| Error::at(path, cause))?;
    }
    Ok(if report.checked.unserved.is_empty() { ExitCode::SUCCESS } else { ExitCode::from(FINDING) })
}

/// A mistake should show before the search, not after it.
fn check_flags(args: &Args, file: &RouteFile) -> Result<(), Error> {
    let for_shops = [
        ("--orders", args.orders.is_some()),
        ("--start", args.start.is_some()),
        ("--policy", args.policy != Policy::Almm),
        ("--method", args.search.method != Method::Auto),
    ];
    if let Some((flag, _)) = for_shops.into_iter().find(|&(_, is_given)| is_given) {
        return Err(Error::at(&args.file, format!("`{flag}` does not apply to a routing file; leave it out")));
    }
    let Some(path) = &args.svg else { return Ok(()) };
    if file.map().is_empty() {
        return Err(Error::at(&args.file, "has no coordinates to draw; leave `--svg` out"));
    }
    std::fs::File::options().append(true).create(true).open(path).map(drop).map_err(|cause| Error::at(path, cause))
}
