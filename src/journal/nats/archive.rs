//! A stream's segments as the files that they would be in a folder, for reading.

use std::io;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::entry::{self, Assembly, Kind};
use super::stream::{self, Stream};
use super::{Access, Cluster, Home};
use crate::Error;
use crate::journal::Disk;

/// The journal as it was when this was opened. It is safe beside running daemons.
pub(crate) struct Archive {
    stream: Stream,
    /// The stream's first message at the time.
    first: u64,
    segments: Vec<(String, RangeInclusive<u64>)>,
}

fn find_home(cluster: &Arc<Cluster>) -> Result<Home, Error> {
    let (homes, address) = (stream::homes(cluster)?, &cluster.address);
    let is_meant = |home: &&Home| address.home.as_ref().map_or(!home.is_shadow, |named| named == *home);
    let listed = || homes.iter().map(|home| format!("\n  {address}{home}")).collect::<String>();
    match homes.iter().filter(is_meant).collect::<Vec<_>>()[..] {
        [home] => Ok(home.clone()),
        _ if homes.is_empty() => Err(Error::new(format!("{address}: holds no journal"))),
        [] => Err(Error::new(format!("{address}: holds no journal of that plant, only:{}", listed()))),
        _ => Err(Error::new(format!("{address}: holds several plants; name one:{}", listed()))),
    }
}

impl Archive {
    /// The journal that the address names, or else the only plant's.
    pub fn open(access: &Access) -> Result<Archive, Error> {
        let cluster = Cluster::connect_patiently(access)?;
        let stream = Stream::journal(&cluster, &find_home(&cluster)?);
        let last = stream.extent()?.last;
        if stream.is_copying_at(last)? {
            return Err(stream.unfinished_copy());
        }
        Archive::up_to(stream, last)
    }

    pub(super) fn up_to(stream: Stream, last: u64) -> Result<Archive, Error> {
        let first = stream.extent()?.first();
        let (mut segments, mut seen) = (Vec::<(String, RangeInclusive<u64>)>::new(), 0);
        while let Some(opening) = stream.opening_after(seen)?.filter(|opening| opening.last <= last) {
            if let Some((_, before)) = segments.last_mut() {
                *before = *before.start()..=opening.first - 1;
            }
            segments.push((opening.segment, opening.first..=last));
            seen = opening.last;
        }
        Ok(Archive { stream, first, segments })
    }

    /// What is missing or foreign is left out. Reading the segment then finds any gap, and `repair` can mend it.
    fn gather(&self, range: RangeInclusive<u64>) -> Result<Vec<u8>, Error> {
        let (mut assembly, mut segment, mut left_out) = (Assembly::default(), Vec::new(), Vec::new());
        let beginning = self.first.max(*range.start());
        for messages in self.stream.read(range) {
            for (sequence, payload) in messages? {
                let opened = entry::open(payload.as_deref().unwrap_or_default()).map_err(|it| self.stream.error(it))?;
                match opened.map(|(label, bytes)| assembly.add(label, bytes)) {
                    Some(Some((Kind::Snapshot(_) | Kind::Epochs, bytes))) => segment.extend(bytes),
                    Some(_) => {}
                    None => left_out.push(sequence),
                }
            }
        }
        if let Some(first) = left_out.first() {
            if self.stream.extent()?.first() > beginning {
                return Err(Error::new("retention has removed it while it was being read; run the command again"));
            }
            tracing::warn!(
                "{}: missing or foreign messages: {}, from number {first}",
                self.stream.place,
                left_out.len()
            );
        }
        Ok(segment)
    }
}

fn read_only() -> io::Result<()> {
    Err(io::ErrorKind::ReadOnlyFilesystem.into())
}

impl Disk for Archive {
    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.segments.iter().map(|(name, _)| name.clone()).collect())
    }

    fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        let (_, range) = self.segments.iter().rfind(|(listed, _)| listed == name).ok_or(io::ErrorKind::NotFound)?;
        self.gather(range.clone()).map_err(io::Error::other)
    }

    fn append(&mut self, _: &str, _: &[u8]) -> io::Result<()> {
        read_only()
    }

    fn truncate(&mut self, _: &str, _: u64) -> io::Result<()> {
        read_only()
    }

    fn sync(&mut self, _: &str) -> io::Result<()> {
        read_only()
    }

    fn rename(&mut self, _: &str, _: &str) -> io::Result<()> {
        read_only()
    }

    fn remove(&mut self, _: &str) -> io::Result<()> {
        read_only()
    }

    fn place(&self, name: &str) -> String {
        if name.is_empty() { self.stream.place.clone() } else { format!("{}, segment {name}", self.stream.place) }
    }
}
