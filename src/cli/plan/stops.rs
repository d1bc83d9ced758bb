//! What the vehicles do in a finished trajectory, as `plan` prints it.

use serde::Serialize;

use super::route_map;
use super::schedule::seconds;
use crate::dispatch::fleet::Visit;
use crate::model::{BerthLabel, Plant, Span};
use crate::process::{Action, State};

#[derive(Serialize)]
pub(super) struct StopRow<'a> {
    pub vehicle: &'a str,
    pub action: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub order: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub operation: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub piece: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub goods: Option<String>,
    #[serde(flatten)]
    pub berth: Option<BerthLabel<'a>>,
    pub location: &'a str,
    /// When it sets out for the stop, and when it is done there.
    #[serde(serialize_with = "seconds")]
    pub start: Span,
    #[serde(serialize_with = "seconds")]
    pub end: Span,
}

impl<'a> StopRow<'a> {
    pub fn new(initial: &'a State, Visit { vehicle, errand, set_out, done }: &Visit) -> StopRow<'a> {
        let (plant, load) = (initial.plant(), errand.load());
        let task = load.and_then(|load| initial.task(load.task()?));
        let goods = match &errand.action {
            Action::Fill { goods, amount, .. } | Action::Return { goods, amount } => Some(format!("{amount} {goods}")),
            _ => None,
        };
        StopRow {
            vehicle: &plant.vehicles[*vehicle].id,
            action: errand.action.name(),
            order: load.and_then(|load| Some(&*initial.orders().get(&load.order)?.terms.id)),
            operation: task.map(|task| &*task.step.id),
            piece: task.and_then(|task| task.piece()),
            goods,
            berth: plant.vehicles[*vehicle].decks.as_ref().and_then(|decks| decks.label(errand.berth?)),
            location: &plant.layout.locations[errand.place.location].id,
            start: *set_out - initial.now(),
            end: *done - initial.now(),
        }
    }
}

pub(super) const HEADER: [&str; 8] = ["vehicle", "action", "order", "piece", "operation", "location", "start", "end"];

/// The column of slots with its header, if any stop has one.
pub(super) fn slots(rows: &[StopRow<'_>]) -> Option<impl Iterator<Item = String>> {
    let cells = rows.iter().map(|row| row.berth.as_ref().map(ToString::to_string).unwrap_or_default());
    rows.iter().any(|row| row.berth.is_some()).then(|| ["slots".to_owned()].into_iter().chain(cells))
}

pub(super) fn cells(row: &StopRow<'_>) -> Vec<String> {
    let what = row.order.or(row.goods.as_deref()).unwrap_or_default();
    let piece = row.piece.map(|piece| piece.to_string()).unwrap_or_default();
    let words =
        [row.vehicle, row.action, what, &piece, row.operation.unwrap_or_default(), row.location].map(str::to_owned);
    words.into_iter().chain([row.start, row.end].map(|span| span.seconds().to_string())).collect()
}

/// For each vehicle, the locations that it goes to.
pub(super) fn routes<'a>(plant: &'a Plant, visits: &[Visit]) -> Vec<Vec<&'a str>> {
    let named = |stops: Vec<usize>| stops.into_iter().skip(1).map(|it| &*plant.layout.locations[it].id).collect();
    (0..plant.vehicles.len()).map(|vehicle| named(stops_of(plant, visits, vehicle))).collect()
}

/// With the one where it begins.
fn stops_of(plant: &Plant, visits: &[Visit], vehicle: usize) -> Vec<usize> {
    let own = visits.iter().filter(|visit| visit.vehicle == vehicle).map(|visit| visit.errand.place.location);
    let mut locations: Vec<usize> = [plant.vehicles[vehicle].first_location].into_iter().chain(own).collect();
    locations.dedup();
    locations
}

/// None unless there are vehicles, and every location has coordinates.
pub(super) fn map(initial: &State, visits: &[Visit]) -> Option<String> {
    let plant = Some(initial.plant()).filter(|plant| plant.has_vehicles())?;
    let places = plant.layout.locations.iter().map(|it| it.point.map(|[x, y]| (it.id.to_string(), x, y)));
    let line = |vehicle: usize| {
        let stops = stops_of(plant, visits, vehicle);
        let mut line = stops[..1].to_vec();
        for leg in stops.windows(2) {
            line.extend(initial.roads().way(leg[0].into(), leg[1].into()).into_iter().chain([leg[1]]));
        }
        line.dedup();
        (plant.vehicles[vehicle].id.to_string(), line)
    };
    let lines: Vec<_> = (0..plant.vehicles.len()).map(line).filter(|(_, line)| line.len() > 1).collect();
    Some(route_map::draw(plant.name(), &places.collect::<Option<Vec<_>>>()?, &lines))
}
