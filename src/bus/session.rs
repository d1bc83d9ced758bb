//! The MQTT 5 session. It keeps nothing across connections: after each connect, its owner says everything again.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{
    ConnectReturnCode, Filter, LastWill, Packet, PubAckReason, Publish, SubscribeReasonCode,
};
use rumqttc::v5::{AsyncClient, ConnectionError, Event, EventLoop, MqttOptions};
use rumqttc::{NetworkOptions, Outgoing, TlsConfiguration, Transport};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};

use super::{Broker, Credentials, Message};
use crate::model::limits;

/// Payloads between the limit and this size get a rejection. Larger ones the broker keeps from us.
pub(super) const PACKET_BYTES: u32 = 32 << 20;
/// Received and not yet answered. Beyond it the socket is left unread.
const BACKLOG_BYTES: usize = 32 << 20;
const BOOKKEEPING_BYTES: usize = 512;
const SESSION_EXPIRY_SECONDS: u32 = 7 * 86_400;
const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

pub(crate) struct Settings {
    pub broker: Broker,
    pub client_id: String,
    pub credentials: Option<Credentials>,
    pub tls: Option<Arc<rustls::ClientConfig>>,
    pub subscriptions: Vec<String>,
    /// Also published before a clean disconnect.
    pub will: Message,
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

pub(crate) enum News {
    Connected(Connection),
    Subscribed,
    Received(Message, Ticket),
    Delivered(Message),
    Denied { topic: String, cause: String },
    Lost(String),
}

/// Published in order, and then the tickets are acknowledged.
pub(crate) struct Batch {
    pub connection: Connection,
    pub messages: Vec<Message>,
    pub tickets: Vec<Ticket>,
}

/// Runs until `batches` closes, and then says goodbye if it is connected.
pub(crate) async fn run(settings: Settings, mut batches: mpsc::UnboundedReceiver<Batch>, tell: impl Fn(News) + Sync) {
    let room = Arc::new(Semaphore::new(BACKLOG_BYTES));
    let mut pause = FIRST_PAUSE;
    for connection in 1.. {
        // A resumed rumqttc client can lose publications silently, so each connection gets a fresh one.
        let (client, events) = AsyncClient::new(options(&settings), 256);
        let (sent, expected) = mpsc::unbounded_channel();
        let began = Instant::now();
        let link =
            Link { settings: &settings, client, connection, packet_limit: AtomicU32::new(u32::MAX), tell: &tell };
        // Two futures, as publishing waits on a channel that only polling empties.
        let cause = tokio::select! {
            ended = link.read(events, expected, &room) => match ended {
                Ok(()) => return,
                Err(cause) => cause,
            },
            never = link.write(&mut batches, sent) => match never {},
        };
        tell(News::Lost(cause));
        pause = if began.elapsed() > LONGEST_PAUSE { FIRST_PAUSE } else { (pause * 2).min(LONGEST_PAUSE) };
        let discard = async { while batches.recv().await.is_some() {} };
        if tokio::time::timeout(pause, discard).await.is_ok() {
            return;
        }
    }
}

fn options(settings: &Settings) -> MqttOptions {
    let mut network = NetworkOptions::new();
    network.set_tcp_nodelay(true);
    let will = LastWill::new(&settings.will.topic, settings.will.payload.clone(), QoS::AtLeastOnce, true, None);
    let mut options = MqttOptions::new(&settings.client_id, settings.broker.host(), settings.broker.port());
    options
        .set_network_options(network)
        .set_keep_alive(Duration::from_secs(10))
        .set_clean_start(false)
        .set_session_expiry_interval(Some(SESSION_EXPIRY_SECONDS))
        .set_receive_maximum(Some(1024))
        .set_outgoing_inflight_upper_limit(1024)
        .set_max_packet_size(Some(PACKET_BYTES))
        .set_manual_acks(true)
        .set_last_will(will);
    if let Some(Credentials { username, password }) = &settings.credentials {
        options.set_credentials(username, password);
    }
    if let Some(tls) = &settings.tls {
        options.set_transport(Transport::Tls(TlsConfiguration::Rustls(tls.clone())));
    }
    options
}

struct Link<'a, Tell> {
    settings: &'a Settings,
    client: AsyncClient,
    connection: Connection,
    /// The broker's. rumqttc would drop the connection over a larger publication.
    packet_limit: AtomicU32,
    tell: &'a Tell,
}

