//! The layout as nodes and edges: where a vehicle is on it, and the way to its stops.

use std::collections::HashMap;

use super::state::State;
use super::stops::Stop;
use crate::model::buses::vda5050_layout::{EdgeSpec, NodeSpec};
use crate::model::{Layout, LocationIx, Name, Path, PathIx, Place, Plant, Point, Roads, straight};

/// Within so many metres of its last node, a vehicle is still on it.
pub(super) const ON_NODE: f64 = 0.5;
/// A point is on a node that it has not reported, or on an edge, if it is off by no more than this.
const EXACTLY: f64 = 0.05;
/// A vehicle is on an edge from its last node within so many metres of the line. A curve's control polygon stands for it.
const ON_EDGE: f64 = 1.5;
const HORIZON_NODES: usize = 50;

#[derive(Clone, Debug)]
pub(super) struct Waypoint {
    pub id: String,
    pub point: Option<[f64; 2]>,
    /// None for a temporary node.
    location: Option<LocationIx>,
    /// The ends of the path that a temporary node lies on, if that is known.
    between: Option<[LocationIx; 2]>,
}

impl Waypoint {
    pub fn is_temporary(&self) -> bool {
        self.location.is_none()
    }
}

/// Where an order begins. Between nodes, the place's location is the one to make for.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    place: Place,
    between: Option<[LocationIx; 2]>,
}

impl From<Place> for Origin {
    fn from(place: Place) -> Origin {
        Origin { place, between: None }
    }
}

/// The nodes of an order message. The base has at least one.
pub(super) struct Course {
    pub base: Vec<Waypoint>,
    pub horizon: Vec<Waypoint>,
}

impl Course {
    /// Leaves so many nodes, and says whether that cuts the base short. One is kept for a horizon, so that the order goes on.
    pub fn cut_to(&mut self, most: usize) -> bool {
        let is_cut = self.base.len() > most;
        if is_cut {
            self.horizon = self.base.split_off(most - usize::from(most > 2));
        }
        self.horizon.truncate(most - self.base.len());
        is_cut
    }
}

pub(super) struct Chart {
    roads: Roads,
    locations: HashMap<Name, LocationIx>,
    /// The shortest from one location to another.
    paths: HashMap<(LocationIx, LocationIx), PathIx>,
    nodes: Vec<NodeSpec>,
    edges: Vec<EdgeSpec>,
}

fn distance_to_line([from, to]: [Point; 2], point: Point) -> f64 {
    let ([x, y], [along_x, along_y]) = ([0, 1].map(|it| point[it] - from[it]), [0, 1].map(|it| to[it] - from[it]));
    let share = (x * along_x + y * along_y) / (along_x * along_x + along_y * along_y).max(f64::MIN_POSITIVE);
    straight([x, y], [along_x, along_y].map(|it| it * share.clamp(0.0, 1.0)))
}

fn lies_between(ends: [&Waypoint; 2], middle: &Waypoint) -> bool {
    let (Some(from), Some(to), Some(point)) = (ends[0].point, ends[1].point, middle.point) else { return false };
    straight(from, point) + straight(point, to) <= straight(from, to) + EXACTLY
}

impl Chart {
    pub fn new(plant: &Plant) -> Chart {
        let layout = &plant.layout;
        let locations = layout.locations.iter().enumerate().map(|(index, it)| (it.id.clone(), index)).collect();
        let mut best_last: Vec<_> = layout.paths.iter().enumerate().collect();
        best_last.sort_by(|(_, a), (_, b)| {
            b.is_closed_at_first.cmp(&a.is_closed_at_first).then(b.length.total_cmp(&a.length))
        });
        let mut paths = HashMap::new();
        for (index, path) in best_last {
            paths.insert((path.from, path.to), index);
            paths.extend((!path.is_one_way).then_some(((path.to, path.from), index)));
        }
        Chart {
            roads: Roads::new(layout.clone(), |path| layout.paths[path].is_closed_at_first),
            locations,
            paths,
            nodes: plant.spec.locations.iter().map(|it| it.vda5050.clone()).collect(),
            edges: plant.spec.paths.iter().map(|it| it.vda5050.clone()).collect(),
        }
    }

    pub fn layout(&self) -> &Layout {
        self.roads.layout()
    }

    pub fn location(&self, id: &str) -> Option<LocationIx> {
        self.locations.get(id).copied()
    }

    /// None if the vehicle names no location of ours and has no position.
    pub fn whereabouts(&self, state: &State) -> Option<Place> {
        let last_node = self.location(state.last_node_id());
        let Some(point) = state.point() else { return last_node.map(Place::from) };
        let is_within = |location: LocationIx, reach: f64| {
            self.layout().locations[location].point.is_none_or(|it| straight(it, point) <= reach)
        };
        last_node.filter(|&it| is_within(it, ON_NODE)).map(Place::from).or_else(|| {
            let place = self.layout().place_at(point)?;
            Some(if is_within(place.location, EXACTLY) { place.location.into() } else { place })
        })
    }

