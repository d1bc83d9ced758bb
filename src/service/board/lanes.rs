//! The rows of the Gantt chart: one for each machine, and then one for each vehicle.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::{Value, json};

use super::forecast::Forecast;
use super::{Picture, Viewport};
use crate::engine::Engine;
use crate::engine::history::{Kind, Stretch};
use crate::model::{Hours, Name, Span, Time};

const MOST_LANES: usize = 1_000;
const LANES_WITH_BARS: usize = 60;
const MOST_BARS_IN_LANE: usize = 200;
/// Of each side of now, in a lane's details.
const NEAREST_WORK: usize = 6;
/// A calendar is followed through so many closures, and no further from now than this.
const MOST_CLOSURES: usize = 100;
const FURTHEST_SHIFT: Span = Span::from_seconds(366 * 86_400);

pub(super) struct Lane {
    id: Name,
    is_vehicle: bool,
    hours: Option<Hours>,
    summary: Value,
    /// In the order of time.
    stretches: Vec<Arc<Stretch>>,
}

fn suggestion(machine: &Value) -> Option<&Value> {
    Some(&machine["assignment"]).filter(|it| it["suggested"] == true)
}

/// `view` is that of `/api/state`.
pub(super) fn of(engine: &Engine, view: &Value, forecast: &Forecast) -> Vec<Lane> {
    let (state, plant) = (engine.state(), engine.state().plant());
    let machines = state.stations().iter().zip(&plant.machines).enumerate().map(|(position, (station, machine))| {
        let (facts, seen) = (&station.facts, &view["machines"][position]);
        let end = facts.run.map(|run| run.nominal_end()).or_else(|| facts.availability.down_until());
        let summary = json!({
            "type": "machine",
            "at": machine.location,
            "queue": seen["queue"],
            "manual": machine.is_manual,
            "suggested": suggestion(seen).map(|it| &it["order"]),
            "taken_back": facts.taken_back.is_some(),
            "with": seen["assignment"]["with"],
            "unattended": seen["assignment"]["unattended"] == true,
        });
        (&machine.id, station.hours.clone(), facts.alarm, end, seen, summary)
    });
    let vehicles = state.vehicles().iter().zip(&plant.vehicles).enumerate().map(|(position, (facts, vehicle))| {
        let seen = &view["vehicles"][position];
        let end = (facts.released_stops > 0).then_some(facts.expected_at).or_else(|| facts.availability.down_until());
        let summary = json!({"type": "vehicle", "battery": seen["battery"], "load": seen["load"]});
        (&vehicle.id, None, facts.alarm, end, seen, summary)
    });
    let mut lanes = Vec::new();
    let mut under_way = Vec::new();
    for ((id, hours, alarm, end, seen, mut summary), open) in machines.chain(vehicles).zip(&engine.history().open) {
        let open = open.clone().map(|open| Stretch { until: end, ..open });
        (summary["id"], summary["alarm"], summary["current"]) = (json!(id), json!(alarm.map(|it| it.0)), json!(open));
        (summary["state"], summary["marked_down"]) = (seen["state"].clone(), seen["marked_down"].clone());
        under_way.extend(open.map(|open| (lanes.len(), open)));
        let is_vehicle = lanes.len() >= plant.machines.len();
        lanes.push(Lane { id: id.clone(), is_vehicle, hours, summary, stretches: Vec::new() });
    }
    let positions: BTreeMap<(bool, Name), usize> =
        lanes.iter().enumerate().map(|(position, lane)| ((lane.is_vehicle, lane.id.clone()), position)).collect();
    for ended in &engine.history().ended {
        if let Some(&position) = positions.get(&(ended.is_of_vehicle, ended.holder.clone())) {
            lanes[position].stretches.push(ended.clone());
        }
    }
    for (position, stretch) in under_way.into_iter().chain(forecast.stretches.iter().cloned()) {
        lanes[position].stretches.push(Arc::new(stretch));
    }
    lanes
}

/// The median length of the work in milliseconds, from which the chart takes its scale.
pub(super) fn typical_length(lanes: &[Lane]) -> Option<i64> {
    let of_machines = lanes.iter().any(|lane| !lane.is_vehicle && !lane.stretches.is_empty());
    let stretches = lanes.iter().filter(|lane| lane.is_vehicle != of_machines).flat_map(|lane| &lane.stretches);
    let mut lengths: Vec<i64> =
        stretches.filter(|it| it.kind != Kind::Down).filter_map(|it| Some((it.until? - it.from).0)).collect();
    lengths.sort_unstable();
    lengths.get(lengths.len() / 2).copied()
}

/// How many machines, and how many vehicles, are in each state.
pub(super) fn counts(lanes: &[Lane]) -> Value {
    let mut counts = [BTreeMap::<&str, usize>::new(), BTreeMap::new()];
    for lane in lanes {
        *counts[usize::from(lane.is_vehicle)].entry(lane.state()).or_default() += 1;
    }
    json!({"machines": counts[0], "vehicles": counts[1]})
}

impl Lane {
    fn state(&self) -> &str {
        self.summary["state"].as_str().unwrap_or_default()
    }

