//! The plant's adapters, between the bus and the epoch.

use std::borrow::Cow;
use std::sync::Arc;

use crate::bus::adapter::{Adapter, Edge, Resource, Subscription};
use crate::bus::{Message, Topic, Topics, adapters_for};
use crate::engine::Engine;
use crate::model::{Plant, Time};

pub(super) struct Translation {
    pub plant: Arc<Plant>,
    topics: Topics,
    adapters: Vec<Box<dyn Adapter>>,
    edge: Edge,
}

impl Translation {
    /// `standing` has the assignments in force.
    pub fn new(plant: Arc<Plant>, topics: Topics, standing: &[Message], now: Time) -> Translation {
        let (adapters, edge) = (adapters_for(&plant, now), Edge::new(topics.clone(), now));
        let mut translation = Translation { plant, topics, adapters, edge };
        translation.show(standing);
        translation
    }

    /// `earlier` has the assignments that were published before this translation was built.
    pub fn inherit(&mut self, earlier: &[Message], engine: &Engine) {
        for message in earlier {
            let Some(resource) = self.assignee(message) else { continue };
            let has_started = matches!(&resource, Resource::Machine(id) if engine.has_started(id));
            self.adapters.iter_mut().for_each(|adapter| adapter.inherit(&resource, &message.payload, has_started));
        }
    }

    fn assignee(&self, message: &Message) -> Option<Resource> {
        match self.topics.parse(&message.topic)? {
            Topic::MachineAssignment(id) => Some(Resource::Machine(id.as_ref().into())),
            Topic::VehicleAssignment(id) => Some(Resource::Vehicle(id.as_ref().into())),
            _ => None,
        }
    }

    pub fn disconnected(&mut self) {
        self.adapters.iter_mut().for_each(|adapter| adapter.disconnected());
    }

    pub fn subscriptions(&self) -> impl Iterator<Item = Subscription> {
        self.adapters.iter().flat_map(|adapter| adapter.subscriptions())
    }

    pub fn next_deadline(&self) -> Option<Time> {
        let has_backlog = !self.edge.events.is_empty() || !self.edge.commands.is_empty();
        let deadlines = self.adapters.iter().filter_map(|adapter| adapter.next_deadline());
        deadlines.chain(has_backlog.then_some(self.edge.now)).min()
    }

    pub fn connected(&mut self, now: Time) {
        self.edge.now = now;
        self.adapters.iter_mut().for_each(|adapter| adapter.connected(&mut self.edge));
    }

    /// The messages on our own topics, with what the others mean in their places.
    pub fn inbound<'a>(&mut self, now: Time, messages: &'a [Message]) -> Cow<'a, [Message]> {
        // A broker remembers subscriptions, so messages for an adapter that is gone may still come.
        let is_ours = |message: &Message| message.topic.starts_with(self.topics.root());
        if self.adapters.is_empty() && messages.iter().all(is_ours) {
            return messages.into();
        }
        self.edge.now = now;
        for message in messages {
            match is_ours(message) {
                true => self.edge.events.push(message.clone()),
                false => self.adapters.iter_mut().for_each(|adapter| adapter.hear(message, &mut self.edge)),
            }
        }
        // After the messages, as a timeout must not overlook an answer that is already here.
        let due = self.adapters.iter_mut().filter(|adapter| adapter.next_deadline().is_some_and(|it| it <= now));
        due.for_each(|adapter| adapter.wake(&mut self.edge));
        std::mem::take(&mut self.edge.events).into()
    }

    fn show(&mut self, published: &[Message]) {
        if self.adapters.is_empty() {
            return;
        }
        for message in published {
            let Some(resource) = self.assignee(message) else { continue };
            self.adapters.iter_mut().for_each(|adapter| adapter.assign(&resource, &message.payload, &mut self.edge));
        }
    }

    /// Adds the commands that follow from durable messages.
    pub fn outbound(&mut self, mut published: Vec<Message>) -> Vec<Message> {
        self.show(&published);
        self.adapters.iter_mut().for_each(|adapter| adapter.committed(&mut self.edge));
        published.append(&mut self.edge.commands);
        published
    }
}
