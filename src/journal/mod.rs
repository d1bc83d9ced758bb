//! The durable log of epochs. `docs/journal.md` describes the format.

mod disk;
mod frame;
pub(crate) mod nats;
pub(crate) mod recording;
mod repair;
mod replay;
mod segment;
mod writer;

pub use disk::Disk;
pub(crate) use disk::Folder;
pub(crate) use repair::repair;
pub use replay::verify_journal;
pub(crate) use replay::{Reader, Replayed, replay};
pub(crate) use writer::{Journal, Settings};

use crate::Error;
use crate::engine::{Engine, Record};

/// Where a dispatcher's epochs are made durable.
pub(crate) trait Log: Send {
    fn add(&mut self, record: &Record);
    fn has_unsynced(&self) -> bool;
    /// Makes all added records durable. After an error they are still held, and a later call writes them.
    fn commit(&mut self, engine: &Engine) -> Result<(), Error>;
    /// Has the next commit fail if another daemon has taken the journal over. A folder's lock rules that out.
    fn challenge(&mut self) {}
}

#[cfg(any(test, fuzzing))]
pub(crate) mod memory;
