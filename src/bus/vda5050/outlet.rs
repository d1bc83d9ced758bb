//! What is sent to a vehicle, in its version's words.

use serde_json::{Value, json};

use super::chart::{Chart, Course, ON_NODE, Waypoint};
use super::passage::{describe_edge, parameter_list, required_actions};
use super::state::INSTANT_PREFIX;
use super::stops::{Action, Stop};
use crate::bus::Message;
use crate::bus::adapter::Edge;
use crate::model::Time;
use crate::model::buses::vda5050::{Edition, VdaSpec};
use crate::model::buses::vda5050_layout::{NodeSpec, RequiredAction};

/// An order or an update of one.
pub(super) struct Order {
    pub id: String,
    pub update_id: u32,
    /// That of the first node.
    pub sequence_id: u32,
    pub map: String,
    pub course: Course,
    /// Its base ends short of the stops, as the vehicle takes no more nodes.
    pub is_partial: bool,
}

impl Order {
    pub fn has_edge_of_no_length(&self) -> bool {
        matches!(&self.course.base[..], [first, second] if first.id == second.id)
    }

    /// The sequence id of the last released node.
    pub fn base_end(&self) -> u32 {
        self.sequence_id.saturating_add(2 * (self.course.base.len() as u32).saturating_sub(1))
    }
}

pub(super) struct InstantAction {
    pub kind: &'static str,
    pub id: String,
}

impl InstantAction {
    pub fn new(kind: &'static str, now: Time) -> InstantAction {
        InstantAction { kind, id: format!("{INSTANT_PREFIX}{kind}-{}", now.0) }
    }
}

pub(super) struct Outlet {
    pub spec: VdaSpec,
    /// In one message, by its factsheet.
    pub most_nodes: Option<usize>,

    orders_sent: u32,
    instant_actions_sent: u32,
}

impl Outlet {
    pub fn new(spec: VdaSpec) -> Outlet {
        Outlet { spec, most_nodes: None, orders_sent: 0, instant_actions_sent: 0 }
    }

    /// The actions of `stops` go on the last released node. Those that a node or an edge requires come once it is released.
    pub fn send_order(&mut self, order: &Order, stops: &[Stop], chart: &Chart, edge: &mut Edge) {
        let Course { base, horizon } = &order.course;
        let waypoints: Vec<&Waypoint> = base.iter().chain(horizon).collect();
        let (mut nodes, mut edges) = (Vec::new(), Vec::new());
        for (index, waypoint) in waypoints.iter().enumerate() {
            let (sequence_id, released) = (u64::from(order.sequence_id) + 2 * index as u64, index < base.len());
            let required = |actions: &[RequiredAction], sequence_id: u64| {
                required_actions(if released { actions } else { &[] }, &format!("{}.{sequence_id}", order.id))
            };
            let (spec, is_reached) = (chart.node(waypoint), index == 0 || index == 1 && order.has_edge_of_no_length());
            let mut actions = spec.filter(|_| !is_reached).map_or(Vec::new(), |it| required(&it.actions, sequence_id));
            let stops_here = if index + 1 == base.len() && !order.is_partial { stops } else { &[] };
            actions.extend(stops_here.iter().filter_map(|stop| self.action(stop, spec)));
            let mut node =
                json!({"nodeId": waypoint.id, "sequenceId": sequence_id, "released": released, "actions": actions});
            if let Some(point) = waypoint.point {
                let map = spec.and_then(|it| it.map.as_deref()).unwrap_or(&order.map);
                node["nodePosition"] = self.position(point, map, sequence_id == 0);
                spec.and_then(|it| it.theta).into_iter().for_each(|theta| node["nodePosition"]["theta"] = json!(theta));
            }
            nodes.push(node);
            let Some(before) = waypoints[..index].last() else { continue };
            let id = chart.edge_id(before, waypoint);
            let mut link = json!({"edgeId": id, "sequenceId": sequence_id - 1, "released": released, "actions": []});
            if self.spec.edition() != Some(Edition::V3_0) {
                (link["startNodeId"], link["endNodeId"]) = (json!(before.id), json!(waypoint.id));
            }
            if let Some(spec) = chart.edge(before, waypoint) {
                describe_edge(&mut link, spec, self.spec.edition(), !before.is_temporary());
                link["actions"] = required(&spec.actions, sequence_id - 1).into();
            }
            edges.push(link);
        }
        let body = json!({"orderId": order.id, "orderUpdateId": order.update_id, "nodes": nodes, "edges": edges});
        self.send("order", self.orders_sent, body, edge);
        self.orders_sent = self.orders_sent.wrapping_add(1);
    }

    pub fn send_instant_action(&mut self, action: &InstantAction, edge: &mut Edge) {
        let actions = json!([{"actionType": action.kind, "actionId": action.id, "blockingType": "NONE"}]);
        let mut body = json!({"actions": actions});
        if self.spec.edition() == Some(Edition::V2_0) {
            // Some vehicles of 2.0 still read the name that the list had in 1.1.
            body["instantActions"] = actions;
        }
        self.send("instantActions", self.instant_actions_sent, body, edge);
        self.instant_actions_sent = self.instant_actions_sent.wrapping_add(1);
    }

    fn action(&self, stop: &Stop, node: Option<&NodeSpec>) -> Option<Value> {
        let kind = match stop.action {
            Action::Pick => "pick",
            Action::Drop => "drop",
            Action::Charge => "startCharging",
            Action::Visit => return None,
        };
        let mut parameters = self.spec.parameters_for(stop.quantity);
        parameters.extend(node.into_iter().flat_map(|it| it.parameters.clone()));
        let parameters = parameter_list(parameters.iter().filter(|_| stop.action != Action::Charge));
        let id = stop.action_id()?;
        Some(json!({"actionType": kind, "actionId": id, "blockingType": "HARD", "actionParameters": parameters}))
    }

    /// A vehicle rejects an order unless it finds itself on the first node, so that one has our own tolerance.
    fn position(&self, [x, y]: [f64; 2], map: &str, is_first: bool) -> Value {
        let mut position = json!({"x": x, "y": y, "mapId": map});
        match self.spec.edition().filter(|_| is_first) {
            Some(Edition::V3_0) => position["allowedDeviationXY"] = json!({"a": ON_NODE, "b": ON_NODE, "theta": 0}),
            Some(Edition::V2_1) => position["allowedDeviationXY"] = json!(ON_NODE),
            // Vehicles of 2.0 differ in how they spell it.
            Some(Edition::V2_0) => {
                (position["allowedDeviationXY"], position["allowedDeviationXy"]) = (json!(ON_NODE), json!(ON_NODE));
            }
            None => {}
        }
        position
    }

    fn send(&self, subtopic: &str, header_id: u32, mut body: Value, edge: &mut Edge) {
        let (manufacturer, serial_number) = self.spec.identity().unwrap_or_default();
        body["headerId"] = json!(header_id);
        body["timestamp"] = json!(edge.now.to_string());
        body["version"] = json!(self.spec.version);
        body["manufacturer"] = json!(manufacturer);
        body["serialNumber"] = json!(serial_number);
        edge.command(Message { at_most_once: true, ..Message::json(format!("{}/{subtopic}", self.spec.topic), &body) });
    }
}
