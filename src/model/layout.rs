//! Where things stand, and what lies between them: straight lines, paths or a table of distances.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::buses::vda5050_layout::{EdgeSpec, NodeSpec};
use super::spec::is_default;
use super::{Fault, Hours, Name, PlantSpec, check_name, limits, unknown};

/// A position in `Layout::locations`.
pub(crate) type LocationIx = usize;
/// A position in `Layout::paths`.
pub(crate) type PathIx = usize;
pub(crate) type Point = [f64; 2];

/// A point this near to a location is that location.
const SAME_SPOT: f64 = 1e-6;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct LocationSpec {
    pub id: Name,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub x: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub y: Option<f64>,
    /// How many idle vehicles can stand here.
    #[serde(default, skip_serializing_if = "is_default")]
    pub parking: u32,
    /// How many vehicles can charge here at once.
    #[serde(default, skip_serializing_if = "is_default")]
    pub chargers: u32,
    /// Deliveries are dropped here only while it is open.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub calendar: Option<Name>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub vda5050: NodeSpec,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct PathSpec {
    /// Left out, it is `from-to`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub id: Option<Name>,
    pub from: Name,
    pub to: Name,
    /// Left out, it is the straight line.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub length: Option<f64>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub one_way: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub closed: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub vda5050: EdgeSpec,
}

/// Where a vehicle is, or is to go.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Place {
    /// The nearest, if there is a `point`.
    pub location: LocationIx,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub point: Option<Point>,
}

