//! One MQTT connection in either version, as far as the session cares. rumqttc has a set of types for each.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use rumqttc::v5::mqttbytes::v5 as packets;
use rumqttc::{NetworkOptions, Outgoing, TlsConfiguration, Transport, v5};

use super::adapter::Subscription;
use super::{Broker, Credentials, Message};

/// Payloads between the limit and this size get a rejection. Larger ones an MQTT 5 broker keeps from us.
pub(super) const PACKET_BYTES: u32 = 32 << 20;
/// MQTT's own limit. With 3.1.1, a packet over ours would be delivered again for ever, and block all after it.
const ANY_PACKET_BYTES: usize = 1 << 28;
const KEEP_ALIVE: Duration = Duration::from_secs(10);
const SESSION_EXPIRY_SECONDS: u32 = 7 * 86_400;
const IN_FLIGHT: u16 = 1024;
const QUEUED_REQUESTS: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Version {
    #[value(name = "5")]
    Five,
    #[value(name = "3.1.1")]
    Three,
}

/// Who connects to whom.
#[derive(Clone)]
pub(crate) struct Access {
    pub broker: Broker,
    pub client_id: String,
    pub credentials: Option<Credentials>,
    pub tls: Option<Arc<rustls::ClientConfig>>,
    /// None tries 5, and then 3.1.1.
    pub version: Option<Version>,
    /// The broker is to keep nothing between connections.
    pub is_clean: bool,
}

pub(super) enum Client {
    Five(v5::AsyncClient),
    Three(rumqttc::AsyncClient),
}

pub(super) enum Events {
    Five(Box<v5::EventLoop>),
    Three(Box<rumqttc::EventLoop>),
}

pub(super) enum Heard {
    Accepted {
        packet_limit: Option<u32>,
    },
    /// For each filter, why it was denied.
    Subscribed(Vec<Option<String>>),
    Received {
        topic: String,
        payload: Bytes,
        retained: bool,
        redelivered: bool,
        packet_id: Option<u16>,
    },
    /// A publication has gone out under this id, which is 0 at QoS 0.
    Sent(u16),
    Answered {
        packet_id: u16,
        denial: Option<String>,
    },
    Disconnected,
    Nothing,
}

pub(super) struct Failure {
    pub cause: String,
    /// A broker that does not know MQTT 5 would answer a connect in this way.
    pub may_be_version: bool,
    /// And so would a port that wants TLS.
    pub may_be_tls: bool,
}

pub(super) fn open(access: &Access, version: Version, will: &Message) -> (Client, Events) {
    let (id, host, port) = (&access.client_id, access.broker.host(), access.broker.port());
    let transport = access.tls.clone().map_or(Transport::Tcp, |tls| Transport::Tls(TlsConfiguration::Rustls(tls)));
    let mut network = NetworkOptions::new();
    network.set_tcp_nodelay(true);
    if version == Version::Three {
        let mut options = rumqttc::MqttOptions::new(id, host, port);
        options
            .set_transport(transport)
            .set_keep_alive(KEEP_ALIVE)
            .set_clean_session(access.is_clean)
            .set_inflight(IN_FLIGHT)
            .set_max_packet_size(ANY_PACKET_BYTES, ANY_PACKET_BYTES)
            .set_manual_acks(true)
            .set_last_will(rumqttc::LastWill::new(&will.topic, will.payload.clone(), rumqttc::QoS::AtLeastOnce, true));
        access.credentials.iter().for_each(|it| _ = options.set_credentials(&it.username, &it.password));
        let (client, mut events) = rumqttc::AsyncClient::new(options, QUEUED_REQUESTS);
        events.set_network_options(network);
        return (Client::Three(client), Events::Three(Box::new(events)));
    }
    let mut options = v5::MqttOptions::new(id, host, port);
    options
        .set_transport(transport)
        .set_network_options(network)
        .set_keep_alive(KEEP_ALIVE)
        .set_clean_start(access.is_clean)
        .set_session_expiry_interval(Some(if access.is_clean { 0 } else { SESSION_EXPIRY_SECONDS }))
        .set_receive_maximum(Some(IN_FLIGHT))
        .set_outgoing_inflight_upper_limit(IN_FLIGHT)
        .set_max_packet_size(Some(PACKET_BYTES))
        .set_manual_acks(true)
        .set_last_will(packets::LastWill::new(&will.topic, will.payload.clone(), qos_five(false), true, None));
    access.credentials.iter().for_each(|it| _ = options.set_credentials(&it.username, &it.password));
    let (client, events) = v5::AsyncClient::new(options, QUEUED_REQUESTS);
    (Client::Five(client), Events::Five(Box::new(events)))
}

