//! The MQTT session. It keeps nothing across connections: after each connect, its owner says everything again.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc, watch};

use super::Message;
use super::adapter::Subscription;
use super::wire::{self, Access, Client, Events, Failure, Heard, Version};
use crate::model::limits;

/// Received and not yet answered. Beyond it the socket is left unread.
const BACKLOG_BYTES: usize = 32 << 20;
const BOOKKEEPING_BYTES: usize = 512;
const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

pub(crate) struct Settings {
    pub access: Access,
    /// Asked for each connection, and once more for what is published before a clean disconnect.
    pub will: Box<dyn Fn() -> Message + Send + Sync>,
    pub gate: Gate,
}

/// Leave to use a client id that several daemons share.
#[derive(Clone, Copy)]
pub(crate) struct Permit {
    /// A connection lasts no longer than the term that it was made in.
    pub term: u64,
    /// A connection is begun only before this, as it throws whoever else has the id off the broker.
    pub until: Instant,
}

/// Holds a session back while its daemon has no permit. By default none is needed.
#[derive(Clone, Default)]
pub(crate) struct Gate(Option<watch::Receiver<Option<Permit>>>);

impl Gate {
    pub fn shut() -> (watch::Sender<Option<Permit>>, Gate) {
        let (sender, permits) = watch::channel(None);
        (sender, Gate(Some(permits)))
    }

    /// Returns the term.
    async fn opened(&mut self) -> u64 {
        let Some(permits) = &mut self.0 else { return 0 };
        let valid = permits.wait_for(|permit| permit.is_some_and(|permit| Instant::now() < permit.until)).await;
        match valid.ok().and_then(|permit| *permit) {
            Some(permit) => permit.term,
            None => std::future::pending().await,
        }
    }

    async fn closed(&mut self, term: u64) {
        let Some(permits) = &mut self.0 else { return std::future::pending().await };
        let _ = permits.wait_for(|permit| permit.is_none_or(|permit| permit.term != term)).await;
    }
}

/// Counts connections, so that nothing meant for an old one goes out on a new one.
pub(crate) type Connection = u64;

/// What must be handed back, once the message is durable, for the broker to get its acknowledgement.
pub(crate) struct Ticket {
    pub received: Instant,
    connection: Connection,
    packet_id: Option<u16>,
    _room: OwnedSemaphorePermit,
}

pub(crate) struct Acknowledgement {
    connection: Connection,
    packet_id: u16,
}

impl Ticket {
    /// Frees its room at once: nothing is written while reading waits for room. None at QoS 0.
    pub fn redeem(self) -> Option<Acknowledgement> {
        Some(Acknowledgement { connection: self.connection, packet_id: self.packet_id? })
    }
}

pub(crate) enum News {
    Connected(Connection),
    Subscribed,
    Received(Message, Ticket),
    /// Of a publication that was to be confirmed.
    Delivered(Message),
    Denied {
        topic: String,
        cause: String,
    },
    Lost(String),
}

#[derive(Clone)]
pub(crate) struct Publication {
    pub message: Message,
    /// Whether the sender is told of its delivery. A denial is always told.
    pub wants_confirmation: bool,
}

/// Done in the order of its fields.
#[derive(Default)]
pub(crate) struct Batch {
    pub connection: Connection,
    /// All that are wanted from now on.
    pub subscriptions: Option<Vec<Subscription>>,
    pub publications: Vec<Publication>,
    pub acknowledgements: Vec<Acknowledgement>,
    /// Why the connection is to be made anew.
    pub reconnect: Option<&'static str>,
}

/// What has been asked of the broker, in the order in which rumqttc sends it.
struct Requests {
    publications: mpsc::UnboundedReceiver<Publication>,
    subscriptions: mpsc::UnboundedReceiver<Vec<Subscription>>,
}

