//! Appending with group commit, starting new segments, and picking up after a crash.

use std::io;

use super::frame::{self, HEADER_BYTES};
use super::segment::{self, Segment};
use super::{Disk, Log};
use crate::Error;
use crate::engine::{Engine, Record};
use crate::model::{Span, Time};

const SCRATCH: &str = "next.tmp";

#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    /// How many bytes of epochs make a segment full, which bounds the time of a restart.
    pub segment_bytes: u64,
    /// How far back the journal reaches at least.
    pub retention: Span,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings { segment_bytes: 16 << 20, retention: Span::from_seconds(30 * 86_400) }
    }
}

impl Settings {
    pub(super) fn is_full(&self, opening_bytes: u64, epoch_bytes: u64) -> bool {
        // A large state must not be written again for every few epochs.
        epoch_bytes >= self.segment_bytes.max(2 * opening_bytes)
    }
}

pub(crate) struct Journal {
    disk: Box<dyn Disk>,
    settings: Settings,
    name: String,
    /// The synced length of the segment, and of its snapshot.
    length: u64,
    opening_length: u64,
    /// The frame of the next commit, with room for its header.
    unsynced: Vec<u8>,
    /// A commit has failed, and may have left bytes behind.
    ragged: bool,
    /// A rename has failed, and a restart would prefer this segment if it exists after all.
    segment_in_doubt: Option<String>,
}

impl Journal {
    /// Returns the engine as the journal left it, or `fresh` if there is no journal yet.
    pub fn open(mut disk: Box<dyn Disk>, settings: Settings, fresh: Engine) -> Result<(Journal, Engine), Error> {
        let name = match segment::list(&*disk)?.pop() {
            Some(name) => name,
            None => {
                let name = segment::name_for(&fresh);
                let created = segment::opening(&fresh).and_then(|bytes| write_whole(&mut *disk, &name, &bytes));
                created.map_err(|cause| unwritable(&*disk, &name, &cause))?;
                name
            }
        };
        let place = disk.place(&name);
        let (mut segment, mut engine) = Segment::open(&*disk, &name).map_err(|fault| fault.explain(&place))?;
        let opening_length = segment.offset() as u64;
        segment.redo_all(&mut engine).map_err(|fault| fault.explain(&place))?;
        let (length, torn) = (segment.offset() as u64, segment.unread().len());
        if torn > 0 {
            tracing::warn!(
                "{place}: cut a torn write of {torn} bytes at offset {length}; no receipt had been sent for it"
            );
            disk.truncate(&name, length).map_err(|cause| unwritable(&*disk, &name, &cause))?;
        }
        // The last process may have died between its write and its sync, and we are about to publish what it wrote.
        disk.sync(&name).map_err(|cause| unwritable(&*disk, &name, &cause))?;
        let unsynced = vec![0; HEADER_BYTES];
        let mut journal =
            Journal { disk, settings, name, length, opening_length, unsynced, ragged: false, segment_in_doubt: None };
        // An earlier release would misread our records, so they go only into a segment that it refuses.
        if segment.is_of_earlier_format() {
            journal
                .begin_segment(&engine)
                .map_err(|cause| unwritable(&*journal.disk, &segment::name_for(&engine), &cause))?;
        }
        Ok((journal, engine))
    }

    fn write_frame(&mut self) -> io::Result<()> {
        if let Some(name) = &self.segment_in_doubt {
            remove_if_there(&mut *self.disk, name)?;
            self.segment_in_doubt = None;
        }
        // After a failed sync the page cache cannot be trusted, so the frame is cut off and written anew.
        if std::mem::replace(&mut self.ragged, true) {
            self.disk.truncate(&self.name, self.length)?;
            self.disk.sync(&self.name)?;
        }
        frame::seal(&mut self.unsynced)?;
        self.disk.append(&self.name, &self.unsynced)?;
        self.disk.sync(&self.name)?;
        self.ragged = false;
        self.length += self.unsynced.len() as u64;
        self.unsynced.truncate(HEADER_BYTES);
        self.unsynced.shrink_to(1 << 16);
        Ok(())
    }

    fn begin_segment(&mut self, engine: &Engine) -> io::Result<()> {
        let (name, bytes) = (segment::name_for(engine), segment::opening(engine)?);
        self.segment_in_doubt = Some(name.clone());
        write_whole(&mut *self.disk, &name, &bytes)?;
        self.segment_in_doubt = None;
        (self.name, self.length, self.opening_length) = (name, bytes.len() as u64, bytes.len() as u64);
        if let Err(cause) = self.expire(engine.state().now()) {
            tracing::warn!("cannot remove an expired segment: {cause}");
        }
        Ok(())
    }

    /// Removes the segments that ended before the retention began.
    fn expire(&mut self, now: Time) -> io::Result<()> {
        let names = segment::list(&*self.disk).map_err(io::Error::other)?;
        let ended_long_ago =
            |pair: &&[String]| segment::began(&pair[1]).is_some_and(|end| end <= now - self.settings.retention);
        names.windows(2).take_while(ended_long_ago).try_for_each(|pair| self.disk.remove(&pair[0]))
    }
}

impl Log for Journal {
    fn add(&mut self, record: &Record) {
        frame::add_line(&mut self.unsynced, record);
    }

    fn has_unsynced(&self) -> bool {
        self.unsynced.len() > HEADER_BYTES
    }

    fn commit(&mut self, engine: &Engine) -> Result<(), Error> {
        if !self.has_unsynced() {
            return Ok(());
        }
        self.write_frame().map_err(|cause| unwritable(&*self.disk, &self.name, &cause))?;
        if self.settings.is_full(self.opening_length, self.length - self.opening_length)
            && let Err(cause) = self.begin_segment(engine)
        {
            tracing::warn!("{}: cannot begin a new segment, so this one grows: {cause}", self.disk.place(&self.name));
            self.opening_length = self.opening_length.max(self.length / 2);
        }
        Ok(())
    }
}

fn unwritable(disk: &dyn Disk, name: &str, cause: &io::Error) -> Error {
    Error::new(format!("{}: cannot be written: {cause}", disk.place(name)))
}

fn remove_if_there(disk: &mut dyn Disk, name: &str) -> io::Result<()> {
    if disk.list()?.iter().any(|listed| listed == name) { disk.remove(name) } else { Ok(()) }
}

/// The file appears whole or not at all.
pub(super) fn write_whole(disk: &mut dyn Disk, name: &str, bytes: &[u8]) -> io::Result<()> {
    remove_if_there(disk, SCRATCH)?;
    let written =
        disk.append(SCRATCH, bytes).and_then(|()| disk.sync(SCRATCH)).and_then(|()| disk.rename(SCRATCH, name));
    // On a full disk, the half-written file holds the space that the journal needs.
    written.or_else(|cause| remove_if_there(disk, SCRATCH).and(Err(cause)))
}
