//! Copying a journal from a folder to a stream, and back. Either may be interrupted and run again.

use std::time::Duration;

use super::appender::Appender;
use super::entry::Kind;
use super::stream::Stream;
use super::{Access, Archive, Cluster, Home, Lease};
use crate::Error;
use crate::engine::Engine;
use crate::journal::segment::{self, Segment};
use crate::journal::writer::write_whole;
use crate::journal::{Disk, Folder};

const LOOK: Duration = Duration::from_millis(100);

/// A segment that has been read through, without any torn tail.
struct Sound {
    bytes: Vec<u8>,
    opening: usize,
    engine: Engine,
}

fn read(disk: &dyn Disk, name: &str) -> Result<Vec<u8>, Error> {
    disk.read(name).map_err(|cause| Error::new(format!("{}: {cause}", disk.place(name))))
}

fn read_sound(disk: &dyn Disk, name: &str) -> Result<Sound, Error> {
    let (mut bytes, place) = (read(disk, name)?, disk.place(name));
    let (mut segment, mut engine) = Segment::of(bytes.clone()).map_err(|fault| fault.explain(&place))?;
    let opening = segment.offset();
    segment.redo_all(&mut engine).map_err(|fault| fault.explain(&place))?;
    bytes.truncate(segment.offset());
    Ok(Sound { bytes, opening, engine })
}

fn no_journal(disk: &dyn Disk) -> Error {
    Error::new(format!("{}: holds no journal", disk.place("")))
}

/// Says what was done. What the stream held is removed only once all of the folder is there.
pub(crate) fn copy_in(folder: &Folder, access: &Access, may_replace: bool) -> Result<String, Error> {
    let names = segment::list(folder)?;
    let newest = names.last().ok_or_else(|| no_journal(folder))?;
    let Sound { bytes, engine, .. } = read_sound(folder, newest)?;
    let home = Home::of(engine.state().plant().name(), engine.mode().shadow);
    if access.address.home.as_ref().is_some_and(|named| *named != home) {
        return Err(Error::new(format!("{}: belongs in {}{home}", folder.place(""), access.address)));
    }
    let cluster = Cluster::connect_patiently(access)?;
    let stream = Stream::journal(&cluster, &home);
    stream.ensure(false)?;
    let last = stream.extent()?.last;
    if !may_replace && !stream.is_copying_at(last)? {
        let held = Archive::up_to(stream.clone(), last)?;
        let held_names = segment::list(&held)?;
        if held_names.contains(newest) && read(&held, newest)?.starts_with(&bytes) {
            return Ok(format!("{} has this journal already; nothing was changed", stream.place));
        }
        if !held_names.is_empty() {
            return Err(stream.error("holds another journal of this plant; `--replace` discards that one"));
        }
    }
    // Damage must come to light before anything is written.
    names.iter().rev().skip(1).try_for_each(|name| read_sound(folder, name).map(drop))?;
    check_unled(Lease::new(&cluster, &home, "", "")?, &stream)?;

    let mut appender = Appender::after(stream.clone(), last, true);
    for name in &names {
        let Sound { bytes, opening, .. } = read_sound(folder, name)?;
        let (snapshot, epochs) = bytes.split_at(opening);
        appender.push(Kind::Snapshot(name.clone()), snapshot);
        appender.push(Kind::Epochs, epochs);
        appender.flush()?;
    }
    stream.remove_before(last + 1)?;
    appender.is_copying = false;
    appender.push(Kind::Mark, &[]);
    appender.flush()?;
    Ok(format!("{} now has the journal up to epoch {}, {}", stream.place, engine.epochs(), engine.state().now()))
}

fn check_unled(mut lease: Lease, stream: &Stream) -> Result<(), Error> {
    loop {
        let is_renewed = lease.look()?;
        match lease.rival() {
            None => return Ok(()),
            Some(leader) if is_renewed => {
                return Err(stream.error(format!("is in use by {}; stop the plant's daemons first", leader.name)));
            }
            Some(_) => std::thread::sleep(LOOK),
        }
    }
}

/// Says what was done. It only ever adds to what the folder has, so that a backup can be brought up to date.
pub(crate) fn copy_out(archive: &Archive, folder: &mut Folder) -> Result<String, Error> {
    let (names, held) = (segment::list(archive)?, segment::list(folder)?);
    let oldest = names.first().ok_or_else(|| no_journal(archive))?;
    let foreign =
        |folder: &Folder| Error::new(format!("{}: holds another journal; name a new folder", folder.place("")));
    // The folder's last segment may have grown since. If retention has taken it, only the plant can be compared.
    let from = match held.last() {
        None => 0,
        Some(newest) if newest < oldest => {
            let plant = |disk: &dyn Disk, name| {
                let (_, engine) = Segment::open(disk, name).map_err(|fault| fault.explain(&disk.place(name)))?;
                Ok::<_, Error>(Home::of(engine.state().plant().name(), engine.mode().shadow))
            };
            (plant(folder, newest)? == plant(archive, oldest)?).then_some(0).ok_or_else(|| foreign(folder))?
        }
        Some(newest) => names.iter().position(|name| name == newest).ok_or_else(|| foreign(folder))?,
    };
    for name in &names[from..] {
        let bytes = read(archive, name)?;
        if held.contains(name) && !bytes.starts_with(&read(folder, name)?) {
            return Err(foreign(folder));
        }
        write_whole(folder, name, &bytes)
            .map_err(|cause| Error::new(format!("{}: cannot be written: {cause}", folder.place(name))))?;
    }
    Ok(format!("{} now has the journal of {}", folder.place(""), archive.place("")))
}
