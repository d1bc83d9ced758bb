//! A disk that counts what is written to it, and keeps only the files' names, so that it adds nothing to the memory.

use std::collections::BTreeSet;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use dispatchd::Disk;

#[derive(Default)]
pub struct CountingDisk {
    names: BTreeSet<String>,
    pub written: Arc<AtomicUsize>,
}

impl Disk for CountingDisk {
    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.names.iter().cloned().collect())
    }

    fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        Err(io::Error::other(format!("{name} was only counted")))
    }

    fn append(&mut self, name: &str, bytes: &[u8]) -> io::Result<()> {
        if !self.names.contains(name) {
            self.names.insert(name.to_owned());
        }
        self.written.fetch_add(bytes.len(), Ordering::Relaxed);
        Ok(())
    }

    fn truncate(&mut self, _name: &str, _length: u64) -> io::Result<()> {
        Ok(())
    }

    fn sync(&mut self, _name: &str) -> io::Result<()> {
        Ok(())
    }

    fn rename(&mut self, from: &str, to: &str) -> io::Result<()> {
        self.names.remove(from);
        self.names.insert(to.to_owned());
        Ok(())
    }

    fn remove(&mut self, name: &str) -> io::Result<()> {
        self.names.remove(name);
        Ok(())
    }
}
