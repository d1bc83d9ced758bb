//! What vehicles are to be told of a node or an edge, and a count of all that they cannot be.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

use serde_json::{Value, json};

use super::document::{self, Action, Number, Properties, Station};
use crate::model::buses::vda5050_layout::{ControlPoint, EdgeSpec, NodeSpec, RequiredAction, Trajectory};
use crate::model::{Name, shorten};

/// Stops bring these, so they are not done by whoever passes.
const OF_STOPS: [&str; 4] = ["pick", "drop", "startCharging", "stopCharging"];

/// On how many nodes and edges each thing was left out.
#[derive(Default)]
pub(super) struct Dropped(BTreeMap<String, usize>);

/// Editors round π up, or count to 2π.
fn angle(Number(radians): Number) -> f64 {
    if radians.abs() < PI + 0.01 { radians.clamp(-PI, PI) } else { (radians + PI).rem_euclid(TAU) - PI }
}

/// Whether it only says what holds anyway.
fn restricts_nothing(key: &str, value: &Value) -> bool {
    match key {
        _ if value.is_null() || *value == json!([]) => true,
        "rotationAtStartNodeAllowed" | "rotationAtEndNodeAllowed" => value == "BOTH",
        "reentryAllowed" => value == true,
        "loadRestriction" => {
            value["loaded"] != false && value["unloaded"] != false && restricts_nothing("", &value["loadSetNames"])
        }
        _ => false,
    }
}

impl Dropped {
    fn add(&mut self, what: String) {
        *self.0.entry(what).or_default() += 1;
    }

    pub fn notes(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(what, count)| format!("Not imported, on {count} of the nodes and edges: {what}\n"))
    }

    fn actions(&mut self, properties: &Properties) -> Vec<RequiredAction> {
        let is_required = |it: &Action| it.requirement_type.as_deref() == Some("REQUIRED") || it.required == Some(true);
        let listed = properties.actions.iter().map(|it| (it, is_required(it)));
        let mut kept = Vec::new();
        for (action, is_required) in properties.required_actions.iter().map(|it| (it, true)).chain(listed) {
            let kind = action.action_type.trim();
            match (OF_STOPS.iter().any(|it| it.eq_ignore_ascii_case(kind)), is_required) {
                (false, true) => kept.push(RequiredAction {
                    kind: kind.into(),
                    blocking: action.blocking_type.unwrap_or_default(),
                    parameters: self.parameters(action),
                }),
                (false, false) => self.add(format!("the action `{}`, which is not required", shorten(kind))),
                (true, _) if action.action_parameters.is_empty() => {}
                (true, _) => self.add(format!("the parameters of `{kind}`")),
            }
        }
        kept
    }

    fn parameters(&mut self, action: &Action) -> BTreeMap<Name, Value> {
        let (kept, null): (Vec<_>, Vec<_>) =
            action.action_parameters.iter().partition(|it| toml::Value::try_from(&it.value).is_ok());
        null.iter().for_each(|it| self.add(format!("the parameter `{}`, which has a null", shorten(&it.key))));
        kept.into_iter().map(|it| (it.key.as_str().into(), it.value.clone())).collect()
    }

    fn note_others(&mut self, properties: &Properties) {
        let others = properties.others.iter().filter(|(key, value)| !restricts_nothing(key, value));
        others.for_each(|(key, _)| self.add(format!("`{}`", shorten(key))));
    }

    /// `stations` are those that are served there.
    pub fn node(&mut self, properties: Option<&Properties>, map: Option<Name>, stations: &[&Station]) -> NodeSpec {
        let mut spec = NodeSpec { map, ..NodeSpec::default() };
        let mut heights = Vec::from_iter(stations.iter().map(|it| Some(it.station_height?.0)));
        heights.dedup();
        match heights[..] {
            [] | [None] => {}
            [Some(height)] => _ = spec.parameters.insert("height".into(), height.into()),
            _ => self.add("`stationHeight`, as the node serves stations of several heights".into()),
        }
        if let Some(properties) = properties {
            self.note_others(properties);
            (spec.theta, spec.actions) = (properties.theta.map(angle), self.actions(properties));
        }
        spec
    }

    pub fn edge(&mut self, it: &Properties) -> EdgeSpec {
        self.note_others(it);
        if it.mobile_robot_orientations.len() > 1 {
            self.add("all orientations but the first".into());
        }
        let [max_speed, max_rotation_speed, min_height, max_height] =
            [it.max_speed, it.max_rotation_speed, it.min_height, it.max_height].map(|number| Some(number?.0));
        EdgeSpec {
            max_speed,
            max_rotation_speed,
            min_height,
            max_height,
            orientation: it.vehicle_orientation.or(it.mobile_robot_orientations.first().copied()).map(angle),
            orientation_type: it.orientation_type,
            rotation_allowed: it.rotation_allowed.or(it.reach_orientation_before_entering.map(|before| !before)),
            direction: it
                .physical_line_guided_property
                .as_ref()
                .and_then(|line| line.direction.as_deref())
                .map(Into::into),
            trajectory: it.trajectory.as_ref().and_then(|curve| self.trajectory(curve)),
            actions: self.actions(it),
        }
    }

    fn trajectory(&mut self, curve: &document::Trajectory) -> Option<Trajectory> {
        let point = |it: &document::Position| {
            let [x, y] = it.point();
            ControlPoint { x, y, weight: it.weight.map(|weight| weight.0) }
        };
        let trajectory = Trajectory {
            degree: curve.degree.map_or(1, |degree| degree.0 as usize),
            knots: curve.knot_vector.iter().map(|knot| knot.0).collect(),
            control_points: curve.control_points.iter().map(point).collect(),
        };
        let is_sound = trajectory.check().is_ok();
        if !is_sound && !curve.control_points.is_empty() {
            self.add("`trajectory`, as its degree, knots and control points do not fit each other".into());
        }
        is_sound.then_some(trajectory)
    }
}