    /// Between nodes it keeps to the path that it has taken from its last one, whatever lies nearer.
    pub fn origin(&self, state: &State) -> Option<Origin> {
        let (place, layout) = (self.whereabouts(state)?, self.layout());
        let Some((point, last)) = place.point.zip(self.location(state.last_node_id())) else {
            return Some(place.into());
        };
        let off = |(index, path): (PathIx, &Path)| {
            let ahead = match last {
                _ if last == path.from => path.to,
                _ if last == path.to && !path.is_one_way => path.from,
                _ => return None,
            };
            let [from, to] = [layout.locations[path.from].point?, layout.locations[path.to].point?];
            let bends = self.edges[index].trajectory.iter().flat_map(|it| &it.control_points).map(|it| [it.x, it.y]);
            let line = Vec::from_iter([from].into_iter().chain(bends).chain([to]));
            let gaps = line.windows(2).map(|ends| distance_to_line([ends[0], ends[1]], point));
            Some((gaps.fold(f64::INFINITY, f64::min), ahead, path.is_one_way))
        };
        let taken = layout.paths.iter().enumerate().filter_map(off).filter(|it| it.0 <= ON_EDGE);
        let Some((_, ahead, is_one_way)) = taken.min_by(|one, other| one.0.total_cmp(&other.0)) else {
            return Some(place.into());
        };
        let gap = |end: LocationIx| self.roads.beeline(place, end.into());
        let location = if !is_one_way && gap(last) < gap(ahead) { last } else { ahead };
        Some(Origin { place: Place { location, ..place }, between: Some([last, ahead]) })
    }

    pub fn node(&self, waypoint: &Waypoint) -> Option<&NodeSpec> {
        waypoint.location.map(|location| &self.nodes[location])
    }

    /// Also for the rest of a path, from a temporary node on it.
    pub fn edge(&self, from: &Waypoint, to: &Waypoint) -> Option<&EdgeSpec> {
        let to = to.location?;
        let behind = || from.between.filter(|ends| ends.contains(&to))?.into_iter().find(|&end| end != to);
        Some(&self.edges[*self.paths.get(&(from.location.or_else(behind)?, to))?])
    }

    pub fn is_at(&self, place: Place, stop: &Stop) -> bool {
        match stop.point() {
            Some(point) => self.layout().point_of(place).is_some_and(|it| straight(it, point) <= ON_NODE),
            None => self.location(&stop.location).map(Place::from) == Some(place),
        }
    }

    pub fn edge_id(&self, from: &Waypoint, to: &Waypoint) -> String {
        let path = from.location.zip(to.location).and_then(|ends| self.paths.get(&ends));
        path.map_or_else(|| format!("{}-{}", from.id, to.id), |&path| self.layout().paths[path].id.to_string())
    }

    fn waypoint(&self, location: LocationIx) -> Waypoint {
        let it = &self.layout().locations[location];
        Waypoint { id: it.id.to_string(), point: it.point, location: Some(location), between: None }
    }

    /// With both ends. None if no way leads there.
    fn way(&self, from: LocationIx, to: LocationIx) -> Option<Vec<LocationIx>> {
        match from == to {
            true => Some(vec![from]),
            false if self.layout().paths.is_empty() => Some(vec![from, to]),
            false => Some(self.roads.way(from.into(), to.into())).filter(|way| !way.is_empty()),
        }
    }

    /// Only the stop's `via` allows for the paths that events have closed, so the vehicle joins it.
    fn way_to_stop(&self, from: LocationIx, stop: &Stop) -> Option<Vec<LocationIx>> {
        let via: Vec<LocationIx> = stop.via.iter().map(|id| self.location(id)).collect::<Option<_>>()?;
        let Some(&first) = via.first() else { return self.way(from, self.location(&stop.location)?) };
        let approach = if via.contains(&from) { vec![from] } else { self.way(from, first)? };
        let joint = |(before, node): (usize, &LocationIx)| Some((before, via.iter().position(|it| it == node)?));
        let (before, joined) = approach.iter().enumerate().find_map(joint)?;
        Some([&approach[..before], &via[joined..]].concat())
    }

    /// The way to a released stop, and then through those ahead. A vehicle that does not say where it is, is taken to
    /// be where the stop's way begins.
    pub fn course(&self, from: Option<Origin>, stop: &Stop, ahead: &[Stop]) -> Option<Course> {
        let assumed = || Some(Place::from(self.location(stop.via.first().unwrap_or(&stop.location))?).into());
        let Origin { place: from, between } = from.or_else(assumed)?;
        let way = self.way_to_stop(from.location, stop)?;
        let mut base: Vec<Waypoint> = way.iter().map(|&it| self.waypoint(it)).collect();
        let temporary =
            |id: String, point: [f64; 2], between| Waypoint { id, point: Some(point), location: None, between };
        base.splice(..0, from.point.map(|point| temporary(format!("{}.start", stop.id), point, between)));
        base.extend(stop.point().map(|point| temporary(stop.node_id(), point, None)));

        // A point is reached from its nearest location, which would be a detour if the point is on the way.
        let is_open_floor = self.layout().paths.is_empty();
        if let [start, nearest, next, ..] = &base[..]
            && start.location.is_none()
            && (is_open_floor || lies_between([nearest, next], start))
        {
            base.remove(1);
        }
        if let [.., before, nearest, end] = &base[..]
            && end.location.is_none()
            && (is_open_floor || lies_between([before, nearest], end))
        {
            base.remove(base.len() - 2);
        }
        // A restart would forget where a temporary node is, so no update may have to begin with one.
        let horizon = base.last()?.location.map(|end| self.horizon(end, ahead)).unwrap_or_default();
        Some(Course { base, horizon })
    }

    fn horizon(&self, mut here: LocationIx, ahead: &[Stop]) -> Vec<Waypoint> {
        let mut horizon = Vec::new();
        for stop in ahead.iter().take_while(|stop| stop.point().is_none()) {
            let Some(way) = self.way_to_stop(here, stop).filter(|_| horizon.len() < HORIZON_NODES) else { break };
            horizon.extend(way.iter().skip(1).map(|&it| self.waypoint(it)));
            here = way.last().copied().unwrap_or(here);
        }
        horizon.truncate(HORIZON_NODES);
        horizon
    }
}
