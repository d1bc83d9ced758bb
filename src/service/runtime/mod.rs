//! The tokio shell around a dispatcher: the broker, the engine's thread, and the socket for HTTP.

mod backlog;
mod board;
mod control;
mod election;
mod forecasting;
mod health;
mod pacing;
mod planning;
mod pulse;
mod questions;
mod remote;
mod sparkplug;
mod standby;
mod telemetry;
#[cfg(test)]
mod tests;
mod worker;

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub(crate) use board::Board;
use election::{Candidate, Election};
pub(crate) use remote::{Reloaded, Remote};
use standby::Understudy;
use tokio::net::TcpListener;
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;
pub(crate) use worker::wall_clock;

use crate::bus::embedded::EmbeddedBroker;
use crate::bus::session::Gate;
use crate::bus::wire::{Access, Version};
use crate::bus::{Broker, Credentials, session};
use crate::journal::{self, Disk, Folder, nats};
use crate::service::pipeline::Role;
use crate::{Dispatcher, Error, Plant};

/// How long a stop waits for the engine to close the journal.
const LAST_EPOCHS: Duration = Duration::from_secs(8);
/// How long a stop waits for the broker to take the last messages.
const GOODBYE: Duration = Duration::from_secs(3);

pub(crate) enum Bus {
    Embedded(SocketAddr),
    External { broker: Broker, tls: Option<Arc<rustls::ClientConfig>> },
}

/// Where the journal is kept.
#[derive(Clone)]
pub(crate) enum Store {
    Folder(PathBuf),
    Cluster(Box<nats::Access>, nats::Home),
}

impl Store {
    /// This is safe beside a running daemon.
    fn for_reading(&self) -> Result<Box<dyn Disk>, Error> {
        Ok(match self {
            Store::Folder(path) => Box::new(Folder::unlocked(path)),
            Store::Cluster(access, home) => {
                let mut access = access.clone();
                access.address.home = Some(home.clone());
                Box::new(nats::Archive::open(&access)?)
            }
        })
    }
}

pub(crate) struct Settings {
    pub bus: Bus,
    pub credentials: Option<Credentials>,
    pub client_id: Option<String>,
    pub version: Option<Version>,
    pub store: Store,
    pub journal: journal::Settings,
    pub http: SocketAddr,
    pub is_https: bool,
    pub role: Role,
    pub has_planner: bool,
}

/// A running daemon: a [`Dispatcher`] with its journal, planner, broker and HTTP.
///
/// It needs a tokio 1 runtime with IO and timers. End it with [`Daemon::stop`], as dropping it leaves it running.
pub struct Daemon {
    remote: Remote,
    worker: oneshot::Receiver<Result<(), Error>>,
    sessions: Vec<JoinHandle<()>>,
    http: JoinHandle<()>,
    http_address: SocketAddr,
    embedded: Option<EmbeddedBroker>,
    election: Option<Election>,
}

/// For what waits on a disk, so that signals and HTTP are answered meanwhile.
pub(crate) async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    tokio::task::spawn_blocking(work).await.map_err(|cause| Error::new(cause.to_string()))?
}

type Opening = Box<dyn FnOnce() -> Result<Dispatcher, Error> + Send>;

