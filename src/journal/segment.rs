//! One file of the journal: a version line, a snapshot, and the epochs after it.

use std::collections::VecDeque;

use super::Disk;
use super::frame::{self, Found, HEADER_BYTES};
use crate::Error;
use crate::engine::{Engine, Record, Snapshot};
use crate::model::Time;

const MAGIC: &str = "dispatchd journal ";
const VERSION: u32 = 2;
const EXTENSION: &str = ".journal";
const STAMP: &str = "%Y%m%dT%H%M%SZ";

/// Names sort by epoch. They also tell people, and retention, when a segment began.
pub(super) fn name_for(engine: &Engine) -> String {
    let began = jiff::Timestamp::from_millisecond(engine.state().now().0).unwrap_or_default();
    format!("{:012}-{}{EXTENSION}", engine.epochs(), began.strftime(STAMP))
}

pub(super) fn began(name: &str) -> Option<Time> {
    let (epoch, stamp) = name.strip_suffix(EXTENSION)?.split_once('-')?;
    epoch.parse::<u64>().ok()?;
    let civil = jiff::civil::DateTime::strptime(STAMP, stamp).ok()?;
    Some(Time(jiff::tz::Offset::UTC.to_timestamp(civil).ok()?.as_millisecond()))
}

/// Oldest first.
pub(super) fn list(disk: &dyn Disk) -> Result<Vec<String>, Error> {
    let mut names = disk.list().map_err(|cause| Error::new(format!("{}: {cause}", disk.place(""))))?;
    names.retain(|name| began(name).is_some());
    names.sort();
    Ok(names)
}

pub(super) fn version_line() -> String {
    format!("{MAGIC}{VERSION}\n")
}

/// A new segment's first bytes.
pub(super) fn opening(engine: &Engine) -> std::io::Result<Vec<u8>> {
    let mut bytes = version_line().into_bytes();
    let start = bytes.len();
    bytes.resize(start + HEADER_BYTES, 0);
    serde_json::to_writer(&mut bytes, &engine.snapshot())?;
    frame::seal(&mut bytes[start..])?;
    Ok(bytes)
}

pub(super) enum Fault {
    Damaged {
        offset: usize,
        cause: String,
    },
    /// Repair would not help.
    Unreadable(String),
}

impl Fault {
    pub fn explain(&self, place: &str) -> Error {
        Error::new(match self {
            Fault::Unreadable(cause) => format!("{place}: {cause}"),
            Fault::Damaged { offset, cause } => format!(
                "{place}: damaged at offset {offset}: {cause}. Nothing has been skipped or changed. Restore the state \
                 folder from a backup, or run `dispatchd repair` on it to go on from the last epoch before the damage"
            ),
        })
    }
}

pub(super) struct Segment {
    bytes: Vec<u8>,
    /// Where the frame last read begins.
    frame_start: usize,
    /// Where the next frame begins.
    offset: usize,
    records: VecDeque<Record>,
}

impl Segment {
    pub fn open(disk: &dyn Disk, name: &str) -> Result<(Segment, Engine), Fault> {
        Segment::of(disk.read(name).map_err(|cause| Fault::Unreadable(cause.to_string()))?)
    }

    pub fn of(bytes: Vec<u8>) -> Result<(Segment, Engine), Fault> {
        let line = bytes.split(|&byte| byte == b'\n').next().unwrap_or_default();
        let version = str::from_utf8(line).ok().and_then(|line| line.strip_prefix(MAGIC)?.parse::<u32>().ok());
        match version {
            Some(1..=VERSION) => {}
            Some(later) if later > VERSION => {
                let cause =
                    format!("is in journal format {later}, and this release reads up to {VERSION}; upgrade dispatchd");
                return Err(Fault::Unreadable(cause));
            }
            _ => return Err(Fault::Damaged { offset: 0, cause: "it does not begin like a journal".into() }),
        }
        let offset = (line.len() + 1).min(bytes.len());
        let damaged = |cause: String| Fault::Damaged { offset, cause };
        // A segment gets its name only once its snapshot is durable, so this frame is never merely torn.
        let Found::Body(body) = frame::read(&bytes[offset..]) else {
            return Err(damaged("the snapshot does not match its checksum".into()));
        };
        let snapshot: Snapshot<'_> = serde_json::from_slice(body).map_err(|cause| not_understood(offset, &cause))?;
        let engine =
            Engine::restore(snapshot).map_err(|cause| damaged(format!("the snapshot makes no sense: {cause}")))?;
        let end = offset + HEADER_BYTES + body.len();
        Ok((Segment { bytes, frame_start: offset, offset: end, records: VecDeque::new() }, engine))
    }

    pub fn is_of_earlier_format(&self) -> bool {
        !self.bytes.starts_with(version_line().as_bytes())
    }

    /// Those of frames that were stored whole, so that none can be torn.
    pub fn records_in(bytes: Vec<u8>) -> Result<Vec<Record>, Fault> {
        let mut frames = Segment { bytes, frame_start: 0, offset: 0, records: VecDeque::new() };
        let records = std::iter::from_fn(|| frames.next_record().transpose()).collect::<Result<_, _>>()?;
        match frames.unread() {
            [] => Ok(records),
            _ => Err(Fault::Damaged { offset: frames.offset, cause: "a record does not match its checksum".into() }),
        }
    }

    /// None at the end, or at a torn tail.
    pub fn next_record(&mut self) -> Result<Option<Record>, Fault> {
        while self.records.is_empty() {
            let offset = self.offset;
            let body = match frame::read(&self.bytes[offset..]) {
                Found::Body(body) => body,
                Found::End | Found::Torn => return Ok(None),
                Found::Damaged => {
                    return Err(Fault::Damaged { offset, cause: "a record does not match its checksum".into() });
                }
            };
            let text = str::from_utf8(body).map_err(|cause| not_understood(offset, &cause))?;
            let records = serde_json::Deserializer::from_str(text).into_iter();
            self.records = records.collect::<Result<_, _>>().map_err(|cause| not_understood(offset, &cause))?;
            (self.frame_start, self.offset) = (offset, offset + HEADER_BYTES + body.len());
        }
        Ok(self.records.pop_front())
    }

    /// Applies all remaining records as facts.
    pub fn redo_all(&mut self, engine: &mut Engine) -> Result<(), Fault> {
        while let Some(record) = self.next_record()? {
            engine.redo(&record).map_err(|cause| self.nonsense(&cause))?;
        }
        Ok(())
    }

    /// For the record last read.
    pub fn nonsense(&self, cause: &str) -> Fault {
        Fault::Damaged { offset: self.frame_start, cause: format!("a record does not fit those before it: {cause}") }
    }

    /// How many bytes have been read as whole frames.
    pub fn offset(&self) -> usize {
        self.offset
    }

    pub fn unread(&self) -> &[u8] {
        &self.bytes[self.offset..]
    }
}

fn not_understood(offset: usize, cause: &dyn std::fmt::Display) -> Fault {
    Fault::Unreadable(format!("the record at offset {offset} is intact, but perhaps of a later release: {cause}"))
}
