//! Fenced appends, each of which lands exactly once however often it has to be sent.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use super::entry::{self, Kind, Part};
use super::stream::Stream;
use crate::Error;

pub(super) struct Appender {
    pub stream: Stream,
    /// It makes our messages differ from everyone else's.
    name: String,
    /// The stream's last message, as far as we know.
    pub last: Arc<AtomicU64>,
    /// The first may have landed without our knowing.
    waiting: VecDeque<Part>,
    pub is_copying: bool,
    /// Set for good once someone else has written.
    pub is_fenced_out: Arc<AtomicBool>,
}

impl Appender {
    /// It begins with a mark, so that nobody who has read up to `last` as well can write too.
    pub fn after(stream: Stream, last: u64, is_copying: bool) -> Appender {
        let (name, waiting, is_fenced_out) = (stream.cluster.unique_name(), VecDeque::new(), Arc::default());
        let last = Arc::new(AtomicU64::new(last));
        let mut appender = Appender { stream, name, last, waiting, is_copying, is_fenced_out };
        appender.push(Kind::Mark, &[]);
        appender
    }

    pub fn push(&mut self, kind: Kind, bytes: &[u8]) {
        self.waiting.extend(entry::split(&self.name, kind, bytes, self.is_copying, self.stream.cluster.max_payload()));
    }

    pub fn has_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// After an error, a later call goes on where this one stopped.
    pub fn flush(&mut self) -> Result<(), Error> {
        while let Some(part) = self.waiting.front() {
            if self.is_fenced_out.load(Ordering::Relaxed) || !self.lands(part)? {
                self.is_fenced_out.store(true, Ordering::Relaxed);
                return Err(self.stream.error("cannot be written, as another daemon has taken it over"));
            }
            self.last.fetch_add(1, Ordering::Relaxed);
            self.waiting.pop_front();
        }
        Ok(())
    }

    fn lands(&self, part: &Part) -> Result<bool, Error> {
        let last = self.last.load(Ordering::Relaxed);
        if self.stream.append(part.subject, &part.payload, last)? {
            return Ok(true);
        }
        // What is in its place may be the part itself, from an attempt that timed out.
        match self.stream.at(last + 1)? {
            Some(stored) => Ok(stored.payload == part.payload),
            None => match self.stream.extent()? {
                extent if extent.last < last || extent.first() > last + 1 => Ok(false),
                _ => Err(self.stream.error("an earlier write is still being replicated")),
            },
        }
    }
}
