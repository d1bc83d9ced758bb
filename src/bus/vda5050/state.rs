//! What vehicles send, in any version. Real ones leave fields out, rename them, and mix up null, numbers and text.

use serde::{Deserialize, Deserializer};
use serde_json::Value;

use crate::model::{Battery, limits, shorten};

/// Begins the ids of our instant actions, which version 2 lists among those of the order.
pub(super) const INSTANT_PREFIX: &str = "instant-";
/// Begins the ids of the actions that a node or an edge requires.
pub(super) const PASSAGE_PREFIX: &str = "passage-";

fn optional_text<'de, D: Deserializer<'de>>(input: D) -> Result<Option<String>, D::Error> {
    Ok(match Value::deserialize(input)? {
        Value::String(text) => Some(text),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    })
}

fn text<'de, D: Deserializer<'de>>(input: D) -> Result<String, D::Error> {
    optional_text(input).map(Option::unwrap_or_default)
}

/// A value of an enumeration.
fn word<'de, D: Deserializer<'de>>(input: D) -> Result<String, D::Error> {
    let mut word = text(input)?;
    word.make_ascii_uppercase();
    word.retain(|letter| letter.is_ascii_alphabetic());
    Ok(word)
}

fn number<'de, D: Deserializer<'de>>(input: D) -> Result<Option<f64>, D::Error> {
    let value = Value::deserialize(input)?;
    Ok(value.as_f64().or_else(|| value.as_str()?.trim().parse().ok()).filter(|number| number.is_finite()))
}

fn count<'de, D: Deserializer<'de>>(input: D) -> Result<u32, D::Error> {
    Ok(number(input)?.map_or(0, |number| number as u32))
}

fn flag<'de, D: Deserializer<'de>>(input: D) -> Result<Option<bool>, D::Error> {
    let value = Value::deserialize(input)?;
    let spelled = || value.as_str()?.to_ascii_lowercase().parse().ok();
    Ok(value.as_bool().or_else(spelled).or_else(|| Some(value.as_u64()? != 0)))
}

