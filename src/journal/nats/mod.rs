//! The journal in a replicated stream of NATS JetStream. `docs/failover.md` describes the format.
//!
//! All calls block. What keeps two daemons from both deciding is the expected sequence on every append; the lease only
//! says whose turn it is to try.

mod address;
mod appender;
mod archive;
mod cluster;
mod copy;
mod entry;
mod follower;
mod lease;
mod stream;
mod writer;

pub(crate) use address::{Address, Home};
pub(crate) use archive::Archive;
pub(crate) use cluster::{Access, Cluster, Login};
pub(crate) use copy::{copy_in, copy_out};
pub(crate) use follower::{Follower, Update};
pub(crate) use lease::{Holder, Lease, TERM};
pub(crate) use writer::Writer;

use crate::Error;

pub(crate) enum Setback {
    /// It may work when it is tried again.
    Passing(Error),
    Lasting(Error),
}

impl From<Error> for Setback {
    fn from(cause: Error) -> Setback {
        Setback::Passing(cause)
    }
}

impl From<Setback> for Error {
    fn from((Setback::Passing(cause) | Setback::Lasting(cause)): Setback) -> Error {
        cause
    }
}