    fn is_among(&self, wanted: &str) -> bool {
        match wanted {
            "" => true,
            "attention" => {
                ["down", "unheard", "blocked"].contains(&self.state())
                    || !self.summary["alarm"].is_null()
                    || self.summary["unattended"] == true
            }
            state => self.state() == state,
        }
    }

    /// If there are too many, those nearest to now. The flag says so.
    fn bars(&self, from: Time, until: Time, now: Time) -> (Vec<Value>, bool) {
        let is_under_way = |it: &Stretch| it.kind == Kind::Running || it.kind == Kind::Down && self.state() == "down";
        let reaches_in = |it: &&Arc<Stretch>| it.from <= until && (it.until >= Some(from) || is_under_way(it));
        let mut shown: Vec<&Arc<Stretch>> = self.stretches.iter().filter(reaches_in).collect();
        let is_cut = shown.len() > MOST_BARS_IN_LANE;
        if is_cut {
            let first = shown.partition_point(|it| it.from < now).saturating_sub(MOST_BARS_IN_LANE / 2);
            shown.drain(..first.min(shown.len() - MOST_BARS_IN_LANE));
            shown.truncate(MOST_BARS_IN_LANE);
        }
        let closed = self.closed_times(from.max(now - FURTHEST_SHIFT), until.min(now + FURTHEST_SHIFT));
        (closed.iter().map(|it| json!(it)).chain(shown.iter().map(|it| json!(it))).collect(), is_cut)
    }

    fn closed_times(&self, from: Time, until: Time) -> Vec<Stretch> {
        let closures = self.hours.iter().flat_map(|hours| hours.closures(from, until, MOST_CLOSURES));
        closures
            .map(|(from, until)| Stretch { kind: Kind::Closed, from, until: Some(until), ..Stretch::default() })
            .collect()
    }
}

/// A batch has work of several.
fn orders_in(stretch: &Stretch) -> impl Iterator<Item = &str> {
    stretch.order.iter().chain(stretch.lots.iter().map(|(order, _)| order)).map(|order| &**order)
}

/// With its holder and its reason.
fn in_full(stretch: &Stretch) -> Value {
    let mut full = json!(stretch);
    full[if stretch.is_of_vehicle { "vehicle" } else { "machine" }] = json!(stretch.holder);
    full["reason"] = stretch.purpose.map_or_else(|| json!(stretch.reason), |words| json!({"summary": words}));
    full
}

impl Picture {
    pub(super) fn lanes_in(&self, viewport: &Viewport) -> Value {
        let finds = viewport.finder();
        let is_found = |lane: &&Lane| {
            lane.is_among(&viewport.lanes)
                && (finds(&lane.id) || lane.stretches.iter().any(|it| orders_in(it).any(&finds)))
        };
        let found: Vec<&Lane> = self.lanes.iter().filter(is_found).collect();
        let with_bars = viewport.first_lane..viewport.first_lane.saturating_add(LANES_WITH_BARS);
        let rows = found.iter().take(MOST_LANES).enumerate().map(|(position, lane)| {
            let mut row = lane.summary.clone();
            if with_bars.contains(&position) {
                let (bars, is_cut) = lane.bars(Time(viewport.from), Time(viewport.until), self.engine.state().now());
                (row["bars"], row["is_cut"]) = (bars.into(), is_cut.into());
            }
            row
        });
        json!({"found": found.len(), "rows": rows.collect::<Value>()})
    }

    fn stretches(&self) -> impl Iterator<Item = &Stretch> {
        self.lanes.iter().flat_map(|lane| &lane.stretches).map(|stretch| &**stretch)
    }

    pub(super) fn work_detail(&self, id: &str) -> Option<Value> {
        self.stretches().find(|stretch| stretch.id.as_deref() == Some(id)).map(in_full)
    }

    /// The first so many, in the order of time.
    pub(super) fn work_of(&self, order: &str, most: usize) -> Vec<Value> {
        let mut work: Vec<&Stretch> = self.stretches().filter(|it| orders_in(it).any(|it| it == order)).collect();
        work.sort_by_key(|stretch| stretch.from);
        work.into_iter().take(most).map(in_full).collect()
    }

    pub(super) fn lane_detail(&self, id: &str, is_vehicle: bool) -> Option<Value> {
        let position = self.lanes.iter().position(|lane| lane.is_vehicle == is_vehicle && &*lane.id == id)?;
        let (lane, mut detail) = (&self.lanes[position], self.lanes[position].summary.clone());
        let seen = match position.checked_sub(self.engine.state().stations().len()) {
            Some(vehicle) => &self.state["vehicles"][vehicle],
            None => &self.state["machines"][position],
        };
        for key in ["proposal", "holds", "family", "location"] {
            detail[key] = seen[key].clone();
        }
        detail["suggestion"] = json!(suggestion(seen));
        let first_planned = lane.stretches.partition_point(|stretch| stretch.kind != Kind::Planned);
        let nearest = lane.stretches.iter().take(first_planned + NEAREST_WORK);
        detail["work"] = nearest.skip(first_planned.saturating_sub(NEAREST_WORK)).map(|it| in_full(it)).collect();
        Some(detail)
    }
}
