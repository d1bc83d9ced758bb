//! What the plant file says of a node or an edge, in each version's words.

use serde_json::{Value, json};

use super::state::PASSAGE_PREFIX;
use crate::model::Name;
use crate::model::buses::vda5050::Edition;
use crate::model::buses::vda5050_layout::{EdgeSpec, RequiredAction};

pub(super) fn parameter_list<'a>(parameters: impl IntoIterator<Item = (&'a Name, &'a Value)>) -> Value {
    parameters.into_iter().map(|(key, value)| json!({"key": key, "value": value})).collect()
}

/// `place` tells this node or edge from all others of any order.
pub(super) fn required_actions(actions: &[RequiredAction], place: &str) -> Vec<Value> {
    let action = |(position, it): (usize, &RequiredAction)| {
        json!({
            "actionType": it.kind,
            "actionId": format!("{PASSAGE_PREFIX}{place}.{position}"),
            "blockingType": it.blocking,
            "actionParameters": parameter_list(&it.parameters),
        })
    };
    actions.iter().enumerate().map(action).collect()
}

/// A trajectory begins at its node, so an edge that is joined half way has none.
pub(super) fn describe_edge(edge: &mut Value, spec: &EdgeSpec, edition: Option<Edition>, is_whole: bool) {
    let is_third = edition == Some(Edition::V3_0);
    let named = |second, third| if is_third { third } else { second };
    let trajectory = spec
        .trajectory
        .as_ref()
        .filter(|_| is_whole)
        .map(|it| json!({"degree": it.degree, "knotVector": it.knot_vector(), "controlPoints": it.control_points}));
    let fields = [
        (named("maxSpeed", "maximumSpeed"), json!(spec.max_speed)),
        ("maxRotationSpeed", json!(spec.max_rotation_speed)),
        (named("minHeight", "minimumLoadHandlingDeviceHeight"), json!(spec.min_height)),
        (named("maxHeight", "maximumMobileRobotHeight"), json!(spec.max_height)),
        ("orientation", json!(spec.orientation)),
        ("orientationType", json!(spec.orientation_type)),
        (
            named("rotationAllowed", "reachOrientationBeforeEntering"),
            json!(spec.rotation_allowed.map(|it| it != is_third)),
        ),
        ("direction", json!(spec.direction)),
        ("trajectory", json!(trajectory)),
    ];
    fields.into_iter().filter(|(_, value)| !value.is_null()).for_each(|(key, value)| edge[key] = value);
}
