//! The plant file's keys for what VDA 5050 vehicles are told of a location or a path.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use serde::{Deserialize, Serialize};
use serde_aux::serde_introspection::serde_introspect as keys_of;
use serde_json::Value;

use crate::model::spec::is_default;
use crate::model::{Fault, Name, PathSpec, Plant, check_name, limits};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default)]
pub(crate) struct NodeSpec {
    /// Its `mapId`. Left out, it is the vehicle's.
    #[serde(skip_serializing_if = "is_default")]
    pub map: Option<Name>,
    /// The vehicle's orientation there, in radians.
    #[serde(skip_serializing_if = "is_default")]
    pub theta: Option<f64>,
    /// Of a `pick` or `drop` there, laid over the vehicle's.
    #[serde(skip_serializing_if = "is_default")]
    pub parameters: BTreeMap<Name, Value>,
    #[serde(skip_serializing_if = "is_default")]
    pub actions: Vec<RequiredAction>,
}

/// In metres, seconds and radians.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default)]
#[schemars(rename = "VdaEdgeSpec")]
pub(crate) struct EdgeSpec {
    #[serde(skip_serializing_if = "is_default")]
    pub max_speed: Option<f64>,
    #[serde(skip_serializing_if = "is_default")]
    pub max_rotation_speed: Option<f64>,
    /// Of the load handling device.
    #[serde(skip_serializing_if = "is_default")]
    pub min_height: Option<f64>,
    /// Of the vehicle with its load.
    #[serde(skip_serializing_if = "is_default")]
    pub max_height: Option<f64>,
    #[serde(skip_serializing_if = "is_default")]
    pub orientation: Option<f64>,
    #[serde(skip_serializing_if = "is_default")]
    pub orientation_type: Option<OrientationType>,
    #[serde(skip_serializing_if = "is_default")]
    pub rotation_allowed: Option<bool>,
    /// The way to take at a junction, for a line-guided vehicle.
    #[serde(skip_serializing_if = "is_default")]
    pub direction: Option<Name>,
    #[serde(skip_serializing_if = "is_default")]
    pub trajectory: Option<Trajectory>,
    #[serde(skip_serializing_if = "is_default")]
    pub actions: Vec<RequiredAction>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "UPPERCASE")]
pub(crate) enum OrientationType {
    Global,
    Tangential,
}

/// One that is sent whenever its node or edge is released.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct RequiredAction {
    #[serde(rename = "type")]
    pub kind: Name,
    #[serde(default)]
    pub blocking: Blocking,
    #[serde(default, skip_serializing_if = "is_default")]
    pub parameters: BTreeMap<Name, Value>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "UPPERCASE")]
pub(crate) enum Blocking {
    None,
    Soft,
    /// `SINGLE` is new in 3.0, and this is the nearest that all versions have.
    #[default]
    #[serde(alias = "SINGLE")]
    Hard,
}

/// A NURBS curve from the path's one end to the other.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct Trajectory {
    pub degree: usize,
    /// Left out, they are evenly spaced.
    #[serde(default, skip_serializing_if = "is_default")]
    pub knots: Vec<f64>,
    pub control_points: Vec<ControlPoint>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct ControlPoint {
    pub x: f64,
    pub y: f64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub weight: Option<f64>,
}

impl Trajectory {
    pub fn knot_vector(&self) -> Vec<f64> {
        if !self.knots.is_empty() {
            return self.knots.clone();
        }
        let spans = self.control_points.len() - self.degree;
        let knot = |position: usize| position.saturating_sub(self.degree).min(spans) as f64 / spans as f64;
        (0..=self.control_points.len() + self.degree).map(knot).collect()
    }

    pub fn check(&self) -> Result<(), Fault> {
        let (points, knots) = (self.control_points.len(), &self.knots);
        let is_sound = |it: &ControlPoint| {
            [it.x.abs(), it.y.abs(), it.weight.unwrap_or(1.0)].iter().all(|it| (0.0..=limits::COORDINATE).contains(it))
        };
        if !(1..points).contains(&self.degree) {
            return Err(Fault::at("degree", "the degree is from 1 to one less than the number of control points"));
        }
        if !self.control_points.iter().all(is_sound) {
            return Err(Fault::at("control_points", "a coordinate is too large, or a weight is below 0"));
        }
        let wanted = points + self.degree + 1;
        let are_sound = knots.len() == wanted && knots.is_sorted() && knots.iter().all(|it| (0.0..=1.0).contains(it));
        match knots.is_empty() || are_sound {
            true => Ok(()),
            false => Err(Fault::at("knots", format!("{wanted} rising numbers from 0 to 1 are needed"))),
        }
    }
}

