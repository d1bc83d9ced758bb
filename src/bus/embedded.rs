//! The broker that `run` starts when none is named. Its sessions and retained messages live in memory.

use std::net::{Ipv4Addr, SocketAddr};
use std::num::NonZeroU16;
use std::time::Duration;

use async_trait::async_trait;
use rmqtt::context::ServerContext;
use rmqtt::hook::{Handler, HookResult, Parameter, Register, ReturnType, Type};
use rmqtt::net::{Builder, Listener};
use rmqtt::retain::{DefaultRetainStorage, RetainStorage};
use rmqtt::server::MqttServer;
use rmqtt::types::{AuthResult, Retain, TopicFilter, TopicName};
use subtle::ConstantTimeEq;
use tokio::task::JoinHandle;

use super::Credentials;
use super::wire::PACKET_BYTES;
use crate::Error;

const QUEUED_FOR_A_CLIENT: usize = 1_000_000;
const KEPT_FOR: Duration = Duration::from_secs(365 * 86_400);

pub(crate) struct EmbeddedBroker {
    /// For the plant.
    pub address: SocketAddr,
    /// For the daemon.
    pub own_address: SocketAddr,
    server: JoinHandle<()>,
    _login: Box<dyn Register>,
}

impl EmbeddedBroker {
    /// With credentials, every client must present them.
    pub async fn start(address: SocketAddr, credentials: Option<Credentials>) -> Result<EmbeddedBroker, Error> {
        // rmqtt redelivers unacknowledged messages in reverse, which would put an old assignment after a new one, so
        // machines get one at a time. The daemon needs many for group commit, and has a listener to itself.
        let (public, address) = listen(address, NonZeroU16::MIN, credentials.is_none()).map_err(|cause| {
            Error::new(format!(
                "the embedded broker cannot listen on {address}: {cause}. If a broker runs there, name it with \
                 `--broker mqtt://{address}`; else choose another address with `--listen`"
            ))
        })?;
        let many = NonZeroU16::MIN.saturating_add(255);
        let (own, own_address) = listen((Ipv4Addr::LOCALHOST, 0).into(), many, credentials.is_none())
            .map_err(|cause| Error::new(format!("the embedded broker cannot listen on loopback: {cause}")))?;

        let context = ServerContext::new().busy_check_enable(false).build().await;
        *context.extends.retain_mut().await = Box::new(Retained(DefaultRetainStorage::new()));
        let login = context.extends.hook_mgr().register();
        if let Some(credentials) = credentials {
            login.add(Type::ClientAuthenticate, Box::new(Login(credentials))).await;
            login.start().await;
        }
        let server = MqttServer::new(context).listener_by_id(public, 1).listener_by_id(own, 2).build();
        let server = tokio::spawn(async move {
            if let Err(cause) = server.run().await {
                tracing::error!("the embedded broker has stopped: {cause}");
            }
        });
        Ok(EmbeddedBroker { address, own_address, server, _login: login })
    }
}

impl Drop for EmbeddedBroker {
    fn drop(&mut self) {
        self.server.abort();
    }
}

fn listen(address: SocketAddr, inflight: NonZeroU16, anonymous: bool) -> rmqtt::Result<(Listener, SocketAddr)> {
    let listener = Builder::new()
        .laddr(address)
        .reuseaddr(Some(cfg!(unix)))
        .nodelay(true)
        .allow_anonymous(anonymous)
        .max_packet_size(PACKET_BYTES)
        .max_inflight(inflight)
        .max_mqueue_len(QUEUED_FOR_A_CLIENT)
        // Else it repeats a command that a busy machine has not acknowledged for 20 s, which MQTT 5 forbids.
        .message_retry_interval(Duration::ZERO)
        .message_expiry_interval(KEPT_FOR)
        .bind()?;
    let address = listener.local_addr()?;
    Ok((listener, address))
}

/// rmqtt's default store has the data structure, but keeps nothing unless it is wrapped.
struct Retained(DefaultRetainStorage);

#[async_trait]
impl RetainStorage for Retained {
    fn enable(&self) -> bool {
        true
    }

    async fn set(&self, topic: &TopicName, retain: Retain, expiry: Option<Duration>) -> rmqtt::Result<()> {
        self.0.set_with_timeout(topic, retain, expiry).await
    }

    async fn get(&self, filter: &TopicFilter) -> rmqtt::Result<Vec<(TopicName, Retain)>> {
        self.0.get_message(filter).await
    }

    async fn count(&self) -> isize {
        self.0.count().await
    }

    async fn max(&self) -> isize {
        self.0.max().await
    }
}

struct Login(Credentials);

#[async_trait]
impl Handler for Login {
    async fn hook(&self, parameter: &Parameter, so_far: Option<HookResult>) -> ReturnType {
        let Parameter::ClientAuthenticate(client) = parameter else { return (true, so_far) };
        let known = client.username().is_some_and(|name| **name == *self.0.username)
            && client.password().is_some_and(|password| password.ct_eq(self.0.password.as_bytes()).into());
        let result = if known { AuthResult::Allow(false, None) } else { AuthResult::BadUsernameOrPassword };
        (false, Some(HookResult::AuthResult(result)))
    }
}
