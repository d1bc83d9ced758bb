//! A disk that counts what is written to it, and keeps only each file's beginning, so that it adds little to the memory.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use dispatchd::Disk;

/// Enough for the first snapshot, which a new journal reads back.
const KEPT_BYTES: usize = 1 << 20;

#[derive(Default)]
pub struct CountingDisk {
    files: BTreeMap<String, Vec<u8>>,
    pub written: Arc<AtomicUsize>,
}

impl Disk for CountingDisk {
    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.files.keys().cloned().collect())
    }

    fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        self.files.get(name).cloned().ok_or_else(|| io::ErrorKind::NotFound.into())
    }

    fn append(&mut self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let file = self.files.entry(name.to_owned()).or_default();
        file.extend_from_slice(&bytes[..bytes.len().min(KEPT_BYTES - file.len())]);
        self.written.fetch_add(bytes.len(), Ordering::Relaxed);
        Ok(())
    }

    fn truncate(&mut self, name: &str, length: u64) -> io::Result<()> {
        self.files.entry(name.to_owned()).or_default().truncate(length as usize);
        Ok(())
    }

    fn sync(&mut self, _name: &str) -> io::Result<()> {
        Ok(())
    }

    fn rename(&mut self, from: &str, to: &str) -> io::Result<()> {
        let file = self.files.remove(from).ok_or(io::ErrorKind::NotFound)?;
        self.files.insert(to.to_owned(), file);
        Ok(())
    }

    fn remove(&mut self, name: &str) -> io::Result<()> {
        self.files.remove(name);
        Ok(())
    }
}
