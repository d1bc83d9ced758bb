//! The simulator's own reading of where things stand, and of the ways between them.

use std::collections::{BTreeMap, HashMap};

use serde::Deserialize;

use crate::failure::unknown;

pub type Point = [f64; 2];

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Layout {
    pub entry: Option<String>,
    pub locations: Vec<Location>,
    pub paths: Vec<Path>,
    distances: BTreeMap<String, BTreeMap<String, f64>>,
    #[serde(skip)]
    positions: HashMap<String, usize>,
    #[serde(skip)]
    exits: Vec<Vec<Exit>>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Location {
    pub id: String,
    x: Option<f64>,
    y: Option<f64>,
    pub chargers: usize,
    pub calendar: Option<String>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Path {
    pub id: String,
    from: String,
    to: String,
    length: Option<f64>,
    one_way: bool,
    pub closed: bool,
}

#[derive(Clone, Copy, Debug)]
struct Exit {
    to: usize,
    path: usize,
    length: f64,
}

/// A location, or a point that is reached from it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spot {
    pub location: usize,
    pub point: Option<Point>,
}

/// The spots that a drive passes, each with its distance from the first.
pub struct Way(Vec<(Spot, f64)>);

impl From<usize> for Spot {
    fn from(location: usize) -> Spot {
        Spot { location, point: None }
    }
}

impl Way {
    pub fn length(&self) -> f64 {
        self.0.last().map_or(0.0, |&(_, distance)| distance)
    }
}

pub fn gap(from: Point, to: Point) -> f64 {
    (from[0] - to[0]).hypot(from[1] - to[1])
}

impl Layout {
    pub fn read(plant_json: &str) -> Result<Layout, String> {
        let mut layout: Layout = serde_json::from_str(plant_json).map_err(|error| error.to_string())?;
        layout.positions = layout.locations.iter().enumerate().map(|(index, it)| (it.id.clone(), index)).collect();
        for path in layout.paths.iter_mut().filter(|path| path.id.is_empty()) {
            path.id = format!("{}-{}", path.from, path.to);
        }
        let mut exits = vec![Vec::new(); layout.locations.len()];
        for (index, path) in layout.paths.iter().enumerate() {
            let (from, to) = (layout.location(&path.from)?, layout.location(&path.to)?);
            let length = path.length.unwrap_or_else(|| layout.straight_line(from.into(), to.into()));
            exits[from].push(Exit { to, path: index, length });
            if !path.one_way {
                exits[to].push(Exit { to: from, path: index, length });
            }
        }
        Ok(Layout { exits, ..layout })
    }

    pub fn location(&self, id: &str) -> Result<usize, String> {
        let known = self.locations.iter().map(|location| location.id.as_str());
        self.positions.get(id).copied().ok_or_else(|| unknown("location", id, known))
    }

    pub fn path(&self, id: &str) -> Result<usize, String> {
        let known = || self.paths.iter().map(|path| path.id.as_str());
        known().position(|known| known == id).ok_or_else(|| unknown("path", id, known()))
    }

    pub fn closed_at_first(&self) -> Vec<bool> {
        self.paths.iter().map(|path| path.closed).collect()
    }

    pub fn describe(&self, spot: Spot) -> String {
        let id = &self.locations[spot.location].id;
        spot.point.map_or_else(|| id.clone(), |[x, y]| format!("({x:.1}, {y:.1}) near {id}"))
    }

    /// The length of the shortest open path that leads straight from one location to the other.
    pub fn leg(&self, from: usize, to: usize, closed: &[bool]) -> Option<f64> {
        let open = self.exits[from].iter().filter(|exit| exit.to == to && !closed[exit.path]);
        open.map(|exit| exit.length).reduce(f64::min)
    }

    /// A vehicle that stands on a path to this location can drive on to it, though another is nearer.
    pub fn making_for(&self, spot: Spot, location: usize) -> Spot {
        let leads_past = |from: usize| {
            let (from, here, to) = (self.point(from.into())?, spot.point?, self.point(location.into())?);
            Some(gap(from, here) + gap(here, to) <= gap(from, to) + 1e-6)
        };
        let mut starts = (0..self.exits.len()).filter(|&from| self.exits[from].iter().any(|exit| exit.to == location));
        if spot.point.is_some() && starts.any(|from| leads_past(from) == Some(true)) {
            Spot { location, ..spot }
        } else {
            spot
        }
    }

    /// Along the locations of `via` if their paths are open, or else the shortest way. None if there is no way.
    pub fn way(&self, from: Spot, to: Spot, via: &[usize], closed: &[bool]) -> Option<Way> {
        if from.location == to.location || (self.paths.is_empty() && self.distances.is_empty()) {
            return Some(Way(vec![(from, 0.0), (to, self.straight_line(from, to))]));
        }
        let along = |nodes: &[usize]| -> Option<Vec<(usize, f64)>> {
            nodes.windows(2).map(|pair| Some((pair[1], self.leg(pair[0], pair[1], closed)?))).collect()
        };
        let legs = if self.paths.is_empty() {
            vec![(to.location, self.tabled(from.location, to.location))]
        } else {
            let as_told = along(via).filter(|legs| !legs.is_empty());
            as_told.or_else(|| along(&self.shortest(from.location, to.location, closed)?))?
        };
        let mut covered = self.straight_line(from, from.location.into());
        let mut spots = vec![(from, 0.0), (from.location.into(), covered)];
        for (location, length) in legs {
            covered += length;
            spots.push((location.into(), covered));
        }
        spots.push((to, covered + self.straight_line(to.location.into(), to)));
        Some(Way(spots))
    }

    /// Where a vehicle is after this distance. Without coordinates, at the location that it passed last.
    pub fn spot_along(&self, way: &Way, covered: f64) -> Spot {
        let passed = way.0.iter().rposition(|&(_, distance)| distance <= covered).unwrap_or(0);
        let (last, behind) = way.0[passed];
        let between = way.0.get(passed + 1).filter(|_| covered > behind).and_then(|&(next, ahead)| {
            let (from, to, share) = (self.point(last)?, self.point(next)?, (covered - behind) / (ahead - behind));
            self.spot_at([0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis])))
        });
        between.unwrap_or(last)
    }

    fn spot_at(&self, point: Point) -> Option<Spot> {
        let gaps = (0..self.locations.len()).filter_map(|it| Some((gap(point, self.point(it.into())?), it)));
        let (gap, location) = gaps.min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(Spot { location, point: (gap > 1e-4).then_some(point) })
    }

    pub fn point(&self, spot: Spot) -> Option<Point> {
        let location = &self.locations[spot.location];
        spot.point.or(location.x.zip(location.y).map(Point::from))
    }

    pub fn straight_line(&self, from: Spot, to: Spot) -> f64 {
        self.point(from).zip(self.point(to)).map_or(0.0, |(from, to)| gap(from, to))
    }

    fn tabled(&self, from: usize, to: usize) -> f64 {
        let entry = |from: usize, to: usize| self.distances.get(&self.locations[from].id)?.get(&self.locations[to].id);
        entry(from, to).or(entry(to, from)).copied().unwrap_or_else(|| self.straight_line(from.into(), to.into()))
    }

    /// About the longest way between two locations: twice that from the first to the furthest.
    pub fn width(&self) -> f64 {
        let lengths: Vec<f64> = match self.paths.is_empty() {
            true => (0..self.locations.len()).map(|to| self.tabled(0, to)).collect(),
            false => self.ways_from(0, &self.closed_at_first()).into_iter().map(|(length, _)| length).collect(),
        };
        2.0 * lengths.into_iter().filter(|length| length.is_finite()).fold(0.0, f64::max)
    }

    /// Each location's distance, and the one before it. By Bellman and Ford, as vehicles are mostly told their way.
    fn ways_from(&self, from: usize, closed: &[bool]) -> Vec<(f64, Option<usize>)> {
        let mut best = vec![(f64::INFINITY, None); self.locations.len()];
        best[from].0 = 0.0;
        let mut has_improved = true;
        while std::mem::take(&mut has_improved) {
            for (here, exits) in self.exits.iter().enumerate() {
                for exit in exits.iter().filter(|exit| !closed[exit.path]) {
                    if best[here].0 + exit.length < best[exit.to].0 {
                        (best[exit.to], has_improved) = ((best[here].0 + exit.length, Some(here)), true);
                    }
                }
            }
        }
        best
    }

    fn shortest(&self, from: usize, to: usize, closed: &[bool]) -> Option<Vec<usize>> {
        let best = self.ways_from(from, closed);
        let mut nodes: Vec<usize> = std::iter::successors(Some(to), |&node| best[node].1).collect();
        nodes.reverse();
        best[to].0.is_finite().then_some(nodes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CORNERS: &str = r#""locations": [
        {"id": "a", "x": 0, "y": 0}, {"id": "b", "x": 30, "y": 0}, {"id": "c", "x": 30, "y": 40}]"#;

    fn length(layout: &Layout, from: usize, to: usize, closed: &[bool]) -> Option<f64> {
        layout.way(from.into(), to.into(), &[], closed).map(|way| way.length())
    }

    #[test]
    fn a_way_keeps_to_open_paths_in_their_direction() {
        let paths =
            r#"[{"from": "a", "to": "b"}, {"from": "b", "to": "c"}, {"from": "c", "to": "a", "one_way": true}]"#;
        let layout = Layout::read(&format!(r#"{{{CORNERS}, "paths": {paths}}}"#)).unwrap();
        assert_eq!([length(&layout, 0, 2, &[false; 3]), length(&layout, 2, 0, &[false; 3])], [Some(70.0), Some(50.0)]);
        assert_eq!(length(&layout, 0, 2, &[false, true, false]), None);
        let detour = layout.way(2.into(), 0.into(), &[2, 0], &[false, false, true]).unwrap();
        assert_eq!(layout.spot_along(&detour, 40.0), 1.into());
        assert_eq!(layout.spot_along(&detour, 62.5), Spot { location: 0, point: Some([7.5, 0.0]) });
    }

    #[test]
    fn a_table_falls_back_on_the_way_back_and_then_on_the_straight_line() {
        let layout = Layout::read(&format!(r#"{{{CORNERS}, "distances": {{"a": {{"b": 99}}}}}}"#)).unwrap();
        assert_eq!([length(&layout, 1, 0, &[]), length(&layout, 0, 2, &[])], [Some(99.0), Some(50.0)]);
    }
}
