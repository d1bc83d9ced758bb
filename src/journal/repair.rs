//! The way forward from a damaged journal when there is no backup.

use std::io;

use super::segment::{self, Fault, Segment};
use super::writer::write_whole;
use super::{Disk, frame};
use crate::Error;

/// Makes a damaged journal start again, and says what that cost. The damaged file is kept beside it.
pub(crate) fn repair(disk: &mut dyn Disk) -> Result<String, Error> {
    let names = segment::list(disk)?;
    let name = names.last().ok_or_else(|| Error::new(format!("{}: holds no journal", disk.place(""))))?;
    let read_whole = |disk: &dyn Disk, name: &str| {
        let (mut segment, mut engine) = Segment::open(disk, name).map_err(|fault| (fault, false))?;
        segment.redo_all(&mut engine).map(|()| engine).map_err(|fault| (fault, true))
    };
    let (place, kept) = (disk.place(name), format!("{name}.damaged"));
    let (offset, has_snapshot) = match read_whole(disk, name) {
        Ok(_) => return Ok(format!("{place} is sound; nothing was changed")),
        Err((Fault::Damaged { offset, .. }, has_snapshot)) => (offset, has_snapshot),
        Err((fault, _)) => return Err(fault.explain(&place)),
    };
    let failed = |cause: io::Error| Error::new(format!("{place}: cannot be repaired: {cause}"));
    let bytes = disk.read(name).map_err(failed)?;
    let (mended, lost) = if has_snapshot {
        (bytes[..offset].to_vec(), bytes.len() - offset)
    } else {
        // The segment before ends in the very state that the lost snapshot held.
        let Some(Ok(engine)) = names.iter().rev().nth(1).map(|earlier| read_whole(disk, earlier)) else {
            return Err(Error::new(format!(
                "{place}: its snapshot is damaged, and no sound segment before it is left. Restore a backup, or move the \
                 folder away and release the open orders again"
            )));
        };
        // Another release may have written the lost snapshot, so the new one's length says nothing of where it ended.
        let frames = bytes.get(segment::version_line().len()..).unwrap_or_default();
        let epochs = &frames[frame::next_start(frames).unwrap_or(frames.len())..];
        let opening = segment::opening(&engine).map_err(failed)?;
        let whole = [&opening, epochs].concat();
        let sound = Segment::of(whole.clone()).map_or(opening.len(), |(mut segment, mut engine)| {
            match segment.redo_all(&mut engine) {
                Err(Fault::Damaged { offset, .. }) => offset,
                _ => segment.offset(),
            }
        });
        // With no frame to be found, any bytes beyond a snapshot's worth were epochs.
        let unfound = if epochs.is_empty() { bytes.len().saturating_sub(opening.len()) } else { 0 };
        (whole[..sound].to_vec(), whole.len() - sound + unfound)
    };
    if !disk.list().map_err(failed)?.contains(&kept) {
        write_whole(disk, &kept, &bytes).map_err(failed)?;
    }
    write_whole(disk, name, &mended).map_err(failed)?;
    let engine = read_whole(disk, name).map_err(|(fault, _)| fault.explain(&place))?;
    let outcome = match lost {
        0 => "No epoch was lost".to_owned(),
        lost => format!(
            "The {lost} bytes after it are lost: send the orders released since then again, and check what each machine \
             has done since then"
        ),
    };
    let (epoch, at) = (engine.epochs(), engine.state().now());
    Ok(format!("{place} now ends at epoch {epoch}, {at}. {outcome}. The damaged file is kept as {}", disk.place(&kept)))
}