impl Daemon {
    /// `serve` answers HTTP until it is aborted.
    pub(crate) async fn start<Serving: Future<Output = ()> + Send + 'static>(
        plant: Plant,
        settings: Settings,
        serve: impl FnOnce(TcpListener, Remote) -> Serving,
    ) -> Result<Daemon, Error> {
        let (role, credentials) = (&settings.role, &settings.credentials);
        let (name, outbound) = (plant.name().to_owned(), role.outbound(&plant));
        let host_id = plant.spec.sparkplug_host();
        let (own_role, journal) = (role.clone(), settings.journal);
        let (open, understudy, state): (Opening, _, _) = match &settings.store {
            Store::Folder(path) => {
                let (state, path) = (path.display().to_string(), path.clone());
                let folder = Box::new(off_thread(move || Folder::locked(&path)).await?);
                (Box::new(move || Dispatcher::open_as(plant, &own_role, folder, journal, wall_clock())), None, state)
            }
            Store::Cluster(access, home) => {
                let understudy = Understudy::new(plant.clone(), role.clone(), settings.has_planner);
                let open = Box::new(move || Dispatcher::blank(plant, &own_role, wall_clock()));
                (open, Some(understudy), format!("{}{home}", access.address))
            }
        };

        let wanted = settings.http;
        let unusable = |cause| {
            Error::new(format!("HTTP cannot listen on {wanted}: {cause}; choose another address with `--http`"))
        };
        let listener = TcpListener::bind(settings.http).await.map_err(unusable)?;
        let http_address = listener.local_addr().map_err(unusable)?;
        let (remote, inbox) = Remote::new(settings.store.clone());
        let mut serving = Box::pin(serve(listener, remote.clone()));
        // Not spawned yet, so that a start that fails or is dropped leaves nothing listening.
        let dispatcher = tokio::select! {
            opened = off_thread(open) => opened?,
            () = &mut serving => return Err(Error::new("HTTP has stopped")),
        };
        let (embedded, broker, tls) = match settings.bus {
            Bus::External { broker, tls } => (None, broker, tls),
            Bus::Embedded(address) => {
                let embedded = EmbeddedBroker::start(address, credentials.clone()).await?;
                let own = Broker::plain(embedded.own_address);
                (Some(embedded), own, None)
            }
        };
        let shown = embedded.as_ref().map_or_else(|| broker.clone(), |embedded| Broker::plain(embedded.address));
        let scheme = if settings.is_https { "https" } else { "http" };
        tracing::info!(plant = name, broker = %shown, http = %format!("{scheme}://{http_address}"), state = %state, "started");

        let access = Access {
            broker,
            client_id: settings.client_id.unwrap_or_else(|| outbound.root().trim_end_matches('/').replace('/', "-")),
            credentials: credentials.clone(),
            tls,
            version: settings.version,
            is_clean: false,
        };
        let (permit, gate) = Gate::shut();
        let gate = if understudy.is_some() { gate } else { Gate::default() };
        let (host, host_session) = host_id.map(|id| sparkplug::HostLink::new(&id, &access, gate.clone())).unzip();
        let (batches, to_publish) = mpsc::unbounded_channel();
        let broker = shown.to_string();
        let lines = worker::Lines { batches, host, outbound: outbound.clone(), broker: shown };
        let worker = worker::spawn(dispatcher, understudy, settings.has_planner, lines, &remote, inbox)?;
        let election = match settings.store {
            Store::Folder(_) => None,
            Store::Cluster(cluster, home) => {
                let (client_id, remote) = (access.client_id.clone(), remote.clone());
                let access = *cluster;
                Some(Election::join(Candidate { access, home, journal, client_id, broker, remote, permit })?)
            }
        };
        let session_settings = session::Settings { access, will: Box::new(move || outbound.status(false)), gate };
        let listening = remote.clone();
        let session = tokio::spawn(session::run(session_settings, to_publish, move |news| listening.tell(news)));
        let mut sessions = vec![session];
        if let Some((settings, to_publish)) = host_session {
            let listening = remote.clone();
            sessions.push(tokio::spawn(session::run(settings, to_publish, move |news| listening.tell_host(news))));
        }
        let http = tokio::spawn(serving);
        Ok(Daemon { remote, worker, sessions, http, http_address, embedded, election })
    }

    /// Where the embedded broker listens.
    pub fn broker_address(&self) -> SocketAddr {
        self.embedded.as_ref().map_or((Ipv4Addr::UNSPECIFIED, 0).into(), |embedded| embedded.address)
    }

    /// Where the board, `/metrics`, `/healthz`, `/readyz` and `/api/state` are served.
    pub fn http_address(&self) -> SocketAddr {
        self.http_address
    }

    pub(crate) fn remote(&self) -> &Remote {
        &self.remote
    }

    /// Closes the journal, publishes what is left and the offline status, and disconnects.
    ///
    /// # Errors
    ///
    /// The journal could not be closed, or the engine had ended before. An engine that is not done within 8 s, as on
    /// a hanging disk, is left behind on its thread.
    pub async fn stop(self) -> Result<(), Error> {
        self.stop_within(LAST_EPOCHS).await
    }

    async fn stop_within(mut self, patience: Duration) -> Result<(), Error> {
        self.remote.stop();
        let (outcome, goodbye) = match tokio::time::timeout(patience, self.worker).await {
            Ok(ended) => (ended.unwrap_or_else(|_| Err(Error::new("the engine has ended unexpectedly"))), GOODBYE),
            // The broker publishes the offline status as the session's will.
            Err(_) => {
                let doing = self.remote.pulse.describe(Instant::now());
                let cause = format!("{doing}, so the daemon ends without it; all that has a receipt is in the journal");
                (Err(Error::new(cause)), Duration::ZERO)
            }
        };
        let deadline = tokio::time::Instant::now() + goodbye;
        for session in &mut self.sessions {
            if tokio::time::timeout_at(deadline, &mut *session).await.is_err() {
                session.abort();
            }
        }
        // Only now, so that our offline status comes before the next leader's online one.
        if let Some(election) = self.election {
            election.leave().await;
        }
        if self.embedded.is_some() {
            // Its clients have yet to be sent the offline status.
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
        self.http.abort();
        outcome
    }
}
