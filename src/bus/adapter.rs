//! What an adapter is: it turns another protocol's messages into our events, and our assignments into its commands.
//!
//! It has no IO, clock or journal. All that it knows must be recoverable from the assignments and from what its
//! devices say, since it is built anew at every start and whenever the plant changes.

use serde_json::Value;

use super::{Message, Topic, Topics};
use crate::model::{Name, Time, shorten};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Resource {
    Machine(Name),
    Vehicle(Name),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Subscription {
    pub filter: String,
    /// At QoS 0 the broker keeps nothing for us while we are away, which suits a state that is sent again anyway.
    pub at_most_once: bool,
    /// We can do without it, so a broker may deny it.
    pub is_optional: bool,
}

impl Subscription {
    pub fn to(filter: String) -> Subscription {
        Subscription { filter, at_most_once: false, is_optional: false }
    }
}

pub(crate) trait Adapter: Send {
    fn subscriptions(&self) -> Vec<Subscription>;

    /// Is shown every inbound message outside our own topics.
    fn hear(&mut self, message: &Message, edge: &mut Edge);

    /// Is shown the payload of every assignment topic once it is durable, and all of them before anything else.
    fn assign(&mut self, resource: &Resource, payload: &[u8], edge: &mut Edge);

    /// Follows those first assignments, with each payload that an earlier adapter may have acted on, and whether the
    /// journal has its `started`. It is for devices that cannot be asked what they have been told.
    fn inherit(&mut self, _resource: &Resource, _payload: &[u8], _has_started: bool) {}

    /// Commands go nowhere until the next connection.
    fn disconnected(&mut self) {}

    /// The broker has accepted our subscriptions. Whatever was sent either way before may be lost.
    fn connected(&mut self, edge: &mut Edge);

    /// When `wake` has something to do.
    fn next_deadline(&self) -> Option<Time>;

    fn wake(&mut self, edge: &mut Edge);

    /// Follows the assignments of each commit, for commands that its epochs might have made wrong.
    fn committed(&mut self, _edge: &mut Edge) {}
}

/// An adapter's view of both sides.
pub(crate) struct Edge {
    pub now: Time,
    topics: Topics,
    /// For the next epoch, on our own topics.
    pub events: Vec<Message>,
    /// For the broker, after the next sync.
    pub commands: Vec<Message>,
}

impl Edge {
    pub fn new(topics: Topics, now: Time) -> Edge {
        Edge { now, topics, events: Vec::new(), commands: Vec::new() }
    }

    /// An event as the manual has it. Each is journalled, so an adapter reports changes only.
    pub fn report(&mut self, resource: &Resource, event: &Value) {
        let topic = match resource {
            Resource::Machine(id) => Topic::MachineEvents((**id).into()),
            Resource::Vehicle(id) => Topic::VehicleEvents((**id).into()),
        };
        self.events.push(Message::json(self.topics.name(&topic), event));
    }

    pub fn command(&mut self, message: Message) {
        self.commands.push(message);
    }

    /// For a message on an adapter's topic that it cannot read. Its sender gets a receipt that names the cause.
    pub fn complain(&mut self, topic: &str, cause: &str) {
        metrics::counter!("dispatchd_unreadable_messages_total").increment(1);
        tracing::debug!(topic = shorten(topic), "unreadable: {cause}");
        let receipt = serde_json::json!([{"topic": topic, "id": null, "result": "rejected", "code": "bad-event", "message": cause}]);
        self.command(Message::json(self.topics.name(&Topic::Receipts), &receipt));
    }
}