pub(super) fn check_parameters(parameters: &BTreeMap<Name, Value>) -> Result<(), Fault> {
    match parameters.iter().find(|(_, value)| value.is_null()) {
        Some((key, _)) => Err(Fault::at(&**key, "JSON has no such number").inside("parameters")),
        None => Ok(()),
    }
}

fn check_actions(actions: &[RequiredAction]) -> Result<(), Fault> {
    actions.iter().enumerate().try_for_each(|(index, action)| {
        let named = check_name("action type", &action.kind).map_err(|cause| Fault::at("type", cause));
        named.and(check_parameters(&action.parameters)).map_err(|fault| fault.inside(index).inside("actions"))
    })
}

fn check_angle(key: &str, angle: Option<f64>) -> Result<(), Fault> {
    match angle.is_none_or(|it| (-PI..=PI).contains(&it)) {
        true => Ok(()),
        false => Err(Fault::at(key, "an angle is in radians, from -3.14159 to 3.14159")),
    }
}

impl NodeSpec {
    fn check(&self) -> Result<(), Fault> {
        self.map.iter().try_for_each(|map| check_name("map", map)).map_err(|cause| Fault::at("map", cause))?;
        check_angle("theta", self.theta).and(check_parameters(&self.parameters)).and(check_actions(&self.actions))
    }
}

impl EdgeSpec {
    fn check(&self, path: &PathSpec) -> Result<(), Fault> {
        let amounts = [
            ("max_speed", self.max_speed),
            ("max_rotation_speed", self.max_rotation_speed),
            ("min_height", self.min_height),
            ("max_height", self.max_height),
        ];
        if let Some((key, _)) = amounts.iter().find(|(_, it)| it.is_some_and(|it| !(it.is_finite() && it >= 0.0))) {
            return Err(Fault::at(*key, "a number from 0 is needed"));
        }
        if !path.one_way && (self.trajectory.is_some() || self.direction.is_some()) {
            let key = if self.trajectory.is_some() { "trajectory" } else { "direction" };
            return Err(Fault::at(key, "it holds in one direction only, so the path has to be `one_way`"));
        }
        self.trajectory.iter().try_for_each(Trajectory::check).map_err(|fault| fault.inside("trajectory"))?;
        check_angle("orientation", self.orientation).and(check_actions(&self.actions))
    }
}

pub(super) fn check(plant: &Plant) -> Result<(), Fault> {
    let nodes = plant.spec.locations.iter().map(|it| it.vda5050.check()).enumerate().map(|it| ("locations", it));
    let edges = plant.spec.paths.iter().map(|it| it.vda5050.check(it)).enumerate().map(|it| ("paths", it));
    nodes.chain(edges).try_for_each(|(table, (index, outcome))| {
        outcome.map_err(|fault| fault.inside("vda5050").inside(index).inside(table))
    })
}

pub(super) fn known_keys(path: &[&str]) -> Option<&'static [&'static str]> {
    Some(match path {
        ["locations", "vda5050"] => keys_of::<NodeSpec>(),
        ["paths", "vda5050"] => keys_of::<EdgeSpec>(),
        ["locations" | "paths", "vda5050", "actions"] => keys_of::<RequiredAction>(),
        ["paths", "vda5050", "trajectory"] => keys_of::<Trajectory>(),
        ["paths", "vda5050", "trajectory", "control_points"] => keys_of::<ControlPoint>(),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use crate::Plant;

    #[test]
    fn slips_are_explained() {
        let line = "control_points = [{ x = 0, y = 0 }, { x = 1, y = 0 }]";
        let cases = [
            ("max_sped = 1".into(), "did you mean `max_speed`"),
            ("max_speed = nan".into(), "a number from 0"),
            ("orientation = 180".into(), "in radians"),
            ("actions = [{ type = '' }]".into(), "the action type is empty"),
            (format!("trajectory = {{ degree = 2, {line} }}"), "one less than the number"),
            (format!("trajectory = {{ degree = 1, knots = [0, 1], {line} }}"), "4 rising numbers"),
        ];
        let error = |one_way: bool, keys: &str| {
            let toml = format!(
                "name = 't'\nlocations = [{{ id = 'a', x = 0, y = 0 }}, {{ id = 'b', x = 1, y = 0 }}]\n\
                 vehicles = [{{ id = 'v', location = 'a' }}]\n\
                 paths = [{{ from = 'a', to = 'b', one_way = {one_way}, vda5050 = {{ {keys} }} }}]"
            );
            Plant::parse(&toml).unwrap_err().to_string()
        };
        for (keys, words) in cases {
            assert!(error(true, &keys).contains(words), "{}", error(true, &keys));
        }
        assert!(error(false, "direction = 'left'").contains("has to be `one_way`"));
    }
}
