//! A vehicle that speaks VDA 5050. An order that the standard would have it reject breaks a rule.

mod order;
mod state;

use dispatchd::Message;
use order::{InstantActions, Order, action_of};
use serde::Deserialize;
use serde_json::{Value, json};
use state::State;

use super::speaker::{Air, Commanded, Sheet, Speaker};
use crate::layout::{Layout, Spot, gap};
use crate::vehicle::{FULL, NODE_DEVIATION};
use crate::wire::{Action, Report, VehicleNews};

#[derive(Deserialize)]
pub struct Keys {
    topic: String,
    version: String,
    map: Option<String>,
}

pub struct Vehicle<'a> {
    id: String,
    member: usize,
    keys: Keys,
    layout: &'a Layout,
    spot: Spot,
    state: State,
    states_sent: u64,
    /// An order that it has accepted, and whose stops the floor has yet to get.
    accepted: Option<Order>,
    commanded: Commanded,
    /// The stop that it refused last. A master control that has restarted may send it again.
    refused: Option<String>,
}

impl<'a> Vehicle<'a> {
    /// Its first report tells where it is.
    pub fn new(id: String, member: usize, keys: Keys, layout: &'a Layout) -> Vehicle<'a> {
        let (state, states_sent, accepted, commanded, refused) = Default::default();
        Vehicle { id, member, keys, layout, spot: 0.into(), state, states_sent, accepted, commanded, refused }
    }

    fn topic(&self, subtopic: &str) -> String {
        format!("{}/{subtopic}", self.keys.topic)
    }

    fn with_header(&self, mut body: Value, header_id: u64, air: &Air) -> String {
        let mut levels = self.keys.topic.rsplit('/');
        (body["serialNumber"], body["manufacturer"]) = (json!(levels.next()), json!(levels.next()));
        (body["headerId"], body["timestamp"]) = (json!(header_id), json!(air.timestamp()));
        body["version"] = json!(self.keys.version);
        body.to_string()
    }

    fn drop_order(&mut self) {
        self.state.drop_order();
        self.commanded.stops.clear();
        self.accepted = None;
    }

    fn take_order(&mut self, order: Order) -> Result<(), String> {
        let (state, is_update) = (&self.state, order.order_id == self.state.order_id);
        if state.is_broken || (is_update && order.order_update_id <= state.order_update_id) {
            return Ok(());
        }
        let first = order.nodes.first().filter(|_| order.is_well_formed()).ok_or("has no proper nodes and edges")?;
        let last = &state.last_node;
        let cause = if state.is_at_work() || state.is_charging || (!is_update && !state.nodes.is_empty()) {
            "comes while the vehicle has an order or charges"
        } else if is_update && (&first.node_id, first.sequence_id) != (&last.node_id, last.sequence_id) {
            "does not go on from the vehicle's last node"
        } else if first.point().zip(state.point).is_some_and(|(node, here)| gap(node, here) > NODE_DEVIATION) {
            "does not begin where the vehicle stands"
        } else {
            self.state.accept(&order);
            self.accepted = Some(order);
            return Ok(());
        };
        Err(cause.into())
    }

    fn take_instant_actions(&mut self, InstantActions { actions }: InstantActions) -> Result<(), String> {
        for action in actions {
            match action.action_type.as_str() {
                _ if self.state.instant_actions.contains(&action) => continue,
                "cancelOrder" => self.drop_order(),
                "stopCharging" => self.state.is_charging = false,
                "stateRequest" => {}
                "clearInstantActions" if self.keys.version.starts_with('3') => self.state.instant_actions.clear(),
                other => return Err(format!("has the unknown action `{other}`")),
            }
            self.state.instant_actions.push(action);
        }
        Ok(())
    }

    fn visit(&mut self, id: &str) {
        self.state.arrive();
        if let Some(stop) = self.commanded.stops.iter().find(|stop| stop.id == id) {
            action_of(stop).iter().for_each(|action| self.state.finish(action));
            self.state.is_charging = stop.errand.action == Action::Charge;
        }
    }
}

impl Speaker for Vehicle<'_> {
    fn filters(&self) -> Vec<String> {
        vec![self.topic("order"), self.topic("instantActions")]
    }

    fn can_refuse(&self, _: usize) -> bool {
        true
    }

    fn say(&mut self, report: &Report, air: &mut Air) -> Result<(), String> {
        let Report::Vehicle { ref news, spot, battery, .. } = *report else { return Ok(()) };
        (self.spot, self.state.point, self.state.battery) = (spot, self.layout.point(spot), battery.unwrap_or(FULL));
        match news {
            VehicleNews::Position => {}
            VehicleNews::Ready => self.state.is_broken = false,
            VehicleNews::Visited(id) => self.visit(id),
            VehicleNews::Refused(id) => {
                self.refused = Some(id.clone());
                self.drop_order();
            }
            VehicleNews::Down { .. } => {
                (self.state.is_broken, self.state.is_charging) = (true, false);
                self.drop_order();
            }
        }
        if spot.point.is_none() && !self.state.is_driving() {
            self.state.last_node.node_id.clone_from(&self.layout.locations[spot.location].id);
        }
        if self.states_sent == 0 {
            air.publish(self.topic("connection"), self.with_header(json!({"connectionState": "ONLINE"}), 0, air));
        }
        self.repeat(air);
        Ok(())
    }

    fn repeat(&mut self, air: &mut Air) {
        let state = self.state.to_json(self.keys.version.starts_with('3'), self.keys.map.as_deref().unwrap_or("floor"));
        air.publish_at_most_once(self.topic("state"), self.with_header(state, self.states_sent, air));
        self.states_sent += 1;
    }

    fn hear(&mut self, message: &Message, _: &[Sheet], air: &mut Air) -> Result<(), String> {
        let (payload, unreadable) = (&message.payload, |cause| format!("is unreadable: {cause}"));
        match message.topic.strip_prefix(&self.keys.topic) {
            Some("/order") => self.take_order(serde_json::from_slice(payload).map_err(unreadable)?)?,
            Some("/instantActions") => {
                self.take_instant_actions(serde_json::from_slice(payload).map_err(unreadable)?)?
            }
            _ => return Ok(()),
        }
        self.repeat(air);
        Ok(())
    }

    fn review(&mut self, sheets: &[Sheet], air: &mut Air) -> Result<(), String> {
        let sheet = &sheets[self.member];
        if self.accepted.is_some() && self.refused.as_ref().is_some_and(|id| sheet.names(id)) {
            self.drop_order();
            self.repeat(air);
        }
        if let Some(order) = &self.accepted {
            let stops = order.stops(&sheet.route, self.spot, self.layout);
            let stops = stops.map_err(|cause| format!("the order `{}` of `{}` {cause}", order.order_id, self.id))?;
            if let Some(stops) = stops.filter(|stops| !stops.is_empty()) {
                (self.commanded.stops, self.accepted) = (stops, None);
            }
        }
        self.commanded.show(&self.id, sheet, air);
        Ok(())
    }
}
