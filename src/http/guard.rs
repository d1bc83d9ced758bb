//! Who may write over HTTP.

use std::net::SocketAddr;

use crate::Error;

#[derive(clap::Args, Default)]
pub(crate) struct GuardFlags {}

#[derive(Clone, Default)]
pub(crate) struct Guard {}

impl GuardFlags {
    pub fn guard(&self, _http: SocketAddr) -> Result<Guard, Error> {
        Ok(Guard {})
    }
}
