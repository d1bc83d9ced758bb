//! The whole service inside another program, on loopback.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;

use super::http;
use crate::service::pipeline::Role;
use crate::service::runtime::{Bus, Daemon, Settings, Store};
use crate::{Error, Plant, journal};

impl Daemon {
    /// Starts with the embedded broker and HTTP on free loopback ports, and its journal in the folder `state`.
    ///
    /// # Errors
    ///
    /// The folder is unusable or locked, a socket or thread cannot be had, or the journal does not
    /// [open](crate::Dispatcher::open).
    pub async fn start_local(plant: Plant, state: &Path) -> Result<Daemon, Error> {
        Daemon::start_local_with_veto(plant, state, |_, _| None).await
    }

    /// The same, but `veto` sees each write over HTTP first, and may give a cause for refusing it. It gets the machine
    /// whose events these are, or none for an operator's commands, and the payload.
    ///
    /// # Errors
    ///
    /// As [`Daemon::start_local`].
    pub async fn start_local_with_veto(
        plant: Plant,
        state: &Path,
        veto: impl Fn(Option<&str>, &[u8]) -> Option<String> + Send + Sync + 'static,
    ) -> Result<Daemon, Error> {
        let guard = http::Guard::local(Box::new(veto));
        let free = SocketAddr::from((Ipv4Addr::LOCALHOST, 0));
        let settings = Settings {
            bus: Bus::Embedded(free),
            credentials: None,
            client_id: None,
            version: None,
            store: Store::Folder(state.to_owned()),
            journal: journal::Settings::default(),
            http: free,
            is_https: false,
            role: Role::default(),
            has_planner: true,
        };
        Daemon::start(plant, settings, |listener, remote| http::serve(listener, remote, guard, None)).await
    }
}
