//! The durable log of epochs. `docs/journal.md` describes the format.

mod disk;
mod frame;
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

#[cfg(any(test, fuzzing))]
pub(crate) mod memory;
