//! The parts of a LIF file that are used, under their names in LIF 1.0 and in the draft of 2.0.

use std::collections::BTreeMap;

use serde::de::Error;
use serde::{Deserialize, Deserializer};
use serde_json::Value;

use crate::model::buses::vda5050_layout::{Blocking, OrientationType};

/// Editors write numeric ids without quotes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Id(pub String);

impl<'de> Deserialize<'de> for Id {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Id, D::Error> {
        match Value::deserialize(input)? {
            Value::String(text) => Ok(Id(text)),
            Value::Number(number) => Ok(Id(number.to_string())),
            _ => Err(D::Error::custom("an id is a text or a number")),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Number(pub f64);

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Number, D::Error> {
        let value = Value::deserialize(input)?;
        let number = value.as_f64().or_else(|| value.as_str()?.trim().parse().ok());
        number.map(Number).ok_or_else(|| D::Error::custom("a number such as 12.5 is needed"))
    }
}

fn list<'de, D: Deserializer<'de>, T: Deserialize<'de>>(input: D) -> Result<Vec<T>, D::Error> {
    Option::deserialize(input).map(Option::unwrap_or_default)
}

/// The file, or one of its origins.
#[derive(Deserialize)]
pub(super) struct Document {
    #[serde(default, deserialize_with = "list")]
    layouts: Vec<Layout>,
    #[serde(default, deserialize_with = "list")]
    origins: Vec<Document>,
}

impl Document {
    pub fn into_layouts(self) -> Vec<Layout> {
        self.layouts.into_iter().chain(self.origins.into_iter().flat_map(Document::into_layouts)).collect()
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Layout {
    pub layout_id: Option<Id>,
    pub nodes: Vec<Node>,
    #[serde(default, deserialize_with = "list")]
    pub edges: Vec<Edge>,
    #[serde(default, deserialize_with = "list")]
    pub stations: Vec<Station>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Node {
    pub node_id: Id,
    pub map_id: Option<Id>,
    pub node_position: Position,
    #[serde(rename = "vehicleTypeNodeProperties", alias = "mobileRobotTypeNodeProperties")]
    #[serde(default, deserialize_with = "list")]
    pub properties: Vec<Properties>,
}

#[derive(Clone, Copy, Deserialize)]
pub(super) struct Position {
    x: Number,
    y: Number,
    pub weight: Option<Number>,
}

impl Position {
    pub fn point(&self) -> [f64; 2] {
        [self.x.0, self.y.0]
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Edge {
    pub edge_id: Id,
    pub start_node_id: Id,
    pub end_node_id: Id,
    #[serde(rename = "vehicleTypeEdgeProperties", alias = "mobileRobotTypeEdgeProperties")]
    #[serde(default, deserialize_with = "list")]
    pub properties: Vec<Properties>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Station {
    pub station_id: Id,
    pub interaction_node_ids: Vec<Id>,
    pub station_height: Option<Number>,
}

/// Of a node or an edge, for some types of vehicle.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Properties {
    vehicle_type_id: Option<Id>,
    #[serde(default, deserialize_with = "list")]
    vehicle_type_ids: Vec<Id>,
    #[serde(default, deserialize_with = "list")]
    mobile_robot_types: Vec<RobotType>,
    #[serde(default, alias = "feasibleActions", deserialize_with = "list")]
    pub actions: Vec<Action>,
    #[serde(default, deserialize_with = "list")]
    pub required_actions: Vec<Action>,
    pub theta: Option<Number>,
    pub vehicle_orientation: Option<Number>,
    #[serde(default, deserialize_with = "list")]
    pub mobile_robot_orientations: Vec<Number>,
    pub orientation_type: Option<OrientationType>,
    pub rotation_allowed: Option<bool>,
    pub reach_orientation_before_entering: Option<bool>,
    #[serde(alias = "maximumSpeed")]
    pub max_speed: Option<Number>,
    #[serde(alias = "maximumRotationSpeed")]
    pub max_rotation_speed: Option<Number>,
    #[serde(alias = "minimumLoadHandlingDeviceHeight")]
    pub min_height: Option<Number>,
    #[serde(alias = "maximumMobileRobotHeight")]
    pub max_height: Option<Number>,
    pub physical_line_guided_property: Option<LineGuidance>,
    pub trajectory: Option<Trajectory>,
    /// What is not imported.
    #[serde(flatten)]
    pub others: BTreeMap<String, Value>,
}

impl Properties {
    pub fn vehicle_types(&self) -> impl Iterator<Item = String> {
        let named = self.vehicle_type_id.iter().chain(&self.vehicle_type_ids).map(|id| id.0.clone());
        named.chain(self.mobile_robot_types.iter().map(|it| format!("{}.{}", it.manufacturer.0, it.series_name.0)))
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct RobotType {
    manufacturer: Id,
    series_name: Id,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Action {
    pub action_type: String,
    pub requirement_type: Option<String>,
    /// Early drafts have this in its place.
    pub required: Option<bool>,
    pub blocking_type: Option<Blocking>,
    #[serde(default, deserialize_with = "list")]
    pub action_parameters: Vec<Parameter>,
}

#[derive(Deserialize)]
pub(super) struct Parameter {
    pub key: String,
    #[serde(default)]
    pub value: Value,
}

#[derive(Deserialize)]
pub(super) struct LineGuidance {
    pub direction: Option<String>,
    pub length: Option<Number>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Trajectory {
    pub degree: Option<Number>,
    #[serde(default, deserialize_with = "list")]
    pub knot_vector: Vec<Number>,
    #[serde(default, deserialize_with = "list")]
    pub control_points: Vec<Position>,
}
