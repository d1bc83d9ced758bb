//! The stored format. An entry is cut into parts, and each part is a message: a line of JSON, and then its bytes.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::Setback;
use super::stream::{Stored, Stream};
use crate::Error;

pub(super) const FORMAT: u32 = 2;
/// The subject of a snapshot's last part, so that only whole snapshots are found there.
const SNAPSHOT: &str = "snapshot";
const LOG: &str = "log";
const LARGEST_PART: usize = 256 << 10;
const SMALLEST_PART: usize = 64;
const ROOM_FOR_LABEL: usize = 256;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Kind {
    /// No bytes. It moves the sequence on, which shuts out every other writer.
    Mark,
    /// The first bytes of the segment with this name.
    Snapshot(String),
    /// More of its bytes: whole frames.
    Epochs,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Label {
    format: u32,
    writer: String,
    pub kind: Kind,
    /// From 1.
    part: u64,
    parts: u64,
    /// Written by a copy, which is unfinished as long as the stream ends so.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub copying: bool,
}

pub(super) struct Part {
    pub subject: &'static str,
    pub payload: Bytes,
}

pub(super) fn split(writer: &str, kind: Kind, bytes: &[u8], copying: bool, max_payload: usize) -> Vec<Part> {
    // A message is read back in base64, which must fit as well.
    let size = (max_payload / 2).saturating_sub(ROOM_FOR_LABEL).clamp(SMALLEST_PART, LARGEST_PART);
    let pieces: Vec<&[u8]> = if bytes.is_empty() { vec![bytes] } else { bytes.chunks(size).collect() };
    let mut label = Label { format: FORMAT, writer: writer.into(), kind, part: 0, parts: pieces.len() as u64, copying };
    let part = |piece: &[u8]| {
        label.part += 1;
        let ends_snapshot = matches!(label.kind, Kind::Snapshot(_)) && label.part == label.parts;
        let line = serde_json::to_vec(&label).unwrap_or_default();
        Part { subject: if ends_snapshot { SNAPSHOT } else { LOG }, payload: [&line[..], b"\n", piece].concat().into() }
    };
    pieces.into_iter().map(part).collect()
}

/// Fails on JSON that a later release has written.
pub(super) fn check_format(json: &[u8]) -> Result<(), String> {
    #[derive(Deserialize)]
    struct Versioned {
        format: u32,
    }
    match serde_json::from_slice(json) {
        Ok(Versioned { format }) if format > FORMAT => {
            Err(format!("is in stream format {format}, and this release reads up to {FORMAT}; upgrade dispatchd"))
        }
        _ => Ok(()),
    }
}

/// None if the message is not one of ours.
pub(super) fn open(payload: &[u8]) -> Result<Option<(Label, &[u8])>, String> {
    let Some(end) = payload.iter().position(|&byte| byte == b'\n') else { return Ok(None) };
    check_format(&payload[..end])?;
    let label = serde_json::from_slice::<Label>(&payload[..end]).ok();
    Ok(label.filter(|label| (1..=label.parts).contains(&label.part)).map(|label| (label, &payload[end + 1..])))
}

/// Joins parts. An entry that its writer did not finish was never acknowledged, and is passed over.
#[derive(Default)]
pub(super) struct Assembly {
    awaited: Option<Label>,
    bytes: Vec<u8>,
}

impl Assembly {
    pub fn add(&mut self, label: Label, bytes: &[u8]) -> Option<(Kind, Vec<u8>)> {
        let continues = self.awaited.take().is_some_and(|awaited| awaited == label);
        if !continues {
            self.bytes.clear();
        }
        if !continues && label.part != 1 {
            return None;
        }
        self.bytes.extend_from_slice(bytes);
        if label.part == label.parts {
            return Some((label.kind, std::mem::take(&mut self.bytes)));
        }
        self.awaited = Some(Label { part: label.part + 1, ..label });
        None
    }
}

/// Where a whole snapshot lies in the stream.
pub(super) struct Opening {
    pub segment: String,
    pub first: u64,
    pub last: u64,
}

impl Stream {
    pub fn last_opening(&self) -> Result<Option<Opening>, Setback> {
        self.last_on(SNAPSHOT)?.map(|stored| self.opening_in(&stored)).transpose()
    }

    pub fn opening_after(&self, sequence: u64) -> Result<Option<Opening>, Setback> {
        self.next_on(SNAPSHOT, sequence + 1)?.map(|stored| self.opening_in(&stored)).transpose()
    }

    fn opening_in(&self, &Stored { sequence, ref payload }: &Stored) -> Result<Opening, Setback> {
        match open(payload).map_err(|cause| Setback::Lasting(self.error(cause)))? {
            Some((Label { kind: Kind::Snapshot(segment), parts, .. }, _)) if parts <= sequence => {
                Ok(Opening { segment, first: sequence - parts + 1, last: sequence })
            }
            _ => Err(Setback::Lasting(self.error(format!("message {sequence} is no snapshot; remove it")))),
        }
    }

    /// Whether a copy was under way at this message.
    pub fn is_copying_at(&self, sequence: u64) -> Result<bool, Error> {
        let stored = if sequence == 0 { None } else { self.at(sequence)? };
        Ok(stored.is_some_and(|stored| matches!(open(&stored.payload), Ok(Some((label, _))) if label.copying)))
    }

    pub fn unfinished_copy(&self) -> Error {
        self.error("a copy into it is under way; if that was interrupted, run `dispatchd copy` again")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn joined(parts: &[Part]) -> Vec<(Kind, Vec<u8>)> {
        let mut assembly = Assembly::default();
        let opened = parts.iter().map(|part| open(&part.payload).unwrap().unwrap());
        opened.filter_map(|(label, bytes)| assembly.add(label, bytes)).collect()
    }

    #[test]
    fn the_stored_form_is_pinned() {
        let parts = split("w", Kind::Snapshot("s".into()), &[b'x'; 65], true, 0);
        let label = r#"{"format":2,"writer":"w","kind":{"snapshot":"s"},"part":2,"parts":2,"copying":true}"#;
        assert_eq!([parts[0].subject, parts[1].subject], ["log", "snapshot"]);
        assert_eq!(parts[1].payload, format!("{label}\nx"));
        let mark = "{\"format\":2,\"writer\":\"w\",\"kind\":\"mark\",\"part\":1,\"parts\":1}\n";
        assert_eq!(split("w", Kind::Mark, &[], false, 0)[0].payload, mark);
    }

    #[test]
    fn entries_of_any_size_fit_the_server_and_come_back_whole() {
        for length in [0, 1, 255, 256, 257, 512, 10_000] {
            let bytes: Vec<u8> = (0..length).map(|at| (at % 251) as u8).collect();
            let parts = split("writer", Kind::Epochs, &bytes, false, 1024);
            assert!(parts.iter().all(|part| part.payload.len() <= 512));
            assert_eq!(joined(&parts), [(Kind::Epochs, bytes)]);
        }
    }

    #[test]
    fn an_entry_with_a_part_missing_is_passed_over() {
        for missing in 0..3 {
            let mut parts = split("old", Kind::Epochs, &[1; 192], false, 0);
            parts.remove(missing);
            parts.extend(split("new", Kind::Epochs, &[2; 192], false, 0));
            assert_eq!(joined(&parts), [(Kind::Epochs, vec![2; 192])]);
        }
    }

    #[test]
    fn a_later_format_is_told_from_a_foreign_message() {
        assert!(open(b"{\"format\":3,\"kind\":\"new\"}\n").unwrap_err().contains("upgrade"));
        let no_parts = b"{\"format\":1,\"writer\":\"w\",\"kind\":\"mark\",\"part\":0,\"parts\":0}\n";
        for foreign in [&b""[..], b"hello\n", b"{}\n", no_parts] {
            assert_eq!(open(foreign), Ok(None));
        }
    }
}
