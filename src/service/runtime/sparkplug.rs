//! The Sparkplug host's own connection, which must have a clean session and a will of its own.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use serde_json::{Value, json};
use tokio::sync::mpsc::{self, UnboundedReceiver, UnboundedSender};

use super::wall_clock;
use crate::bus::Message;
use crate::bus::adapter::Subscription;
use crate::bus::session::{self, Batch, Connection, Gate, Publication, Ticket};
use crate::bus::wire::Access;
use crate::model::buses::sparkplug::NAMESPACE;

pub(super) struct HostLink {
    batches: UnboundedSender<Batch>,
    state_topic: String,
    /// That of the latest will, which the birth must repeat.
    timestamp: Arc<AtomicI64>,
    connection: Connection,
    /// Nothing may be published before the birth.
    is_online: bool,
}

fn state(topic: &str, online: bool, timestamp: i64) -> Message {
    Message::json(topic.to_owned(), &json!({"online": online, "timestamp": timestamp})).retain()
}

impl HostLink {
    /// With what its session is to be run on. `main` is the daemon's other connection.
    pub fn new(host: &str, main: &Access, gate: Gate) -> (HostLink, (session::Settings, UnboundedReceiver<Batch>)) {
        let (state_topic, timestamp) = (format!("{NAMESPACE}STATE/{host}"), Arc::new(AtomicI64::new(0)));
        let (topic, latest) = (state_topic.clone(), timestamp.clone());
        let will = Box::new(move || {
            // Edge nodes ignore a STATE that is older than the last, so it must not follow the clock backwards.
            let now = wall_clock().max(latest.load(Ordering::SeqCst).saturating_add(1));
            latest.store(now, Ordering::SeqCst);
            state(&topic, false, now)
        });
        let access = Access { client_id: format!("{}-sparkplug", main.client_id), is_clean: true, ..main.clone() };
        let (batches, to_publish) = mpsc::unbounded_channel();
        let link = HostLink { batches, state_topic, timestamp, connection: 0, is_online: false };
        (link, (session::Settings { access, will, gate }, to_publish))
    }

    pub fn carries(topic: &str) -> bool {
        topic.starts_with(NAMESPACE)
    }

    pub fn connected(&mut self, connection: Connection, subscriptions: Vec<Subscription>) {
        (self.connection, self.is_online) = (connection, false);
        self.subscribe(subscriptions);
    }

    /// Takes its share of them. At QoS 0, so that no acknowledgement has to find its way back here.
    pub fn subscribe(&self, all: Vec<Subscription>) {
        let own = all.into_iter().filter(|it| HostLink::carries(&it.filter) && it.filter != self.state_topic);
        let state = Subscription::to(self.state_topic.clone());
        let subscriptions = Some(own.map(|it| Subscription { at_most_once: true, ..it }).chain([state]).collect());
        self.send(Batch { subscriptions, ..Batch::default() });
    }

    pub fn subscribed(&mut self) {
        self.is_online = true;
        self.announce();
    }

    pub fn announce(&self) {
        let birth = state(&self.state_topic, true, self.timestamp.load(Ordering::SeqCst));
        if self.is_online {
            // Its delivery ends a denial of the topic.
            let birth = Publication { message: birth, wants_confirmation: true };
            self.send(Batch { publications: vec![birth], ..Batch::default() });
        }
    }

    /// True if it was online until now.
    pub fn lost(&mut self) -> bool {
        std::mem::take(&mut self.is_online)
    }

    pub fn is_own_state(&self, message: &Message) -> bool {
        message.topic == self.state_topic
    }

    /// An old connection's will may come after our birth. One that was retained has been replaced by that birth.
    pub fn hear_own_state(&self, message: &Message, ticket: Ticket) {
        let payload: Value = serde_json::from_slice(&message.payload).unwrap_or_default();
        // Edge nodes would ignore our birth after a STATE from a daemon whose clock is ahead, and a birth has the
        // timestamp of its connection's will.
        let heard = payload["timestamp"].as_i64().unwrap_or(0);
        let is_outdated = self.timestamp.fetch_max(heard, Ordering::SeqCst) < heard;
        if !is_outdated && payload["online"] != true && !message.retained {
            self.announce();
        }
        let reconnect = is_outdated.then_some("it has a STATE with a later timestamp than ours");
        self.send(Batch { acknowledgements: Vec::from_iter(ticket.redeem()), reconnect, ..Batch::default() });
    }

    /// Takes its share of them. What cannot be sent now is dropped, as commands are repeated until they are answered.
    pub fn publish(&self, all: &mut Vec<Publication>) {
        let publications: Vec<_> = all.extract_if(.., |it| HostLink::carries(&it.message.topic)).collect();
        if self.is_online && !publications.is_empty() {
            self.send(Batch { publications, ..Batch::default() });
        }
    }

    fn send(&self, batch: Batch) {
        let _ = self.batches.send(Batch { connection: self.connection, ..batch });
    }
}
