//! `dispatchd run`.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use encoding_rs::Encoding;

use super::check::read_plant;
use super::cluster::ClusterFlags;
use super::signals::{self, Reloads};
use crate::bus::tls::TlsFiles;
use crate::bus::wire::Version;
use crate::bus::{Broker, Credentials, Topics};
use crate::formats::text;
use crate::journal::nats::Home;
use crate::model::Span;
use crate::model::buses::check_topic;
use crate::service::http;
use crate::service::pipeline::Role;
use crate::service::runtime::{Bus, Daemon, Reloaded, Remote, Settings, Store, off_thread};
use crate::{Error, Plant, Policy, journal};

const PASSWORD_VARIABLE: &str = "DISPATCHD_PASSWORD";

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The plant file, which is read again on SIGHUP
    #[arg(env = "DISPATCHD_PLANT")]
    plant: PathBuf,
    /// mqtt://HOST:PORT or mqtts://HOST:PORT [default: start the embedded broker]
    #[arg(long, env = "DISPATCHD_BROKER", hide_env_values = true, value_name = "URL")]
    broker: Option<String>,
    /// The folder for the journal, or nats://HOST:PORT,… to share it with standbys [default: <plant name>.state]
    #[arg(long, env = "DISPATCHD_STATE", hide_env_values = true, value_name = "DIR|URL")]
    state: Option<PathBuf>,
    /// Where the board, the terminals, /metrics, /healthz, /readyz and /api are served
    #[arg(long, env = "DISPATCHD_HTTP", default_value = "127.0.0.1:8383", value_name = "ADDR", value_parser = address)]
    http: SocketAddr,
    /// almm, or a plain rule: fifo, spt, edd, mwkr, atc, cr, atcs
    #[arg(long, env = "DISPATCHD_POLICY", default_value = "almm")]
    policy: Policy,
    /// Dispatch by the local criterion alone, without searching for plans in the background
    #[arg(long, env = "DISPATCHD_NO_PLANNER", value_parser = clap::builder::BoolishValueParser::new())]
    no_planner: bool,
    /// Follow the dispatcher in charge, and publish only under PREFIX what this one would decide
    #[arg(long, env = "DISPATCHD_SHADOW", value_name = "PREFIX", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "dispatch/shadow", value_parser = shadow_prefix)]
    shadow: Option<String>,
    /// How far back the journal reaches at least
    #[arg(long, env = "DISPATCHD_RETENTION", default_value = "30d", value_name = "DURATION", help_heading = "Journal")]
    retention: Span,
    /// How many bytes of epochs follow a snapshot before the next; more makes a restart slower
    #[arg(long, env = "DISPATCHD_SEGMENT_BYTES", value_name = "BYTES", help_heading = "Journal")]
    #[arg(default_value_t = journal::Settings::default().segment_bytes)]
    segment_bytes: u64,
    #[command(flatten, next_help_heading = "Access")]
    access: Access,
    #[command(flatten)]
    guard: http::GuardFlags,
    #[command(flatten)]
    https: http::HttpsFlags,
    #[command(flatten)]
    cluster: ClusterFlags,
}

#[derive(clap::Args)]
struct Access {
    /// Where the embedded broker listens
    #[arg(long, env = "DISPATCHD_LISTEN", default_value = "127.0.0.1:1883", value_name = "ADDR", value_parser = address)]
    listen: SocketAddr,
    /// Let the embedded broker leave loopback without credentials
    #[arg(long, env = "DISPATCHD_ALLOW_ANONYMOUS", value_parser = clap::builder::BoolishValueParser::new())]
    allow_anonymous: bool,
    /// The login at the broker; the embedded broker demands it of every client
    #[arg(long, env = "DISPATCHD_USERNAME")]
    username: Option<String>,
    /// A file with the password on its first line [default: DISPATCHD_PASSWORD]
    #[arg(long, env = "DISPATCHD_PASSWORD_FILE", value_name = "FILE", requires = "username")]
    password_file: Option<PathBuf>,
    /// The MQTT client id [default: from the topics, as in dispatch-v1-<plant name>]
    #[arg(long, env = "DISPATCHD_CLIENT_ID", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    client_id: Option<String>,
    /// [default: 5, or else 3.1.1]
    #[arg(long, env = "DISPATCHD_MQTT_VERSION", value_name = "VERSION")]
    mqtt_version: Option<Version>,
    #[command(flatten)]
    tls: TlsFiles,
}

