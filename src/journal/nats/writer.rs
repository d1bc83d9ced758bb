//! The leader's journal.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::appender::Appender;
use super::entry::Kind;
use crate::Error;
use crate::engine::{Engine, Record};
use crate::journal::frame::{self, HEADER_BYTES};
use crate::journal::{Log, Settings, segment};
use crate::model::Time;

/// The bytes in the last segment.
#[derive(Clone, Copy)]
pub(super) struct Filling {
    pub opening: u64,
    pub epochs: u64,
}

pub(crate) struct Writer {
    appender: Appender,
    settings: Settings,
    /// None before the first snapshot.
    filling: Option<Filling>,
    /// The frame of the next commit, with room for its header.
    unsynced: Vec<u8>,
}

impl Writer {
    pub(super) fn new(appender: Appender, settings: Settings, filling: Option<Filling>) -> Writer {
        Writer { appender, settings, filling, unsynced: vec![0; HEADER_BYTES] }
    }

    /// Whether the journal has yet to be begun, with [`Writer::begin_segment`].
    pub fn is_blank(&self) -> bool {
        self.filling.is_none()
    }

    /// Becomes true when another daemon has written.
    pub fn fenced_out(&self) -> Arc<AtomicBool> {
        self.appender.is_fenced_out.clone()
    }

    /// The snapshot goes out ahead of the next epoch at the latest.
    pub fn begin_segment(&mut self, engine: &Engine) -> Result<(), Error> {
        let bytes = segment::opening(engine).map_err(|cause| self.appender.stream.error(cause))?;
        self.appender.push(Kind::Snapshot(segment::name_for(engine)), &bytes);
        self.filling = Some(Filling { opening: bytes.len() as u64, epochs: 0 });
        Ok(())
    }

    fn turn_over(&mut self, engine: &Engine) -> Result<(), Error> {
        self.begin_segment(engine)?;
        self.appender.flush()?;
        self.expire(engine.state().now())
    }

    /// Removes the segments that ended before the retention began.
    fn expire(&self, now: Time) -> Result<(), Error> {
        let (stream, mut oldest_kept, mut seen) = (&self.appender.stream, None, 0);
        while let Some(opening) = stream.opening_after(seen)?
            && segment::began(&opening.segment).is_some_and(|began| began <= now - self.settings.retention)
        {
            oldest_kept = (seen > 0).then_some(opening.first);
            seen = opening.last;
        }
        oldest_kept.map_or(Ok(()), |first| stream.remove_before(first))
    }
}

impl Log for Writer {
    fn add(&mut self, record: &Record) {
        frame::add_line(&mut self.unsynced, record);
    }

    fn has_unsynced(&self) -> bool {
        self.unsynced.len() > HEADER_BYTES || self.appender.has_waiting()
    }

    fn commit(&mut self, engine: &Engine) -> Result<(), Error> {
        if self.unsynced.len() > HEADER_BYTES {
            frame::seal(&mut self.unsynced).map_err(|cause| self.appender.stream.error(cause))?;
            self.appender.push(Kind::Epochs, &self.unsynced);
            self.filling.iter_mut().for_each(|it| it.epochs = it.epochs.saturating_add(self.unsynced.len() as u64));
            self.unsynced.truncate(HEADER_BYTES);
            self.unsynced.shrink_to(1 << 16);
        }
        self.appender.flush()?;
        if self.filling.is_some_and(|filling| self.settings.is_full(filling.opening, filling.epochs))
            && let Err(cause) = self.turn_over(engine)
        {
            tracing::warn!("{cause}; a snapshot, or the removal of expired ones, is put off");
        }
        Ok(())
    }

    fn challenge(&mut self) {
        self.appender.push(Kind::Mark, &[]);
    }
}
