//! From the files that `plan` is given to the state that it starts from.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::Encoding;

use super::Args;
use super::dates::Dates;
use crate::cli::beginning;
use crate::cli::check::read_plant;
use crate::formats::{orders_file, project_file, shop_file, text};
use crate::model::{Rejection, Release, Time, When};
use crate::process::{Order, State};
use crate::service::runtime::wall_clock;
use crate::{Error, Plant};

/// With its dates, if the plant, the orders or `--start` tie it to certain days.
pub(super) fn initial_state(args: &Args, encoding: Option<&'static Encoding>) -> Result<(State, Option<Dates>), Error> {
    let (plant, releases) = match &args.orders {
        Some(orders) => {
            let plant = read_plant(&args.file, encoding)?;
            let releases = orders_file::read(orders, encoding, &plant)?;
            (plant, releases)
        }
        None => benchmark(args, encoding)?,
    };
    let mut dates = releases.iter().flat_map(|it| [it.release_at, it.due, it.deadline]);
    let is_dated = plant.zone.is_some()
        || !plant.spec.calendars.is_empty()
        || args.start.is_some()
        || dates.any(|it| matches!(it, Some(When::At(_))));
    let state = released(&args.file, plant, &releases, args.start)?;
    let dates = is_dated.then(|| Dates { start: state.now(), zone: state.plant().clock_zone() });
    Ok((state, dates))
}

/// The plant of this file with all machines ready, and these orders.
pub(in crate::cli) fn released(
    file: &Path,
    plant: Plant,
    releases: &[Release],
    start: Option<When>,
) -> Result<State, Error> {
    let start = start.map_or_else(|| Ok(natural_start(releases)), |start| beginning(start, &plant))?;
    let mut state = State::new(Arc::new(plant), start);
    state.make_all_ready();
    let mut finished = BTreeSet::new();
    for release in releases {
        let refused = |it: Rejection| Error::at(file, format!("order `{}`: {}", release.order, it.message));
        let mut order = Order::build(state.plant(), release, start).map_err(refused)?;
        // An order that its `done` has finished is gone from the state, and nothing waits for it.
        let links = BTreeSet::from_iter(release.after.iter().filter(|id| !finished.contains(id)));
        order.terms.after = links.into_iter().cloned().collect();
        state.check_links(&release.order, &order.terms.after).map_err(refused)?;
        state.release(order);
        finished.extend(state.order_named(&release.order).is_none().then_some(&release.order));
    }
    Ok(state)
}

fn benchmark(args: &Args, encoding: Option<&'static Encoding>) -> Result<(Plant, Vec<Release>), Error> {
    let text = text::read(&args.file, encoding)?;
    let is_project = project_file::looks_like(&text);
    if !is_project && !shop_file::looks_like(&text) {
        let cause = match text.contains("machines") && text.contains('=') {
            true => "a plant file needs `--orders ORDERS.json`",
            false => "is no job shop, PSPLIB, Solomon, CVRPLIB or TSPLIB file; `dispatchd import` reads CSV",
        };
        return Err(Error::at(&args.file, cause));
    }
    let parse = if is_project { project_file::parse } else { shop_file::parse };
    let workload = parse(&text, "benchmark").map_err(|cause| Error::at(&args.file, cause))?;
    Ok((Plant::build(workload.plant).map_err(|fault| Error::at(&args.file, fault))?, workload.orders))
}

fn natural_start(releases: &[Release]) -> Time {
    let instants = releases.iter().map(|release| match release.release_at {
        Some(When::At(instant)) => instant,
        _ => Time(wall_clock()),
    });
    instants.min().unwrap_or_default()
}
