//! The connection to a cluster, with a thread of its own for the socket.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use async_nats::connection::State;
use async_nats::{Client, ConnectErrorKind, ConnectOptions, Event, Request, RequestErrorKind};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use tokio::runtime::Runtime;

use super::Address;
use crate::Error;

const PAUSE: Duration = Duration::from_millis(200);
/// A server that misses three of these is left for another.
const PING: Duration = Duration::from_secs(1);
const CONNECTING: Duration = Duration::from_secs(2);
/// Longer than it takes a cluster to elect a stream's leader.
const PATIENCE_OF_COMMANDS: Duration = Duration::from_secs(20);
const REPLICAS: u8 = 3;
const UNAVAILABLE: u16 = 503;

/// Without `Debug`, so that it cannot end up in a log.
#[derive(Clone)]
pub(crate) enum Login {
    Anonymous,
    Password {
        username: String,
        password: String,
    },
    Token(String),
    /// The text of a `.creds` file.
    Credentials(String),
    Seed(String),
}

#[derive(Clone)]
pub(crate) struct Access {
    pub address: Address,
    pub login: Login,
    pub tls: Option<Arc<rustls::ClientConfig>>,
    pub replicas: Option<u8>,
}

impl Access {
    fn options(&self) -> Result<ConnectOptions, Error> {
        let options = match self.login.clone() {
            Login::Anonymous => ConnectOptions::new(),
            Login::Password { username, password } => ConnectOptions::with_user_and_password(username, password),
            Login::Token(token) => ConnectOptions::with_token(token),
            Login::Seed(seed) => ConnectOptions::with_nkey(seed),
            Login::Credentials(text) => ConnectOptions::with_credentials(&text)
                .map_err(|_| Error::new("`--nats-creds-file` holds neither a user's JWT and seed, nor a seed alone"))?,
        };
        let options = options.name("dispatchd").ping_interval(PING).connection_timeout(CONNECTING);
        let options = options.reconnect_delay_callback(|attempts| if attempts > 1 { PAUSE } else { Duration::ZERO });
        Ok(match &self.tls {
            Some(tls) => options.tls_client_config(rustls::ClientConfig::clone(tls)).require_tls(true),
            None => options,
        })
    }

    /// Finds what is wrong without asking a server.
    pub fn check(&self) -> Result<(), Error> {
        self.options().map(drop)
    }
}

/// JetStream's answer to a request that it will not carry out.
#[derive(Deserialize)]
pub(super) struct Refusal {
    code: u16,
    #[serde(default)]
    pub err_code: u32,
    #[serde(default)]
    pub description: String,
}

pub(super) type Answer<T> = Result<T, Refusal>;

pub(crate) struct Cluster {
    client: Client,
    runtime: Runtime,
    pub(super) address: Address,
    replicas: Option<u8>,
    /// For how long a request is repeated.
    patience: Duration,
    /// A server tells of a missing permission aside, and lets the request time out.
    complaint: Arc<Mutex<Option<String>>>,
}

impl Cluster {
    /// Each request is tried once.
    pub fn connect(access: &Access) -> Result<Arc<Cluster>, Error> {
        Cluster::with_patience(access, Duration::ZERO)
    }

    /// Requests outlast an election among the servers.
    pub fn connect_patiently(access: &Access) -> Result<Arc<Cluster>, Error> {
        Cluster::with_patience(access, PATIENCE_OF_COMMANDS)
    }

    fn with_patience(access: &Access, patience: Duration) -> Result<Arc<Cluster>, Error> {
        let address = access.address.clone();
        let failed = |cause: &dyn std::fmt::Display| Error::new(format!("no connection to {address}: {cause}"));
        let mut builder = tokio::runtime::Builder::new_multi_thread();
        let runtime = builder.worker_threads(1).thread_name("nats").enable_all().build().map_err(|it| failed(&it))?;
        let complaint = Arc::new(Mutex::new(None));
        let noted = complaint.clone();
        let options = access.options()?.event_callback(move |event| {
            if let (Event::ServerError(cause), Ok(mut noted)) = (event, noted.lock()) {
                *noted = Some(cause.to_string());
            }
            std::future::ready(())
        });
        let client = runtime.block_on(options.connect(address.servers())).map_err(|cause| match cause.kind() {
            ConnectErrorKind::Authentication | ConnectErrorKind::AuthorizationViolation => {
                failed(&"it refuses our login; check `--nats-username` and the password, or `--nats-creds-file`")
            }
            _ if cause.to_string().contains("certificate") => {
                failed(&format!("{cause}; check `--nats-ca-file`, and that the certificate names this host"))
            }
            _ => failed(&cause),
        })?;
        let info = client.server_info();
        if !info.jetstream && info.cluster.is_none() {
            return Err(failed(&"it runs without JetStream; start it with `-js`"));
        }
        Ok(Arc::new(Cluster { client, runtime, address, replicas: access.replicas, patience, complaint }))
    }

    /// It depends on whether the server is set up for a cluster, not on how many of its peers are up.
    pub(super) fn wanted_replicas(&self) -> u8 {
        self.replicas.unwrap_or(if self.client.server_info().cluster.is_some() { REPLICAS } else { 1 })
    }

    pub(super) fn max_payload(&self) -> usize {
        self.client.max_payload()
    }

    /// A name that nobody else has or will have.
    pub(super) fn unique_name(&self) -> String {
        self.client.new_inbox().rsplit('.').next().unwrap_or_default().to_owned()
    }

    pub(super) fn wait<T>(&self, future: impl Future<Output = T>) -> T {
        self.runtime.block_on(future)
    }

    /// After an error, the request may have been carried out or not, and may still be.
    pub(super) async fn request<T: DeserializeOwned>(
        &self,
        subject: &str,
        request: impl Fn() -> Request,
        timeout: Duration,
    ) -> Result<Answer<T>, String> {
        let began = Instant::now();
        loop {
            match self.request_once(subject, request(), timeout).await {
                Err(_) if began.elapsed() < self.patience => tokio::time::sleep(PAUSE).await,
                outcome => return outcome,
            }
        }
    }

    async fn request_once<T: DeserializeOwned>(
        &self,
        subject: &str,
        request: Request,
        timeout: Duration,
    ) -> Result<Answer<T>, String> {
        #[derive(Deserialize)]
        struct Verdict {
            error: Option<Refusal>,
        }
        if self.client.connection_state() != State::Connected {
            return Err("no server can be reached".into());
        }
        let sent = self.client.send_request(subject.to_owned(), request.timeout(None));
        let reply = match tokio::time::timeout(timeout, sent).await {
            Ok(Ok(reply)) => reply,
            Ok(Err(cause)) if cause.kind() != RequestErrorKind::NoResponders => return Err(cause.to_string()),
            Ok(Err(_)) => return Err("nothing serves it, so the cluster has no quorum, or the stream is gone".into()),
            Err(_) => {
                let complaint = self.complaint.lock().ok().and_then(|mut noted| noted.take());
                return Err(complaint.unwrap_or_else(|| "no answer, so the cluster may have no quorum".into()));
            }
        };
        let strange = |cause| format!("the answer is not JetStream's: {cause}");
        match serde_json::from_slice::<Verdict>(&reply.payload).map_err(strange)?.error {
            Some(refusal) if refusal.code == UNAVAILABLE && refusal.description.contains("temporarily") => {
                Err("the cluster has no quorum, or is electing a leader".into())
            }
            Some(refusal) => Ok(Err(refusal)),
            None => serde_json::from_slice(&reply.payload).map(Ok).map_err(strange),
        }
    }
}
