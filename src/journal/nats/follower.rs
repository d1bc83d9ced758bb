//! A standby's reading of the journal, from its last snapshot on.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::appender::Appender;
use super::entry::{self, Assembly, Kind};
use super::stream::Stream;
use super::writer::Filling;
use super::{Cluster, Home, Setback, Writer};
use crate::Error;
use crate::engine::{Engine, Record};
use crate::journal::Settings;
use crate::journal::segment::{Fault, Segment};

/// A message that is missing so often in a row was neither taken by retention nor asked of a server that lags.
const MOST_MISSES: u32 = 10;

pub(crate) enum Update {
    Snapshot(Box<Engine>),
    Epoch(Box<Record>),
}

/// How far the reading has got.
struct Position {
    next: u64,
    /// The last message when it began. A copy that is later than that replaces what has been read.
    began_at: u64,
    assembly: Assembly,
    filling: Option<Filling>,
}

pub(crate) struct Follower {
    stream: Stream,
    position: Option<Position>,
    /// The message that the last readings ended at, and how many did.
    hole: Option<(u64, u32)>,
    /// The highest sequence that this process has read, or written as the leader.
    furthest: Arc<AtomicU64>,
}

impl Follower {
    pub fn new(cluster: &Arc<Cluster>, home: &Home) -> Result<Follower, Setback> {
        let stream = Stream::journal(cluster, home);
        stream.ensure(false)?;
        Ok(Follower { stream, position: None, hole: None, furthest: Arc::default() })
    }

    /// Whether no snapshot has been read.
    pub fn is_blank(&self) -> bool {
        self.position.as_ref().is_none_or(|position| position.filling.is_none())
    }

    /// Reads what is new, and hands it to `apply` in portions.
    pub fn catch_up(&mut self, mut apply: impl FnMut(Vec<Update>) -> Result<(), String>) -> Result<(), Setback> {
        let (stream, extent) = (&self.stream.clone(), self.stream.extent()?);
        self.position.take_if(|position| !(extent.first()..=extent.last + 1).contains(&position.next));
        let position = match &mut self.position {
            Some(position) => position,
            unplaced => {
                if stream.is_copying_at(extent.last)? {
                    return Err(stream.unfinished_copy().into());
                }
                let next = stream.last_opening()?.map_or(extent.first(), |opening| opening.first);
                unplaced.insert(Position { next, began_at: extent.last, assembly: Assembly::default(), filling: None })
            }
        };
        for messages in stream.read(position.next..=extent.last) {
            let mut updates = Vec::new();
            for (sequence, payload) in messages? {
                let Some(payload) = payload else { return Err(self.miss(sequence)) };
                if let Err(setback) = position.take_in(stream, sequence, &payload, &mut updates) {
                    self.position = None;
                    return Err(setback);
                }
                self.furthest.fetch_max(sequence, Ordering::Relaxed);
            }
            if !updates.is_empty() {
                apply(updates).map_err(|cause| damaged(stream, position.next - 1, &cause))?;
            }
        }
        self.hole = None;
        Ok(())
    }

    fn miss(&mut self, sequence: u64) -> Setback {
        let misses = self.hole.filter(|&(at, _)| at == sequence).map_or(1, |(_, misses)| misses + 1);
        (self.position, self.hole) = (None, Some((sequence, misses)));
        match misses < MOST_MISSES {
            true => self.stream.error(format!("message {sequence} is missing")).into(),
            false => damaged(&self.stream, sequence, "it is missing"),
        }
    }

    /// Shuts out all other writers. It fails if anything has been written that was not read.
    pub fn claim(&mut self, settings: Settings) -> Result<Writer, Error> {
        let position = self.position.as_ref().ok_or_else(|| self.stream.error("has not been read yet"))?;
        let (last, mut filling) = (position.next - 1, position.filling);
        let is_purged = filling.is_some() && self.stream.last_opening()?.is_none();
        let mut appender = Appender::after(self.stream.clone(), last, false);
        appender.flush()?;
        // Only the mark shows that the stream really ends here.
        let furthest = std::mem::replace(&mut self.furthest, appender.last.clone()).load(Ordering::Relaxed);
        let place = &self.stream.place;
        if last < furthest {
            tracing::error!(
                "{place}: ends at message {last}, and had {furthest} before. Unless it was restored on purpose, events \
                 are lost, and finished work may be given out again"
            );
        }
        if is_purged {
            tracing::error!("{place}: has been purged; this daemon had read it, and stores a new snapshot");
            filling = Some(Filling { opening: 0, epochs: settings.segment_bytes });
        }
        // A leader's engine may come to hold epochs that were never stored, so the next reading begins afresh.
        self.position = None;
        Ok(Writer::new(appender, settings, filling))
    }
}

impl Position {
    fn take_in(
        &mut self,
        stream: &Stream,
        sequence: u64,
        payload: &[u8],
        updates: &mut Vec<Update>,
    ) -> Result<(), Setback> {
        let opened = entry::open(payload).map_err(|cause| Setback::Lasting(stream.error(cause)))?;
        self.next = sequence + 1;
        // Someone has published on our subjects. If that took the place of an epoch, the next one will not fit.
        let Some((label, bytes)) = opened else { return Ok(()) };
        if label.copying && sequence > self.began_at {
            return Err(stream.unfinished_copy().into());
        }
        let explain = |fault| match fault {
            Fault::Damaged { cause, .. } => damaged(stream, sequence, &cause),
            Fault::Unreadable(cause) => Setback::Lasting(stream.error(format!("message {sequence}: {cause}"))),
        };
        match (self.assembly.add(label, bytes), &mut self.filling) {
            (None | Some((Kind::Mark, _)), _) => {}
            (Some((Kind::Snapshot(_), bytes)), filling) => {
                if filling.replace(Filling { opening: bytes.len() as u64, epochs: 0 }).is_none() {
                    updates.push(Update::Snapshot(Box::new(Segment::of(bytes).map_err(explain)?.1)));
                }
            }
            (Some((Kind::Epochs, _)), None) => return Err(damaged(stream, sequence, "no snapshot comes before it")),
            (Some((Kind::Epochs, bytes)), Some(filling)) => {
                filling.epochs += bytes.len() as u64;
                updates
                    .extend(Segment::records_in(bytes).map_err(explain)?.into_iter().map(Box::new).map(Update::Epoch));
            }
        }
        Ok(())
    }
}

fn damaged(stream: &Stream, sequence: u64, cause: &str) -> Setback {
    Setback::Lasting(stream.error(format!(
        "damaged at or before message {sequence}: {cause}. Nothing has been skipped or changed. Bring it into a folder \
         with `dispatchd copy`, run `dispatchd repair` on that, and copy it back with `--replace`"
    )))
}