/// A port alone, or `localhost`, means loopback.
pub(super) fn address(text: &str) -> Result<SocketAddr, String> {
    let port = text.strip_prefix("localhost").unwrap_or(text).trim_start_matches(':');
    let on_loopback = port.parse::<u16>().map(|port| SocketAddr::from(([127, 0, 0, 1], port)));
    on_loopback.or_else(|_| text.parse()).map_err(|_| "write an IP address and a port, as in 127.0.0.1:8383".into())
}

fn shadow_prefix(text: &str) -> Result<String, String> {
    let prefix = text.trim_end_matches('/');
    check_topic(prefix).map(|()| prefix.to_owned())
}

impl Access {
    fn credentials(&self) -> Result<Option<Credentials>, Error> {
        let password = match &self.password_file {
            Some(path) => Some(text::read_secret_line(path, "password")?),
            None => std::env::var(PASSWORD_VARIABLE).ok().filter(|password| !password.is_empty()),
        };
        match (&self.username, password) {
            (None, Some(_)) => Err(Error::new(format!("{PASSWORD_VARIABLE} is set, but `--username` is missing"))),
            (None, None) => Ok(None),
            (Some(name), password) => {
                Ok(Some(Credentials { username: name.clone(), password: password.unwrap_or_default() }))
            }
        }
    }

    fn bus(&self, broker: Option<&str>, credentials: Option<&Credentials>) -> Result<Bus, Error> {
        let broker =
            broker.map(str::parse::<Broker>).transpose().map_err(|cause| Error::new(format!("`--broker`: {cause}")))?;
        let has_password = credentials.is_some_and(|credentials| !credentials.password.is_empty());
        match broker {
            Some(broker) if broker.tls => Ok(Bus::External { broker, tls: Some(self.tls.load()?) }),
            _ if self.tls.any_given() => {
                Err(Error::new("certificates are used only with `--broker mqtts://HOST:PORT`"))
            }
            Some(broker) => Ok(Bus::External { broker, tls: None }),
            None if credentials.is_some() && !has_password => Err(Error::new(format!(
                "the embedded broker needs a password for `--username`: give `--password-file` or {PASSWORD_VARIABLE}"
            ))),
            None if has_password || self.allow_anonymous || self.listen.ip().is_loopback() => {
                Ok(Bus::Embedded(self.listen))
            }
            None => Err(Error::new(format!(
                "on {} anyone on the network could command the machines; give `--username` and `--password-file`, or \
                 say `--allow-anonymous`",
                self.listen
            ))),
        }
    }
}

impl Args {
    fn store(&self, plant: &Plant) -> Result<Store, Error> {
        let Some(state) = &self.state else {
            let name = plant.name().replace(|letter: char| !letter.is_alphanumeric() && letter != '-', "_");
            return Ok(Store::Folder((name + if self.shadow.is_some() { "-shadow.state" } else { ".state" }).into()));
        };
        let Some(access) = self.cluster.access(state)? else { return Ok(Store::Folder(state.clone())) };
        if self.broker.is_none() {
            return Err(Error::new(
                "the embedded broker would end with its daemon, so a standby could not take over; with a journal on \
                 NATS, name a broker with `--broker`",
            ));
        }
        let home = Home::of(plant.name(), self.shadow.is_some());
        match access.address.home.as_ref().is_none_or(|named| *named == home) {
            true => Ok(Store::Cluster(Box::new(access), home)),
            false => Err(Error::new(format!("`--state`: this daemon's journal is {}{home}", access.address))),
        }
    }