fn nullable<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(input: D) -> Result<T, D::Error> {
    Option::deserialize(input).map(Option::unwrap_or_default)
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct State {
    #[serde(deserialize_with = "optional_text")]
    order_id: Option<String>,
    #[serde(deserialize_with = "count")]
    pub order_update_id: u32,
    #[serde(deserialize_with = "optional_text")]
    last_node_id: Option<String>,
    #[serde(deserialize_with = "count")]
    pub last_node_sequence_id: u32,
    #[serde(deserialize_with = "nullable")]
    node_states: Vec<NodeState>,
    #[serde(deserialize_with = "nullable")]
    action_states: Vec<ActionState>,
    #[serde(deserialize_with = "nullable")]
    instant_action_states: Vec<ActionState>,
    #[serde(alias = "mobileRobotPosition", deserialize_with = "nullable")]
    agv_position: Position,
    #[serde(alias = "powerSupply", deserialize_with = "nullable")]
    battery_state: Power,
    #[serde(deserialize_with = "flag")]
    driving: Option<bool>,
    #[serde(deserialize_with = "flag")]
    paused: Option<bool>,
    #[serde(deserialize_with = "word")]
    operating_mode: String,
    #[serde(deserialize_with = "nullable")]
    errors: Vec<ErrorState>,
    #[serde(deserialize_with = "nullable")]
    safety_state: Safety,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct NodeState {
    #[serde(deserialize_with = "text")]
    node_id: String,
    #[serde(deserialize_with = "count")]
    sequence_id: u32,
    #[serde(deserialize_with = "flag")]
    released: Option<bool>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct ActionState {
    #[serde(alias = "id", deserialize_with = "text")]
    action_id: String,
    #[serde(alias = "state", deserialize_with = "word")]
    action_status: String,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Position {
    #[serde(deserialize_with = "number")]
    x: Option<f64>,
    #[serde(deserialize_with = "number")]
    y: Option<f64>,
    #[serde(deserialize_with = "text")]
    map_id: String,
    #[serde(alias = "localized", deserialize_with = "flag")]
    position_initialized: Option<bool>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Power {
    #[serde(alias = "stateOfCharge", deserialize_with = "number")]
    battery_charge: Option<f64>,
    #[serde(deserialize_with = "number")]
    percentage: Option<f64>,
    #[serde(deserialize_with = "flag")]
    charging: Option<bool>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct ErrorState {
    #[serde(deserialize_with = "text")]
    error_type: String,
    #[serde(deserialize_with = "word")]
    error_level: String,
    #[serde(deserialize_with = "text")]
    error_description: String,
    #[serde(deserialize_with = "nullable")]
    error_references: Vec<Reference>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Reference {
    #[serde(deserialize_with = "word")]
    reference_key: String,
    #[serde(deserialize_with = "text")]
    reference_value: String,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Safety {
    #[serde(alias = "activeEmergencyStop", deserialize_with = "word")]
    e_stop: String,
    #[serde(deserialize_with = "flag")]
    field_violation: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Progress {
    Open,
    Finished,
    Failed,
}

impl ActionState {
    fn progress(&self) -> Progress {
        match &*self.action_status {
            "FINISHED" => Progress::Finished,
            "FAILED" | "RETRIABLE" => Progress::Failed,
            _ => Progress::Open,
        }
    }
}

impl ErrorState {
    fn words(&self) -> String {
        match &*self.error_description {
            "" => self.error_type.clone(),
            description => format!("{}: {description}", self.error_type),
        }
    }

    fn reference(&self, key: &str) -> Option<&str> {
        self.error_references.iter().find(|it| it.reference_key == key).map(|it| &*it.reference_value)
    }

    fn is_about_an_order(&self) -> bool {
        let kind = self.error_type.to_ascii_lowercase();
        ["order", "validation", "route", "node", "parameter"].iter().any(|word| kind.contains(word))
            && !kind.contains("cancel")
    }
}

impl State {
    pub fn read(payload: &[u8]) -> Result<State, String> {
        let mut state: State =
            serde_json::from_slice(payload).map_err(|cause| format!("this is no VDA 5050 state: {cause}"))?;
        if state.operating_mode == "STARTUP" {
            // The specification does not vouch for these yet.
            (state.agv_position, state.battery_state, state.last_node_id) = Default::default();
        }
        // Any other JSON would read as a vehicle that has lost its order.
        match state.order_id.is_some() || state.last_node_id.is_some() || !state.operating_mode.is_empty() {
            true => Ok(state),
            false => Err("this is no VDA 5050 state: it has no `orderId`, `lastNodeId` or `operatingMode`".into()),
        }
    }

    pub fn order_id(&self) -> &str {
        self.order_id.as_deref().unwrap_or_default()
    }

    pub fn last_node_id(&self) -> &str {
        self.last_node_id.as_deref().unwrap_or_default()
    }

    /// The last released node that is still to be reached.
    pub fn base_end(&self) -> Option<&str> {
        let base = self.node_states.iter().filter(|node| node.released != Some(false));
        base.max_by_key(|node| node.sequence_id).map(|node| &*node.node_id)
    }

    pub fn has_nodes(&self) -> bool {
        !self.node_states.is_empty()
    }

    /// Those of stops, or of another's order. A RETRIABLE one has failed, but holds up its order until that is cancelled.
    pub fn has_open_actions(&self) -> bool {
        let is_aside = |id: &str| id.starts_with(INSTANT_PREFIX) || id.starts_with(PASSAGE_PREFIX);
        let mut of_order = self.action_states.iter().filter(|it| !is_aside(&it.action_id));
        of_order.any(|it| it.progress() == Progress::Open || it.action_status == "RETRIABLE")
    }

    /// Whether it has released nodes or actions left.
    pub fn is_at_work(&self) -> bool {
        self.base_end().is_some() || self.has_open_actions()
    }

    pub fn progress(&self, action_id: &str) -> Option<Progress> {
        let mut actions = self.action_states.iter().chain(&self.instant_action_states);
        actions.find(|it| it.action_id == action_id).map(ActionState::progress)
    }

    /// Version 3 lists them until it is told to forget them.
    pub fn ended_instant_actions(&self) -> usize {
        self.instant_action_states.iter().filter(|it| it.progress() != Progress::Open).count()
    }

    /// Whether it has had this `cancelOrder`. Some vehicles without an order only answer with an error.
    pub fn has_heard_cancel(&self, action_id: &str) -> bool {
        let is_answer = |it: &ErrorState| {
            it.reference("ACTIONID")
                .map_or_else(|| it.error_type.to_ascii_lowercase().contains("cancel"), |id| id == action_id)
        };
        self.progress(action_id).is_some() || self.errors.iter().any(is_answer)
    }

    pub fn finished_actions(&self) -> impl Iterator<Item = &str> {
        self.action_states.iter().filter(|it| it.progress() == Progress::Finished).map(|it| &*it.action_id)
    }

    pub fn map(&self) -> &str {
        &self.agv_position.map_id
    }

    /// Forgets a position whose coordinates are not those of this map.
    pub fn keep_to_map(&mut self, map: &str) {
        if !self.map().is_empty() && self.map() != map {
            self.agv_position = Position::default();
        }
    }

    pub fn point(&self) -> Option<[f64; 2]> {
        let Position { x, y, position_initialized, .. } = self.agv_position;
        let is_sound = |point: &[f64; 2]| point.iter().all(|it| it.abs() <= limits::COORDINATE);
        Some([x?, y?]).filter(|point| position_initialized != Some(false) && is_sound(point))
    }

    pub fn battery(&self) -> Option<f64> {
        let Power { battery_charge, percentage, .. } = self.battery_state;
        battery_charge.or(percentage).map(|level| level.clamp(0.0, Battery::FULL))
    }

    pub fn is_charging(&self) -> bool {
        self.battery_state.charging == Some(true)
    }

    pub fn is_paused(&self) -> bool {
        self.paused == Some(true)
    }

    /// None if it does not say.
    pub fn is_localised(&self) -> Option<bool> {
        self.agv_position.position_initialized
    }

    pub fn is_driving(&self) -> bool {
        self.driving == Some(true)
    }

    /// Why it cannot work, if it cannot.
    pub fn breakdown(&self) -> Option<String> {
        // A critical error ends the order, but may itself last until a new one is accepted.
        let is_grave = |level: &str| level == "FATAL" || level == "CRITICAL" && self.is_at_work();
        let error = self.errors.iter().find(|it| is_grave(&it.error_level));
        let is_ours_to_steer = matches!(&*self.operating_mode, "" | "AUTOMATIC" | "SEMIAUTOMATIC" | "INTERVENED");
        let mode = || (!is_ours_to_steer).then(|| format!("operating mode {}", self.operating_mode));
        error.map(ErrorState::words).or_else(mode)
    }

    /// Whether its operating mode allows this instant action.
    pub fn takes(&self, kind: &str) -> bool {
        matches!(&*self.operating_mode, "" | "AUTOMATIC" | "SEMIAUTOMATIC")
            || self.operating_mode == "INTERVENED" && kind == "cancelOrder"
    }

    /// It keeps its order and will go on by itself, but might reject another.
    pub fn is_held_up(&self) -> bool {
        let Safety { e_stop, field_violation } = &self.safety_state;
        let is_passing = |it: &ActionState| it.action_id.starts_with(PASSAGE_PREFIX) && it.progress() == Progress::Open;
        !matches!(&**e_stop, "" | "NONE")
            || *field_violation == Some(true)
            || self.operating_mode == "INTERVENED"
            || self.action_states.iter().any(is_passing)
    }

    /// The words of an error about this message. Those about earlier ones linger, and are told by their references.
    pub fn rejection_of(&self, order_id: &str, update_id: u32) -> Option<String> {
        let is_meant = |error: &&ErrorState| {
            error.reference("ORDERID").map_or_else(|| error.is_about_an_order(), |id| id == order_id)
                && error.reference("ORDERUPDATEID").is_none_or(|id| id.parse() == Ok(update_id))
        };
        self.errors.iter().find(is_meant).map(ErrorState::words)
    }
}

/// Reads a `connection` message. Its header is passed over, as that of a will is as old as the connection.
pub(super) fn is_online(payload: &[u8]) -> Result<bool, String> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Connection {
        #[serde(deserialize_with = "word")]
        connection_state: String,
    }
    let Connection { connection_state } =
        serde_json::from_slice(payload).map_err(|cause| format!("this is no VDA 5050 connection message: {cause}"))?;
    match &*connection_state {
        "ONLINE" => Ok(true),
        "OFFLINE" | "CONNECTIONBROKEN" | "HIBERNATING" => Ok(false),
        other => Err(format!("unknown `connectionState` `{}`", shorten(other))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_dialect_of_fischertechnik_is_read() {
        let payload = br#"{"serialNumber": "ab12", "orderId": "7c1e", "orderUpdateId": 4, "lastNodeId": "3",
            "lastNodeSequenceId": 0, "lastCode": "", "nodeStates": [], "edgeStates": [], "errors": [], "driving": true,
            "actionState": {"id": "b", "command": "DOCK", "state": "RUNNING"},
            "actionStates": [{"id": "a", "command": "TURN", "state": "FINISHED"},
                             {"id": "b", "command": "DOCK", "state": "RUNNING"}],
            "load": [{"loadPosition": "2", "loadId": null, "loadType": null}], "waitingForLoadHandling": false,
            "batteryState": {"percentage": 68, "currentVoltage": 8.7, "charging": false}}"#;
        let state = State::read(payload).unwrap();
        assert_eq!((state.order_id(), state.order_update_id, state.last_node_id()), ("7c1e", 4, "3"));
        assert_eq!((state.progress("a"), state.progress("b")), (Some(Progress::Finished), Some(Progress::Open)));
        assert_eq!((state.battery(), state.point(), state.breakdown()), (Some(68.0), None, None));
    }

    #[test]
    fn the_names_of_version_3_are_read() {
        let payload = br#"{"orderId": "", "operatingMode": "TEACH_IN", "powerSupply": {"stateOfCharge": 41.5},
            "mobileRobotPosition": {"x": 1, "y": 2, "mapId": "m", "localized": true},
            "instantActionStates": [{"actionId": "c", "actionStatus": "RUNNING"}],
            "safetyState": {"activeEmergencyStop": "REMOTE"}}"#;
        let state = State::read(payload).unwrap();
        assert_eq!((state.battery(), state.point()), (Some(41.5), Some([1.0, 2.0])));
        assert!(state.progress("c") == Some(Progress::Open) && state.is_held_up() && state.breakdown().is_some());
        assert_eq!(is_online(br#"{"connectionState": "CONNECTION_BROKEN"}"#), Ok(false));
    }

    #[test]
    fn nulls_and_numbers_in_quotes_are_read() {
        let payload = br#"{"orderId": null, "orderUpdateId": "3", "lastNodeId": 17, "errors": null, "nodeStates": null,
            "operatingMode": "automatic", "batteryState": {"batteryCharge": "104", "charging": "True"},
            "agvPosition": {"x": 0, "y": 0, "positionInitialized": false}}"#;
        let state = State::read(payload).unwrap();
        assert_eq!((state.order_id(), state.order_update_id, state.last_node_id()), ("", 3, "17"));
        assert_eq!((state.battery(), state.is_charging(), state.point()), (Some(100.0), true, None));
        assert_eq!(state.breakdown(), None);
    }
}