impl From<LocationIx> for Place {
    fn from(location: LocationIx) -> Place {
        Place { location, point: None }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Location {
    pub id: Name,
    pub point: Option<Point>,
    pub parking: usize,
    pub chargers: usize,
    pub hours: Option<Hours>,
}

#[derive(Clone, Debug)]
pub(crate) struct Path {
    pub id: Name,
    pub from: LocationIx,
    pub to: LocationIx,
    pub length: f64,
    pub is_one_way: bool,
    pub is_closed_at_first: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    pub locations: Vec<Location>,
    pub paths: Vec<Path>,
    pub parkings: Vec<LocationIx>,
    pub chargers: Vec<LocationIx>,
    /// Row by row. Empty unless the plant file has `distances`.
    pub(super) table: Vec<f64>,
    positions: BTreeMap<Name, LocationIx>,
}

#[inline]
pub(crate) fn straight([x, y]: Point, [to_x, to_y]: Point) -> f64 {
    ((x - to_x) * (x - to_x) + (y - to_y) * (y - to_y)).sqrt()
}

fn check_length(key: &str, length: f64) -> Result<f64, Fault> {
    match (0.0..=limits::COORDINATE).contains(&length) {
        true => Ok(length),
        false => Err(Fault::at(key, format!("a length is from 0 to {:e}, not {length}", limits::COORDINATE))),
    }
}

impl Location {
    fn build(spec: &LocationSpec) -> Result<Location, Fault> {
        check_name("location id", &spec.id).map_err(|cause| Fault::at("id", cause))?;
        for (key, value, other) in [("x", spec.x, spec.y), ("y", spec.y, spec.x)] {
            if value.is_some() && other.is_none() {
                return Err(Fault::at(key, "a location has both `x` and `y`, or neither"));
            }
            if value.is_some_and(|value| !(0.0..=limits::COORDINATE).contains(&value.abs())) {
                return Err(Fault::at(key, format!("a coordinate is within {:e} of 0", limits::COORDINATE)));
            }
        }
        Ok(Location {
            id: spec.id.clone(),
            point: spec.x.zip(spec.y).map(Into::into),
            parking: spec.parking as usize,
            chargers: spec.chargers as usize,
            hours: None,
        })
    }
}

impl Layout {
    pub(super) fn build(spec: &PlantSpec) -> Result<Layout, Fault> {
        let is_straight = spec.paths.is_empty() && spec.distances.is_empty();
        let most = if is_straight { limits::LOCATIONS } else { limits::CONNECTED_LOCATIONS };
        if spec.locations.len() > most {
            return Err(Fault::at("locations", format!("there are {}; the limit is {most}", spec.locations.len())));
        }
        if !spec.paths.is_empty() && !spec.distances.is_empty() {
            return Err(Fault::at("distances", "a plant has `paths` or `distances`, not both"));
        }
        let mut layout = Layout::default();
        for (index, location) in spec.locations.iter().enumerate() {
            let place = |fault: Fault| fault.inside(index).inside("locations");
            layout.locations.push(Location::build(location).map_err(place)?);
            if layout.positions.insert(location.id.clone(), index).is_some() {
                return Err(place(Fault::at("id", format!("location `{}` is listed twice", location.id))));
            }
            if is_straight && location.x.is_none() {
                let cause = format!("`{}` needs `x` and `y`, as the plant has no `paths` or `distances`", location.id);
                return Err(place(Fault::at("id", cause)));
            }
            layout.parkings.extend((location.parking > 0).then_some(index));
            layout.chargers.extend((location.chargers > 0).then_some(index));
        }
        let mut path_ids = BTreeSet::new();
        for (index, path) in spec.paths.iter().enumerate() {
            let place = |fault: Fault| fault.inside(index).inside("paths");
            let path = layout.path(path).map_err(place)?;
            if !path_ids.insert(path.id.clone()) {
                return Err(place(Fault::at("id", format!("path `{}` is listed twice; give each an `id`", path.id))));
            }
            layout.paths.push(path);
        }
        if !spec.distances.is_empty() {
            layout.table = layout.table_of(&spec.distances).map_err(|fault| fault.inside("distances"))?;
        }
        Ok(layout)
    }

    pub(super) fn with_hours(mut self, spec: &PlantSpec, calendars: &BTreeMap<Name, Hours>) -> Result<Layout, Fault> {
        for (index, id) in
            spec.locations.iter().enumerate().filter_map(|(index, it)| Some((index, it.calendar.as_ref()?)))
        {
            let cause = || unknown("calendar", id, calendars.keys().map(|it| &**it));
            let hours =
                calendars.get(id).ok_or_else(|| Fault::at("calendar", cause()).inside(index).inside("locations"));
            self.locations[index].hours = Some(hours?.clone());
        }
        Ok(self)
    }

    fn path(&self, spec: &PathSpec) -> Result<Path, Fault> {
        let (from, to) = (self.location_at("from", &spec.from)?, self.location_at("to", &spec.to)?);
        if from == to {
            return Err(Fault::at("to", "a path leads from one location to another, and these two are the same"));
        }
        let id = spec.id.clone().unwrap_or_else(|| format!("{}-{}", spec.from, spec.to).into());
        check_name("path id", &id).map_err(|cause| Fault::at("id", cause))?;
        let length = match spec.length {
            Some(length) => check_length("length", length)?,
            None => self.beeline(from, to).ok_or_else(|| {
                Fault::at("to", "the path needs a `length`, as its two locations do not both have `x` and `y`")
            })?,
        };
        Ok(Path { id, from, to, length, is_one_way: spec.one_way, is_closed_at_first: spec.closed })
    }

    /// A distance that is left out is that of the way back, or else the straight line.
    fn table_of(&self, rows: &BTreeMap<Name, BTreeMap<Name, f64>>) -> Result<Vec<f64>, Fault> {
        let count = self.locations.len();
        let mut given = vec![None; count * count];
        for (from_id, row) in rows {
            let from = self.location_at(from_id, from_id)?;
            for (to_id, &length) in row {
                let entry = self.location_at(to_id, to_id).and_then(|to| Ok((to, check_length(to_id, length)?)));
                let (to, length) = entry.map_err(|fault| fault.inside(&**from_id))?;
                given[from * count + to] = Some(length);
            }
        }
        let distance = |(from, to): (LocationIx, LocationIx)| {
            let known = given[from * count + to].or(given[to * count + from]).or_else(|| self.beeline(from, to));
            (if from == to { Some(0.0) } else { known }).ok_or_else(|| {
                let (from, to) = (&self.locations[from].id, &self.locations[to].id);
                Fault::at(&**from, format!("the distance between `{from}` and `{to}` is missing"))
            })
        };
        (0..count).flat_map(|from| (0..count).map(move |to| (from, to))).map(distance).collect()
    }

    fn beeline(&self, from: LocationIx, to: LocationIx) -> Option<f64> {
        Some(straight(self.locations[from].point?, self.locations[to].point?))
    }

    pub fn location_named(&self, id: &str) -> Result<LocationIx, String> {
        let known = || self.locations.iter().map(|location| &*location.id);
        self.positions.get(id).copied().ok_or_else(|| unknown("location", id, known()))
    }

    /// For a name that stands under this key of the plant file.
    pub(super) fn location_at(&self, key: &str, id: &str) -> Result<LocationIx, Fault> {
        self.location_named(id).map_err(|cause| Fault::at(key, cause))
    }

    pub fn path_named(&self, id: &str) -> Result<PathIx, String> {
        let ids = || self.paths.iter().map(|path| &*path.id);
        ids().position(|known| known == id).ok_or_else(|| unknown("path", id, ids()))
    }

    #[inline]
    pub fn point_of(&self, place: Place) -> Option<Point> {
        place.point.or_else(|| self.locations.get(place.location)?.point)
    }

    /// None if no location has coordinates.
    pub fn place_at(&self, point: Point) -> Option<Place> {
        let gaps =
            self.locations.iter().enumerate().filter_map(|(index, it)| Some((straight(point, it.point?), index)));
        let (gap, location) = gaps.min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(Place { location, point: (gap > SAME_SPOT).then_some(point) })
    }

    /// As in `store` or `12.5, 3 near store`.
    pub fn label(&self, place: Place) -> String {
        let id = &self.locations[place.location].id;
        place.point.map_or_else(|| id.to_string(), |[x, y]| format!("{x:.1}, {y:.1} near {id}"))
    }
}
