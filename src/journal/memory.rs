//! A disk in memory for tests, which can be looked into, filled up and tampered with.

#![allow(clippy::unwrap_used, reason = "only tests and fuzz targets use it")]

use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Mutex};

use super::Disk;
use super::frame::{self, HEADER_BYTES};

#[derive(Default)]
struct Contents {
    files: BTreeMap<String, Vec<u8>>,
    is_full: bool,
}

#[derive(Clone, Default)]
pub(crate) struct MemoryDisk(Arc<Mutex<Contents>>);

impl MemoryDisk {
    pub fn files(&self) -> BTreeMap<String, Vec<u8>> {
        self.0.lock().unwrap().files.clone()
    }

    pub fn put(&self, name: &str, bytes: Vec<u8>) {
        self.0.lock().unwrap().files.insert(name.into(), bytes);
    }

    pub fn set_full(&self, is_full: bool) {
        self.0.lock().unwrap().is_full = is_full;
    }
}

impl Disk for MemoryDisk {
    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.files().into_keys().collect())
    }

    fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        self.files().remove(name).ok_or_else(|| io::ErrorKind::NotFound.into())
    }

    /// A full disk takes half of the write before it fails.
    fn append(&mut self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let Contents { files, is_full } = &mut *self.0.lock().unwrap();
        files.entry(name.into()).or_default().extend(&bytes[..bytes.len() / if *is_full { 2 } else { 1 }]);
        if *is_full { Err(io::ErrorKind::StorageFull.into()) } else { Ok(()) }
    }

    fn truncate(&mut self, name: &str, length: u64) -> io::Result<()> {
        self.put(name, self.read(name)?[..length as usize].to_vec());
        Ok(())
    }

    fn sync(&mut self, _: &str) -> io::Result<()> {
        Ok(())
    }

    fn rename(&mut self, from: &str, to: &str) -> io::Result<()> {
        self.put(to, self.read(from)?);
        self.remove(from)
    }

    fn remove(&mut self, name: &str) -> io::Result<()> {
        self.0.lock().unwrap().files.remove(name);
        Ok(())
    }
}

/// A segment with some text replaced, and checksums to match.
#[cfg(test)]
pub(crate) fn rewritten(segment: &[u8], from: &str, to: &str) -> Vec<u8> {
    resealed(segment, |body| String::from_utf8_lossy(body).replace(from, to).into())
}

/// A segment whose frames, as far as their lengths tell them apart, are edited and given checksums to match.
pub(crate) fn resealed(segment: &[u8], edit: impl Fn(&[u8]) -> Vec<u8>) -> Vec<u8> {
    let (version, mut rest) = segment.split_at(segment.iter().position(|&byte| byte == b'\n').map_or(0, |at| at + 1));
    let mut bytes = version.to_vec();
    while let Some((&[a, b, c, d, ..], after)) = rest.split_first_chunk::<HEADER_BYTES>() {
        let (body, after) = after.split_at(after.len().min(u32::from_le_bytes([a, b, c, d]) as usize));
        let mut frame = [vec![0; HEADER_BYTES], edit(body)].concat();
        frame::seal(&mut frame).unwrap();
        bytes.extend(frame);
        rest = after;
    }
    bytes
}