fn qos_five(at_most_once: bool) -> v5::mqttbytes::QoS {
    if at_most_once { v5::mqttbytes::QoS::AtMostOnce } else { v5::mqttbytes::QoS::AtLeastOnce }
}

fn qos_three(at_most_once: bool) -> rumqttc::QoS {
    if at_most_once { rumqttc::QoS::AtMostOnce } else { rumqttc::QoS::AtLeastOnce }
}

/// A request fails only once its event loop has, which `Events::next` reports.
impl Client {
    pub async fn subscribe(&self, subscriptions: &[Subscription]) {
        let filters = subscriptions.iter().map(|it| (it.filter.clone(), it.at_most_once));
        match self {
            Client::Five(it) => {
                _ = it.subscribe_many(filters.map(|(path, qos)| packets::Filter::new(path, qos_five(qos)))).await
            }
            Client::Three(it) => {
                _ = it
                    .subscribe_many(filters.map(|(path, qos)| rumqttc::SubscribeFilter::new(path, qos_three(qos))))
                    .await;
            }
        }
    }

    pub async fn unsubscribe(&self, filter: &str) {
        match self {
            Client::Five(it) => _ = it.unsubscribe(filter).await,
            Client::Three(it) => _ = it.unsubscribe(filter).await,
        }
    }

    pub async fn publish(&self, Message { topic, payload, retained, at_most_once, .. }: Message) {
        match self {
            Client::Five(it) => _ = it.publish(topic, qos_five(at_most_once), retained, payload).await,
            Client::Three(it) => _ = it.publish(topic, qos_three(at_most_once), retained, payload).await,
        }
    }

    pub async fn acknowledge(&self, pkid: u16) {
        match self {
            Client::Five(it) => {
                _ = it.ack(&packets::Publish { pkid, qos: qos_five(false), ..Default::default() }).await
            }
            Client::Three(it) => {
                _ = it.ack(&rumqttc::Publish { pkid, ..rumqttc::Publish::new("", qos_three(false), []) }).await
            }
        }
    }

    pub fn disconnect(&self) {
        match self {
            Client::Five(it) => _ = it.try_disconnect(),
            Client::Three(it) => _ = it.try_disconnect(),
        }
    }
}

impl Events {
    pub async fn next(&mut self) -> Result<Heard, Failure> {
        match self {
            Events::Five(events) => events.poll().await.map(heard_in_five).map_err(|error| failure_in_five(&error)),
            Events::Three(events) => events.poll().await.map(heard_in_three).map_err(|error| failure_in_three(&error)),
        }
    }
}

fn heard_going_out(packet: &Outgoing) -> Heard {
    match *packet {
        Outgoing::Publish(packet_id) => Heard::Sent(packet_id),
        Outgoing::Disconnect => Heard::Disconnected,
        _ => Heard::Nothing,
    }
}