impl<Tell: Fn(News)> Link<'_, Tell> {
    /// The client fails only once its event loop has, and `read` reports that.
    async fn write(
        &self,
        batches: &mut mpsc::UnboundedReceiver<Batch>,
        sent: mpsc::UnboundedSender<Message>,
    ) -> Infallible {
        let filters = self.settings.subscriptions.iter().map(|filter| Filter::new(filter, QoS::AtLeastOnce));
        let _ = self.client.subscribe_many(filters).await;
        while let Some(batch) = batches.recv().await {
            if batch.connection != self.connection {
                continue;
            }
            for message in batch.messages {
                self.publish(message, &sent).await;
            }
            let own = batch.tickets.iter().filter(|ticket| ticket.connection == self.connection);
            for pkid in own.filter_map(|ticket| ticket.packet_id) {
                let _ = self.client.ack(&Publish { pkid, qos: QoS::AtLeastOnce, ..Publish::default() }).await;
            }
        }
        self.publish(self.settings.will.clone(), &sent).await;
        std::future::pending().await
    }

    async fn publish(&self, message: Message, sent: &mpsc::UnboundedSender<Message>) {
        const FRAMING_BYTES: usize = 16;
        let (topic, payload, retained) = (message.topic.clone(), message.payload.clone(), message.retained);
        let (size, limit) = (topic.len() + payload.len() + FRAMING_BYTES, self.packet_limit.load(Ordering::Relaxed));
        if size > limit as usize {
            return (self.tell)(News::Denied {
                topic,
                cause: format!("{size} bytes are over its packet limit of {limit}"),
            });
        }
        let _ = sent.send(message);
        let _ = self.client.publish(topic, QoS::AtLeastOnce, retained, payload).await;
    }

    /// rumqttc numbers publications in the order of their submission, which is that of `expected`.
    async fn read(
        &self,
        mut events: EventLoop,
        mut expected: mpsc::UnboundedReceiver<Message>,
        room: &Arc<Semaphore>,
    ) -> Result<(), String> {
        let mut inflight = BTreeMap::new();
        loop {
            match events.poll().await.map_err(|error| explain(&error))? {
                Event::Incoming(Packet::ConnAck(accepted)) => {
                    let limit = accepted.properties.and_then(|properties| properties.max_packet_size);
                    self.packet_limit.store(limit.unwrap_or(u32::MAX), Ordering::Relaxed);
                    (self.tell)(News::Connected(self.connection));
                }
                Event::Incoming(Packet::SubAck(answer)) => {
                    let mut answers = answer.return_codes.iter().zip(&self.settings.subscriptions);
                    match answers.find(|(code, _)| !matches!(code, SubscribeReasonCode::Success(_))) {
                        Some((code, filter)) => {
                            return Err(format!("it denies the subscription to {filter}: {code:?}"));
                        }
                        None => (self.tell)(News::Subscribed),
                    }
                }
                Event::Incoming(Packet::Publish(publish)) => self.receive(publish, room).await,
                Event::Outgoing(Outgoing::Publish(pkid)) => {
                    inflight.extend(expected.try_recv().map(|sent| (pkid, sent)))
                }
                Event::Incoming(Packet::PubAck(answer)) => {
                    let Some(message) = inflight.remove(&answer.pkid) else { continue };
                    if message == self.settings.will {
                        let _ = self.client.try_disconnect();
                    }
                    (self.tell)(match answer.reason {
                        PubAckReason::Success | PubAckReason::NoMatchingSubscribers => News::Delivered(message),
                        denial => News::Denied { topic: message.topic, cause: format!("{denial:?}") },
                    });
                }
                Event::Outgoing(Outgoing::Disconnect) => return Ok(()),
                _ => {}
            }
        }
    }

    async fn receive(&self, publish: Publish, room: &Arc<Semaphore>) {
        let received = Instant::now();
        // One byte over the limit is enough to be rejected by.
        let payload = &publish.payload[..publish.payload.len().min(limits::PAYLOAD_BYTES + 1)];
        let size = u32::try_from(payload.len() + publish.topic.len() + BOOKKEEPING_BYTES).unwrap_or(u32::MAX);
        let Ok(room) = room.clone().acquire_many_owned(size).await else { return };
        let topic = String::from_utf8_lossy(&publish.topic).into_owned();
        let packet_id = (publish.qos != QoS::AtMostOnce).then_some(publish.pkid);
        let ticket = Ticket { received, connection: self.connection, packet_id, _room: room };
        (self.tell)(News::Received(Message { topic, payload: payload.to_vec(), retained: publish.retain }, ticket));
    }
}

fn explain(error: &ConnectionError) -> String {
    use ConnectReturnCode::{BadUserNamePassword, NotAuthorized};
    match error {
        ConnectionError::ConnectionRefused(BadUserNamePassword | NotAuthorized) => {
            "it refuses our login; check `--username`, the password, and that its ACL lets us write the status topic"
                .into()
        }
        ConnectionError::Tls(cause) => format!("{cause}; check `--ca-file`, and that the certificate names this host"),
        ConnectionError::MqttState(rumqttc::v5::StateError::Deserialization(cause)) => {
            format!("{cause}; check that it speaks MQTT 5, and whether this port needs mqtts://")
        }
        other => other.to_string(),
    }
}
