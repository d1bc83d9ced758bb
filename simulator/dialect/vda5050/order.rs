//! The messages of a master control, and the stops that an order stands for.

use serde::Deserialize;

use crate::layout::{Layout, Point, Spot};
use crate::wire::{self, Route, Stop};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Order {
    pub order_id: String,
    pub order_update_id: u64,
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Node {
    pub node_id: String,
    pub sequence_id: u64,
    pub released: bool,
    node_position: Option<Position>,
    pub actions: Vec<Action>,
}

#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Edge {
    pub edge_id: String,
    pub sequence_id: u64,
    pub released: bool,
}

#[derive(Clone, Copy, Deserialize)]
struct Position {
    x: f64,
    y: f64,
}

#[derive(Clone, PartialEq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Action {
    pub action_id: String,
    pub action_type: String,
}

#[derive(Deserialize)]
pub struct InstantActions {
    pub actions: Vec<Action>,
}

impl Node {
    pub fn point(&self) -> Option<Point> {
        self.node_position.map(|Position { x, y }| [x, y])
    }
}

pub fn action_of(stop: &Stop) -> Option<Action> {
    let (kind, suffix) = match stop.errand.action {
        wire::Action::Pick => ("pick", ""),
        wire::Action::Drop => ("drop", ""),
        wire::Action::Charge => ("startCharging", ".charge"),
        wire::Action::Visit => return None,
    };
    Some(Action { action_id: format!("{}{suffix}", stop.id), action_type: kind.into() })
}

impl Order {
    /// Nodes and edges take turns in one sequence, and the released ones come first.
    pub fn is_well_formed(&self) -> bool {
        let is_joined = |(ends, edge): (&[Node], &Edge)| {
            [edge.sequence_id, ends[1].sequence_id] == [1, 2].map(|step| ends[0].sequence_id + step)
                && edge.released == ends[1].released
                && (ends[0].released || !edge.released)
        };
        self.nodes.first().is_some_and(|first| first.released)
            && self.edges.len() + 1 == self.nodes.len()
            && self.nodes.windows(2).zip(&self.edges).all(is_joined)
    }

    pub fn base(&self) -> impl Iterator<Item = &Node> {
        self.nodes.iter().take_while(|node| node.released)
    }

    /// The stops that it commands, by the way of its nodes. None as long as the route does not have them.
    pub fn stops(&self, route: &Route, from: Spot, layout: &Layout) -> Result<Option<Vec<Stop>>, String> {
        let (Some(end), Some(first)) = (self.base().last(), route.released().next()) else { return Ok(None) };
        let for_action = |action| route.released().find(|stop| action_of(stop).as_ref() == Some(action)).cloned();
        let Some(mut stops) = end.actions.iter().map(for_action).collect::<Option<Vec<Stop>>>() else {
            return Ok(None);
        };
        let to = first.spot(layout)?;
        let ends_there =
            end.point() == layout.point(to) && (to.point.is_some() || end.node_id == first.errand.location);
        match (ends_there, stops.is_empty()) {
            (false, true) => return Ok(None),
            (false, false) => return Err(format!("has the action of `{}` at `{}`", first.id, end.node_id)),
            // A stop that takes neither an action nor a drive is the master control's own affair.
            (true, _) if action_of(first).is_none() && from != to => stops.insert(0, first.clone()),
            (true, _) => {}
        }
        stops.iter_mut().for_each(|stop| stop.via.clear());
        if let Some(stop) = stops.first_mut().filter(|_| !layout.paths.is_empty()) {
            stop.via = self.way(from, to, layout);
        }
        Ok(Some(stops))
    }

    /// On the floor, a point is reached from its nearest location, and left for that or along its path.
    fn way(&self, from: Spot, to: Spot, layout: &Layout) -> Vec<String> {
        let nearest = |spot: Spot| spot.point.map(|_| &layout.locations[spot.location].id);
        let known = self.base().map(|node| &node.node_id).filter(|id| layout.location(id).is_ok());
        let first = self.base().find_map(|node| layout.location(&node.node_id).ok());
        let from = first.map_or(from, |first| layout.making_for(from, first));
        let mut way: Vec<String> = nearest(from).into_iter().chain(known).chain(nearest(to)).cloned().collect();
        way.dedup();
        way
    }
}