    fn settings(&self, plant: &Plant, is_https: bool) -> Result<Settings, Error> {
        if self.shadow.is_some() && self.broker.is_none() {
            return Err(Error::new("a shadow follows a live bus; name its broker with `--broker`"));
        }
        let live = format!("{}/", plant.spec.topic_root());
        if self
            .shadow
            .iter()
            .map(|prefix| format!("{prefix}/"))
            .any(|it| it.starts_with(&live) || live.starts_with(&it))
        {
            return Err(Error::new(format!("a shadow's topics must lie apart from {live}")));
        }
        let credentials = self.access.credentials()?;
        Ok(Settings {
            bus: self.access.bus(self.broker.as_deref(), credentials.as_ref())?,
            credentials,
            version: self.access.mqtt_version,
            client_id: self.access.client_id.clone(),
            store: self.store(plant)?,
            journal: journal::Settings { segment_bytes: self.segment_bytes, retention: self.retention },
            http: self.http,
            is_https,
            role: Role { policy: self.policy, shadow_prefix: self.shadow.clone() },
            has_planner: self.policy == Policy::Almm && !self.no_planner,
        })
    }
}

/// A wrong topic, a missing `ready` and a wrong working folder cause no error, so the log says what is expected.
fn orientation(plant: &Plant, store: &Store) -> Vec<String> {
    let root = Topics::live(plant).root().to_owned();
    let mut lines = vec![format!(
        "orders are read on {root}orders and machines' events on {root}machines/<id>/events; nothing is assigned to a \
         machine or vehicle before it has reported ready"
    )];
    if let Some(&first) = plant.manual_machines.first() {
        let id = &plant.machines[first].id;
        lines.push(format!(
            "manual machines need no ready; their pages are like /terminal/{id}, and `dispatchd terminals` lists them"
        ));
    }
    if let Store::Folder(folder) = store
        && !folder.exists()
    {
        lines.extend(std::path::absolute(folder).map(|folder| format!("a new journal begins in {}", folder.display())));
    }
    lines
}

pub(crate) fn run(args: Args, encoding: Option<&'static Encoding>) -> Result<ExitCode, Error> {
    let plant = read_plant(&args.plant, encoding)?;
    let tls = args.https.load()?;
    let settings = args.settings(&plant, tls.is_some())?;
    let guard = args.guard.guard(args.http, tls.is_some(), args.shadow.is_some())?;
    let orientation = orientation(&plant, &settings.store);
    let failed = |cause: std::io::Error| Error::new(format!("cannot start: {cause}"));
    // The engine has a thread of its own, and one more is plenty for the sockets.
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(failed)?;
    let outcome = runtime.block_on(async {
        let (mut stops, reloads) = signals::listen().map_err(failed)?;
        let daemon = tokio::select! {
            started = Daemon::start(plant, settings, |listener, remote| http::serve(listener, remote, guard, tls)) => started?,
            () = stops.next() => {
                tracing::info!("stopped before the start was complete");
                return Ok(ExitCode::SUCCESS);
            }
        };
        orientation.iter().for_each(|line| tracing::info!("{line}"));
        tokio::select! {
            () = stops.next() => {}
            () = daemon.remote().ended() => {}
            () = serve_reloads(reloads, daemon.remote(), &args.plant, encoding) => {}
        }
        daemon.stop().await?;
        tracing::info!("stopped");
        Ok(ExitCode::SUCCESS)
    });
    // Dropping it would wait for a read that may never end.
    runtime.shutdown_background();
    outcome
}

/// Returns once the engine has ended.
async fn serve_reloads(mut reloads: Reloads, remote: &Remote, file: &Path, encoding: Option<&'static Encoding>) {
    loop {
        reloads.next().await;
        let file = file.to_owned();
        match remote.reload(off_thread(move || read_plant(&file, encoding)).await).await {
            Some(Ok(Reloaded::InForce)) => tracing::info!("the changed plant is in force"),
            Some(Ok(Reloaded::Kept)) => tracing::info!("the plant file is kept until this standby takes over"),
            Some(Ok(Reloaded::Unchanged)) => tracing::info!("the plant file has not changed"),
            Some(Err(cause)) => tracing::error!("the old plant keeps running: {cause}"),
            None => return,
        }
    }
}