/// Runs until `batches` closes, and then says goodbye if it is connected.
pub(crate) async fn run(settings: Settings, mut batches: mpsc::UnboundedReceiver<Batch>, tell: impl Fn(News) + Sync) {
    let room = Arc::new(Semaphore::new(BACKLOG_BYTES));
    let first_choice = settings.access.version.unwrap_or(Version::Five);
    let (mut pause, mut version, mut has_worked) = (FIRST_PAUSE, first_choice, false);
    let mut gate = settings.gate.clone();
    for connection in 1.. {
        let term = tokio::select! { biased; term = gate.opened() => term, () = discard(&mut batches) => return };
        // A resumed rumqttc client can lose publications silently, so each connection gets a fresh one.
        let will = (settings.will)();
        let (client, events) = wire::open(&settings.access, version, &will);
        let ((sent, publications), (asked, subscriptions)) = (mpsc::unbounded_channel(), mpsc::unbounded_channel());
        let (began, packet_limit, is_accepted) = (Instant::now(), AtomicU32::new(u32::MAX), AtomicBool::new(false));
        let (will, farewell, is_fallback) = (&*settings.will, OnceLock::new(), version != first_choice);
        let link = Link { will, farewell, client, is_fallback, connection, packet_limit, is_accepted, tell: &tell };
        // Two futures, as publishing waits on a channel that only polling empties.
        let failure = tokio::select! {
            ended = link.read(events, Requests { publications, subscriptions }, &room) => match ended {
                Ok(()) => return,
                Err(failure) => failure,
            },
            cause = link.write(&mut batches, sent, asked) => Failure::of(cause),
            () = gate.closed(term) => {
                tell(News::Lost("this daemon no longer leads".into()));
                continue;
            }
        };
        let may_be_version = failure.may_be_version && !link.is_accepted.load(Ordering::Relaxed);
        if may_be_version && settings.access.version.is_none() {
            version = Version::Three;
            continue;
        }
        has_worked |= link.is_accepted.load(Ordering::Relaxed);
        let hint = match (has_worked, may_be_version, failure.may_be_tls) {
            (false, true, _) => "; it may not know MQTT 5, so check `--mqtt-version`",
            (false, _, true) => "; check whether this port needs mqtts://",
            _ => "",
        };
        tell(News::Lost(failure.cause + hint));
        version = first_choice;
        pause = if began.elapsed() > LONGEST_PAUSE { FIRST_PAUSE } else { (pause * 2).min(LONGEST_PAUSE) };
        if tokio::time::timeout(pause, discard(&mut batches)).await.is_ok() {
            return;
        }
    }
}

async fn discard(batches: &mut mpsc::UnboundedReceiver<Batch>) {
    while batches.recv().await.is_some() {}
}

struct Link<'a, Tell> {
    will: &'a (dyn Fn() -> Message + Send + Sync),
    farewell: OnceLock<Message>,
    client: Client,
    connection: Connection,
    /// The broker's. rumqttc would drop the connection over a larger publication.
    packet_limit: AtomicU32,
    is_accepted: AtomicBool,
    is_fallback: bool,
    tell: &'a Tell,
}