fn heard_in_five(event: v5::Event) -> Heard {
    use packets::{Packet, PubAckReason, SubscribeReasonCode};
    match event {
        v5::Event::Incoming(Packet::ConnAck(it)) => {
            Heard::Accepted { packet_limit: it.properties.and_then(|it| it.max_packet_size) }
        }
        v5::Event::Incoming(Packet::SubAck(it)) => {
            let denial = |code| (!matches!(code, SubscribeReasonCode::Success(_))).then(|| format!("{code:?}"));
            Heard::Subscribed(it.return_codes.into_iter().map(denial).collect())
        }
        v5::Event::Incoming(Packet::Publish(it)) => Heard::Received {
            topic: String::from_utf8_lossy(&it.topic).into_owned(),
            packet_id: (it.qos != qos_five(true)).then_some(it.pkid),
            payload: it.payload,
            retained: it.retain,
            redelivered: it.dup,
        },
        v5::Event::Incoming(Packet::PubAck(it)) => {
            let is_taken = matches!(it.reason, PubAckReason::Success | PubAckReason::NoMatchingSubscribers);
            Heard::Answered { packet_id: it.pkid, denial: (!is_taken).then(|| format!("{:?}", it.reason)) }
        }
        v5::Event::Incoming(_) => Heard::Nothing,
        v5::Event::Outgoing(packet) => heard_going_out(&packet),
    }
}

fn heard_in_three(event: rumqttc::Event) -> Heard {
    use rumqttc::{Event, Packet, SubscribeReasonCode};
    match event {
        Event::Incoming(Packet::ConnAck(_)) => Heard::Accepted { packet_limit: None },
        Event::Incoming(Packet::SubAck(it)) => {
            let denial = |code| (code == SubscribeReasonCode::Failure).then(|| "no cause given".into());
            Heard::Subscribed(it.return_codes.into_iter().map(denial).collect())
        }
        Event::Incoming(Packet::Publish(it)) => {
            let packet_id = (it.qos != qos_three(true)).then_some(it.pkid);
            Heard::Received {
                topic: it.topic,
                payload: it.payload,
                retained: it.retain,
                redelivered: it.dup,
                packet_id,
            }
        }
        Event::Incoming(Packet::PubAck(it)) => Heard::Answered { packet_id: it.pkid, denial: None },
        Event::Incoming(_) => Heard::Nothing,
        Event::Outgoing(packet) => heard_going_out(&packet),
    }
}

impl Failure {
    pub fn of(cause: impl ToString) -> Failure {
        Failure { cause: cause.to_string(), may_be_version: false, may_be_tls: false }
    }

    fn of_login() -> Failure {
        Failure::of(
            "it refuses our login; check `--username`, the password, and that its ACL lets us write the status topic",
        )
    }

    fn of_tls(cause: &rumqttc::TlsError) -> Failure {
        Failure::of(format!("{cause}; check `--ca-file`, and that the certificate names this host"))
    }
}

fn failure_in_five(error: &v5::ConnectionError) -> Failure {
    use packets::ConnectReturnCode::{
        BadUserNamePassword, NotAuthorized, RefusedProtocolVersion, UnsupportedProtocolVersion,
    };
    use v5::ConnectionError::{ConnectionRefused, MqttState, Tls};
    match error {
        ConnectionRefused(BadUserNamePassword | NotAuthorized) => Failure::of_login(),
        ConnectionRefused(RefusedProtocolVersion | UnsupportedProtocolVersion) | MqttState(_) => {
            Failure { may_be_version: true, ..Failure::of(error) }
        }
        Tls(cause) => Failure::of_tls(cause),
        other => Failure::of(other),
    }
}

fn failure_in_three(error: &rumqttc::ConnectionError) -> Failure {
    use rumqttc::ConnectReturnCode::{BadUserNamePassword, NotAuthorized};
    use rumqttc::ConnectionError::{ConnectionRefused, MqttState, Tls};
    match error {
        ConnectionRefused(BadUserNamePassword | NotAuthorized) => Failure::of_login(),
        Tls(cause) => Failure::of_tls(cause),
        MqttState(rumqttc::StateError::Deserialization(cause)) => Failure { may_be_tls: true, ..Failure::of(cause) },
        rumqttc::ConnectionError::NotConnAck(_) => Failure::of("what answers there is no MQTT broker; check the port"),
        other => Failure::of(other),
    }
}