impl<Tell: Fn(News)> Link<'_, Tell> {
    /// Returns only to have the connection made anew.
    async fn write(
        &self,
        batches: &mut mpsc::UnboundedReceiver<Batch>,
        sent: mpsc::UnboundedSender<Publication>,
        asked: mpsc::UnboundedSender<Vec<Subscription>>,
    ) -> &'static str {
        let mut subscribed: Vec<Subscription> = Vec::new();
        while let Some(batch) = batches.recv().await {
            if batch.connection != self.connection {
                continue;
            }
            if let Some(wanted) = batch.subscriptions {
                for gone in subscribed.iter().filter(|old| wanted.iter().all(|new| new.filter != old.filter)) {
                    self.client.unsubscribe(&gone.filter).await;
                }
                let _ = asked.send(wanted.clone());
                self.client.subscribe(&wanted).await;
                subscribed = wanted;
            }
            for publication in batch.publications {
                self.publish(publication, &sent).await;
            }
            for own in batch.acknowledgements.iter().filter(|it| it.connection == self.connection) {
                self.client.acknowledge(own.packet_id).await;
            }
            if let Some(cause) = batch.reconnect {
                return cause;
            }
        }
        let message = self.farewell.get_or_init(self.will).clone();
        self.publish(Publication { message, wants_confirmation: false }, &sent).await;
        std::future::pending().await
    }

    async fn publish(&self, publication: Publication, sent: &mpsc::UnboundedSender<Publication>) {
        const FRAMING_BYTES: usize = 16;
        let message = &publication.message;
        let size = message.topic.len() + message.payload.len() + FRAMING_BYTES;
        let limit = self.packet_limit.load(Ordering::Relaxed);
        if size > limit as usize {
            let cause = format!("{size} bytes are over its packet limit of {limit}");
            return (self.tell)(News::Denied { topic: publication.message.topic, cause });
        }
        if !message.at_most_once {
            let _ = sent.send(publication.clone());
        }
        self.client.publish(publication.message).await;
    }

    async fn read(&self, mut events: Events, mut requests: Requests, room: &Arc<Semaphore>) -> Result<(), Failure> {
        let mut inflight = BTreeMap::new();
        loop {
            match events.next().await? {
                Heard::Accepted { packet_limit } => {
                    self.is_accepted.store(true, Ordering::Relaxed);
                    if self.is_fallback {
                        tracing::info!("the broker did not take MQTT 5, so this connection uses 3.1.1");
                    }
                    self.packet_limit.store(packet_limit.unwrap_or(u32::MAX), Ordering::Relaxed);
                    (self.tell)(News::Connected(self.connection));
                }
                Heard::Subscribed(denials) => {
                    for (denial, asked) in
                        denials.into_iter().zip(requests.subscriptions.try_recv().unwrap_or_default())
                    {
                        let Some(cause) = denial else { continue };
                        let words = format!("denies the subscription to {}: {cause}", asked.filter);
                        if !asked.is_optional {
                            return Err(Failure::of(format!("it {words}")));
                        }
                        tracing::warn!("the broker {words}");
                    }
                    (self.tell)(News::Subscribed);
                }
                Heard::Received { topic, payload, retained, redelivered, packet_id } => {
                    // One byte over the limit is enough to be rejected by.
                    let payload = &payload[..payload.len().min(limits::PAYLOAD_BYTES + 1)];
                    self.receive(Message { retained, redelivered, ..Message::new(topic, payload) }, packet_id, room)
                        .await;
                }
                Heard::Sent(0) | Heard::Nothing => {}
                Heard::Sent(packet_id) => {
                    inflight.extend(requests.publications.try_recv().map(|sent| (packet_id, sent)))
                }
                Heard::Answered { packet_id, denial } => {
                    let Some(Publication { message, wants_confirmation }) = inflight.remove(&packet_id) else {
                        continue;
                    };
                    if self.farewell.get() == Some(&message) {
                        self.client.disconnect();
                    }
                    match denial {
                        Some(cause) => (self.tell)(News::Denied { topic: message.topic, cause }),
                        None if wants_confirmation => (self.tell)(News::Delivered(message)),
                        None => {}
                    }
                }
                Heard::Disconnected => return Ok(()),
            }
        }
    }

    async fn receive(&self, message: Message, packet_id: Option<u16>, room: &Arc<Semaphore>) {
        let received = Instant::now();
        let size = u32::try_from(message.payload.len() + message.topic.len() + BOOKKEEPING_BYTES).unwrap_or(u32::MAX);
        let Ok(room) = room.clone().acquire_many_owned(size).await else { return };
        (self.tell)(News::Received(message, Ticket { received, connection: self.connection, packet_id, _room: room }));
    }
}
